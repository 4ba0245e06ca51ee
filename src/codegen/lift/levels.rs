//! Decides whether each declaration takes the whole history or one entry of it. We call that its level.

use super::calls::{Call, all_calls, body_conjuncts, clause_calls, routine, takes_state};
use super::member;
use crate::lang::resolve::Program;
use crate::lang::syntax::ast::{Decl, Routine, RoutineKind};
use indexmap::IndexSet;
use std::collections::HashMap;

#[derive(Default)]
pub struct Levels {
    /// These routines take the whole `Variables` and speak of its last entry; the flags mark the
    /// parameters that do. Any other routine takes one entry, a `Hosts`.
    whole: HashMap<String, Vec<bool>>,
    /// Each of these invariants is stated for every entry, and has a twin `<Name>At` for one entry.
    pub invariants: IndexSet<String>,
    /// These lemmas about a step need the invariants of the earlier entries.
    pub needs_history: IndexSet<String>,
}

impl Levels {
    fn with_model() -> Self {
        let model = [
            ("Init", vec![false, true]),
            ("Next", vec![false, true, true]),
            ("NextStep", vec![false, true, true, false]),
        ];
        Self { whole: model.map(|(name, params)| (name.into(), params)).into(), ..Self::default() }
    }

    pub fn of_spec(module: &Decl) -> Self {
        let mut levels = Self::with_model();
        for name in conjoined_from(module, "Safety") {
            levels.make_whole(module, &name);
        }
        levels.spread(module);
        levels
    }

    pub fn of_proof(module: &Decl, program: &Program) -> Self {
        let mut levels = Self::with_model();
        let state = program
            .top_module("DistributedSystem")
            .and_then(|model| program.type_in(model, "Variables"));
        for id in program
            .top_module("Obligations")
            .into_iter()
            .flat_map(|spec| program.functions_in(spec))
        {
            let params: Vec<_> =
                program[id].params.iter().map(|param| Some(&param.ty) == state.as_ref()).collect();
            if params.contains(&true) && member(module, &program[id].name).is_none() {
                levels.whole.insert(program[id].name.to_string(), params);
            }
        }
        levels.make_whole(module, "Inv");
        levels.spread(module);
        levels.invariants = conjoined_from(module, "Inv");
        levels.invariants.retain(|name| !levels.whole.contains_key(name));
        for (name, lemma) in
            routines(module).filter(|(_, routine)| routine.kind == RoutineKind::Procedure)
        {
            levels.whole.insert(name.into(), takes_state(lemma));
        }
        levels.find_history_needs(module);
        levels
    }

    fn make_whole(&mut self, module: &Decl, name: &str) {
        if let Some(found) = member(module, name).and_then(|decl| routine(decl)) {
            self.whole.insert(name.into(), takes_state(found));
        }
    }

    /// A routine that passes its state to one that takes the whole history must take it too.
    fn spread(&mut self, module: &Decl) {
        let is_due = |levels: &Self, (name, routine): &(&str, &Routine)| {
            let passes_state = |call: &Call| levels.whole_params(call.name()).contains(&true);
            !levels.whole.contains_key(*name) && all_calls(routine).iter().any(passes_state)
        };
        while let Some((name, _)) = routines(module).find(|found| is_due(self, found)) {
            self.make_whole(module, name);
        }
    }

    fn find_history_needs(&mut self, module: &Decl) {
        let is_due = |levels: &Self, (name, lemma): &(&str, &Routine)| {
            let required = clause_calls(lemma, "requires");
            let Some([_, before, _]) = step_taken(lemma) else { return false };
            let is_given = |name: &str| {
                required.iter().any(|call| {
                    call.name() == name && call.names::<2>().is_some_and(|[_, v]| v == before)
                })
            };
            let proves_more = clause_calls(lemma, "ensures")
                .iter()
                .any(|call| levels.invariants.contains(call.name()) && !is_given(call.name()));
            let calls_needy =
                all_calls(lemma).iter().any(|call| levels.needs_history.contains(call.name()));
            !levels.needs_history.contains(*name)
                && !is_given("Inv")
                && (proves_more || calls_needy)
        };
        while let Some((name, _)) = routines(module).find(|found| is_due(self, found)) {
            self.needs_history.insert(name.into());
        }
    }

    pub fn whole_params(&self, name: &str) -> &[bool] {
        self.whole.get(name).map_or(&[], |params| params)
    }
}

fn routines(module: &Decl) -> impl Iterator<Item = (&str, &Routine)> {
    module.members.iter().filter_map(|decl| Some((&*decl.name.text, routine(decl)?)))
}

/// Gives `root`, and the predicates `P(c, v)` of this module that are its conjuncts, or theirs.
fn conjoined_from(module: &Decl, root: &str) -> IndexSet<String> {
    let mut found = IndexSet::from([root.to_string()]);
    let predicate = |name: &str| {
        member(module, name)
            .and_then(|decl| routine(decl))
            .filter(|p| takes_state(p) == [false, true])
    };
    let mut next = 0;
    while let Some(name) = found.get_index(next) {
        let calls =
            predicate(name).map_or(Vec::new(), body_conjuncts).into_iter().filter_map(Call::of);
        found.extend(
            calls
                .filter(|call| predicate(call.name()).is_some())
                .map(|call| call.name().to_string())
                .collect::<Vec<_>>(),
        );
        next += 1;
    }
    found
}

/// Gives the `c`, `v` and `v'` of the step that a lemma is about.
pub fn step_taken(lemma: &Routine) -> Option<[&str; 3]> {
    clause_calls(lemma, "requires")
        .iter()
        .find(|call| matches!(call.name(), "Next" | "NextStep"))?
        .names()
}

/// Gives the `c` and `v` of the initial state that a lemma is about.
pub fn initial_state(lemma: &Routine) -> Option<[&str; 2]> {
    clause_calls(lemma, "requires").iter().find(|call| call.name() == "Init")?.names()
}

#[cfg(test)]
mod tests {
    use super::*;

    const PROOF: &str = "module Proof {
      predicate Sorted(c: Constants, v: Variables) { true }
      predicate Helper(c: Constants, v: Variables) { true }
      predicate Starts(c: Constants, v: Variables) { Init(c, v) }
      predicate ProtocolInv(c: Constants, v: Variables) { Sorted(c, v) && !Helper(c, v) }
      predicate Inv(c: Constants, v: Variables) { ProtocolInv(c, v) }
      lemma Keeps(c: Constants, v: Variables, v': Variables)
        requires Sorted(c, v) && Next(c, v, v') ensures Sorted(c, v') {}
      lemma Gains(c: Constants, v: Variables, v': Variables)
        requires Next(c, v, v') ensures Sorted(c, v') {}
    }";

    fn levels() -> Levels {
        let file = crate::lang::syntax::parse(Default::default(), PROOF).unwrap();
        Levels::of_proof(&file.decls[0], &Program::default())
    }

    #[test]
    fn the_invariants_are_the_conjuncts_of_inv() {
        assert_eq!(Vec::from_iter(levels().invariants), ["ProtocolInv", "Sorted"]);
    }

    #[test]
    fn a_predicate_takes_the_history_only_if_it_passes_it_on() {
        let levels = levels();
        assert_eq!(levels.whole_params("Starts"), [false, true]);
        assert!(levels.whole_params("Helper").is_empty());
    }

    #[test]
    fn a_lemma_that_proves_more_than_it_is_given_needs_the_earlier_entries() {
        assert_eq!(Vec::from_iter(levels().needs_history), ["Gains"]);
    }
}
