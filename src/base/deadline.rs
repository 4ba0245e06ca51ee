//! The time at which a search must stop, which another thread can bring forward.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

#[derive(Clone)]
pub struct Deadline {
    pub at: Instant,
    /// The deadline has passed once any of these flags is set. `cancel` sets the last one. The
    /// others belong to the deadlines that this one was made from.
    cancellations: Vec<Arc<AtomicBool>>,
}

impl Deadline {
    pub fn new(at: Instant) -> Self {
        Self { at, cancellations: vec![Arc::default()] }
    }

    /// An earlier deadline: `share(0.5)` passes after half of the time that is left. Cancelling
    /// either deadline cancels both.
    pub fn share(&self, share: f64) -> Self {
        Self { at: self.at - self.left().mul_f64(1.0 - share), ..self.clone() }
    }

    /// A deadline at the same time. Cancelling `self` cancels it too, but not the other way round.
    pub fn separate(&self) -> Self {
        let mut child = self.clone();
        child.cancellations.push(Arc::default());
        child
    }

    pub fn left(&self) -> Duration {
        match self.cancellations.iter().any(|flag| flag.load(Ordering::Relaxed)) {
            true => Duration::ZERO,
            false => self.at.saturating_duration_since(Instant::now()),
        }
    }

    pub fn has_passed(&self) -> bool {
        self.left().is_zero()
    }

    /// What `cancel` sets, for those that wait on a flag.
    pub fn flag(&self) -> Arc<AtomicBool> {
        self.cancellations.last().cloned().unwrap_or_default()
    }

    pub fn cancel(&self) {
        self.cancellations.last().inspect(|flag| flag.store(true, Ordering::Relaxed));
    }
}
