//! The page of `explain --format html`, in a real browser. Without a `chromium` on the path these
//! tests are ignored, unless `REQUIRE_BROWSER` is set.

#[path = "../support/mod.rs"]
mod support;

use libtest_mimic::{Arguments, Trial};
use serde_json::{Value, json};
use std::process::Command;
use support::{Run, Sandbox};

fn main() {
    let is_missing = Command::new("chromium").arg("--version").output().is_err();
    let is_ignored = is_missing && std::env::var_os("REQUIRE_BROWSER").is_none();
    let trial = |name: &str, check: fn()| {
        let trial = Trial::test(name, move || {
            check();
            Ok(())
        });
        if is_ignored {
            trial.with_ignored_flag(true).with_kind("no chromium on the path")
        } else {
            trial
        }
    };
    let trials = vec![
        trial("paxos_in_light", || paxos(false)),
        trial("paxos_in_dark", || paxos(true)),
        trial("the_users_text_stays_text", the_users_text_stays_text),
    ];
    libtest_mimic::run(&Arguments::from_args(), trials).exit();
}

fn paxos(dark: bool) {
    check(
        &Sandbox::with_protocol("paxos"),
        "paxos/hosts.dfy",
        dark,
        &["Promise", "Acceptor.CastVote", "promised"],
    );
}

fn the_users_text_stays_text() {
    let file = if cfg!(unix) { "<img src=x> \"&amp;'/hosts.dfy" } else { "&amp;'/hosts.dfy" };
    let hosts = include_str!("../cli/counter.dfy").replace("Hear(", "heard?(");
    let sandbox = Sandbox::new();
    sandbox.write(file, hosts.replace("peers", "peers'"));
    check(&sandbox, file, false, &["Host.heard?", "peers'"]);
}

fn check(sandbox: &Sandbox, file: &str, dark: bool, labels: &[&str]) {
    let page = sandbox.run(&["explain", file, "--format", "html"]).exits(0).stdout;
    // Ahead of the page's policy, which forbids every script after it.
    let script = format!("<head><script>{}</script>", include_str!("measure.js"));
    sandbox.write("page.html", page.replacen("<head>", &script, 1));
    let dom = Run::of(chromium(sandbox, dark).arg(sandbox.path("page.html"))).exits(0).stdout;
    let report = dom.find('{').zip(dom.rfind('}')).map_or("", |(start, end)| &dom[start..=end]);
    let found: Value =
        serde_json::from_str(report).unwrap_or_else(|error| panic!("{error}: {dom}"));
    assert_eq!(found["faults"], json!([]));
    assert_eq!((&found["title"], &found["dark"]), (&json!(file), &json!(dark)));
    for label in labels {
        assert!(found["labels"].as_array().unwrap().contains(&json!(label)), "{label}: {found}");
    }
}

fn chromium(sandbox: &Sandbox, dark: bool) -> Command {
    let mut command = Command::new("chromium");
    command.args(["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--dump-dom"]);
    command.args([
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
    ]);
    command.arg("--host-resolver-rules=MAP * ~NOTFOUND");
    command.arg(format!("--blink-settings=preferredColorScheme={}", u8::from(!dark)));
    command.arg(format!("--user-data-dir={}", sandbox.path("profile").display()));
    // Chromium refuses to run as root with its own sandbox on.
    #[cfg(unix)]
    if std::os::unix::fs::MetadataExt::uid(&sandbox.path("").metadata().unwrap()) == 0 {
        command.arg("--no-sandbox");
    }
    command
}
