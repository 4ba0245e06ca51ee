//! The operations on sequences, sets, multisets and maps.

use super::encoder::Encoder;
use super::exprs::Expr;
use super::values::{Entry, Symbolic};
use crate::lang::resolve::Binary;

impl Encoder<'_> {
    /// Each thing that may be `in` a collection, with the test that it is.
    pub(super) fn members(&mut self, collection: &Symbolic) -> Vec<(Expr, Symbolic)> {
        let Symbolic::Seq(sequence) = collection else {
            return collection
                .entries()
                .iter()
                .map(|entry| (entry.present, entry.key.clone()))
                .collect();
        };
        let member = |(at, item): (usize, &Symbolic)| {
            let at = self.exprs.int(at as i128);
            (self.exprs.less(at, sequence.length), item.clone())
        };
        sequence.items.iter().enumerate().map(member).collect()
    }

    /// For each member, whether it is there and equals `key`.
    fn matches(&mut self, members: &[(Expr, Symbolic)], key: &Symbolic) -> Vec<Expr> {
        let test = |(present, member): &(Expr, Symbolic)| {
            let is_same = self.equal(member, key);
            self.exprs.and([*present, is_same])
        };
        members.iter().map(test).collect()
    }

    fn matches_in(&mut self, collection: &Symbolic, key: &Symbolic) -> Vec<Expr> {
        let members = self.members(collection);
        self.matches(&members, key)
    }

    pub(super) fn contains(&mut self, collection: &Symbolic, key: &Symbolic) -> Expr {
        if let Symbolic::Table(table) = collection
            && let Some(relation) = table.relation
        {
            return key.scalars().map_or(Expr::FALSE, |args| self.exprs.holds(relation, &args));
        }
        let matches = self.matches_in(collection, key);
        self.exprs.or(matches)
    }

    /// An item, a map's value or a multiset's count. It is remembered, since a step asks for the same host often.
    pub(super) fn index(&mut self, collection: &Symbolic, key: &Symbolic) -> Symbolic {
        let address = match collection {
            Symbolic::Seq(sequence) => std::rc::Rc::as_ptr(sequence).addr(),
            Symbolic::Table(table) => std::rc::Rc::as_ptr(table).addr(),
            _ => return Symbolic::Undefined,
        };
        if let Some((_, known)) = self.lookups.get(&(address, key.clone())) {
            return known.clone();
        }
        let found = if let Symbolic::Seq(sequence) = collection {
            let key = self.number(key);
            let case = |(at, item): (usize, &Symbolic)| {
                let at = self.exprs.int(at as i128);
                (self.exprs.equal(key, at), item.clone())
            };
            let cases = sequence.items.iter().enumerate().map(case).collect();
            self.first_of(cases)
        } else {
            let matches = self.matches_in(collection, key);
            let values = collection.entries().iter().map(|entry| entry.value.clone());
            match collection.is_multiset() {
                true => Symbolic::Scalar(self.exprs.count(matches)),
                false => self.first_of(matches.into_iter().zip(values).collect()),
            }
        };
        // The collection is kept, so that no other one gets its address.
        self.lookups.insert((address, key.clone()), (collection.clone(), found.clone()));
        found
    }

    pub(super) fn store(
        &mut self,
        collection: &Symbolic,
        key: &Symbolic,
        value: &Symbolic,
    ) -> Symbolic {
        let Symbolic::Seq(sequence) = collection else {
            let entry = Entry { present: Expr::TRUE, key: key.clone(), value: value.clone() };
            return self.union(&Symbolic::table(vec![entry], false), collection);
        };
        let (present, key) = (self.index(collection, key), self.number(key));
        let item = |(at, old): (usize, &Symbolic)| {
            let at = self.exprs.int(at as i128);
            let is_it = self.exprs.equal(key, at);
            self.overwrite(is_it, old, &present, value)
        };
        let stored =
            Symbolic::seq(sequence.length, sequence.items.iter().enumerate().map(item).collect());
        // Remember that `s[i := x][i]` is `x`. An equation that says so then folds to `true`.
        if let Symbolic::Seq(updated) = &stored {
            let place = (std::rc::Rc::as_ptr(updated).addr(), Symbolic::Scalar(key));
            self.lookups.insert(place, (stored.clone(), value.clone()));
        }
        stored
    }

    /// `if test then new else old`, field by field. `present` is the item being replaced, so it equals `old` if
    /// `test` holds. A field in which `new` equals `present` thus keeps its old expression.
    fn overwrite(
        &mut self,
        test: Expr,
        old: &Symbolic,
        present: &Symbolic,
        new: &Symbolic,
    ) -> Symbolic {
        match new {
            _ if new == present => old.clone(),
            Symbolic::Data(variants) if variants.len() == 1 => {
                let field = |(at, new_field)| {
                    self.overwrite(test, &old.part(0, at), &present.part(0, at), new_field)
                };
                Symbolic::construct(1, 0, variants[0].1.iter().enumerate().map(field).collect())
            }
            _ => self.choose(test, new, old),
        }
    }

    /// The entries of a set or a map, of which no two that are present have one key.
    pub(super) fn distinct_entries(&mut self, table: &Symbolic) -> Vec<Entry> {
        let (members, mut entries) = (self.members(table), table.entries().to_vec());
        for (at, entry) in entries.iter_mut().enumerate() {
            let earlier = self.matches(&members[..at], &entry.key);
            let is_repeat = self.exprs.or(earlier);
            let is_first = self.exprs.not(is_repeat);
            entry.present = self.exprs.and([entry.present, is_first]);
        }
        entries
    }

    pub(super) fn size(&mut self, collection: &Symbolic) -> Expr {
        let entries = match collection {
            Symbolic::Seq(sequence) => return sequence.length,
            _ if collection.is_multiset() => collection.entries().to_vec(),
            _ => self.distinct_entries(collection),
        };
        self.exprs.count(entries.iter().map(|entry| entry.present))
    }

    pub(super) fn slice(&mut self, sequence: &Symbolic, from: Expr, to: Expr) -> Symbolic {
        let length = self.exprs.arithmetic("-", to, from);
        let most = self.exprs.interval(length).1.clamp(0, sequence.items().len() as i128);
        let item = |at| {
            let at = self.exprs.int(at);
            let at = Symbolic::Scalar(self.exprs.arithmetic("+", from, at));
            self.index(sequence, &at)
        };
        Symbolic::seq(length, (0..most).map(item).collect())
    }

    /// That each entry of `a` is one of `b`, with the same value, and in a multiset as often.
    pub(super) fn is_within(&mut self, a: &Symbolic, b: &Symbolic) -> Expr {
        let mut parts = Vec::new();
        for Entry { present, key, value } in a.entries() {
            let mut needs = vec![self.contains(b, key)];
            if a.is_multiset() || *value != Symbolic::Undefined {
                let (in_a, other) = (self.index(a, key), self.index(b, key));
                let counts = a.is_multiset().then(|| [self.number(&in_a), self.number(&other)]);
                needs.push(match counts {
                    Some([in_a, other]) => self.exprs.at_most(in_a, other),
                    None => self.equal(&in_a, &other),
                });
            }
            let needs = self.exprs.and(needs);
            parts.push(self.exprs.implies(*present, needs));
        }
        self.exprs.and(parts)
    }

    /// Where both have a key, the value of `first` counts.
    fn union(&mut self, first: &Symbolic, second: &Symbolic) -> Symbolic {
        Symbolic::table([first.entries(), second.entries()].concat(), first.is_multiset())
    }

    /// The entries of `a` that `b` has too, or with `shared` false the others.
    fn filter(&mut self, a: &Symbolic, b: &Symbolic, shared: bool) -> Symbolic {
        let (members, mut entries) = (self.members(a), a.entries().to_vec());
        for (at, entry) in entries.iter_mut().enumerate() {
            let is_shared = if a.is_multiset() {
                let earlier = self.matches(&members[..at], &entry.key);
                let (rank, count) = (self.exprs.count(earlier), self.index(b, &entry.key));
                let count = self.number(&count);
                self.exprs.less(rank, count)
            } else {
                self.contains(b, &entry.key)
            };
            let is_kept = self.exprs.equal(is_shared, Expr::of(shared));
            entry.present = self.exprs.and([entry.present, is_kept]);
        }
        Symbolic::table(entries, a.is_multiset())
    }

    fn concatenate(&mut self, a: &Symbolic, b: &Symbolic) -> Symbolic {
        let (first, second) = (self.size(a), self.size(b));
        let item = |at: usize| {
            let position = self.exprs.int(at as i128);
            let (is_early, rest) =
                (self.exprs.less(position, first), self.exprs.arithmetic("-", position, first));
            let late = self.index(b, &Symbolic::Scalar(rest));
            self.choose(is_early, a.items().get(at).unwrap_or(&Symbolic::Undefined), &late)
        };
        let items = (0..a.items().len() + b.items().len()).map(item).collect();
        Symbolic::seq(self.exprs.arithmetic("+", first, second), items)
    }

    /// `None` if collections have no such operator.
    pub(super) fn combine(
        &mut self,
        operator: Binary,
        a: &Symbolic,
        b: &Symbolic,
    ) -> Option<Symbolic> {
        let parts = match (operator, a, b) {
            (_, Symbolic::Undefined, _) | (_, _, Symbolic::Undefined) => {
                return Some(Symbolic::Undefined);
            }
            (Binary::Add, Symbolic::Seq(_), _) => return Some(self.concatenate(a, b)),
            (Binary::Add, ..) => return Some(self.union(b, a)),
            (Binary::Sub | Binary::Mul, ..) => {
                return Some(self.filter(a, b, operator == Binary::Mul));
            }
            (Binary::Le, Symbolic::Seq(a), Symbolic::Seq(b)) => {
                vec![self.exprs.at_most(a.length, b.length), self.agree_on_items(a, b)]
            }
            (Binary::Le, ..) => vec![self.is_within(a, b)],
            (Binary::Lt, ..) => {
                let is_same = self.equal(a, b);
                vec![self.combine(Binary::Le, a, b)?.truth(), self.exprs.not(is_same)]
            }
            (Binary::Disjoint, ..) => {
                let shared = self.filter(a, b, true);
                shared.entries().iter().map(|entry| self.exprs.not(entry.present)).collect()
            }
            _ => return None,
        };
        Some(Symbolic::Scalar(self.exprs.and(parts)))
    }
}
