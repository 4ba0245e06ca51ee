//! Has a second Dafny check what the last check of `prove` will need, while a core is idle. That check then finds all in the
//! cache. Nothing here decides a verdict.

use super::cache_warming::first_theorem;
use super::check::write_scratch;
use super::theorem;
use super::tuning::THEOREM_BYTES;
use crate::base::cores::{self, side_by_side};
use crate::base::diagnostic::Result;
use crate::codegen::emit;
use crate::commands::project::Project;
use crate::dafny::{Report, Scope, Status, Stop, Verifier};
use crate::lang::syntax::Files;
use itertools::Itertools;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

pub struct LookAhead<'l> {
    verifier: &'l Verifier,
    files: Files,
    project: &'l Project,
    /// Held while the model is being checked.
    is_busy: Mutex<()>,
}

impl<'l> LookAhead<'l> {
    pub fn new(verifier: &'l Verifier, files: &Files, project: &'l Project) -> Self {
        Self { verifier, files: files.clone(), project, is_busy: Mutex::default() }
    }

    /// Checks the model, which any proof includes.
    pub fn check_model(&self) {
        let (_turn, out) = (self.is_busy.lock(), &self.project.location.out);
        let root = out.join(if out.join(emit::SPEC).exists() { emit::SPEC } else { emit::MODEL });
        _ = self.verifier.verify(&mut self.files.clone(), &[root], Scope::Everything, &mut |_| {});
    }

    /// Has `check` verify a draft, together with its closing theorem, which spares Dafny reading the draft twice. Meanwhile a
    /// second Dafny checks what the draft includes. That one stops if the draft fails.
    pub fn beside_draft(
        &self,
        draft: &Path,
        check: &mut dyn FnMut(&[PathBuf]) -> Result<Report>,
    ) -> Result<Report> {
        let is_needless = Arc::new(AtomicBool::new(cores::available() == 1));
        let check = || {
            let theorem = self.theorem(&mut self.files.clone(), draft)?;
            let roots = Vec::from_iter(
                [draft.into()].into_iter().chain(theorem.iter().map(|(_, path)| path.clone())),
            );
            let report = check(&roots).and_then(|report| match report.stop {
                None => Ok(report.of_file(draft)),
                Some(Stop::Rejected(_)) => check(&roots[..1]),
                Some(_) => Ok(report),
            });
            let has_passed = report
                .as_ref()
                .is_ok_and(|report| report.stop.is_none() && report.status() == Status::Verified);
            is_needless.fetch_or(!has_passed, Ordering::SeqCst);
            report
        };
        let rest = || {
            let _turn = self.is_busy.lock();
            if !is_needless.load(Ordering::SeqCst) {
                _ = self.check_part(
                    &self.verifier.cancelled_by(is_needless.clone()),
                    draft,
                    [true; 2],
                );
            }
        };
        side_by_side(check, rest).0
    }

    /// Checks what `proof` includes and its closing theorem. One Dafny seldom keeps two cores busy, so two share them.
    pub fn check_in_halves(&self, proof: &Path) {
        let half = |halves| _ = self.check_part(self.verifier, proof, halves);
        if cores::available() > 1 {
            side_by_side(|| half([true, false]), || half([false, true]));
        }
    }

    /// Deals the included files out to two halves by their sizes, and checks the `wanted` ones. The theorem goes with the second, if that is alone.
    fn check_part(&self, verifier: &Verifier, proof: &Path, wanted: [bool; 2]) -> Result<()> {
        let files = &mut self.files.clone();
        let parsed = files.parse_with_includes(proof)?;
        let included = parsed
            .iter()
            .map(|file| files.sources.file(file.id))
            .filter(|file| file.path != proof && file.path.exists());
        let (mut loads, mut roots) = ([0, THEOREM_BYTES], Vec::new());
        for file in included.sorted_by_key(|file| std::cmp::Reverse(file.text.len())) {
            let half = usize::from(loads[1] < loads[0]);
            loads[half] += file.text.len();
            roots.extend(wanted[half].then(|| file.path.clone()));
        }
        let scratch = if wanted == [false, true] { self.theorem(files, proof)? } else { None };
        roots.extend(scratch.iter().map(|(_, path)| path.clone()));
        verifier.verify(files, &roots, Scope::Roots, &mut |_| {}).map(drop)
    }

    /// The file lasts as long as its folder.
    fn theorem(
        &self,
        files: &mut Files,
        proof: &Path,
    ) -> Result<Option<(tempfile::TempDir, PathBuf)>> {
        let written = first_theorem(self.verifier, files, self.project, &[proof.into()]);
        written.map(|written| write_scratch(theorem::FILE, &written.text)).transpose()
    }
}
