//! Traces the failure of generated lemmas to the user's steps and labels.

use super::Check;
use crate::dafny::{Report, Status, Stop};
use crate::diagnostic::Diagnostic;
use crate::project::Project;
use crate::syntax::Files;

#[derive(Default)]
pub struct Blame {
    pub causes: Vec<Diagnostic>,
    /// The qualified names of the failed lemmas that the causes account for.
    pub explained: Vec<String>,
}

/// If the probes themselves cannot be checked, Dafny's own messages are left to stand.
pub fn trace(
    check: &mut Check,
    files: &mut Files,
    project: &Project,
    report: &mut Report,
) -> Blame {
    if report.stop.is_some() {
        return Blame::default();
    }
    probe(check, files, project, report).unwrap_or_default()
}

fn probe(
    check: &mut Check,
    files: &mut Files,
    project: &Project,
    report: &mut Report,
) -> Option<Blame> {
    let generated = report.files.iter().filter(|file| {
        project.generated.iter().any(|ours| project.location.out.join(ours.name) == file.path)
    });
    let failed: Vec<_> = generated.flat_map(|f| &f.symbols).filter(|s| s.has_failed()).collect();
    let names: Vec<_> = failed.iter().map(|symbol| symbol.bare_name()).collect();
    if names.is_empty() {
        return None;
    }
    let probes = project.probes(&names).ok()??;
    let probed =
        check.run_scratch(files, "probes.dfy", &probes.text, "looking for the cause").ok()?;

    let is_wrong = |name: &str| {
        probed.symbols().any(|probe| probe.bare_name() == name && probe.status == Status::Wrong)
    };
    let blamed = probes.blame.into_iter().filter(|(name, _)| is_wrong(name));
    let causes: Vec<_> = blamed.map(|(_, cause)| cause).collect();
    let is_cause = |(_, suspect): &(String, Diagnostic)| {
        causes.iter().any(|c| c.message == suspect.message && c.labels == suspect.labels)
    };
    let explained = failed.iter().filter(|symbol| {
        let own = project.probes(&[symbol.bare_name()]).ok().flatten();
        own.is_some_and(|own| own.blame.iter().any(is_cause))
    });
    let explained = explained.map(|symbol| symbol.name.clone()).collect();
    report.stop = probed.stop.filter(|stop| matches!(stop, Stop::Interrupted | Stop::TimedOut));
    Some(Blame { causes, explained })
}
