//! What each action requires, writes and adds, with its equations solved. This only suggests
//! candidates, so it is safe to leave out a part that is not understood.

use super::aliases::Aliases;
use super::classes::Classes;
use crate::lang::resolve::{Binary, Binder, Op, Program, Term, Type, Var};
use crate::model::system::{Action, TransitionSystem};
use indexmap::IndexSet;

/// Only this many branches of an action are read. The rest rarely say anything new.
const MOST_BRANCHES: usize = 16;

/// One branch of an action. Its terms are about the present state, and parameters of its own.
#[derive(Default)]
pub struct Effect {
    pub guards: Vec<Term>,
    /// Places, with their new values.
    pub updates: Vec<(Term, Term)>,
    /// Collections, with a new member of each.
    pub additions: Vec<(Term, Term)>,
}

struct Solver<'s> {
    system: &'s TransitionSystem<'s>,
    program: &'s Program,
}

pub fn effects(
    system: &TransitionSystem,
    context: &[Term],
    aliases: &Aliases,
    classes: &mut Classes,
) -> Vec<Effect> {
    let (solver, mut found) = (Solver { system, program: system.program }, Vec::new());
    let is_context =
        |part: &Term| context.iter().any(|fact| fact == part || system.primed(fact) == *part);
    for (at, Action { conjuncts, .. }) in system.actions.iter().enumerate() {
        classes.enter(at);
        let mut pending =
            vec![Vec::from_iter(conjuncts.iter().filter(|part| !is_context(part)).cloned())];
        let first = found.len();
        while let Some(conjuncts) = pending.pop().filter(|_| found.len() < first + MOST_BRANCHES) {
            match solver.split(&conjuncts) {
                Some(branches) => pending.extend(branches.into_iter().rev()),
                None => found.extend(
                    solver.solve(conjuncts).map(|effect| solver.named(effect, aliases, classes)),
                ),
            }
        }
    }
    found
}

impl Effect {
    pub fn terms(&self) -> impl Iterator<Item = &Term> {
        let pairs = self.updates.iter().chain(&self.additions);
        self.guards.iter().chain(pairs.flat_map(|(place, value)| [place, value]))
    }

    /// Whether `term` reads something that the step writes.
    pub fn disturbs(&self, term: &Term) -> bool {
        self.updates.iter().any(|(place, _)| term.contains(place))
    }

    fn map(&self, change: impl Fn(&Term) -> Term) -> Self {
        let pairs =
            |pairs: &[(Term, Term)]| pairs.iter().map(|(a, b)| (change(a), change(b))).collect();
        Self {
            guards: self.guards.iter().map(&change).collect(),
            updates: pairs(&self.updates),
            additions: pairs(&self.additions),
        }
    }
}

/// The variable that a chain of fields and lookups starts from.
pub fn root(term: &Term) -> Option<&Var> {
    match term.op {
        Op::Field(_) | Op::Index => root(&term.args[0]),
        _ => term.as_var(),
    }
}

