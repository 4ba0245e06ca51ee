//! That each run of a system is, through an abstraction function, a run of a specification.

use super::{Action, TransitionSystem, actions};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::lang::resolve::{Contract, FunctionId, Op, Program, Term, Var};
use crate::model::machine::StateMachine;

/// Its terms are over the system's constants and states, and are written out unless said otherwise.
#[derive(Clone)]
pub struct Refinement {
    /// The specification's `Next`.
    pub specification: FunctionId,
    /// The specification's state that stands for the system's.
    pub abstraction: Term,
    pub initial: Term,
    /// What must hold of each step. It may speak of `choices`.
    pub step: Term,
    /// `initial` and `step` as the user would write them.
    pub stated: [Term; 2],
    /// That the system takes the step, as the user would write it.
    pub taken: Term,
    /// The parameters of the system's `Next` that each step chooses, such as an event.
    pub choices: Vec<Var>,
    /// The specification's steps, from the first of `levels` to the second.
    pub actions: Vec<Action>,
    pub levels: [Var; 2],
    pub next_state: Var,
}

/// Calls as the user would write them.
struct Statement {
    abstraction: Term,
    initial: Term,
    step: Term,
    /// The call of the specification's `Next` inside `step`.
    specified: Term,
}

impl Refinement {
    /// What a lemma says of every step of `machine`. With `only`, it must be through that function.
    pub fn stated_by_lemmas(
        system: &TransitionSystem,
        machine: &StateMachine,
        only: Option<FunctionId>,
    ) -> Result<Option<Self>> {
        let (program, mut lemmas) = (system.program, system.program.contracts());
        // A lemma that asks for more is about some of the steps only.
        lemmas.sort_by_key(|lemma| lemma.requires.len());
        let statement = lemmas.iter().find_map(|lemma| {
            conclusions(program, lemma, &machine.next)?.into_iter().find_map(|step| {
                let (specified, abstraction) = abstracted_step(system, &step)?;
                only.is_none_or(|only| abstraction.op == Op::Call(only)).then_some(())?;
                let starts =
                    lemmas.iter().flat_map(|lemma| conclusions(program, lemma, &machine.init));
                let initial = program
                    .and(starts.flatten().filter(|conclusion| conclusion.contains(&abstraction)));
                Some(Statement { abstraction, initial, step, specified })
            })
        });
        statement.map(|statement| Self::new(system, Some(machine), statement)).transpose()
    }

    /// That each step of the system is a step of `specification`, or leaves the specification's
    /// state as it is. `constants` and `state` are the abstraction calls that give the
    /// specification's constants and state.
    pub fn through(
        system: &TransitionSystem,
        machine: Option<&StateMachine>,
        specification: &StateMachine,
        [constants, state]: [Term; 2],
    ) -> Result<Self> {
        let (program, later) = (system.program, system.primed(&state));
        let mut vars = vec![
            specification.constants.var.clone(),
            specification.state.var.clone(),
            specification.next_state.clone(),
        ];
        let (mut values, mut free) = (vec![constants, state.clone(), later.clone()], Vec::new());
        let mut may_stay = vec![program.equal(&state, &later)];
        // An event that both levels take is the same event.
        for choice in &specification.choices {
            let is_alike = |event: &&Var| {
                program.datatype(&event.ty).is_some() && program.same_type(&event.ty, &choice.ty)
            };
            match machine.and_then(|machine| machine.choices.iter().find(is_alike)) {
                Some(event) => {
                    vars.push(choice.clone());
                    values.push(event.term());
                    may_stay.push(is_silent(program, event));
                }
                None => free.push(choice.clone()),
            }
        }
        let mapped = |term: &Term| program.substitute(term, &vars, &values);
        let specified = mapped(&specification.next);
        let is_taken = program.exists(&free, total(program, &specified));
        let statement = Statement {
            initial: total(program, &mapped(&specification.init)),
            step: program.or([program.and(may_stay), is_taken]),
            abstraction: state,
            specified,
        };
        Self::new(system, machine, statement)
    }

    /// That each step of `machine` meets `claim`, which may speak of both states and of the choices.
    /// The system is then its own specification.
    pub fn of_step_claim(
        system: &TransitionSystem,
        machine: &StateMachine,
        claim: &Term,
    ) -> Result<Self> {
        let (program, state) = (system.program, system.state.term());
        Ok(Self {
            specification: machine.next_function(),
            initial: Term::bool(true),
            step: program.unfold(claim)?,
            stated: [Term::bool(true), claim.clone()],
            taken: total(program, &machine.next),
            choices: machine.choices.clone(),
            actions: Vec::new(),
            levels: ["state", "state'"].map(|name| Var::new(name, state.ty.clone())),
            next_state: system.next_state.clone(),
            abstraction: state,
        })
    }

