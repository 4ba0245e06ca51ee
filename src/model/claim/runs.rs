//! Claims about a whole run which say that something holds at each index, or at each pair of indices.
//!
//! `forall i, j | 0 <= i <= j < |run| :: run[i].log <= run[j].log` comes down to a formula about a state and
//! any earlier one. Which indices are meant is found by trying them all on a short run.

use super::{Claim, Formulas, Kind, Reader, unreadable};
use crate::base::diagnostic::Result;
use crate::lang::eval::{Breadth, Env, Evaluator, Value};
use crate::lang::resolve::{
    Binary, Binder, Collection, Contract, FunctionId, Head, Op, Term, Type, Var,
};
use crate::model::machine::Arguments;
use indexmap::IndexSet;
use itertools::Itertools;
use std::collections::BTreeSet;

/// The length of the run on which the indices are tried.
const LENGTH: usize = 6;
const MOST_INDEX_VARIABLES: usize = 3;

/// The claim in the user's own words, which is what its theorem states.
#[derive(Clone)]
pub struct RunClaim {
    /// A sequence of states, or a function or a map from indices to states.
    pub run: Var,
    /// The premises which say that `run` is a run.
    pub definition: Term,
    pub statement: Term,
}

/// `forall vars | premises :: conclusion`
#[derive(Clone)]
struct Clause {
    vars: Vec<Var>,
    /// The premises which say that the run is one.
    definition: Vec<Term>,
    premises: Vec<Term>,
    conclusion: Term,
}

