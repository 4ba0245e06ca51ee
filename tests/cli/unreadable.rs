//! What does not parse or resolve stops a command only if the system or a claim may need it.

use crate::support::{Run, Sandbox};

const MODEL: &str = "module M {
  import opened Std.Wrappers
  import opened Std.Collections.Seq
  datatype State = State(log: seq<nat>)
  ghost predicate Init(s: State) { s.log == [] }
  ghost predicate Next(s: State, s': State) { |s.log| < 3 && s' == State([|s.log|] + s.log) }
  ghost predicate Safety(s: State) { SAFETY }
  MORE
}";

fn explore(safety: &str, more: &str) -> Run {
    let sandbox = Sandbox::new();
    sandbox.write("model.dfy", MODEL.replace("SAFETY", safety).replace("MORE", more));
    sandbox.run(&["explore", "model.dfy", "--time", "20"])
}

#[test]
fn what_nothing_needs_is_left_to_dafny() {
    for more in [
        "lemma L(s: State) ensures Safety(s) ==> true { assert |s.log| ≤ 3; }",
        "lemma L(n: nat) ensures n +* 1 > 0 {}",
        "function Odd(n: nat): nat { n + }  function Twice(n: nat): nat { 2 * Odd(n) }",
        "function Size(s: State): nat { Missing(s.log) }",
        "predicate Mixed(a: bool) { a && a || a }",
        "const Limit := 1 +",
        "datatype Other = Other(a: Missing)  function Make(): Other { Other(1) }",
        "datatype Other = Other(a nat) | Second  function Make(): Other { Second }",
        "module Inner { import Missing  function F(): int { Missing.G() } }",
        "module Inner refines Std.Missing { predicate Small(n: nat) { n < Base() } }",
        "predicate IsEmpty(document: JSON) { true }",
        "// basilisk: allow(left-out)\n predicate Sorted(s: State) { Missing(s.log) }",
    ] {
        explore("|s.log| <= 3", more).exits(0);
        explore("|s.log| <= 2", more).exits(1);
    }
}

#[test]
fn what_the_property_needs_is_an_error_at_its_own_line() {
    for (more, says) in [
        (
            "function F(n: nat): nat { G(n) }  function G(n: nat): nat { n + }",
            "expected an expression",
        ),
        ("function F(n: nat): nat requires Missing(n) { n }", "unknown name `Missing`"),
        (
            "const K: nat  function F(n: nat): nat { n + K }  lemma {:axiom} A() ensures K == Missing()",
            "`Missing`",
        ),
        ("function F(n: nat): nat { if 0 <= n >= 0 then n else 0 }", "cannot be chained"),
        ("function F(n nat): nat { n }", "found `nat`"),
        ("datatype D = D(a: Missing)  function F(n: nat): nat { D(n).a }", "`Missing`"),
    ] {
        let printed = explore("F(|s.log|) <= 3", more).exits(2).stderr;
        assert!(printed.contains(says) && printed.contains("model.dfy:8"), "{printed}");
    }
}

#[test]
fn what_may_be_a_claim_or_a_step_stops_a_pass() {
    for (more, code) in [
        ("predicate Sorted(s: State) { Missing(s.log) }", 1),
        ("predicate Sorted(s: State) { s.log == }", 1),
        ("predicate Sorted(s: State) { F(s.log) }  predicate F(xs: seq<nat>) { xs == }", 1),
        ("lemma Ends(s: State) requires Safety(s) ensures Missing(s.log) {}", 1),
        ("lemma Ends(s: State) requires Safety(s) ensures |s.log| ≤ 1 {}", 1),
        ("const Limit := 1  predicat Short(s: State) { |s.log| < 1 }", 1),
        ("lemma L() {}  functon Limit(): nat { 1 }", 2),
        ("predicate Short(s: Stat) { |s.log| < 1 }", 2),
        ("predicate Crash(s: State, s': State) { s' == Missing(s) }", 2),
    ] {
        let printed = explore("|s.log| <= 3", more).exits(code).stderr;
        assert!(printed.contains("model.dfy:8"), "{printed}");
    }
}

#[test]
fn a_failure_is_passed_on() {
    let checked = "function Second(xs: seq<nat>): Result<nat, string> {
      :- Need(|xs| > 1, \"short\");
      var at :- IndexOfOption(xs, 0).ToResult(\"no zero\");
      Success(xs[1] + at)
    }";
    explore("Second(s.log) in {Failure(\"short\"), Success(1), Success(3)}", checked).exits(0);
    explore("Second(s.log) != Success(3)", checked).exits(1);
}

#[test]
fn the_standard_library_sorts_and_removes() {
    explore("MergeSortBy((a, b) => a <= b, s.log) == Reverse(s.log)", "").exits(0);
    explore("MergeSortBy((a, b) => a <= b, s.log) == s.log", "").exits(1);
    explore("0 !in RemoveValue(s.log, 0) && |RemoveValue(s.log, 7)| == |s.log|", "").exits(0);
}

#[test]
fn an_error_in_the_standard_library_is_shown_at_the_call() {
    for safety in ["Last(s.log) < 3", "IndexOf(s.log, 7) < 3"] {
        let printed = explore(safety, "").exits(2).stderr;
        assert!(printed.contains("model.dfy:7") && !printed.contains("<Std>"), "{printed}");
    }
}
