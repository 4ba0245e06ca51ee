//! What `verify` says was proved. The cases that need no Dafny are in `tests/cli/meanings.rs`.

use crate::support::dafny::Dafny;
use crate::support::{Run, Sandbox};
use crate::{Case, case};
use serde_json::{Value, json};

/// A case of `tests/faults/verdicts`, more arguments, the exit code, the result, and what is printed.
const FAULTS: [(&str, &[&str], i32, &str, &str); 10] = [
    ("empty-result", &[], 1, "assumption", "may be empty (proof.dfy:7)"),
    ("hidden-forall", &[], 1, "assumption", "without a body (proof.dfy:11)"),
    ("static-trait", &[], 1, "assumption", "without a body (proof.dfy:7)"),
    ("nested-proof", &[], 1, "unproved", "`SafetyFollows`, requires `|v.history| == 1`"),
    ("no-theorem", &[], 1, "unproved", "`SafetyFollow`, requires `Safety(c, v)`"),
    ("no-init", &[], 1, "empty", "no initial state was found"),
    ("project-file", &["--", "dfyconfig.toml"], 1, "partial", "did not check everything"),
    ("proof-beside", &["--out", "out"], 1, "unproved", "proof.dfy looks like a proof"),
    ("requires", &[], 1, "wrong", "the precondition of Host.Next is violated"),
    ("wf-prunes", &[], 1, "wrong", "WF is violated"),
];

const OPEN: &str = "import opened DistributedSystem import opened Obligations";

/// Proofs that a count which grows by two is never 1. None has a name that we know.
const PROOFS: [&str; 3] = [
    "module A.B { OPEN
       opaque ghost predicate Even(v: Variables, c: Constants) { v.WF(c) && EVEN && Safety(c, v) }
       lemma Both(c: Constants, w: Variables, v: Variables)
         ensures Init(c, v) ==> Even(v, c)
         ensures Even(v, c) && Next(c, v, w) ==> Even(w, c)
       { reveal Even(); }
     }",
    "OPEN
     ghost predicate Even(c: Constants, v: Variables) requires v.WF(c) { EVEN }
     lemma Step(c: Constants, v: Variables, w: Variables) returns (spare: int)
       requires Next(c, v, w) && Even(c, v) && |v.history| >= 1
       ensures Even(c, w)
     { spare := 0; }",
    "module Run { OPEN
       ghost predicate Even(c: Constants, v: Variables) { v.WF(c) && EVEN }
       lemma Always(c: Constants, run: seq<Variables>, n: nat)
         requires n < |run| && Init(c, run[0])
         requires forall i | 0 <= i < |run| - 1 :: Next(c, run[i], run[i + 1])
         ensures Even(c, run[n]) && Safety(c, run[n])
       { if n > 0 { Always(c, run, n - 1); assert Next(c, run[n - 1], run[n]); } }
     }",
];

const EVEN: &str = "(forall i | 0 <= i < |v.Last().hosts| :: v.Last().hosts[i].count % 2 == 0)";

pub fn cases() -> Vec<Case> {
    let mut cases = vec![
        case("verdicts::lemmas_are_found_by_their_contracts", lemmas_are_found_by_their_contracts),
        case("verdicts::wf_is_proved_or_assumed", wf_is_proved_or_assumed),
        case("verdicts::all_that_the_audit_lists_is_found", all_that_the_audit_lists_is_found),
    ];
    for (name, args, code, result, said) in FAULTS {
        cases.push(case(format!("verdicts::{name}"), move |dafny| {
            let (found, printed) = verify(dafny, &Sandbox::with_fault(name), args, code);
            assert!(found["result"] == result && printed.contains(said), "{printed}");
            Ok(())
        }));
    }
    for name in ["own-model", "requires", "wf-prunes"] {
        cases.push(case(format!("verdicts::{name}::certified"), move |dafny| {
            crate::explore::certify(dafny, &Sandbox::with_fault(name), &["explore", "hosts.dfy"])
        }));
    }
    cases
}

#[track_caller]
fn verify(dafny: &Dafny, sandbox: &Sandbox, args: &[&str], code: i32) -> (Value, String) {
    let args = [&["verify", "hosts.dfy", "--format", "json"], args].concat();
    let run = dafny.basilisk(sandbox, &args).exits(code);
    (serde_json::from_str::<Value>(&run.stdout).unwrap()["protocols"][0].take(), run.stderr)
}

