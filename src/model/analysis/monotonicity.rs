//! Infers how each field may change. An order is claimed only if every writer is proved to keep it.

use super::Label;
use super::order::{Column, Order, Stage, in_range};
use crate::lang::logic;
use crate::lang::resolve::{Binary, Collection, Program, Term, Type, TypeId, Var};
use crate::model::protocol::Group;
use std::sync::Arc;

/// Orders are sought this deep into a field's type, which also ends the search in recursive types.
const DEPTH: usize = 4;
/// At most this many leaves are tried as the epoch of another.
const EPOCHS: usize = 4;
/// At most this many variants or fields of a nested type are examined, since the work is quadratic.
const WIDTH: usize = 16;

pub struct Trend {
    pub leaf: usize,
    /// This leaf must stay the same for `order` to apply. It has a trend of its own.
    pub epoch: Option<usize>,
    pub order: Order,
}

/// Describes what one branch does to one value.
#[derive(Clone)]
struct Move {
    facts: Arc<[Term]>,
    /// These are assumed on top of the branch's facts, such as "this key is in the map".
    given: Vec<Term>,
    before: Term,
    after: Term,
}

pub fn infer(
    program: &Program,
    group: &Group,
    writers: &[Vec<usize>],
    labels: &[Label],
) -> Vec<Trend> {
    let search = Search { program };
    let facts: Vec<Arc<[Term]>> =
        group.branches.iter().map(|branch| group.facts(branch).into()).collect();
    let moves = |leaf: usize, epoch: Option<usize>| -> Vec<Move> {
        let change = |&index: &usize| {
            let values = |leaf| {
                (group.before(program, leaf), group.after(program, &group.branches[index], leaf))
            };
            let given = epoch.map(values).map(|(before, after)| program.equal(&after, &before));
            let (before, after) = values(leaf);
            Move { facts: facts[index].clone(), given: given.into_iter().collect(), before, after }
        };
        writers[leaf].iter().map(change).collect()
    };
    let order =
        |leaf: usize, epoch| search.order(&moves(leaf, epoch), &group.leaves[leaf].ty, DEPTH);
    // Inside a labelled field, only what could be the epoch of another field is of use.
    let is_labelled = |leaf: usize| {
        labels.iter().any(|label| group.leaves[leaf].path.first() == Some(&label.field.name))
    };
    let is_of_use =
        |leaf: usize| !is_labelled(leaf) || program.collection_of(&group.leaves[leaf].ty).is_none();
    let plain: Vec<_> =
        (0..writers.len()).map(|leaf| is_of_use(leaf).then(|| order(leaf, None))?).collect();
    let is_epoch = |leaf: usize| {
        plain[leaf].as_ref().is_some_and(|order| order.makes_epoch(program, &group.leaves[leaf].ty))
    };
    let epochs_written: Vec<Vec<usize>> = (group.branches.iter())
        .map(|branch| {
            branch.writes.keys().copied().filter(|&leaf| is_epoch(leaf)).take(WIDTH).collect()
        })
        .collect();
    let mut trends = Vec::new();
    for (leaf, known) in plain.iter().enumerate() {
        trends.extend(known.clone().map(|order| Trend { leaf, epoch: None, order }));
        if is_labelled(leaf)
            || known.as_ref().is_some_and(|order| search.is_complete(order, &group.leaves[leaf].ty))
        {
            continue;
        }
        let mut epochs: Vec<_> =
            writers[leaf].iter().flat_map(|&branch| epochs_written[branch].clone()).collect();
        epochs.sort_by_key(|&epoch| {
            (group.leaves[epoch].ty == Type::BOOL, plain[epoch] != Some(Order::Rises), epoch)
        });
        epochs.dedup();
        trends.extend(epochs.into_iter().filter(|&epoch| epoch != leaf).take(EPOCHS).find_map(
            |epoch| {
                let order =
                    order(leaf, Some(epoch)).filter(|order| Some(order) != known.as_ref())?;
                Some(Trend { leaf, epoch: Some(epoch), order })
            },
        ));
    }
    trends
}

struct Search<'a> {
    program: &'a Program,
}

