//! Which fields of the state each action of a system reads and writes.

use super::TransitionSystem;
use super::tuning::DEEPEST_FIELD;
use crate::lang::resolve::{Binder, Op, Term};
use std::collections::BTreeSet;

/// Fields, by their place among [`TransitionSystem::fields`].
#[derive(Default)]
pub struct Footprint {
    pub reads: BTreeSet<usize>,
    /// Those that the action does not say to stay as they are.
    pub writes: BTreeSet<usize>,
}

impl TransitionSystem<'_> {
    /// The parts of the state that are no records, each with its path, as in `disk.log`.
    pub fn fields(&self) -> Vec<(String, Term)> {
        let (program, mut fields) = (self.program, Vec::new());
        let is_whole =
            |term: &Term| self.variables.len() == 1 && program.record(&term.ty).is_some();
        let mut pending = Vec::from_iter(self.variables.iter().rev().map(|(name, term)| {
            (if is_whole(term) { Vec::new() } else { vec![name.clone()] }, term.clone())
        }));
        while let Some((path, term)) = pending.pop() {
            if program.record(&term.ty).is_none() || path.len() > DEEPEST_FIELD {
                fields.push((path.join("."), term));
                continue;
            }
            let inner = program.fields(&term.ty, 0).into_iter().rev();
            pending.extend(inner.map(|field| {
                ([&path[..], &[field.name.to_string()]].concat(), program.field(&term, &field.name))
            }));
        }
        fields
    }

    /// The `fields` that `term`, which is written out, reads in either state.
    pub fn fields_in(&self, fields: &[Term], term: &Term) -> BTreeSet<usize> {
        match term.path_from(&self.state).or(term.path_from(&self.next_state)) {
            Some(path) => {
                let part = self.program.project(&self.state.term(), &path);
                (0..fields.len())
                    .filter(|at| fields[*at].contains(&part) || part.contains(&fields[*at]))
                    .collect()
            }
            None => term.args.iter().flat_map(|arg| self.fields_in(fields, arg)).collect(),
        }
    }

    /// `step` is written out.
    pub fn footprint(&self, fields: &[Term], step: &Term) -> Footprint {
        let everything = BTreeSet::from_iter(0..fields.len());
        let of_parts = |parts: Vec<&Term>| {
            Vec::from_iter(parts.into_iter().map(|part| self.footprint(fields, part)))
        };
        let reads = |parts: &[Footprint]| {
            BTreeSet::from_iter(parts.iter().flat_map(|part| &part.reads).copied())
        };
        match &step.op {
            Op::And | Op::Bind(Binder::Exists, _) => {
                let parts = of_parts(step.args.iter().collect());
                Footprint {
                    reads: reads(&parts),
                    writes: parts.iter().fold(everything, |all, part| &all & &part.writes),
                }
            }
            Op::Or | Op::Cases => {
                let ways = of_parts(if step.op == Op::Or {
                    step.args.iter().collect()
                } else {
                    step.arms().map(|(_, way)| way).collect()
                });
                Footprint {
                    reads: reads(&of_parts(step.args.iter().collect())),
                    writes: ways.iter().flat_map(|way| &way.writes).copied().collect(),
                }
            }
            _ if step.as_bool() == Some(false) => Footprint::default(),
            _ => {
                let mut sides = step.equation_sides();
                let Some((path, value)) = sides
                    .find_map(|(side, value)| Some((side.path_from(&self.next_state)?, value)))
                else {
                    return Footprint { reads: self.fields_in(fields, step), writes: everything };
                };
                let mut found = Footprint { writes: everything, ..Footprint::default() };
                for (at, field) in fields.iter().enumerate() {
                    let Some(rest) = field
                        .path_from(&self.state)
                        .and_then(|own| Some(own.strip_prefix(&path[..])?.to_vec()))
                    else {
                        continue;
                    };
                    let (keeps, reads) = self.new_value(fields, at, value, &rest);
                    found.reads.extend(reads);
                    found.writes.retain(|written| *written != at || !keeps);
                }
                found
            }
        }
    }

    /// Whether the part of `value` at `path` is always the field at `at`, and what it reads to be anything else.
    fn new_value(
        &self,
        fields: &[Term],
        at: usize,
        value: &Term,
        path: &[std::sync::Arc<str>],
    ) -> (bool, BTreeSet<usize>) {
        if value.op == Op::Cases {
            let arms =
                Vec::from_iter(value.arms().map(|(_, arm)| self.new_value(fields, at, arm, path)));
            let keeps = arms.iter().all(|(keeps, _)| *keeps);
            let tests =
                value.arms().filter(|_| !keeps).flat_map(|(test, _)| self.fields_in(fields, test));
            return (keeps, tests.chain(arms.into_iter().flat_map(|(_, reads)| reads)).collect());
        }
        match path {
            [first, rest @ ..] => {
                self.new_value(fields, at, &self.program.field(value, first), rest)
            }
            [] if *value == fields[at] => (true, BTreeSet::new()),
            [] => (false, self.fields_in(fields, value)),
        }
    }
}
