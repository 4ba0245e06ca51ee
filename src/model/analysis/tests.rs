//! Checks the analyses of random hosts against what those hosts do when they are run.

#[path = "../../../tests/support/random_host.rs"]
mod random_host;

use super::{Analysis, Order, WitnessKind, analyse};
use crate::lang::resolve::Program;
use crate::model::protocol::Protocol;
use random_host::{Random, RandomHost, Value};

const HOSTS: u64 = 300;
const RUNS: usize = 400;

/// As much of a model as the analyses read.
const MODEL: &str = "module Model {
  import Host
  datatype Constants = Constants(numHosts: nat)
  datatype Hosts = Hosts(hosts: seq<Host.Variables>)
  datatype Variables = Variables(history: seq<Hosts>)
  datatype Step = Step(actor: nat, io: Host.MessageOps)
  predicate InitHosts(h: Hosts) { forall i | 0 <= i < |h.hosts| :: Host.Init(h.hosts[i]) }
  predicate NextStep(h: Hosts, h': Hosts, step: Step) {
    Host.Next(h.hosts[step.actor], h'.hosts[step.actor], step.io)
  }
  predicate Init() predicate Next() predicate ValidHistory() predicate ValidVariables()
  lemma InitImpliesValidVariables() lemma InvNextValidVariables()
}";

fn analysed(host: &str) -> (Protocol, Analysis) {
    let program = Program::from_text(&format!("{host}\n{MODEL}"));
    let protocol = Protocol::read(&program, program.top_module("Model").unwrap(), true).unwrap();
    let analysis = analyse(&program, &protocol, false).unwrap();
    (protocol, analysis)
}

fn keeps(order: &Order, past: &Value, now: &Value) -> bool {
    use Value::*;
    let numbers = |order: &Order, past: i64, now: i64| keeps(order, &Number(past), &Number(now));
    let entries = |order: &Option<Box<Order>>, past, now| {
        order.as_ref().is_none_or(|o| numbers(o, past, now))
    };
    match (order, past, now) {
        (Order::Same, ..) => past == now,
        (Order::Falls, ..) => keeps(&Order::Rises, now, past),
        (Order::Shrinks, ..) => keeps(&Order::Grows, now, past),
        (Order::Rises, Number(past), Number(now)) => past <= now,
        (Order::Rises, Flag(past), Flag(now)) => past <= now,
        (Order::Grows, Set(past), Set(now)) => past.is_subset(now),
        (Order::Grows, Seq(past), Seq(now)) => now.starts_with(past),
        (Order::Keys(values), Map(past), Map(now)) => past
            .iter()
            .all(|(key, old)| now.get(key).is_some_and(|new| entries(values, *old, *new))),
        (Order::Slots(length, elements), Seq(past), Seq(now)) => {
            numbers(length, past.len() as i64, now.len() as i64)
                && past.iter().zip(now).all(|(old, new)| entries(elements, *old, *new))
        }
        (Order::Fields(columns), Variant(_, Some(past)), Variant(_, Some(now))) => {
            numbers(&columns[0].order, *past, *now)
        }
        (Order::Variants(_, stages), Variant(from, _), Variant(to, _)) => {
            let fields = stages[*from].fields.as_ref().filter(|_| from == to);
            stages[*from].reaches.contains(to) && fields.is_none_or(|order| keeps(order, past, now))
        }
        _ => panic!("{order:?} does not fit {past:?}"),
    }
}

