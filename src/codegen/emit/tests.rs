//! Contracts and obligations, as other layers read them.

use super::catalogue::{Lemma, LemmaKind};
use super::fixture::Fixture;
use super::{Obligation, Scope};
use crate::lang::resolve::{Term, Type, Var};
fn counter() -> Fixture {
    Fixture::new(include_str!("../../../tests/cli/counter.dfy"))
}

fn first(counter: &Fixture, kind: LemmaKind) -> &Lemma {
    counter.catalogue.lemmas.iter().find(|lemma| lemma.kind == kind).unwrap()
}

#[test]
fn a_call_puts_its_arguments_into_the_precondition() {
    let counter = counter();
    let scope = Scope::of(&counter.program, &counter.protocol);
    // The argument for `i` has the name of the next parameter, which must not capture it.
    let args = [Var::new("idx", Type::INT).term(), Term::int(2)];
    let contract = &first(&counter, LemmaKind::Host).contract;
    let call = contract.call(&scope.printer(), &args);
    assert_eq!(call.to_string(), "HostReceiveSkolemization(c, v, idx, 2)");
    assert_eq!(
        scope.printer().term(&contract.precondition(&counter.program, &args)),
        "v.ValidHistoryIdx(idx) && 2 < |c.hosts| && v.History(idx).hosts[2] != v.History(0).hosts[2]"
    );
}

#[test]
fn a_short_name_has_the_same_contract_under_its_own_condition() {
    let counter = counter();
    let scope = Scope::of(&counter.program, &counter.protocol);
    let lemma = first(&counter, LemmaKind::Shard);
    let (long, short) = (&lemma.contract, &lemma.short_names[0].contract);
    assert_eq!((&short.parameters, &short.results), (&long.parameters, &long.results));
    assert_eq!(short.ensures_one_of, long.ensures_one_of);
    let requires = scope.printer().term(&short.requires[0]);
    assert_eq!(requires, "Provenance.HostPingsWitness(c, v, i, idx, pings)");
}

#[test]
fn each_obligation_is_that_of_a_generated_lemma() {
    let counter = counter();
    let text: String = counter.generated.iter().map(|file| &*file.text).collect();
    let obligations = &counter.catalogue.obligations;
    assert_eq!(obligations["AccountForLastStep"], Obligation::SourceIsSender);
    for name in obligations.keys() {
        assert!(text.contains(&format!("lemma {name}(")), "{name}");
    }
}
