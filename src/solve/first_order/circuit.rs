//! Boolean circuits of two-input `and` gates and negations. Equal gates are stored once.

use super::Lanes;
use rustc_hash::{FxHashMap, FxHashSet};
use std::ops::Not;

/// The output of a node, or its negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Wire(u32);

impl Wire {
    pub const FALSE: Self = Self(0);
    pub const TRUE: Self = Self(1);

    pub fn constant(truth: bool) -> Self {
        Self(truth.into())
    }

    fn of_node(node: usize) -> Self {
        Self(2 * node as u32)
    }

    #[inline(always)]
    pub fn node(self) -> usize {
        self.0 as usize / 2
    }

    #[inline(always)]
    pub fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }

    pub fn negated_if(self, is_negated: bool) -> Self {
        Self(self.0 ^ u32::from(is_negated))
    }
}

impl Not for Wire {
    type Output = Self;

    fn not(self) -> Self {
        self.negated_if(true)
    }
}

pub struct Circuit {
    /// The operands of each node. The constant, which comes first, and the inputs have none.
    nodes: Vec<Option<[Wire; 2]>>,
    gates: FxHashMap<[Wire; 2], Wire>,
}

impl Default for Circuit {
    fn default() -> Self {
        Self { nodes: vec![None], gates: FxHashMap::default() }
    }
}

impl Circuit {
    pub fn input(&mut self) -> Wire {
        self.nodes.push(None);
        Wire::of_node(self.nodes.len() - 1)
    }

    pub fn operands(&self, node: usize) -> Option<[Wire; 2]> {
        self.nodes[node]
    }

    pub fn and(&mut self, a: Wire, b: Wire) -> Wire {
        let (a, b) = (a.min(b), a.max(b));
        match a {
            _ if a == Wire::FALSE || a == !b => Wire::FALSE,
            _ if a == Wire::TRUE || a == b => b,
            _ => *self.gates.entry([a, b]).or_insert_with(|| {
                self.nodes.push(Some([a, b]));
                Wire::of_node(self.nodes.len() - 1)
            }),
        }
    }

    pub fn or(&mut self, a: Wire, b: Wire) -> Wire {
        !self.and(!a, !b)
    }

    pub fn if_else(&mut self, condition: Wire, then: Wire, otherwise: Wire) -> Wire {
        let (then, otherwise) = (self.or(!condition, then), self.or(condition, otherwise));
        self.and(then, otherwise)
    }

    pub fn iff(&mut self, a: Wire, b: Wire) -> Wire {
        self.if_else(a, b, !b)
    }

    /// The gates form a balanced tree, so that no path through a circuit is long.
    pub fn all(&mut self, wires: &[Wire]) -> Wire {
        match wires {
            [] => Wire::TRUE,
            [only] => *only,
            _ => {
                let (left, right) = wires.split_at(wires.len() / 2);
                let (left, right) = (self.all(left), self.all(right));
                self.and(left, right)
            }
        }
    }

    pub fn exactly_one(&mut self, wires: &[Wire]) -> Wire {
        let (mut some, mut several) = (Wire::FALSE, Wire::FALSE);
        for wire in wires {
            let another = self.and(some, *wire);
            (some, several) = (self.or(some, *wire), self.or(several, another));
        }
        self.and(some, !several)
    }

    pub fn conjuncts(&self, wire: Wire) -> Vec<Wire> {
        let (mut pending, mut seen, mut found) = (vec![wire], FxHashSet::default(), Vec::new());
        while let Some(wire) = pending.pop() {
            match self.nodes[wire.node()].filter(|_| !wire.is_negated()) {
                _ if !seen.insert(wire) => {}
                Some(operands) => pending.extend(operands),
                None => found.push(wire),
            }
        }
        found
    }

    /// The nodes that `wires` depend on, each after its operands. The search stops where `is_known`.
    pub fn cone(&self, wires: &[Wire], is_known: impl Fn(usize) -> bool) -> Vec<usize> {
        let (mut pending, mut seen) = (wires.to_vec(), FxHashSet::default());
        while let Some(wire) = pending.pop() {
            if !is_known(wire.node()) && seen.insert(wire.node()) {
                pending.extend(self.nodes[wire.node()].into_iter().flatten());
            }
        }
        let mut nodes = Vec::from_iter(seen);
        nodes.sort_unstable();
        nodes
    }
}

/// The part of a circuit that some outputs need, ready to run.
pub struct Netlist {
    /// How many inputs there are besides the given ones. They get random values.
    random_inputs: usize,
    gates: Vec<[Wire; 2]>,
    outputs: Vec<Wire>,
}

impl Netlist {
    pub fn new(circuit: &Circuit, given: &[Wire], outputs: &[Wire]) -> Self {
        let first = std::iter::once(0).chain(given.iter().map(|wire| wire.node()));
        let mut places = FxHashMap::from_iter(first.zip(0..));
        let cone = circuit.cone(outputs, |node| places.contains_key(&node));
        let (random, gates): (Vec<_>, Vec<_>) =
            cone.into_iter().partition(|node| circuit.nodes[*node].is_none());
        places.extend(random.iter().chain(&gates).copied().zip(given.len() + 1..));
        let placed = |wire: Wire| Wire::of_node(places[&wire.node()]).negated_if(wire.is_negated());
        Self {
            random_inputs: random.len(),
            gates: gates.iter().filter_map(|at| Some(circuit.nodes[*at]?.map(placed))).collect(),
            outputs: outputs.iter().copied().map(placed).collect(),
        }
    }

    pub fn size(&self) -> usize {
        self.gates.len() + self.outputs.len()
    }

    pub fn run(&self, given: &[Lanes], random: &mut fastrand::Rng) -> Vec<Lanes> {
        let mut values =
            Vec::with_capacity(1 + given.len() + self.random_inputs + self.gates.len());
        values.push(Lanes::NONE);
        values.extend_from_slice(given);
        values.extend((0..self.random_inputs).map(|_| Lanes::random(random)));
        let read = |values: &[Lanes], wire: Wire| values[wire.node()].negated_if(wire.is_negated());
        for [a, b] in &self.gates {
            values.push(read(&values, *a) & read(&values, *b));
        }
        self.outputs.iter().map(|wire| read(&values, *wire)).collect()
    }
}
