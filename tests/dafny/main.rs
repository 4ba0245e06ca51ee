//! The tests that need Dafny 4. Without one they are ignored, unless `REQUIRE_DAFNY` is set.

#[path = "../support/mod.rs"]
mod support;

mod cache;
mod evaluator;
mod explain;
mod explore;
mod faults;
mod generated;
mod lift;
mod mutants;
mod phases;
mod prove;
mod short_names;
mod standard_library;
mod systems;
mod tutorial;
mod verdicts;
mod verify;

use libtest_mimic::{Arguments, Trial};
use support::dafny::Dafny;

type Check = Box<dyn FnOnce(&Dafny) -> Result<(), String> + Send>;

pub struct Case(String, Check);

pub fn case(
    name: impl Into<String>,
    check: impl FnOnce(&Dafny) -> Result<(), String> + Send + 'static,
) -> Case {
    Case(name.into(), Box::new(check))
}

fn main() {
    let dafny = Dafny::find();
    let reason = dafny.as_ref().err().filter(|_| std::env::var_os("REQUIRE_DAFNY").is_none());
    let trial = |Case(name, check)| {
        let dafny = dafny.clone();
        let trial = Trial::test(name, move || Ok(check(&dafny?)?));
        match reason {
            Some(reason) => trial.with_ignored_flag(true).with_kind(reason),
            None => trial,
        }
    };
    let cases = [
        generated::cases(),
        evaluator::cases(),
        explain::cases(),
        explore::cases(),
        faults::cases(),
        phases::cases(),
        prove::cases(),
        verify::cases(),
        cache::cases(),
        verdicts::cases(),
        systems::cases(),
        standard_library::cases(),
        mutants::cases(),
        lift::cases(),
        short_names::cases(),
        tutorial::cases(),
    ];
    libtest_mimic::run(&Arguments::from_args(), cases.into_iter().flatten().map(trial).collect())
        .exit();
}
