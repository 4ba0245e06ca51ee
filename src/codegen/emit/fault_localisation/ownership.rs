//! The checks that find which step or label breaks the ownership invariants.

use super::{Checks, Claim, at_step};
use crate::base::diagnostic::Diagnostic;
use crate::codegen::emit::Obligation;
use crate::codegen::emit::owners::{OwnerTerms, Owners};
use crate::codegen::emit::vocabulary::variables;
use crate::lang::resolve::{Binder, Op, Term, Type, Var};
use crate::lang::source::Span;

impl Checks<'_> {
    pub(super) fn ownership(&mut self, owners: &Owners) {
        let program = self.emitter.input.program;
        let place = |call: &Term| {
            if let Op::Call(label) = call.op { program[label].span() } else { Span::default() }
        };
        let of_key = |claim| Claim { parameters: vec![owners.key.clone()], ..claim };
        for owner in &owners.groups {
            if self.obligation == Obligation::OwnersStartUnique {
                let fault = Diagnostic::finding("two hosts may own the same key at the start")
                    .label(place(&owner.owns), "this must hold of at most one host")
                    .help("say in `Init` or `GroupInit` which single host starts with each key");
                self.add(
                    &owner.host,
                    owner.group,
                    None,
                    of_key(self.starts_unique(owners, owner)),
                    *fault,
                );
                continue;
            }
            let problems = [
                ("may come to own a key without using up a message that carries it", &owner.owns),
                ("may make a message carry a key again", &owner.accepts),
                ("may send a key that it keeps, or never had", &owner.owns),
            ];
            for step in self.steps(owner.group, |_| true) {
                for (claim, (problem, label)) in
                    self.key_moves(owners, owner).into_iter().zip(problems)
                {
                    let fault = at_step(step, problem.into())
                        .label(place(label), "by this label")
                        .help("a key moves from its owner into one message, and from there to one host, which then refuses that message");
                    self.add(&owner.host, owner.group, Some(step), of_key(claim), *fault);
                }
            }
        }
    }

    fn starts_unique(&self, owners: &Owners, owner: &OwnerTerms) -> Claim {
        let (words, program) = (&self.emitter.words, self.emitter.input.program);
        let (entry, rival) = (words.entry(&words.j), [Var::new("rival", Type::INT)]);
        let index = rival[0].term();
        let is_alone = |other: &OwnerTerms| {
            let range = program.and([other.host.in_range(&index), other.owns_in(&index, &entry)]);
            let is_same =
                [Term::bool(other.group == owner.group), program.equal(&index, &words.actor)];
            program.quantify(Binder::Forall, &rival, range, program.and(is_same))
        };
        Claim {
            parameters: Vec::new(),
            requires: vec![self.is_initial(), owner.owns_in(&words.actor, &entry)],
            ensures: owners.groups.iter().map(is_alone).collect(),
        }
    }

    /// Gives the rules for gaining a key, for the messages that carry one, and for sending one.
    fn key_moves(&self, owners: &Owners, owner: &OwnerTerms) -> [Claim; 3] {
        let (words, program) = (&self.emitter.words, self.emitter.input.program);
        let (actor, msg) = (&words.actor, &words.msg);
        let [before, after, _] = self.entries().map(|index| words.entry(&index));
        let [owned, owns] = [&before, &after].map(|hosts| owner.owns_in(actor, hosts));
        let [accepted, accepts] = [&before, &after].map(|hosts| owner.accepts_in(actor, hosts));
        let is_for =
            |index: &Term| owners.destination(words, msg).map(|to| program.equal(&to, index));
        let used_up = is_for(actor).into_iter().chain([accepted.clone(), program.not(&accepts)]);
        let used_up =
            program.substitute(&program.and(used_up), &variables([msg]), &[words.received()]);
        let used_up = program.and([words.receives(), used_up]);
        let had = program.or([owned.clone(), used_up.clone()]);
        let receiver = [Var::new("receiver", Type::INT)];
        let index = receiver[0].term();
        let would_accept = |other: &OwnerTerms| {
            let accepts =
                program.and(is_for(&index).into_iter().chain([other.accepts_in(&index, &after)]));
            program.quantify(Binder::Exists, &receiver, other.host.in_range(&index), accepts)
        };
        let gives = Claim {
            parameters: Vec::new(),
            requires: vec![words.sends(), program.or(owners.groups.iter().map(would_accept))],
            ensures: vec![had.clone(), program.implies(&owns, &program.and([owned, used_up]))],
        };
        [
            Claim::that(program.implies(&owns, &had)),
            Claim::that(program.implies(&accepts, &accepted)),
            gives,
        ]
    }
}
