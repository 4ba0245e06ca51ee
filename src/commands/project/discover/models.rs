//! Finds the models among the files that nothing has been generated from, whatever their names.
//!
//! A file *introduces* a model if it has a system or hosts that none of its includes has alone. A
//! library, a proof and a spec introduce none.

use crate::codegen::emit;
use crate::codegen::output::Marker;
use crate::commands::project::inputs::Inputs;
use crate::commands::project::{Asked, Location, PROVE, UserSystem, marks};
use crate::lang::resolve::FunctionId;
use crate::lang::source::{ProjectFile, Span, paths};
use crate::lang::syntax::Files;
use crate::lang::syntax::ast::{Decl, DeclKind, RoutineKind, TypeKind};
use crate::model::machine;
use crate::model::protocol::{Host, Model};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

const HOSTS: &str = "hosts.dfy";
/// In the output folder of hosts, these are read with them even if they include nothing.
const COMPANIONS: [&str; 4] = [emit::MODEL, emit::SPEC, emit::PROOF, emit::HINTS];

pub struct Found {
    pub location: Location,
    pub has_hosts: bool,
}

/// What a file holds, with all that it includes.
#[derive(Default)]
struct Contents {
    /// The files that it includes, not counting itself.
    included: BTreeSet<PathBuf>,
    hosts: BTreeSet<Step>,
    /// The system's step, or the candidates for it.
    system: BTreeSet<Step>,
    /// The steps that the system's step calls.
    parts: BTreeSet<Step>,
    is_unreadable: bool,
    /// Whether it builds on generated files, as a spec or a proof about hosts does.
    belongs_to_output: bool,
}

/// The place of a predicate, and its name in full: a refinement has its own copy at the same place.
type Step = (Span, String);

struct Search<'a> {
    files: Files,
    known: &'a [Location],
    contents: BTreeMap<PathBuf, Contents>,
}

/// Those among `candidates` that are neither in `known` nor a part of another. A file that cannot be
/// read and may be a model is among them, so that its error is seen.
pub fn find(candidates: &[PathBuf], known: &[Location]) -> Vec<Found> {
    let mut search = Search { files: Files::default(), known, contents: BTreeMap::new() };
    let sources = Vec::from_iter(known.iter().map(|location| &location.source));
    let fresh = Vec::from_iter(candidates.iter().filter(|path| !sources.contains(path)).cloned());
    fresh.iter().chain(sources).for_each(|path| search.read(path));
    search.models(&fresh)
}

