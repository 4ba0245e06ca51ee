//! `basilisk explore`

use super::verify_text::count;
use super::{Outcome, report, review, single, with_files};
use crate::dafny::{Scope, Verdict};
use crate::diagnostic::{Diagnostic, Result, closest};
use crate::emit::{self, Origin, Renderer};
use crate::explore::{self, Asked, Exploration, Options, Question, Rules, Story, Summary, Trace};
use crate::output::Plan;
use crate::project::Project;
use crate::source::{Sources, paths};
use crate::syntax::Files;
use indicatif::{HumanCount, ProgressBar};
use std::path::PathBuf;
use std::time::Duration;

#[derive(clap::Args)]
pub struct Args {
    /// The file that defines or includes the hosts
    file: PathBuf,
    /// Look in DIR for spec.dfy and a hand-written model, as `gen --out` does
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Check this predicate in place of Safety; can be repeated
    #[arg(long, value_name = "NAME")]
    invariant: Vec<String>,
    /// Stop searching after this long
    #[arg(long, value_name = "SECONDS", default_value = "10", value_parser = single::seconds)]
    time: Duration,
    /// Fix the size of a group, or with N alone of every other group; can be repeated
    #[arg(long, value_name = "[GROUP=]N")]
    size: Vec<String>,
    /// Fix a constant to a Dafny expression, as in f=1 or 'voters[0].agrees=true'; can be repeated
    #[arg(long = "const", value_name = "NAME=VALUE", value_parser = assignment)]
    constants: Vec<(String, String)>,
    /// Fix how far counters and sequences grow, and the largest number that is picked freely
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(..=4096))]
    bound: Option<u16>,
    /// Stop searching once the process holds this much
    #[arg(long, value_name = "MIB", default_value_t = single::MEMORY_MIB)]
    memory: usize,
    /// The seed of the random walks, and of the sample where there are many initial states
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Search breadth-first only, so that any trace is the shortest of its instance
    #[arg(long)]
    no_walks: bool,
    /// What to print; itf and mermaid print nothing unless there is a violation
    #[arg(long, value_enum, default_value_t = Format::Text)]
    format: Format,
    /// Write a violation as a lemma, in the folder `counterexample`, and have Dafny confirm it
    #[arg(long)]
    certify: bool,
    /// The Dafny to run [default: DAFNY, else the one on PATH or in a usual place]
    #[arg(long, value_name = "PROGRAM")]
    dafny: Option<PathBuf>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Text,
    Json,
    Itf,
    Mermaid,
}

fn assignment(text: &str) -> std::result::Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("write NAME=VALUE, such as f=1")?;
    Ok((name.trim().into(), value.into()))
}

pub fn run(args: &Args) -> Outcome {
    with_files(|files| {
        let mut project =
            Project::load(files, &single::locate(&args.file, args.out.as_deref(), "explore")?)?;
        let asked = Asked { invariants: args.invariant.clone(), constants: args.constants.clone() };
        let question = Question::read(files, &mut project, &asked)?;
        if question.name.is_none() {
            report::note(
                "warning: there is no `Safety` in `module Obligations` of a spec.dfy, and no --invariant",
            );
        }
        let rules = question.rules(&project)?;
        let options = Options {
            time: args.time,
            memory: args.memory.saturating_mul(1 << 20),
            seed: args.seed,
            groups: sizes(&rules, &args.size)?,
            bound: args.bound.map(usize::from),
            walks: !args.no_walks,
            is_last: !args.certify,
        };
        let done = search(&rules, &options)?;
        let summary = Summary::new(&rules, &files.sources, question.name.clone(), args.seed, &done);
        let (name, found) = (question.name.as_deref().unwrap_or_default(), done.violation.as_ref());
        let text = match (args.format, found.zip(summary.violation.as_ref())) {
            (Format::Json, _) => format!("{:#}\n", serde_json::json!(summary)),
            (Format::Text, Some((_, story))) => story.text() + "\n",
            (Format::Text, None) => summary.text(),
            (Format::Itf, Some((trace, _))) => {
                format!("{:#}\n", explore::itf(&rules, trace, &paths::display(&args.file)))
            }
            (Format::Mermaid, Some((_, story))) => explore::mermaid(story, name),
            (Format::Itf | Format::Mermaid, None) => {
                report::note(&summary.text());
                String::new()
            }
        };
        review::print(text.as_bytes())?;
        let Some((trace, story)) = found.zip(summary.violation.as_ref()) else {
            return Ok(Outcome::Clean);
        };
        announce(&files.sources, name, trace, story);
        if args.certify {
            certify(args, files, &project, &question, &rules, trace)?;
        }
        Ok(Outcome::Findings)
    })
}

