//! Circuits against the evaluator, which reads the same Dafny in its own way.

use super::*;
use crate::base::deadline::Deadline;
use crate::lang::eval::{Breadth, Env, Evaluator, Flow, Goal, Value};
use crate::lang::resolve::Program;
use crate::model::machine::StateMachine;
use crate::model::system::Question;
use crate::solve::smt::Answer;
use std::time::{Duration, Instant};

/// It uses each kind of term that has a first-order reading, and leaves some of its next state open.
const LIBRARY: &str = "module Library {
  type Reader(==, 00, !new)
  type Book(==, 00, !new)
  datatype Loan = Loan(reader: Reader, book: Book)
  datatype Desk = Closed | Open | Serving(reader: Reader)
  datatype Constants = Constants(rare: set<Book>, head: Reader)
  datatype State = State(loans: set<Loan>, wishes: map<Reader, set<Book>>, last: map<Book, Reader>,
                         desk: Desk, flags: iset<(Book, bool)>, isLate: bool)
  ghost predicate Init(c: Constants, v: State) {
    v.loans == {} && v.last == map[] && v.desk == Closed && v.flags == iset{}
    && forall r | r in v.wishes :: v.wishes[r] <= c.rare
  }
  ghost predicate Call(c: Constants, v: State, v': State, r: Reader) {
    !v.desk.Serving? && v' == v.(desk := if r == c.head then Open else Serving(r))
  }
  ghost predicate Lend(v: State, v': State, b: Book, isNew: bool) {
    v.desk.Serving? && v.loans !! {Loan(v.desk.reader, b)}
    && v' == v.(loans := v.loans + {Loan(v.desk.reader, b)}, last := v.last + map[b := v.desk.reader],
                flags := v.flags + iset{(b, isNew)}, desk := Closed)
  }
  ghost predicate Wish(c: Constants, v: State, v': State, r: Reader, b: Book) {
    r in v.wishes.Keys && v' == v.(wishes := v.wishes[r := (v.wishes[r] + {b}) * c.rare], isLate := v'.isLate)
  }
  ghost predicate Recall(v: State, v': State, r: Reader) {
    v'.loans <= (set l | l in v.loans && l.reader != r)
    && v' == v.(loans := v'.loans, last := map b | b in v.last && v.last[b] != r :: v.last[b],
                wishes := v.wishes - {r})
  }
  ghost predicate Next(c: Constants, v: State, v': State) {
    (exists r :: Call(c, v, v', r)) || (exists b, isNew :: Lend(v, v', b, isNew))
    || (exists r, b :: Wish(c, v, v', r, b)) || exists r :: Recall(v, v', r)
  }
  ghost predicate Safety(c: Constants, v: State) {
    forall l | l in v.loans :: l.book in v.last && (v.isLate || v.last[l.book] == l.reader)
  }
}";

pub fn system_of(program: &Program) -> (StateMachine, TransitionSystem<'_>) {
    let machine = crate::model::machine::find(program, &Default::default(), &[]).unwrap().unwrap();
    let property = machine.about_state(program, machine.properties(program, &|_| true)[0]).unwrap();
    let question = Question { property, ..Question::default() };
    let system = TransitionSystem::of_machine(program, &machine, question).unwrap();
    (machine, system)
}

pub fn no_deadline() -> Deadline {
    Deadline::new(Instant::now() + Duration::from_secs(3600))
}

struct Both<'b> {
    system: &'b TransitionSystem<'b>,
    first_order: &'b FirstOrderSystem,
    property: &'b Formula,
    instance: Instance<'b>,
    evaluator: Evaluator<'b>,
}

impl Both<'_> {
    fn values(&self, cells: &[bool]) -> [Value; 2] {
        Reader { program: self.system.program, instance: &self.instance, cells }
            .constants_and_state()
            .unwrap()
    }

    fn env(&self, cells: &[bool]) -> Env {
        let [constants, state] = self.values(cells);
        Env::default().with(&self.system.constants, constants).with(&self.system.state, state)
    }

    fn evaluator_allows(&mut self, action: usize, before: &[bool], after: &[bool]) -> bool {
        let ([_, later], action) = (self.values(after), &self.system.actions[action]);
        let (known, mut is_allowed) =
            (self.env(before).with(&self.system.next_state, later), false);
        self.evaluator.fuel = Evaluator::FUEL;
        let solved = self.evaluator.scoped(|evaluator| {
            let env = evaluator.with_unknowns(&known, &action.parameters);
            evaluator.solve(vec![Goal::new(&action.formula, true, &env)], &mut |_| {
                is_allowed = true;
                Ok(Flow::Stop)
            })
        });
        assert!(solved.is_ok());
        is_allowed
    }

    /// Some steps of walks, each as its action and its two states.
    fn steps(&mut self, seed: u64) -> Vec<(usize, [Vec<bool>; 2])> {
        let mut simulator =
            Simulator::new(self.first_order, &mut self.instance, seed as u32, &no_deadline());
        let (mut before, mut steps) =
            (simulator.starts(&self.instance, &[], 16).unwrap(), Vec::new());
        let lane = |states: &[Lanes], at: usize| {
            Vec::from_iter(states.iter().map(|truths| truths.get(at)))
        };
        let first = self.env(&lane(&before, 0));
        assert!(self.evaluator.holds(&self.system.initial, &first).is_ok_and(|holds| holds));
        simulator.walk(
            before.clone(),
            12,
            &mut fastrand::Rng::with_seed(seed),
            |action, moved, after| {
                let lanes = (0..Lanes::COUNT).filter(|at| moved.get(*at)).take(3);
                steps.extend(lanes.map(|at| (action, [lane(&before, at), lane(after, at)])));
                before = after.to_vec();
            },
        );
        steps
    }
}

