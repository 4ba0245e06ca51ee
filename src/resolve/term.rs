//! Resolved expressions. `var` is written out, `match` is a list of cases, and `!=`, `>`, `>=`, `!in`
//! and `<==>` are spelt with the other operators. Terms compare by structure, not by place.

use super::{Binary, Binder, Collection, FunctionId, Literal, Type, TypeId};
use crate::source::Span;
use indexmap::IndexSet;
use num_bigint::BigInt;
use std::hash::{Hash, Hasher};
use std::ops::Deref;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

/// A variable. Two are equal only if one is a copy of the other.
#[derive(Clone, Debug)]
pub struct Var(Arc<VarInfo>);

#[derive(Debug)]
pub struct VarInfo {
    id: u64,
    pub name: Arc<str>,
    pub ty: Type,
    pub span: Span,
    /// The source gives no type, so Dafny may have picked `int` where we picked `nat`.
    pub is_inferred: bool,
}

impl Var {
    pub fn new(name: &str, ty: Type) -> Self {
        Self::declared(name, ty, Span::default(), false)
    }

    pub fn declared(name: &str, ty: Type, span: Span, is_inferred: bool) -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        let id = NEXT.fetch_add(1, Ordering::Relaxed);
        Self(Arc::new(VarInfo { id, name: name.into(), ty, span, is_inferred }))
    }

    pub fn fresh_copy(&self) -> Self {
        Self::declared(&self.name, self.ty.clone(), self.span, self.is_inferred)
    }

    pub fn term(&self) -> Term {
        Term::new(Op::Var(self.clone()), Vec::new(), self.ty.clone(), self.span)
    }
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

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Var(Var),
    Literal(Literal),
    Construct(TypeId, usize),
    /// `value.Variant?`
    Is(TypeId, usize),
    Field(Arc<str>),
    /// The record, then one value for each name.
    Update(Arc<[Arc<str>]>),
    Tuple,
    Call(FunctionId),
    FunctionValue(FunctionId),
    Apply,
    Not,
    Negate,
    Size,
    ToMultiset,
    And,
    Or,
    Binary(Binary),
    /// Condition, value, condition, value...: the first that holds wins, and one always does.
    Cases,
    /// The range, then the body (for a map: key and value).
    Bind(Binder, Arc<[Var]>),
    Display(Collection),
    Index,
    Store,
    /// The sequence, then the bounds that are present.
    Slice {
        from: bool,
        to: bool,
    },
    SeqOf,
    Cast,
    /// Dafny text from the emitter, printed as it is, and applied to the arguments if there are any.
    Text(Arc<str>),
    Unsupported(&'static str),
}

#[derive(Clone, Debug)]
pub struct Term(Arc<Node>);

#[derive(Debug)]
pub struct Node {
    pub op: Op,
    pub args: Vec<Term>,
    pub ty: Type,
    pub span: Span,
    /// Nodes in the tree, counting a shared one each time.
    pub size: u32,
    hash: u64,
}

impl Term {
    pub fn new(op: Op, args: Vec<Term>, ty: Type, span: Span) -> Self {
        let mut hasher = rustc_hash::FxHasher::default();
        op.hash(&mut hasher);
        args.hash(&mut hasher);
        let size = args.iter().fold(1u32, |size, arg| size.saturating_add(arg.size));
        Self(Arc::new(Node { op, args, ty, span, size, hash: hasher.finish() }))
    }

    pub fn formula(op: Op, args: Vec<Term>) -> Self {
        let span = args.first().map_or_else(Span::default, |first| first.span);
        Self::new(op, args, Type::BOOL, span)
    }

    pub fn bool(value: bool) -> Self {
        Self::formula(Op::Literal(Literal::Bool(value)), Vec::new())
    }

    pub fn int(value: impl Into<BigInt>) -> Self {
        Self::new(Op::Literal(Literal::Int(value.into())), Vec::new(), Type::INT, Span::default())
    }

    pub fn text(text: &str, ty: &Type) -> Self {
        Self::new(Op::Text(text.into()), Vec::new(), ty.clone(), Span::default())
    }

