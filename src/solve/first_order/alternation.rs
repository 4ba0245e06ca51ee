//! Which sorts have an `exists` under a `forall` of which others.
//!
//! Each such pair is a function from one sort to the other. While these form no cycle, a query has
//! finitely many terms, so the search for its instances ends.

use super::{Formula, Signature, SortId};
use indexmap::IndexSet;

#[derive(Clone, Default)]
pub struct Alternations {
    edges: IndexSet<(SortId, SortId)>,
}

impl Alternations {
    pub fn of_functions(signature: &Signature) -> Self {
        let mut own = Self::default();
        for symbol in &signature.symbols {
            let result = symbol.result.filter(|sort| signature.sorts[*sort].size.is_none());
            own.edges.extend(symbol.arguments.iter().filter_map(|from| Some((*from, result?))));
        }
        own
    }

    /// For a query that assumes `formula` if it `holds`, and else its negation.
    pub fn add(&mut self, formula: &Formula, holds: bool) {
        self.visit(formula, holds, &mut Vec::new());
    }

    fn visit(
        &mut self,
        formula: &Formula,
        holds: bool,
        universal: &mut Vec<super::formula::Variable>,
    ) {
        match formula {
            Formula::Not(inner) => self.visit(inner, !holds, universal),
            Formula::And(parts) => parts.iter().for_each(|own| self.visit(own, holds, universal)),
            Formula::Forall(variable, body) if holds => {
                universal.push(*variable);
                self.visit(body, holds, universal);
                universal.pop();
            }
            Formula::Forall(variable, body) => {
                let free = body.free_variables();
                let outer = universal.iter().filter(|own| free.contains(*own));
                self.edges.extend(outer.map(|own| (own.sort, variable.sort)));
                self.visit(body, holds, universal);
            }
            _ => {
                for part in formula.parts() {
                    [true, false].into_iter().for_each(|own| self.visit(part, own, universal));
                }
            }
        }
    }

    /// Whether a function from the one sort to the other would be on a cycle.
    pub fn would_close_a_cycle(&self, from: SortId, to: SortId) -> bool {
        let (mut reached, mut next) = (IndexSet::from([to]), 0);
        while let Some(&sort) = reached.get_index(next) {
            reached.extend(self.edges.iter().filter(|edge| edge.0 == sort).map(|edge| edge.1));
            next += 1;
        }
        reached.contains(&from)
    }
}
