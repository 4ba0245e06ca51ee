//! Finds the step or the label that makes a generated lemma fail. Each check is a small lemma that
//! asks one part of the failed one, and comes with what to tell the user if Dafny cannot prove it.

mod ownership;

use super::catalogue::Obligation;
use super::hosts::HostTerms;
use super::render::Origin;
use super::scope::Scope;
use super::vocabulary::{offset, variables};
use super::{Contract, Emitter, Input, Renderer};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::lang::resolve::Term;
use crate::model::protocol::{Branch, Hint, Step};
use minijinja::context;
use minijinja::value::Serde;
use std::collections::BTreeSet;
use std::path::Path;

pub struct FaultChecks {
    /// A Dafny file that can be verified from any folder.
    pub text: String,
    pub checks: Vec<FaultCheck>,
}

pub struct FaultCheck {
    pub lemma: String,
    /// The obligation of which the lemma asks a part.
    pub obligation: Obligation,
    /// What the lemma's failure means.
    pub fault: Diagnostic,
}

/// What a check says of the host `actor` at entry `j`, or of its step from there.
#[derive(Default)]
struct Claim {
    parameters: Vec<Term>,
    requires: Vec<Term>,
    ensures: Vec<Term>,
}

impl Claim {
    fn that(claim: Term) -> Self {
        Self { ensures: vec![claim], ..Self::default() }
    }
}

struct Checks<'a> {
    emitter: &'a Emitter<'a>,
    scope: &'a Scope<'a>,
    /// The obligation in hand.
    obligation: Obligation,
    found: Vec<(Contract, FaultCheck)>,
}

/// `out` is the folder of the generated files.
pub fn fault_checks(
    input: &Input,
    out: &Path,
    failed: &BTreeSet<Obligation>,
) -> Result<Option<FaultChecks>> {
    let renderer = Renderer::new(&Origin::default())?;
    let emitter = Emitter::new(input, &renderer);
    let (scope, owners, program) = (emitter.scope(), emitter.owners(), input.program);
    let mut found = Vec::new();
    for &obligation in failed {
        let mut checks = Checks { emitter: &emitter, scope: &scope, obligation, found };
        match obligation {
            Obligation::SourceIsSender => checks.senders(),
            Obligation::Hint(position) => checks.hint(&input.hints[position]),
            Obligation::OwnersStartUnique | Obligation::StepsKeepOwnersUnique => {
                owners.iter().for_each(|owners| checks.ownership(owners))
            }
            _ => checks.labels(),
        }
        found = checks.found;
    }
    if found.is_empty() {
        return Ok(None);
    }
    let (contracts, checks): (Vec<_>, Vec<_>) = found.into_iter().unzip();
    let labels = input.analysis.groups.iter().flat_map(|facts| &facts.labels);
    let asked =
        labels.map(|label| label.relation).chain(input.hints.iter().map(|hint| hint.function));
    let asked: Vec<_> = asked.map(|function| program.call(function, Vec::new())).collect();
    let keys = owners
        .iter()
        .flat_map(|owners| &owners.groups)
        .flat_map(|owner| [&owner.owns, &owner.accepts]);
    let opaque = program.reachable(asked.iter().chain(keys)).into_iter();
    let opaque = opaque.chain(input.protocol.model.conditions()).chain(emitter.opaque_in_steps());
    let context = context! {
        file => out.join(super::REGULAR).to_string_lossy().as_ref(),
        contracts => Serde(Vec::from_iter(contracts.iter().map(|contract| contract.code(program, &scope)))),
        reveals => emitter.reveals(&scope, opaque),
        imports => scope.imports(),
    };
    let text = renderer.render("checks.dfy", "fault_localisation", context)?.text;
    Ok(Some(FaultChecks { text, checks }))
}

impl<'a> Checks<'a> {
    fn add(
        &mut self,
        host: &HostTerms,
        group: usize,
        step: Option<&Step>,
        claim: Claim,
        fault: Diagnostic,
    ) {
        let (words, group) = (&self.emitter.words, &self.emitter.input.protocol.groups[group]);
        let (v, j, actor, mut host) = (&words.v, &words.j, &words.actor, host.clone());
        let binders = host.introduce(self.scope, step.map_or(&[], |step| &step.binders));
        let evidence =
            host.renamed(group.choices.iter().chain([&group.host.ops]).chain(&group.host.extras));
        let common = [&words.c, v, j, actor, &words.msg].into_iter();
        let mut requires = vec![words.well_formed(v), words.is_entry(v, j), host.in_range(actor)];
        if let Some(step) = step {
            let taken = step.presumes.iter().chain(&step.conjuncts);
            requires.push(words.is_entry(v, &offset(j, 1)));
            requires.push(host.all_at(taken, &host.step_from(words, actor, j)));
        }
        let lemma = format!("Check{}", self.found.len());
        let contract = Contract {
            name: lemma.clone(),
            parameters: variables(common.chain(&evidence).chain(&binders).chain(&claim.parameters)),
            requires: [requires, claim.requires].concat(),
            ensures: claim.ensures,
            ..Contract::default()
        };
        self.found.push((contract, FaultCheck { lemma, obligation: self.obligation, fault }));
    }

