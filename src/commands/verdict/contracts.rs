//! Lemmas as rules about a state and its successor: from these facts, those follow.

use crate::lang::resolve::{Binary, Contract, Program, Term};

pub struct Rule {
    /// The lemma's index among the contracts.
    pub lemma: usize,
    pub args: Vec<Term>,
    pub premises: Vec<Term>,
    pub conclusions: Vec<Term>,
}

/// Makes a rule for each way to call a lemma on distinct `values` of the right types. An
/// `ensures A ==> B` gives one more rule, with `A` among its premises.
pub fn rules(program: &Program, contracts: &[Contract], values: &[Term]) -> Vec<Rule> {
    let mut rules = Vec::new();
    for (lemma, contract) in contracts.iter().enumerate() {
        for args in argument_lists(program, contract, values) {
            let put =
                |terms: &[Term]| {
                    Vec::from_iter(terms.iter().flat_map(|term| {
                        program.substitute(term, &contract.params, &args).conjuncts()
                    }))
                };
            let mut pending = vec![(put(&contract.requires), put(&contract.ensures))];
            while let Some((premises, conclusions)) = pending.pop() {
                for (premise, conclusion) in
                    conclusions.iter().filter_map(|part| part.as_binary(Binary::Implies))
                {
                    pending.push((
                        [premises.clone(), premise.conjuncts()].concat(),
                        conclusion.conjuncts(),
                    ));
                }
                rules.push(Rule { lemma, args: args.clone(), premises, conclusions });
            }
        }
    }
    rules
}

pub fn argument_lists(program: &Program, contract: &Contract, values: &[Term]) -> Vec<Vec<Term>> {
    contract.params.iter().fold(vec![Vec::new()], |lists, param| {
        let longer = |list: &Vec<Term>| {
            let fitting = values
                .iter()
                .filter(|value| program.same_type(&value.ty, &param.ty) && !list.contains(value));
            Vec::from_iter(fitting.map(|value| [&list[..], std::slice::from_ref(value)].concat()))
        };
        lists.iter().flat_map(longer).collect()
    })
}
