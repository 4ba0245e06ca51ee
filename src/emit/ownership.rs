//! `ownershipInvariantsAutogen.dfy`: each unique key is in at most one place.

use super::catalogue::{Catalogue, Invariant, InvariantKind};
use super::groups::{HostView, WireView};
use super::{Emitter, Generated, Input};
use crate::diagnostic::Result;
use crate::resolve::Term;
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
    /// The leaves that decide what it owns, each with `group`.
    #[serde(skip)]
    leaves: Vec<(usize, usize)>,
}

impl Emitter<'_> {
    pub(super) fn ownership(&self, catalogue: &mut Catalogue) -> Result<Option<Generated>> {
        let Input { program, protocol, analysis, .. } = self.input;
        let Some(ownership) = &analysis.ownership else { return Ok(None) };
        let scope = self.scope();
        let owners = ownership.owners.iter().map(|owner| {
            let mut printer = self.printer(&scope, owner.group);
            printer.spell(&ownership.key, "k");
            printer.spell(&ownership.message, "msg");
            let host = self.host_view(&scope, owner.group);
            let name = &host.name;
            Ok(OwnerView {
                leaves: self.leaves_read(owner.group, &owner.owns)?,
                group: owner.group,
                owns: printer.term(&owner.owns),
                accepts: printer.term(&owner.accepts),
                none_owns: self.claim(format!("No{name}OwnsKey")),
                at_most_one: self.claim(format!("AtMostOneOwnerPerKey{name}")),
                excludes_others: self.claim(format!("{name}OwnKey")),
                host,
            })
        });
        let owners = owners.collect::<Result<Vec<_>>>()?;
        catalogue.invariants.extend(entries(&owners));
        let groups: Vec<_> =
            (0..protocol.groups.len()).map(|index| self.host_view(&scope, index)).collect();
        let labels = program
            .reachable(ownership.owners.iter().flat_map(|owner| [&owner.owns, &owner.accepts]));
        let steps = protocol.groups.iter().flat_map(|group| group.opaque.iter().copied());
        let context = context! {
            has_spec => self.input.has_spec,
            key => scope.printer().ty(&ownership.key.ty),
            has_destination => ownership.destination.is_some(),
            owners => Serde(&owners),
            groups => Serde(&groups),
            wire => Serde(&WireView::new(program, &scope, &protocol.wire)),
            turn => Serde(&self.turn(&scope)),
            reveals => self.reveals(&scope, steps.chain(labels.iter().copied())),
            initial_reveals => self.reveals(&scope, protocol.model.conditions().chain(labels)),
            imports => scope.imports(),
        };
        self.renderer.render(super::OWNERSHIP, "ownership/file", context).map(Some)
    }

    fn leaves_read(&self, index: usize, label: &Term) -> Result<Vec<(usize, usize)>> {
        let group = &self.input.protocol.groups[index];
        let label = self.input.program.unfold(label)?;
        let is_read = |&leaf: &usize| {
            let field = group.leaves[leaf].path.first();
            label.any(|part| {
                part.path_from(&group.host.before).is_some_and(|path| path.first() == field)
            })
        };
        Ok((0..group.leaves.len()).filter(is_read).map(|leaf| (index, leaf)).collect())
    }
}

fn entries(owners: &[OwnerView]) -> Vec<Invariant> {
    let entry = |name: &str, owners: &[OwnerView], meaning: &str| Invariant {
        name: name.into(),
        kind: InvariantKind::Ownership,
        group: None,
        leaves: owners.iter().flat_map(|owner| owner.leaves.clone()).collect(),
        meaning: meaning.into(),
        reveal: None,
    };
    let mut entries = vec![
        entry("AtMostOneInFlightMessagePerKey", owners, "no two messages carry the same key"),
        entry("HostOwnsKeyImpliesNotInFlight", owners, "a key that a host owns is in no message"),
    ];
    for owner in owners {
        let (name, own) = (&owner.host.name, std::slice::from_ref(owner));
        entries.push(entry(&owner.at_most_one, own, &format!("at most one {name} owns each key")));
        if owners.len() > 1 {
            let meaning = format!("if a {name} owns a key, no host of another kind does");
            entries.push(entry(&owner.excludes_others, own, &meaning));
        }
    }
    entries
}
