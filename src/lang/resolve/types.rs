//! Types, and the questions that later layers ask of them.

use super::unify::TypeVar;
use super::{Collection, Field, FunctionId, Program, TypeId, TypeKind};
use std::sync::Arc;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Type {
    pub head: Head,
    pub args: Vec<Type>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Head {
    Bool,
    Int,
    Nat,
    Collection(Collection),
    Tuple,
    Arrow,
    Named(TypeId),
    Parameter(Arc<str>),
    /// A built-in type with no structure that we use, such as `real`, `char` or `bv8`.
    Builtin(Arc<str>),
    /// A type that is being solved for. No resolved term has one.
    Variable(TypeVar),
    /// The type of what Dafny could not type either, and of what is about the heap.
    Unknown,
}

pub type TypeBindings = Vec<(Arc<str>, Type)>;

impl Type {
    pub const BOOL: Self = Self::plain(Head::Bool);
    pub const INT: Self = Self::plain(Head::Int);
    pub const NAT: Self = Self::plain(Head::Nat);
    pub const UNKNOWN: Self = Self::plain(Head::Unknown);

    pub const fn plain(head: Head) -> Self {
        Self { head, args: Vec::new() }
    }

    pub fn named(id: TypeId, args: Vec<Type>) -> Self {
        Self { head: Head::Named(id), args }
    }

    pub fn collection(collection: Collection, args: Vec<Type>) -> Self {
        Self { head: Head::Collection(collection), args }
    }

    pub fn arg(&self, index: usize) -> Type {
        self.args.get(index).cloned().unwrap_or(Type::UNKNOWN)
    }

    /// Whether this type, or one inside it, passes `test`.
    pub fn any(&self, test: &impl Fn(&Type) -> bool) -> bool {
        test(self) || self.args.iter().any(|arg| arg.any(test))
    }

    pub(super) fn map_args(&self, change: impl FnMut(&Type) -> Type) -> Type {
        Type { head: self.head.clone(), args: self.args.iter().map(change).collect() }
    }

    pub fn is_known(&self) -> bool {
        self.head != Head::Unknown && self.args.iter().all(Type::is_known)
    }

    /// This type, with its unknown parts taken from `other`.
    pub fn or(&self, other: &Type) -> Type {
        match &self.head {
            Head::Unknown => other.clone(),
            head if *head == other.head => {
                let args = self.args.iter().enumerate().map(|(i, arg)| arg.or(&other.arg(i)));
                Type { head: head.clone(), args: args.collect() }
            }
            _ => self.clone(),
        }
    }

    /// Replaces type parameters; one that is not bound becomes unknown.
    pub fn instantiate(&self, bindings: &TypeBindings) -> Type {
        if let Head::Parameter(name) = &self.head {
            let bound = bindings.iter().find(|(parameter, _)| parameter == name);
            return bound.map_or(Type::UNKNOWN, |(_, ty)| ty.clone());
        }
        self.map_args(|arg| arg.instantiate(bindings))
    }
}

impl Program {
    fn bindings(&self, id: TypeId, ty: &Type) -> TypeBindings {
        let params = self[id].params.iter().enumerate();
        params.map(|(index, name)| (name.clone(), ty.arg(index))).collect()
    }

    /// The type as its own declaration sees it, with its parameters for arguments.
    pub(super) fn generic_type(&self, id: TypeId) -> Type {
        let params = self[id].params.iter().map(|name| Type::plain(Head::Parameter(name.clone())));
        Type::named(id, params.collect())
    }

    /// How many arguments a named type or a collection takes.
    pub(super) fn arity(&self, head: &Head) -> usize {
        match head {
            Head::Collection(kind) => 1 + usize::from(kind.is_map()),
            Head::Named(id) => self[*id].params.len(),
            _ => 0,
        }
    }

    /// Sees through synonyms.
    pub fn unalias(&self, ty: &Type) -> Type {
        match ty.head {
            Head::Named(id) => match &self[id].kind {
                TypeKind::Synonym(target) => {
                    self.unalias(&target.instantiate(&self.bindings(id, ty)))
                }
                _ => ty.clone(),
            },
            _ => ty.clone(),
        }
    }

    /// What a synonym, a subset type or a newtype is declared as.
    pub fn one_base(&self, ty: &Type) -> Type {
        match ty.head {
            Head::Named(id) => match &self[id].kind {
                TypeKind::Synonym(base) | TypeKind::Subset(base) => {
                    base.instantiate(&self.bindings(id, ty))
                }
                _ => ty.clone(),
            },
            _ => ty.clone(),
        }
    }

    /// Sees through synonyms, subset types and newtypes.
    pub fn base(&self, ty: &Type) -> Type {
        match ty.head {
            Head::Named(id) => match &self[id].kind {
                TypeKind::Synonym(base) | TypeKind::Subset(base) => {
                    self.base(&base.instantiate(&self.bindings(id, ty)))
                }
                _ => ty.clone(),
            },
            _ => ty.clone(),
        }
    }

    fn base_head(&self, ty: &Type) -> Head {
        match ty.head {
            Head::Named(id) if !matches!(self[id].kind, TypeKind::Datatype) => self.base(ty).head,
            _ => ty.head.clone(),
        }
    }

    pub fn same_type(&self, a: &Type, b: &Type) -> bool {
        let (a, b) = (self.unalias(a), self.unalias(b));
        a.head == b.head && a.args.iter().zip(&b.args).all(|(a, b)| self.same_type(a, b))
    }

    pub fn is_integer(&self, ty: &Type) -> bool {
        matches!(self.base_head(ty), Head::Int | Head::Nat)
    }

    /// The number of bits, if `ty` is a bit-vector type. One too large to count is `u64::MAX`.
    pub fn bit_width(&self, ty: &Type) -> Option<u64> {
        let Head::Builtin(name) = self.base_head(ty) else { return None };
        name.strip_prefix("bv").map(|digits| digits.parse().unwrap_or(u64::MAX))
    }

    /// What indexes a collection, and what that gives.
    pub fn entry_types(&self, collection: &Type) -> (Type, Type) {
        let base = self.base(collection);
        match base.head {
            Head::Collection(Collection::Seq) => (Type::INT, base.arg(0)),
            Head::Collection(Collection::Multiset) => (base.arg(0), Type::NAT),
            _ => (base.arg(0), base.arg(1)),
        }
    }

    pub fn collection_of(&self, ty: &Type) -> Option<Collection> {
        match self.base_head(ty) {
            Head::Collection(collection) => Some(collection),
            _ => None,
        }
    }

    /// The element type, if `ty` is a sequence.
    pub fn seq_element(&self, ty: &Type) -> Option<Type> {
        (self.collection_of(ty)? == Collection::Seq).then(|| self.base(ty).arg(0))
    }

    pub fn datatype(&self, ty: &Type) -> Option<TypeId> {
        match self.base_head(ty) {
            Head::Named(id) if matches!(self[id].kind, TypeKind::Datatype) => Some(id),
            _ => None,
        }
    }

    /// A datatype with one constructor.
    pub fn record(&self, ty: &Type) -> Option<TypeId> {
        self.datatype(ty).filter(|&id| self[id].constructors.len() == 1)
    }

    /// The fields of one constructor of `ty`, with their types as `ty` instantiates them.
    pub fn fields(&self, ty: &Type, constructor: usize) -> Vec<Field> {
        let Some(id) = self.datatype(ty) else { return Vec::new() };
        let bindings = self.bindings(id, &self.base(ty));
        let fields = self[id].constructors[constructor].fields.iter();
        fields.map(|field| Field { ty: field.ty.instantiate(&bindings), ..field.clone() }).collect()
    }

    pub fn field_type(&self, ty: &Type, name: &str) -> Option<Type> {
        if let Head::Named(id) = ty.head
            && self[id].params.is_empty()
            && let Some(&(constructor, position)) = self[id].fields.get(name)
        {
            return Some(self[id].constructors[constructor].fields[position].ty.clone());
        }
        let ty = self.base(ty);
        let is_infinite = ty.head == Head::Collection(Collection::IMap);
        let kind = if is_infinite { Collection::ISet } else { Collection::Set };
        let set_of = |element| Type::collection(kind, vec![element]);
        match (&ty.head, name) {
            (Head::Named(id), _) => {
                let &(constructor, position) = self[*id].fields.get(name)?;
                let field = &self[*id].constructors[constructor].fields[position];
                Some(field.ty.instantiate(&self.bindings(*id, &ty)))
            }
            (Head::Tuple, _) => ty.args.get(name.parse::<usize>().ok()?).cloned(),
            (Head::Collection(_), "Keys") => Some(set_of(ty.arg(0))),
            (Head::Collection(_), "Values") => Some(set_of(ty.arg(1))),
            (Head::Collection(_), "Items") => {
                Some(set_of(Type { head: Head::Tuple, args: ty.args }))
            }
            (Head::Builtin(_), "Floor" | "Offset") => Some(Type::INT),
            (Head::Builtin(_), "IsLimit" | "IsSucc" | "IsNat") => Some(Type::BOOL),
            (Head::Builtin(_), "RotateLeft" | "RotateRight") => {
                Some(Type { head: Head::Arrow, args: vec![Type::NAT, ty] })
            }
            (Head::Arrow, "requires") => {
                let params = ty.args.split_last()?.1.iter().cloned();
                Some(Type { head: Head::Arrow, args: params.chain([Type::BOOL]).collect() })
            }
            _ => None,
        }
    }

    pub fn member(&self, ty: &Type, name: &str) -> Option<FunctionId> {
        [self.unalias(ty), self.base(ty)].iter().find_map(|ty| match ty.head {
            Head::Named(id) => self[id].members.get(name).copied(),
            _ => None,
        })
    }

    /// Learns what the type parameters in `formal` stand for, from an argument of type `actual`.
    pub(super) fn bind(&self, formal: &Type, actual: &Type, bindings: &mut TypeBindings) {
        if let Head::Parameter(name) = &formal.head {
            match bindings.iter_mut().find(|(parameter, _)| parameter == name) {
                Some((_, known)) => *known = self.join(known, actual),
                None => bindings.push((name.clone(), actual.clone())),
            }
        } else if !formal.args.is_empty() {
            let (formal, actual) = match formal.head == actual.head {
                true => (formal.clone(), actual.clone()),
                false => (self.base(formal), self.base(actual)),
            };
            for (formal, actual) in formal.args.iter().zip(&actual.args) {
                self.bind(formal, actual, bindings);
            }
        }
    }
}
