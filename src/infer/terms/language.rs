//! The terms that candidates are made of. They follow from the types of the state, and from how the
//! system uses each part of it. The families in `atoms/` make formulas of them.

use super::atoms::spellings::spellings;
use super::atoms::templates::Template;
use super::atoms::{AtomSource, Classified, OrderedRecords, Scope};
use super::prefixes::{BoundVariable, Domain};
use super::tuning::DEEPEST_TERM;
use crate::infer::flows::aliases::Aliases;
use crate::infer::flows::classes::Classes;
use crate::infer::lemmas::states::FieldValues;
use crate::lang::resolve::{Binary, Collection, Head, Op, Term, Type, TypeId, Var};
use crate::model::system::TransitionSystem;
use indexmap::{IndexMap, IndexSet};

pub struct Language<'a> {
    pub system: &'a TransitionSystem<'a>,
    pub classes: Classes<'a>,
    pub aliases: Aliases,
    pub families: Vec<Box<dyn AtomSource>>,
    /// What the steps compute from the state, such as `(i + 1) % n`.
    pub computed: IndexSet<Template>,
    pub ordered: OrderedRecords,
    pub in_use: &'a [FieldValues],
    /// The variables of the prefixes so far, by their sort's own variable, their name and their range.
    pub variables: rustc_hash::FxHashMap<(Var, String, Domain), Var>,
}

