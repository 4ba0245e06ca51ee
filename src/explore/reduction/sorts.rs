//! Which numbers are mere names. Two places have one *sort* if a value can flow between them or they
//! are compared for equality. If nothing else is done with the numbers of a sort, renaming them maps
//! each run to a run. Ip and Dill call such a sort a scalarset.

use crate::lang::resolve::{Binary, Binder, Collection, Head, Op, Program, Term, Type, Var};
use ena::unify::{InPlaceUnificationTable, UnifyKey};
use rustc_hash::FxHashMap as HashMap;
use std::cell::RefCell;
use std::sync::Arc;

pub type Sort = usize;

/// A sort as a key of the union-find.
#[derive(Clone, Copy, Debug, PartialEq)]
struct SortKey(u32);

impl UnifyKey for SortKey {
    type Value = ();

    fn index(&self) -> u32 {
        self.0
    }

    fn from_index(index: u32) -> Self {
        Self(index)
    }

    fn tag() -> &'static str {
        "Sort"
    }

    /// The oldest sort of a class is its root, which is where [`Sorts::unify`] keeps the parts.
    fn order_roots(a: Self, _: &(), b: Self, _: &()) -> Option<(Self, Self)> {
        Some(if a.0 < b.0 { (a, b) } else { (b, a) })
    }
}

/// The members of a set, the keys of a map, or the indices of a sequence.
pub const KEY: &str = "#key";
/// The items of a sequence, or the values of a map.
pub const ITEM: &str = "#item";

/// A term over the constants that a renaming must respect. With `id < c.limit`, names below
/// `c.limit` must stay below it.
pub struct Landmark {
    pub sort: Sort,
    pub term: Term,
    /// No name may move from below the term's value plus one of these to above it.
    pub offsets: &'static [i64],
}

const BELOW: &[i64] = &[0];
const UP_TO: &[i64] = &[1];
const EXACTLY: &[i64] = &[0, 1];

pub struct Sorts<'a> {
    pub program: &'a Program,
    /// The variables whose values never change.
    constants: Vec<Var>,
    /// In a cell, since looking up a root also shortens the path to it.
    classes: RefCell<InPlaceUnificationTable<SortKey>>,
    parts: Vec<Vec<(Arc<str>, Sort)>>,
    of_var: HashMap<Var, Sort>,
    /// The sorts whose numbers are more than names, such as the operands of `+`. The same then
    /// holds of their parts.
    computed: Vec<Sort>,
    pub landmarks: Vec<Landmark>,
    /// The types whose constraints are being read, each with its sort.
    enclosing: Vec<(Type, Sort)>,
}

impl<'a> Sorts<'a> {
    pub fn new(program: &'a Program, constants: Vec<Var>) -> Self {
        Self {
            program,
            constants,
            classes: RefCell::default(),
            parts: Vec::new(),
            of_var: HashMap::default(),
            computed: Vec::new(),
            landmarks: Vec::new(),
            enclosing: Vec::new(),
        }
    }

    pub fn root(&self, sort: Sort) -> Sort {
        // This is `find`, inlined: renaming a state looks up a root for each of its parts.
        let (root, ()) = self.classes.borrow_mut().inlined_probe_key_value(SortKey(sort as u32));
        root.0 as Sort
    }

    pub fn known_part(&self, sort: Sort, name: &str) -> Option<Sort> {
        let parts = &self.parts[self.root(sort)];
        parts.iter().find(|(part_name, _)| **part_name == *name).map(|(_, part)| self.root(*part))
    }

    /// For each root, whether its numbers are more than names.
    pub fn are_computed(&self) -> Vec<bool> {
        let (mut found, mut pending) = (vec![false; self.parts.len()], self.computed.clone());
        while let Some(sort) = pending.pop().map(|sort| self.root(sort)) {
            if !std::mem::replace(&mut found[sort], true) {
                pending.extend(self.parts[sort].iter().map(|(_, part)| *part));
            }
        }
        found
    }

