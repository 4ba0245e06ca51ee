//! Random walks through an instance, one in each lane.
//!
//! An action is a relation between states, so it does not compute the next state. We build a circuit that
//! does: each unknown in turn takes a random value that the constraints still allow. The circuit then checks
//! the whole action. So it may miss a possible step, but it never takes an impossible one.

use super::grounding::Transition;
use super::{Circuit, FirstOrderSystem, Instance, Lanes, Netlist, Records, Sat, Wire};
use crate::base::deadline::Deadline;
use crate::solve::smt::Answer;
use indexmap::IndexSet;
use rustc_hash::FxHashMap;

pub struct Simulator {
    /// One circuit for each action. Its outputs are the next state, and then whether the step was taken.
    actions: Vec<Netlist>,
    initial: Sat,
}

impl Simulator {
    pub fn new(
        system: &FirstOrderSystem,
        instance: &mut Instance,
        seed: u32,
        deadline: &Deadline,
    ) -> Self {
        Self::with_records(system, &Records::default(), instance, seed, deadline)
    }

    /// A step that reads one of `records` fills it in first. So the states are reachable but for what those hold.
    pub fn with_records(
        system: &FirstOrderSystem,
        records: &Records,
        instance: &mut Instance,
        seed: u32,
        deadline: &Deadline,
    ) -> Self {
        let (mut actions, present) = (Vec::new(), instance.cells.clone());
        for action in &system.actions {
            let is_filled = |at: usize| {
                records.fields.contains(&at) && action.formula.reads(&|symbol| symbol == at)
            };
            let mut rows = Vec::new();
            for (at, symbol) in
                instance.signature.symbols.iter().enumerate().filter(|(at, _)| is_filled(*at))
            {
                let (cells, width) =
                    (instance.cells_of(at), symbol.result.map_or(1, |sort| instance.sizes[sort]));
                instance.cells[cells.clone()].fill_with(|| instance.circuit.input());
                rows.extend(instance.cells[cells].chunks(width).map(<[Wire]>::to_vec));
            }
            let mut transition = instance.transition(action);
            let are_functions = instance.are_functions(&instance.cells.clone(), is_filled);
            transition.is_taken = instance.circuit.and(transition.is_taken, are_functions);
            let outputs = successor(instance, &transition, rows);
            actions.push(Netlist::new(&instance.circuit, &present, &outputs));
            instance.cells.clone_from(&present);
        }
        let (mut initial, cells) = (Sat::random(seed, deadline), instance.cells.clone());
        initial.define(&instance.circuit, &cells);
        for part in [instance.are_functions(&cells, |_| true), instance.holds(&system.initial, &[])]
        {
            initial.assert(&instance.circuit, part);
        }
        Self { actions, initial }
    }

    /// `count` random initial states in which `assumed` hold, repeated until they fill the lanes.
    pub fn starts(
        &mut self,
        instance: &Instance,
        assumed: &[Wire],
        count: usize,
    ) -> Option<Vec<Lanes>> {
        let mut states = vec![Lanes::NONE; instance.cells.len()];
        for first in 0..count {
            (self.initial.solve(&instance.circuit, assumed) == Answer::Satisfiable).then_some(())?;
            let mut lanes = Lanes::NONE;
            (first..Lanes::COUNT).step_by(count).for_each(|lane| lanes.set(lane, true));
            for (truths, cell) in states.iter_mut().zip(&instance.cells) {
                *truths = *truths | lanes & Lanes::all_are(self.initial.value(*cell));
            }
        }
        Some(states)
    }

    /// The gates that one round of a walk runs.
    pub fn size(&self) -> usize {
        self.actions.iter().map(Netlist::size).sum()
    }

    /// Takes `rounds * actions.len()` random steps, and returns the final states. After each step, `visit`
    /// gets the action, the lanes that took it, and the new states.
    pub fn walk(
        &self,
        mut states: Vec<Lanes>,
        rounds: usize,
        random: &mut fastrand::Rng,
        mut visit: impl FnMut(usize, Lanes, &[Lanes]),
    ) -> Vec<Lanes> {
        // Each lane takes some actions seldom, so that an action which undoes progress can be rare.
        let eagerness =
            Vec::from_iter(self.actions.iter().map(|_| [(); 2].map(|()| Lanes::random(random))));
        for _ in 0..rounds * self.actions.len() {
            let action = random.usize(..self.actions.len());
            let ([some, most], [a, b, c]) =
                (eagerness[action], [(); 3].map(|()| Lanes::random(random)));
            let later = self.actions[action].run(&states, random);
            let moved = later[states.len()] & (a | some) & (b & c | some | most);
            states
                .iter_mut()
                .zip(later)
                .for_each(|(present, later)| *present = later & moved | *present & !moved);
            visit(action, moved, &states);
        }
        states
    }
}

