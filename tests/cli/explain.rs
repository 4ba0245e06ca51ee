//! `basilisk explain`

use crate::HOSTS;
use crate::support::{Run, Sandbox, copy_tree, entries, generated_in, repository, snapshot};
use serde_json::{Value, json};

const COMMIT: &str = "two-phase-commit/hosts.dfy";

fn explain(sandbox: &Sandbox, file: &str, options: &[&str]) -> String {
    sandbox.run(&[&["explain", file], options].concat()).exits(0).stdout
}

fn data(sandbox: &Sandbox, file: &str, options: &[&str]) -> Value {
    serde_json::from_str(&explain(sandbox, file, &[&["--format", "json"], options].concat()))
        .unwrap()
}

fn names(list: &Value) -> Vec<&str> {
    list.as_array().unwrap().iter().map(|entry| entry["name"].as_str().unwrap()).collect()
}

fn style(name: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    copy_tree(&repository("tests/styles").join(name), &sandbox.path(""));
    sandbox
}

#[test]
fn snapshots() {
    let commit = Sandbox::with_protocol("two-phase-commit");
    snapshot("explain_text", &explain(&commit, COMMIT, &[]));
    snapshot("explain_field", &explain(&commit, COMMIT, &["--about", "yesVoters"]));
    snapshot("explain_message", &explain(&commit, COMMIT, &["--about", "Vote"]));
    snapshot("explain_mermaid", &explain(&commit, COMMIT, &["--format", "mermaid"]));
    snapshot(
        "explain_json",
        &explain(&Sandbox::with_hosts(HOSTS), "hosts.dfy", &["--format", "json"]),
    );
    snapshot("explain_epochs", &explain(&style("epochs"), "hosts.dfy", &[]));
    snapshot("explain_ownership", &explain(&style("tokens"), "hosts.dfy", &[]));
}

#[test]
fn about_selects_by_any_name() {
    let sandbox = Sandbox::with_protocol("two-phase-commit");
    let (decide, learn) = ("DecideCommitDecideAbortStepSkolemization", "LearnStepSkolemization");
    for (name, lemmas) in [
        ("decision", &[decide, learn][..]),
        ("Participant.decision", &[learn]),
        ("DecideAbort", &[decide, "SendOutcomeSkolemization"]),
        ("Coordinator.CallVote", &["SendPrepareSkolemization"]),
        ("Outcome", &["SendOutcomeSkolemization"]),
        ("Participant", &[learn, "ParticipantReceiveSkolemization", "SendVoteSkolemization"]),
        (learn, &[learn]),
    ] {
        assert_eq!(names(&data(&sandbox, COMMIT, &["--about", name])["lemmas"]), lemmas, "{name}");
    }
}

#[test]
fn about_finds_subfields() {
    let sandbox = style("epochs");
    for (name, fields) in [
        ("phase", &["round.phase", "round.phase.value"][..]),
        ("Replica.round.phase", &["round.phase", "round.phase.value"]),
        ("round", &["round.phase", "round.support", "round.phase.value"]),
    ] {
        let found = data(&sandbox, "hosts.dfy", &["--about", name]);
        assert_eq!(names(&found["hosts"][0]["fields"]), fields, "{name}");
    }
}

#[test]
fn an_unknown_name_gets_a_suggestion() {
    let sandbox = Sandbox::with_protocol("two-phase-commit");
    for (name, help) in [
        ("yesVoter", "did you mean `yesVoters`?"),
        ("VOTE", "did you mean `Vote`?"),
        ("Participant.decison", "did you mean `Participant.decision`?"),
        ("zebra", "leave out `--about`"),
        ("", "leave out `--about`"),
    ] {
        let run = sandbox.run(&["explain", COMMIT, "--about", name]).exits(2);
        assert!(run.stderr.contains(help) && run.stdout.is_empty(), "{}", run.stderr);
    }
}

#[test]
fn says_what_has_no_lemma() {
    let message = explain(&Sandbox::with_hosts(HOSTS), "hosts.dfy", &["--about", "Pong"]);
    assert!(message.contains("Pong(from: nat), from no step"), "{message}");
    let field = explain(&style("events"), "hosts.dfy", &["--about", "c"]);
    assert!(field.contains("No step writes c"), "{field}");
    assert!(!message.contains("var ") && !field.contains("var "));
}

#[test]
fn every_signature_is_the_generated_one() {
    for folder in entries(&repository("tests/styles")) {
        let sandbox = Sandbox::new();
        copy_tree(&folder, &sandbox.path(""));
        let found = data(&sandbox, "hosts.dfy", &[]);
        sandbox.run(&["gen", "hosts.dfy"]).exits(0);
        let files = generated_in(&sandbox.path(""));
        let dafny: String =
            files.iter().map(|file| std::fs::read_to_string(file).unwrap()).collect();
        let unbroken = Vec::from_iter(dafny.split_whitespace()).join(" ");
        let declared = |params: &Value| {
            let one = |p: &Value| format!("{}: {}", p["name"], p["type"]).replace('"', "");
            Vec::from_iter(params.as_array().unwrap().iter().map(one)).join(", ")
        };
        for (name, lemma) in names(&found["lemmas"]).iter().zip(found["lemmas"].as_array().unwrap())
        {
            let (takes, returns) = (declared(&lemma["parameters"]), declared(&lemma["returns"]));
            let head = format!("lemma {name}({takes}) returns ({returns}) ");
            assert!(unbroken.contains(&head), "{folder:?}: {head}");
        }
        let is_provenance =
            |line: &&str| line.starts_with("  lemma ") && line.contains("Skolemization");
        assert_eq!(dafny.lines().filter(is_provenance).count(), names(&found["lemmas"]).len());
        for name in names(&found["invariants"]) {
            assert!(dafny.contains(&format!("predicate {name}(")), "{folder:?}: {name}");
        }
    }
}

