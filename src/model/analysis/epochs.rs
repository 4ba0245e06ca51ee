//! Finds witnesses for variables that are reset whenever another one, their epoch, changes. The
//! votes of a term are an example. Shards miss them, because no step writes both vote and term.

use super::witnesses::{describe, is_collection, shards};
use super::{Trend, Witness, WitnessKind};
use crate::lang::logic;
use crate::lang::resolve::{Binary, Op, Program, Term, Var};
use crate::model::protocol::{Branch, Group};

/// At most this many other leaves are tried as an epoch or as frozen, which keeps wide hosts linear.
const NEIGHBOURS: usize = 16;

pub fn witnesses(
    program: &Program,
    group: &Group,
    writers: &[Vec<usize>],
    trends: &[Trend],
) -> Vec<Witness> {
    let search = Search { program, group, writers };
    let advancing: Vec<_> = trends
        .iter()
        .filter(|t| t.epoch.is_none() && t.order.makes_epoch(program, &group.leaves[t.leaf].ty))
        .collect();
    let advances = |leaf: &usize| advancing.iter().any(|trend| trend.leaf == *leaf);
    let mut found = Vec::new();
    for (leaves, branches) in shards(group, writers) {
        let (collections, scalars): (Vec<usize>, Vec<usize>) =
            leaves.iter().partition(|&&leaf| is_collection(program, &group.leaves[leaf].ty));
        let mut epochs = search.neighbours(&branches, &leaves);
        epochs.retain(|&leaf| !is_collection(program, &group.leaves[leaf].ty));
        epochs.retain(|&leaf| advances(&leaf) || program.is_integer(&group.leaves[leaf].ty));
        epochs.sort_by_key(|leaf| (!advances(leaf), !program.is_integer(&group.leaves[*leaf].ty)));
        let units = collections
            .into_iter()
            .map(|leaf| vec![leaf])
            .chain((!scalars.is_empty()).then_some(scalars));
        for unit in units {
            // With the update in an `if`, the epoch can share its writers with what it resets.
            let within = leaves.iter().filter(|leaf| advances(leaf) && !unit.contains(leaf));
            found.extend(
                epochs
                    .iter()
                    .chain(within)
                    .find_map(|&epoch| search.witness(&unit, &branches, epoch)),
            );
        }
    }
    found
}

struct Search<'a> {
    program: &'a Program,
    group: &'a Group,
    writers: &'a [Vec<usize>],
}

