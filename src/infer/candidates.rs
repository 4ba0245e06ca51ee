//! Keeps the candidates: for each prefix, the strongest clauses that hold of all good states. A
//! state is good if it is reachable, or if no inductive choice of candidates could rule it out.

use crate::infer::atoms::{self, QuantifierPrefix, Test};
use crate::infer::clauses::{Literals, StrongestClauses, Valuation};
use crate::infer::conjuncts::Conjunct;
use crate::infer::mining::Mined;
use crate::infer::prefixes::{Domain, Vocabulary};
use crate::infer::tuning::{MOST_ATOMS_FOR_FOUR, Stage};
use crate::infer::valuations::Language;
use indexmap::IndexSet;
use rayon::prelude::*;
use rustc_hash::FxHashSet as HashSet;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Clause {
    pub prefix: usize,
    pub literals: Literals,
}

/// Pairs of a prefix's index and some of its valuations, sorted by the index.
pub type ValuationsByPrefix = Vec<(usize, Vec<Valuation>)>;

impl Language {
    pub fn new(vocabulary: &mut Vocabulary, mined: &Mined, stage: Stage) -> Self {
        let (program, wire) = (vocabulary.system.program, &vocabulary.system.protocol.wire);
        let prefixes = vocabulary.prefixes(stage.variables).into_iter();
        let prefixes: Vec<_> = prefixes
            .map(|variables| atoms::prefix(vocabulary, mined, variables, stage.existential_up_to))
            .collect();
        let mut masks = vec![IndexSet::new(); wire.variants(program).len()];
        for atom in prefixes.iter().flat_map(|prefix| &prefix.atoms) {
            if let Test::Sent(variant, leaves) = &atom.test {
                masks[*variant].insert(leaves.iter().map(Option::is_some).collect());
            }
        }
        Self {
            prefixes,
            leaves: wire
                .variants(program)
                .map(|variant| crate::infer::patterns::leaves(vocabulary, variant))
                .collect(),
            masks,
        }
    }

    pub fn cost(&self, clause: Clause) -> u32 {
        let prefix = &self.prefixes[clause.prefix];
        let atoms = clause.literals.atoms().map(|(atom, _)| prefix.atoms[atom].cost);
        atoms.sum::<u32>() + (prefix.width + prefix.variables.len()) as u32
    }
}

#[derive(Clone)]
pub struct Candidates {
    frontiers: Vec<StrongestClauses>,
    good: Vec<HashSet<Valuation>>,
    /// For each prefix, these are its strongest clauses, less those that a smaller prefix also
    /// states.
    clauses: Vec<Vec<Literals>>,
    banned: HashSet<Clause>,
}

impl Candidates {
    /// The candidates start as `false`, and each call of `weaken` makes them allow more states.
    pub fn new(language: &Language, stage: Stage, with_existentials: bool) -> Self {
        let frontier = |prefix: &QuantifierPrefix| {
            let bits = |existential: bool| {
                let atoms = prefix.atoms.iter().enumerate();
                atoms
                    .filter(|(_, atom)| matches!(atom.test, Test::Sent(..)) == existential)
                    .map(|(at, _)| 1 << at)
                    .sum::<Valuation>()
            };
            // No negated `exists` is needed, since a prefix with one more message says the same.
            let positive = bits(false) | if with_existentials { bits(true) } else { 0 };
            let longest = if prefix.atoms.len() > MOST_ATOMS_FOR_FOUR {
                stage.literals.min(3)
            } else {
                stage.literals
            };
            StrongestClauses::new(Literals { positive, negative: bits(false) }, longest)
        };
        let count = language.prefixes.len();
        let frontiers: Vec<_> = language.prefixes.iter().map(frontier).collect();
        let mut candidates = Self {
            frontiers,
            good: vec![HashSet::default(); count],
            clauses: vec![Vec::new(); count],
            banned: HashSet::default(),
        };
        (0..count).for_each(|prefix| candidates.select(language, prefix));
        candidates
    }

    pub fn len(&self) -> usize {
        self.clauses.iter().map(Vec::len).sum()
    }

    pub fn contains(&self, clause: Clause) -> bool {
        self.clauses[clause.prefix].binary_search(&clause.literals).is_ok()
    }

    pub fn good_valuations(&self) -> ValuationsByPrefix {
        self.good
            .iter()
            .map(|valuations| valuations.iter().copied().collect())
            .enumerate()
            .collect()
    }

    pub fn conjuncts(&self) -> Vec<Conjunct> {
        let prefixes = self.clauses.iter().enumerate();
        prefixes
            .flat_map(|(prefix, all)| {
                all.iter().map(move |&literals| Conjunct::Clause(Clause { prefix, literals }))
            })
            .collect()
    }

    pub fn broken_by(&self, evidence: &ValuationsByPrefix) -> Vec<Clause> {
        let of_prefix = |(prefix, valuations): &(usize, Vec<Valuation>)| {
            let valuations: Vec<_> = valuations
                .iter()
                .filter(|valuation| !self.good[*prefix].contains(valuation))
                .collect();
            let broken = self.clauses[*prefix]
                .iter()
                .filter(|clause| valuations.iter().any(|valuation| !clause.holds(**valuation)));
            broken.map(|&literals| Clause { prefix: *prefix, literals }).collect::<Vec<_>>()
        };
        evidence.iter().flat_map(of_prefix).collect()
    }

    pub fn ban(&mut self, language: &Language, clause: Clause) {
        self.banned.insert(clause);
        self.select(language, clause.prefix);
    }

    /// Makes every candidate hold of these valuations too.
    pub fn weaken<'e>(
        &mut self,
        language: &Language,
        evidence: impl IntoIterator<Item = &'e ValuationsByPrefix>,
    ) {
        let mut new = vec![Vec::new(); self.frontiers.len()];
        for (prefix, valuations) in evidence.into_iter().flatten() {
            new[*prefix].extend(
                valuations.iter().filter(|valuation| self.good[*prefix].insert(**valuation)),
            );
        }
        let changed = self
            .frontiers
            .par_iter_mut()
            .zip(&new)
            .filter(|(_, valuations)| !valuations.is_empty());
        changed.for_each(|(frontier, valuations)| frontier.weaken(valuations));
        (0..new.len())
            .filter(|prefix| !new[*prefix].is_empty())
            .for_each(|prefix| self.select(language, prefix));
    }

    /// Drops the clauses with a variable that adds nothing. An unmentioned message or member still
    /// says that one exists, unless the prefix has another of its kind.
    fn select(&mut self, language: &Language, prefix: usize) {
        let QuantifierPrefix { variables, atoms, .. } = &language.prefixes[prefix];
        let mut required = 0u8;
        for (at, variable) in variables.iter().enumerate() {
            let is_parent = variables
                .iter()
                .any(|other| matches!(other.kind, Domain::Member { parent, .. } if parent == at));
            let has_twin = variables.iter().filter(|other| other.kind == variable.kind).count() > 1;
            required |=
                u8::from(!is_parent && (has_twin || matches!(variable.kind, Domain::Host(_))))
                    << at;
        }
        let is_useful = |&literals: &Literals| {
            let mentioned =
                literals.atoms().fold(0, |mask, (atom, _)| mask | atoms[atom].variables);
            required & !mentioned == 0 && !self.banned.contains(&Clause { prefix, literals })
        };
        self.clauses[prefix] =
            self.frontiers[prefix].clauses.iter().copied().filter(is_useful).collect();
    }
}
