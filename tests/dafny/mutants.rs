//! A sample of the benchmark `mutants`. Here `prove` does not explore, so only Dafny can stop it.

use crate::support::BINARY;
use crate::support::mutants::{Fate, mutants};
use crate::{Case, case};

const SAMPLE: [(&str, &str); 3] =
    [("echo-server", "send"), ("simple-leader-election", "update"), ("ticket-office", "guard")];

pub fn cases() -> Vec<Case> {
    let check = |(protocol, part): (&'static str, &'static str)| {
        case(format!("mutant::{protocol}::{part}"), move |dafny| {
            let prove = ["--no-explore", "--strategy", "regular"];
            for mutant in mutants(0)
                .iter()
                .filter(|mutant| mutant.protocol == protocol && mutant.part == part)
            {
                if let Fate::Refused(verified, proved) =
                    mutant.try_out(BINARY.as_ref(), dafny, &["--time", "1"], &prove)?
                {
                    assert_eq!([verified, proved], ["wrong", "unproved"], "{mutant}");
                    return Ok(());
                }
            }
            Err("no mutant has a violation".into())
        })
    };
    SAMPLE.map(check).into()
}
