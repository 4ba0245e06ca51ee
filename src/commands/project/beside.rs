//! Finds the system of the user's own that `gen` builds beside, and settles the model's file.

use super::groups::group_names;
use super::inputs::Inputs;
use super::{Asked, Location, user_system};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::codegen::emit;
use crate::codegen::output::{self, Marker};
use crate::lang::resolve::Program;
use crate::lang::source::{self, Span, paths};
use crate::lang::syntax::Files;
use crate::model::machine::{self, StateMachine};
use crate::model::protocol::{Embedding, Host, Model, System};
use std::path::{Path, PathBuf};

/// What the model is to be made from.
pub enum Basis {
    /// The hosts alone, a `module System`, or a model that the user wrote.
    Hosts,
    User(Box<Embedding>),
    /// A state machine that `gen` can do nothing for, and why.
    Neither(Box<Diagnostic>),
}

/// `inputs` has the source. It gains the file with the system, if that is another one.
pub fn basis(files: &mut Files, inputs: &mut Inputs, location: &Location) -> Result<Basis> {
    let program = &inputs.program;
    let assembles = program.top_module("System").is_some()
        && System::read(program, &Default::default(), Span::default()).is_ok();
    if assembles
        || user_system::has_history_model(files, location)
        || has_proof_of_assembled_model(program, location)
    {
        return Ok(Basis::Hosts);
    }
    let alone = machine_in(files, program);
    let has_hosts = !Host::steps_in(program).is_empty();
    let (machine, whole) = match alone {
        Ok(Some(machine)) => (machine, None),
        Err(error) if has_hosts => return Err(error),
        Err(error) => return Ok(Basis::Neither(error)),
        Ok(None) => match in_sibling(files, inputs, location)? {
            Some((machine, whole)) => (machine, Some(whole)),
            None => return Ok(Basis::Hosts),
        },
    };
    let program = &whole.as_ref().unwrap_or(inputs).program;
    let next = &program[machine.next_function()];
    let mut left_out = Diagnostic::warning("").code("left-out").at(next.span());
    left_out
        .labels
        .extend((next.module != Program::ROOT).then(|| (program[next.module].span, String::new())));
    let keeps_history =
        Model::HISTORY.iter().any(|name| program.function_in(next.module, name).is_some());
    if has_hosts && (keeps_history || files.silences(&left_out)) {
        return Ok(Basis::Hosts);
    }
    let named = group_names(files, program)?;
    let found = Embedding::read(program, &machine, &named).and_then(|found| {
        found.iter().try_for_each(|embedding| embedding.check(program))?;
        Ok(found)
    });
    Ok(match found {
        Ok(Some(embedding)) => {
            whole.into_iter().for_each(|whole| *inputs = whole);
            Basis::User(Box::new(embedding))
        }
        // If a host is malformed, go on as for hosts, so that the error says what it lacks.
        Ok(None) if !has_hosts && Host::find_all(program, &named).is_err() => Basis::Hosts,
        Ok(None) => Basis::Neither(no_hosts(program, &machine, has_hosts)),
        Err(mut error) => {
            let help = error.help.take().map_or(String::new(), |help| help + ". ");
            Basis::Neither(error.help(help + WITHOUT_GEN))
        }
    })
}

const WITHOUT_GEN: &str = "`basilisk explore` and `basilisk prove` take this system as it is";

fn no_hosts(program: &Program, machine: &StateMachine, has_hosts: bool) -> Box<Diagnostic> {
    let name = program.function_path(machine.next_function());
    let problem = match has_hosts {
        true => format!("we cannot tell which host acts in a step of `{name}`"),
        false => format!("there are no hosts: `{name}` is one state machine"),
    };
    Diagnostic::error(problem).at(program[machine.next_function()].span()).help(format!(
        "{WITHOUT_GEN}. For `gen`, each step must call a predicate on one host's old and new state and \
         on the messages, of some datatype, that it receives and sends"
    ))
}

fn machine_in(files: &Files, program: &Program) -> Result<Option<StateMachine>> {
    let named = super::marks::named(files, program, &Asked::default())?;
    let hosts = Host::steps_in(program);
    let found = machine::find(program, &named, &hosts)?;
    // A synchronous `module System` is what `lift` starts from.
    let is_synchronous = |machine: &StateMachine| {
        Some(program[machine.next_function()].module) == program.top_module("System")
            && System::read(program, &Default::default(), Span::default()).is_ok()
    };
    Ok(found.filter(|machine| !is_synchronous(machine)))
}

