//! Tells apart the uses of one type, such as ids and ballots that are both `nat`. Two terms are of one
//! class if the system ever compares them, or copies one into the other.

use super::effects::root;
use crate::lang::resolve::{
    Binary, Binder, Collection, FunctionId, Head, Op, Program, Term, Type, TypeId, Var,
};
use crate::model::system::TransitionSystem;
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
    pub program: &'a Program,
    uses: Usage,
}

#[derive(Clone, Default)]
struct Usage {
    table: InPlaceUnificationTable<Class>,
    parts: FxHashMap<Class, IndexMap<Arc<str>, Class>>,
    of_vars: FxHashMap<Var, Class>,
    /// A type that the state holds has one class. A type that only steps use, such as `Step`, has
    /// none.
    of_types: FxHashMap<TypeId, Class>,
    /// Actions share parameters, and each has its own uses for them.
    of_parameters: Vec<Vec<(Var, Class)>>,
    of_functions: FxHashMap<FunctionId, Class>,
    ordered: Vec<Class>,
    /// The places on a ring.
    cyclic: Vec<Class>,
    literals: Vec<(Class, Term)>,
    /// The sequences whose last item is read.
    read_at_end: Vec<Class>,
    /// The sequences whose first item is read.
    read_at_start: Vec<Class>,
    /// The sequences from which a step takes the first items.
    queues: Vec<Class>,
    /// The members of the sets whose size is asked.
    counted: Vec<Class>,
    constants: Option<Var>,
    is_learning: bool,
}

impl<'a> Classes<'a> {
    /// `formulas` are further ones about the present state, written out.
    pub fn of_system(system: &TransitionSystem<'a>, formulas: &[&Term]) -> Self {
        let (program, mut held) = (system.program, crate::model::system::Uses::default());
        let mut classes = Self {
            program,
            uses: Usage {
                is_learning: true,
                constants: Some(system.constants.clone()),
                ..Usage::default()
            },
        };
        [&system.constants, &system.state].iter().for_each(|var| held.add_type(program, &var.ty));
        for ty in &held.types {
            if let (Head::Named(id), []) = (&ty.head, &ty.args[..]) {
                let class = classes.uses.table.new_key(());
                classes.uses.of_types.insert(*id, class);
            }
        }
        classes.join_all(&[&system.state, &system.next_state].map(Var::term));
        for action in &system.actions {
            let parameters = Vec::from_iter(
                action.parameters.iter().map(|var| (var.clone(), classes.uses.table.new_key(()))),
            );
            classes.uses.of_vars.extend(parameters.clone());
            classes.uses.of_parameters.push(parameters);
            classes.of(&action.formula);
        }
        for part in formulas.iter().copied().chain([&system.initial]).flat_map(Term::conjuncts) {
            // That all hosts start like `v.hosts[0]` does not make that host special later.
            let part = program.rewrite(&part, &mut |part| {
                let is_first = part.op == Op::Index && part.args[1] == Term::int(0);
                (is_first
                    && system.initial.contains(part)
                    && !system.property.contains(part)
                    && part.mentions(&system.state))
                .then(|| program.index(&part.args[0], &Var::new("first", Type::INT).term()))
            });
            let known = classes.uses.literals.len();
            classes.of(&part);
            // The 2 in `size >= 2` says how large an instance is, and is no value for a candidate to speak of.
            if !part.mentions(&system.state) && part.op != Op::Binary(Binary::Eq) {
                let added = classes.uses.literals.split_off(known).into_iter();
                classes.uses.literals.extend(added.filter(|(_, literal)| {
                    literal.as_int().is_none_or(|number| *number < 2.into())
                }));
            }
        }
        classes.uses.is_learning = false;
        classes
    }

    /// Gives the parameters the classes that they have in this action.
    pub fn enter(&mut self, action: usize) {
        let parameters = self.uses.of_parameters[action].clone();
        self.uses.of_vars.extend(parameters);
    }

