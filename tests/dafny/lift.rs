//! A lifted proof verifies only if it holds of the network, and finishing it lasts.

use crate::support::Sandbox;
use crate::support::dafny::Dafny;
use crate::{Case, case};

const PROOF: &str = "primary-backup/sync/applicationProof.dfy";

const FINISHED: &str = "include \"applicationProofDraftAutogen.dfy\"
module Finished {
  import opened ProofDraft
  import opened DistributedSystem
  import opened Obligations

  lemma PrefixesAgree(c: Constants, v: Variables)
    requires v.WF(c) && BackupsFollowAt(c, v.Last())
    ensures Safety(c, v)
  {}
}
";

pub fn cases() -> Vec<Case> {
    vec![
        case("lift::a_gap_fails_until_it_is_finished", a_gap_fails_until_it_is_finished),
        case("lift::what_needs_instant_delivery_fails", what_needs_instant_delivery_fails),
        case("lift::a_set_that_grows_keeps_its_size", a_set_that_grows_keeps_its_size),
    ]
}

fn verify(dafny: &Dafny, sandbox: &Sandbox, code: i32) -> String {
    let mut command = sandbox.command(&["verify", "primary-backup"]);
    let run = crate::support::Run::of(command.env("DAFNY", &dafny.program)).exits(code);
    run.stdout + &run.stderr
}

fn a_gap_fails_until_it_is_finished(dafny: &Dafny) -> Result<(), String> {
    let sandbox = Sandbox::with_protocol("primary-backup");
    sandbox.edit(PROOF, "  {}\n}", "  { assume {:axiom} false; }\n}");
    assert!(verify(dafny, &sandbox, 1).contains("PrefixesAgree"));
    sandbox.write("primary-backup/async/finished.dfy", FINISHED);
    // The synchronous proof still has its `assume`, which is now the only finding.
    assert!(verify(dafny, &sandbox, 1).contains("not proved (assumption)"));
    let draft = [sandbox.path("primary-backup/async/applicationProofDraftAutogen.dfy")];
    dafny.verify(&draft, &[])?;
    dafny.audit(&draft)
}

/// A backup that takes only the newest entry is level with the primary, unless that entry was late.
fn what_needs_instant_delivery_fails(dafny: &Dafny) -> Result<(), String> {
    let sandbox = Sandbox::with_protocol("primary-backup");
    sandbox.edit("primary-backup/hosts.dfy", "m.slot < |v.log|", "m.slot + 1 == |v.log|");
    let level = "assert v'.backups == v.backups || step.entry.slot + 1 == |v.primary[0].log|;";
    sandbox.edit(PROOF, "assert step.entry.slot < |v.primary[0].log|;", level);
    dafny.verify(&[sandbox.path(PROOF)], &["--allow-warnings"])?;
    assert!(verify(dafny, &sandbox, 1).contains("BackupsKeepFollowing"));
    Ok(())
}

/// Dafny does not know that `|s| <= |s + {x}|`, and an empty proof does not tell it.
fn a_set_that_grows_keeps_its_size(dafny: &Dafny) -> Result<(), String> {
    let sandbox = Sandbox::with_protocol("ticket-office");
    sandbox.edit(
        "ticket-office/hosts.dfy",
        "m == Order(c.id)",
        "|v.tickets| < 3 && m == Order(c.id)",
    );
    let lemma = "lemma TicketsPileUp(c: Constants, v: Variables, v': Variables)
    requires Inv(c, v) && Next(c, v, v')
    ensures forall id | c.IsCustomer(id) :: |v.customers[id].tickets| <= |v'.customers[id].tickets|
  {}

  lemma BookStaysTrue";
    sandbox.edit("ticket-office/sync/applicationProof.dfy", "lemma BookStaysTrue", lemma);
    sandbox.run(&["lift", "."]).exits(0);
    let draft = [sandbox.path("ticket-office/async/applicationProofDraftAutogen.dfy")];
    dafny.verify(&draft, &[]).map(drop)
}
