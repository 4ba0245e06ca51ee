//! The reductions change no verdict, on seeded random protocols. Some of those tell their hosts apart.

use crate::support::Sandbox;
use crate::support::random_host::Random;
use serde_json::Value;

const SEEDS: u64 = 150;

/// A field's type and first value, tests of it, and changes to it. `@` is the field, and `#` a host's name.
struct Field(&'static str, &'static str, &'static [&'static str], &'static [&'static str]);

const FIELDS: [Field; 4] = [
    Field("set<nat>", "{}", &["# in @", "# !in @", "|@| >= 2"], &["@ + {#}", "@ - {#}", "{#}"]),
    Field(
        "Option<nat>",
        "None",
        &["@ == Some(#)", "@.None?", "@.Some? && @.value != #"],
        &["Some(#)", "None"],
    ),
    Field(
        "map<nat, bool>",
        "map[]",
        &["# in @ && @[#]", "# !in @", "|@.Keys| >= 2"],
        &["@[# := true]", "@ - {#}"],
    ),
    Field(
        "seq<bool>",
        "seq(c.n, i => false)",
        &["# < |@| && @[#]", "true !in @"],
        &["if # < |@| then @[# := true] else @"],
    ),
];
const GUARDS: [&str; 4] = ["v.on", "!v.on", "# != c.id", "true"];
const TELLING_GUARDS: [&str; 7] = [
    "c.id == 0",
    "# == 2",
    "# < c.id",
    "# == (c.id + 1) % c.n",
    "# >= 1",
    "c.id == c.n - 1",
    "c.odd",
];
const CLAIMS: [&str; 3] = ["!(A.on && B.on)", "!(A.on && TEST)", "!(!A.on && B.on && TEST)"];
const TELLING_CLAIMS: [&str; 4] = ["a != 0", "b != 2", "a < b", "b > 0"];

fn pick(random: &mut Random, items: &[&'static str]) -> &'static str {
    items[random.below(items.len())]
}

fn step(random: &mut Random, field: &Field, is_first: bool) -> String {
    let input = if is_first { "None" } else { pick(random, &["None", "Ask", "Ask", "Tell"]) };
    let (receives, other) = match input {
        "None" => ("io.recv.None?".into(), "c.id"),
        variant => (format!("io.recv.Some? && io.recv.value.{variant}?"), "io.recv.value.who"),
    };
    let guard = match random.below(10) {
        0 | 1 => pick(random, &TELLING_GUARDS),
        2..=4 if !is_first => pick(random, field.2),
        _ if is_first => "true",
        _ => pick(random, &GUARDS),
    };
    let update = match random.below(if is_first { 2 } else { 5 }) {
        0 => "v".into(),
        1 => "v.(on := true)".into(),
        2 => format!("v.(on := true, x := {})", pick(random, field.3)),
        _ => format!("v.(x := {})", pick(random, field.3)),
    };
    let sent =
        pick(random, &["Some(Ask(c.id))", "Some(Tell(#))", "None"][..if is_first { 1 } else { 3 }]);
    format!("({receives} && {guard} && v' == {update} && io.send == {sent})")
        .replace('#', other)
        .replace('@', "v.x")
}

/// The hosts with a spec for the generated model, and the same as a system of the user's own.
fn protocol(seed: u64) -> [Sandbox; 2] {
    let random = &mut Random(seed);
    let field = &FIELDS[random.below(FIELDS.len())];
    let steps = Vec::from_iter((0..3 + random.below(2)).map(|at| step(random, field, at == 0)))
        .join("\n || ");
    let (Field(ty, first, ..), odd) = (field, pick(random, &["false", "false", "(i == 1)"]));
    let hosts = format!(
        "module Types {{
           datatype Option<T> = None | Some(value: T)
           datatype Message = Ask(who: nat) | Tell(who: nat)
           datatype MessageOps = MessageOps(recv: Option<Message>, send: Option<Message>)
         }}
         module Host {{
           import opened Types
           datatype Constants = Constants(id: nat, n: nat, odd: bool)
           datatype Variables = Variables(on: bool, x: {ty})
           ghost predicate GroupWF(cs: seq<Constants>, vs: seq<Variables>) {{
             |cs| == |vs| && forall i | 0 <= i < |cs| :: cs[i] == Constants(i, |cs|, {odd})
           }}
           ghost predicate Init(c: Constants, v: Variables) {{ v == Variables(false, {first}) }}
           ghost predicate Next(c: Constants, v: Variables, v': Variables, io: MessageOps) {{ {steps} }}
         }}"
    );
    let test = pick(random, field.2).replace('@', "A.x").replace('#', "b");
    let range = if random.below(4) == 0 { pick(random, &TELLING_CLAIMS) } else { "true" };
    let claim = pick(random, &CLAIMS)
        .replace("TEST", &test)
        .replace("A.", "hosts[a].")
        .replace("B.", "hosts[b].");
    let safety = format!(
        "forall a, b | 0 <= a < |hosts| && 0 <= b < |hosts| && a != b && {range} :: {claim}"
    );
    let [generated, user_written] = [(); 2].map(|()| Sandbox::with_hosts(&hosts));
    generated.write(
        "spec.dfy",
        format!(
            "include \"distributedSystem.dfy\"
             module Obligations {{
               import opened DistributedSystem
               import opened Types
               ghost predicate Safety(c: Constants, v: Variables) requires v.WF(c) {{ var hosts := v.Last().hosts; {safety} }}
             }}"
        ),
    );
    user_written.write(
        "system.dfy",
        format!(
            "include \"hosts.dfy\"
             module Whole {{
               import opened Types
               import Host
               datatype Constants = Constants(hosts: seq<Host.Constants>)
               datatype State = State(hosts: seq<Host.Variables>, sent: set<Message>)
               ghost predicate Init(c: Constants, s: State) {{
                 Host.GroupWF(c.hosts, s.hosts) && s.sent == {{}}
                 && forall i | 0 <= i < |s.hosts| :: Host.Init(c.hosts[i], s.hosts[i])
               }}
               ghost predicate Next(c: Constants, s: State, s': State) {{
                 exists i, host', io: MessageOps | 0 <= i < |s.hosts| == |c.hosts| ::
                   && (io.recv.Some? ==> io.recv.value in s.sent)
                   && Host.Next(c.hosts[i], s.hosts[i], host', io)
                   && s' == State(s.hosts[i := host'], s.sent + if io.send.Some? then {{io.send.value}} else {{}})
               }}
               ghost predicate Safety(s: State) {{ var hosts := s.hosts; {safety} }}
             }}"
        ),
    );
    [generated, user_written]
}

