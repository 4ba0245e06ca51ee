//! Host provenance. A witness condition describes part of a host's state at a history entry.

use super::abbreviations::Abbreviations;
use super::catalogue::{Lemma, LemmaKind};
use super::host_steps::HostSteps;
use super::hosts::{Binding, HostTerms};
use super::long_names;
use super::names::listed;
use super::scope::Scope;
use super::statements::Statements;
use super::stems::lasting_names;
use super::vocabulary::{apply, generated_predicate};
use super::witness_lemma::{Predicate, Traced, WitnessView};
use super::writers::WriterLemmas;
use super::{Contract, Emitter};
use crate::lang::resolve::{Code, Term, Type};
use crate::model::analysis::{Witness, WitnessKind, in_naming_order};
use crate::model::protocol::{Group, Hint};
use minijinja::Value;

/// What the witnesses of one group are written with.
pub struct Witnesses<'a, 's> {
    pub emitter: &'a Emitter<'a>,
    pub scope: &'a Scope<'a>,
    pub statements: &'s mut Statements<'a>,
    pub group: usize,
    pub steps: &'s HostSteps,
    /// The predicate that says `v.WF(c) && ValidHistory(c, v)`.
    pub has_history: &'s str,
    pub writer_lemmas: WriterLemmas,
}

/// A witness as generated code has it.
pub struct Provenance {
    pub entry: Lemma,
    /// A hint has none.
    pub definition: Option<Definition>,
    /// The declarations that give it its long names, unless it is defined under those.
    pub long_names: Value,
    /// The epoch, if any: the leaf whose change resets the leaves of this witness.
    pub epoch: Option<usize>,
    pub view: WitnessView,
}

/// A witness under the names by which it is defined.
pub struct Definition {
    pub condition: Term,
    /// The predicate for what the lemma ensures.
    pub result: String,
    pub contract: Contract,
}

pub fn leaf_name(group: &Group, leaf: usize) -> String {
    let path = &group.leaves[leaf].path;
    if path.is_empty() { "state".into() } else { path.join(".") }
}

