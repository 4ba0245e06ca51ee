//! Reads off the model's `step` which host acted, and what it received and sent.

use super::vocabulary::local;
use super::{Emitter, Input};
use crate::lang::resolve::{Op, Term, Type};
use crate::model::protocol::Turn;

impl Emitter<'_> {
    /// Gives the actor's index.
    pub(super) fn actor(&self) -> Term {
        self.by_turn(|turn| &turn.actor, &Type::INT)
    }

    /// Gives the actor's `MessageOps`.
    pub(super) fn actor_ops(&self) -> Term {
        self.by_turn(|turn| &turn.ops, &self.input.protocol.wire.ops)
    }

    /// Says that the actor is a host of `group`.
    pub(super) fn acted(&self, group: usize) -> Term {
        let turns = self.input.protocol.model.turns.iter().filter(|turn| turn.group == group);
        self.about_step(&self.input.program.or(turns.map(|turn| turn.when.clone())))
    }

    fn by_turn(&self, part: fn(&Turn) -> &Term, ty: &Type) -> Term {
        let Input { program, protocol, .. } = self.input;
        let turns = protocol.model.turns.iter();
        let arms = turns.flat_map(|turn| [turn.when.clone(), part(turn).clone()]).collect();
        self.about_step(&program.make(Op::Cases, arms, ty.clone(), Default::default()))
    }

    fn about_step(&self, term: &Term) -> Term {
        let step = &self.input.protocol.model.step;
        self.input.program.substitute(term, std::slice::from_ref(step), &[local("step", &step.ty)])
    }
}
