//! When the symbolic search has a turn, and how a run that it finds becomes a trace.

use super::instance::Setup;
use super::interpretations::interpretations;
use super::reduction::Reductions;
use super::schedule::Schedule;
use super::symbolic::{SymbolicRun, SymbolicSearch};
use super::{FiniteInstance, Run, Size};
use crate::base::diagnostic::Result;
use crate::explore::symbolic::tuning::{FIRST_SYMBOLIC_TURN, SEARCH_EXPRESSIONS};
use crate::lang::eval::Value;

#[derive(Default)]
pub struct SymbolicTurns<'a> {
    /// It is set up for its first turn.
    search: Option<SymbolicSearch<'a>>,
    turns: u32,
}

impl<'a> SymbolicTurns<'a> {
    /// It is due in the rounds 1, 4, 16 and so on, each time with twice the work, so its share shrinks.
    pub fn turn_if_due(&mut self, schedule: &mut Schedule<'a>, round: usize) -> Result<()> {
        if round >= 4usize.saturating_pow(self.turns) { self.turn(schedule) } else { Ok(()) }
    }

    /// For a search that has ended before its time.
    pub fn last_turn(&mut self, schedule: &mut Schedule<'a>) -> Result<()> {
        self.turns = self.turns.max(2);
        self.turn(schedule)
    }

    fn turn(&mut self, schedule: &mut Schedule<'a>) -> Result<()> {
        let options = schedule.options;
        let terms = schedule.system.actions.iter().map(|action| action.formula.size as usize);
        let is_wanted = (schedule.has_guessed || schedule.suggested_start.is_some())
            && terms.sum::<usize>() <= SEARCH_EXPRESSIONS
            && options.walks
            && options.breadth_first
            && schedule.system.property.as_bool() != Some(true);
        if !is_wanted || !schedule.may_go_on() {
            return Ok(());
        } else if self.search.is_none() {
            self.search = schedule.symbolic_search();
        }
        let resources = FIRST_SYMBOLIC_TURN << self.turns.min(16);
        self.turns += 1;
        let Some(search) = &mut self.search else { return Ok(()) };
        let found = search.find_violation(resources, &mut |run| confirm(schedule, &run));
        schedule.done.symbolic_depth = search.depth();
        match found {
            Some((mut instance, run)) => schedule.report(&mut *instance, None, &run, false),
            None => Ok(()),
        }
    }
}

/// Has an instance take the steps of `run`. `None` unless they lead it to a violation.
fn confirm<'a>(
    schedule: &Schedule<'a>,
    run: &SymbolicRun,
) -> Option<(Box<dyn FiniteInstance + 'a>, Run)> {
    let size = Size { groups: run.groups.clone(), bound: 1, given: Vec::new() };
    let mut setup = Setup { reductions: Reductions::default(), ..schedule.setup_of(&size) };
    setup.initial.pinned = run.start.clone();
    let all = interpretations(&setup.initial, &size, setup.seed, setup.deadline).ok()?;
    all.found.into_iter().find_map(|given| {
        let mut instance = setup.instance(schedule.system, &Size { given, ..size.clone() }).ok()?;
        instance.evaluator().approximated.set(all.approximated);
        let taken = follow(&mut *instance, &run.later)?;
        Some((instance, taken))
    })
}

fn follow(instance: &mut dyn FiniteInstance, states: &[Vec<Value>]) -> Option<Run> {
    let mut state = instance.starts().0.first()?.clone();
    let (mut run, mut states) = (Run { start: state.clone(), moves: Vec::new() }, states.iter());
    while !instance.is_goal(&state).ok()? {
        let (host, step) = instance.moves_to(&state, states.next()?).ok()?.into_iter().next()?;
        state = instance.after(&state, host, &step).ok()??;
        run.moves.push((host, step));
    }
    Some(run)
}
