//! Resolved expressions. `var` is written out, `match` is a list of cases, and `!=`, `>`, `>=`, `!in`
//! and `<==>` are spelt with the other operators. Terms compare by structure and type, not by place.

use super::sorts::sort;
use super::{Binary, Binder, Collection, FunctionId, Literal, Type, TypeId, Var};
use crate::lang::source::Span;
use indexmap::IndexSet;
use num_bigint::BigInt;
use rustc_hash::FxHasher;
use std::hash::{Hash, Hasher};
use std::ops::Deref;
use std::sync::Arc;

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
    /// Conditions and values alternate. The first condition that holds is taken, and one always does.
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
    /// A conversion to the term's type. A bit-vector literal is an integer literal under one.
    Cast,
    /// The value in `var x: T := value`, with the type `T`. No resolved term has one.
    Annotation,
    /// One of the values of an abstract type, by its name. Only `eval::spell` makes these.
    Abstract(Arc<str>),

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
    /// The type arguments of a generic function, if they were inferred or written.
    type_args: Option<Arc<[Type]>>,
    /// A hash of the types that the operator and the arguments do not settle, or 0 if there are none.
    sort: u64,
    hash: u64,
}

impl Term {
    pub fn new(op: Op, args: Vec<Term>, ty: Type, span: Span) -> Self {
        let sort = sort(None, &op, &args, &ty, &[]);
        Self::with_sort(op, args, ty, None, sort, span)
    }

    pub(super) fn with_sort(
        op: Op,
        args: Vec<Term>,
        ty: Type,
        type_args: Option<Arc<[Type]>>,
        sort: u64,
        span: Span,
    ) -> Self {
        let mut hasher = FxHasher::default();
        op.hash(&mut hasher);
        hasher.write_u64(sort);
        args.iter().for_each(|arg| hasher.write_u64(arg.hash));
        let size = args.iter().fold(1u32, |size, arg| size.saturating_add(arg.size));
        Self(Arc::new(Node { op, args, ty, span, size, type_args, sort, hash: hasher.finish() }))
    }

    /// The same term, with all its parts at `span`.
    pub(super) fn placed_at(&self, span: Span) -> Self {
        let args = self.args.iter().map(|arg| arg.placed_at(span)).collect();
        Self::with_sort(
            self.op.clone(),
            args,
            self.ty.clone(),
            self.type_args.clone(),
            self.sort,
            span,
        )
    }

    /// The type arguments of a call of a generic function. A call that was built may have none.
    pub fn type_args(&self) -> &[Type] {
        self.type_args.as_deref().unwrap_or_default()
    }

    /// The arguments after `change`, if it changes any.
    pub(super) fn changed_args(&self, mut change: impl FnMut(&Term) -> Term) -> Option<Vec<Term>> {
        let mut changed: Option<Vec<Term>> = None;
        for (position, arg) in self.args.iter().enumerate() {
            let new = change(arg);
            if !new.is_same(arg) {
                changed.get_or_insert_with(|| self.args.clone())[position] = new;
            }
        }
        changed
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

    pub fn collect_calls(&self, found: &mut IndexSet<FunctionId>) {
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
            || self.hash == other.hash
                && self.sort == other.sort
                && self.op == other.op
                && self.args == other.args
    }
}

impl Eq for Term {}

impl Hash for Term {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.hash.hash(state);
    }
}
