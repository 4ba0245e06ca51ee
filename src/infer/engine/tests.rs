//! The loop on a back end whose states are the numbers below 64, and whose candidates are sets of them.
//! Reachability by brute force says what it must answer.

use super::*;
use crate::base::deadline::Deadline;
use crate::base::diagnostic::Result;
use crate::infer::lemmas::{Origin, Step};
use std::time::{Duration, Instant};

const POLICIES: [Policy; 3] = [Policy::Lightest, Policy::UniversalFirst, Policy::Greedy];

struct Numbers;

#[derive(Clone, PartialEq)]
enum Claim {
    /// A bit for each state that it allows.
    States(u64),
    /// No step leads to a smaller number.
    NeverFalls,
}

/// For each action, the state after each state. Every run starts in 0.
#[derive(Clone)]
struct Successors(Vec<Vec<u32>>);

/// Only the start is ever sampled, so the loop must learn all else from counterexamples.
struct Seen(u64);

/// It rules out one state at a time, in one stage.
struct OneState(bool);

impl Backend for Numbers {
    const NAME: &str = "numbers";
    type State = u32;
    type Candidate = Claim;
    type Samples = Seen;
    type Separator = OneState;
    type Oracle = Successors;
}

impl Claim {
    fn allows(&self, before: u32, after: u32) -> bool {
        match self {
            Self::States(bits) => bits >> after & 1 == 1,
            Self::NeverFalls => before <= after,
        }
    }
}

impl Candidate for Claim {
    fn size(&self) -> impl Ord {}

    fn is_existential(&self) -> bool {
        false
    }
}

impl Samples<Numbers> for Seen {
    fn refute(&mut self, claim: &mut Claim) -> bool {
        (0..64).any(|state| self.0 >> state & 1 == 1 && !claim.allows(state, state))
    }

    fn breaks(&mut self, state: &u32, claim: &Claim) -> bool {
        !claim.allows(*state, *state)
    }

    fn aim_at(&mut self, _: &Claim, _: &Cti<u32>, _: usize) -> bool {
        false
    }

    fn assume_reachable(&mut self, state: &u32, _: bool) {
        self.0 |= 1 << state;
    }
}

impl Separator<Numbers> for OneState {
    fn widen(&mut self, _: &mut Seen) -> Option<String> {
        (!std::mem::replace(&mut self.0, true)).then(String::new)
    }

    fn separate(
        &mut self,
        seen: &mut Seen,
        bad: &u32,
        _: (&Claim, Step),
        _: Form,
    ) -> Result<Option<Claim>> {
        Ok((seen.0 >> bad & 1 == 0).then_some(Claim::States(!(1 << bad))))
    }

    fn ban(&mut self, _: &Claim) {}

    fn show(&self, _: &Claim) -> String {
        String::new()
    }
}

impl Oracle<Numbers> for Successors {
    fn check(&mut self, query: &Query<Numbers>) -> Result<Induction<u32>> {
        let (goal, step) = query.obligation;
        assert!(query.lemmas[goal].origin != Origin::Given, "a given lemma is not proved again");
        let claim = |lemma: usize| &query.lemmas[lemma].candidate;
        assert!(
            query.assumed.iter().all(|at| *claim(*at) != Claim::NeverFalls),
            "it is never assumed"
        );
        let steps = match step {
            Step::Init => vec![(0, 0)],
            Step::Action(at) => (0..).zip(self.0[at].iter().copied()).collect(),
        };
        let mut used = Vec::new();
        for (before, after) in
            steps.into_iter().filter(|(from, to)| !claim(goal).allows(*from, *to))
        {
            let mut assumed = query.assumed.iter().filter(|_| step != Step::Init);
            match assumed.find(|lemma| !claim(**lemma).allows(before, before)) {
                Some(lemma) => used.push(*lemma),
                None => {
                    return Ok(Induction::Broken(Box::new(Cti {
                        step,
                        before,
                        after,
                        arguments: Vec::new(),
                    })));
                }
            }
        }
        Ok(Induction::Holds(Support::Lemmas(used), query.level + 1))
    }
}