    /// Whether the two are one node, which is far quicker to ask than whether they are equal.
    pub fn is_same(&self, other: &Term) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    pub fn as_bool(&self) -> Option<bool> {
        match self.op {
            Op::Literal(Literal::Bool(value)) => Some(value),
            _ => None,
        }
    }

    pub fn as_int(&self) -> Option<&BigInt> {
        match &self.op {
            Op::Literal(Literal::Int(value)) => Some(value),
            _ => None,
        }
    }

    pub fn as_var(&self) -> Option<&Var> {
        match &self.op {
            Op::Var(var) => Some(var),
            _ => None,
        }
    }

    pub fn is_var(&self, var: &Var) -> bool {
        self.as_var() == Some(var)
    }

    pub fn as_binary(&self, operator: Binary) -> Option<(&Term, &Term)> {
        (self.op == Op::Binary(operator)).then(|| (&self.args[0], &self.args[1]))
    }

    /// Both readings of an equation.
    pub fn equation_sides(&self) -> impl Iterator<Item = (&Term, &Term)> {
        self.as_binary(Binary::Eq).into_iter().flat_map(|(a, b)| [(a, b), (b, a)])
    }

    pub fn conjuncts(&self) -> Vec<Term> {
        match self.op {
            Op::And => self.args.iter().flat_map(Term::conjuncts).collect(),
            Op::Literal(Literal::Bool(true)) => Vec::new(),
            _ => vec![self.clone()],
        }
    }

    /// The conditions and values of [`Op::Cases`].
    pub fn arms(&self) -> impl Iterator<Item = (&Term, &Term)> {
        self.args.chunks_exact(2).map(|arm| (&arm[0], &arm[1]))
    }

    /// `[a, b]` for `root.a.b`.
    pub fn path_from(&self, root: &Var) -> Option<Vec<Arc<str>>> {
        match &self.op {
            Op::Var(var) => (var == root).then(Vec::new),
            Op::Field(name) => self.args[0].path_from(root).map(|mut path| {
                path.push(name.clone());
                path
            }),
            _ => None,
        }
    }

    /// The first subterm, outermost first, that passes `test`.
    pub fn find(&self, test: &mut impl FnMut(&Term) -> bool) -> Option<&Term> {
        if test(self) { Some(self) } else { self.args.iter().find_map(|arg| arg.find(test)) }
    }

    pub fn any(&self, mut test: impl FnMut(&Term) -> bool) -> bool {
        self.find(&mut test).is_some()
    }

    pub fn visit(&self, mut visitor: impl FnMut(&Term)) {
        self.any(|term| {
            visitor(term);
            false
        });
    }

    pub fn mentions(&self, var: &Var) -> bool {
        self.any(|term| term.is_var(var))
    }

    pub fn contains(&self, part: &Term) -> bool {
        self == part || self.size > part.size && self.args.iter().any(|arg| arg.contains(part))
    }

    pub fn free_vars(&self) -> IndexSet<Var> {
        let (mut free, mut bound) = (IndexSet::new(), Vec::new());
        self.visit(|term| match &term.op {
            Op::Bind(_, vars) => bound.extend(vars.iter().cloned()),
            Op::Var(var) if !bound.contains(var) => drop(free.insert(var.clone())),
            _ => {}
        });
        free
    }

    pub(super) fn collect_calls(&self, found: &mut IndexSet<FunctionId>) {
        self.visit(|term| {
            if let Op::Call(function) | Op::FunctionValue(function) = term.op {
                found.insert(function);
            }
        });
    }
}

impl Deref for Term {
    type Target = Node;
    fn deref(&self) -> &Node {
        &self.0
    }
}

impl PartialEq for Term {
    fn eq(&self, other: &Self) -> bool {
        self.is_same(other)
            || self.hash == other.hash && self.op == other.op && self.args == other.args
    }
}

impl Eq for Term {}

impl Hash for Term {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.hash.hash(state);
    }
}
