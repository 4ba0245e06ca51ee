//! The lemmas which show that a step keeps each conjunct.

use super::names::camel_case;
use super::scripts::Script;
use super::tuning::FEW_HINTS;
use super::{Argument, Layout, Writer};
use crate::infer::instantiation::{Instantiation, Reason};
use crate::infer::lemmas::Step;
use crate::infer::lemmas::{CONTEXT, Origin};
use crate::lang::resolve::{Binary, Code, Var};
use indexmap::IndexSet;

pub(super) struct ActionLemmas {
    /// What their names start with.
    pub stem: String,
    /// The predicate that says that the action is taken.
    pub takes: String,
    /// The lemma that it keeps the invariant.
    pub keeps: String,
    pub params: Vec<Var>,
}

impl<'w> Writer<'w> {
    pub(super) fn action(&mut self, at: usize) -> ActionLemmas {
        let (system, notation, action) = (self.system, self.notation, &self.system.actions[at]);
        let short_name = action.name.rsplit('.').next().unwrap_or_default();
        let is_unique = system
            .actions
            .iter()
            .filter(|other| other.name.rsplit('.').next() == Some(short_name))
            .count()
            == 1;
        let (stem, both) = (
            camel_case(if is_unique { short_name } else { &action.name }),
            [system.state.clone(), system.next_state.clone()],
        );
        let params = notation.parameters(&[&both[..], &action.parameters].concat());
        let [takes, keeps] = [format!("Takes{stem}"), format!("{stem}KeepsInv")]
            .map(|name| notation.names.fresh(&name));
        notation.names.enter(&params);
        let mut conjuncts = self.claims([CONTEXT], false);
        conjuncts.extend(action.conjuncts.iter().map(|part| notation.code(part)));
        self.predicate("ghost predicate {:opaque}", &takes, &params, Vec::new(), conjuncts);
        let (place, step) = (self.theorems.len(), Step::Action(at));
        let script = self
            .stays_put(step, &params, [&takes, &keeps])
            .unwrap_or_else(|| self.keeps_each(step, &params, [&stem, &takes, &keeps]));
        let [holds, still_holds] =
            both.map(|state| notation.call(&self.invariant, &notation.parameters(&[state])));
        self.theorem(
            &keeps,
            &params,
            [
                vec![holds],
                self.claims(self.stated(|origin| origin == Origin::Given), false),
                vec![notation.call(&takes, &params)],
            ]
            .concat(),
            vec![still_holds],
            script,
        );
        self.theorems[place..].rotate_right(1);
        ActionLemmas { stem, takes, keeps, params }
    }

