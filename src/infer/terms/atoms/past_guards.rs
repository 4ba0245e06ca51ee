//! Each step's guard, with its parameters under `exists`. A step that decides `x` once a quorum `q` has
//! voted for it leaves no record of `q`, so the atom is `exists q :: Quorum(q) && AllVoted(q, x)`.

use super::templates::{Miner, Templates};
use crate::infer::flows::classes::Classes;
use crate::infer::flows::effects::Effect;
use crate::infer::flows::is_relational;
use crate::infer::lemmas::definedness::total;
use crate::lang::resolve::{Binary, Op, Term, Var};
use crate::model::system::TransitionSystem;

pub fn read(miner: &mut Miner, effects: &[Effect]) -> Templates {
    let system = miner.system;
    let guards =
        Vec::from_iter(effects.iter().flat_map(|effect| of_effect(system, miner.classes, effect)));
    guards.iter().filter_map(|guard| miner.atom(guard)).collect()
}

/// The parameters that a written field or a new row still shows stay free.
fn of_effect(system: &TransitionSystem, classes: &mut Classes, effect: &Effect) -> Vec<Term> {
    let program = system.program;
    let parameters = |term: &Term| {
        let mut free = term.free_vars();
        free.retain(|var| *var != system.state && *var != system.constants);
        free
    };
    let is_parameter =
        |term: &Term| parameters(term).iter().any(|var| term.path_from(var).is_some());
    let written = effect.updates.iter().filter(|(_, value)| !effect.disturbs(value));
    let written = written.map(|(place, value)| match &place.args[..] {
        // The key in `chosen[poll.slot]` shows only a part of `poll`.
        [all, part]
            if place.op == Op::Index && matches!(part.op, Op::Field(_)) && is_parameter(part) =>
        {
            let (key, class) = (Var::new("key", part.ty.clone()), classes.of(part));
            classes.assign(&key, class);
            let place = program.index(all, &key.term());
            (
                parameters(&place),
                program.and([program.equal(part, &key.term()), program.equal(&place, value)]),
            )
        }
        _ => (parameters(place), program.equal(place, value)),
    });
    let written = Vec::from_iter(written).into_iter();
    let added = effect.additions.iter().filter(|(_, row)| is_relational(program, &row.ty));
    let added = added.map(|(place, row)| {
        (parameters(&program.relate(row, Binary::In, place)), Term::bool(true))
    });
    let single = effect.guards.iter().flat_map(|guard| {
        let all = parameters(guard);
        let hidden = all.clone().into_iter().filter(|var| {
            is_relational(program, &var.ty) && guard.any(|part| matches!(part.op, Op::Bind(..)))
        });
        hidden.map(move |var| program.exists(&[var], guard.clone()))
    });
    let mut formulas = Vec::from_iter(single);
    for (kept, result) in written.chain(added) {
        let is_hidden = |term: &&Term| !parameters(term).is_subset(&kept);
        let guards = Vec::from_iter(
            effect
                .guards
                .iter()
                .filter(|guard| is_hidden(guard) && !effect.disturbs(guard))
                .cloned(),
        );
        let body = program.and(guards.iter().cloned().chain([result]));
        let hidden = Vec::from_iter(parameters(&body).difference(&kept).cloned());
        let is_finite = |var: &Var| {
            is_relational(program, &var.ty)
                || guards.iter().any(|guard| {
                    guard.as_binary(Binary::In).is_some_and(|(member, _)| member.is_var(var))
                })
        };
        if !guards.is_empty() && hidden.iter().all(is_finite) {
            formulas.push(program.exists(&hidden, total(program, &body, &[])));
        }
    }
    formulas
}
