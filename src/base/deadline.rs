//! The time at which a search must stop, which another thread can bring forward.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

#[derive(Clone)]
pub struct Deadline {
    pub at: Instant,
    /// It has passed once any of these is set. The last is its own.
    cancellations: Vec<Arc<AtomicBool>>,
}

impl Deadline {
    pub fn new(at: Instant) -> Self {
        Self { at, cancellations: vec![Arc::default()] }
    }

    /// One that passes after this share of the time that is left, and is cancelled with this one.
    pub fn share(&self, share: f64) -> Self {
        Self { at: self.at - self.left().mul_f64(1.0 - share), ..self.clone() }
    }

    /// One that passes with this one, and can be cancelled without it.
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

    pub fn cancel(&self) {
        self.cancellations.last().inspect(|flag| flag.store(true, Ordering::Relaxed));
    }
}
