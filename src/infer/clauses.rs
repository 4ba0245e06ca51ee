//! Represents disjunctions of atoms as bit masks. A valuation gives the truth of each atom for one
//! choice of a prefix's variables in one state. A clause holds of a state if it holds of all its
//! valuations.
//!
//! A clause implies each one that has more literals, so the strongest true clauses are the least
//! sets of literals that meet every valuation. Nothing but that order is used to prune.

pub type Valuation = u128;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Literals {
    pub positive: Valuation,
    pub negative: Valuation,
}

impl Literals {
    pub fn holds(self, valuation: Valuation) -> bool {
        valuation & self.positive | !valuation & self.negative != 0
    }

    pub fn count(self) -> u32 {
        self.positive.count_ones() + self.negative.count_ones()
    }

    /// Gives each atom, and whether it stands without a negation.
    pub fn atoms(self) -> impl Iterator<Item = (usize, bool)> {
        let bits = |mask: Valuation, sign| {
            let rests = std::iter::successors(Some(mask), |rest| Some(rest & rest.checked_sub(1)?));
            rests
                .take_while(|rest| *rest != 0)
                .map(move |rest| (rest.trailing_zeros() as usize, sign))
        };
        bits(self.negative, false).chain(bits(self.positive, true))
    }

    fn toggled(mut self, (atom, is_positive): (usize, bool)) -> Self {
        *(if is_positive { &mut self.positive } else { &mut self.negative }) ^= 1 << atom;
        self
    }

    fn true_in(self, valuation: Valuation) -> Self {
        Self { positive: self.positive & valuation, negative: self.negative & !valuation }
    }
}

/// The strongest clauses that hold of some valuations.
#[derive(Clone)]
pub struct StrongestClauses {
    allowed: Literals,
    longest: u32,
    valuations: Vec<Valuation>,
    pub clauses: Vec<Literals>,
}

impl StrongestClauses {
    /// With no valuations yet, the strongest clause is `false`.
    pub fn new(allowed: Literals, longest: u32) -> Self {
        Self { allowed, longest, valuations: Vec::new(), clauses: vec![Literals::default()] }
    }

    /// Replaces each clause that a new valuation breaks by its strongest successors that still hold.
    pub fn weaken(&mut self, valuations: &[Valuation]) {
        // Recent valuations are the unusual ones, which end a scan soonest.
        self.valuations.splice(0..0, valuations.iter().copied());
        let (kept, broken): (Vec<Literals>, Vec<Literals>) = self
            .clauses
            .iter()
            .copied()
            .partition(|clause| valuations.iter().all(|valuation| clause.holds(*valuation)));
        self.clauses = kept;
        let longest = self.longest;
        for clause in broken.into_iter().filter(|clause| clause.count() < longest) {
            let unmet: Vec<_> =
                valuations.iter().copied().filter(|valuation| !clause.holds(*valuation)).collect();
            self.extend(clause, self.allowed, &unmet);
        }
        self.clauses.sort_unstable();
        self.clauses.dedup();
    }

    fn extend(&mut self, clause: Literals, mut allowed: Literals, unmet: &[Valuation]) {
        let Some(first) = unmet.first() else {
            let is_needed = |literal| {
                self.valuations.iter().any(|valuation| !clause.toggled(literal).holds(*valuation))
            };
            if clause.positive & clause.negative == 0 && clause.atoms().all(is_needed) {
                self.clauses.push(clause);
            }
            return;
        };
        if clause.count() + 1 == self.longest {
            let last = unmet.iter().try_fold(allowed, |left, valuation| {
                Some(left.true_in(*valuation)).filter(|left| left.count() > 0)
            });
            return last
                .into_iter()
                .flat_map(Literals::atoms)
                .for_each(|literal| self.extend(clause.toggled(literal), allowed, &[]));
        }
        for literal in allowed.true_in(*first).atoms() {
            // Every clause with this literal is found here, so later branches leave it out.
            allowed = allowed.toggled(literal);
            let longer = clause.toggled(literal);
            let unmet: Vec<_> =
                unmet.iter().copied().filter(|valuation| !longer.holds(*valuation)).collect();
            self.extend(longer, allowed, &unmet);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ATOMS: u32 = 6;

    fn by_plain_enumeration(
        allowed: Literals,
        longest: u32,
        valuations: &[Valuation],
    ) -> Vec<Literals> {
        let masks = || 0..1 << ATOMS;
        let all = masks()
            .flat_map(|positive| masks().map(move |negative| Literals { positive, negative }));
        let within =
            |a: Literals, b: Literals| a.positive & !b.positive | a.negative & !b.negative == 0;
        let holding: Vec<_> = all
            .filter(|clause| clause.count() <= longest && clause.positive & clause.negative == 0)
            .filter(|clause| {
                within(*clause, allowed)
                    && valuations.iter().all(|valuation| clause.holds(*valuation))
            })
            .collect();
        let is_strongest = |clause: &Literals| {
            holding.iter().all(|other| other == clause || !within(*other, *clause))
        };
        holding.iter().copied().filter(is_strongest).collect()
    }

    #[test]
    fn weakening_finds_what_plain_enumeration_finds() {
        let mut random = fastrand::Rng::with_seed(8);
        let mut found = 0;
        for _ in 0..200 {
            let all = (1 << ATOMS) - 1;
            let allowed =
                Literals { positive: all, negative: random.u128(..=all) | random.u128(..=all) };
            let (longest, mut valuations) = (random.u32(1..=4), Vec::new());
            let mut frontier = StrongestClauses::new(allowed, longest);
            for _ in 0..4 {
                let new: Vec<_> = (0..random.usize(..6)).map(|_| random.u128(..=all)).collect();
                frontier.weaken(&new);
                valuations.extend(new);
                assert_eq!(
                    frontier.clauses,
                    by_plain_enumeration(allowed, longest, &valuations),
                    "{valuations:?}"
                );
                found += frontier.clauses.len();
            }
        }
        assert!(found > 1000, "the rows leave too few clauses to compare");
    }
}
