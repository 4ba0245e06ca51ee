//! Random hosts, each as Dafny text in a random style and as something that can be run.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

/// SplitMix64: a seed gives the same host on every machine and with every version of any crate.
pub struct Random(pub u64);

impl Random {
    pub fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let z = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
        ((z ^ (z >> 31)) % bound as u64) as usize
    }

    fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())]
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Number(i64),
    Flag(bool),
    Set(BTreeSet<i64>),
    Seq(Vec<i64>),
    Map(BTreeMap<i64, i64>),
    /// A variant's position, and its field if it has one.
    Variant(usize, Option<i64>),
}

/// Dafny text about a field `@` and the received number `x`, and the same as a function.
type Test = (&'static str, fn(&Value, i64) -> bool);
type Change = (&'static str, fn(&Value, i64) -> Value);

pub struct Kind {
    ty: &'static str,
    sample: fn(&mut Random) -> Value,
    tests: &'static [Test],
    changes: &'static [Change],
}

macro_rules! on {
    ($pattern:pat, $x:pat => $result:expr) => {
        |value, $x| match value.clone() {
            $pattern => $result,
            _ => unreachable!(),
        }
    };
}

fn small(random: &mut Random) -> i64 {
    random.below(4) as i64
}

use Value::*;
static KINDS: [Kind; 7] = [
    Kind {
        ty: "int",
        sample: |random| Number(small(random) - 1),
        tests: &[
            ("@ < x", on!(Number(n), x => n < x)),
            ("x == @", on!(Number(n), x => n == x)),
            ("@ >= x", on!(Number(n), x => n >= x)),
        ],
        changes: &[
            ("@ + 1", on!(Number(n), _ => Number(n + 1))),
            ("@ + x", on!(Number(n), x => Number(n + x))),
            ("@ - 1", on!(Number(n), _ => Number(n - 1))),
            ("x", |_, x| Number(x)),
            ("Max(@, x)", on!(Number(n), x => Number(n.max(x)))),
        ],
    },
    Kind {
        ty: "bool",
        sample: |random| Flag(random.below(2) == 0),
        tests: &[("@", on!(Flag(b), _ => b)), ("!@", on!(Flag(b), _ => !b))],
        changes: &[
            ("true", |_, _| Flag(true)),
            ("false", |_, _| Flag(false)),
            ("(@ || x > 1)", on!(Flag(b), x => Flag(b || x > 1))),
        ],
    },
    Kind {
        ty: "set<int>",
        sample: |random| Set((0..4).filter(|_| random.below(2) == 0).collect()),
        tests: &[
            ("x in @", on!(Set(s), x => s.contains(&x))),
            ("x !in @", on!(Set(s), x => !s.contains(&x))),
        ],
        changes: &[
            ("@ + {x}", on!(Set(s), x => Set(&s | &[x].into()))),
            ("{x} + @", on!(Set(s), x => Set(&s | &[x].into()))),
            ("@ - {x}", on!(Set(s), x => Set(&s - &[x].into()))),
            ("{}", |_, _| Set([].into())),
        ],
    },
    Kind {
        ty: "seq<int>",
        sample: |random| Seq((0..random.below(3)).map(|_| small(random)).collect()),
        tests: &[("|@| == x", on!(Seq(s), x => s.len() as i64 == x))],
        changes: &[
            ("@ + [x]", on!(Seq(s), x => Seq([s, vec![x]].concat()))),
            ("[x] + @", on!(Seq(s), x => Seq([vec![x], s].concat()))),
            ("[]", |_, _| Seq(Vec::new())),
            (
                "(if x < |@| then @[x := @[x] + 1] else @)",
                on!(Seq(s), x => Seq((0..).zip(s).map(|(i, e)| e + i64::from(i == x)).collect())),
            ),
        ],
    },
    Kind {
        ty: "map<int, int>",
        sample: |random| {
            Map((0..random.below(4)).map(|_| (small(random), small(random))).collect())
        },
        tests: &[
            ("x !in @", on!(Map(m), x => !m.contains_key(&x))),
            ("(x in @ ==> @[x] < 2)", on!(Map(m), x => m.get(&x).is_none_or(|e| *e < 2))),
        ],
        changes: &[
            ("@[x := 2]", on!(Map(m), x => Map(m.into_iter().chain([(x, 2)]).collect()))),
            (
                "@ - {x}",
                on!(Map(m), x => Map(m.into_iter().filter(|(key, _)| *key != x).collect())),
            ),
            ("map[]", |_, _| Map([].into())),
        ],
    },
    Kind {
        ty: "Option<int>",
        sample: |random| {
            if random.below(2) == 0 { Variant(0, None) } else { Variant(1, Some(small(random))) }
        },
        tests: &[
            ("@.None?", on!(Variant(_, held), _ => held.is_none())),
            ("(@.Some? ==> @.value <= x)", on!(Variant(_, held), x => held.is_none_or(|n| n <= x))),
        ],
        changes: &[
            ("Some(x)", |_, x| Variant(1, Some(x))),
            ("Some(x)", |_, x| Variant(1, Some(x))),
            ("None", |_, _| Variant(0, None)),
        ],
    },
    Kind {
        ty: "Phase",
        sample: |random| Variant(random.below(3), None),
        tests: &[
            ("@.Early?", on!(Variant(p, _), _ => p == 0)),
            ("@ != Late", on!(Variant(p, _), _ => p != 2)),
            ("@ == Middle", on!(Variant(p, _), _ => p == 1)),
        ],
        changes: &[
            ("Early", |_, _| Variant(0, None)),
            ("Middle", |_, _| Variant(1, None)),
            ("Late", |_, _| Variant(2, None)),
        ],
    },
];

type Updates = Vec<(usize, Change)>;

pub struct Step {
    guards: Vec<(usize, Test)>,
    updates: Updates,
    /// If this test fails, the other updates are made instead.
    fork: Option<((usize, Test), Updates)>,
    style: usize,
}

pub struct RandomHost {
    fields: Vec<&'static Kind>,
    pub steps: Vec<Step>,
    has_step_datatype: bool,
}

impl RandomHost {
    pub fn new(random: &mut Random) -> Self {
        let fields: Vec<_> = (0..2 + random.below(4))
            .map(|at| &KINDS[if at == 0 { 0 } else { random.below(KINDS.len()) }])
            .collect();
        let test = |random: &mut Random, field: usize| (field, random.pick(fields[field].tests));
        let updates = |random: &mut Random| -> Updates {
            let written: Vec<_> = (0..fields.len()).filter(|_| random.below(5) < 2).collect();
            written.into_iter().map(|field| (field, random.pick(fields[field].changes))).collect()
        };
        let step = |random: &mut Random| {
            let chosen = updates(random);
            let guarded: Vec<_> = chosen.iter().filter(|_| random.below(2) == 0).collect();
            let guards = guarded.into_iter().map(|(field, _)| test(random, *field)).collect();
            let forked = random.below(fields.len());
            let fork = (random.below(3) == 0).then(|| (test(random, forked), updates(random)));
            Step { guards, updates: chosen, fork, style: random.below(4) }
        };
        let steps = (0..1 + random.below(3)).map(|_| step(random)).collect();
        Self { fields, steps, has_step_datatype: random.below(2) == 0 }
    }

    pub fn state(&self, random: &mut Random) -> Vec<Value> {
        self.fields.iter().map(|kind| (kind.sample)(random)).collect()
    }

    /// The state after step `index` receives `x`, if the step is enabled.
    pub fn run(&self, index: usize, state: &[Value], x: i64) -> Option<Vec<Value>> {
        let step = &self.steps[index];
        let passes = |(field, test): &(usize, Test)| test.1(&state[*field], x);
        let updates = step
            .fork
            .as_ref()
            .filter(|(test, _)| !passes(test))
            .map_or(&step.updates, |(_, other)| other);
        let mut next = state.to_vec();
        updates.iter().for_each(|(field, change)| next[*field] = change.1(&state[*field], x));
        step.guards.iter().all(passes).then_some(next)
    }

    /// The fields that the step's text assigns.
    pub fn assigned(&self, index: usize) -> BTreeSet<usize> {
        let step = &self.steps[index];
        step.updates
            .iter()
            .chain(step.fork.iter().flat_map(|(_, other)| other))
            .map(|(field, _)| *field)
            .collect()
    }

    fn update(&self, updates: &Updates, style: usize) -> String {
        let value = |field: usize| {
            let change = updates.iter().find(|(written, _)| *written == field);
            change.map_or("@", |(_, change)| change.0).replace('@', &format!("v.f{field}"))
        };
        let all = 0..self.fields.len();
        let listed = || updates.iter().map(|(field, _)| format!("f{field} := {}", value(*field)));
        match style {
            0 => format!("v' == Variables({})", all.map(value).collect::<Vec<_>>().join(", ")),
            1 => all
                .map(|field| format!("v'.f{field} == {}", value(field)))
                .collect::<Vec<_>>()
                .join(" && "),
            2 if !updates.is_empty() => {
                format!("v' == v.({})", listed().collect::<Vec<_>>().join(", "))
            }
            _ => format!(
                "v{} == v'",
                listed().map(|update| format!(".({update})")).collect::<String>()
            ),
        }
    }

    pub fn text(&self) -> String {
        let fields: Vec<_> = self
            .fields
            .iter()
            .enumerate()
            .map(|(at, kind)| format!("f{at}: {}", kind.ty))
            .collect();
        let mut text =
            format!("{PREAMBLE}  datatype Variables = Variables({})\n", fields.join(", "));
        let test = |(field, test): &(usize, Test)| test.0.replace('@', &format!("v.f{field}"));
        for (index, step) in self.steps.iter().enumerate() {
            let mut body = self.update(&step.updates, step.style);
            if let Some((condition, other)) = &step.fork {
                body = format!(
                    "if {} then {body} else {}",
                    test(condition),
                    self.update(other, step.style)
                );
            }
            let guards: String = step.guards.iter().map(|guard| test(guard) + " && ").collect();
            writeln!(text, "  ghost predicate S{index}(v: Variables, v': Variables, x: nat) {{\n    {guards}{body}\n  }}").unwrap();
        }
        let calls = (0..self.steps.len()).map(|index| {
            let selector = if self.has_step_datatype { format!("step.Do{index}? && ") } else { String::new() };
            format!("\n    || ({selector}io.recv.Some? && io.send.None? && S{index}(v, v', io.recv.value.x))")
        });
        let dispatch = format!(
            "|| (io.recv.None? && io.send.Some? && io.send.value.x < 4 && v' == v){}",
            calls.collect::<String>()
        );
        let head = "v: Variables, v': Variables, io: MessageOps";
        if !self.has_step_datatype {
            return text
                + &format!("  ghost predicate Next({head}) {{\n    {dispatch}\n  }}\n}}\n");
        }
        let variants: String = (0..self.steps.len()).map(|index| format!(" | Do{index}")).collect();
        text + &format!(
            "  datatype Step ={variants}\n  ghost predicate NextStep({head}, step: Step) {{\n    {dispatch}\n  }}\n  \
             ghost predicate Next({head}) {{ exists step :: NextStep(v, v', io, step) }}\n}}\n"
        )
    }
}

const PREAMBLE: &str = "module Host {
  datatype Option<T> = None | Some(value: T)
  datatype Phase = Early | Middle | Late
  datatype Message = Number(x: nat)
  datatype MessageOps = MessageOps(recv: Option<Message>, send: Option<Message>)
  function Max(a: int, b: int): int { if a < b then b else a }
  ghost predicate Init(v: Variables) { v.f0 == 0 }
";
