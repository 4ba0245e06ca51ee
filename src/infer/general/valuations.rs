//! The truth of a prefix's atoms under each choice of its variables, as rows of bits.

use super::definedness::guards;
use super::lemmas::Lemma;
use super::prefixes::{BoundVariable, Domain};
use super::states::{Evaluators, State};
use crate::diagnostic::Result;
use crate::eval::{Env, Evaluator, Value};
use crate::resolve::{Binary, Op, Program, Term};
use fixedbitset::FixedBitSet;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

pub struct Atom {
    pub term: Term,
    /// Written out, and false where the atom is not well-formed.
    holds: Term,
    /// When it is well-formed, if evaluation alone would not tell.
    defined: Option<Term>,
    is_partial: bool,
    /// The positions of the variables that it mentions.
    variables: Vec<usize>,
}

/// What a candidate can say of an atom. A row has a bit for each, at `3 * atom + sign`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sign {
    True,
    /// It is false, or it is not well-formed.
    NotTrue,
    /// It is well-formed and false. Only a partial atom has this.
    False,
}

pub const SIGNS: [Sign; 3] = [Sign::True, Sign::NotTrue, Sign::False];

pub type Rows = IndexSet<FixedBitSet, FxBuildHasher>;

pub struct Vocabulary {
    pub prefix: Vec<BoundVariable>,
    /// What the context and the ranges of the variables say.
    pub known: Vec<Term>,
    pub atoms: Vec<Atom>,
    /// The atoms that have the same variables are evaluated together, once for each choice of those.
    groups: Vec<(Vec<usize>, Vec<usize>)>,
}

impl Atom {
    /// `None` where it is not well-formed.
    fn truth(&self, evaluator: &mut Evaluator, env: &Env) -> Option<bool> {
        let is_defined = self
            .defined
            .as_ref()
            .is_none_or(|defined| evaluator.holds(defined, env).unwrap_or(false));
        is_defined.then(|| evaluator.holds(&self.holds, env).ok()).flatten()
    }
}

impl Sign {
    fn holds(self, truth: Option<bool>) -> bool {
        match self {
            Self::True => truth == Some(true),
            Self::NotTrue => truth != Some(true),
            Self::False => truth == Some(false),
        }
    }
}

impl Vocabulary {
    pub fn new(
        program: &Program,
        prefix: Vec<BoundVariable>,
        atoms: IndexSet<Term>,
        context: &[Term],
    ) -> Result<Self> {
        let mut known = context.to_vec();
        prefix.iter().for_each(|bound| known.extend(bound.range(program, &known)));
        let atom = |term: Term| {
            let defined = program.and(guards(program, &term, &known));
            let is_partial = defined.as_bool() != Some(true);
            let is_plain = !is_partial
                || !term
                    .any(|part| matches!(part.op, Op::Bind(..) | Op::Call(_) | Op::Construct(..)));
            let variables =
                (0..prefix.len()).filter(|at| term.mentions(&prefix[*at].var)).collect();
            let defined = (!is_plain).then(|| program.unfold(&defined)).transpose()?;
            Ok(Atom { holds: program.unfold(&term)?, defined, is_partial, variables, term })
        };
        let mut atoms = atoms
            .into_iter()
            .filter(|atom| !known.contains(atom))
            .map(atom)
            .collect::<Result<Vec<_>>>()?;
        atoms.sort_by_key(|atom| atom.term.size);
        let mut meanings = rustc_hash::FxHashSet::default();
        atoms.retain(|atom| atom.holds.as_bool().is_none() && meanings.insert(atom.holds.clone()));
        let mut groups = indexmap::IndexMap::<_, Vec<_>>::new();
        atoms
            .iter()
            .enumerate()
            .for_each(|(at, atom)| groups.entry(atom.variables.clone()).or_default().push(at));
        Ok(Self { prefix, known, atoms, groups: groups.into_iter().collect() })
    }

