//! Says why the property is not proved: the nearest lemma, and what it lacks.

use super::derivation::{Derivation, Gap, Problem};
use super::theorem::Qualified;
use crate::base::diagnostic::Diagnostic;
use crate::lang::resolve::{Contract, FunctionId, Op, Printer, Term};
use crate::lang::source::Span;

pub const FROM_REGULAR_INVARIANTS: &str =
    "write a lemma that requires `RegularInvs(c, v)` and ensures `Safety(c, v)`";
pub const BY_INDUCTION: &str =
    "write lemmas that an invariant holds at first, is kept by each step, and implies this";

pub struct Explanation<'a> {
    pub problem: &'a Problem<'a>,
    pub contracts: &'a [Contract],
    /// The declaration that makes the claim, and its predicate if it is one.
    pub name: &'a str,
    pub span: Span,
    pub predicate: Option<FunctionId>,
    /// The usual proof by hand for this kind of system.
    pub advice: &'static str,
}

pub fn finding(property: &str, why: &str) -> Box<Diagnostic> {
    Diagnostic::finding(format!("`{property}` is not proved: {why}"))
}

impl Explanation<'_> {
    pub fn finding(&self, why: &str) -> Box<Diagnostic> {
        finding(self.name, why)
    }

    fn text(&self, term: &Term) -> String {
        Printer::new(self.problem.program, &Qualified::bare()).term(term)
    }

    fn how_to_prove(&self, advice: &str) -> String {
        format!("{advice}, or run `basilisk prove`; `--allow-unproved` lets work in progress pass")
    }

    /// For a theorem that left `gaps` to Dafny, which did not close them.
    pub fn of_gaps(
        &self,
        derivation: &Derivation,
        last_lemma: Option<usize>,
    ) -> Option<Box<Diagnostic>> {
        let gaps = &derivation.gaps();
        let is_premise = |gap: &&Gap| matches!(gap, Gap::Premise(..));
        let is_of_step = |gap: &&Gap| matches!(gap, Gap::Step(_));
        let gap = gaps.iter().find(is_premise).or(gaps.iter().find(is_of_step)).or(gaps.first())?;
        let [at_first, after_step] = self.problem.established();
        let (offered, facts) = match gap {
            Gap::Start(_) => (&derivation.started.offered, &at_first),
            Gap::Step(_) => (&derivation.stepped.offered, &after_step),
            _ => (&derivation.concluded.offered, &after_step),
        };
        let lacking = offered.iter().filter(|rule| facts.missing(**rule).next().is_some());
        let distance = |rule: &&usize| {
            (
                self.problem.source != Some(self.problem.rules[**rule].call.lemma),
                facts.missing(**rule).count(),
            )
        };
        if let Some(rule) = lacking
            .min_by_key(distance)
            .filter(|_| !matches!(gap, Gap::Premise(..) | Gap::AtFirst(_)))
        {
            let missing = facts.missing(*rule).map(|premise| {
                (premise, "no lemma shows that this holds where the lemma is needed")
            });
            return Some(self.lacking(self.problem.rules[*rule].call.lemma, missing));
        }
        let (why, help) = match gap {
            Gap::Start(term) => (
                format!("nothing shows that `{}` holds in each initial state", self.text(term)),
                self.how_to_prove("write a lemma that requires `Init` and ensures that"),
            ),
            Gap::Step(term) => (
                format!("nothing shows that `{}` holds of each step", self.text(term)),
                self.how_to_prove(
                    "write a lemma that requires your invariant and `Next`, and ensures that",
                ),
            ),
            Gap::Premise(rule, _) => {
                let lemma = self.problem.rules[*rule].call.lemma;
                let premises = gaps.iter().filter_map(|gap| match gap {
                    Gap::Premise(rule, premise)
                        if self.problem.rules[*rule].call.lemma == lemma =>
                    {
                        Some(premise)
                    }
                    _ => None,
                });
                return Some(self.lacking(
                    lemma,
                    premises.map(|premise| {
                        (premise, "Dafny cannot show this where the lemma is needed")
                    }),
                ));
            }
            Gap::AtFirst(term) => (
                format!("nothing shows that `{}` holds in the initial state", self.text(term)),
                format!(
                    "write a lemma that requires `Init(c, v)` and ensures `{}`",
                    self.text(term)
                ),
            ),
            Gap::Conclusion(term) => (
                "nothing shows that the invariant implies it".into(),
                format!(
                    "write a lemma that requires your invariant and ensures `{}`",
                    self.text(term)
                ),
            ),
        };
        let mut found = self.finding(&why).help(help);
        found.labels.extend(
            last_lemma.map(|lemma| (self.contracts[lemma].name.span, "the nearest lemma".into())),
        );
        Some(found.at(self.span))
    }

    /// For lemmas from which no theorem can be built.
    pub fn of_lemmas(&self) -> Box<Diagnostic> {
        let (problem, program) = (self.problem, self.problem.program);
        let Some(safety) = self.predicate else {
            return self
                .finding("no lemmas show that its premises hold in every reachable state")
                .at(self.span)
                .help(self.how_to_prove(self.advice));
        };
        let [at_first, after_step] = problem.established();
        let is_relevant = |terms: &[Term]| {
            let (reached, parts) =
                (program.reachable(terms), program.reachable(&program[safety].body));
            let is_part = |term: &Term| matches!(term.op, Op::Call(id) if parts.contains(&id) && program[id].module == program[safety].module);
            reached.contains(&safety) || terms.iter().any(is_part)
        };
        let rules = problem.rules.iter().enumerate();
        let near = rules.filter(|(_, rule)| {
            problem.is_users[rule.call.lemma] && is_relevant(&rule.conclusions)
        });
        let distance = |(at, rule): &(usize, &super::contracts::Rule)| {
            let missing = Vec::from_iter(after_step.missing(*at));
            let is_only_at_first = missing.iter().any(|premise| premise.op == problem.init.op);
            let is_whole = program.reachable(&rule.conclusions).contains(&safety);
            (missing.is_empty(), is_only_at_first, !is_whole, missing.len())
        };
        let why = |premise: &Term| match (premise.op == problem.init.op, at_first.holds(premise)) {
            (true, _) => "this covers only the initial state",
            (_, true) => "no lemma shows that each step keeps this",
            (_, false) => "no lemma shows that this holds in every reachable state",
        };
        if let Some((at, rule)) = near.min_by_key(distance) {
            let missing =
                Vec::from_iter(after_step.missing(at).map(|premise| (premise, why(premise))));
            return match missing.is_empty() {
                false => self.lacking(rule.call.lemma, missing),
                true => self.nearest(
                    rule.call.lemma,
                    "ensures only a part of it, or ensures it under a condition",
                ),
            };
        }
        let mut contracts = self.contracts.iter().enumerate();
        match contracts
            .find(|(at, contract)| problem.is_users[*at] && is_relevant(&contract.ensures))
        {
            Some((lemma, _)) => {
                self.nearest(lemma, "has parameters other than the constants and one or two states")
            }
            None => self
                .finding("no lemma ensures it")
                .at(self.span)
                .help(self.how_to_prove(self.advice)),
        }
    }

    fn nearest(&self, lemma: usize, fault: &str) -> Box<Diagnostic> {
        let name = &self.contracts[lemma].name;
        self.finding(&format!("the nearest lemma, `{}`, {fault}", name.text))
            .at(name.span)
            .help(self.how_to_prove(self.advice))
    }

    fn lacking<'t>(
        &self,
        lemma: usize,
        premises: impl IntoIterator<Item = (&'t Term, &'static str)>,
    ) -> Box<Diagnostic> {
        // The same clause may have been needed of both states.
        let premises: indexmap::IndexMap<_, _> =
            premises.into_iter().map(|lack| (lack.0.span, lack)).collect();
        let state_type = &self.problem.state.ty;
        let states =
            self.contracts[lemma].params.iter().filter(|param| param.ty == *state_type).count();
        let as_written = |premise: &Term| {
            if states == 1 { self.problem.unprimed(premise) } else { premise.clone() }
        };
        let texts: Vec<_> = premises
            .values()
            .map(|(premise, _)| format!("`{}`", self.text(&as_written(premise))))
            .collect();
        let found = self.nearest(lemma, &format!("requires {}", texts.join(" and ")));
        let file = self.contracts[lemma].name.span.file;
        let in_file = premises.into_iter().filter(|(span, _)| span.file == file);
        in_file.fold(found, |found, (span, (_, why))| found.label(span, why)).help(
            "drop that precondition, or write lemmas that give it from `Init` and across `Next`; \
             `--allow-unproved` lets work in progress pass",
        )
    }
}
