//! The predicates about one state that are not among the run's properties.

use super::context::{Context, closure};
use super::reading::{Question, Rival};
use super::survey::{Candidate, Model};
use super::{Role, Standing};
use crate::commands::project;
use crate::lang::resolve::{Binary, FunctionId, Op, Program, Term, Type, Var};
use crate::lang::syntax::Mark;
use crate::model::claim::parts_of;
use crate::model::machine::{
    self, Arguments, StateMachine, hints_at_claim, says_claim, says_invariant,
};
use crate::model::system::{self, model_call};

/// What a predicate would say as an invariant.
struct Claim {
    term: Term,
    /// Whether it takes the whole state and nothing else, and not also, say, the id of a host.
    is_plain: bool,
    /// Whether it takes anything that is not in the state.
    has_further_parameters: bool,
}

pub fn candidates(context: &Context) -> Vec<Candidate> {
    let (program, next) = (context.program, context.machine.next_function());
    let claims =
        Vec::from_iter(context.predicates().filter_map(|id| Some((id, claim(context, id)?))));
    let is_claim = |(id, claim): &(FunctionId, Claim)| looks_like_claim(context, *id, claim);
    let has_marks = !project::marked(context.files, program, &Mark::Invariant).is_empty();
    let callers = Vec::from_iter(context.others.iter().map(|id| (*id, closure(program, [*id]))));
    let mut found = Vec::new();
    for candidate @ (id, Claim { term, is_plain, .. }) in &claims {
        let (id, is_marked) = (*id, context.is_marked(*id, &Mark::Invariant));
        let is_stated = is_marked || &*program[id].name == "Safety";
        let mut users = callers.iter().filter(|(user, called)| {
            *user != id && called.contains(&id) && !context.calls(id, *user)
        });
        // A conjunct of another predicate can still be a claim, as `Agreement` is where `Done` is
        // `Agreement(s) && ...`.
        let is_part = users.any(|(user, _)| {
            let mut conjuncts = program[*user].body.iter().flat_map(Term::conjuncts);
            let is_conditional = !conjuncts.any(|part| part.op == Op::Call(id));
            let is_searched = claims.iter().any(|other| other.0 == *user && is_claim(other))
                && !context.in_proofs.contains(user);
            !(says_claim(program, id) || *is_plain && hints_at_claim(program, id))
                || context.is_set_aside(*user)
                || is_searched && (is_conditional || hints_at_claim(program, *user))
        });
        let standing =
            if context.is_set_aside(id) || context.are_claims_named() && is_claim(candidate) {
                Standing::SetAside
            } else if is_stated {
                Standing::Open
            } else if context.in_proofs.contains(&id)
                && !(*is_plain && says_claim(program, id) && !says_invariant(program, id))
            {
                Standing::Helper
            } else if is_part {
                Standing::Part
            } else if context.calls(id, next) && !says_claim(program, id) {
                Standing::NoClaim("describes the system")
            } else if !is_claim(candidate) {
                Standing::NoClaim("a test of one host or value")
            } else if has_marks && !machine::says_safe(program, id) {
                Standing::SetAside
            } else {
                Standing::Open
            };
        if standing != Standing::Open {
            found.push(context.entry(id, Role::Invariant, standing));
            continue;
        }
        // `Inconsistent(s)` is what must never hold.
        let is_fault = *is_plain && !is_marked && machine::says_fault(program, id);
        let is_named_so = is_fault
            || if *is_plain { hints_at_claim(program, id) } else { says_claim(program, id) };
        let question = Question::Invariant {
            claim: if is_fault { negated(program, term) } else { term.clone() },
            predicate: Some(id),
            may_be_goal: !is_stated && !is_named_so,
        };
        let supposing =
            format!("if `{}{}` is an invariant", if is_fault { "!" } else { "" }, program[id].name);
        let mut rival = context.rival(id, Role::Invariant, Rival::new(question, supposing));
        if is_stated && context.is_proof() {
            rival.entry.standing = Standing::Unchecked(match context.model {
                Model::Hosts(_) => "a proof about hosts is of one `Safety`, so call it from there",
                Model::User(_) => "the proof is of other predicates; name it with --invariant, or call it from one of them",
            }.into());
        }
        found.push(rival);
    }
    let parts = context
        .checked
        .iter()
        .filter(|id| program[**id].result == Type::BOOL && context.is_users(**id));
    found.extend(
        parts
            .filter(|id| claim(context, **id).is_some())
            .map(|id| context.entry(*id, Role::Invariant, Standing::Part)),
    );
    found
}

/// `IsLeader(s, host)` only tests one host. `Agreement(s, a, b)` is a claim, and so is
/// whatever has the form of a rule, as in `Leads(s, a) && Leads(s, b) ==> a == b`.
fn looks_like_claim(context: &Context, id: FunctionId, claim: &Claim) -> bool {
    let program = context.program;
    let is_rule = |body: &Term| {
        body.op == Op::Binary(Binary::Implies)
            || body.op == Op::Not && matches!(body.args[0].op, Op::And | Op::Binary(Binary::Eq))
            || body.op == Op::Or && body.args[0].op == Op::Not
    };
    let has_form = !claim.has_further_parameters
        || hints_at_claim(program, id)
        || program[id].body.iter().any(is_rule);
    claim.is_plain || says_claim(program, id) || has_form && !machine::says_test(program, id)
}

