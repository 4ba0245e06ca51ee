//! Turns lemmas that are inductive on small instances into a proof, and has the checker judge it.

use super::arguments::{self, Arguments, obligations};
use super::statements::{self, Statements};
use super::tuning::{MOST_CONJUNCTS_BY_INVARIANT, MOST_HINTS_BY_INVARIANT, MOST_PLAIN_CONJUNCTS};
use super::{Argument, Certificate, Layout};
use crate::base::diagnostic::{Result, count};
use crate::infer::engine::{
    Backend, Judgement, Obligation, Policy, Report, Search, StopReason, Support,
};
use crate::infer::flows::classes::Classes;
use crate::infer::instantiation::folds::FoldLemma;
use crate::infer::instantiation::{Hint, Reason};
use crate::infer::lemmas::entailment::Entailment;
use crate::infer::lemmas::goals::Target;
use crate::infer::lemmas::transition::Settings;
use crate::infer::lemmas::{CONTEXT, Lemma, Origin};
use crate::infer::{Checker, Diagnosis, Found, Prover};
use crate::lang::resolve::{Contract, FunctionId, Op, Program};
use crate::model::system::TransitionSystem;
use indexmap::IndexMap;
use itertools::Itertools;

pub struct Drafter<'d> {
    pub prover: &'d Prover<'d>,
    checker: &'d mut dyn Checker,
    axioms: Vec<Contract>,
    pub targets: &'d [Target],
    /// The functions that the search has defined, with what each is.
    pub derived: IndexMap<FunctionId, String>,
    /// The draft that Dafny has verified.
    pub found: Option<Found>,
    /// The names of Dafny's lemmas that failed in the last draft.
    pub rejected: Vec<String>,
    /// A recursive function of the user's that Dafny has failed on, and about which no lemma of ours helps.
    pub unmastered: Option<FunctionId>,
    pub diagnosis: Option<Diagnosis>,
    pub reports: &'d mut Vec<Report>,
    /// Once a draft in the shorter layout has failed, no other is tried.
    may_be_short: bool,
    may_be_plain: bool,
}

/// Lemmas that are inductive on small instances.
pub struct Inductive {
    pub lemmas: Vec<Lemma>,
    /// The indices of the `lemmas` that make up the invariant.
    pub kept: Vec<usize>,
    pub(super) supports: IndexMap<Obligation, Support>,
    /// The size of the largest instance that they were checked on.
    pub(super) size: usize,
    /// Whether the search can go on to larger instances.
    may_grow: bool,
    /// Whether the goals are among the lemmas.
    is_whole: bool,
    pub policy: Policy,
}

impl Inductive {
    /// The live lemmas of `search`. `write` is given all its candidates, in order.
    pub fn of<B: Backend>(
        search: &Search<B>,
        is_whole: bool,
        write: impl FnMut(&B::Candidate) -> Result<Lemma>,
    ) -> Result<Self> {
        let graph = &search.graph;
        Ok(Self {
            lemmas: graph
                .lemmas
                .iter()
                .map(|node| &node.candidate)
                .map(write)
                .collect::<Result<_>>()?,
            kept: graph.live.iter().copied().collect(),
            supports: graph
                .supports
                .iter()
                .map(|(obligation, (support, _))| (*obligation, support.clone()))
                .collect(),
            size: search.largest_size(),
            may_grow: is_whole && search.may_grow(),
            is_whole,
            policy: search.policy(),
        })
    }

