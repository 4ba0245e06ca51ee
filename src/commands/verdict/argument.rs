//! Chooses how the closing theorem follows from the user's lemmas, and says why if it does not.

use super::contracts::{self, Call};
use super::derivation::{Derivation, Problem as Induction};
use super::unproved::Explanation;
use crate::base::diagnostic::Diagnostic;
use crate::dafny::Report;
use crate::lang::resolve::{Contract, FunctionId, Op, Term, Type, Var};
use crate::model::claim::{Claim, Kind};
use crate::model::machine::{Arguments, StateMachine};

pub enum Argument {
    Induction(Box<Derivation>),
    /// A lemma of the user's about a whole run.
    Lemma(Call),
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
            .then(|| Argument::Lemma(Call::new(program, (lemma, contract), args, Vec::new())))
    });
    better(derivation, about_run)
}

/// The same for any claim. A lemma about a whole run counts if it states the claim, or ensures its predicate.
pub fn find_for(
    claim: &Claim,
    induction: &Induction,
    contracts: &[Contract],
    machine: &StateMachine,
) -> Option<Argument> {
    let (program, Kind::Run(stated)) = (induction.program, &claim.kind) else {
        return better(induction.derive(false), None);
    };
    let about_run = contracts.iter().enumerate().find_map(|(lemma, contract)| {
        let is_claim = |id: &FunctionId| program[*id].span() == claim.span;
        (contract.name.span == claim.span
            || program.reachable(&contract.ensures).iter().any(is_claim))
        .then_some(())?;
        let run =
            contract.params.iter().find(|param| program.same_type(&param.ty, &stated.run.ty))?;
        let known =
            [vec![(run.clone(), stated.run.term())], machine.constants.bindings(program)].concat();
        let Arguments { values, free } = Arguments::new(program, &contract.params, known);
        Some(Argument::Lemma(Call::new(program, (lemma, contract), values, free)))
    });
    better(induction.derive(false), about_run)
}

fn better(derivation: Option<Derivation>, about_run: Option<Argument>) -> Option<Argument> {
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
        Some(Argument::Lemma(call)) => Some(call.lemma),
        Some(Argument::Induction(derivation)) => {
            let mut used = derivation
                .scripts()
                .into_iter()
                .flat_map(|script| &script.rules)
                .map(|rule| rules[*rule].call.lemma);
            let last = used.rfind(|lemma| explanation.problem.is_users[*lemma]);
            match explanation.of_gaps(derivation, last).filter(|_| report.stop.is_none()) {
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
