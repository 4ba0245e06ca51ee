//! A trace in the user's own words: names, and values as Dafny writes them.

use super::{Rules, Trace};
use crate::diagnostic::{Diagnostic, count};
use crate::eval::{Value, show};
use crate::resolve::{Program, Type};
use indexmap::IndexMap;
use serde::Serialize;
use std::fmt::Write;

type Fields = IndexMap<String, String>;

#[derive(Serialize)]
pub struct Story {
    /// `property`, `well-formedness` or `precondition`.
    pub kind: &'static str,
    pub shortest: bool,
    pub constants: Fields,
    pub initial: Fields,
    pub steps: Vec<StoryStep>,
    /// The values of the property's bound variables for which it fails.
    pub witnesses: Fields,
}

#[derive(Serialize)]
pub struct StoryStep {
    pub host: String,
    pub step: String,
    pub arguments: Fields,
    pub received: Option<String>,
    pub sent: Vec<String>,
    pub changes: Vec<Change>,
}

#[derive(Serialize)]
pub struct Change {
    pub field: String,
    pub before: String,
    pub after: String,
}

/// The fields of the model's `Constants` or `Hosts`, with a line for each host of a group.
pub fn describe_state(rules: &Rules, record: &Value, ty: &Type) -> Fields {
    let (program, mut lines) = (rules.program, Fields::new());
    for (field, value) in program.fields(ty, 0).iter().zip(record.parts()) {
        let is_group = |group: &crate::protocol::Group| {
            [&group.field, &group.constants_field].contains(&&field.name)
        };
        match program.seq_element(&field.ty).filter(|_| rules.protocol.groups.iter().any(is_group))
        {
            Some(host) => lines.extend(value.parts().iter().enumerate().map(|(index, value)| {
                (format!("{}[{index}]", field.name), with_names(program, value, &host))
            })),
            None => drop(lines.insert(field.name.to_string(), show(program, value, &field.ty))),
        }
    }
    lines
}

/// `Variables(term := 0)`, since nobody remembers the order of many fields.
fn with_names(program: &Program, value: &Value, ty: &Type) -> String {
    let Some(id) = program.record(ty).filter(|_| value.size() > 0) else {
        return show(program, value, ty);
    };
    let fields = program.fields(ty, 0).into_iter().zip(value.parts());
    let fields =
        fields.map(|(field, part)| format!("{} := {}", field.name, show(program, part, &field.ty)));
    format!("{}({})", program[id].constructors[0].name, fields.collect::<Vec<_>>().join(", "))
}

fn differences(
    program: &Program,
    path: &str,
    ty: &Type,
    [before, after]: [&Value; 2],
    found: &mut Vec<Change>,
) {
    let mut pairs = before.parts().iter().zip(after.parts());
    // A small record reads better whole than as a line for each field.
    let differing = pairs.clone().filter(|(before, after)| before != after).count();
    let is_opened = path.is_empty() || differing < before.size();
    if program.record(ty).is_some() && is_opened {
        for (field, (before, after)) in program.fields(ty, 0).iter().zip(&mut pairs) {
            let path = if path.is_empty() {
                field.name.to_string()
            } else {
                format!("{path}.{}", field.name)
            };
            differences(program, &path, &field.ty, [before, after], found);
        }
    } else if before != after {
        let field = if path.is_empty() { "state" } else { path }.into();
        found.push(Change {
            field,
            before: show(program, before, ty),
            after: show(program, after, ty),
        });
    }
}

