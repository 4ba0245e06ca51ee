//! One protocol on disk, from its files to the text that `gen` writes for it.

mod constants;
mod discover;
mod groups;
mod inputs;
mod own;
mod query;
mod subject;

use crate::analysis::{self, Analysis};
use crate::diagnostic::{Diagnostic, Result, Severity};
use crate::emit::{self, Generated, Origin, Renderer, UserProof};
use crate::lift::SyncProof;
use crate::output;
use crate::protocol::{self, Hint, Protocol, System};
use crate::resolve::Program;
use crate::source::{FileId, Span, paths};
use crate::syntax::Files;
pub use discover::{discover, locate};
use groups::group_names;
use inputs::Inputs;
pub use own::{Choice, OwnSystem};
pub use query::{Asked, Query};
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
pub use subject::Subject;

pub const GEN: &str = "gen";
pub const LIFT: &str = "lift";

/// A file of hosts, and the folder that holds its output, spec, hints and proofs.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Location {
    pub source: PathBuf,
    pub out: PathBuf,
    /// The command that writes the output, as its marker says.
    pub command: String,
}

impl Location {
    pub fn new(source: &Path, out: Option<&Path>) -> Self {
        let out = out.map_or_else(|| paths::folder_of(source), paths::absolute);
        Self { source: paths::absolute(source), out, command: GEN.into() }
    }

    /// What to report if the output has outlived its source. It is kept: it may be all there is.
    pub fn orphaned(&self) -> Option<Box<Diagnostic>> {
        let (source, out) = (paths::display(&self.source), paths::display(&self.out));
        (!self.source.exists()).then(|| {
            Diagnostic::finding(format!("the output in {out} is stale: {source} is gone")).help(
                format!(
                    "delete the generated files, or if the source has moved, \
                     run `basilisk {} FILE --out {out}`",
                    self.command
                ),
            )
        })
    }
}

pub struct Project {
    pub location: Location,
    pub program: Program,
    pub protocol: Protocol,
    pub analysis: Analysis,
    pub hints: Vec<Hint>,
    pub generated: Vec<Generated>,
    pub catalogue: emit::Catalogue,
    /// Warnings and findings, less those that the user silenced.
    pub diagnostics: Vec<Diagnostic>,
    pub omitted: Vec<protocol::Omitted>,
    pub has_generated_model: bool,
    /// The files whose declarations are in `program`.
    pub added: BTreeSet<FileId>,
}

impl Project {
    /// Reads, analyses and renders. It writes nothing. `files` is the caller's, to show errors from.
    pub fn load(files: &mut Files, location: &Location) -> Result<Self> {
        let source = paths::relative(&location.source, &location.out);
        let sync = (location.command == LIFT)
            .then(|| SyncProof::read(files, &location.source, &location.out))
            .transpose()?;
        let hosts_file = sync.as_ref().map_or(&location.source, |sync| &sync.system_file);
        let hosts = paths::relative(hosts_file, &location.out);
        let command = if sync.is_some() { LIFT } else { GEN };
        let renderer = Renderer::new(&Origin { command, source, hosts })?;
        let mut loader = Loader { files, inputs: Inputs::default(), out: &location.out };
        let root = loader.add(hosts_file)?;
        let (model, mut generated) = loader.model(&renderer, root)?;
        if let Some(sync) = &sync {
            generated.extend(loader.lifted_spec(&renderer, sync)?);
        }
        let has_spec = loader.add_if_present(emit::SPEC)?;
        let has_hints_file = loader.add_if_present(emit::HINTS)?;
        let proof = loader.proof(has_spec)?;
        let Inputs { program, added, .. } = loader.inputs;
        let has_generated_model = generated.iter().any(|file| file.name == emit::MODEL);
        let protocol = Protocol::read(&program, model, has_generated_model)?;
        let omitted = protocol.omitted(&program);
        let hints = program.top_module("CustomMessageInvariants");
        let hints = hints
            .map_or(Ok(Vec::new()), |module| protocol::read_hints(&program, module, &protocol))?;
        let analysis = analysis::analyse(&program, &protocol, sync.is_some())?;
        let input = emit::Input {
            program: &program,
            protocol: &protocol,
            analysis: &analysis,
            has_spec,
            has_hints_file,
            hints: &hints,
            proof: proof.as_ref(),
        };
        let (invariants, catalogue) = emit::invariants(&renderer, &input)?;
        generated.extend(invariants);
        let mut diagnostics = analysis.diagnostics.clone();
        if let Some(sync) = &sync {
            let draft = sync.draft(files, &input, &catalogue, &location.out)?;
            generated.push(emit::draft(
                &renderer,
                &input,
                &draft.text,
                &draft.includes,
                &draft.support,
            )?);
            diagnostics.extend(draft.gaps);
        }
        diagnostics.extend(omitted.iter().map(|module| *module.warning()));
        diagnostics.retain(|found| !files.silences(found));
        Ok(Self {
            location: location.clone(),
            program,
            protocol,
            analysis,
            hints,
            generated,
            catalogue,
            diagnostics,
            omitted,
            has_generated_model,
            added,
        })
    }

