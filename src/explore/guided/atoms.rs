//! The truth of the smallest formulas in the guards and in the property.

use super::features::mix;
use crate::explore::guided::tuning::{MOST_ATOMS, MOST_INSTANCES};
use crate::lang::eval::{Env, Evaluator, Value};
use crate::lang::resolve::{Binary, Binder, Op, Term, Type, Var};
use crate::model::system::TransitionSystem;
use indexmap::IndexSet;
use rustc_hash::FxHashMap as HashMap;

/// One conjunct of the property.
struct Claim {
    vars: Vec<Var>,
    conditions: Vec<Term>,
    /// How many of the conditions are known to be needed to give the variables finitely many
    /// values.
    needed: usize,
    body: Term,
}

pub struct Atoms<'a> {
    system: &'a TransitionSystem<'a>,
    evaluator: Evaluator<'a>,
    /// The property, written out.
    pub property: Term,
    claims: Vec<Claim>,
    /// For each group, the atoms of guards that depend only on a host's state and constants.
    guards: HashMap<usize, Vec<Term>>,
}

fn add_atoms(formula: &Term, atoms: &mut IndexSet<Term>) {
    let is_compound = matches!(
        formula.op,
        Op::And | Op::Or | Op::Not | Op::Cases | Op::Literal(_) | Op::Binary(Binary::Implies)
    );
    if formula.ty == Type::BOOL && !is_compound {
        atoms.insert(formula.clone());
    }
    formula.args.iter().for_each(|arg| add_atoms(arg, atoms));
}

/// False, true or undefined.
fn truth(evaluator: &mut Evaluator, atom: &Term, env: &Env) -> u8 {
    evaluator.value(atom, env).map_or(2, |value| u8::from(value == Value::Bool(true)))
}

impl<'a> Atoms<'a> {
    pub fn new(system: &'a TransitionSystem<'a>, evaluator: Evaluator<'a>) -> Self {
        let program = system.program;
        let asked = system.property.conjuncts().into_iter().flat_map(|part| program.unfold(&part));
        let property = program.and(asked);
        let claim = |whole: Term| {
            let inner = if whole.op == Op::Not { &whole.args[0] } else { &whole };
            let (vars, conditions, body) = match &inner.op {
                Op::Bind(Binder::Forall | Binder::Exists, vars) => {
                    let body = &inner.args[1];
                    let (premise, body) = match (&inner.op, body.as_binary(Binary::Implies)) {
                        (Op::Bind(Binder::Exists, _), _) => (body.clone(), Term::bool(true)),
                        (_, Some((premise, conclusion))) => (premise.clone(), conclusion.clone()),
                        (_, None) => (Term::bool(true), body.clone()),
                    };
                    (vars.to_vec(), [inner.args[0].conjuncts(), premise.conjuncts()].concat(), body)
                }
                _ => (Vec::new(), Vec::new(), inner.clone()),
            };
            Claim { vars, conditions, needed: 0, body }
        };
        // The last conjuncts are what the user asks, and the first only make that well-formed.
        let claims =
            property.conjuncts().into_iter().rev().take(MOST_ATOMS / 4).map(claim).collect();
        Self { system, evaluator, property, claims, guards: HashMap::default() }
    }

    /// `env` binds the state and the constants of a host of `group`.
    pub fn of_guards(&mut self, group: usize, env: &Env) -> Vec<u8> {
        let atoms = self.guards.entry(group).or_insert_with(|| {
            let mut atoms = IndexSet::new();
            self.system
                .step_formulas()
                .iter()
                .for_each(|(formula, _)| add_atoms(formula, &mut atoms));
            // The variants are features already.
            atoms.retain(|atom| {
                matches!(atom.op, Op::Binary(_))
                    && atom.free_vars().iter().all(|var| env.get(var).is_some())
            });
            atoms.into_iter().take(MOST_ATOMS).collect()
        });
        atoms.iter().map(|atom| truth(&mut self.evaluator, atom, env)).collect()
    }

    /// A hash of the combinations of truth values that some choice of the bound variables gives.
    pub fn of_property(&mut self, env: &Env) -> u64 {
        let (program, mut combinations) = (self.system.program, IndexSet::new());
        for (at, claim) in self.claims.iter_mut().enumerate() {
            let instances = loop {
                let Some(range) = claim.conditions.get(..claim.needed) else { break Vec::new() };
                self.evaluator.fuel = 16 * MOST_INSTANCES as u64;
                match self.evaluator.instances(
                    &claim.vars,
                    &program.and(range.to_vec()),
                    env,
                    claim.body.span,
                ) {
                    Ok(instances) => break instances,
                    Err(_) => claim.needed += 1,
                }
            };
            let mut atoms = IndexSet::new();
            claim
                .conditions
                .iter()
                .skip(claim.needed)
                .chain([&claim.body])
                .for_each(|formula| add_atoms(formula, &mut atoms));
            for env in instances.iter().take(MOST_INSTANCES) {
                let truths =
                    atoms.iter().take(MOST_ATOMS).map(|atom| truth(&mut self.evaluator, atom, env));
                combinations.insert(truths.fold(at as u64, |all, truth| mix(all, truth.into())));
            }
        }
        combinations.into_iter().fold(0, u64::wrapping_add)
    }
}
