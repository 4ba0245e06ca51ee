//! Saved traces: that a reader of their format takes them, and that they can be replayed and gone on from.

use crate::explore::summary;
use crate::support::bugs::BUGS;
use crate::support::machines::{FILE, names, with_bug};
use crate::support::{Sandbox, repository};
use serde::Deserialize;
use serde_json::{Value, json};
use std::collections::BTreeSet;

const LOCK: &str = "distributed-lock/hosts.dfy";

fn save(sandbox: &Sandbox, args: &[&str], code: i32) -> String {
    let text = sandbox
        .run(&[&["explore"], args, &["--format", "itf", "--time", "600"]].concat())
        .exits(code)
        .stdout;
    sandbox.write("trace.json", &text);
    text
}

fn unreleased_lock() -> Sandbox {
    let sandbox = BUGS.iter().find(|bug| bug.name == "lock-not-released").unwrap().plant();
    save(&sandbox, &[LOCK], 1);
    sandbox
}

#[test]
fn the_itf_library_reads_a_trace_into_types() {
    #[derive(Deserialize, Debug)]
    struct Host {
        locked: bool,
        #[serde(with = "itf::de::As::<itf::de::Integer>")]
        epoch: u64,
    }
    #[derive(Deserialize, Debug, PartialEq, Eq, PartialOrd, Ord)]
    struct Handover {
        #[serde(with = "itf::de::As::<itf::de::Integer>")]
        dst: u64,
    }
    #[derive(Deserialize, Debug)]
    struct Hosts {
        hosts: Vec<Host>,
    }
    #[derive(Deserialize, Debug)]
    struct State {
        hosts: Hosts,
        network: BTreeSet<Handover>,
    }
    let trace = itf::trace_from_str::<State>(&unreleased_lock().read("trace.json")).unwrap();
    let last = &trace.states.last().unwrap().value;
    let hosts = Vec::from_iter(last.hosts.hosts.iter().map(|host| (host.locked, host.epoch)));
    assert_eq!(
        (&hosts[..], &last.network),
        (&[(true, 0), (true, 1)][..], &[Handover { dst: 1 }].into())
    );
    assert_eq!(trace.meta.var_types["network"], "Set({ src: Int, dst: Int, epoch: Int })");
    assert_eq!(trace.meta.var_types["hosts"], "{ hosts: Seq({ locked: Bool, epoch: Int }) }");
}

#[test]
fn a_trace_of_each_machine_is_read_and_replayed() {
    for name in names() {
        let sandbox = with_bug(&name);
        let trace: itf::Trace<itf::Value> =
            serde_json::from_str(&save(&sandbox, &[FILE], 1)).unwrap();
        assert!(trace.vars.iter().all(|var| trace.meta.var_types.contains_key(var)), "{name}");
        let again = summary(&sandbox, &["explore", FILE, "--replay", "trace.json"], 1);
        let steps = trace.states.len() - 1;
        let whole =
            json!({ "steps": steps, "taken": steps, "refused": null, "first_difference": null });
        assert_eq!(again["replay"], whole, "{name}");
    }
}

#[test]
fn a_replay_says_what_an_edit_has_changed() {
    let (sandbox, replay) = (unreleased_lock(), ["explore", LOCK, "--replay", "trace.json"]);
    let planted = sandbox.read(LOCK);
    assert!(sandbox.run(&replay).exits(1).stderr.contains("Safety is violated after 2 steps"));

    sandbox.edit(LOCK, "locked: bool, epoch: nat)", "locked: bool, epoch: nat, asleep: bool)");
    sandbox.edit(LOCK, "Variables(true, msg.epoch)", "Variables(true, msg.epoch, false)");
    sandbox.run(&replay).exits(1);

    sandbox.write(LOCK, std::fs::read(repository("dafny-protocols").join(LOCK)).unwrap());
    let expected = "Took 2 steps of the trace, and met no violation.\nStep 1 leads to another state than it did.\n";
    assert_eq!(sandbox.run(&replay).exits(0).stdout, expected);

    sandbox.write(LOCK, planted.replace("&& v.epoch < msg.epoch\n", "&& v.epoch > msg.epoch\n"));
    assert!(
        sandbox
            .run(&replay)
            .exits(0)
            .stdout
            .starts_with("Step 2 of 2, `hosts[1] Acquire`, can no longer be taken.")
    );

    sandbox.write(LOCK, planted.replace("v.epoch == 0", "v.epoch == 1"));
    assert!(sandbox.run(&replay).exits(0).stdout.contains("no longer initial"));
    sandbox.run(&["explore", LOCK, "--from", "trace.json"]).exits(2);
}

