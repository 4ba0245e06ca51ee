//! Finds the simplest clause that is true of every sample and false of one bad state.
//!
//! A clause forbids a cube of literals. The cube must lie in a row of the bad state and in no row of
//! a sample, which makes it a hitting set of their differences. Only the choices that have refuted
//! some clause get rows, so that there can be many samples and few rows.

use super::cubes::{Bindings, Cube, Sign};
use super::hitting_set::{GoodRows, Room};
use super::language::Language;
use super::prefixes::{BoundVariable, Domain, Sort, spells_a_message};
use super::samples::Samples;
use super::term_graph::{NumberedState, TermGraph};
use super::valuations::{Atoms, Existential, Rows, Slice, Vocabulary};
use crate::base::deadline::Deadline;
use crate::base::diagnostic::Result;
use crate::infer::flows::classes::Class;
use crate::infer::lemmas::Lemma;
use crate::infer::lemmas::digests::{self, Digest};
use crate::infer::lemmas::states::State;
use crate::infer::terms::tuning::{
    BUDGETS, FIRST_SAMPLES, MOST_ELEMENTS, RARE_SAMPLES, STAGES, Stage, WEIGHT_OF_AN_ELEMENT,
    WEIGHT_OF_VARIABLES, WEIGHT_OUTSIDE_THE_SLICE,
};
use crate::lang::eval::Value;
use crate::lang::resolve::{Op, Term, Type};

use indexmap::IndexSet;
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
}

