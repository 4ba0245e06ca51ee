//! Our protocols, right or with a planted bug, written again in ways that an author might have chosen.
//!
//! A restatement moves the part that may be wrong to where a tool that goes by names would not look. The claim
//! gets another name or form, or the step with the bug stands beside a harmless `Next`.

use super::bugs::BUGS;
use super::{Sandbox, machines};
use fastrand::Rng;
use serde_json::Value;

/// Those of `tests/fixtures/machines` that have `Init`, `Next` and `Safety`, and a bug in a step.
const MACHINES: [&str; 3] = ["channels", "map-of-hosts", "relations"];
const HOSTS: [&str; 2] = ["distributed-lock", "lock-server"];
const CLAIM_NAMES: [&str; 5] = ["Agreement", "Sane", "Exclusive", "AsPromised", "P2"];
const STEP_NAMES: [&str; 4] = ["FaultyNext", "SystemStep", "Evolve", "Trans"];

pub fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..std::env::var("RESTATEMENTS").map_or(usual, |count| count.parse().unwrap())
}

pub struct Restatement {
    pub sandbox: Sandbox,
    pub file: String,
    /// Whether the claim is of a kind that `explore` cannot check.
    pub needs_comment: bool,
    seed: u64,
}

/// A module's text, cut at its predicates.
struct Module {
    name: String,
    text: String,
}

impl Module {
    fn read(sandbox: &Sandbox, file: &str, from: &str) -> Self {
        let text = sandbox.read(file);
        let name = text[text[..text.find(from).unwrap()].rfind("module ").unwrap()..]
            .split_whitespace()
            .nth(1);
        Self { name: name.unwrap().into(), text }
    }

    /// The whole declaration of a predicate.
    fn predicate(&self, name: &str) -> &str {
        let rest = &self.text[self.text.find(&format!("ghost predicate {name}(")).unwrap()..];
        let first_line = rest.lines().next().unwrap();
        if first_line.ends_with('}') {
            first_line
        } else {
            &rest[..rest.find("\n  }").unwrap() + 4]
        }
    }

    /// `c: Config, s: State`, and `c, s`.
    fn parameters(&self, name: &str) -> (String, String) {
        let declared = self.predicate(name).split(['(', ')']).nth(1).unwrap();
        let names = declared.split(", ").map(|param| param.split(':').next().unwrap());
        (declared.into(), Vec::from_iter(names).join(", "))
    }

    /// Copies of the steps, each with `2` after its name.
    fn steps(&self) -> String {
        let names =
            self.text.split("ghost predicate ").skip(1).map(|rest| rest.split('(').next().unwrap());
        let names = Vec::from_iter(names.filter(|name| self.parameters(name).1.contains('\'')));
        let copies = Vec::from_iter(names.iter().map(|name| self.predicate(name))).join("\n");
        names
            .iter()
            .fold(copies, |text, name| text.replace(&format!(" {name}("), &format!(" {name}2(")))
    }
}

impl Restatement {
    pub const KINDS: u64 = 13;

    pub fn new(seed: u64, is_wrong: bool) -> Self {
        let mut random = Rng::with_seed(seed);
        match seed % Self::KINDS {
            kind @ 0..=9 => Self::of_machine(seed, kind, is_wrong, &mut random),
            kind => Self::of_hosts(seed, kind, is_wrong, &mut random),
        }
    }

    fn of_machine(seed: u64, kind: u64, is_wrong: bool, random: &mut Rng) -> Self {
        let (name, file) = (random.choice(MACHINES).unwrap(), machines::FILE);
        let read = |sandbox: Sandbox| Module::read(&sandbox, file, "predicate Init");
        let right = read(machines::safe(name));
        let meant = read(if is_wrong { machines::with_bug(name) } else { machines::safe(name) });
        let (claim, step) =
            (random.choice(CLAIM_NAMES).unwrap(), random.choice(STEP_NAMES).unwrap());
        let ((state, state_args), (two, two_args)) =
            (meant.parameters("Safety"), meant.parameters("Next"));
        let state_type = state.rsplit(": ").next().unwrap();
        let safety = meant.predicate("Safety");
        let body = &safety[safety.find('{').unwrap()..];
        let formula = &body[1..body.len() - 1];
        let weakened = meant.text.replace(body, "{ s == s }");
        let other_step = meant.steps().replace(" Next2(", &format!(" {step}("));
        let in_run = state.replace(&format!("s: {state_type}"), &format!("run: seq<{state_type}>"));
        let (model, added) = match kind {
            0 => (weakened, format!("ghost predicate {claim}({state}) {body}")),
            1 => (
                weakened.replace("Safety", "TypeOK"),
                format!("ghost predicate Safety({state}, k: bool) {{ k ==> {formula} }}"),
            ),
            2 => (
                weakened,
                format!("ghost predicate {claim}({in_run}) {{ forall s | s in run :: {formula} }}"),
            ),
            3 => (
                weakened,
                format!(
                    "lemma {claim}({state}) requires Safety({state_args}) ensures {formula} {{}}"
                ),
            ),
            4 => (
                weakened,
                format!("ghost predicate {claim}({two}) {{ s != s' ==> var s := s'; {formula} }}"),
            ),
            5 => (
                weakened.replace(
                    "ghost predicate Safety",
                    "// basilisk: invariant\nghost predicate TypeOK",
                ),
                safety.into(),
            ),
            6 => (right.text, other_step),
            7 => {
                let wrapper = format!(
                    "ghost predicate {step}({two}, fault: bool) {{ if fault then Next2({two_args}) else Next({two_args}) }}"
                );
                (
                    right.text,
                    format!("{}\n{wrapper}", meant.steps().replace("Next2(", "Moves2("))
                        .replace("Next2(", "Moves2("),
                )
            }
            8 => {
                let quiet = format!(
                    "ghost predicate QuietStep({two}) {{ Step({two_args}) && (s' == s || Safety({})) }}",
                    state_args.replace('s', "s'")
                );
                (meant.text.replace(" Next(", " Step("), quiet)
            }
            _ => (
                meant
                    .text
                    .replace(" Init(", " Begins(")
                    .replace(" Next(", &format!(" {step}("))
                    .replace("Safety", claim),
                String::new(),
            ),
        };
        let harmless = [
            String::new(),
            format!("ghost predicate Tidy({state}) {{ s == s }}"),
            format!("ghost predicate Done({state}) {{ s != s }}"),
            format!("ghost predicate Idle({two}) {{ s' == s }}"),
        ];
        let added = format!("{}\n{added}", harmless[random.usize(..if kind == 9 { 3 } else { 4 })]);
        let (sandbox, file) = (Sandbox::new(), file.to_string());
        let module = format!("module More {{\nimport opened {}\n{added}\n}}\n", meant.name);
        match random.usize(..4) {
            0 => sandbox.write(
                &file,
                format!("{}\n{added}\n}}", model.trim_end().strip_suffix('}').unwrap()),
            ),
            1 => sandbox.write(&file, model + &module),
            2 => {
                sandbox.write("parts/model.dfy", model);
                sandbox.write(&file, format!("include \"parts/model.dfy\"\n{module}"));
            }
            _ => {
                sandbox.write(&file, model);
                sandbox.write("more.dfy", format!("include \"{file}\"\n{module}"));
            }
        }
        Self { sandbox, file, needs_comment: kind == 2, seed }
    }

