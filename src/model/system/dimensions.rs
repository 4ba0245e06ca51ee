//! The sizes that make a finite instance of a system that we did not build.
//!
//! A group may have any size from 0 up, and the report states each size that was tried. So a wrong
//! guess at what is a group costs time, and hides no initial state.

use super::uses::Uses;
use super::{Dimension, TransitionSystem};
use crate::lang::resolve::{Binary, Binder, Collection, Head, Op, Program, Term, Type};
use crate::model::system::tuning::LARGEST_GROUP;

/// The collections whose size `Init` leaves open, the numbers that count something, and the abstract
/// types.
pub fn of(system: &TransitionSystem, uses: &Uses) -> Vec<Dimension> {
    let program = system.program;
    let (mut constants, mut variables) = (Vec::new(), Vec::new());
    for (name, term) in &system.parameters {
        leaves(program, name, term, &mut constants);
    }
    for (name, term) in &system.variables {
        leaves(program, name, term, &mut variables);
    }
    variables.retain(|(_, term)| system.reads(term));
    let mut groups = Groups { system, conjuncts: system.initial.conjuncts(), found: Vec::new() };
    // Sequences go first. If a sequence and a set have the same members, the sequence gives the
    // size.
    let is_sequence = |(_, term): &&(String, Term)| program.seq_element(&term.ty).is_some();
    let (sequences, others): (Vec<_>, Vec<_>) =
        constants.iter().chain(&variables).partition(is_sequence);
    sequences.into_iter().chain(others).for_each(|(name, term)| groups.add_collection(name, term));
    constants.iter().for_each(|(name, term)| groups.add_count(name, term));
    let mut found = groups.found;

    let mut of_variables = Uses::default();
    [&system.constants, &system.state]
        .iter()
        .for_each(|var| of_variables.add_type(program, &var.ty));
    // The type parameters of a helper are fixed by its calls.
    let is_open =
        |ty: &&Type| !matches!(ty.head, Head::Parameter(_)) || of_variables.types.contains(*ty);
    let types = uses.types.iter().filter(is_open).filter_map(|ty| program.abstract_type(ty));
    found.extend(std::collections::BTreeSet::from_iter(types).into_iter().map(|id| Dimension {
        name: program[id].name.to_string(),
        alias: format!("{}.{}", program.module_path(program[id].module), program[id].name),
        sizes: Vec::new(),
        abstract_type: Some(id),
        least: 1,
    }));
    for at in 0..found.len() {
        if found[..at].iter().any(|earlier| earlier.name == found[at].name) {
            found[at].name = found[at].alias.clone();
        }
    }
    found
}

/// The parts of `term` that are no records, by their paths.
fn leaves(program: &Program, path: &str, term: &Term, found: &mut Vec<(String, Term)>) {
    // A record that holds itself has no value, but it does resolve.
    if program.record(&term.ty).is_none() || path.len() > 200 {
        return found.push((path.into(), term.clone()));
    }
    for field in program.fields(&term.ty, 0) {
        leaves(
            program,
            &format!("{path}.{}", field.name),
            &program.field(term, &field.name),
            found,
        );
    }
}

struct Groups<'s> {
    system: &'s TransitionSystem<'s>,
    conjuncts: Vec<Term>,
    found: Vec<Dimension>,
}

impl Groups<'_> {
    fn add_collection(&mut self, path: &str, group: &Term) {
        let program = self.system.program;
        let base = program.base(&group.ty);
        let is_constant = group.mentions(&self.system.constants);
        let holds_records = |at: usize| program.datatype(&base.arg(at)).is_some();
        let has_sized_keys = program.abstract_type(&base.arg(0)).is_some();
        let is_group = match program.collection_of(&base) {
            Some(Collection::Seq) => holds_records(0) || is_constant && !is_text(program, &base),
            Some(Collection::Map) => !has_sized_keys && (holds_records(1) || is_constant),
            Some(Collection::Set) => !has_sized_keys && is_constant,
            _ => false,
        };
        if is_group && !self.is_defined(group) {
            self.add(path, program.size(group));
        }
    }

    /// A number that ends a range of indices, or is the length of something.
    fn add_count(&mut self, path: &str, number: &Term) {
        let system = self.system;
        let is_end = |part: &Term| {
            part.as_binary(Binary::Lt)
                .is_some_and(|(at, end)| end == number && at.as_var().is_some())
        };
        let counts = |part: &Term| match part.op {
            Op::Bind(Binder::Lambda, _) => false,
            Op::Bind(..) => part.any(is_end),
            Op::SeqOf => part.args[0] == *number,
            _ => part.equation_sides().any(|(size, count)| size.op == Op::Size && count == number),
        };
        if system.program.is_integer(&number.ty) && system.initial.any(counts) {
            self.add(path, number.clone());
        }
    }

    fn add(&mut self, path: &str, size: Term) {
        let sides = || self.conjuncts.iter().flat_map(Term::equation_sides);
        let is_known = |other: &Term| {
            other.free_vars().is_empty() && other.as_int().is_some()
                || self.found.iter().any(|group| other.contains(&group.sizes[0]))
        };
        let is_tied = sides().any(|(side, other)| side.contains(&size) && is_known(other));
        let is_large = self.conjuncts.iter().any(|part| {
            matches!(part.op, Op::Binary(Binary::Lt | Binary::Le))
                && part.args[1] == size
                && part.args[0].as_int().is_some_and(|least| *least >= LARGEST_GROUP.into())
        });
        if !is_tied && !is_large {
            let name = path.rsplit('.').next().unwrap_or(path).into();
            let (alias, sizes) = (path.into(), vec![size]);
            self.found.push(Dimension { name, alias, sizes, abstract_type: None, least: 0 });
        }
    }

    /// Whether `Init` gives the members of `group`, or of a record around it, in terms of other things.
    fn is_defined(&self, group: &Term) -> bool {
        let is_kept = |term: &Term| {
            self.found
                .iter()
                .any(|dimension| dimension.sizes[0].args.first().is_some_and(|g| term.contains(g)))
        };
        let is_path = |term: &Term| {
            [&self.system.constants, &self.system.state].iter().any(|v| term.path_from(v).is_some())
        };
        let is_keys = |term: &Term| matches!(&term.op, Op::Field(name) if &**name == "Keys");
        let names_group = |side: &Term| {
            is_path(side) && group.contains(side) || is_keys(side) && side.args[0] == *group
        };
        let is_membership = |side: &Term| {
            side.as_binary(Binary::In).is_some_and(|(_, collection)| collection == group)
        };
        // Of two collections that are merely equal, the first is the group.
        let gives = |other: &Term| !other.contains(group) && (!is_path(other) || is_kept(other));
        self.conjuncts.iter().any(|part| match &part.op {
            Op::Bind(Binder::Forall, _) => part.args[1].equation_sides().any(|(side, other)| {
                is_membership(side)
                    && gives(other.as_binary(Binary::In).map_or(other, |(_, all)| all))
            }),
            _ => part.equation_sides().any(|(side, other)| names_group(side) && gives(other)),
        })
    }
}

fn is_text(program: &Program, sequence: &Type) -> bool {
    matches!(&program.base(&sequence.arg(0)).head, Head::Builtin(name) if &**name == "char")
}
