//! Predicates and lemmas that do not parse or resolve. One about the state may be a claim, so it stops a pass.

use super::context::{Context, is_users};
use super::survey::Candidate;
use super::{Entry, Role, Standing};
use crate::base::diagnostic::Diagnostic;
use crate::lang::resolve::{Item, ModuleId, Type};
use crate::lang::source::Span;
use crate::lang::syntax::ast::{Decl, Name};
use crate::lang::syntax::{Files, token_spans};

/// Replaces what the other finders have made of these, since they judge by a body that is not there.
pub fn settle(context: &Context, found: &mut Vec<Candidate>) {
    let program = context.program;
    for (id, error) in
        context.others.iter().filter_map(|id| Some((*id, program[*id].error.as_ref()?)))
    {
        let function = &program[id];
        let may_claim = function.result == Type::BOOL
            && !context.in_proofs.contains(&id)
            && function.params.iter().any(|param| is_state(context, &param.ty));
        let standing = match may_claim {
            true if context.is_set_aside(id) || context.are_claims_named() => Standing::SetAside,
            true => unchecked(context, error),
            false => Standing::NoClaim("cannot be read"),
        };
        match found.iter_mut().find(|candidate| candidate.entry.span == function.span()) {
            Some(Candidate { entry, rival }) if entry.standing == Standing::Open => {
                (entry.standing, *rival) = (unchecked(context, error), None)
            }
            Some(Candidate { entry, .. }) if matches!(entry.standing, Standing::NoClaim(_)) => {
                entry.standing = standing
            }
            Some(_) => {}
            None => found.extend(may_claim.then(|| context.entry(id, Role::Invariant, standing))),
        }
    }
    for (module, decl, error) in program.unreadable_contracts(|_| true) {
        let Name { text, span } = &decl.name;
        if is_users(context.files, span.file)
            && !context.is_named_by_a_proof(text)
            && names_state(context, module, decl)
        {
            let is_set_aside = context.is_allowed(*span) || context.are_claims_named();
            let standing =
                if is_set_aside { Standing::SetAside } else { unchecked(context, &error) };
            let name =
                [&program.module_path(module), &**text].join(".").trim_start_matches('.').into();
            found.retain(|other| other.entry.span != *span);
            found.push(Candidate {
                entry: Entry { cause: None, name, span: *span, role: Role::Invariant, standing },
                rival: None,
            });
        }
    }
}

fn unchecked(context: &Context, error: &Diagnostic) -> Standing {
    Standing::Unchecked(why(context.files, error))
}

pub fn why(files: &Files, error: &Diagnostic) -> String {
    let place = |(span, _): &(Span, String)| format!(" at {}", files.sources.place(*span));
    format!(
        "it cannot be read ({}{})",
        error.message,
        String::from_iter(error.labels.first().map(place))
    )
}

/// A run of states counts too.
fn is_state(context: &Context, ty: &Type) -> bool {
    let program = context.program;
    program.unalias(ty).any(&|part| {
        context.machine.state.parts.iter().any(|state| program.same_type(&state.ty, part))
    })
}

/// Whether a word in its text is the state's type, or the name of the step or of a property.
fn names_state(context: &Context, module: ModuleId, decl: &Decl) -> bool {
    let (program, text) = (context.program, context.files.sources.text(decl.span));
    let state_types = Vec::from_iter(
        context.machine.state.parts.iter().filter_map(|part| program.datatype(&part.ty)),
    );
    let is_about_state = |word: &str| match program.lookup_type(module, word) {
        Some(Item::Type(id)) => is_state(context, &Type::named(id, Vec::new())),
        _ => state_types.iter().any(|id| &*program[*id].name == word),
    };
    let functions = context.properties.iter().copied().chain([context.machine.next_function()]);
    let names = Vec::from_iter(functions.map(|id| &*program[id].name));
    let tokens = token_spans(decl.span.file, text).unwrap_or_default();
    tokens
        .iter()
        .map(|token| &text[token.range()])
        .any(|word| is_about_state(word) || names.contains(&word))
}
