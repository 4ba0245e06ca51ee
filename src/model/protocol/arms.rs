//! Divides a step into one for each arm of its `match`, and one for each step of a role that it calls.

use super::split::{Path, check_count, split};
use super::steps::{Dispatch, dispatch};
use super::{Host, Step, Wire};
use crate::base::diagnostic::Result;
use crate::lang::resolve::{Op, Program, Term, Type, Var};
use crate::model::machine::earlier_and_later;
use indexmap::IndexMap;

pub struct Arms<'a> {
    pub program: &'a Program,
    pub host: &'a Host,
    pub wire: &'a Wire,
}

impl Arms<'_> {
    pub fn divide(&self, step: Step) -> Result<Vec<Step>> {
        let (program, host) = (self.program, self.host);
        let written_out = step.conjuncts.iter().map(|conjunct| {
            let is_step_call = step.call.as_ref() == Some(conjunct);
            is_step_call.then(|| program.body_of(conjunct)).flatten().unwrap_or(conjunct.clone())
        });
        let body = self.hoist(&program.and(written_out));
        let divides = |part: &Term| {
            self.role(part).is_some()
                || part.ty == Type::BOOL && self.is_match(part) && part.mentions(&host.after)
        };
        if !body.any(divides) {
            let is_numbered = step.call.is_none() && step.name.ends_with(char::is_numeric);
            let name = if is_numbered { self.name(&step, &step.conjuncts) } else { None };
            return Ok(vec![Step { name: name.unwrap_or(step.name.clone()), ..step }]);
        }
        let (mut steps, paths) = (Vec::new(), split(program, &body, &|term| term.any(divides))?);
        // A `match` whose other arms are `false` is only a guard, so the predicate keeps its name.
        let is_named = step.call.as_ref().is_some_and(|call| *call != host.next);
        if paths.len() == 1 && is_named && !body.any(|part| self.role(part).is_some()) {
            return Ok(vec![step]);
        }
        for path in paths {
            let name = self.name(&step, &path.conjuncts).unwrap_or(step.name.clone());
            let mut tests = path.conjuncts.iter().map(|conjunct| conjunct.span).rev();
            let span = tests.find(|span| step.extent.contains(*span)).unwrap_or(step.span);
            let binders = [&step.binders[..], &path.binders].concat();
            let arm = Step { name, span, binders, ..step.clone() };
            let mut roles = path.conjuncts.iter().enumerate();
            match roles.find_map(|(at, conjunct)| Some((at, self.role(conjunct)?))) {
                Some((at, role)) => steps.extend(self.enter(&arm, &path.conjuncts, at, &role)?),
                None => steps.push(self.narrow(arm, path)),
            }
            check_count(steps.len(), step.span)?;
        }
        Ok(steps)
    }

    /// Turns `v' == match ...` into a `match` of equations.
    fn hoist(&self, formula: &Term) -> Term {
        let program = self.program;
        program.rewrite(formula, &mut |part| {
            let mut sides = part.equation_sides();
            let (state, cases) = sides
                .find(|(state, value)| state.is_var(&self.host.after) && self.is_match(value))?;
            Some(program.map_arms(cases, |value| program.equal(state, value)))
        })
    }

    fn is_match(&self, term: &Term) -> bool {
        term.op == Op::Cases && term.args[0].conjuncts().iter().any(|test| self.is_pattern(test))
    }

    /// A pattern is written as the bare name of its variant, which the test of an `if` never is.
    fn is_pattern(&self, test: &Term) -> bool {
        let Op::Is(id, variant) = test.op else { return false };
        (test.span.end - test.span.start) as usize
            == self.program[id].constructors[variant].name.len()
    }

    /// Restricts a step to one path through its `match`. Where it can, it keeps the call of the
    /// user's predicate and adds the arm's tests, since proofs may mention that predicate.
    fn narrow(&self, arm: Step, path: Path) -> Step {
        let is_named = |call: &Term| {
            *call != self.host.next
                && matches!(call.op, Op::Call(id) if !self.program[id].is_opaque)
        };
        let (tests, updates): (Vec<_>, Vec<_>) =
            path.conjuncts.iter().cloned().partition(|part| !part.mentions(&self.host.after));
        let is_decided = path.binders.is_empty()
            && updates.iter().all(|update| !self.is_pattern(update))
            && tests.iter().any(|test| test.any(|part| self.is_pattern(part)));
        match arm.call.as_ref().is_some_and(is_named) && is_decided {
            true => {
                let last = tests.iter().rposition(|test| test.any(|part| self.is_pattern(part)));
                let selecting = tests[..=last.unwrap_or(0)].iter();
                let new = selecting.filter(|test| !arm.conjuncts.contains(test)).cloned();
                Step { conjuncts: arm.conjuncts.iter().cloned().chain(new).collect(), ..arm }
            }
            false => Step { conjuncts: path.conjuncts, call: None, ..arm },
        }
    }

    /// The variants that the conjuncts match, after the name of the user's predicate if it has one.
    fn name(&self, step: &Step, conjuncts: &[Term]) -> Option<String> {
        let program = self.program;
        let mut subjects = IndexMap::<Term, Vec<usize>>::new();
        for literal in conjuncts.iter().flat_map(Term::conjuncts) {
            let is_denied = literal.op == Op::Not;
            let test = if is_denied { &literal.args[0] } else { &literal };
            if let (Op::Is(id, tested), true) = (&test.op, self.is_pattern(test)) {
                let all = || (0..program[*id].constructors.len()).collect();
                let left = subjects.entry(test.args[0].clone()).or_insert_with(all);
                left.retain(|variant| (variant == tested) != is_denied);
            }
        }
        let word = |(subject, left): (&Term, &Vec<usize>)| match left[..] {
            [only] => Some(&*program[program.datatype(&subject.ty)?].constructors[only].name),
            _ => Some("Other"),
        };
        let mut words: Vec<_> = subjects.iter().filter_map(word).collect();
        if words.len() > 1 {
            words.retain(|word| *word != "Some");
        }
        let stem = step.name.trim_end_matches(char::is_numeric);
        let has_own_name = !["Next", "NextStep"].contains(&stem) && !words.contains(&stem);
        (!words.is_empty())
            .then(|| format!("{}{}", if has_own_name { stem } else { "" }, words.concat()))
    }

    /// Reads a call on what one variant of the state holds as the `Next` of a host of its own.
    fn role(&self, call: &Term) -> Option<Host> {
        let (program, host) = (self.program, self.host);
        let Op::Call(id) = call.op else { return None };
        let function = &program[id];
        let is_payload = |arg: &Term| {
            arg.path_from(&host.before).is_some_and(|path| !path.is_empty())
                && program.record(&arg.args[0].ty).is_none()
                && program.datatype(&arg.ty).is_some()
        };
        let is_later = |arg: &Term| arg.mentions(&host.after) || arg.as_var().is_some();
        let pairs = || function.params.iter().zip(&call.args);
        let (before, after) =
            pairs().filter(|(_, arg)| is_payload(arg)).find_map(|(before, _)| {
                let fits =
                    |param: &Var| param != before && program.same_type(&param.ty, &before.ty);
                Some((before, pairs().find(|(param, arg)| fits(param) && is_later(arg))?.0))
            })?;
        let is_step = function.result == Type::BOOL
            && function.type_params.is_empty()
            && function.body.is_some()
            && !program.is_recursive(id)
            && (call.mentions(&host.ops) || &*function.name == "Next")
            && earlier_and_later(program, id, [before, after])
                .is_ok_and(|order| order[0] == before);
        let ops = pairs().find(|(_, arg)| arg.is_var(&host.ops)).map_or(&host.ops, |pair| pair.0);
        let is_extra = |arg: &Term| host.extras.iter().any(|extra| arg.is_var(extra));
        is_step.then(|| Host {
            module: function.module,
            name: function.name.clone(),
            constants: None,
            before: before.clone(),
            after: after.clone(),
            ops: ops.clone(),
            extras: pairs().filter(|(_, arg)| is_extra(arg)).map(|pair| pair.0.clone()).collect(),
            next: program.call(id, function.params.iter().map(Var::term).collect()),
        })
    }

    /// The steps of the role that the conjunct at `position` calls.
    fn enter(
        &self,
        arm: &Step,
        around: &[Term],
        position: usize,
        role: &Host,
    ) -> Result<Vec<Step>> {
        let program = self.program;
        let params: Vec<_> = role.next.args.iter().filter_map(Term::as_var).cloned().collect();
        let passed = |term: &Term| program.substitute(term, &params, &around[position].args);
        let Dispatch { choices, taken, steps } = dispatch(program, role, self.wire)?;
        let enter = |role_step: Step| {
            let role_step = without_choices(program, &role_step, &choices).unwrap_or_else(|| {
                let rest = role_step.conjuncts.iter().filter(|conjunct| !taken.contains(conjunct));
                let conjuncts = taken.iter().chain(rest).cloned().collect();
                Step {
                    binders: [&choices[..], &role_step.binders].concat(),
                    conjuncts,
                    ..role_step.clone()
                }
            });
            let mut conjuncts = around.to_vec();
            conjuncts.splice(position..=position, role_step.conjuncts.iter().map(passed));
            let number = role_step
                .name
                .strip_prefix("Next")
                .filter(|rest| rest.chars().all(char::is_numeric));
            Step {
                name: number
                    .map_or(role_step.name.clone(), |number| format!("{}{number}", arm.name)),
                binders: [&arm.binders[..], &role_step.binders].concat(),
                conjuncts,
                call: role_step.call.as_ref().map(passed),
                whole: arm.whole.clone(),
                ..role_step
            }
        };
        Ok(steps.into_iter().map(enter).collect())
    }
}

