//! The values of some measures in the samples, and the relations that they show.

use super::counters::Counters;
use super::equations::{Factors, dot, equations, terms};
use super::inequalities::inequalities;
use super::measures::Measure;
use super::tuning::{FEWEST_ROWS, MOST_CONDITIONS, MOST_MEASURES, MOST_RELATIONS};
use crate::infer::flows::classes::Class;
use crate::infer::lemmas::states::{Evaluators, State};
use crate::lang::eval::Value;
use crate::lang::resolve::{Binary, Head, Op, Program, Term, Var};
use indexmap::IndexSet;
use itertools::Itertools;

/// Stands for a measure that has no value in some row, or a huge one.
const UNDEFINED: i64 = i64::MIN;

pub struct Table {
    /// The columns after the first, which is always 1. Those that read the key come first.
    measures: Vec<Measure>,
    /// With a key there is a row for each index or key of the collection, and else one for each state.
    pub key: Option<(Var, Class, Term)>,
    rows: IndexSet<Vec<i64>>,
    pub relations: Vec<Relation>,
}

/// The sum under `factors` is 0, or at most 0.
pub struct Relation {
    pub factors: Factors,
    pub is_equation: bool,
    /// It holds in the rows that have this value in this column.
    condition: (usize, i64),
}

impl Relation {
    fn holds(&self, row: &[i64]) -> bool {
        let sum = dot(&self.factors, row);
        row[self.condition.0] != self.condition.1 || sum == 0 || sum < 0 && !self.is_equation
    }
}

impl Table {
    pub fn new(measures: Vec<Measure>, key: Option<(Var, Class, Term)>) -> Self {
        Self { measures, key, rows: IndexSet::new(), relations: Vec::new() }
    }

    /// Says whether a new row breaks a relation.
    pub fn add_rows(&mut self, evaluators: &mut Evaluators, states: &[State]) -> bool {
        let known = self.rows.len();
        for state in states {
            let (evaluator, env) = evaluators.enter(state);
            let envs = match &self.key {
                None => vec![env],
                Some((key, _, domain)) => match evaluator.value(domain, &env) {
                    Ok(Value::Seq(items)) => {
                        (0..items.len()).map(|at| env.with(key, Value::count(at))).collect()
                    }
                    all => all
                        .iter()
                        .flat_map(Value::members)
                        .map(|value| env.with(key, value))
                        .collect(),
                },
            };
            for env in envs {
                let value = |measure: &Measure| match evaluator.value(&measure.term, &env) {
                    Ok(Value::Int(number)) if number.abs() < 1 << 40 => number,
                    _ => UNDEFINED,
                };
                self.rows.insert([1].into_iter().chain(self.measures.iter().map(value)).collect());
            }
        }
        self.rows[known..]
            .iter()
            .any(|row| self.relations.iter().any(|relation| !relation.holds(row)))
    }

    pub fn find_relations(&mut self, counters: &Counters) {
        let values = |column: usize| self.rows.iter().map(move |row| row[column]);
        let conditions = (1..=self.measures.len()).filter(|at| {
            self.measures[at - 1].is_condition && self.reads_key(*at) && !values(*at).all_equal()
        });
        let conditions =
            conditions.take(MOST_CONDITIONS).flat_map(|column| [(column, 0), (column, 1)]);
        let mut found = Vec::<Relation>::new();
        for condition in [(0, 1)].into_iter().chain(conditions) {
            found.extend(self.relations_under(condition, counters));
        }
        self.relations = found
            .into_iter()
            .unique_by(|relation| (relation.factors.clone(), relation.is_equation))
            .collect();
    }

    fn reads_key(&self, column: usize) -> bool {
        self.key.as_ref().is_none_or(|(key, ..)| self.measures[column - 1].term.mentions(key))
    }

