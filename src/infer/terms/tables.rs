//! What the separator keeps for each prefix: its literals, and the rows of the samples that have refuted a clause.

use super::cubes::Bindings;
use super::hitting_set::{GoodRows, Room};
use super::prefixes::{BoundVariable, Domain};
use super::samples::{Tally, TermSamples, Witness};
use super::separation::ClauseSeparator;
use super::term_graph::TermGraph;
use super::valuations::{Rows, Slice, Vocabulary};
use crate::base::deadline::Deadline;
use crate::base::diagnostic::Result;
use crate::lang::resolve::Term;

pub struct Prefix {
    pub variables: Vec<BoundVariable>,
    pub bindings: Bindings,
    /// What the ranges of the variables read.
    pub fields: Slice,
    /// Built when it is first needed.
    pub table: Option<Table>,
}

pub struct Table {
    pub vocabulary: Vocabulary,
    pub rows: GoodRows,
    /// The rows that came from states which are only assumed to be reachable.
    pub doubtful: Vec<usize>,
    /// The cubes that so few samples satisfy that a longer one would pass them by chance.
    pub scarce: Vec<(Vec<usize>, Tally)>,
}

impl Table {
    /// With `is_wary`, no clause may extend a cube that is still scarce.
    pub fn postpone_scarce(&mut self, samples: &mut TermSamples, is_wary: bool) {
        self.scarce.retain_mut(|(_, tally)| !samples.is_common(tally));
        self.rows.postponed =
            self.scarce.iter().filter(|_| is_wary).map(|(bits, _)| bits.clone()).collect();
    }

    /// Whether each part of the cube with these bits is common among the samples. If one is not, it is noted as scarce.
    pub fn is_tested(&mut self, samples: &mut TermSamples, bits: &[usize]) -> bool {
        let scarce = (0..bits.len()).filter(|_| bits.len() > 1).find_map(|left_out| {
            let rest = [&bits[..left_out], &bits[left_out + 1..]].concat();
            let mut tally = Tally::of(self.vocabulary.cube(&rest));
            (!samples.is_common(&mut tally)).then_some((rest, tally))
        });
        let is_tested = scarce.is_none();
        self.scarce.extend(scarce);
        is_tested
    }

    /// The bits of a cube that lies in one of the `bad` rows, and in no row of the likeliest samples.
    pub fn separate(
        &mut self,
        samples: &mut TermSamples,
        bad: &Rows,
        room: Room,
        deadline: &Deadline,
    ) -> Option<Vec<usize>> {
        let Self { vocabulary, rows, doubtful, .. } = self;
        let mut count = rows.len();
        let mut refute = |bits: &[usize]| {
            if let Witness::Assumed = samples.likely_witness(&vocabulary.cube(bits))? {
                doubtful.push(count);
            }
            count += 1;
            Some(vocabulary.row(&mut samples.graph))
        };
        bad.iter()
            .find_map(|row| rows.hitting_set(row, &vocabulary.weights, room, &mut refute, deadline))
    }
}

impl ClauseSeparator<'_> {
    pub(super) fn vocabulary(
        &mut self,
        graph: &mut TermGraph,
        variables: &[BoundVariable],
        is_indirect: bool,
    ) -> Result<Vocabulary> {
        let atoms = self.language.atoms(variables, is_indirect);
        Vocabulary::new(&self.language, (graph, &mut self.atoms), variables, atoms, &self.context)
    }

    pub(super) fn list_prefixes(&mut self, graph: &mut TermGraph, count: usize) -> Result<()> {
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

    pub(super) fn take_table(
        &mut self,
        graph: &mut TermGraph,
        count: usize,
        at: usize,
    ) -> Result<Table> {
        let Prefix { variables, table, .. } = &mut self.prefixes[count][at];
        if let Some(table) = table.take() {
            return Ok(table);
        }
        let (system, variables) = (self.language.system, &variables.clone());
        let vocabulary = self.vocabulary(graph, variables, self.stage.is_indirect)?;
        // A variable over any value of a type is useful only in an atom that can speak of values
        // which the state does not hold.
        let mut rows = GoodRows::default();
        for bound in variables.iter().filter(|bound| matches!(bound.domain, Domain::InUse(_))) {
            let needs_it = |part: &Term| {
                let mut families = self.language.families.iter();
                part.args.contains(&bound.var.term())
                    && families.any(|family| family.speaks_of_unused_values(part))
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
        Ok(Table { vocabulary, rows, doubtful: Vec::new(), scarce: Vec::new() })
    }
}
