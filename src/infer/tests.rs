//! The search on its own, with a checker that passes every draft, so that no Dafny can stop it.

use super::{Checker, Conclusion, Obstacle, Proof, Prover, Strategy};
use crate::base::diagnostic::Result;
use crate::codegen::emit::fixture::Fixture;
use crate::explore::Options;
use crate::model::system::{Names, Question, TransitionSystem, about_state};

use std::time::{Duration, Instant};

/// A host may act once it has heard of a grant, and only one that is ready grants.
const HOSTS: &str = "module Host {
  datatype Option<T> = None | Some(value: T)
  datatype Message = Grant(from: nat)
  datatype MessageOps = MessageOps(recv: Option<Message>, send: Option<Message>)
  datatype Constants = Constants(id: nat)
  datatype Variables = Variables(ready: bool, acting: bool)
  ghost predicate GroupWF(cs: seq<Constants>, vs: seq<Variables>) { |cs| == 1 && cs[0].id == 0 }
  ghost predicate Init(v: Variables) { !v.ready && !v.acting }
  ghost predicate Next(c: Constants, v: Variables, v': Variables, io: MessageOps) {
    || (io == MessageOps(None, None) && v' == v.(ready := true))
    || (v.ready && io == MessageOps(None, Some(Grant(c.id))) && v' == v)
    || (io.recv.Some? && io.send.None? && v' == v.(acting := true))
  }
  ghost predicate Safety(v: Variables) { v.acting ==> v.ready }
}";

struct Credulous;

impl Checker for Credulous {
    fn failures(&mut self, _: &Proof, _: Instant) -> Result<Option<Vec<String>>> {
        Ok(Some(Vec::new()))
    }
}

fn search(hosts: &str, strategy: Strategy) -> Conclusion {
    let Fixture { program, protocol, analysis, catalogue, .. } = Fixture::new(hosts);
    let (names, safety) =
        (Names::new(&program, &protocol), crate::model::system::safety_predicates(&program)[0]);
    let property = about_state(&program, &protocol, &names, safety).unwrap();
    let system = TransitionSystem::of_model(
        &program,
        &protocol,
        names,
        Question { property, ..Question::default() },
    )
    .unwrap();
    let time = Duration::from_secs(3600);
    let mut prover = Prover {
        analysis: &analysis,
        catalogue: &catalogue,
        system: system.standard_model().unwrap(),
        options: &Options::brief(&system, time, 0),
        predicates: Vec::new(),
        checker: &mut Credulous,
        deadline: &crate::base::deadline::Deadline::new(Instant::now() + time),
        reached: &|_| {},
        progress: &|_| {},
    };
    prover.prove(strategy).unwrap()
}

#[test]
fn each_strategy_finds_the_missing_invariant() {
    for strategy in [Strategy::Endive, Strategy::Duoai] {
        let Conclusion::Proved(found) = search(HOSTS, strategy) else { panic!("no proof") };
        assert_eq!(
            Vec::from_iter(found.invariants.iter().map(|own| &own.name)),
            ["GrantHostReady"]
        );
    }
}

#[test]
fn a_wrong_protocol_gets_no_draft_but_the_step_that_breaks_it() {
    for strategy in [Strategy::Endive, Strategy::Duoai] {
        match search(&HOSTS.replace("(v.ready && io", "(io"), strategy) {
            Conclusion::Failed { obstacle: Obstacle::Step(cti), .. } => {
                assert_eq!(cti.view.steps[0].step, "Next3")
            }
            _ => panic!("no counterexample to induction"),
        }
    }
}
