//! The real git, kept apart from the user's settings and from any repository around the tests.

use super::{Run, Sandbox};
use std::process::Command;

impl Sandbox {
    /// A command that runs git, itself or indirectly, in `folder`.
    pub fn isolated(&self, program: &str, folder: &str) -> Command {
        let mut command = Command::new(program);
        for (name, _) in std::env::vars_os() {
            if name.to_string_lossy().starts_with("GIT_") {
                command.env_remove(name);
            }
        }
        command.env("GIT_CONFIG_GLOBAL", "/dev/null").env("GIT_CONFIG_NOSYSTEM", "1");
        for role in ["AUTHOR", "COMMITTER"] {
            command.env(format!("GIT_{role}_NAME"), "Test");
            command.env(format!("GIT_{role}_EMAIL"), "test@example.com");
        }
        command.current_dir(self.path(folder));
        command
    }

    #[track_caller]
    pub fn git(&self, args: &[&str]) -> String {
        Run::of(self.isolated("git", "").args(args)).exits(0).stdout
    }
}
