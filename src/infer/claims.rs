//! Whether candidates and the parts of `Safety` hold of a state.

use super::clauses::{Literals, Row};
use super::hunt::Hunter;
use super::lab::Bench;
use super::pool::{Clause, Evidence};
use crate::explore::Space;
use rustc_hash::{FxHashMap as HashMap, FxHashSet as HashSet};
use std::time::Instant;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Claim {
    /// One of the parts of `Safety`.
    Part(usize),
    Clause(Clause),
}

impl Claim {
    pub fn clause(&self) -> Option<Clause> {
        match self {
            Self::Clause(clause) => Some(*clause),
            Self::Part(_) => None,
        }
    }
}

/// All that candidates can tell of a state: its rows that no sample has, and its false parts.
pub struct Seen {
    pub rows: Evidence,
    pub false_parts: Vec<usize>,
}

impl Seen {
    pub fn breaks(&self, claim: Claim) -> bool {
        match claim {
            Claim::Part(part) => self.false_parts.contains(&part),
            Claim::Clause(Clause { shape, literals }) => {
                let rows = self
                    .rows
                    .binary_search_by_key(&shape, |(shape, _)| *shape)
                    .map_or(&[][..], |at| &self.rows[at].1);
                rows.iter().any(|row| !literals.holds(*row))
            }
        }
    }
}

/// Claims, with what is known of each row that was met.
pub struct Check {
    parts: Vec<usize>,
    shapes: Vec<(usize, Vec<Literals>, HashMap<Row, bool>)>,
}

impl Check {
    pub fn new(claims: impl IntoIterator<Item = Claim>) -> Self {
        let (mut parts, mut shapes) = (Vec::new(), std::collections::BTreeMap::<_, Vec<_>>::new());
        for claim in claims {
            match claim {
                Claim::Part(part) => parts.push(part),
                Claim::Clause(clause) => {
                    shapes.entry(clause.shape).or_default().push(clause.literals)
                }
            }
        }
        Self {
            parts,
            shapes: shapes
                .into_iter()
                .map(|(shape, clauses)| (shape, clauses, HashMap::default()))
                .collect(),
        }
    }
}

impl Hunter<'_, '_> {
    fn false_parts(&mut self, bench: usize, state: &[u32]) -> Vec<usize> {
        let instance = &mut self.lab.benches[bench].instance;
        if matches!(instance.is_wanted(state), Ok(false)) {
            return Vec::new();
        }
        let env = instance.env_at(state);
        (0..self.parts.len())
            .filter(|part| !matches!(instance.machine.holds(&self.parts[*part], &env), Ok(true)))
            .collect()
    }

    /// `None` if the time ran out.
    pub fn sample_rows(&mut self, deadline: Instant) -> Option<Evidence> {
        self.sampled = vec![HashSet::default(); self.language.shapes.len()];
        for Bench { instance, rows, samples } in &mut self.lab.benches {
            for state in samples.iter() {
                let mut reader = rows.reader(&self.language, instance, state);
                for (shape, sampled) in self.sampled.iter_mut().enumerate() {
                    reader.all(shape, &mut |row, _| {
                        sampled.insert(row);
                        true
                    });
                }
                (Instant::now() < deadline).then_some(())?;
            }
        }
        Some(self.sampled.iter().map(|rows| rows.iter().copied().collect()).enumerate().collect())
    }

    pub fn see(&mut self, bench: usize, state: &[u32]) -> Seen {
        let Bench { instance, rows, .. } = &mut self.lab.benches[bench];
        let (mut reader, mut evidence) =
            (rows.reader(&self.language, instance, state), Evidence::new());
        for shape in 0..self.language.shapes.len() {
            let mut new = Vec::new();
            reader.all(shape, &mut |row, _| {
                new.extend(Some(row).filter(|row| !self.sampled[shape].contains(row)));
                true
            });
            new.sort_unstable();
            new.dedup();
            evidence.extend((!new.is_empty()).then_some((shape, new)));
        }
        Seen { rows: evidence, false_parts: self.false_parts(bench, state) }
    }

    pub fn passes(&mut self, check: &mut Check, bench: usize, state: &[u32]) -> bool {
        if !check.parts.is_empty()
            && self.false_parts(bench, state).iter().any(|part| check.parts.contains(part))
        {
            return false;
        }
        let Bench { instance, rows, .. } = &mut self.lab.benches[bench];
        let mut reader = rows.reader(&self.language, instance, state);
        let failing = check.shapes.iter_mut().position(|(shape, clauses, known)| {
            !reader.all(*shape, &mut |row, _| {
                let holds = || clauses.iter().all(|clause| clause.holds(row));
                if clauses.len() < 8 { holds() } else { *known.entry(row).or_insert_with(holds) }
            })
        });
        // What failed once is likely to fail next.
        failing.inspect(|at| check.shapes[..=*at].rotate_right(1)).is_none()
    }

    /// How many rows and parts fail, up to `most`; and patterns of messages that would mend a row.
    pub fn faults(
        &mut self,
        check: &mut Check,
        bench: usize,
        state: &[u32],
        most: usize,
    ) -> (usize, Vec<u32>) {
        let false_parts =
            if check.parts.is_empty() { Vec::new() } else { self.false_parts(bench, state) };
        let (mut count, mut missing) =
            (false_parts.iter().filter(|part| check.parts.contains(part)).count(), Vec::new());
        let Bench { instance, rows, .. } = &mut self.lab.benches[bench];
        let mut reader = rows.reader(&self.language, instance, state);
        check.shapes.iter().all(|(shape, clauses, _)| {
            reader.all(*shape, &mut |row, probes| {
                for clause in clauses.iter().filter(|clause| !clause.holds(row)) {
                    count += 1;
                    missing.extend(
                        probes
                            .iter()
                            .filter(|(atom, _)| clause.holds(row | 1 << atom))
                            .map(|probe| probe.1),
                    );
                }
                count < most
            })
        });
        (count, missing)
    }
}
