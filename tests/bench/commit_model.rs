//! `tests/fixtures/abstract-commit` by hand, with a state in the bits of one number.

/// Each field but the last two has a bit for each manager.
const READY: u32 = 0;
const COMMITTED: u32 = 12;
const ABORTED: u32 = 24;
const SENT_PREPARED: u32 = 36;
const HEARD_PREPARED: u32 = 48;
/// The coordinator's decision is in the network as soon as it is made, so one bit holds both.
const COMMIT: u64 = 1 << 60;
const ABORT: u64 = 1 << 61;

pub const MOST_MANAGERS: u32 = 12;
pub const START: u64 = 0;

#[derive(Clone, Copy)]
pub struct Commit {
    pub managers: u32,
}

impl Commit {
    fn field(self, state: u64, field: u32) -> u64 {
        state >> field & ((1 << self.managers) - 1)
    }

    pub fn is_safe(self, state: u64) -> bool {
        self.field(state, COMMITTED) == 0 || self.field(state, ABORTED) == 0
    }

    /// Like `explore`, it leaves out the steps that change nothing.
    pub fn successors(self, state: u64, mut emit: impl FnMut(u64)) {
        let mut step = |is_enabled: bool, next: u64| {
            if is_enabled && next != state {
                emit(next);
            }
        };
        let is_undecided = state & (COMMIT | ABORT) == 0;
        let heard_all = self.field(!state, HEARD_PREPARED) == 0;
        step(is_undecided && heard_all, state | COMMIT);
        step(is_undecided, state | ABORT);
        for manager in 0..self.managers {
            let bit = |field: u32| 1 << (field + manager);
            let working = state & !(bit(READY) | bit(COMMITTED) | bit(ABORTED));
            step(is_undecided && state & bit(SENT_PREPARED) != 0, state | bit(HEARD_PREPARED));
            step(state == working, state | bit(READY) | bit(SENT_PREPARED));
            step(state == working, state | bit(ABORTED));
            step(state & COMMIT != 0, working | bit(COMMITTED));
            step(state & ABORT != 0, working | bit(ABORTED));
        }
    }
}
