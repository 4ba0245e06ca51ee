//! Whatever happens to a run, every file is whole: old or new.
#![cfg(unix)]

use crate::HOSTS;
use crate::support::{BINARY, Run, Sandbox, entries, generated_in};
use std::fs::Permissions;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};

/// A protocol in which every generated file is outdated, and the same protocol brought up to date.
fn old_and_new() -> [Sandbox; 2] {
    let [old, new] = [HOSTS; 2].map(Sandbox::with_hosts);
    for sandbox in [&old, &new] {
        sandbox.run(&["gen", "."]).exits(0);
    }
    for file in generated_in(&old.path("")) {
        std::fs::write(&file, std::fs::read_to_string(&file).unwrap() + "// old\n").unwrap();
    }
    [old, new]
}

/// Runs `gen` with room for the model, which is written first, but not for the file after it.
/// The write that passes the limit kills the process, unless `prelude` has the signal ignored.
fn gen_with_little_room(sandbox: &Sandbox, prelude: &str, options: &str) -> Run {
    let blocks = sandbox.read("distributedSystem.dfy").len() / 512 + 1;
    assert!(sandbox.read("messageInvariantsAutogen.dfy").len() > blocks * 512);
    let script = format!("{prelude} ulimit -c 0; ulimit -f {blocks}; exec \"$0\" gen . {options}");
    Run::of(Command::new("sh").args(["-c", &script, BINARY]).current_dir(sandbox.path("")))
}

#[test]
fn a_kill_in_mid_write_leaves_the_old_files_and_the_next_run_tidies_up() {
    let [sandbox, new] = old_and_new();
    let before = sandbox.contents();
    assert_eq!(gen_with_little_room(&sandbox, "", "").code, None);
    let after = sandbox.contents();
    assert!(before.iter().all(|file| after.contains(file)));
    assert_eq!(after.len(), before.len() + 2, "one whole temporary file, and one cut short");
    sandbox.run(&["gen", "."]).exits(0);
    assert!(sandbox.contents() == new.contents());
}

#[test]
fn a_full_disk_changes_nothing() {
    let [sandbox, _] = old_and_new();
    let before = sandbox.contents();
    for options in ["", "--out a/b"] {
        let run = gen_with_little_room(&sandbox, "trap '' XFSZ;", options).exits(2);
        assert!(run.stderr.contains("cannot write"), "{}", run.stderr);
        assert!(sandbox.contents() == before && !sandbox.path("a").exists());
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_patch_that_does_not_fit_on_the_disk_is_an_error() {
    let [sandbox, _] = old_and_new();
    let full = std::fs::File::options().write(true).open("/dev/full").unwrap();
    Run::of(sandbox.command(&["gen", ".", "--diff"]).stdout(full)).exits(2);
}

#[test]
fn a_read_only_folder_changes_nothing_and_can_be_checked() {
    let ([sandbox, _], tools) = (old_and_new(), Sandbox::new());
    let before = sandbox.contents();
    let set_mode = |at, mode| std::fs::set_permissions(at, Permissions::from_mode(mode)).unwrap();
    // Root ignores permissions, so the run is nobody's, who may not be able to reach the build.
    let is_root = sandbox.path("").metadata().unwrap().uid() == 0;
    Run::of(Command::new("cp").arg(BINARY).arg(tools.path("basilisk"))).exits(0);
    [tools.path(""), tools.path("basilisk")].into_iter().for_each(|at| set_mode(at, 0o755));
    entries(&sandbox.path("")).into_iter().for_each(|file| set_mode(file, 0o644));
    set_mode(sandbox.path(""), 0o555);
    let [write, check] = [&["gen", "."][..], &["gen", ".", "--check"]].map(|args| {
        let mut command = Command::new(tools.path("basilisk"));
        if is_root {
            command.uid(65534).gid(65534);
        }
        Run::of(command.args(args).current_dir(sandbox.path("")))
    });
    set_mode(sandbox.path(""), 0o755);
    assert!(write.exits(2).stderr.contains("permission denied"));
    check.exits(1);
    assert!(sandbox.contents() == before);
}

#[test]
fn runs_at_once_all_succeed_and_a_reader_sees_only_whole_files() {
    for _ in 0..5 {
        let [sandbox, new] = old_and_new();
        let (old, new) = (sandbox.contents(), new.contents());
        let start = |_| sandbox.command(&["gen", "."]).stderr(Stdio::null()).spawn().unwrap();
        let mut runs: Vec<_> = (0..4).map(start).collect();
        while runs.iter_mut().any(|run| run.try_wait().unwrap().is_none()) {
            for ((path, old), (_, new)) in old.iter().zip(&new) {
                let seen = std::fs::read(sandbox.path("").join(path)).unwrap();
                assert!(seen == *old || seen == *new, "{path:?} is torn");
            }
        }
        assert!(runs.iter_mut().all(|run| run.wait().unwrap().success()));
        assert!(sandbox.contents() == new);
    }
}
