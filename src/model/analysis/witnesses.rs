//! Groups a host's variables into shards, by the branches that write them, and describes each shard.

use crate::lang::logic;
use crate::lang::resolve::{Binary, Collection, Head, Program, Term, Type, Var};
use crate::model::protocol::{Branch, Group, Leaf};
use indexmap::{IndexMap, IndexSet};

/// A witness is a property of one host's state that only certain steps can bring about.
pub struct Witness {
    pub kind: WitnessKind,
    pub leaves: Vec<usize>,
    /// These branches give it its long name and the shape of its lemma.
    pub writers: Vec<usize>,
    /// These are the writers that can make it true.
    pub causes: Vec<usize>,
    pub args: Vec<Var>,
    /// These conjuncts say that `args` describe the state `v`.
    pub description: Vec<Term>,
    /// This is set if the lemma's proof needs `Init`.
    pub leans_on_init: bool,
}

pub enum WitnessKind {
    /// It covers all the variables that exactly the same branches write.
    Shard,
    /// It covers one collection of a larger shard.
    Refined,
    /// It is a Kondo hint, which yields the invariant `validity`.
    Trigger { name: String, validity: String },
    Epoch {
        epoch: usize,
        /// These conditions on `args` rule out the values that a change of epoch resets to.
        exclusions: Vec<Term>,
        /// These leaves cannot change while the witness stays true.
        frozen: Vec<usize>,
    },
}

/// Gives, for each leaf, the branches that write it.
pub fn writers(group: &Group) -> Vec<Vec<usize>> {
    let mut writers = vec![Vec::new(); group.leaves.len()];
    for (index, branch) in group.branches.iter().enumerate() {
        branch.written().for_each(|leaf| writers[leaf].push(index));
    }
    writers
}

/// Groups the leaves by their writers. Each shard lists them as its first writer updates them.
pub fn shards(group: &Group, writers: &[Vec<usize>]) -> Vec<(Vec<usize>, Vec<usize>)> {
    let mut shards: IndexMap<&[usize], Vec<usize>> = IndexMap::new();
    for (leaf, branches) in writers.iter().enumerate().filter(|(_, branches)| !branches.is_empty())
    {
        shards.entry(branches).or_default().push(leaf);
    }
    let arrange = |(branches, mut leaves): (&[usize], Vec<usize>)| {
        let branches = in_naming_order(group, branches);
        leaves.sort_by_key(|leaf| group.branches[branches[0]].writes.get_index_of(leaf));
        (leaves, branches)
    };
    shards.into_iter().map(arrange).collect()
}

/// Sorts branches as in the source, but moves the receivers of one variant up to the first of them.
pub fn in_naming_order(group: &Group, branches: &[usize]) -> Vec<usize> {
    let mut sorted = branches.to_vec();
    sorted.sort_by_key(|&branch| group.steps[group.branches[branch].step].whole.span);
    let mut places = IndexSet::new();
    let mut place = |index: usize| match &group.branches[index] {
        Branch { recv: crate::model::protocol::Use::Always, received, .. }
            if received.len() == 1 =>
        {
            places.insert_full(Ok(received[0])).0
        }
        branch => places.insert_full(Err(group.steps[branch.step].whole.index)).0,
    };
    let mut placed: Vec<_> = sorted.into_iter().map(|branch| (place(branch), branch)).collect();
    placed.sort_by_key(|(place, _)| *place);
    placed.into_iter().map(|(_, branch)| branch).collect()
}

pub fn of_shards(program: &Program, group: &Group, writers: &[Vec<usize>]) -> Vec<Witness> {
    of_each(program, group, shards(group, writers))
}

/// The fields of one variant form shards among themselves.
pub fn in_variants(program: &Program, group: &Group, writers: &[Vec<usize>]) -> Vec<Witness> {
    let mut shards = IndexMap::<_, Vec<usize>>::new();
    for (leaf, branches) in writers.iter().enumerate().filter(|(_, branches)| !branches.is_empty())
    {
        let Leaf { path, within: Some(test), .. } = &group.leaves[leaf] else { continue };
        shards.entry((&path[..path.len() - 1], test, branches)).or_default().push(leaf);
    }
    let shards = shards.into_iter().map(|(key, leaves)| (leaves, in_naming_order(group, key.2)));
    of_each(program, group, shards.collect())
}

