//! Finds and checks the fields that are labelled monotonic: their type has `SatisfiesMonotonic`.

use crate::base::diagnostic::{Diagnostic, Result};
use crate::lang::logic;
use crate::lang::resolve::{Binary, Field, FunctionId, Op, Program, Term};
use crate::model::protocol::{Branch, Group, Model};

#[derive(Clone)]
pub struct Label {
    pub field: Field,
    pub relation: FunctionId,
}

pub fn find(program: &Program, group: &Group) -> Vec<Label> {
    let label = |field: Field| {
        let relation = program.member(&field.ty, "SatisfiesMonotonic")?;
        (program[relation].params.len() == 2).then_some(Label { field, relation })
    };
    let state = &group.host.before.ty;
    program
        .record(state)
        .map_or(Vec::new(), |_| program.fields(state, 0).into_iter().filter_map(label).collect())
}

/// Reports the steps that clearly break a label. Doubtful ones are left to Dafny.
pub fn check(
    program: &Program,
    model: &Model,
    group: &Group,
    labels: &[Label],
) -> Result<Vec<Diagnostic>> {
    let mut findings: Vec<Diagnostic> = Vec::new();
    for Label { field, relation } in labels {
        let old = program.field(&group.host.before.term(), &field.name);
        if is_constrained_by_group(program, model, group, field) {
            continue;
        }
        let writes_field = |branch: &&Branch| {
            branch.writes.keys().any(|&leaf| group.leaves[leaf].path[0] == field.name)
        };
        for branch in group.branches.iter().filter(writes_field) {
            let holds =
                |now: Term| program.unfold(&program.call(*relation, vec![now, old.clone()]));
            let kept = holds(group.advance(program, branch, &old))?;
            let is_broken = |facts: &[Term], part: &Term| {
                logic::counterexample(program, facts, part)
                    .is_some_and(|found| is_understood(program, &found, part))
            };
            // Most parts of a label follow from the guards alone, which is far quicker to find out.
            let doubtful: Vec<_> = kept
                .conjuncts()
                .into_iter()
                .filter(|part| is_broken(&branch.guards, part))
                .collect();
            if doubtful.is_empty() {
                continue;
            }
            let mut facts = group.facts(branch);
            facts.extend(group.well_formed.iter().map(|fact| group.advance(program, branch, fact)));
            facts.extend(holds(old.clone())?.conjuncts());
            let step = &group.steps[branch.step];
            if doubtful.iter().any(|part| is_broken(&facts, part))
                && !findings
                    .iter()
                    .any(|known| known.labels[0].0 == step.span && known.labels[1].0 == field.span)
            {
                let finding = Diagnostic::finding(format!(
                    "`{}` can move `{}` backwards",
                    step.name, field.name
                ))
                .code("broken-label")
                .label(step.span, "this step")
                .label(field.span, "labelled monotonic by its type")
                .label(program[*relation].span(), "which promises this of every step")
                .help("guard the step so that it keeps the order, or give the field a plain type");
                findings.push(*finding);
            }
        }
    }
    Ok(findings)
}

/// `GroupWF` may rule out the very states in which a step would break the label.
fn is_constrained_by_group(program: &Program, model: &Model, group: &Group, field: &Field) -> bool {
    let of_host = program.reachable(&group.host.well_formed(program));
    let others = model.well_formedness().filter(|function| !of_host.contains(function));
    others.filter_map(|function| program[function].body.as_ref()).any(|body| {
        body.any(|term| {
            term.op == Op::Field(field.name.clone()) && term.args[0].ty == group.host.before.ty
        })
    })
}

/// Tells whether the prover fully understands the literals that bear on `goal`.
fn is_understood(program: &Program, literals: &[Term], goal: &Term) -> bool {
    let is_beyond_prover = |term: &Term| match &term.op {
        Op::Call(_) | Op::Apply | Op::Bind(..) | Op::Slice { .. } | Op::Cast | Op::ToMultiset => {
            true
        }
        Op::Size => program.seq_element(&term.args[0].ty).is_none(),
        Op::Binary(Binary::Mul | Binary::Div | Binary::Mod | Binary::Disjoint) => true,
        Op::Binary(Binary::Eq) => program.collection_of(&term.args[0].ty).is_some(),
        Op::Binary(Binary::In) => program.seq_element(&term.args[1].ty).is_some(),
        Op::Binary(Binary::Lt | Binary::Le) => {
            program.collection_of(&term.args[0].ty)
                == Some(crate::lang::resolve::Collection::Multiset)
                || !term.args[0].ty.is_known()
        }
        _ => {
            matches!(program.unalias(&term.ty).head, crate::lang::resolve::Head::Named(id) if matches!(program[id].kind, crate::lang::resolve::TypeKind::Subset(_)))
        }
    };
    let at_stake = logic::places(goal);
    let bears = |literal: &&Term| logic::touches(literal, &at_stake);
    !literals.iter().filter(bears).any(|literal| literal.any(is_beyond_prover))
}
