//! Puts a lemma's contract into the strings that every format shows.

use crate::codegen::emit::{Contract, Scope, catalogue};
use crate::lang::resolve::{Term, Type, Var};
use serde::Serialize;

#[derive(Serialize)]
pub struct Param {
    name: String,
    #[serde(rename = "type")]
    ty: String,
}

#[derive(Serialize)]
pub struct Signature {
    pub name: String,
    pub parameters: Vec<Param>,
    pub returns: Vec<Param>,
    /// The conjuncts of the generated witness condition, which is the last of `requires`.
    pub witness: Vec<String>,
    /// At least one of these holds as well as `ensures`. Each says that a certain step was taken.
    pub ensures_one_of: Vec<String>,
    #[serde(flatten)]
    pub usage: Usage,
}

/// The parts of a signature that differ between a lemma's names.
#[derive(Serialize)]
pub struct Usage {
    pub call: String,
    /// What a caller must show beyond `MessageInv(c, v)`.
    pub requires: Vec<String>,
    pub ensures: Vec<String>,
}

#[derive(Serialize)]
pub struct ShortName {
    pub name: String,
    /// The short name of the witness condition.
    pub condition: String,
    /// The ids of the fields that the name is made of.
    pub fields: Vec<String>,
    #[serde(flatten)]
    pub usage: Usage,
}

impl Param {
    pub fn new(scope: &Scope, name: &str, ty: &Type) -> Self {
        Self { name: name.into(), ty: scope.ty(ty) }
    }
}

/// Gives `a: A, b: B`.
pub fn declared(params: &[Param]) -> String {
    Vec::from_iter(params.iter().map(|param| format!("{}: {}", param.name, param.ty))).join(", ")
}

fn lines(scope: &Scope, terms: &[Term]) -> Vec<String> {
    terms.iter().map(|term| scope.printer().term(term)).collect()
}

impl Signature {
    pub fn new(scope: &Scope, lemma: &catalogue::Lemma) -> Self {
        let contract = &lemma.contract;
        let params =
            |vars: &[Var]| vars.iter().map(|var| Param::new(scope, &var.name, &var.ty)).collect();
        Self {
            name: contract.name.clone(),
            parameters: params(&contract.parameters),
            returns: params(&contract.results),
            witness: lines(scope, &lemma.witness),
            ensures_one_of: lines(scope, &contract.ensures_one_of),
            usage: Usage::new(scope, contract),
        }
    }
}

impl Usage {
    pub fn new(scope: &Scope, contract: &Contract) -> Self {
        let args: Vec<_> = contract.further_parameters().iter().map(Var::term).collect();
        let call = contract.call(&scope.printer(), &args);
        let results = Vec::from_iter(contract.results.iter().map(|result| &*result.name));
        Self {
            call: format!("var {} := {call};", results.join(", ")),
            requires: lines(scope, &contract.requires),
            ensures: lines(scope, &contract.ensures),
        }
    }
}
