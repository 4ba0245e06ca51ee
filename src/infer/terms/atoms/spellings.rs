//! The ways to write a value of some class from the terms at hand.

use super::Classified;
use crate::infer::flows::classes::{Class, Classes};
use crate::infer::flows::constants_of;
use crate::lang::resolve::{Head, Op, Program, Term, Type, Var};
use itertools::Itertools;

/// The terms of a class, and for a tuple or an enumeration also those that can be built from `fields`.
pub fn spellings(
    program: &Program,
    classes: &mut Classes,
    ty: &Type,
    class: Class,
    [terms, fields]: [&Classified; 2],
) -> Vec<Term> {
    let base = program.base(ty);
    let mut found = terms.get(&class).cloned().unwrap_or_default();
    let whole = Var::new("whole", ty.clone());
    classes.assign(&whole, class);
    let shapes: Vec<(Op, Vec<String>)> = match (program.datatype(&base), &base.head) {
        (Some(id), _) => {
            let names = |variant| {
                program
                    .fields(&base, variant)
                    .into_iter()
                    .map(|field| field.name.to_string())
                    .collect()
            };
            (0..program[id].constructors.len())
                .map(|variant| (Op::Construct(id, variant), names(variant)))
                .collect()
        }
        (_, Head::Tuple) => {
            vec![(Op::Tuple, (0..base.args.len()).map(|at| at.to_string()).collect())]
        }
        _ => {
            found.retain(|term| term.op != Op::Size);
            return found.into_iter().chain(classes.literals(class)).collect();
        }
    };
    for (op, names) in shapes {
        let mut columns = Vec::new();
        for part in names.iter().map(|name| program.field(&whole.term(), name)) {
            let class = classes.of(&part);
            let known = fields.get(&class).into_iter().flatten().filter(|term| term.op != Op::Size);
            columns.push(Vec::from_iter(known.cloned().chain(constants_of(program, &part.ty))));
        }
        found.extend(
            columns
                .into_iter()
                .multi_cartesian_product()
                .map(|row| program.make(op.clone(), row, ty.clone(), Default::default())),
        );
    }
    found
}
