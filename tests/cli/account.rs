//! What becomes of each declaration that could be the step, the initial condition or a claim.

use crate::support::{Run, Sandbox};
use serde_json::Value;

/// It counts to 2, and may then be closed.
const COUNTER: &str = "datatype S = S(n: nat, open: bool)
ghost predicate Init(s: S) { s == S(0, true) }
ghost predicate Inc(s: S, s': S) { s.open && s.n < 2 && s' == s.(n := s.n + 1) }
ghost predicate Close(s: S, s': S) { s.n == 2 && s' == s.(open := false) }
ghost predicate Next(s: S, s': S) { Inc(s, s') || Close(s, s') }
ghost predicate Safety(s: S) { s.n <= 2 }
";

const SPEC: &str = "datatype T = T(total: nat)
ghost predicate SpecInit(t: T) { t.total == 0 }
ghost predicate SpecNext(t: T, t': T) { t'.total == t.total + 1 }
";

/// What is added to the counter, the declaration to look at, its role and its standing.
const ADDITIONS: &[(&str, &str, &str, &str)] = &[
    ("predicate Small(s: S) { s.n < 3 }", "Small", "invariant", "searched"),
    ("predicate Smaller(s: S) { s.n < 2 }", "Smaller", "invariant", "violated"),
    ("predicate Done(s: S) { !s.open }", "Done", "goal", "no-claim"),
    ("predicate Correct(s: S) { !s.open }", "Correct", "invariant", "violated"),
    (
        "predicate Agreement(s: S) { s.n != 1 } predicate Done(s: S) { Agreement(s) && !s.open }",
        "Agreement",
        "invariant",
        "violated",
    ),
    (
        "predicate Even(s: S) { s.n != 1 } predicate Done(s: S) { Even(s) && !s.open }",
        "Even",
        "invariant",
        "part",
    ),
    ("predicate Reached(s: S, k: nat) { s.n >= k }", "Reached", "invariant", "no-claim"),
    ("predicate Below(s: S, k: nat) { k < s.n ==> k < 1 }", "Below", "invariant", "violated"),
    ("ghost predicate Ratio(s: S) { s.n as real < 2.5 }", "Ratio", "invariant", "unchecked"),
    (
        "predicate Inv(s: S) { s.n < 2 } lemma Last(s: S) requires Inv(s) ensures Safety(s) {}",
        "Inv",
        "invariant",
        "helper",
    ),
    ("lemma Open(s: S) requires Safety(s) ensures s.open {}", "Open", "invariant", "violated"),
    (
        "lemma Shut(s: S) requires Safety(s) && !s.open ensures s.n == 2 {}",
        "Shut",
        "invariant",
        "searched",
    ),
    (
        "lemma Grows(s: S, t: S) requires Next(s, t) ensures s.n < t.n {}",
        "Grows",
        "step-claim",
        "violated",
    ),
    ("predicate Rises(s: S, s': S) { s.n <= s'.n }", "Rises", "step-claim", "searched"),
    ("predicate Stays(s: S, s': S) { s.open ==> s'.open }", "Stays", "step-claim", "violated"),
    ("predicate Jump(s: S, s': S) { !s.open && s' == S(3, false) }", "Jump", "step", "violated"),
    ("predicate Reset(s: S, s': S) { s' == S(0, true) }", "Reset", "step", "searched"),
    (
        "predicate Add(a: S, k: nat, b: S) { k < 2 && b == a.(n := a.n + k) }",
        "Add",
        "step",
        "violated",
    ),
    ("ghost predicate Early(s: S, s': S) { Next(s, s') && s.n == 0 }", "Early", "step", "helper"),
    ("predicate InitLate(s: S) { s.n == 3 && s.open }", "InitLate", "init", "violated"),
    ("ghost predicate Boot(s: S) { Init(s) || s == S(1, true) }", "Boot", "init", "searched"),
    (
        "ghost predicate Even(run: seq<S>) { forall s | s in run :: s.n != 1 }",
        "Even",
        "run-claim",
        "unchecked",
    ),
    (
        "ghost predicate AllSafe(run: seq<S>) { forall s | s in run :: Safety(s) }",
        "AllSafe",
        "run-claim",
        "part",
    ),
    (
        "predicate Same(run: seq<S>) { forall s, k | s in run && k == s.n :: k == 0 }",
        "Same",
        "run-claim",
        "unchecked",
    ),
    (
        "predicate StepAt(run: seq<S>, i: int) { 0 <= i < |run| - 1 && Next(run[i], run[i + 1]) }",
        "StepAt",
        "run-claim",
        "part",
    ),
    ("predicate Inconsistent(s: S) { !s.open }", "Inconsistent", "invariant", "violated"),
    (
        "ghost predicate SafetyViolated(s: S) { !Safety(s) }",
        "SafetyViolated",
        "invariant",
        "searched",
    ),
    ("predicate Fits(n: nat, open: bool) { open || n < 2 }", "Fits", "invariant", "violated"),
    (
        "predicate Low(s: S) { s.n < 2 } lemma First(s: S) requires Init(s) ensures Low(s) {}",
        "Low",
        "invariant",
        "violated",
    ),
    (
        "predicate Leap(s: S, s': S) { s' == s.(n := 3) } lemma Keeps(s: S, s': S) requires Leap(s, s') ensures Safety(s') {}",
        "Leap",
        "step",
        "violated",
    ),
    (
        "lemma Both(s: S, s': S) ensures Init(s) ==> s.open ensures s.open && Next(s, s') ==> s'.open {}",
        "Both",
        "step-claim",
        "violated",
    ),
    ("predicate SameCount(a: S, b: S) { a.n == b.n }", "SameCount", "step-claim", "no-claim"),
    (
        "predicate NextJump(s: S, s': S) { !s.open && s' == S(3, false) }",
        "NextJump",
        "step",
        "violated",
    ),
    ("SPEC function View(s: S): T { T(s.n) }", "View", "refinement", "searched"),
    ("SPEC function View(s: S): T { T(2 * s.n) }", "View", "refinement", "violated"),
    ("SPEC predicate Matches(s: S, t: T) { s.n == t.total }", "Matches", "refinement", "searched"),
    (
        "SPEC function View(s: S): T { T(s.n) } predicate Low(t: T) { t.total < 3 }",
        "SpecNext",
        "system",
        "violated",
    ),
    ("module Other { predicate Safety(k: bool) { k } }", "Other.Safety", "invariant", "unchecked"),
];

fn with_model(text: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("model.dfy", text);
    sandbox
}

fn explore(sandbox: &Sandbox) -> Run {
    sandbox.run(&["explore", "model.dfy", "--time", "60", "--bound", "4", "--format", "json"])
}

#[track_caller]
fn entry(run: &Run, name: &str) -> [String; 2] {
    let found: Value =
        serde_json::from_str(&run.stdout).unwrap_or_else(|_| panic!("{name}: {}", run.stderr));
    let entry = found["account"].as_array().unwrap().iter().find(|entry| entry["name"] == name);
    let entry = entry.unwrap_or_else(|| panic!("{name} is not in {}", found["account"]));
    ["role", "standing"].map(|field| entry[field].as_str().unwrap().into())
}

#[test]
fn each_declaration_has_its_standing_in_the_file_and_beside_it() {
    for (addition, name, role, standing) in ADDITIONS {
        let stops = ["violated", "unchecked"].contains(standing);
        let here = with_model(&format!("{COUNTER}{}", addition.replace("SPEC", SPEC)));
        let beside =
            with_model(&format!("{COUNTER}{}", if addition.contains("SPEC") { SPEC } else { "" }));
        beside
            .write("more.dfy", format!("include \"model.dfy\"\n{}", addition.replace("SPEC", "")));
        // Without the function beside it, nothing says which of two machines is the system.
        for sandbox in [here, beside].iter().take(if addition.contains("SPEC") { 1 } else { 2 }) {
            let run = explore(sandbox);
            assert_eq!(entry(&run, name), [*role, *standing], "{addition}");
            assert_eq!(run.code, Some(i32::from(stops)), "{addition}: {}", run.stderr);
            let is_named = run.stderr.contains(name) || ["part", "helper"].contains(standing);
            assert!(is_named, "{addition}: {}", run.stderr);
        }
    }
}

#[test]
fn a_comment_sets_aside_whatever_stops_a_pass() {
    for (addition, name, _, standing) in ADDITIONS {
        if ["violated", "unchecked"].contains(standing) {
            let (text, bare) = (addition.replace("SPEC", SPEC), name.rsplit('.').next().unwrap());
            let at = text.find(&format!(" {bare}(")).unwrap();
            let start = text[..at].rfind(['{', '}', '\n']).map_or(0, |end| end + 1);
            let marked = format!(
                "{COUNTER}{}\n// basilisk: allow(left-out)\n{}",
                &text[..start],
                text[start..].replacen('}', "}\n", 1)
            );
            assert_eq!(
                entry(&explore(&with_model(&marked)).exits(0), name)[1],
                "set-aside",
                "{marked}"
            );
        }
    }
}

#[test]
fn a_mark_says_how_a_parameter_is_read() {
    let model = |mark: &str| {
        with_model(&format!(
            "datatype S = S(seen: set<nat>)
             ghost predicate Init(s: S, n: nat) {{ s.seen == {{}} }}
             {mark}
             ghost predicate Next(s: S, s': S, n: nat) {{ s'.seen == s.seen + {{n}} }}
             ghost predicate Safety(s: S) {{ |s.seen| <= 1 }}"
        ))
    };
    assert_eq!(entry(&explore(&model("")).exits(1), "Next.n"), ["parameter", "violated"]);
    explore(&model("// basilisk: constant n")).exits(0);
    let printed = explore(&model("// basilisk: chosen n")).exits(1).stderr;
    assert!(
        printed.contains("(each step chooses n)") && printed.contains("error: Safety is violated"),
        "{printed}"
    );
}

