//! Warms the cache with a second Dafny during a long check, since one Dafny leaves cores idle. It checks the
//! closing theorem, and the generated lemmas that hold whatever the steps do.

use super::check::write_scratch;
use super::closing::Closing;
use super::theorem::Written;
use super::{Check, Event, Verdict, theorem};
use crate::base::diagnostic::Result;
use crate::codegen::emit;
use crate::commands::project::Project;
use crate::commands::verdict::tuning::{LEAST_FILES_FOR_WARMING, WARMING_RESOURCE_LIMIT};
use crate::dafny::{Progress, Report, Scope, Status, Verifier};
use crate::lang::resolve::{FunctionId, Op};
use crate::lang::source::paths;
use crate::lang::syntax::Files;
use crate::model::protocol::Group;
use indexmap::IndexSet;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering;

/// A copy of `verifier` that may leave the hosts' steps uninterpreted.
pub fn with_uninterpreted_steps(verifier: &Verifier, project: &Project) -> Verifier {
    let program = &project.program;
    let steps = |group: &Group| {
        let dispatch = group.taken.iter().chain([&group.host.next]);
        let dispatch = Vec::from_iter(dispatch.map(|call| &call.op));
        // Generated lemmas reveal an opaque step, which Dafny refuses if it has no body.
        let is_step = |&id: &FunctionId| {
            let states = program[id].params.iter().filter(|param| param.ty == group.host.before.ty);
            states.count() > 1 && !program[id].is_opaque && !dispatch.contains(&&Op::Call(id))
        };
        Vec::from_iter(program.reachable([&group.host.next]).into_iter().filter(is_step))
    };
    let name = |id: FunctionId| {
        format!("{}.{}", program.module_path(program[id].module), program[id].name)
    };
    let mut with_steps = verifier.clone();
    with_steps.uninterpreted = project.protocol.groups.iter().flat_map(steps).map(name).collect();
    with_steps
}

impl Check<'_> {
    /// Checks `roots`. The second Dafny is waited for only if they pass, since only then is the theorem needed.
    pub(super) fn run_and_warm_cache(
        &mut self,
        files: &mut Files,
        project: &Project,
        roots: &[PathBuf],
        proofs: &[PathBuf],
    ) -> Result<Report> {
        let mut background = self.verifier.clone();
        background.is_cancelled = Arc::default();
        let is_wanted = self.verifier.uses_cache() && self.part().is_none();
        let mut background_files = is_wanted.then(|| files.clone());
        let title = paths::display(&project.location.source);
        let report = std::thread::scope(|threads| {
            let report = self.verifier.verify(files, roots, self.scope, &mut |step| {
                if matches!(step, Progress::Started { files: LEAST_FILES_FOR_WARMING.. })
                    && let Some(files) = background_files.take()
                {
                    let background = &background;
                    let work = move || drop(warm_cache(background, files, project, proofs));
                    let thread =
                        std::thread::Builder::new().stack_size(crate::base::cores::STACK_BYTES);
                    let _ = thread.spawn_scoped(threads, work);
                }
                (self.listener)(Event::Dafny(&title, step));
            });
            let has_passed =
                |report: &Report| report.stop.is_none() && report.status() == Status::Verified;
            background.is_cancelled.store(!report.as_ref().is_ok_and(has_passed), Ordering::SeqCst);
            report
        });
        (self.listener)(Event::DafnyEnded);
        report
    }
}

pub(super) fn first_theorem(
    verifier: &Verifier,
    files: &mut Files,
    project: &Project,
    proofs: &[PathBuf],
) -> Option<Written> {
    let check = &mut Check {
        verifier,
        scope: Scope::Roots,
        seeds: 0,
        allows_unproved: false,
        denies_warnings: false,
        listener: &mut |_| {},
    };
    Closing { check, files, project, verdict: &mut Verdict::default() }
        .first_attempt(proofs)
        .ok()?
}

fn warm_cache(
    verifier: &Verifier,
    mut files: Files,
    project: &Project,
    proofs: &[PathBuf],
) -> Result<()> {
    let files = &mut files;
    // The proofs may not be readable yet, and the generated lemmas are worth checking even then.
    let written = first_theorem(verifier, files, project, proofs);
    let scratch =
        written.as_ref().map(|written| write_scratch(theorem::FILE, &written.text)).transpose()?;
    let theorem = Vec::from_iter(scratch.iter().map(|(_, path)| path.clone()));
    // The model is listed apart, since it is not among the generated files if the user wrote it.
    let names = project.generated.iter().map(|file| file.name).chain([emit::MODEL]);
    let paths = IndexSet::<_>::from_iter(names.map(|name| project.location.out.join(name)));
    let roots =
        Vec::from_iter(paths.into_iter().filter(|path| path.exists()).chain(theorem.clone()));
    let needs_steps = |name: &str| {
        let mut conditions = written.iter().flat_map(|written| &written.conditions);
        project.catalogue.needs_steps(name) || conditions.any(|condition| condition == name)
    };
    let limited = verifier.limited_to(WARMING_RESOURCE_LIMIT);
    if limited.store_uninterpreted_passes(files, &roots, &needs_steps)? && !theorem.is_empty() {
        verifier.verify(files, &theorem, Scope::Roots, &mut |_| {})?;
    }
    Ok(())
}
