//! The evaluator against known values, and the solver against brute force.

#[path = "../../../tests/support/expressions.rs"]
mod expressions;

use super::{Breadth, Env, Evaluator, Flow, Goal, Stuck, Value, show};
use crate::lang::resolve::{Function, Program};
use expressions::{DECLARATIONS, TOPICS};
use fastrand::Rng;
use itertools::Itertools;
use std::collections::BTreeSet;

const BREADTH: Breadth = Breadth { numbers: 2, others: 2 };

/// `declaration` declares `It`, next to the shared declarations.
fn program(declaration: &str) -> Program {
    Program::from_text(&format!("{DECLARATIONS}{declaration}"))
}

fn under_test(program: &Program) -> &Function {
    program.function_named("It")
}

/// The value or the reason why there is none, which writing the calls out must not change.
fn outcome(expression: &str) -> String {
    let program = program(&format!("const Open: nat\nconst It := {expression}"));
    let term = under_test(&program).body.clone().unwrap();
    let [called, unfolded] = [term.clone(), program.unfold(&term).unwrap()].map(|form| {
        match Evaluator::new(&program, BREADTH).value(&form, &Env::default()) {
            Ok(value) => show(&program, &value, &term.ty),
            Err(Stuck::Undefined(_, why)) => format!("undefined: {why}"),
            Err(Stuck::Unable(_, why)) => format!("unable: {why}"),
            Err(stuck) => panic!("{expression}: {stuck:?}"),
        }
    });
    assert_eq!(called, unfolded, "{expression}");
    called
}

#[track_caller]
fn assert_outcomes<'t>(table: impl IntoIterator<Item = &'t (&'t str, &'t str)>) {
    let mismatch = |(expression, expected): &(&str, &str)| {
        let found = outcome(expression);
        (found != *expected).then(|| format!("{expression}\n  is {found}\n  not {expected}\n"))
    };
    let mismatches: String = table.into_iter().filter_map(mismatch).collect();
    assert!(mismatches.is_empty(), "{mismatches}");
}

#[test]
fn closed_expressions_have_their_values() {
    assert_outcomes(TOPICS.iter().flat_map(|(_, table)| *table));
}

#[test]
fn what_dafny_would_reject_is_undefined() {
    assert_outcomes(&[
        ("[1][1]", "undefined: the index is out of range"),
        ("[1][-1 := 2]", "undefined: the index is out of range"),
        ("[1, 2][2..1]", "undefined: the slice is out of range"),
        ("map[1 := 2][2]", "undefined: the key is not in the map"),
        ("1 % (Limit - 3)", "undefined: the divisor is zero"),
        ("[Nil][0].head", "undefined: the value is of a variant without this field"),
        ("var n :| n in {1} && n > 1; n", "undefined: there is no such value"),
        ("(Limit + 253) as Byte", "undefined: the value is not of that type"),
        ("(Limit + 253) as bv8", "undefined: the value is not of that type"),
        ("Top as bv4", "undefined: the value is not of that type"),
        ("Top << (Limit * 3)", "undefined: the shift is negative or beyond the width"),
        ("Top / (Top + 1)", "undefined: the divisor is zero"),
        ("map n | n in {1, 2} :: 0 := n", "undefined: one key is given two values"),
        ("'a' - 'b'", "undefined: it is no character"),
    ]);
}

#[test]
fn what_cannot_be_evaluated_is_not_guessed() {
    let endless = "unable: nothing limits it to finitely many values";
    let unsupported = "unable: reals, ordinals and references are not supported";
    assert_outcomes(&[
        ("forall n: nat :: n * n != 1000000", endless),
        ("exists l: List :: Length(l) == 50", endless),
        ("set n: int | n > 0", endless),
        ("var n :| n in {1, 2}; n", "unable: its value depends on which one Dafny picks"),
        ("Open + 1", "unable: the constant has no value; give it one with --const"),
        ("0.5 < 1.0", unsupported),
        ("var n: ORDINAL := 1; n + 1 == 2", unsupported),
        ("forall b: bv32 :: b + 1 != 77", endless),
        ("Limit is nat", "unable: a type test"),
        ("Double in {n => 2 * n}", "unable: it compares functions"),
        ("map[1 := Double] == map[1 := n => 2 * n]", "unable: it compares functions"),
        ("Nil < Cons(1, Nil)", "unable: it compares the ranks of datatypes"),
    ]);
}