fn of_each(
    program: &Program,
    group: &Group,
    shards: Vec<(Vec<usize>, Vec<usize>)>,
) -> Vec<Witness> {
    let mut witnesses = Vec::new();
    for (leaves, branches) in shards {
        witnesses.push(witness(program, group, WitnessKind::Shard, &leaves, &branches));
        for &leaf in leaves.iter().filter(|_| leaves.len() > 1) {
            if is_collection(program, &group.leaves[leaf].ty) {
                witnesses.push(witness(program, group, WitnessKind::Refined, &[leaf], &branches));
            }
        }
    }
    witnesses
}

fn witness(
    program: &Program,
    group: &Group,
    kind: WitnessKind,
    leaves: &[usize],
    writers: &[usize],
) -> Witness {
    let (args, description) = describe(program, group, leaves);
    let described = program.and(description.iter().cloned());
    let possible = |index: usize, also: &Term| {
        let branch = &group.branches[index];
        let differs = |&leaf: &usize| group.changes(program, branch, leaf);
        let claim = [
            group.advance(program, branch, &described),
            program.or(leaves.iter().map(differs)),
            also.clone(),
        ];
        !logic::refutes(program, &group.facts(branch), &program.and(claim))
    };
    let mut causes: Vec<_> = writers
        .iter()
        .copied()
        .filter(|&branch| writers.len() == 1 || possible(branch, &Term::bool(true)))
        .collect();
    // If the description is false at the start, only the steps that can turn it from false to true
    // are causes. That drops a step that only removes elements from a set that starts empty.
    let mut leans_on_init = false;
    if causes.len() > 1 && logic::refutes(program, &group.initially, &described) {
        let before = causes.len();
        causes.retain(|&branch| possible(branch, &program.not(&described)));
        leans_on_init = causes.len() < before;
    }
    if causes.is_empty() {
        causes = writers.to_vec();
    }
    Witness {
        kind,
        leaves: leaves.to_vec(),
        writers: writers.to_vec(),
        causes,
        args,
        description,
        leans_on_init,
    }
}

/// Gives the collection that a witness looks into. A subset type is taken as one value.
fn contents(program: &Program, value: &Term) -> Option<(Collection, Term)> {
    match program.unalias(&value.ty).head {
        Head::Collection(collection) => Some((collection, value.clone())),
        Head::Named(id)
            if &*program[id].name == "MonotonicSet" && program.record(&value.ty).is_some() =>
        {
            match &program.fields(&value.ty, 0)[..] {
                [only] => contents(program, &program.field(value, &only.name)),
                _ => None,
            }
        }
        _ => None,
    }
}

pub fn is_collection(program: &Program, ty: &Type) -> bool {
    contents(program, &Var::new("value", ty.clone()).term()).is_some()
}

/// Gives the arguments of a witness for these leaves, and the conditions that tie them to `v`.
pub fn describe(program: &Program, group: &Group, leaves: &[usize]) -> (Vec<Var>, Vec<Term>) {
    let (mut args, mut conditions) = (Vec::new(), group.leaves[leaves[0]].exists().conjuncts());
    for &leaf in leaves {
        let name = group.leaves[leaf]
            .path
            .last()
            .filter(|name| !name.starts_with('#'))
            .map_or("state", |name| name);
        let mut argument = |name: &str, ty: Type| {
            let arg = Var::new(name, ty);
            args.push(arg.clone());
            arg.term()
        };
        let mut value = group.before(program, leaf);
        let mut value_name = name;
        loop {
            let Some((kind, collection)) = contents(program, &value) else {
                conditions.push(program.equal(&value, &argument(value_name, value.ty.clone())));
                break;
            };
            let key = match kind {
                Collection::Seq => argument("index", Type::INT),
                _ => argument(
                    if kind.is_map() { "key" } else { "element" },
                    program.base(&collection.ty).arg(0),
                ),
            };
            if kind == Collection::Seq {
                conditions.push(program.relate(&Term::int(0), Binary::Le, &key));
                conditions.push(program.relate(&key, Binary::Lt, &program.size(&collection)));
            } else {
                conditions.push(program.relate(&key, Binary::In, &collection));
            }
            if kind != Collection::Seq && !kind.is_map() {
                break;
            }
            (value, value_name) = (program.index(&collection, &key), "value");
        }
    }
    (args, conditions)
}
