//! The order of three places on a ring, for a system whose numbers wrap around.

use crate::lang::resolve::{Binary, FunctionId, Op, Program, Term, Type, Var};

pub const COMMENT: &str =
    "Going up around the ring from `first`, `middle` comes before `last`, and no two are equal.";

pub fn define_between(program: &mut Program) -> FunctionId {
    let params = ["first", "middle", "last"].map(|name| Var::new(name, Type::INT));
    let below = |at: usize| {
        program.relate(&params[at % 3].term(), Binary::Lt, &params[(at + 1) % 3].term())
    };
    let body = program.or((0..3).map(|at| program.and([below(at), below(at + 1)])));
    program.define("Between", params.into(), Type::BOOL, Vec::new(), Some(body))
}

/// Whether `term` gives a neighbour on a ring, as `(i + 1) % n` and `if i == 0 then n - 1 else i - 1` do.
pub fn wraps_around(term: &Term) -> bool {
    let zero = Term::int(0);
    match (&term.op, &term.args[..]) {
        (Op::Binary(Binary::Mod), [_, divisor]) => divisor.as_int().is_none(),
        (Op::Cases, [test, then, _, otherwise]) => {
            let sides = if test.op == Op::Not { &test.args[0].args } else { &test.args };
            let is_item =
                |part: &Term| part.op == Op::Index && part.args[1].any(|own| own.op == Op::Size);
            let is_moved = |side: &Term| {
                let place = side.as_binary(Binary::Add).map_or(side, |(place, _)| place);
                place.as_int().is_none()
                    && place.ty.args.is_empty()
                    && !then.any(is_item)
                    && !otherwise.any(is_item)
                    && then.contains(place) != otherwise.contains(place)
            };
            sides.iter().any(is_moved)
                && sides.contains(&zero) != [then, otherwise].contains(&&zero)
        }
        _ => false,
    }
}
