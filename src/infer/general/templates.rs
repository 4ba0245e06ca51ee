//! Atoms that no rule would build, taken from the system's own text: quantified guards, arithmetic,
//! and the predicates that the user offers.

use super::classes::{Class, Classes};
use super::language::Classified;
use super::prefixes::is_relational;
use crate::resolve::{Binary, Op, Program, Term, Type, Var};
use crate::system::TransitionSystem;
use crate::tuning::general::{LARGEST_TEMPLATE, MOST_HOLES};
use indexmap::{IndexMap, IndexSet};

pub struct Template {
    formula: Term,
    /// What stood for a step's parameters, or for the variables of a quantifier further out.
    holes: Vec<(Var, Class)>,
}

pub fn templates(
    system: &TransitionSystem,
    classes: &mut Classes,
    formulas: &[&Term],
    predicates: &[Term],
) -> Vec<Template> {
    let (program, mut found) =
        (system.program, IndexSet::<_>::from_iter(predicates.iter().cloned()));
    let computes = |term: &Term| match &term.op {
        Op::Binary(operator) => operator.is_arithmetic(),
        Op::Size => program.seq_element(&term.args[0].ty).is_none(),
        op => matches!(op, Op::Call(_) | Op::Bind(..) | Op::Slice { .. }),
    };
    for formula in formulas {
        formula.visit(|part| {
            let is_connective = matches!(
                part.op,
                Op::Not | Op::And | Op::Or | Op::Cases | Op::Binary(Binary::Implies)
            ) || part.equation_sides().any(|(side, _)| side.ty == Type::BOOL);
            // An index is no computation of the formula's own.
            let own = program.rewrite(part, &mut |inner| {
                (inner.op == Op::Index).then(|| Var::new("item", inner.ty.clone()).term())
            });
            if part.ty == Type::BOOL
                && !is_connective
                && part.size <= LARGEST_TEMPLATE
                && own.any(computes)
                && !part.mentions(&system.next_state)
            {
                found.insert(part.clone());
            }
        });
    }
    let mut templates = Vec::new();
    for formula in found {
        let (mut open, mut holes) = (formula.free_vars(), IndexMap::<Term, Var>::new());
        open.retain(|var| *var != system.state && *var != system.constants);
        let formula = program.rewrite(&formula, &mut |part| {
            open.iter().find(|var| part.path_from(var).is_some())?;
            let name = if let Op::Field(name) = &part.op { name } else { &part.as_var()?.name };
            Some(
                holes.entry(part.clone()).or_insert_with(|| Var::new(name, part.ty.clone())).term(),
            )
        });
        let holes: Vec<_> =
            holes.into_iter().map(|(place, hole)| (hole, classes.of(&place))).collect();
        holes.iter().for_each(|(hole, class)| classes.assign(hole, *class));
        // The step that a guard let pass is over, and only that some parameter passed is still known.
        for (at, (hole, _)) in
            holes.iter().enumerate().filter(|(_, (hole, _))| is_relational(program, &hole.ty))
        {
            let formula = program.exists(std::slice::from_ref(hole), formula.clone());
            templates.push(Template { formula, holes: [&holes[..at], &holes[at + 1..]].concat() });
        }
        templates.push(Template { formula, holes });
    }
    templates.retain(|template| template.holes.len() <= MOST_HOLES);
    templates
}

impl Template {
    pub fn instances(&self, program: &Program, terms: &Classified) -> Vec<Term> {
        let mut rows = vec![Vec::new()];
        for (_, class) in &self.holes {
            let column = terms.get(class).into_iter().flatten().filter(|term| term.op != Op::Size);
            let longer = |cell: &Term| {
                Vec::from_iter(
                    rows.iter()
                        .filter(|row| !row.contains(cell))
                        .map(|row| [row, std::slice::from_ref(cell)].concat()),
                )
            };
            rows = column.flat_map(longer).collect();
        }
        let holes: Vec<_> = self.holes.iter().map(|(hole, _)| hole.clone()).collect();
        rows.iter().map(|row| program.substitute(&self.formula, &holes, row)).collect()
    }
}
