//! Dafny verifies what `gen` writes, and rejects it when the protocol is wrong.

use crate::support::dafny::Dafny;
use crate::support::random_host::{Random, RandomHost};
use crate::support::wide_host::host_with_ifs;
use crate::support::{Sandbox, entries, generated_in, name_of, protocols, repository, styles};
use crate::{Case, case};
use std::path::{Path, PathBuf};

pub fn cases() -> Vec<Case> {
    let mut cases = vec![
        case("library", |dafny| {
            verify_and_audit(dafny, &entries(&repository("dafny-protocols/lib")))
        }),
        case("an_unsafe_protocol_does_not_verify", an_unsafe_protocol_does_not_verify),
        case("a_step_with_many_ifs", |dafny| {
            let sandbox = Sandbox::with_hosts(&host_with_ifs(9));
            sandbox.run(&["gen", "hosts.dfy"]).exits(0);
            verify_and_audit(dafny, &generated_in(&sandbox.path("")))
        }),
    ];
    for name in protocols() {
        let folder = repository("dafny-protocols").join(&name);
        cases.push(case(format!("protocol::{name}"), move |dafny| {
            // The two halves of a lifted protocol declare the same modules.
            let halves = ["sync", "async"].map(|half| folder.join(half));
            let parts = if halves[0].exists() { halves.to_vec() } else { vec![folder] };
            parts.iter().try_for_each(|part| verify_and_audit(dafny, &dafny_files(part)))
        }));
    }
    for folder in styles() {
        cases.push(case(format!("style::{}", name_of(&folder)), move |dafny| {
            let sandbox = Sandbox::with_copy_of(&folder);
            sandbox.run(&["gen", "hosts.dfy"]).exits(0);
            verify_and_audit(dafny, &dafny_files(&sandbox.path("")))
        }));
    }
    for seed in (0..300).step_by(50) {
        cases.push(case(format!("random_host::{seed}"), move |dafny| {
            let text = RandomHost::new(&mut Random(seed)).text();
            let sandbox = Sandbox::with_hosts(&text);
            sandbox.run(&["gen", "hosts.dfy"]).exits(0);
            dafny
                .verify(&generated_in(&sandbox.path("")), &[])
                .map(drop)
                .map_err(|error| error + &text)
        }));
    }
    cases
}

fn dafny_files(folder: &Path) -> Vec<PathBuf> {
    let walk = walkdir::WalkDir::new(folder).sort_by_file_name().into_iter().flatten();
    walk.map(|entry| entry.into_path())
        .filter(|path| path.extension().is_some_and(|e| e == "dfy"))
        .collect()
}

fn verify_and_audit(dafny: &Dafny, files: &[PathBuf]) -> Result<(), String> {
    dafny.verify(files, &[])?;
    dafny.audit(files)
}

fn an_unsafe_protocol_does_not_verify(dafny: &Dafny) -> Result<(), String> {
    let sandbox = Sandbox::with_copy_of(&repository("tests/styles/tokens"));
    sandbox.edit("hosts.dfy", "held := v.held - {token}", "held := v.held");
    sandbox.run(&["gen", "hosts.dfy"]).exits(0);
    match dafny.verify(&[sandbox.path("ownershipInvariantsAutogen.dfy")], &[]) {
        Err(report) if report.contains("1 error") || report.contains("2 errors") => Ok(()),
        other => Err(format!("a host that keeps what it gives away was not caught: {other:?}")),
    }
}
