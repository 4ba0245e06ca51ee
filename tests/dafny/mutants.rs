//! A sample of the benchmark `mutants`. Here `prove` does not explore, so only its search and Dafny can stop it.

use crate::support::BINARY;
use crate::support::mutants::{Fate, mutants};
use crate::{Case, case};

const SAMPLE: [(&str, &str); 3] =
    [("echo-server", "send"), ("simple-leader-election", "update"), ("distributed-lock", "guard")];

pub fn cases() -> Vec<Case> {
    let check = |(protocol, part): (&'static str, &'static str)| {
        case(format!("mutant::{protocol}::{part}"), move |dafny| {
            let prove = ["--no-explore", "--strategy", "solver", "--time", "1800"];
            for mutant in mutants(0)
                .iter()
                .filter(|mutant| mutant.protocol == protocol && mutant.part == part)
            {
                if let Fate::Refused(verified, proved) =
                    mutant.try_out(BINARY.as_ref(), dafny, &["--time", "1"], &prove)?
                {
                    // A proof is rejected if it calls a lemma that the mutant no longer has.
                    assert!(["wrong", "rejected"].contains(&&*verified), "{mutant}: {verified}");
                    assert_eq!(proved, "unproved", "{mutant}");
                    return Ok(());
                }
            }
            Err("no mutant has a violation".into())
        })
    };
    SAMPLE.map(check).into()
}
