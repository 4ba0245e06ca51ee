//! A host's `Next`, taken apart into steps and branches.

use super::{Effect, Host, Use, Wire, branches, steps};
use crate::lang::resolve::Program;

/// Each branch as its step, its use of the network, and the fields that it writes.
fn branches_of(next: &str) -> Vec<String> {
    branches_with("a: nat, b: nat", next)
}

fn branches_with(fields: &str, next: &str) -> Vec<String> {
    let program = Program::from_text(&format!(
        "module Host {{
           datatype Option<T> = None | Some(value: T)
           datatype Message = Ping | Pong
           datatype Ops = Ops(recv: Option<Message>, send: Option<Message>)
           datatype Variables = Variables({fields})
           predicate Bump(v: Variables, v': Variables) {{ v' == v.(a := v.a + 1) }}
           predicate Next(v: Variables, v': Variables, io: Ops) {{ {next} }}
         }}"
    ));
    let host = Host::read(&program, program.top_module("Host").unwrap()).unwrap();
    let wire = Wire::shared_by(&program, [&host]).unwrap();
    let steps = steps::dispatch(&program, &host, &wire).unwrap().steps;
    let (branches, leaves) = branches::read(&program, &host, &wire, &steps).unwrap();
    let describe = |branch: &super::Branch| {
        let write = |(leaf, effect): (&usize, &Effect)| {
            format!(
                " {}{}",
                leaves[*leaf].path.join("."),
                if matches!(effect, Effect::Set(_)) { "" } else { "?" }
            )
        };
        let traffic = [(branch.recv, " receives"), (branch.send, " sends")];
        let traffic = traffic
            .into_iter()
            .filter(|(usage, _)| *usage == Use::Always)
            .map(|(_, word)| word.to_string());
        format!(
            "{}:{}",
            steps[branch.step].name,
            String::from_iter(traffic.chain(branch.writes.iter().map(write)))
        )
    };
    branches.iter().map(describe).collect()
}

#[test]
fn a_step_is_named_after_the_predicate_that_holds_its_update() {
    let next =
        "(io == Ops(Some(Ping), None) && Bump(v, v')) || (io == Ops(None, Some(Pong)) && v' == v)";
    assert_eq!(branches_of(next), ["Bump: receives a", "Next2: sends"]);
}

#[test]
fn each_arm_of_an_update_is_a_branch() {
    let next = "io == Ops(None, None) && if v.a > 0 then v' == v.(a := 0) else v' == v.(b := 1)";
    assert_eq!(branches_of(next), ["Next: a", "Next: b"]);
}

#[test]
fn a_field_that_is_not_shown_unchanged_counts_as_written() {
    assert_eq!(branches_of("io == Ops(None, None) && v'.a == v.a"), ["Next: b?"]);
    assert_eq!(branches_of("io == Ops(None, None) && v'.a > v.a && v'.b == v.b"), ["Next: a?"]);
}

#[test]
fn many_ifs_tell_fields_apart_as_all_their_combinations_would() {
    let more = Vec::from_iter((0..12).map(|number| format!("f{number}")));
    let bump = |test: &str, field: &str| {
        format!(" && (if {test} then v'.{field} == v.{field} + 1 else v'.{field} == v.{field})")
    };
    let fields = format!("a: nat, b: nat, c: nat, d: nat, {}: nat", more.join(": nat, "));
    let mut next = format!("io == Ops(None, None){}", bump("v.a < 5", "a") + &bump("v.a < 5", "b"));
    next += &bump("v.a < 3", "c");
    next += " && (if v.d < 5 then v'.d == v.d + 1 else v'.d == 0)";
    next.extend(more.iter().map(|field| bump(&format!("v.{field} < 5"), field)));
    let branches = branches_with(&fields, &next);
    assert_eq!(branches.len(), 2 * 16);
    let writers = |field: &str| {
        let writes = |branch: &String| branch.split(' ').any(|word| word == field);
        Vec::from_iter((0..branches.len()).filter(|&at| writes(&branches[at])))
    };
    let is_within = |few, many| writers(few).iter().all(|at| writers(many).contains(at));
    assert_eq!(writers("a"), writers("b"));
    assert_eq!(writers("d").len(), branches.len());
    assert!(is_within("c", "a") && !is_within("a", "c"));
    assert!(!is_within("f0", "f1") && !is_within("f1", "f0") && !is_within("d", "f0"));
}