impl Search<'_> {
    /// Gives the other leaves that these branches write and no other branch does.
    fn neighbours(&self, branches: &[usize], leaves: &[usize]) -> Vec<usize> {
        let written = branches.iter().flat_map(|&branch| self.group.branches[branch].writes.keys());
        let is_inside =
            |leaf: usize| self.writers[leaf].iter().all(|writer| branches.contains(writer));
        let inside = written
            .copied()
            .take(NEIGHBOURS * NEIGHBOURS)
            .filter(|leaf| !leaves.contains(leaf) && is_inside(*leaf));
        inside.collect::<indexmap::IndexSet<_>>().into_iter().take(NEIGHBOURS).collect()
    }

    fn changes(&self, branch: &Branch, leaf: usize) -> Term {
        let (program, group) = (self.program, self.group);
        program
            .not(&program.equal(&group.before(program, leaf), &group.after(program, branch, leaf)))
    }

    fn is_possible(&self, branch: &Branch, claims: impl IntoIterator<Item = Term>) -> bool {
        !logic::refutes(self.program, &self.group.facts(branch), &self.program.and(claims))
    }

    /// Gives the leaf's new value in a step that changes the epoch.
    fn fresh_value(&self, branch: &Branch, leaf: usize, epoch: usize) -> Term {
        let mut value = self.group.after(self.program, branch, leaf);
        while let (Op::Cases, [test, then, _, otherwise]) = (&value.op, &value.args[..]) {
            let can = |test: Term| self.is_possible(branch, [self.changes(branch, epoch), test]);
            value = match (can(test.clone()), can(self.program.not(test))) {
                (true, true) => break,
                (true, false) => then.clone(),
                (false, _) => otherwise.clone(),
            };
        }
        value
    }

    fn witness(&self, unit: &[usize], writers: &[usize], epoch: usize) -> Option<Witness> {
        let (program, group) = (self.program, self.group);
        let (mut args, mut description) = describe(program, group, unit);
        let described = program.and(description.iter().cloned());
        let olds: Vec<_> = unit.iter().map(|&leaf| group.before(program, leaf)).collect();
        let (mut exclusions, mut is_ever_reset) = (Vec::new(), false);
        for branch in self.writers[epoch].iter().map(|&index| &group.branches[index]) {
            if !self.is_possible(branch, [self.changes(branch, epoch)]) {
                continue;
            }
            let values: Vec<_> =
                unit.iter().map(|&leaf| self.fresh_value(branch, leaf, epoch)).collect();
            if values.iter().any(|value| olds.iter().any(|old| value.contains(old))) {
                return None;
            }
            is_ever_reset = true;
            let fresh = program.rewrite(&described, &mut |part| {
                Some(values[olds.iter().position(|old| old == part)?].clone())
            });
            let fresh = logic::evaluate_collections(program, &fresh);
            let exclusion = program.not(&fresh);
            let is_needed =
                !exclusions.contains(&exclusion) && !logic::refutes(program, &[], &fresh);
            exclusions.extend((is_needed && self.is_total(&fresh, &args)).then_some(exclusion));
        }
        let current = Var::new(group.leaves[epoch].path.last()?, group.leaves[epoch].ty.clone());
        description.insert(0, program.equal(&group.before(program, epoch), &current.term()));
        args.insert(0, current);
        let holds = program.and(description.iter().chain(&exclusions).cloned());
        let becomes_true =
            |branch: &Branch| [program.not(&holds), group.advance(program, branch, &holds)];
        let mut causes = writers.to_vec();
        causes.retain(|&index| {
            self.is_possible(&group.branches[index], becomes_true(&group.branches[index]))
        });
        let within_epoch = |&index: &usize| {
            let branch = &group.branches[index];
            let stays = program.not(&self.changes(branch, epoch));
            self.is_possible(branch, becomes_true(branch).into_iter().chain([stays]))
        };
        if !is_ever_reset || !causes.iter().any(within_epoch) {
            return None;
        }
        let leans_on_init = logic::refutes(program, &group.initially, &holds);
        let frozen = self.frozen(&holds, unit, epoch);
        let kind = WitnessKind::Epoch { epoch, exclusions, frozen };
        Some(Witness {
            kind,
            leaves: unit.to_vec(),
            writers: causes.clone(),
            causes,
            args,
            description,
            leans_on_init,
        })
    }

    fn frozen(&self, holds: &Term, unit: &[usize], epoch: usize) -> Vec<usize> {
        let group = self.group;
        let family = group.branches[self.writers[epoch][0]].writes.keys().copied().take(NEIGHBOURS);
        let can_change = |leaf: usize, branch: &Branch| {
            let claims = [
                holds.clone(),
                group.advance(self.program, branch, holds),
                self.changes(branch, leaf),
            ];
            self.is_possible(branch, claims)
        };
        let is_frozen = |&leaf: &usize| {
            !self.writers[leaf].iter().any(|&index| can_change(leaf, &group.branches[index]))
        };
        family.filter(|leaf| *leaf != epoch && !unit.contains(leaf)).filter(is_frozen).collect()
    }

    /// Tells whether a condition mentions only `args` and the constants, and is always well-formed.
    fn is_total(&self, condition: &Term, args: &[Var]) -> bool {
        !condition.any(|term| match &term.op {
            Op::Var(var) => !args.contains(var) && self.group.host.constants.as_ref() != Some(var),
            Op::Field(_) => self.program.record(&term.args[0].ty).is_none(),
            Op::Binary(operator) => matches!(operator, Binary::Div | Binary::Mod | Binary::Sub),
            Op::Literal(_) | Op::Construct(..) | Op::Is(..) | Op::Tuple | Op::Display(_) => false,
            Op::Not | Op::And | Op::Or | Op::Negate | Op::Size | Op::Cases => false,
            _ => true,
        })
    }
}