pub struct Separator<'a> {
    pub language: Language<'a>,
    pub samples: Samples<'a>,
    graph: TermGraph<'a>,
    atoms: Atoms,
    numbered: Vec<NumberedState>,
    /// States that no clause of the present stage can rule out, and that are therefore as good as reachable.
    inseparable: Vec<NumberedState>,
    context: Vec<Term>,
    sorts: Vec<Sort>,
    /// By their number of variables.
    prefixes: Vec<Vec<Prefix>>,
    stage: Stage,
    /// Whether a clause may conclude that something exists.
    pub allows_existentials: bool,
    /// The samples that have refuted a clause. They are the likeliest to refute the next.
    refuters: IndexSet<usize>,
    /// Those that refuted a clause which many others had passed, the latest last.
    rare: Vec<usize>,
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
        let (numbered, inseparable, prefixes, refuters, rare) = Default::default();
        let mut atoms = Atoms::default();
        atoms.prospects.clone_from(&language.templates.prospects);
        let (graph, stage) = (TermGraph::new(language.system), STAGES[0]);
        Self {
            language,
            samples,
            graph,
            atoms,
            numbered,
            inseparable,
            context,
            sorts,
            prefixes,
            stage,
            allows_existentials: true,
            refuters,
            rare,
            deadline,
        }
    }

    pub fn enter(&mut self, stage: Stage) {
        self.inseparable.clear();
        if stage.is_indirect != self.stage.is_indirect {
            self.prefixes.clear();
        }
        for table in self.prefixes.iter_mut().flatten().flat_map(|prefix| &mut prefix.table) {
            table.rows.remove(&std::mem::take(&mut table.doubtful));
        }
        self.stage = stage;
    }

    pub fn assume_reachable(&mut self, state: &State) {
        self.inseparable.push(self.graph.number_state(state));
    }

    /// The clause of this cube is never offered again, nor a weaker one with the same variables.
    pub fn ban(&mut self, cube: &Cube) {
        for table in self.prefixes.iter_mut().flatten().flat_map(|prefix| &mut prefix.table) {
            table.rows.banned.extend(table.vocabulary.row_of(cube));
        }
    }

    fn number_samples(&mut self) {
        let new = &self.samples.states[self.numbered.len()..];
        self.numbered.extend(new.iter().map(|state| self.graph.number_state(state)));
    }

    pub fn sample_more(&mut self) {
        self.samples.add_more(&self.rare[self.rare.len().saturating_sub(RARE_SAMPLES)..]);
    }

    /// Whether one of the samples from `from` on satisfies the cube.
    pub fn is_refuted(&mut self, cube: &Cube, from: usize) -> bool {
        self.number_samples();
        let found = (from..self.numbered.len())
            .find(|at| cube.is_satisfied(&mut self.graph, &self.numbered[*at]));
        self.refuters.extend(found);
        self.rare.extend(found);
        found.is_some()
    }

    /// Runs on from samples that satisfy all of the cube but one literal, and keeps a state that satisfies it all.
    pub fn sample_near(&mut self, cube: &Cube) {
        self.number_samples();
        let (order, walks) = (self.samples.shuffled(), self.samples.walks_for_a_literal());
        for weaker in (0..cube.literals.len()).map(|at| cube.without(at)) {
            let is_near = |at: &usize| weaker.is_satisfied(&mut self.graph, &self.numbered[*at]);
            let near = Vec::from_iter(order.iter().copied().filter(is_near).take(walks));
            for at in near.iter().cycle().take(walks) {
                let mut states = self.samples.after(*at);
                let mut satisfies = |state: &State| {
                    let numbered = self.graph.number_state(state);
                    cube.is_satisfied(&mut self.graph, &numbered)
                };
                let is_found = states.iter().any(|(state, _)| satisfies(state));
                // What is rare is worth having more of.
                states.drain(
                    ..states.len().saturating_sub(if is_found {
                        usize::MAX
                    } else {
                        usize::from(near.len() < walks)
                    }),
                );
                states
                    .into_iter()
                    .for_each(|(state, position)| self.samples.add(state, Some(position)));
                if is_found {
                    return;
                }
            }
        }
    }

    pub fn slice(&mut self, terms: &[Term]) -> Slice {
        self.atoms.slice(self.language.system.program, terms)
    }

    pub fn classes(&self) -> Vec<(Type, Class)> {
        self.sorts.iter().flat_map(Sort::classes).collect()
    }

    /// A clause about the fields that `read` mentions is preferred. If there are `named` values, the
    /// clause has no quantifier inside, and is false at those.
    pub fn separate(
        &mut self,
        bad: &State,
        read: &[Term],
        named: &[(Class, Vec<Value>)],
    ) -> Result<Option<(Lemma, Cube)>> {
        // Nothing else will show that the stage is too small.
        let more = usize::from(!named.is_empty());
        let (mut variables, length) = (self.stage.variables + more, self.stage.literals + more);
        let is_relational = self.sorts.iter().all(Sort::is_abstract);
        if is_relational {
            variables = MOST_ELEMENTS.min(2 * self.stage.variables);
        }
        self.number_samples();
        let bad = BadState { state: self.graph.number_state(bad), slice: self.slice(read), named };
        let has_fields = variables == STAGES[0].variables && self.sorts.iter().any(Sort::is_in_use);
        let passes = BUDGETS
            .into_iter()
            .flat_map(|own| [(own, true), (own.saturating_sub(WEIGHT_OUTSIDE_THE_SLICE), false)]);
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
                self.list_prefixes(count)?;
                for at in 0..self.prefixes[count].len() {
                    let Prefix { bindings, fields, variables: own, .. } = &self.prefixes[count][at];
                    if count > variables && !spells_a_message(own) {
                        continue;
                    }
                    let outside = if is_sliced { !bad.slice } else { 0 };
                    if fields & outside != 0
                        || self.deadline.has_passed()
                        || !bindings.any_choice(&mut self.graph, &bad.state, &mut |_, _| true)
                    {
                        continue;
                    }
                    let mut table = self.take_table(count, at)?;
                    let rows = seen
                        .entry((count, at))
                        .or_insert_with(|| self.rows_of(&bad, &table.vocabulary));
                    let inside = table.vocabulary.mask(|atom, _| atom.fields & outside == 0);
                    let rows = &Rows::from_iter(rows.iter().map(|row| row & &inside));
                    while let Some(weight) = budget.checked_sub(fixed)
                        && let Some(bits) =
                            self.separate_within(&mut table, rows, Room { length, weight })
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
                Some((_, cube)) if !self.is_refuted(cube, FIRST_SAMPLES) => return Ok(best),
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
        let digest = Some(Digest::new(program, vocabulary, bits, is_indirect));
        Ok((
            Lemma { digest, ..vocabulary.clause(program, bits, self.context.len())? },
            vocabulary.cube(bits),
        ))
    }

    /// The candidate that has this digest, if the language still has one and no sample refutes it.
    pub fn recall(&mut self, digest: &Digest) -> Result<Option<(Lemma, Cube)>> {
        let is_indirect = digest.kind == super::DigestKind::Indirect;
        self.list_prefixes(digest.variables)?;
        let (program, mut prefixes) =
            (self.language.system.program, self.prefixes[digest.variables].iter());
        let is_it = |own: &&Prefix| digests::of_prefix(program, &own.variables) == digest.prefix;
        let Some(variables) = prefixes.find(is_it).map(|own| own.variables.clone()) else {
            return Ok(None);
        };
        let vocabulary = self.vocabulary(&variables, is_indirect)?;
        let all = Vec::from_iter(
            vocabulary
                .literals
                .iter()
                .map(|(atom, sign)| digests::of_literal(program, atom, *sign)),
        );
        let bits = digest.literals.iter().map(|wanted| all.iter().position(|own| own == wanted));
        let Some(bits) = bits.collect::<Option<Vec<_>>>() else { return Ok(None) };
        let (lemma, cube) = self.candidate(&vocabulary, &bits, is_indirect)?;
        Ok((!self.is_refuted(&cube, 0)).then_some((lemma, cube)))
    }

    fn vocabulary(&mut self, variables: &[BoundVariable], is_indirect: bool) -> Result<Vocabulary> {
        let (system, atoms) = (self.language.system, self.language.atoms(variables, is_indirect));
        Vocabulary::new(system, (&mut self.graph, &mut self.atoms), variables, atoms, &self.context)
    }

    /// The rows of a bad state, with only the literals that may be used.
    fn rows_of(&mut self, bad: &BadState, vocabulary: &Vocabulary) -> Rows {
        let mut allowed = Vec::new();
        for bound in vocabulary.prefix.iter().filter(|_| !bad.named.is_empty()) {
            let own = bad
                .named
                .iter()
                .filter(|(class, _)| self.language.classes.is_of(&bound.var.term(), *class));
            allowed.push(
                own.flat_map(|(_, values)| values).map(|own| self.graph.number(own)).collect(),
            );
        }
        let usable = vocabulary.mask(|atom, sign| {
            let is_usable = match sign {
                Sign::True => atom.is_premise,
                _ => {
                    atom.is_conclusion
                        && (self.allows_existentials || atom.existential == Existential::None)
                }
            };
            is_usable && (bad.named.is_empty() || atom.is_ground)
        });
        let rows = vocabulary.rows(&mut self.graph, &bad.state, &allowed);
        rows.iter().map(|row| row & &usable).collect()
    }

    fn list_prefixes(&mut self, count: usize) -> Result<()> {
        while self.prefixes.len() <= count {
            let all = self.language.prefixes(&self.sorts, self.prefixes.len());
            let prefix = |variables: Vec<BoundVariable>| {
                let program = self.language.system.program;
                let ranges = Vec::from_iter(
                    variables.iter().flat_map(|own| own.range(program, &self.context)),
                );
                let fields = self.atoms.slice(program, &ranges);
                Ok(Prefix {
                    bindings: Bindings::new(&mut self.graph, &variables)?,
                    fields,
                    variables,
                    table: None,
                })
            };
            self.prefixes.push(all.into_iter().map(prefix).collect::<Result<_>>()?);
        }
        Ok(())
    }

    fn take_table(&mut self, count: usize, at: usize) -> Result<Table> {
        let Prefix { variables, table, .. } = &mut self.prefixes[count][at];
        if let Some(table) = table.take() {
            return Ok(table);
        }
        let (system, variables) = (self.language.system, &variables.clone());
        let vocabulary = self.vocabulary(variables, self.stage.is_indirect)?;
        // A value that nothing holds is of interest only for who may still send it. In a slot, it is also
        // the only name for a key of the slot's map.
        let has_slot = variables.iter().any(BoundVariable::is_slot);
        let mut rows = GoodRows::default();
        for bound in variables.iter().filter(|own| matches!(own.domain, Domain::InUse(_))) {
            let is_prospect = |part: &Term| {
                (self.language.templates.is_prospect(part) || has_slot && part.op == Op::Index)
                    && part.args.contains(&bound.var.term())
            };
            rows.push(vocabulary.mask(|atom, _| !atom.term.any(is_prospect)));
        }
        // What is true of the constants alone, the context says already.
        let is_fixed = |own: &BoundVariable| match &own.domain {
            Domain::Indices(items) => {
                let size = system.program.size(items);
                self.context.iter().flat_map(Term::equation_sides).any(|(own, _)| *own == size)
            }
            domain => !matches!(domain, Domain::Members(..)),
        };
        if variables.iter().all(is_fixed) {
            rows.push(vocabulary.mask(|atom, _| !atom.term.mentions(&system.state)));
        }
        Ok(Table { vocabulary, rows, doubtful: Vec::new() })
    }

    fn separate_within(&mut self, table: &mut Table, bad: &Rows, room: Room) -> Option<Vec<usize>> {
        let Table { vocabulary, rows, doubtful } = table;
        let mut count = rows.len();
        let mut refute = |bits: &[usize]| {
            let cube = vocabulary.cube(bits);
            let mut satisfies = |state: &NumberedState| cube.is_satisfied(&mut self.graph, state);
            let mut likeliest_first =
                self.refuters.iter().copied().chain(0..self.numbered.len().min(FIRST_SAMPLES));
            if self.inseparable.iter().rev().any(&mut satisfies) {
                doubtful.push(count);
            } else {
                let at = likeliest_first.find(|at| satisfies(&self.numbered[*at]))?;
                // One that refutes often comes to the front.
                let place = self.refuters.insert_full(at).0;
                self.refuters.swap_indices(place, place / 2);
            }
            count += 1;
            Some(vocabulary.row(&mut self.graph))
        };

        bad.iter().find_map(|row| {
            rows.hitting_set(row, &vocabulary.weights, room, &mut refute, self.deadline)
        })
    }
}