    /// The steps of a group that have a branch which passes `test`.
    fn steps(&self, group: usize, test: impl Fn(&Branch) -> bool) -> Vec<&'a Step> {
        let group = &self.emitter.input.protocol.groups[group];
        let branches = group.branches.iter().filter(|branch| test(branch));
        let steps: BTreeSet<_> = branches.map(|branch| branch.step).collect();
        steps.into_iter().map(|step| &group.steps[step]).collect()
    }

    /// Gives the history entries `j`, `j + 1` and `j + 2`, as indices.
    fn entries(&self) -> [Term; 3] {
        let j = &self.emitter.words.j;
        [j.clone(), offset(j, 1), offset(j, 2)]
    }

    fn is_initial(&self) -> Term {
        self.emitter.words.invariant("Init", &self.emitter.words.v)
    }

    fn senders(&mut self) {
        let Emitter { input, words, hosts, .. } = self.emitter;
        let Input { program, protocol, analysis, .. } = input;
        let Some(source) = protocol.wire.address(program, "Src") else { return };
        let senders = analysis.senders.iter().enumerate();
        for (variant, senders) in senders.filter(|(_, senders)| senders.names_sender) {
            let name = protocol.wire.variant_name(program, variant);
            let sends = program.and([words.sends(), words.is_variant(&words.msg, variant)]);
            let source_is_actor = program.equal(&words.address(&words.msg, "Src"), &words.actor);
            for group in BTreeSet::from_iter(senders.branches.iter().map(|(group, _)| *group)) {
                for step in self.steps(group, |branch| branch.sent.contains(&variant)) {
                    let fault = at_step(step, format!("may send a `{name}` whose `Src()` is not its own index"))
                        .label(program[source].span(), "this must give the sender's index in its group")
                        .help("put the host's id in the message, and have `GroupWF` say that each host's id is its index");
                    self.add(
                        &hosts[group],
                        group,
                        Some(step),
                        Claim::that(program.implies(&sends, &source_is_actor)),
                        *fault,
                    );
                }
            }
        }
    }

    fn labels(&mut self) {
        let Emitter { input, words, hosts, .. } = self.emitter;
        let Input { program, protocol, analysis, .. } = input;
        let entries = self.entries();
        for (index, (group, facts)) in protocol.groups.iter().zip(&analysis.groups).enumerate() {
            for label in &facts.labels {
                let (host, field, order) =
                    (&hosts[index], &label.field, program[label.relation].span());
                let ordered = |earlier: usize, later: usize| {
                    let state = |at: usize| host.state(&words.entry(&entries[at]), &words.actor);
                    let values = [later, earlier].map(|at| program.field(&state(at), &field.name));
                    program.call(label.relation, values.into())
                };
                let at_label = |problem: &str| {
                    Diagnostic::finding(format!("the order of `{}` {problem}", field.name))
                        .label(order, "this order")
                        .label(field.span, "labels this field")
                };
                if self.obligation == Obligation::OrdersAreReflexive {
                    let fault = at_label("may not hold between its first value and itself")
                        .help("a value must satisfy the order with itself; weaken the order, or change `Init`");
                    let claim = program.implies(&self.is_initial(), &ordered(0, 0));
                    self.add(host, index, None, Claim::that(claim), *fault);
                } else if self.obligation == Obligation::OrdersAreTransitive {
                    let fault = at_label("may not be transitive")
                        .help("what holds from a to b and from b to c must hold from a to c");
                    let valid = entries[1..].iter().map(|entry| words.is_entry(&words.v, entry));
                    let requires = valid.chain([ordered(0, 1), ordered(1, 2)]).collect();
                    self.add(
                        host,
                        index,
                        None,
                        Claim { requires, ..Claim::that(ordered(0, 2)) },
                        *fault,
                    );
                } else {
                    let writes = |branch: &Branch| {
                        branch.writes.keys().any(|&leaf| group.leaves[leaf].path[0] == field.name)
                    };
                    let claim = program
                        .implies(&ordered(0, 0), &program.and([ordered(0, 1), ordered(1, 1)]));
                    for step in self.steps(index, writes) {
                        let fault = at_step(step, format!("may move `{}` backwards", field.name))
                            .label(field.span, "labelled monotonic by its type")
                            .label(order, "which promises this of every step")
                            .help("guard the step so that it keeps the order, or give the field a plain type");
                        self.add(host, index, Some(step), Claim::that(claim.clone()), *fault);
                    }
                }
            }
        }
    }

    fn hint(&mut self, hint: &Hint) {
        let (words, program) = (&self.emitter.words, self.emitter.input.program);
        let (function, mut host) =
            (&program[hint.function], self.emitter.hosts[hint.group].clone());
        let args = host.introduce(self.scope, &function.params[4..]);
        let holds_at = |entry: &Term| {
            let common = [&words.c, &words.v, entry, &words.actor].into_iter();
            program.call(hint.function, common.chain(&args).cloned().collect())
        };
        let claim = |claim| Claim { parameters: args.clone(), ..Claim::that(claim) };
        let name = &function.name;
        let fault =
            Diagnostic::finding(format!("the hint `{name}` may hold before any step is taken"))
                .at(function.span())
                .help("add a condition that rules out the initial state");
        let starts_false =
            program.implies(&self.is_initial(), &program.not(&holds_at(&Term::int(0))));
        self.add(&host, hint.group, None, claim(starts_false), *fault);
        let [before, after, _] = self.entries().each_ref().map(holds_at);
        let is_unlisted =
            |branch: &Branch| !hint.steps.contains(&branch.step) && !branch.writes.is_empty();
        for step in self.steps(hint.group, is_unlisted) {
            let fault = at_step(step, format!("may make the hint `{name}` true"))
                .label(function.span(), "whose name does not list that step")
                .help("add the step to the hint's name, or narrow the hint");
            self.add(
                &host,
                hint.group,
                Some(step),
                claim(program.implies(&after, &before)),
                *fault,
            );
        }
    }
}

fn at_step(step: &Step, problem: String) -> Box<Diagnostic> {
    Diagnostic::finding(format!("`{}` {problem}", step.name)).label(step.span, "this step")
}