#[test]
fn what_is_too_large_is_refused() {
    let long = "unable: it has over a million items";
    assert_outcomes(&[
        ("seq(1000000000000, i => 0)", long),
        ("multiset{}[1 := 100000000000000000000]", long),
        ("var s := seq(600000, i => 0); |s + s|", long),
        ("1 as bv100000000", "unable: the bit-vector has over 16,384 bits"),
        (
            "exists b: bv99999999999999999999 :: b == b + b",
            "unable: the bit-vector has over 16,384 bits",
        ),
    ]);
}

/// Dafny proves none of these without help, so they are not among the shared expressions.
#[test]
fn bound_variables_range_over_the_types_that_dafny_infers() {
    let disputed = "unable: the result depends on which type Dafny infers for it; write its type";
    assert_outcomes(&[
        ("set n | -2 <= n < 3 && Small(n)", "{0, 1}"),
        ("set n | -2 <= n < Limit && (n < 0 || Small(n))", "{-2, -1, 0, 1}"),
        ("set n | -2 <= n < 3 && n != Limit", "{-2, -1, 0, 1, 2}"),
        ("set n | -2 <= n < 3 && (n < 0 || Small(n))", disputed),
        ("exists n :: n == -1 || (n == 5 && Small(n))", disputed),
        ("forall n | n in {-1, 1} :: n > 0 && Small(n)", disputed),
        ("set n | -2 <= n < 3 && (n == 2 || (n >= 0 && Small(n)))", "{0, 1, 2}"),
        ("set n | n + 1 < n && n != Top - 1", "{255}"),
        ("set n | n > 253 && n != 0 as Byte", "{254, 255}"),
        ("exists p :: p.x == 1 && p in {Point(1, 2)}", "true"),
        ("[Full({true, false}), Full({Red}), Full<bool>({})]", "[true, false, false]"),
        ("var s: set<Digit> := set n: Digit | true; Full(s)", disputed),
        ("Some2(a => Some2(b => a < b))", "true"),
    ]);
}

#[test]
fn the_solver_finds_no_value_of_an_empty_type() {
    for (constraint, solutions) in [("0 <= n < 1", 1), ("0 <= n < 0", 0)] {
        let program = program(&format!(
            "type Few = n: int | {constraint} witness *
             ghost predicate It(p: bool) {{ exists few: Few :: p }}"
        ));
        assert_eq!(
            by_solving(&mut Evaluator::new(&program, BREADTH), under_test(&program)).len(),
            solutions
        );
    }
}

#[test]
fn a_constraint_whose_base_type_is_not_plainly_int_is_refused() {
    for (constraint, size) in [("0 <= n < Limit", Some(3)), ("n < Top", None), ("Small(n)", None)] {
        let program =
            program(&format!("type Few = n | {constraint} const It := |set n: Few | -9 < n < 9|"));
        let value =
            Evaluator::new(&program, BREADTH).value(program.body_named("It"), &Env::default());
        assert_eq!(value.ok(), size.map(Value::Int), "{constraint}");
    }
}

/// Formulas about the parameters of `SOLVED`, in which every part is defined.
struct Formulas(Rng);

const SOLVED: &str = "ghost predicate It(a: Digit, b: int, p: bool, m: Maybe<Colour>, s: set<int>, t: map<bool, Colour>)";
const RANGES: &str = "a < 4 && -2 <= b <= 2 && s <= {0, 1}";

impl Formulas {
    /// One of `forms`, with a random number for each `#` and a formula for each `@`.
    fn expand(&mut self, forms: &[&str], depth: usize) -> String {
        let form = forms[self.0.usize(..forms.len())];
        let part = |character| match character {
            '#' => self.number(depth.saturating_sub(1)),
            '@' => self.formula(depth.saturating_sub(1)),
            _ => character.into(),
        };
        format!("({})", form.chars().map(part).collect::<String>())
    }

    fn number(&mut self, depth: usize) -> String {
        let simple = ["a", "b", "a", "b", "0", "1", "2", "|s|"];
        let nested = ["# + #", "# - #", "2 * #", "-3 * #", "# * #", "# % 2", "if @ then # else #"];
        let is_simple = depth == 0 || self.0.bool();
        self.expand(if is_simple { &simple } else { &nested }, depth)
    }

