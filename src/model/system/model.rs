//! The asynchronous model, generated or hand-written, as a transition system.

use super::{Distributed, Question, Theory, TransitionSystem, actions};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::lang::resolve::{Collection, Item, Op, Program, Term, Type, Var};
use crate::model::protocol::Protocol;

/// The model's `c`, `v`, `v.Last()` and `v.network.sentMsgs`.
pub struct Names {
    pub c: Var,
    pub v: Var,
    pub h: Var,
    pub sent: Var,
}

impl Names {
    pub fn new(program: &Program, protocol: &Protocol) -> Self {
        let var = |name, ty| match program.lookup(protocol.model.module, ty) {
            Some(Item::Type(id)) => Var::new(name, Type::named(id, Vec::new())),
            _ => Var::new(name, Type::UNKNOWN),
        };
        let messages = Type::collection(Collection::Set, vec![protocol.wire.message.clone()]);
        let sent = Var::new("sent", messages);
        Self { c: var("c", "Constants"), v: var("v", "Variables"), h: var("h", "Hosts"), sent }
    }
}

/// A call of one of the model's functions.
pub fn model_call(
    program: &Program,
    protocol: &Protocol,
    name: &str,
    args: &[Term],
) -> Result<Term> {
    let module = protocol.model.module;
    let found = match program.lookup(module, name) {
        Some(Item::Function(function)) => Some(function),
        _ => None,
    };
    let member = args.first().and_then(|receiver| program.member(&receiver.ty, name));
    match member.or(found).filter(|function| program[*function].params.len() == args.len()) {
        Some(function) => Ok(program.call(function, args.to_vec())),
        None => Err(Diagnostic::error(format!(
            "the model's `{name}` is missing or has other parameters"
        ))
        .at(program[module].span)
        .help("docs/generated.md lists what a model needs")),
    }
}

impl<'a> TransitionSystem<'a> {
    /// The terms of `question` are about `names.c` and `names.v`.
    pub fn of_model(
        program: &'a Program,
        protocol: &'a Protocol,
        names: Names,
        question: Question,
    ) -> Result<Self> {
        let (constants, state, next_state) =
            (names.c.clone(), names.v.clone(), Var::new("v'", names.v.ty.clone()));
        let (c, v) = (constants.term(), state.term());
        let call = |name, args: &[Term]| model_call(program, protocol, name, args);
        let (init, next) = (
            call("Init", &[c.clone(), v.clone()])?,
            call("Next", &[c, v.clone(), next_state.term()])?,
        );
        let initial = program.and([program.unfold(&question.fixed)?, program.unfold(&init)?]);
        let last = program.unfold(&call("Last", std::slice::from_ref(&v))?)?;
        let hosts = Distributed::new(program, protocol, names, initial.clone(), &question)?;

        let (history, mut network) = (program.field(&v, "history"), program.field(&v, "network"));
        if let [only] = &program.fields(&network.ty, 0)[..] {
            network = program.field(&network, &only.name);
        }
        let records_only =
            protocol.difference.as_ref().is_none_or(|difference| !difference.is_about_history);
        let without_past = || {
            let entry = Term::new(
                Op::Display(Collection::Seq),
                vec![last.clone()],
                history.ty.clone(),
                v.span,
            );
            Term::new(
                Op::Update(["history".into()].into()),
                vec![v.clone(), entry],
                v.ty.clone(),
                v.span,
            )
        };
        let mut system = Self {
            program,
            module: protocol.model.module,
            actions: actions::read(program, &next, [&constants, &next_state])?,
            dimensions: hosts.dimensions.clone(),
            reduced_state: (records_only && !hosts.checked.contains(&history)).then(without_past),
            variables: vec![("hosts".into(), last), ("network".into(), network)],
            parameters: vec![("c".into(), constants.term())],
            theory: Theory::default(),
            constants,
            state,
            next_state,
            init,
            next,
            initial,
            property: question.property,
            checks: Default::default(),
            given: question.given,
            distributed: Some(hosts),
        };
        system.theory = Theory::of(&system)?.0;
        if let Some(hosts) = &mut system.distributed {
            hosts.theory = system.theory.clone();
        }
        system.require_typed()
    }
}
