//! Values of a type: all of them where they are few, and otherwise one that is unknown.

use super::encoder::{Bindings, Encoder, Encoding, Polarity, Unsupported};
use super::exprs::{Expr, Sort, UNBOUNDED};
use super::unbounded::Application;
use super::values::{Entry, Symbolic, Table};
use crate::lang::resolve::{Collection, Head, Type, TypeId, Var};
use crate::lang::source::Span;
use crate::solve::smt::tuning::{DEEPEST_VALUE, GROWTH, LARGE_MEMBERS, LARGEST_TABLE};
use itertools::Itertools;

/// Each value, with the test that the instance has it.
pub type Universe = Vec<(Expr, Symbolic)>;

#[derive(Clone, Copy, Default)]
struct Room<'r> {
    /// How much more than the instance's size a collection can hold.
    growth: usize,
    is_nested: bool,
    depth: usize,
    span: Span,
    /// The call whose result this value is. `None` for a plain unknown.
    application: Option<&'r Application>,
}

impl Encoder<'_> {
    pub fn unknown(&mut self, var: &Var) -> Encoding<Symbolic> {
        self.unknown_of(&var.ty, var.span)
    }

    pub(super) fn unknown_of(&mut self, ty: &Type, span: Span) -> Encoding<Symbolic> {
        self.fresh(ty, Room { span, ..Room::default() })
    }

    pub(super) fn result_of(&mut self, application: &Application, ty: &Type) -> Encoding<Symbolic> {
        self.fresh(ty, Room { application: Some(application), ..Room::default() })
    }

    fn scalar(&mut self, sort: Sort, room: Room) -> Expr {
        match room.application {
            Some(application) => self.next_scalar(application, sort),
            None => self.exprs.unknown(sort),
        }
    }

    /// A value after a step, with room for what the step adds.
    pub(super) fn grown(&mut self, var: &Var) -> Encoding<Symbolic> {
        self.fresh(&var.ty, Room { growth: GROWTH, span: var.span, ..Room::default() })
    }

    fn fresh(&mut self, ty: &Type, room: Room) -> Encoding<Symbolic> {
        let (base, span) = (self.program.base(ty), room.span);
        if self.exprs.len() > self.most_expressions {
            return Err(Unsupported(span, "even a small value of its type has too many parts"));
        }
        let value = match &base.head {
            Head::Bool => Symbolic::Scalar(self.scalar(Sort::Bool, room)),
            Head::Nat if room.application.is_none() => {
                Symbolic::Scalar(self.exprs.unknown_within((0, UNBOUNDED)))
            }
            Head::Int | Head::Nat => Symbolic::Scalar(self.scalar(Sort::Int, room)),
            Head::Builtin(name) if &**name == "char" => Symbolic::Scalar(match room.application {
                None => self.exprs.unknown_within((0, 0xD7FF)),
                Some(_) => self.scalar(Sort::Int, room),
            }),
            Head::Named(id) if self.is_unbounded() && self.program.datatype(&base).is_none() => {
                let value = self.scalar(Sort::Element, room);
                self.note_element(*id, value);
                Symbolic::Scalar(value)
            }
            Head::Collection(_) if self.is_unbounded() => {
                let handle = self.scalar(Sort::Element, room);
                self.opaque(ty, handle)
            }
            Head::Named(id) if self.program.datatype(&base).is_none() => {
                let (value, elements) =
                    (Symbolic::Scalar(self.exprs.unknown(Sort::Element)), self.elements(*id));
                let entries =
                    elements.into_iter().map(|(present, key)| Entry::member(present, key));
                let is_one = self.contains(&Symbolic::table(entries.collect(), false), &value);
                self.typing.push(is_one);
                value
            }
            Head::Named(_) | Head::Tuple => self.fresh_data(&base, room)?,
            Head::Collection(kind) => self.fresh_collection(*kind, &base, room)?,
            _ => return Err(Unsupported(span, "it holds a function, a real or a bit-vector")),
        };
        let fits = self.fits(&value, ty)?;
        self.typing.push(fits);
        Ok(value)
    }

    /// The types of the fields of each constructor, or of a tuple.
    pub(super) fn variants(&self, ty: &Type) -> Vec<Vec<Type>> {
        let program = self.program;
        let Some(id) = program.datatype(ty) else { return vec![program.base(ty).args] };
        let fields =
            |variant| program.fields(ty, variant).into_iter().map(|field| field.ty).collect();
        (0..program[id].constructors.len()).map(fields).collect()
    }

    fn fresh_data(&mut self, ty: &Type, room: Room) -> Encoding<Symbolic> {
        let (mut variants, mut is_later) = (Vec::new(), Expr::TRUE);
        let all = self.variants(ty);
        for (at, fields) in all.iter().enumerate() {
            let is_last = at + 1 == all.len();
            let is_taken = if is_last { Expr::TRUE } else { self.scalar(Sort::Bool, room) };
            let (is_it, is_passed) =
                (self.exprs.and([is_later, is_taken]), self.exprs.not(is_taken));
            is_later = self.exprs.and([is_later, is_passed]);
            let is_recursive = fields.iter().any(|field| field.any(&|inner| inner.head == ty.head));
            let depth = room.depth
                + if is_recursive { DEEPEST_VALUE / (self.size + room.growth) } else { 1 };
            if depth > DEEPEST_VALUE && !fields.is_empty() {
                self.typing.extend((all.len() > 1).then(|| self.exprs.not(is_it)));
                variants.push((is_it, Vec::new()));
                continue;
            }
            let fields = fields.iter().map(|field| self.fresh(field, Room { depth, ..room }));
            variants.push((is_it, fields.collect::<Encoding<_>>()?));
        }
        Ok(Symbolic::Data(variants.into()))
    }

    fn fresh_collection(&mut self, kind: Collection, ty: &Type, room: Room) -> Encoding<Symbolic> {
        let (key, inner) = (ty.arg(0), Room { is_nested: true, ..room });
        let mut capacity = room.growth
            + match room.is_nested {
                true if kind == Collection::Seq => self.inner_size,
                true if kind.is_map() => self.size.min(self.inner_size + 1),
                _ => self.size,
            };
        if kind == Collection::Seq {
            let items = (0..capacity).map(|_| self.fresh(&key, inner)).collect::<Encoding<_>>()?;
            return Ok(Symbolic::seq(self.exprs.unknown_within((0, capacity as i128)), items));
        }
        let is_infinite = matches!(kind, Collection::ISet | Collection::IMap);
        let keys = self.universe(&key, is_infinite).filter(|_| kind != Collection::Multiset);
        let mut table = Table { is_multiset: kind == Collection::Multiset, ..Table::default() };
        if let Some(keys) = keys {
            let sorts = keys.first().and_then(|(_, key)| key.scalars());
            let sorts = sorts.map(|scalars| {
                Vec::from_iter(scalars.iter().map(|scalar| self.exprs.sort(*scalar)))
            });
            table.relation = sorts
                .filter(|_| !room.is_nested)
                .map(|sorts| self.exprs.declare(&sorts, Sort::Bool));
            for (exists, key) in keys {
                let present = match table.relation.zip(key.scalars()) {
                    Some((relation, args)) => self.exprs.holds(relation, &args),
                    None => self.exprs.unknown(Sort::Bool),
                };
                table.entries.push(Entry::member(self.exprs.and([exists, present]), key));
            }
        } else if kind == Collection::Set && self.program.unalias(&key) == Type::NAT {
            // Most such sets hold indices. A flag for each leaves the solver no order of members to try.
            for at in 0..self.size as i128 {
                let key = Symbolic::Scalar(self.exprs.int(at));
                table.entries.push(Entry::member(self.exprs.unknown(Sort::Bool), key));
            }
            let mut present = Expr::TRUE;
            for _ in 0..LARGE_MEMBERS + room.growth {
                let has_more = self.exprs.unknown(Sort::Bool);
                present = self.exprs.and([present, has_more]);
                let key = self.exprs.unknown_within((self.size as i128, UNBOUNDED));
                table.entries.push(Entry::member(present, Symbolic::Scalar(key)));
            }
        } else if self.variants(&key).len() > 1 && !room.is_nested && !kind.is_map() {
            // Each variant gets separate slots, so that messages of different variants are never compared.
            let variants = self.variants(&key);
            for (at, fields) in variants.iter().enumerate() {
                let is_single = fields.is_empty() && !table.is_multiset;
                let mut present = Expr::TRUE;
                for _ in 0..if is_single { 1 } else { capacity + 1 } {
                    let fields = fields
                        .iter()
                        .map(|field| self.fresh(field, Room { depth: room.depth + 1, ..inner }));
                    let member =
                        Symbolic::construct(variants.len(), at, fields.collect::<Encoding<_>>()?);
                    let parts =
                        [present, self.exprs.unknown(Sort::Bool), self.fits(&member, &key)?];
                    present = self.exprs.and(parts);
                    table.entries.push(Entry::member(present, member));
                }
            }
        } else {
            // A network may have to hold a message of each host, and some more.
            if !room.is_nested && !kind.is_map() && self.program.datatype(&key).is_some() {
                capacity += self.size;
            }
            let mut present = Expr::TRUE;
            for _ in 0..capacity {
                let has_more = self.exprs.unknown(Sort::Bool);
                present = self.exprs.and([present, has_more]);
                table.entries.push(Entry::member(present, self.fresh(&key, inner)?));
            }
        }
        for entry in table.entries.iter_mut().filter(|_| kind.is_map()) {
            entry.value = self.fresh(&ty.arg(1), inner)?;
        }
        Ok(Symbolic::Table(table.into()))
    }

    pub(super) fn elements(&mut self, id: TypeId) -> Universe {
        if !self.universes.contains_key(&id) {
            let mut present = vec![Expr::TRUE];
            for at in 1..self.size {
                let has_more = self.exprs.unknown(Sort::Bool);
                present.push(self.exprs.and([present[at - 1], has_more]));
            }
            self.universes.insert(id, present);
        }
        let present = self.universes[&id].clone().into_iter().enumerate();
        present.map(|(at, present)| (present, Symbolic::Scalar(self.exprs.element(at)))).collect()
    }

    /// `None` if there are too many values. With `numbers`, the smallest integers stand for all.
    pub(super) fn universe(&mut self, ty: &Type, numbers: bool) -> Option<Universe> {
        self.universe_within(ty, numbers, 0)
    }

    fn universe_within(&mut self, ty: &Type, numbers: bool, depth: usize) -> Option<Universe> {
        let base = self.program.base(ty);
        let all = |scalars: Vec<Expr>| {
            scalars.into_iter().map(|scalar| (Expr::TRUE, Symbolic::Scalar(scalar))).collect()
        };
        let mut values: Universe = match &base.head {
            Head::Bool => all(vec![Expr::FALSE, Expr::TRUE]),
            Head::Int | Head::Nat if numbers => all((-1..=(self.size + GROWTH) as i128)
                .map(|number| self.exprs.int(number))
                .collect()),
            Head::Named(id) if self.program.datatype(&base).is_none() => self.elements(*id),
            Head::Named(_) | Head::Tuple if depth < DEEPEST_VALUE => {
                let (variants, mut values) = (self.variants(&base), Vec::new());
                for (variant, fields) in variants.iter().enumerate() {
                    let mut rows = vec![(Expr::TRUE, Vec::new())];
                    for field in fields {
                        let column = self.universe_within(field, numbers, depth + 1)?;
                        (rows.len() * column.len() <= LARGEST_TABLE).then_some(())?;
                        let pairs = rows.iter().cartesian_product(&column);
                        let longer =
                            |((a, row), (b, cell)): (&(Expr, Vec<_>), &(Expr, Symbolic))| {
                                (
                                    self.exprs.and([*a, *b]),
                                    [&row[..], std::slice::from_ref(cell)].concat(),
                                )
                            };
                        rows = pairs.map(longer).collect();
                    }
                    let value =
                        |(exists, row)| (exists, Symbolic::construct(variants.len(), variant, row));
                    values.extend(rows.into_iter().map(value));
                }
                values
            }
            _ => return None,
        };
        for (exists, value) in &mut values {
            let fits = self.fits(value, ty).ok()?;
            *exists = self.exprs.and([*exists, fits]);
        }
        values.retain(|(exists, _)| *exists != Expr::FALSE);
        Some(values)
    }

    /// That a value of the base type meets the constraints of `ty` itself.
    pub(super) fn fits(&mut self, value: &Symbolic, ty: &Type) -> Encoding<Expr> {
        let program = self.program;
        match ty.head {
            Head::Nat => {
                let (zero, number) = (self.exprs.int(0), self.number(value));
                Ok(self.exprs.at_most(zero, number))
            }
            Head::Named(id) if program[id].is_alias() => {
                let mut parts = vec![self.fits(value, &program.one_base(ty))?];
                if let Some((var, test)) = &program[id].constraint {
                    self.binders += 1;
                    let holds = self.formula(
                        test,
                        &Bindings::default().with(var, value.clone()),
                        Polarity::Both,
                    );
                    self.binders -= 1;
                    parts.push(holds?);
                }
                Ok(self.exprs.and(parts))
            }
            _ => Ok(Expr::TRUE),
        }
    }
}
