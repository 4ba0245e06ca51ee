//! Each error and warning, as a snapshot of the edit that causes it next to what is printed.

use crate::HOSTS;
use crate::support::{Sandbox, snapshot};

const LABEL: (&str, &str) = (
    "datatype Variables = Variables(pings: nat,",
    "datatype Count = Count(n: nat) {\n    ghost predicate SatisfiesMonotonic(past: Count) { past.n <= n }\n  }\n  datatype Variables = Variables(count: Count, pings: nat,",
);

fn edited(edits: &[(&str, &str)]) -> Sandbox {
    let sandbox = Sandbox::with_hosts(HOSTS);
    edits.iter().for_each(|(old, new)| sandbox.edit("hosts.dfy", old, new));
    sandbox
}

fn report(name: &str, code: i32, sandbox: &Sandbox, edits: &[(&str, &str)]) {
    let before = sandbox.contents();
    let run = sandbox.run(&["gen", "hosts.dfy"]).exits(code);
    assert!(code == 0 || sandbox.contents() == before, "a failed run changed files");
    let shown: String = edits.iter().map(|(old, new)| format!("- {old}\n+ {new}\n")).collect();
    let printed: Vec<_> = run.stderr.lines().filter(|line| !line.starts_with("wrote ")).collect();
    snapshot(name, &format!("{shown}\n{}", printed.join("\n")));
}

macro_rules! cases {
    ($code:literal; $($name:ident: $($old:expr => $new:expr),+;)*) => {$(
        #[test]
        fn $name() {
            let edits = [$(($old, $new)),+];
            report(stringify!($name), $code, &edited(&edits), &edits);
        }
    )*};
}

cases! { 2;
    error_in_expression: "v.pings + 1)" => "v.pings + )";
    error_in_declaration: "Constants(id: nat)" => "Constants(id nat)";
    error_in_signature: "  datatype Step" => "  predicate Later(v: Variables, w Variables) { true }\n  datatype Step";
    error_unclosed_module: "step, io)\n  }\n}" => "step, io)\n  }";
    error_unclosed_comment: "module Host" => "/* /* */\nmodule Host";
    error_mixed_connectives: "m.Ping? &&" => "m.Ping? || m.Pong? &&";
    error_missing_include: "module Types" => "include \"lost.dfy\"\nmodule Types";
    error_unknown_name: "&& Hear(c" => "&& Haer(c";
    error_unknown_field: "{m.from}" => "{m.form}";
    error_unknown_type: "peers: set<nat>" => "peers: set<Peer>";
    error_missing_import: "  import opened Types\n" => "";
    error_argument_count: "Hear(c, v, v', io.recv.value)" => "Hear(c, v, v')";
    error_type_cycle: "  datatype Step" => "  type Loop = seq<Loop>\n  datatype Step";
    error_no_hosts: "predicate Next(" => "predicate Advance(";
    error_no_init: "predicate Init(" => "predicate Start(";
    error_next_without_messages: "v': Variables, io: MessageOps) {\n    exists step ::" => "v': Variables) {\n    exists step, io ::";
    error_unhandled_construct: "v.pings + 1" => "(if v.pings is nat then 1 else 0)";
    error_half_an_ownership_label: "  datatype Step" => "  predicate HostOwnsUniqueKey(c: Constants, v: Variables, key: int) { true }\n  datatype Step";
}

cases! { 1;
    finding_broken_label: LABEL.0 => LABEL.1, "Variables(0, {})" => "Variables(Count(0), 0, {})", "v.(peers" => "v.(count := Count(m.from), peers";
}

cases! { 0;
    warning_catch_all: "case HearStep" => "case HeerStep";
    warning_unconstrained_field: "v' == v.(pings := v.pings + 1)" => "v'.pings == v.pings + 1";
    warning_unconstrained_send: " && io.send.None?" => "";
    warning_never_sent: "m.Ping?" => "m.Pong?";
}

#[test]
fn what_is_meant_is_not_reported() {
    let label = [LABEL, ("Variables(0, {})", "Variables(Count(0), 0, {})")];
    let quiet: [&[(&str, &str)]; 8] = [
        &[],
        &[("case HearStep", "case other")],
        &[("    case HearStep", "    // basilisk: allow(catch-all)\n    case HeerStep")],
        &[("v.(pings := v.pings + 1)", "v.(pings := v.pings + 1, peers := v'.peers)")],
        &[
            ("v' == v.(pings := v.pings + 1)", "v'.pings == 1"),
            ("out: Message) {", "out: Message) { // basilisk: allow(unconstrained-field)"),
        ],
        &[
            (" && io.send.None?", ""),
            (
                "  ghost predicate Hear",
                "  // basilisk: allow(never-sent, unconstrained-send)\n  ghost predicate Hear",
            ),
        ],
        &[
            ("m.Ping?", "m.Pong?"),
            ("  datatype Message", "  // basilisk: allow(never-sent)\n  datatype Message"),
        ],
        &[
            label[0],
            label[1],
            ("v' == v.(peers", "v.count.n < m.from && v' == v.(count := Count(m.from), peers"),
        ],
    ];
    for edits in quiet {
        let run = edited(edits).run(&["gen", "hosts.dfy"]).exits(0);
        assert!(!run.stderr.contains("warning"), "{edits:?}\n{}", run.stderr);
    }
}

#[test]
fn error_hint_names_no_step() {
    let sandbox = edited(&[]);
    sandbox.write(
        "customMessageInvariants.dfy",
        "include \"distributedSystem.dfy\"\nmodule CustomMessageInvariants {\n  import opened DistributedSystem\n  \
         ghost predicate Custom1Listen(c: Constants, v: Variables, i: nat, idx: int) { true }\n}\n",
    );
    report("error_hint_names_no_step", 2, &sandbox, &[]);
}

#[test]
fn error_incomplete_model() {
    let sandbox = edited(&[]);
    sandbox.write("distributedSystem.dfy", "include \"hosts.dfy\"\nmodule DistributedSystem {}\n");
    report("error_incomplete_model", 2, &sandbox, &[]);
}