impl Language<'_> {
    pub(super) fn abstract_types(&self) -> IndexSet<TypeId> {
        let (program, mut found) = (self.system.program, IndexSet::new());
        let mut types = IndexSet::<_>::from_iter(
            [&self.system.constants, &self.system.state].map(|var| (program.base(&var.ty), 0)),
        );
        let mut next = 0;
        while let Some((ty, depth)) = types.get_index(next).cloned() {
            let variants = program.datatype(&ty).map_or(0, |id| program[id].constructors.len());
            let fields = (0..variants)
                .flat_map(|variant| program.fields(&ty, variant))
                .map(|field| field.ty);
            types.extend(
                fields
                    .chain(ty.args.clone())
                    .filter(|_| depth < DEEPEST_TERM)
                    .map(|inner| (program.base(&inner), depth + 1)),
            );
            found.extend(if let (Head::Named(id), 0) = (ty.head, variants) {
                Some(id)
            } else {
                None
            });
            next += 1;
        }
        found
    }

    /// Every path into the constants, the state and the variables. With `is_indirect`, what one
    /// lookup gives may be the key of another.
    pub(super) fn terms(&mut self, prefix: &[BoundVariable], is_indirect: bool) -> IndexSet<Term> {
        let mut found = IndexSet::new();
        for _ in 0..2 + usize::from(is_indirect) {
            let keys = self.classify(self.whole(std::mem::take(&mut found), is_indirect));
            for bound in prefix {
                let variant =
                    if let Domain::Members(_, variant) = bound.domain { variant } else { None };
                self.paths(bound.var.term(), variant, &keys, 0, &mut found);
            }
            for root in [&self.system.state, &self.system.constants] {
                self.paths(root.term(), None, &keys, 0, &mut found);
            }
        }
        let indices = prefix.iter().filter(|bound| matches!(bound.domain, Domain::Indices(_)));
        let indices = self.classify(indices.map(|bound| bound.var.term()));
        found.extend(
            self.computed
                .iter()
                .flat_map(|template| template.instances(self.system.program, &indices)),
        );
        let is_field = |term: &&Term| {
            prefix
                .iter()
                .any(|bound| term.path_from(&bound.var).is_some_and(|path| !path.is_empty()))
        };
        let fields = self.classify(found.iter().filter(is_field).cloned());
        let sums = self.computed.iter().filter(|template| template.is_arithmetic());
        found.extend(sums.flat_map(|template| template.instances(self.system.program, &fields)));
        found.retain(|term| {
            !term.is_var(&self.system.state) && !term.is_var(&self.system.constants)
                || term.ty.head != Head::Tuple && self.system.program.record(&term.ty).is_none()
        });
        found
    }

    /// Until the language is indirect, the owner of a ballot selects no host and is no field of a message. With
    /// several ballots in each host, that would make a hundred times as many atoms.
    fn whole(&self, mut terms: IndexSet<Term>, is_indirect: bool) -> IndexSet<Term> {
        terms.retain(|term| is_indirect || !self.ordered.has_part(self.system.program, term));
        terms
    }

    fn classify(&mut self, terms: impl IntoIterator<Item = Term>) -> Classified {
        let mut classified = Classified::new();
        for term in terms {
            let is_folded = term.any(|part| matches!(part.op, Op::Call(_)));
            let unfolded = is_folded.then(|| self.system.program.unfold(&term).ok()).flatten();
            classified
                .entry(self.classes.of(unfolded.as_ref().unwrap_or(&term)))
                .or_default()
                .push(term);
        }
        classified
    }

    fn paths(
        &mut self,
        term: Term,
        variant: Option<usize>,
        keys: &Classified,
        depth: usize,
        found: &mut IndexSet<Term>,
    ) {
        let (program, base) = (self.system.program, self.system.program.base(&term.ty));
        if depth > DEEPEST_TERM
            || self.aliases.is_redundant(program, &term)
            || !found.insert(term.clone())
        {
            return;
        }
        let inner: Vec<_> = match (&base.head, program.datatype(&base)) {
            (_, Some(id)) => {
                let variants =
                    variant.map_or(0..program[id].constructors.len(), |only| only..only + 1);
                let fields = variants.flat_map(|variant| program.fields(&base, variant));
                fields
                    .filter(|field| field.ty.head != base.head || !field.ty.args.is_empty())
                    .map(|field| program.field(&term, &field.name))
                    .collect()
            }
            (Head::Tuple, _) => {
                (0..base.args.len()).map(|at| program.field(&term, &at.to_string())).collect()
            }
            (Head::Collection(Collection::Seq), _) => {
                let (class, size) = (self.classes.of_keys(&term), program.size(&term));
                let mut indices = Vec::from_iter(
                    keys.get(&class)
                        .into_iter()
                        .flatten()
                        .filter(|key| {
                            !key.any(|part| part.op == Op::Size) || matches!(key.op, Op::Field(_))
                        })
                        .cloned(),
                );
                indices.extend(self.classes.is_read_at_start(&term).then(|| Term::int(0)));
                if self.classes.is_read_at_end(&term) {
                    let last = program.make(
                        Op::Binary(Binary::Sub),
                        vec![size.clone(), Term::int(1)],
                        Type::INT,
                        term.span,
                    );
                    found.extend((depth <= 2).then(|| last.clone()));
                    indices.push(last);
                }
                indices.iter().map(|index| program.index(&term, index)).chain([size]).collect()
            }
            (Head::Collection(kind), _) if kind.is_map() => {
                let class = self.classes.of_keys(&term);
                spellings(program, &mut self.classes, &base.arg(0), class, [keys; 2])
                    .iter()
                    .map(|key| program.index(&term, key))
                    .collect()
            }
            _ => Vec::new(),
        };
        inner.into_iter().for_each(|part| self.paths(part, None, keys, depth + 1, found));
    }

    /// All that the families offer, each with whether it is a guess.
    pub(super) fn atoms(
        &mut self,
        prefix: &[BoundVariable],
        is_indirect: bool,
    ) -> IndexMap<Term, bool> {
        let terms = self.terms(prefix, is_indirect);
        let (classified, mut atoms) = (self.classify(terms.iter().cloned()), IndexMap::new());
        let fields = self.classify(self.whole(terms.clone(), is_indirect));
        let (program, classes) = (self.system.program, &mut self.classes);
        let mut scope = Scope {
            program,
            classes,
            prefix,
            terms: &terms,
            classified: &classified,
            fields: &fields,
        };
        for family in &self.families {
            for atom in family.atoms(&mut scope).into_iter().filter(|atom| atom.as_bool().is_none())
            {
                atoms.entry(atom).or_insert(family.guesses());
            }
        }
        atoms
    }
}
