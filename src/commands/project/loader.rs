//! Adds to the program the model, generated or not, and the optional files of the output folder.

use super::groups::group_names;
use super::inputs::Inputs;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::codegen::emit::{self, Generated, Renderer, UserProof};
use crate::codegen::lift::SyncProof;
use crate::codegen::output;
use crate::lang::resolve::ModuleId;
use crate::lang::source::{FileId, Span};
use crate::lang::syntax::Files;
use crate::model::protocol::{Embedding, Host, System};
use std::path::Path;

pub struct Loader<'a> {
    pub files: &'a mut Files,
    pub inputs: Inputs,
    pub out: &'a Path,
}

impl Loader<'_> {
    pub fn add(&mut self, path: &Path) -> Result<FileId> {
        self.inputs.add(self.files, path)
    }

    pub fn add_if_present(&mut self, name: &str) -> Result<bool> {
        let path = self.out.join(name);
        let is_there = path.exists() || self.files.sources.find(&path).is_some();
        Ok(is_there && self.add(&path).map(|_| true)?)
    }

    /// A generated model is read back as if the user had written it, so the rest has one path.
    pub fn model(
        &mut self,
        renderer: &Renderer,
        root: FileId,
    ) -> Result<(ModuleId, Vec<Generated>)> {
        let path = self.out.join(emit::MODEL);
        let (mut generated, mut name) = (Vec::new(), "DistributedSystem".to_string());
        if !output::is_users(&path)? {
            if let Some(included) = self.files.sources.find(&path) {
                return Err(includes_its_model(included));
            }
            let system = System::read(
                &self.inputs.program,
                &group_names(self.files, &self.inputs.program)?,
                Span::new(root, 0, 0),
            )?;
            let (model, module) = emit::model(renderer, &self.inputs.program, &system, None)?;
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

    pub fn model_beside(
        &mut self,
        renderer: &Renderer,
        embedding: &Embedding,
        file: &'static str,
    ) -> Result<(ModuleId, Vec<Generated>, Option<emit::Adapters>)> {
        let written: Option<Vec<_>> =
            embedding.groups.iter().map(|group| group.host.clone()).collect();
        let (hosts, adapters) = match written {
            Some(hosts) => (hosts, None),
            None => {
                let adapters = emit::adapters(renderer, &self.inputs.program, embedding)?;
                let modules = self.add_generated(&adapters.file, &adapters.modules)?;
                let hosts =
                    modules.into_iter().map(|module| Host::read(&self.inputs.program, module));
                (hosts.collect::<Result<_>>()?, Some(adapters))
            }
        };
        let system = embedding.system(&self.inputs.program, hosts)?;
        let beside = emit::Beside { file, has_adapters: adapters.is_some() };
        let (model, name) = emit::model(renderer, &self.inputs.program, &system, Some(beside))?;
        Ok((self.add_generated(&model, &[name])?[0], vec![model], adapters))
    }

    /// Reads a generated file back, and gives these modules of it.
    fn add_generated(&mut self, file: &Generated, modules: &[String]) -> Result<Vec<ModuleId>> {
        let path = self.out.join(file.name);
        if let Some(included) = self.files.sources.find(&path) {
            return Err(includes_its_model(included));
        }
        self.files.sources.add(&path, file.text.clone())?;
        self.add(&path)?;
        let module = |name: &String| {
            let found = self.inputs.program.top_module(name);
            found.ok_or_else(|| Diagnostic::error(format!("`{name}` was not generated")))
        };
        modules.iter().map(module).collect()
    }

    /// The asynchronous spec, unless the user has one.
    pub fn lifted_spec(
        &mut self,
        renderer: &Renderer,
        sync: &SyncProof,
    ) -> Result<Option<Generated>> {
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
    pub fn proof(&mut self, has_spec: bool) -> Result<Option<UserProof>> {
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

fn includes_its_model(model: FileId) -> Box<Diagnostic> {
    Diagnostic::error("the hosts include the model that is generated from them")
        .at(Span::new(model, 0, 0))
        .help("name the file that defines the hosts, not a spec, a proof or generated output")
}
