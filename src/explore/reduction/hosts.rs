//! Both reductions on the tables of hosts. Threads reduce a state by what the tables hold, and the
//! instance adds what they lack.

use super::sorts::{ITEM, KEY, Sort, Sorts};
use super::symmetry::{Blocks, Swap, Symmetry, naming_sorts, sort_members};
use crate::explore::hosts::{HostInstance, LocalState};
use crate::explore::tables::{ILL_FORMED, Tables};
use crate::explore::tuning::MOST_EAGER_SENDS;
use crate::explore::{FiniteInstance, Run};
use crate::lang::eval::{Env, Eval, Stuck};
use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap as HashMap;

pub struct HostSymmetry<'a> {
    symmetry: Symmetry<'a>,
    /// The sort of the states of each group.
    states: Vec<Sort>,
    message: Sort,
}

/// What is known of the renamings of local states, messages and observations, by their numbers.
#[derive(Default)]
pub struct Images {
    /// The blocks of interchangeable hosts, for each configuration.
    blocks: Vec<Blocks>,
    /// For each local state, its configuration and the role of each host in it.
    locals: Vec<(usize, Vec<u64>)>,
    messages: Vec<Vec<u64>>,
    swapped: HashMap<(Kind, u32, u8, u8), u32>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Kind {
    Local,
    Message,
    Observation,
}

/// What the tables would need to go on.
pub enum Missing {
    Moves,
    Roles,
    Image(Kind, u32, Swap),
}

pub enum Event<'s> {
    /// A step that only sends has led to this state.
    Sent(&'s [u32]),
    Swapped(Swap),
}

impl Images {
    fn of(&self, kind: Kind, id: u32, swap: Swap) -> Result<u32, Missing> {
        let known = self.swapped.get(&(kind, id, swap.0 as u8, swap.1 as u8));
        known.copied().ok_or(Missing::Image(kind, id, swap))
    }

    /// The observation comes last, so that the rest of the state tells what a missing one is.
    fn swap(&self, state: &mut [u32], hosts: usize, swap: Swap) -> Result<(), Missing> {
        let (locals, network) = state[1..].split_at_mut(hosts);
        locals.swap(swap.0, swap.1);
        for (kind, ids) in [(Kind::Local, &mut *locals), (Kind::Message, &mut *network)] {
            for id in ids {
                *id = self.of(kind, *id, swap)?;
            }
        }
        network.sort_unstable();
        if state[0] != ILL_FORMED {
            state[0] = self.of(Kind::Observation, state[0], swap)?;
        }
        Ok(())
    }
}

impl Tables {
    pub fn is_reduced(&self) -> bool {
        self.sends_eagerly || self.images.is_some()
    }

