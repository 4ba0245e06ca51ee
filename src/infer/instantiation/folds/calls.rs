//! Chooses the calls of lemmas about folds that bear on the terms of an obligation.

use super::{Applied, Call, FoldLemma};
use crate::infer::instantiation::term_pool::TermPool;
use crate::infer::instantiation::tuning::KEYS_OF_A_FOLD;
use crate::lang::resolve::{Binary, Collection, Fold, Op, Taking, Term, Type};
use crate::model::system::TransitionSystem;
use indexmap::IndexMap;
use itertools::Itertools;
use std::sync::Arc;

/// The kinds of call, from the one that is needed most often.
#[derive(Default)]
struct Kinds {
    updates: Vec<Call>,
    changes: Vec<Call>,
    /// The counts of the variants of one collection's items add up to its size.
    partitions: Vec<Call>,
    removals: Vec<Call>,
    /// A sum that is not 0 has a weight that is not.
    signs: Vec<Call>,
    differences: Vec<Call>,
    /// One sum against another, and the lemmas above for what a removal leaves.
    rare: Vec<Call>,
}

/// Each kind is tried only when those before it have nothing new. `is_first` says that the obligation is about `Init`.
pub fn calls(system: &TransitionSystem, pool: &mut TermPool, is_first: bool) -> [Vec<Call>; 7] {
    let (program, recursive, mut found) =
        (system.program, pool.recursive_calls.clone(), Kinds::default());
    let (mut chains, mut sums) = (Vec::new(), IndexMap::<_, Vec<_>>::new());
    for (call, (fold, mut all)) in
        recursive.iter().filter_map(|call| Some((call, Applied::of_call(program, call)?)))
    {
        let is_sum = program.is_integer(&call.ty);
        let depth = if pool.built.contains(&all) { 0 } else { depth_of(&all) };
        let built = pool.built.iter().filter(|built| program.same_type(&built.ty, &all.ty));
        let updates = Vec::from_iter(built.filter_map(|built| of_built(&fold, built, is_sum)));
        let is_built = updates.iter().any(|call| !matches!(call.lemma, FoldLemma::Cut(_)));
        found.updates.extend(updates);
        if is_sum && depth < 2 {
            let (keys, later) = (keys_of(&fold, &all, pool), system.primed(&all));
            let is_framed =
                depth == 0 && !is_built && later != all && recursive.contains(&fold.of(&later));
            if is_framed && !fold.is_over(Collection::Multiset) {
                let chosen = keys.iter().filter(|key| key.as_int().is_none() || keys.len() == 1);
                found
                    .changes
                    .extend(chosen.map(|key| fold.call(FoldLemma::Change, &[&all, &later, key])));
            }
            let removals = keys.iter().map(|key| fold.call(FoldLemma::Removal, &[&all, key]));
            let positive = excess(&all, [&[Some(&fold)], &[]]);
            let signs = [positive]
                .into_iter()
                .chain((call.ty != Type::NAT).then(|| excess(&all, [&[], &[Some(&fold)]])));
            if depth == 0 {
                found.removals.extend(removals);
                found.signs.extend(signs);
                sums.entry((all.clone(), fold.fold.taking)).or_default().push(fold.clone());
            } else {
                found
                    .rare
                    .extend(signs.chain(removals.filter(|_| fold.fold.taking == Taking::Any)));
            }
        }
        let mut chain = vec![fold];
        while let Some((inner, rest)) = Applied::of_call(program, &all) {
            chain.insert(0, inner);
            all = rest;
        }
        chains.extend(
            (chain[0].is_over(Collection::Seq) && !(is_sum && depth_of(&all) > 0))
                .then_some((call, chain, all)),
        );
    }
    for ((all, _), folds) in &sums {
        for tested in folds.iter().filter_map(subject).unique() {
            let counts = &Vec::from_iter(
                folds.iter().filter(|fold| subject(fold).as_ref() == Some(&tested)).map(Some),
            );
            // Only an initial state says of all items at once that they count.
            let kind =
                if counts.len() > 1 || is_first { &mut found.partitions } else { &mut found.rare };
            kind.extend([excess(all, [counts, &[None]]), excess(all, [&[None], counts])]);
        }
        let pairs = folds.iter().permutations(2).take(KEYS_OF_A_FOLD + 1);
        found.rare.extend(pairs.map(|pair| excess(all, [&[Some(pair[0])], &[Some(pair[1])]])));
    }
    for (at, (b, second, t)) in chains.iter().enumerate() {
        for (_, first, s) in chains[..at].iter().filter(|(a, ..)| program.same_type(&a.ty, &b.ty)) {
            let others = first.iter().chain(second).flat_map(|fold| fold.others.clone());
            let instances = [first, second]
                .map(|chain| chain.iter().map(|fold| fold.instance.clone()).collect());
            let args = [s.clone(), t.clone()].into_iter().chain(others).collect();
            found.differences.push(Call { lemma: FoldLemma::Difference(instances), args });
        }
    }
    let Kinds { updates, changes, partitions, removals, signs, differences, rare } = found;
    [updates, changes, partitions, removals, signs, differences, rare]
}

