//! Describes a system with no hosts: what each step reads and writes, and which steps can break each claim.

use super::html::page;
use super::{VERSION, escaped, internal};
use crate::base::diagnostic::{Diagnostic, Result, closest};
use crate::commands::project::{Choice, Claimed, UserSystem};
use crate::commands::verdict::Qualified;
use crate::lang::resolve::{Printer, Term};
use crate::lang::source::{Sources, Span, paths};
use crate::model::claim::Reader;
use crate::model::system::TransitionSystem;
use indexmap::IndexMap;
use minijinja::context;
use minijinja::value::Serde;
use serde::Serialize;
use std::collections::BTreeSet;

#[derive(Serialize)]
pub struct MachineExplanation {
    #[serde(skip)]
    source: String,
    #[serde(skip)]
    about: Option<String>,
    #[serde(flatten)]
    choice: Choice,
    fields: Vec<Field>,
    steps: Vec<Step>,
    shards: Vec<Shard>,
    claims: Vec<Claim>,
}

#[derive(Serialize)]
struct Field {
    name: String,
    #[serde(rename = "type")]
    ty: String,
    written_by: Vec<String>,
}

#[derive(Serialize)]
struct Step {
    name: String,
    file: String,
    line: usize,
    chooses: Vec<String>,
    reads: Vec<String>,
    writes: Vec<String>,
}

#[derive(Serialize)]
struct Shard {
    fields: Vec<String>,
    written_by: Vec<String>,
}

#[derive(Serialize)]
struct Claim {
    name: String,
    kind: &'static str,
    reads: Vec<String>,
    /// The steps that write a field which it reads.
    affected_by: Vec<String>,
}

impl MachineExplanation {
    pub fn of(
        user: &UserSystem,
        system: &TransitionSystem,
        claimed: &[Claimed],
        sources: &Sources,
    ) -> Result<Self> {
        let (program, machine, bare) = (system.program, &user.machine, Qualified::bare());
        let (names, terms): (Vec<_>, Vec<_>) = system.fields().into_iter().unzip();
        let named =
            |fields: &BTreeSet<usize>| Vec::from_iter(fields.iter().map(|at| names[*at].clone()));
        // A predicate that `Next` reaches in two ways is one step to its author.
        let mut actions =
            IndexMap::<&str, (Span, Vec<String>, BTreeSet<usize>, BTreeSet<usize>)>::new();
        for action in &system.actions {
            let chooses = || action.parameters.iter().map(|var| var.name.to_string()).collect();
            let (.., reads, writes) = actions
                .entry(&action.name)
                .or_insert_with(|| (action.span, chooses(), BTreeSet::new(), BTreeSet::new()));
            let footprint = system.footprint(&terms, &action.formula);
            reads.extend(footprint.reads);
            writes.extend(footprint.writes);
        }
        let writers = |fields: &BTreeSet<usize>| {
            Vec::from_iter(
                actions
                    .iter()
                    .filter(|(_, (.., writes))| !writes.is_disjoint(fields))
                    .map(|(name, _)| name.to_string()),
            )
        };
        let printer = Printer::new(program, &bare);
        let field = |(at, term): (usize, &Term)| Field {
            name: names[at].clone(),
            ty: printer.ty(&term.ty),
            written_by: writers(&[at].into()),
        };
        let fields = Vec::from_iter(terms.iter().enumerate().map(field));
        let mut shards = IndexMap::<_, Vec<_>>::new();
        for field in fields.iter().filter(|field| !field.written_by.is_empty()) {
            shards.entry(field.written_by.clone()).or_default().push(field.name.clone());
        }
        let reader = Reader {
            program,
            machine,
            protocol: None,
            lemmas: &program.contracts(),
            invariants: &user.properties,
        };
        let all = user
            .properties
            .iter()
            .map(|id| program[*id].span())
            .chain(claimed.iter().map(|claim| claim.span));
        let mut claims = Vec::new();
        for claim in all.filter_map(|span| reader.read(span)?.ok()) {
            let reads = system
                .fields_in(&terms, &program.unfold(&program.and(claim.formulas.all().cloned()))?);
            claims.push(Claim {
                kind: claim.kind.name(),
                name: claim.name,
                reads: named(&reads),
                affected_by: writers(&reads),
            });
        }
        let steps = actions.iter().map(|(name, (span, chooses, reads, writes))| Step {
            name: name.to_string(),
            file: paths::display(&sources.file(span.file).path),
            line: sources.line(*span),
            chooses: chooses.clone(),
            reads: named(reads),
            writes: named(writes),
        });
        let shards =
            shards.into_iter().map(|(written_by, fields)| Shard { fields, written_by }).collect();
        Ok(Self {
            source: paths::display(&user.location.source),
            about: None,
            choice: user.choice(),
            steps: steps.collect(),
            fields,
            shards,
            claims,
        })
    }

