//! The lemmas about folds over sets, multisets and maps, and those that find an entry of any collection.
//!
//! A fold by `:|` takes out the member that Dafny picks. All else rests on the lemma that any other would do.

use super::{Applied, FoldLemma, Statement, WrittenLemma, replaced, store};
use crate::infer::lemmas::definedness::guards;
use crate::lang::resolve::{Binary, Collection, Taking, Term, Var};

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

/// For a sequence or a map that a step describes entry by entry, as in `forall j | j != k :: t[j] == s[j]`.
pub fn change(fold: &Applied) -> WrittenLemma {
    let (program, [old, new]) = (fold.program, ["s", "t"].map(|name| fold.collection(name)));
    let (key, other) = (fold.key("k"), fold.key("i"));
    let [s, t, k, i] = [&old, &new, &key, &other].map(Var::term);
    let (item, differ) =
        (program.index(&t, &k), |a: &Term, b: &Term| program.not(&program.equal(a, b)));
    let differs = differ(&program.index(&s, &i), &program.index(&t, &i));
    let (alike, before, differs) = match fold.fold.taking {
        Taking::Any => {
            let [was, is] = [&s, &t].map(|all| fold.has(all, &i));
            (
                Term::bool(true),
                fold.weight_if_in(&s, &k),
                program.or([differ(&was, &is), program.and([was, differs])]),
            )
        }
        _ => (
            program.equal(&program.size(&s), &program.size(&t)),
            fold.weight_at(&s, &k),
            program.and([fold.has(&s, &i), differs]),
        ),
    };
    let expected = replaced(program, &fold.of(&s), &before, &fold.weight_at(&t, &k));
    let premise = program.and([alike, fold.has(&t, &k), differ(&fold.of(&t), &expected)]);
    let found = program.and([differ(&i, &k), differs]);
    let body = vec![
        Statement::Call(fold.call(FoldLemma::Update, &[&s, &k, &item])),
        Statement::Assert(differ(&t, &store(program, [&s, &k, &item]))),
        Statement::Choose(other.clone(), found.clone()),
    ];
    fold.search("ChangesElsewhere", &[&old, &new, &key], premise, (other, found), body)
}

pub fn outlier(fold: &Applied, unit: u8, is_above: bool) -> WrittenLemma {
    let (program, all, key, taking) =
        (fold.program, fold.collection("s"), fold.key("k"), fold.fold.taking);
    let [s, k] = [&all, &key].map(Var::term);
    let exceeds = |value: &Term, bound: &Term| {
        if is_above {
            program.relate(bound, Binary::Lt, value)
        } else {
            program.relate(value, Binary::Lt, bound)
        }
    };
    let is_outlier = |key: &Term| exceeds(&fold.weight_at(&s, key), &Term::int(unit));
    let again = |rest: &Term| {
        Statement::Call(fold.call(|fold| FoldLemma::Outlier { fold, unit, is_above }, &[rest]))
    };
    let (mut body, mut later) = match taking {
        Taking::Any => (
            vec![Statement::Choose(key.clone(), fold.has(&s, &k)), fold.remove(&s, &k)],
            vec![again(&fold.without(&s, &k))],
        ),
        _ => (
            vec![Statement::SetResult(program.split(&s, taking).0)],
            vec![again(&program.split(&s, taking).1)],
        ),
    };
    if taking == Taking::First {
        later.push(Statement::SetResult(program.compute(&k, Binary::Add, &Term::int(1))));
    } else if unit > 0 && fold.is_over(Collection::Map) {
        let [fewer, keys] = [&fold.without(&s, &k), &s].map(|map| program.field(map, "Keys"));
        later.insert(0, fold.assert_same(&fewer, &fold.without(&keys, &k)));
    }
    let premise = exceeds(&fold.of(&s), &if unit == 0 { Term::int(0) } else { program.size(&s) });
    let suffix = ["HasNegative", "HasPositive", "HasZero", "HasMoreThanOne"]
        [2 * usize::from(unit) + usize::from(is_above)];
    body.push(Statement::If(program.not(&is_outlier(&k)), [later, Vec::new()]));
    fold.search(
        suffix,
        &[&all],
        premise,
        (key, program.and([fold.has(&s, &k), is_outlier(&k)])),
        body,
    )
}
