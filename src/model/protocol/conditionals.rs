//! Keeps a step with many `if`s from having a branch for each combination of their arms.
//!
//! An `if` whose arms all set the same fields can be said as `v'.x == if ..`. So each such `if` is split
//! in turn, with the others said that way. The branches overlap and lose no behaviour, and two fields
//! have the same writers exactly when they would among all the combinations.

use super::Host;
use super::effects::{FieldPath, equation};
use super::split::{Path, split};
use crate::base::diagnostic::Result;
use crate::lang::logic;
use crate::lang::resolve::{Op, Program, Term};

/// Up to this many combinations, each is a branch, which leaves the prover the simplest questions.
const MOST_COMBINATIONS: usize = 256;

pub struct Conditionals<'a> {
    pub program: &'a Program,
    pub host: &'a Host,
    /// Whether a term bears on what the step receives, sends or writes.
    pub matters: &'a dyn Fn(&Term) -> bool,
}

impl Conditionals<'_> {
    /// Gives alternatives that together are `formula`.
    pub fn paths(&self, formula: &Term) -> Result<Vec<Path>> {
        let is_split = |term: &Term| (self.matters)(term) && self.fields_set_by(term).is_none();
        let outer = split(self.program, formula, &is_split)?;
        let mut conjuncts = outer.iter().flat_map(|path| &path.conjuncts);
        if !conjuncts.any(|part| self.fields_set_by(part).is_some()) {
            return Ok(outer);
        }
        let arms_in = |path: &Path| -> Result<Vec<_>> {
            path.conjuncts.iter().map(|part| split(self.program, part, self.matters)).collect()
        };
        let arms = outer.iter().map(arms_in).collect::<Result<Vec<_>>>()?;
        let combinations = |path_arms: &Vec<Vec<Path>>| {
            path_arms.iter().fold(1usize, |count, arms| count.saturating_mul(arms.len()))
        };
        if arms.iter().all(|path_arms| combinations(path_arms) <= MOST_COMBINATIONS) {
            return split(self.program, formula, self.matters);
        }
        Ok(outer
            .iter()
            .zip(&arms)
            .flat_map(|(path, path_arms)| self.in_turn(path, path_arms))
            .collect())
    }

    /// `arms` has the alternatives of each conjunct of `path`.
    fn in_turn(&self, path: &Path, arms: &[Vec<Path>]) -> Vec<Path> {
        let (conditional, plain): (Vec<_>, Vec<_>) =
            (0..arms.len()).partition(|&at| self.fields_set_by(&path.conjuncts[at]).is_some());
        if conditional.is_empty() {
            return vec![path.clone()];
        }
        let with_arm = |chosen: usize, arm: &Path| {
            let common = plain.iter().map(|&at| &path.conjuncts[at]);
            let known = Vec::from_iter(common.chain(&arm.conjuncts).cloned());
            let conjuncts = path.conjuncts.iter().enumerate().flat_map(|(at, conjunct)| {
                if at == chosen {
                    arm.conjuncts.clone()
                } else {
                    self.as_equations(conjunct, &known)
                }
            });
            Path { binders: path.binders.clone(), conjuncts: conjuncts.collect() }
        };
        let turns = conditional.iter().flat_map(|&at| arms[at].iter().map(move |arm| (at, arm)));
        turns.map(|(at, arm)| with_arm(at, arm)).collect()
    }

    /// The fields of an `if` or a `match` whose arms set them all, in one order, and do nothing else.
    fn fields_set_by(&self, term: &Term) -> Option<Vec<FieldPath>> {
        if term.op != Op::Cases || term.arms().any(|(test, _)| (self.matters)(test)) {
            return None;
        }
        let of_part = |part: &Term| match self.assignment(part) {
            Some((field, _)) => Some(vec![field]),
            None => self.fields_set_by(part),
        };
        let of_arm = |(_, arm): (&Term, &Term)| {
            let fields = arm.conjuncts().iter().map(of_part).collect::<Option<Vec<_>>>()?.concat();
            let is_repeated = |at: usize| fields[..at].contains(&fields[at]);
            (!fields.is_empty() && !(0..fields.len()).any(is_repeated)).then_some(fields)
        };
        let mut arms = term.arms().map(of_arm);
        let first = arms.next()??;
        arms.all(|other| other.as_ref() == Some(&first)).then_some(first)
    }

    /// Reads `v'.field == value`. A record is left out, since an `if` would hide which parts it keeps.
    fn assignment(&self, term: &Term) -> Option<(FieldPath, Term)> {
        let (program, mut guards) = (self.program, Vec::new());
        let (field, value) = equation(program, self.host, term, &mut guards)?;
        let has_parts = program.record(&value.ty).is_some()
            && (matches!(value.op, Op::Update(_)) || program.fields(&value.ty, 0).len() > 1);
        let is_plain = guards.is_empty() && !field.is_empty() && !value.mentions(&self.host.after);
        (is_plain && !has_parts).then_some((field, value))
    }

    /// Says a conditional as one equation for each field. Any other conjunct stays as it is.
    fn as_equations(&self, conjunct: &Term, known: &[Term]) -> Vec<Term> {
        let Some(fields) = self.fields_set_by(conjunct) else { return vec![conjunct.clone()] };
        let equation = |field: &FieldPath| {
            let target = self.program.project(&self.host.after.term(), field);
            let value = self.value(conjunct, field, known).expect("each arm sets the field");
            self.program.equal(&target, &value)
        };
        fields.iter().map(equation).collect()
    }

    /// What `formula` makes of `field`, without the arms that `known` rules out.
    fn value(&self, formula: &Term, field: &FieldPath, known: &[Term]) -> Option<Term> {
        let program = self.program;
        match formula.op {
            Op::And => formula.args.iter().find_map(|part| self.value(part, field, known)),
            Op::Cases => {
                let mut value = None;
                for (test, arm) in Vec::from_iter(formula.arms()).into_iter().rev() {
                    let arm_value = self.value(arm, field, known)?;
                    value = Some(match value {
                        Some(later) if logic::refutes(program, known, test) => later,
                        Some(later) if !logic::proves(program, known, test) => {
                            program.if_else(test.clone(), arm_value, later)
                        }
                        _ => arm_value,
                    });
                }
                value
            }
            _ => self
                .assignment(formula)
                .filter(|(assigned, _)| assigned == field)
                .map(|(_, value)| value),
        }
    }
}
