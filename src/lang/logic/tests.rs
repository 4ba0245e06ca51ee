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
