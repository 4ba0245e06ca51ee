//! The lemmas about folds over sequences.

use super::{Applied, Call, FoldLemma, Instance, Statement, WrittenLemma, replaced, store};
use crate::infer::lemmas::definedness::guards;
use crate::lang::resolve::{Binary, Collection, Op, Program, Taking, Term, Type, Var};
use indexmap::IndexSet;

pub fn concatenation(fold: &Applied) -> WrittenLemma {
    let (program, params) = (fold.program, ["s", "t"].map(|name| fold.collection(name)));
    let [s, t] = params.each_ref().map(Var::term);
    let (whole, rest) = (program.compute(&s, Binary::Add, &t), |items: &Term| {
        program.split(items, fold.fold.taking).1
    });
    let (shrinking, other, [left, right]) = match fold.fold.taking {
        Taking::First => (&s, &t, [rest(&s), t.clone()]),
        _ => (&t, &s, [s.clone(), rest(&t)]),
    };
    let step = vec![
        Statement::Assert(
            program.equal(&rest(&whole), &program.compute(&left, Binary::Add, &right)),
        ),
        Statement::Call(fold.call(FoldLemma::Concatenation, &[&left, &right])),
    ];
    let is_empty = program.equal(&program.size(shrinking), &Term::int(0));
    let body = vec![Statement::If(
        is_empty,
        [vec![Statement::Assert(program.equal(&whole, other))], step],
    )];
    let parts = program.compute(&fold.of(&s), Binary::Add, &fold.of(&t));
    let lemma = fold.lemma(
        "OfConcatenation",
        &params.each_ref(),
        program.equal(&fold.of(&whole), &parts),
        body,
    );
    WrittenLemma { requires: guards(program, &parts, &[]), ..lemma }
}

pub fn cut(fold: &Applied) -> WrittenLemma {
    let (program, items, key) = (fold.program, fold.collection("s"), fold.key("k"));
    let s = items.term();
    let [front, back] = [false, true].map(|is_from| program.slice(&s, &key.term(), is_from));
    let body = vec![
        Statement::Assert(program.equal(&s, &program.compute(&front, Binary::Add, &back))),
        Statement::Call(fold.call(FoldLemma::Concatenation, &[&front, &back])),
    ];
    let parts = program.compute(&fold.of(&front), Binary::Add, &fold.of(&back));
    fold.lemma("OfSlices", &[&items, &key], program.equal(&fold.of(&s), &parts), body)
}

pub fn removal(fold: &Applied) -> WrittenLemma {
    let (program, items, key) = (fold.program, fold.collection("s"), fold.key("k"));
    let (s, k, plus) =
        (items.term(), key.term(), |a: &Term, b: &Term| program.compute(a, Binary::Add, b));
    let (front, back) =
        (program.slice(&s, &k, false), program.slice(&s, &plus(&k, &Term::int(1)), true));
    let one =
        Term::new(Op::Display(Collection::Seq), vec![program.index(&s, &k)], s.ty.clone(), s.span);
    let body = vec![
        Statement::Assert(program.equal(&s, &plus(&plus(&front, &one), &back))),
        Statement::Call(fold.call(FoldLemma::Concatenation, &[&front, &one])),
        Statement::Call(fold.call(FoldLemma::Concatenation, &[&plus(&front, &one), &back])),
    ];
    let parts = plus(&plus(&fold.of(&front), &fold.weight_at(&s, &k)), &fold.of(&back));
    let requires = [fold.has(&s, &k).conjuncts(), guards(program, &fold.of(&s), &[])].concat();
    WrittenLemma {
        requires,
        ..fold.lemma("AroundItem", &[&items, &key], program.equal(&fold.of(&s), &parts), body)
    }
}

