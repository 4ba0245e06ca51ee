//! The lemmas about folds over sets, multisets and maps, and those that find an entry of any collection.
//!
//! A fold by `:|` takes out the member that Dafny picks. All else rests on the lemma that any other would do.

use super::{Applied, Call, FoldLemma, Instance, Statement, WrittenLemma, replaced, store};
use crate::infer::lemmas::definedness::guards;
use crate::lang::resolve::{Binary, Collection, Program, Taking, Term, Var};
use itertools::Itertools;

impl Applied<'_> {
    fn without(&self, all: &Term, key: &Term) -> Term {
        self.program.with_one(all, Binary::Sub, key)
    }

    /// Gives `key` the value that the fold picks from `all`.
    fn pick(&self, all: &Term, key: &Var) -> Statement {
        let (program, picked) = (self.program, key.term());
        let parts = program.compute(
            &self.weight_at(all, &picked),
            Binary::Add,
            &self.of(&self.without(all, &picked)),
        );
        Statement::Choose(
            key.clone(),
            program.and([self.has(all, &picked), program.equal(&self.of(all), &parts)]),
        )
    }

    fn remove(&self, all: &Term, key: &Term) -> Statement {
        Statement::Call(self.call(FoldLemma::Removal, &[all, key]))
    }

    fn assert_same(&self, left: &Term, right: &Term) -> Statement {
        Statement::Assert(self.program.equal(left, right))
    }
}

pub fn removal(fold: &Applied) -> WrittenLemma {
    let (program, all, key, picked) =
        (fold.program, fold.collection("s"), fold.key("k"), fold.key("j"));
    let [s, k, j] = [&all, &key, &picked].map(Var::term);
    let [but_k, but_j] = [&k, &j].map(|key| fold.without(&s, key));
    let swap = vec![
        fold.remove(&but_j, &k),
        fold.remove(&but_k, &j),
        fold.assert_same(&fold.without(&but_j, &k), &fold.without(&but_k, &j)),
    ];
    let present = vec![
        fold.pick(&s, &picked),
        Statement::If(program.not(&program.equal(&j, &k)), [swap, Vec::new()]),
    ];
    let body = vec![Statement::If(fold.has(&s, &k), [present, vec![fold.assert_same(&but_k, &s)]])];
    let parts = program.compute(&fold.of(&but_k), Binary::Add, &fold.weight_if_in(&s, &k));
    let lemma = fold.lemma("OfRemoval", &[&all, &key], program.equal(&fold.of(&s), &parts), body);
    WrittenLemma { requires: guards(program, &fold.of(&s), &[]), ..lemma }
}

pub fn update(fold: &Applied) -> WrittenLemma {
    let (program, all, key) = (fold.program, fold.collection("s"), fold.key("k"));
    let item = Var::new("x", program.base(&all.ty).arg(1));
    let [s, k, x] = [&all, &key, &item].map(Var::term);
    let new = store(program, [&s, &k, &x]);
    let body = vec![
        fold.remove(&s, &k),
        fold.remove(&new, &k),
        fold.assert_same(&fold.without(&new, &k), &fold.without(&s, &k)),
    ];
    let result =
        replaced(program, &fold.of(&s), &fold.weight_if_in(&s, &k), &fold.weight_of(&k, &x));
    fold.lemma("OfUpdate", &[&all, &key, &item], program.equal(&fold.of(&new), &result), body)
}

pub fn insertion(fold: &Applied) -> WrittenLemma {
    let (program, all, member) = (fold.program, fold.collection("s"), fold.key("x"));
    let [s, x] = [&all, &member].map(Var::term);
    let (new, mut added) = (program.with_one(&s, Binary::Add, &x), fold.weight_of(&x, &x));
    let mut body = vec![fold.remove(&new, &x), fold.assert_same(&fold.without(&new, &x), &s)];
    if fold.is_over(Collection::Set) {
        body = vec![Statement::If(fold.has(&s, &x), [vec![fold.assert_same(&new, &s)], body])];
        added = program.if_else(fold.has(&s, &x), Term::int(0), added);
    }
    let result = program.compute(&fold.of(&s), Binary::Add, &added);
    fold.lemma("OfInsertion", &[&all, &member], program.equal(&fold.of(&new), &result), body)
}

