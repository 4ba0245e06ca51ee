//! Adds no atom, but makes those about the head of a queue heavy, such as `v.frames[0].bit`. A step brings the next item to the
//! head, so what holds of the head must be said of every item in the end.

use super::{AtomSource, Rating, Scope};
use crate::infer::terms::tuning::WEIGHT_OF_A_HEAD;
use crate::lang::resolve::{Op, Program, Term};
use indexmap::IndexSet;
use std::cell::RefCell;

#[derive(Default)]
pub struct Queues {
    heads: RefCell<IndexSet<Term>>,
}

impl AtomSource for Queues {
    fn atoms(&self, Scope { classes, terms, .. }: &mut Scope) -> Vec<Term> {
        let is_head = |term: &&Term| {
            term.op == Op::Index && term.args[1] == Term::int(0) && classes.is_queue(&term.args[0])
        };
        self.heads.borrow_mut().extend(terms.iter().filter(is_head).cloned());
        Vec::new()
    }

    fn rate(&self, _: &Program, atom: &Term, rating: &mut Rating) {
        let heads = self.heads.borrow();
        rating.weight += if !heads.is_empty() && atom.any(|part| heads.contains(part)) {
            WEIGHT_OF_A_HEAD
        } else {
            0
        };
    }
}
