//! Tells a lifted proof that a set which grows does not get smaller.
//!
//! Dafny does not know that `|s| <= |s + {x}|`. The solver may hit on it in one context and not in the
//! next, so a synchronous proof that needed no hint can be brittle once it is lifted.

use super::scope::Scope;
use super::{Emitter, Input};
use crate::lang::resolve::{Binary, Collection, Op, Quantifier, Term};
use crate::model::analysis::Order;
use minijinja::{Value, context};

pub struct CountedSet {
    group: usize,
    leaf: usize,
    grows: bool,
}

/// The sets that only grow or only shrink, in each host whose steps take the size of a set.
pub fn counted_sets(input: &Input) -> Vec<CountedSet> {
    let Input { program, protocol, analysis, .. } = input;
    let is_set = |ty| program.collection_of(ty) == Some(Collection::Set);
    let counts = |body: &Term| {
        body.any(|part| {
            part.op == Op::Size && program.collection_of(&part.args[0].ty) == Some(Collection::Set)
        })
    };
    let mut found = Vec::new();
    for (index, (group, facts)) in protocol.groups.iter().zip(&analysis.groups).enumerate() {
        let steps = program.reachable([&group.host.next]);
        if steps.iter().flat_map(|id| &program[*id].body).any(counts) {
            let sets = facts.trends.iter().filter(|trend| {
                matches!(trend.order, Order::Grows | Order::Shrinks)
                    && is_set(&group.leaves[trend.leaf].ty)
            });
            found.extend(sets.map(|trend| CountedSet {
                group: index,
                leaf: trend.leaf,
                grows: trend.order == Order::Grows,
            }));
        }
    }
    found
}

impl Emitter<'_> {
    /// Says of each host that if the smaller set is a subset of the larger, their sizes are in order.
    pub(super) fn set_size_view(&self, scope: &Scope, set: &CountedSet) -> Value {
        let (words, program, host) = (&self.words, self.input.program, &self.hosts[set.group]);
        let step = host.last_step(words, &words.idx);
        let path = &self.input.protocol.groups[set.group].leaves[set.leaf].path;
        let [past, now] = [&step.before, &step.after].map(|state| program.project(state, path));
        let (small, large) = if set.grows { (past, now) } else { (now, past) };
        let is_subset = program.relate(&small, Binary::Le, &large);
        let forall = Quantifier::new("forall", ["idx"])
            .trigger([scope.code(&step.after)])
            .range(scope.code(&program.and([host.in_range(&words.idx), is_subset])));
        let claim =
            scope.code(&program.relate(&program.size(&small), Binary::Le, &program.size(&large)));
        context! {
            claim => forall.clone().body(claim.clone()),
            proof => forall.head().clauses([("ensures", claim)]),
            small => scope.code(&small),
            large => scope.code(&large),
        }
    }
}