    fn formula(&mut self, depth: usize) -> String {
        let simple = [
            "p in t",
            "p in t && t[p] == Red",
            "t == map[p := Blue]",
            "p",
            "m.Just?",
            "m == Just(Red)",
            "m.Just? && m.value != Blue",
            "a == b",
        ];
        let nested = [
            "# == #",
            "# != #",
            "# < #",
            "# <= #",
            "# in s",
            "# in {#, #}",
            "# in [#, #]",
            "s == {#}",
            "(#, p) == (#, @)",
            "[a, #] == [#, b]",
            "Point(#, #) == Point(a, b)",
            "!@",
            "@ && @",
            "@ || @",
            "@ ==> @",
            "@ <==> @",
            "if @ then @ else @",
            "match m case Nothing => @ case Just(colour) => colour == Green || @",
            "forall n | n in s :: n < # || @",
            "exists n | 0 <= n < # :: n + b == #",
            "forall n | 0 <= n < 2 :: (n in s) == @",
            "exists i, j | 0 <= i < j < # :: i + j == #",
            "forall n :: n in s <==> 0 <= n < #",
            "|s| == #",
            "t.Keys == {@}",
            "forall k :: k in t <==> k || @",
            "t[@ := Red] == t",
            "forall k | k in t :: t[k] != Green",
            "Red in t.Values",
        ];
        self.expand(if depth == 0 { &simple } else { &nested }, depth)
    }
}

fn by_brute_force(evaluator: &mut Evaluator, predicate: &Function) -> BTreeSet<Vec<Value>> {
    let [maybes, maps] = [3, 5].map(|at| {
        evaluator
            .domain(&predicate.params[at].ty, BREADTH, predicate.span())
            .unwrap()
            .values
            .clone()
    });
    let set = |items: &[i64]| Value::set(items.iter().copied().map(Value::Int).collect());
    let columns: [Vec<Value>; 6] = [
        (0..4).map(Value::Int).collect(),
        (-2..=2).map(Value::Int).collect(),
        [false, true].map(Value::Bool).into(),
        maybes,
        vec![set(&[]), set(&[0]), set(&[1]), set(&[0, 1])],
        maps,
    ];
    let rows = columns.into_iter().multi_cartesian_product();
    let is_solution = |row: &Vec<Value>| {
        let pairs = predicate.params.iter().zip(row);
        let env = pairs.fold(Env::default(), |env, (var, value)| env.with(var, value.clone()));
        evaluator.holds(predicate.body.as_ref().unwrap(), &env).unwrap()
    };
    rows.filter(is_solution).collect()
}

fn by_solving(evaluator: &mut Evaluator, predicate: &Function) -> BTreeSet<Vec<Value>> {
    let (env, mut found) =
        (evaluator.with_unknowns(&Env::default(), &predicate.params), BTreeSet::new());
    let unknowns: Vec<_> =
        predicate.params.iter().map(|var| env.get(var).unwrap().clone()).collect();
    let goal = Goal::new(predicate.body.as_ref().unwrap(), true, &env);
    let solved = evaluator.solve(vec![goal], &mut |evaluator| {
        evaluator.settle(&unknowns, &mut |_, row| {
            found.insert(row);
            Ok(Flow::Go)
        })
    });
    assert!(solved.unwrap() == Flow::Go);
    found
}

#[test]
fn the_solver_finds_what_brute_force_finds() {
    const SEEDS: u64 = 400;
    let mut satisfiable = 0;
    for seed in 0..SEEDS {
        let mut formulas = Formulas(Rng::with_seed(seed));
        let mut parts = [formulas.formula(3), formulas.formula(2), RANGES.into()];
        formulas.0.shuffle(&mut parts);
        let text = format!("{SOLVED} {{ {} }}", parts.join(" && "));
        let program = program(&text);
        let mut evaluator = Evaluator::new(&program, BREADTH);
        let expected = by_brute_force(&mut evaluator, under_test(&program));
        evaluator.shuffle = (seed % 2 == 1).then_some(formulas.0);
        let found = by_solving(&mut evaluator, under_test(&program));
        let wrong = found.symmetric_difference(&expected).next();
        assert_eq!(wrong, None, "seed {seed}: {text}");
        assert_eq!(evaluator.guessed, None, "seed {seed}: {text}");
        satisfiable += u64::from(!expected.is_empty());
    }
    assert!(satisfiable > SEEDS / 2, "only {satisfiable} formulas have a solution");
}
