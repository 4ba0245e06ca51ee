//! The finite instances on which candidates are tried, and reachable states of each.

use super::rows::Rows;
use super::shapes::{Shaper, host_terms};
use super::sorts::Sorts;
use crate::diagnostic::Result;
use crate::eval::{Env, Value};
use crate::explore::{Instance, Options, Search, Size, Sizes, Walker};
use crate::resolve::Term;
use crate::system::Rules;
use fastrand::Rng;
use indexmap::IndexSet;

const BOUND: usize = 2;
const MOST_HOSTS: usize = 7;
const LARGEST_GROUP: usize = 5;
const MOST_INSTANCES: usize = 7;
const NEAREST_STATES: usize = 300;
const WALKS: usize = 60;

pub struct Bench<'a> {
    pub instance: Instance<'a>,
    pub samples: Vec<Vec<u32>>,
    pub rows: Rows,
}

pub struct Lab<'a> {
    pub rules: &'a Rules<'a>,
    pub benches: Vec<Bench<'a>>,
    is_single: Vec<bool>,
}

impl<'a> Lab<'a> {
    pub fn new(rules: &'a Rules<'a>, options: &Options, random: &mut Rng) -> Result<Self> {
        let options = Options { bound: Some(BOUND), groups: options.groups.clone(), ..*options };
        let mut valid = Vec::new();
        let is_small = |size: &Size| {
            size.groups.iter().sum::<usize>() <= MOST_HOSTS
                && size.groups.iter().all(|n| *n <= LARGEST_GROUP)
        };
        for size in Sizes::new(&options).take(400) {
            if is_small(&size) || valid.is_empty() {
                valid.extend(
                    Some(Instance::new(rules, &size, options.seed)?)
                        .filter(|made| !made.starts.is_empty()),
                );
            }
        }
        let groups = 0..rules.protocol.groups.len();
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
            let made = Instance::new(rules, &size, options.seed)
                .ok()
                .filter(|made| !made.starts.is_empty());
            is_single[group] &= made.is_none();
            empty.extend(made);
        }
        let stride = valid.len().div_ceil(MOST_INSTANCES).max(1);
        let chosen =
            valid.into_iter().enumerate().filter(|(at, _)| at % stride == 0).map(|(_, made)| made);
        let benches = chosen.chain(empty).map(|instance| Bench::new(instance, random));
        Ok(Self { rules, benches: benches.collect::<Result<_>>()?, is_single })
    }

    pub fn shaper(&mut self) -> Shaper<'a> {
        let (rules, mut structural) = (self.rules, IndexSet::new());
        for (index, group) in rules.protocol.groups.iter().enumerate() {
            for field in group.host.constants.iter().flat_map(|c| rules.program.fields(&c.ty, 0)) {
                if rules.program.is_integer(&field.ty) && self.is_structural(index, &field.name) {
                    structural.insert((index, field.name));
                }
            }
        }
        Shaper { rules, sorts: Sorts::new(rules), is_single: self.is_single.clone(), structural }
    }

    /// Whether a field of a host's constants is its index, or is settled by the sizes.
    fn is_structural(&mut self, group: usize, field: &str) -> bool {
        let (rules, mut is_index, mut is_uniform) = (self.rules, true, true);
        for Bench { instance, .. } in &mut self.benches {
            let mut values = IndexSet::new();
            for (world, index) in instance
                .worlds
                .iter()
                .flat_map(|w| (0..instance.size.groups[group]).map(move |i| (w, i)))
            {
                let constants =
                    &host_terms(rules, group, &Term::int(index), &rules.names.h.term())[0];
                let env = Env::default().with(&rules.names.c, world.c.clone());
                let value =
                    instance.machine.value(&rules.program.field(constants, field), &env).ok();
                is_index &= value == Some(Value::count(index));
                values.insert(value);
            }
            is_uniform &= values.len() <= 1;
        }
        is_index || is_uniform
    }
}

impl<'a> Bench<'a> {
    fn new(mut instance: Instance<'a>, random: &mut Rng) -> Result<Self> {
        let starts = instance.starts.clone();
        let mut search = Search::new(&mut instance, &starts)?;
        while search.len() < starts.len() + NEAREST_STATES
            && !search.is_complete()
            && search.found.is_none()
        {
            search.advance(&mut instance, 16)?;
        }
        let mut samples: IndexSet<_> =
            (0..search.len()).map(|at| search.state(at).to_vec()).collect();
        for _ in 0..WALKS {
            let start = starts[random.usize(..starts.len())].clone();
            let mut walker =
                Walker::new(&instance, start, random.u32(1..=BOUND as u32 + 2), random);
            for _ in 0..12 + 6 * instance.hosts.len() {
                if walker.step(&mut instance, random)?.is_none() {
                    break;
                }
                samples.insert(walker.state.clone());
            }
        }
        Ok(Self { instance, samples: samples.into_iter().collect(), rows: Rows::default() })
    }
}
