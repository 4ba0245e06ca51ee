//! One call of the verifier: takes what it can from the cache, has Dafny check the rest, and stores that.

use super::assumptions::{self, Assumption};
use super::batch::{Batch, Checked};
use super::dependencies::{Dependencies, Detail};
use super::excerpt::Excerpt;
use super::graph::Graph;
use super::report::Pass;
use super::reuse::Reuse;
use super::{FileReport, Progress, Report, Scope, Status, Stop, Verifier, cache};
use crate::base::diagnostic::Result;
use crate::dafny::tuning::LEAST_DECLARATIONS_FOR_WARMING;
use crate::lang::source::Sources;

/// Raise it when keys come to cover more, so that no pass under an older key is trusted.
const KEY_VERSION: &str = "2";

pub struct Session<'a> {
    verifier: &'a Verifier,
    sources: &'a Sources,
    graph: &'a Graph,
    chosen: Vec<usize>,
    arguments: Vec<String>,
    /// The digest of the versions and the options.
    settings: String,
    assumptions: Vec<Assumption>,
}

type Listener<'l> = &'l mut dyn FnMut(Progress);

impl<'a> Session<'a> {
    pub fn new(
        verifier: &'a Verifier,
        sources: &'a Sources,
        graph: &'a Graph,
        scope: Scope,
    ) -> Result<Self> {
        let Verifier { options, install, versions, .. } = verifier;
        let chosen = graph.select(scope);
        let mut arguments = options.arguments(install, verifier.seed);
        let fingerprint = options.fingerprint(&arguments);
        let settings = versions.iter().chain(&fingerprint).map(String::as_str);
        let settings = cache::digest(settings.chain([KEY_VERSION]));
        let limit = arguments.iter_mut().find(|argument| argument.starts_with("--resource-limit="));
        if let Some((limit, units)) = limit.zip(verifier.lower_limit) {
            *limit = format!("--resource-limit={units}");
        }
        let libraries = graph.libraries().filter(|_| !matches!(scope, Scope::Roots));
        let assumptions = assumptions::find(
            sources,
            graph,
            &Vec::from_iter(libraries.chain(chosen.iter().copied())),
        )?;
        Ok(Self { verifier, sources, graph, chosen, arguments, settings, assumptions })
    }

    pub fn verify(self, progress: Listener) -> Result<Report> {
        let (cache, graph) = (&self.verifier.cache, self.graph);
        let (mut report, mut changed) = (Report::default(), Vec::new());
        for &unit in &self.chosen {
            match cache.get(&graph.key(unit, &self.settings)) {
                Some(pass) => report.files.push(FileReport::cached(&graph.units[unit], &pass)),
                None => changed.push(unit),
            }
        }
        let (reuse, mut pending) = (self.reuse(&changed)?, Vec::new());
        for &unit in &changed {
            match reuse.as_ref().and_then(|reuse| reuse.whole(unit)) {
                Some(file) => {
                    self.store_file(unit, &file);
                    report.files.push(file);
                }
                None => pending.push(unit),
            }
        }
        for units in graph.batches(&pending) {
            if report.stop.is_some() {
                report.files.extend(self.batch(&units, None).unchecked());
                continue;
            }
            let checked = self.check(&units, reuse.as_ref(), progress)?;
            report.files.extend(checked.files);
            report.messages.extend(checked.messages);
            report.stop = checked.stop;
        }
        if !changed.is_empty() {
            cache.prune();
        }
        report.files.sort_by(|a, b| a.path.cmp(&b.path));
        Ok(Report { assumptions: self.assumptions, ..report })
    }

    /// The result of one declaration of the root. `None` if it cannot be checked alone.
    pub fn verify_alone(self, name: &str, progress: Listener) -> Option<Report> {
        let (units, reuse) = (&self.chosen[..], self.reuse(&self.chosen).ok()??);
        let left = [reuse.alone(*units.first()?, name)?];
        progress(Progress::Started { files: units.len() });
        let checked = self.in_excerpt(units, &reuse, &left, progress).ok()??;
        if checked.is_accounted_for {
            reuse.store(units[0], &checked.report.files[0], Some(&left));
        }
        Some(checked.report)
    }

