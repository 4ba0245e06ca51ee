//! The branches of each step: the arms of each `if` and `match`, and the alternatives of each `||` and
//! `==>`, that decide what the step writes or sends.

use crate::lang::eval::{Env, Evaluator, Value};
use crate::lang::logic;
use crate::lang::resolve::{Binary, Binder, Op, Program, Term, Type, Var};
use crate::lang::source::Span;
use crate::model::system::TransitionSystem;
use indexmap::IndexSet;

#[derive(PartialEq, Eq, Hash)]
pub struct Branch {
    pub step: usize,
    /// The test that selects it, and the value that it must have.
    pub test: Span,
    pub holds: bool,
}

#[derive(Default)]
pub struct Branches {
    /// A helper that a step calls twice gives it each branch once.
    pub all: IndexSet<Branch>,
    /// The branches of a helper that this step's guards rule out, but that another step can take.
    refuted: IndexSet<usize>,
    /// The forks of each step.
    forks: Vec<Vec<Fork>>,
}

struct Fork {
    arms: Vec<Arm>,
    /// Whether only the first arm whose test holds is taken.
    is_ordered: bool,
    /// Each branch in it, at any depth.
    branches: Vec<usize>,
}

struct Arm {
    /// If this is an `exists`, the inner forks are about its witness.
    test: Term,
    branch: Option<usize>,
    inner: Vec<Fork>,
}

struct Reader<'r> {
    program: &'r Program,
    all: &'r mut IndexSet<Branch>,
    possible: &'r mut IndexSet<usize>,
    step: usize,
    /// The variables that hold the outcome of the step.
    results: Vec<&'r Var>,
    /// What holds on the way to the present term.
    known: Vec<Term>,
}

impl Branches {
    pub fn of(system: &TransitionSystem) -> Self {
        let (mut branches, mut possible) = (Self::default(), IndexSet::new());
        for (step, (formula, _)) in system.step_formulas().into_iter().enumerate() {
            let results = match system.standard_model() {
                Some(hosts) => {
                    let host = &hosts.group(&hosts.steps[step]).host;
                    vec![&host.after, &host.ops]
                }
                None => vec![&system.next_state],
            };
            let (program, all) = (system.program, &mut branches.all);
            let forks =
                Reader { program, all, possible: &mut possible, step, results, known: Vec::new() }
                    .formula(formula);
            branches.forks.push(forks);
        }
        let all = &branches.all;
        let is_possible_elsewhere = |at: &usize| {
            possible.iter().any(|other| {
                (all[*other].test, all[*other].holds) == (all[*at].test, all[*at].holds)
            })
        };
        branches.refuted = (0..all.len())
            .filter(|at| !possible.contains(at))
            .filter(is_possible_elsewhere)
            .collect();
        branches
    }

    /// The branches that some run should take, which are all but the refuted ones.
    pub fn expected(&self) -> impl Iterator<Item = &Branch> {
        self.all
            .iter()
            .enumerate()
            .filter(|(at, _)| !self.refuted.contains(at))
            .map(|(_, branch)| branch)
    }

    /// Records the branches that a solution of `step` takes.
    pub fn note(
        &self,
        evaluator: &mut Evaluator,
        step: usize,
        env: &Env,
        taken: &mut IndexSet<usize>,
    ) {
        let fuel = evaluator.fuel;
        note(&self.forks[step], evaluator, env, taken);
        evaluator.fuel = fuel;
    }
}

fn note(forks: &[Fork], evaluator: &mut Evaluator, env: &Env, taken: &mut IndexSet<usize>) {
    for fork in forks {
        if fork.branches.iter().all(|branch| taken.contains(branch)) {
            continue;
        }
        for arm in &fork.arms {
            let inner = match arm.test.op {
                Op::Bind(Binder::Exists, _) if arm.branch.is_none() => {
                    evaluator.witness(&arm.test, env).ok().flatten()
                }
                _ => matches!(evaluator.value(&arm.test, env), Ok(Value::Bool(true)))
                    .then(|| env.clone()),
            };
            let Some(inner) = inner else { continue };
            taken.extend(arm.branch);
            note(&arm.inner, evaluator, &inner, taken);
            if fork.is_ordered {
                break;
            }
        }
    }
}

