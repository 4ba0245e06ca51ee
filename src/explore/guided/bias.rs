//! What makes one walk unlike the others. If all moves were equally likely, hosts would time out for
//! ever, and no message would be answered in time or come late.

use crate::explore::guided::tuning::MOST_BOOST;
use crate::explore::instance::Choice;
use fastrand::Rng;
use indexmap::IndexSet;

/// How often each action could be taken when it was tried, with each variant of message.
pub struct Odds {
    /// For each choice, its place in `counts`.
    kinds: Vec<usize>,
    counts: Vec<(f32, f32)>,
}

impl Odds {
    pub fn new(choices: &[Choice]) -> Self {
        let mut all = IndexSet::new();
        let kinds = Vec::from_iter(
            choices.iter().map(|choice| all.insert_full((choice.action, choice.receives)).0),
        );
        Self { kinds, counts: vec![(1.0, 2.0); all.len()] }
    }

    pub fn note(&mut self, choice: usize, is_taken: bool) {
        let (taken, tried) = &mut self.counts[self.kinds[choice]];
        (*taken, *tried) = (*taken * 0.999 + f32::from(is_taken), *tried * 0.999 + 1.0);
    }
}

pub struct Bias {
    /// The running sum of the weights of the choices.
    sums: Vec<f32>,
    /// The chance that the newest message of its variant is the one received.
    promptness: f32,
    /// The chance that a step follows from the one before: it receives what that sent, or else is by
    /// the same host. A round of requests and replies is then about as likely as a single step.
    pub causality: f32,
    /// How likely a host is to receive a message again, relative to one that it has not had.
    pub repetition: f32,
}

impl Bias {
    pub fn new(choices: &[Choice], hosts: usize, odds: &Odds, random: &mut Rng) -> Self {
        let mut weights = |count: usize, spreads: [i32; 3]| {
            let spread = spreads[random.usize(..3)];
            Vec::from_iter((0..count).map(|_| 0.5f32.powi(random.i32(0..=spread))))
        };
        let (of_kind, of_host) = (weights(odds.counts.len(), [1, 3, 6]), weights(hosts, [0, 2, 4]));
        let mut sum = 0.0;
        let add = |(choice, kind): (&Choice, &usize)| {
            // An action that can always be taken would crowd out those that must wait for their turn.
            let (taken, tried) = odds.counts[*kind];
            sum += of_kind[*kind] * of_host[choice.host] * (tried / taken).min(MOST_BOOST);
            sum
        };
        Self {
            sums: choices.iter().zip(&odds.kinds).map(add).collect(),
            promptness: [0.1, 0.4, 0.7][random.usize(..3)],
            causality: [0.2, 0.7, 0.9, 0.9, 0.95][random.usize(..5)],
            repetition: [0.05, 0.1, 1.0][random.usize(..3)],
        }
    }

    pub fn choice(&self, random: &mut Rng) -> usize {
        let point = random.f32() * self.sums[self.sums.len() - 1];
        self.sums.partition_point(|sum| *sum < point).min(self.sums.len() - 1)
    }

    pub fn message(&self, sent: &[u32], random: &mut Rng) -> Option<u32> {
        let prompt = sent.iter().rev().take(3).find(|_| random.f32() < self.promptness);
        prompt.or_else(|| random.choice(sent)).copied()
    }
}
