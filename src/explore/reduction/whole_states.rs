//! Symmetry for any system, whose states are renamed as values.

use super::sorts::{Sort, Sorts};
use super::symmetry::{Blocks, Swap, Symmetry, naming_sorts, sort_members};
use crate::lang::eval::{Env, Evaluator, Value};
use crate::lang::resolve::{Op, Term};
use crate::model::system::TransitionSystem;
use indexmap::{IndexMap, IndexSet};
use std::convert::Infallible;

pub struct StateSymmetry<'a> {
    symmetry: Symmetry<'a>,
    state: Sort,
    /// The blocks of interchangeable members, for each value of the constants.
    blocks: IndexMap<Value, Blocks>,
}

impl<'a> StateSymmetry<'a> {
    /// `None` if nothing is interchangeable. `starts` are pairs of the constants and a state.
    pub fn of(
        system: &TransitionSystem<'a>,
        evaluator: &mut Evaluator,
        counts: &[usize],
        starts: &IndexSet<(Value, Value)>,
    ) -> Option<Self> {
        let (program, env) =
            (system.program, |c: &Value| Env::default().with(&system.constants, c.clone()));
        let mut sorts = Sorts::new(program, vec![system.constants.clone()]);
        let [constants, state, next] =
            [&system.constants, &system.state, &system.next_state].map(|var| sorts.declare(var));
        sorts.unify(state, next);
        let property = program.unfold(&system.property).ok()?;
        for action in &system.actions {
            sorts.of(&action.formula);
        }
        system.checks.steps.iter().for_each(|check| _ = sorts.of(&check.step));
        sorts.of(&property);
        let mut groups = Vec::new();
        for dimension in &system.dimensions {
            let collections = dimension.sizes.iter().filter(|size| size.op == Op::Size);
            let collections = Vec::from_iter(collections.map(|size| sorts.of(&size.args[0])));
            let indices = Vec::from_iter(
                collections.iter().map(|collection| sorts.part(*collection, super::sorts::KEY)),
            );
            indices.into_iter().reduce(|a, b| sorts.unify(a, b));
            groups.push(collections.first().copied());
        }
        let (mut naming, first) = (Vec::new(), env(&starts.first()?.0));
        for (dimension, group) in system.dimensions.iter().zip(groups) {
            let is_its_size = |term: &Term| dimension.sizes.contains(term);
            let mut names = group.map_or(IndexSet::new(), |group| {
                let items = evaluator.value(&dimension.sizes[0].args[0], &first);
                naming_sorts(&mut sorts, group, items.as_ref().map_or(&[], Value::parts))
            });
            let are_computed = sorts.are_computed();
            let below = sorts
                .landmarks
                .iter()
                .filter(|landmark| landmark.offsets.len() == 1 && is_its_size(&landmark.term));
            names.extend(
                below.map(|landmark| sorts.root(landmark.sort)).filter(|sort| !are_computed[*sort]),
            );
            naming.push(names);
        }
        let types = system.dimensions.iter().enumerate();
        // The table of an open function on numbers gains rows as they are read, which no check here sees.
        let mut params = system.theory.open.iter().flat_map(|id| &program[*id].params);
        let is_known = params.all(|param| program.abstract_type(&param.ty).is_some());
        let types = types
            .filter_map(|(group, dimension)| {
                Some((dimension.abstract_type.filter(|_| is_known)?, group))
            })
            .collect();
        let (symmetry, mut blocks) = (Symmetry::new(sorts, counts, naming, types), IndexMap::new());
        for (c, _) in starts {
            if !blocks.contains_key(c) {
                blocks.insert(c.clone(), symmetry.blocks(evaluator, c, constants, &[env(c)]));
            }
        }
        blocks.values().any(|blocks| !blocks.is_empty()).then_some(Self { symmetry, state, blocks })
    }

    /// The state that stands for `state` and its renamings, and the swaps that lead there. `None` if
    /// it cannot be renamed.
    pub fn representative(&self, constants: &Value, state: &Value) -> Option<(Value, Vec<Swap>)> {
        let (blocks, mut state, mut swaps) = (&self.blocks[constants], state.clone(), Vec::new());
        if !blocks.is_empty() {
            let mut signatures = self.symmetry.roles(&state, self.state, None)?;
            let Ok(()) = sort_members(blocks, &mut signatures, |swap| {
                state = self.symmetry.swapped(&state, Some(self.state), swap);
                swaps.push(swap);
                Ok::<_, Infallible>(())
            });
        }
        Some((state, swaps))
    }

    /// Undoes `swaps` in `state`.
    pub fn restored(&self, state: &Value, swaps: &[Swap]) -> Value {
        let undo = |state, swap: &Swap| self.symmetry.swapped(&state, Some(self.state), *swap);
        swaps.iter().rev().fold(state.clone(), undo)
    }
}
