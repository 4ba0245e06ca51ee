//! Checks that each step of the user's leaves every host alone but the one that acts.

use super::{Embedding, UserGroup, UserTurn, mismatch};
use crate::base::diagnostic::Result;
use crate::lang::logic;
use crate::lang::resolve::{Binary, Binder, Op, Program, Term};
use crate::model::protocol::split::split;

impl Embedding {
    pub(super) fn check_frames(&self, program: &Program) -> Result<()> {
        for turn in &self.turns {
            for path in self.paths(program, turn)? {
                for (index, group) in self.groups.iter().enumerate() {
                    let actor = turn.actor.as_ref().filter(|actor| actor.group == index);
                    let is_alone = actor.is_some_and(|actor| {
                        actor.call.index.as_ref().is_none_or(|index| index.as_int().is_some())
                    });
                    let frames = |fact: &Term| self.frames(program, group, fact, actor.is_some());
                    if is_alone
                        || path.iter().any(frames)
                        || logic::is_contradictory(program, &path)
                    {
                        continue;
                    }
                    let later = self.state.later(program, &group.place);
                    let is_write = |fact: &&Term| {
                        fact.equation_sides()
                            .any(|(part, _)| part.op != Op::Size && part.contains(&later))
                    };
                    let problem = match actor {
                        Some(_) => {
                            format!("this step may change more than one of `{}`", group.field)
                        }
                        None => format!(
                            "this step may change `{}` without a step of one host",
                            group.field
                        ),
                    };
                    let error = mismatch(
                        &problem,
                        turn.actor.as_ref().map_or(turn.span, |actor| actor.call.term.span),
                    );
                    let write = path.iter().find(is_write).map(|write| write.span);
                    let error = write
                        .into_iter()
                        .fold(error, |error, span| error.label(span, "the update"));
                    return Err(error.help(
                        "make each change in a predicate on one host's old and new state, and say that \
                         the other hosts keep theirs",
                    ));
                }
            }
        }
        Ok(())
    }

    /// The alternatives of a turn that differ in the next state.
    pub(super) fn paths(&self, program: &Program, turn: &UserTurn) -> Result<Vec<Vec<Term>>> {
        let matters = |term: &Term| term.mentions(&self.state.next);
        let paths = split(program, &program.and(turn.facts.iter().cloned()), &matters)?;
        Ok(paths.into_iter().map(|path| path.conjuncts).collect())
    }

    /// Whether `fact` says that the group's hosts keep their states, but for one if one acts.
    fn frames(&self, program: &Program, group: &UserGroup, fact: &Term, one_acts: bool) -> bool {
        let later = self.state.later(program, &group.place);
        let is_hosts = |term: &Term| {
            *term == later
                || matches!(term.op, Op::Index | Op::Slice { .. } | Op::Binary(Binary::Sub))
                    && (one_acts || term.op != Op::Binary(Binary::Sub))
                    && term.args[0] == later
        };
        let keeps = |equation: &Term| {
            equation.equation_sides().any(|(new, old)| {
                let is_update = match &old.op {
                    Op::Store => old.args[0] == group.place,
                    Op::Binary(Binary::Add)
                    | Op::SeqOf
                    | Op::Cases
                    | Op::Bind(Binder::Comprehension(_), _) => old.contains(&group.place),
                    _ => false,
                };
                is_hosts(new) && (self.state.earlier(program, new) == *old || one_acts && is_update)
            })
        };
        let excepts = |term: &Term| {
            term.op == Op::Binary(Binary::Eq)
                && term.args.iter().any(|side| {
                    side.as_var().is_some()
                        && (program.is_integer(&side.ty)
                            || group
                                .keys
                                .iter()
                                .any(|keys| program.same_type(&keys.all.ty.arg(0), &side.ty)))
                })
        };
        match fact.op {
            Op::Bind(Binder::Forall, _) => fact.any(keeps) && (one_acts || !fact.any(excepts)),
            _ => keeps(fact),
        }
    }
}