    fn of_hosts(seed: u64, kind: u64, is_wrong: bool, random: &mut Rng) -> Self {
        let protocol = if kind == 12 { HOSTS[0] } else { random.choice(HOSTS).unwrap() };
        let bugs = Vec::from_iter(BUGS.iter().filter(|bug| bug.protocol == protocol));
        let bug = random.choice(bugs).unwrap();
        let sandbox = if is_wrong { bug.plant() } else { Sandbox::with_protocol(protocol) };
        let (file, spec) = (bug.file(), format!("{protocol}/spec.dfy"));
        let (stated, claim) = (
            Module::read(&sandbox, &spec, "predicate Safety"),
            random.choice(CLAIM_NAMES).unwrap(),
        );
        let safety = stated.predicate("Safety");
        if kind == 12 {
            let steps = Module::read(&sandbox, &file, "predicate Next(")
                .steps()
                .replace(" Next2(", " NextWithFaults(");
            let right = Sandbox::with_protocol(protocol).read(&file);
            sandbox.write(
                &file,
                right.replace("  // Ownership labels", &format!("{steps}\n  // Ownership labels")),
            );
        } else {
            let mark = if random.bool() { "// basilisk: invariant\n" } else { "" };
            let renamed = format!("{mark}{}", safety.replace("Safety", claim));
            let weak = "ghost predicate Safety(c: Constants, v: Variables) { v.WF(c) }";
            let (here, beside) = if kind == 10 { (&*renamed, "") } else { ("", &*renamed) };
            sandbox.write(&spec, stated.text.replace(safety, &format!("{weak}\n{here}")));
            let more = format!(
                "include \"spec.dfy\"\nmodule More {{\nimport opened DistributedSystem\n{beside}\n}}"
            );
            sandbox.write(&format!("{protocol}/more.dfy"), more);
        }
        Self { sandbox, file, needs_comment: false, seed }
    }

    /// Marks the initial condition, or else the step, under the name that a restatement gives it.
    pub fn settle_tie(&self, is_of_init: bool) {
        let file = if self.sandbox.path("parts").exists() { "parts/model.dfy" } else { &self.file };
        let (mark, name) = if is_of_init { ("init", "Begins") } else { ("next", "Step") };
        let declared = format!("ghost predicate {name}(");
        self.sandbox.edit(file, &declared, &format!("// basilisk: {mark}\n{declared}"));
    }

    /// Writes the comment above the first entry of an account that stops a pass.
    pub fn set_aside(&self, account: &Value) {
        let entry = account
            .as_array()
            .unwrap()
            .iter()
            .find(|entry| entry["standing"] == "unchecked")
            .unwrap();
        let (path, line) = (entry["path"].as_str().unwrap(), entry["line"].as_u64().unwrap());
        let text = self.sandbox.read(path);
        let mut lines = Vec::from_iter(text.lines());
        lines.insert(line as usize - 1, "// basilisk: allow(left-out)");
        self.sandbox.write(path, lines.join("\n"));
    }
}

impl std::fmt::Display for Restatement {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        writeln!(formatter, "seed {}", self.seed)?;
        let written = self
            .sandbox
            .contents()
            .into_iter()
            .filter(|(_, text)| !text.starts_with(b"// @generated"));
        written.into_iter().try_for_each(|(path, text)| {
            writeln!(formatter, "{path:?}\n{}", String::from_utf8_lossy(&text))
        })
    }
}
