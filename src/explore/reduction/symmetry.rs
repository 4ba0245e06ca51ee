//! Which members of an instance are interchangeable, and what a value is once two have changed places.

use super::sorts::{ITEM, KEY, Sort, Sorts};
use crate::lang::eval::{Env, Evaluator, Stuck, Value};
use crate::lang::resolve::TypeId;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap as HashMap};
use std::hash::BuildHasher;
use std::num::Wrapping;

/// Two members of one group, by their numbers among the members of all groups.
pub type Swap = (usize, usize);

/// Sets of members. Those in one block are interchangeable.
pub type Blocks = Vec<Vec<usize>>;

pub struct Symmetry<'a> {
    pub sorts: Sorts<'a>,
    /// The number of the first member of each group, and then that of all members.
    offsets: Vec<usize>,
    /// The group whose members the numbers of a sort name.
    of_sort: HashMap<Sort, usize>,
    of_type: HashMap<TypeId, usize>,
}

impl<'a> Symmetry<'a> {
    /// `naming` has, for each group, the sorts that may hold its names. If two groups share a sort,
    /// neither is renamed.
    pub fn new(
        sorts: Sorts<'a>,
        counts: &[usize],
        naming: Vec<IndexSet<Sort>>,
        of_type: HashMap<TypeId, usize>,
    ) -> Self {
        let (are_computed, mut of_sort, mut offsets) =
            (sorts.are_computed(), HashMap::default(), vec![0]);
        for (group, claimed) in naming.iter().enumerate() {
            let is_shared = naming.iter().filter(|other| !other.is_disjoint(claimed)).count() > 1;
            if !is_shared && claimed.first().is_some_and(|indices| !are_computed[*indices]) {
                of_sort.extend(
                    claimed.iter().filter(|sort| !are_computed[**sort]).map(|sort| (*sort, group)),
                );
            }
            offsets.push(offsets[group] + counts[group]);
        }
        Self { sorts, offsets, of_sort, of_type }
    }

    pub fn members(&self) -> usize {
        self.offsets[self.offsets.len() - 1]
    }

    fn member(&self, group: usize, index: i64) -> Option<usize> {
        let member = self.offsets[group].checked_add(usize::try_from(index).ok()?)?;
        (member < self.offsets[group + 1]).then_some(member)
    }

    fn group_of(&self, sort: Option<Sort>) -> Option<usize> {
        self.of_sort.get(&self.sorts.root(sort?)).copied()
    }

    /// The group of the member that `value` names, and that member.
    fn named(&self, value: &Value, sort: Option<Sort>) -> Option<(usize, usize)> {
        let (group, index) = match value {
            Value::Int(index) => (self.group_of(sort)?, *index),
            Value::Abstract(id, which) => (*self.of_type.get(id)?, i64::from(*which)),
            _ => return None,
        };
        Some((group, self.member(group, index)?))
    }

    fn part(&self, sort: Option<Sort>, name: &str) -> Option<Sort> {
        self.sorts.known_part(sort?, name)
    }

    /// `value` with the two members in each other's places. It must have [`Symmetry::roles`].
    pub fn swapped(&self, value: &Value, sort: Option<Sort>, swap @ (a, b): Swap) -> Value {
        let other = |member: usize| {
            if member == a {
                b
            } else if member == b {
                a
            } else {
                member
            }
        };
        let (keys, items) = (self.part(sort, KEY), self.part(sort, ITEM));
        let swapped_parts =
            |sort| value.parts().iter().map(|part| self.swapped(part, sort, swap)).collect();
        match (value, self.named(value, sort)) {
            (Value::Abstract(id, _), Some((group, member))) => {
                Value::Abstract(*id, (other(member) - self.offsets[group]) as u32)
            }
            (_, Some((group, member))) => Value::count(other(member) - self.offsets[group]),
            _ if sort.is_none() && self.of_type.is_empty() => value.clone(),
            (Value::Data(data), _) => {
                let fields = fields(&self.sorts, value, sort);
                let fields = fields.map(|(field, sort)| self.swapped(field, sort, swap));
                Value::data(data.id, data.variant, fields.collect())
            }
            (Value::Seq(_), _) => {
                let mut all: Vec<_> = swapped_parts(items);
                let first =
                    self.group_of(keys).map(|group| (self.offsets[group], self.offsets[group + 1]));
                if let Some((first, _)) =
                    first.filter(|range| (range.0..range.1).contains(&a) && !all.is_empty())
                {
                    all.swap(a - first, b - first);
                }
                Value::seq(all)
            }
            (Value::Set(_), _) => Value::set(swapped_parts(keys)),
            (Value::Multiset(_), _) => Value::multiset(swapped_parts(keys)),
            (Value::Map(entries), _) => {
                let entry = |(key, item): &(Value, Value)| {
                    (self.swapped(key, keys, swap), self.swapped(item, items, swap))
                };
                Value::map(entries.iter().map(entry).collect())
            }
            _ => value.clone(),
        }
    }

