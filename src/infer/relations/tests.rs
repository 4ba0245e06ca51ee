//! The strategies on their own, with a judge that passes every draft, and the graph against enumeration.

use super::candidates::{Candidate, Conclusion, FIRST_INNER, Literal};
use super::diagram::Diagram;
use super::implication_graph::Walk;
use super::problem::Problem;
use super::samples::{LaneSamples, State};
use super::start::race;
use super::tuning::*;
use crate::infer::engine::{Induction, Judgement, Policy, Race, Samples, StopReason};
use crate::infer::lemmas::digests::Digest;
use crate::infer::lemmas::first::{context, first_lemmas};
use crate::infer::lemmas::{Lemma, Origin, Step};
use crate::lang::eval::show_term;
use crate::lang::resolve::Program;
use crate::model::system::Projection;
use crate::solve::first_order::tests::{no_deadline, system_of};
use crate::solve::first_order::{Formula, Quantifier, tuples};
use itertools::Itertools;

const POLICIES: [Policy; 3] = [Policy::Lightest, Policy::UniversalFirst, Policy::Greedy];
const COMMITTEES: &str = include_str!("../../../tests/fixtures/first-order/committees.dfy");

fn with_problem<T>(text: &str, test: impl FnOnce(&mut Problem) -> T) -> T {
    let program = Program::from_text(text);
    let (machine, system) = system_of(&program);
    let (projection, context) =
        (Projection::of_machine(&system, &machine), context(&system).unwrap());
    let lemmas =
        first_lemmas(&system, &context, &[], Vec::new(), None, &mut |_, _, _| true).unwrap();
    test(&mut Problem::new(&system, &projection, lemmas, &[]).unwrap())
}

/// The first lemmas that are submitted, each with its digest.
fn first_draft(problem: &Problem, policies: &[Policy], seed: u64) -> Option<Vec<(String, Digest)>> {
    let (program, mut draft) = (problem.system.program, None);
    let shown = |lemma: &Lemma| Some((show_term(program, &lemma.matrix), lemma.digest.clone()?));
    let reports = race(problem, &[], policies.into(), seed, &no_deadline(), &mut |inductive| {
        draft =
            Some(inductive.kept.iter().filter_map(|at| shown(&inductive.lemmas[*at])).collect());
        Ok(Judgement::Stop(StopReason::Accepted))
    });
    let winners =
        reports.unwrap().into_iter().filter(|report| report.stopped == StopReason::Accepted);
    assert_eq!(winners.count(), usize::from(draft.is_some()));
    draft
}

#[test]
fn each_policy_finds_the_existential_that_a_quorum_needs() {
    for policy in POLICIES {
        let draft = with_problem(COMMITTEES, |problem| first_draft(problem, &[policy], 0)).unwrap();
        assert!(draft.iter().any(|(shown, _)| shown.contains("exists")));
    }
}

#[test]
fn universal_first_adds_one_existential_to_a_universal_core() {
    let draft =
        with_problem(COMMITTEES, |problem| first_draft(problem, &[Policy::UniversalFirst], 0));
    let (universal, existential): (Vec<_>, Vec<_>) =
        draft.unwrap().into_iter().partition(|(_, digest)| digest.prefix.is_empty());
    assert!(!universal.is_empty() && existential.len() == 1);
}

#[test]
fn a_race_ends_the_same_way_each_time() {
    let shown = || {
        let draft = with_problem(COMMITTEES, |problem| first_draft(problem, &POLICIES, 3)).unwrap();
        Vec::from_iter(draft.into_iter().map(|(shown, _)| shown))
    };
    let first = shown();
    (0..3).for_each(|_| assert_eq!(shown(), first));
}

#[test]
fn a_sort_that_an_axiom_bounds_is_still_sampled() {
    let bounded = COMMITTEES.replace(
        "&& v.signed == iset{}",
        "&& v.signed == iset{} && forall a: Committee, b: Committee :: a == b",
    );
    with_problem(&bounded, |problem| {
        let deadline = no_deadline();
        let (race, least) = (Race::new(1, 1, &deadline), problem.least_sizes(&deadline).unwrap());
        let clock = race.clock(0);
        let samples = LaneSamples::new(problem, &least, 0, &clock, &deadline);
        assert!(
            samples.pools.len() > 1 && samples.pools.values().all(|pool| pool.blocks().count() > 0)
        );
    });
}

