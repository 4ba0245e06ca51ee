//! Writes an explanation for the terminal. Each line of Dafny stands alone, to be copied whole.

use super::signature::declared;
use super::{Explanation, Host, Invariant, Lemma, Message};
use crate::codegen::emit::catalogue::LemmaKind;

pub fn text(explanation: &Explanation) -> String {
    let mut report = Report { explanation, lines: Vec::new() };
    explanation.hosts.iter().for_each(|host| report.host(host));
    report.messages();
    report.invariants(0, "Ownership, at v.Last()", None);
    report.heading(0, "Each line of Dafny works in a lemma that requires RegularInvs(c, v).");
    if explanation.about.is_none() {
        report.line(
            0,
            "Add --about NAME (a field, message or step) to see what a call requires and gives.",
        );
    } else if explanation.lemmas.iter().any(|lemma| lemma.host.is_some()) {
        report.line(0, "To learn what holds at v.History(0), write: reveal ValidHistory();");
    }
    report.lines.join("\n") + "\n"
}

pub(super) fn columns(rows: Vec<[String; 4]>) -> Vec<String> {
    let [a, b, c] =
        [0, 1, 2].map(|at| rows.iter().map(|row| row[at].chars().count()).max().unwrap_or(0));
    rows.iter()
        .map(|[first, second, third, last]| format!("{first:a$}  {second:b$}  {third:c$}  {last}"))
        .collect()
}

struct Report<'a> {
    explanation: &'a Explanation,
    lines: Vec<String>,
}

impl Report<'_> {
    fn line(&mut self, depth: usize, text: &str) {
        self.lines.push(format!("{}{}", "  ".repeat(depth), text.trim_end()));
    }

    fn heading(&mut self, depth: usize, text: &str) {
        if !self.lines.is_empty() {
            self.lines.push(String::new());
        }
        self.line(depth, text);
    }

    fn host(&mut self, host: &Host) {
        self.heading(0, &format!("{}, at v.History(i).{}[idx]", host.name, host.group));
        self.steps(host);
        for field in host.fields.iter().filter(|field| field.written_by.is_empty()) {
            self.line(1, &format!("No step writes {}.", field.name));
        }
        let is_of_host = |lemma: &&Lemma| lemma.host.as_ref() == Some(&host.name);
        for (position, lemma) in self.explanation.lemmas.iter().filter(is_of_host).enumerate() {
            if position == 0 {
                self.heading(1, "Where a value came from");
            }
            let steps = match lemma.kind {
                LemmaKind::Host => "any step".into(),
                _ => host.locals(&lemma.steps).join(" or "),
            };
            let shard = if lemma.kind == LemmaKind::Shard { "shard " } else { "" };
            self.line(2, &format!("{shard}{}, from {steps}", lemma.subject));
            self.call(3, lemma);
        }
        self.invariants(1, "Monotonic fields", Some(&host.name));
    }

    fn steps(&mut self, host: &Host) {
        if host.steps.is_empty() {
            return;
        }
        let cell = |text: String| if text.is_empty() { "-".into() } else { text };
        let mut rows = vec![["step", "receives", "sends", "writes"].map(String::from)];
        rows.extend(host.steps.iter().map(|step| {
            let writes = host.locals(&step.writes).join(", ");
            [step.name.clone(), step.receives.join(", "), step.sends.join(", "), writes].map(cell)
        }));
        columns(rows).iter().for_each(|line| self.line(1, line));
    }

    fn messages(&mut self) {
        let Explanation { messages, lemmas, about, .. } = self.explanation;
        let lemma = |message: &Message| {
            lemmas.iter().find(|lemma| lemma.message.as_ref() == Some(&message.name))
        };
        let is_shown = |message: &&Message| {
            lemma(message).is_some() || about.as_ref().is_none_or(|name| *name == message.name)
        };
        let steps =
            |ids: &[String]| if ids.is_empty() { "no step".into() } else { ids.join(" or ") };
        for (position, message) in messages.iter().filter(is_shown).enumerate() {
            if position == 0 {
                self.heading(0, "Where a message came from");
            }
            let Message { name, fields, sent_by, received_by } = message;
            let fields =
                if fields.is_empty() { String::new() } else { format!("({})", declared(fields)) };
            self.line(
                1,
                &format!("{name}{fields}, from {} to {}", steps(sent_by), steps(received_by)),
            );
            lemma(message).into_iter().for_each(|lemma| self.call(2, lemma));
        }
    }

    fn call(&mut self, depth: usize, lemma: &Lemma) {
        let usage = lemma.usage();
        self.line(depth, &usage.call);
        if self.explanation.about.is_none() {
            return;
        }
        let signature = &lemma.signature;
        let steps = &signature.ensures_one_of;
        let bar = if steps.len() > 1 { "|| " } else { "" };
        let steps = steps.iter().map(|step| format!("{bar}{step}"));
        let clauses = [
            ("takes", vec![declared(&signature.parameters)]),
            ("returns", vec![declared(&signature.returns)]),
            ("requires", usage.requires.clone()),
            ("that is", signature.witness.clone()),
            ("ensures", usage.ensures.iter().cloned().chain(steps).collect()),
            (
                "next",
                lemma.next.iter().map(|name| format!("{name}, on the message received")).collect(),
            ),
            ("also", lemma.names().skip(1).cloned().collect()),
        ];
        for (label, lines) in clauses {
            for (position, line) in lines.iter().enumerate() {
                self.line(
                    depth + 1,
                    &format!("{:9} {line}", if position == 0 { label } else { "" }),
                );
            }
        }
    }

    fn invariants(&mut self, depth: usize, title: &str, host: Option<&String>) {
        let is_of_host = |invariant: &&Invariant| invariant.host.as_ref() == host;
        for (position, invariant) in
            self.explanation.invariants.iter().filter(is_of_host).enumerate()
        {
            if position == 0 {
                self.heading(depth, title);
            }
            self.line(depth + 1, &invariant.meaning);
            self.line(depth + 2, &invariant.assertion);
        }
    }
}
