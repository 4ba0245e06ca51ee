//! The predicates about a whole run.

use super::context::Context;
use super::survey::Candidate;
use super::{Role, Standing};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::lang::resolve::{Binary, Binder, Collection, FunctionId, Op, Term, Type};
use crate::lang::syntax::Mark;
use crate::model::claim::{Claim, Kind};
use crate::model::machine::{hints_at_claim, says_claim};

/// Whether `ty` holds many states, as `seq<State>` and `nat -> State` do.
pub fn is_run(context: &Context, ty: &Type) -> bool {
    let (program, state) = (context.program, &context.machine.state.var.ty);
    let ty = program.base(ty);
    let is_state = |part: &Type| program.same_type(part, state);
    let wraps_one = program.record(&ty).is_some() && !is_state(&ty) && {
        let fields = program.fields(&ty, 0);
        fields.iter().any(|field| {
            program.datatype(&field.ty).is_none()
                && program.base(&field.ty).args.iter().any(is_state)
        })
    };
    let is_ordered = matches!(
        program.collection_of(&ty),
        None | Some(Collection::Seq | Collection::Map | Collection::IMap)
    );
    wraps_one
        || is_ordered
            && program.datatype(&ty).is_none()
            && ty.args.iter().any(|arg| arg.any(&is_state))
}

pub fn candidates(context: &Context) -> Vec<Candidate> {
    let (program, machine) = (context.program, &context.machine);
    let is_about_run = |id: &FunctionId| {
        (program.datatype(&machine.state.var.ty).is_some() || hints_at_claim(program, *id))
            && program[*id].params.iter().any(|param| is_run(context, &param.ty))
    };
    let all = Vec::from_iter(context.predicates().filter(is_about_run));
    let concluded = program.reachable(
        context
            .lemmas
            .iter()
            .filter(|lemma| !context.is_called(lemma))
            .flat_map(|lemma| &lemma.ensures),
    );
    let entry = |id: &FunctionId| {
        let is_named_so = says_claim(program, *id) || context.is_marked(*id, &Mark::Invariant);
        let standing = match &program[*id].body {
            _ if context.is_set_aside(*id) || context.are_claims_named() => Standing::SetAside,
            Some(body) if restates(context, body) => Standing::Part,
            _ if !is_named_so && context.others.iter().any(|other| context.calls(*other, *id)) => {
                Standing::Part
            }
            _ if !is_named_so && context.in_proofs.contains(id) && !concluded.contains(id) => {
                Standing::Helper
            }
            _ => {
                let (candidate, supposing) = (
                    context.entry(*id, Role::RunClaim, Standing::Open),
                    format!("if `{}` is to hold of each run", program[*id].name),
                );
                let claim = Some(*id)
                    .filter(|id| context.reader().takes_run(*id))
                    .map(|id| context.reader().of_function(id));
                return context.claimed(
                    candidate,
                    claim.unwrap_or_else(|| Err(no_run())),
                    supposing,
                    true,
                );
            }
        };
        context.entry(*id, Role::RunClaim, standing)
    };
    all.iter().map(entry).collect()
}

/// `claim`, if it could be read as one about a run.
pub fn read_as_run(claim: Result<Claim>) -> Result<Claim> {
    claim.and_then(|claim| {
        if matches!(claim.kind, Kind::Run(_) | Kind::Refinement(_)) {
            Ok(claim)
        } else {
            Err(no_run())
        }
    })
}

fn no_run() -> Box<Diagnostic> {
    Diagnostic::error("its run is not one sequence, function or `imap` of states")
}

/// Whether a formula about a run only says that it is a run, or that the checked properties hold in
/// it.
pub fn restates(context: &Context, formula: &Term) -> bool {
    let program = context.program;
    match &formula.op {
        Op::And => formula.args.iter().all(|part| {
            // The first half of `0 <= i < |run|`.
            let is_index = |number: &Term| {
                let mut bounds = formula.args.iter().filter(|other| {
                    other.as_binary(Binary::Lt).is_some_and(|(index, _)| index == number)
                });
                number.as_var().is_some() && bounds.any(|bound| restates(context, bound))
            };
            part.as_binary(Binary::Le)
                .is_some_and(|(zero, number)| *zero == Term::int(0) && is_index(number))
                || restates(context, part)
        }),
        Op::Cases => formula.arms().all(|(_, value)| restates(context, value)),
        Op::Bind(Binder::Forall | Binder::Exists, _) | Op::Binary(Binary::Implies) => {
            restates(context, &formula.args[1])
        }
        Op::Call(id) if formula.args.iter().any(|arg| is_run(context, &arg.ty)) => {
            // A recursive one that takes steps defines a run.
            let takes_steps = context.calls(*id, context.machine.next_function());
            program.body_of(formula).map_or(takes_steps, |body| restates(context, &body))
        }
        Op::Call(id) => {
            [context.machine.init_function(), context.machine.next_function()].contains(id)
                || context.calls(*id, context.machine.next_function())
                || context.is_part_of_proof(*id)
        }
        Op::Or => {
            formula.args.iter().any(|part| context.reaches(part, context.machine.next_function()))
        }
        // All that is left of the definition of a run is its length, as in `0 < |run|`.
        _ => {
            formula.any(|part| part.op == Op::Size && is_run(context, &part.args[0].ty))
                && !formula.any(|part| {
                    matches!(part.op, Op::Index | Op::Apply | Op::Call(_) | Op::Field(_))
                })
        }
    }
}