    /// Turns `state` into its representative.
    pub fn reduce(
        &self,
        state: &mut Vec<u32>,
        bits: &mut FixedBitSet,
        listener: &mut impl FnMut(Event),
    ) -> Result<(), Missing> {
        if state[0] == ILL_FORMED {
            return Ok(());
        }
        let (mut sends, mut has_sent) = (0, self.sends_eagerly);
        while std::mem::take(&mut has_sent) && sends < MOST_EAGER_SENDS {
            self.knows(state, bits).then_some(()).ok_or(Missing::Moves)?;
            for host in 0..self.hosts {
                for step in &self.locals[state[1 + host] as usize].only_sending {
                    if sends < MOST_EAGER_SENDS
                        && bits.contains(step.receives as usize)
                        && step.sends.iter().any(|sent| !bits.contains(*sent as usize))
                    {
                        for message in &step.sends {
                            self.send(state, *message);
                            bits.grow_and_insert(*message as usize);
                        }
                        (sends, has_sent) = (sends + 1, true);
                        listener(Event::Sent(state));
                    }
                }
            }
        }
        let Some(images) = &self.images else { return Ok(()) };
        let (mut signatures, mut configuration) = (vec![0u64; self.hosts], 0);
        let mut add = |roles: &[u64]| {
            signatures.iter_mut().zip(roles).for_each(|(sum, role)| *sum = sum.wrapping_add(*role))
        };
        for local in self.locals_of(state) {
            let (of_local, roles) = images.locals.get(*local as usize).ok_or(Missing::Roles)?;
            configuration = *of_local;
            add(roles);
        }
        for message in self.network(state) {
            add(images.messages.get(*message as usize).ok_or(Missing::Roles)?);
        }
        sort_members(&images.blocks[configuration], &mut signatures, |swap| {
            images.swap(state, self.hosts, swap).map(|()| listener(Event::Swapped(swap)))
        })
    }
}

impl<'a> HostInstance<'a> {
    /// Leaves the instance as it is if no two hosts are interchangeable.
    pub(in crate::explore) fn find_symmetry(&mut self) {
        let (system, program, names) = (self.system, self.system.program, &self.system.names);
        let groups = &system.protocol.groups;
        let fixed = groups.iter().flat_map(|group| &group.host.constants).chain([&names.c]);
        let mut sorts = Sorts::new(program, fixed.cloned().collect());
        let [c, h, sent] = [&names.c, &names.h, &names.sent].map(|var| sorts.declare(var));
        let (message, mut states, mut constants) = (sorts.part(sent, KEY), Vec::new(), Vec::new());
        for group in groups {
            let (host, wire) = (&group.host, &system.protocol.wire);
            let all = [(h, &group.field), (c, &group.constants_field)]
                .map(|(sort, name)| sorts.part(sort, name));
            let [indices, items] = [KEY, ITEM].map(|name| all.map(|sort| sorts.part(sort, name)));
            let mut equal = vec![(indices[0], indices[1])];
            equal.extend([&host.before, &host.after].map(|var| (items[0], sorts.declare(var))));
            equal.extend(host.constants.iter().map(|var| (items[1], sorts.declare(var))));
            sorts.declare(&host.ops);
            let (ops, received) = (host.ops.term(), wire.received(program, &host.ops.term()));
            let send = program.field(&ops, "send");
            let is_seq = program.seq_element(&send.ty).is_some();
            let outgoing = match (&wire.send, sorts.of(&send)) {
                (Some(optional), _) => sorts.of(&optional.value(program, &send)),
                (None, all) => sorts.part(all, if is_seq { ITEM } else { KEY }),
            };
            equal.extend([(message, sorts.of(&received)), (message, outgoing)]);
            for (a, b) in equal {
                sorts.unify(a, b);
            }
            states.push(items[0]);
            constants.push(all[1]);
        }
        let steps = system
            .steps
            .iter()
            .flat_map(|step| step.outside_precondition.iter().chain([&step.formula]));
        let conditions = system.local_wf.iter().chain(&system.state_preconditions);
        for formula in steps.chain(conditions).chain([&system.global_wf, &system.checked]) {
            sorts.of(formula);
        }
        let Some(first) = self.configurations.first() else { return };
        let constants_of =
            |c, group: usize| program.field_value(c, &groups[group].constants_field).parts();
        let naming = constants.into_iter().enumerate();
        let naming = naming
            .map(|(group, sort)| naming_sorts(&mut sorts, sort, constants_of(&first.c, group)));
        let naming = naming.collect();
        let symmetry = Symmetry::new(sorts, &self.size.groups, naming, HashMap::default());
        let mut images = Images::default();
        for configuration in &self.configurations {
            let mut envs = vec![Env::default().with(&names.c, configuration.c.clone())];
            for (at, group) in groups.iter().enumerate() {
                let bindings =
                    group.host.constants.iter().cycle().zip(constants_of(&configuration.c, at));
                envs.extend(bindings.map(|(var, value)| Env::default().with(var, value.clone())));
            }
            images.blocks.push(symmetry.blocks(&mut self.evaluator, &configuration.c, c, &envs));
        }
        if images.blocks.iter().any(|blocks| !blocks.is_empty())
            && self.hosts.len() <= u8::MAX.into()
        {
            self.tables.images = Some(images);
            self.symmetry = Some(HostSymmetry { symmetry, states, message });
        }
    }

    /// Like [`Tables::reduce`], but it works out what is missing. Gives the states that steps led to,
    /// and the swaps that followed.
    pub(in crate::explore) fn reduce(
        &mut self,
        state: &mut Vec<u32>,
    ) -> Eval<(Vec<Vec<u32>>, Vec<Swap>)> {
        let bits = &mut FixedBitSet::new();
        loop {
            let (mut reduced, mut passed, mut swaps) = (state.clone(), Vec::new(), Vec::new());
            let outcome = self.tables.reduce(&mut reduced, bits, &mut |event| match event {
                Event::Sent(state) => passed.push(state.to_vec()),
                Event::Swapped(swap) => swaps.push(swap),
            });
            match outcome {
                Err(missing) => self.supply(missing, &reduced)?,
                Ok(()) => {
                    *state = reduced;
                    return Ok((passed, swaps));
                }
            }
        }
    }