#[test]
fn a_mark_is_honoured_wherever_it_stands() {
    for marked in [
        "// basilisk: invariant\n\n// It is small.\nghost predicate Odd(s: S) { s.n == 1 }",
        "/* basilisk: invariant */ ghost predicate Odd(s: S) { s.n == 1 }",
        "/** Odd.\n  * basilisk: invariant\n  */\nghost predicate\n  Odd(s: S) { s.n == 1 }",
        "ghost predicate Odd(s: S) { s.n == 1 } //basilisk:invariant (for now)",
    ] {
        let (here, beside) = (with_model(&format!("{COUNTER}{marked}")), with_model(COUNTER));
        beside.write("more.dfy", format!("include \"model.dfy\"\n{marked}"));
        for sandbox in [here, beside] {
            let printed = explore(&sandbox).exits(1).stderr;
            assert!(printed.contains("--invariant Safety --invariant Odd"), "{marked}: {printed}");
        }
    }
}

#[test]
fn a_mark_that_cannot_be_honoured_is_an_error_at_its_line() {
    let odd = "predicate Odd(s: S) { s.n == 1 }";
    for (text, said) in [
        (format!("// basilisk: invarient\n{odd}"), "did you mean `invariant`?"),
        (format!("// Basilisk: invariant\n{odd}"), "misspelt"),
        (format!("// basilsk: invariant\n{odd}"), "misspelt"),
        (format!("// basilisk invariant\n{odd}"), "misspelt"),
        (format!("// basilisk: invariant Odd\n{odd}"), "nothing can follow"),
        (format!("// basilisk: allow(leftout)\n{odd}"), "did you mean `left-out`?"),
        (format!("// basilisk: chosen k\n{odd}"), "a parameter `k`"),
        (format!("// basilisk: group odds\n{odd}"), "above a module"),
        ("// basilisk: invariant\nlemma Odd() {}".into(), "above a predicate"),
        ("// basilisk: next".into(), "above a predicate"),
    ] {
        let (here, beside) = (with_model(&format!("{COUNTER}{text}")), with_model(COUNTER));
        beside.write("more.dfy", format!("include \"model.dfy\"\n{text}"));
        for (sandbox, place) in [(here, "model.dfy:7:"), (beside, "more.dfy:2:")] {
            let printed = explore(&sandbox).exits(2).stderr;
            assert!(printed.contains(said) && printed.contains(place), "{text}: {printed}");
        }
    }
    explore(&with_model(&format!(
        "{COUNTER}// basilisk explore model.dfy: no violation\n// Basilisk: a tool"
    )))
    .exits(0);
}

