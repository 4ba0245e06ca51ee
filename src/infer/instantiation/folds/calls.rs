//! Chooses the calls of lemmas about folds that bear on the terms of an obligation.

use super::{Applied, Call, FoldLemma};
use crate::infer::instantiation::term_pool::TermPool;
use crate::infer::instantiation::tuning::KEYS_OF_A_FOLD;
use crate::lang::resolve::{Binary, Collection, Op, Taking, Term, Type};
use crate::model::system::TransitionSystem;

/// The kinds of call, from the one that is needed most often.
#[derive(Default)]
struct Kinds {
    updates: Vec<Call>,
    changes: Vec<Call>,
    removals: Vec<Call>,
    outliers: Vec<Call>,
    differences: Vec<Call>,
    /// The last two again, for what a removal leaves.
    of_pieces: Vec<Call>,
}

/// Each kind is tried only when those before it have nothing new. `is_first` says that the obligation is about `Init`.
pub fn calls(system: &TransitionSystem, pool: &mut TermPool, is_first: bool) -> [Vec<Call>; 6] {
    let (program, recursive, mut found) =
        (system.program, pool.recursive_calls.clone(), Kinds::default());
    let mut chains = Vec::new();
    for (call, (fold, mut all)) in
        recursive.iter().filter_map(|call| Some((call, Applied::of_call(program, call)?)))
    {
        let (is_sum, depth) = (program.is_integer(&call.ty), depth_of(&all));
        let built = pool.built.iter().filter(|built| program.same_type(&built.ty, &all.ty));
        let updates = Vec::from_iter(built.filter_map(|built| of_built(&fold, built, is_sum)));
        let is_stored = updates.iter().any(|call| matches!(call.lemma, FoldLemma::Update(_)));
        found.updates.extend(updates);
        if is_sum && depth < 2 {
            let (keys, later) = (keys_of(&fold, &all, pool), system.primed(&all));
            let is_framed =
                depth == 0 && !is_stored && later != all && recursive.contains(&fold.of(&later));
            if is_framed && (fold.is_over(Collection::Seq) || fold.is_over(Collection::Map)) {
                let chosen = keys.iter().filter(|key| key.as_int().is_none() || keys.len() == 1);
                found
                    .changes
                    .extend(chosen.map(|key| fold.call(FoldLemma::Change, &[&all, &later, key])));
            }
            let removals = keys.iter().map(|key| fold.call(FoldLemma::Removal, &[&all, key]));
            if depth == 0 {
                found.removals.extend(removals);
                found.outliers.extend(outliers(&fold, &all, &call.ty, is_first));
            } else {
                found.of_pieces.extend(outliers(&fold, &all, &call.ty, false));
                found.of_pieces.extend(removals.filter(|_| fold.fold.taking == Taking::Any));
            }
        }
        let mut chain = vec![fold];
        while let Some((inner, rest)) = Applied::of_call(program, &all) {
            chain.insert(0, inner);
            all = rest;
        }
        chains.extend(
            (chain[0].is_over(Collection::Seq) && !(is_sum && depth > 0))
                .then_some((call, chain, all)),
        );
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
    let Kinds { updates, changes, removals, outliers, differences, of_pieces } = found;
    [updates, changes, removals, outliers, differences, of_pieces]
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

/// Only an initial state says of all items at once that they count.
fn outliers(fold: &Applied, all: &Term, result: &Type, is_first: bool) -> Vec<Call> {
    let weight = &fold.fold.weight;
    let is_count = is_first
        && weight.op == Op::Cases
        && weight.arms().all(|(_, value)| [0, 1].map(Term::int).contains(value));
    let kinds = [
        (0, true, true),
        (0, false, *result != Type::NAT),
        (1, false, is_count),
        (1, true, is_count),
    ];
    let call =
        |(unit, is_above, _)| fold.call(|fold| FoldLemma::Outlier { fold, unit, is_above }, &[all]);
    kinds.into_iter().filter(|(.., applies)| *applies).map(call).collect()
}
