//! Warns of likely mistakes that Dafny accepts in silence.

use crate::base::diagnostic::{Diagnostic, closest};
use crate::lang::resolve::{CatchAll, Program, Type};
use crate::model::protocol::{Branch, Effect, Group, Protocol, Use, has_one_value};

pub fn find(program: &Program, protocol: &Protocol) -> Vec<Diagnostic> {
    let mut warnings: Vec<_> =
        program.catch_alls.iter().filter_map(|pattern| catch_all(program, pattern)).collect();
    for group in &protocol.groups {
        for branches in group.branches.chunk_by(|a, b| a.step == b.step) {
            warnings.extend(unconstrained_fields(group, branches));
            warnings.extend(unconstrained_send(program, &protocol.wire.message, group, branches));
        }
    }
    warnings.extend(
        protocol
            .wire
            .variants(program)
            .filter_map(|variant| never_sent(program, protocol, variant)),
    );
    warnings.sort_by_key(|slip| slip.labels[0].0);
    warnings.dedup_by(|a, b| a.labels == b.labels && a.message == b.message);
    warnings.into_iter().map(|slip| *slip).collect()
}

fn catch_all(program: &Program, pattern: &CatchAll) -> Option<Box<Diagnostic>> {
    let (name, datatype) = (&pattern.name, &program[pattern.datatype]);
    let variants = || datatype.constructors.iter().map(|variant| &*variant.name);
    // Variables are usually in lower case. So `case other =>` is taken to be a deliberate
    // catch-all, unless it is close to a variant that is in lower case too.
    let is_capitalised = |name: &str| name.starts_with(char::is_uppercase);
    let close =
        closest(name, variants()).filter(|close| is_capitalised(close) == is_capitalised(name));
    if close.is_none() && !is_capitalised(name) {
        return None;
    }
    let help = close
        .map_or("name a variant".into(), |close| format!("did you mean `{close}`? Name a variant"));
    Some(
        Diagnostic::warning(format!(
            "`{name}` is no variant of `{}`, so this case matches anything",
            datatype.name
        ))
        .code("catch-all")
        .label(pattern.span, "this declares a variable")
        .label(datatype.decl.name.span, "the variants are declared here")
        .help(format!("{help}, or write `_` to match the rest")),
    )
}

fn unconstrained_fields(group: &Group, branches: &[Branch]) -> Option<Box<Diagnostic>> {
    let writes = branches.iter().flat_map(|branch| &branch.writes);
    let open =
        writes.filter(|(_, effect)| matches!(effect, Effect::Unmentioned)).map(|(leaf, _)| *leaf);
    let paths: Vec<_> = open
        .collect::<std::collections::BTreeSet<_>>()
        .into_iter()
        .map(|leaf| {
            group.leaves[leaf].path.iter().map(|name| format!(".{name}")).collect::<String>()
        })
        .collect();
    let (before, after) = (&group.host.before.name, &group.host.after.name);
    let step = &group.steps[branches[0].step];
    let first = paths.first()?;
    let fields = paths.iter().map(|path| format!("`{after}{path}`")).collect::<Vec<_>>().join(", ");
    Some(
        Diagnostic::warning(format!("`{}` leaves {fields} unconstrained", step.name))
            .code("unconstrained-field")
            .label(step.span, "after this step, the host can hold any value there")
            .help(format!("to keep the old value, add `{after}{first} == {before}{first}`")),
    )
}

fn unconstrained_send(
    program: &Program,
    message: &Type,
    group: &Group,
    branches: &[Branch],
) -> Option<Box<Diagnostic>> {
    let send = program.field(&group.host.ops.term(), "send");
    // If the message type has only one value, a step that sends need not say what it sends.
    let is_settled =
        |branch: &Branch| branch.send == Use::Always && has_one_value(program, message);
    let is_open = |branch: &Branch| {
        branch.send != Use::Never
            && !is_settled(branch)
            && !branch.guards.iter().any(|guard| {
                let is_presence_test =
                    matches!(guard.op, crate::lang::resolve::Op::Is(..)) && guard.args[0] == send;
                !is_presence_test && crate::lang::logic::touches(guard, std::slice::from_ref(&send))
            })
    };
    let step = &group.steps[branches.iter().find(|branch| is_open(branch))?.step];
    Some(
        Diagnostic::warning(format!("`{}` leaves `send` unconstrained", step.name))
            .code("unconstrained-send")
            .label(step.span, "this step can forge any message")
            .help(format!("say what `{}.send` is, even if that is nothing", group.host.ops.name)),
    )
}

fn never_sent(program: &Program, protocol: &Protocol, variant: usize) -> Option<Box<Diagnostic>> {
    let mut branches = protocol
        .groups
        .iter()
        .flat_map(|group| group.branches.iter().map(move |branch| (group, branch)));
    if branches.clone().any(|(_, branch)| branch.sent.contains(&variant)) {
        return None;
    }
    let (group, receiver) =
        branches.find(|(_, branch)| branch.recv == Use::Always && branch.received == [variant])?;
    let declared = &program[protocol.wire.message_id].constructors[variant];
    Some(
        Diagnostic::warning(format!("`{}` is received but never sent", declared.name))
            .code("never-sent")
            .label(group.steps[receiver.step].span, "so this step waits for it in vain")
            .label(declared.span, "no step sends this")
            .help("add the step that sends it, or remove the variant"),
    )
}
