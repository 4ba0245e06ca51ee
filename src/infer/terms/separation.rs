//! Finds the simplest clause that is true of every sample and false of one bad state.
//!
//! A clause forbids a cube of literals. The cube must lie in a row of the bad state and in no row of
//! a sample, which makes it a hitting set of their differences. Only the choices that have refuted
//! some clause get rows, so that there can be many samples and few rows.

use super::cubes::{Cube, Sign};
use super::hitting_set::Room;
use super::language::Language;
use super::prefixes::{Sort, has_a_pair};
use super::reached::Reached;
use super::samples::TermSamples;
use super::tables::Prefix;
use super::term_graph::{NumberedState, TermGraph};
use super::tuning::{
    BUDGETS, FIRST_SAMPLES, MOST_ELEMENTS, STAGES, Stage, WEIGHT_FOR_EACH_VARIABLE,
    WEIGHT_OF_AN_ELEMENT, WEIGHT_OF_VARIABLES, WEIGHT_OUTSIDE_THE_SLICE,
};
use super::valuations::{Atoms, Existential, Rows, Slice, Vocabulary};
use super::{Clause, Terms, digests};
use crate::base::deadline::Deadline;
use crate::base::diagnostic::{Result, count};
use crate::infer::engine::{Form, Separator};
use crate::infer::flows::classes::Class;
use crate::infer::lemmas::digests::Digest;
use crate::infer::lemmas::states::State;
use crate::infer::lemmas::{Lemma, Step};
use crate::lang::eval::Value;
use crate::lang::resolve::{Term, Type};
use crate::model::system::Projection;
use rustc_hash::FxHashMap;

/// For some classes, the values that the terms of an obligation have.
pub type Named = [(Class, Vec<Value>)];

/// Where a clause must be false.
#[derive(Clone, Copy)]
pub enum Focus<'f> {
    Anywhere,
    At(&'f Named),
    /// The same, in a state of which only the values of those terms mean anything. So the clause can have no
    /// quantifier inside, and no size of a set.
    PartiallyAt(&'f Named),
}

/// A prefix, by its number of variables and its place among those.
type Place = (usize, usize);
type RowsByPrefix = FxHashMap<Place, Rows>;

struct BadState<'b> {
    state: NumberedState,
    /// What the step and the lemma that it breaks read.
    slice: Slice,
    focus: Focus<'b>,
    most_existential: Existential,
}

pub struct ClauseSeparator<'a> {
    pub language: Language<'a>,
    pub projection: &'a Projection,
    pub(super) atoms: Atoms,
    pub(super) context: Vec<Term>,
    pub(super) sorts: Vec<Sort>,
    /// By their number of variables.
    pub(super) prefixes: Vec<Vec<Prefix>>,
    pub(super) stage: Stage,
    later_stages: std::slice::Iter<'static, Stage>,
    /// The most that a clause may say to exist.
    pub most_existential: Existential,
    pub(super) deadline: &'a Deadline,
}

impl<'a> Separator<Terms<'a>> for ClauseSeparator<'a> {
    fn widen(&mut self, samples: &mut TermSamples) -> Option<String> {
        let stage = *self.later_stages.next()?;
        samples.assumed.clear();
        self.learn(samples);
        if stage.is_indirect != self.stage.is_indirect {
            self.prefixes.clear();
        }
        for table in self.prefixes.iter_mut().flatten().flat_map(|prefix| &mut prefix.table) {
            table.rows.remove(&std::mem::take(&mut table.doubtful));
        }
        self.stage = stage;
        Some(format!(
            "trying invariants of up to {} and {}",
            count(stage.variables, "variable"),
            count(stage.literals, "literal")
        ))
    }

    fn separate(
        &mut self,
        samples: &mut TermSamples,
        bad: &State,
        goal: (&Clause, Step),
        form: Form,
    ) -> Result<Option<Clause>> {
        // That a given record is in a set takes no quantifier.
        let most = if form == Form::Universal { Existential::Record } else { Existential::Witness };
        self.lightest(samples, bad, goal, Focus::Anywhere, most)
    }

    /// Also bans each weaker clause with the same variables.
    fn ban(&mut self, clause: &Clause) {
        for table in self.prefixes.iter_mut().flatten().flat_map(|prefix| &mut prefix.table) {
            table
                .rows
                .banned
                .extend(clause.cube.as_ref().and_then(|cube| table.vocabulary.row_of(cube)));
        }
    }

    fn show(&self, clause: &Clause) -> String {
        self.projection
            .show(self.language.system, &clause.lemma.claim(self.language.system.program))
    }

    fn digest(&self, clause: &Clause) -> Option<Digest> {
        clause.lemma.digest.clone()
    }
}