impl StoryStep {
    pub fn new(rules: &Rules, step: &super::trace::TraceStep) -> Self {
        let (program, rule) = (rules.program, &rules.steps[step.rule]);
        let group = rules.group(rule);
        let message = |value| show(program, value, &rules.protocol.wire.message);
        let mut changes = Vec::new();
        differences(program, "", &group.host.before.ty, [&step.before, &step.after], &mut changes);
        // A variant with no fields says no more than the name of the step.
        let arguments = rule.parameters.iter().zip(&step.arguments);
        let arguments =
            arguments.filter(|(var, value)| value.size() > 0 || !group.choices.contains(var));
        Self {
            host: format!("{}[{}]", group.field, step.index),
            step: group.steps[rule.step].name.clone(),
            arguments: arguments
                .map(|(var, value)| (var.name.to_string(), show(program, value, &var.ty)))
                .collect(),
            received: step.received.as_ref().map(message),
            sent: step.sent.iter().map(message).collect(),
            changes,
        }
    }

    /// Its first line, and then the indented rest.
    pub fn text(&self, indent: &str) -> String {
        let mut text = format!("{} {}", self.host, self.step);
        if !self.arguments.is_empty() {
            text += &format!(", with {}", assignments(&self.arguments).join(", "));
        }
        let received = self.received.iter().map(|message| format!("receives {message}"));
        let sent = self.sent.iter().map(|message| format!("sends    {message}"));
        let changes =
            self.changes.iter().map(|c| format!("{}: {} -> {}", c.field, c.before, c.after));
        text.extend(received.chain(sent).chain(changes).map(|line| format!("\n{indent}{line}")));
        text
    }
}

pub fn assignments(fields: &Fields) -> Vec<String> {
    fields.iter().map(|(name, value)| format!("{name} = {value}")).collect()
}

impl Story {
    pub fn new(rules: &Rules, trace: &Trace) -> Self {
        let (program, names) = (rules.program, &rules.names);
        let first = &rules.field(&trace.first, "history").parts()[0];
        let given = rules.given.iter().map(|(id, value)| {
            (program[*id].name.to_string(), show(program, value, &program[*id].result))
        });
        let witnesses = trace.witnesses.iter();
        Self {
            kind: match trace.condition.as_ref().map(|condition| condition.kind) {
                None => "property",
                Some(crate::system::ConditionKind::WellFormed) => "well-formedness",
                Some(_) => "precondition",
            },
            shortest: trace.is_shortest,
            constants: given.chain(describe_state(rules, &trace.c, &names.c.ty)).collect(),
            initial: describe_state(rules, first, &names.h.ty),
            steps: trace.steps.iter().map(|step| StoryStep::new(rules, step)).collect(),
            witnesses: witnesses
                .map(|(var, value)| (var.name.to_string(), show(program, value, &var.ty)))
                .collect(),
        }
    }

    /// The finding at the part of `property`, or of a condition, that is false.
    pub fn finding(&self, rules: &Rules, property: &str, trace: &Trace) -> Box<Diagnostic> {
        let subject = trace.subject(rules, property);
        let help = match (&trace.condition, trace.is_shortest) {
            (Some(_), _) => {
                "the model has no such step, so a proof would say nothing of this run; mend the step, \
             or if it is not meant to be taken, say so in its body"
            }
            (None, true) => "no shorter run of this instance does that",
            (None, false) => {
                "a random walk found this run; none of its steps can be left out, but another may be shorter"
            }
        };
        Diagnostic::finding(format!(
            "{subject} is violated after {}",
            count(trace.steps.len(), "step")
        ))
        .label(trace.failing, self.failing_case())
        .help(help)
    }

    pub fn failing_case(&self) -> String {
        match assignments(&self.witnesses).join(", ") {
            values if values.is_empty() => "false at the end".into(),
            values => format!("false at the end, for {values}"),
        }
    }

    pub fn text(&self) -> String {
        let mut text = String::new();
        for (title, fields) in [("Constants", &self.constants), ("Initial state", &self.initial)] {
            let _ = writeln!(text, "{title}\n  {}\n", assignments(fields).join("\n  "));
        }
        for (number, step) in (1..).zip(&self.steps) {
            let _ = writeln!(text, "{number:>2}. {}", step.text("      "));
        }
        text
    }
}
