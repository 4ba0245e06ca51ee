//! Hosts that the user keeps in a map. Our model lists them, with their keys as a constant:
//!
//! ```text
//! forall k | k in s.clerks :: Fresh(k, s.clerks[k])                                   as the user says it
//! forall id | 0 <= id < |clerksKeys| :: Fresh(clerksKeys[id], clerks[id])             as the model does
//! ```
//!
//! An `imap` may have endless hosts. The model then has those that act in the run at hand.

use crate::lang::resolve::{Binary, Binder, Collection, Op, Program, Term, Type, Var};
use crate::model::protocol::system::seq_of;

pub struct Keys {
    /// The user's map.
    pub place: Term,
    pub is_finite: bool,
    /// The key of each host of the model.
    pub all: Var,
    /// The state of each.
    pub states: Var,
}

impl Keys {
    /// `None` unless `place` is a map.
    pub(super) fn of(program: &Program, place: &Term, field: &str) -> Option<Self> {
        let kind = program.collection_of(&place.ty).filter(|kind| kind.is_map())?;
        let (key, state) = program.entry_types(&place.ty);
        let (all, states) =
            (Var::new(&format!("{field}Keys"), seq_of(&key)), Var::new(field, seq_of(&state)));
        Some(Self { place: place.clone(), is_finite: kind == Collection::Map, all, states })
    }

    pub fn key_at(&self, program: &Program, id: &Var) -> Term {
        program.index(&self.all.term(), &id.term())
    }

    /// That `claim` holds for all `ids` of hosts.
    fn for_all(&self, program: &Program, ids: &[Var], claim: Term) -> Term {
        let within = |id: &Var| {
            [
                program.relate(&Term::int(0), Binary::Le, &id.term()),
                program.relate(&id.term(), Binary::Lt, &program.size(&self.all.term())),
            ]
        };
        let range = program.and(ids.iter().flat_map(within));
        program.and(
            claim
                .conjuncts()
                .into_iter()
                .map(|part| program.quantify(Binder::Forall, ids, range.clone(), part)),
        )
    }

    pub(super) fn are_distinct(&self, program: &Program) -> Term {
        let ids = ["id", "other"].map(new_id);
        let [first, second] = ids.each_ref().map(|id| self.key_at(program, id));
        let differ = program.implies(
            &program.relate(&ids[0].term(), Binary::Lt, &ids[1].term()),
            &program.not(&program.equal(&first, &second)),
        );
        self.for_all(program, &ids, differ)
    }

    /// What follows from `fact` about the listed hosts. It may still speak of the map, and must then be dropped.
    pub(super) fn restate(&self, program: &Program, fact: &Term) -> Term {
        let (place, id) = (&self.place, new_id("id"));
        let (key, state) =
            (self.key_at(program, &id), program.index(&self.states.term(), &id.term()));
        let of_each = |claim| self.for_all(program, std::slice::from_ref(&id), claim);
        let defined = |wanted: &dyn Fn(&Term) -> bool| {
            fact.equation_sides()
                .find(|(side, value)| wanted(side) && !value.contains(place))
                .map(|(_, value)| value)
        };
        if !fact.contains(place) {
            return fact.clone();
        } else if let Some(map) = defined(&|side| side == place) {
            return of_each(entry_of(program, map, &key, &state));
        } else if let Some(keys) = defined(&|side| self.is_part(side, "Keys")) {
            return of_each(program.relate(&key, Binary::In, keys));
        }
        let (vars, body) = match &fact.op {
            Op::And => return program.map_args(fact, |part| self.restate(program, part)),
            Op::Bind(Binder::Forall, vars) => {
                (&vars[..], program.implies(&fact.args[0], &fact.args[1]))
            }
            _ => (&[][..], fact.clone()),
        };
        let (mut ids, mut body, mut rest, mut premises) =
            (Vec::new(), body, vars.to_vec(), Vec::new());
        while let Some((member, is_key)) = self.first_member(&body, vars, &ids) {
            let id = new_id(&format!("id{}", "'".repeat(ids.len())));
            let value = if is_key {
                self.key_at(program, &id)
            } else {
                program.index(&self.states.term(), &id.term())
            };
            match rest.iter().position(|var| member.is_var(var)) {
                Some(at) => _ = rest.remove(at),
                None => premises.push(program.equal(&value, &member)),
            }
            body = program.rewrite(&body, &mut |part| (*part == member).then(|| value.clone()));
            ids.push(id);
        }
        let claim = program.implies(&program.and(premises), &self.with_lists(program, &body));
        let claim = if rest.is_empty() {
            claim
        } else {
            program.quantify(Binder::Forall, &rest, Term::bool(true), claim)
        };
        if ids.is_empty() { claim } else { self.for_all(program, &ids, claim) }
    }

