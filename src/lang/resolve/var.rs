//! Variables: parameters, bound variables, and those that later layers make up.

use super::{Op, Term, Type};
use crate::lang::source::Span;
use std::hash::{Hash, Hasher};
use std::ops::Deref;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

/// A variable. Two are equal only if one is a copy of the other.
#[derive(Clone, Debug)]
pub struct Var(Arc<VarInfo>);

#[derive(Clone, Debug)]
pub struct VarInfo {
    id: u64,
    pub name: Arc<str>,
    pub ty: Type,
    pub span: Span,
    /// The source gives no type. A subset type here may be narrower than Dafny's, but then either no
    /// value outside it counts, or there is a dispute.
    pub is_inferred: bool,
    pub dispute: Option<Dispute>,
}

/// The types that Dafny's resolvers may give to a bound variable, where the choice can change a value.
#[derive(Clone, Debug)]
pub struct Dispute {
    pub widest: Type,
    pub narrower: Vec<Type>,
}

impl Dispute {
    pub(super) fn new(widest: Type, narrower: Vec<Type>) -> Option<Self> {
        (!narrower.is_empty()).then_some(Self { widest, narrower })
    }
}

impl Var {
    pub fn new(name: &str, ty: Type) -> Self {
        Self::declared(name, ty, Span::default(), false)
    }

    pub fn declared(name: &str, ty: Type, span: Span, is_inferred: bool) -> Self {
        let (id, name) = (next_id(), name.into());
        Self(Arc::new(VarInfo { id, name, ty, span, is_inferred, dispute: None }))
    }

    pub fn fresh_copy(&self) -> Self {
        Self(Arc::new(VarInfo { id: next_id(), ..VarInfo::clone(self) }))
    }

    pub fn fresh_copy_named(&self, name: &str) -> Self {
        Self(Arc::new(VarInfo { id: next_id(), name: name.into(), ..VarInfo::clone(self) }))
    }

    /// The same variable with another type.
    pub(super) fn retyped(&self, ty: Type, dispute: Option<Dispute>) -> Self {
        Self(Arc::new(VarInfo { ty, dispute, ..VarInfo::clone(self) }))
    }

    /// The type that has every value that Dafny may let the variable take.
    pub fn widest_type(&self) -> &Type {
        self.dispute.as_ref().map_or(&self.ty, |dispute| &dispute.widest)
    }

    /// A value outside one of these is a value of the variable under only some of Dafny's resolvers.
    pub fn disputed_types(&self) -> &[Type] {
        self.dispute.as_ref().map_or(&[], |dispute| &dispute.narrower)
    }

    pub fn term(&self) -> Term {
        Term::new(Op::Var(self.clone()), Vec::new(), self.ty.clone(), self.span)
    }
}

fn next_id() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(0);
    NEXT.fetch_add(1, Ordering::Relaxed)
}

impl Deref for Var {
    type Target = VarInfo;
    fn deref(&self) -> &VarInfo {
        &self.0
    }
}

impl PartialEq for Var {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id
    }
}

impl Eq for Var {}

impl Hash for Var {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.id.hash(state);
    }
}
