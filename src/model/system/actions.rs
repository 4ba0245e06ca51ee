//! Takes `Next` apart into actions, at the choices that the user has names for.

use crate::base::diagnostic::Result;
use crate::lang::resolve::{Binary, Binder, Op, Program, Term, Var};
use crate::lang::source::Span;
use crate::model::machine::{StateMachine, action_in};
use crate::model::protocol::{arms, check_count};

#[derive(Clone)]
pub struct Action {
    pub name: String,
    /// Where `Next` takes it.
    pub span: Span,
    /// What `Next` chooses on the way to it.
    pub parameters: Vec<Var>,
    /// The way from `Next` to it, which a proof can follow.
    pub decisions: Vec<Decision>,
    /// What is known at the end of that way, as the user wrote it.
    pub conjuncts: Vec<Term>,
    /// The same, with its calls written out.
    pub formula: Term,
    /// Sums and products through which a number or a sequence can grow for ever.
    pub counters: Vec<Term>,
}

#[derive(Clone, PartialEq)]
pub enum Decision {
    /// Parameters, and what they are chosen to meet.
    Choose(Vec<Var>, Term),
    /// The number of an alternative, and its test once the earlier ones have failed.
    Case(usize, Term),
}

#[derive(Clone)]
struct Case {
    decisions: Vec<Decision>,
    name: String,
    parameters: Vec<Var>,
    conjuncts: Vec<Term>,
    /// Whether the last thing opened was a predicate whose whole body is a disjunction.
    is_body: bool,
}

struct Splitter<'a> {
    program: &'a Program,
    next_state: &'a Var,
    /// The parameters of `Next` that each step chooses. All actions share these, so a claim can speak of them.
    choices: &'a [Var],
    /// Whether the user has written no `Next`. An alternative is then named after its function.
    is_implied: bool,
}

/// `next` holds the call of `Next`.
pub fn read(
    program: &Program,
    next: &Term,
    [constants, next_state]: [&Var; 2],
) -> Result<Vec<Action>> {
    split(&Splitter { program, next_state, choices: &[], is_implied: false }, next, constants)
}

pub fn of_machine(program: &Program, machine: &StateMachine) -> Result<Vec<Action>> {
    let StateMachine { next_state, choices, constants, .. } = machine;
    let splitter =
        Splitter { program, next_state, choices, is_implied: machine.has_implied_step(program) };
    split(&splitter, &machine.steps(program), &constants.var)
}

fn split(splitter: &Splitter, next: &Term, constants: &Var) -> Result<Vec<Action>> {
    let program = splitter.program;
    let first_step = next.find(&mut |part| splitter.is_step(part));
    let whole = Case {
        name: splitter
            .name_of_function(next)
            .or(first_step.and_then(|call| splitter.name_of(call)))
            .unwrap_or_default(),
        parameters: Vec::new(),
        decisions: Vec::new(),
        conjuncts: next.conjuncts(),
        is_body: splitter.is_implied,
    };
    let (mut pending, mut actions) = (vec![whole], Vec::new());
    // Many actions have a conjunct in common, such as `WF`, and share it when it is written out.
    let mut unfolded = rustc_hash::FxHashMap::default();
    while let Some(case) = pending.pop() {
        check_count(pending.len() + actions.len(), next.span)?;
        match splitter.split(&case).or_else(|| splitter.by_variant(&case)) {
            Some(cases) => pending.extend(cases.into_iter().rev()),
            None => {
                let mut written_out = |part: &Term| {
                    let entry = unfolded.entry((part.clone(), part.span));
                    entry.or_insert_with(|| program.unfold(part)).clone()
                };
                let parts = case.conjuncts.iter().map(&mut written_out);
                let formula = program.and(parts.collect::<Result<Vec<_>>>()?);
                let mut counters = counters(&formula, Some(constants));
                // Drops sums such as `|s| + 1`. That growth is counted where the sequence is built.
                counters.retain(|sum| sum.args.iter().all(|operand| operand.op != Op::Size));
                actions.push(Action {
                    span: splitter.span_of(&case).unwrap_or(next.span),
                    name: case.name,
                    parameters: case.parameters,
                    decisions: case.decisions,
                    conjuncts: case.conjuncts,
                    formula,
                    counters,
                });
            }
        }
    }
    Ok(actions)
}