fn with_library(test: impl Fn(&mut Both, u64)) {
    let program = Program::from_text(LIBRARY);
    let (_, system) = system_of(&program);
    let mut translator = Translator::new(&system);
    let first_order = FirstOrderSystem::of(&system, &mut translator).unwrap();
    let property = translator.formula(&program.unfold(&system.property).unwrap(), &[]).unwrap();
    for (seed, size) in [(0, 2), (1, 3)] {
        let (signature, mut evaluator) =
            (&translator.signature, Evaluator::new(&program, Breadth { numbers: 1, others: size }));
        evaluator.sizes.extend(
            system
                .dimensions
                .iter()
                .filter_map(|dimension| Some((dimension.abstract_type?, size as u32))),
        );
        let instance = Instance::new(
            signature,
            &Vec::from_iter(signature.sorts.iter().map(|sort| sort.size.unwrap_or(size))),
        );
        test(
            &mut Both {
                system: &system,
                first_order: &first_order,
                property: &property,
                instance,
                evaluator,
            },
            seed,
        );
    }
}

#[test]
fn a_walk_takes_every_action_and_only_steps_that_the_evaluator_allows() {
    with_library(|both, seed| {
        let steps = both.steps(seed);
        assert_eq!(IndexSet::<_>::from_iter(steps.iter().map(|step| step.0)).len(), 4);
        for (action, [before, after]) in steps {
            assert!(
                both.evaluator_allows(action, &before, &after),
                "{}",
                both.system.actions[action].name
            );
        }
    });
}

#[test]
fn the_solver_and_the_evaluator_agree_on_each_action_and_the_property() {
    with_library(|both, seed| {
        let (mut answers, property) =
            (IndexSet::new(), both.system.program.unfold(&both.system.property).unwrap());
        let is_safe = both.instance.holds(&both.property.miniscoped(), &[]);
        let transitions = Vec::from_iter(
            both.first_order.actions.iter().map(|action| both.instance.transition(action)),
        );
        let mut sat = Sat::new(&no_deadline());
        let equal = |wires: &[Wire], cells: &[bool]| {
            Vec::from_iter(wires.iter().zip(cells).map(|(wire, is)| wire.negated_if(!is)))
        };
        for (_, [before, after]) in both.steps(seed) {
            let present = equal(&both.instance.cells, &before);
            let mut holds = |both: &Both, more: &[Wire]| {
                sat.solve(&both.instance.circuit, &[&present, more].concat()) == Answer::Satisfiable
            };
            let (is_safe, env) = (holds(both, &[is_safe]), both.env(&before));
            assert_eq!(both.evaluator.holds(&property, &env).ok(), Some(is_safe));
            for (action, transition) in transitions.iter().enumerate() {
                let is_taken = holds(
                    both,
                    &[equal(&transition.later, &after), vec![transition.is_taken]].concat(),
                );
                assert_eq!(
                    both.evaluator_allows(action, &before, &after),
                    is_taken,
                    "{}",
                    both.system.actions[action].name
                );
                answers.insert(is_taken);
            }
        }
        assert_eq!(answers.len(), 2);
    });
}

#[test]
fn a_run_that_breaks_the_property_has_no_step_to_spare() {
    with_library(|both, seed| {
        let found = falsification::walk(
            both.first_order,
            both.instance.signature,
            both.property,
            (seed, 1),
            &no_deadline(),
        );
        // Two readers are called and borrow one book. At most, the library must also stop being late.
        assert!(found.is_err_and(|run| (4..=5).contains(&run.actions.len())));
    });
}

#[test]
fn numbers_and_sequences_have_no_reading() {
    for (ty, init) in [
        ("nat", "v.part == 0"),
        ("seq<bool>", "v.part == []"),
        ("multiset<bool>", "true in v.part"),
    ] {
        let program = Program::from_text(&format!(
            "datatype State = State(part: {ty}, flag: bool)
             ghost predicate Init(v: State) {{ {init} }}
             ghost predicate Next(v: State, v': State) {{ v'.flag == !v.flag }}
             ghost predicate Safety(v: State) {{ v.flag }}"
        ));
        let (_, system) = system_of(&program);
        assert!(FirstOrderSystem::of(&system, &mut Translator::new(&system)).is_err(), "{ty}");
    }
}

