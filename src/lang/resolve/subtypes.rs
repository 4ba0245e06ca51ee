//! How subset types, `nat` among them, relate to the types that they are taken from.

use super::{Head, Program, Type, TypeKind};

impl Program {
    /// The type that a synonym or a subset type is declared as. A newtype is a subtype of no other.
    fn supertype(&self, ty: &Type) -> Option<Type> {
        match ty.head {
            Head::Nat => Some(Type::INT),
            Head::Named(id) => match self[id].kind {
                TypeKind::Synonym(_) | TypeKind::Subset(_) if !self[id].is_newtype() => {
                    Some(self.one_base(ty))
                }
                _ => None,
            },
            _ => None,
        }
    }

    fn supertypes(&self, ty: &Type) -> impl Iterator<Item = Type> {
        std::iter::successors(Some(ty.clone()), |ty| self.supertype(ty))
    }

    /// `ty` without the synonyms and subset types at its head. Arithmetic gives a value of this type.
    pub(super) fn widen_head(&self, ty: &Type) -> Type {
        self.supertype(ty).map_or_else(|| ty.clone(), |wider| self.widen_head(&wider))
    }

    /// `ty` without synonyms and subset types at any depth.
    pub(super) fn widen(&self, ty: &Type) -> Type {
        self.widen_head(ty).map_args(|arg| self.widen(arg))
    }

    /// The nearest supertypes of the two that have the same head.
    pub(super) fn with_common_head(&self, a: &Type, b: &Type) -> Option<(Type, Type)> {
        let shared = self.supertypes(a).find_map(|a| {
            let b = self.supertypes(b).find(|b| b.head == a.head)?;
            Some((a, b))
        });
        // A literal or a display may be of a newtype over its own type.
        shared.or_else(|| {
            let bases = (self.base(a), self.base(b));
            (bases.0.head != a.head || bases.1.head != b.head).then_some(bases)
        })
    }

    /// The narrowest type that has the values of both.
    pub fn join(&self, a: &Type, b: &Type) -> Type {
        match (&a.head, &b.head) {
            (_, Head::Unknown | Head::Variable(_)) if a.head != Head::Unknown => a.clone(),
            (Head::Unknown | Head::Variable(_), _) => b.clone(),
            (left, right) if left == right => {
                let count = a.args.len().max(b.args.len());
                let args = (0..count).map(|at| self.join(&a.arg(at), &b.arg(at)));
                Type { head: a.head.clone(), args: args.collect() }
            }
            _ if self.same_type(a, b) => a.clone(),
            _ => self.with_common_head(a, b).map_or_else(|| a.clone(), |(a, b)| self.join(&a, &b)),
        }
    }

    pub(super) fn join_all<'t>(&self, types: impl Iterator<Item = &'t Type>) -> Type {
        types.fold(Type::UNKNOWN, |joined, ty| self.join(&joined, ty))
    }

    /// Whether every value of `narrow` is a value of `wide`.
    pub fn is_subtype(&self, narrow: &Type, wide: &Type) -> bool {
        let wide = self.unalias(wide);
        self.supertypes(narrow).find(|ty| ty.head == wide.head).is_some_and(|narrow| {
            narrow.args.iter().zip(&wide.args).all(|(narrow, wide)| self.is_subtype(narrow, wide))
        })
    }
}
