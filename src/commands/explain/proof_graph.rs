//! Draws the proof graph of a failed search: which lemma rests on which for each step, and where it is stuck.

use super::escaped;
use crate::infer::{Check, GraphLemma, Role, Status};
use itertools::Itertools;

/// Its fields are the JSON that docs/explain.md promises.
#[derive(serde::Serialize)]
pub struct ProofGraph {
    version: u32,
    lemmas: Vec<GraphLemma>,
}

fn title(lemma: &GraphLemma) -> String {
    let role = match lemma.role {
        Role::Claim => "claim",
        Role::Context => "context",
        Role::Generated => "generated invariant",
        Role::Invariant => "invariant",
    };
    format!("{role} {}", lemma.number)
}

fn step_of(check: &Check) -> &str {
    check.step.as_deref().unwrap_or("at first")
}

/// The others hold with no help, or have not had their turn.
fn notable(lemma: &GraphLemma) -> impl Iterator<Item = &Check> {
    lemma.checks.iter().filter(|check| check.status == Status::Stuck || !check.rests_on.is_empty())
}

fn unchecked(lemma: &GraphLemma) -> Vec<&str> {
    lemma.checks.iter().filter(|check| check.status == Status::Open).map(step_of).collect()
}

impl ProofGraph {
    pub fn new(lemmas: Vec<GraphLemma>) -> Self {
        Self { version: super::VERSION, lemmas }
    }

    pub fn text(&self) -> String {
        let mut lines = Vec::new();
        for lemma in &self.lemmas {
            lines.push(format!("{}: {}", title(lemma), lemma.formula));
            lines.extend(notable(lemma).map(|check| {
                let (step, used) = (step_of(check), check.rests_on.iter().join(", "));
                match check.status {
                    Status::Stuck => format!("  {step}: STUCK"),
                    Status::Likely => format!("  {step}: rests on {used}, on small instances"),
                    _ => format!("  {step}: rests on {used}"),
                }
            }));
            match unchecked(lemma) {
                steps if steps.is_empty() => {}
                steps if steps.len() == lemma.checks.len() => {
                    lines.push("  not checked yet".into())
                }
                steps => lines.push(format!("  not checked yet: {}", steps.join(", "))),
            }
        }
        lines.join("\n") + "\n"
    }

    /// Arrows lead from the lemmas that a step's proof takes, through that step, to the lemma that it keeps.
    pub fn mermaid(&self) -> String {
        let mut lines = vec![
            "flowchart BT".to_string(),
            "  classDef stuck fill:#fbb,stroke:#b00,stroke-width:3px,color:#000".into(),
            "  classDef unchecked stroke-dasharray:4".into(),
        ];
        for lemma in &self.lemmas {
            let node = format!("lemma{}", lemma.number);
            let is_stuck = lemma.checks.iter().any(|check| check.status == Status::Stuck);
            let class = match unchecked(lemma).is_empty() {
                _ if is_stuck => ":::stuck",
                true => "",
                false => ":::unchecked",
            };
            lines.push(format!(
                "  {node}[\"{}<br>{}\"]{class}",
                title(lemma),
                lemma.formula.split(' ').map(escaped).join(" ")
            ));
            for (at, check) in notable(lemma).enumerate() {
                let (mark, class) = if check.status == Status::Stuck {
                    ("<br>stuck", ":::stuck")
                } else {
                    ("", "")
                };
                let step = format!("step{}_{at}", lemma.number);
                lines.push(format!(
                    "  {step}([\"{}{mark}\"]){class} --> {node}",
                    escaped(step_of(check))
                ));
                lines.extend(check.rests_on.iter().map(|used| format!("  lemma{used} --> {step}")));
            }
        }
        lines.join("\n") + "\n"
    }
}
