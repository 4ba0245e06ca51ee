//! Whether a system does anything at all. If it does not, every property of it is trivially true.
//!
//! The search is limited by its work and not by time, so the answer is the same on every machine.

use super::instance::Setup;
use super::interpretations::interpretations;
use super::symbolic::{Finding, SymbolicSearch};
use super::{Options, Size, Sizes};
use crate::base::deadline::Deadline;
use crate::base::diagnostic::Result;
use crate::explore::tuning::{SIZES_BEFORE_ASKING, STEP_FUEL, VACUITY_TICKS};
use crate::lang::eval::{Eval, Stuck};
use crate::lang::source::Span;
use crate::model::system::TransitionSystem;
use crate::solve::smt::Z3;
use std::time::{Duration, Instant};

/// Only a solver that ignores its resource limit takes this long.
const PATIENCE: Duration = Duration::from_secs(600);

pub struct Vacuity {
    /// Whether there is an initial state. If so, what is missing is a step.
    pub has_start: bool,
    /// The condition of `Init` that failed when the fewest others were left.
    pub nearest: Option<Span>,
    /// Whether Z3 has said that there is none either, whatever the numbers.
    pub is_confirmed: bool,
}

/// `None` as soon as some step changes some initial state. It fails if the system cannot be run, and Z3
/// does not settle the matter.
pub fn vacuity<'a>(
    system: &'a TransitionSystem<'a>,
    find_z3: impl FnOnce() -> Option<Z3>,
) -> Result<Option<Vacuity>> {
    let mut vacuity = Vacuity { has_start: false, nearest: None, is_confirmed: false };
    let enumerated = enumerate(system, &mut vacuity);
    if let Ok(true) = enumerated {
        return Ok(None);
    }
    if let Some(z3) = find_z3() {
        let (groups, deadline) =
            (vec![None; system.dimensions.len()], Deadline::new(Instant::now() + PATIENCE));
        let mut search =
            SymbolicSearch::new(system, &groups, &z3, (&deadline, Options::MEMORY_MIB << 20));
        for steps in usize::from(vacuity.has_start)..=1 {
            match search.any_run(steps) {
                Finding::Run(_) if steps == 1 => return Ok(None),
                Finding::Run(_) => vacuity.has_start = true,
                finding => {
                    vacuity.is_confirmed = matches!(finding, Finding::NoRun);
                    break;
                }
            }
        }
    }
    match enumerated {
        Err(stuck @ Stuck::Undefined(..)) => Err(stuck.into()),
        Err(stuck) if !vacuity.is_confirmed => Err(stuck.into()),
        _ => Ok(Some(vacuity)),
    }
}

/// Whether a small instance has a first step.
fn enumerate<'a>(system: &'a TransitionSystem<'a>, vacuity: &mut Vacuity) -> Eval<bool> {
    let options = Options::brief(system, PATIENCE, 0);
    let (mut sizes, mut setup) = (Sizes::at_least(system, &options), Setup::plain(system, 0, None));
    setup.effort.step_fuel = Some(STEP_FUEL);
    let (mut ticks, mut unable) = (0, None);
    for _ in 0..SIZES_BEFORE_ASKING {
        let Some(size) = sizes.next() else { break };
        let all = interpretations(&setup.initial, &size, 0, None)?;
        let mut has_guessed = all.guessed.is_some();
        vacuity.nearest = vacuity.nearest.or(all.refuted.filter(|_| all.found.is_empty()));
        for given in all.found {
            let mut instance = setup.instance(system, &Size { given, ..size.clone() })?;
            for start in instance.starts().0.to_vec() {
                vacuity.has_start = true;
                if ticks + instance.evaluator().ticks < VACUITY_TICKS
                    && !instance.moves(&start)?.is_empty()
                {
                    return Ok(true);
                }
            }
            let (found, coverage) = (instance.starts().1, instance.coverage());
            if vacuity.nearest.is_none() || found.guessed.is_some() {
                vacuity.nearest = found.refuted.filter(|span| *span != Span::default());
            }
            let mut failures = coverage.unlisted.values().copied();
            unable = unable.or(failures.find(|stuck| matches!(stuck, Stuck::Unable(..))));
            has_guessed |= !coverage.guessed.is_empty();
            ticks += instance.evaluator().ticks;
            if ticks >= VACUITY_TICKS {
                return unable.map_or(Ok(false), Err);
            }
        }
        if has_guessed && size.bound < 3 {
            sizes.widen(&size);
        }
    }
    unable.map_or(Ok(false), Err)
}
