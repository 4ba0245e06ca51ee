//! Relates two states: the one that a proof's theorem is about, and the one that its invariants
//! speak of. For example, the theorem's state may have a whole history, and the invariants see only
//! its last entry.

use super::{TransitionSystem, actions, model_call};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::lang::resolve::{FunctionId, Head, Op, Program, Term, Type, Var};
use crate::model::machine::StateMachine;

/// The terms are about the theorem's own states.
pub struct Projection {
    /// Whether the system is a history-preserving model of hosts.
    pub is_of_model: bool,
    pub has_constants: bool,
    pub state: Var,
    pub next_state: Var,
    pub init: Term,
    pub next: Term,
    /// What the theorem assumes of two states that follow each other.
    pub steps: Term,
    pub property: Term,
    /// What must hold for `parts` to be defined.
    pub well_formed: Vec<Term>,
    /// The parts of the invariants' state, which is their tuple. Empty if that is `state` itself.
    pub parts: Vec<Part>,
    pub phased: Option<super::Phased>,
}

pub struct Part {
    pub now: Var,
    pub later: Var,
    pub value: Term,
}

impl Part {
    fn new(name: &str, value: Term) -> Self {
        let [now, later] =
            ["", "'"].map(|prime| Var::new(&format!("{name}{prime}"), value.ty.clone()));
        Self { now, later, value }
    }

    /// A part that is added for the invariants, and that the theorem's state does not have.
    pub fn free(name: &str, ty: Type) -> Self {
        let part = Self::new(name, Var::new(name, ty).term());
        Self { value: part.now.term(), ..part }
    }
}

impl Projection {
    fn plain(system: &TransitionSystem) -> Self {
        Self {
            is_of_model: system.distributed.is_some(),
            has_constants: true,
            state: system.state.clone(),
            next_state: system.next_state.clone(),
            init: system.init.clone(),
            next: system.next.clone(),
            steps: system.next.clone(),
            property: system.property.clone(),
            well_formed: Vec::new(),
            parts: Vec::new(),
            phased: None,
        }
    }