fn explored(sandbox: &Sandbox, file: &str, flags: &[&str]) -> Value {
    let args = [
        "explore",
        file,
        "--size",
        "3",
        "--bound",
        "2",
        "--no-walks",
        "--time",
        "600",
        "--format",
        "json",
    ];
    let run = sandbox.run(&[&args[..], flags].concat());
    serde_json::from_str(&run.stdout)
        .unwrap_or_else(|_| panic!("{}\n{}", sandbox.read("hosts.dfy"), run.stderr))
}

/// The length of the shortest trace, or else all that never happened.
fn verdict(found: &Value) -> Result<[&Value; 3], usize> {
    match found["violation"]["steps"].as_array() {
        Some(steps) => Err(steps.len()),
        None => {
            Ok(["never_fired", "branches_never_fired", "premises_never_held"]
                .map(|name| &found[name]))
        }
    }
}

#[test]
fn the_reductions_change_no_verdict() {
    let mut seen = std::collections::BTreeMap::<_, usize>::new();
    for seed in 0..SEEDS {
        let [generated, user_written] = protocol(seed);
        let whole = explored(&generated, "hosts.dfy", &["--no-reduction"]);
        let mut pairs = vec![("hosts", explored(&generated, "hosts.dfy", &[]), whole.clone())];
        if whole["states"].as_u64() < Some(300) {
            pairs.push((
                "own",
                explored(&user_written, "system.dfy", &[]),
                explored(&user_written, "system.dfy", &["--no-reduction"]),
            ));
        }
        for (kind, reduced, unreduced) in pairs {
            assert_eq!(
                verdict(&reduced),
                verdict(&unreduced),
                "{kind} {seed}: {}",
                user_written.read("hosts.dfy")
            );
            assert_eq!(verdict(&reduced).err(), verdict(&whole).err(), "{kind} {seed}");
            let has_fewer = reduced["states"].as_u64() < unreduced["states"].as_u64();
            for reduction in ["symmetry", "order"] {
                let is_used = has_fewer && reduced["instances"][0]["reductions"][reduction] == true;
                *seen.entry((kind, reduction, is_used, verdict(&reduced).is_ok())).or_default() +=
                    1;
            }
        }
    }
    // Each reduction was used and left unused, on safe and on unsafe protocols. Order needs hosts.
    assert_eq!(seen.values().filter(|count| **count >= 3).count(), 14, "{seen:#?}");
}

#[test]
fn a_state_that_cannot_be_renamed_ends_the_symmetry_and_not_the_search() {
    let sandbox = Sandbox::with_hosts(
        "datatype Lamp = Lamp(on: bool)
         datatype Row = Row(lamps: seq<Lamp>, marks: seq<bool>)
         predicate Init(r: Row) { r.marks == [] && forall i | 0 <= i < |r.lamps| :: !r.lamps[i].on }
         ghost predicate Next(r: Row, r': Row) {
           || (exists i | 0 <= i < |r.lamps| :: r' == r.(lamps := r.lamps[i := Lamp(true)]))
           || (r'.lamps == r.lamps && |r'.marks| <= 1)
         }
         predicate Safety(r: Row) { forall i | 0 <= i < |r.lamps| && i < |r.marks| :: !(r.marks[i] && r.lamps[i].on) }",
    );
    assert_eq!(verdict(&explored(&sandbox, "hosts.dfy", &[])).err(), Some(2));
}

#[test]
fn what_reaches_a_host_by_a_detour_still_tells_it_apart() {
    let through_lambda =
        |host: usize| format!("!Calls(i => i < |r.lamps| && r.lamps[i].on, {host})");
    let through_type = "forall lamp: Lit | lamp in r.lamps :: false".to_string();
    for safety in (0..3).map(through_lambda).chain([through_type]) {
        let sandbox = Sandbox::with_hosts(&format!(
            "datatype Lamp = Lamp(on: bool)
             type Lit = lamp: Lamp | lamp.on witness Lamp(true)
             datatype Row = Row(lamps: seq<Lamp>)
             predicate Calls(test: nat -> bool, n: nat) {{ if n > 2 then Calls(test, n - 1) else test(n) }}
             predicate Init(r: Row) {{ forall i | 0 <= i < |r.lamps| :: !r.lamps[i].on }}
             ghost predicate Next(r: Row, r': Row) {{ exists i | 0 <= i < |r.lamps| :: r' == Row(r.lamps[i := Lamp(true)]) }}
             ghost predicate Safety(r: Row) {{ {safety} }}"
        ));
        assert_eq!(verdict(&explored(&sandbox, "hosts.dfy", &[])).err(), Some(1), "{safety}");
    }
}