    fn supply(&mut self, missing: Missing, state: &[u32]) -> Eval<()> {
        let (kind, id, swap) = match missing {
            Missing::Moves => return self.learn(state, &mut FixedBitSet::new()),
            Missing::Roles => return self.add_roles().ok_or(Stuck::Asymmetric),
            Missing::Image(kind, id, swap) => (kind, id, swap),
        };
        let host_symmetry = self.symmetry.as_ref().ok_or(Stuck::Asymmetric)?;
        let image = match kind {
            Kind::Local => {
                let local = self.locals[id as usize].clone();
                let sort = host_symmetry.states[self.hosts[local.host].0];
                let host = [swap.0, swap.1, local.host]
                    [[swap.1, swap.0].iter().position(|host| *host == local.host).unwrap_or(2)];
                let value = host_symmetry.symmetry.swapped(&local.value, Some(sort), swap);
                self.local(LocalState { host, value, ..local })?.ok_or(Stuck::Asymmetric)?
            }
            Kind::Message => {
                let message = host_symmetry.symmetry.swapped(
                    &self.messages[id as usize],
                    Some(host_symmetry.message),
                    swap,
                );
                self.message(message)
            }
            Kind::Observation => self.observe(state, None)?,
        };
        let (a, b) = (swap.0 as u8, swap.1 as u8);
        let both = [((kind, id, a, b), image), ((kind, image, a, b), id)];
        self.tables.images.iter_mut().for_each(|images| images.swapped.extend(both));
        Ok(())
    }

    fn add_roles(&mut self) -> Option<()> {
        let (host_symmetry, images) = self.symmetry.as_ref().zip(self.tables.images.as_mut())?;
        for local in self.locals.iter().skip(images.locals.len()) {
            let sort = host_symmetry.states[self.hosts[local.host].0];
            let roles = host_symmetry.symmetry.roles(&local.value, sort, Some(local.host))?;
            images.locals.push((local.configuration, roles));
        }
        for message in self.messages.iter().skip(images.messages.len()) {
            images.messages.push(host_symmetry.symmetry.roles(
                message,
                host_symmetry.message,
                None,
            )?);
        }
        Some(())
    }

    fn swap(&mut self, state: &mut Vec<u32>, swap: Swap) -> Eval<()> {
        loop {
            let mut swapped = state.clone();
            let images = self.tables.images.as_ref().ok_or(Stuck::Asymmetric)?;
            match images.swap(&mut swapped, self.hosts.len(), swap) {
                Err(missing) => self.supply(missing, &swapped)?,
                Ok(()) => {
                    *state = swapped;
                    return Ok(());
                }
            }
        }
    }

    /// Turns `path`, whose states are representatives, into a real run of the system.
    pub(in crate::explore) fn unreduced(&mut self, path: &[&[u32]]) -> Eval<Run> {
        let (mut states, mut swaps, mut candidates) = (Vec::new(), Vec::new(), self.starts.clone());
        for wanted in path {
            let mut found = None;
            for candidate in candidates {
                let mut reduced = candidate.clone();
                let (passed, new_swaps) = self.reduce(&mut reduced)?;
                if reduced == *wanted {
                    found = Some(([vec![candidate], passed].concat(), new_swaps));
                    break;
                }
            }
            let (passed, new_swaps) = found.ok_or(Stuck::Asymmetric)?;
            for mut state in passed {
                swaps.iter().rev().try_for_each(|swap| self.swap(&mut state, *swap))?;
                states.push(state);
            }
            swaps.extend(new_swaps);
            candidates = Vec::new();
            if !std::ptr::eq(wanted, &path[path.len() - 1]) {
                for (host, step) in self.moves(wanted)? {
                    if step.peak <= self.tables.bound {
                        candidates.extend(self.after(wanted, host, &step)?);
                    }
                }
            }
        }
        Run::through(self, &Vec::from_iter(states.iter().map(Vec::as_slice)))
    }
}