/// The outputs of a circuit that takes `transition`: the next state's cells, and then whether the step is
/// allowed. They depend on the present cells and on new random inputs. `rows` are chosen like parameters.
fn successor(instance: &mut Instance, transition: &Transition, rows: Vec<Vec<Wire>>) -> Vec<Wire> {
    let mut unknowns = Vec::from_iter(
        transition.parameters.iter().map(|parameter| parameter.wires.clone()).chain(rows),
    );
    let parameters = unknowns.len();
    for (at, symbol) in instance.signature.symbols.iter().enumerate() {
        let (cells, width) =
            (instance.cells_of(at), symbol.result.map(|sort| instance.sizes[sort]));
        if transition.later[cells.clone()] != instance.cells[cells.clone()] {
            unknowns
                .extend(transition.later[cells].chunks(width.unwrap_or(1)).map(<[Wire]>::to_vec));
        }
    }
    let circuit = &mut instance.circuit;
    let owners = unknowns.iter().enumerate();
    let owners = FxHashMap::from_iter(
        owners.flat_map(|(at, wires)| wires.iter().map(move |wire| (wire.node(), at))),
    );
    let mut constraints = vec![Vec::new(); unknowns.len()];
    for constraint in circuit.conjuncts(transition.is_taken) {
        let cone = circuit.cone(&[constraint], |_| false);
        let read =
            IndexSet::<_>::from_iter(cone.iter().filter_map(|node| owners.get(node).copied()));
        // Only guards constrain the choice of a parameter. Updates seldom rule one out, and they are most
        // of the circuit.
        let is_parameter = |at: &usize| *at < parameters;
        let is_guard = read.iter().all(is_parameter);
        for at in read.into_iter().filter(|at| is_guard || !is_parameter(at)) {
            constraints[at].push(constraint);
        }
    }
    let mut picked = FxHashMap::from_iter(owners.keys().map(|node| (*node, None)));
    for (wires, constraints) in unknowns.iter().zip(&constraints) {
        // A lone wire has two values to try: 0 makes it true, and 1 makes it false.
        let mut is_possible = Vec::new();
        for value in 0..wires.len().max(2) {
            let tried = wires.iter().enumerate();
            picked.extend(tried.map(|(at, wire)| (wire.node(), Some(Wire::constant(at == value)))));
            is_possible.push(may_all_hold(circuit, constraints, &picked));
        }
        let mut is_open = Wire::TRUE;
        for (value, wire) in wires.iter().enumerate() {
            let is_last = circuit
                .all(&Vec::from_iter(is_possible[value + 1..].iter().map(|possible| !*possible)));
            let coin = circuit.input();
            let is_preferred = circuit.or(coin, is_last);
            let is_picked = circuit.all(&[is_open, is_possible[value], is_preferred]);
            picked.insert(wire.node(), Some(is_picked));
            is_open = circuit.and(is_open, !is_picked);
        }
    }
    let cell = |wire: &Wire| picked.get(&wire.node()).copied().flatten().unwrap_or(*wire);
    let mut outputs = Vec::from_iter(transition.later.iter().map(cell));
    outputs.push(may_all_hold(circuit, &[transition.is_taken], &picked));
    outputs
}

/// Whether `wires` may all be true, erring towards yes. An input that is not picked yet counts as true
/// wherever it is read, with or without a negation.
fn may_all_hold(
    circuit: &mut Circuit,
    wires: &[Wire],
    picked: &FxHashMap<usize, Option<Wire>>,
) -> Wire {
    fn may_hold(
        circuit: &mut Circuit,
        wire: Wire,
        picked: &FxHashMap<usize, Option<Wire>>,
        known: &mut FxHashMap<Wire, Wire>,
    ) -> Wire {
        let Some(operands) = circuit.operands(wire.node()) else {
            let value = picked.get(&wire.node());
            return value.map_or(wire, |choice| {
                choice.map_or(Wire::TRUE, |input| input.negated_if(wire.is_negated()))
            });
        };
        if let Some(known) = known.get(&wire) {
            return *known;
        }
        let [a, b] = operands
            .map(|operand| may_hold(circuit, operand.negated_if(wire.is_negated()), picked, known));
        let result = if wire.is_negated() { circuit.or(a, b) } else { circuit.and(a, b) };
        known.insert(wire, result);
        result
    }
    let mut known = FxHashMap::default();
    let each =
        Vec::from_iter(wires.iter().map(|wire| may_hold(circuit, *wire, picked, &mut known)));
    circuit.all(&each)
}
