//! Builds the existential atoms, each of which says that a message with given fields was sent.

use crate::infer::atoms::{AtomBuilder, Test};
use crate::infer::prefixes::{Domain, Vocabulary};
use crate::infer::tuning::{DEEPEST_RECORD, MOST_PATTERNS};
use crate::lang::resolve::{Binary, Binder, Op, Term, Type, Var};
use std::sync::Arc;

/// The fields of a variant of `Message`, with records taken apart.
pub fn leaves(vocabulary: &Vocabulary, variant: usize) -> Vec<Vec<Arc<str>>> {
    fn below(
        vocabulary: &Vocabulary,
        ty: &Type,
        variant: usize,
        depth: usize,
    ) -> Vec<Vec<Arc<str>>> {
        let program = vocabulary.system.program;
        let of_field = |field: crate::lang::resolve::Field| {
            let is_opened = program.record(&field.ty).is_some() && depth < DEEPEST_RECORD;
            let rest = if is_opened {
                below(vocabulary, &field.ty, 0, depth + 1)
            } else {
                vec![Vec::new()]
            };
            rest.into_iter().map(move |rest| [vec![field.name.clone()], rest].concat())
        };
        program.fields(ty, variant).into_iter().flat_map(of_field).collect()
    }
    below(vocabulary, &vocabulary.system.protocol.wire.message, variant, 0)
}

impl AtomBuilder<'_, '_> {
    /// Adds those about one variant, whose fields may equal any of the first `own` operands.
    pub fn add_patterns(&mut self, variant: usize, own: usize) {
        let (system, leaves) = (self.vocabulary.system, leaves(self.vocabulary, variant));
        let (program, wire) = (system.program, &system.protocol.wire);
        if self.prefix.variables.iter().any(|variable| variable.kind == Domain::Message(variant)) {
            return;
        }
        let message = Var::new("message", wire.message.clone());
        self.vocabulary.sorts.declare(&message, self.vocabulary.sorts.message);
        let terms: Vec<_> =
            leaves.iter().map(|path| program.project(&message.term(), path)).collect();
        let mut patterns = vec![Vec::new()];
        for leaf in &terms {
            let sort = self.vocabulary.sorts.of(leaf);
            let fits = |at: &usize| {
                let operand = &self.prefix.operands[*at];
                operand.sort == sort
                    && operand.term.op != Op::Size
                    && self.fits(&operand.term.ty, &leaf.ty)
            };
            let mut options: Vec<_> = (0..own).filter(fits).collect();
            if let Some(id) = program
                .datatype(&leaf.ty)
                .filter(|id| program[*id].constructors.iter().all(|c| c.fields.is_empty()))
            {
                let bare = |variant| {
                    Term::new(Op::Construct(id, variant), Vec::new(), leaf.ty.clone(), leaf.span)
                };
                options.extend(
                    (0..program[id].constructors.len()).map(|variant| self.constant(bare(variant))),
                );
            }
            let longer = |pattern: &Vec<Option<usize>>| {
                let options =
                    options.iter().copied().map(Some).filter(|option| !pattern.contains(option));
                options
                    .chain([None])
                    .map(|option| [&pattern[..], &[option]].concat())
                    .collect::<Vec<_>>()
            };
            patterns =
                patterns.iter().flat_map(longer).take(MOST_PATTERNS * MOST_PATTERNS).collect();
        }
        patterns.sort_by_key(|pattern| pattern.iter().filter(|leaf| leaf.is_none()).count());
        for pattern in patterns.into_iter().take(MOST_PATTERNS) {
            let used: Vec<_> = pattern.iter().flatten().copied().collect();
            let value = |at: &usize| self.prefix.operands[*at].term.clone();
            let is_sent =
                |message: &Term| program.relate(message, Binary::In, &system.names.sent.term());
            let is_exact = used.len() == terms.len()
                && used
                    .iter()
                    .zip(&terms)
                    .all(|(at, leaf)| program.same_type(&value(at).ty, &leaf.ty));
            let claim = if is_exact {
                is_sent(&build(
                    system.program,
                    &wire.message,
                    variant,
                    &mut used.iter().map(value),
                    0,
                ))
            } else {
                let equations = terms
                    .iter()
                    .zip(&pattern)
                    .filter_map(|(leaf, at)| Some(program.equal(leaf, &value(at.as_ref()?))));
                let body = program.and(
                    [program.is(&message.term(), wire.message_id, variant)]
                        .into_iter()
                        .chain(equations),
                );
                program.quantify(
                    Binder::Exists,
                    std::slice::from_ref(&message),
                    is_sent(&message.term()),
                    body,
                )
            };
            self.add(&used, claim, Test::Sent(variant, pattern), if is_exact { 3 } else { 4 });
        }
    }
}

/// Builds the message that has these [`leaves`].
fn build(
    program: &crate::lang::resolve::Program,
    ty: &Type,
    variant: usize,
    leaves: &mut dyn Iterator<Item = Term>,
    depth: usize,
) -> Term {
    let field = |field: crate::lang::resolve::Field| match program.record(&field.ty) {
        Some(_) if depth < DEEPEST_RECORD => Some(build(program, &field.ty, 0, leaves, depth + 1)),
        _ => leaves.next(),
    };
    let args = program.fields(ty, variant).into_iter().filter_map(field).collect();
    let op = program.datatype(ty).map_or(Op::Tuple, |id| Op::Construct(id, variant));
    Term::new(op, args, ty.clone(), Default::default())
}
