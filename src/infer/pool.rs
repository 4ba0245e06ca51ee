//! The candidates: in each shape, the strongest clauses that hold of every state known to be good.

use super::atoms::{self, Shape, Test};
use super::claims::Claim;
use super::clauses::{Frontier, Literals, Row};
use super::mining::Mined;
use super::rows::Language;
use super::shapes::{Kind, Shaper};
use indexmap::IndexSet;
use rayon::prelude::*;
use rustc_hash::FxHashSet as HashSet;

/// How large a candidate may be.
#[derive(Clone, Copy)]
pub struct Stage {
    pub subjects: usize,
    pub literals: u32,
    /// A shape with more hosts and messages than this cannot ask whether another message exists.
    pub existential_up_to: usize,
}

pub const STAGES: [Stage; 4] = [
    Stage { subjects: 2, literals: 2, existential_up_to: 1 },
    Stage { subjects: 2, literals: 3, existential_up_to: 1 },
    Stage { subjects: 3, literals: 3, existential_up_to: 1 },
    Stage { subjects: 3, literals: 4, existential_up_to: 2 },
];

/// A fourth literal multiplies the work by the number of atoms.
const MOST_ATOMS_FOR_FOUR: usize = 72;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Clause {
    pub shape: usize,
    pub literals: Literals,
}

/// For each shape that has any, some rows.
pub type Evidence = Vec<(usize, Vec<Row>)>;

impl Language {
    pub fn new(shaper: &mut Shaper, mined: &Mined, stage: Stage) -> Self {
        let (program, wire) = (shaper.rules.program, &shaper.rules.protocol.wire);
        let shapes = shaper.shapes(stage.subjects).into_iter();
        let shapes: Vec<_> = shapes
            .map(|subjects| atoms::shape(shaper, mined, subjects, stage.existential_up_to))
            .collect();
        let mut masks = vec![IndexSet::new(); wire.variants(program).len()];
        for atom in shapes.iter().flat_map(|shape| &shape.atoms) {
            if let Test::Sent(variant, leaves) = &atom.test {
                masks[*variant].insert(leaves.iter().map(Option::is_some).collect());
            }
        }
        Self {
            shapes,
            leaves: wire
                .variants(program)
                .map(|variant| super::patterns::leaves(shaper, variant))
                .collect(),
            masks,
        }
    }

    pub fn cost(&self, clause: Clause) -> u32 {
        let shape = &self.shapes[clause.shape];
        let atoms = clause.literals.atoms().map(|(atom, _)| shape.atoms[atom].cost);
        atoms.sum::<u32>() + (shape.width + shape.subjects.len()) as u32
    }
}

#[derive(Clone)]
pub struct Pool {
    frontiers: Vec<Frontier>,
    good: Vec<HashSet<Row>>,
    /// For each shape, the clauses of its frontier that say something of their own.
    clauses: Vec<Vec<Literals>>,
    banned: HashSet<Clause>,
}

impl Pool {
    /// It allows everything until it is weakened.
    pub fn new(language: &Language, stage: Stage, with_existentials: bool) -> Self {
        let frontier = |shape: &Shape| {
            let bits = |existential: bool| {
                let atoms = shape.atoms.iter().enumerate();
                atoms
                    .filter(|(_, atom)| matches!(atom.test, Test::Sent(..)) == existential)
                    .map(|(at, _)| 1 << at)
                    .sum::<Row>()
            };
            // That no such message exists is said by a shape with one more subject.
            let positive = bits(false) | if with_existentials { bits(true) } else { 0 };
            let longest = if shape.atoms.len() > MOST_ATOMS_FOR_FOUR {
                stage.literals.min(3)
            } else {
                stage.literals
            };
            Frontier::new(Literals { positive, negative: bits(false) }, longest)
        };
        let count = language.shapes.len();
        let frontiers: Vec<_> = language.shapes.iter().map(frontier).collect();
        let mut pool = Self {
            frontiers,
            good: vec![HashSet::default(); count],
            clauses: vec![Vec::new(); count],
            banned: HashSet::default(),
        };
        (0..count).for_each(|shape| pool.select(language, shape));
        pool
    }

    pub fn len(&self) -> usize {
        self.clauses.iter().map(Vec::len).sum()
    }

    pub fn contains(&self, clause: Clause) -> bool {
        self.clauses[clause.shape].binary_search(&clause.literals).is_ok()
    }

    pub fn good_rows(&self) -> Evidence {
        self.good.iter().map(|rows| rows.iter().copied().collect()).enumerate().collect()
    }

    pub fn claims(&self) -> Vec<Claim> {
        let shapes = self.clauses.iter().enumerate();
        shapes
            .flat_map(|(shape, all)| {
                all.iter().map(move |&literals| Claim::Clause(Clause { shape, literals }))
            })
            .collect()
    }

    pub fn broken_by(&self, evidence: &Evidence) -> Vec<Clause> {
        let of_shape = |(shape, rows): &(usize, Vec<Row>)| {
            let rows: Vec<_> = rows.iter().filter(|row| !self.good[*shape].contains(row)).collect();
            let broken = self.clauses[*shape]
                .iter()
                .filter(|clause| rows.iter().any(|row| !clause.holds(**row)));
            broken.map(|&literals| Clause { shape: *shape, literals }).collect::<Vec<_>>()
        };
        evidence.iter().flat_map(of_shape).collect()
    }

    pub fn ban(&mut self, language: &Language, clause: Clause) {
        self.banned.insert(clause);
        self.select(language, clause.shape);
    }

    /// Makes every candidate hold of these rows too.
    pub fn weaken<'e>(
        &mut self,
        language: &Language,
        evidence: impl IntoIterator<Item = &'e Evidence>,
    ) {
        let mut new = vec![Vec::new(); self.frontiers.len()];
        for (shape, rows) in evidence.into_iter().flatten() {
            new[*shape].extend(rows.iter().filter(|row| self.good[*shape].insert(**row)));
        }
        let changed = self.frontiers.par_iter_mut().zip(&new).filter(|(_, rows)| !rows.is_empty());
        changed.for_each(|(frontier, rows)| frontier.weaken(rows));
        (0..new.len())
            .filter(|shape| !new[*shape].is_empty())
            .for_each(|shape| self.select(language, shape));
    }

    /// A host that a clause does not mention adds nothing. A message or a member does, by existing,
    /// unless there is another of its kind.
    fn select(&mut self, language: &Language, shape: usize) {
        let Shape { subjects, atoms, .. } = &language.shapes[shape];
        let mut required = 0u8;
        for (at, subject) in subjects.iter().enumerate() {
            let is_parent = subjects
                .iter()
                .any(|other| matches!(other.kind, Kind::Member { parent, .. } if parent == at));
            let has_twin = subjects.iter().filter(|other| other.kind == subject.kind).count() > 1;
            required |=
                u8::from(!is_parent && (has_twin || matches!(subject.kind, Kind::Host(_)))) << at;
        }
        let is_useful = |&literals: &Literals| {
            let mentioned = literals.atoms().fold(0, |mask, (atom, _)| mask | atoms[atom].subjects);
            required & !mentioned == 0 && !self.banned.contains(&Clause { shape, literals })
        };
        self.clauses[shape] =
            self.frontiers[shape].clauses.iter().copied().filter(is_useful).collect();
    }
}