pub fn update(fold: &Applied) -> WrittenLemma {
    let (program, items, key) = (fold.program, fold.collection("s"), fold.key("k"));
    let item = Var::new("x", program.base(&items.ty).arg(0));
    let ([s, k, x], taking) = ([&items, &key, &item].map(Var::term), fold.fold.taking);
    let (new, (end, rest)) = (store(program, [&s, &k, &x]), program.split(&s, taking));
    let new_rest = program.split(&new, taking).1;
    let inner = if taking == Taking::First {
        program.compute(&k, Binary::Sub, &Term::int(1))
    } else {
        k.clone()
    };
    let step = vec![
        Statement::Assert(program.equal(&new_rest, &store(program, [&rest, &inner, &x]))),
        Statement::Call(fold.call(FoldLemma::Update, &[&rest, &inner, &x])),
    ];
    let body = vec![Statement::If(
        program.equal(&k, &end),
        [vec![Statement::Assert(program.equal(&new_rest, &rest))], step],
    )];
    let result = replaced(program, &fold.of(&s), &fold.weight_at(&s, &k), &fold.weight_of(&k, &x));
    fold.lemma("OfUpdate", &[&items, &key, &item], program.equal(&fold.of(&new), &result), body)
}

pub fn difference(program: &Program, instances: &[Vec<Instance>; 2]) -> Option<WrittenLemma> {
    let (index, mut others) = (Var::new("i", Type::INT), Vec::new());
    let mut general = |instance| {
        let fold = Applied::general(program, instance, &others)?;
        others.extend(fold.other_parameters());
        Some(fold)
    };
    let chains = instances
        .each_ref()
        .map(|chain| chain.iter().map(&mut general).collect::<Option<Vec<_>>>());
    let [Some(first), Some(second)] = chains else { return None };
    let (params, chains) = ([first[0].collection("s"), second[0].collection("t")], [first, second]);
    let sequences = params.each_ref().map(Var::term);
    let through =
        |folds: &[Applied], items: Term| folds.iter().fold(items, |inner, fold| fold.of(&inner));
    let results = [0, 1].map(|at| through(&chains[at], sequences[at].clone()));
    let differ_at = |index: &Term| {
        let [a, b] = [0, 1]
            .map(|at| through(&chains[at][1..], chains[at][0].weight_at(&sequences[at], index)));
        program.not(&program.equal(&a, &b))
    };
    let (sizes, zero) = (sequences.each_ref().map(|sequence| program.size(sequence)), Term::int(0));
    let mut body = vec![Statement::Assert(program.relate(&zero, Binary::Lt, &sizes[0]))];
    let rests = sequences.each_ref().map(|sequence| program.split(sequence, Taking::First).1);
    for ((chain, items), rest) in chains.iter().zip(&sequences).zip(&rests) {
        let single = program.make(
            Op::Display(Collection::Seq),
            vec![program.index(items, &zero)],
            items.ty.clone(),
            items.span,
        );
        let weight = chain[0].weight_at(items, &zero);
        body.extend([
            Statement::Assert(program.equal(items, &program.compute(&single, Binary::Add, rest))),
            Statement::Assert(program.equal(&chain[0].of(&single), &weight)),
            Statement::Call(chain[0].call(FoldLemma::Concatenation, &[&single, rest])),
        ]);
        let mut parts = [weight, chain[0].of(rest)];
        for fold in &chain[1..] {
            body.push(Statement::Call(fold.call(FoldLemma::Concatenation, &parts.each_ref())));
            parts = parts.map(|part| fold.of(&part));
        }
    }
    let args = rests.into_iter().chain(others.iter().map(Var::term)).collect();
    let later = vec![
        Statement::Call(Call { lemma: FoldLemma::Difference(instances.clone()), args }),
        Statement::SetResult(program.compute(&index.term(), Binary::Add, &Term::int(1))),
    ];
    body.push(Statement::If(differ_at(&zero), [vec![Statement::SetResult(zero)], later]));
    let differ = program.not(&program.equal(&results[0], &results[1]));
    let names =
        IndexSet::<_>::from_iter(instances.iter().map(|chain| &*program[chain[0].function].name));
    Some(WrittenLemma {
        name: format!("DifferenceOf{}", Vec::from_iter(names).join("And")),
        params: [&params[..], &others].concat(),
        requires: [
            guards(program, &differ, &[]),
            vec![program.equal(&sizes[0], &sizes[1]), differ],
        ]
        .concat(),
        ensures: program
            .and([chains[0][0].has(&sequences[0], &index.term()), differ_at(&index.term())]),
        result: Some(index),
        body,
    })
}
