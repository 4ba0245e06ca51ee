//! Runs a program so that neither it nor what it starts outlives the run.

use signal_hook::{consts, flag};
use std::io::{self, BufRead, BufReader};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, LazyLock, Mutex, PoisonError};
use std::time::{Duration, Instant};

const POLL: Duration = Duration::from_millis(20);

pub enum End {
    Exited(ExitStatus),
    TimedOut,
    Interrupted,
}

struct Signals {
    /// While no program runs, a signal ends us as usual.
    is_idle: Arc<AtomicBool>,
    has_come: Arc<AtomicBool>,
    programs: Mutex<isize>,
}

impl Signals {
    fn count_programs(&self, change: isize) {
        let mut programs = self.programs.lock().unwrap_or_else(PoisonError::into_inner);
        *programs += change;
        self.is_idle.store(*programs == 0, Ordering::SeqCst);
    }
}

static SIGNALS: LazyLock<Signals> = LazyLock::new(|| {
    let signals =
        Signals { is_idle: Arc::new(true.into()), has_come: Arc::default(), programs: 0.into() };
    for signal in [consts::SIGINT, consts::SIGTERM] {
        // Without the handlers, the keeper still cleans up.
        let _ = flag::register_conditional_default(signal, signals.is_idle.clone());
        let _ = flag::register(signal, signals.has_come.clone());
    }
    signals
});

pub fn was_interrupted() -> bool {
    SIGNALS.has_come.load(Ordering::SeqCst)
}

/// Gives how it ended and all that it printed, on either stream.
pub fn run(
    command: &mut Command,
    deadline: Option<Instant>,
    is_cancelled: &AtomicBool,
    on_line: &mut dyn FnMut(&str),
) -> io::Result<(End, String)> {
    let (reader, writer) = io::pipe()?;
    command.stdin(Stdio::null()).stdout(writer.try_clone()?).stderr(writer);
    let mut family = Family::start(command)?;
    // The command holds our copies of the pipe, which would keep it from ever ending.
    command.stdout(Stdio::null()).stderr(Stdio::null());
    let (sender, lines) = mpsc::channel();
    std::thread::Builder::new().spawn(move || {
        let mut lines = BufReader::new(reader).split(b'\n').map_while(Result::ok);
        lines.try_for_each(|line| sender.send(String::from_utf8_lossy(&line).into_owned()))
    })?;
    let mut output = String::new();
    let mut take = |line: String| {
        on_line(line.trim_end());
        output.extend([line.trim_end(), "\n"]);
    };
    let end = loop {
        if was_interrupted() || is_cancelled.load(Ordering::SeqCst) {
            break End::Interrupted;
        } else if let Some(status) = family.child.try_wait()? {
            break End::Exited(status);
        } else if deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            break End::TimedOut;
        }
        match lines.recv_timeout(POLL) {
            Ok(line) => take(line),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => std::thread::sleep(POLL / 10),
        }
    };
    drop(family);
    while let Ok(line) = lines.recv_timeout(Duration::from_secs(2)) {
        take(line);
    }
    Ok((end, output))
}

/// A child and its descendants, which are killed on drop.
struct Family {
    child: Child,
    keeper: Option<Child>,
}

impl Family {
    fn start(command: &mut Command) -> io::Result<Self> {
        let keeper = keeper(command)?;
        let family = Self { child: command.spawn()?, keeper };
        SIGNALS.count_programs(1);
        Ok(family)
    }
}

impl Drop for Family {
    fn drop(&mut self) {
        // Waiting closes the keeper's input first.
        let _ = self.keeper.as_mut().map(Child::wait);
        let _ = self.child.kill();
        let _ = self.child.wait();
        SIGNALS.count_programs(-1);
    }
}

/// Leads the command's process group, and kills it once its input closes. Unlike a signal handler,
/// that also works when we are killed outright.
#[cfg(unix)]
fn keeper(command: &mut Command) -> io::Result<Option<Child>> {
    use std::os::unix::process::CommandExt;
    let keeper = Command::new("/bin/sh")
        .args(["-c", "read line; kill -s KILL 0"])
        .process_group(0)
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()?;
    command.process_group(keeper.id() as i32);
    Ok(Some(keeper))
}

#[cfg(not(unix))]
fn keeper(_: &mut Command) -> io::Result<Option<Child>> {
    Ok(None)
}
