//! Reads Kondo's receive hints. Each is a predicate `<Step>Trigger<suffix>(c, v, args...)` in a host.

use super::{Witness, WitnessKind};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::lang::resolve::{Program, Term, Var};
use crate::model::protocol::{Group, Use};

pub fn witnesses(program: &Program, group: &Group) -> Result<Vec<Witness>> {
    let mut found = Vec::new();
    for id in program.functions_in(group.host.module) {
        let function = &program[id];
        let Some((step, suffix)) = function.name.rsplit_once("Trigger") else { continue };
        let is_named = |branch: &usize| group.steps[group.branches[*branch].step].is_called(step);
        let branches: Vec<_> = (0..group.branches.len()).filter(is_named).collect();
        // A step or a helper may have such a name too.
        if program.reachable([&group.host.next]).contains(&id) && branches.is_empty()
            || step.is_empty()
        {
            continue;
        }
        if branches.is_empty()
            || branches.iter().any(|&branch| group.branches[branch].recv != Use::Always)
        {
            return Err(Diagnostic::error(format!(
                "the hint `{}` names no step that receives a message",
                function.name
            ))
            .at(function.span())
            .help("call it `<Step>Trigger`, after the predicate of the step that makes it true"));
        }
        let (mut state, mut args) = (group.host.state(), Vec::new());
        let mut value = |param: &Var| match state
            .iter()
            .position(|var| program.same_type(&var.ty, &param.ty))
        {
            Some(position) => state.remove(position),
            None => {
                args.push(param.fresh_copy());
                args[args.len() - 1].term()
            }
        };
        let call: Term = program.call(id, function.params.iter().map(&mut value).collect());
        found.push(Witness {
            kind: WitnessKind::Trigger {
                name: function.name.to_string(),
                validity: format!("{step}Validity{suffix}"),
            },
            leaves: Vec::new(),
            writers: branches.clone(),
            causes: branches,
            args,
            description: program.preconditions(&call).into_iter().chain([call]).collect(),
            leans_on_init: true,
        });
    }
    Ok(found)
}