/// With a spinner, if standard error is a terminal.
pub fn search<'a>(rules: &'a Rules<'a>, options: &'a Options) -> Result<Exploration> {
    let spinner = ProgressBar::new_spinner().with_finish(indicatif::ProgressFinish::AndClear);
    spinner.enable_steady_tick(Duration::from_millis(100));
    explore::explore(rules, options, &mut |size, states| {
        let (groups, states) = (explore::size_text(rules, size), HumanCount(states as u64));
        spinner.set_message(format!("{states} states; now {groups} bound={}", size.bound));
    })
}

pub fn announce(sources: &Sources, property: &str, trace: &Trace, story: &Story) {
    let help = match trace.is_shortest {
        true => "no shorter run of this instance does that",
        false => {
            "a random walk found this run; none of its steps can be left out, but another may be shorter"
        }
    };
    let message = format!("{property} is violated after {}", count(trace.steps.len(), "step"));
    report::diagnostic(
        sources,
        &Diagnostic::finding(message).label(trace.failing, story.failing_case()).help(help),
    );
}

fn sizes(rules: &Rules, flags: &[String]) -> Result<Vec<Option<usize>>> {
    const LARGEST: usize = 1000;
    let groups = &rules.protocol.groups;
    let (mut sizes, mut others) = (vec![None; groups.len()], None);
    for flag in flags {
        let (name, number) =
            flag.split_once('=').map_or((None, &**flag), |(name, n)| (Some(name), n));
        let size =
            number.parse().ok().filter(|size| (1..=LARGEST).contains(size)).ok_or_else(|| {
                Diagnostic::error(format!("`{number}` is not the size of a group"))
                    .help(format!("give --size a number from 1 to {LARGEST}"))
            })?;
        let Some(name) = name else {
            others = Some(size);
            continue;
        };
        let group =
            groups.iter().position(|group| name == &*group.field || name == &*group.host.name);
        let group = group.ok_or_else(|| {
            let known: Vec<_> = groups.iter().map(|group| &*group.field).collect();
            let help = closest(name, known.iter().copied())
                .map_or(format!("the groups are: {}", known.join(", ")), |near| {
                    format!("did you mean `{near}`?")
                });
            Diagnostic::error(format!("there is no group `{name}`")).help(help)
        })?;
        sizes[group] = Some(size);
    }
    Ok(sizes.into_iter().map(|size| size.or(others)).collect())
}

/// In a folder of its own, since `verify` would go on checking it after the bug is mended.
fn certify(
    args: &Args,
    files: &mut Files,
    project: &Project,
    question: &Question,
    rules: &Rules,
    trace: &Trace,
) -> Result<()> {
    let verifier = single::verifier(args.dafny.as_deref())?;
    let (out, folder) = (&project.location.out, project.location.out.join("counterexample"));
    let mut model = Plan::new(out, &project.generated)?;
    if question.files.is_empty() {
        model.entries.retain(|entry| {
            [emit::MODEL, emit::SPEC].iter().any(|name| entry.path.ends_with(name))
        });
    }
    model.apply()?;
    report::applied(&model);
    let own = [emit::MODEL, emit::SPEC].map(|name| out.join(name));
    let includes = own.iter().filter(|path| path.exists()).chain(&question.files);
    let includes: Vec<_> = includes.map(|path| paths::relative(path, &folder)).collect();
    let source = paths::relative(&project.location.source, &folder);
    let renderer = Renderer::new(&Origin { command: "explore", source, ..Origin::default() })?;
    let plan = Plan::new(&folder, &[explore::certificate(&renderer, rules, trace, &includes)?])?;
    plan.apply()?;
    report::applied(&plan);
    *files = Files::default();
    let roots = [plan.entries[0].path.clone()];
    let checked = verifier.verify(files, &roots, Scope::Roots, &mut |_| {})?;
    if checked.verdict() == Verdict::Verified && checked.stop.is_none() {
        report::note("Dafny confirms the trace");
        return Ok(());
    }
    single::show_problems(files, &checked);
    Err(Diagnostic::error("Dafny did not confirm the trace")
        .help("it may need another assertion there; if the trace is wrong, please report it"))
}
