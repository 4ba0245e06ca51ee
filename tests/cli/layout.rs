//! Generated Dafny is read in diffs, so it keeps to the width of the page.

use crate::support::{Sandbox, generated_in, is_generated, repository, styles};
use std::path::PathBuf;

const WIDTH: usize = 100;

/// A name that joins many steps, or a line that `lift` copies from the user, cannot be broken.
const LINES_FOR_EACH_LONG_ONE: usize = 200;

#[track_caller]
fn assert_narrow(files: &[PathBuf]) {
    let text: String = files.iter().map(|file| std::fs::read_to_string(file).unwrap()).collect();
    let long: Vec<_> = text.lines().filter(|line| line.chars().count() > WIDTH).collect();
    let lines = text.lines().count();
    assert!(lines > 0 && long.len() * LINES_FOR_EACH_LONG_ONE <= lines, "{lines} lines: {long:#?}");
    assert_eq!(text.lines().find(|line| line.ends_with(' ')), None);
}

#[test]
fn the_example_protocols_keep_to_the_width() {
    let walk = walkdir::WalkDir::new(repository("dafny-protocols")).into_iter().flatten();
    let files = walk.map(|entry| entry.into_path()).filter(|path| is_generated(path));
    assert_narrow(&files.collect::<Vec<_>>());
}

#[test]
fn every_style_keeps_to_the_width() {
    let sandboxes: Vec<_> = styles().iter().map(|folder| Sandbox::with_copy_of(folder)).collect();
    let generate = |sandbox: &Sandbox| {
        sandbox.run(&["gen", "hosts.dfy"]).exits(0);
        generated_in(&sandbox.path(""))
    };
    assert_narrow(&sandboxes.iter().flat_map(generate).collect::<Vec<_>>());
}