    /// For each member, a hash of the part that it plays in `value`, which is the state of `owner` if
    /// there is one. Renaming only permutes these. `None` if the value cannot be renamed.
    pub fn roles(&self, value: &Value, sort: Sort, owner: Option<usize>) -> Option<Vec<u64>> {
        let role = |member: usize| {
            let label =
                |named: usize| u64::from(named == member) + 2 * u64::from(Some(named) == owner);
            Some(hash((self.fingerprint(value, Some(sort), &label)?, owner == Some(member))))
        };
        (0..self.members()).map(role).collect()
    }

    fn fingerprint(
        &self,
        value: &Value,
        sort: Option<Sort>,
        label: &dyn Fn(usize) -> u64,
    ) -> Option<u64> {
        if let Some((group, member)) = self.named(value, sort) {
            return Some(hash((group, label(member))));
        }
        let (keys, items) = (self.part(sort, KEY), self.part(sort, ITEM));
        let of = |part: &Value, sort| self.fingerprint(part, sort, label);
        let sum = |all: &mut dyn Iterator<Item = Option<u64>>| {
            all.map(|part| part.map(|part| Wrapping(hash(part))))
                .sum::<Option<Wrapping<u64>>>()
                .map(|sum| sum.0)
        };
        match value {
            Value::Data(data) => fields(&self.sorts, value, sort)
                .try_fold(data.variant as u64, |all, (field, sort)| {
                    Some(hash((all, of(field, sort)?)))
                }),
            Value::Seq(all) => {
                let count = self
                    .group_of(keys)
                    .map_or(0, |group| self.offsets[group + 1] - self.offsets[group]);
                (all.is_empty() || all.len() >= count).then_some(())?;
                let entry =
                    |(at, item)| Some(hash((of(&Value::count(at), keys)?, of(item, items)?)));
                sum(&mut all.iter().enumerate().map(entry))
            }
            Value::Set(all) | Value::Multiset(all) => {
                sum(&mut all.iter().map(|member| of(member, keys)))
            }
            Value::Map(all) => sum(&mut all
                .iter()
                .map(|(key, item)| Some(hash((of(key, keys)?, of(item, items)?))))),
            Value::Function(_) | Value::Rest(_) => None,
            _ => Some(hash(value)),
        }
    }

