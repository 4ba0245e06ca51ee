//! The long names of a witness list the steps that write its fields, so a new step changes them. They only
//! pass on to the definitions, and stand together, which keeps that change small in a diff.

use super::scope::Scope;
use super::vocabulary::{apply, generated_predicate, holds, offset};
use super::witnesses::Definition;
use super::{Contract, Emitter, names};
use crate::lang::resolve::{Code, Term, Type, Var};
use minijinja::{Value, context};

/// Gives the lemma's contract under the long names, and their declarations.
pub fn of(
    emitter: &Emitter,
    scope: &Scope,
    definition: &Definition,
    [condition, lemma, result]: &[String; 3],
) -> (Contract, Value) {
    let (program, words, defined) = (emitter.input.program, &emitter.words, &definition.contract);
    let args = Vec::from_iter(defined.parameters.iter().map(Var::term));
    let long = generated_predicate(condition, &args);
    let contract = defined.renamed(lemma, &definition.condition, &long, program);
    let at = |entry: &Term| {
        apply(
            &long,
            args.iter().map(|arg| if *arg == words.i { entry } else { arg }).cloned().collect(),
            Type::BOOL,
        )
    };
    let all = [&defined.parameters[..], &defined.results].concat();
    // A proof may have the long condition as a trigger.
    let ensured = [
        holds(&definition.result, &Vec::from_iter(all.iter().map(Var::term))),
        program.not(&at(&words.j)),
        at(&offset(&words.j, 1)),
    ];
    let view = context! {
        condition => scope.signature(&format!("ghost predicate {condition}"), &defined.parameters),
        defined_condition => scope.code(&apply(&definition.condition, args.clone(), Type::BOOL)),
        result => scope.signature(&format!("ghost predicate {result}"), &all),
        ensured => Code::all_lines(scope.codes(&ensured)),
        contract => contract.ensuring(result).code(program, scope),
        results => names(&defined.results),
        call => defined.call(&scope.printer(), &args[2..]),
    };
    (contract, view)
}