    /// See [`Verifier::store_uninterpreted_passes`]. A declaration is skipped if `needs_bodies` holds of its name,
    /// or if it has failed this way before.
    pub fn store_uninterpreted_passes(self, needs_bodies: &dyn Fn(&str) -> bool) -> Option<()> {
        let (cache, units) = (&self.verifier.cache, &self.chosen[..]);
        let mut reuse = self.reuse(units).ok()??;
        reuse.detail = Detail::Uninterpreted;
        let name = |node: usize| &reuse.dependencies.nodes[node].declaration.declared.decl.name;
        let mut untried = reuse.seeing_uninterpreted(units);
        untried.retain(|(node, _)| !needs_bodies(&name(*node).text));
        if untried.len() < LEAST_DECLARATIONS_FOR_WARMING {
            return None;
        }
        let tried = |key: &str| cache::digest(["tried", key]);
        untried.retain(|(_, key)| cache.get::<Pass>(key).is_none());
        untried.retain(|(_, key)| cache.get::<()>(&tried(key)).is_none());
        if untried.is_empty() {
            return Some(());
        }
        let left = Vec::from_iter(untried.iter().map(|(node, _)| *node));
        let checked = self.in_excerpt(units, &reuse, &left, &mut |_| {}).ok()?;
        let checked = checked.filter(|batch| batch.is_accounted_for)?;
        for (&unit, file) in units.iter().zip(&checked.report.files) {
            reuse.store(unit, file, Some(&left));
        }
        untried.retain(|(_, key)| cache.get::<Pass>(key).is_none());
        for &(node, key) in &untried {
            log::debug!("no pass without bodies for {}", name(node).text);
            cache.put(&tried(key), &());
        }
        Some(())
    }

    fn reuse(&self, units: &[usize]) -> Result<Option<Reuse<'_>>> {
        let Verifier { cache, options, uninterpreted, .. } = self.verifier;
        let has_focus = self.assumptions.iter().any(|found| found.kind == assumptions::Kind::Only);
        if units.is_empty() || !cache.is_used() || !options.allow_excerpts() || has_focus {
            return Ok(None);
        }
        let graph = self.graph;
        let dependencies = Dependencies::new(self.sources, graph, units, uninterpreted)?;
        Ok(Some(Reuse::look_up(
            cache,
            graph,
            &self.assumptions,
            dependencies,
            units,
            &self.settings,
        )))
    }

    fn batch<'b>(&'b self, units: &'b [usize], excerpt: Option<&'b Excerpt>) -> Batch<'b> {
        Batch { sources: self.sources, graph: self.graph, units, excerpt }
    }

    fn check(&self, units: &[usize], reuse: Option<&Reuse>, progress: Listener) -> Result<Report> {
        progress(Progress::Started { files: units.len() });
        let included = Vec::from_iter(
            self.graph.program(units).into_iter().filter(|unit| !units.contains(unit)),
        );
        let has_passed = |&unit: &usize| {
            self.verifier.cache.get::<Pass>(&self.graph.key(unit, &self.settings)).is_some()
        };
        let includes_passed = !included.is_empty() && included.iter().all(has_passed);
        let mut left = reuse.and_then(|reuse| reuse.left(units, includes_passed));
        let in_excerpt = match reuse.zip(left.as_ref()) {
            Some((reuse, left)) => self.in_excerpt(units, reuse, left, progress)?,
            None => None,
        };
        left = left.filter(|_| in_excerpt.is_some());
        let batch = self.batch(units, None);
        let Checked { mut report, is_accounted_for } = match in_excerpt {
            Some(checked) => checked,
            None => batch.check(self.verifier, &self.arguments, progress)?,
        };
        if report.stop.is_none() {
            batch.mark_partial(&mut report, self.verifier.options.may_skip(), &self.assumptions);
        }
        // What Dafny read of a file that was saved meanwhile is not what the key describes.
        let edited = self.graph.edited_since(self.sources);
        for (&unit, file) in units.iter().zip(&report.files) {
            if self.graph.closure(unit).is_disjoint(&edited) {
                self.store_file(unit, file);
                if let Some(reuse) =
                    reuse.filter(|_| is_accounted_for && file.status != Status::Partial)
                {
                    reuse.store(unit, file, left.as_deref());
                }
            }
        }
        Ok(report)
    }

    /// `None` if anything but a proof went wrong. The files themselves then show whether our cuts were the cause.
    fn in_excerpt(
        &self,
        units: &[usize],
        reuse: &Reuse,
        left: &[usize],
        progress: Listener,
    ) -> Result<Option<Checked>> {
        let Reuse { dependencies, detail, .. } = reuse;
        let excerpt = Excerpt::write(self.sources, self.graph, dependencies, units, left, *detail);
        let Some(excerpt) = excerpt else { return Ok(None) };
        let batch = self.batch(units, Some(&excerpt));
        let mut checked = batch.check(self.verifier, &self.arguments, progress)?;
        let files = &mut checked.report.files;
        if matches!(checked.report.stop, Some(Stop::Interrupted | Stop::TimedOut)) {
            return Ok(Some(checked));
        }
        let is_missing = |file: &FileReport| left.iter().any(|&node| reuse.is_missing(node, file));
        if !checked.is_accounted_for || files.iter().any(is_missing) {
            log::debug!("an excerpt did not serve: {:?}", checked.report.messages);
            return Ok(None);
        }
        units.iter().zip(files).for_each(|(&unit, file)| reuse.complete(unit, file, left));
        Ok(Some(checked))
    }

    fn store_file(&self, unit: usize, file: &FileReport) {
        if let Some(pass) = file.pass() {
            self.verifier.cache.put(&self.graph.key(unit, &self.settings), &pass);
        }
    }
}
