//! Traces the failure of generated lemmas to the user's steps and labels.

use super::Check;
use crate::base::diagnostic::Diagnostic;
use crate::codegen::emit::FaultChecks;
use crate::commands::project::Project;
use crate::dafny::{Report, Status, Stop};
use crate::lang::syntax::Files;

#[derive(Default)]
pub struct Blame {
    pub causes: Vec<Diagnostic>,
    /// The qualified names of the failed lemmas that the causes account for.
    pub explained: Vec<String>,
}

/// If the checks themselves cannot be checked, Dafny's own messages are left to stand.
pub fn trace(
    check: &mut Check,
    files: &mut Files,
    project: &Project,
    report: &mut Report,
) -> Blame {
    if report.stop.is_some() {
        return Blame::default();
    }
    localise(check, files, project, report).unwrap_or_default()
}

fn localise(
    check: &mut Check,
    files: &mut Files,
    project: &Project,
    report: &mut Report,
) -> Option<Blame> {
    let generated = report.files.iter().filter(|file| {
        project.generated.iter().any(|ours| project.location.out.join(ours.name) == file.path)
    });
    let failed: Vec<_> = generated.flat_map(|f| &f.symbols).filter(|s| s.has_failed()).collect();
    let obligation = |name: &str| project.catalogue.obligations.get(name).copied();
    let unmet = failed.iter().filter_map(|symbol| obligation(symbol.bare_name())).collect();
    let FaultChecks { text, mut checks } = project.fault_checks(&unmet).ok()??;
    let checked = check.run_scratch(files, "checks.dfy", &text, "looking for the cause").ok()?;

    let is_wrong = |name: &str| {
        checked.symbols().any(|lemma| lemma.bare_name() == name && lemma.status == Status::Wrong)
    };
    checks.retain(|check| is_wrong(&check.lemma));
    let explained = failed.iter().filter(|symbol| {
        checks.iter().any(|check| Some(check.obligation) == obligation(symbol.bare_name()))
    });
    let explained = explained.map(|symbol| symbol.name.clone()).collect();
    report.stop = checked.stop.filter(|stop| matches!(stop, Stop::Interrupted | Stop::TimedOut));
    Some(Blame { causes: checks.into_iter().map(|check| check.fault).collect(), explained })
}
