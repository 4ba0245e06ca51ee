//! Provenance hints: witnesses that the user wrote, named `Custom<N><Steps><anything>`.

use super::{Group, Protocol};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::lang::resolve::{FunctionId, ModuleId, Op, Program};

pub struct Hint {
    pub function: FunctionId,
    /// `Custom<N><Steps>`
    pub stem: String,
    pub group: usize,
    pub steps: Vec<usize>,
}

pub fn read_hints(program: &Program, module: ModuleId, protocol: &Protocol) -> Result<Vec<Hint>> {
    let mut hints: Vec<Hint> = Vec::new();
    for function in program.functions_in(module) {
        let name = &program[function].name;
        let Some(numbered) = name.strip_prefix("Custom") else { continue };
        let steps_text = numbered.trim_start_matches(|c: char| c.is_ascii_digit());
        if steps_text == numbered {
            continue;
        }
        let problem = |message: String, help: String| {
            Diagnostic::error(message).at(program[function].span()).help(help)
        };
        let reads = |group: &Group| {
            let functions =
                std::iter::once(function).chain(program.reachable(&program[function].body));
            let mut bodies = functions
                .filter(|&f| program[f].module == module)
                .filter_map(|f| program[f].body.as_ref());
            bodies.any(|body| body.any(|term| term.op == Op::Field(group.field.clone())))
        };
        let readings = protocol.groups.iter().enumerate().map(|(index, group)| {
            let (length, steps) = leading_steps(group, steps_text);
            (length > 0 && reads(group), length, index, steps)
        });
        let Some((_, length, group, steps)) = readings.max().filter(|reading| reading.1 > 0) else {
            let names = protocol
                .groups
                .iter()
                .flat_map(|group| &group.steps)
                .map(|step| step.name.as_str());
            let names =
                names.collect::<indexmap::IndexSet<_>>().into_iter().collect::<Vec<_>>().join(", ");
            return Err(problem(
                format!("the hint `{name}` names no step"),
                format!(
                    "after the number, name the steps that can make it true; the steps are {names}"
                ),
            ));
        };
        let params = &program[function].params;
        if params.len() < 4 || !params[2..4].iter().all(|param| program.is_integer(&param.ty)) {
            return Err(problem(
                format!("the hint `{name}` has the wrong parameters"),
                "start them with `c: Constants, v: Variables, i: nat, idx: int`".into(),
            ));
        }
        let stem = name[..name.len() - steps_text.len() + length].to_string();
        if hints.iter().any(|hint| hint.stem == stem) {
            return Err(problem(
                format!("two hints start with `{stem}`"),
                "give each a number of its own".into(),
            ));
        }
        hints.push(Hint { function, stem, group, steps });
    }
    Ok(hints)
}

/// Reads step names off the front of `text`, longest first.
fn leading_steps(group: &Group, text: &str) -> (usize, Vec<usize>) {
    let (mut length, mut steps) = (0, Vec::new());
    let names = || group.steps.iter().flat_map(|step| [&*step.name, &*step.whole.name]);
    while let Some(name) =
        names().filter(|name| text[length..].starts_with(name)).max_by_key(|name| name.len())
    {
        length += name.len();
        steps.extend((0..group.steps.len()).filter(|&step| group.steps[step].is_called(name)));
    }
    (length, steps)
}
