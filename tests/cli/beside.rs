//! What `gen` builds beside a system of the user's own, and the systems that it cannot match.

use crate::support::{Sandbox, generated_in, name_of};
use serde_json::Value;

#[test]
fn the_users_file_keeps_its_name() {
    let sandbox = Sandbox::with_system("system-module-clash");
    std::fs::rename(sandbox.path("town.dfy"), sandbox.path("distributedSystem.dfy")).unwrap();
    let original = sandbox.read("distributedSystem.dfy");
    sandbox.run(&["gen", "hosts.dfy"]).exits(0);
    assert_eq!(sandbox.read("distributedSystem.dfy"), original);
    let written = Vec::from_iter(generated_in(&sandbox.path("")).iter().map(|path| name_of(path)));
    for name in ["historyModelAutogen", "runHistoryAutogen"] {
        assert!(written.contains(&name.into()), "{written:?}");
    }
    sandbox.run(&["gen", "--check", "."]).exits(0);
}

#[test]
fn a_network_that_makes_up_messages_is_refused_at_its_line() {
    for (old, new, said) in [
        ("s.queue == []", "s.queue == [Ask(0)]", "may start with a message"),
        ("s.(queue := s.queue[1..])\n", "s.(queue := [Ask(7)])\n", "puts a message into"),
        ("&& s'.queue == s.queue[1..]", "", "hold any message"),
        ("&& s'.visitors == s.visitors", "", "visitors"),
    ] {
        let sandbox = Sandbox::with_own_system("counter-desk");
        sandbox.edit("hosts.dfy", old, new);
        let printed = sandbox.run(&["gen", "hosts.dfy"]).exits(2).stderr;
        for wanted in [said, "cannot match this system", "hosts.dfy:", "basilisk explore"] {
            assert!(printed.contains(wanted), "{new}: {printed}");
        }
        assert!(!printed.contains("hosts.dfy:1:1"), "{printed}");
        assert_eq!(generated_in(&sandbox.path("")).len(), 0);
    }
}

#[test]
fn roles_and_arms_are_steps_and_their_fields_have_lemmas() {
    let sandbox = Sandbox::with_own_system("quiz-roles");
    let run = sandbox.run(&["explain", "hosts.dfy", "--format", "json"]).exits(0);
    let host = &serde_json::from_str::<Value>(&run.stdout).unwrap()["hosts"][0];
    let steps = host["steps"].as_array().unwrap().iter().map(|step| step["name"].as_str().unwrap());
    assert_eq!(Vec::from_iter(steps), ["Pose", "Mark", "PlayingQuestion", "PlayingAnswer"]);
    sandbox.run(&["gen", "hosts.dfy"]).exits(0);
    let lemmas = sandbox.read("regularInvariantsAutogen.dfy");
    for name in ["ProcessMasterTopic", "ProcessMasterScores", "ProcessHeard"] {
        assert!(lemmas.contains(&format!("lemma {name}(")), "{name}: {lemmas}");
    }
}
