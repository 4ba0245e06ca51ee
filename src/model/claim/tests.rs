use super::*;
use crate::lang::eval::show_term;
use crate::model::machine::{self, Named};

const SYSTEM: &str = "
module Spec {
  datatype Event = Add | NoOp
  datatype Total = Total(sum: int)
  predicate Init(t: Total) { t.sum == 0 }
  predicate Next(t: Total, t': Total, event: Event) { event.Add? && t'.sum == t.sum + 1 }
}
module Till {
  import Spec
  datatype State = State(a: int, b: int)
  predicate Init(s: State) { s == State(0, 0) }
  predicate Next(s: State, s': State, event: Spec.Event) { s' == s.(a := s.a + 1) }
  predicate Inv(s: State) { 0 <= s.a }
  predicate IsRun(run: seq<State>) {
    0 < |run| && Init(run[0]) && forall i | 0 <= i < |run| - 1 :: exists event :: Next(run[i], run[i + 1], event)
  }
  function View(s: State): Spec.Total { Spec.Total(s.a) }
  MORE
}";

/// The kind of the declaration `name`, and its formulas that are not just `true`.
fn read(declarations: &str, name: &str) -> Result<(&'static str, Vec<String>)> {
    let program = &Program::from_text(&SYSTEM.replace("MORE", declarations));
    let next = program.functions_named("Till.Next").first().copied();
    let machine = &machine::find(program, &Named { next, ..Named::default() }, &[])?.unwrap();
    let lemmas = &program.contracts();
    let functions = program.functions_named(name).into_iter().map(|id| program[id].span());
    let named =
        lemmas.iter().filter(|lemma| &*lemma.name.text == name).map(|lemma| lemma.name.span);
    let reader = Reader { program, machine, protocol: None, lemmas, invariants: &[] };
    let claim = reader.read(functions.chain(named).next().unwrap()).unwrap()?;
    let formulas = claim.formulas.all().filter(|formula| formula.as_bool().is_none());
    Ok((claim.kind.name(), formulas.map(|formula| show_term(program, formula)).collect()))
}

#[test]
fn each_way_to_write_a_claim_comes_down_to_formulas() {
    let claims = [
        ("predicate P(s: State, n: int) { n < 0 ==> n < s.a }", "invariant", "forall n"),
        ("lemma P(s: State) requires Inv(s) ensures s.a != -1", "invariant", "v.a != -1"),
        ("predicate P(s: State, s': State) { s.a <= s'.a }", "step", "P(v, v')"),
        (
            "predicate P(run: seq<State>) { IsRun(run) ==> forall i | 0 <= i < |run| :: run[i].b == 0 }",
            "run",
            "v.b == 0",
        ),
        (
            "predicate P(run: seq<State>) { IsRun(run) ==> forall i, j | 0 <= i < j < |run| :: run[i].a < run[j].a }",
            "run",
            "earlier.a < v.a",
        ),
        ("predicate P(s: State, t: Spec.Total) { s.a == t.sum }", "refinement", "exists spec'"),
    ];
    for (declaration, kind, part) in claims {
        let (found, formulas) = read(declaration, "P").unwrap();
        assert!(
            found == kind && formulas.iter().any(|text| text.contains(part)),
            "{declaration}: {found} {formulas:?}"
        );
    }
}

#[test]
fn a_claim_about_some_index_is_refused() {
    let eventually = "predicate P(run: seq<State>) { IsRun(run) ==> exists i | 0 <= i < |run| :: run[i].a == 3 }";
    assert!(read(eventually, "P").is_err());
}

#[test]
fn a_shared_event_stutters_only_where_a_lemma_says_so() {
    let step = |declarations| read(declarations, "View").unwrap().1.pop().unwrap();
    assert_eq!(step(""), "Next(View(v), View(v'), event)");
    let stated = step(
        "lemma Steps(s: State, s': State, event: Spec.Event) requires Next(s, s', event)
           ensures Spec.Next(View(s), View(s'), event) || (event.NoOp? && View(s') == View(s))",
    );
    assert!(stated.contains("event.NoOp? && View(v') == View(v)"), "{stated}");
}