/// Replaces each field of a choice, such as `step.x`, by a bound variable `x`. `None` unless the
/// step's call takes all those variables, so that it can be their trigger.
fn without_choices(program: &Program, step: &Step, choices: &[Var]) -> Option<Step> {
    let is_choice = |term: &Term| term.as_var().is_some_and(|var| choices.contains(var));
    let mut fields = IndexMap::<Term, Var>::new();
    let mut replace = |term: &Term| {
        program.rewrite(term, &mut |part| match &part.op {
            Op::Field(name) if is_choice(&part.args[0]) => {
                let name = if name.starts_with('#') { "choice" } else { name };
                let fresh = || Var::new(name, part.ty.clone());
                Some(fields.entry(part.clone()).or_insert_with(fresh).term())
            }
            _ => None,
        })
    };
    let selects = |conjunct: &&Term| {
        let test = if conjunct.op == Op::Not { &conjunct.args[0] } else { conjunct };
        matches!(test.op, Op::Is(..)) && is_choice(&test.args[0])
    };
    let conjuncts: Vec<_> =
        step.conjuncts.iter().filter(|c| !selects(c)).map(&mut replace).collect();
    let call = step.call.as_ref().map(replace);
    let is_passed = |var: &Var| call.as_ref().is_some_and(|call| call.args.contains(&var.term()));
    (fields.values().all(is_passed) && !conjuncts.iter().any(|conjunct| conjunct.any(is_choice)))
        .then(|| {
            let binders = fields.values().chain(&step.binders).cloned().collect();
            Step { binders, conjuncts, call: call.clone(), ..step.clone() }
        })
}