#[test]
fn random_hosts_do_what_the_analyses_claim() {
    let (mut exercised, mut with_epoch) = (std::collections::HashSet::new(), 0);
    for seed in 0..HOSTS {
        let mut random = Random(seed);
        let host = RandomHost::new(&mut random);
        let text = host.text();
        let (protocol, analysis) = analysed(&text);
        let (group, facts) = (&protocol.groups[0], &analysis.groups[0]);
        for _ in 0..RUNS {
            let (step, past) = (random.below(host.steps.len()), host.state(&mut random));
            let Some(now) = host.run(step, &past, random.below(4) as i64) else { continue };
            let context = format!("seed {seed}: S{step} takes {past:?} to {now:?}\n{text}");
            let is_step = |branch: &usize| {
                group.steps[group.branches[*branch].step].name == format!("S{step}")
            };
            let branches: Vec<_> =
                (0..group.branches.len()).filter(is_step).map(|b| &group.branches[b]).collect();
            let changed: Vec<_> =
                (0..past.len()).filter(|&field| past[field] != now[field]).collect();
            let covered = branches
                .iter()
                .any(|branch| changed.iter().all(|field| branch.writes.contains_key(field)));
            assert!(covered, "a footprint is too small; {context}");
            let assigned = host.assigned(step);
            let is_tight = branches
                .iter()
                .flat_map(|branch| branch.writes.keys())
                .all(|field| assigned.contains(field));
            assert!(is_tight, "a footprint is too large; {context}");
            for trend in
                facts.trends.iter().filter(|trend| trend.epoch.is_none_or(|e| past[e] == now[e]))
            {
                assert!(
                    keeps(&trend.order, &past[trend.leaf], &now[trend.leaf]),
                    "{:?} of f{} is false; {context}",
                    trend.order,
                    trend.leaf
                );
                if changed.contains(&trend.leaf) {
                    exercised.insert(std::mem::discriminant(&trend.order));
                    with_epoch += usize::from(trend.epoch.is_some());
                }
            }
            for witness in facts
                .witnesses
                .iter()
                .filter(|witness| !matches!(witness.kind, WitnessKind::Epoch { .. }))
            {
                let gains = |&leaf: &usize| match (&past[leaf], &now[leaf]) {
                    (Value::Set(past), Value::Set(now)) => !now.is_subset(past),
                    (Value::Seq(_) | Value::Map(_), _) => false,
                    (past, now) => past != now,
                };
                let is_blamed = witness.causes.iter().any(is_step);
                assert!(
                    is_blamed || !witness.leaves.iter().all(gains),
                    "a cause is missing; {context}"
                );
            }
        }
    }
    // Claiming nothing would pass all of the above.
    assert_eq!(exercised.len(), 7, "{exercised:?}");
    assert!(with_epoch > 100, "{with_epoch}");
}

/// Analyses a host with these fields, whose `Next` is a disjunction of these steps.
fn small_host(fields: &str, steps: &[&str]) -> Analysis {
    let text = format!(
        "module Host {{
           datatype Option<T> = None | Some(value: T)
           datatype Message = Ping
           datatype MessageOps = MessageOps(recv: Option<Message>, send: Option<Message>)
           datatype Variables = Variables({fields})
           predicate Init(v: Variables) {{ true }}
           predicate Next(v: Variables, v': Variables, io: MessageOps) {{ ({}) }}
         }}",
        steps.join(") || (")
    );
    analysed(&text).1
}

#[test]
fn fields_share_a_shard_only_if_the_same_steps_write_them() {
    let steps = ["v' == v.(a := 1, b := 2, c := 3)", "v' == v.(c := 4)"];
    let analysis = small_host("a: int, b: int, c: int, unwritten: int", &steps);
    let witnesses = analysis.groups[0].witnesses.iter();
    let shards = witnesses.filter(|witness| matches!(witness.kind, WitnessKind::Shard));
    assert_eq!(Vec::from_iter(shards.map(|shard| &shard.leaves[..])), [&[0, 1][..], &[2]]);
}

#[test]
fn a_set_that_each_new_term_resets_grows_within_a_term() {
    let steps = ["v' == v.(term := v.term + 1, votes := {})", "v' == v.(votes := v.votes + {1})"];
    let analysis = small_host("term: nat, votes: set<nat>", &steps);
    let trends = analysis.groups[0].trends.iter();
    let found = Vec::from_iter(trends.map(|trend| (trend.leaf, trend.epoch, &trend.order)));
    assert_eq!(found, [(0, None, &Order::Rises), (1, Some(0), &Order::Grows)]);
}
