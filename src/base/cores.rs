//! How many cores a run may keep busy.

use std::num::NonZeroUsize;
use std::sync::{LazyLock, OnceLock};
use std::thread::Builder;

static LIMIT: OnceLock<NonZeroUsize> = OnceLock::new();

/// It must be called before any work is shared out.
pub fn limit_to(cores: NonZeroUsize) {
    LIMIT.get_or_init(|| cores);
    // Where no thread can be started, the first use of the pool says so.
    let _ = rayon::ThreadPoolBuilder::new().num_threads(cores.get()).build_global();
}

pub fn available() -> usize {
    // Asking the system reads several files.
    static ALL: LazyLock<Option<NonZeroUsize>> =
        LazyLock::new(|| std::thread::available_parallelism().ok());
    LIMIT.get().copied().or(*ALL).map_or(1, usize::from)
}

/// Stack for a thread that walks trees as deep as the limit on nesting. Only the pages used are paid for.
pub const STACK_BYTES: usize = 512 << 20;

/// Does two jobs, at once if there is a core for each. Unlike rayon's threads, both may recurse deeply.
pub fn side_by_side<A, B: Send>(
    first: impl FnOnce() -> A,
    second: impl Fn() -> B + Sync,
) -> (A, B) {
    std::thread::scope(|scope| {
        let start = || Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, &second).ok();
        let (thread, done) = ((available() > 1).then(start).flatten(), first());
        match thread {
            Some(thread) => {
                (done, thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            }
            None => (done, second()),
        }
    })
}