/// A copy takes a snapshot that has all of the present values. `{more}` is a further guard of `Read`.
fn mirror(more: &str) -> Program {
    Program::from_text(&format!(
        "type Key(==, 00, !new) type Value(==, 00, !new) type Snapshot(==, 00, !new)
         datatype Constants = Constants(entry: imap<(Snapshot, Key), Value>)
         datatype State = State(live: iset<(Key, Value)>, copy: iset<(Key, Value)>, taken: iset<Snapshot>)
         ghost predicate Init(c: Constants, v: State) {{ v.live == iset{{}} && v.copy == iset{{}} && v.taken == iset{{}} }}
         ghost predicate Write(v: State, v': State, k: Key, x: Value) {{
           (forall y :: (k, y) !in v.live) && v' == v.(live := v.live + iset{{(k, x)}})
         }}
         ghost predicate Read(c: Constants, v: State, v': State, s: Snapshot) {{
           && (forall k :: (k, c.entry[(s, k)]) in v.live) {more}
           && v'.live == v.live && v'.taken == v.taken + iset{{s}}
           && forall k, x :: (k, x) in v'.copy <==> x == c.entry[(s, k)]
         }}
         ghost predicate Next(c: Constants, v: State, v': State) {{ (exists k, x :: Write(v, v', k, x)) || exists s :: Read(c, v, v', s) }}
         ghost predicate Safety(c: Constants, v: State) {{ forall k, x | (k, x) in v.copy :: (k, x) in v.live }}"
    ))
}

/// The records of `program`, and in how many lanes a walk takes the last action with them and without.
fn walks_with_records(program: &Program) -> (Records, [usize; 2]) {
    let (_, system) = system_of(program);
    let mut translator = Translator::new(&system);
    let first_order = FirstOrderSystem::of(&system, &mut translator).unwrap();
    let goals = [translator.formula(&program.unfold(&system.property).unwrap(), &[]).unwrap()];
    let signature = &translator.signature;
    let records =
        Records::of(&first_order, signature, &goals, &first_order.cone_of_influence(goals.iter()));
    let sizes = Vec::from_iter(signature.sorts.iter().map(|sort| sort.size.unwrap_or(4)));
    let lanes = [&records, &Records::default()].map(|records| {
        let mut instance = Instance::new(signature, &sizes);
        let mut simulator =
            Simulator::with_records(&first_order, records, &mut instance, 0, &no_deadline());
        let (starts, mut took) = (simulator.starts(&instance, &[], 64).unwrap(), Lanes::NONE);
        let end =
            simulator.walk(starts, 40, &mut fastrand::Rng::with_seed(0), |action, moved, _| {
                took = took | moved & Lanes::all_are(action == 1)
            });
        let is_safe = instance.holds(&goals[0], &[]);
        let monitor = Netlist::new(&instance.circuit, &instance.cells, &[is_safe]);
        assert_eq!(monitor.run(&end, &mut fastrand::Rng::with_seed(0)), [Lanes::ALL]);
        (0..Lanes::COUNT).filter(|lane| took.get(*lane)).count()
    });
    (records, lanes)
}

#[test]
fn a_walk_fills_in_the_record_that_a_step_needs() {
    let (records, [with, without]) = walks_with_records(&mirror(""));
    assert_eq!((records.sorts.len(), records.fields.len()), (1, 1));
    assert!(with > Lanes::COUNT / 2 && without < Lanes::COUNT / 8, "{with} and {without}");
}

#[test]
fn a_sort_is_no_record_if_a_guard_reads_a_stored_one_or_all() {
    for more in ["&& s !in v.taken", "&& (forall t, k :: c.entry[(t, k)] == c.entry[(s, k)])"] {
        assert!(walks_with_records(&mirror(more)).0.sorts.is_empty(), "{more}");
    }
}

#[test]
fn busy_starts_have_the_rare_constants_that_a_step_needs() {
    let program = Program::from_text(
        "type Key(==, 00, !new)
         datatype Constants = Constants(links: iset<(Key, Key)>)
         datatype State = State(done: iset<Key>)
         ghost predicate Init(c: Constants, v: State) { v.done == iset{} }
         ghost predicate Next(c: Constants, v: State, v': State) {
           exists k :: (forall a, b :: (a, b) in c.links) && v'.done == v.done + iset{k}
         }
         ghost predicate Safety(c: Constants, v: State) { v.done == iset{} }",
    );
    let (_, system) = system_of(&program);
    let mut translator = Translator::new(&system);
    let first_order = FirstOrderSystem::of(&system, &mut translator).unwrap();
    let signature = &translator.signature;
    let sizes = Vec::from_iter(signature.sorts.iter().map(|sort| sort.size.unwrap_or(4)));
    let (instance, random) = (Instance::new(signature, &sizes), &mut fastrand::Rng::with_seed(0));
    let (starts, _) = busy_starts(&first_order, instance, 4, random, &no_deadline());
    let rows =
        Vec::from_iter(starts.iter().map(|cells| cells.iter().filter(|cell| **cell).count()));
    assert_eq!(rows, [16; 4]);
}
