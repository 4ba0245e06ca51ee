//! The search on its own, with a checker that passes every draft, so that no Dafny can stop it.

use super::engine::StopReason;
use super::{Checker, Conclusion, Digest, Found, Obstacle, Proof, Prover, Report, Strategy};
use crate::base::deadline::Deadline;
use crate::base::diagnostic::Result;
use crate::codegen::emit::{Origin, Renderer};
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

const COMMITTEES: &str = include_str!("../../tests/fixtures/first-order/committees.dfy");

struct Credulous;

impl Checker for Credulous {
    fn failures(&mut self, _: &Proof, _: &Deadline) -> Result<Option<Vec<String>>> {
        Ok(Some(Vec::new()))
    }
}

/// A search of `text`.
struct Trial<'t> {
    text: &'t str,
    strategy: Strategy,
    /// The last proof.
    earlier: &'t str,
    /// A predicate of two states that each step is to meet.
    step_goal: Option<&'t str>,
}

struct Outcome {
    conclusion: Conclusion,
    reports: Vec<Report>,
    /// What it told of its progress.
    said: String,
}

impl<'t> Trial<'t> {
    fn of(text: &'t str) -> Self {
        Self { text, strategy: Strategy::Solver, earlier: "", step_goal: None }
    }

    fn run(self) -> Outcome {
        let (program, said, mut reports) =
            (Program::from_text(self.text), Mutex::new(String::new()), Vec::new());
        let (machine, system) = crate::solve::first_order::tests::system_of(&program);
        let of_step = |name| {
            program.call(
                program.functions_named(name)[0],
                vec![system.state.term(), system.next_state.term()],
            )
        };
        let prover = Prover {
            diagnoses: None,
            checkpoints: None,
            compares: false,
            strategy: self.strategy,
            system: &system,
            projection: &Projection::of_machine(&system, &machine),
            hosts: None,
            z3: Some(&Z3::for_tests()),
            goals: Vec::from_iter(self.step_goal.map(|name| super::Goal {
                claim: name.into(),
                stem: name.into(),
                at_start: crate::lang::resolve::Term::bool(true),
                each_step: of_step(name),
                chosen: None,
                abstraction: None,
            })),
            proved: Vec::new(),
            offered: Vec::new(),
            predicates: Vec::new(),
            earlier: Digest::all_in(self.earlier),
            seed: 0,
            deadline: &Deadline::new(Instant::now() + Duration::from_secs(3600)),
            progress: &|line| *said.lock().unwrap() += line,
        };
        let conclusion = prover.prove(&mut Credulous, &mut reports).unwrap();
        Outcome { conclusion, reports, said: said.lock().unwrap().clone() }
    }
}

impl Outcome {
    /// With the back end that made it.
    fn proof(&self) -> (&Found, &str) {
        let Conclusion::Proved(found) = &self.conclusion else { panic!("no proof: {}", self.said) };
        (found, self.reports[self.reports.len() - 1].back_end)
    }
}

fn search(text: &str) -> Conclusion {
    Trial::of(text).run().conclusion
}

/// Has the Dafny that the variable `DAFNY` names verify `proof` beside the system.
fn verify(system: &str, proof: &Proof) {
    let file = tempfile::Builder::new().suffix(".dfy").tempfile().unwrap();
    std::fs::write(&file, format!("{system}\n{}", text_of(proof))).unwrap();
    let mut dafny = std::process::Command::new(std::env::var_os("DAFNY").unwrap_or("dafny".into()));
    let output = dafny.args(["verify", "--allow-warnings"]).arg(file.path()).output().unwrap();
    assert!(
        output.status.success(),
        "{}{}",
        text_of(proof),
        String::from_utf8_lossy(&output.stdout)
    );
}

