//! The names and signatures in generated Dafny are a promise to users' proofs.

use crate::support::{Sandbox, copy_tree, entries, generated_in, name_of, repository, snapshot};

/// Each declaration's head, with the comment that says what it means.
fn interface(text: &str) -> String {
    let is_head = |line: &&str| {
        let starts = [
            "  ghost predicate",
            "  lemma",
            "    returns",
            "  // In each",
            "  // The step from",
            "  // Each",
        ];
        starts.iter().any(|start| line.starts_with(start))
    };
    // A long signature runs on after a comma.
    let mut unbroken = String::new();
    for line in text.lines() {
        match unbroken.ends_with(',') {
            true => unbroken.extend([" ", line.trim_start()]),
            false => unbroken.extend(["\n", line]),
        }
    }
    unbroken
        .lines()
        .filter(is_head)
        .map(|line| format!("{}\n", line.trim_end_matches(" {")))
        .collect()
}

#[test]
fn every_style_keeps_its_interface() {
    for folder in entries(&repository("tests/styles")) {
        let sandbox = Sandbox::new();
        copy_tree(&folder, &sandbox.path(""));
        let run = sandbox.run(&["gen", "hosts.dfy"]).exits(0);
        assert!(!run.stderr.contains("warning"), "{}", run.stderr);
        let file = |path: &std::path::PathBuf| {
            format!("{}\n{}", name_of(path), interface(&std::fs::read_to_string(path).unwrap()))
        };
        let files: String = generated_in(&sandbox.path("")).iter().map(file).collect();
        snapshot(&format!("interface_{}", name_of(&folder)), &files);
    }
}

#[test]
fn the_whole_output_of_a_small_protocol() {
    let sandbox = Sandbox::with_hosts(crate::HOSTS);
    sandbox.run(&["gen", "hosts.dfy"]).exits(0);
    for path in generated_in(&sandbox.path("")) {
        snapshot(&format!("counter_{}", name_of(&path)), &std::fs::read_to_string(path).unwrap());
    }
}

#[test]
fn receivers_of_one_variant_stand_together_in_a_name() {
    let sandbox = Sandbox::with_hosts(crate::HOSTS);
    let step = |name: &str, variant: &str| {
        format!(
            "  ghost predicate {name}(v: Variables, v': Variables, m: Message) {{ m.{variant}? && v' == v.(peers := {{m.from}}) }}\n"
        )
    };
    sandbox.edit(
        "hosts.dfy",
        "  ghost predicate NextStep",
        &(step("B", "Pong") + &step("C", "Ping") + "  ghost predicate NextStep"),
    );
    sandbox.edit(
        "hosts.dfy",
        "Hear(c, v, v', io.recv.value)",
        "(C(v, v', io.recv.value) || B(v, v', io.recv.value) || Hear(c, v, v', io.recv.value))",
    );
    sandbox.run(&["gen", "hosts.dfy"]).exits(0);
    assert!(
        sandbox.read("messageInvariantsAutogen.dfy").contains("lemma HearCBStepSkolemization(")
    );
}
