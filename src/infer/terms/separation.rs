//! Finds the simplest clause that is true of every sample and false of one bad state.
//!
//! A clause forbids a cube of literals. The cube must lie in a row of the bad state and in no row of
//! a sample, which makes it a hitting set of their differences. Only the choices that have refuted
//! some clause get rows, so that there can be many samples and few rows.

use super::cubes::{Bindings, Cube, Sign};
use super::hitting_set::{GoodRows, Room};
use super::language::Language;
use super::prefixes::{BoundVariable, Domain, Sort, spells_a_record};
use super::reached::Reached;
use super::samples::{TermSamples, Witness};
use super::term_graph::{NumberedState, TermGraph};
use super::tuning::{
    BUDGETS, FIRST_SAMPLES, MOST_ELEMENTS, STAGES, Stage, WEIGHT_OF_AN_ELEMENT,
    WEIGHT_OF_VARIABLES, WEIGHT_OUTSIDE_THE_SLICE,
};
use super::valuations::{Atoms, Existential, Rows, Slice, Vocabulary};
use super::{Clause, Terms, digests};
use crate::base::deadline::Deadline;
use crate::base::diagnostic::{Result, count};
use crate::infer::engine::{Form, Separator};
use crate::infer::flows::classes::Class;
use crate::infer::lemmas::digests::{Digest, DigestKind};
use crate::infer::lemmas::states::State;
use crate::infer::lemmas::{Lemma, Step};
use crate::lang::eval::Value;
use crate::lang::resolve::{Op, Term, Type};
use crate::model::system::Projection;
use rustc_hash::FxHashMap;

struct Prefix {
    variables: Vec<BoundVariable>,
    bindings: Bindings,
    /// What the ranges of the variables read.
    fields: Slice,
    /// Built when it is first needed.
    table: Option<Table>,
}

struct Table {
    vocabulary: Vocabulary,
    rows: GoodRows,
    /// The rows that came from states which are only assumed to be reachable.
    doubtful: Vec<usize>,
}

struct BadState<'b> {
    state: NumberedState,
    /// What the step and the lemma that it breaks read.
    slice: Slice,
    named: &'b [(Class, Vec<Value>)],
    most_existential: Existential,
}

