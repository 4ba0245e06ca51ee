//! What the closing theorem of a claim states, as `templates/verdict/claim.j2` takes it.

use super::derivation::Problem;
use crate::infer::total;
use crate::lang::resolve::{Collection, Head, Op, Printer, Program, Term, Type, Var};
use crate::model::claim::{Claim, Formulas, Kind};
use minijinja::{Value, context};

/// What a proof of `claim` shows of each initial state and of each step. Both are defined everywhere.
pub fn goals(program: &Program, claim: &Claim, [state, next_state]: [&Var; 2]) -> [Term; 2] {
    let Formulas { at_start, each_step, since, .. } = &claim.formulas;
    let step_of_pair = since.iter().map(|(earlier, since)| {
        program.substitute(
            since,
            &[earlier.clone(), state.clone()],
            &[state.term(), next_state.term()],
        )
    });
    [at_start.clone(), program.and([each_step.clone()].into_iter().chain(step_of_pair))]
        .map(|goal| total(program, &goal, &[]))
}

/// With `is_by_lemma`, a lemma about whole runs is called, so its definition of a run must be shown to be met.
pub fn context(problem: &Problem, claim: &Claim, printer: &Printer, is_by_lemma: bool) -> Value {
    let (program, states) = (problem.program, [problem.state.clone(), problem.next_state.clone()]);
    let (run, statement) = match &claim.kind {
        Kind::Run(stated) => {
            let (definition, statement) = (&stated.definition, &stated.statement);
            let whole = if is_by_lemma {
                program.and([definition.clone(), statement.clone()])
            } else {
                program.implies(definition, statement)
            };
            (stated.run.clone(), Some(printer.term(&whole)))
        }
        _ => (
            Var::new("run", Type::collection(Collection::Seq, vec![problem.state.ty.clone()])),
            None,
        ),
    };
    let is_function = program.base(&run.ty).head == Head::Arrow;
    let entry = |index: &str| {
        let args = vec![run.term(), Var::new(index, Type::INT).term()];
        Term::new(
            if is_function { Op::Apply } else { Op::Index },
            args,
            problem.state.ty.clone(),
            claim.span,
        )
    };
    let text = |term: &Term| term.as_bool().is_none_or(|value| !value).then(|| printer.term(term));
    let at =
        |term: &Term, index: &str| text(&program.substitute(term, &states[..1], &[entry(index)]));
    let [start, step] =
        [&problem.start_goal, &problem.step_goal].map(|goal| program.and(goal.iter().cloned()));
    let always =
        total(program, &program.and(problem.well_formed.iter().chain(&problem.goal).cloned()), &[]);
    // The solver needs to be shown the neighbour of a state about which a claim on runs says something.
    let of_one_state = |state: &Var, other: &Var| {
        let parts = step
            .conjuncts()
            .into_iter()
            .filter(|part| matches!(claim.kind, Kind::Run(_)) && !part.mentions(other));
        let formula = total(program, &program.and(parts), &[]);
        text(&program.substitute(&formula, std::slice::from_ref(state), &[entry("i")]))
    };
    context! {
        name => claim.name.as_str(),
        specification => claim.refinement().map(|refinement| program.function_path(refinement.specification)),
        run_type => printer.ty(&run.ty),
        brackets => if is_function { ["(", ")"] } else { ["[", "]"] }.to_vec(),
        is_finite => program.seq_element(&run.ty).is_some(),
        is_map => program.collection_of(&run.ty) == Some(Collection::IMap),
        steps => printer.term(&program.implies(&problem.required, &problem.steps)),
        statement,
        at_start => text(&start),
        at_first_index => at(&start, "0"),
        always => at(&always, "i"),
        each_step => text(&step),
        of_later => of_one_state(&states[1], &states[0]),
        of_earlier => of_one_state(&states[0], &states[1]),
        taken => problem.choices.iter().any(|choice| step.mentions(choice)).then(|| {
            printer.term(&total(program, &problem.chosen, &[]))
        }),
        since => claim.formulas.since.as_ref().map(|(earlier, since)| context! {
            earlier => printer.declared(earlier),
            holds => printer.term(&total(program, since, &[])),
        }),
    }
}
