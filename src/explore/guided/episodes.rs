//! Walks in which the hosts take turns to run undisturbed. In an *episode* one host takes steps of its own accord, and
//! some of the others answer it at once.
//!
//! Most protocols make progress while one host runs alone. So an episode completes a ballot or a term, unless it is cut
//! short. A few episodes in a row give the competing leaders that random steps would take far longer to reach.

use super::tuning::{ATTEMPTS_PER_UNIT, IDLE_EPISODES, LONGEST_EPISODE, STEPS_OF_A_HOST};
use crate::explore::instance::{Choice, FiniteInstance};
use crate::explore::tables::{Move, NOTHING};
use crate::lang::eval::Eval;
use fastrand::Rng;
use rustc_hash::FxHashMap;

#[derive(Default)]
pub struct Episodes {
    initiator: usize,
    /// The hosts that get the messages of this episode.
    audience: Vec<usize>,
    /// Each host with a message that is on its way to it.
    pending: Vec<(usize, u32)>,
    /// What each host has last sent of its own accord.
    last_sent: FxHashMap<usize, Box<[u32]>>,
    steps_left: usize,
    attempts: usize,
}

impl Episodes {
    /// The next step from `state` that `is_allowed` accepts. `sent` are all messages so far.
    pub fn step(
        &mut self,
        instance: &mut dyn FiniteInstance,
        state: &[u32],
        (choices, sent): (&[Choice], &[Vec<u32>]),
        is_allowed: &dyn Fn(&Move) -> bool,
        random: &mut Rng,
    ) -> Eval<Option<(usize, Move)>> {
        let mut idle = 0;
        while idle < IDLE_EPISODES {
            if self.steps_left == 0 {
                self.begin(choices, sent, random);
                idle += 1;
            }
            let (host, message) = match self.pending.is_empty() || random.usize(..32) == 0 {
                true => (self.initiator, NOTHING),
                false => self.pending.swap_remove(random.usize(..self.pending.len())),
            };
            let is_spontaneous = message == NOTHING;
            // The others may act on what they have heard, as long as they tell nobody.
            let is_quiet = is_spontaneous && host != self.initiator;
            let is_allowed = |step: &Move| is_allowed(step) && (!is_quiet || step.sends.is_empty());
            let receives = (!is_spontaneous).then(|| instance.variant_of(message));
            let mut open = Vec::from_iter(
                choices.iter().filter(|choice| (choice.host, choice.receives) == (host, receives)),
            );
            random.shuffle(&mut open);
            for choice in open {
                self.attempts += 1;
                if let Some(step) =
                    instance.random_move(state, *choice, message, random)?.filter(is_allowed)
                {
                    self.steps_left -= 1;
                    step.sends.iter().for_each(|message| self.post(*message));
                    // A host that has only refused a request may still grant it.
                    if !is_spontaneous
                        && instance.shared().locals_of(state).get(host) == Some(&step.to)
                    {
                        self.pending.push((host, message));
                    }
                    if !is_spontaneous
                        && step.sends.is_empty()
                        && host != self.initiator
                        && random.bool()
                    {
                        self.pending.push((host, NOTHING));
                    }
                    if is_spontaneous && !step.sends.is_empty() {
                        self.last_sent.insert(host, step.sends.clone());
                    }
                    return Ok(Some((host, step)));
                }
            }
            if is_spontaneous && !is_quiet && self.pending.is_empty() {
                self.steps_left = 0;
            }
        }
        Ok(None)
    }

    /// The work of the attempts since this was last called.
    pub fn take_work(&mut self) -> usize {
        1 + std::mem::take(&mut self.attempts) / ATTEMPTS_PER_UNIT
    }

    fn post(&mut self, message: u32) {
        self.pending.extend(self.audience.iter().map(|host| (*host, message)));
    }

    fn begin(&mut self, choices: &[Choice], sent: &[Vec<u32>], random: &mut Rng) {
        let hosts = choices.iter().map(|choice| choice.host + 1).max().unwrap_or(1);
        self.initiator = random.usize(..hosts);
        self.audience = Vec::from_iter(0..hosts);
        // A third of the hosts can be cut off, and a majority still answers.
        for _ in 0..hosts.div_ceil(3) {
            let left_out = random.usize(..hosts);
            self.audience.retain(|host| *host != left_out || *host == self.initiator);
        }
        self.steps_left = random.usize(1..=LONGEST_EPISODE.min(STEPS_OF_A_HOST * hosts));
        if random.usize(..4) > 0 {
            self.pending.clear();
        }
        let again = self.last_sent.get(&self.initiator).cloned().unwrap_or_default();
        again.iter().for_each(|message| self.post(*message));
        // Now and then an old message arrives late.
        while random.usize(..3) == 0 {
            let late = random.choice(sent).and_then(|of_variant| random.choice(of_variant));
            late.into_iter().for_each(|message| self.post(*message));
        }
    }
}
