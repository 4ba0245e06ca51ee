//! The other state machines in the files, and the hosts that the system never runs.

use super::context::Context;
use super::counterparts::share_state;
use super::reading::{Question, Rival};
use super::survey::{Candidate, Model};
use super::{Entry, Role, Standing};
use crate::commands::project::{self, Asked};
use crate::lang::resolve::FunctionId;
use crate::model::machine::{self, Named, Relation, StateMachine, says_init, says_next, says_step};
use crate::model::protocol::{Host, OmittedKind};

/// Finds one state machine for each type of state.
pub fn find(context: &Context) -> Vec<StateMachine> {
    let program = context.program;
    let wraps = |id: &FunctionId| {
        context.calls(*id, context.machine.next_function())
            && !share_state(program, *id, context.machine.next_function())
    };
    let all = Vec::from_iter(
        super::refinements::specifications(context).chain(context.predicates().filter(wraps)),
    );
    let mut steps = Vec::from_iter(
        all.iter().copied().filter(|step| !all.iter().any(|outer| context.calls(*outer, *step))),
    );
    steps.sort_by_key(|id| {
        (
            !context.is_marked(*id, &crate::lang::syntax::Mark::Next),
            &*program[*id].name != "Next",
            !says_next(program, *id),
        )
    });
    let mut found = Vec::<StateMachine>::new();
    for step in steps {
        let named = Named { next: Some(step), ..Named::default() };
        let Ok(Some(system)) = machine::find(program, &named, &[]) else { continue };
        let is_new = found.iter().all(|known| !known.step.has_state_of(program, &system.step));
        if is_new && (says_step(program, step) || says_init(program, system.init_function())) {
            found.push(system);
        }
    }
    found
}

/// Each is searched for a violation of its own properties.
pub fn candidates(context: &Context, systems: &[StateMachine]) -> Vec<Candidate> {
    let (program, mut found) = (context.program, Vec::new());
    let is_named = !context.asked.next.is_empty()
        || context.are_claims_named()
        || context.is_marked(context.machine.next_function(), &crate::lang::syntax::Mark::Next);
    for system in systems {
        let step = system.next_function();
        let properties = project::properties(context.files, program, system, &Asked::default());
        let properties = properties.map_or(Vec::new(), |(properties, _)| properties);
        let claims =
            Vec::from_iter(properties.iter().filter_map(|id| system.claim(program, *id).ok()));
        // What runs the hosts in another way is reported with the model of hosts.
        let runs_hosts = matches!(context.model, Model::Hosts(_))
            && Host::steps_in(program).iter().any(|host| context.calls(step, *host));
        found.push(match claims.is_empty() || runs_hosts {
            _ if is_named || context.is_set_aside(step) => {
                context.entry(step, Role::System, Standing::SetAside)
            }
            true if super::refinements::is_refined(context, step) => {
                context.entry(step, Role::System, Standing::Part)
            }
            true if runs_hosts => context.entry(
                step,
                Role::System,
                Standing::NoClaim("another system, which is not run"),
            ),
            true => context.entry(
                step,
                Role::System,
                Standing::NoClaim("another system, with no property"),
            ),
            false => {
                let question = Question::Invariant {
                    claim: program.and(claims),
                    predicate: None,
                    may_be_goal: false,
                };
                let names =
                    Vec::from_iter(properties.iter().map(|id| &*program[*id].name)).join(" && ");
                let supposing =
                    format!("if `{names}` is a claim about `{}`", program.function_path(step));
                let rival = Rival {
                    machine: Some(system.clone().into()),
                    ..Rival::new(question, supposing)
                };
                context.rival(step, Role::System, rival)
            }
        });
        found.extend(
            properties.iter().map(|id| context.entry(*id, Role::Invariant, Standing::Part)),
        );
    }
    found
}

pub fn hosts(context: &Context) -> Vec<Candidate> {
    let program = context.program;
    let left_out = |is_allowed| match is_allowed {
        true => Standing::SetAside,
        false if context.properties.is_empty() => Standing::NoClaim("a host that no run has"),
        false => Standing::Unchecked("no run of the system takes its step".into()),
    };
    let Model::Hosts(project) = context.model else {
        let is_host = |id: &FunctionId| {
            says_next(program, *id)
                && Relation::readings(program, *id)
                    .iter()
                    .any(|step| step.traffic(program).is_some())
                && !context.others.iter().any(|other| context.calls(*other, *id))
                && !context.system.iter().any(|part| share_state(program, *part, *id))
        };
        let hosts = context.predicates().filter(is_host);
        return hosts
            .map(|id| context.entry(id, Role::Host, left_out(context.is_set_aside(id))))
            .collect();
    };
    let candidate = |name: String, span, standing| Candidate {
        entry: Entry { cause: None, name, span, role: Role::Host, standing },
        rival: None,
    };
    let modules = project.protocol.groups.iter().map(|group| group.host.module);
    let mut found = Vec::from_iter(modules.map(|module| {
        candidate(program.module_path(module), program[module].span, Standing::Checked)
    }));
    for omitted in project
        .protocol
        .omitted(program, None)
        .into_iter()
        .filter(|omitted| omitted.kind == OmittedKind::Host)
    {
        let standing = match left_out(context.files.silences(&omitted.warning())) {
            Standing::Unchecked(_) if !project.has_generated_model => {
                Standing::NoClaim("a host that your model leaves out")
            }
            standing => standing,
        };
        found.push(candidate(omitted.name, omitted.places[0], standing));
    }
    found
}
