//! Tells a goal from an invariant: a goal, such as `Done`, is false at the start.

use super::instance::Setup;
use super::{Options, Sizes};
use crate::base::diagnostic::Result;
use crate::explore::tuning::{GOAL_BOUND, GOAL_SIZES, GOAL_TIME};
use crate::model::system::TransitionSystem;
use std::time::Instant;

/// Whether the property is false in most initial states of the smallest instances. Not all of them need
/// agree, since `count == target` holds at once where `target` is 0.
pub fn is_false_at_start<'a>(system: &'a TransitionSystem<'a>) -> Result<bool> {
    let options = Options { bound: Some(GOAL_BOUND), ..Options::brief(system, GOAL_TIME, 0) };
    let (mut sizes, property) =
        (Sizes::at_least(system, &options), system.program.unfold(&system.property)?);
    let (setup, deadline) = (Setup::plain(system, 0, None), Instant::now() + GOAL_TIME);
    let (mut balance, mut started) = (0, 0);
    while started < GOAL_SIZES
        && (started == 0 || Instant::now() < deadline)
        && let Some(size) = sizes.next()
    {
        let instance = setup.instance(system, &size)?;
        let mut evaluator = setup.initial.evaluator(&size)?;
        evaluator.given = instance.evaluator().given.clone();
        for start in instance.starts().0 {
            balance += if evaluator.holds(&property, &instance.env_of(start))? { 1 } else { -1 };
        }
        started += usize::from(!instance.starts().0.is_empty());
        if started == 0 && Instant::now() >= deadline {
            break;
        }
    }
    Ok(balance < 0)
}