/// For a collection that a step describes entry by entry, as in `forall j | j != k :: t[j] == s[j]`.
pub fn change(fold: &Applied) -> WrittenLemma {
    let (program, [old, new]) = (fold.program, ["s", "t"].map(|name| fold.collection(name)));
    let (key, other) = (fold.key("k"), fold.key("i"));
    let [s, t, k, i] = [&old, &new, &key, &other].map(Var::term);
    let differ = |a: &Term, b: &Term| program.not(&program.equal(a, b));
    let ([was, is], has_items) =
        ([&s, &t].map(|all| fold.has(all, &i)), !fold.is_over(Collection::Set));
    let differs = program.and([
        was.clone(),
        if has_items {
            differ(&program.index(&s, &i), &program.index(&t, &i))
        } else {
            Term::bool(false)
        },
    ]);
    let (alike, [before, after], differs, mut body) = match fold.fold.taking {
        Taking::Any => {
            let rests = Statement::Assert(differ(&fold.without(&s, &k), &fold.without(&t, &k)));
            let body = vec![fold.remove(&s, &k), fold.remove(&t, &k), rests];
            (
                Term::bool(true),
                [&s, &t].map(|all| fold.weight_if_in(all, &k)),
                program.or([differ(&was, &is), differs]),
                body,
            )
        }
        _ => {
            let item = program.index(&t, &k);
            let update = Statement::Call(fold.call(FoldLemma::Update, &[&s, &k, &item]));
            let body =
                vec![update, Statement::Assert(differ(&t, &store(program, [&s, &k, &item])))];
            let alike = program
                .and([program.equal(&program.size(&s), &program.size(&t)), fold.has(&s, &k)]);
            (alike, [&s, &t].map(|all| fold.weight_at(all, &k)), differs, body)
        }
    };
    let premise = program
        .and([alike, differ(&fold.of(&t), &replaced(program, &fold.of(&s), &before, &after))]);
    let found = program.and([differ(&i, &k), differs]);
    body.push(Statement::Choose(other.clone(), found.clone()));
    fold.search("ChangesElsewhere", &[&old, &new, &key], premise, (other, found), body)
}

/// All the folds must take their items in one order.
pub fn excess(program: &Program, instances: &[Vec<Option<Instance>>; 2]) -> Option<WrittenLemma> {
    let (mut sides, mut others) = ([Vec::new(), Vec::new()], Vec::new());
    for (side, instances) in sides.iter_mut().zip(instances) {
        for instance in instances {
            let fold = match instance {
                Some(instance) => Some(Applied::general(program, instance, &others)?),
                None => None,
            };
            others.extend(fold.iter().flat_map(Applied::other_parameters));
            side.push(fold);
        }
    }
    let folds = || sides.iter().flatten().flatten();
    let first = folds().next()?;
    let (all, key, taking) = (first.collection("s"), first.key("k"), first.fold.taking);
    let [s, k] = [&all, &key].map(Var::term);
    let exceeds = |value: &dyn Fn(&Applied) -> Term, of_size: Term| {
        let [more, less] = sides.each_ref().map(|side| {
            let values = side.iter().map(|fold| fold.as_ref().map_or(of_size.clone(), value));
            values
                .reduce(|sum, value| program.compute(&sum, Binary::Add, &value))
                .unwrap_or(Term::int(0))
        });
        program.relate(&less, Binary::Lt, &more)
    };
    let is_found = exceeds(&|fold| fold.weight_at(&s, &k), Term::int(1));
    let again = |rest: Term| {
        let args = [rest].into_iter().chain(others.iter().map(Var::term)).collect();
        vec![Statement::Call(Call { lemma: FoldLemma::Excess(instances.clone()), args })]
    };
    let (mut body, mut later) = match taking {
        Taking::Any => {
            let taken = [Statement::Choose(key.clone(), first.has(&s, &k))].into_iter();
            (
                taken.chain(folds().map(|fold| fold.remove(&s, &k))).collect(),
                again(first.without(&s, &k)),
            )
        }
        _ => (
            vec![Statement::SetResult(program.split(&s, taking).0)],
            again(program.split(&s, taking).1),
        ),
    };
    if taking == Taking::First {
        later.push(Statement::SetResult(program.compute(&k, Binary::Add, &Term::int(1))));
    } else if first.is_over(Collection::Map) && sides.iter().flatten().any(Option::is_none) {
        let [fewer, keys] = [&first.without(&s, &k), &s].map(|map| program.field(map, "Keys"));
        later.insert(0, first.assert_same(&fewer, &first.without(&keys, &k)));
    }
    body.push(Statement::If(program.not(&is_found), [later, Vec::new()]));
    let [more, less] = sides.each_ref().map(|side| {
        let names = side
            .iter()
            .map(|fold| fold.as_ref().map_or("Size", |fold| &program[fold.instance.function].name));
        Some(names.format("And").to_string()).filter(|all| !all.is_empty()).unwrap_or("Zero".into())
    });
    let found = (key, program.and([first.has(&s, &k), is_found]));
    let lemma = first.search("", &[], exceeds(&|fold| fold.of(&s), program.size(&s)), found, body);
    Some(WrittenLemma {
        name: format!("Where{more}Exceeds{less}"),
        params: [vec![all], others].concat(),
        ..lemma
    })
}