impl Splitter<'_> {
    /// The first conjunct that leads to a choice, taken one level further.
    fn split(&self, case: &Case) -> Option<Vec<Case>> {
        let program = self.program;
        let updates = |part: &Term| part.mentions(self.next_state);

        let is_opened = |part: &Term| {
            let is_open =
                matches!(part.op, Op::Bind(Binder::Exists, _)) || part.op == Op::Or && case.is_body;
            self.has_choice(part) || is_open && updates(part)
        };
        let at = case.conjuncts.iter().position(is_opened)?;
        let part = &case.conjuncts[at];
        let with = |inner: &Term, name: Option<String>| {
            let mut next = case.clone();
            next.conjuncts.splice(at..=at, inner.conjuncts());
            Case { name: name.unwrap_or(next.name), is_body: self.is_disjunction(part), ..next }
        };
        let alternatives = match &part.op {
            Op::Call(_) => return Some(vec![with(&program.body_of(part)?, self.name_of(part))]),
            Op::Bind(Binder::Exists, vars) => {
                let parameters = match **vars == *self.choices {
                    true => vars.to_vec(),
                    false => vars.iter().map(|var| renamed(var, &case.parameters)).collect(),
                };
                let values: Vec<_> = parameters.iter().map(Var::term).collect();
                let body = program.substitute(&program.and(part.args.clone()), vars, &values);
                let name = self
                    .name_of_function(&body)
                    .or(self.name_of(&body))
                    .or(self.name_of_step(&body));
                let mut next = with(&body, name);
                next.decisions.push(Decision::Choose(parameters.clone(), body));
                next.parameters.extend(parameters);
                return Some(vec![next]);
            }
            Op::Cases => arms(program, part, Term::clone),
            _ => part.args.clone(),
        };
        let named = |(number, alternative): (usize, &Term)| {
            let (parts, of_call) = (alternative.conjuncts(), self.name_of_step(alternative));
            let of_variant = parts.iter().find_map(|part| match part.op {
                Op::Is(id, variant) if part.args[0].as_var().is_some() => {
                    Some(program[id].constructors[variant].name.to_string())
                }
                _ => None,
            });
            let name = self
                .name_of_function(alternative)
                .or(of_call)
                .or(of_variant)
                .unwrap_or(format!("{}{}", case.name, number + 1));
            let mut next = with(alternative, Some(name));
            let test = if part.op == Op::Cases { &part.args[2 * number] } else { alternative };
            next.decisions.push(Decision::Case(number, test.clone()));
            next
        };
        Some(alternatives.iter().enumerate().map(named).collect())
    }

    /// `v' == Step(v, action)` has an action for each variant of `action`.
    fn by_variant(&self, case: &Case) -> Option<Vec<Case>> {
        let program = self.program;
        let is_tested =
            |part: &Term| matches!(part.op, Op::Is(..)) && part.args[0].as_var().is_some();
        (self.is_implied && !case.conjuncts.iter().any(is_tested)).then_some(())?;
        let (parameter, id) = case.parameters.iter().find_map(|parameter| {
            let is_state = program.same_type(&parameter.ty, &self.next_state.ty);
            let id = program
                .datatype(&parameter.ty)
                .filter(|id| program[*id].constructors.len() > 1 && !is_state)?;
            Some((parameter, id))
        })?;
        let variant = |(number, constructor): (usize, &crate::lang::resolve::Constructor)| {
            let (mut next, test) = (case.clone(), program.is(&parameter.term(), id, number));
            next.name = format!("{}.{}", case.name, constructor.name);
            next.conjuncts.insert(0, test.clone());
            next.decisions.push(Decision::Case(number, test));
            next
        };
        Some(program[id].constructors.iter().enumerate().map(variant).collect())
    }

    /// The name of the function that gives the next state, where the step is implied.
    fn name_of_function(&self, step: &Term) -> Option<String> {
        self.name_of(
            action_in(step, self.next_state)
                .filter(|call| self.is_implied && call.ty != crate::lang::resolve::Type::BOOL)?,
        )
    }

    /// Whether `term` is a call that takes a part of the next state, and another argument of the
    /// same type, as in `Tick(v.clock, v'.clock)`.
    fn is_step(&self, term: &Term) -> bool {
        let (later, others): (Vec<_>, Vec<_>) =
            term.args.iter().partition(|arg| arg.mentions(self.next_state));
        matches!(term.op, Op::Call(_))
            && later.iter().any(|a| others.iter().any(|b| self.program.same_type(&a.ty, &b.ty)))
    }

    /// A step that is a bare disjunction of updates has an action for each.
    fn is_disjunction(&self, term: &Term) -> bool {
        self.is_step(term) && self.program.body_of(term).is_some_and(|body| body.op == Op::Or)
    }

    /// Whether `term` leads to alternatives that are steps, or that a parameter selects.
    fn has_choice(&self, term: &Term) -> bool {
        let takes_step =
            |alternative: &Term| alternative.conjuncts().iter().any(|part| self.is_step(part));
        let selects =
            |test: &Term| matches!(test.op, Op::Is(..)) && test.args[0].as_var().is_some();
        term.mentions(self.next_state)
            && match &term.op {
                Op::Call(_) => {
                    self.is_disjunction(term)
                        || self.is_step(term)
                            && self.program.body_of(term).is_some_and(|body| self.has_choice(&body))
                }
                Op::And | Op::Bind(Binder::Exists, _) => {
                    term.args.iter().any(|part| self.has_choice(part))
                }
                Op::Or => term.args.iter().any(|part| takes_step(part) || self.has_choice(part)),
                Op::Cases => {
                    selects(&term.args[0]) || term.arms().any(|(_, value)| takes_step(value))
                }
                _ => false,
            }
    }

    /// The call that names it, or else the last choice on the way to it.
    fn span_of(&self, case: &Case) -> Option<Span> {
        let names_case = |part: &&Term| self.name_of(part).is_some_and(|name| name == case.name);
        let last = case
            .decisions
            .last()
            .map(|(Decision::Choose(_, condition) | Decision::Case(_, condition))| condition);
        case.conjuncts.iter().find(names_case).or(last).map(|term| term.span)
    }

    /// The name of the first step that `formula` calls outright.
    fn name_of_step(&self, formula: &Term) -> Option<String> {
        formula
            .conjuncts()
            .iter()
            .filter(|part| self.is_step(part))
            .find_map(|call| self.name_of(call))
    }

    /// `Module.Predicate`
    fn name_of(&self, call: &Term) -> Option<String> {
        let Op::Call(id) = call.op else { return None };
        let (function, module) = (&self.program[id], &self.program[self.program[id].module].name);
        Some(if module.is_empty() {
            function.name.to_string()
        } else {
            format!("{module}.{}", function.name)
        })
    }
}