fn excess(all: &Term, sides: [&[Option<&Applied>]; 2]) -> Call {
    let others = sides.iter().copied().flatten().flatten().flat_map(|fold| fold.others.clone());
    let instances =
        sides.map(|side| side.iter().map(|fold| fold.map(|fold| fold.instance.clone())).collect());
    Call {
        lemma: FoldLemma::Excess(instances),
        args: [all.clone()].into_iter().chain(others).collect(),
    }
}

/// If the fold counts items, the fields that lead to what it tests of each. `item.phase.Idle?` gives `phase`.
fn subject(fold: &Applied) -> Option<Vec<Arc<str>>> {
    let Fold { weight, item, key, .. } = fold.fold;
    let is_count = weight.op == Op::Cases
        && weight.arms().all(|(_, value)| [0, 1].map(Term::int).contains(value));
    let tested = weight
        .args
        .first()
        .filter(|_| is_count)?
        .find(&mut |part| part.path_from(item).or(part.path_from(key)).is_some())?;
    tested.path_from(item).or(tested.path_from(key))
}

/// How often something was taken out of a collection to give `piece`.
fn depth_of(piece: &Term) -> usize {
    match piece.op {
        Op::Slice { .. } | Op::Binary(Binary::Sub) => 1 + depth_of(&piece.args[0]),
        _ => 0,
    }
}

/// The lemma that says what the fold gives for a collection that is `built` from another.
fn of_built(fold: &Applied, built: &Term, is_sum: bool) -> Option<Call> {
    let (is_seq, args) = (fold.is_over(Collection::Seq), &built.args);
    let only = || match (&args[1].op, &args[1].args[..]) {
        (Op::Display(Collection::Set | Collection::Multiset), [only]) => Some(only),
        _ => None,
    };
    Some(match built.op {
        Op::Binary(Binary::Add) if is_seq => {
            fold.call(FoldLemma::Concatenation, &[&args[0], &args[1]])
        }
        _ if !is_sum => return None,
        Op::Store if !fold.is_over(Collection::Multiset) => {
            fold.call(FoldLemma::Update, &[&args[0], &args[1], &args[2]])
        }
        Op::Binary(Binary::Add) => fold.call(FoldLemma::Insertion, &[&args[0], only()?]),
        Op::Binary(Binary::Sub) => fold.call(FoldLemma::Removal, &[&args[0], only()?]),
        // The fold's own definition says what it gives for `s[1..]`.
        Op::Slice { .. }
            if args.len() == 2 && *built != fold.program.split(&args[0], fold.fold.taking).1 =>
        {
            fold.call(FoldLemma::Cut, &[&args[0], &args[1]])
        }
        _ => return None,
    })
}

/// The terms that may be indices, keys or members of `all`.
fn keys_of(fold: &Applied, all: &Term, pool: &mut TermPool) -> Vec<Term> {
    let class = pool.classes.of_keys(&fold.program.unfold(all).unwrap_or(all.clone()));
    let mut keys = pool.terms_like(&fold.key("").ty, class);
    if fold.is_over(Collection::Seq) {
        // A bare variable is likely the host that acts, or one that a lemma is about.
        keys.retain(|key| key.as_int().is_none() && !key.any(|part| part.op == Op::Size));
        keys.truncate(KEYS_OF_A_FOLD - 1);
        keys.push(Term::int(0));
    }
    keys.truncate(KEYS_OF_A_FOLD);
    keys
}
