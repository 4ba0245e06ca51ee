//! Small hosts that send nothing, each in an odd but legal style, and each with a violation.

use super::Sandbox;

#[derive(Clone, Copy)]
pub struct Oddity {
    pub name: &'static str,
    pub declarations: &'static str,
    pub fields: &'static str,
    pub init: &'static str,
    pub step: &'static str,
    /// The body of the predicate `Good`.
    pub good: &'static str,
    /// The length of the trace that `explore` finds.
    pub steps: usize,
}

pub const EXPLORE: [&str; 4] = ["explore", "hosts.dfy", "--invariant", "Good"];

pub const PLAIN: Oddity = Oddity {
    name: "plain",
    declarations: "",
    fields: "n: nat",
    init: "v.n == 0",
    step: "v'.n == v.n + 1",
    good: "v.n < 2",
    steps: 2,
};

impl Oddity {
    pub fn sandbox(&self) -> Sandbox {
        let Self { declarations, fields, init, step, good, .. } = self;
        Sandbox::with_hosts(&format!(
            "module Host {{
  datatype Option<T> = None | Some(value: T)
  datatype Message = Unused
  datatype MessageOps = MessageOps(recv: Option<Message>, send: Option<Message>)
  {declarations}
  datatype Variables = Variables({fields})
  ghost predicate Init(v: Variables) {{ {init} }}
  ghost predicate Act(v: Variables, v': Variables) {{ {step} }}
  ghost predicate Next(v: Variables, v': Variables, io: MessageOps) {{
    io == MessageOps(None, None) && Act(v, v')
  }}
  ghost predicate Good(v: Variables) {{ {good} }}
}}
"
        ))
    }
}

