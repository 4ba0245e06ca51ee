//! Formulas of first-order logic with sorts, about a state and its successor.

use super::SortId;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Quantifier {
    Forall,
    Exists,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Variable {
    pub number: usize,
    pub sort: SortId,
}

/// A formula, or an expression that stands for an element.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Formula {
    Variable(Variable),
    /// A variant, by its position.
    Element(SortId, usize),
    Apply {
        symbol: usize,
        is_later: bool,
        arguments: Vec<Formula>,
    },
    Equal(Box<[Formula; 2]>),
    Not(Box<Formula>),
    And(Vec<Formula>),
    IfElse(Box<[Formula; 3]>),
    Forall(Variable, Box<Formula>),
}

impl Formula {
    pub fn constant(truth: bool) -> Self {
        if truth { Self::And(Vec::new()) } else { Self::And(Vec::new()).negated() }
    }

    pub fn negated(self) -> Self {
        match self {
            Self::Not(inner) => *inner,
            _ => Self::Not(Box::new(self)),
        }
    }

    pub fn all(parts: impl IntoIterator<Item = Self>) -> Self {
        let flat = parts.into_iter().flat_map(|part| match part {
            Self::And(inner) => inner,
            _ => vec![part],
        });
        <[Self; 1]>::try_from(Vec::from_iter(flat)).map_or_else(Self::And, |[only]| only)
    }

    pub fn any(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::all(parts.into_iter().map(Self::negated)).negated()
    }

    pub fn implies(self, conclusion: Self) -> Self {
        Self::any([self.negated(), conclusion])
    }

    pub fn equals(self, other: Self) -> Self {
        Self::Equal(Box::new([self, other]))
    }

    pub fn if_else(self, then: Self, otherwise: Self) -> Self {
        Self::IfElse(Box::new([self, then, otherwise]))
    }

    pub fn quantified(self, quantifier: Quantifier, variables: &[Variable]) -> Self {
        match quantifier {
            Quantifier::Exists => {
                self.negated().quantified(Quantifier::Forall, variables).negated()
            }
            Quantifier::Forall => variables
                .iter()
                .rev()
                .fold(self, |body, variable| Self::Forall(*variable, Box::new(body))),
        }
    }

    pub fn parts(&self) -> &[Self] {
        match self {
            Self::Variable(_) | Self::Element(..) => &[],
            Self::Apply { arguments: parts, .. } | Self::And(parts) => parts,
            Self::Equal(parts) => &parts[..],
            Self::IfElse(parts) => &parts[..],
            Self::Not(inner) | Self::Forall(_, inner) => std::slice::from_ref(inner),
        }
    }

    /// With each of the free `variables` replaced by its counterpart in `others`.
    pub fn renamed(&self, variables: &[Variable], others: &[Variable]) -> Self {
        let rename = |part: &Self| part.renamed(variables, others);
        match self {
            Self::Variable(old) => Self::Variable(
                variables.iter().position(|variable| variable == old).map_or(*old, |at| others[at]),
            ),
            Self::Element(..) => self.clone(),
            Self::Apply { symbol, is_later, arguments } => Self::Apply {
                symbol: *symbol,
                is_later: *is_later,
                arguments: arguments.iter().map(rename).collect(),
            },
            Self::Equal(parts) => Self::Equal(Box::new(parts.each_ref().map(rename))),
            Self::Not(inner) => rename(inner).negated(),
            Self::And(parts) => Self::And(parts.iter().map(rename).collect()),
            Self::IfElse(parts) => Self::IfElse(Box::new(parts.each_ref().map(rename))),
            Self::Forall(variable, body) => Self::Forall(*variable, Box::new(rename(body))),
        }
    }

    /// Moves each outer `forall` inward: `forall x :: P(x) || Q` becomes `(forall x :: P(x)) || Q`.
    /// That makes the circuit far smaller.
    pub fn miniscoped(&self) -> Self {
        let Self::Forall(variable, body) = self else { return self.clone() };
        let (inside, outside): (Vec<_>, Vec<_>) = match body.miniscoped().negated() {
            Self::And(parts) => {
                parts.into_iter().partition(|conjunct| conjunct.free_variables().contains(variable))
            }
            only => (vec![only], Vec::new()),
        };
        let witnessed = Self::all(inside).quantified(Quantifier::Exists, &[*variable]);
        Self::all(outside.into_iter().chain([witnessed])).negated()
    }

    pub fn free_variables(&self) -> indexmap::IndexSet<Variable> {
        let mut free =
            indexmap::IndexSet::from_iter(self.parts().iter().flat_map(Self::free_variables));
        match self {
            Self::Variable(variable) => _ = free.insert(*variable),
            Self::Forall(variable, _) => _ = free.shift_remove(variable),
            _ => {}
        }
        free
    }

    /// The symbols in this formula. With `only_later`, only those that are read in the next state.
    pub fn symbols(&self, only_later: bool) -> Vec<usize> {
        let applied = match self {
            Self::Apply { symbol, is_later, .. } if *is_later || !only_later => Some(*symbol),
            _ => None,
        };
        applied
            .into_iter()
            .chain(self.parts().iter().flat_map(|part| part.symbols(only_later)))
            .collect()
    }

    pub fn reads(&self, test: &impl Fn(usize) -> bool) -> bool {
        matches!(self, Self::Apply { symbol, .. } if test(*symbol))
            || self.parts().iter().any(|part| part.reads(test))
    }
}