impl Search<'_> {
    fn models(&mut self, fresh: &[PathBuf]) -> Vec<Found> {
        let mut models = fresh.to_vec();
        models.retain(|path| path.ends_with(HOSTS) || self.introduces_model(path));
        let known = Vec::from_iter(self.known.iter().map(|location| location.source.clone()));
        let all = [&known[..], &models].concat();
        models.retain(|path| !all.iter().any(|outer| self.is_part_of(path, outer)));

        let mut runs = self.known.to_vec();
        runs.extend(models.iter().map(|path| Location::new(path, None)));
        let mut others = fresh.to_vec();
        others.retain(|path| {
            !all.contains(path)
                && (self.may_be_model(path) || self.builds_on_distant_system(path, &all))
        });
        let all = [all, others.clone()].concat();
        others.retain(|path| !all.iter().any(|outer| self.includes_only(outer, path)));
        others.retain(|path| !runs.iter().any(|run| self.is_read_with(path, run)));
        models.retain(|path| {
            !runs.iter().any(|run| self.is_read_with(path, run))
                && !self.is_covered_by(path, &others, fresh)
        });
        models.iter().chain(&others).map(|source| self.found(source)).collect()
    }

    /// Picks the command for `source`. A system of the user's own needs nothing from `gen`, so it
    /// goes to `prove`.
    fn found(&mut self, source: &Path) -> Found {
        let (file, mut location) = (&self.contents[source], Location::new(source, None));
        let (has_hosts, is_unreadable) = (!file.hosts.is_empty(), file.is_unreadable);
        let is_for_gen = source.ends_with(HOSTS)
            || is_unreadable
            || has_hosts && (file.system.is_empty() || self.system_of(&location).is_none());
        if !is_for_gen {
            location.command = PROVE.into();
        }
        Found { location, has_hosts }
    }

    /// The user's files that `path` includes, and whether it includes any of ours, which may be missing.
    fn included_by(&mut self, path: &Path) -> (BTreeSet<PathBuf>, bool) {
        let (mut found, mut pending) = (BTreeSet::new(), vec![path.to_owned()]);
        let mut includes_output = false;
        while let Some(next) = pending.pop() {
            for include in self.files.parse(&next).iter().flat_map(|file| &file.includes) {
                let included = self.files.included_path(include);
                let is_missing_output = !included.exists()
                    && emit::FILES
                        .iter()
                        .any(|name| included.ends_with(name) && *name != emit::SPEC);
                if is_missing_output || Marker::of_file(&included).is_some() {
                    includes_output = true;
                } else if included != path && found.insert(included.clone()) {
                    pending.push(included);
                }
            }
        }
        (found, includes_output)
    }

    fn read(&mut self, path: &Path) {
        if self.contents.contains_key(path) {
            return;
        }
        let (included, belongs_to_output) = self.included_by(path);
        let mut contents = Contents { included, belongs_to_output, ..Contents::default() };
        let mut inputs = Inputs::default();
        if !belongs_to_output {
            contents.is_unreadable = inputs.add(&mut self.files, path).is_err();
            // These also hold what it uses of its project.
            let added = inputs.added.iter().map(|id| &self.files.sources.file(*id).path);
            contents.included.extend(added.filter(|other| *other != path).cloned());
            contents.belongs_to_output = inputs.added.iter().any(|id| self.files.is_generated(*id));
        }
        if !contents.belongs_to_output && !contents.is_unreadable {
            contents.add_steps(&self.files, &mut inputs);
        }
        let included = contents.included.clone();
        self.contents.insert(path.into(), contents);
        included.iter().for_each(|other| self.read(other));
    }

    /// Whether `outer` includes `inner` and not also the other way round, as two files of a project
    /// may.
    fn includes_only(&self, outer: &Path, inner: &Path) -> bool {
        let includes = |a: &Path, b: &Path| self.contents[a].included.contains(b);
        includes(outer, inner) && (!includes(inner, outer) || outer < inner)
    }

    fn introduces_model(&self, path: &Path) -> bool {
        let file = &self.contents[path];
        let has_the_same = |other: &PathBuf| {
            let inner = &self.contents[other];
            self.includes_only(path, other)
                && inner.hosts == file.hosts
                && inner.system == file.system
        };
        file.has_steps() && !file.included.iter().any(has_the_same)
    }

    /// Whether the model of `outer` accounts for `inner`.
    fn is_part_of(&mut self, inner: &Path, outer: &Path) -> bool {
        if !self.includes_only(outer, inner) {
            return false;
        }
        let (part, whole) = (&self.contents[inner], &self.contents[outer]);
        if self.known.iter().any(|location| location.source == outer) && part.system.is_empty() {
            return true;
        }
        match part.system.is_empty() {
            // A hosts.dfy stands for the system beside it, and has output of its own if that is elsewhere.
            true => !inner.ends_with(HOSTS) || whole.system.is_empty() || whole.hosts != part.hosts,
            false if part.system.is_subset(&whole.parts) => true,
            false => self.system_of(&Location::new(inner, None)).is_none_or(|system| {
                let file = |id: &FunctionId| system.program()[*id].span().file;
                let file = |id| &self.files.sources.file(file(id)).path;
                !system.properties.iter().any(|id| file(id) != outer)
            }),
        }
    }

    /// Whether it has no model that we can see, and yet looks like one or does not parse.
    fn may_be_model(&mut self, path: &Path) -> bool {
        let file = &self.contents[path];
        if file.belongs_to_output || file.has_steps() {
            return false;
        }
        let lacks_include = file.included.iter().any(|included| !included.exists());
        let is_suspect = match self.files.parse(path) {
            Err(_) => true,
            Ok(parsed) => {
                let text = &self.files.sources.file(parsed.id).text;
                let has_mark = |role| text.contains(&format!("basilisk: {role}"));
                let is_marked = ["init", "next", "invariant"].into_iter().any(has_mark);
                let is_broken_step = file.is_unreadable && has_relation(&parsed.decls);
                let mut declares = |name| self.files.declares(path, name);
                let has_usual_names =
                    declares("Safety") || declares("Init") && (declares("Next") || declares("Inv"));
                lacks_include || is_marked || is_broken_step || has_usual_names
            }
        };
        let is_excluded = |files: &mut Files| {
            let nearest = ProjectFile::all_above(path);
            !nearest.is_empty() && matches!(files.project_of(path), Ok(None))
        };
        is_suspect && !is_excluded(&mut self.files)
    }

    /// Whether a run on `other` reads `path` from its folder, and answers for it.
    fn is_read_with(&mut self, path: &Path, other: &Location) -> bool {
        let (file, source) = (&self.contents[path], &self.contents[&other.source]);
        let folder = paths::folder_of(path);
        if path == other.source || path.ends_with(HOSTS) {
            return false;
        }
        let has_hosts = other.source.ends_with(HOSTS) || !source.hosts.is_empty();
        if has_hosts && folder == other.out && other.command != PROVE {
            let is_companion = COMPANIONS.iter().any(|name| path.ends_with(name));
            if file.system.is_empty() && file.hosts.is_subset(&source.hosts) && is_companion
                || other.has_output() && self.files.parse(path).is_err()
            {
                return true;
            }
        }
        if !file.included.contains(&other.source)
            || folder != other.out && folder != paths::folder_of(&other.source)
        {
            return false;
        }
        let wanted = file.system.clone();
        if wanted.is_empty() {
            return true;
        }
        self.system_of(other).is_some_and(|system| {
            wanted.contains(&step(&system.inputs, system.machine.next_function()))
        })
    }

    /// Whether `path` is a spec or a proof of the system of `model`.
    fn builds_on(&self, path: &Path, model: &Path) -> bool {
        let system = &self.contents[model].system;
        !system.is_empty()
            && self.contents[path].system == *system
            && self.includes_only(path, model)
    }

    /// A run reads only the folder of its input, so a spec or a proof in another needs a run of its own.
    fn builds_on_distant_system(&self, path: &Path, models: &[PathBuf]) -> bool {
        models.iter().any(|model| path.parent() != model.parent() && self.builds_on(path, model))
    }

    /// Whether the runs on `others` read `model` and all that builds on it.
    fn is_covered_by(&self, model: &Path, others: &[PathBuf], fresh: &[PathBuf]) -> bool {
        let is_read = |path: &PathBuf| {
            others.iter().any(|other| other == path || self.includes_only(other, path))
        };
        !model.ends_with(HOSTS)
            && others.iter().any(|other| self.builds_on(other, model))
            && fresh.iter().filter(|path| self.builds_on(path, model)).all(is_read)
    }

    fn system_of(&mut self, location: &Location) -> Option<UserSystem> {
        UserSystem::find(&mut self.files, location, &Asked::default()).ok().flatten()
    }
}