/// The system in the smallest file that builds on the source.
fn in_sibling(
    files: &mut Files,
    inputs: &Inputs,
    location: &Location,
) -> Result<Option<(StateMachine, Inputs)>> {
    let mut extended = Vec::new();
    for path in neighbours(location).filter(|path| *path != location.source && stands_alone(path)) {
        let Ok(parsed) = files.parse_with_includes(&path) else { continue };
        let has_source =
            parsed.iter().any(|file| files.sources.file(file.id).path == location.source);
        let is_model = Model::HISTORY.iter().any(|name| files.declares(&path, name));
        extended.extend((has_source && !is_model).then_some((parsed.len(), path)));
    }
    extended.sort();
    let mut found: Option<(StateMachine, Inputs)> = None;
    for (_, path) in extended {
        let mut whole = inputs.clone();
        // A file that Dafny would refuse has no system to offer.
        if whole.add(files, &path).is_err()
            || found.as_ref().is_some_and(|(_, known)| known.added.is_subset(&whole.added))
        {
            continue;
        }
        let Some(machine) = machine_in(files, &whole.program)? else { continue };
        let place = |machine: &StateMachine, candidate: &Inputs| {
            candidate.program[machine.next_function()].span()
        };
        match &found {
            None => found = Some((machine, whole)),
            Some((first, known)) if place(first, known) == place(&machine, &whole) => {}
            Some((first, known)) => {
                return Err(Diagnostic::error("several files beside this one have a system")
                    .at(place(first, known))
                    .label(place(&machine, &whole), "another")
                    .help("give the file that is meant as the input"));
            }
        }
    }
    Ok(found)
}

fn neighbours(location: &Location) -> impl Iterator<Item = PathBuf> {
    let folders = std::collections::BTreeSet::from([
        location.out.clone(),
        paths::folder_of(&location.source),
    ]);
    folders.into_iter().flat_map(|folder| paths::dafny_files_in(&folder).unwrap_or_default())
}

/// The files that `text` includes, read without the cost of parsing a long proof.
fn includes<'t>(path: &Path, text: &'t str) -> impl Iterator<Item = PathBuf> + use<'t> {
    let folder = paths::folder_of(path);
    let lines = text.lines().filter(|line| line.trim_start().starts_with("include"));
    let names = lines
        .flat_map(|line| line.split('"').skip(1).step_by(2).take(line.matches("include").count()));
    names.map(move |name| paths::absolute(&folder.join(name)))
}

/// Whether the file is the user's, and so is all that it includes.
fn stands_alone(path: &Path) -> bool {
    let mut pending = vec![path.to_path_buf()];
    let mut seen = std::collections::BTreeSet::new();
    while let Some(path) = pending.pop() {
        if seen.insert(path.clone()) {
            match source::read_text(&path) {
                Ok(text) if Marker::parse(&text).is_none() => {
                    pending.extend(includes(&path, &text))
                }
                _ => return false,
            }
        }
    }
    true
}

/// Whether a file of the user's was written against the model that is made from the hosts alone.
fn has_proof_of_assembled_model(program: &Program, location: &Location) -> bool {
    let name = emit::assembled_model_name(program);
    let is_ours = |path: PathBuf| {
        emit::FILES.iter().any(|name| path == location.out.join(name))
            && !output::is_users(&path).unwrap_or(true)
    };
    neighbours(location).any(|path| {
        let Ok(text) = source::read_text(&path) else { return false };
        let imports = || {
            text.split("import").skip(1).flat_map(|rest| {
                let line = rest.lines().next().unwrap_or_default();
                line.split(|letter: char| !letter.is_alphanumeric() && letter != '_')
            })
        };
        Marker::parse(&text).is_none()
            && includes(&path, &text).any(is_ours)
            && imports().any(|word| word == name)
            && !imports()
                .any(|word| emit::BESIDE_MODULES.iter().any(|module| word.starts_with(module)))
    })
}

/// The name of the model's file. It avoids the name of a user's file, even one that differs only in
/// case.
pub fn model_file(location: &Location) -> &'static str {
    let is_in_the_way = |path: &PathBuf| {
        path.file_name().is_some_and(|name| name.eq_ignore_ascii_case(emit::MODEL))
            && output::is_users(path).unwrap_or(true)
    };
    match paths::dafny_files_in(&location.out).unwrap_or_default().iter().any(is_in_the_way) {
        true => emit::MODEL_BESIDE,
        false => emit::MODEL,
    }
}

/// Whether spec.dfy is about our model, and not a part of the user's own system.
pub fn has_spec_of_model(location: &Location, model: &str) -> bool {
    let path = location.out.join(emit::SPEC);
    let text = source::read_text(&path).unwrap_or_default();
    includes(&path, &text).any(|included| included == location.out.join(model))
}
