//! The syntax tree. It keeps what later layers read; the rest is checked and dropped.

pub use super::operators::{Binary, Binder, Collection, Literal, Unary};
use crate::base::diagnostic::Diagnostic;
use crate::lang::source::{FileId, Span};
use std::sync::Arc;

#[derive(Clone, Debug)]
pub struct Name {
    pub text: Arc<str>,
    pub span: Span,
}

#[derive(Debug)]
pub struct File {
    pub id: FileId,
    pub includes: Vec<Include>,
    pub decls: Vec<Arc<Decl>>,
    /// Each `forall` statement and loop without a body, whose claim Dafny takes on trust.
    pub bodiless: Vec<Span>,
    /// Whether it has something like `F(set x | P(x), y)`, where Dafny 4 takes `y` for a second variable.
    pub has_old_comprehension: bool,
    pub marks: Vec<super::comments::Comment>,
}

#[derive(Debug)]
pub struct Include {
    pub path: String,
    pub span: Span,
}

#[derive(Debug)]
pub struct Decl {
    pub name: Name,
    pub span: Span,
    pub kind: DeclKind,
    pub type_params: Vec<Name>,
    /// What stands between the braces of a module or a type.
    pub members: Vec<Arc<Decl>>,
    pub unreadable: Option<Unreadable>,
}

impl Decl {
    /// The first in the declaration or its members.
    pub fn first_syntax_error(&self) -> Option<Box<Diagnostic>> {
        let of_members = || self.members.iter().find_map(|member| member.first_syntax_error());
        self.unreadable.as_ref().map(|part| part.error.clone()).or_else(of_members)
    }
}

/// A part of a declaration that does not parse. The tree has nothing of it that can be trusted.
#[derive(Clone, Debug)]
pub struct Unreadable {
    pub error: Box<Diagnostic>,
    pub span: Span,
    /// Whether the signature and the contract were read.
    pub is_body: bool,
}

#[derive(Debug)]
pub enum DeclKind {
    /// `parents` is `[A, B]` for `module A.B.C`.
    Module {
        parents: Vec<Name>,
        is_abstract: bool,
        refines: Option<Vec<Name>>,
        exports: Vec<Export>,
    },
    Import {
        opened: bool,
        path: Vec<Name>,
        /// The export sets after a backquote.
        sets: Vec<Name>,
    },
    Datatype(Vec<Constructor>),
    /// A synonym, a subset type or a newtype.
    Alias {
        base: Option<Type>,
        /// False for a mere synonym.
        is_distinct: bool,
        is_newtype: bool,
        /// The `x` and the `p` of `x: T | p`.
        constraint: Option<(Name, Expr)>,
    },
    /// An abstract type, a class, a trait or an iterator.
    OpaqueType,
    Routine(Box<Routine>),
}

#[derive(Clone, Debug, Default)]
pub struct Export {
    /// The default export set has none.
    pub name: Option<Arc<str>>,
    /// What it provides or reveals, where `*` stands for everything.
    pub names: Vec<Arc<str>>,
    pub extends: Vec<Arc<str>>,
}

#[derive(Debug)]
pub struct Constructor {
    pub name: Name,
    pub fields: Vec<Formal>,
}

