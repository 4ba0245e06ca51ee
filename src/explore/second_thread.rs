//! Walks on a second thread, with instances of their own. The two threads work in rounds and wait for
//! each other, so the answer does not depend on which is faster.

use super::schedule::Schedule;
use super::walks::Walks;
use super::{Coverage, Options, Trace};
use crate::base::cores::STACK_BYTES;
use crate::base::diagnostic::Result;
use crate::explore::guided::tuning::ROUND;
use crate::model::system::TransitionSystem;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread::{Builder, Scope, ScopedJoinHandle};
use std::time::Instant;

struct Outcome(Vec<Coverage>, Option<Trace>);

// SAFETY: Values count their references without atomics. The thread makes all of its own, from a system
// and options that are `Sync` and so hold none, and it has ended before another thread gets its outcome.
unsafe impl Send for Outcome {}

pub struct SecondThread<'scope> {
    /// Whether it has a core to itself. If not, it takes its round after the first thread.
    has_own_core: bool,
    rounds: Sender<()>,
    ends: Receiver<()>,
    handle: ScopedJoinHandle<'scope, Result<Outcome>>,
}

impl<'scope> SecondThread<'scope> {
    /// `None` if the machine has no room for a thread.
    pub fn spawn(
        scope: &'scope Scope<'scope, '_>,
        system: &'scope TransitionSystem<'scope>,
        options: &'scope Options,
        deadline: Instant,
    ) -> Option<Self> {
        let ((rounds, begun), (ended, ends)) = (channel(), channel());
        let work = move || {
            let mut schedule = Schedule::new(system, options, deadline)?;
            (schedule.has_start, schedule.has_stepped) = (true, true);
            let mut walks = Walks::new(&schedule, !options.seed);
            for () in begun {
                walks.turn(&mut schedule, ROUND)?;
                if schedule.done.violation.is_some() || ended.send(()).is_err() {
                    break;
                }
            }
            Ok(Outcome(walks.close(options.is_last), schedule.done.violation))
        };
        let handle = Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work).ok()?;
        Some(Self { has_own_core: crate::base::cores::available() > 1, rounds, ends, handle })
    }

    pub fn begin_round(&self) {
        if self.has_own_core {
            // A thread that has stopped shows that at the end of the round.
            let _ = self.rounds.send(());
        }
    }

    /// False if it has stopped, at a violation or an error.
    pub fn end_round(&self) -> bool {
        (self.has_own_core || self.rounds.send(()).is_ok()) && self.ends.recv().is_ok()
    }

    pub fn finish(self) -> Result<(Vec<Coverage>, Option<Trace>)> {
        drop(self.rounds);
        let outcome = self.handle.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        outcome.map(|Outcome(coverage, violation)| (coverage, violation))
    }
}