impl<'a> ClauseSeparator<'a> {
    pub fn new(
        mut language: Language<'a>,
        projection: &'a Projection,
        samples: &mut TermSamples,
        context: Vec<Term>,
        deadline: &'a Deadline,
    ) -> Self {
        Self {
            sorts: language.sorts(&mut samples.reached.evaluators, &samples.reached.states),
            language,
            projection,
            atoms: Atoms::default(),
            context,
            prefixes: Vec::new(),
            stage: STAGES[0],
            later_stages: STAGES.iter(),
            most_existential: Existential::Witness,
            deadline,
        }
    }

    /// Shows the families the new samples. If that changes their atoms, the tables must be built again.
    pub(super) fn learn(&mut self, samples: &mut TermSamples) {
        let Reached { evaluators, states, .. } = &mut samples.reached;
        for family in &mut self.language.families {
            if family.learn(evaluators, states) {
                self.prefixes.clear();
            }
        }
    }

    /// What the goal reads, and the parts of the step that do more than keep a field as it is.
    pub fn slice_of(&mut self, (goal, step): (&Clause, Step)) -> Slice {
        let (system, Step::Action(action)) = (self.language.system, step) else {
            return self.slice(std::slice::from_ref(&goal.lemma.formula));
        };
        let is_frame = |part: &Term| {
            part.equation_sides().any(|(new, old)| {
                new.path_from(&system.next_state)
                    .is_some_and(|path| old.path_from(&system.state) == Some(path))
            })
        };
        let is_context = |part: &Term| {
            self.context.iter().any(|known| known == part || system.primed(known) == *part)
        };
        let mut read = system.actions[action].formula.conjuncts();
        read.retain(|part| !is_frame(part) && !is_context(part));
        read.push(goal.lemma.formula.clone());
        self.slice(&read)
    }

    pub fn slice(&mut self, terms: &[Term]) -> Slice {
        self.atoms.slice(self.language.system.program, terms)
    }

    pub fn classes(&self) -> Vec<(Type, Class)> {
        self.sorts.iter().flat_map(Sort::classes).collect()
    }

    /// A clause about the fields that the goal and the step read is preferred, and so is one that the samples have
    /// had a fair chance to refute.
    pub fn lightest(
        &mut self,
        samples: &mut TermSamples,
        bad: &State,
        goal: (&Clause, Step),
        focus: Focus,
        most_existential: Existential,
    ) -> Result<Option<Clause>> {
        self.learn(samples);
        let bad = BadState {
            state: samples.graph.number_state(bad),
            slice: self.slice_of(goal),
            focus,
            most_existential: most_existential.min(self.most_existential),
        };
        let tested = self.by_rising_weight(samples, &bad, true)?;
        let mut tables = self.prefixes.iter().flatten().flat_map(|prefix| &prefix.table);
        match tested.is_none() && tables.any(|table| !table.scarce.is_empty()) {
            true => self.by_rising_weight(samples, &bad, false),
            false => Ok(tested),
        }
    }

    fn by_rising_weight(
        &mut self,
        samples: &mut TermSamples,
        bad: &BadState,
        is_wary: bool,
    ) -> Result<Option<Clause>> {
        let passes = BUDGETS.into_iter().flat_map(|budget| {
            [(budget, !bad.slice), (budget.saturating_sub(WEIGHT_OUTSIDE_THE_SLICE), 0)]
        });
        let mut rows = RowsByPrefix::default();
        for pass in passes {
            while let Some(((count, at), bits)) =
                self.lightest_within(samples, (bad, &mut rows), pass, is_wary)?
            {
                let mut table = self.take_table(&mut samples.graph, count, at)?;
                let found = self.candidate(&table.vocabulary, &bits, self.stage.is_indirect)?;
                let has_passed = samples.refuter(&found.1, FIRST_SAMPLES).is_none()
                    && (!is_wary || table.is_tested(samples, &bits));
                self.prefixes[count][at].table = Some(table);
                if has_passed {
                    return Ok(Some(Clause::inferred(found, samples)));
                }
            }
        }
        Ok(None)
    }

