//! Types, and the questions that later layers ask of them.

use super::{Collection, Field, FunctionId, Program, TypeId, TypeKind};
use std::sync::Arc;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Type {
    pub head: Head,
    pub args: Vec<Type>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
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
    /// Inference is only as thorough as the analyses need; Dafny checks the rest.
    #[default]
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
        self.args.get(index).cloned().unwrap_or_default()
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
            Head::Nat if other.head == Head::Int => Type::INT,
            _ => self.clone(),
        }
    }

    /// Replaces type parameters; one that is not bound becomes unknown.
    pub fn instantiate(&self, bindings: &TypeBindings) -> Type {
        if let Head::Parameter(name) = &self.head {
            let bound = bindings.iter().find(|(parameter, _)| parameter == name);
            return bound.map_or(Type::UNKNOWN, |(_, ty)| ty.clone());
        }
        let args = self.args.iter().map(|arg| arg.instantiate(bindings)).collect();
        Type { head: self.head.clone(), args }
    }
}

impl Program {
    fn bindings(&self, id: TypeId, ty: &Type) -> TypeBindings {
        let params = self[id].params.iter().enumerate();
        params.map(|(index, name)| (name.clone(), ty.arg(index))).collect()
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
        let ty = self.base(ty);
        let set_of = |element| Type::collection(Collection::Set, vec![element]);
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
                Some((_, known)) => *known = known.or(actual),
                None => bindings.push((name.clone(), actual.clone())),
            }
        } else if !formal.args.is_empty() {
            let actual =
                if formal.head == actual.head { actual.clone() } else { self.base(actual) };
            for (formal, actual) in formal.args.iter().zip(&actual.args) {
                self.bind(formal, actual, bindings);
            }
        }
    }
}
