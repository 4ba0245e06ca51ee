//! Chooses the finite instances on which candidates are tried, and samples reachable states of
//! each.

use crate::base::diagnostic::Result;
use crate::explore::sampler::tuning::BOUND;
use crate::explore::{HostInstance, Options, Search, Size, Sizes, Walker};
use crate::infer::prefixes::{Vocabulary, host_terms};
use crate::infer::sorts::Sorts;
use crate::infer::tuning::{LARGEST_GROUP, MOST_HOSTS, MOST_INSTANCES, NEAREST_STATES, WALKS};
use crate::infer::valuations::Valuations;
use crate::lang::eval::{Env, Value};
use crate::lang::resolve::Term;
use crate::model::system::Distributed;
use fastrand::Rng;
use indexmap::IndexSet;

pub struct Sample<'a> {
    pub instance: HostInstance<'a>,
    pub states: Vec<Vec<u32>>,
    pub valuations: Valuations,
}

pub struct Samples<'a> {
    pub system: &'a Distributed<'a>,
    pub all: Vec<Sample<'a>>,
    is_single: Vec<bool>,
}

impl<'a> Samples<'a> {
    pub fn new(system: &'a Distributed<'a>, options: &Options, random: &mut Rng) -> Result<Self> {
        let options = Options { bound: Some(BOUND), ..options.clone() };
        let mut valid = Vec::new();
        let is_small = |size: &Size| {
            size.groups.iter().sum::<usize>() <= MOST_HOSTS
                && size.groups.iter().all(|n| *n <= LARGEST_GROUP)
        };
        for size in Sizes::new(&options).take(400) {
            if is_small(&size) || valid.is_empty() {
                valid.extend(
                    Some(HostInstance::new(system, &size, options.seed)?)
                        .filter(|made| !made.starts.is_empty()),
                );
            }
        }
        let groups = 0..system.protocol.groups.len();
        let mut is_single: Vec<_> =
            groups.clone().map(|g| valid.iter().all(|made| made.size.groups[g] == 1)).collect();
        // Dafny will consider an empty group too, unless `WF` forbids it.
        let mut empty = Vec::new();
        for (group, mut size) in
            groups.filter_map(|group| Some((group, valid.first()?.size.clone())))
        {
            size.groups[group] = 0;
            if size.groups.iter().sum::<usize>() == 0 {
                is_single[group] = false;
                continue;
            }
            let made = HostInstance::new(system, &size, options.seed)
                .ok()
                .filter(|made| !made.starts.is_empty());
            is_single[group] &= made.is_none();
            empty.extend(made);
        }
        let stride = valid.len().div_ceil(MOST_INSTANCES).max(1);
        let chosen =
            valid.into_iter().enumerate().filter(|(at, _)| at % stride == 0).map(|(_, made)| made);
        let all = chosen.chain(empty).map(|instance| Sample::new(instance, random));
        Ok(Self { system, all: all.collect::<Result<_>>()?, is_single })
    }

    pub fn vocabulary(&mut self) -> Vocabulary<'a> {
        let (system, mut structural) = (self.system, IndexSet::new());
        for (index, group) in system.protocol.groups.iter().enumerate() {
            for field in group.host.constants.iter().flat_map(|c| system.program.fields(&c.ty, 0)) {
                if system.program.is_integer(&field.ty) && self.is_structural(index, &field.name) {
                    structural.insert((index, field.name));
                }
            }
        }
        Vocabulary {
            system,
            sorts: Sorts::new(system),
            is_single: self.is_single.clone(),
            structural,
        }
    }

    /// Whether a field of a host's constants is its index, or is settled by the sizes.
    fn is_structural(&mut self, group: usize, field: &str) -> bool {
        let (system, mut is_index, mut is_uniform) = (self.system, true, true);
        for Sample { instance, .. } in &mut self.all {
            let mut values = IndexSet::new();
            for (configuration, index) in instance
                .configurations
                .iter()
                .flat_map(|w| (0..instance.size.groups[group]).map(move |i| (w, i)))
            {
                let constants =
                    &host_terms(system, group, &Term::int(index), &system.names.h.term())[0];
                let env = Env::default().with(&system.names.c, configuration.c.clone());
                let value =
                    instance.evaluator.value(&system.program.field(constants, field), &env).ok();
                is_index &= value == Some(Value::count(index));
                values.insert(value);
            }
            is_uniform &= values.len() <= 1;
        }
        is_index || is_uniform
    }
}

impl<'a> Sample<'a> {
    fn new(mut instance: HostInstance<'a>, random: &mut Rng) -> Result<Self> {
        let starts = instance.starts.clone();
        let mut search = Search::new(&mut instance, &starts)?;
        while search.len() < starts.len() + NEAREST_STATES
            && !search.is_complete()
            && search.found.is_none()
        {
            search.advance(&mut instance, 16)?;
        }
        let mut states: IndexSet<_> =
            (0..search.len()).map(|at| search.state(at).to_vec()).collect();
        for _ in 0..WALKS {
            let start = starts[random.usize(..starts.len())].clone();
            let mut walker =
                Walker::new(&instance, start, random.u32(1..=BOUND as u32 + 2), random);
            for _ in 0..12 + 6 * instance.hosts.len() {
                if walker.step(&mut instance, random)?.is_none() {
                    break;
                }
                states.insert(walker.state.clone());
            }
        }
        Ok(Self {
            instance,
            states: states.into_iter().collect(),
            valuations: Valuations::default(),
        })
    }
}