    /// The lightest cube that the likeliest samples allow, with the place of its prefix. It weighs at most `budget`,
    /// and reads nothing that is `outside`.
    fn lightest_within(
        &mut self,
        samples: &mut TermSamples,
        (bad, seen): (&BadState, &mut RowsByPrefix),
        (mut budget, outside): (u32, Slice),
        is_wary: bool,
    ) -> Result<Option<(Place, Vec<usize>)>> {
        // No counterexample would widen the stage for a partial state, so it gets one more variable and literal.
        let more = usize::from(matches!(bad.focus, Focus::PartiallyAt(_)));
        let (mut variables, length) = (self.stage.variables + more, self.stage.literals + more);
        let is_relational = self.sorts.iter().all(Sort::is_abstract);
        if is_relational {
            variables = MOST_ELEMENTS.min(2 * self.stage.variables);
        }
        let has_pairs = variables == STAGES[0].variables
            && self.sorts.iter().any(|sort| sort.is_in_use() || sort.has_entries());
        let mut best = None;
        for count in 0..=variables + usize::from(has_pairs) {
            let (fixed, room) = weights_of_prefix(count, variables, is_relational);
            if fixed + room >= budget {
                break;
            }
            self.list_prefixes(&mut samples.graph, count)?;
            for at in 0..self.prefixes[count].len() {
                let Prefix { bindings, fields, variables: bound, .. } = &self.prefixes[count][at];
                if self.deadline.has_passed() {
                    return Ok(None);
                } else if count > variables && !has_a_pair(bound)
                    || fields & outside != 0
                    || !bindings.any_choice(&mut samples.graph, &bad.state, &mut |_, _| true)
                {
                    continue;
                }
                let mut table = self.take_table(&mut samples.graph, count, at)?;
                table.postpone_scarce(samples, is_wary);
                let rows = seen
                    .entry((count, at))
                    .or_insert_with(|| self.rows_of(&mut samples.graph, bad, &table.vocabulary));
                let inside = table.vocabulary.mask(|atom, _| atom.fields & outside == 0);
                let rows = &Rows::from_iter(rows.iter().map(|row| row & &inside));
                while let Some(weight) = budget.checked_sub(fixed)
                    && let Some(bits) =
                        table.separate(samples, rows, Room { length, weight }, self.deadline)
                {
                    let weights = bits.iter().map(|bit| table.vocabulary.weights[*bit]);
                    budget = (fixed + weights.sum::<u32>()).saturating_sub(1);
                    if best.insert(((count, at), bits)).1.is_empty() {
                        break;
                    }
                }
                self.prefixes[count][at].table = Some(table);
            }
        }
        Ok(best)
    }

    pub(super) fn candidate(
        &self,
        vocabulary: &Vocabulary,
        bits: &[usize],
        is_indirect: bool,
    ) -> Result<(Lemma, Cube)> {
        let program = self.language.system.program;
        let digest = Some(digests::of_clause(program, vocabulary, bits, is_indirect));
        Ok((
            Lemma { digest, ..vocabulary.clause(program, bits, self.context.len())? },
            vocabulary.cube(bits),
        ))
    }

    /// The rows of a bad state, with only the literals that may be used.
    fn rows_of(&mut self, graph: &mut TermGraph, bad: &BadState, vocabulary: &Vocabulary) -> Rows {
        let mut allowed = Vec::new();
        let named = match bad.focus {
            Focus::Anywhere => &[],
            Focus::At(named) | Focus::PartiallyAt(named) => named,
        };
        for bound in vocabulary.prefix.iter().filter(|_| !named.is_empty()) {
            let selected = named
                .iter()
                .filter(|(class, _)| self.language.classes.is_of(&bound.var.term(), *class));
            allowed.push(
                selected.flat_map(|(_, values)| values).map(|value| graph.number(value)).collect(),
            );
        }
        let usable = vocabulary.mask(|atom, sign| {
            let is_usable = match sign {
                Sign::True => atom.rating.is_premise,
                _ => atom.rating.is_conclusion && atom.existential <= bad.most_existential,
            };
            is_usable && (atom.is_ground || !matches!(bad.focus, Focus::PartiallyAt(_)))
        });
        let rows = vocabulary.rows(graph, &bad.state, &allowed);
        rows.iter().map(|row| row & &usable).collect()
    }
}

/// What `count` variables weigh in a stage that allows `most`, and how much room their literals need. Tables of many
/// variables are slow to build, so they wait until a clause can speak of each.
fn weights_of_prefix(count: usize, most: usize, is_relational: bool) -> (u32, u32) {
    match is_relational {
        true => (WEIGHT_OF_AN_ELEMENT * count as u32, 0),
        false if count > most => (WEIGHT_OF_VARIABLES[most] + WEIGHT_OF_AN_ELEMENT, 0),
        false if count < 3 => (WEIGHT_OF_VARIABLES[count], 0),
        false => (WEIGHT_OF_VARIABLES[count], WEIGHT_FOR_EACH_VARIABLE * count as u32),
    }
}
