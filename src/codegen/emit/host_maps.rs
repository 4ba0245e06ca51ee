//! What `runHistoryAutogen.dfy` says of hosts that the user keeps in a map.

use super::scope::Scope;
use crate::lang::resolve::{Binary, Binder, Collection, Op, Program, Term, Type, Var};
use crate::model::protocol::Embedding;
use minijinja::{Value, context};

/// For each group that may have endless hosts, its number and a variable for the keys of those that act in a step.
pub fn acting(embedding: &Embedding) -> Vec<(usize, Var)> {
    let groups = embedding.groups.iter().enumerate();
    let endless = groups.filter_map(|(at, group)| {
        Some((at, group, group.keys.as_ref().filter(|keys| !keys.is_finite)?))
    });
    endless
        .map(|(at, group, keys)| {
            (
                at,
                Var::new(
                    &format!("{}Acting", group.field),
                    Type::collection(Collection::Set, vec![keys.all.ty.arg(0)]),
                ),
            )
        })
        .collect()
}

/// The key of the host that acts in `turn`, if it is of `group`.
pub fn key_in(embedding: &Embedding, turn: usize, group: usize) -> Option<&Term> {
    embedding.turns[turn].actor.as_ref().filter(|actor| actor.group == group)?.call.index.as_ref()
}

/// The set of that key.
pub fn keys_in(embedding: &Embedding, turn: usize, (group, all): &(usize, Var)) -> Term {
    let keys = Vec::from_iter(key_in(embedding, turn, *group).cloned());
    Term::new(Op::Display(Collection::Set), keys, all.ty.clone(), Default::default())
}

/// That the host of `turn` is among `acting`.
pub fn is_among(
    program: &Program,
    embedding: &Embedding,
    acting: &[(usize, Var)],
    turn: usize,
) -> Term {
    let has = |(group, all): &(usize, Var)| {
        Some(program.relate(key_in(embedding, turn, *group)?, Binary::In, &all.term()))
    };
    program.and(acting.iter().filter_map(has))
}

/// Where the user's frame is `hosts' - {k} == hosts - {k}`, Dafny must be shown that both sides keep the other hosts.
pub fn others_are_left(program: &Program, embedding: &Embedding, turn: usize) -> Vec<Term> {
    let of_group = |group: usize| {
        let (place, actor) =
            (&embedding.groups[group].keys.as_ref()?.place, key_in(embedding, turn, group)?);
        let is_removal = |part: &Term| {
            part.op == Op::Binary(Binary::Sub) && program.same_type(&part.ty, &place.ty)
        };
        program
            .all_functions()
            .flat_map(|id| &program[id].body)
            .find(|body| body.any(is_removal))?;
        let ty = program.entry_types(&place.ty).0;
        let gone = Term::new(
            Op::Display(Collection::Set),
            vec![actor.clone()],
            Type::collection(Collection::Set, vec![ty.clone()]),
            place.span,
        );
        Some([place.clone(), embedding.state.later(program, place)].map(|map| {
            let (key, rest) = (
                Var::new("other", ty.clone()),
                program.make(
                    Op::Binary(Binary::Sub),
                    vec![map.clone(), gone.clone()],
                    map.ty.clone(),
                    map.span,
                ),
            );
            let [was_in, is_in] =
                [&map, &rest].map(|all| program.relate(&key.term(), Binary::In, all));
            let is_same = program
                .equal(&program.index(&rest, &key.term()), &program.index(&map, &key.term()));
            let range = program.and([was_in, program.not(&program.equal(&key.term(), actor))]);
            program.quantify(Binder::Forall, &[key], range, program.and([is_in, is_same]))
        }))
    };
    (0..embedding.groups.len()).filter_map(of_group).flatten().collect()
}

/// One entry for each map.
pub fn context(program: &Program, scope: &Scope, embedding: &Embedding) -> Vec<Value> {
    let state = &embedding.state;
    let in_run = |place: &Term, index: &str| {
        let entry = Var::new(&format!("run[{index}]"), state.now.ty.clone());
        scope.printer().term(&program.substitute(
            place,
            std::slice::from_ref(&state.now),
            &[entry.term()],
        ))
    };
    let groups = embedding.groups.iter().filter_map(|group| Some((group, group.keys.as_ref()?)));
    Vec::from_iter(groups.map(|(group, keys)| {
        context! {
            field => group.field.as_str(),
            keys => &*keys.all.name,
            key => scope.ty(&keys.all.ty.arg(0)),
            is_finite => keys.is_finite,
            now => scope.printer().term(&keys.place),
            later => scope.printer().term(&state.later(program, &keys.place)),
            at_first => in_run(&keys.place, "0"),
            at_last => in_run(&keys.place, "last"),
        }
    }))
}
