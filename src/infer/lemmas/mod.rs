//! The conjuncts of an invariant, and what both back ends and the certificate say about them.

pub mod axioms;
pub mod definedness;
pub mod digests;
pub mod entailment;
pub mod first;
pub mod given;
pub mod goals;
pub mod images;
pub mod states;
pub mod transition;

use crate::base::diagnostic::Result;
use crate::infer::flows::is_relational;
use crate::lang::resolve::{Binary, Binder, Collection, FunctionId, Op, Program, Term, Var};
use digests::Digest;
use given::Source;
use indexmap::IndexSet;
use states::FieldValues;

/// The initial state, or an action by its index.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Step {
    Init,
    Action(usize),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    /// What the other lemmas need in order to be well-formed, and what `Init` says of the constants.
    Context,
    Property,
    /// A goal about each step, such as `v.count <= v'.count`. It is proved, and never assumed.
    StepGoal,
    /// A goal about each initial state, such as that its abstraction is one too. It is never assumed either.
    StartGoal,
    /// An invariant that is proved elsewhere, as by `gen`. It is assumed, and never proved.
    Given,
    /// A conjunct of `Init`.
    Initial,
    /// A conjunct of a predicate that the user names.
    Offered,
    Inferred,
}

impl Origin {
    /// The steps that must be shown to keep such a lemma, in a system with this many actions.
    pub fn steps(self, actions: usize) -> impl Iterator<Item = Step> {
        let actions = (0..if matches!(self, Self::Given | Self::StartGoal) { 0 } else { actions })
            .map(Step::Action);
        (self.is_kept_by_induction() || self == Self::StartGoal)
            .then_some(Step::Init)
            .into_iter()
            .chain(actions)
    }

    /// Whether it speaks of every reachable state, so that a proof may assume it.
    pub fn is_about_a_state(self) -> bool {
        !matches!(self, Self::StepGoal | Self::StartGoal)
    }

    /// Whether it is a conjunct of the invariant that the proof shows to be inductive.
    pub fn is_kept_by_induction(self) -> bool {
        self.is_about_a_state() && self != Self::Given
    }

    /// Whether a proof must have it.
    pub fn is_required(self) -> bool {
        matches!(self, Self::Context | Self::Property | Self::StepGoal | Self::StartGoal)
    }

    pub fn is_suggested(self) -> bool {
        matches!(self, Self::Initial | Self::Offered)
    }

    /// Whether it may turn out false, and be dropped.
    pub fn is_in_doubt(self) -> bool {
        self.is_suggested() || self == Self::Inferred
    }
}

/// `forall vars :: matrix`, about the constants and the present state.
#[derive(Clone)]
pub struct Lemma {
    pub origin: Origin,
    pub vars: Vec<Var>,
    /// As a proof writes it.
    pub matrix: Term,
    /// The whole of it, with its calls written out.
    pub formula: Term,
    /// Whether its own variables are the only ones that it binds, even through an operator.
    pub is_plain: bool,
    /// Only an inferred lemma has a digest.
    pub digest: Option<Digest>,
    /// The predicate, named with `--predicate`, that it is a part of.
    pub stated_by: Option<FunctionId>,
    /// Only a given lemma has a source.
    pub source: Option<Source>,
}

/// A lemma as a proof states it.
pub struct Statement {
    pub name: String,
    pub origin: Origin,
    /// A call about the constants and the present state, or `true`.
    pub claim: Term,
    pub vars: Vec<Var>,
    /// What `claim` says of `vars`.
    pub instance: Term,
    /// Whether `instance` has no quantifier.
    pub is_plain: bool,
    /// The whole of it in one formula, for the user to read.
    pub formula: Term,
    pub digest: Option<Digest>,
    pub source: Option<Source>,
}

impl Statement {
    /// The lemma with no function of its own, for a search that only asks whether there is a proof.
    pub fn unnamed(program: &Program, lemma: &Lemma) -> Self {
        Self {
            name: String::new(),
            origin: lemma.origin,
            claim: lemma.claim(program),
            vars: lemma.vars.clone(),
            instance: lemma.matrix.clone(),
            is_plain: lemma.is_plain,
            formula: lemma.claim(program),
            digest: None,
            source: None,
        }
    }
}

/// Whether `formula` is like `forall a, b | a in hosts && b in hosts :: ..`, for a sequence `hosts`. Dafny finds an index for each
/// item, and the item at that index then matches the trigger again.
pub fn pairs_items(program: &Program, formula: &Term) -> bool {
    let Op::Bind(Binder::Forall, vars) = &formula.op else { return false };
    let is_of_a_sequence = |part: &&Term| {
        part.as_binary(Binary::In).is_some_and(|(item, all)| {
            vars.iter().any(|var| item.is_var(var)) && program.seq_element(&all.ty).is_some()
        })
    };
    formula.args[0].conjuncts().iter().filter(is_of_a_sequence).count() > 1
}

/// The context is always the first lemma.
pub const CONTEXT: usize = 0;

impl Lemma {
    pub fn closed(program: &Program, origin: Origin, matrix: Term) -> Result<Self> {
        Ok(Self {
            origin,
            vars: Vec::new(),
            formula: program.unfold(&matrix)?,
            matrix,
            is_plain: false,
            digest: None,
            stated_by: None,
            source: None,
        }
        .judged(program))
    }

