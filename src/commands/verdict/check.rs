//! Regenerates a protocol, has Dafny check its files, and closes the proof.

use super::cache_warming;
use super::closing::Closing;
use super::{Aim, Kind, Problem, SystemDescription, Verdict, blame, left_out, problems, vacuity};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::codegen::emit;
use crate::codegen::output::{Entry, Marker, Plan};
use crate::commands::account::{Model, Purpose, Survey};
use crate::commands::project::{Asked, Location, Project, Query, UserSystem};
use crate::dafny::{self, Progress, Report, Scope, Shard, Verifier};
use crate::lang::source::{Sources, paths};
use crate::lang::syntax::Files;
use anyhow::Context;
use std::path::{Path, PathBuf};

pub struct Check<'a> {
    pub verifier: &'a Verifier,
    pub scope: Scope,
    /// Under how many random seeds to check again.
    pub seeds: u32,
    pub allows_unproved: bool,
    pub denies_warnings: bool,
    pub listener: &'a mut dyn FnMut(Event),
}

pub enum Event<'a> {
    Wrote(&'a Plan),
    /// Dafny is at work on what the text names.
    Dafny(&'a str, Progress<'a>),
    DafnyEnded,
}

impl Check<'_> {
    /// Checks the source and every Dafny file of the output folder.
    pub fn protocol(&mut self, files: &mut Files, location: &Location, asked: &Asked) -> Verdict {
        let mut verdict = Verdict { denies_warnings: self.denies_warnings, ..Verdict::default() };
        if let Err(error) = self.regenerate_and_check(files, location, asked, &mut verdict) {
            verdict.problems.push(Problem::new(Kind::Error, *error));
        }
        verdict
    }

    /// What is wrong with one declaration of `file`, once the generated files are up to date. Whatever
    /// else goes wrong is left for a whole check to report.
    pub fn one_declaration(
        &mut self,
        files: &mut Files,
        location: &Location,
        file: &Path,
        symbol: &str,
    ) -> Vec<Problem> {
        let mut check = || {
            if !Marker::all_in(&location.out).is_empty() {
                let project = Project::load(files, location)
                    .ok()
                    .filter(|project| !project.has_findings())?;
                self.regenerate(files, &project).ok()?;
            }
            let mut progress = |step: Progress| (self.listener)(Event::Dafny(symbol, step));
            let report = self.verifier.verify_alone(files, file, symbol, &mut progress);
            (self.listener)(Event::DafnyEnded);
            report.filter(|report| {
                report.stop.is_none()
                    && report.symbols().any(|result| result.name == symbol && result.has_failed())
            })
        };
        let mut problems = check().map_or(Vec::new(), |report| Problem::all_of(files, &report));
        problems.retain(|problem| matches!(problem.kind, Kind::Wrong | Kind::OutOfResources));
        problems
    }

    /// Checks one proof and all that it includes. The project's files must be up to date.
    pub fn proof(
        &mut self,
        files: &mut Files,
        project: &Project,
        proof: PathBuf,
        verdict: &mut Verdict,
    ) -> Result<()> {
        let (roots, name) = ([proof], paths::display(&project.location.source));
        let report = self.run(files, &roots, self.scope, None, &name)?;
        self.conclude(files, project, &roots, &roots, report, verdict)
    }

    pub fn regenerate(&mut self, files: &Files, project: &Project) -> Result<()> {
        let plan = Plan::new(&project.location.out, &project.generated)?;
        plan.apply()?;
        (self.listener)(Event::Wrote(&plan));
        refuse_outdated(&files.sources, &plan)
    }

    /// Carries out `plan`, and reads again what it changed, since Dafny will see the new text.
    pub fn write(&mut self, files: &mut Files, plan: &Plan) -> Result<()> {
        plan.apply()?;
        (self.listener)(Event::Wrote(plan));
        for entry in plan.changes().filter(|entry| entry.path.exists()) {
            if files
                .sources
                .find(&entry.path)
                .is_some_and(|id| files.sources.file(id).text != entry.wanted)
            {
                files.sources.read(&entry.path)?;
            }
        }
        Ok(())
    }

    /// Starts the verdict with what is known before Dafny runs.
    pub fn open(&self, files: &Files, project: &Project) -> Verdict {
        let mut problems = problems::of_project(files, project);
        if !project.has_findings() {
            let Project { program, protocol, .. } = project;
            let places = [program[protocol.model.module].span, protocol.groups[0].host.next.span];
            problems.extend(vacuity::problem(
                files,
                self.verifier,
                Query::default().system(project),
                places,
            ));
        }
        let aim = Aim {
            property: super::closing::property_name(&project.program),
            system: describe(project),
            theorem: None,
            part: self.part(),
        };
        self.opening(problems, aim)
    }

    pub(super) fn part(&self) -> Option<Shard> {
        match self.scope {
            Scope::Shard(part) if part.count > 1 => Some(part),
            _ => None,
        }
    }

    pub(super) fn opening(&self, problems: Vec<Problem>, aim: Aim) -> Verdict {
        Verdict {
            problems,
            aim: Some(aim),
            denies_warnings: self.denies_warnings,
            ..Verdict::default()
        }
    }

    pub(super) fn unproved(&self, finding: Diagnostic) -> Problem {
        let problem = Problem::new(Kind::Unproved, finding);
        if self.allows_unproved { problem.allowed() } else { problem }
    }

    fn regenerate_and_check(
        &mut self,
        files: &mut Files,
        location: &Location,
        asked: &Asked,
        verdict: &mut Verdict,
    ) -> Result<()> {
        if let Some(orphaned) = location.orphaned() {
            verdict.problems.push(Problem::new(Kind::Stale, *orphaned));
            return Ok(());
        }
        let plain = Query::default();
        if let Some(mut user_system) = UserSystem::find(files, location, asked)? {
            let query = Query::of_user_system(files, &mut user_system, asked)?;
            *verdict = self.open_user_system(files, &user_system);
            if Marker::all_in(&location.out)
                .iter()
                .any(|(_, marker)| marker.source_from(&location.out) == location.source)
            {
                let project = Project::load(files, location)?;
                verdict.problems.extend(
                    problems::of_project(files, &project)
                        .into_iter()
                        .filter(|_| project.has_findings()),
                );
                if project.has_findings() {
                    return Ok(());
                }
                self.regenerate(files, &project)?;
            }
            let roots = user_system.proofs(files);
            let survey = Survey::new(
                files,
                Model::User(&user_system),
                (&plain, asked),
                &Purpose::Proof { checks: roots.clone() },
            )?;
            verdict.add_claims(survey.claims());
            self.proof_of_user_system(files, &user_system, &roots, verdict)?;
            if verdict.has_failed_in(|_| true) {
                verdict.look_for_cause(
                    &files.sources,
                    query.user_system(&user_system),
                    self.verifier.deadline,
                );
                if verdict.violation().is_none() {
                    // A proof that the search cannot read has only Dafny's errors.
                    _ = self.diagnose(files, &user_system, &roots, verdict);
                }
            }
            self.account(survey, verdict);
            return Ok(());
        }
        asked.refuse_invariants()?;
        let mut project = Project::load(files, location)?;
        *verdict = self.open(files, &project);
        if project.has_findings() {
            return Ok(());
        }
        self.regenerate(files, &project)?;
        let proofs = paths::dafny_files_in(&location.out)
            .with_context(|| format!("cannot list {}", paths::display(&location.out)))?;
        let verifier = &cache_warming::with_uninterpreted_steps(self.verifier, &project);
        let mut check = Check { verifier, listener: self.listener, ..*self };
        let roots = [std::slice::from_ref(&location.source), &proofs].concat();
        let report = check.run_and_warm_cache(files, &project, &roots, &proofs)?;
        let purpose = &Purpose::Proof { checks: proofs.clone() };
        let mut survey = Survey::new(files, Model::Hosts(&project), (&plain, asked), purpose)?;
        verdict.add_claims(survey.claims());
        check.conclude(files, &project, &roots, &proofs, report, verdict)?;
        // A regular invariant that fails has its cause in a step or a label, which is already shown.
        let is_regular =
            |path: &Path| project.generated.iter().any(|file| location.out.join(file.name) == path);
        if verdict.has_failed_in(|path| !is_regular(path)) {
            // A query adds files to the project, which the survey has borrowed.
            drop(survey);
            if let Ok(query) = Query::read(files, &mut project, asked) {
                verdict.look_for_cause(
                    &files.sources,
                    query.system(&project),
                    self.verifier.deadline,
                );
            }
            survey = Survey::new(files, Model::Hosts(&project), (&plain, asked), purpose)?;
        }
        self.account(survey, verdict);
        Ok(())
    }

    /// Only `proofs` are searched for lemmas, since a synchronous source is about another system.
    fn conclude(
        &mut self,
        files: &mut Files,
        project: &Project,
        roots: &[PathBuf],
        proofs: &[PathBuf],
        mut report: Report,
        verdict: &mut Verdict,
    ) -> Result<()> {
        let name = paths::display(&project.location.source);
        let blame = blame::trace(self, files, project, &mut report);
        self.record(files, roots, &name, report, blame, verdict)?;
        let checked =
            [roots, &paths::dafny_files_in(&project.location.out).unwrap_or_default()].concat();
        let left_out = left_out::left_out_files(files, project, &checked);
        verdict
            .problems
            .extend(left_out.iter().map(|file| problems::of_left_out(files, project, file)));
        Closing { check: self, files, project, verdict }.close(proofs, &left_out)
    }

    /// Checks `roots` again under the other seeds, and puts all that Dafny said into `verdict`.
    pub(super) fn record(
        &mut self,
        files: &mut Files,
        roots: &[PathBuf],
        name: &str,
        mut report: Report,
        blame: blame::Blame,
        verdict: &mut Verdict,
    ) -> Result<()> {
        let mut seeded = Vec::new();
        for seed in 1..=self.seeds {
            if report.stop.is_none() {
                let mut run = self.run(
                    files,
                    roots,
                    self.scope,
                    Some(seed),
                    &format!("{name}, seed {seed}"),
                )?;
                report.stop = run.stop.take();
                seeded.push(run);
            }
        }
        verdict.brittle = dafny::brittle(std::iter::once(&report).chain(&seeded));
        verdict.problems.extend(problems::of_report(files, &report, blame));
        verdict.problems.extend(verdict.brittle.iter().map(problems::of_brittle));
        verdict.report = Some(report);
        Ok(())
    }

    pub fn run(
        &mut self,
        files: &mut Files,
        roots: &[PathBuf],
        scope: Scope,
        seed: Option<u32>,
        title: &str,
    ) -> Result<Report> {
        let mut verifier = self.verifier.clone();
        verifier.seed = seed;
        let report = verifier
            .verify(files, roots, scope, &mut |step| (self.listener)(Event::Dafny(title, step)));
        (self.listener)(Event::DafnyEnded);
        report
    }

    /// Checks a file of ours that is not kept. What it includes is taken on trust.
    pub(super) fn run_scratch(
        &mut self,
        files: &mut Files,
        name: &str,
        text: &str,
        title: &str,
    ) -> Result<Report> {
        let (_folder, path) = write_scratch(name, text)?;
        self.run(files, &[path], Scope::Roots, None, title)
    }
}

