//! Protocols with a `bug.patch` beside their hosts, and protocols with a specification to refine.

use super::{Sandbox, name_of, repository};
use std::path::Path;

/// A copy of `folder` with its patch applied, if it has one. A patch has one hunk, for hosts.dfy. One that stands
/// alone is for the protocol of that name in `dafny-protocols`.
pub fn patched(folder: &Path) -> Sandbox {
    let sandbox = match folder.join("hosts.dfy").exists() {
        true => Sandbox::with_copy_of(folder),
        false => Sandbox::with_hosts_of(&name_of(folder)),
    };
    if let Ok(patch) = std::fs::read_to_string(folder.join("bug.patch")) {
        let hunk = patch.lines().skip_while(|line| !line.starts_with("@@")).skip(1);
        let side = |other: char| {
            let kept = hunk.clone().filter(|line| !line.starts_with(other));
            Vec::from_iter(kept.map(|line| line.get(1..).unwrap_or_default())).join("\n")
        };
        sandbox.edit("hosts.dfy", &side('+'), &side('-'));
    }
    sandbox
}

pub const LOCK: &str = "distributed-lock/hosts.dfy";

/// With `skips`, the lock goes back to the first host too soon. That is safe, but it is not the ring.
pub fn lock_ring(skips: bool) -> Sandbox {
    let sandbox = Sandbox::with_protocol("distributed-lock");
    sandbox.write("distributed-lock/ring.dfy", fixture("lock-ring.dfy"));
    if skips {
        sandbox.edit(LOCK, "id + 1 < ringSize", "id + 2 < ringSize");
    }
    sandbox
}

/// With `reads_early`, the primary answers with a value that is not written yet.
pub fn register(reads_early: bool) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("register.dfy", fixture("register.dfy"));
    if reads_early {
        sandbox.edit("register.dfy", "!v.writing && event == Read", "event == Read");
    }
    sandbox
}

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(repository("tests/fixtures/refinement").join(name)).unwrap()
}