    fn new(
        system: &TransitionSystem,
        machine: Option<&StateMachine>,
        Statement { abstraction, initial, step, specified }: Statement,
    ) -> Result<Self> {
        let (program, later) = (system.program, system.primed(&abstraction));
        let Op::Call(specification) = specified.op else {
            return Err(Diagnostic::error("this is no step of a specification").at(specified.span));
        };
        let levels = ["state", "state'"].map(|name| Var::new(name, abstraction.ty.clone()));
        let between_levels = program.map_args(&specified, |arg| match arg {
            _ if *arg == abstraction => levels[0].term(),
            _ if *arg == later => levels[1].term(),
            _ => arg.clone(),
        });
        let taken = total(program, machine.map_or(&system.next, |machine| &machine.next));
        let defined = [&abstraction, &later].map(|call| program.total_preconditions(call));
        Ok(Self {
            specification,
            actions: actions::read(program, &between_levels, [&system.constants, &levels[1]])?,
            abstraction: program.unfold(&abstraction)?,
            initial: program.unfold(&initial)?,
            step: program.unfold(&step)?,
            stated: [initial, step],
            taken: program.and([taken].into_iter().chain(defined.concat())),
            choices: machine.map_or(Vec::new(), |machine| machine.choices.clone()),
            levels,
            next_state: system.next_state.clone(),
        })
    }

    /// `step`, about the parameters that stand for the choices in `action`.
    pub fn of_action(&self, program: &Program, action: &Action) -> Term {
        let parameter_for = |choice: &Var| {
            action
                .parameters
                .iter()
                .find(|parameter| parameter.span == choice.span)
                .unwrap_or(choice)
                .term()
        };
        program.substitute(
            &self.step,
            &self.choices,
            &Vec::from_iter(self.choices.iter().map(parameter_for)),
        )
    }
}

/// That `event` is of a variant whose name says that nobody sees it.
fn is_silent(program: &Program, event: &Var) -> Term {
    const NAMES: [&str; 6] = ["noop", "stutter", "internal", "silent", "tau", "none"];
    let variants = program.datatype(&event.ty).into_iter().flat_map(|id| {
        let named = program[id]
            .constructors
            .iter()
            .enumerate()
            .map(|(at, variant)| (at, variant.name.to_lowercase()));
        let silent = named.filter(|(_, name)| NAMES.iter().any(|prefix| name.starts_with(prefix)));
        silent.map(move |(at, _)| program.is(&event.term(), id, at))
    });
    program.or(variants)
}

fn total(program: &Program, call: &Term) -> Term {
    program.and(program.total_preconditions(call).into_iter().chain([call.clone()]))
}

/// What `lemma` ensures, about the arguments of `call`, if it requires that call of all its parameters.
fn conclusions(program: &Program, lemma: &Contract, call: &Term) -> Option<Vec<Term>> {
    let premise = lemma.requires.iter().find(|premise| premise.op == call.op)?;
    let params =
        premise.args.iter().map(|arg| arg.as_var().cloned()).collect::<Option<Vec<_>>>()?;
    let is_about_one_state = |other: &Term| {
        let later = |param: &Var| param.name.ends_with('\'') && other.mentions(param);
        other == premise || !params.iter().any(later)
    };
    let is_general = lemma.params.iter().all(|param| params.contains(param))
        && lemma.requires.iter().all(is_about_one_state);
    let mapped = |conclusion: &Term| program.substitute(conclusion, &params, &call.args);
    is_general.then(|| lemma.ensures.iter().map(mapped).collect())
}

/// The call in `claim` of a step between the images of the two states, and the image of the first.
fn abstracted_step(system: &TransitionSystem, claim: &Term) -> Option<(Term, Term)> {
    let program = system.program;
    let image = |call: &Term| {
        let is_image = |arg: &&Term| {
            matches!(arg.op, Op::Call(_))
                && arg.mentions(&system.state)
                && !arg.mentions(&system.next_state)
                && call.args.contains(&system.primed(arg))
        };
        let Op::Call(id) = call.op else { return None };
        let is_step = crate::model::machine::says_step(program, id);
        call.args.iter().find(is_image).filter(|_| is_step).cloned()
    };
    let call = claim.find(&mut |part| image(part).is_some())?;
    Some((call.clone(), image(call)?))
}
