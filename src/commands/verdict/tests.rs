//! Which lemmas make an induction, and what is missing where they do not.

use super::contracts::rules;
use super::derivation::{Gap, Problem};
use crate::lang::resolve::{Program, Var};

/// Each lemma is `requires => ensures`, over the states `s` and `t`.
fn derive(lemmas: &[&str]) -> Option<(Vec<String>, Vec<String>)> {
    let lemma = |(at, text): (usize, &&str)| {
        let (requires, ensures) = text.split_once(" => ").unwrap();
        let params = if text.contains("t)") { "s: int, t: int" } else { "s: int" };
        format!("lemma L{at}({params}) requires {requires} ensures {ensures} {{}}\n")
    };
    let program = Program::from_text(&format!(
        "predicate Init(s: int) predicate Next(s: int, t: int) predicate Safety(s: int)
         predicate WF(s: int) {{ true }} predicate A(s: int) predicate B(s: int)
         predicate Inv(s: int) {{ A(s) && Safety(s) }}
         {}",
        String::from_iter(lemmas.iter().enumerate().map(lemma))
    ));
    let [v, next] = ["v", "v'"].map(|name| Var::new(name, crate::lang::resolve::Type::INT));
    let call = |name, args: &[&Var]| {
        program.call(
            program.function_in(Program::ROOT, name).unwrap(),
            args.iter().map(|var| var.term()).collect(),
        )
    };
    let contracts = program.contracts();
    let (calls, rules) = (
        [call("Init", &[&v]), call("Next", &[&v, &next])],
        rules(&program, &contracts, &[v.term(), next.term()]),
    );
    let problem = Problem {
        well_formed: vec![call("WF", &[&v])],
        goal: vec![call("Safety", &[&v])],
        ..Problem::new(&program, [&v, &next], calls, rules, vec![true; contracts.len()])
    };
    let derivation = problem.derive(false)?;
    let gap = |gap: Gap| match gap {
        Gap::AtFirst(term) => format!("at first: {}", program.term_text(&term)),
        Gap::Premise(_, term) => format!("premise: {}", program.term_text(&term)),
        Gap::Conclusion(_) | Gap::Start(_) | Gap::Step(_) => "conclusion".into(),
    };
    let mut invariant =
        Vec::from_iter(derivation.invariant[1..].iter().map(|term| program.term_text(term)));
    invariant.sort();
    Some((invariant, derivation.gaps().into_iter().map(gap).collect()))
}

#[test]
fn invariants_may_lean_on_each_other_and_unused_ones_are_left_out() {
    let mutual = [
        "Init(s) => A(s) && B(s) && Safety(s)",
        "B(s) && Next(s, t) => Safety(t)",
        "Safety(s) && Next(s, t) => B(t)",
        "Next(s, t) => A(t)",
    ];
    let (invariant, gaps) = derive(&mutual).unwrap();
    assert_eq!((invariant, gaps.len()), (vec!["B(v)".into(), "Safety(v)".into()], 0));
}

#[test]
fn a_definition_gives_its_conjuncts() {
    let (_, gaps) =
        derive(&["Init(s) => Inv(s)", "A(s) && Safety(s) && Next(s, t) => Inv(t)"]).unwrap();
    assert!(gaps.is_empty(), "{gaps:?}");
}

#[test]
fn what_no_lemma_gives_is_left_to_dafny_and_recorded() {
    let gaps = |lemmas: &[&str]| derive(lemmas).unwrap().1;
    assert_eq!(gaps(&["Safety(s) && Next(s, t) => Safety(t)"]), ["at first: Safety(v)"]);
    assert_eq!(gaps(&["Init(s) => A(s)", "A(s) && Next(s, t) => A(t)"]), ["conclusion"]);
    assert!(gaps(&["s > 0 => Safety(s)"]).contains(&"premise: 0 < v".into()));
}

#[test]
fn a_circle_or_a_missing_step_is_no_induction() {
    assert_eq!(derive(&["Safety(s) => Safety(s)"]), None);
    assert_eq!(derive(&["Init(s) => A(s)", "A(s) => Safety(s)"]), None);
    assert_eq!(
        derive(&["Init(s) => A(s)", "A(t) && Next(s, t) => A(t)", "A(s) => Safety(s)"]),
        None
    );
}
