//! Asks whether a step keeps a lemma, on all instances up to some sizes.

use super::samples::State;
use crate::base::deadline::Deadline;
use crate::infer::engine::{Cti, Induction, Support};
use crate::infer::lemmas::{Origin, Step};
use crate::solve::first_order::{
    Choice, FirstOrderSystem, Formula, Instance, Sat, Signature, SortId, Wire, symmetry,
};
use crate::solve::smt::Answer;
use indexmap::IndexMap;

/// One step as a circuit, with the cells of the next state and a solver that holds its clauses.
struct Encoded {
    facts: Wire,
    parameters: Vec<Choice>,
    later: Vec<Wire>,
    sat: Sat,
    /// How many gates the solver knew after its first answer.
    first_size: Option<usize>,
}

pub struct SmallInstances<'a> {
    first_order: &'a FirstOrderSystem,
    instance: Instance<'a>,
    /// What holds of the present state in every query.
    is_state: Wire,
    context: Wire,
    /// The sorts whose elements are numbered along an order.
    sorted: Vec<SortId>,
    /// The work for one question.
    pub limit: u64,
    queries: IndexMap<Step, Encoded>,
    /// That each lemma holds of the present state.
    lemmas: IndexMap<usize, Wire>,
    deadline: &'a Deadline,
    /// A measure of the work that is the same on every machine.
    pub work: u64,
}

impl<'a> SmallInstances<'a> {
    /// `context` holds before every step.
    pub fn new(
        first_order: &'a FirstOrderSystem,
        signature: &'a Signature,
        context: &Formula,
        sizes: &[usize],
        deadline: &'a Deadline,
    ) -> Self {
        let (mut instance, (queries, lemmas)) =
            (Instance::up_to(signature, sizes), Default::default());
        let are_functions = instance.are_functions(&instance.cells.clone(), |_| true);
        let context = instance.holds(context, &[]);
        let (sorted, is_ordered) = symmetry::sorted_orders(&mut instance, context, deadline);
        let is_state = instance.circuit.and(are_functions, is_ordered);
        Self {
            first_order,
            instance,
            is_state,
            context,
            sorted,
            limit: u64::MAX,
            queries,
            lemmas,
            deadline,
            work: 0,
        }
    }

    fn query(&mut self, step: Step) -> Encoded {
        let instance = &mut self.instance;
        let (facts, parameters, later) = match (self.queries.swap_remove(&step), step) {
            // A solver keeps the gates of old goals and slows down, so it is replaced once it has
            // doubled in size.
            (Some(previous), _)
                if previous.first_size.is_none_or(|first| previous.sat.size() < 2 * first) =>
            {
                return previous;
            }
            (Some(previous), _) => (vec![previous.facts], previous.parameters, previous.later),
            (None, Step::Init) => (
                vec![self.is_state, instance.holds(&self.first_order.initial, &[])],
                Vec::new(),
                instance.cells.clone(),
            ),
            (None, Step::Action(at)) => {
                let transition = instance.transition(&self.first_order.actions[at]);
                (
                    vec![self.is_state, self.context, transition.is_taken],
                    transition.parameters,
                    transition.later,
                )
            }
        };
        let (facts, mut sat) = (instance.circuit.all(&facts), Sat::new(self.deadline));
        sat.assert(&instance.circuit, facts);
        sat.define(&instance.circuit, &instance.presence.concat());
        Encoded { facts, parameters, later, sat, first_size: None }
    }

