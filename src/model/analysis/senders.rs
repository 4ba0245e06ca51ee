//! Finds the steps that can send each variant of `Message`.

use crate::base::diagnostic::Result;
use crate::lang::logic;
use crate::lang::resolve::{FunctionId, Op, Program, Term};
use crate::model::protocol::{Branch, Group, Protocol};

pub struct Senders {
    /// Each is a group and one of its branches.
    pub branches: Vec<(usize, usize)>,
    /// If this is set, `Src()` is taken to be the sender's index. Dafny checks that it is.
    pub names_sender: bool,
}

pub fn find(program: &Program, protocol: &Protocol) -> Result<Vec<Senders>> {
    let wire = &protocol.wire;
    let source = wire.address(program, "Src").filter(|_| !protocol.model.is_beside);
    let mut senders: Vec<_> = wire
        .variants(program)
        .map(|_| Senders { branches: Vec::new(), names_sender: source.is_some() })
        .collect();
    for (group_index, group) in protocol.groups.iter().enumerate() {
        let is_numbered = numbers_its_hosts(program, protocol, group);
        for (index, branch) in group.branches.iter().enumerate() {
            for &variant in &branch.sent {
                senders[variant].branches.push((group_index, index));
                if let Some(source) = source.filter(|_| senders[variant].names_sender) {
                    senders[variant].names_sender =
                        is_numbered && signs(program, protocol, group, branch, variant, source)?;
                }
            }
        }
    }
    Ok(senders)
}

/// A host can know its index only if `WF` looks at the group as a whole.
fn numbers_its_hosts(program: &Program, protocol: &Protocol, group: &Group) -> bool {
    let of_host = program.reachable(&group.host.well_formed(program));
    protocol.model.well_formedness().any(|function| {
        let home = program[function].module;
        !of_host.contains(&function)
            && protocol
                .groups
                .iter()
                .all(|other| other.host.module != home || home == group.host.module)
    })
}

/// Gives false where the sender evidently leaves `Src()` open, or copies it from elsewhere.
fn signs(
    program: &Program,
    protocol: &Protocol,
    group: &Group,
    branch: &Branch,
    variant: usize,
    source: FunctionId,
) -> Result<bool> {
    let (wire, host) = (&protocol.wire, &group.host);
    let send = program.field(&host.ops.term(), "send");
    let whole = wire.send.as_ref().map_or(send.clone(), |optional| optional.value(program, &send));
    let about_send: Vec<_> = branch.guards.iter().filter(|guard| guard.contains(&whole)).collect();
    let mut built = Vec::new();
    for guard in &about_send {
        guard.visit(|term| {
            built.extend((term.op == Op::Construct(wire.message_id, variant)).then(|| term.clone()))
        });
    }
    let is_local =
        |term: &Term| term.free_vars().iter().all(|var| host.state().contains(&var.term()));
    let equals_local = |index: &Term| {
        let mut candidates = Vec::new();
        for guard in &branch.guards {
            guard.visit(|term| {
                candidates
                    .extend((program.is_integer(&term.ty) && is_local(term)).then(|| term.clone()))
            });
        }
        candidates.push(Term::int(0));
        let is_variant = wire
            .send
            .as_ref()
            .map_or(Term::bool(true), |_| program.is(&whole, wire.message_id, variant));
        candidates.iter().any(|candidate| {
            logic::proves(
                program,
                &branch.guards,
                &program.implies(&is_variant, &program.equal(index, candidate)),
            )
        })
    };
    if built.is_empty() {
        if wire.send.is_none() {
            return Ok(about_send
                .iter()
                .any(|guard| guard.any(|term| matches!(term.op, Op::Bind(..) | Op::Call(_)))));
        }
        built.push(whole.clone());
    }
    for message in built {
        let index = program.unfold(&program.call(source, vec![message]))?;
        if !is_local(&index) && !equals_local(&index) {
            return Ok(false);
        }
    }
    Ok(true)
}
