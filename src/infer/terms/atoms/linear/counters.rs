//! Which numbers the steps add to and subtract from, and which the text sets a limit to.

use crate::infer::flows::classes::{Class, Classes};
use crate::lang::resolve::{Binary, Op, Term};
use crate::model::system::TransitionSystem;
use indexmap::IndexSet;
use num_traits::ToPrimitive;

#[derive(Default)]
pub struct Counters {
    /// The classes of the numbers that a step stores after adding or subtracting.
    stored: Vec<Class>,
    /// Those among them that are worth adding up over a collection.
    amounts: Vec<Class>,
    /// The sizes and the sums that the property compares with other numbers.
    pub claimed: IndexSet<Term>,
    /// Whether anything is given back, or has a limit.
    pub has_budget: bool,
    /// The numbers in the text.
    pub literals: IndexSet<i64>,
    /// Each `n` in an `x % n`, with the class of `x`.
    pub moduli: IndexSet<(Class, Term)>,
    /// Each `n` above 1 in an `x + n` or an `x - n` that a step stores.
    pub strides: IndexSet<Term>,
    /// Each field `x` of the state that a step sets to `(x + 1) % n` or the like.
    pub places: IndexSet<Term>,
}

impl Counters {
    /// `property` is written out.
    pub fn read(system: &TransitionSystem, property: &Term, classes: &mut Classes) -> Self {
        let (program, mut found, mut limited) = (system.program, Self::default(), Vec::new());
        let is_fixed = |term: &Term| term.free_vars().iter().all(|var| *var == system.constants);
        let mut note = |found: &mut Self, classes: &mut Classes, part: &Term| {
            found.literals.extend(part.as_int().and_then(ToPrimitive::to_i64));
            match (&part.op, &part.args[..]) {
                (Op::Binary(Binary::Mod), [number, modulus])
                    if is_fixed(modulus) || modulus.op == Op::Size =>
                {
                    let is_present = modulus
                        .free_vars()
                        .iter()
                        .all(|var| [&system.constants, &system.state].contains(&var));
                    found.moduli.extend(is_present.then(|| (classes.of(number), modulus.clone())));
                }
                (Op::Binary(Binary::Eq | Binary::Le | Binary::Lt), [a, b])
                    if program.is_integer(&a.ty) =>
                {
                    for (value, limit) in [(a, b), (b, a)] {
                        let reads_state = value.mentions(&system.state) && value.op != Op::Size;
                        limited.extend(
                            (reads_state && is_fixed(limit) && *limit != Term::int(0))
                                .then(|| classes.of(value)),
                        );
                    }
                }
                _ => {}
            }
        };
        for (at, action) in system.actions.iter().enumerate() {
            classes.enter(at);
            action.formula.visit(|part| {
                note(&mut found, classes, part);
                let stored = match part.op {
                    Op::Update(_) | Op::Construct(..) | Op::Tuple => &part.args[..],
                    Op::Store => &part.args[2..],
                    Op::Binary(Binary::Eq) if part.mentions(&system.next_state) => &part.args[..],
                    _ => &[],
                };
                stored.iter().for_each(|value| found.note_stored(system, value, classes));
            });
        }
        [property, &system.initial]
            .iter()
            .for_each(|formula| formula.visit(|part| note(&mut found, classes, part)));
        property.visit(|part| {
            let is_comparison = matches!(part.op, Op::Binary(Binary::Eq | Binary::Le | Binary::Lt))
                && program.is_integer(&part.args[0].ty);
            let free = part.free_vars();
            // `i < |s|` only gives a range, and `|votes| > f` is a premise more often than a claim.
            if is_comparison
                && part.args.iter().all(|side| side.as_var().is_none())
                && free.contains(&system.state)
            {
                let is_total = |term: &Term| {
                    term.op == Op::Size
                        || matches!(term.op, Op::Call(id) if program.fold(id).is_some())
                };
                let is_bounded = part.op == Op::Binary(Binary::Eq)
                    && part.args.iter().all(|side| side.op != Op::Size)
                    || part.op != Op::Binary(Binary::Eq) && part.args[0].mentions(&system.state);
                part.visit(|term| {
                    found.claimed.extend(
                        (is_bounded && is_total(term) && term.mentions(&system.state))
                            .then(|| term.clone()),
                    )
                });
            }
        });
        found.has_budget |= !found.claimed.is_empty()
            || limited.into_iter().any(|class| found.is_counter(class, classes));
        found
    }

    fn note_stored(&mut self, system: &TransitionSystem, value: &Term, classes: &mut Classes) {
        match (&value.op, &value.args[..]) {
            _ if !system.program.is_integer(&value.ty) => {}
            (Op::Cases, _) => {
                value.arms().for_each(|(_, arm)| self.note_stored(system, arm, classes))
            }
            (Op::Binary(Binary::Mod), [number, _]) => {
                self.places.extend(
                    number
                        .args
                        .iter()
                        .find(|place| place.path_from(&system.state).is_some())
                        .cloned(),
                );
                self.note_stored(system, number, classes)
            }
            (Op::Binary(operator @ (Binary::Add | Binary::Sub)), [old, change])
                if [old, change]
                    .iter()
                    .any(|side| side.op != Op::Size && side.mentions(&system.state)) =>
            {
                let (class, subtracts) = (classes.of(value), *operator == Binary::Sub);
                let is_amount =
                    subtracts || change.as_int().is_none() || old.any(|part| part.op == Op::Index);
                self.strides
                    .extend(change.as_int().filter(|by| **by > 1.into()).map(|_| change.clone()));
                self.stored.push(class);
                self.amounts.extend(is_amount.then_some(class));
                self.has_budget |= subtracts;
            }
            _ => {}
        }
    }

    pub fn is_empty(&self) -> bool {
        self.stored.is_empty() && self.claimed.is_empty()
    }

    pub fn is_counter(&self, class: Class, classes: &mut Classes) -> bool {
        self.stored.iter().any(|stored| classes.are_one(*stored, class))
    }

    pub fn is_amount(&self, class: Class, classes: &mut Classes) -> bool {
        self.amounts.iter().any(|amount| classes.are_one(*amount, class))
    }
}