impl<'a> Witnesses<'a, '_> {
    pub fn host_group(&self) -> &'a Group {
        &self.emitter.input.protocol.groups[self.group]
    }

    pub fn generated(&mut self, witness: &Witness, stem: &str) -> Provenance {
        let (emitter, scope, group) = (self.emitter, self.scope, self.host_group());
        let (words, program) = (&emitter.words, emitter.input.program);
        let mut host = emitter.hosts[self.group].clone();
        let args = host.introduce(scope, &witness.args);
        let with_args = |entry: &Term| -> Vec<Term> {
            [&words.c, &words.v, entry, &words.idx].into_iter().chain(&args).cloned().collect()
        };
        let long = ["WitnessCondition", "StepSkolemization", "SkolemizationResult"]
            .map(|suffix| emitter.claim(format!("{stem}{suffix}")));
        let lasting =
            lasting_names(group, witness).map(|names| names.map(|name| emitter.claim(name)));
        let [name, lemma, result] = lasting.clone().unwrap_or(long.clone());
        let predicate = generated_predicate(&name, &with_args(&words.i));
        let (epoch, frozen) = match &witness.kind {
            WitnessKind::Epoch { epoch, frozen, .. } => (Some(*epoch), &frozen[..]),
            _ => (None, &[][..]),
        };
        let traced = Traced {
            lemma,
            condition: &|entry| apply(&predicate, with_args(entry), Type::BOOL),
            args: &args,
            writers: &witness.writers,
            causes: &witness.causes,
            frozen: frozen.iter().map(|&leaf| group.before(program, leaf)).collect(),
            leans_on_init: witness.leans_on_init,
            leaves: match witness.kind {
                WitnessKind::Trigger { .. } => Vec::new(),
                _ => witness.leaves.iter().chain(&epoch).chain(frozen).copied().collect(),
            },
        };
        let (contract, mut view) = self.trace(&host, &traced);

        let fields = listed(witness.leaves.iter().map(|&leaf| leaf_name(group, leaf)), "and");
        let changed =
            format!("The arguments describe {fields} at entry i, which is not as it started.");
        let (kind, subject, comment) = match &witness.kind {
            WitnessKind::Shard => (LemmaKind::Shard, fields, changed),
            WitnessKind::Refined => (LemmaKind::Collection, format!("{fields} alone"), changed),
            WitnessKind::Trigger { name, .. } => (
                LemmaKind::Hint,
                format!("the hint {name}"),
                format!("The hint {name}, at entry i."),
            ),
            WitnessKind::Epoch { epoch, .. } => {
                let epoch = leaf_name(group, *epoch);
                let comment = format!(
                    "The arguments describe {fields} at entry i, as gained during the current {epoch}."
                );
                (LemmaKind::Epoch, format!("{fields} within the current {epoch}"), comment)
            }
        };
        // With no precondition to check in its contract, a lemma costs Dafny one obligation less.
        let bounds = self.bounds(&host);
        let (conjuncts, names) = self.definition(&host, witness);
        let mut body = scope.codes([&words.well_formed(&words.v), &bounds]);
        body.push(names.conjunction(program, scope, &conjuncts));
        let head = format!("ghost predicate {name}");
        let signature = scope.signature(&head, &contract.parameters);
        view.predicates.push(Predicate { comment, signature, body: Code::all_lines(body) });
        view.predicates.push(self.result(&result, &contract, &view.comment));
        view.contract = contract.ensuring(&result).code(program, scope);
        view.comment = format!("Finds the step that made {name} true.");
        view.trigger = emitter.trigger(scope, &host, witness, &contract, &self.steps.validity);

        let definition =
            Some(Definition { condition: predicate.clone(), result, contract: contract.clone() });
        let (contract, long_names) = match definition.as_ref().filter(|_| lasting.is_some()) {
            Some(definition) => long_names::of(emitter, scope, definition, &long),
            None => (contract, Value::from(())),
        };
        let entry = Lemma {
            leaves: witness.leaves.clone(),
            witness: [bounds].into_iter().chain(conjuncts).collect(),
            ..self.entry(kind, subject, contract, &witness.causes)
        };
        Provenance { entry, definition, long_names, epoch, view }
    }

    pub fn hint(&mut self, hint: &Hint) -> Provenance {
        let (emitter, scope, group) = (self.emitter, self.scope, self.host_group());
        let (words, program) = (&emitter.words, emitter.input.program);
        let function = &program[hint.function];
        let mut host = emitter.hosts[self.group].clone();
        let args = host.introduce(scope, &function.params[4..]);
        let with_args = |entry: &Term| -> Vec<Term> {
            [&words.c, &words.v, entry, &words.idx].into_iter().chain(&args).cloned().collect()
        };
        let named = (0..group.branches.len())
            .filter(|&branch| hint.steps.contains(&group.branches[branch].step));
        let branches = in_naming_order(group, &named.collect::<Vec<_>>());
        let traced = Traced {
            lemma: emitter.claim(format!("{}StepSkolemization", hint.stem)),
            condition: &|entry| program.call(hint.function, with_args(entry)),
            args: &args,
            writers: &branches,
            causes: &branches,
            frozen: Vec::new(),
            leans_on_init: true,
            leaves: Vec::new(),
        };
        let (mut contract, mut view) = self.trace(&host, &traced);
        let is_about_args =
            |clause: &&Term| function.params[4..].iter().any(|arg| clause.mentions(arg));
        let preconditions = function.requires.iter().filter(is_about_args);
        let preconditions = preconditions
            .map(|clause| program.substitute(clause, &function.params, &with_args(&words.i)));
        contract.requires.splice(0..0, [self.bounds(&host)].into_iter().chain(preconditions));
        view.contract = contract.code(program, scope);
        let subject = format!("the hint {}", scope.printer().function(hint.function));
        let entry = self.entry(LemmaKind::Hint, subject, contract, &branches);
        Provenance { entry, definition: None, long_names: Value::from(()), epoch: None, view }
    }

    fn entry(
        &self,
        kind: LemmaKind,
        subject: String,
        contract: Contract,
        causes: &[usize],
    ) -> Lemma {
        let branches = causes.iter().map(|&branch| (self.group, branch)).collect();
        Lemma { group: Some(self.group), branches, ..Lemma::new(kind, subject, contract) }
    }

    fn bounds(&self, host: &HostTerms) -> Term {
        let words = &self.emitter.words;
        words.program.and([words.is_entry(&words.v, &words.i), host.in_range(&words.idx)])
    }

    /// Gives the conjuncts of the witness condition at entry `i`, and names for the states in them.
    fn definition(&self, host: &HostTerms, witness: &Witness) -> (Vec<Term>, Abbreviations) {
        let (words, program) = (&self.emitter.words, self.emitter.input.program);
        let HostSteps { first, now, .. } = self.steps;
        let mut conjuncts = vec![host.all_at(&witness.description, now)];
        match &witness.kind {
            WitnessKind::Shard | WitnessKind::Refined => {
                let values =
                    witness.leaves.iter().map(|&leaf| self.host_group().before(program, leaf));
                let differs = |value| words.differ(&host.at(&value, now), &host.at(&value, first));
                let is_new = program.not(&self.host_group().leaves[witness.leaves[0]].exists());
                conjuncts.push(
                    program.or([host.at(&is_new, first)].into_iter().chain(values.map(differs))),
                );
            }
            WitnessKind::Epoch { exclusions, .. } => {
                conjuncts.extend(exclusions.iter().map(|exclusion| host.at(exclusion, now)));
                let at_first = || program.not(&host.all_at(&witness.description, first));
                conjuncts.extend((!witness.leans_on_init).then(at_first));
            }
            WitnessKind::Trigger { .. } => {}
        }
        (
            conjuncts,
            Abbreviations::of_states(&Binding { after: now.after.clone(), ..first.clone() }),
        )
    }

    /// Declares what the lemma ensures as a predicate, which its short names can then share.
    fn result(&self, name: &str, contract: &Contract, comment: &str) -> Predicate {
        let (scope, program) = (self.scope, self.emitter.input.program);
        let clauses = contract.postconditions(program);
        // The first clauses, about `j` and the condition, make the terms in the others well-formed.
        let (first, others) = clauses.split_at(3);
        let mut body = scope.codes(contract.requires.iter().chain(first));
        body.push(contract.abbreviations.conjunction(program, scope, others));
        let params = contract.parameters.iter().chain(&contract.results);
        let signature = scope.signature(&format!("ghost predicate {name}"), params);
        Predicate { comment: comment.into(), signature, body: Code::all_lines(body) }
    }
}
