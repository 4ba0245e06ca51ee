//! Lists each file below some folders that Dafny parses and we do not.

// The parser is compiled in, since no command only parses.
#![allow(dead_code, unused_imports)]

#[path = "../../src/base/mod.rs"]
mod base;
#[path = "../../src/lang"]
mod lang {
    pub mod source;
    pub mod syntax;
}
#[path = "../support/mod.rs"]
mod support;

use base::cores::STACK_BYTES;
use clap::Parser;
use lang::syntax::Files;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use support::dafny::Dafny;
use support::{Run, Sandbox};

/// The benchmark fails if more than one file in this many is missed.
const FILES_FOR_EACH_MISS: usize = 500;

#[derive(Parser)]
struct Args {
    folders: Vec<PathBuf>,
    #[arg(long, hide = true)]
    bench: bool,
}

fn main() -> ExitCode {
    std::thread::Builder::new().stack_size(STACK_BYTES).spawn(compare).unwrap().join().unwrap()
}

fn compare() -> ExitCode {
    let dafny = Dafny::find().unwrap();
    let entries = Args::parse()
        .folders
        .into_iter()
        .flat_map(|folder| walkdir::WalkDir::new(folder).sort_by_file_name());
    let paths = entries
        .flatten()
        .filter(|entry| entry.file_type().is_file())
        .map(walkdir::DirEntry::into_path);
    let (mut parsed, mut missed, mut invalid) = (0, 0, 0);
    for path in paths.filter(|path| path.extension().is_some_and(|end| end == "dfy")) {
        match our_error(&path) {
            None => parsed += 1,
            Some(error) if is_parsed_by(&dafny, &path) => {
                println!("{error}");
                missed += 1;
            }
            Some(_) => invalid += 1,
        }
    }
    println!(
        "We parse {parsed} files, and miss {missed} that Dafny parses. Neither parses {invalid}."
    );
    ExitCode::from(u8::from(parsed == 0 || missed * FILES_FOR_EACH_MISS > parsed + missed))
}

/// A declaration that would be left to Dafny counts too.
fn our_error(path: &Path) -> Option<String> {
    let mut files = Files::default();
    let error = match files.parse(path) {
        Ok(file) => file.decls.iter().find_map(|decl| decl.first_syntax_error())?,
        Err(error) => error,
    };
    let place = error
        .labels
        .first()
        .map_or(path.display().to_string(), |(span, _)| files.sources.place(*span));
    Some(format!("{place}: {}", error.message))
}

/// In either syntax. The file is copied without its includes, whose errors are not its own.
fn is_parsed_by(dafny: &Dafny, path: &Path) -> bool {
    let (sandbox, text) = (Sandbox::new(), lang::source::read_text(path).unwrap_or_default());
    let lines =
        text.split_inclusive('\n').filter(|line| !line.trim_start().starts_with("include "));
    sandbox.write("alone.dfy", String::from_iter(lines));
    ["4", "3"].iter().any(|version| {
        let options = ["--function-syntax", version, "--quantifier-syntax", version];
        let run = Run::of(dafny.command("resolve").args(options).arg(sandbox.path("alone.dfy")));
        !(run.stdout + &run.stderr).contains("parse errors detected")
    })
}