impl Reader<'_> {
    /// The parameter that is a run, and a value for each of `params`.
    fn run_among(&self, params: &[Var]) -> Option<(Var, Arguments)> {
        let program = self.program;
        let is_run = |param: &&Var| {
            let Type { head, args } = program.base(&param.ty);
            let is_indexed = match head {
                Head::Collection(Collection::Seq) => true,
                Head::Arrow | Head::Collection(Collection::IMap) => {
                    args.len() == 2 && program.is_integer(&args[0])
                }
                _ => false,
            };
            is_indexed
                && args
                    .last()
                    .is_some_and(|item| program.same_type(item, &self.machine.state.var.ty))
        };
        let param = params.iter().filter(is_run).exactly_one().ok()?;
        let run = Var::new("run", param.ty.clone());
        let known =
            [vec![(param.clone(), run.term())], self.machine.constants.bindings(program)].concat();
        Some((run, Arguments::new(program, params, known)))
    }

    pub fn takes_run(&self, id: FunctionId) -> bool {
        self.run_among(&self.program[id].params).is_some()
    }

    pub(super) fn of_run_predicate(&self, id: FunctionId) -> Option<Result<Claim>> {
        let (program, (run, arguments)) = (self.program, self.run_among(&self.program[id].params)?);
        let call = program.call(id, arguments.values.clone());
        let found = self.of_run(run, &arguments, program.total_preconditions(&call), call, true);
        Some(found.map(|(run, formulas)| Claim::of_function(program, id, Kind::Run(run), formulas)))
    }

    pub(super) fn of_run_lemma(&self, lemma: &Contract) -> Option<Result<(RunClaim, Formulas)>> {
        let (program, (run, arguments)) = (self.program, self.run_among(&lemma.params)?);
        let put = |terms: &[Term]| {
            program.substitute(&program.and(terms.to_vec()), &lemma.params, &arguments.values)
        };
        let premises = put(&lemma.requires).conjuncts();
        Some(self.of_run(run, &arguments, premises, put(&lemma.ensures), false))
    }

    /// Dafny checks a lemma for all the runs that it admits. Nothing does so for a predicate, so with `is_predicate`
    /// those must be the system's.
    fn of_run(
        &self,
        run: Var,
        arguments: &Arguments,
        premises: Vec<Term>,
        conclusion: Term,
        is_predicate: bool,
    ) -> Result<(RunClaim, Formulas)> {
        let program = self.program;
        let (definition, premises): (Vec<_>, Vec<_>) = premises
            .into_iter()
            .partition(|premise| self.defines_run(&run, premise, &arguments.free));
        let statement = arguments.for_all(program, premises, conclusion);
        let whole = Clause {
            vars: Vec::new(),
            definition: definition.clone(),
            premises: Vec::new(),
            conclusion: statement.clone(),
        };
        let (mut pending, mut formulas) = (vec![whole], Formulas::default());
        while let Some(clause) = pending.pop() {
            if let Some(inner) = self.opened(&run, &clause) {
                pending.extend(inner.into_iter().rev());
                continue;
            }
            let may_stutter = is_predicate && self.may_stutter(&clause.definition)?;
            let found = self.by_indices(&run, clause)?;
            let of_pauses = may_stutter.then(|| self.of_pauses(&found));
            formulas = formulas.and(program, found).and(program, of_pauses.unwrap_or_default());
        }
        Ok((RunClaim { run, definition: program.and(definition), statement }, formulas))
    }

    /// Whether `premise` is like `IsRun(run)`, `Init(run[0])` or `0 < |run|`.
    fn defines_run(&self, run: &Var, premise: &Term, vars: &[Var]) -> bool {
        let called = self.program.reachable([premise]);
        let mut roles = self
            .machine
            .step_functions(self.program)
            .into_iter()
            .chain([self.machine.init_function()]);
        let is_length = premise
            .as_binary(Binary::Lt)
            .is_some_and(|(zero, size)| *zero == Term::int(0) && size.op == Op::Size);
        premise.mentions(run)
            && vars.iter().all(|var| !premise.mentions(var))
            && (is_length || roles.any(|role| called.contains(&role)))
    }

    /// The clauses that this one consists of. `None` if it has no parts that are about the whole run.
    fn opened(&self, run: &Var, clause: &Clause) -> Option<Vec<Clause>> {
        let (program, formula, args) = (self.program, &clause.conclusion, &clause.conclusion.args);
        let body_of = |call: &Term| {
            program.body_of(call).filter(|_| call.args.iter().any(|arg| arg.is_var(run)))
        };
        let with = |vars: &[Var], premise: &Term, conclusion: Term| {
            let (mut inner, mut pending) =
                (Clause { conclusion, ..clause.clone() }, premise.conjuncts());
            inner.vars.extend_from_slice(vars);
            while !pending.is_empty() {
                let part = pending.remove(0);
                match body_of(&part) {
                    _ if self.defines_run(run, &part, &inner.vars) => inner.definition.push(part),
                    Some(body) => _ = pending.splice(0..0, body.conjuncts()),
                    None => inner.premises.push(part),
                }
            }
            inner
        };
        let always = &Term::bool(true);
        Some(match &formula.op {
            _ if !formula.mentions(run) => return None,
            Op::And => args.iter().map(|part| with(&[], always, part.clone())).collect(),
            Op::Binary(Binary::Implies) => vec![with(&[], &args[0], args[1].clone())],
            Op::Bind(Binder::Forall, vars) => vec![with(vars, &args[0], args[1].clone())],
            Op::Not if let Op::Bind(Binder::Exists, vars) = &args[0].op => {
                let mut parts = program.and(args[0].args.clone()).conjuncts();
                let last = program.not(&parts.pop()?);
                vec![with(vars, &program.and(parts), last)]
            }
            _ => vec![with(&[], always, body_of(formula)?)],
        })
    }

    fn by_indices(
        &self,
        run: &Var,
        Clause { mut vars, premises, conclusion, .. }: Clause,
    ) -> Result<Formulas> {
        let (program, machine) = (self.program, self.machine);
        let refused =
            |why: &str| unreadable(&format!("this claim about a run {why}"), conclusion.span);
        let index_of = |part: &Term| {
            (matches!(part.op, Op::Index | Op::Apply) && part.args[0].is_var(run))
                .then(|| part.args[1].clone())
        };
        let mut indices = IndexSet::new();
        premises
            .iter()
            .chain([&conclusion])
            .for_each(|term| term.visit(|part| indices.extend(index_of(part))));
        let counters = Vec::from_iter(
            vars.extract_if(.., |var| indices.iter().any(|index| index.mentions(var))),
        );
        let is_bound = |premise: &Term| {
            !premise.any(|part| index_of(part).is_some())
                && premise.free_vars().iter().all(|var| var == run || counters.contains(var))
        };
        let (bounds, premises): (Vec<_>, Vec<_>) = premises.into_iter().partition(is_bound);
        let states = Vec::from_iter(
            indices.iter().map(|_| Var::new("earlier", machine.state.var.ty.clone())),
        );
        let formula = Arguments { values: Vec::new(), free: vars }.for_all(
            program,
            premises,
            conclusion.clone(),
        );
        let formula = program.rewrite(&formula, &mut |part| {
            Some(states[indices.get_index_of(&index_of(part)?)?].term())
        });
        if indices.len() > 2 || counters.len() > MOST_INDEX_VARIABLES {
            return Err(refused("compares more than two of its states"));
        } else if counters.iter().chain([run]).any(|var| formula.mentions(var)) {
            return Err(refused("uses an index or the run itself, and not only its states"));
        }
        let meant = self.indices_meant(run, &counters, &bounds, &indices);
        let meant =
            meant.ok_or_else(|| refused("does not say that something holds at every index"))?;
        let (now, later) = (machine.state.var.term(), machine.next_state.term());
        let at = |values: &[&Term]| {
            program.substitute(&formula, &states, &Vec::from_iter(values.iter().copied().cloned()))
        };
        let is = |test: &dyn Fn(&[usize]) -> bool| {
            let all = indices.iter().map(|_| 0..LENGTH).multi_cartesian_product();
            meant == all.filter(|tuple| test(tuple)).collect()
        };
        let mut formulas = Formulas::default();
        if indices.len() < 2 {
            match () {
                // Each state ends some run.
                _ if is(&|_| true) || is(&|at| at[0] == LENGTH - 1) => {
                    formulas.always = at(&[&now])
                }
                _ if is(&|at| at[0] == 0) => formulas.at_start = at(&[&now]),
                _ if is(&|at| at[0] > 0) => formulas.each_step = at(&[&later]),
                _ if is(&|at| at[0] < LENGTH - 1) => formulas.each_step = at(&[&now]),
                _ => return Err(refused("is about some indices only")),
            }
            return Ok(formulas);
        }
        let (earlier, mut pairs) = (&states[0].fresh_copy(), meant.clone());
        let mut take = |test: &dyn Fn(usize, usize) -> bool, is_reversed: bool| {
            let wanted = (0..LENGTH)
                .cartesian_product(0..LENGTH)
                .filter(|(first, second)| test(*first, *second));
            let wanted = BTreeSet::from_iter(wanted.map(|(first, second)| {
                if is_reversed { vec![second, first] } else { vec![first, second] }
            }));
            let is_there = wanted.is_subset(&meant) && !wanted.is_disjoint(&pairs);
            pairs.retain(|pair| !is_there || !wanted.contains(pair));
            is_there
        };
        for is_reversed in [false, true] {
            let between = |first: &Term, second: &Term| {
                if is_reversed { at(&[second, first]) } else { at(&[first, second]) }
            };
            let since = |formula: Term| Formulas {
                since: Some((earlier.clone(), formula)),
                ..Formulas::default()
            };
            let is_initial = program.substitute(
                &machine.starts(program),
                std::slice::from_ref(&machine.state.var),
                &[earlier.term()],
            );
            let last = LENGTH - 1;
            let mut found = Vec::new();
            if take(&|first, second| first < second, is_reversed)
                || take(&|first, second| first < second && second == last, is_reversed)
            {
                found.push(since(between(&earlier.term(), &now)));
            } else if take(&|first, second| first + 1 == second, is_reversed) {
                found.push(Formulas { each_step: between(&now, &later), ..Formulas::default() });
            } else if take(&|first, second| first == 0 && second > 0, is_reversed)
                || take(&|first, second| first == 0 && second == last, is_reversed)
            {
                // A run from an initial state in the middle of another is a run too.
                found.push(since(program.implies(&is_initial, &between(&earlier.term(), &now))));
            }
            if take(&|first, second| first == second, false)
                || take(&|first, second| first == last && second == last, false)
            {
                found.push(Formulas { always: at(&[&now, &now]), ..Formulas::default() });
            } else if take(&|first, second| first == 0 && second == 0, false) {
                found.push(Formulas { at_start: at(&[&now, &now]), ..Formulas::default() });
            }
            formulas = found.into_iter().fold(formulas, |all, more| all.and(program, more));
        }
        if pairs.is_empty() && !meant.is_empty() {
            Ok(formulas)
        } else {
            Err(refused("is about some pairs of indices only"))
        }
    }

    /// The values that `indices` take in a run of [`LENGTH`] states. `None` if they depend on more than `counters`.
    fn indices_meant(
        &self,
        run: &Var,
        counters: &[Var],
        bounds: &[Term],
        indices: &IndexSet<Term>,
    ) -> Option<BTreeSet<Vec<usize>>> {
        let program = self.program;
        let is_in_run =
            |part: &Term| part.as_binary(Binary::In).is_some_and(|(_, all)| all.is_var(run));
        let bounds = program.and(bounds.iter().filter(|bound| !is_in_run(bound)).cloned());
        let mut evaluator = Evaluator::new(program, Breadth { numbers: 1, others: 1 });
        let (env, mut meant) =
            (Env::default().with(run, Value::seq(vec![Value::Int(0); LENGTH])), BTreeSet::new());
        for values in counters.iter().map(|_| -1..=LENGTH as i64).multi_cartesian_product() {
            let values = Vec::from_iter(values.into_iter().map(Value::Int));
            let fit = counters
                .iter()
                .zip(&values)
                .all(|(var, value)| evaluator.fits(value, &var.ty).unwrap_or(false));
            let env = env.with_all(counters, values);
            if fit && evaluator.holds(&bounds, &env).ok()? {
                let places = indices
                    .iter()
                    .map(|index| evaluator.value(index, &env).ok())
                    .collect::<Option<Vec<_>>>()?;
                meant.extend(
                    places
                        .iter()
                        .map(|place| place.as_index().filter(|at| *at < LENGTH))
                        .collect::<Option<Vec<_>>>(),
                );
            }
        }
        Some(meant)
    }
}
