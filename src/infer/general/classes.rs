//! Tells apart the uses of one type, such as ids and ballots that are both `nat`. Two terms are of one
//! class if the system ever compares them, or copies one into the other.

use crate::resolve::{
    Binary, Binder, Collection, FunctionId, Head, Op, Program, Term, TypeId, Var,
};
use ena::unify::{InPlaceUnificationTable, UnifyKey};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxHashMap;
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Class(u32);

impl UnifyKey for Class {
    type Value = ();

    fn index(&self) -> u32 {
        self.0
    }

    fn from_index(index: u32) -> Self {
        Self(index)
    }

    fn tag() -> &'static str {
        "Class"
    }
}

/// The parts of a collection. No field has these names.
const KEY: &str = "[key]";
const ITEM: &str = "[item]";
const SIZE: &str = "[size]";

#[derive(Clone)]
pub struct Classes<'a> {
    program: &'a Program,
    table: InPlaceUnificationTable<Class>,
    parts: FxHashMap<Class, IndexMap<Arc<str>, Class>>,
    of_vars: FxHashMap<Var, Class>,
    of_types: FxHashMap<TypeId, Class>,
    of_functions: FxHashMap<FunctionId, Class>,
    ordered: Vec<Class>,
    literals: Vec<(Class, Term)>,
    /// The sequences whose last item is read.
    read_at_end: Vec<Class>,
    is_learning: bool,
}

impl<'a> Classes<'a> {
    /// Each of `alike` is a pair of variables that have the same uses.
    pub fn new(program: &'a Program, formulas: &[&Term], alike: &[[&Var; 2]]) -> Self {
        let (table, parts, of_vars, of_types, of_functions, ordered, literals, read_at_end) =
            Default::default();
        let mut classes = Self {
            program,
            table,
            parts,
            of_vars,
            of_types,
            of_functions,
            ordered,
            literals,
            read_at_end,
            is_learning: true,
        };
        for pair in alike {
            classes.join_all(&pair.map(Var::term));
        }
        formulas.iter().for_each(|formula| _ = classes.of(formula));
        classes.is_learning = false;
        classes
    }

    pub fn assign(&mut self, var: &Var, class: Class) {
        self.of_vars.insert(var.clone(), class);
    }

    /// The class of a sequence's indices, a map's keys or a set's members.
    pub fn of_keys(&mut self, collection: &Term) -> Class {
        let whole = self.of(collection);
        self.part(whole, KEY)
    }

    /// The class of what is `in` a collection.
    pub fn of_members(&mut self, collection: &Term) -> Class {
        let (whole, is_seq) =
            (self.of(collection), self.program.seq_element(&collection.ty).is_some());
        self.part(whole, if is_seq { ITEM } else { KEY })
    }

    pub fn is_ordered(&mut self, class: Class) -> bool {
        self.ordered.iter().any(|own| self.table.unioned(*own, class))
    }

    pub fn is_read_at_end(&mut self, sequence: &Term) -> bool {
        let class = self.of(sequence);
        self.read_at_end.iter().any(|own| self.table.unioned(*own, class))
    }

    /// The numbers and texts that the system compares with this class, or puts into it.
    pub fn literals(&mut self, class: Class) -> IndexSet<Term> {
        let own = self.literals.iter().filter(|(own, _)| self.table.unioned(*own, class));
        own.map(|(_, literal)| literal.clone()).collect()
    }

    fn part(&mut self, whole: Class, name: &str) -> Class {
        let parts = self.parts.entry(self.table.find(whole)).or_default();
        let part = *parts.entry(name.into()).or_insert_with(|| self.table.new_key(()));
        self.table.find(part)
    }

    fn join(&mut self, a: Class, b: Class) {
        let (a, b) = (self.table.find(a), self.table.find(b));
        if a == b {
            return;
        }
        let parts = [a, b].map(|class| self.parts.remove(&class).unwrap_or_default());
        self.table.union(a, b);
        for (name, part) in parts.into_iter().flatten() {
            let own = self.part(a, &name);
            self.join(own, part);
        }
    }

    /// `term` is compared with, or put into, a place of this class.
    fn meet(&mut self, class: Class, term: &Term) {
        let own = self.of(term);
        if self.is_learning {
            self.join(class, own);
            self.literals.extend(matches!(term.op, Op::Literal(_)).then(|| (class, term.clone())));
        }
    }

    fn meet_part(&mut self, whole: Class, name: &str, term: &Term) {
        let part = self.part(whole, name);
        self.meet(part, term);
    }