impl Reader<'_> {
    fn decides(&self, term: &Term) -> bool {
        self.results.iter().any(|var| term.mentions(var))
    }

    fn rules_out(&self, test: &Term) -> bool {
        logic::is_contradictory(
            self.program,
            &[&self.known[..], std::slice::from_ref(test)].concat(),
        )
    }

    fn formula(&mut self, formula: &Term) -> Vec<Fork> {
        let args = &formula.args;
        let (arms, is_ordered) = match &formula.op {
            _ if !self.decides(formula) => return Vec::new(),
            Op::And => {
                let outer = self.known.len();
                self.known.extend(args.iter().filter(|part| part.op != Op::Cases).cloned());
                let forks = args.iter().flat_map(|part| self.formula(part)).collect();
                self.known.truncate(outer);
                return forks;
            }
            Op::Cases => (self.arms(formula, Self::formula), true),
            Op::Or if args.iter().all(|part| part.mentions(self.results[0])) => (
                args.iter()
                    .map(|part| self.arm(part, Some((part.span, true)), part, Self::formula))
                    .collect(),
                false,
            ),
            Op::Binary(Binary::Implies) if self.decides(&args[1]) => (
                vec![self.arm(&args[0], Some((args[0].span, true)), &args[1], Self::formula)],
                true,
            ),
            Op::Bind(Binder::Exists, _) => {
                let inner = self.formula(&self.program.and(args.clone()));
                (vec![Arm { test: formula.clone(), branch: None, inner }], true)
            }
            Op::Binary(Binary::Eq) => return self.value(formula),
            _ => return Vec::new(),
        };
        vec![Fork::new(arms, is_ordered)]
    }

    fn value(&mut self, term: &Term) -> Vec<Fork> {
        match term.op {
            Op::Cases => vec![Fork::new(self.arms(term, Self::value), true)],
            // The operands of these may be evaluated many times, or not at all.
            Op::Bind(..) | Op::And | Op::Or | Op::Binary(Binary::Implies) => Vec::new(),
            _ => term.args.iter().flat_map(|arg| self.value(arg)).collect(),
        }
    }

    fn arms(&mut self, cases: &Term, read: fn(&mut Self, &Term) -> Vec<Fork>) -> Vec<Arm> {
        let (program, outer, mut arms) = (self.program, self.known.len(), Vec::new());
        let mut last = (Span::default(), false);
        for (test, value) in cases.arms() {
            let name = if test.as_bool().is_some() { (last.0, false) } else { (test.span, true) };
            // A `match` in a helper has arms for variants that this step never gives it.
            let is_match =
                if test.as_bool().is_some() { last.1 } else { matches!(test.op, Op::Is(..)) };
            let is_excluded = value.as_bool() == Some(false) && cases.ty == Type::BOOL
                || is_match && self.rules_out(test);
            arms.push(match is_excluded {
                true => Arm { test: test.clone(), branch: None, inner: Vec::new() },
                false => self.arm(test, Some(name), value, read),
            });
            self.known.push(program.not(test));
            last = (test.span, is_match);
        }
        self.known.truncate(outer);
        arms
    }

    fn arm(
        &mut self,
        test: &Term,
        name: Option<(Span, bool)>,
        body: &Term,
        read: fn(&mut Self, &Term) -> Vec<Fork>,
    ) -> Arm {
        let (name, step) = (name.filter(|(span, _)| *span != Span::default()), self.step);
        let branch = name.map(|(test, holds)| self.all.insert_full(Branch { step, test, holds }).0);
        let is_possible = !self.rules_out(test);
        self.possible.extend(branch.filter(|_| is_possible));
        self.known.push(test.clone());
        let inner = read(self, body);
        self.known.pop();
        Arm { test: test.clone(), branch, inner }
    }
}

impl Fork {
    fn new(arms: Vec<Arm>, is_ordered: bool) -> Self {
        let inner = arms.iter().flat_map(|arm| &arm.inner).flat_map(|fork| &fork.branches);
        let branches = arms.iter().flat_map(|arm| &arm.branch).chain(inner).copied().collect();
        Self { arms, is_ordered, branches }
    }
}
