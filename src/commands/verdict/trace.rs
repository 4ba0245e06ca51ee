//! Has Dafny confirm a trace.

use super::{Check, Kind, Problem};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::codegen::emit::{self, Origin, Renderer};
use crate::codegen::output::Plan;
use crate::commands::project::{Query, Subject};
use crate::dafny::Status;
use crate::explore::{self, Trace};
use crate::lang::source::paths;
use crate::lang::syntax::Files;
use crate::model::system::TransitionSystem;

/// Outside the output folder, since `verify` would go on checking it after the bug is mended.
const FOLDER: &str = "counterexample";

impl Check<'_> {
    /// Writes the certificate. Gives no problem if Dafny verifies it.
    pub fn trace(
        &mut self,
        files: &mut Files,
        subject: &Subject,
        query: &Query,
        system: &TransitionSystem,
        trace: &Trace,
    ) -> Result<Vec<Problem>> {
        let location = subject.location();
        let (out, folder, mut includes) = (&location.out, location.out.join(FOLDER), Vec::new());
        if let Subject::Hosts(project) = subject {
            let model_and_spec = [emit::MODEL, emit::SPEC].map(|name| out.join(name));
            let mut model = Plan::new(out, &project.generated)?;
            model
                .entries
                .retain(|entry| !query.files.is_empty() || model_and_spec.contains(&entry.path));
            self.write(files, &model)?;
            includes.extend(model_and_spec.into_iter().filter(|path| path.exists()));
        }
        let includes = includes.iter().chain(&query.files);
        let includes: Vec<_> = includes.map(|path| paths::relative(path, &folder)).collect();
        let source = paths::relative(&location.source, &folder);
        let syntax =
            self.verifier.function_syntax(files, std::slice::from_ref(&location.source))?;
        let renderer =
            Renderer::new(&Origin { command: "explore", source, syntax, ..Origin::default() })?;
        let plan =
            Plan::new(&folder, &[explore::certificate(&renderer, system, trace, &includes)?])?;
        self.write(files, &plan)?;
        let report =
            self.run(files, &[plan.entries[0].path.clone()], self.scope, None, "the trace")?;
        if report.status() == Status::Verified && report.stop.is_none() {
            return Ok(Vec::new());
        }
        let doubt = Diagnostic::error("Dafny did not confirm the trace")
            .help("it may need another assertion there; if the trace is wrong, please report it");
        Ok(Problem::all_of(files, &report)
            .into_iter()
            .chain([Problem::new(Kind::Error, *doubt)])
            .collect())
    }
}
