//! Whether a system does anything at all. If it does not, every property of it is trivially true.

use super::Options;
use super::Sizes;
use super::instance::Setup;
use crate::diagnostic::Result;
use crate::source::Span;
use crate::system::TransitionSystem;
use std::time::Instant;

pub enum Vacuity {
    /// With the condition that failed when the fewest others were left.
    NoInitialState(Option<Span>),
    NoStep,
}

/// `None` as soon as some step changes some initial state.
pub fn vacuity<'a>(system: &'a TransitionSystem<'a>, options: &Options) -> Result<Option<Vacuity>> {
    let (mut sizes, deadline) = (Sizes::at_least(system, options), Instant::now() + options.time);
    let (mut has_start, mut refuted, mut tried) = (false, None, 0);
    while (tried < crate::tuning::explore::FREE_SIZES / 4 || Instant::now() < deadline)
        && let Some(size) = sizes.next()
    {
        let mut instance = Setup::plain(system, options.seed, None).instance(system, &size)?;
        for start in instance.starts().0.to_vec() {
            if !instance.moves(&start)?.is_empty() {
                return Ok(None);
            }
            has_start = true;
        }
        if refuted.is_none() || instance.starts().1.guessed.is_some() {
            refuted = instance.starts().1.refuted.filter(|span| *span != Span::default());
        }
        if !instance.coverage().guessed.is_empty() && size.bound < 3 {
            sizes.widen(&size);
        }
        tried += 1;
    }
    Ok(Some(if has_start { Vacuity::NoStep } else { Vacuity::NoInitialState(refuted) }))
}