    fn fresh(&mut self) -> Sort {
        self.parts.push(Vec::new());
        self.classes.get_mut().new_key(()).0 as Sort
    }

    pub fn part(&mut self, sort: Sort, name: &str) -> Sort {
        self.known_part(sort, name).unwrap_or_else(|| {
            let (part, root) = (self.fresh(), self.root(sort));
            self.parts[root].push((name.into(), part));
            part
        })
    }

    pub fn unify(&mut self, a: Sort, b: Sort) -> Sort {
        let (a, b) = (self.root(a), self.root(b));
        let (kept, merged) = (a.min(b), a.max(b));
        if kept != merged {
            self.classes.get_mut().union(SortKey(kept as u32), SortKey(merged as u32));
            for (name, part) in std::mem::take(&mut self.parts[merged]) {
                self.set_part(kept, &name, part);
            }
        }
        kept
    }

    fn set_part(&mut self, sort: Sort, name: &str, value: Sort) {
        let part = self.part(sort, name);
        self.unify(part, value);
    }

    fn with_parts<'n>(&mut self, parts: impl IntoIterator<Item = (&'n str, Sort)>) -> Sort {
        let whole = self.fresh();
        parts.into_iter().for_each(|(name, part)| self.set_part(whole, name, part));
        whole
    }

    fn compute_with(&mut self, operands: &[Sort]) -> Sort {
        let result = self.fresh();
        self.computed.extend(operands.iter().chain([&result]));
        result
    }

    fn compute_with_keys(&mut self, collection: Sort) -> Sort {
        let keys = self.part(collection, KEY);
        self.computed.push(keys);
        collection
    }

    /// The sort of a variable whose values are checked when they are renamed, as those of a state are.
    pub fn declare(&mut self, var: &Var) -> Sort {
        self.variable(var, false)
    }

    fn variable(&mut self, var: &Var, is_chosen: bool) -> Sort {
        if let Some(known) = self.of_var.get(var) {
            return *known;
        }
        let sort = self.fresh();
        self.of_var.insert(var.clone(), sort);
        self.constrain(sort, &var.ty, is_chosen);
        sort
    }

    /// Reads the constraints of subset types. A sequence that `is_chosen` may have any length, so
    /// its indices cannot be renamed.
    fn constrain(&mut self, sort: Sort, ty: &Type, is_chosen: bool) {
        const DEEPEST: usize = 24;
        let program = self.program;
        if let Some((_, outer)) = self.enclosing.iter().find(|(outer_ty, _)| outer_ty == ty) {
            self.unify(sort, *outer);
            return;
        } else if self.enclosing.len() > DEEPEST {
            return self.computed.push(sort);
        }
        self.enclosing.push((ty.clone(), sort));
        let mut parts = Vec::<(Arc<str>, Type)>::new();
        match &ty.head {
            Head::Named(id) if program[*id].is_alias() => {
                self.constrain(sort, &program.one_base(ty), is_chosen);
                if let Some((var, test)) = &program[*id].constraint {
                    let outer = self.of_var.insert(var.clone(), sort);
                    self.of(&program.unfold(test).unwrap_or(test.clone()));
                    self.of_var.extend(outer.map(|outer| (var.clone(), outer)));
                }
            }
            Head::Named(id) => {
                let fields =
                    (0..program[*id].constructors.len()).flat_map(|at| program.fields(ty, at));
                parts.extend(fields.map(|field| (field.name, field.ty)));
            }
            Head::Tuple => {
                parts.extend(
                    ty.args
                        .iter()
                        .enumerate()
                        .map(|(at, arg)| (at.to_string().into(), arg.clone())),
                );
            }
            Head::Collection(Collection::Seq) => {
                parts.push((ITEM.into(), ty.arg(0)));
                if is_chosen {
                    self.compute_with_keys(sort);
                }
            }
            Head::Collection(_) => {
                parts.extend([KEY, ITEM].map(Arc::from).into_iter().zip(ty.args.clone()))
            }
            _ => {}
        }
        for (name, ty) in parts {
            let part = self.part(sort, &name);
            self.constrain(part, &ty, is_chosen);
        }
        self.enclosing.pop();
    }

    fn is_fixed(&self, term: &Term) -> bool {
        term.free_vars().iter().all(|var| self.constants.contains(var))
    }

    fn mark(&mut self, sort: Sort, term: &Term, offsets: &'static [i64]) {
        self.landmarks.push(Landmark { sort, term: term.clone(), offsets });
    }

    /// The sort of an integer term. Its value can be a name only if it is the same in every state.
    fn number(&mut self, term: &Term) -> Sort {
        let sort = self.fresh();
        match self.is_fixed(term) {
            true => self.mark(sort, term, EXACTLY),
            false => self.computed.push(sort),
        }
        sort
    }

    /// The sort of the indices of `s`, if `term` is `|s|`.
    fn indices_below(&mut self, term: &Term) -> Option<Sort> {
        let items = term.args.first().filter(|_| term.op == Op::Size)?;
        self.program.seq_element(&items.ty)?;
        let sort = self.of(items);
        Some(self.part(sort, KEY))
    }

    /// Notes that numbers of `sort` are compared with `limit`, or that they range below it.
    fn limit(&mut self, sort: Sort, limit: &Term, offsets: &'static [i64]) {
        if let Some(indices) = self.indices_below(limit).filter(|_| offsets == BELOW) {
            if self.is_fixed(limit) {
                self.mark(sort, limit, offsets);
            } else if !self.computed.contains(&sort) {
                self.unify(sort, indices);
            }
            return;
        }
        let limit_sort = self.of(limit);
        self.computed.push(limit_sort);
        match self.is_fixed(limit) {
            true => self.mark(sort, limit, offsets),
            false => self.computed.push(sort),
        }
    }

    /// Reads a term whose calls are written out.
    pub fn of(&mut self, term: &Term) -> Sort {
        let (program, args) = (self.program, &term.args);
        let is_seq = |term: &Term| program.seq_element(&term.ty).is_some();
        match &term.op {
            Op::Var(var) => return self.variable(var, true),
            Op::Binary(order @ (Binary::Lt | Binary::Le)) if program.is_integer(&args[0].ty) => {
                let is_lower = self.is_fixed(&args[0]);
                let (compared, limit) =
                    if is_lower { (&args[1], &args[0]) } else { (&args[0], &args[1]) };
                let sort = self.of(compared);
                self.limit(
                    sort,
                    limit,
                    if is_lower == (*order == Binary::Le) { BELOW } else { UP_TO },
                );
                return self.fresh();
            }
            Op::SeqOf if matches!(args[1].op, Op::Bind(Binder::Lambda, _)) => {
                let Op::Bind(_, vars) = &args[1].op else { unreachable!() };
                let index = self.variable(&vars[0], true);
                self.limit(index, &args[0], BELOW);
                self.of(&args[1].args[0]);
                let item = self.of(&args[1].args[1]);
                return self.with_parts([(KEY, index), (ITEM, item)]);
            }
            Op::Bind(binder, vars) => {
                for var in vars.iter() {
                    let sort = self.variable(var, true);
                    // Whoever is handed a lambda may call it on anything.
                    self.computed.extend((*binder == Binder::Lambda).then_some(sort));
                }
            }
            _ => {}
        }
        let sorts = Vec::from_iter(args.iter().map(|arg| self.of(arg)));
        match &term.op {
            Op::Literal(_) if program.is_integer(&term.ty) => self.number(term),
            Op::Literal(_) => self.compute_with(&[]),
            Op::Not | Op::And | Op::Or | Op::Is(..) | Op::Binary(Binary::Implies) => self.fresh(),
            Op::Bind(Binder::Forall | Binder::Exists, _) => self.fresh(),
            Op::Bind(Binder::SuchThat, _) => sorts[1],
            Op::Bind(Binder::Comprehension(_), _) => {
                self.with_parts([KEY, ITEM].into_iter().zip(sorts[1..].iter().copied()))
            }
            Op::Construct(id, variant) => {
                let fields = program[*id].constructors[*variant].fields.iter();
                self.with_parts(fields.map(|field| &*field.name).zip(sorts))
            }
            Op::Tuple => {
                let names = Vec::from_iter((0..sorts.len()).map(|at| at.to_string()));
                self.with_parts(names.iter().map(String::as_str).zip(sorts))
            }
            Op::Field(name) if program.collection_of(&args[0].ty).is_some() => {
                let [key, item] = [KEY, ITEM].map(|name| self.part(sorts[0], name));
                let member = match &**name {
                    "Keys" => key,
                    "Values" => item,
                    _ => self.with_parts([("0", key), ("1", item)]),
                };
                self.with_parts([(KEY, member)])
            }
            Op::Field(name) => self.part(sorts[0], name),
            Op::Update(names) => {
                names
                    .iter()
                    .zip(&sorts[1..])
                    .for_each(|(name, value)| self.set_part(sorts[0], name, *value));
                sorts[0]
            }
            Op::Cases => {
                sorts[1..].iter().step_by(2).fold(sorts[1], |all, arm| self.unify(all, *arm))
            }
            Op::Size => self.number(term),
            Op::ToMultiset => {
                let member = self.part(sorts[0], if is_seq(&args[0]) { ITEM } else { KEY });
                self.with_parts([(KEY, member)])
            }
            Op::Display(Collection::Seq) => {
                let whole = self.with_parts(sorts.iter().map(|item| (ITEM, *item)));
                if args.is_empty() { whole } else { self.compute_with_keys(whole) }
            }
            Op::Display(kind) => {
                let names = &[KEY, ITEM][..1 + usize::from(kind.is_map())];
                self.with_parts(names.iter().copied().cycle().zip(sorts))
            }
            Op::Index | Op::Store => {
                self.set_part(sorts[0], KEY, sorts[1]);
                let item = self.part(sorts[0], ITEM);
                if program.collection_of(&args[0].ty) == Some(Collection::Multiset) {
                    self.computed.push(item);
                }
                let stored = sorts.get(2).map(|value| self.unify(item, *value));
                if stored.is_some() { sorts[0] } else { item }
            }
            Op::Slice { .. } => {
                self.compute_with(&sorts[1..]);
                self.compute_with_keys(sorts[0])
            }
            Op::Cast if program.is_integer(&term.ty) && program.is_integer(&args[0].ty) => {
                self.constrain(sorts[0], &term.ty, false);
                sorts[0]
            }
            Op::Binary(operator) => self.binary(term, *operator, [sorts[0], sorts[1]]),
            Op::Call(_) | Op::Negate if program.is_integer(&term.ty) => {
                self.compute_with(&sorts);
                self.number(term)
            }
            _ => self.compute_with(&sorts),
        }
    }

    fn binary(&mut self, term: &Term, operator: Binary, [left, right]: [Sort; 2]) -> Sort {
        let (program, args) = (self.program, &term.args);
        let kinds = [0, 1].map(|at| program.collection_of(&args[at].ty));
        match (operator, kinds) {
            (Binary::Eq, _) => {
                // A sequence whose length is given must keep it when its indices are renamed.
                for (size, other) in term.equation_sides() {
                    if let Some(indices) = self.indices_below(size).filter(|_| !self.is_fixed(size))
                    {
                        self.limit(indices, other, BELOW);
                    }
                }
                self.unify(left, right);
            }
            (Binary::In, [_, kind]) => {
                self.set_part(right, if kind == Some(Collection::Seq) { ITEM } else { KEY }, left)
            }
            (_, [Some(kind), _]) => {
                let both = self.unify(left, right);
                return if kind == Collection::Seq { self.compute_with_keys(both) } else { both };
            }
            _ if program.is_integer(&term.ty) => {
                self.compute_with(&[left, right]);
                return self.number(term);
            }
            _ => return self.compute_with(&[left, right]),
        }
        self.fresh()
    }
}
