//! "This step may still fire", for a step that picks a quorum. It keeps the threshold, and those conditions on the
//! members that stay false once they are false:
//! `exists q :: IsQuorum(q, v.hosts[i].members) && forall j | j in q :: v.hosts[j].term < t`.

use super::templates::{Miner, Templates};
use super::{AtomSource, Rating, Scope};
use crate::infer::flows::effects::Effect;
use crate::infer::lemmas::definedness::total;
use crate::infer::terms::tuning::WEIGHT_OF_A_QUORUM_STEP;
use crate::lang::resolve::{Binary, Binder, Collection, Op, Program, Term, Var};
use indexmap::IndexSet;
use itertools::Itertools;

/// The subsets of more conditions than this would be too many.
const MOST_CONDITIONS: usize = 3;

pub struct QuorumSteps(Templates);

impl AtomSource for QuorumSteps {
    fn atoms(&self, scope: &mut Scope) -> Vec<Term> {
        self.0.atoms(scope)
    }

    /// That a step may still fire is only ever a premise.
    fn rate(&self, _: &Program, atom: &Term, rating: &mut Rating) {
        if self.0.iter().any(|template| template.formula.op == atom.op) {
            (rating.weight, rating.is_conclusion) = (WEIGHT_OF_A_QUORUM_STEP, false);
        }
    }
}

pub fn read(miner: &mut Miner, effects: &[Effect]) -> QuorumSteps {
    let (program, mut found) = (miner.system.program, Templates::new());
    for Effect { guards, .. } in effects {
        let mut sets = IndexSet::<_>::from_iter(guards.iter().flat_map(Term::free_vars));
        sets.retain(|var| program.collection_of(&var.ty) == Some(Collection::Set));
        for quorum in &sets {
            let formulas = with_quorum(miner, guards, quorum);
            found.extend(formulas.iter().filter_map(|formula| miner.atom(formula)));
        }
    }
    QuorumSteps(found)
}

fn with_quorum(miner: &mut Miner, guards: &[Term], quorum: &Var) -> Vec<Term> {
    let program = miner.system.program;
    let counts = |guard: &Term| {
        program.unfold(guard).is_ok_and(|guard| guard.contains(&program.size(&quorum.term())))
    };
    let is_bounded =
        |guard: &Term| guard.as_binary(Binary::Le).is_some_and(|(set, _)| set.is_var(quorum));
    let threshold =
        program.and(guards.iter().filter(|guard| counts(guard) || is_bounded(guard)).cloned());
    let member = Var::new("member", program.base(&quorum.ty).arg(0));
    let class = miner.classes.of_members(&quorum.term());
    miner.classes.assign(&member, class);
    let range = program.relate(&member.term(), Binary::In, &quorum.term());
    let mut conditions =
        Vec::from_iter(guards.iter().flat_map(|guard| of_each(program, guard, &member, &range)));
    conditions.retain(|condition| is_an_order(program, condition));
    conditions.truncate(if counts(&threshold) { MOST_CONDITIONS } else { 0 });
    let forms = Vec::from_iter(
        conditions.iter().map(|condition| with_any_limit(miner, condition, &member)),
    );
    let choices =
        forms.iter().powerset().skip(1).flat_map(|kept| kept.into_iter().multi_cartesian_product());
    let formula = |kept: Vec<&Term>| {
        let meets = total(program, &program.and(kept.into_iter().cloned()), &[]);
        let each =
            program.quantify(Binder::Forall, std::slice::from_ref(&member), range.clone(), meets);
        program.exists(std::slice::from_ref(quorum), program.and([threshold.clone(), each]))
    };
    choices.map(formula).collect()
}

/// What `guard` asks of each `member` in `range`.
fn of_each(program: &Program, guard: &Term, member: &Var, range: &Term) -> Vec<Term> {
    let Op::Bind(Binder::Forall, vars) = &guard.op else { return Vec::new() };
    if vars.len() > 1 {
        return Vec::new();
    }
    let [premise, body] =
        [0, 1].map(|at| program.substitute(&guard.args[at], vars, &[member.term()]));
    let (premise, body) = body.as_binary(Binary::Implies).unwrap_or((&premise, &body));
    if premise == range { body.conjuncts() } else { Vec::new() }
}

/// An equation can become true again, but a member whose number has grown past a limit stays past it.
fn is_an_order(program: &Program, condition: &Term) -> bool {
    program.unfold(condition).is_ok_and(|condition| {
        condition.any(|part| matches!(part.op, Op::Binary(Binary::Lt | Binary::Le)))
    })
}

/// From `term[member] <= term[i]` it makes `term[member] <= limit` and `term[member] < limit`, since the actor's own
/// number may grow before it takes the step.
fn with_any_limit(miner: &mut Miner, condition: &Term, member: &Var) -> Vec<Term> {
    let program = miner.system.program;
    let sides = condition.as_binary(Binary::Le).or(condition.as_binary(Binary::Lt));
    let Some((own, other)) = sides.filter(|(own, other)| {
        program.is_integer(&own.ty) && own.mentions(member) && !other.mentions(member)
    }) else {
        return vec![condition.clone()];
    };
    let (limit, class) = (Var::new("limit", other.ty.clone()), miner.classes.of(other));
    miner.classes.assign(&limit, class);
    [Binary::Le, Binary::Lt].map(|order| program.relate(own, order, &limit.term())).into()
}