/// Turns `requires ==> call` into `requires ==> !call`.
fn negated(program: &Program, claim: &Term) -> Term {
    match claim.as_binary(Binary::Implies) {
        Some((premise, call)) => program.implies(premise, &program.not(call)),
        None => program.not(claim),
    }
}

/// A predicate whose parameters are fields of the state, by their names.
fn of_fields(context: &Context, id: FunctionId) -> Option<Term> {
    let (program, state) = (context.program, context.machine.state.var.term());
    program.record(&state.ty)?;
    let field = |param: &Var| {
        let ty = program.field_type(&state.ty, &param.name)?;
        program.same_type(&ty, &param.ty).then(|| program.field(&state, &param.name))
    };
    let call = program.call(id, program[id].params.iter().map(field).collect::<Option<_>>()?);
    (call.args.len() > 1 || hints_at_claim(program, id) && !call.args.is_empty())
        .then(|| program.implies(&program.and(program.total_preconditions(&call)), &call))
}

fn claim(context: &Context, id: FunctionId) -> Option<Claim> {
    let (program, machine) = (context.program, &context.machine);
    let params = &program[id].params;
    // If the state is plain numbers, `Even(n: int)` has the types of a predicate about it. Only the
    // names tell them apart.
    let is_about_state = |param: &Var| {
        program.datatype(&param.ty).is_some()
            || machine.state.parts.iter().any(|part| part.name == param.name)
    };
    if !params.iter().any(is_about_state)
        && !hints_at_claim(program, id)
        && machine.state.parts.len() > 1
    {
        return None;
    }
    let plain = match context.model {
        Model::Hosts(project) => {
            system::about_state(program, &project.protocol, &context.names(&project.protocol), id)
        }
        Model::User(_) => machine.about_state(program, id),
    };
    match plain.ok().filter(|term| term.mentions(&machine.state.var)) {
        Some(call) if matches!(call.op, Op::Call(_)) => {
            let term = program.implies(&program.and(program.total_preconditions(&call)), &call);
            Some(Claim { term, is_plain: true, has_further_parameters: false })
        }
        Some(of_each_host) => {
            Some(Claim { term: of_each_host, is_plain: false, has_further_parameters: false })
        }
        None => {
            let (of_whole, of_fields) = (machine.claim(program, id).ok(), of_fields(context, id));
            let has_further_parameters =
                of_whole.is_some() || of_fields.is_none() && params.len() > 1;
            let term = of_whole.or(of_fields).or_else(|| of_part(context, id))?;
            Some(Claim { term, is_plain: false, has_further_parameters })
        }
    }
}

/// A predicate about a part of the state, such as one node, said of each such part.
fn of_part(context: &Context, id: FunctionId) -> Option<Term> {
    let (program, machine) = (context.program, &context.machine);
    let whole = match context.model {
        Model::Hosts(project) => {
            model_call(program, &project.protocol, "Last", &[machine.state.var.term()]).ok()?
        }
        Model::User(_) => machine.state.var.term(),
    };
    let mut claims = Vec::new();
    for (keys, range, part) in parts_of(program, whole) {
        let known = [
            vec![(Var::new("", part.ty.clone()), part.clone())],
            machine.constants.bindings(program),
        ];
        let mut arguments = Arguments::new(program, &program[id].params, known.concat());
        let call = program.call(id, arguments.values.clone());
        // A free record parameter is likely the part's constants. Quantifying over it would try
        // values that no run has.
        if arguments.values.contains(&part)
            && arguments.free.iter().all(|var| program.record(&var.ty).is_none())
        {
            arguments.free.splice(0..0, keys);
            claims.push(arguments.for_all(
                program,
                [range, program.total_preconditions(&call)].concat(),
                call,
            ));
        }
    }
    (!claims.is_empty()).then(|| program.and(claims))
}

/// The predicates that are marked as invariants or called `Safety`, but are about none of the known
/// systems.
pub fn unplaced(context: &Context, systems: &[StateMachine]) -> Vec<Candidate> {
    let program = context.program;
    let is_stated = |id: &FunctionId| {
        let has_mark = [Mark::Init, Mark::Next, Mark::Invariant]
            .iter()
            .any(|mark| context.is_marked(*id, mark));
        let is_of_another = |system: &StateMachine| {
            system.claim(program, *id).is_ok()
                || [system.init_function(), system.next_function()].contains(id)
        };
        (has_mark
            || says_claim(program, *id)
                && !context.in_proofs.contains(id)
                && program[*id].result == Type::BOOL)
            && !systems.iter().any(is_of_another)
            && (has_mark || context.others.iter().all(|other| !context.calls(*other, *id)))
    };
    let entry = |id: FunctionId| {
        let has_mark = [Mark::Init, Mark::Next, Mark::Invariant]
            .iter()
            .any(|mark| context.is_marked(id, mark));
        let standing = match has_mark || machine::says_safe(program, id) {
            _ if context.is_set_aside(id) || context.are_claims_named() => Standing::SetAside,
            true => {
                Standing::Unchecked("its parameters are not those of the system's state".into())
            }
            false => Standing::NoClaim("not about the system's state"),
        };
        context.entry(id, Role::Invariant, standing)
    };
    context.others.iter().copied().filter(is_stated).map(entry).collect()
}
