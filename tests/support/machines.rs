//! The state machines of `tests/fixtures/machines`. Each is safe, and its second line names a bug.

use super::{Sandbox, entries, name_of, repository};

pub const FILE: &str = "machine.dfy";
const FOLDER: &str = "tests/fixtures/machines";

pub fn names() -> Vec<String> {
    entries(&repository(FOLDER)).iter().map(|path| name_of(path)).collect()
}

fn text(name: &str) -> String {
    std::fs::read_to_string(repository(FOLDER).join(format!("{name}.dfy"))).unwrap()
}

pub fn safe(name: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write(FILE, text(name));
    sandbox
}

pub fn with_bug(name: &str) -> Sandbox {
    let (sandbox, text) = (Sandbox::new(), text(name));
    let [_, bug, rest] = text.splitn(3, '\n').collect::<Vec<_>>()[..] else { panic!("{name}") };
    let [_, old, _, new, _] = bug.split('`').collect::<Vec<_>>()[..] else { panic!("{bug}") };
    sandbox.write(FILE, rest);
    sandbox.edit(FILE, old, new);
    sandbox
}
