//! Finds the simplest clause that is true of every sample and false of one bad state.
//!
//! A clause forbids a cube of literals. The cube must lie in a row of the bad state and in no row of
//! a sample, which makes it a hitting set of their differences. Only samples that have refuted some
//! clause get rows, so that there can be many samples and few rows.

use super::language::Language;
use super::lemmas::Lemma;
use super::prefixes::{BoundVariable, Sort};
use super::states::{Samples, State};
use super::valuations::{Rows, SIGNS, Vocabulary};
use crate::deadline::Deadline;
use crate::diagnostic::Result;
use crate::resolve::{Op, Term};
use crate::tuning::general::{FIRST_SAMPLES, STAGES, Stage};
use fixedbitset::FixedBitSet;
use indexmap::IndexSet;
use std::sync::Arc;

/// The names of the fields that a step and a lemma read.
pub type Slice = IndexSet<Arc<str>>;

pub fn fields_of<'t>(terms: impl IntoIterator<Item = &'t Term>) -> Slice {
    let mut found = Slice::new();
    for term in terms {
        term.visit(|part| {
            found.extend(if let Op::Field(name) = &part.op { Some(name.clone()) } else { None })
        });
    }
    found
}

struct Prefix {
    variables: Vec<BoundVariable>,
    /// Built when it is first needed.
    table: Option<Table>,
}

struct Table {
    vocabulary: Vocabulary,
    fields: Vec<Slice>,
    rows: Rows,
    /// The rows that came from states which are only assumed to be reachable.
    doubtful: Rows,
}

pub struct Separator<'a> {
    pub language: Language<'a>,
    pub samples: Samples<'a>,
    /// States that no clause of the present stage can rule out, and that are therefore as good as reachable.
    pub inseparable: Vec<State>,
    context: Vec<Term>,
    sorts: Vec<Sort>,
    /// By their number of variables.
    prefixes: Vec<Vec<Prefix>>,
    stage: Stage,
    /// The samples that have refuted a clause, the latest last. They are the likeliest to refute the next.
    refuters: IndexSet<usize>,
    deadline: &'a Deadline,
}

impl<'a> Separator<'a> {
    pub fn new(
        mut language: Language<'a>,
        mut samples: Samples<'a>,
        context: Vec<Term>,
        deadline: &'a Deadline,
    ) -> Self {
        let sorts = language.sorts(&mut samples.evaluators, &samples.states);
        let (inseparable, prefixes, refuters) = Default::default();
        Self {
            language,
            samples,
            inseparable,
            context,
            sorts,
            prefixes,
            stage: STAGES[0],
            refuters,
            deadline,
        }
    }

    pub fn enter(&mut self, stage: Stage) {
        self.inseparable.clear();
        if stage.is_indirect != self.stage.is_indirect {
            self.prefixes.clear();
        }
        let tables = self.prefixes.iter_mut().flatten().flat_map(|prefix| &mut prefix.table);
        tables.for_each(|table| table.doubtful.clear());
        self.stage = stage;
    }

    pub fn separate(&mut self, bad: &State, slice: &Slice) -> Result<Option<Lemma>> {
        let Stage { variables, literals, .. } = self.stage;
        while self.prefixes.len() <= variables {
            let prefixes = self.language.prefixes(&self.sorts, self.prefixes.len());
            self.prefixes.push(
                prefixes.into_iter().map(|variables| Prefix { variables, table: None }).collect(),
            );
        }
        let mut shapes = Vec::new();
        for (count, length, is_sliced) in (0..=variables).flat_map(|count| {
            (0..=literals).flat_map(move |length| [(count, length, true), (count, length, false)])
        }) {
            shapes.push((
                count + 2 * length + 2 * usize::from(!is_sliced),
                count,
                length,
                is_sliced,
            ));
        }
        shapes.sort();
        let mut bad_rows = rustc_hash::FxHashMap::default();
        for (_, count, length, is_sliced) in shapes {
            let mut best: Option<Lemma> = None;
            for at in 0..self.prefixes[count].len() {
                let collections =
                    self.prefixes[count][at].variables.iter().filter_map(BoundVariable::collection);
                if is_sliced && !fields_of(collections).is_subset(slice)
                    || self.deadline.has_passed()
                {
                    continue;
                }
                let mut table = self.take_table(count, at)?;
                let rows = bad_rows.entry((count, at)).or_insert_with(|| {
                    table.vocabulary.rows(&mut self.samples.evaluators, bad, true)
                });
                let found = self.separate_within(
                    &mut table,
                    rows,
                    length,
                    Some(slice).filter(|_| is_sliced),
                );
                if let Some(cube) = found {
                    let lemma = table.vocabulary.clause(
                        self.language.system.program,
                        &cube,
                        self.context.len(),
                    )?;
                    best = [best, Some(lemma)]
                        .into_iter()
                        .flatten()
                        .min_by_key(|lemma| lemma.matrix.size);
                }
                self.prefixes[count][at].table = Some(table);
            }
            if best.is_some() {
                return Ok(best);
            }
        }
        Ok(None)
    }

