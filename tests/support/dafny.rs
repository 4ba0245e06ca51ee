//! Runs the real Dafny, apart from the product's own driver so that it can judge that too.

use super::{Run, Sandbox};
use std::path::{Path, PathBuf};
use std::process::Command;

#[derive(Clone)]
pub struct Dafny {
    pub program: PathBuf,
    /// `DAFNY_VERSION`, for a launcher that offers several.
    pub version: Option<String>,
}

impl Dafny {
    /// `DAFNY`, or else `dafny` on the path. The error says why neither will do.
    pub fn find() -> Result<Self, String> {
        let named = std::env::var_os("DAFNY").map_or("dafny".into(), PathBuf::from);
        let program = if named.exists() { std::path::absolute(named).unwrap() } else { named };
        let output = Command::new(&program).arg("--version").output();
        let output = output.map_err(|_| "no Dafny found; set DAFNY to a Dafny 4".to_string())?;
        match String::from_utf8_lossy(&output.stdout).trim() {
            version if version.starts_with("4.") => Ok(Self { program, version: None }),
            _ => Err(format!("{} is not Dafny 4; set DAFNY to one", program.display())),
        }
    }

    pub fn command(&self, subcommand: &str) -> Command {
        let mut command = Command::new(&self.program);
        command.arg(subcommand).envs(self.version.iter().map(|version| ("DAFNY_VERSION", version)));
        // As the product runs it, which saves a sixth of the time.
        command.envs([
            ("DOTNET_GCgen0size", "0x8000000"),
            ("DOTNET_gcConcurrent", "0"),
            ("DOTNET_TC_CallCountThreshold", "0x800"),
        ]);
        command
    }

    /// Runs the product with this Dafny, and a cache of the sandbox's own.
    pub fn basilisk(&self, sandbox: &Sandbox, args: &[&str]) -> Run {
        let mut command = sandbox.command(args);
        command.env("DAFNY", &self.program).env("BASILISK_CACHE_DIR", sandbox.path(".cache"));
        Run::of(&mut command)
    }

    /// Gives the resource units spent. Warnings are not allowed unless the options say so.
    pub fn verify(&self, files: &[PathBuf], options: &[&str]) -> Result<u64, String> {
        let scratch = tempfile::tempdir().unwrap();
        let log = scratch.path().join("log.json");
        let mut command = self.command("verify");
        command.args(["--disable-nonlinear-arithmetic", "--resource-limit", "50000000"]);
        command.args(["--verification-time-limit", "300", "--cores", "2", "--log-format"]);
        // Dafny 4.2 has no JSON log.
        let is_old = self.version.as_deref() == Some("4.2.0");
        command.arg(format!(
            "{};LogFileName={}",
            if is_old { "csv" } else { "json" },
            log.display()
        ));
        let run = Run::of(
            command
                .args(options.iter().filter(|option| !is_old || **option != "--allow-warnings"))
                .args(files),
        );
        let warns_of_ours = |line: &str| {
            line.contains("Warning")
                && files.iter().any(|f| super::is_generated(f) && line.contains(&super::name_of(f)))
        };
        if run.code != Some(0)
            || run.stdout.contains(" 0 verified")
            || run.stdout.lines().any(warns_of_ours)
        {
            return Err(format!(
                "Dafny rejects {files:?} {options:?}:\n{}{}",
                run.stdout, run.stderr
            ));
        }
        Ok(if is_old { 0 } else { units(&log) })
    }

    pub fn audit(&self, files: &[PathBuf]) -> Result<(), String> {
        let run = Run::of(self.command("audit").args(files));
        match run.stdout.contains("completed with 0 findings") {
            true => Ok(()),
            false => {
                Err(format!("the audit of {files:?} has findings:\n{}{}", run.stdout, run.stderr))
            }
        }
    }
}

fn units(log: &Path) -> u64 {
    let log: serde_json::Value = serde_json::from_slice(&std::fs::read(log).unwrap()).unwrap();
    let results = log["verificationResults"].as_array().unwrap();
    results.iter().map(|result| result["resourceCount"].as_u64().unwrap()).sum()
}
