//! `ownershipInvariantsAutogen.dfy`: each unique key is in at most one place.

use super::groups::{HostView, WireView};
use super::{Emitter, Generated, Input};
use crate::diagnostic::Result;
use minijinja::context;
use minijinja::value::Serde;
use serde::Serialize;

#[derive(Serialize)]
struct OwnerView {
    #[serde(flatten)]
    host: HostView,
    group: usize,
    owns: String,
    accepts: String,
    none_owns: String,
    at_most_one: String,
    excludes_others: String,
}

impl Emitter<'_> {
    pub(super) fn ownership(&self) -> Result<Option<Generated>> {
        let Input { program, protocol, analysis, .. } = self.input;
        let Some(ownership) = &analysis.ownership else { return Ok(None) };
        let scope = self.scope();
        let owners = ownership.owners.iter().map(|owner| {
            let mut printer = self.printer(&scope, owner.group);
            printer.spell(&ownership.key, "k");
            printer.spell(&ownership.message, "msg");
            let host = self.host_view(&scope, owner.group);
            let name = &host.name;
            OwnerView {
                group: owner.group,
                owns: printer.term(&owner.owns),
                accepts: printer.term(&owner.accepts),
                none_owns: self.claim(format!("No{name}OwnsKey")),
                at_most_one: self.claim(format!("AtMostOneOwnerPerKey{name}")),
                excludes_others: self.claim(format!("{name}OwnKey")),
                host,
            }
        });
        let groups: Vec<_> =
            (0..protocol.groups.len()).map(|index| self.host_view(&scope, index)).collect();
        let labels = program
            .reachable(ownership.owners.iter().flat_map(|owner| [&owner.owns, &owner.accepts]));
        let steps = protocol.groups.iter().flat_map(|group| group.opaque.iter().copied());
        let context = context! {
            has_spec => self.input.has_spec,
            key => scope.printer().ty(&ownership.key.ty),
            has_destination => ownership.destination.is_some(),
            owners => Serde(&owners.collect::<Vec<_>>()),
            groups => Serde(&groups),
            wire => Serde(&WireView::new(program, &scope, &protocol.wire)),
            turn => Serde(&self.turn(&scope)),
            reveals => self.reveals(&scope, steps.chain(labels.iter().copied())),
            initial_reveals => self.reveals(&scope, protocol.model.conditions().chain(labels)),
            imports => scope.imports(),
        };
        self.renderer.render(super::OWNERSHIP, "ownership/file", context).map(Some)
    }
}
