//! What the prover must prove, and what it must not.

use super::proves;
use crate::lang::resolve::Program;

fn is_proved(facts: &str, goal: &str) -> bool {
    let program = Program::from_text(&format!(
        "datatype Phase = Idle | Busy(job: int) | Done
         ghost predicate It(n: nat, i: int, j: int, w: bv8, r: real, p: Phase, s: set<int>, t: set<int>,
             q: seq<int>, m: map<int, int>, u: multiset<int>) {{ ({facts}) ==> ({goal}) }}"
    ));
    let claim = program.body_named("It");
    let [facts, goal] = [0, 1].map(|at| program.unfold(&claim.args[at]).unwrap());
    proves(&program, &facts.conjuncts(), &goal)
}

#[test]
fn valid_claims_are_proved() {
    for (facts, goal) in [
        ("i < j", "i + 1 <= j"),
        ("i == n + 1", "0 < i"),
        ("2 * i <= j && j < 2", "i < 2"),
        ("i != j && i <= j", "i < j"),
        ("j == (if i < 0 then -i else i)", "0 <= j"),
        ("p != Idle && !p.Done?", "p.Busy?"),
        ("p == Busy(i)", "p.job == i"),
        ("t == s + {i}", "s <= t && i in t"),
        ("t == s - {i}", "i !in t"),
        ("i != j && j in m", "m[i := 0][j] == m[j]"),
        ("true", "q <= q + [i] && |q + [i]| == |q| + 1"),
        ("forall x :: x in s ==> 0 < x", "forall y | y in s :: 0 <= y"),
    ] {
        assert!(is_proved(facts, goal), "{facts} ==> {goal}");
    }
}

#[test]
fn invalid_claims_are_not_proved() {
    for (facts, goal) in [
        ("i <= j", "i < j"),
        ("true", "0 <= n - 1"),
        ("true", "w < w + 1"),
        ("true", "var top: bv8 := 255; top + 1 != 0"),
        ("0.0 < r", "1.0 <= r"),
        ("p != Idle", "p.Done?"),
        ("!(s <= t)", "t < s"),
        ("i in u", "i !in u - multiset{i}"),
        ("forall x: nat :: x in s", "forall y: int :: y in s"),
        ("true", "forall y | y < n :: 0 <= y"),
        ("true", "i in (set x: nat | x == i)"),
    ] {
        assert!(!is_proved(facts, goal), "{facts} ==> {goal}");
    }
}

#[test]
fn an_exists_says_the_same_with_its_witnesses_in_place() {
    use crate::lang::eval::{Breadth, Env, Evaluator, Value};
    let formulas = [
        "exists x: int :: b == a + [x] && 0 < x",
        "exists x: nat :: b == [x] + a",
        "exists i: int, x: int | 0 <= i < |a| :: b == a[i := x]",
        "exists n: nat :: |b| == |a| + n",
        "exists n: nat :: |b| == |a| - n && n != 1",
        "exists step: Step :: match step case Push(x) => b == a + [x] case Keep => b == a",
    ];
    let numbers = || (-1..2).map(Value::Int);
    let lists = (0..3).flat_map(|length| {
        itertools::Itertools::multi_cartesian_product((0..length).map(|_| numbers()))
    });
    let lists = Vec::from_iter(lists.map(Value::seq));
    for formula in formulas {
        let program = Program::from_text(&format!(
            "datatype Step = Push(x: int) | Keep predicate P(a: seq<int>, b: seq<int>) {{ {formula} }}"
        ));
        // The same claim with a range for each variable, which the evaluator simply goes through.
        let bounded = formula
            .replace("x: int ::", "x: int | -3 <= x <= 3 ::")
            .replace("| 0 <= i < |a|", "| 0 <= i < |a| && -3 <= x <= 3")
            .replace("x: nat ::", "x: nat | x <= 3 ::")
            .replace("n: nat ::", "n: nat | n <= 3 ::")
            .replace("step: Step ::", "step: Step | step in {Keep, Push(-1), Push(0), Push(1)} ::");
        let plain = Program::from_text(&format!(
            "datatype Step = Push(x: int) | Keep predicate P(a: seq<int>, b: seq<int>) {{ {bounded} }}"
        ));
        let truth = |program: &Program, reduces: bool, values: [&Value; 2]| {
            let function = &program[program.functions_named("P")[0]];
            let body = program.unfold(function.body.as_ref().unwrap()).unwrap();
            let reduced =
                if reduces { super::with_witnesses(program, &body) } else { body.clone() };
            assert_eq!(reduces, reduced != body, "{formula}");
            let env = Env::default().with_all(&function.params, values.map(Value::clone).into());
            Evaluator::new(program, Breadth { numbers: 0, others: 1 })
                .holds(&reduced, &env)
                .unwrap()
        };
        for (a, b) in itertools::iproduct!(&lists, &lists) {
            assert_eq!(
                truth(&program, true, [a, b]),
                truth(&plain, false, [a, b]),
                "{formula} of {a:?} and {b:?}"
            );
        }
    }
}
