//! Follows `Next` through its dispatching predicates down to the steps that users have names for.

use super::arms::Arms;
use super::split::{Path, check_count, split};
use super::{Host, Wire};
use crate::base::diagnostic::Result;
use crate::lang::resolve::{Binder, FunctionId, Op, Program, Term, Var};
use crate::lang::source::Span;
use std::collections::HashMap;

#[derive(Clone)]
pub struct Step {
    /// Its predicate's name, or its variant's if it is written inside a `match`. A predicate that
    /// `Next` reaches in two ways gives two steps of one name.
    pub name: String,
    pub span: Span,
    /// The declaration around `span`.
    pub extent: Span,
    pub binders: Vec<Var>,
    /// What `Next` asks on the way to this step, and the step itself.
    pub conjuncts: Vec<Term>,
    /// The conjunct that calls the step's predicate, unless it is written inline.
    pub call: Option<Term>,
    /// `v.WF(c)`, where the step asks for it. The model guarantees it, so it is no conjunct.
    pub presumes: Option<Term>,
    pub whole: Whole,
}

impl Step {
    pub fn is_called(&self, name: &str) -> bool {
        self.name == name || self.whole.name == name
    }
}

/// A step before it was divided into arms and roles. The long names of witnesses are made from it.
#[derive(Clone, Default)]
pub struct Whole {
    pub index: usize,
    pub name: String,
    pub span: Span,
}

pub struct Dispatch {
    pub choices: Vec<Var>,
    pub taken: Vec<Term>,
    pub steps: Vec<Step>,
}

pub fn dispatch(program: &Program, host: &Host, wire: &Wire) -> Result<Dispatch> {
    let mut walk = Walk { program, host, wire, choices: Vec::new(), call_sites: HashMap::new() };
    for function in program.reachable([&host.next]) {
        let mut seen = std::collections::HashSet::new();
        program[function].body.iter().for_each(|body| {
            body.visit(|term| match term.op {
                Op::Call(callee) if seen.insert(term.span) => {
                    *walk.call_sites.entry(callee).or_default() += 1
                }
                _ => {}
            });
        });
    }
    let mut taken = program.preconditions(&host.next);
    let body = program.body_of(&host.next).map_or(Vec::new(), |body| body.conjuncts());
    match body.iter().position(|conjunct| walk.is_choice(conjunct)) {
        Some(position) => {
            taken.extend_from_slice(&body[..position]);
            if let Op::Bind(_, vars) = &body[position].op {
                walk.choices = vars.to_vec();
            }
            taken.extend(body[position].args.iter().flat_map(Term::conjuncts));
            taken.extend_from_slice(&body[position + 1..]);
        }
        None => taken.push(host.next.clone()),
    }
    let root = Path { binders: Vec::new(), conjuncts: taken.clone() };
    let steps = match walk.only_step_call(&root) {
        Some(position) => walk.enter(&root, position)?,
        None => {
            let whole = [program.preconditions(&host.next), vec![host.next.clone()]].concat();
            (taken, walk.choices) = (whole.clone(), Vec::new());
            walk.enter(&Path { binders: Vec::new(), conjuncts: whole }, taken.len() - 1)?
        }
    };
    let (arms, mut divided) = (Arms { program, host, wire }, Vec::new());
    for (index, step) in steps.into_iter().enumerate() {
        let whole = Whole { index, name: step.name.clone(), span: step.span };
        divided.extend(arms.divide(Step { whole, ..step })?);
        check_count(divided.len(), host.next.span)?;
    }
    Ok(Dispatch { choices: walk.choices, taken, steps: divided })
}

struct Walk<'a> {
    program: &'a Program,
    host: &'a Host,
    wire: &'a Wire,
    choices: Vec<Var>,
    call_sites: HashMap<FunctionId, usize>,
}