    /// The same classes, for a program that extends the present one.
    pub fn over(self, program: &Program) -> Classes<'_> {
        Classes { program, uses: self.uses }
    }

    /// From now on, each term that is asked about joins the classes that it compares.
    pub fn learning(mut self) -> Self {
        self.uses.is_learning = true;
        self
    }

    pub fn is_of(&mut self, term: &Term, class: Class) -> bool {
        let of_term = self.of(term);
        self.uses.table.unioned(of_term, class)
    }

    pub fn are_one(&mut self, a: Class, b: Class) -> bool {
        self.uses.table.unioned(a, b)
    }

    pub fn is_counted(&mut self, members: Class) -> bool {
        self.uses.counted.iter().any(|counted| self.uses.table.unioned(*counted, members))
    }

    pub fn is_read_at_start(&mut self, sequence: &Term) -> bool {
        let class = self.of(sequence);
        self.uses.read_at_start.iter().any(|read| self.uses.table.unioned(*read, class))
    }

    pub fn is_queue(&mut self, sequence: &Term) -> bool {
        let class = self.of(sequence);
        self.uses.queues.iter().any(|queue| self.uses.table.unioned(*queue, class))
    }

    pub fn assign(&mut self, var: &Var, class: Class) {
        self.uses.of_vars.insert(var.clone(), class);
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
        self.uses.ordered.iter().any(|ordered| self.uses.table.unioned(*ordered, class))
    }

    pub fn is_cyclic(&mut self, class: Class) -> bool {
        self.uses.cyclic.iter().any(|cyclic| self.uses.table.unioned(*cyclic, class))
    }

    pub fn is_read_at_end(&mut self, sequence: &Term) -> bool {
        let class = self.of(sequence);
        self.uses.read_at_end.iter().any(|read| self.uses.table.unioned(*read, class))
    }

    /// The numbers and texts that the system compares with this class, or puts into it.
    pub fn literals(&mut self, class: Class) -> IndexSet<Term> {
        let literals = self
            .uses
            .literals
            .iter()
            .filter(|(of_literal, _)| self.uses.table.unioned(*of_literal, class));
        literals.map(|(_, literal)| literal.clone()).collect()
    }

    fn part(&mut self, whole: Class, name: &str) -> Class {
        let parts = self.uses.parts.entry(self.uses.table.find(whole)).or_default();
        let part = *parts.entry(name.into()).or_insert_with(|| self.uses.table.new_key(()));
        self.uses.table.find(part)
    }

    fn join(&mut self, a: Class, b: Class) {
        let (a, b) = (self.uses.table.find(a), self.uses.table.find(b));
        if a == b {
            return;
        }
        let parts = [a, b].map(|class| self.uses.parts.remove(&class).unwrap_or_default());
        self.uses.table.union(a, b);
        for (name, part) in parts.into_iter().flatten() {
            // A new class here would never end for a type that holds itself.
            let known = self.uses.parts.entry(self.uses.table.find(a)).or_default();
            let counterpart = *known.entry(name).or_insert(part);
            self.join(counterpart, part);
        }
    }

    /// `term` is compared with, or put into, a place of this class.
    fn meet(&mut self, class: Class, term: &Term) {
        let of_term = self.of(term);
        if self.uses.is_learning {
            self.join(class, of_term);
            self.uses
                .literals
                .extend(matches!(term.op, Op::Literal(_)).then(|| (class, term.clone())));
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
            None => self.uses.table.new_key(()),
        };
        terms.for_each(|term| self.meet(class, term));
        class
    }

    pub fn of(&mut self, term: &Term) -> Class {
        let class = self.of_operator(term);
        let base = self.program.base(&term.ty);
        if self.uses.is_learning && self.program.is_integer(&base) && wraps_around(term) {
            self.uses.cyclic.push(class);
        }
        if let Head::Named(id) = base.head
            && base.args.is_empty()
        {
            let is_abstract = self.program.datatype(&Type::named(id, Vec::new())).is_none();
            let shared = self.uses.of_types.get(&id).copied().unwrap_or(class);
            self.uses.of_types.extend(is_abstract.then_some((id, shared)));
            self.join(shared, class);
        }
        self.uses.table.find(class)
    }

    fn of_operator(&mut self, term: &Term) -> Class {
        let (program, args) = (self.program, &term.args);
        let is_seq = |term: &Term| program.seq_element(&term.ty).is_some();
        let class = match &term.op {
            Op::Var(var) => {
                return *self
                    .uses
                    .of_vars
                    .entry(var.clone())
                    .or_insert_with(|| self.uses.table.new_key(()));
            }
            Op::Field(_)
            | Op::Index
            | Op::Size
            | Op::Update(_)
            | Op::Store
            | Op::Slice { .. }
            | Op::Cast
            | Op::Negate => self.of(&args[0]),
            // A sum of constants, such as the threshold `n + f`, gets a new class. It is not an
            // index, even if `n` is.
            Op::Binary(Binary::Add)
                if program.is_integer(&term.ty)
                    && args.iter().all(|arg| {
                        let arg = if arg.op == Op::Size { &arg.args[0] } else { arg };
                        root(arg).is_some() && root(arg) == self.uses.constants.as_ref()
                    }) =>
            {
                self.uses.table.new_key(())
            }
            Op::Binary(Binary::Add | Binary::Sub) if program.is_integer(&term.ty) => {
                let class = self.join_all(args.iter().filter(|arg| arg.as_int().is_none()));
                // A sum of constants, such as `2 * f + 1`, says nothing of the order of what it is compared with.
                let varies =
                    term.free_vars().iter().any(|var| Some(var) != self.uses.constants.as_ref());
                self.uses.ordered.extend((self.uses.is_learning && varies).then_some(class));
                return class;
            }
            Op::Binary(Binary::Add | Binary::Sub | Binary::Mul)
                if !program.is_integer(&term.ty) =>
            {
                let class = self.join_all(args);
                let keys = self.part(class, KEY);
                self.uses.ordered.extend((self.uses.is_learning && is_seq(term)).then_some(keys));
                return class;
            }
            Op::Binary(Binary::Mod) => {
                return self.join_all(args.iter().filter(|arg| arg.as_int().is_none()));
            }
            Op::Cases => {
                term.arms().for_each(|(test, _)| _ = self.of(test));
                return self.join_all(term.arms().map(|(_, value)| value));
            }
            _ => self.uses.table.new_key(()),
        };
        match &term.op {
            Op::Field(name) if program.collection_of(&args[0].ty).is_some() => {
                let (view, part) = (
                    self.uses.table.new_key(()),
                    self.part(class, if &**name == "Values" { ITEM } else { KEY }),
                );
                let members = self.part(view, KEY);
                if &**name != "Items" {
                    self.join(members, part);
                }
                return view;
            }
            Op::Field(name) => return self.part(class, name),
            Op::Size => {
                let keys = self.part(class, KEY);
                if self.uses.is_learning && !is_seq(&args[0]) && !self.is_counted(keys) {
                    self.uses.counted.push(keys);
                }
                return if is_seq(&args[0]) { keys } else { self.part(class, SIZE) };
            }
            Op::Index => {
                let is_last = args[1]
                    .as_binary(Binary::Sub)
                    .is_some_and(|(size, _)| *size == program.size(&args[0]));
                self.uses.read_at_end.extend((is_last && self.uses.is_learning).then_some(class));
                self.uses
                    .read_at_start
                    .extend((args[1] == Term::int(0) && self.uses.is_learning).then_some(class));
                self.meet_part(class, KEY, &args[1]);
                return self.part(class, ITEM);
            }
            Op::Store => [KEY, ITEM]
                .iter()
                .zip(&args[1..])
                .for_each(|(name, arg)| self.meet_part(class, name, arg)),
            Op::Slice { from, .. } => {
                self.uses.queues.extend((*from && self.uses.is_learning).then_some(class));
                let keys = self.part(class, KEY);
                self.uses.ordered.extend(self.uses.is_learning.then_some(keys));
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
            // `3 <= |c.hosts|` does not make 3 an index of the hosts.
            Op::Binary(Binary::Le | Binary::Lt)
                if args[0].as_int().is_some()
                    && args[1].op == Op::Size
                    && is_seq(&args[1].args[0]) =>
            {
                _ = self.of(&args[1])
            }
            // Nor does `c.quorum <= |c.hosts|` make `c.quorum` one.
            Op::Binary(Binary::Le)
                if args[1].op == Op::Size
                    && is_seq(&args[1].args[0])
                    && args[0].op != Op::Size
                    && root(&args[0])
                        .is_some_and(|var| Some(var) == self.uses.constants.as_ref()) =>
            {
                args.iter().for_each(|arg| _ = self.of(arg))
            }
            // `0 <= i` is only a range check. It does not show that the order of indices, or zero,
            // matters.
            Op::Binary(Binary::Le) if args[0] == Term::int(0) => _ = self.of(&args[1]),
            Op::Binary(Binary::Lt) if args[1].op == Op::Size && is_seq(&args[1].args[0]) => {
                self.join_all(args.iter().filter(|arg| arg.as_int().is_none()));
            }
            Op::Binary(operator @ (Binary::Eq | Binary::Lt | Binary::Le | Binary::Disjoint)) => {
                let compared = self.join_all(args);
                self.uses
                    .ordered
                    .extend((self.uses.is_learning && *operator != Binary::Eq).then_some(compared));
            }
            Op::Call(id) => {
                for (param, arg) in program[*id].params.iter().zip(args) {
                    let of_param = self.of(&param.term());
                    self.meet(of_param, arg);
                }
                if let Some(result) = self.uses.of_functions.get(id) {
                    return *result;
                }
                self.uses.of_functions.insert(*id, class);
                program[*id].body.iter().for_each(|body| self.meet(class, body));
            }
            _ => args.iter().for_each(|arg| _ = self.of(arg)),
        }
        class
    }
}

/// Whether `term` gives a neighbour on a ring, as `(i + 1) % n` and `if i == 0 then n - 1 else i - 1` do.
fn wraps_around(term: &Term) -> bool {
    let zero = Term::int(0);
    match (&term.op, &term.args[..]) {
        (Op::Binary(Binary::Mod), [_, divisor]) => divisor.as_int().is_none(),
        (Op::Cases, [test, then, _, otherwise]) => {
            let sides = if test.op == Op::Not { &test.args[0].args } else { &test.args };
            let is_item = |part: &Term| {
                part.op == Op::Index && part.args[1].any(|inner| inner.op == Op::Size)
            };
            let is_moved = |side: &Term| {
                let place = side.as_binary(Binary::Add).map_or(side, |(place, _)| place);
                place.as_int().is_none()
                    && place.ty.args.is_empty()
                    && !then.any(is_item)
                    && !otherwise.any(is_item)
                    && then.contains(place) != otherwise.contains(place)
            };
            sides.iter().any(is_moved)
                && sides.contains(&zero) != [then, otherwise].contains(&&zero)
        }
        _ => false,
    }
}
