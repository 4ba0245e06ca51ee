//! Finds the instances that prove each obligation of an inductive invariant.
//!
//! A few plain instances prove most. A lemma that those do not prove may follow from the others, whatever the step. It is then no premise
//! for a later one, so there is no circle. What is left gets the slower ways, one after another.

use super::Argument;
use super::drafts::Inductive;
use super::statements::Statements;
use crate::infer::engine::{Obligation, Support};
use crate::infer::flows::classes::Classes;
use crate::infer::instantiation::tuning::FEW_INSTANCES;
use crate::infer::instantiation::{Instantiation, Instantiator};
use crate::infer::lemmas::transition::{Settings, stutters};
use crate::infer::lemmas::{CONTEXT, Lemma, Step};
use crate::lang::resolve::{Op, Term};
use crate::model::system::TransitionSystem;
use indexmap::IndexMap;
use itertools::Itertools;
use rayon::prelude::*;

pub type Arguments = IndexMap<Obligation, Argument>;

pub fn obligations(system: &TransitionSystem, lemmas: &[Lemma], kept: &[usize]) -> Vec<Obligation> {
    let of_lemma = |&lemma: &usize| {
        lemmas[lemma].origin.steps(system.actions.len()).map(move |step| (lemma, step))
    };
    kept.iter().flat_map(of_lemma).collect()
}

impl Argument {
    fn is_open(&self) -> bool {
        !self.is_unchanged && !self.is_implication && self.instantiation.is_none()
    }

    fn rest_on(&mut self, found: Option<Instantiation>) {
        found.iter().for_each(|found| self.support.clone_from(&found.lemmas));
        self.instantiation = found;
    }
}

/// `system` is over the program of `statements`. A plain proof has no lemma for an implication.
pub fn find(
    inductive: &Inductive,
    system: &TransitionSystem,
    statements: &Statements,
    classes: &Classes,
    (settings, is_plain): (Settings, bool),
) -> Arguments {
    let (all, lemmas) = (&inductive.lemmas, &statements.of_lemmas);
    let (classes, mut kept) =
        (classes.clone().over(system.program), Vec::from_iter(lemmas.keys().copied()));
    let (wanted, stutters) =
        (obligations(system, all, &kept), stutters(system, inductive.size, settings));
    kept.retain(|lemma| all[*lemma].origin.is_about_a_state());
    let fresh =
        |step| Instantiator::new(system, classes.clone(), step, inductive.size + 1, settings).ok();
    let is_recursive =
        |part: &Term| matches!(part.op, Op::Call(id) if system.program.is_recursive(id));
    let quickly = |obligation @ (goal, step): Obligation| {
        let (is_unchanged, support) = match &inductive.supports[&obligation] {
            // A step may change a collection and leave its sum as it is, which takes a lemma to see.
            Support::Unchanged => {
                (lemmas[&goal].is_plain && !all[goal].formula.any(is_recursive), vec![goal])
            }
            Support::Lemmas(used) => (false, used.clone()),
        };
        let keeps_the_state = stutters.contains(&step) && all[goal].origin.is_about_a_state();
        let mut argument =
            Argument { support, is_unchanged, keeps_the_state, ..Argument::default() };
        if argument.is_open() {
            let found = fresh(step).and_then(|fresh| {
                fresh.with_at_most(FEW_INSTANCES).prove(lemmas, goal, &argument.support).ok()?
            });
            argument.rest_on(found);
        }
        (obligation, argument)
    };
    let mut arguments =
        Arguments::from_iter(wanted.into_par_iter().map(quickly).collect::<Vec<_>>());

    let open = arguments.iter().filter(|(_, argument)| argument.is_open() && !is_plain);
    let mut others =
        Vec::from_iter(kept.iter().copied().filter(|at| all[*at].origin.is_kept_by_induction()));
    let mut open = Vec::from_iter(
        open.map(|((goal, _), _)| *goal)
            .filter(|goal| *goal != CONTEXT && others.contains(goal))
            .unique(),
    );
    open.sort();
    for goal in open {
        let before = others.clone();
        others.retain(|other| *other != goal);
        let used = &arguments
            .iter()
            .filter(|((of, _), _)| *of == goal)
            .flat_map(|(_, argument)| &argument.support);
        let used = Vec::from_iter(used.clone().copied().filter(|at| others.contains(at)).unique());
        let mut found = fresh(Step::Init)
            .and_then(|fresh| fresh.derive(&|at| &lemmas[&at], goal, [&used, &others]).ok()?);
        let Some(support) = found.as_ref().map(|found| found.lemmas.clone()) else {
            others = before;
            continue;
        };
        for step in all[goal].origin.steps(system.actions.len()) {
            let (argument, instantiation) = (&mut arguments[&(goal, step)], found.take());
            *argument = Argument {
                support: support.clone(),
                instantiation,
                is_implication: true,
                keeps_the_state: argument.keeps_the_state,
                ..Argument::default()
            };
        }
    }

    let slowly = |(&(goal, step), argument): (&Obligation, &mut Argument)| {
        let plainly = |support: &[usize]| fresh(step)?.prove(lemmas, goal, support).ok()?;
        let by_rank = |spare: &[usize]| {
            fresh(step)?
                .prove_by_ranked_instances(&|at| &lemmas[&at], goal, [&argument.support, spare])
                .ok()?
        };
        // What is enough on a small instance need not be enough on all.
        let found = match step {
            Step::Init => plainly(&argument.support),
            Step::Action(_) => by_rank(&[])
                .or_else(|| by_rank(&kept))
                .or_else(|| plainly(&argument.support))
                .or_else(|| plainly(&kept)),
        };
        if found.is_none() {
            log::debug!("[{goal}] has no instances to give Dafny for {step:?}");
            argument.uses_triggers = true;
            argument.support = if step == Step::Init { Vec::new() } else { kept.clone() };
        }
        argument.rest_on(found);
    };
    Vec::from_iter(arguments.iter_mut().filter(|(_, argument)| argument.is_open()))
        .into_par_iter()
        .for_each(slowly);
    arguments
}
