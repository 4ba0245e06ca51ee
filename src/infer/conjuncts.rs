//! Decides whether the conjuncts of an invariant, which are candidates and parts of `Safety`, hold
//! of a state.

use crate::base::deadline::Deadline;
use crate::explore::Space;
use crate::infer::candidates::{Clause, ValuationsByPrefix};
use crate::infer::clauses::{Literals, Valuation};
use crate::infer::cti::CtiSampler;
use crate::infer::samples::Sample;
use rustc_hash::{FxHashMap as HashMap, FxHashSet as HashSet};

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Conjunct {
    /// One of the parts of `Safety`.
    Part(usize),
    Clause(Clause),
}

impl Conjunct {
    pub fn clause(&self) -> Option<Clause> {
        match self {
            Self::Clause(clause) => Some(*clause),
            Self::Part(_) => None,
        }
    }
}

/// All that conjuncts can tell of a state: which parts of `Safety` are false, and which of its
/// valuations no reachable state has.
pub struct StateSummary {
    pub valuations: ValuationsByPrefix,
    pub false_parts: Vec<usize>,
}

impl StateSummary {
    pub fn breaks(&self, claim: Conjunct) -> bool {
        match claim {
            Conjunct::Part(part) => self.false_parts.contains(&part),
            Conjunct::Clause(Clause { prefix, literals }) => {
                let valuations = self
                    .valuations
                    .binary_search_by_key(&prefix, |(prefix, _)| *prefix)
                    .map_or(&[][..], |at| &self.valuations[at].1);
                valuations.iter().any(|valuation| !literals.holds(*valuation))
            }
        }
    }
}

/// Some conjuncts to test together. It remembers its answer for each valuation.
pub struct Check {
    parts: Vec<usize>,
    prefixes: Vec<(usize, Vec<Literals>, HashMap<Valuation, bool>)>,
}

impl Check {
    pub fn new(conjuncts: impl IntoIterator<Item = Conjunct>) -> Self {
        let (mut parts, mut prefixes) =
            (Vec::new(), std::collections::BTreeMap::<_, Vec<_>>::new());
        for claim in conjuncts {
            match claim {
                Conjunct::Part(part) => parts.push(part),
                Conjunct::Clause(clause) => {
                    prefixes.entry(clause.prefix).or_default().push(clause.literals)
                }
            }
        }
        Self {
            parts,
            prefixes: prefixes
                .into_iter()
                .map(|(prefix, clauses)| (prefix, clauses, HashMap::default()))
                .collect(),
        }
    }
}

impl CtiSampler<'_, '_> {
    fn false_parts(&mut self, sample: usize, state: &[u32]) -> Vec<usize> {
        let instance = &mut self.samples.all[sample].instance;
        if matches!(instance.is_goal(state), Ok(false)) {
            return Vec::new();
        }
        let env = instance.env_at(state);
        (0..self.parts.len())
            .filter(|part| !matches!(instance.evaluator.holds(&self.parts[*part], &env), Ok(true)))
            .collect()
    }

    /// Records the valuations of all reachable states. Gives `None` if the time runs out.
    pub fn sample_valuations(&mut self, deadline: &Deadline) -> Option<ValuationsByPrefix> {
        self.reachable = vec![HashSet::default(); self.language.prefixes.len()];
        for Sample { instance, valuations, states } in &mut self.samples.all {
            for state in states.iter() {
                let mut reader = valuations.reader(&self.language, instance, state);
                for (prefix, reachable) in self.reachable.iter_mut().enumerate() {
                    reader.all(prefix, &mut |valuation, _| {
                        reachable.insert(valuation);
                        true
                    });
                }
                (!deadline.has_passed()).then_some(())?;
            }
        }
        Some(
            self.reachable
                .iter()
                .map(|valuations| valuations.iter().copied().collect())
                .enumerate()
                .collect(),
        )
    }

    pub fn summarise(&mut self, sample: usize, state: &[u32]) -> StateSummary {
        let Sample { instance, valuations, .. } = &mut self.samples.all[sample];
        let (mut reader, mut evidence) =
            (valuations.reader(&self.language, instance, state), ValuationsByPrefix::new());
        for prefix in 0..self.language.prefixes.len() {
            let mut new = Vec::new();
            reader.all(prefix, &mut |valuation, _| {
                new.extend(
                    Some(valuation).filter(|valuation| !self.reachable[prefix].contains(valuation)),
                );
                true
            });
            new.sort_unstable();
            new.dedup();
            evidence.extend((!new.is_empty()).then_some((prefix, new)));
        }
        StateSummary { valuations: evidence, false_parts: self.false_parts(sample, state) }
    }

    pub fn passes(&mut self, check: &mut Check, sample: usize, state: &[u32]) -> bool {
        if !check.parts.is_empty()
            && self.false_parts(sample, state).iter().any(|part| check.parts.contains(part))
        {
            return false;
        }
        let Sample { instance, valuations, .. } = &mut self.samples.all[sample];
        let mut reader = valuations.reader(&self.language, instance, state);
        let failing = check.prefixes.iter_mut().position(|(prefix, clauses, known)| {
            !reader.all(*prefix, &mut |valuation, _| {
                let holds = || clauses.iter().all(|clause| clause.holds(valuation));
                if clauses.len() < 8 {
                    holds()
                } else {
                    *known.entry(valuation).or_insert_with(holds)
                }
            })
        });
        // What failed once is likely to fail next.
        failing.inspect(|at| check.prefixes[..=*at].rotate_right(1)).is_none()
    }

    /// Counts the failing valuations and parts, up to `most`. It also gives the patterns of
    /// messages whose sending would mend one.
    pub fn faults(
        &mut self,
        check: &mut Check,
        sample: usize,
        state: &[u32],
        most: usize,
    ) -> (usize, Vec<u32>) {
        let false_parts =
            if check.parts.is_empty() { Vec::new() } else { self.false_parts(sample, state) };
        let (mut count, mut missing) =
            (false_parts.iter().filter(|part| check.parts.contains(part)).count(), Vec::new());
        let Sample { instance, valuations, .. } = &mut self.samples.all[sample];
        let mut reader = valuations.reader(&self.language, instance, state);
        check.prefixes.iter().all(|(prefix, clauses, _)| {
            reader.all(*prefix, &mut |valuation, sent_atoms| {
                for clause in clauses.iter().filter(|clause| !clause.holds(valuation)) {
                    count += 1;
                    missing.extend(
                        sent_atoms
                            .iter()
                            .filter(|(atom, _)| clause.holds(valuation | 1 << atom))
                            .map(|sent_atom| sent_atom.1),
                    );
                }
                count < most
            })
        });
        (count, missing)
    }
}
