//! The templates, which are inside the binary, and the few filters that they use.

use super::Generated;
use crate::diagnostic::{Diagnostic, Result};
use minijinja::syntax::SyntaxConfig;
use minijinja::value::{Serde, Value};
use minijinja::{Environment, UndefinedBehavior, context};
use serde::Serialize;

/// In printed terms these stand for a host's `c`, `v` and `v'`, so that the template can say which
/// host it means. No Dafny source holds them outside a string.
pub const CONSTANTS: &str = "\u{F0000}";
pub const BEFORE: &str = "\u{F0001}";
pub const AFTER: &str = "\u{F0002}";

const WIDTH: usize = 100;

macro_rules! templates {
    ($($name:literal),* $(,)?) => {
        [$(($name, include_str!(concat!("../../templates/", $name, ".j2")))),*]
    };
}

const TEMPLATES: &[(&str, &str)] = &templates![
    "header",
    "extends",
    "model",
    "probes",
    "messages/file",
    "messages/steps",
    "messages/network",
    "messages/variant",
    "messages/hosts",
    "messages/witness",
    "messages/trigger",
    "lift/draft",
    "lift/spec",
    "lift/support",
    "messages/proof",
    "monotonicity/file",
    "monotonicity/proof",
    "ownership/file",
    "ownership/proof",
    "explore/certificate",
    "explore/general",
    "explore/module",
    "prove/statement",
    "prove/regular",
    "prove/inductive",
    "prove/rest",
    "frame/regular",
    "frame/safety",
    "verdict/run",
    "verdict/theorem",
];

/// Where the output comes from, as its first line records.
#[derive(Serialize, Default)]
pub struct Origin {
    pub command: &'static str,
    /// The way from the output folder to the source file.
    pub source: String,
    /// The way to the file that the model includes.
    pub hosts: String,
}

pub struct Renderer(Environment<'static>);

impl Renderer {
    pub fn new(origin: &Origin) -> Result<Self> {
        let mut templates = Environment::new();
        let syntax = SyntaxConfig::builder()
            .trim_blocks(true)
            .lstrip_blocks(true)
            .keep_trailing_newline(true)
            .build();
        templates.set_syntax(syntax.map_err(internal)?);
        templates.set_undefined_behavior(UndefinedBehavior::Strict);
        templates.set_loader(|name: &str| {
            Ok(TEMPLATES.iter().find(|(known, _)| *known == name).map(|(_, text)| *text))
        });
        templates.add_global("origin", Value::from(Serde(origin)));
        templates.add_filter("quoted", |text: &str| quoted(text));
        templates.add_filter("comment", comment);
        templates.add_filter("with", with);
        templates.add_filter("on", on);
        Ok(Self(templates))
    }

    pub fn render(&self, name: &'static str, template: &str, context: Value) -> Result<Generated> {
        let text = self
            .0
            .get_template(template)
            .and_then(|template| template.render(context! { ..context }));
        Ok(Generated { name, text: text.map_err(internal)? })
    }
}

fn internal(error: minijinja::Error) -> Box<Diagnostic> {
    Diagnostic::error(format!("a template failed: {error:#}"))
        .help("this is a bug in basilisk; please report it")
}

/// A Dafny string literal on one line, so that no file name can end the comment or include it is in.
pub fn quoted(text: &str) -> String {
    let escaped =
        text.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n").replace('\r', "\\r");
    format!("\"{escaped}\"")
}

/// `//` lines inside a module, filled to the width. The template indents the first.
fn comment(text: &str) -> String {
    let (mut lines, mut column) = (String::from("//"), 4);
    for word in text.split_whitespace() {
        if column > 4 && column + 1 + word.len() > WIDTH {
            lines.push_str("\n  //");
            column = 4;
        }
        lines.extend([" ", word]);
        column += 1 + word.len();
    }
    lines
}

pub(super) fn with(text: &str, constants: &str, before: &str, after: Option<&str>) -> String {
    text.replace(CONSTANTS, constants)
        .replace(BEFORE, before)
        .replace(AFTER, after.unwrap_or(before))
}

/// Makes a term speak of host `index` of `group`, in one or two values of `Hosts`.
fn on(
    text: &str,
    group: &Value,
    index: &str,
    before: &str,
    after: Option<&str>,
) -> std::result::Result<String, minijinja::Error> {
    let (field, constants) = (group.get_attr("field")?, group.get_attr("constants_field")?);
    let state = |hosts: &str| format!("{hosts}.{field}[{index}]");
    Ok(with(
        text,
        &format!("c.{constants}[{index}]"),
        &state(before),
        Some(&state(after.unwrap_or(before))),
    ))
}