#[test]
fn a_trace_without_our_own_fields_is_replayed_too() {
    let sandbox = unreleased_lock();
    let mut trace: Value = serde_json::from_str(&sandbox.read("trace.json")).unwrap();
    trace["#meta"] = json!({ "format": "ITF" });
    for state in trace["states"].as_array_mut().unwrap() {
        state["#meta"].as_object_mut().unwrap().remove("inputs");
    }
    sandbox.write("trace.json", trace.to_string());
    sandbox.run(&["explore", LOCK, "--replay", "trace.json"]).exits(1);
}

#[test]
fn a_search_goes_on_from_a_saved_state() {
    let sandbox = Sandbox::with_hosts(
        "predicate Init(n: int) { n == 0 }
         predicate Up(n: int, n': int) { n >= 0 && n' == n + 1 }
         predicate Down(n: int, n': int) { n <= 0 && n' == n - 1 }
         predicate Next(n: int, n': int) { Up(n, n') || Down(n, n') }
         predicate Safety(n: int) { -2 < n < 5 }
         predicate Two(n: int) { n == 2 }",
    );
    save(&sandbox, &["hosts.dfy", "--reach", "Two"], 0);
    let length = |flags: &[&str]| {
        let found = summary(
            &sandbox,
            &[&["explore", "hosts.dfy", "--from", "trace.json"], flags].concat(),
            1,
        );
        found["violation"]["steps"].as_array().unwrap().len()
    };
    assert_eq!((length(&[]), length(&["--walks-only"]), length(&["--after", "0"])), (5, 5, 2));
    let report = sandbox
        .run(&["explore", "hosts.dfy", "--from", "trace.json", "--after", "3"])
        .exits(2)
        .stderr;
    assert!(report.contains("has only 2 steps"), "{report}");
}

#[test]
fn what_is_no_trace_is_an_error() {
    let sandbox = Sandbox::with_protocol("distributed-lock");
    let foreign = r##"{"states": [{"#meta": {"action": "Init"}, "x": 1}]}"##;
    for (text, error) in
        [("", "is no saved trace"), ("[]", "is no saved trace"), (foreign, "how many `hosts`")]
    {
        sandbox.write("trace.json", text);
        let report = sandbox.run(&["explore", LOCK, "--replay", "trace.json"]).exits(2).stderr;
        assert!(report.contains(error), "{report}");
    }
}

#[test]
fn text_names_fields_and_witnesses_and_json_keeps_its_values() {
    let sandbox = unreleased_lock();
    let safety = "forall a <- hosts, b <- hosts | a.locked && b.locked :: a == b";
    let spec = sandbox.read("distributed-lock/spec.dfy");
    sandbox.write(
        "distributed-lock/spec.dfy",
        format!("{}{safety} }} }}", &spec[..spec.find("forall").unwrap()]),
    );
    let run = sandbox.run(&["explore", LOCK]).exits(1);
    assert!(run.stdout.contains("Handover(src := 0, dst := 1, epoch := 1)"), "{}", run.stdout);
    assert!(run.stderr.contains("for a = hosts[0], b = hosts[1]"), "{}", run.stderr);
    let found = summary(&sandbox, &["explore", LOCK], 1)["violation"].take();
    assert_eq!(found["steps"][0]["sent"], json!(["Handover(0, 1, 1)"]));
    assert_eq!(
        (&found["witnesses"]["b"], &found["witness_places"]["b"]),
        (&json!("Variables(true, 1)"), &json!("hosts[1]"))
    );
}
