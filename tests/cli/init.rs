//! `init`, `completions` and `man`. That the new protocol verifies is among the Dafny tests.

use crate::support::{Run, Sandbox};
use std::process::Command;

#[test]
fn a_new_protocol_is_complete_and_current() {
    let sandbox = Sandbox::new();
    let run = sandbox.run(&["init", "a/my demo"]).exits(0);
    assert!(run.stderr.contains("basilisk verify 'a/my demo'"), "{}", run.stderr);
    assert!(sandbox.read("a/my demo/safetyFrameAutogen.dfy").contains("Proof.SafetyFollows"));
    assert!(!sandbox.run(&["gen", ".", "--check"]).exits(0).stderr.contains("warning"));
}

#[test]
fn init_never_overwrites() {
    for name in ["hosts.dfy", "proof.dfy", "distributedSystem.dfy", "safetyFrameAutogen.dfy"] {
        let sandbox = Sandbox::new();
        sandbox.write(name, "// mine\n");
        assert!(sandbox.run(&["init", "."]).exits(2).stderr.contains("already exists"));
        assert_eq!(sandbox.contents(), [(name.into(), b"// mine\n".to_vec())]);
    }
}

#[test]
fn init_shares_a_folder_with_other_files() {
    let sandbox = Sandbox::new();
    sandbox.write("notes", "mine\n");
    sandbox.run(&["init", "notes"]).exits(2);
    sandbox.run(&["init", "."]).exits(0);
    assert_eq!(sandbox.read("notes"), "mine\n");
}

#[test]
fn every_shell_gets_completions() {
    let sandbox = Sandbox::new();
    for shell in ["bash", "elvish", "fish", "powershell", "zsh"] {
        assert!(sandbox.run(&["completions", shell]).exits(0).stdout.contains("fail-on-change"));
    }
    sandbox.run(&["completions", "cmd"]).exits(2);
}

#[cfg(unix)]
#[test]
fn bash_completes_an_option() {
    let script = r#"eval "$("$0" completions bash)"
        COMP_WORDS=(basilisk gen --ch) COMP_CWORD=2
        _basilisk basilisk --ch gen; echo "${COMPREPLY[@]}""#;
    let run = Run::of(Command::new("bash").args(["-c", script, crate::support::BINARY]));
    assert_eq!(run.exits(0).stdout, "--check\n");
}

#[test]
fn the_man_page_holds_every_command_with_its_options() {
    let sandbox = Sandbox::new();
    let page = sandbox.run(&["man"]).exits(0).stdout;
    assert!(page.contains(".TH basilisk 1") && page.contains(r"\-\-diff"));
    let help = sandbox.run(&["--help"]).exits(0).stdout;
    let listed = help.split_once("Commands:\n").unwrap().1.split("\n\n").next().unwrap();
    for name in listed.lines().filter_map(|line| line.split_whitespace().next()) {
        assert!(name == "help" || page.contains(&format!(".SS {name}\n")), "{name}");
    }
}
