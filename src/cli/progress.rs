//! Progress bars on a terminal, and a few plain lines elsewhere.

use super::report;
use crate::base::diagnostic::count;
use crate::commands::verdict::Event;
use crate::dafny::Progress;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use std::time::{Duration, Instant};

/// Often enough that a CI service does not take the job for dead.
const LINE_EVERY: Duration = Duration::from_secs(30);
const TICK: Duration = Duration::from_millis(100);

/// Shows what a check is doing.
#[derive(Default)]
pub struct Meter {
    /// The bar of the Dafny that is running, and when the last line about it was printed.
    running: Option<(ProgressBar, Instant)>,
}

impl Meter {
    pub fn show(&mut self, event: Event) {
        match event {
            Event::Wrote(plan) => report::applied(plan),
            Event::DafnyEnded => self.running = None,
            Event::Dafny(title, Progress::Started { files }) => {
                report::note(&format!("{title}: checking {}", count(files, "file")));
                self.running = Some((spinner(), Instant::now()));
                self.style("{spinner} {elapsed}");
            }
            Event::Dafny(title, Progress::Symbol { done, total, name }) => {
                self.style("{spinner} {elapsed} [{bar:30}] {pos}/{len} {wide_msg}");
                let Some((bar, last_line)) = &mut self.running else { return };
                bar.set_length(total);
                bar.set_position(done);
                bar.set_message(name.to_owned());
                if bar.is_hidden() && last_line.elapsed() >= LINE_EVERY {
                    report::note(&format!("{title}: {done} of {total} done"));
                    *last_line = Instant::now();
                }
            }
        }
    }

    fn style(&self, template: &str) {
        if let (Some((bar, _)), Ok(style)) = (&self.running, ProgressStyle::with_template(template))
        {
            bar.set_style(style.progress_chars("=> "));
        }
    }
}

pub fn spinner() -> ProgressBar {
    let spinner = ProgressBar::new_spinner().with_finish(ProgressFinish::AndClear);
    spinner.enable_steady_tick(TICK);
    spinner
}
