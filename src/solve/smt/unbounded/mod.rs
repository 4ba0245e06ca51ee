//! An encoding with no limit on sizes, which knows about as much as Dafny does unaided.
//!
//! A collection is read only at the keys that some formula asks for. Quantifiers, inclusions and the
//! sizes of sets are uninterpreted, and the caller adds the facts that it needs about them. So
//! "unsatisfiable" holds for instances of every size, but a model may not be a real state.

mod axioms;
mod collections;
mod functions;
mod model;
mod terms;

use super::encoder::{Bindings, Encoder};
use super::exprs::{Expr, Sort, Symbol};
use super::values::Symbolic;
use crate::lang::resolve::{Head, Program, Term, Type, TypeId, Var};
use axioms::Axiom;
pub(super) use functions::Application;
use functions::Function;
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::rc::Rc;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct CollectionId(usize);

#[derive(Clone, PartialEq, Eq, Hash)]
enum Shape {
    /// A collection with no definition. It has a handle, which is an expression that names it, and its declared type.
    Opaque(Expr, Type),
    Choice(Expr, CollectionId, CollectionId),
    Built(Rc<Closure>),
}

/// A term with the values of its free variables.
#[derive(PartialEq, Eq, Hash)]
struct Closure {
    term: Term,
    /// The values that the term is a function of. The states are not among them.
    arguments: Vec<Symbolic>,
    bindings: Bindings,
}

/// Whether a collection has a key, and its item, value or count there.
type Lookup = (Expr, Symbolic);

#[derive(Default)]
pub(super) struct Unbounded {
    /// The variables for the constants and the states.
    states: Vec<Var>,
    /// Each with its type, without constraints.
    collections: IndexSet<(Type, Shape), FxBuildHasher>,
    placeholders: FxHashMap<(usize, Type), Var>,
    functions: IndexSet<Function, FxBuildHasher>,
    symbols: FxHashMap<(usize, Vec<usize>, usize, Sort), Symbol>,
    applications: FxHashMap<(usize, Vec<Symbolic>), Symbolic>,
    /// The unknown for each quantifier, given the values of the variables around it.
    quantifiers: FxHashMap<(Term, Vec<Symbolic>), Expr>,
    /// What was looked up in any collection of a type, and through how many axioms it was reached.
    keys: IndexMap<(Type, Symbolic), usize, FxBuildHasher>,
    generation: usize,
    /// Each axiom with the number of `keys` that it was instantiated for, or `None` before its first turn.
    axioms: IndexMap<Axiom, Option<usize>, FxBuildHasher>,
    /// The pairs that are known to differ at some key, unless they are equal.
    distinguished: IndexSet<(CollectionId, CollectionId), FxBuildHasher>,
    /// What was read of the opaque collections, by type, handle and key.
    rows: IndexMap<(Type, Expr, Symbolic), Lookup, FxBuildHasher>,
    lengths: IndexMap<Expr, Expr, FxBuildHasher>,
    /// An unknown that no length exceeds.
    longest: Option<Expr>,
    elements: IndexSet<(TypeId, Expr), FxBuildHasher>,
}

/// `ty` without its aliases and constraints, at any depth.
fn erased(program: &Program, ty: &Type) -> Type {
    let Type { head, args } = program.base(ty);
    let head = if head == Head::Nat { Head::Int } else { head };
    Type { head, args: args.iter().map(|arg| erased(program, arg)).collect() }
}

impl<'a> Encoder<'a> {
    /// `depth` limits only how deep a recursive datatype nests.
    pub fn unbounded(program: &'a Program, states: &[Var], depth: usize) -> Self {
        let mut encoder = Self::new(program, depth);
        let longest = Some(encoder.exprs.unknown(Sort::Int));
        encoder.unbounded = Unbounded { states: states.to_vec(), longest, ..Unbounded::default() };
        encoder
    }

    pub(super) fn is_unbounded(&self) -> bool {
        self.unbounded.longest.is_some()
    }

    /// That no sequence is longer. Left alone, the solver picks lengths in the thousands.
    pub fn lengths_at_most(&mut self, most: usize) -> Expr {
        let most = self.exprs.int(most as i128);
        self.unbounded.longest.map_or(Expr::TRUE, |longest| self.exprs.at_most(longest, most))
    }

    pub(super) fn note_element(&mut self, id: TypeId, value: Expr) {
        self.unbounded.elements.insert((id, value));
    }

    pub(super) fn opaque(&mut self, ty: &Type, handle: Expr) -> Symbolic {
        self.collection(ty, Shape::Opaque(handle, ty.clone()))
    }

    fn collection(&mut self, ty: &Type, shape: Shape) -> Symbolic {
        let (at, _) = self.unbounded.collections.insert_full((erased(self.program, ty), shape));
        Symbolic::Unbounded(CollectionId(at))
    }

    fn shape(&self, id: CollectionId) -> (Type, Shape) {
        self.unbounded.collections[id.0].clone()
    }

    pub(super) fn choose_collection(
        &mut self,
        test: Expr,
        then: CollectionId,
        otherwise: CollectionId,
    ) -> Symbolic {
        match (self.shape(then), self.shape(otherwise).1) {
            ((_, Shape::Opaque(a, ty)), Shape::Opaque(b, other)) if ty == other => {
                let handle = self.exprs.choose(test, a, b);
                self.opaque(&ty, handle)
            }
            ((ty, _), _) => self.collection(&ty, Shape::Choice(test, then, otherwise)),
        }
    }
}