/// `system` with more declarations in its module.
fn with(system: &str, declarations: &str) -> String {
    system.replacen("  ghost predicate Init", &format!("{declarations}\n  ghost predicate Init"), 1)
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
#[ignore = "needs Z3"]
fn two_majorities_are_shown_to_meet() {
    let Conclusion::Proved(found) = search(ELECTION) else { panic!("no proof") };
    let text = text_of(&found.proof);
    assert!(
        text.contains("ProofCounting.MemberOfBothBelow(") && !text.contains("{:nowarn}"),
        "{text}"
    );
}

#[test]
#[ignore = "needs Z3"]
fn a_guard_that_once_passed_becomes_an_existential() {
    // A proof over terms, even one that is of no use, is mended over terms.
    let outcome = Trial { earlier: "// candidates: 0d.0", ..Trial::of(COMMITTEES) }.run();
    let (found, "terms") = outcome.proof() else { panic!("another back end") };
    let text = text_of(&found.proof);
    assert!(text.contains("exists q: Committee ::") && !text.contains("{:nowarn}"), "{text}");
}

#[test]
#[ignore = "needs Z3"]
fn a_search_after_an_edit_starts_from_the_invariants_that_are_still_true() {
    let Conclusion::Proved(first) = search(ELECTION) else { panic!("no proof") };
    let recalled = |text: &str| {
        let Outcome { conclusion, said, .. } =
            Trial { earlier: &text_of(&first.proof), ..Trial::of(text) }.run();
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
#[ignore = "needs Z3"]
fn a_counterexample_has_no_member_that_plays_no_part() {
    let wrong = ELECTION.replace("2 * |if choice then v.yes else v.no| > |v.voted| &&", "");
    let Conclusion::Failed { obstacle: Obstacle::Step(cti), .. } = search(&wrong) else {
        panic!("no counterexample")
    };
    let text = cti.text();
    assert!(
        ["box", "yes", "no"].iter().all(|set| text.contains(&format!("{set} = {{}}"))),
        "{text}"
    );
}

#[test]
#[ignore = "needs Z3"]
fn a_wrong_protocol_gets_the_step_that_breaks_it_and_no_theorem() {
    let wrong = [
        (ELECTION.replace("| > |v.voted|", "| >= |v.voted|"), "Election.Win"),
        (COMMITTEES.replace("(m, other) !in", "other != d || (m, other) !in"), "Committees.Sign"),
    ];
    for (text, step) in wrong {
        let Conclusion::Failed { obstacle: Obstacle::Step(cti), kept } = search(&text) else {
            panic!("{step}")
        };
        assert_eq!(cti.view.steps[0].step, step);
        assert!(kept.is_none_or(|kept| !text_of(&kept.proof).contains("SafetyHolds")));
    }
}

const STRATEGIES: [Strategy; 3] = [Strategy::Solver, Strategy::Duoai, Strategy::Endive];

#[test]
#[ignore = "needs Z3"]
fn each_strategy_works_on_each_back_end() {
    for (strategy, (text, back_end)) in
        itertools::iproduct!(STRATEGIES, [(ELECTION, "terms"), (COMMITTEES, "relations")])
    {
        let outcome = Trial { strategy, ..Trial::of(text) }.run();
        let (found, used) = outcome.proof();
        assert!(found.strategy == strategy && !found.invariants.is_empty() && used == back_end);
    }
}

#[test]
#[ignore = "needs Z3 and Dafny"]
fn a_goal_about_each_step_is_proved_from_inferred_invariants_unless_it_is_false() {
    let goals = [
        (ELECTION, "terms", "v'.yes * v.no == {}", "v'.wins == v.wins"),
        (
            COMMITTEES,
            "relations",
            "forall d, e | d in v.signed && e in v'.signed :: d == e",
            "v'.signed == v.signed",
        ),
    ];
    for (system, back_end, holds, fails) in goals {
        let claiming = |body| {
            with(system, &format!("ghost predicate Claim(v: State, v': State) {{ {body} }}"))
        };
        let run = |text: &str| Trial { step_goal: Some("Claim"), ..Trial::of(text) }.run();
        let outcome = run(&claiming(holds));
        let (found, used) = outcome.proof();
        assert!(used == back_end && text_of(&found.proof).contains("ensures Claim(v, v')"));
        verify(&claiming(holds), &found.proof);
        let Conclusion::Failed { obstacle: Obstacle::Step(cti), .. } =
            run(&claiming(fails)).conclusion
        else {
            panic!("{fails}")
        };
        assert!(cti.invariant.is_none() && !cti.view.steps.is_empty());
    }
}

#[test]
#[ignore = "needs Z3"]
fn a_failed_search_says_why_it_stopped_and_what_it_did() {
    let wrong = ELECTION.replace("| > |v.voted|", "| >= |v.voted|");
    let report = Trial::of(&wrong).run().reports.pop().unwrap();
    assert_eq!((report.back_end, report.stopped), ("terms", StopReason::Refuted));
    assert!(
        report.stages == 1 && report.counterexamples > report.added && report.seconds.len() > 2
    );
}

#[test]
#[ignore = "needs Z3"]
fn a_step_stutters_only_if_it_can_be_taken_and_changes_nothing() {
    use super::lemmas::transition::{Settings, stutters};
    let program = Program::from_text(
        "datatype State = State(items: seq<bool>)
         ghost predicate Init(v: State) { v.items == [] }
         ghost predicate Set(v: State, v': State, i: nat) { i < |v.items| && v'.items == v.items[i := true] }
         ghost predicate Keep(v: State, v': State, i: nat) { i < |v.items| && v'.items == v.items[i := v.items[i]] }
         ghost predicate Trim(v: State, v': State) { |v.items| > 100 && v'.items == [] }
         ghost predicate Next(v: State, v': State) { (exists i :: Set(v, v', i)) || (exists i :: Keep(v, v', i)) || Trim(v, v') }
         ghost predicate Safety(v: State) { |v.items| < 5 }",
    );
    let (_, system) = crate::solve::first_order::tests::system_of(&program);
    let settings = Settings {
        z3: &Z3::for_tests(),
        seed: 0,
        deadline: &crate::solve::first_order::tests::no_deadline(),
    };
    assert_eq!(stutters(&system, 3, settings), [super::lemmas::Step::Action(1)]);
}

#[test]
fn a_message_that_holds_messages_is_of_their_class() {
    let program = Program::from_text(
        "datatype Message = Vote(round: nat) | Bundle(votes: set<Message>)
         datatype State = State(sent: set<Message>, last: Message)
         ghost predicate Init(v: State) { v.sent == {} }
         ghost predicate Next(v: State, v': State) {
           v.last.Bundle? && v.last.votes <= v.sent && v'.last in v.last.votes && v'.sent == v.sent + {Bundle(v.sent)}
         }
         ghost predicate Safety(v: State) { v.last !in v.sent }",
    );
    let (_, system) = crate::solve::first_order::tests::system_of(&program);
    let mut classes = super::flows::classes::Classes::of_system(&system, &[]);
    let last = program.field(&system.state.term(), "last");
    let members = classes.of_members(&program.field(&last, "votes"));
    assert!(classes.is_of(&last, members));
}
