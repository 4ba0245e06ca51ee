//! Finds, runs and reads the verifier. It knows Dafny files, and nothing of protocols.

mod assumptions;
mod batch;
mod cache;
mod graph;
mod inhabited;
mod install;
mod log;
mod messages;
mod options;
mod process;
mod report;
mod seeds;
mod symbols;

use crate::diagnostic::Result;
use crate::syntax::{Files, FunctionSyntax};

use cache::Cache;
use graph::Graph;
pub use graph::Shard;
use install::Install;
pub use options::{Options, seed_options};
pub use report::{FileReport, Message, Report, Status, Stop, Symbol};
pub use seeds::{Brittle, brittle};
use std::path::{Path, PathBuf};
use std::time::Instant;

#[derive(Clone)]
pub struct Verifier {
    install: Install,
    cache: Cache,
    options: Options,
    /// The versions of Dafny and of its solver.
    versions: Vec<String>,
    /// A lower limit on resources than the usual one. What passes under it is cached as any other pass.
    lower_limit: Option<u64>,
    pub seed: Option<u32>,
    pub deadline: Option<Instant>,
}

/// Which files are checked, of the roots and all that they include.
#[derive(Clone, Copy)]
pub enum Scope {
    Everything,
    /// What the roots include is taken on trust.
    Roots,
    Shard(Shard),
}

pub enum Progress<'a> {
    Started { files: usize },
    Symbol { done: u64, total: u64, name: &'a str },
}

/// The largest sets of `roots` that Dafny can read together. There is one, unless files declare the
/// same name, as two versions of a proof do.
pub fn compatible_sets(files: &mut Files, roots: &[PathBuf]) -> Result<Vec<Vec<PathBuf>>> {
    let graph = Graph::load(files, roots, &[])?;
    let roots = graph.select(Scope::Roots);
    let with_the_rest = |mut batch: Vec<usize>| {
        batch.extend(Vec::from_iter(roots.iter().filter(|root| !batch.contains(root))));
        graph
            .batches(&batch)
            .swap_remove(0)
            .into_iter()
            .map(|unit| graph.units[unit].path.clone())
            .collect()
    };
    Ok(graph.batches(&roots).into_iter().map(with_the_rest).collect())
}

impl Verifier {
    /// `named` is the user's choice of program, if there is one.
    pub fn find(named: Option<&Path>, options: Options, use_cache: bool) -> Result<Self> {
        let cache = if use_cache { Cache::of_user() } else { Cache::default() };
        let install = Install::find(named, &cache)?;
        let mut versions = vec![install.version.clone()];
        if use_cache {
            versions.extend(install.solver_versions(options.solver()));
        }
        Ok(Self {
            install,
            cache,
            options,
            versions,
            lower_limit: None,
            seed: None,
            deadline: None,
        })
    }

    pub fn function_syntax(&self, files: &mut Files, roots: &[PathBuf]) -> Result<FunctionSyntax> {
        self.options.function_syntax(files, roots)
    }

    /// The same, but with a lower limit on the resources of each proof, unless a project has its own.
    pub fn limited_to(&self, units: u64) -> Self {
        let units = if self.install.features.counts_in_thousands { units / 1000 } else { units };
        Self { lower_limit: Some(units), ..self.clone() }
    }

    /// The same, but for one declaration alone. `None` if this Dafny cannot be told that, or already is.
    pub fn only(&self, symbol: &str) -> Option<Self> {
        let options = self.options.with(format!("--filter-symbol={symbol}"));
        (self.install.features.has_json_log && !self.options.may_skip())
            .then(|| Self { options, ..self.clone() })
    }

    pub fn solvers(&self) -> Vec<PathBuf> {
        self.install.solvers()
    }

    pub fn version(&self) -> &str {
        &self.install.version
    }

    /// `files` must hold no text that differs from the disk, which is what Dafny reads.
    pub fn verify(
        &self,
        files: &mut Files,
        roots: &[PathBuf],
        scope: Scope,
        progress: &mut dyn FnMut(Progress),
    ) -> Result<Report> {
        let graph = Graph::load(files, roots, &self.options.files)?;
        let own = Self { options: self.options.for_files(files, &graph)?, ..self.clone() };
        own.verify_graph(files, &graph, scope, progress)
    }

    fn verify_graph(
        &self,
        files: &Files,
        graph: &Graph,
        scope: Scope,
        progress: &mut dyn FnMut(Progress),
    ) -> Result<Report> {
        let chosen = graph.select(scope);
        let mut arguments = self.options.arguments(&self.install, self.seed);
        let settings =
            cache::digest(self.versions.iter().chain(&self.options.fingerprint(&arguments)));
        let limit = arguments.iter_mut().find(|own| own.starts_with("--resource-limit="));
        if let Some((limit, units)) = limit.zip(self.lower_limit) {
            *limit = format!("--resource-limit={units}");
        }
        let assumptions = assumptions::find(&files.sources, graph, &chosen)?;
        let mut report = Report { assumptions, ..Report::default() };
        let key = |unit| graph.key(unit, &settings);
        let mut pending = Vec::new();
        for &unit in &chosen {
            match self.cache.get(&key(unit)) {
                Some(pass) => report.files.push(FileReport::cached(&graph.units[unit], pass)),
                None => pending.push(unit),
            }
        }
        for units in graph.batches(&pending) {
            let batch = batch::Batch { sources: &files.sources, graph, units: &units };
            if report.stop.is_some() {
                report.files.extend(batch.unchecked());
                continue;
            }
            progress(Progress::Started { files: units.len() });
            let checked = batch.check(self, &arguments, &report.assumptions, progress)?;
            // What Dafny read of a file that was saved meanwhile is not what the key describes.
            let edited = graph.edited_since(&files.sources);
            for (&unit, file) in units.iter().zip(&checked.files) {
                if let Some(pass) = file.pass()
                    && graph.closure(unit).is_disjoint(&edited)
                {
                    self.cache.put(&key(unit), &pass);
                }
            }
            report.files.extend(checked.files);
            report.messages.extend(checked.messages);
            report.stop = checked.stop;
        }
        if !pending.is_empty() {
            self.cache.prune();
        }
        report.files.sort_by(|a, b| a.path.cmp(&b.path));
        Ok(report)
    }
}