#[test]
fn a_wrong_protocol_has_no_draft() {
    let wrong = COMMITTEES.replace("forall other: Draft :: (m, other) !in v.approved", "true");
    assert!(with_problem(&wrong, |problem| first_draft(problem, &POLICIES, 0)).is_none());
}

#[test]
fn a_digest_gives_its_candidate_back_and_a_damaged_one_gives_none() {
    with_problem(COMMITTEES, |problem| {
        let (shown, digests): (Vec<_>, Vec<_>) =
            first_draft(problem, &[Policy::Lightest], 0).unwrap().into_iter().unzip();
        let lines = Digest::lines(digests.iter()).join("\n");
        let recall = |lines: &str| {
            Vec::from_iter(Digest::all_in(lines).iter().filter_map(|digest| problem.recall(digest)))
        };
        let recalled = recall(&lines);
        assert_eq!(
            Vec::from_iter(recalled.iter().map(|candidate| show_term(
                problem.system.program,
                &problem.lemma(candidate).unwrap().matrix
            ))),
            shown
        );
        assert!(recall(&lines.replace(':', ":z")).is_empty());
    });
}

/// Each list of up to `most` of `items`, in their order.
fn subsets<T: Clone>(items: &[T], most: usize) -> Vec<Vec<T>> {
    (0..=most).flat_map(|length| items.iter().cloned().combinations(length)).collect()
}

/// It is worked out anew from the candidate alone, for one with at most one `exists` over a conjunction.
fn weight(problem: &Problem, candidate: &Candidate) -> u32 {
    let base = |literal: &Literal| problem.predicates[literal.predicate].weight;
    let sign = |literal: &Literal| {
        WEIGHT_OF_A_NEGATION
            * u32::from(literal.is_negated && problem.predicates[literal.predicate].is_mutable)
    };
    let inner = candidate.conclusion.iter().map(|conclusion| {
        WEIGHTS_OF_PREFIXES[0]
            + conclusion.literals.iter().map(|literal| base(literal) - 1).sum::<u32>()
    });
    let lengths = WEIGHTS_OF_LENGTHS.iter().skip(inner.len()).take(candidate.premises.len());
    WEIGHT_OF_A_VARIABLE * candidate.sorts.len() as u32
        + candidate
            .premises
            .iter()
            .map(|premise| base(premise) + sign(premise))
            .chain(inner)
            .chain(lengths.copied())
            .sum::<u32>()
}

/// Every candidate over the elements of the diagram with up to three premises, and with no conclusion or with
/// an `exists` over up to two literals.
fn enumerate(problem: &Problem, diagram: &Diagram, budget: u32) -> Vec<Candidate> {
    let mut conclusions = vec![None];
    for sort in indexmap::IndexSet::<_>::from_iter(diagram.sorts.iter().copied()) {
        let sort_of = |at: usize| diagram.sorts.get(at).copied().unwrap_or(sort);
        let mut literals = Vec::new();
        for (predicate, definition) in
            problem.predicates.iter().enumerate().filter(|(_, definition)| !definition.is_equality)
        {
            for row in tuples(&vec![diagram.sorts.len() + 1; definition.sorts.len()]) {
                let variables = Vec::from_iter(
                    row.iter().map(|at| if *at < diagram.sorts.len() { *at } else { FIRST_INNER }),
                );
                if variables.contains(&FIRST_INNER)
                    && row.iter().map(|at| sort_of(*at)).eq(definition.sorts.iter().copied())
                {
                    literals.extend([false, true].map(|is_negated| Literal {
                        predicate,
                        variables: variables.clone(),
                        is_negated,
                    }));
                }
            }
        }
        let guarded = subsets(&literals, 2)
            .into_iter()
            .filter(|subset| subset.iter().any(|literal| !literal.is_negated));
        conclusions.extend(guarded.map(|literals| {
            Some(Conclusion {
                prefix: vec![(Quantifier::Exists, sort)],
                is_conjunction: true,
                literals,
            })
        }));
    }
    let premises =
        subsets(&Vec::from_iter(diagram.literals.iter().map(|literal| literal.item.clone())), 3);
    let all = conclusions.iter().flat_map(|conclusion| {
        let premises = premises.iter().filter(|subset| conclusion.is_none() || subset.len() < 3);
        premises.map(|subset| {
            Candidate {
                sorts: diagram.sorts.clone(),
                premises: subset.clone(),
                conclusion: conclusion.clone(),
            }
            .compacted()
        })
    });
    all.filter(|candidate| weight(problem, candidate) <= budget).collect()
}