    /// The members that neither `constants` nor a landmark tells apart. `envs` give values to the
    /// variables of the landmarks.
    pub fn blocks(
        &self,
        evaluator: &mut Evaluator,
        constants: &Value,
        sort: Sort,
        envs: &[Env],
    ) -> Blocks {
        let mut borders = IndexSet::<(usize, i64)>::new();
        for landmark in &self.sorts.landmarks {
            let Some(group) = self.group_of(Some(landmark.sort)) else { continue };
            let vars = landmark.term.free_vars();
            for env in envs.iter().filter(|env| vars.iter().all(|var| env.get(var).is_some())) {
                match evaluator.value(&landmark.term, env) {
                    Ok(Value::Int(at)) => borders.extend(
                        landmark.offsets.iter().map(|offset| (group, at.saturating_add(*offset))),
                    ),
                    Ok(Value::Big(_)) | Err(Stuck::Undefined(..)) => {}
                    _ => return Blocks::new(),
                }
            }
        }
        let given = Vec::from_iter(
            evaluator.given.values().filter(|value| !matches!(value, Value::Function(_))),
        );
        let can_be_renamed = |value: &Value, sort| self.fingerprint(value, sort, &|_| 0).is_some();
        if !can_be_renamed(constants, Some(sort))
            || !given.iter().all(|value| can_be_renamed(value, None))
        {
            return Blocks::new();
        }
        let mut blocks = Blocks::new();
        for group in IndexSet::<usize>::from_iter(
            self.of_sort.values().chain(self.of_type.values()).copied(),
        ) {
            let (first, earlier) = (self.offsets[group], blocks.len());
            for member in first..self.offsets[group + 1] {
                let is_alike = |block: &&mut Vec<usize>| {
                    let swap = (block[0], member);
                    let between = (block[0] - first) as i64 + 1..=(member - first) as i64;
                    !borders
                        .iter()
                        .any(|(border_group, at)| *border_group == group && between.contains(at))
                        && self.swapped(constants, Some(sort), swap) == *constants
                        && given.iter().all(|value| self.swapped(value, None, swap) == **value)
                };
                match blocks[earlier..].iter_mut().find(is_alike) {
                    Some(block) => block.push(member),
                    None => blocks.push(vec![member]),
                }
            }
        }
        blocks.retain(|block| block.len() > 1);
        blocks.sort();
        blocks
    }
}

fn hash(value: impl std::hash::Hash) -> u64 {
    let hash = FxBuildHasher.hash_one(value).wrapping_add(1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    hash ^ hash >> 29
}

fn fields<'v>(
    sorts: &'v Sorts,
    value: &'v Value,
    sort: Option<Sort>,
) -> impl Iterator<Item = (&'v Value, Option<Sort>)> {
    let declared = match value {
        Value::Data(data) => data.id.map(|id| &sorts.program[id].constructors[data.variant].fields),
        _ => None,
    };
    value.parts().iter().enumerate().map(move |(at, field)| {
        let part = |sort| match declared {
            Some(all) => sorts.known_part(sort, &all[at].name),
            None => sorts.known_part(sort, &at.to_string()),
        };
        (field, sort.and_then(part))
    })
}

/// The sort of the indices of `group`, and then those in which each of its items holds its own index.
pub fn naming_sorts(sorts: &mut Sorts, group: Sort, items: &[Value]) -> IndexSet<Sort> {
    fn holding(sorts: &Sorts, value: &Value, sort: Option<Sort>, index: usize) -> Vec<Sort> {
        match value {
            Value::Data(_) => fields(sorts, value, sort)
                .flat_map(|(field, sort)| holding(sorts, field, sort, index))
                .collect(),
            _ => Vec::from_iter(sort.filter(|_| *value == Value::count(index))),
        }
    }
    let (indices, item) = (sorts.part(group, KEY), sorts.known_part(group, ITEM));
    let mut per_item = items.iter().enumerate().map(|(at, value)| holding(sorts, value, item, at));
    let mut common = per_item.next().filter(|_| items.len() > 1).unwrap_or_default();
    per_item.for_each(|holders| common.retain(|sort| holders.contains(sort)));
    [sorts.root(indices)].into_iter().chain(common).collect()
}

/// Calls `swap` until the members of each block are in the order of their signatures.
pub fn sort_members<E>(
    blocks: &Blocks,
    signatures: &mut [u64],
    mut swap: impl FnMut(Swap) -> Result<(), E>,
) -> Result<(), E> {
    for block in blocks {
        for (at, &member) in block.iter().enumerate() {
            let least = block[at..].iter().copied().min_by_key(|other| signatures[*other]);
            if let Some(least) = least.filter(|least| *least != member) {
                signatures.swap(member, least);
                swap((member, least))?;
            }
        }
    }
    Ok(())
}
