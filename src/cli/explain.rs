//! `basilisk explain`

use super::outcome::{Outcome, with_files};
use super::report;
use crate::explain::{self, Explanation};
use crate::project::{Project, locate};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Args {
    /// The file that defines or includes the hosts
    file: PathBuf,
    /// Look in DIR for spec.dfy, hints and a hand-written model, as `gen --out` does
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Only this field, Host.field, message, step, host or lemma, with what each call requires
    #[arg(long, value_name = "NAME")]
    about: Option<String>,
    /// What to print
    #[arg(long, value_enum, default_value_t = Format::Text)]
    format: Format,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Text,
    Json,
    Mermaid,
    Html,
}

pub fn run(args: &Args) -> Outcome {
    with_files(|files| {
        let project = Project::load(files, &locate(&args.file, args.out.as_deref(), "explain")?)?;
        project.diagnostics.iter().for_each(|found| report::diagnostic(&files.sources, found));
        let mut explanation = Explanation::of(&project, &files.sources);
        if let Some(name) = &args.about {
            explanation.narrow_to(name)?;
        }
        let text = match args.format {
            Format::Text => explain::text(&explanation),
            Format::Json => explain::json(&explanation)?,
            Format::Mermaid => explain::mermaid(&explanation),
            Format::Html => explain::html(&explanation)?,
        };
        report::print(text.as_bytes())?;
        Ok(if project.has_findings() { Outcome::Findings } else { Outcome::Clean })
    })
}