/// A state that meets the axioms, with random rows in each relation that steps change.
fn random_state(problem: &Problem, random: &mut fastrand::Rng) -> State {
    let deadline = no_deadline();
    let Induction::Broken(cti) = problem.instances(2, &deadline).check(
        (Origin::Property, &Formula::constant(false)),
        Step::Init,
        &[],
        &[],
        1,
    ) else {
        panic!()
    };
    let sizes = Vec::from_iter(cti.before.sizes.iter().map(|least| random.usize(*least..=2)));
    let instance = crate::solve::first_order::Instance::new(&problem.signature, &sizes);
    let mut cells = vec![true; instance.cells.len()];
    for (at, _) in
        problem.signature.symbols.iter().enumerate().filter(|(_, symbol)| symbol.is_mutable())
    {
        cells[instance.cells_of(at)].fill_with(|| random.bool());
    }
    State { sizes, cells }
}

#[test]
fn the_walk_finds_as_light_a_candidate_as_plain_enumeration() {
    const BUDGET: u32 = 20;
    with_problem(COMMITTEES, |problem| {
        let (deadline, mut random, problem) =
            (no_deadline(), fastrand::Rng::with_seed(0), &*problem);
        let (race, least) = (Race::new(1, 1, &deadline), problem.least_sizes(&deadline).unwrap());
        let clock = race.clock(0);
        let mut samples = LaneSamples::new(problem, &least, 0, &clock, &deadline);
        let mut kinds = indexmap::IndexSet::new();
        for _ in 0..40 {
            let state = random_state(problem, &mut random);
            let ((pool, atoms), weights) = (
                samples.atoms_of(&state),
                problem.predicates.iter().map(|predicate| predicate.weight),
            );
            let diagram =
                Diagram::new(&problem.predicates, weights.collect(), &state.sizes, atoms).unwrap();
            let mut all = enumerate(problem, &diagram, BUDGET);
            all.sort_by_key(|candidate| weight(problem, candidate));
            let lightest = all.into_iter().find(|candidate| {
                samples.breaks(&state, &problem.conjunct(candidate.clone()))
                    && samples.refutation(candidate, pool).is_none()
            });
            // The walk charges for an order of quantifiers, which the enumeration does not know of.
            let is_free = |candidate: &Candidate| {
                candidate.conclusion.as_ref().is_none_or(|conclusion| {
                    candidate.sorts.iter().all(|sort| *sort != conclusion.prefix[0].1)
                })
            };
            let mut walk = |most: u32| {
                let stage = Stage { universal: most, existential: most, ..STAGES[0] };
                Walk::new(&diagram, &mut samples, pool, &|_| true, u64::MAX)
                    .lightest(stage, &Default::default())
            };
            let most = lightest.as_ref().map_or(BUDGET, |candidate| {
                let extra = WEIGHT_OF_A_CYCLE * u32::from(!is_free(candidate));
                (weight(problem, candidate) + extra)
                    .max(FIRST_BUDGET)
                    .next_multiple_of(STEP_OF_THE_BUDGET)
            });
            let found = walk(most);
            assert!(
                found.is_some() || lightest.is_none(),
                "{:?}",
                lightest.map(|candidate| problem.show(&problem.conjunct(candidate)))
            );
            if let Some(candidate) = &found {
                assert!(
                    samples.breaks(&state, &problem.conjunct(candidate.clone()))
                        && samples.refutation(candidate, pool).is_none(),
                    "{}",
                    problem.show(&problem.conjunct(candidate.clone()))
                );
            }
            kinds.insert(found.map(|candidate| candidate.conclusion.is_some()));
        }
        assert_eq!(
            kinds.len(),
            3,
            "some states need an `exists`, some do not, and some are reachable"
        );
    });
}
