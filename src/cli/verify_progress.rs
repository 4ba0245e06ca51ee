//! A progress bar on a terminal, and a few plain lines elsewhere.

use super::report;
use super::verify_text::count;
use crate::dafny::Progress;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use std::time::{Duration, Instant};

/// Often enough that a CI service does not take the job for dead.
const LINE_EVERY: Duration = Duration::from_secs(30);

pub struct Meter {
    title: String,
    bar: ProgressBar,
    last_line: Instant,
}

impl Meter {
    pub fn new(title: &str) -> Self {
        let bar = ProgressBar::no_length().with_finish(ProgressFinish::AndClear);
        Self { title: title.into(), bar, last_line: Instant::now() }
    }

    pub fn show(&mut self, progress: Progress) {
        match progress {
            Progress::Started { files } => {
                report::note(&format!("{}: checking {}", self.title, count(files, "file")));
                self.style("{spinner} {elapsed}");
                self.bar.enable_steady_tick(Duration::from_millis(100));
            }
            Progress::Symbol { done, total, name } => {
                self.style("{spinner} {elapsed} [{bar:30}] {pos}/{len} {wide_msg}");
                self.bar.set_length(total);
                self.bar.set_position(done);
                self.bar.set_message(name.to_owned());
                if self.bar.is_hidden() && self.last_line.elapsed() >= LINE_EVERY {
                    report::note(&format!("{}: {done} of {total} done", self.title));
                    self.last_line = Instant::now();
                }
            }
        }
    }

    fn style(&self, template: &str) {
        if let Ok(style) = ProgressStyle::with_template(template) {
            self.bar.set_style(style.progress_chars("=> "));
        }
    }
}