pub const ODDITIES: &[Oddity] = &[
    Oddity {
        name: "bit_vector",
        declarations: "function Inc(b: bv8): bv8 { b + 1 }",
        fields: "n: bv8",
        init: "v.n == 254",
        step: "exists mask | Inc(mask) == 0 :: v'.n == Inc(v.n) & mask",
        good: "v.n > 0",
        steps: 2,
    },
    Oddity {
        name: "values_without_a_type",
        declarations: "",
        fields: "slots: seq<Option<nat>>, tables: seq<map<nat, bool>>",
        init: "v.slots == seq(2, i => None) && v.tables == seq(1, i => map[])",
        step: "v' == v.(slots := [Some(0)] + [None], tables := [map[]] + [])",
        good: "Some(0) !in v.slots",
        steps: 1,
    },
    Oddity {
        name: "counts_down",
        declarations: "",
        fields: "n: int",
        init: "v.n == 0",
        step: "v'.n == v.n - 1",
        good: "v.n > -4",
        steps: 4,
    },
    Oddity {
        name: "starts_far_above_the_bound",
        declarations: "",
        fields: "n: nat",
        init: "v.n == 1000",
        step: "v'.n == v.n + 1",
        good: "v.n < 1003",
        steps: 3,
    },
    Oddity {
        name: "counts_to_fifty",
        declarations: "",
        fields: "n: nat",
        init: "v.n == 0",
        step: "v.n < 50 && v'.n == v.n + 1",
        good: "v.n < 50",
        steps: 50,
    },
    Oddity {
        name: "equation_backwards",
        declarations: "",
        fields: "n: nat",
        init: "v.n == 3",
        step: "v'.n + 1 == v.n",
        good: "v.n != 0",
        steps: 3,
    },
    Oddity {
        name: "negative_choice",
        declarations: "",
        fields: "n: int",
        init: "v.n == 0",
        step: "exists d: int :: v'.n == d",
        good: "v.n >= 0",
        steps: 1,
    },
    Oddity {
        name: "recursive_datatype",
        declarations: "datatype Tree = Leaf | Node(l: Tree, r: Tree)
            function H(t: Tree): nat { if t.Leaf? then 0 else 1 + H(t.l) }",
        fields: "t: Tree",
        init: "v.t.Leaf?",
        step: "v'.t == Node(v.t, Leaf)",
        good: "H(v.t) < 3",
        steps: 3,
    },
    Oddity {
        name: "strings",
        declarations: "",
        fields: "s: string, c: char",
        init: "v.s == \"\" && v.c == '\"'",
        step: "v' == v.(s := v.s + \"é'\\\"\" + [v.c])",
        good: "|v.s| < 5",
        steps: 2,
    },
    Oddity {
        name: "wide_newtype",
        declarations: "newtype U = x: int | 0 <= x < 0x1_0000_0000_0000_0000",
        fields: "b: U, s: set<U>",
        init: "v.b == 0 && v.s == {}",
        step: "exists x: U :: v' == Variables(x, v.s + {x})",
        good: "|v.s| < 2",
        steps: 2,
    },
    Oddity {
        name: "constrained_record",
        declarations: "datatype P = P(a: nat, b: nat)
            type O = p: P | p.a <= p.b witness P(0,0)",
        fields: "p: O",
        init: "v.p.a == 0 && v.p.b == 0",
        step: "v'.p.a == v.p.a && v'.p.b == v.p.b + 1",
        good: "v.p.b < 2",
        steps: 2,
    },
    Oddity {
        name: "constrained_sequence",
        declarations: "type N = s: seq<bool> | |s| > 0 witness [true]",
        fields: "s: N",
        init: "|v.s| == 1 && v.s[0]",
        step: "v'.s == v.s + [false]",
        good: "|v.s| < 3",
        steps: 2,
    },
    Oddity {
        name: "tuple_by_parts",
        declarations: "",
        fields: "t: (nat, bool)",
        init: "v.t == (0, false)",
        step: "v'.t.0 == v.t.0 + 1 && v'.t.1 != v.t.1",
        good: "v.t != (2, false)",
        steps: 2,
    },
    Oddity {
        name: "map_by_its_keys",
        declarations: "",
        fields: "m: map<nat,nat>",
        init: "v.m == map[5 := 0, 7 := 0]",
        step: "v'.m.Keys == v.m.Keys && forall k | k in v.m :: v'.m[k] == v.m[k] + 1",
        good: "5 in v.m ==> v.m[5] < 2",
        steps: 2,
    },
    Oddity {
        name: "map_by_membership",
        declarations: "",
        fields: "m: map<nat, bool>",
        init: "v.m == map[40 := false, 50 := false]",
        step: "(forall k :: k in v'.m <==> k in v.m && k != 40) && forall k | k in v'.m :: v'.m[k]",
        good: "forall k | k in v.m :: !v.m[k]",
        steps: 1,
    },
    Oddity {
        name: "set_by_membership",
        declarations: "",
        fields: "s: set<nat>",
        init: "forall k: nat :: k in v.s <==> k < 3",
        step: "exists k | k in v.s :: v'.s == v.s - {k}",
        good: "v.s != {}",
        steps: 3,
    },
    Oddity {
        name: "empty_by_size",
        declarations: "",
        fields: "s: set<nat>, m: map<nat, bool>, q: seq<nat>",
        init: "|v.s| == 0 && |v.m| == 0 && |v.q| == 0",
        step: "v' == v.(s := v.s + {1})",
        good: "v.s == {}",
        steps: 1,
    },
    Oddity {
        name: "sequence_by_prefix",
        declarations: "",
        fields: "s: seq<nat>",
        init: "v.s == [9, 9, 9]",
        step: "|v'.s| == |v.s| + 1 && v'.s[..|v.s|] == v.s",
        good: "|v.s| < 5",
        steps: 2,
    },
    Oddity {
        name: "sequence_by_index",
        declarations: "",
        fields: "s: seq<nat>",
        init: "|v.s| == 3 && forall i | 0 <= i < 3 :: v.s[i] == 0",
        step: "|v'.s| == |v.s| && forall i | 0 <= i < |v.s| :: v'.s[i] == v.s[i] + i",
        good: "|v.s| == 3 && v.s[2] < 4",
        steps: 2,
    },
    Oddity {
        name: "opaque_members",
        declarations: "opaque function Inc(n: nat): nat { n + 1 }
            datatype W = W(n: nat) { opaque predicate Low() { n < 2 } }",
        fields: "w: W",
        init: "v.w.n == 0",
        step: "v'.w == W(Inc(v.w.n))",
        good: "v.w.Low()",
        steps: 2,
    },
    Oddity {
        name: "bad_from_the_start",
        declarations: "",
        fields: "n: nat",
        init: "v.n < 3",
        step: "v' == v",
        good: "v.n < 2",
        steps: 0,
    },
    Oddity {
        name: "abstract_type",
        declarations: "type T(==, !new)",
        fields: "s: set<T>",
        init: "v.s == {}",
        step: "exists t: T :: v'.s == v.s + {t}",
        good: "|v.s| < 3",
        steps: 3,
    },
    Oddity {
        name: "no_fields",
        declarations: "",
        fields: "",
        init: "true",
        step: "v' == v",
        good: "false",
        steps: 0,
    },
];
