//! "Each has voted, or still may." Weakens an atom which says that all of some kind are in a
//! relation, so that it also accepts those that can still join it. From
//! `forall n | n in q :: (n, x) in v.votes` it makes
//! `forall n | n in q :: (n, x) in v.votes || n !in v.hasVoted`.

use super::templates::{Template, Templates};
use crate::infer::flows::effects::Effect;
use crate::lang::resolve::{Binary, Binder, Op, Term, Var};
use crate::model::system::TransitionSystem;

pub fn read<'t>(
    system: &TransitionSystem,
    effects: &[Effect],
    atoms: impl Iterator<Item = &'t Template>,
) -> Templates {
    let (program, mut found) = (system.program, Templates::new());
    let prospect = |row: &Term, relation: &Term| {
        let mut ways = Vec::new();
        for effect in effects {
            for (_, added) in effect.additions.iter().filter(|(target, _)| target == relation) {
                let cells = |row: &Term| {
                    if row.op == Op::Tuple { row.args.clone() } else { vec![row.clone()] }
                };
                let vars = cells(added)
                    .iter()
                    .map(|cell| cell.as_var().cloned())
                    .collect::<Option<Vec<_>>>()?;
                let is_known = |var: &Var| {
                    vars.contains(var) || [&system.constants, &system.state].contains(&var)
                };
                // Relations only grow, so a guard `x !in r` that is false stays false.
                let closes = |guard: &&Term| {
                    guard.op == Op::Not
                        && guard.mentions(&system.state)
                        && guard.free_vars().iter().all(is_known)
                };
                let guard = program.and(effect.guards.iter().filter(closes).cloned());
                ways.extend(
                    (vars.len() == cells(row).len())
                        .then(|| program.substitute(&guard, &vars, &cells(row))),
                );
            }
        }
        Some(program.or(ways)).filter(|formula| formula.as_bool().is_none())
    };
    for Template { formula, holes } in atoms {
        let weaker = program.rewrite(formula, &mut |part| {
            let Op::Bind(Binder::Forall, _) = part.op else { return None };
            let (premise, member) =
                part.args[1].as_binary(Binary::Implies).unwrap_or((&part.args[0], &part.args[1]));
            let (row, relation) = member.as_binary(Binary::In)?;
            let body = program.or([member.clone(), prospect(row, relation)?]);
            Some(program.with_args(
                part,
                vec![
                    program.and(indexmap::indexset! {part.args[0].clone(), premise.clone()}),
                    body,
                ],
            ))
        });
        found.extend(
            (weaker != *formula).then(|| Template { formula: weaker, holes: holes.clone() }),
        );
    }
    found
}