    fn is_part(&self, term: &Term, name: &str) -> bool {
        matches!(&term.op, Op::Field(field) if &**field == name) && term.args[0] == self.place
    }

    /// A term that `body` takes as a key of the map, or else as one of its values. `vars` are bound around `body`.
    fn first_member(&self, body: &Term, vars: &[Var], ids: &[Var]) -> Option<(Term, bool)> {
        let free = body.free_vars();
        let member = |part: &Term| {
            let (member, is_key) = match (&part.op, &part.args[..]) {
                (Op::Index, [map, key]) if *map == self.place => (key, true),
                (Op::Binary(Binary::In), [member, all])
                    if vars.iter().any(|var| member.is_var(var)) =>
                {
                    let is_key = *all == self.place || self.is_part(all, "Keys");
                    (is_key || self.is_part(all, "Values")).then_some((member, is_key))?
                }
                _ => return None,
            };
            (member.free_vars().is_subset(&free)
                && !member.contains(&self.place)
                && !ids.iter().any(|id| member.mentions(id)))
            .then(|| (member.clone(), is_key))
        };
        member(body.find(&mut |part| member(part).is_some())?)
    }

    /// `term` with the lists in place of the map, where it reads that at a listed key or counts it.
    fn with_lists(&self, program: &Program, term: &Term) -> Term {
        let is_listed = |item: &Term, list: &Var| item.op == Op::Index && item.args[0].is_var(list);
        let is_domain = |all: &Term| *all == self.place || self.is_part(all, "Keys");
        program.rewrite(term, &mut |part| match (&part.op, &part.args[..]) {
            (Op::Index, [map, key]) if *map == self.place && is_listed(key, &self.all) => {
                Some(program.index(&self.states.term(), &key.args[1]))
            }
            (Op::Binary(Binary::In), [key, all]) if is_domain(all) && is_listed(key, &self.all) => {
                Some(Term::bool(true))
            }
            (Op::Binary(Binary::In), [state, all])
                if self.is_part(all, "Values") && is_listed(state, &self.states) =>
            {
                Some(Term::bool(true))
            }
            (Op::Binary(Binary::In), [key, all]) if is_domain(all) && self.is_finite => {
                Some(program.relate(key, Binary::In, &self.all.term()))
            }
            (Op::Size, [all]) if is_domain(all) => Some(program.size(&self.all.term())),
            _ => None,
        })
    }
}

fn new_id(name: &str) -> Var {
    Var::declared(name, Type::INT, Default::default(), true)
}

/// That `map` has `value` at `key`.
fn entry_of(program: &Program, map: &Term, key: &Term, value: &Term) -> Term {
    match (&map.op, &map.args[..]) {
        (Op::Bind(Binder::Comprehension(_), vars), [range, bound, item])
            if vars.len() == 1 && bound.is_var(&vars[0]) =>
        {
            program.substitute(
                &program.and([range.clone(), program.equal(value, item)]),
                vars,
                std::slice::from_ref(key),
            )
        }
        _ => program.and([
            program.relate(key, Binary::In, map),
            program.equal(value, &program.index(map, key)),
        ]),
    }
}
