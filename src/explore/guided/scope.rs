//! How far some walks may go. Lengths and numbers have limits of their own, since a bug may need many
//! rounds but only a short log, and each longer log multiplies the states.

use crate::explore::growth::TOO_LARGE;
use crate::explore::guided::tuning::{
    COUNTS, LENGTHS, LONGEST_STRETCH, STEPS_PER_COUNT, STRETCHED_SCOPES, UNLIMITED_SCOPES,
};
use fastrand::Rng;

/// What a run has used, or the most that it may.
#[derive(Clone, Copy, Default)]
pub struct Scope {
    pub steps: usize,
    /// The peak of the steps that can make a sequence longer, and that of the others.
    pub length: u32,
    pub count: u32,
}

impl Scope {
    /// A random scope. Small ones are the likeliest, but any can be drawn.
    pub fn draw(hosts: usize, bound: Option<usize>, random: &mut Rng) -> Self {
        let usual = (20 + 7 * hosts) as f32 * (random.f32() * 2.0 - 0.7).exp2();
        let (length, count) = (LENGTHS[random.usize(..8)], COUNTS[random.usize(..8)]);
        let is_free = random.usize(..UNLIMITED_SCOPES) == 0;
        let [length, count] = [length, count].map(|drawn| match bound {
            Some(bound) => bound as u32,
            None if is_free => TOO_LARGE as u32 - 1,
            None => drawn,
        });
        Self { steps: if is_free { 1 << 14 } else { usual as usize }, length, count }
    }

    /// Now and then widens the scope, so that a run can count past one of `milestones`.
    pub fn stretched(self, milestones: &[usize], random: &mut Rng) -> Self {
        if milestones.is_empty() || random.usize(..STRETCHED_SCOPES) > 0 {
            return self;
        }
        let far = milestones[random.usize(..milestones.len())] + 1;
        let [length, count] = [self.length, self.count].map(|limit| limit.max(far as u32));
        Self { steps: self.steps + far * STEPS_PER_COUNT, length, count }
    }

    /// A scope that would count past `ceiling` gets the usual number of steps too.
    pub fn below(self, ceiling: u32) -> Self {
        let steps = if self.count > ceiling { self.steps.min(LONGEST_STRETCH) } else { self.steps };
        Self { steps, length: self.length.min(ceiling), count: self.count.min(ceiling) }
    }

    /// With room for this many more `steps` of a run that has `used` so much.
    pub fn going_on(self, used: &Self, steps: usize) -> Self {
        Self {
            steps: used.steps + steps,
            length: self.length.max(used.length),
            count: self.count.max(used.count),
        }
    }

    pub fn after(self, peak: u32, lengthens: bool) -> Self {
        let (length, count) = if lengthens { (peak, 0) } else { (0, peak) };
        Self {
            steps: self.steps + 1,
            length: self.length.max(length),
            count: self.count.max(count),
        }
    }

    pub fn holds(&self, used: &Self) -> bool {
        used.steps <= self.steps && used.length <= self.length && used.count <= self.count
    }
}
