//! A cube is a conjunction of literals under a prefix of variables. A candidate says that no choice
//! of the variables satisfies it.

use super::prefixes::{BoundVariable, Domain};
use super::term_graph::{NodeId, NumberedState, TermGraph, ValueId};
use super::valuations::Existential;
use crate::base::diagnostic::Result;
use crate::lang::eval::Value;
use crate::lang::resolve::TypeId;
use std::rc::Rc;

/// What a candidate can say of an atom.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sign {
    True,
    /// It is false, or it is not well-formed.
    NotTrue,
    /// It is well-formed and false. Only a partial atom has this.
    False,
}

impl Sign {
    pub fn holds(self, truth: Option<bool>) -> bool {
        match self {
            Self::True => truth == Some(true),
            Self::NotTrue => truth != Some(true),
            Self::False => truth == Some(false),
        }
    }
}

enum Range {
    Abstract(TypeId),
    Indices(NodeId),
    Members(NodeId, Option<usize>),
}

/// The variables of a prefix, as inputs of the graph.
#[derive(Clone)]
pub struct Bindings(Rc<[(NodeId, Range)]>);

type Accepts<'r> = &'r mut dyn FnMut(&mut TermGraph, &[ValueId]) -> bool;

impl Bindings {
    pub fn new(graph: &mut TermGraph, prefix: &[BoundVariable]) -> Result<Self> {
        let binding = |BoundVariable { var, domain }: &BoundVariable| {
            let range = match domain {
                Domain::Abstract(id) => Range::Abstract(*id),
                Domain::InUse(all) => Range::Members(graph.add(all)?, None),
                Domain::Indices(items) => Range::Indices(graph.add(items)?),
                Domain::Members(all, variant) => Range::Members(graph.add(all)?, *variant),
            };
            Ok((graph.add(&var.term())?, range))
        };
        Ok(Self(prefix.iter().map(binding).collect::<Result<_>>()?))
    }

    pub fn is_same(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.0, &other.0)
    }

    /// Chooses values for the variables one by one, and asks `accepts` after each. Says whether it
    /// found values for all, and if so leaves them set in the graph.
    pub fn any_choice(
        &self,
        graph: &mut TermGraph,
        state: &NumberedState,
        accepts: Accepts,
    ) -> bool {
        graph.enter(state);
        self.extend(graph, &mut Vec::with_capacity(self.0.len()), accepts)
    }

    fn extend(&self, graph: &mut TermGraph, chosen: &mut Vec<ValueId>, accepts: Accepts) -> bool {
        if !accepts(graph, chosen) {
            return false;
        }
        let Some((input, range)) = self.0.get(chosen.len()) else { return true };
        let mut leads_on = |graph: &mut TermGraph, value| {
            graph.set(*input, value);
            chosen.push(value);
            let is_found = self.extend(graph, chosen, accepts);
            chosen.pop();
            is_found
        };
        let mut with = |graph: &mut TermGraph, value: Value| {
            let number = graph.number(&value);
            leads_on(graph, number)
        };
        match *range {
            Range::Abstract(id) => (0..graph.interpretation().size_of(id) as u32)
                .any(|which| with(graph, Value::Abstract(id, which))),
            Range::Indices(items) => {
                (0..graph.members(items).len()).any(|at| with(graph, Value::count(at)))
            }
            Range::Members(all, variant) => graph.members(all).iter().any(|member| {
                variant.is_none_or(|variant| graph.variant(*member) == variant)
                    && leads_on(graph, *member)
            }),
        }
    }
}

#[derive(Clone)]
pub struct Cube {
    pub bindings: Bindings,
    /// Each with the number of variables that must be chosen before it has a value.
    pub literals: Vec<(usize, NodeId, Sign)>,
    /// The strongest kind of existence that its clause claims.
    pub existential: Existential,
}

impl Cube {
    pub fn is_satisfied(&self, graph: &mut TermGraph, state: &NumberedState) -> bool {
        self.bindings.any_choice(graph, state, &mut |graph, chosen| {
            let mut due = self.literals.iter().filter(|(needs, ..)| *needs == chosen.len());
            due.all(|(_, node, sign)| sign.holds(graph.truth(*node)))
        })
    }

    pub fn without(&self, literal: usize) -> Self {
        let mut weaker = self.clone();
        weaker.literals.remove(literal);
        weaker
    }
}