#[test]
fn reads_hints_from_the_output_folder() {
    let sandbox = Sandbox::with_hosts(HOSTS);
    sandbox.write(
        "out/customMessageInvariants.dfy",
        "include \"distributedSystem.dfy\"\nmodule CustomMessageInvariants {\n  import opened DistributedSystem\n  \
         ghost predicate Custom1Hear(c: Constants, v: Variables, i: nat, idx: int, size: nat) { true }\n}\n",
    );
    let found = data(&sandbox, "hosts.dfy", &["--out", "out", "--about", "peers"]);
    let call = "var j, inMsg := Custom1HearStepSkolemization(c, v, i, idx, size);";
    assert_eq!(found["lemmas"][1]["call"], json!(call));
    sandbox.run(&["gen", "hosts.dfy", "--out", "out"]).exits(0);
    assert_eq!(data(&sandbox, "hosts.dfy", &["--about", "peers"]), found);
    sandbox.run(&["gen", "hosts.dfy", "--out", "other"]).exits(0);
    assert!(sandbox.run(&["explain", "hosts.dfy"]).exits(2).stderr.contains("with --out"));
}

#[test]
fn writes_nothing_and_needs_no_dafny() {
    let sandbox = Sandbox::with_hosts(HOSTS);
    let before = sandbox.contents();
    for format in ["text", "json", "mermaid", "html"] {
        let mut command = sandbox.command(&["explain", "hosts.dfy", "--format", format]);
        assert!(
            Run::of(command.env("PATH", "").env_remove("DAFNY")).exits(0).stdout.contains("peers")
        );
    }
    assert_eq!(sandbox.contents(), before);
}

#[test]
fn a_finding_is_reported_beside_the_explanation() {
    let sandbox = Sandbox::with_hosts(HOSTS);
    let label =
        "datatype Low = Low(n: int) { predicate SatisfiesMonotonic(past: Low) { n <= past.n } }";
    sandbox.edit("hosts.dfy", "datatype Constants", &format!("{label}\n  datatype Constants"));
    sandbox.edit("hosts.dfy", "pings: nat", "pings: Low");
    sandbox.edit("hosts.dfy", "Variables(0,", "Variables(Low(0),");
    sandbox.edit("hosts.dfy", "v.pings + 1", "Low(v.pings.n + 1)");
    let run = sandbox.run(&["explain", "hosts.dfy"]).exits(1);
    assert!(run.stderr.contains("pings"), "{}", run.stderr);
    assert!(run.stdout.contains("assert HostPingsMonotonic(c, v);"), "{}", run.stdout);
    sandbox.run(&["explain", "missing.dfy"]).exits(2);
}

#[test]
fn a_closed_pipe_is_no_error() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    Run::of(Sandbox::with_hosts(HOSTS).command(&["explain", "hosts.dfy"]).stdout(writer)).exits(0);
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_an_error() {
    let full = std::fs::File::create("/dev/full").unwrap();
    let run = Run::of(Sandbox::with_hosts(HOSTS).command(&["explain", "hosts.dfy"]).stdout(full));
    assert!(run.exits(2).stderr.contains("cannot write to standard output"));
}

#[test]
#[cfg(unix)]
fn the_users_text_stays_text() {
    let (sandbox, file) = (Sandbox::new(), "<img src=x> \"&'/hosts.dfy");
    let hosts = HOSTS.replace("SendPing", "end").replace("Hear(", "is_it_me?(");
    sandbox.write(file, hosts.replace("peers", "peers'"));
    let chart = explain(&sandbox, file, &["--format", "mermaid"]);
    for label in ["[\"end\"]", "[\"is#95;it#95;me#63;\"]", "[(\"peers#39;\")]"] {
        assert!(chart.contains(label), "{chart}");
    }
    let page = explain(&sandbox, file, &["--format", "html"]);
    assert!(page.contains("&lt;img src=x&gt; &quot;&amp;") && !page.contains("<img"), "{page}");
    assert!(page.contains("element: nat") && !page.contains("peers'"), "{page}");
    assert_eq!(data(&sandbox, file, &["--about", "peers'"])["source"], json!(file));
}

#[test]
fn a_system_with_no_hosts_has_its_steps_and_claims_explained() {
    let (sandbox, file) =
        (Sandbox::with_protocol("write-back-cache"), "write-back-cache/system.dfy");
    let system = data(&sandbox, file, &[])["system"].take();
    let flush = &system["steps"][3];
    assert_eq!(
        (&flush["name"], &flush["writes"]),
        (&json!("Cache.Flush"), &json!(["disk", "dirty"]))
    );
    assert_eq!(system["steps"][0]["writes"], json!([]));
    assert_eq!(system["claims"][0]["reads"], json!(["disk", "lines"]));
    let about = data(&sandbox, file, &["--about", "disk"])["system"].take();
    assert_eq!(names(&about["steps"]), ["Cache.Fill", "Cache.Flush"]);
    let manual = std::fs::read_to_string(repository("docs/explain.md")).unwrap();
    assert!(manual.contains(&explain(&sandbox, file, &[])));
    assert!(explain(&sandbox, file, &["--format", "mermaid"]).contains("step3 -.-> shard0"));
    assert!(explain(&sandbox, file, &["--format", "html"]).contains("<td>disk, dirty</td>"));
    let unknown = sandbox.run(&["explain", file, "--about", "dirt"]).exits(2).stderr;
    assert!(unknown.contains("did you mean `dirty`?"), "{unknown}");
}
