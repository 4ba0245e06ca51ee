//! Small mechanical changes to the guards, updates and sends of `dafny-protocols`, and the check
//! that no command passes one whose `Safety` they break.

use super::dafny::Dafny;
use super::{Run, Sandbox, entry_file, protocols, repository};
use serde_json::Value;
use std::path::Path;
use std::process::Command;

const REPLACEMENTS: [(&str, &str); 17] = [
    (" < ", " <= "),
    (" <= ", " < "),
    (" > ", " >= "),
    (" >= ", " > "),
    (" != ", " == "),
    (" in ", " !in "),
    (" + 1", ""),
    (" + 1", " + 2"),
    (" + {", " - {"),
    (" - {", " + {"),
    ("true", "false"),
    ("false", "true"),
    ("c.id", "0"),
    (".None?", ".Some?"),
    ("Commit)", "Abort)"),
    ("Abort)", "Commit)"),
    ("&& !", "&& "),
];

#[derive(Clone)]
pub struct Mutant {
    pub protocol: String,
    /// `guard`, `update` or `send`.
    pub part: &'static str,
    /// Counted from 0, in hosts.dfy.
    line: usize,
    text: String,
}

/// What became of a mutant.
pub enum Fate {
    NoViolation,
    /// It is no valid protocol, or it cannot be run.
    Invalid,
    /// With the results of `verify` and of `prove`.
    Refused(String, String),
}

/// In an order that takes the protocols in turn, and that the seed fixes.
pub fn mutants(seed: u64) -> Vec<Mutant> {
    let mut random = fastrand::Rng::with_seed(seed);
    let shuffled = |protocol: String| {
        let mut mutants = mutants_of(&protocol);
        random.shuffle(&mut mutants);
        mutants.into_iter().enumerate()
    };
    let mut all: Vec<_> = protocols().into_iter().flat_map(shuffled).collect();
    all.sort_by_key(|(turn, _)| *turn);
    all.into_iter().map(|(_, mutant)| mutant).collect()
}

fn mutants_of(protocol: &str) -> Vec<Mutant> {
    let hosts =
        std::fs::read_to_string(repository(&format!("dafny-protocols/{protocol}/hosts.dfy")))
            .unwrap();
    let (mut found, mut is_in_step) = (Vec::new(), false);
    for (line, text) in hosts.lines().enumerate() {
        let code = text.trim();
        if code.contains("predicate ") || code.contains("function ") {
            is_in_step = code.contains("v':") && !code.contains("predicate Next");
            continue;
        } else if !is_in_step || code.starts_with("//") {
            continue;
        }
        let sends = code.contains("MessageOps(") || code.contains(".send");
        let part = if code.contains("v'") {
            "update"
        } else if sends {
            "send"
        } else {
            "guard"
        };
        let replaced = REPLACEMENTS.iter().filter(|(old, _)| text.contains(old));
        let mut texts: Vec<_> = replaced.map(|(old, new)| text.replacen(old, new, 1)).collect();
        let is_whole = code.matches('(').count() == code.matches(')').count();
        if is_whole && code.starts_with("&& v' == v.(") {
            texts.push("    && v' == v".into());
        } else if is_whole
            && part == "guard"
            && code.starts_with("&& ")
            && !code.ends_with([';', '?'])
            && !code.starts_with("&& if")
        {
            texts.extend(["    && true".into(), format!("    && !({})", &code[3..])]);
        }
        found.extend(texts.into_iter().map(|text| Mutant {
            protocol: protocol.into(),
            part,
            line,
            text,
        }));
    }
    found
}

impl std::fmt::Display for Mutant {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "{}/hosts.dfy:{}: {}", self.protocol, self.line + 1, self.text.trim())
    }
}

impl Mutant {
    /// `explore` holds more flags for that command, and `prove` for that one.
    pub fn try_out(
        &self,
        binary: &Path,
        dafny: &Dafny,
        explore: &[&str],
        prove: &[&str],
    ) -> Result<Fate, String> {
        let (sandbox, hosts) =
            (Sandbox::with_protocol(&self.protocol), format!("{}/hosts.dfy", self.protocol));
        let original = sandbox.read(&hosts);
        let lines = original
            .lines()
            .enumerate()
            .map(|(at, text)| if at == self.line { &self.text } else { text });
        sandbox.write(&hosts, Vec::from_iter(lines).join("\n"));
        let file = format!("{}/{}", self.protocol, entry_file(&self.protocol));
        let run = |command: &str, flags: &[&str]| {
            let mut process = Command::new(binary);
            process
                .args([command, &file, "--format", "json"])
                .args(flags)
                .current_dir(sandbox.path(""));
            Run::of(
                process
                    .env("DAFNY", &dafny.program)
                    .env("BASILISK_CACHE_DIR", sandbox.path(".cache")),
            )
        };
        match run("explore", explore).code {
            Some(0) => return Ok(Fate::NoViolation),
            Some(1) => {}
            _ => return Ok(Fate::Invalid),
        }
        // A trace needs confirming only if it is to be held against a command.
        let [verified, proved] = [run("verify", &[]), run("prove", prove)];
        if [&verified, &proved].iter().any(|run| run.code == Some(0)) {
            let confirmed = run("explore", &[explore, &["--certify"]].concat());
            return Err(format!(
                "{self} passes:\n{}\n{}\n{}",
                verified.stderr, proved.stderr, confirmed.stderr
            ));
        }
        let result = |run: &Run, pointer| {
            let document: Value = serde_json::from_str(&run.stdout).unwrap_or_default();
            document.pointer(pointer).and_then(Value::as_str).unwrap_or("error").to_string()
        };
        Ok(Fate::Refused(result(&verified, "/protocols/0/result"), result(&proved, "/result")))
    }
}