#[derive(Debug)]
pub struct Formal {
    pub name: Name,
    pub ty: Type,
    pub default: Option<Expr>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RoutineKind {
    Function,
    Predicate,
    Const,
    /// A lemma or a method.
    Procedure,
}

#[derive(Debug)]
pub struct Routine {
    pub kind: RoutineKind,
    pub is_opaque: bool,
    pub is_static: bool,
    /// Whether it is an ordinary lemma, which a proof can call anywhere.
    pub is_lemma: bool,
    /// The results of a lemma or a method.
    pub returns: Vec<Formal>,
    pub params: Vec<Formal>,
    pub result: Option<Type>,
    /// The `r` of `function F(): (r: T)`.
    pub result_name: Option<Name>,
    pub clauses: Vec<Clause>,
    pub body: Option<Body>,
}

/// `requires`, `ensures`, `invariant` and the like.
#[derive(Debug)]
pub struct Clause {
    pub keyword: Name,
    pub exprs: Vec<Expr>,
}

#[derive(Debug)]
pub enum Body {
    Expr(Expr),
    Block(Stmt),
}

#[derive(Debug)]
pub struct Type {
    pub kind: TypeKind,
    pub args: Vec<Type>,
    pub span: Span,
}

#[derive(Debug)]
pub enum TypeKind {
    /// Built-in types are named too.
    Named(Vec<Name>),
    Tuple,
    /// The last argument is the result.
    Arrow,
}

#[derive(Debug)]
pub struct Expr {
    pub kind: ExprKind,
    /// The `<A, B>` after a name, a member or `seq`.
    pub type_args: Box<[Type]>,
    pub span: Span,
}

impl Expr {
    pub fn new(kind: ExprKind, span: Span) -> Self {
        Self { kind, type_args: Box::default(), span }
    }
}

#[derive(Debug)]
pub enum ExprKind {
    Literal(Literal),
    Name(Name),
    Member(Box<Expr>, Name),
    Call(Box<Expr>, Vec<Argument>),
    Index(Box<Expr>, Box<Expr>),
    Slice(Box<Expr>, Option<Box<Expr>>, Option<Box<Expr>>),
    /// `collection[key := value]`
    Store(Box<[Expr; 3]>),
    /// `record.(field := value, ...)`
    Update(Box<Expr>, Vec<(Name, Expr)>),
    Unary(Unary, Box<Expr>),
    Binary(Binary, Box<[Expr; 2]>),
    /// `a <= b < c`
    Chain(Vec<Binary>, Vec<Expr>),
    And(Vec<Expr>),
    Or(Vec<Expr>),
    Cast(Box<Expr>, Type),
    If(Box<[Expr; 3]>),
    Match(Box<Expr>, Vec<(Pattern, Expr)>),
    Let(Vec<Pattern>, Vec<Expr>, Box<Expr>),
    /// `var x :- outcome; body`, where there may be no `var x`.
    LetOrFail(Option<Box<Pattern>>, Box<[Expr; 2]>),
    /// A quantifier, a comprehension, a lambda or `var x :| range; body`.
    Binding(Box<Binding>),
    /// A map's items alternate between keys and values.
    Display(Collection, Vec<Expr>),
    Tuple(Vec<Expr>),
    /// `seq(length, element)`
    SeqOf(Box<[Expr; 2]>),
    /// A proof step such as `assert p;` or `Lemma();`, then the value.
    Hinted(Box<Stmt>, Box<Expr>),
    /// Valid Dafny that has no place in a protocol, by its description.
    Unsupported(&'static str),
}

#[derive(Debug)]
pub struct Argument {
    pub name: Option<Name>,
    pub value: Expr,
}

#[derive(Debug)]
pub struct Binding {
    pub binder: Binder,
    pub variables: Vec<BoundVariable>,
    pub ranges: Vec<Expr>,
    /// None for `set x | range`; key and value for `map x | range :: key := value`.
    pub bodies: Vec<Expr>,
}

#[derive(Debug)]
pub struct BoundVariable {
    pub name: Name,
    pub ty: Option<Type>,
    /// `x <- domain`
    pub domain: Option<Expr>,
}

#[derive(Debug)]
pub enum Pattern {
    /// A variable, or a constructor without parentheses.
    Name(Name, Option<Type>),
    Constructor(Name, Vec<Pattern>),
    Tuple(Vec<Pattern>),
    Literal(Expr),
    Alternatives(Vec<Pattern>),
}

/// A statement, in outline: the word that opens it, and its parts in source order.
#[derive(Debug)]
pub struct Stmt {
    /// `{` for a block, and empty for a call or an assignment.
    pub keyword: Arc<str>,
    pub span: Span,
    pub exprs: Vec<Expr>,
    pub children: Vec<Stmt>,
}
