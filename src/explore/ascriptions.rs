//! Writes out the types that Dafny could not infer. `v.slots == seq(n, i => None)` has one, but the
//! same equation with the value of `v.slots` in its place does not.

use crate::lang::resolve::{Binary, Binder, Op, Program, Term, Type};

/// Adds a type to one operand of each test in `fact` where no operand shows its type.
pub fn with_types(program: &Program, fact: &Term) -> Term {
    let mut args = Vec::from_iter(fact.args.iter().map(|arg| with_types(program, arg)));
    let is_test = matches!(fact.op, Op::Size | Op::Is(..))
        || matches!(fact.op, Op::Binary(_)) && fact.ty == Type::BOOL;
    // In `map[].Keys`, nothing outside can give the values a type.
    let is_part = matches!(fact.op, Op::Field(_)) && program.collection_of(&args[0].ty).is_some();
    if (is_test || is_part)
        && args.iter().all(|arg| leaves_type_open(program, arg))
        && let Some(last) = args.last_mut().filter(|last| last.ty.is_known())
    {
        *last = Term::new(Op::Annotation, vec![last.clone()], last.ty.clone(), last.span);
    }
    if args == fact.args[..] {
        return fact.clone();
    }
    Term::new(fact.op.clone(), args, fact.ty.clone(), fact.span)
}

fn leaves_type_open(program: &Program, term: &Term) -> bool {
    let is_open = |part: &Term| leaves_type_open(program, part);
    let args = &term.args;
    match &term.op {
        Op::Construct(id, _) => match program[*id].params.len() {
            0 => false,
            1 => !args.iter().any(|arg| Some(&arg.ty) == term.ty.args.first() && !is_open(arg)),
            _ => true,
        },
        Op::Display(kind) if kind.is_map() => args.is_empty() || args.iter().any(is_open),
        Op::Display(_) | Op::Binary(Binary::Add | Binary::Sub | Binary::Mul) => {
            args.iter().all(is_open)
        }
        Op::Tuple => args.iter().any(is_open),
        Op::Cases => term.arms().all(|(_, value)| is_open(value)),
        Op::SeqOf => is_open(&args[1]),
        Op::Bind(Binder::Lambda | Binder::Comprehension(_), _) => args[1..].iter().any(is_open),
        Op::Field(_) | Op::Index | Op::Store | Op::Slice { .. } | Op::ToMultiset => {
            is_open(&args[0])
        }
        _ => false,
    }
}