impl Search<'_> {
    /// Tells whether an epoch could add anything of use.
    fn is_complete(&self, order: &Order, ty: &Type) -> bool {
        match order {
            Order::Keys(entries) | Order::Slots(_, entries) => entries.is_some(),
            Order::Fields(_) => order.covers(self.program, ty),
            Order::Variants(..) => order.is_antisymmetric() && order.covers(self.program, ty),
            _ => true,
        }
    }

    fn always(&self, moves: &[Move], claim: impl Fn(&Move) -> Term) -> bool {
        moves.iter().all(|change| {
            let goal = self
                .program
                .implies(&self.program.and(change.given.iter().cloned()), &claim(change));
            logic::proves(self.program, &change.facts, &goal)
        })
    }

    fn first_kept(&self, moves: &[Move], orders: &[Order]) -> Option<Order> {
        orders
            .iter()
            .find(|order| {
                self.always(moves, |change| {
                    order.relate(self.program, &change.before, &change.after)
                })
            })
            .cloned()
    }

    fn narrow(
        &self,
        moves: &[Move],
        given: impl Fn(&Move) -> Term,
        part: impl Fn(&Term) -> Term,
    ) -> Vec<Move> {
        let narrowed = |change: &Move| Move {
            facts: change.facts.clone(),
            given: change.given.iter().cloned().chain([given(change)]).collect(),
            before: part(&change.before),
            after: part(&change.after),
        };
        moves.iter().map(narrowed).collect()
    }

    /// Gives the strongest order that every move keeps.
    fn order(&self, moves: &[Move], ty: &Type, depth: usize) -> Option<Order> {
        let program = self.program;
        if let Some(same) = self.first_kept(moves, &[Order::Same]) {
            return Some(same);
        }
        if program.is_integer(ty) || program.base(ty) == Type::BOOL {
            return self.first_kept(moves, &[Order::Rises, Order::Falls]);
        }
        let depth = depth.checked_sub(1)?;
        let (key, entry) = program.entry_types(ty);
        let key = Var::new("key", key).term();
        let entries = |given: &dyn Fn(&Move) -> Term| {
            self.order(&self.narrow(moves, given, |all| program.index(all, &key)), &entry, depth)
                .map(Box::new)
        };
        match program.collection_of(ty) {
            Some(Collection::Set | Collection::ISet | Collection::Multiset) => {
                self.first_kept(moves, &[Order::Grows, Order::Shrinks])
            }
            Some(Collection::Map | Collection::IMap) => {
                self.first_kept(moves, &[Order::Keys(None)])?;
                Some(Order::Keys(entries(&|change| {
                    program.relate(&key, Binary::In, &change.before)
                })))
            }
            Some(Collection::Seq) => self.first_kept(moves, &[Order::Grows]).or_else(|| {
                let lengths = self.narrow(moves, |_| Term::bool(true), |all| program.size(all));
                let length = self.first_kept(&lengths, &[Order::Same, Order::Rises])?;
                Some(Order::Slots(
                    length.into(),
                    entries(&|change| in_range(program, &key, &change.before)),
                ))
            }),
            None if program.record(ty).is_some() => self.fields(moves, ty, 0, depth),
            None => self.variants(moves, ty, program.datatype(ty)?, depth),
        }
    }

    fn fields(&self, moves: &[Move], ty: &Type, variant: usize, depth: usize) -> Option<Order> {
        let program = self.program;
        let fields = program.fields(ty, variant);
        let column = |field: &crate::lang::resolve::Field, epoch: Option<&Arc<str>>| {
            let same = |change: &Move, name| {
                program.equal(
                    &program.field(&change.after, name),
                    &program.field(&change.before, name),
                )
            };
            let given = |change: &Move| epoch.map_or(Term::bool(true), |epoch| same(change, epoch));
            let order = self.order(
                &self.narrow(moves, given, |all| program.field(all, &field.name)),
                &field.ty,
                depth,
            )?;
            Some(Column { name: field.name.clone(), epoch: epoch.cloned(), order })
        };
        let plain: Vec<_> =
            fields.iter().take(WIDTH).map(|field| (field, column(field, None))).collect();
        let epochs = plain.iter().filter(|(field, column)| {
            column.as_ref().is_some_and(|c| c.order.makes_epoch(program, &field.ty))
        });
        let with_epoch =
            |field| epochs.clone().find_map(|(epoch, _)| column(field, Some(&epoch.name)));
        let columns: Vec<_> = plain
            .iter()
            .filter_map(|(field, plain)| plain.clone().or_else(|| with_epoch(field)))
            .collect();
        let is_fixed = |column: &Column| column.order == Order::Same && column.epoch.is_none();
        match columns.len() {
            0 => None,
            count if count == fields.len() && columns.iter().all(is_fixed) => Some(Order::Same),
            _ => Some(Order::Fields(columns)),
        }
    }

    fn variants(&self, moves: &[Move], ty: &Type, id: TypeId, depth: usize) -> Option<Order> {
        let program = self.program;
        let count = Some(program[id].constructors.len()).filter(|count| *count <= WIDTH)?;
        let goes = |change: &Move, from, to| {
            program.and([program.is(&change.before, id, from), program.is(&change.after, id, to)])
        };
        let can_go = |from, to| {
            from == to || !self.always(moves, |change| program.not(&goes(change, from, to)))
        };
        let mut reaches: Vec<Vec<bool>> =
            (0..count).map(|from| (0..count).map(|to| can_go(from, to)).collect()).collect();
        for via in 0..count {
            let onward = reaches[via].clone();
            for row in reaches.iter_mut().filter(|row| row[via]) {
                row.iter_mut().zip(&onward).for_each(|(known, more)| *known |= more);
            }
        }
        let stage = |variant: usize| {
            let can_return = (0..count).any(|other| {
                other != variant && reaches[variant][other] && reaches[other][variant]
            });
            let staying = self.narrow(moves, |change| goes(change, variant, variant), Term::clone);
            let fields = if can_return { None } else { self.fields(&staying, ty, variant, depth) };
            Stage { reaches: (0..count).filter(|&to| reaches[variant][to]).collect(), fields }
        };
        let stages: Vec<_> = (0..count).map(stage).collect();
        stages
            .iter()
            .any(|stage| stage.reaches.len() < count)
            .then_some(Order::Variants(id, stages))
    }
}