impl Contents {
    fn has_steps(&self) -> bool {
        !self.hosts.is_empty() || !self.system.is_empty()
    }

    fn add_steps(&mut self, files: &Files, inputs: &mut Inputs) {
        let hosts = Host::steps_in(&inputs.program);
        self.hosts = hosts.iter().map(|id| step(inputs, *id)).collect();
        let named = marks::named(files, &inputs.program, &Asked::default());
        let found =
            named.and_then(|named| machine::find_or_imply(&mut inputs.program, &named, &hosts));
        let (inputs, program) = (&*inputs, &inputs.program);
        match found {
            Ok(None) => {}
            Ok(Some(machine)) => {
                self.system.insert(step(inputs, machine.next_function()));
                let called = program.reachable([&machine.next]);
                self.parts = called.iter().map(|id| step(inputs, *id)).collect();
            }
            Err(tie) => self.system.extend(tie.labels.iter().map(|(at, _)| (*at, String::new()))),
        }
        // A hand-written model with a history stands in for the generated one, so the hosts are the source.
        let keeps_history = program.modules().any(|module| {
            Model::HISTORY.iter().any(|name| program.function_in(module, name).is_some())
        });
        if keeps_history && !hosts.is_empty() {
            self.system.clear();
        }
    }
}

fn step(inputs: &Inputs, function: FunctionId) -> Step {
    (inputs.program[function].span(), inputs.program.function_path(function))
}

/// Whether some predicate takes two values of one named type, as a step does.
fn has_relation(decls: &[Arc<Decl>]) -> bool {
    decls.iter().any(|decl| match &decl.kind {
        DeclKind::Routine(routine) if routine.kind == RoutineKind::Predicate => {
            let mut seen = BTreeSet::new();
            routine.params.iter().any(|param| match &param.ty.kind {
                TypeKind::Named(path) => !seen.insert(path.last().map(|name| &name.text)),
                _ => false,
            })
        }
        _ => has_relation(&decl.members),
    })
}