    /// Keeps what concerns one field, step or claim.
    pub fn narrow_to(&mut self, name: &str) -> Result<()> {
        let is_it = |id: &String| super::about::spellings(id).contains(&name);
        let (mut fields, mut steps) = (BTreeSet::new(), BTreeSet::new());
        fields.extend(self.fields.iter().map(|field| &field.name).filter(|id| is_it(id)).cloned());
        steps.extend(
            self.steps
                .iter()
                .filter(|step| step.reads.iter().chain(&step.writes).chain([&step.name]).any(is_it))
                .map(|step| step.name.clone()),
        );
        fields.extend(
            self.steps.iter().filter(|step| is_it(&step.name)).flat_map(|step| step.writes.clone()),
        );
        for claim in self.claims.iter().filter(|claim| is_it(&claim.name)) {
            fields.extend(claim.reads.clone());
            steps.extend(claim.affected_by.clone());
        }
        if fields.is_empty() && steps.is_empty() {
            let all = self
                .fields
                .iter()
                .map(|field| &field.name)
                .chain(self.steps.iter().map(|step| &step.name))
                .chain(self.claims.iter().map(|claim| &claim.name));
            let help = closest(name, all.flat_map(|id| super::about::spellings(id)))
                .map_or("leave out `--about` to see them all".into(), |known| {
                    format!("did you mean `{known}`?")
                });
            return Err(
                Diagnostic::error(format!("no field, step or claim is called `{name}`")).help(help)
            );
        }
        self.fields.retain(|field| fields.contains(&field.name));
        self.steps.retain(|step| steps.contains(&step.name));
        self.shards.retain(|shard| shard.fields.iter().any(|field| fields.contains(field)));
        self.claims.retain(|claim| claim.reads.iter().any(|field| fields.contains(field)));
        self.about = Some(name.into());
        Ok(())
    }

    pub fn text(&self) -> String {
        let list = |names: &[String]| if names.is_empty() { "-".into() } else { names.join(", ") };
        let mut rows = vec![["step", "chooses", "reads", "writes"].map(String::from)];
        rows.extend(self.steps.iter().map(|step| {
            [step.name.clone(), list(&step.chooses), list(&step.reads), list(&step.writes)]
        }));
        let mut steps = super::text::columns(rows);
        steps.extend(
            self.fields
                .iter()
                .filter(|field| field.written_by.is_empty())
                .map(|field| format!("No step writes {}.", field.name)),
        );
        let shards = self.shards.iter().map(|shard| {
            format!("{}, from {}", shard.fields.join(" and "), shard.written_by.join(" or "))
        });
        let claims = self.claims.iter().map(|claim| {
            format!(
                "{} ({}) reads {}; steps that write those: {}",
                claim.name,
                claim.kind,
                list(&claim.reads),
                list(&claim.affected_by)
            )
        });
        let sections = [
            (self.choice.to_string(), steps),
            ("Where a value came from".into(), shards.collect()),
            ("Claims".into(), claims.collect()),
        ];
        let shown = sections.iter().filter(|(_, lines)| !lines.is_empty());
        Vec::from_iter(shown.map(|(title, lines)| format!("{title}\n  {}\n", lines.join("\n  "))))
            .join("\n")
    }

    /// The lists about hosts are there too, and empty.
    pub fn json(&self) -> String {
        let document = serde_json::json!({
            "version": VERSION, "source": self.source, "about": self.about,
            "hosts": [], "messages": [], "lemmas": [], "invariants": [], "system": self,
        });
        format!("{document:#}\n")
    }

    pub fn mermaid(&self) -> String {
        let mut lines = vec!["flowchart LR".to_string()];
        lines.extend(
            self.steps
                .iter()
                .enumerate()
                .map(|(at, step)| format!("  step{at}[\"{}\"]", escaped(&step.name))),
        );
        for (at, shard) in self.shards.iter().enumerate() {
            lines.push(format!(
                "  shard{at}[(\"{}\")]",
                Vec::from_iter(shard.fields.iter().map(|name| escaped(name))).join("<br>")
            ));
            let writers = self
                .steps
                .iter()
                .enumerate()
                .filter(|(_, step)| shard.written_by.contains(&step.name));
            lines.extend(writers.map(|(step, _)| format!("  step{step} -.-> shard{at}")));
        }
        lines.join("\n") + "\n"
    }

    pub fn html(&self) -> Result<String> {
        page("machine.html", context! { e => Serde(self), source => self.source.as_str(), about => self.about.clone() }).map_err(internal)
    }
}