#[test]
fn an_action_of_a_part_that_nothing_takes_stops_a_pass() {
    let text = "datatype Lamp = Lamp(lit: bool, broken: bool)
        datatype Room = Room(lamp: Lamp, visits: nat)
        predicate Switch(a: Lamp, a': Lamp) { a' == a.(lit := !a.lit) }
        predicate Burst(a: Lamp, a': Lamp) { a' == a.(broken := true) }
        predicate Init(r: Room) { r == Room(Lamp(false, false), 0) }
        predicate Next(r: Room, r': Room) { Switch(r.lamp, r'.lamp) && r'.visits == r.visits }
        predicate Safety(r: Room) { !r.lamp.broken }";
    assert_eq!(entry(&explore(&with_model(text)).exits(1), "Burst"), ["step", "unchecked"]);
    let marked = text.replace("predicate Switch", "// basilisk: constant a\npredicate Switch");
    assert!(
        explore(&with_model(&marked)).exits(2).stderr.contains("its caller gives it its value")
    );
}

#[test]
fn an_action_is_a_rival_also_as_a_function_or_a_variant() {
    let jar = "datatype S = S(n: int) predicate Init(s: S) { s.n == 0 } predicate Safety(s: S) { s.n >= 0 }";
    for (steps, name) in [
        (
            "function Put(s: S): S { S(1) } function Take(s: S): S { S(s.n - 1) }
             predicate Next(s: S, s': S) { s' == Put(s) }",
            "Take",
        ),
        (
            "datatype Move = Put | Take
             predicate Makes(s: S, s': S, move: Move) { match move case Put => s'.n == 1 case Take => s'.n == s.n - 1 }
             predicate Next(s: S, s': S) { Makes(s, s', Put) }",
            "Makes",
        ),
    ] {
        assert_eq!(entry(&explore(&with_model(&format!("{jar} {steps}"))).exits(1), name), ["step", "violated"]);
    }
}

#[test]
fn a_goal_is_never_taken_for_the_property() {
    let text = COUNTER.replace(
        "Safety(s: S) { s.n <= 2 }",
        "Done(s: S) { Idle(s) && !s.open } predicate Idle(s: S) { s.n != 1 }",
    );
    let run = explore(&with_model(&text)).exits(0);
    assert_eq!(entry(&run, "Done"), ["goal", "no-claim"]);
}

#[test]
fn a_file_that_cannot_be_read_stops_a_pass_if_it_may_hide_a_claim() {
    let sandbox = with_model(&COUNTER.replace("Safety", "TypeOK"));
    sandbox.write("draft.dfy", "include \"model.dfy\"\nlemma Later(s: S) ensures {");
    assert!(explore(&sandbox).exits(0).stderr.contains("draft.dfy (cannot be read)"));
    sandbox.write("draft.dfy", "include \"model.dfy\"\npredicate Small(s: S) { s.n <");
    assert_eq!(entry(&explore(&sandbox).exits(1), "draft.dfy"), ["file", "unchecked"]);
}
