//! Random runs of hosts. Only the steps that a run tries are solved, and each of them once.

use crate::explore::FiniteInstance;
use crate::explore::hosts::HostInstance;
use crate::explore::sampler::tuning::{BOUND, HIGHEST_PEAK};
use crate::explore::tables::{Move, NOTHING};
use crate::lang::eval::{Eval, Value};
use fastrand::Rng;

pub struct HostWalker<'a> {
    pub instance: HostInstance<'a>,
}

/// What makes one run unlike the others.
struct Bias {
    /// Each host with each of its actions, and how likely that is.
    weights: Vec<(usize, usize, f32)>,
    highest_peak: u32,
    /// The share of the messages that never reach a given host, and what decides which.
    loss: f32,
    salt: u64,
}

impl<'a> HostWalker<'a> {
    pub fn new(instance: HostInstance<'a>) -> Self {
        Self { instance }
    }

    /// The states after `start`.
    pub fn walk(&mut self, start: &[u32], length: usize, random: &mut Rng) -> Vec<Vec<u32>> {
        let (bias, mut states) = (self.bias(random), Vec::<Vec<u32>>::new());
        while states.len() < length
            && let Ok(Some(next)) =
                self.step(states.last().map_or(start, |last| last), &bias, random)
        {
            states.push(next);
        }
        states
    }

    /// The constants, and the pair of the hosts and the network.
    pub fn values(&self, state: &[u32]) -> (Value, Value) {
        let (instance, program) = (&self.instance, self.instance.system.program);
        let configuration = &instance.configurations[instance.configuration_of(state)];
        let sent = instance.network_value(instance.tables.network(state));
        let network = program.with_field_value(
            program.field_value(&configuration.v, "network"),
            "sentMsgs",
            sent,
        );
        let hosts = instance.hosts_value(instance.tables.locals_of(state));
        (configuration.c.clone(), Value::data(None, 0, vec![hosts, network]))
    }

    fn bias(&self, random: &mut Rng) -> Bias {
        let (steps, spread) = (&self.instance.system.steps, [0, 2, 4][random.usize(..3)]);
        let mut weight = || 0.5f32.powi(random.i32(0..=spread));
        // Left to themselves, hosts would time out more often than they hear from each other.
        let of_action = Vec::from_iter(
            steps.iter().map(|own| weight() * if own.is_spontaneous { 0.5 } else { 1.0 }),
        );
        let mut weights = Vec::new();
        for (host, (group, _)) in self.instance.hosts.iter().enumerate() {
            let actions = (0..steps.len()).filter(|at| steps[*at].group == *group);
            weights.extend(actions.map(|action| (host, action, of_action[action] * weight())));
        }
        let highest_peak = match random.usize(..8) {
            0 => HIGHEST_PEAK,
            _ => random.u32(1..=BOUND as u32 + 1),
        };
        Bias {
            weights,
            highest_peak,
            loss: [0.0, 0.1, 0.25][random.usize(..3)],
            salt: random.u64(..),
        }
    }

    fn step(&mut self, state: &[u32], bias: &Bias, random: &mut Rng) -> Eval<Option<Vec<u32>>> {
        let (system, network) = (self.instance.system, self.instance.tables.network(state));
        let delay =
            |&(host, action, weight): &(_, _, f32)| (-random.f32().ln() / weight, host, action);
        let mut order = Vec::from_iter(bias.weights.iter().map(delay));
        order.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut messages = [&[NOTHING], network].concat();
        random.shuffle(&mut messages);
        for (_, host, action) in order {
            let (own, local) = (&system.steps[action], state[1 + host]);
            for &message in &messages {
                let is_taken = match message {
                    NOTHING => own.is_spontaneous,
                    _ => {
                        own.receives.contains(&self.instance.messages[message as usize].variant())
                            && Rng::with_seed(bias.salt ^ u64::from(message) << 8 ^ host as u64)
                                .f32()
                                >= bias.loss
                    }
                };
                if !is_taken {
                    continue;
                }
                let Some(moves) = self.instance.moves_on(local, action, message)? else { continue };
                let changes = |step: &&Move| {
                    step.peak <= bias.highest_peak
                        && (step.to != local
                            || step.sends.iter().any(|sent| network.binary_search(sent).is_err()))
                };
                if let Some(step) = random.choice(Vec::from_iter(moves.iter().filter(changes)))
                    && let Some(next) = self.after(state, host, step)?
                {
                    return Ok(Some(next));
                }
            }
        }
        Ok(None)
    }

    /// What the property sees is worked out only where `WF` relates the hosts, since that is slow.
    fn after(&mut self, state: &[u32], host: usize, step: &Move) -> Eval<Option<Vec<u32>>> {
        if self.instance.system.global_wf.as_bool() != Some(true) {
            return self.instance.after(state, host, step);
        }
        let mut next = state.to_vec();
        self.instance.tables.apply(&mut next, host, step, state[0]);
        Ok(Some(next))
    }
}
