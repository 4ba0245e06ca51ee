//! Asks a SAT solver whether some wires of a circuit can all be true.

use super::{Circuit, Wire};
use crate::base::deadline::Deadline;
use crate::solve::smt::Answer;
use batsat::{BasicCallbacks, BasicSolver, Lit, SolverInterface, SolverOpts, lbool};
use rustc_hash::FxHashMap;
use std::cell::Cell;
use std::rc::Rc;

/// The solver cannot check our deadline or work limit. So it pauses after this many decisions, and then at
/// growing intervals.
const FIRST_SLICE: u64 = 2000;

pub struct Sat {
    solver: BasicSolver,
    /// The nodes that the solver knows so far.
    literals: FxHashMap<usize, Lit>,
    is_random: bool,
    /// How many more decisions the solver makes before it returns.
    slice: Rc<Cell<u64>>,
    /// The work for one question.
    pub limit: u64,
    deadline: Deadline,
    work: u64,
}

impl Sat {
    /// A solver that prefers false inputs, so that its models have small relations.
    pub fn new(deadline: &Deadline) -> Self {
        Self::with(SolverOpts::default(), deadline)
    }

    /// A solver that decides at random, so that repeated queries give different models.
    pub fn random(seed: u32, deadline: &Deadline) -> Self {
        let random_seed = f64::from(seed % (1 << 30) + 1);
        let options =
            SolverOpts { rnd_pol: true, random_var_freq: 0.5, random_seed, ..Default::default() };
        Self::with(options, deadline)
    }

    fn with(options: SolverOpts, deadline: &Deadline) -> Self {
        let (mut callbacks, deadline) = (BasicCallbacks::new(), deadline.clone());
        let slice = Rc::new(Cell::new(0u64));
        let left = slice.clone();
        callbacks.set_stop(move || left.replace(left.get().saturating_sub(1)) == 0);
        let is_random = options.rnd_pol;
        Self {
            solver: BasicSolver::new(options, callbacks),
            literals: Default::default(),
            is_random,
            slice,
            limit: u64::MAX,
            deadline,
            work: 0,
        }
    }

    fn known(&self, wire: Wire) -> Option<Lit> {
        self.literals
            .get(&wire.node())
            .map(|literal| if wire.is_negated() { !*literal } else { *literal })
    }

    /// Gives the solver the gates that `wires` depend on.
    pub fn define(&mut self, circuit: &Circuit, wires: &[Wire]) -> Vec<Lit> {
        for node in circuit.cone(wires, |node| self.literals.contains_key(&node)) {
            let operands = circuit.operands(node);
            // A gate that is made true at random would make most inputs true.
            let (polarity, is_decided) = match (self.is_random, operands) {
                (true, _) => (lbool::UNDEF, operands.is_none()),
                (false, None) => (lbool::FALSE, true),
                (false, Some(_)) => (lbool::UNDEF, true),
            };
            let output = Lit::new(self.solver.new_var(polarity, is_decided), true);
            self.literals.insert(node, output);
            let clauses = match operands.map(|both| both.map(|wire| self.known(wire))) {
                Some([Some(a), Some(b)]) => {
                    vec![vec![!output, a], vec![!output, b], vec![output, !a, !b]]
                }
                _ => Vec::from_iter((node == Wire::FALSE.node()).then(|| vec![!output])),
            };
            clauses
                .into_iter()
                .for_each(|mut clause| _ = self.solver.add_clause_reuse(&mut clause));
        }
        wires.iter().filter_map(|wire| self.known(*wire)).collect()
    }

    pub fn assert(&mut self, circuit: &Circuit, wire: Wire) {
        for literal in self.define(circuit, &circuit.conjuncts(wire)) {
            self.solver.add_clause_reuse(&mut vec![literal]);
        }
    }

    pub fn solve(&mut self, circuit: &Circuit, assumed: &[Wire]) -> Answer {
        let assumed = self.define(circuit, assumed);
        let (end, mut slice) = (self.total_work().saturating_add(self.limit), FIRST_SLICE);
        while self.total_work() <= end && !self.deadline.has_passed() {
            self.slice.set(slice);
            match self.solver.solve_limited(&assumed) {
                answer if answer == lbool::TRUE => return Answer::Satisfiable,
                answer if answer == lbool::FALSE => return Answer::Unsatisfiable,
                _ => slice += slice / 4,
            }
        }
        Answer::Unknown
    }

    fn total_work(&self) -> u64 {
        6 * self.solver.num_propagations() + 50 * self.size() as u64
    }

    /// Whether the last answer, which was "unsatisfiable", rests on this assumption.
    pub fn has_used(&self, assumed: Wire) -> bool {
        self.known(assumed).is_some_and(|literal| self.solver.unsat_core_contains_lit(!literal))
    }

    /// The value of `wire` in the last model. An input that the solver never saw is false.
    pub fn value(&self, wire: Wire) -> bool {
        self.known(wire)
            .map_or(wire.is_negated(), |literal| self.solver.value_lit(literal) == lbool::TRUE)
    }

    /// How many gates and inputs the solver has been given.
    pub fn size(&self) -> usize {
        self.literals.len()
    }

    /// A measure of the work since the last call that is the same on every machine.
    pub fn take_work(&mut self) -> u64 {
        let total = self.total_work();
        total - std::mem::replace(&mut self.work, total)
    }
}