    /// With `is_ascending`, like variables take only ascending values. The other choices of a bad
    /// state are renamings of those, or belong to a shorter prefix.
    pub fn rows(&self, evaluators: &mut Evaluators, state: &State, is_ascending: bool) -> Rows {
        let selects = |at: usize| {
            self.prefix
                .iter()
                .filter_map(BoundVariable::collection)
                .any(|own| own.mentions(&self.prefix[at].var))
        };
        let selects = Vec::from_iter((0..self.prefix.len()).map(selects));
        let (evaluator, env) = evaluators.enter(state);
        let (mut rows, mut known) = (
            Rows::default(),
            vec![FxHashMap::<Vec<Value>, FixedBitSet>::default(); self.groups.len()],
        );
        let empty = FixedBitSet::with_capacity(SIGNS.len() * self.atoms.len());
        self.any_choice(evaluator, state, &env, &mut Vec::new(), &mut |evaluator, env, values| {
            if let [.., before, last] = values
                && is_ascending
                && self.prefix[values.len() - 2].is_like(&self.prefix[values.len() - 1])
            {
                let is_free = !selects[values.len() - 2] && !selects[values.len() - 1];
                if before == last || before > last && is_free {
                    return false;
                }
            }
            if values.len() == self.prefix.len() {
                let mut row = empty.clone();
                for ((variables, atoms), known) in self.groups.iter().zip(&mut known) {
                    let key = variables.iter().map(|at| values[*at].clone()).collect();
                    row.union_with(known.entry(key).or_insert_with(|| {
                        let mut bits = empty.clone();
                        for &at in atoms {
                            let (truth, signs) = (
                                self.atoms[at].truth(evaluator, env),
                                2 + usize::from(self.atoms[at].is_partial),
                            );
                            (0..signs).for_each(|sign| {
                                bits.set(SIGNS.len() * at + sign, SIGNS[sign].holds(truth))
                            });
                        }
                        bits
                    }));
                }
                rows.insert(row);
            }
            values.len() < self.prefix.len()
        });
        rows
    }

    /// Whether some choice of the variables makes all of `cube` true.
    pub fn is_satisfied(&self, evaluators: &mut Evaluators, state: &State, cube: &[usize]) -> bool {
        let (evaluator, env) = evaluators.enter(state);
        self.any_choice(evaluator, state, &env, &mut Vec::new(), &mut |evaluator, env, values| {
            cube.iter().map(|literal| self.literal(*literal)).all(|(atom, sign)| {
                atom.variables.last().map_or(0, |last| last + 1) != values.len()
                    || sign.holds(atom.truth(evaluator, env))
            })
        })
    }

    pub fn literal(&self, bit: usize) -> (&Atom, Sign) {
        (&self.atoms[bit / SIGNS.len()], SIGNS[bit % SIGNS.len()])
    }

    /// Whether there is a whole choice that `accepts` takes at each of its lengths.
    fn any_choice(
        &self,
        evaluator: &mut Evaluator,
        state: &State,
        env: &Env,
        values: &mut Vec<Value>,
        accepts: &mut dyn FnMut(&mut Evaluator, &Env, &[Value]) -> bool,
    ) -> bool {
        if !accepts(evaluator, env, values) {
            return false;
        }
        let Some(bound) = self.prefix.get(values.len()) else { return true };
        bound.values(evaluator, &state.interpretation, env).into_iter().any(|value| {
            values.push(value.clone());
            let is_found =
                self.any_choice(evaluator, state, &env.with(&bound.var, value), values, accepts);
            values.pop();
            is_found
        })
    }

    /// The clause which says that no choice makes all of `cube` true, as an implication.
    pub fn clause(&self, program: &Program, cube: &[usize], context: usize) -> Result<Lemma> {
        let mut literals: Vec<_> = cube.iter().map(|bit| self.literal(*bit)).collect();
        literals.sort_by_key(|(_, sign)| [0, 2, 1][*sign as usize]);
        let (mut premises, mut conclusions) = (self.known.clone(), Vec::new());
        for (at, (atom, sign)) in literals.iter().enumerate() {
            let own = guards(program, &atom.term, &premises);
            let stated =
                if *sign == Sign::True { atom.term.clone() } else { program.not(&atom.term) };
            if *sign == Sign::NotTrue {
                conclusions.push(program.and(own.into_iter().chain([atom.term.clone()])));
            } else if at + 1 == literals.len() {
                premises.extend(own);
                conclusions.push(program.not(&stated));
            } else {
                premises.extend(own.into_iter().chain(stated.conjuncts()));
            }
        }
        let matrix =
            program.implies(&program.and(premises.split_off(context)), &program.or(conclusions));
        let range = self.prefix.iter().filter_map(|BoundVariable { var, domain }| match domain {
            Domain::InUse(all) => Some(program.relate(&var.term(), Binary::In, all)),
            _ => None,
        });
        Lemma::inferred(
            program,
            self.prefix.iter().map(|bound| bound.var.clone()).collect(),
            program.and(range),
            matrix,
        )
    }
}