/// The file lasts as long as its folder.
pub(super) fn write_scratch(name: &str, text: &str) -> Result<(tempfile::TempDir, PathBuf)> {
    let folder = tempfile::Builder::new()
        .prefix("basilisk-")
        .tempdir()
        .context("cannot make a temporary folder")?;
    let path = folder.path().join(name);
    std::fs::write(&path, text).with_context(|| format!("cannot write {}", path.display()))?;
    Ok((folder, path))
}

fn describe(project: &Project) -> SystemDescription {
    let Project { program, protocol, .. } = project;
    let takes = |group: &crate::model::protocol::Group, name: &str| {
        let functions = ["GroupWF", "GroupInit", "Init"]
            .map(|function| program.function_in(group.host.module, function));
        functions
            .into_iter()
            .flatten()
            .any(|id| program[id].params.iter().any(|param| &*param.name == name))
    };
    let constants =
        program.type_in(protocol.model.module, "Constants").filter(|_| project.has_generated_model);
    let names = constants
        .into_iter()
        .flat_map(|ty| program.fields(&ty, 0))
        .map(|field| field.name.to_string());
    SystemDescription {
        module: program.module_path(protocol.model.module),
        path: paths::display(&project.location.out.join(emit::MODEL)),
        generated: project.has_generated_model,
        user_system: None,
        hosts: protocol.groups.iter().map(|group| program.module_path(group.host.module)).collect(),
        shared_constants: names
            .filter(|name| protocol.groups.iter().filter(|g| takes(g, name)).count() > 1)
            .collect(),
    }
}

/// A spec may include generated invariants, which were then read before they were rewritten. The
/// cache would answer for the old text.
fn refuse_outdated(sources: &Sources, plan: &Plan) -> Result<()> {
    let is_outdated = |entry: &&Entry| {
        sources.find(&entry.path).is_some_and(|id| sources.file(id).text != entry.wanted)
    };
    match plan.changes().find(is_outdated) {
        None => Ok(()),
        Some(entry) => Err(Diagnostic::error(format!(
            "{} is an input of its own generation, and has changed",
            paths::display(&entry.path)
        ))
        .help("run again, and let the spec and the hints include only the model")),
    }
}
