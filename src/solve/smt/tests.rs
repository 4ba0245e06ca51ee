//! The encoding against the evaluator, which Dafny checks in turn.

use super::{Answer, Bindings, Encoder, Solver, Z3};
use crate::base::deadline::Deadline;
use crate::lang::eval::{Breadth, Env, Evaluator};
use crate::lang::resolve::Program;
use std::time::{Duration, Instant};

const TYPES: &str = "
    datatype Option<T> = None | Some(value: T)
    datatype Note = Ask(from: nat) | Tell(from: nat, to: Option<nat>)
    function Sum(s: seq<int>): int { if |s| == 0 then 0 else s[0] + Sum(s[1..]) }";

const PARAMETERS: &str = "x: int, n: nat, s: seq<int>, t: seq<int>, a: set<nat>, b: set<nat>, \
    m: map<nat, Option<nat>>, bag: multiset<nat>, notes: set<Note>";

/// Whether the solver finds `formula` satisfiable and refutable. The evaluator must agree with each model.
fn outcomes(z3: &Z3, formula: &str, is_unbounded: bool) -> [Answer; 2] {
    let program = Program::from_text(&format!("{TYPES} predicate P({PARAMETERS}) {{ {formula} }}"));
    let (params, body) = (&program.function_named("P").params, program.body_named("P"));
    [true, false].map(|wanted| {
        let mut encoder = if is_unbounded {
            Encoder::unbounded(&program, &[], 3)
        } else {
            Encoder::new(&program, 3)
        };
        let values = Vec::from_iter(params.iter().map(|param| encoder.unknown(param).unwrap()));
        let bindings = params
            .iter()
            .zip(&values)
            .fold(Bindings::default(), |all, (var, value)| all.with(var, value.clone()));
        let mut solver =
            Solver::start(z3, 0, &Deadline::new(Instant::now() + Duration::from_secs(3600)))
                .unwrap();
        let claim = encoder.claim(body, wanted, &bindings).unwrap();
        let switch = encoder.switch(&mut solver, claim);
        let answer = solver.check(&encoder.exprs, &[switch]).unwrap();
        if answer == Answer::Satisfiable && !is_unbounded {
            let typed = Vec::from_iter(values.iter().zip(params.iter().map(|param| &param.ty)));
            let env = Env::default()
                .with_all(params, encoder.model(&mut solver, &typed).unwrap().unwrap().values);
            let mut evaluator = Evaluator::new(&program, Breadth { numbers: 4, others: 3 });
            assert_eq!(evaluator.holds(body, &env).unwrap(), wanted, "{formula}");
        }
        answer
    })
}

const ATOMS: [&str; 20] = [
    "x % 3 == n && x / 2 < -1",
    "|s| == 2 && s[1..] + t == t + [x]",
    "s < t && Sum(t) == 7",
    "n < |s| && s[n := x] == t && s != t",
    "x in s && x !in t",
    "|a + b| == 3 && |a * b| == 1",
    "a - b == {n} && a !! {0}",
    "a < b",
    "n in m && m[n] == Some(n + 1)",
    "|m| == 2 && |m.Values| == 1",
    "m.Keys == a && |a| == 2",
    "m[n := None] == m",
    "bag[n] == 2 && |bag| == 3",
    "multiset(a) <= bag - multiset{n} && |a| > 0",
    "Tell(n, None) in notes && |notes| == 2",
    "exists note | note in notes :: note.Tell? && note.to == Some(note.from)",
    "forall i, j | 0 <= i < j < |s| :: s[i] < s[j]",
    "(set note | note in notes && note.Ask? :: note.from) == a && |a| == 2",
    "(map k | k in a :: Some(k)) == m && |m| > 0",
    "seq(|s|, i => x) == s && |s| > 1",
];

#[test]
#[ignore = "needs Z3"]
fn each_model_is_one_for_the_evaluator() {
    let z3 = Z3::for_tests();
    for atom in ATOMS {
        assert_eq!(outcomes(&z3, atom, false), [Answer::Satisfiable; 2], "{atom}");
    }
    let mut random = fastrand::Rng::with_seed(0);
    for _ in 0..20 {
        let [a, b] = [(); 2].map(|()| ATOMS[random.usize(..ATOMS.len())]);
        let formula = format!("({a}) {} ({b})", ["&&", "<==>"][random.usize(..2)]);
        assert!(outcomes(&z3, &formula, false).contains(&Answer::Satisfiable), "{formula}");
    }
}

#[test]
#[ignore = "needs Z3"]
fn the_unbounded_encoding_loses_no_model_of_a_small_instance() {
    let z3 = Z3::for_tests();
    let mut random = fastrand::Rng::with_seed(1);
    let mut pair = || {
        let [a, b] = [(); 2].map(|()| ATOMS[random.usize(..ATOMS.len())]);
        format!("({a}) {} ({b})", ["&&", "==>"][random.usize(..2)])
    };
    for formula in ATOMS.map(String::from).into_iter().chain([(); 20].map(|()| pair())) {
        let [small, all] = [false, true].map(|is_unbounded| outcomes(&z3, &formula, is_unbounded));
        for (small, all) in small.into_iter().zip(all) {
            assert!(small != Answer::Satisfiable || all != Answer::Unsatisfiable, "{formula}");
        }
    }
}

#[test]
#[ignore = "needs Z3"]
fn the_unbounded_encoding_has_room_for_what_no_small_instance_has() {
    let z3 = Z3::for_tests();
    let can_hold = |is_unbounded| outcomes(&z3, "|s| > 100 && s[99] == x", is_unbounded)[0];
    assert_eq!([false, true].map(can_hold), [Answer::Unsatisfiable, Answer::Satisfiable]);
}

#[test]
#[ignore = "needs Z3"]
fn the_unbounded_encoding_knows_only_what_dafny_does_unaided() {
    let z3 = Z3::for_tests();
    let is_valid =
        |formula, is_unbounded| outcomes(&z3, formula, is_unbounded)[1] == Answer::Unsatisfiable;
    for formula in ["a <= b ==> |a| <= |b|", "(forall k | k in a :: k < 2) && n in a ==> n < 2"] {
        assert!(is_valid(formula, false) && !is_valid(formula, true), "{formula}");
    }
    assert!(is_valid("n !in a ==> |a + {n}| == |a| + 1", true));
}

#[test]
#[ignore = "needs Z3"]
fn a_cancelled_question_has_no_answer() {
    let z3 = Z3::for_tests();
    let (program, deadline) =
        (Program::default(), Deadline::new(Instant::now() + Duration::from_secs(3600)));
    let (mut encoder, mut solver) =
        (Encoder::new(&program, 2), Solver::start(&z3, 0, &deadline).unwrap());
    let switch = encoder.switch(&mut solver, super::Expr::FALSE);
    assert_eq!(solver.check(&encoder.exprs, &[switch]).unwrap(), Answer::Unsatisfiable);
    deadline.cancel();
    assert_eq!(solver.check(&encoder.exprs, &[switch]).unwrap(), Answer::Unknown);
}