/// A copy of `var` that can stand beside the constants, the states and the `earlier` parameters.
fn renamed(var: &Var, earlier: &[Var]) -> Var {
    let mut name = var.name.to_string();
    while ["c", "v", "v'"].contains(&&*name)
        || earlier.iter().any(|parameter| *parameter.name == name)
    {
        name.push('_');
    }
    var.fresh_copy_named(&name)
}

/// The sums and products in `formula` that involve more than the constants.
pub fn counters(formula: &Term, constants: Option<&Var>) -> Vec<Term> {
    fn collect(term: &Term, constants: Option<&Var>, found: &mut Vec<Term>) {
        match term.op {
            // What is only compared, or is wrapped around, does not grow.
            Op::Binary(Binary::Lt | Binary::Le | Binary::Mod) | Op::Size => return,
            Op::Binary(Binary::Add | Binary::Sub | Binary::Mul)
                if term.free_vars().iter().any(|var| Some(var) != constants)
                    && !found.contains(term) =>
            {
                found.push(term.clone());
            }
            _ => {}
        }
        term.args.iter().for_each(|arg| collect(arg, constants, found));
    }
    let mut found = Vec::new();
    collect(formula, constants, &mut found);
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each action of `Next(c, v, v')` as its name and its parameters.
    fn actions(next: &str) -> Vec<String> {
        let program = Program::from_text(&format!(
            "datatype Step = Up(by_: nat) | Down
             predicate Raise(v: int, v': int, n: nat) {{ v' == v + n && (n == 1 || n == 2) }}
             predicate Reset(v: int, v': int) {{ v' == 0 }}
             predicate Pick(v: int, v': int, step: Step) {{
               match step case Up(n) => Raise(v, v', n) case Down => v' == v - 1 }}
             predicate Next(c: bool, v: int, v': int) {{ {next} }}"
        ));
        let id = program.function_in(Program::ROOT, "Next").unwrap();
        let params = &program[id].params;
        let call = program.call(id, params.iter().map(Var::term).collect());
        let show = |action: &Action| {
            format!(
                "{}({})",
                action.name,
                Vec::from_iter(action.parameters.iter().map(|p| &*p.name)).join(", ")
            )
        };
        read(&program, &call, [&params[0], &params[2]]).unwrap().iter().map(show).collect()
    }

    #[test]
    fn actions_are_named_after_predicates_then_variants_then_their_place() {
        assert_eq!(
            actions("Reset(v, v') || exists n: nat :: Raise(v, v', n)"),
            ["Reset()", "Raise(n)"]
        );
        assert_eq!(actions("c && exists step :: Pick(v, v', step)"), ["Raise(step)", "Down(step)"]);
        assert_eq!(actions("v' == 1 || v' == 2"), ["Next1()", "Next2()"]);
        assert_eq!(actions("v' == (if c then 1 else 2)"), ["Next()"]);
    }
}