    fn join_all<'t>(&mut self, terms: impl IntoIterator<Item = &'t Term>) -> Class {
        let mut terms = terms.into_iter().peekable();
        let is_literal = |term: &&Term| matches!(term.op, Op::Literal(_));
        let class = match terms.next_if(|first| !is_literal(first)) {
            Some(first) => self.of(first),
            None => self.table.new_key(()),
        };
        terms.for_each(|term| self.meet(class, term));
        class
    }

    pub fn of(&mut self, term: &Term) -> Class {
        let class = self.of_operator(term);
        let base = self.program.base(&term.ty);
        if let (Head::Named(id), []) = (base.head, &base.args[..]) {
            let shared = *self.of_types.entry(id).or_insert(class);
            self.join(shared, class);
        }
        self.table.find(class)
    }

    fn of_operator(&mut self, term: &Term) -> Class {
        let (program, args) = (self.program, &term.args);
        let is_seq = |term: &Term| program.seq_element(&term.ty).is_some();
        let class = match &term.op {
            Op::Var(var) => {
                return *self.of_vars.entry(var.clone()).or_insert_with(|| self.table.new_key(()));
            }
            Op::Field(_)
            | Op::Index
            | Op::Size
            | Op::Update(_)
            | Op::Store
            | Op::Slice { .. }
            | Op::Cast
            | Op::Negate => self.of(&args[0]),
            Op::Binary(Binary::Add | Binary::Sub) if program.is_integer(&term.ty) => {
                let class = self.join_all(args.iter().filter(|arg| arg.as_int().is_none()));
                self.ordered.extend(self.is_learning.then_some(class));
                return class;
            }
            Op::Binary(Binary::Add | Binary::Sub | Binary::Mul)
                if !program.is_integer(&term.ty) =>
            {
                return self.join_all(args);
            }
            Op::Binary(Binary::Mod) => {
                return self.join_all(args.iter().filter(|arg| arg.as_int().is_none()));
            }
            Op::Cases => {
                term.arms().for_each(|(test, _)| _ = self.of(test));
                return self.join_all(term.arms().map(|(_, value)| value));
            }
            _ => self.table.new_key(()),
        };
        match &term.op {
            Op::Field(name) if program.collection_of(&args[0].ty).is_some() => {
                let (view, part) = (
                    self.table.new_key(()),
                    self.part(class, if &**name == "Values" { ITEM } else { KEY }),
                );
                let members = self.part(view, KEY);
                if &**name != "Items" {
                    self.join(members, part);
                }
                return view;
            }
            Op::Field(name) => return self.part(class, name),
            Op::Size => return self.part(class, if is_seq(&args[0]) { KEY } else { SIZE }),
            Op::Index => {
                let is_last = args[1]
                    .as_binary(Binary::Sub)
                    .is_some_and(|(size, _)| *size == program.size(&args[0]));
                self.read_at_end.extend((is_last && self.is_learning).then_some(class));
                self.meet_part(class, KEY, &args[1]);
                return self.part(class, ITEM);
            }
            Op::Store => [KEY, ITEM]
                .iter()
                .zip(&args[1..])
                .for_each(|(name, arg)| self.meet_part(class, name, arg)),
            Op::Slice { .. } => {
                args[1..].iter().for_each(|bound| self.meet_part(class, KEY, bound))
            }
            Op::Update(names) => names
                .iter()
                .zip(&args[1..])
                .for_each(|(name, arg)| self.meet_part(class, name, arg)),
            Op::Construct(id, variant) => {
                let fields = &program[*id].constructors[*variant].fields;
                fields
                    .iter()
                    .zip(args)
                    .for_each(|(field, arg)| self.meet_part(class, &field.name, arg));
            }
            Op::Tuple => args
                .iter()
                .enumerate()
                .for_each(|(at, arg)| self.meet_part(class, &at.to_string(), arg)),
            Op::Display(kind) | Op::Bind(Binder::Comprehension(kind), _) => {
                let range = usize::from(matches!(term.op, Op::Bind(..)));
                args[..range].iter().for_each(|range| _ = self.of(range));
                let names: &[_] = match kind {
                    Collection::Seq => &[ITEM],
                    Collection::Map | Collection::IMap => &[KEY, ITEM],
                    _ => &[KEY],
                };
                names
                    .iter()
                    .cycle()
                    .zip(&args[range..])
                    .for_each(|(name, arg)| self.meet_part(class, name, arg));
            }
            Op::Binary(Binary::In) => {
                let members = self.of_members(&args[1]);
                self.meet(members, &args[0]);
            }
            Op::Binary(operator @ (Binary::Eq | Binary::Lt | Binary::Le | Binary::Disjoint)) => {
                let compared = self.join_all(args);
                self.ordered
                    .extend((self.is_learning && *operator != Binary::Eq).then_some(compared));
            }
            Op::Call(id) => {
                for (param, arg) in program[*id].params.iter().zip(args) {
                    let own = self.of(&param.term());
                    self.meet(own, arg);
                }
                if let Some(result) = self.of_functions.get(id) {
                    return *result;
                }
                self.of_functions.insert(*id, class);
                program[*id].body.iter().for_each(|body| self.meet(class, body));
            }
            _ => args.iter().for_each(|arg| _ = self.of(arg)),
        }
        class
    }
}
