//! The search on its own, with a checker that passes every draft, so that no Dafny can stop it.

use super::{Digest, GeneralProver};

use crate::base::deadline::Deadline;
use crate::base::diagnostic::Result;
use crate::codegen::emit::{Origin, Renderer};
use crate::infer::{Checker, Conclusion, Obstacle, Proof};
use crate::lang::resolve::Program;
use crate::model::system::Projection;
use crate::solve::smt::Z3;

use std::sync::Mutex;
use std::time::{Duration, Instant};

/// Members vote once each, and a candidate with a majority wins.
const ELECTION: &str = "module Election {
  datatype Ballot = Ballot(voter: nat, choice: bool) | Abstain(voter: nat)
  datatype State = State(voted: seq<bool>, box: set<Ballot>, yes: set<nat>, no: set<nat>, wins: set<bool>)
  ghost predicate Init(v: State) {
    (forall i | 0 <= i < |v.voted| :: !v.voted[i]) && v.box == {} && v.yes == v.no == {} && v.wins == {}
  }
  ghost predicate Vote(v: State, v': State, i: nat, choice: bool) {
    i < |v.voted| && !v.voted[i] && v' == v.(voted := v.voted[i := true], box := v.box + {Ballot(i, choice)})
  }
  ghost predicate Count(v: State, v': State, b: Ballot) {
    b in v.box && b.Ballot? && v' == if b.choice then v.(yes := v.yes + {b.voter}) else v.(no := v.no + {b.voter})
  }
  ghost predicate Win(v: State, v': State, choice: bool) {
    2 * |if choice then v.yes else v.no| > |v.voted| && v' == v.(wins := v.wins + {choice})
  }
  ghost predicate Next(v: State, v': State) {
    (exists i: nat, choice :: Vote(v, v', i, choice)) || (exists b :: Count(v, v', b)) || exists choice :: Win(v, v', choice)
  }
  ghost predicate Safety(v: State) { !(true in v.wins && false in v.wins) }
}";

const COMMITTEES: &str = include_str!("../../../tests/fixtures/first-order/committees.dfy");

struct Credulous;

impl Checker for Credulous {
    fn failures(&mut self, _: &Proof, _: Instant) -> Result<Option<Vec<String>>> {
        Ok(Some(Vec::new()))
    }
}

fn search(z3: &Z3, text: &str) -> Conclusion {
    search_from(z3, text, "", &|_| {})
}

fn search_from(z3: &Z3, text: &str, earlier: &str, progress: &(dyn Fn(&str) + Sync)) -> Conclusion {
    let program = Program::from_text(text);
    let (machine, system) = crate::solve::first_order::tests::system_of(&program);
    let prover = GeneralProver {
        strategy: crate::infer::Strategy::Solver,
        system: &system,
        projection: &Projection::of_machine(&system, &machine),
        hosts: None,
        z3: Some(z3),
        offered: Vec::new(),
        predicates: Vec::new(),
        earlier: Digest::all_in(earlier),
        seed: 0,
        deadline: &Deadline::new(Instant::now() + Duration::from_secs(3600)),
        progress,
    };
    prover.prove(&mut Credulous).unwrap()
}

fn text_of(proof: &Proof) -> String {
    let renderer = Renderer::new(&Origin {
        syntax: crate::lang::syntax::FunctionSyntax::Four,
        ..Origin::default()
    })
    .unwrap();
    let context = minijinja::context! { extra => Vec::<String>::new(), ..proof.context.clone() };
    renderer.render("proof.dfy", proof.template, context).unwrap().text
}

#[test]
fn two_majorities_are_shown_to_meet() {
    let Some(z3) = Z3::for_tests() else { return };
    let Conclusion::Proved(found) = search(&z3, ELECTION) else { panic!("no proof") };
    let text = text_of(&found.proof);
    assert!(
        text.contains("ProofCounting.MemberOfBothBelow(") && !text.contains("{:nowarn}"),
        "{text}"
    );
}

#[test]
fn a_guard_that_once_passed_becomes_an_existential() {
    let Some(z3) = Z3::for_tests() else { return };
    let Conclusion::Proved(found) = search(&z3, COMMITTEES) else { panic!("no proof") };
    let text = text_of(&found.proof);
    assert!(text.contains("exists q: Committee ::") && !text.contains("{:nowarn}"), "{text}");
}

#[test]
fn a_search_after_an_edit_starts_from_the_invariants_that_are_still_true() {
    let Some(z3) = Z3::for_tests() else { return };
    let Conclusion::Proved(first) = search(&z3, ELECTION) else { panic!("no proof") };
    let recalled = |text: &str| {
        let said = Mutex::new(String::new());
        let conclusion =
            search_from(&z3, text, &text_of(&first.proof), &|line| *said.lock().unwrap() += line);
        let said = said.into_inner().unwrap();
        let number = said.split_once("starting from ").unwrap().1.split(' ').next().unwrap();
        (number.parse::<usize>().unwrap(), matches!(conclusion, Conclusion::Proved(_)))
    };
    let harmless =
        ELECTION.replace("b in v.box && b.Ballot?", "b in v.box && v.wins == {} && b.Ballot?");
    assert_eq!(recalled(&harmless), (first.invariants.len(), true));
    let (kept, is_proved) = recalled(&ELECTION.replace("!v.voted[i] && v' ==", "v' =="));
    assert!(0 < kept && kept < first.invariants.len() && !is_proved, "{kept}");
}

#[test]
fn a_counterexample_has_no_member_that_plays_no_part() {
    let Some(z3) = Z3::for_tests() else { return };
    let wrong = ELECTION.replace("2 * |if choice then v.yes else v.no| > |v.voted| &&", "");
    let Conclusion::Failed { obstacle: Obstacle::Step(cti), .. } = search(&z3, &wrong) else {
        panic!("no counterexample")
    };
    let text = cti.text();
    assert!(
        ["box", "yes", "no"].iter().all(|set| text.contains(&format!("{set} = {{}}"))),
        "{text}"
    );
}

#[test]
fn a_wrong_protocol_gets_the_step_that_breaks_it_and_no_theorem() {
    let Some(z3) = Z3::for_tests() else { return };
    let wrong = [
        (ELECTION.replace("| > |v.voted|", "| >= |v.voted|"), "Election.Win"),
        (COMMITTEES.replace("(m, other) !in", "other != d || (m, other) !in"), "Committees.Sign"),
    ];
    for (text, step) in wrong {
        let Conclusion::Failed { obstacle: Obstacle::Step(cti), kept } = search(&z3, &text) else {
            panic!("{step}")
        };
        assert_eq!(cti.view.steps[0].step, step);
        assert!(kept.is_none_or(|kept| !text_of(&kept.proof).contains("SafetyHolds")));
    }
}