impl Successors {
    fn random(seed: u64) -> Self {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut next = |state| if random.usize(..5) < 3 { random.u32(..64) } else { state };
        Self((0..2).map(|_| (0..64).map(&mut next).collect()).collect())
    }

    /// Each step from a reachable state.
    fn reachable_steps(&self) -> Vec<(u32, u32)> {
        let (mut steps, mut done) = (indexmap::indexset![(0, 0)], 0);
        while let Some(&(_, state)) = steps.get_index(done) {
            steps.extend(self.0.iter().map(|action| (state, action[state as usize])));
            done += 1;
        }
        steps.into_iter().collect()
    }

    fn search(
        &self,
        first: Vec<(Origin, Claim)>,
        policy: Policy,
        time: Duration,
    ) -> Search<'static, Numbers> {
        let deadline = Deadline::new(Instant::now() + time);
        let limits = Limits { deadline, first_size: 1, largest_size: 4 };
        let (names, parts) = (vec![String::new(); 2], (Seen(1), OneState(false), self.clone()));
        Search::new(names, first, parts, limits, Report::new(Numbers::NAME, policy, Instant::now()))
    }
}

const HOUR: Duration = Duration::from_secs(3600);

fn accept(search: &mut Search<Numbers>) -> StopReason {
    search.run(&mut |_| Ok(Judgement::Stop(StopReason::Accepted)), &|_| {}).unwrap()
}

#[test]
fn each_policy_proves_exactly_the_goals_that_hold() {
    let mut outcomes = std::collections::BTreeSet::new();
    for (seed, policy) in itertools::iproduct!(0..40, POLICIES) {
        let system = Successors::random(seed);
        let goals =
            [(Origin::Property, Claim::States(!(1 << 63))), (Origin::StepGoal, Claim::NeverFalls)];
        for (origin, goal) in goals {
            let holds = system.reachable_steps().iter().all(|(from, to)| goal.allows(*from, *to));
            let reason = accept(&mut system.search(vec![(origin, goal)], policy, HOUR));
            let expected: &[_] = if holds {
                &[StopReason::Accepted]
            } else {
                &[StopReason::NoCandidate, StopReason::Refuted]
            };
            assert!(expected.contains(&reason), "seed {seed}, {policy}: {reason:?}");
            outcomes.insert((origin == Origin::StepGoal, holds));
        }
    }
    assert_eq!(outcomes.len(), 4, "{outcomes:?}");
}

/// Both actions add 2, so 63 is never reached, since no odd number is.
fn by_twos() -> (Successors, (Origin, Claim)) {
    let action = Vec::from_iter((0..64).map(|state| (state + 2) % 64));
    (Successors(vec![action; 2]), (Origin::Property, Claim::States(!(1 << 63))))
}

#[test]
fn a_given_lemma_spares_the_search_its_own() {
    let ((system, goal), even) = (by_twos(), (Origin::Given, Claim::States(u64::MAX / 3)));
    for (first, added) in [(vec![goal.clone()], 31), (vec![goal, even], 0)] {
        let mut search = system.search(first, Policy::Lightest, HOUR);
        assert_eq!((accept(&mut search), search.report.added), (StopReason::Accepted, added));
    }
}

#[test]
fn a_search_stops_at_each_limit_and_says_which() {
    let (system, goal) = by_twos();
    let mut late = system.search(vec![goal.clone()], Policy::Lightest, Duration::ZERO);
    assert_eq!(accept(&mut late), StopReason::OutOfTime);
    let (mut search, mut sizes) = (system.search(vec![goal], Policy::Lightest, HOUR), Vec::new());
    let mut reject = |search: &Search<Numbers>| {
        sizes.push(search.largest_size());
        Ok(Judgement::Rejected(Vec::new()))
    };
    search.run(&mut reject, &|_| {}).unwrap();
    assert_eq!((search.report.stopped, sizes), (StopReason::Rejected, vec![2, 3, 4]));
}
