//! The rows of each `tests/faults/*/expected.tsv`: a case, a shell command to run in a copy of its folder,
//! the exit codes that are right, and a regular expression for what the output must name.

use crate::support::dafny::Dafny;
use crate::support::{BINARY, Run, Sandbox, entries, name_of, repository};
use crate::{Case, case};
use std::path::Path;
use std::process::Command;

pub fn cases() -> Vec<Case> {
    let mut cases = Vec::new();
    for kind in entries(&repository("tests/faults")) {
        let table = std::fs::read_to_string(kind.join("expected.tsv")).unwrap_or_default();
        for (number, row) in table.lines().enumerate().skip(1) {
            let cells = Vec::from_iter(row.split('\t').map(String::from));
            let [name, command, exits, says] = cells.try_into().expect("a row has four cells");
            let title = format!("faults::{}::{name}::line_{}", name_of(&kind), number + 1);
            let folder = kind.join(name);
            cases.push(case(title, move |dafny| check(dafny, &folder, &command, &exits, &says)));
        }
    }
    cases
}

fn check(
    dafny: &Dafny,
    folder: &Path,
    script: &str,
    exits: &str,
    says: &str,
) -> Result<(), String> {
    let sandbox = Sandbox::with_copy_of(folder);
    let ours = Path::new(BINARY).parent().unwrap().to_owned();
    let others = std::env::var_os("PATH").unwrap_or_default();
    let path = std::env::join_paths([ours].into_iter().chain(std::env::split_paths(&others)));
    let run = Run::of(
        Command::new("bash")
            .args(["-c", script])
            .current_dir(sandbox.path(""))
            .env("PATH", path.unwrap())
            .env("NO_COLOR", "1")
            .env("DAFNY", &dafny.program)
            .env("BASILISK_CACHE_DIR", sandbox.path(".cache")),
    );
    let printed = run.stdout + &run.stderr;
    let is_right = run.code.is_some_and(|code| exits.contains(&code.to_string()))
        && fancy_regex::Regex::new(says).unwrap().is_match(&printed).unwrap();
    match is_right {
        true => Ok(()),
        false => {
            Err(format!("`{script}` exits {:?}; wanted {exits} and /{says}/:\n{printed}", run.code))
        }
    }
}
