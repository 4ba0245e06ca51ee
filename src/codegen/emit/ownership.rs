//! `ownershipInvariantsAutogen.dfy`: each unique key is in at most one place.

use super::catalogue::{Catalogue, Invariant, InvariantKind, Obligation};
use super::owners::{OwnerTerms, Owners};
use super::scope::Scope;
use super::vocabulary::{holds, local};
use super::{Bundle, Emitter, Generated, Input};
use crate::base::diagnostic::Result;
use crate::lang::resolve::{Code, Quantifier, Term, Type};
use minijinja::value::Serde;
use minijinja::{Value, context};

/// A group that can own a key, with the names of the predicates about it.
struct NamedOwner<'a> {
    terms: &'a OwnerTerms<'a>,
    none_owns: String,
    at_most_one: String,
    excludes_others: String,
    /// The leaves that decide what it owns, each paired with the group.
    leaves: Vec<(usize, usize)>,
}

struct OwnershipFile<'a> {
    emitter: &'a Emitter<'a>,
    scope: &'a Scope<'a>,
    labels: &'a Owners<'a>,
    owners: Vec<NamedOwner<'a>>,
}

impl Emitter<'_> {
    pub(super) fn ownership(&self, catalogue: &mut Catalogue) -> Result<Option<Generated>> {
        let Input { program, protocol, .. } = self.input;
        let Some(labels) = self.owners() else { return Ok(None) };
        let (scope, bundle) = (self.scope_with_messages(), Bundle::OWNERSHIP);
        let owners = labels.groups.iter().map(|terms| {
            let name = &terms.host.host.name;
            Ok(NamedOwner {
                terms,
                leaves: self.leaves_read(terms.group, &terms.owns)?,
                none_owns: self.claim(format!("No{name}OwnsKey")),
                at_most_one: self.claim(format!("AtMostOneOwnerPerKey{name}")),
                excludes_others: self.claim(format!("{name}OwnKey")),
            })
        });
        let owners = owners.collect::<Result<Vec<_>>>()?;
        catalogue.invariants.extend(entries(&owners));
        catalogue.none_owns = owners.iter().map(|owner| owner.none_owns.clone()).collect();
        catalogue.obligations.extend([
            (bundle.base_case(), Obligation::OwnersStartUnique),
            (bundle.inductive_step(), Obligation::StepsKeepOwnersUnique),
        ]);
        let file = OwnershipFile { emitter: self, scope: &scope, labels: &labels, owners };
        let opaque =
            program.reachable(labels.groups.iter().flat_map(|owner| [&owner.owns, &owner.accepts]));
        let context = context! {
            has_spec => self.input.has_spec,
            key => scope.ty(&labels.key.ty),
            message => scope.ty(&protocol.wire.message),
            bundle => Serde(self.bundle(&scope, bundle)),
            owners => file.owners.iter().map(|owner| file.owner_view(owner)).collect::<Vec<_>>(),
            actor => Code::list(scope.codes(&[self.actor(), self.actor_ops()])),
            reveals => self.reveals(&scope, self.opaque_in_steps().chain(opaque.iter().copied())),
            initial_reveals => self.reveals(&scope, protocol.model.conditions().chain(opaque)),
            ..file.message_view()
        };
        let context = context! { imports => scope.imports(), ..context };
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

impl OwnershipFile<'_> {
    /// Calls a predicate on `c`, `v` and `k`.
    fn of_key(&self, name: &str) -> Term {
        let words = &self.emitter.words;
        holds(name, [&words.c, &words.v, &self.labels.key])
    }

    fn carries(&self, state: &Term, message: &Term) -> Term {
        holds("KeyInFlightByMessage", [&self.emitter.words.c, state, message, &self.labels.key])
    }

    /// Says that the step received a message that carried the key and no longer does.
    fn takes_key(&self) -> Term {
        let words = &self.emitter.words;
        let [did, does] =
            [&words.v, &words.next].map(|state| self.carries(state, &words.received()));
        words.program.and([words.receives(), did, words.program.not(&does)])
    }

    fn owns(&self, owner: &NamedOwner, index: &Term, state: &Term) -> Term {
        owner.terms.owns_in(index, &self.emitter.words.last(state))
    }

    /// Says that the actor is of the owner's group, which goes without saying if there is one group.
    fn acted(&self, owner: &NamedOwner) -> Term {
        match self.emitter.hosts.len() {
            1 => Term::bool(true),
            _ => self.emitter.acted(owner.terms.group),
        }
    }

    fn message_view(&self) -> Value {
        let (scope, words) = (self.scope, &self.emitter.words);
        let (program, v, msg) = (words.program, &words.v, &words.msg);
        let in_flight = self.of_key("UniqueKeyInFlight");
        let accepted = |owner: &NamedOwner| {
            let accepts = |index: &Term| {
                let accepts = owner.terms.accepts_in(index, &words.last(v));
                scope.codes(&[owner.terms.host.in_range(index), accepts])
            };
            match self.labels.destination(words, msg) {
                Some(destination) => Code::all(accepts(&destination)),
                None => {
                    let [range, body] = [0, 1].map(|part| accepts(&words.idx)[part].clone());
                    Quantifier::new("exists", ["idx"]).range(range).body(body)
                }
            }
        };
        let gave_up = |owner: &NamedOwner| {
            let was_owned = program.and([
                self.owns(owner, &words.actor, v),
                program.not(&self.of_key(&owner.none_owns)),
                program.not(&in_flight),
            ]);
            let source =
                program.or([was_owned, program.and([self.takes_key(), in_flight.clone()])]);
            let kept = self.owns(owner, &words.actor, &words.next);
            program.and([self.acted(owner), words.sends(), program.not(&kept), source])
        };
        let carried = program.and([self.carries(v, msg), in_flight.clone()]);
        let cases: Vec<_> = [carried].into_iter().chain(self.owners.iter().map(gave_up)).collect();
        let carries = scope.code(&self.carries(&words.next, msg));
        let forall =
            Quantifier::new("forall", ["msg", "k"]).trigger([carries.clone()]).range(carries);
        let params = [&words.c, v, msg, &self.labels.key].map(Term::as_var);
        let none_owns = self.owners.iter().map(|owner| scope.code(&self.of_key(&owner.none_owns)));
        context! {
            carries_signature => scope.signature("ghost predicate KeyInFlightByMessage", params.into_iter().flatten()),
            carries_body => Code::all_lines([
                scope.code(&words.is_sent(v, msg)),
                Code::any_lines(self.owners.iter().map(accepted)),
            ]),
            no_host_owns => Code::all(none_owns),
            each_message => forall.head().clauses([("ensures", Code::any_lines(scope.codes(&cases)))]),
            receives_key => scope.code(&program.and([words.receives(), self.carries(v, &words.received())])),
            sends => scope.code(&words.sends()),
            passes_key_on => scope.code(&program.and([words.sends(), self.takes_key()])),
            takes_key => scope.code(&self.takes_key()),
        }
    }

    fn owner_view(&self, owner: &NamedOwner) -> Value {
        let (scope, words, host) = (self.scope, &self.emitter.words, &owner.terms.host);
        let (program, v, idx, actor) = (words.program, &words.v, &words.idx, &words.actor);
        let holder = |index: &Term, state| {
            program.and([host.in_range(index), self.owns(owner, index, state)])
        };
        let [first, second] = ["idx1", "idx2"].map(|name| local(name, &Type::INT));
        let key = format!("k: {}", scope.ty(&self.labels.key.ty));
        let both = scope.codes(&[holder(&first, v), holder(&second, v)]);
        let some_owns = program.not(&self.of_key(&owner.none_owns));
        let others = self.owners.iter().filter(|other| other.terms.group != owner.terms.group);
        let others = others.map(|other| scope.code(&self.of_key(&other.none_owns)));
        let is_actor = program.and([self.acted(owner), program.equal(idx, actor)]);
        let cases = [
            program.and([self.owns(owner, idx, v), some_owns.clone()]),
            program.and([is_actor.clone(), self.takes_key(), self.of_key("UniqueKeyInFlight")]),
        ];
        let each_host = Quantifier::new("forall", ["idx", "k"])
            .trigger([scope.code(&self.owns(owner, idx, &words.next))])
            .range(scope.code(&holder(idx, &words.next)));
        let acts = host.acts(scope, &host.last_step(words, actor));
        context! {
            name => &*host.host.name,
            none_owns => owner.none_owns.as_str(),
            at_most_one => owner.at_most_one.as_str(),
            excludes_others => owner.excludes_others.as_str(),
            none_owns_body => Quantifier::new("forall", ["idx"])
                .range(scope.code(&host.in_range(idx)))
                .body(scope.code(&program.not(&self.owns(owner, idx, v)))),
            at_most_one_body => Quantifier::new("forall", ["idx1", "idx2", &key])
                .range(Code::all(both))
                .body(scope.code(&program.equal(&first, &second))),
            excludes_others_body => Quantifier::new("forall", ["k"]).range(scope.code(&some_owns)).body(Code::all(others)),
            acts => match self.acted(owner) {
                acted if acted.as_bool() == Some(true) => acts,
                acted => scope.code(&acted).implies(acts),
            },
            actor_owned => scope.code(&program.and([self.acted(owner), self.owns(owner, actor, v)])),
            actor_gave_up => scope.code(&program.not(&self.owns(owner, actor, &words.next))),
            each_host => each_host.head().clauses([("ensures", Code::any_lines(scope.codes(&cases)))]),
            owned => scope.code(&self.owns(owner, idx, v)),
            is_actor => scope.code(&is_actor),
        }
    }
}

fn entries(owners: &[NamedOwner]) -> Vec<Invariant> {
    let entry = |name: &str, owners: &[NamedOwner], meaning: &str| Invariant {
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
        let (name, only_owner) = (&owner.terms.host.host.name, std::slice::from_ref(owner));
        entries.push(entry(
            &owner.at_most_one,
            only_owner,
            &format!("at most one {name} owns each key"),
        ));
        if owners.len() > 1 {
            let meaning = format!("if a {name} owns a key, no host of another kind does");
            entries.push(entry(&owner.excludes_others, only_owner, &meaning));
        }
    }
    entries
}
