//! The order of three places on a ring, where a system's numbers wrap around: `Between(m.id, i, m.to)`
//! says that a message has passed host `i` on its way.

use super::{AtomSource, Scope};
use crate::lang::resolve::{Binary, FunctionId, Op, Program, Term, Type, Var};
use itertools::Itertools;

pub struct Arcs {
    between: FunctionId,
}

impl Arcs {
    pub fn define(program: &mut Program) -> Self {
        let params = ["first", "middle", "last"].map(|name| Var::new(name, Type::INT));
        let below = |at: usize| {
            program.relate(&params[at % 3].term(), Binary::Lt, &params[(at + 1) % 3].term())
        };
        let body = program.or((0..3).map(|at| program.and([below(at), below(at + 1)])));
        Self {
            between: program.define("Between", params.into(), Type::BOOL, Vec::new(), Some(body)),
        }
    }
}

impl AtomSource for Arcs {
    fn atoms(&self, Scope { program, classes, classified, .. }: &mut Scope) -> Vec<Term> {
        let is_place = |term: &&Term| !term.any(|part| matches!(part.op, Op::Index | Op::Size));
        let cyclic = classified.iter().filter(|(class, _)| classes.is_cyclic(**class));
        // The other orders of three places are rotations of these two.
        cyclic
            .flat_map(|(_, terms)| terms.iter().filter(is_place).array_combinations())
            .flat_map(|[first, second, third]| [[first, second, third], [first, third, second]])
            .map(|places| program.call(self.between, places.map(Term::clone).into()))
            .collect()
    }

    fn definitions(&self) -> Vec<(FunctionId, String)> {
        let comment = "Going up around the ring from `first`, `middle` comes before `last`, and no two are equal.";
        vec![(self.between, comment.into())]
    }
}