    /// Adds one more file to the program. It may include generated files that are not on disk yet.
    pub fn add(&mut self, files: &mut Files, path: &Path) -> Result<()> {
        for file in &self.generated {
            let path = self.location.out.join(file.name);
            if files.sources.find(&path).is_none() {
                files.sources.add(&path, file.text.clone())?;
            }
        }
        let mut parsed = files.parse_with_includes(path)?;
        parsed.retain(|file| self.added.insert(file.id));
        self.program.add(&parsed)
    }

    /// Lemmas that trace the failure of generated ones to a step or a label, if there are any such.
    pub fn fault_checks(
        &self,
        failed: &BTreeSet<emit::Obligation>,
    ) -> Result<Option<emit::FaultChecks>> {
        let Self { program, protocol, analysis, hints, .. } = self;
        let input = emit::Input {
            program,
            protocol,
            analysis,
            hints,
            has_spec: false,
            has_hints_file: false,
            proof: None,
        };
        emit::fault_checks(&input, &self.location.out, failed)
    }

    pub fn has_findings(&self) -> bool {
        self.diagnostics.iter().any(|found| found.severity != Severity::Warning)
    }
}

struct Loader<'a> {
    files: &'a mut Files,
    inputs: Inputs,
    out: &'a Path,
}

impl Loader<'_> {
    fn add(&mut self, path: &Path) -> Result<FileId> {
        self.inputs.add(self.files, path)
    }

    fn add_if_present(&mut self, name: &str) -> Result<bool> {
        let path = self.out.join(name);
        let is_there = path.exists() || self.files.sources.find(&path).is_some();
        Ok(is_there && self.add(&path).map(|_| true)?)
    }

    /// A generated model is read back as if the user had written it, so the rest has one path.
    fn model(
        &mut self,
        renderer: &Renderer,
        root: FileId,
    ) -> Result<(crate::resolve::ModuleId, Vec<Generated>)> {
        let path = self.out.join(emit::MODEL);
        let (mut generated, mut name) = (Vec::new(), "DistributedSystem".to_string());
        if !output::is_users(&path)? {
            if let Some(included) = self.files.sources.find(&path) {
                return Err(Diagnostic::error(
                    "the hosts include the model that is generated from them",
                )
                .at(Span::new(included, 0, 0))
                .help(
                    "name the file that defines the hosts, not a spec, a proof or generated output",
                ));
            }
            let system = System::read(
                &self.inputs.program,
                &group_names(self.files, &self.inputs.program)?,
                Span::new(root, 0, 0),
            )?;
            let (model, module) = emit::model(renderer, &self.inputs.program, &system)?;
            self.files.sources.add(&path, model.text.clone())?;
            (generated, name) = (vec![model], module);
        }
        let file = self.add(&path)?;
        let module = self.inputs.program.top_module(&name).ok_or_else(|| {
            Diagnostic::error("this hand-written model has no `module DistributedSystem`")
                .at(Span::new(file, 0, 0))
                .help("add it, or delete this file to have a model generated")
        })?;
        Ok((module, generated))
    }

    /// The asynchronous spec, unless the user has one.
    fn lifted_spec(&mut self, renderer: &Renderer, sync: &SyncProof) -> Result<Option<Generated>> {
        let path = self.out.join(emit::SPEC);
        if output::is_users(&path)? {
            return Ok(None);
        }
        let (text, includes) = sync.spec(self.files, &self.inputs.program, self.out)?;
        let spec = emit::lifted_spec(renderer, &text, &includes)?;
        self.files.sources.add(&path, spec.text.clone())?;
        Ok(Some(spec))
    }

    /// A proof includes files that may not exist yet, so it is parsed alone.
    fn proof(&mut self, has_spec: bool) -> Result<Option<UserProof>> {
        let path = self.out.join(emit::PROOF);
        let has_safety = self
            .inputs
            .program
            .top_module("Obligations")
            .and_then(|spec| self.inputs.program.function_in(spec, "Safety"));
        if !path.exists() {
            return Ok(None);
        }
        let file = self.files.parse(&path)?;
        match UserProof::find(&file)? {
            Some(_) if !has_spec || has_safety.is_none() => Err(Diagnostic::error(
                "there is a proof of `Safety`, but no `Safety`",
            )
            .at(Span::new(file.id, 0, 0))
            .help("define `Safety(c, v)` in `module Obligations` of a spec.dfy next to this file")),
            proof => Ok(proof),
        }
    }
}
