//! Works out which values flow into which. A term number and a host's id are both `nat`, but no
//! step compares them, so no invariant needs to either.

use crate::lang::resolve::{Binary, Binder, Collection, FunctionId, Op, Program, Term, Var};
use crate::model::system::Distributed;
use ena::unify::{InPlaceUnificationTable, NoError, UnifyKey, UnifyValue};
use indexmap::IndexMap;
use rustc_hash::FxHashMap as HashMap;
use std::cell::RefCell;
use std::sync::Arc;

/// The members of a set, the keys of a map, and the indices and length of a sequence.
pub const KEY: &str = "[key]";
/// The values of a map, and the items of a sequence.
const ITEM: &str = "[item]";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Sort(usize);

impl UnifyKey for Sort {
    type Value = Oldest;

    fn index(&self) -> u32 {
        self.0 as u32
    }

    fn from_index(index: u32) -> Self {
        Self(index as usize)
    }

    fn tag() -> &'static str {
        "Sort"
    }
}

/// The oldest member stands for a class, so that merging never reorders what is known of it.
#[derive(Clone, Debug)]
pub struct Oldest(Sort);

impl UnifyValue for Oldest {
    type Error = NoError;

    fn unify_values(a: &Self, b: &Self) -> Result<Self, NoError> {
        Ok(Self(Sort(a.0.0.min(b.0.0))))
    }
}

#[derive(Default)]
struct Class {
    parts: IndexMap<Arc<str>, Sort>,
    literals: Vec<Term>,
    is_ordered: bool,
}

pub struct Sorts<'a> {
    program: &'a Program,
    /// A lookup compresses paths, so it needs to write.
    merged: RefCell<InPlaceUnificationTable<Sort>>,
    classes: Vec<Class>,
    vars: HashMap<Var, Sort>,
    results: HashMap<FunctionId, Sort>,
    pub message: Sort,
    /// For each group, this is the sort of its indices.
    pub indices: Vec<Sort>,
}

impl<'a> Sorts<'a> {
    pub fn new(system: &Distributed<'a>) -> Self {
        let (program, names, wire) = (system.program, &system.names, &system.protocol.wire);
        let (merged, classes, vars, results) = Default::default();
        let mut sorts =
            Self { program, merged, classes, vars, results, message: Sort(0), indices: Vec::new() };
        sorts.message = sorts.fresh();
        let (c, h, any) = (names.c.term(), names.h.term(), Var::new("any", wire.message.clone()));
        sorts.declare(&any, sorts.message);
        let history = program.field(&names.v.term(), "history");
        sorts.of(&program.equal(&program.index(&history, &Term::int(0)), &h));
        sorts.of(&program.relate(&any.term(), Binary::In, &names.sent.term()));
        for (index, group) in system.protocol.groups.iter().enumerate() {
            let (host, at) = (&group.host, Var::new("at", crate::lang::resolve::Type::NAT).term());
            let own =
                |record: &Term, field: &str| program.index(&program.field(record, field), &at);
            let states = [&host.before, &host.after].map(|var| (var, own(&h, &group.field)));
            let constants = host.constants.iter().map(|var| (var, own(&c, &group.constants_field)));
            for (var, operand) in states.into_iter().chain(constants) {
                sorts.of(&program.equal(&var.term(), &operand));
            }
            sorts.of(&program.equal(&at, &system.count(index)));
            sorts.of(&program.equal(&wire.received(program, &host.ops.term()), &any.term()));
            sorts.of(&wire.sends(program, &host.ops.term(), &any.term()));
            let index = sorts.of(&at);
            sorts.indices.push(index);
        }
        sorts.of(&system.start);
        sorts.of(&system.checked);
        for action in &system.steps {
            sorts.of(&action.formula);
            sorts.note_orders(&action.formula, system.group(action).host.constants.as_ref());
            for counter in &action.counters {
                let sort = sorts.of(counter);
                sorts.classes[sort.0].is_ordered = true;
            }
        }
        sorts
    }

    /// A comparison with a constant limit, such as the size of a group, does not make ids ordered.
    fn note_orders(&mut self, formula: &Term, constants: Option<&Var>) {
        formula.visit(|term| {
            if let Op::Binary(Binary::Lt | Binary::Le) = term.op
                && term.args[0].as_int().is_none()
                && term.args[1].free_vars().iter().any(|var| Some(var) != constants)
            {
                let sort = self.of(&term.args[1]);
                self.classes[sort.0].is_ordered = true;
            }
        });
    }

    pub fn find(&self, sort: Sort) -> Sort {
        self.merged.borrow_mut().probe_value(sort).0
    }

    pub fn is_ordered(&self, sort: Sort) -> bool {
        self.classes[self.find(sort).0].is_ordered
    }

    /// The numbers that the protocol spells out for this sort.
    pub fn literals(&self, sort: Sort) -> &[Term] {
        &self.classes[self.find(sort).0].literals
    }

    pub fn declare(&mut self, var: &Var, sort: Sort) {
        self.vars.insert(var.clone(), sort);
    }

    fn fresh(&mut self) -> Sort {
        self.classes.push(Class::default());
        self.merged.get_mut().new_key(Oldest(Sort(self.classes.len() - 1)))
    }

    pub fn part(&mut self, whole: Sort, name: &str) -> Sort {
        let whole = self.find(whole);
        let part = self.classes[whole.0].parts.get(name).copied().unwrap_or_else(|| self.fresh());
        self.classes[whole.0].parts.insert(name.into(), part);
        self.find(part)
    }

    /// Gives the sort of what is `in` a collection.
    pub fn member(&mut self, collection: &Term) -> Sort {
        let (whole, is_seq) =
            (self.of(collection), self.program.seq_element(&collection.ty).is_some());
        self.part(whole, if is_seq { ITEM } else { KEY })
    }

