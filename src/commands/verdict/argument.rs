//! Chooses how the closing theorem follows from the user's lemmas, and says why if it does not.

use super::contracts;
use super::derivation::{Derivation, Problem as Induction};
use super::unproved::Explanation;
use crate::base::diagnostic::Diagnostic;
use crate::dafny::Report;
use crate::lang::resolve::{Contract, FunctionId, Op, Term, Type, Var};

pub enum Argument {
    Induction(Box<Derivation>),
    /// A lemma of the user's about a whole run, and its arguments.
    Lemma(usize, Vec<Term>),
}

/// An induction without gaps is best, and next a lemma of the user's about a whole run.
pub fn find(
    induction: &Induction,
    contracts: &[Contract],
    constants: Option<&Var>,
    run_and_index: &[Var; 2],
    safety: FunctionId,
) -> Option<Argument> {
    let (program, derivation) = (induction.program, induction.derive(false));
    let [run, index] = run_and_index.each_ref().map(Var::term);
    let signed = Term::new(Op::Var(run_and_index[1].clone()), Vec::new(), Type::INT, index.span);
    let values =
        Vec::from_iter(constants.map(Var::term).into_iter().chain([run.clone(), index, signed]));
    let about_run = contracts.iter().enumerate().find_map(|(lemma, contract)| {
        let args = contracts::argument_lists(program, contract, &values)
            .into_iter()
            .find(|args| args.contains(&run))?;
        program
            .reachable(&contract.ensures)
            .contains(&safety)
            .then_some(Argument::Lemma(lemma, args))
    });
    match derivation {
        Some(derivation) if derivation.gaps().is_empty() || about_run.is_none() => {
            Some(Argument::Induction(Box::new(derivation)))
        }
        _ => about_run,
    }
}

/// The better argument has the lower rank.
pub fn rank(argument: Option<&Argument>) -> (usize, usize) {
    match argument {
        Some(Argument::Induction(derivation)) => (0, derivation.gaps().len()),
        Some(Argument::Lemma(..)) => (1, 0),
        None => (2, 0),
    }
}

pub fn explain(
    explanation: &Explanation,
    argument: Option<&Argument>,
    report: &Report,
) -> Box<Diagnostic> {
    let rules = &explanation.problem.rules;
    let last_lemma = match argument {
        None => return explanation.of_lemmas(),
        Some(Argument::Lemma(lemma, _)) => Some(*lemma),
        Some(Argument::Induction(derivation)) => {
            let mut used = derivation
                .scripts()
                .into_iter()
                .flat_map(|script| &script.rules)
                .map(|rule| rules[*rule].lemma);
            let last = used.rfind(|lemma| explanation.problem.is_users[*lemma]);
            match explanation.of_gaps(&derivation.gaps(), last).filter(|_| report.stop.is_none()) {
                Some(found) => return found,
                None => last,
            }
        }
    };
    let said = report.messages.first().map_or("it ran out of resources", |message| &message.text);
    let mut found = explanation
        .finding(&format!("Dafny does not accept the theorem built from the lemmas: {said}"));
    found.labels.extend(
        last_lemma
            .map(|lemma| (explanation.contracts[lemma].name.span, "the nearest lemma".into())),
    );
    found.labels.extend(report.messages.iter().take(1).flat_map(|message| {
        message
            .span
            .map(|span| (span, "in the theorem".into()))
            .into_iter()
            .chain(message.related.clone())
    }));
    found.help(
        "the lemmas must be visible outside their modules; docs/guarantees.md shows the theorem",
    )
}