    fn take_table(&mut self, count: usize, at: usize) -> Result<Table> {
        let Prefix { variables, table } = &mut self.prefixes[count][at];
        if let Some(table) = table.take() {
            return Ok(table);
        }
        let atoms = self.language.atoms(variables, self.stage.is_indirect);
        let vocabulary =
            Vocabulary::new(self.language.system.program, variables.clone(), atoms, &self.context)?;
        if std::env::var_os("ATOMS").is_some() {
            let program = self.language.system.program;
            eprintln!(
                "table {:?}: {}",
                Vec::from_iter(
                    vocabulary.known[self.context.len()..]
                        .iter()
                        .map(|own| crate::eval::show_term(program, own))
                ),
                vocabulary.atoms.len()
            );
            if count == 1 {
                vocabulary.atoms.iter().for_each(|atom| {
                    eprintln!("     {}", crate::eval::show_term(program, &atom.term))
                });
            }
        }
        let Samples { states, evaluators, .. } = &mut self.samples;
        let rows = states
            .iter()
            .take(FIRST_SAMPLES)
            .flat_map(|sample| vocabulary.rows(evaluators, sample, false))
            .collect();
        let fields = vocabulary.atoms.iter().map(|atom| fields_of([&atom.term])).collect();
        Ok(Table { vocabulary, fields, rows, doubtful: Rows::default() })
    }

    fn separate_within(
        &mut self,
        table: &mut Table,
        bad_rows: &Rows,
        length: usize,
        slice: Option<&Slice>,
    ) -> Option<Vec<usize>> {
        let mut allowed = FixedBitSet::with_capacity(SIGNS.len() * table.fields.len());
        for (at, fields) in table.fields.iter().enumerate() {
            allowed.set_range(
                SIGNS.len() * at..SIGNS.len() * (at + 1),
                slice.is_none_or(|slice| fields.is_subset(slice)),
            );
        }
        let mut rows: Vec<_> = bad_rows
            .iter()
            .filter(|row| !table.rows.contains(*row))
            .map(|row| row & &allowed)
            .collect::<Rows>()
            .into_iter()
            .collect();
        let cost = |table: &Table, cube: &[usize]| {
            cube.iter().map(|bit| table.vocabulary.literal(*bit).0.term.size).sum::<u32>()
        };
        while !self.deadline.has_passed() {
            let (good, mut cubes) =
                (Vec::from_iter(table.rows.iter().chain(&table.doubtful)), Vec::new());
            rows.retain(|row| {
                hitting_set(row, &good, length).map(|cube| cubes.push(cube)).is_some()
            });
            let cube = cubes.into_iter().min_by_key(|cube| cost(table, cube))?;
            let (vocabulary, Samples { states, evaluators, .. }) =
                (&table.vocabulary, &mut self.samples);
            let mut refutes = |state: &State| vocabulary.is_satisfied(evaluators, state, &cube);
            let mut likeliest_first = self.refuters.iter().rev().copied().chain(0..states.len());
            let is_new =
                if let Some(state) = self.inseparable.iter().rev().find(|state| refutes(state)) {
                    add(&mut table.doubtful, vocabulary.rows(evaluators, state, false))
                } else if let Some(at) = likeliest_first.find(|at| refutes(&states[*at])) {
                    self.refuters.shift_remove(&at);
                    self.refuters.insert(at);
                    add(&mut table.rows, vocabulary.rows(evaluators, &states[at], false))
                } else {
                    return Some(cube);
                };
            is_new.then_some(())?;
        }
        None
    }
}

fn add(rows: &mut Rows, more: Rows) -> bool {
    let before = rows.len();
    rows.extend(more);
    rows.len() > before
}

/// At most `length` bits of `bad`, such that no row of `good` has them all.
pub(super) fn hitting_set(
    bad: &FixedBitSet,
    good: &[&FixedBitSet],
    length: usize,
) -> Option<Vec<usize>> {
    if good.is_empty() {
        return Some(Vec::new());
    }
    if length <= 1 {
        let mut missing = bad.clone();
        for row in good.iter().take_while(|_| length == 1) {
            missing.difference_with(row);
            if missing.is_clear() {
                return None;
            }
        }
        return missing.minimum().filter(|_| length == 1).map(|bit| vec![bit]);
    }
    // The most similar row leaves the fewest bits to choose from.
    let nearest = good.iter().min_by_key(|row| bad.difference_count(row))?;
    let mut rest = bad.clone();
    bad.difference(nearest).find_map(|bit| {
        rest.remove(bit);
        let left: Vec<_> = good.iter().copied().filter(|row| row.contains(bit)).collect();
        Some([vec![bit], hitting_set(&rest, &left, length - 1)?].concat())
    })
}