    /// A search checks it only where `range` holds, and a proof everywhere.
    pub fn inferred(program: &Program, vars: Vec<Var>, range: Term, matrix: Term) -> Result<Self> {
        let mut lemma = Self::closed(program, Origin::Inferred, matrix)?;
        if !vars.is_empty() {
            lemma.formula = program.quantify(Binder::Forall, &vars, range, lemma.formula);
        }
        Ok(Self { vars, ..lemma })
    }

    /// Moves the variables of the lemma's `forall` into `vars`, so that a proof names their
    /// instances. This is for the user's invariants, and for a property whose triggers match too much, as one over relations
    /// matches every row.
    fn opened(self, program: &Program) -> Self {
        let stated =
            std::iter::successors(Some(self.matrix.clone()), |call| program.body_of(call)).last();
        let Some(stated) = stated else { return self };
        let Op::Bind(Binder::Forall, vars) = &stated.op else { return self };
        let is_over_relations = stated.any(|part| part.op == Op::Tuple)
            && vars.iter().all(|var| is_relational(program, &var.ty));
        let is_costly = is_over_relations || pairs_items(program, &stated);
        if !(self.origin == Origin::Offered || self.origin == Origin::Property && is_costly) {
            return self;
        }
        Self {
            vars: vars.to_vec(),
            matrix: program.implies(&stated.args[0], &stated.args[1]),
            ..self
        }
    }

    /// A `forall` over a datatype can have endless instances, so the search tries only the values that the
    /// state holds. The proof still covers all of them.
    pub fn within(self, program: &Program, domains: &[FieldValues]) -> Self {
        let (Origin::Offered, Op::Bind(Binder::Forall, vars)) = (self.origin, &self.formula.op)
        else {
            return self;
        };
        let range = self.formula.args[0].conjuncts();
        let in_use = |var: &Var| {
            let is_bound = |premise: &Term| {
                premise.as_binary(Binary::In).is_some_and(|(at, _)| at.is_var(var))
            };
            let mut all = domains.iter().filter(|domain| domain.number_field.is_none());
            let domain =
                all.find(|domain| program.same_type(&program[domain.set].result.arg(0), &var.ty))?;
            (!range.iter().any(is_bound)).then(|| {
                program.relate(&var.term(), Binary::In, &program.call(domain.set, Vec::new()))
            })
        };
        let range = program.and(vars.iter().filter_map(in_use).chain(range.clone()));
        let formula = program.quantify(Binder::Forall, vars, range, self.formula.args[1].clone());
        Self { formula, ..self }
    }

    /// Whether it has a quantifier over sets.
    pub fn picks_a_set(&self, program: &Program) -> bool {
        let is_set = |var: &Var| program.collection_of(&var.ty) == Some(Collection::Set);
        self.formula.any(|part| matches!(&part.op, Op::Bind(_, vars) if vars.iter().any(is_set)))
    }

    fn judged(self, program: &Program) -> Self {
        let is_set = |term: &Term| {
            matches!(program.collection_of(&term.ty), Some(Collection::Set | Collection::ISet))
        };
        let is_hard = |part: &Term| match part.op {
            Op::Binary(Binary::Le | Binary::Eq | Binary::Disjoint) => {
                program.collection_of(&part.args[0].ty).is_some()
            }
            Op::Binary(Binary::In) => {
                !is_set(&part.args[1])
                    && !program.collection_of(&part.args[1].ty).is_some_and(|kind| kind.is_map())
                    || matches!(&part.args[1].op, Op::Field(name) if &**name == "Values")
            }
            _ => matches!(part.op, Op::Bind(..)),
        };
        Self { is_plain: !self.formula.any(is_hard), ..self }
    }

    /// One lemma for two that differ only in that one concludes `a <= b` of numbers, and the other `b <= a`.
    pub fn joined(&self, program: &Program, other: &Self) -> Result<Option<Self>> {
        let [(premise, half), (same, other_half)] = [self, other].map(|lemma| {
            lemma
                .matrix
                .as_binary(Binary::Implies)
                .map_or((Term::bool(true), &lemma.matrix), |(premise, rest)| {
                    (premise.clone(), rest)
                })
        });
        let sides = half.as_binary(Binary::Le).filter(|(a, b)| {
            program.is_integer(&a.ty) && other_half.as_binary(Binary::Le) == Some((b, a))
        });
        let is_alike = self.vars == other.vars
            && premise == same
            && [self.origin, other.origin] == [Origin::Inferred; 2];
        let Some((a, b)) = sides.filter(|_| is_alike) else { return Ok(None) };
        let whole = Self::inferred(
            program,
            self.vars.clone(),
            Term::bool(true),
            program.implies(&premise, &program.equal(a, b)),
        )?;
        Ok(Some(Self { digest: self.digest.clone(), ..whole }))
    }

    /// Its conjuncts, both as they are written and with their calls written out.
    pub fn conjuncts(&self) -> Vec<Term> {
        IndexSet::<_>::from_iter(
            [&self.matrix, &self.formula].into_iter().flat_map(Term::conjuncts),
        )
        .into_iter()
        .collect()
    }

    /// The whole of it, as a proof writes it.
    pub fn claim(&self, program: &Program) -> Term {
        match self.vars.is_empty() {
            true => self.matrix.clone(),
            false => {
                program.quantify(Binder::Forall, &self.vars, Term::bool(true), self.matrix.clone())
            }
        }
    }
}