    /// The whole proof for a step that changes nothing. `None` for any other.
    fn stays_put(
        &mut self,
        step: Step,
        params: &[Var],
        [takes, keeps]: [&str; 2],
    ) -> Option<Script<'w>> {
        let goals = self.stated(Origin::is_kept_by_induction);
        goals.iter().all(|goal| self.arguments[&(*goal, step)].keeps_the_state).then_some(())?;
        let (notation, mut script) = (self.notation, self.script(params, Some(takes)));
        let [now, later] = [&self.system.state, &self.system.next_state]
            .map(|state| notation.parameters(std::slice::from_ref(state)));
        for (now, later) in now.iter().zip(&later).filter(|(now, later)| now != later) {
            script.assert(&self.system.program.relate(&later.term(), Binary::Eq, &now.term()));
        }
        self.obligations.extend(goals.into_iter().map(|goal| ((goal, step), keeps.into())));
        Some(script)
    }

    /// The body of the lemma `keeps`. It argues the easy obligations itself, since each lemma has a fixed cost for Dafny.
    fn keeps_each(
        &mut self,
        step: Step,
        params: &[Var],
        [stem, takes, keeps]: [&str; 3],
    ) -> Script<'w> {
        let (easy, hard) = self.by_difficulty(step);
        let mut script = self.script(params, Some(takes));
        for goal in hard {
            let argument = &self.arguments[&(goal, step)];
            if goal == CONTEXT && argument.hints().is_empty() && !argument.uses_triggers {
                script.assert(&self.system.primed(&self.lemmas[&goal].claim));
                self.obligations.insert((goal, step), keeps.into());
            } else {
                let name = format!("{stem}Keeps{}", self.lemmas[&goal].name);
                script.statement("", self.lemma_for(&name, &[goal], step, params, Some(takes)));
            }
        }
        for goal in easy {
            self.argue(&mut script, goal, step);
            self.obligations.insert((goal, step), keeps.into());
        }
        let later = self.notation.parameters(std::slice::from_ref(&self.system.next_state));
        self.implications
            .iter()
            .for_each(|name| script.statement("", self.notation.call(name, &later)));
        script
    }

    /// Writes the lemmas about the initial states, and gives their calls.
    pub(super) fn hold_at_first(&mut self, params: &[Var]) -> Vec<Code> {
        let (easy, hard) = self.by_difficulty(Step::Init);
        let named = hard.into_iter().map(|lemma| (self.lemmas[&lemma].name.clone(), vec![lemma]));
        let mut groups = Vec::from_iter(named.chain([("TheRest".into(), easy)]));
        groups.retain(|(_, goals)| !goals.is_empty());
        let write = |(subject, goals): (String, Vec<usize>)| {
            self.lemma_for(&format!("InitImplies{subject}"), &goals, Step::Init, params, None)
        };
        let mut calls = Vec::from_iter(groups.into_iter().map(write));
        // An implication may use those of later conjuncts.
        for goal in self.stated(Origin::is_kept_by_induction).into_iter().rev() {
            calls.extend(
                self.arguments[&(goal, Step::Init)]
                    .is_implication
                    .then(|| self.implication(goal, params)),
            );
        }
        calls
    }

    /// Writes the lemma that other conjuncts imply `goal`, and gives its call.
    fn implication(&mut self, goal: usize, params: &[Var]) -> Code {
        let name = self.notation.names.fresh(&format!("{}Follows", self.lemmas[&goal].name));
        let support = [CONTEXT]
            .into_iter()
            .chain(self.arguments[&(goal, Step::Init)].support.iter().copied());
        let (requires, mut script) =
            (self.claims(IndexSet::<_>::from_iter(support), false), self.script(params, None));
        self.argue(&mut script, goal, Step::Init);
        self.obligations.insert((goal, Step::Init), name.clone());
        self.theorem(&name, params, requires, self.claims([goal], false), script);
        self.implications.push(name.clone());
        self.notation.call(&name, params)
    }

    /// The conjuncts that a few instances prove, and the others.
    fn by_difficulty(&self, step: Step) -> (Vec<usize>, Vec<usize>) {
        let kept = self.stated(Origin::is_kept_by_induction).into_iter();
        kept.filter(|lemma| !self.arguments[&(*lemma, step)].is_implication).partition(|lemma| {
            let argument = &self.arguments[&(*lemma, step)];
            *lemma != CONTEXT
                && !argument.uses_triggers
                && argument.hints().len() <= FEW_HINTS
                && argument.hints().iter().all(|hint| matches!(hint.reason, Reason::Quantifier))
        })
    }

    /// Writes a lemma that `goals` hold after `step`, and gives its call.
    fn lemma_for(
        &mut self,
        name: &str,
        goals: &[usize],
        step: Step,
        params: &[Var],
        takes: Option<&str>,
    ) -> Code {
        let (notation, is_step) = (self.notation, takes.is_some());
        let name = notation.names.fresh(name);
        let support =
            goals.iter().flat_map(|goal| &self.arguments[&(*goal, step)].support).copied();
        let support: IndexSet<_> =
            [CONTEXT].into_iter().chain(support).filter(|_| is_step).collect();
        let mut script = self.script(params, takes);
        let mut requires = self.claims(support, false);
        requires.push(takes.map_or_else(
            || notation.code(&self.system.init),
            |takes| notation.call(takes, params),
        ));
        requires.extend(self.claims((goals != [CONTEXT]).then_some(CONTEXT), is_step));
        for &goal in goals {
            self.argue(&mut script, goal, step);
            self.obligations.insert((goal, step), name.clone());
        }
        self.theorem(&name, params, requires, self.claims(goals.to_vec(), is_step), script);
        notation.call(&name, params)
    }

    /// Where no instances were found, Dafny gets the lemmas in a form for which it chooses triggers.
    pub(super) fn restate_support(&self, script: &mut Script, argument: &Argument) {
        let support = argument.support.iter().map(|used| &self.lemmas[used]);
        support
            .filter(|used| {
                argument.uses_triggers && !used.vars.is_empty() && self.layout != Layout::Plain
            })
            .for_each(|used| script.restate(used));
    }

    pub(super) fn argue(&self, script: &mut Script, goal: usize, step: Step) {
        let (program, lemma, argument) =
            (self.system.program, &self.lemmas[&goal], &self.arguments[&(goal, step)]);
        self.restate_support(script, argument);
        let (hints, supposes_failure) =
            (self.written_hints(argument), self.supposes_failure(goal, argument));
        let vars = match &argument.instantiation {
            Some(Instantiation { goal_vars, .. }) if !hints.is_empty() => goal_vars,
            _ if argument.is_unchanged && !lemma.vars.is_empty() => &lemma.vars,
            _ => return,
        };
        let before = program.substitute(
            &lemma.instance,
            &lemma.vars,
            &Vec::from_iter(vars.iter().map(Var::term)),
        );
        let wanted = if step == Step::Init { before.clone() } else { self.system.primed(&before) };
        if !vars.is_empty() {
            script.open_forall(vars, "", &wanted);
        }
        if argument.is_unchanged {
            script.assert(&before);
        }
        if supposes_failure {
            script.open_if(&program.not(&wanted));
        }
        hints.iter().for_each(|hint| script.hint(hint));
        (0..usize::from(supposes_failure) + usize::from(!vars.is_empty()))
            .for_each(|_| script.close());
    }
}
