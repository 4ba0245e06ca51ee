//! The invariant, its conjuncts and the functions that they call.

use super::{Definition, Layout, Writer};
use crate::infer::lemmas::{CONTEXT, Origin};
use crate::lang::resolve::{Binary, Code, Op, Term, Type};
use indexmap::IndexSet;

impl Writer<'_> {
    pub(super) fn invariants(&mut self, whole: &str) {
        let (notation, program) = (self.notation, self.system.program);
        let (projection, printer, invariant) =
            (notation.projection, notation.printer, self.invariant.clone());
        if !projection.parts.is_empty() {
            let values = notation
                .constants()
                .map(|constant| constant.term())
                .into_iter()
                .chain(projection.parts.iter().map(|part| part.value.clone()));
            let inner = Code::call(&invariant, values.map(|value| printer.code(&value)));
            let (place, inner) = (self.definitions.len(), self.for_all_views(inner));
            let name = |id| printer.function(id);
            let arguments =
                Vec::from_iter(notation.constants().into_iter().chain([projection.state.clone()]));
            let given = self
                .proved_elsewhere()
                .into_iter()
                .map(|proved| notation.call(&name(proved.predicate), &arguments));
            let conjuncts = projection
                .well_formed
                .iter()
                .map(|conjunct| printer.code(conjunct))
                .chain(given)
                .chain([inner])
                .collect();
            let params =
                Vec::from_iter(notation.constants().into_iter().chain([projection.state.clone()]));
            self.predicate("ghost predicate", whole, &params, Vec::new(), conjuncts);
            self.definitions[place..].rotate_right(1);
        }
        let params = notation.parameters(std::slice::from_ref(&self.system.state));
        self.predicate(
            "ghost predicate",
            &invariant,
            &params,
            Vec::new(),
            self.claims(self.stated(Origin::is_kept_by_induction), false),
        );
        for (id, comment) in notation.definitions {
            let (function, lemma) = (
                &program[*id],
                self.lemmas.iter().find(|(_, lemma)| lemma.claim.op == Op::Call(*id)),
            );
            let is_predicate = function.result == Type::BOOL;
            let head = if is_predicate { "ghost predicate" } else { "ghost function" };
            let reads_state = notation.reads_state(*id);
            let params = if reads_state {
                notation.parameters(&function.params[1..])
            } else {
                function.params.clone()
            };
            let signature = notation.signature(head, &function.name, &params);
            let needs_context = reads_state && lemma.is_none_or(|(at, _)| *at != CONTEXT);
            let is_conjunct = self.lemmas.values().any(|lemma| {
                [&lemma.claim, &lemma.instance].iter().any(|call| call.op == Op::Call(*id))
            });
            let is_total = is_conjunct && self.layout != Layout::Plain;
            let body = function.body.clone().unwrap_or(Term::bool(true));
            let has_vars = lemma.is_some_and(|(_, lemma)| !lemma.vars.is_empty());
            let body =
                if is_total && needs_context && !has_vars { self.in_context(&body) } else { body };
            let mut requires = self.claims((needs_context && !is_total).then_some(CONTEXT), false);
            requires.extend(
                (!function.requires.is_empty())
                    .then(|| notation.code(&program.and(function.requires.clone()))),
            );
            self.definitions.push(Definition {
                comment: lemma.map_or(comment.clone(), |(at, _)| self.purpose(*at)),
                result: (!is_predicate).then(|| printer.ty(&function.result)),
                body: notation.code(&body),
                signature,
                requires,
            });
        }
    }

    /// Makes the context a premise of `body`. As a `requires`, it would have Dafny check each contract that names the
    /// predicate, and those checks take a third of its time.
    fn in_context(&self, body: &Term) -> Term {
        let (program, context) = (self.system.program, self.lemmas[&CONTEXT].claim.clone());
        match body.as_binary(Binary::Implies) {
            Some((premise, rest)) => {
                program.implies(&program.and([context, premise.clone()]), rest)
            }
            None => program.implies(&context, body),
        }
    }

    fn purpose(&self, lemma: usize) -> String {
        let users = self
            .arguments
            .iter()
            .filter(|((user, _), argument)| *user != lemma && argument.support.contains(&lemma));
        let users: IndexSet<_> = users.map(|((user, _), _)| &*self.lemmas[user].name).collect();
        match self.lemmas[&lemma].origin {
            Origin::Context => {
                "What Next and the property require, and what Init says of the constants.".into()
            }
            Origin::Property => "A part of the property.".into(),
            Origin::Given => "Proved by `basilisk gen`.".into(),
            // In a plain proof Dafny may use any conjunct for any other.
            _ if users.is_empty() || self.layout == Layout::Plain => String::new(),
            _ => format!("Needed to keep {}.", Vec::from_iter(users).join(", ")),
        }
    }
}