    fn relations_under(
        &self,
        condition @ (column, value): (usize, i64),
        counters: &Counters,
    ) -> Vec<Relation> {
        let rows =
            Vec::from_iter(self.rows.iter().filter(|row| row[column] == value).map(Vec::as_slice));
        let is_conditional = column > 0;
        if rows.is_empty() || is_conditional && rows.len() < FEWEST_ROWS {
            return Vec::new();
        }
        let is_remainder =
            |at: usize| at > 0 && self.measures[at - 1].term.op == Op::Binary(Binary::Mod);
        let is_usable = |at: &usize| {
            let (measure, mut values) = (&self.measures[at - 1], rows.iter().map(|row| row[*at]));
            values.clone().all(|value| value != UNDEFINED)
                && !(is_conditional && measure.is_condition)
                && (measure.is_central
                    && (is_remainder(*at) || values.clone().any(|value| value != 0))
                    || !values.all_equal())
        };
        let mut columns = Vec::from_iter(
            [0].into_iter().chain((1..=self.measures.len()).filter(is_usable).take(MOST_MEASURES)),
        );
        let is_wanted = |factors: &Factors| {
            let mut used = (1..factors.len()).filter(|at| factors[*at] != 0);
            used.clone().any(|at| self.measures[at - 1].is_central)
                && used.any(|at| self.reads_key(at))
        };
        let equal = equations(&rows, &columns, &|factor| counters.literals.contains(&factor));
        // `x % 4 == x` says that `x` is below 4, which an inequality says better.
        let is_bound = |factors: &Factors| {
            let dividend = |at: usize| {
                self.measures
                    .iter()
                    .position(|other| other.term == self.measures[at - 1].term.args[0])
            };
            (1..factors.len()).any(|at| {
                factors[at] != 0
                    && is_remainder(at)
                    && dividend(at).is_some_and(|of| rows.iter().all(|row| row[at] == row[of + 1]))
            })
        };
        let mut kinds = vec![(
            true,
            equal.into_iter().filter(|factors| is_wanted(factors) && !is_bound(factors)).collect(),
        )];
        if counters.has_budget {
            columns.retain(|at| {
                !is_remainder(*at) && (*at == 0 || !rows.iter().map(|row| row[*at]).all_equal())
            });
            let limits = counters.literals.iter().flat_map(|limit| [*limit, limit - 1]).chain([1]);
            let limits = Vec::from_iter(limits.filter(|limit| *limit > 0).unique());
            kinds.push((false, inequalities(&rows, &columns, &limits, &is_wanted)));
        }
        let of_kind = |(is_equation, all): (bool, Vec<Factors>)| {
            let relations = all.into_iter().map(move |factors| Relation {
                factors,
                is_equation,
                condition: (0, 1),
            });
            let is_new = move |relation: &Relation| {
                !is_conditional
                    || terms(&relation.factors) > 1
                        && self.rows.iter().any(|row| !relation.holds(row))
            };
            relations
                .filter(is_new)
                .take(MOST_RELATIONS / (1 + 3 * usize::from(is_conditional)))
                .map(move |relation| Relation { condition, ..relation })
        };
        kinds.into_iter().flat_map(of_kind).collect()
    }

    /// The collections that a relation reads.
    pub fn collections<'t>(&'t self, relation: &'t Relation) -> impl Iterator<Item = &'t Term> {
        let used =
            relation.factors[1..].iter().zip(&self.measures).filter(|(factor, _)| **factor != 0);
        used.filter_map(|(_, measure)| {
            measure.term.find(&mut |part| {
                matches!(part.ty.head, Head::Collection(_)) && part.op != Op::Index
            })
        })
    }

    /// The atoms of a relation. An equation gives two inequalities, since a proof often needs only one, and the
    /// other may be far harder to keep.
    pub fn atoms(
        &self,
        program: &Program,
        Relation { factors, is_equation, .. }: &Relation,
    ) -> Vec<Term> {
        let side = |sign: i64| {
            let product = |(factor, measure): (&i64, &Measure)| match factor * sign {
                ..=0 => None,
                1 => Some(measure.term.clone()),
                factor => Some(program.compute(&Term::int(factor), Binary::Mul, &measure.term)),
            };
            let constant = Some(factors[0] * sign).filter(|number| *number > 0).map(Term::int);
            let all = factors[1..].iter().zip(&self.measures).filter_map(product).chain(constant);
            all.reduce(|sum, term| program.compute(&sum, Binary::Add, &term))
                .unwrap_or(Term::int(0))
        };
        let (left, right) = (side(1), side(-1));
        let is_exact = terms(factors) == 1
            || [&left, &right]
                .iter()
                .any(|side| side.any(|part| part.op == Op::Binary(Binary::Mod)));
        match is_equation {
            true if is_exact => vec![program.equal(&left, &right)],
            true => vec![
                program.relate(&left, Binary::Le, &right),
                program.relate(&right, Binary::Le, &left),
            ],
            false => vec![match left.as_binary(Binary::Add) {
                Some((less, one)) if *one == Term::int(1) => {
                    program.relate(less, Binary::Lt, &right)
                }
                _ => program.relate(&left, Binary::Le, &right),
            }],
        }
    }
}