    /// Where the invariant has both `a <= b` and `b <= a`, it says `a == b` once.
    pub fn with_equations(mut self, program: &Program) -> Result<Self> {
        for [first, second] in self.kept.clone().into_iter().array_combinations() {
            let Some(whole) = self.lemmas[first].joined(program, &self.lemmas[second])? else {
                continue;
            };
            self.lemmas[first] = whole;
            self.kept.retain(|at| *at != second);
            let mut joined = IndexMap::<_, Vec<_>>::new();
            for ((goal, step), support) in std::mem::take(&mut self.supports) {
                let renamed = |at: usize| if at == second { first } else { at };
                joined.entry((renamed(goal), step)).or_default().extend(match support {
                    Support::Unchanged => vec![None],
                    Support::Lemmas(used) => used.into_iter().map(|at| Some(renamed(at))).collect(),
                });
            }
            let support = |((goal, step), used): (Obligation, Vec<Option<usize>>)| match !used
                .is_empty()
                && used.iter().all(Option::is_none)
            {
                true => ((goal, step), Support::Unchanged),
                false => (
                    (goal, step),
                    Support::Lemmas(used.iter().map(|at| at.unwrap_or(goal)).unique().collect()),
                ),
            };
            self.supports = joined.into_iter().map(support).collect();
        }
        Ok(self)
    }
}

impl<'d> Drafter<'d> {
    pub fn new(
        prover: &'d Prover<'d>,
        checker: &'d mut dyn Checker,
        axioms: Vec<Contract>,
        targets: &'d [Target],
        reports: &'d mut Vec<Report>,
    ) -> Self {
        let (found, rejected) = Default::default();
        let images = targets.iter().flat_map(|target| &target.image);
        let mut derived = IndexMap::new();
        for image in images {
            derived.insert(image.predicate, "What the abstraction gives, said key by key.".into());
            derived.extend(image.parts.iter().map(|id| (*id, String::new())));
        }
        Self {
            prover,
            checker,
            axioms,
            targets,
            derived,
            found,
            rejected,
            unmastered: None,
            diagnosis: None,
            reports,
            may_be_short: true,
            // A model of hosts has quantifiers of its own over hosts and messages, which match too much.
            may_be_plain: !prover.projection.is_of_model
                && prover.projection.phased.is_none()
                && targets.is_empty(),
        }
    }

    /// The property may be inductive as it stands, or with what the user has offered.
    pub fn without_search(
        &mut self,
        system: &TransitionSystem,
        lemmas: &[Lemma],
    ) -> Result<Option<Found>> {
        let mut kept: Vec<_> = (0..lemmas.len()).collect();
        loop {
            let statements = statements::state(system, lemmas, &kept, &self.derived, None, false);
            let support = Vec::from_iter(
                kept.iter().copied().filter(|at| lemmas[*at].origin.is_about_a_state()),
            );
            let argue = |obligation| {
                (obligation, Argument { support: support.clone(), ..Argument::default() })
            };
            let arguments = obligations(system, lemmas, &kept).into_iter().map(argue).collect();
            let draft = (&system.over(&statements.program), &statements, &arguments);
            let failures = self
                .judge(draft, (true, Layout::ByStep), self.prover.strategy.policies()[0])?
                .unwrap_or_default();
            if failures.is_empty()
                || failures.iter().any(|(lemma, _)| lemmas[*lemma].origin.is_required())
            {
                return Ok(self.found.take());
            }
            kept.retain(|lemma| failures.iter().all(|(failed, _)| failed != lemma));
        }
    }