fn counting_by_two() -> Sandbox {
    let sandbox = Sandbox::with_fault("no-theorem");
    sandbox.edit("hosts.dfy", "v.count + 1", "v.count + 2");
    sandbox.edit("spec.dfy", "count == 0", "count != 1");
    sandbox
}

fn write_proof(sandbox: &Sandbox, proof: &str) {
    sandbox.write(
        "proof.dfy",
        format!("include \"spec.dfy\"\n{}", proof.replace("OPEN", OPEN).replace("EVEN", EVEN)),
    );
}

fn lemmas_are_found_by_their_contracts(dafny: &Dafny) -> Result<(), String> {
    let sandbox = counting_by_two();
    for (proof, lemma) in PROOFS.into_iter().zip(["A.B.Both", "Step", "Run.Always"]) {
        write_proof(&sandbox, proof);
        let (found, printed) = verify(dafny, &sandbox, &[], 0);
        assert_eq!(
            (&found["proved"], &found["theorem"]["lemmas"]),
            (&json!(true), &json!([lemma]))
        );
        assert!(printed.lines().last().unwrap().contains("Obligations.Safety holds in every run"));
    }
    // What the theorem cannot call does not count, and is no error of Dafny's.
    write_proof(&sandbox, &PROOFS[0].replace("OPEN", "OPEN export provides DistributedSystem"));
    assert_eq!(verify(dafny, &sandbox, &[], 1).0["result"], "unproved");
    Ok(())
}

fn wf_is_proved_or_assumed(dafny: &Dafny) -> Result<(), String> {
    let sandbox = counting_by_two();
    write_proof(&sandbox, PROOFS[0]);
    let well_formed = "Variables(count: nat) {\n    ghost predicate WF() { count != 3 }\n  }";
    sandbox.edit("hosts.dfy", "Variables(count: nat)", well_formed);
    assert_eq!(verify(dafny, &sandbox, &[], 0).0["assumptions"], json!([]));

    // No search gets this far.
    sandbox.edit("hosts.dfy", "count != 3", "count != 4000000");
    let (found, _) = verify(dafny, &sandbox, &[], 1);
    assert_eq!((&found["result"], &found["proved"]), (&json!("assumption"), &json!(true)));
    assert_eq!(found["assumptions"][0]["what"], "no step of Host breaks WF");

    sandbox.edit("hosts.dfy", "v.count + 2", "v.count + 2 && v'.WF()");
    assert_eq!(verify(dafny, &sandbox, &[], 0).0["assumptions"], json!([]));
    Ok(())
}

fn all_that_the_audit_lists_is_found(dafny: &Dafny) -> Result<(), String> {
    let lines = [
        "trait T { lemma L() ensures false }",
        "trait {:termination false} U {}",
        "method M() decreases * {}",
        "class C { var x: int method {:concurrent} W() modifies {:assume_concurrent} this {} }",
        "method Y() { var i := 0; while i < 1 invariant i >= 0 }",
        "function Z(): int { 1 } by method { forall i: nat ensures i >= 0 return 1; }",
        "method {:extern} Q() ensures false",
        "iterator It() {}",
        "lemma A() { var x: int :| assume {:axiom} x > 0; }",
        "lemma {:verify false} V() {}",
    ];
    let sandbox = Sandbox::with_hosts(include_str!("../cli/counter.dfy"));
    sandbox.write("trusted.dfy", lines.join("\n"));
    let audit = Run::of(dafny.command("audit").arg(sandbox.path("trusted.dfy"))).stdout;
    let line_of =
        |finding: &str| finding.split_once("trusted.dfy(")?.1.split(',').next()?.parse().ok();
    let listed: Vec<u64> =
        audit.lines().filter(|line| line.contains("mitigation")).filter_map(line_of).collect();
    assert!(listed.len() >= lines.len() - 1, "{audit}");
    let (found, printed) = verify(dafny, &sandbox, &["--", "--filter-symbol", "Nothing"], 1);
    let ours = found["assumptions"]
        .as_array()
        .unwrap()
        .iter()
        .filter_map(|one| one["places"][0]["line"].as_u64());
    let ours: Vec<_> = ours.collect();
    assert!(listed.iter().all(|line| ours.contains(line)), "{audit}\n{printed}");
    Ok(())
}