impl Solver<'_> {
    fn is_parameter(&self, term: &Term) -> bool {
        let system = self.system;
        root(term).is_some_and(|var| {
            ![&system.constants, &system.state, &system.next_state].contains(&var)
        })
    }

    /// Whether it says what the next state is, or what shape a parameter has.
    fn defines(&self, formula: &Term) -> bool {
        let shapes = |part: &Term| match part.op {
            Op::Is(..) => self.is_parameter(&part.args[0]),
            _ => part
                .equation_sides()
                .any(|(place, value)| self.is_parameter(place) && self.is_shape(value)),
        };
        formula.mentions(&self.system.next_state)
            || self.program.unfold(formula).is_ok_and(|body| body.conjuncts().iter().any(shapes))
    }

    fn is_shape(&self, value: &Term) -> bool {
        match value.op {
            Op::Construct(..) => {
                self.program.record(&value.ty).is_none()
                    || value.args.iter().any(|arg| self.is_shape(arg))
            }
            Op::Cases => value.arms().any(|(_, arm)| self.is_shape(arm)),
            _ => matches!(value.op, Op::Display(_) | Op::Bind(Binder::Comprehension(_), _)),
        }
    }

    fn split(&self, conjuncts: &[Term]) -> Option<Vec<Vec<Term>>> {
        let program = self.program;
        let alternatives = |part: &Term| match &part.op {
            Op::Call(_) if self.defines(part) => Some(vec![program.body_of(part)?]),
            Op::Bind(Binder::Exists, _) if part.mentions(&self.system.next_state) => {
                Some(vec![program.and(part.args.clone())])
            }
            Op::Or if part.mentions(&self.system.next_state) => Some(part.args.clone()),
            Op::Cases if part.arms().any(|(_, arm)| self.defines(arm)) => {
                Some(crate::model::protocol::arms(program, part, Term::clone))
            }
            _ => None,
        };
        let (at, alternatives) =
            conjuncts.iter().enumerate().find_map(|(at, part)| Some((at, alternatives(part)?)))?;
        let with = |replacement: Term| {
            [&conjuncts[..at], &replacement.conjuncts(), &conjuncts[at + 1..]].concat()
        };
        Some(alternatives.into_iter().map(with).collect())
    }

    /// `None` if the branch cannot be taken.
    fn solve(&self, mut conjuncts: Vec<Term>) -> Option<Effect> {
        let (program, later) = (self.program, &self.system.next_state);
        let mut solved = IndexSet::<(Term, Term)>::new();
        loop {
            let tests = Vec::from_iter(
                conjuncts.iter().filter(|part| matches!(part.op, Op::Is(..))).cloned(),
            );
            let decided = |part: &Term| {
                let test = tests
                    .iter()
                    .find(|test| matches!(part.op, Op::Is(..)) && test.args[0] == part.args[0])?;
                Some(Term::bool(test == part))
            };
            let simplified = |part: &Term| {
                if tests.contains(part) {
                    part.clone()
                } else {
                    program.rewrite(part, &mut |inner| decided(inner))
                }
            };
            conjuncts = program.and(conjuncts.iter().map(simplified)).conjuncts();
            solved =
                solved.iter().map(|(place, value)| (place.clone(), simplified(value))).collect();
            let is_definition = |(place, value): &(&Term, &Term)| {
                !value.contains(place)
                    && (root(place) == Some(later) && !value.mentions(later)
                        || self.is_parameter(place) && self.is_shape(value))
            };
            let Some((place, value)) =
                conjuncts.iter().flat_map(Term::equation_sides).find(is_definition)
            else {
                break;
            };
            let (place, value) = (place.clone(), value.clone());
            let put = |term: &Term| {
                program.rewrite(term, &mut |part| (*part == place).then(|| value.clone()))
            };
            conjuncts = program.and(conjuncts.iter().map(put)).conjuncts();
            solved = solved.iter().map(|(place, value)| (place.clone(), put(value))).collect();
            solved.insert((place, value));
        }
        let mut effect = Effect::default();
        let now = |term: &Term| {
            program.substitute(term, std::slice::from_ref(later), &[self.system.state.term()])
        };
        for (place, value) in solved
            .iter()
            .filter(|(place, value)| root(place) == Some(later) && !value.mentions(later))
        {
            self.update(&now(place), value, &mut effect);
        }
        for part in conjuncts {
            if part.as_bool() == Some(false) {
                return None;
            } else if !part.mentions(later) {
                effect.guards.push(part);
            } else if let Some((relation, row)) = self.added_row(&part) {
                effect.updates.push((now(&relation), now(&relation)));
                effect.additions.push((now(&relation), row));
            }
        }
        Some(effect)
    }

    fn update(&self, place: &Term, value: &Term, effect: &mut Effect) {
        let (program, args) = (self.program, &value.args);
        match value.op {
            _ if place == value => {}
            Op::Update(_) | Op::Construct(..)
                if program.record(&value.ty).is_some()
                    && (place.op == Op::Index
                        || value.contains(place)
                        || place.as_var().is_some()) =>
            {
                for field in program.fields(&value.ty, 0) {
                    self.update(
                        &program.field(place, &field.name),
                        &program.field(value, &field.name),
                        effect,
                    );
                }
            }
            Op::Store if args[0] == *place => {
                self.update(&program.index(place, &args[1]), &args[2], effect)
            }
            Op::Binary(Binary::Add)
                if args[1].op == Op::Display(crate::lang::resolve::Collection::Set)
                    && args[1].args.is_empty() => {}
            _ => {
                effect.updates.push((place.clone(), value.clone()));
                if value.op == Op::Binary(Binary::Add) {
                    let added = args.iter().flat_map(members);
                    effect.additions.extend(added.map(|member| (place.clone(), member)));
                }
            }
        }
    }

    /// Reads `forall x :: x in r' <==> x in r || x == row`, for a tuple `x` too.
    fn added_row(&self, formula: &Term) -> Option<(Term, Term)> {
        let Op::Bind(Binder::Forall, vars) = &formula.op else { return None };
        let (new, old) = formula.args[1]
            .equation_sides()
            .find(|(new, _)| new.mentions(&self.system.next_state))?;
        let (row, relation) = new.as_binary(Binary::In).filter(|_| old.op == Op::Or)?;
        let values = |alternative: &Term| {
            let equations = alternative.conjuncts();
            let value = |var: &Var| {
                equations
                    .iter()
                    .flat_map(Term::equation_sides)
                    .find(|(side, _)| side.is_var(var))
                    .map(|(_, value)| value.clone())
            };
            vars.iter().map(value).collect::<Option<Vec<_>>>()
        };
        Some((
            relation.clone(),
            self.program.substitute(row, vars, &old.args.iter().find_map(values)?),
        ))
    }

    /// Replaces each part of a parameter that the effect uses, such as `step.msg.term`, by a
    /// variable.
    fn named(&self, effect: Effect, aliases: &Aliases, classes: &mut Classes) -> Effect {
        let program = self.program;
        let mut used = IndexSet::new();
        for term in effect.terms() {
            let free = term.free_vars();
            let mut note = |part: &Term| {
                used.extend(
                    free.iter()
                        .any(|var| part.path_from(var).is_some() && self.is_parameter(part))
                        .then(|| part.clone()),
                )
            };
            note(term);
            term.visit(|whole| {
                whole
                    .args
                    .iter()
                    .filter(|_| !matches!(whole.op, Op::Field(_) | Op::Is(..)))
                    .for_each(&mut note)
            });
        }
        let outermost = used
            .iter()
            .filter(|part| used.iter().all(|other| other == *part || !part.contains(other)));
        let variable = |part: &Term| {
            let name = match &part.op {
                Op::Field(name) if &**name != "value" => {
                    name.trim_end_matches(|last: char| last.is_ascii_digit() || last == '_')
                }
                _ => part.as_var().map_or("m", |var| &var.name),
            };
            let (var, class) = (
                Var::new(if name.is_empty() { "x" } else { name }, part.ty.clone()),
                classes.of(part),
            );
            classes.assign(&var, class);
            (part.clone(), var)
        };
        let variables: Vec<(Term, Var)> = outermost.map(variable).collect();
        let put = |part: &Term| {
            variables.iter().find(|(place, _)| place == part).map(|(_, var)| var.term())
        };
        let mut effect = effect
            .map(|term| aliases.apply(program, &program.rewrite(term, &mut |part| put(part))));
        let is_named = |var: &Var| {
            !self.is_parameter(&var.term()) || variables.iter().any(|(_, variable)| variable == var)
        };
        effect
            .guards
            .retain(|guard| guard.ty == Type::BOOL && guard.free_vars().iter().all(is_named));
        effect
    }
}

fn members(collection: &Term) -> Vec<Term> {
    match collection.op {
        Op::Display(kind) if !kind.is_map() => collection.args.clone(),
        Op::Cases => collection.arms().flat_map(|(_, arm)| members(arm)).collect(),
        Op::Bind(Binder::Comprehension(kind), _) if !kind.is_map() => {
            vec![collection.args[1].clone()]
        }
        _ => Vec::new(),
    }
}