    pub fn certify(
        &mut self,
        system: &TransitionSystem,
        classes: &Classes,
        settings: Settings,
        inductive: &Inductive,
    ) -> Result<Judgement> {
        let (progress, size) = (self.prover.progress, inductive.size + 1);
        let settings = Settings { deadline: self.prover.deadline, ..settings };
        progress(&format!(
            "{} on instances up to size {}; choosing instances for Dafny",
            count(
                inductive
                    .kept
                    .iter()
                    .filter(|at| inductive.lemmas[**at].origin.is_about_a_state())
                    .count()
                    - 1,
                "inductive conjunct"
            ),
            inductive.size
        ));
        let (all, mut kept) = (&inductive.lemmas, inductive.kept.clone());
        kept.sort();
        let mut entailment = Entailment::new(system, &all[CONTEXT].matrix, size, settings).ok();
        let has_rows = kept.iter().any(|at| all[*at].formula.any(|part| part.op == Op::Tuple));
        // Dafny does not find by itself at which quorums to use a lemma.
        let picks_sets = kept.iter().any(|at| all[*at].picks_a_set(system.program));
        let is_plain =
            self.may_be_plain && kept.len() <= MOST_PLAIN_CONJUNCTS && !has_rows && !picks_sets;
        let statements =
            statements::state(system, all, &kept, &self.derived, entailment.as_mut(), is_plain);
        let stated = &system.over(&statements.program);
        let mut arguments =
            arguments::find(inductive, stated, &statements, classes, (settings, is_plain));
        if inductive.may_grow && arguments.values().any(|argument| argument.uses_triggers) {
            return Ok(Judgement::Doubted);
        }
        loop {
            let is_short = self.may_be_short && self.is_small(&statements, &arguments);
            let layout = if is_short { Layout::ByInvariant } else { Layout::ByStep };
            let form = (inductive.is_whole, if is_plain { Layout::Plain } else { layout });
            progress("Dafny checks the draft");
            let Some(failures) =
                self.judge((stated, &statements, &arguments), form, inductive.policy)?
            else {
                return Ok(Judgement::Stop(StopReason::OutOfTime));
            };
            if self.found.is_some() {
                return Ok(Judgement::Stop(StopReason::Accepted));
            }
            progress(&format!("Dafny does not verify {}", self.rejected.join(", ")));
            if is_plain {
                self.may_be_plain = false;
                return self.certify(system, classes, settings, inductive);
            }
            self.may_be_short &= !is_short;
            let mut is_changed = is_short;
            for obligation in failures.iter().filter(|_| !is_short) {
                let argument = &mut arguments[obligation];
                is_changed |= std::mem::take(&mut argument.keeps_the_state)
                    || !std::mem::replace(&mut argument.uses_triggers, true);
            }
            if !is_changed {
                let open = failures
                    .iter()
                    .filter(|obligation| arguments[*obligation].instantiation.is_none());
                let called = system.program.reachable(open.map(|(lemma, _)| &all[*lemma].formula));
                let is_users = |id: &FunctionId| {
                    system.program.is_recursive(*id) && !self.derived.contains_key(id)
                };
                self.unmastered = called.into_iter().find(is_users).or(self.unmastered);
                return Ok(Judgement::Rejected(failures.iter().map(|(lemma, _)| *lemma).collect()));
            }
        }
    }

    /// Whether Dafny is likely to prove that all steps keep an invariant in one lemma. It is
    /// unlikely if the lemmas are about rows of relations, since a trigger then matches every row.
    fn is_small(&self, statements: &Statements, arguments: &Arguments) -> bool {
        let is_easy = |argument: &Argument| {
            let compares_folds = |hint: &Hint| matches!(&hint.reason, Reason::Induction(call) if matches!(call.lemma, FoldLemma::Difference(_)));
            !argument.is_implication
                && argument.hints().len() <= MOST_HINTS_BY_INVARIANT
                && !argument.hints().iter().any(compares_folds)
        };
        let mut conjuncts =
            statements.of_lemmas.values().filter(|lemma| lemma.origin != Origin::Context);
        self.prover.projection.phased.is_none()
            && statements.of_lemmas.len() <= MOST_CONJUNCTS_BY_INVARIANT
            && arguments.values().all(is_easy)
            && conjuncts.all(|lemma| !lemma.formula.any(|part| part.op == Op::Tuple))
    }

    /// Gives the obligations that fail, or `None` if the time ran out.
    fn judge(
        &mut self,
        (system, statements, arguments): (&TransitionSystem, &Statements, &Arguments),
        form: (bool, Layout),
        policy: Policy,
    ) -> Result<Option<Vec<Obligation>>> {
        let Certificate { proof, invariants, mut obligations } = super::write(
            system,
            self.prover.projection,
            statements,
            (&self.axioms, self.targets),
            arguments,
            form,
        );
        let Some(names) = self.checker.failures(&proof, self.prover.deadline)? else {
            return Ok(None);
        };
        obligations.retain(|_, name| names.contains(name));
        self.found = names.is_empty().then(|| Found { proof, strategy: policy.into(), invariants });
        self.rejected = names;
        Ok(Some(obligations.into_keys().collect()))
    }
}