    fn merge(&mut self, a: Sort, b: Sort) -> Sort {
        let (a, b) = (self.find(a), self.find(b));
        let (kept, gone) = (Sort(a.0.min(b.0)), Sort(a.0.max(b.0)));
        if kept != gone {
            self.merged.get_mut().union(kept, gone);
            let old = std::mem::take(&mut self.classes[gone.0]);
            let class = &mut self.classes[kept.0];
            class.is_ordered |= old.is_ordered;
            let new: Vec<_> = old
                .literals
                .into_iter()
                .filter(|literal| !class.literals.contains(literal))
                .collect();
            class.literals.extend(new);
            for (name, part) in old.parts {
                let own = self.part(kept, &name);
                self.merge(own, part);
            }
        }
        self.find(kept)
    }

    fn flows(&mut self, term: &Term, whole: Sort, name: &str) {
        let (value, part) = (self.of(term), self.part(whole, name));
        self.merge(value, part);
    }

    /// Gives the sort of `term`, and merges the sorts that `term` relates.
    pub fn of(&mut self, term: &Term) -> Sort {
        let (program, args) = (self.program, &term.args);
        let own = match &term.op {
            Op::Var(var) => match self.vars.get(var) {
                Some(known) => *known,
                None => {
                    let sort = self.fresh();
                    self.declare(var, sort);
                    sort
                }
            },
            Op::Field(name) => {
                let whole = self.of(&args[0]);
                match &**name {
                    "Keys" if program.collection_of(&args[0].ty).is_some() => whole,
                    _ => self.part(whole, name),
                }
            }
            Op::Index | Op::Store => {
                let whole = self.of(&args[0]);
                self.flows(&args[1], whole, KEY);
                args.iter().skip(2).for_each(|item| self.flows(item, whole, ITEM));
                if term.op == Op::Store { whole } else { self.part(whole, ITEM) }
            }
            Op::Size if program.seq_element(&args[0].ty).is_some() => {
                let whole = self.of(&args[0]);
                self.part(whole, KEY)
            }
            Op::Update(names) => {
                let whole = self.of(&args[0]);
                names
                    .iter()
                    .zip(&args[1..])
                    .for_each(|(name, value)| self.flows(value, whole, name));
                whole
            }
            Op::Cast | Op::Slice { .. } => self.of(&args[0]),
            Op::Binary(operator) => self.of_binary(*operator, &args[0], &args[1]),
            Op::Call(id) => self.of_call(*id, args),
            _ => self.of_built(term),
        };
        self.find(own)
    }

    fn of_built(&mut self, term: &Term) -> Sort {
        let (own, args) = (self.fresh(), &term.args);
        let label = |at: usize| match &term.op {
            Op::Construct(id, variant) => {
                Some(self.program[*id].constructors[*variant].fields[at].name.clone())
            }
            Op::Tuple => Some(at.to_string().into()),
            Op::Display(Collection::Seq) => Some(ITEM.into()),
            Op::Display(kind) => Some(if kind.is_map() && at % 2 == 1 { ITEM } else { KEY }.into()),
            Op::Bind(Binder::Comprehension(_), _) => {
                [None, Some(KEY), Some(ITEM)][at].map(Arc::from)
            }
            _ => None,
        };
        for (at, name) in (0..args.len()).map(label).collect::<Vec<_>>().into_iter().enumerate() {
            match (name, &term.op) {
                (Some(name), _) => self.flows(&args[at], own, &name),
                (_, Op::SeqOf) if at == 1 && args[1].args.len() == 2 => {
                    self.flows(&args[1].args[1], own, ITEM)
                }
                (_, Op::Cases) if at % 2 == 1 => {
                    let value = self.of(&args[at]);
                    self.merge(own, value);
                }
                _ => drop(self.of(&args[at])),
            }
        }
        if term.as_int().is_some() || term.op == Op::Negate && args[0].as_int().is_some() {
            self.classes[own.0].literals.push(term.clone());
        }
        own
    }

    fn of_binary(&mut self, operator: Binary, left: &Term, right: &Term) -> Sort {
        let is_size = |term: &Term| term.op == Op::Size;
        let keeps_literals = operator == Binary::Eq && !is_size(left) && !is_size(right);
        let mut side = |term: &Term| match term.as_int() {
            Some(_) if !keeps_literals => self.fresh(),
            _ => self.of(term),
        };
        let (a, b) = (side(left), side(right));
        match operator {
            Binary::In => {
                let member = self.member(right);
                self.merge(a, member);
            }
            Binary::Mul | Binary::Div if self.program.is_integer(&left.ty) => {}
            Binary::Implies => {}
            Binary::Add | Binary::Sub | Binary::Mul | Binary::Mod => {
                // Ids with neighbours, as in a ring, have an order. The `2 * f + 1` of a size gives none.
                let sort = self.merge(a, b);
                self.classes[sort.0].is_ordered |=
                    right.as_int().is_some() && !matches!(left.op, Op::Binary(_));
                return sort;
            }
            _ => drop(self.merge(a, b)),
        }
        self.fresh()
    }

    fn of_call(&mut self, id: FunctionId, args: &[Term]) -> Sort {
        let function = &self.program[id];
        for (param, arg) in function.params.iter().zip(args) {
            let (param, arg) = (self.of(&param.term()), self.of(arg));
            self.merge(param, arg);
        }
        if let Some(known) = self.results.get(&id) {
            return *known;
        }
        let result = self.fresh();
        self.results.insert(id, result);
        let body = function.body.as_ref().map_or(result, |body| self.of(body));
        self.merge(result, body)
    }
}