    /// `assumed` are the lemmas that may be used, by their numbers. A proof does without as many of
    /// `dispensable` as it can, trying them in order, and counts for this many `sizes`.
    pub fn check(
        &mut self,
        (origin, goal): (Origin, &Formula),
        step: Step,
        assumed: &[(usize, &Formula)],
        dispensable: &[usize],
        sizes: usize,
    ) -> Induction<State> {
        let mut query = self.query(step);
        let present =
            if origin.is_about_a_state() { &query.later } else { &self.instance.cells }.clone();
        let (choices, fails) = self.instance.may_fail(goal, [&present, &query.later]);
        let choices = [&query.parameters[..], &choices].concat();
        let is_canonical = symmetry::in_order_of_use(&mut self.instance, &choices, &self.sorted);
        let fails = self.instance.circuit.and(fails, is_canonical);
        query.sat.limit = self.limit;
        let mut used = Vec::new();
        for (lemma, formula) in assumed.iter().filter(|_| step != Step::Init) {
            self.lemmas
                .entry(*lemma)
                .or_insert_with(|| self.instance.holds(&formula.miniscoped(), &[]));
            used.push(*lemma);
        }
        let induction = match self.solve(&mut query.sat, fails, &mut used) {
            Answer::Satisfiable => {
                let wires = used.iter().map(|lemma| self.lemmas[lemma]).chain([fails]).collect();
                Induction::Broken(Box::new(self.smallest(step, &mut query, wires)))
            }
            Answer::Unknown => Induction::Unknown,
            Answer::Unsatisfiable => {
                for lemma in dispensable {
                    let mut others =
                        Vec::from_iter(used.iter().copied().filter(|other| other != lemma));
                    if others.len() < used.len()
                        && self.solve(&mut query.sat, fails, &mut others) == Answer::Unsatisfiable
                    {
                        used = others;
                    }
                }
                Induction::Holds(Support::Lemmas(used), sizes)
            }
        };
        query.first_size.get_or_insert(query.sat.size());
        self.work += query.sat.take_work();
        self.queries.insert(step, query);
        induction
    }

    /// If there is no model, `lemmas` is cut down to those in the unsatisfiable core.
    fn solve(&self, sat: &mut Sat, fails: Wire, lemmas: &mut Vec<usize>) -> Answer {
        let wires = std::iter::once(fails).chain(lemmas.iter().map(|lemma| self.lemmas[lemma]));
        let answer = sat.solve(&self.instance.circuit, &Vec::from_iter(wires));
        if answer == Answer::Unsatisfiable {
            lemmas.retain(|lemma| sat.has_used(self.lemmas[lemma]));
        }
        answer
    }

    /// Takes elements, and then rows, out of the last model for as long as `assumed` can still hold.
    fn smallest(
        &self,
        step: Step,
        Encoded { sat, later, .. }: &mut Encoded,
        mut assumed: Vec<Wire>,
    ) -> Cti<State> {
        let Instance { signature, circuit, cells, presence, .. } = &self.instance;
        let read = |sat: &Sat| {
            let sizes =
                presence.iter().map(|all| all.iter().filter(|wire| sat.value(**wire)).count());
            let values = |wires: &[Wire]| Vec::from_iter(wires.iter().map(|wire| sat.value(*wire)));
            (Vec::from_iter(sizes), [values(cells), values(later)])
        };
        let mut model = read(sat);
        let mut avoid = |wire: Wire, model: &mut _, assumed: &mut Vec<Wire>| {
            assumed.push(!wire);
            match sat.solve(circuit, assumed) {
                Answer::Satisfiable => *model = read(sat),
                _ => _ = assumed.pop(),
            }
        };
        for (sort, all) in presence.iter().enumerate() {
            for element in (1..all.len()).rev().filter(|at| all[*at] != Wire::TRUE) {
                match model.0[sort] {
                    size if size <= element => assumed.push(!all[element]),
                    size if size == element + 1 => avoid(all[element], &mut model, &mut assumed),
                    _ => {}
                }
            }
        }
        let within = self.instance.cells_within(&model.0);
        assumed.extend(presence.iter().zip(&model.0).map(|(all, size)| all[size - 1]));
        let symbols = signature.symbols.iter().enumerate();
        let rows = symbols.filter(|(_, symbol)| symbol.is_mutable() && symbol.result.is_none());
        let rows =
            rows.flat_map(|(at, _)| self.instance.cells_of(at)).filter(|at| within.contains(at));
        let (present, absent): (Vec<_>, Vec<_>) = rows.partition(|at| model.1[0][*at]);
        assumed.extend(absent.iter().map(|at| !cells[*at]));
        for at in present {
            match model.1[0][at] {
                true => avoid(cells[at], &mut model, &mut assumed),
                false => assumed.push(!cells[at]),
            }
        }
        let (sizes, states) = model;
        let [before, after] = states.map(|all| State {
            sizes: sizes.clone(),
            cells: within.iter().map(|at| all[*at]).collect(),
        });
        Cti { step, before, after, arguments: Vec::new() }
    }
}
