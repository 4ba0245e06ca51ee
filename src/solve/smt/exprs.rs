//! SMT-LIB expressions. Equal ones are stored once, and what is evident is folded as they are built.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashSet};
use std::fmt::Write;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Expr(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Symbol(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Sort {
    Bool,
    Int,
    /// The values of all abstract types, and the handles of collections.
    Element,
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Node {
    Bool(bool),
    Int(i128),
    Element(usize),
    Apply(Symbol, Box<[Expr]>),
    Operator(&'static str, Box<[Expr]>),
}

/// The symbols that a solver knows, the latest last.
pub(super) type Declared = IndexSet<Symbol, FxBuildHasher>;

/// The least and the greatest value of an integer, as far as they are known.
pub type Interval = (i128, i128);

/// Far enough from overflow that two bounds can be added.
pub const UNBOUNDED: i128 = 1 << 100;
const ANY: Interval = (-UNBOUNDED, UNBOUNDED);

pub struct Exprs {
    nodes: IndexSet<Node, FxBuildHasher>,
    facts: Vec<(Sort, Interval)>,
    /// The commands that declare each symbol.
    declarations: Vec<String>,
    /// Those that declare the elements.
    pub(super) preamble: String,
}

impl Expr {
    pub const FALSE: Self = Self(0);
    pub const TRUE: Self = Self(1);

    pub fn of(value: bool) -> Self {
        Self(value.into())
    }
}

impl Exprs {
    pub fn new(elements: usize) -> Self {
        let names = Vec::from_iter((0..elements.max(2)).map(|at| format!("e{at}")));
        let mut preamble = "(declare-sort Element 0)\n".to_string();
        preamble.extend(names.iter().map(|name| format!("(declare-const {name} Element)\n")));
        preamble += &format!("(assert (distinct {}))\n", names.join(" "));
        let nodes = [Node::Bool(false), Node::Bool(true)].into_iter().collect();
        Self { nodes, facts: vec![(Sort::Bool, ANY); 2], declarations: Vec::new(), preamble }
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    fn intern(&mut self, node: Node, sort: Sort, (least, most): Interval) -> Expr {
        let (at, is_new) = self.nodes.insert_full(node);
        if is_new {
            let widened = |bound: i128| match bound.abs() > UNBOUNDED / 4 {
                true => bound.signum() * UNBOUNDED,
                false => bound,
            };
            self.facts.push((sort, (widened(least), widened(most))));
        }
        Expr(at as u32)
    }

    fn operator(&mut self, name: &'static str, args: &[Expr], sort: Sort, range: Interval) -> Expr {
        self.intern(Node::Operator(name, args.into()), sort, range)
    }

    fn node(&self, expr: Expr) -> &Node {
        &self.nodes[expr.0 as usize]
    }

    pub fn sort(&self, expr: Expr) -> Sort {
        self.facts[expr.0 as usize].0
    }

    pub fn interval(&self, expr: Expr) -> Interval {
        self.facts[expr.0 as usize].1
    }

    pub fn as_int(&self, expr: Expr) -> Option<i128> {
        if let Node::Int(number) = self.node(expr) { Some(*number) } else { None }
    }

    pub fn int(&mut self, number: i128) -> Expr {
        self.intern(Node::Int(number), Sort::Int, (number, number))
    }

    pub fn element(&mut self, which: usize) -> Expr {
        self.intern(Node::Element(which), Sort::Element, ANY)
    }

    pub fn declare(&mut self, parameters: &[Sort], result: Sort) -> Symbol {
        let number = self.declarations.len();
        let parameters =
            Vec::from_iter(parameters.iter().map(|sort| format!("{sort:?}"))).join(" ");
        self.declarations.push(format!("(declare-fun x{number} ({parameters}) {result:?})\n"));
        Symbol(number as u32)
    }

    pub fn holds(&mut self, relation: Symbol, args: &[Expr]) -> Expr {
        self.apply(relation, args, Sort::Bool)
    }

    pub fn apply(&mut self, symbol: Symbol, args: &[Expr], sort: Sort) -> Expr {
        self.intern(Node::Apply(symbol, args.into()), sort, ANY)
    }

    pub fn unknown(&mut self, sort: Sort) -> Expr {
        let symbol = self.declare(&[], sort);
        self.apply(symbol, &[], sort)
    }

    pub fn unknown_within(&mut self, (least, most): Interval) -> Expr {
        let symbol = self.declare(&[], Sort::Int);
        let declaration = &mut self.declarations[symbol.0 as usize];
        let _ = writeln!(declaration, "(assert (<= {least} x{}))", symbol.0);
        if most < UNBOUNDED {
            let _ = writeln!(declaration, "(assert (<= x{} {most}))", symbol.0);
        }
        self.intern(Node::Apply(symbol, [].into()), Sort::Int, (least, most))
    }

    pub fn not(&mut self, expr: Expr) -> Expr {
        match self.node(expr) {
            Node::Bool(value) => Expr::of(!value),
            Node::Operator("not", args) => args[0],
            _ => self.operator("not", &[expr], Sort::Bool, ANY),
        }
    }

    pub fn and(&mut self, parts: impl IntoIterator<Item = Expr>) -> Expr {
        self.junction("and", Expr::TRUE, Expr::FALSE, parts.into_iter().collect())
    }

    pub fn or(&mut self, parts: impl IntoIterator<Item = Expr>) -> Expr {
        self.junction("or", Expr::FALSE, Expr::TRUE, parts.into_iter().collect())
    }

    fn junction(
        &mut self,
        name: &'static str,
        neutral: Expr,
        decisive: Expr,
        mut parts: Vec<Expr>,
    ) -> Expr {
        parts.retain(|part| *part != neutral);
        parts.sort();
        parts.dedup();
        match parts[..] {
            [] => neutral,
            [only] => only,
            [first, ..] if first == decisive => decisive,
            _ => self.operator(name, &parts, Sort::Bool, ANY),
        }
    }

    pub fn implies(&mut self, premise: Expr, conclusion: Expr) -> Expr {
        let unless = self.not(premise);
        if premise == conclusion { Expr::TRUE } else { self.or([unless, conclusion]) }
    }

    pub fn equal(&mut self, a: Expr, b: Expr) -> Expr {
        let (a, b) = (a.min(b), a.max(b));
        let ((low_a, high_a), (low_b, high_b)) = (self.interval(a), self.interval(b));
        match (self.node(a), self.node(b)) {
            _ if a == b => Expr::TRUE,
            (Node::Bool(true), _) => b,
            (Node::Bool(false), _) => self.not(b),
            (Node::Element(_), Node::Element(_)) => Expr::FALSE,
            _ if high_a < low_b || high_b < low_a => Expr::FALSE,
            _ => self.operator("=", &[a, b], Sort::Bool, ANY),
        }
    }

    pub fn less(&mut self, a: Expr, b: Expr) -> Expr {
        let ((low_a, high_a), (low_b, high_b)) = (self.interval(a), self.interval(b));
        match () {
            () if high_a < low_b => Expr::TRUE,
            () if a == b || high_b <= low_a => Expr::FALSE,
            () => self.operator("<", &[a, b], Sort::Bool, ANY),
        }
    }

    pub fn at_most(&mut self, a: Expr, b: Expr) -> Expr {
        let above = self.less(b, a);
        self.not(above)
    }

    pub fn choose(&mut self, test: Expr, then: Expr, otherwise: Expr) -> Expr {
        let (a, b) = (self.interval(then), self.interval(otherwise));
        match (test, then, otherwise) {
            (Expr::TRUE, ..) => then,
            (Expr::FALSE, ..) => otherwise,
            _ if then == otherwise => then,
            (_, Expr::TRUE, _) => self.or([test, otherwise]),
            (.., Expr::FALSE) => self.and([test, then]),
            _ => self.operator(
                "ite",
                &[test, then, otherwise],
                self.sort(then),
                (a.0.min(b.0), a.1.max(b.1)),
            ),
        }
    }

    /// `name` is one of `+`, `-`, `*`, `div` and `mod`. SMT-LIB divides as Dafny does.
    pub fn arithmetic(&mut self, name: &'static str, a: Expr, b: Expr) -> Expr {
        let (left, right) = (self.interval(a), self.interval(b));
        let is_small = |(least, most): Interval| least >= 0 && most < 1 << 40;
        let range = match name {
            "+" | "-" if right == (0, 0) => return a,
            "+" if left == (0, 0) => return b,
            "+" => (left.0 + right.0, left.1 + right.1),
            "-" => (left.0 - right.1, left.1 - right.0),
            "*" if is_small(left) && is_small(right) => (left.0 * right.0, left.1 * right.1),
            "div" if is_small(left) && right.0 > 0 => (left.0 / right.1, left.1 / right.0),
            "mod" if is_small(left) && left.0 == left.1 && right.0 == right.1 && right.0 > 0 => {
                (left.0 % right.0, left.0 % right.0)
            }
            "mod" if right.0 > 0 => (0, right.1 - 1),
            _ => ANY,
        };
        if range.0 == range.1 {
            self.int(range.0)
        } else {
            self.operator(name, &[a, b], Sort::Int, range)
        }
    }

    /// Whether `expr` is one of `false_ones`, or a conjunction that has one.
    pub fn is_refuted(&self, expr: Expr, false_ones: &[Expr]) -> bool {
        false_ones.contains(&expr)
            || matches!(self.node(expr), Node::Operator("and", parts) if parts.iter().any(|part| self.is_refuted(*part, false_ones)))
    }

    /// How many of `tests` hold.
    pub fn count(&mut self, tests: impl IntoIterator<Item = Expr>) -> Expr {
        let (zero, one) = (self.int(0), self.int(1));
        tests.into_iter().fold(zero, |sum, test| {
            let term = self.choose(test, one, zero);
            self.arithmetic("+", sum, term)
        })
    }

    /// How often each part of `root` occurs in its graph, in the order in which a walk meets them.
    fn uses(&self, root: Expr) -> IndexMap<Expr, u32, FxBuildHasher> {
        let (mut uses, mut pending) = (IndexMap::<Expr, u32, _>::default(), vec![root]);
        while let Some(expr) = pending.pop() {
            if let Node::Operator(_, args) | Node::Apply(_, args) = self.node(expr) {
                let count = uses.entry(expr).or_default();
                *count += 1;
                pending.extend(args.iter().filter(|_| *count == 1));
            }
        }
        uses
    }

    /// The unknowns and the relations that `roots` mention.
    pub(super) fn symbols(&self, mut roots: Vec<Expr>) -> FxHashSet<Symbol> {
        let (mut seen, mut found) = (FxHashSet::default(), FxHashSet::default());
        while let Some(expr) = roots.pop() {
            match self.node(expr) {
                _ if !seen.insert(expr) => {}
                Node::Apply(symbol, args) => {
                    found.insert(*symbol);
                    roots.extend(args);
                }
                Node::Operator(_, args) => roots.extend(args),
                _ => {}
            }
        }
        found
    }

    /// Declares the symbols of `root` that are not yet. Most unknowns are never asked about.
    pub(super) fn write_declarations(
        &self,
        root: Expr,
        declared: &mut Declared,
        text: &mut String,
    ) {
        for expr in self.uses(root).into_keys() {
            if let Node::Apply(symbol, _) = self.node(expr)
                && declared.insert(*symbol)
            {
                *text += &self.declarations[symbol.0 as usize];
            }
        }
    }

    /// With a `let` for each part that occurs twice, so that the text is no larger than the graph.
    /// Nothing constrains a symbol that is not `declared`, so any value can stand for it.
    pub(super) fn write(&self, root: Expr, declared: &Declared, text: &mut String) {
        let mut uses = self.uses(root);
        uses.retain(|expr, _| !matches!(self.node(*expr), Node::Apply(_, args) if args.is_empty()));
        uses.retain(|_, count| *count > 1);
        let mut shared: Vec<_> = uses.keys().copied().collect();
        shared.sort();
        for expr in &shared {
            let _ = write!(text, "(let ((s{} ", expr.0);
            self.write_node(*expr, &uses, declared, text);
            text.push_str(")) ");
        }
        self.write_node(root, &uses, declared, text);
        text.extend(shared.iter().map(|_| ')'));
    }

    fn write_node(
        &self,
        expr: Expr,
        shared: &IndexMap<Expr, u32, FxBuildHasher>,
        declared: &Declared,
        text: &mut String,
    ) {
        let (_, args) = match self.node(expr) {
            Node::Bool(value) => (write!(text, "{value}"), &[][..]),
            Node::Int(number) if *number < 0 => (write!(text, "(- {})", -number), &[][..]),
            Node::Int(number) => (write!(text, "{number}"), &[][..]),
            Node::Element(which) => (write!(text, "e{which}"), &[][..]),
            Node::Apply(symbol, _) if !declared.contains(symbol) => match self.sort(expr) {
                Sort::Bool => (write!(text, "false"), &[][..]),
                Sort::Int => (write!(text, "{}", self.interval(expr).0.max(0)), &[][..]),
                Sort::Element => (write!(text, "e0"), &[][..]),
            },
            Node::Apply(symbol, args) if args.is_empty() => {
                (write!(text, "x{}", symbol.0), &[][..])
            }
            Node::Apply(symbol, args) => (write!(text, "(x{}", symbol.0), &args[..]),
            Node::Operator(name, args) => (write!(text, "({name}"), &args[..]),
        };
        for arg in args {
            text.push(' ');
            match shared.contains_key(arg) {
                true => drop(write!(text, "s{}", arg.0)),
                false => self.write_node(*arg, shared, declared, text),
            }
        }
        text.extend((!args.is_empty()).then_some(')'));
    }
}
