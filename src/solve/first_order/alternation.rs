//! The quantifier alternation graph, whose nodes are sorts.
//!
//! `forall n: Node :: exists q: Quorum :: ..` adds an edge from `Node` to `Quorum`, as a function from nodes
//! to quorums does. Without a cycle, a query has finitely many ground terms, so instantiating it ends.

use super::{Formula, Signature, SortId};
use indexmap::IndexSet;

#[derive(Clone, Default)]
pub struct Alternations {
    edges: IndexSet<(SortId, SortId)>,
}

impl Alternations {
    pub fn of_functions(signature: &Signature) -> Self {
        let mut alternations = Self::default();
        for symbol in &signature.symbols {
            let result = symbol.result.filter(|sort| signature.sorts[*sort].size.is_none());
            alternations
                .edges
                .extend(symbol.arguments.iter().filter_map(|from| Some((*from, result?))));
        }
        alternations
    }

    /// Adds the edges of `formula` if `holds`, and otherwise those of its negation.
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
            Formula::And(parts) => {
                parts.iter().for_each(|conjunct| self.visit(conjunct, holds, universal))
            }
            Formula::Forall(variable, body) if holds => {
                universal.push(*variable);
                self.visit(body, holds, universal);
                universal.pop();
            }
            Formula::Forall(variable, body) => {
                let free = body.free_variables();
                let outer = universal.iter().filter(|enclosing| free.contains(*enclosing));
                self.edges.extend(outer.map(|enclosing| (enclosing.sort, variable.sort)));
                self.visit(body, holds, universal);
            }
            _ => {
                for part in formula.parts() {
                    [true, false]
                        .into_iter()
                        .for_each(|polarity| self.visit(part, polarity, universal));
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