impl Walk<'_> {
    /// `exists step :: NextStep(...)`, with every variable passed on as it is.
    fn is_choice(&self, term: &Term) -> bool {
        let Op::Bind(Binder::Exists, vars) = &term.op else { return false };
        let passes_all = |call: &Term| {
            vars.iter().all(|var| call.args.contains(&var.term()) && var.ty.is_known())
        };
        term.args
            .iter()
            .flat_map(Term::conjuncts)
            .any(|call| self.is_step_call(&call) && passes_all(&call))
    }

    fn is_step_call(&self, term: &Term) -> bool {
        let Op::Call(function) = term.op else { return false };
        term.args.iter().any(|arg| arg.is_var(&self.host.after))
            && term.args.iter().any(|arg| arg.mentions(&self.host.before))
            && self.program[function].body.is_some()
            && !self.program.is_recursive(function)
    }

    /// The one conjunct that holds the whole update, if it is a call.
    fn only_step_call(&self, path: &Path) -> Option<usize> {
        let is_check = |term: &Term| matches!(term.op, Op::Call(_)) && !self.is_step_call(term);
        let mut updates = path
            .conjuncts
            .iter()
            .enumerate()
            .filter(|(_, conjunct)| conjunct.mentions(&self.host.after) && !is_check(conjunct));
        let (position, update) = updates.next()?;
        (updates.next().is_none() && self.is_step_call(update)).then_some(position)
    }

    fn takes_choice(&self, term: &Term) -> bool {
        term.args
            .iter()
            .any(|arg| self.choices.iter().chain(&self.host.extras).any(|var| arg.is_var(var)))
    }

    fn takes_message(&self, call: &Term) -> bool {
        call.args.iter().any(|arg| self.program.same_type(&arg.ty, &self.wire.message))
    }

    fn takes_ops(&self, call: &Term) -> bool {
        call.args.iter().any(|arg| arg.is_var(&self.host.ops))
    }

    /// The steps behind the call at `position` of `outer`.
    fn enter(&self, outer: &Path, position: usize) -> Result<Vec<Step>> {
        let program = self.program;
        let call = &outer.conjuncts[position];
        let (Op::Call(id), Some(body)) = (&call.op, program.body_of(call)) else {
            return Ok(Vec::new());
        };
        let function = &program[*id];
        let dispatches = *call == self.host.next || self.takes_choice(call);
        let top_level = body.conjuncts();
        let matters = |term: &Term| {
            term.any(|part| self.is_step_call(part))
                || dispatches
                    && top_level.contains(term)
                    && term.mentions(&self.host.after)
                    && (term.op == Op::Or
                        || term.op == Op::Cases && self.variant_tested(&term.args[..1]).is_some())
        };
        let paths = split(program, &body, &matters)?;
        // A helper that several steps share, such as `Unchanged(v, v')`, is part of each, not a step.
        let inner_call = |path: &Path| {
            self.only_step_call(path).filter(|&at| {
                let inner = &path.conjuncts[at];
                let is_shared =
                    matches!(inner.op, Op::Call(callee) if self.call_sites.get(&callee) > Some(&1));
                let unwraps = self.takes_ops(call) && self.takes_message(inner);
                !is_shared
                    || unwraps
                    || self.takes_choice(inner)
                    || dispatches && self.takes_ops(inner)
            })
        };
        let whole = Step {
            name: function.name.to_string(),
            span: function.span(),
            extent: function.decl.span,
            binders: outer.binders.clone(),
            conjuncts: outer.conjuncts.clone(),
            call: Some(call.clone()),
            presumes: None,
            whole: Whole::default(),
        };
        let is_split = dispatches && paths.len() > 1;
        if !is_split && paths.iter().all(|path| inner_call(path).is_none()) {
            return Ok(vec![whole]);
        }
        let mut steps = Vec::new();
        for (number, path) in paths.iter().enumerate() {
            let mut joined = outer.clone();
            joined.binders.extend_from_slice(&path.binders);
            joined.conjuncts.splice(position..=position, path.conjuncts.iter().cloned());
            if let Some(at) = inner_call(path) {
                steps.extend(self.enter(&joined, position + at)?);
                check_count(steps.len(), function.span())?;
                continue;
            }
            let update = path.conjuncts.iter().find(|conjunct| conjunct.mentions(&self.host.after));
            let span =
                update.or(path.conjuncts.last()).map_or(whole.span, |conjunct| conjunct.span);
            let (name, span) = match self.variant_tested(&path.conjuncts).filter(|_| dispatches) {
                Some((variant, tested_at)) => {
                    (variant, if whole.extent.contains(tested_at) { tested_at } else { span })
                }
                None => (format!("{}{}", function.name, number + 1), span),
            };
            let span = if whole.extent.contains(span) { span } else { whole.span };
            let Path { binders, conjuncts } = joined;
            steps.push(Step {
                name,
                span,
                extent: whole.extent,
                binders,
                conjuncts,
                call: None,
                presumes: None,
                whole: Whole::default(),
            });
        }
        // If the inner predicate takes no messages, the step is stated by the outer call, which
        // also says what is received and sent.
        if let [only] = &steps[..]
            && only
                .call
                .as_ref()
                .is_some_and(|inner| !self.takes_message(inner) && !self.takes_ops(inner))
            && !dispatches
        {
            return Ok(vec![Step {
                name: only.name.clone(),
                span: only.span,
                extent: only.extent,
                ..whole
            }]);
        }
        Ok(steps)
    }

    /// The variant of `step` that the conjuncts select, and where.
    fn variant_tested(&self, conjuncts: &[Term]) -> Option<(String, Span)> {
        let program = self.program;
        let tests: Vec<_> = conjuncts.iter().flat_map(Term::conjuncts).collect();
        self.choices.iter().chain(&self.host.extras).find_map(|choice| {
            let id = program.datatype(&choice.ty)?;
            let name = |variant: usize| program[id].constructors[variant].name.to_string();
            let selected = tests.iter().find_map(|test| match test.op {
                Op::Is(_, variant) if test.args[0].is_var(choice) => {
                    Some((name(variant), test.span))
                }
                _ => None,
            });
            // A catch-all stands for the one variant that the other cases leave.
            selected.or_else(|| {
                let is_excluded = |variant| {
                    tests.contains(&program.not(&program.is(&choice.term(), id, variant)))
                };
                let left: Vec<_> =
                    (0..program[id].constructors.len()).filter(|&v| !is_excluded(v)).collect();
                (left.len() == 1 && program[id].constructors.len() > 1)
                    .then(|| (name(left[0]), Span::default()))
            })
        })
    }
}
