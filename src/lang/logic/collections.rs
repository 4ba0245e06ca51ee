//! Membership, indexing and size, pushed through the operations that build collections.

use crate::lang::resolve::{Binary, Binder, Collection, Head, Op, Program, Term, Type, Var};

pub fn evaluate_collections(program: &Program, term: &Term) -> Term {
    if term.args.is_empty() {
        return term.clone();
    }
    let term = program.map_args(term, |arg| evaluate_collections(program, arg));
    let pushed = match (&term.op, &term.args[..]) {
        (Op::Binary(Binary::In), [element, collection]) => membership(program, element, collection),
        (Op::Index, [collection, key]) => lookup(program, collection, key),
        (Op::Size, [collection]) => size(program, collection),
        (Op::Binary(Binary::Le), [smaller, larger]) => extends(program, smaller, larger),
        (Op::Binary(Binary::Eq), [a, b]) => equality(program, a, b),
        _ => None,
    };
    pushed.map_or(term, |pushed| evaluate_collections(program, &pushed))
}

/// Simplifies `a == b` for displays, if one is empty or both have one element: `{x} == {y}` becomes
/// `x == y`.
fn equality(program: &Program, a: &Term, b: &Term) -> Option<Term> {
    let is_display = |term: &Term| matches!(term.op, Op::Display(kind) if !kind.is_map());
    match (&a.args[..], &b.args[..]) {
        _ if !is_display(a) || !is_display(b) => None,
        ([], other) | (other, []) => Some(Term::bool(other.is_empty())),
        ([a], [b]) => Some(program.equal(a, b)),
        _ => None,
    }
}

fn arithmetic(left: Term, operator: Binary, right: Term) -> Term {
    let span = left.span;
    Term::new(Op::Binary(operator), vec![left, right], Type::INT, span)
}

/// The variable of a comprehension whose elements or keys are that variable itself.
fn filter_variable(collection: &Term) -> Option<&Var> {
    match &collection.op {
        Op::Bind(Binder::Comprehension(_), vars) if vars.len() == 1 => {
            collection.args[1].is_var(&vars[0]).then(|| &vars[0])
        }
        _ => None,
    }
}

fn membership(program: &Program, element: &Term, collection: &Term) -> Option<Term> {
    let kind = program.collection_of(&collection.ty)?;
    let within = |part: &Term| program.relate(element, Binary::In, part);
    let is_plain = !matches!(kind, Collection::Multiset | Collection::Seq);
    Some(match (&collection.op, &collection.args[..]) {
        (Op::Display(_), items) => {
            let keys = items.iter().step_by(1 + usize::from(kind.is_map()));
            program.or(keys.map(|key| program.equal(element, key)))
        }
        (Op::Binary(Binary::Add), [a, b]) => program.or([within(a), within(b)]),
        (Op::Binary(Binary::Mul), [a, b]) => program.and([within(a), within(b)]),
        (Op::Binary(Binary::Sub), [a, b]) if is_plain => {
            program.and([within(a), program.not(&within(b))])
        }
        (Op::Store, [map, key, _]) if kind.is_map() => {
            program.or([program.equal(element, key), within(map)])
        }
        (Op::Field(name), [map])
            if &**name == "Keys" && program.collection_of(&map.ty).is_some() =>
        {
            within(map)
        }
        (_, args) => {
            let var = filter_variable(collection)?;
            // A narrower type than the element's would be one more condition.
            let fits = program.is_subtype(&element.ty, &var.ty) || var.ty.head == Head::Int;
            fits.then(|| {
                program.substitute(
                    &args[0],
                    std::slice::from_ref(var),
                    std::slice::from_ref(element),
                )
            })?
        }
    })
}

fn lookup(program: &Program, collection: &Term, key: &Term) -> Option<Term> {
    let kind = program.collection_of(&collection.ty)?;
    let is_seq = kind == Collection::Seq;
    Some(match (&collection.op, &collection.args[..]) {
        (Op::Store, [old, stored, value]) => {
            program.if_else(program.equal(key, stored), value.clone(), program.index(old, key))
        }
        (Op::SeqOf, [_, element]) => program.make(
            Op::Apply,
            vec![element.clone(), key.clone()],
            collection.ty.arg(0),
            key.span,
        ),
        (Op::Display(_), [only]) if is_seq => only.clone(),
        (Op::Display(_), [_, only]) if kind.is_map() => only.clone(),
        (Op::Binary(Binary::Add), [a, b]) if is_seq => {
            let rest = program.index(b, &arithmetic(key.clone(), Binary::Sub, program.size(a)));
            program.if_else(
                program.relate(key, Binary::Lt, &program.size(a)),
                program.index(a, key),
                rest,
            )
        }
        (Op::Binary(Binary::Add), [a, b]) if kind.is_map() => program.if_else(
            program.relate(key, Binary::In, b),
            program.index(b, key),
            program.index(a, key),
        ),
        (Op::Binary(Binary::Sub), [map, _]) if kind.is_map() => program.index(map, key),
        (_, args) => {
            let var = filter_variable(collection).filter(|_| kind.is_map())?;
            program.substitute(&args[2], std::slice::from_ref(var), std::slice::from_ref(key))
        }
    })
}

fn size(program: &Program, collection: &Term) -> Option<Term> {
    let is_seq = program.collection_of(&collection.ty)? == Collection::Seq;
    match (&collection.op, &collection.args[..]) {
        (Op::Display(_), items) if is_seq || items.len() < 2 => Some(Term::int(items.len())),
        (Op::Store, [old, ..]) if is_seq => Some(program.size(old)),
        (Op::SeqOf, [length, _]) => Some(length.clone()),
        (Op::Binary(Binary::Add), [a, b]) if is_seq => {
            Some(arithmetic(program.size(a), Binary::Add, program.size(b)))
        }
        _ => None,
    }
}

/// `s <= s + t`, for sets, multisets and sequences alike.
fn extends(program: &Program, smaller: &Term, larger: &Term) -> Option<Term> {
    let is_seq = program.collection_of(&smaller.ty)? == Collection::Seq;
    let (left, right) = larger.as_binary(Binary::Add)?;
    let holds = |part: &Term| part == smaller || extends(program, smaller, part).is_some();
    (holds(left) || !is_seq && holds(right)).then(|| Term::bool(true))
}