    /// Like [`Projection::of_model`], but fails if there is no projection, since a phase structure
    /// needs one.
    pub fn for_phases<'a>(system: &TransitionSystem<'a>) -> Result<(TransitionSystem<'a>, Self)> {
        Self::of_model(system, &mut Vec::new()).ok_or_else(|| {
            Diagnostic::error(
                "a phase structure needs a model with the usual `Hosts`, `Last` and `WF`",
            )
        })
    }

    /// `term` with the parts of the state under their own names.
    pub fn show(&self, system: &TransitionSystem, term: &Term) -> String {
        let (program, state) = (system.program, &system.state);
        let named_part = |subterm: &Term| {
            let path = subterm.path_from(state)?;
            Some(
                self.parts
                    .get(path.first().filter(|_| path.len() == 1)?.parse::<usize>().ok()?)?
                    .now
                    .term(),
            )
        };
        crate::lang::eval::show_term(
            program,
            &program.rewrite(term, &mut |subterm| named_part(subterm)),
        )
    }

    /// `term`, which is about the history, as one about the state of `system`. `None` if it reads earlier entries.
    pub fn project(&self, system: &TransitionSystem, term: &Term) -> Option<Term> {
        let (program, current) =
            (system.program, &[system.state.clone(), system.next_state.clone()]);
        let last = program.unfold(&self.parts.first()?.value).ok()?;
        let last_entry =
            LastEntry { program, whole: [&self.state, &self.next_state], current, last };
        Some(last_entry.of(term, false))
            .filter(|projected| last_entry.whole.iter().all(|var| !projected.mentions(var)))
    }

    /// `term`, which is about the states of `system`, as one about the theorem's.
    pub fn unproject(&self, system: &TransitionSystem, term: &Term) -> Term {
        let parts = Vec::from_iter(self.parts.iter().map(|part| part.value.clone()));
        let now = match parts.is_empty() {
            true => self.state.term(),
            false => Term::new(Op::Tuple, parts, system.state.ty.clone(), term.span),
        };
        let later = system.program.substitute(
            &now,
            std::slice::from_ref(&self.state),
            &[self.next_state.term()],
        );
        system.program.substitute(
            term,
            &[system.state.clone(), system.next_state.clone()],
            &[now, later],
        )
    }

    pub fn of_machine(system: &TransitionSystem, machine: &StateMachine) -> Self {
        let (program, mut parts) = (system.program, machine.state.bindings(system.program));
        let is_taken = |name: &str| {
            let mut parameters = system.actions.iter().flat_map(|action| &action.parameters);
            ["c", "v"].contains(&name) || parameters.any(|parameter| *parameter.name == *name)
        };
        parts.retain(|_| machine.state.parts.len() > 1);
        let part = |(var, value): (Var, Term)| {
            Part::new(&format!("{}{}", var.name, if is_taken(&var.name) { "_" } else { "" }), value)
        };
        Self {
            has_constants: !machine.constants.parts.is_empty(),
            steps: program.implies(&program.and(machine.preconditions(program).0), &system.next),
            parts: parts.into_iter().map(part).collect(),
            ..Self::plain(system)
        }
    }

    /// For a history-preserving model, the system to search and its projection. That system has only the
    /// last entry of the history and the network, unless the property reads earlier entries.
    /// `formulas` about the model's state become ones about that system's, or are dropped.
    pub fn of_model<'a>(
        system: &TransitionSystem<'a>,
        formulas: &mut Vec<(FunctionId, Term)>,
    ) -> Option<(TransitionSystem<'a>, Self)> {
        let (program, protocol) = (system.program, system.distributed.as_ref()?.protocol);
        let call = |name, args: &[Term]| model_call(program, protocol, name, args).ok();
        let (c, v) = (system.constants.term(), system.state.term());
        let well_formed = call("WF", &[v.clone(), c.clone()])?;
        let whole = program.and([well_formed.clone(), system.property.clone()]);
        let projection = Self { property: whole.clone(), ..Self::plain(system) };
        let parts = [
            Part::new("h", call("Last", std::slice::from_ref(&v))?),
            Part::new("n", program.field(&v, "network")),
        ];
        let ty = Type {
            head: Head::Tuple,
            args: parts.iter().map(|part| part.now.ty.clone()).collect(),
        };
        let states = ["v", "v'"].map(|name| Var::new(name, ty.clone()));
        let hosts_are_well_formed =
            |state: &Var| {
                let well_formed = call("WF", &[program.field(&state.term(), "0"), c.clone()])?;
                Some(program.and(
                    program.total_preconditions(&well_formed).into_iter().chain([well_formed]),
                ))
            };
        let (now, later) = (hosts_are_well_formed(&states[0])?, hosts_are_well_formed(&states[1])?);
        let last_entry = LastEntry {
            program,
            whole: [&system.state, &system.next_state],
            current: &states,
            last: program.unfold(&parts[0].value).ok()?,
        };
        let property = last_entry.of(&system.property, false);
        if property.mentions(&system.state) {
            return Some((
                TransitionSystem { property: whole, ..system.over(program) },
                projection,
            ));
        }
        formulas.iter_mut().for_each(|(_, formula)| *formula = last_entry.of(formula, false));
        formulas.retain(|(_, formula)| !formula.mentions(&system.state));
        // What is left out only weakens `Init` and `Next`, and Dafny checks that the rest follows.
        let kept = |known: Vec<Term>, formula: &Term, is_first: bool| {
            let conjuncts = last_entry.of(formula, is_first).conjuncts().into_iter();
            let conjuncts =
                conjuncts.filter(|part| last_entry.whole.iter().all(|var| !part.mentions(var)));
            program.and(indexmap::IndexSet::<_>::from_iter(
                program.and(known).conjuncts().into_iter().chain(conjuncts),
            ))
        };
        let init = kept(vec![now.clone()], &system.init, true);
        let next = kept(vec![now.clone(), later], &system.next, false);
        let [state, next_state] = states.clone();
        let network = program.field(&state.term(), "1");
        let network = match &program.fields(&network.ty, 0)[..] {
            [only] => program.field(&network, &only.name),
            _ => network,
        };
        let mut dimensions = system.dimensions.clone();
        let sizes = dimensions.iter_mut().flat_map(|dimension| &mut dimension.sizes);
        sizes.for_each(|size| *size = last_entry.of(size, true));
        let current = TransitionSystem {
            actions: actions::read(program, &next, [&system.constants, &next_state]).ok()?,
            initial: program.unfold(&init).ok()?,
            property: program.and([now, property]),
            variables: vec![
                ("hosts".into(), program.field(&state.term(), "0")),
                ("network".into(), network),
            ],
            reduced_state: None,
            dimensions,
            init,
            next,
            state,
            next_state,
            ..system.over(program)
        };
        Some((current, Self { well_formed: vec![well_formed], parts: parts.into(), ..projection }))
    }
}

struct LastEntry<'p> {
    program: &'p Program,
    whole: [&'p Var; 2],
    current: &'p [Var; 2],
    /// The last entry of the present history, written out.
    last: Term,
}

impl LastEntry<'_> {
    /// Writes out the calls that take a whole state. With `is_first`, the first entry is the last.
    fn of(&self, term: &Term, is_first: bool) -> Term {
        let program = self.program;
        program.rewrite(term, &mut |part| {
            let at = self.whole.iter().position(|var| part.mentions(var))?;
            let (whole, current) = (self.whole[at].term(), self.current[at].term());
            if part.ty == self.last.ty {
                let last = program.substitute(
                    &self.last,
                    std::slice::from_ref(self.whole[0]),
                    std::slice::from_ref(&whole),
                );
                let first = program.index(&program.field(&whole, "history"), &Term::int(0));
                let unfolded = program.unfold(part).ok()?;
                if unfolded == last || is_first && unfolded == first {
                    return Some(program.field(&current, "0"));
                }
            }
            if *part == program.field(&whole, "network") {
                return Some(program.field(&current, "1"));
            }
            let takes_whole =
                part.args.iter().any(|arg| self.whole.iter().any(|var| arg.is_var(var)));
            let body =
                program.body_of(part).filter(|_| takes_whole && matches!(part.op, Op::Call(_)))?;
            Some(self.of(&body, is_first))
        })
    }
}