pub struct ClauseSeparator<'a> {
    pub language: Language<'a>,
    pub projection: &'a Projection,
    atoms: Atoms,
    context: Vec<Term>,
    sorts: Vec<Sort>,
    /// By their number of variables.
    prefixes: Vec<Vec<Prefix>>,
    stage: Stage,
    later_stages: std::slice::Iter<'static, Stage>,
    /// The most that a clause may say to exist.
    pub most_existential: Existential,
    deadline: &'a Deadline,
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
        self.lightest(samples, bad, goal, &[], most)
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
        self.projection.show(self.language.system, &clause.lemma.matrix)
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
    fn learn(&mut self, samples: &mut TermSamples) {
        let Reached { evaluators, states, .. } = &mut samples.reached;
        for family in &mut self.language.families {
            if family.learn(evaluators, states) {
                self.prefixes.clear();
            }
        }
    }

    /// What the goal reads, and the parts of the step that do more than keep a field as it is.
    pub fn slice_of(&mut self, (goal, step): (&Clause, Step)) -> Slice {
        let (system, Step::Action(action)) = (self.language.system, step) else { return 0 };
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

    /// A clause about the fields that the goal and the step read is preferred. If there are `named` values, the
    /// clause has no quantifier inside, and is false at those.
    pub fn lightest(
        &mut self,
        samples: &mut TermSamples,
        bad: &State,
        goal: (&Clause, Step),
        named: &[(Class, Vec<Value>)],
        most_existential: Existential,
    ) -> Result<Option<Clause>> {
        self.learn(samples);
        // With `named` values, allow one more variable and literal: no counterexample would widen
        // the stage.
        let more = usize::from(!named.is_empty());
        let (mut variables, length) = (self.stage.variables + more, self.stage.literals + more);
        let is_relational = self.sorts.iter().all(Sort::is_abstract);
        if is_relational {
            variables = MOST_ELEMENTS.min(2 * self.stage.variables);
        }
        let bad = BadState {
            state: samples.graph.number_state(bad),
            slice: self.slice_of(goal),
            named,
            most_existential: most_existential.min(self.most_existential),
        };
        let has_fields = variables == STAGES[0].variables && self.sorts.iter().any(Sort::is_in_use);
        let passes = BUDGETS.into_iter().flat_map(|budget| {
            [(budget, true), (budget.saturating_sub(WEIGHT_OUTSIDE_THE_SLICE), false)]
        });
        let (mut seen, mut budgets) = (FxHashMap::default(), passes.peekable());
        while let Some((mut budget, is_sliced)) =
            budgets.peek().copied().filter(|_| !self.deadline.has_passed())
        {
            let mut best = None;
            let weight_of = |count: usize| match is_relational {
                true => WEIGHT_OF_AN_ELEMENT * count as u32,
                false if count > variables => WEIGHT_OF_VARIABLES[variables] + WEIGHT_OF_AN_ELEMENT,
                false => WEIGHT_OF_VARIABLES[count],
            };
            for count in 0..=variables + usize::from(has_fields) {
                let fixed = weight_of(count);
                if fixed >= budget {
                    break;
                }
                self.list_prefixes(&mut samples.graph, count)?;
                for at in 0..self.prefixes[count].len() {
                    let Prefix { bindings, fields, variables: bound, .. } =
                        &self.prefixes[count][at];
                    if count > variables && !spells_a_record(bound) {
                        continue;
                    }
                    let outside = if is_sliced { !bad.slice } else { 0 };
                    if fields & outside != 0
                        || self.deadline.has_passed()
                        || !bindings.any_choice(&mut samples.graph, &bad.state, &mut |_, _| true)
                    {
                        continue;
                    }
                    let mut table = self.take_table(&mut samples.graph, count, at)?;
                    let rows = seen.entry((count, at)).or_insert_with(|| {
                        self.rows_of(&mut samples.graph, &bad, &table.vocabulary)
                    });
                    let inside = table.vocabulary.mask(|atom, _| atom.fields & outside == 0);
                    let rows = &Rows::from_iter(rows.iter().map(|row| row & &inside));
                    while let Some(weight) = budget.checked_sub(fixed)
                        && let Some(bits) =
                            self.separate_within(samples, &mut table, rows, Room { length, weight })
                    {
                        budget = (fixed
                            + bits.iter().map(|bit| table.vocabulary.weights[*bit]).sum::<u32>())
                        .saturating_sub(1);
                        best = Some(self.candidate(
                            &table.vocabulary,
                            &bits,
                            self.stage.is_indirect,
                        )?);
                        if bits.is_empty() {
                            break;
                        }
                    }
                    self.prefixes[count][at].table = Some(table);
                }
            }
            match &best {
                Some((_, cube)) if samples.refuter(cube, FIRST_SAMPLES).is_none() => {
                    return Ok(best.map(|found| Clause::inferred(found, samples)));
                }
                Some(_) => {}
                None => drop(budgets.next()),
            }
        }
        Ok(None)
    }

    fn candidate(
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

    /// The candidate that has this digest, if the language still has one and no sample refutes it.
    pub fn recall(&mut self, samples: &mut TermSamples, digest: &Digest) -> Result<Option<Clause>> {
        let is_indirect = digest.kind == DigestKind::Indirect;
        self.learn(samples);
        self.list_prefixes(&mut samples.graph, digest.variables)?;
        let (program, mut prefixes) =
            (self.language.system.program, self.prefixes[digest.variables].iter());
        let has_digest =
            |prefix: &&Prefix| digests::of_prefix(program, &prefix.variables) == digest.prefix;
        let Some(variables) = prefixes.find(has_digest).map(|prefix| prefix.variables.clone())
        else {
            return Ok(None);
        };
        let vocabulary = self.vocabulary(&mut samples.graph, &variables, is_indirect)?;
        let all = Vec::from_iter(
            vocabulary
                .literals
                .iter()
                .map(|(atom, sign)| digests::of_literal(program, atom, *sign)),
        );
        let bits = digest.literals.iter().map(|wanted| all.iter().position(|hash| hash == wanted));
        let Some(bits) = bits.collect::<Option<Vec<_>>>() else { return Ok(None) };
        let (lemma, cube) = self.candidate(&vocabulary, &bits, is_indirect)?;
        Ok(samples.refuter(&cube, 0).is_none().then(|| Clause::inferred((lemma, cube), samples)))
    }

    fn vocabulary(
        &mut self,
        graph: &mut TermGraph,
        variables: &[BoundVariable],
        is_indirect: bool,
    ) -> Result<Vocabulary> {
        let atoms = self.language.atoms(variables, is_indirect);
        Vocabulary::new(&self.language, (graph, &mut self.atoms), variables, atoms, &self.context)
    }

    /// The rows of a bad state, with only the literals that may be used.
    fn rows_of(&mut self, graph: &mut TermGraph, bad: &BadState, vocabulary: &Vocabulary) -> Rows {
        let mut allowed = Vec::new();
        for bound in vocabulary.prefix.iter().filter(|_| !bad.named.is_empty()) {
            let selected = bad
                .named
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
            is_usable && (bad.named.is_empty() || atom.is_ground)
        });
        let rows = vocabulary.rows(graph, &bad.state, &allowed);
        rows.iter().map(|row| row & &usable).collect()
    }

    fn list_prefixes(&mut self, graph: &mut TermGraph, count: usize) -> Result<()> {
        while self.prefixes.len() <= count {
            let all = self.language.prefixes(&self.sorts, self.prefixes.len());
            let prefix = |variables: Vec<BoundVariable>| {
                let program = self.language.system.program;
                let ranges = Vec::from_iter(
                    variables.iter().flat_map(|bound| bound.range(program, &self.context)),
                );
                let fields = self.atoms.slice(program, &ranges);
                Ok(Prefix {
                    bindings: Bindings::new(graph, &variables)?,
                    fields,
                    variables,
                    table: None,
                })
            };
            self.prefixes.push(all.into_iter().map(prefix).collect::<Result<_>>()?);
        }
        Ok(())
    }

    fn take_table(&mut self, graph: &mut TermGraph, count: usize, at: usize) -> Result<Table> {
        let Prefix { variables, table, .. } = &mut self.prefixes[count][at];
        if let Some(table) = table.take() {
            return Ok(table);
        }
        let (system, variables) = (self.language.system, &variables.clone());
        let vocabulary = self.vocabulary(graph, variables, self.stage.is_indirect)?;
        // A variable over any value of a type is useful only in an atom that can speak of values
        // which the state does not hold. If there is an index into a log, it may also be a key of a
        // map in that entry.
        let has_slot = variables.iter().any(BoundVariable::is_slot);
        let mut rows = GoodRows::default();
        for bound in variables.iter().filter(|bound| matches!(bound.domain, Domain::InUse(_))) {
            let needs_it = |part: &Term| {
                let mut families = self.language.families.iter();
                part.args.contains(&bound.var.term())
                    && (has_slot && part.op == Op::Index
                        || families.any(|family| family.speaks_of_unused_values(part)))
            };
            rows.push(vocabulary.mask(|atom, _| !atom.term.any(needs_it)));
        }
        // The context already says all that is true of the constants alone.
        let is_fixed = |bound: &BoundVariable| match &bound.domain {
            Domain::Indices(items) => {
                let size = system.program.size(items);
                self.context.iter().flat_map(Term::equation_sides).any(|(side, _)| *side == size)
            }
            domain => !matches!(domain, Domain::Members(..)),
        };
        if variables.iter().all(is_fixed) {
            rows.push(vocabulary.mask(|atom, _| !atom.term.mentions(&system.state)));
        }
        Ok(Table { vocabulary, rows, doubtful: Vec::new() })
    }

    fn separate_within(
        &self,
        samples: &mut TermSamples,
        table: &mut Table,
        bad: &Rows,
        room: Room,
    ) -> Option<Vec<usize>> {
        let Table { vocabulary, rows, doubtful } = table;
        let mut count = rows.len();
        let mut refute = |bits: &[usize]| {
            if let Witness::Assumed = samples.likely_witness(&vocabulary.cube(bits))? {
                doubtful.push(count);
            }
            count += 1;
            Some(vocabulary.row(&mut samples.graph))
        };
        bad.iter().find_map(|row| {
            rows.hitting_set(row, &vocabulary.weights, room, &mut refute, self.deadline)
        })
    }
}
