//! How many cores a run may keep busy.

use std::num::NonZeroUsize;
use std::sync::OnceLock;

static LIMIT: OnceLock<NonZeroUsize> = OnceLock::new();

/// It must be called before any work is shared out.
pub fn limit_to(cores: NonZeroUsize) {
    LIMIT.get_or_init(|| cores);
    // Where no thread can be started, the first use of the pool says so.
    let _ = rayon::ThreadPoolBuilder::new().num_threads(cores.get()).build_global();
}

pub fn available() -> usize {
    LIMIT.get().copied().or(std::thread::available_parallelism().ok()).map_or(1, usize::from)
}
