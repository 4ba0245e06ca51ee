//! Tells an action from a claim about each step, though both take two states.

use super::Relation;
use super::names::{says_claim, says_next};
use crate::lang::resolve::{Binary, Binder, FunctionId, Op, Program, Term, Var};

/// Whether the predicate defines the next state. `s.level <= s'.level` only constrains it, and so
/// is no action.
pub fn is_action(program: &Program, id: FunctionId) -> bool {
    fn changes(program: &Program, formula: &Term, [now, later]: [&Var; 2]) -> bool {
        let is_later = |part: &Term| {
            part.path_from(later).is_some()
                || part.op == Op::Index && part.args[0].path_from(later).is_some()
        };
        let is_same = |part: &Term, value: &Term| {
            program.substitute(part, std::slice::from_ref(later), &[now.term()]) == *value
        };
        let within = |part: &Term| changes(program, part, [now, later]);
        match &formula.op {
            Op::And | Op::Bind(Binder::Exists, _) => formula.args.iter().any(within),
            // `!s.done || s'.done` is an implication.
            Op::Or => {
                formula.args.iter().all(|part| part.mentions(later))
                    && formula.args.iter().any(within)
            }
            Op::Cases => {
                formula.arms().any(|(_, value)| within(value))
                    && formula.arms().all(|(_, value)| value.as_bool() != Some(true))
            }
            Op::Bind(Binder::Forall, _) => {
                formula.args[1].op == Op::Binary(Binary::Eq) && within(&formula.args[1])
            }
            Op::Not | Op::Is(..) => is_later(&formula.args[0]),
            _ => {
                is_later(formula)
                    || formula.equation_sides().any(|(part, value)| {
                        is_later(part) && !value.mentions(later) && !is_same(part, value)
                    })
            }
        }
    }
    let Some(body) = program[id].body.as_ref().and_then(|body| program.unfold(body).ok()) else {
        return false;
    };
    let is_rule = program[id].body.iter().any(|body| body.op == Op::Binary(Binary::Implies));
    let is_stutter = |[now, later]: [&Var; 2]| {
        body.conjuncts()
            .iter()
            .any(|part| part.equation_sides().any(|(a, b)| a.is_var(now) && b.is_var(later)))
    };
    let updates = |step: &Relation| {
        let pairs = step.ordered(program).unwrap_or_default();
        step.traffic(program).is_some()
            || pairs.into_iter().any(|pair| changes(program, &body, pair) || is_stutter(pair))
    };
    !is_rule
        && !says_claim(program, id)
        && (says_next(program, id) || Relation::readings(program, id).iter().any(updates))
}
