//! The text of the closing theorem, and of the lemmas that the model leaves no step out.
//!
//! It stands outside any module, where it can name every lemma without an import.

use super::argument::Argument;
use super::claim_theorem;
use super::contracts::Call;
use super::derivation::{Problem, Script};
use crate::base::diagnostic::Result;
use crate::codegen::emit::{Origin, Renderer, RunTheorem};
use crate::dafny::{self, Report, Status};
use crate::lang::resolve::{Contract, ModuleId, Printer, Program, Qualifier, Term, Var};
use crate::lang::syntax::FunctionSyntax;
use crate::model::claim::Claim;
use crate::model::system::Implication;
use indexmap::IndexSet;
use minijinja::value::Serde;
use minijinja::{Value, context};
use std::path::PathBuf;

pub const FILE: &str = "safetyTheorem.dfy";

/// Writes each name with its modules, or for people without them.
pub struct Qualified<'a>(Option<&'a Program>);

impl Qualified<'_> {
    pub fn bare() -> Self {
        Self(None)
    }
}

impl Qualifier for Qualified<'_> {
    fn qualify(&self, module: ModuleId, name: &str) -> String {
        match self.0.filter(|_| module != Program::ROOT) {
            Some(program) => format!("{}.{name}", program.module_path(module)),
            None => name.into(),
        }
    }

    fn is_taken(&self, name: &str) -> bool {
        self.0.is_some() && ["c", "v", "v'", "run", "actor", "next", "msgOps"].contains(&name)
    }
}

pub struct Writer<'a> {
    pub problem: &'a Problem<'a>,
    pub contracts: &'a [Contract],
    pub includes: &'a [PathBuf],
    pub syntax: FunctionSyntax,
    /// `None` if the system has none.
    pub constants: Option<&'a Var>,
    /// The opaque functions behind the steps and `WF`.
    pub reveals: Vec<crate::lang::resolve::FunctionId>,
    /// The claim, unless it is the property. The number keeps the names of several theorems apart.
    pub claim: Option<(usize, &'a Claim)>,
}

pub struct Written {
    pub text: String,
    /// The user's lemmas that the theorem calls.
    pub lemmas: Vec<String>,
    /// The name of the theorem, and that of the lemma for each condition.
    pub theorem: String,
    pub conditions: Vec<String>,
}

impl Writer<'_> {
    /// With `assumes_invariant`, the conditions need hold only where the invariant does.
    pub fn write(
        &self,
        argument: Option<&Argument>,
        conditions: &[Implication],
        assumes_invariant: bool,
    ) -> Result<Written> {
        let (problem, program) = (self.problem, self.problem.program);
        let qualified = Qualified(Some(program));
        let printer = Printer::new(program, &qualified);
        let name = |wanted: &str| {
            let number = self
                .claim
                .filter(|(number, _)| *number > 0)
                .map_or(String::new(), |(number, _)| (number + 1).to_string());
            let mut names = (0..).map(|extra| format!("{wanted}{number}{}", "_".repeat(extra)));
            names
                .find(|name| program.visible_names(Program::ROOT).all(|taken| taken != name))
                .unwrap_or_default()
        };
        let lemma_name = |lemma: usize| {
            qualified.qualify(self.contracts[lemma].module, &self.contracts[lemma].name.text)
        };
        let call = |lemma: usize, args: &[Term]| {
            let results = vec!["_"; self.contracts[lemma].results].join(", ");
            let target = if results.is_empty() { results } else { format!("var {results} := ") };
            format!(
                "{target}{}({})",
                lemma_name(lemma),
                Vec::from_iter(args.iter().map(|arg| printer.term(arg))).join(", ")
            )
        };
        let conjuncts = |terms: &mut dyn Iterator<Item = &Term>| {
            Vec::from_iter(terms.map(|term| printer.conjunct(term)))
        };
        let guarded = |Call { lemma, args, free, requires, ensures }: &Call| {
            let [requires, ensures] =
                [requires, ensures].map(|terms| printer.term(&program.and(terms.iter().cloned())));
            let free = Vec::from_iter(free.iter().map(|var| printer.declared(var))).join(", ");
            match free.is_empty() {
                true => format!("if {requires} {{ {}; }}", call(*lemma, args)),
                false => format!(
                    "forall {free} {{:nowarn}} | {requires} ensures {ensures} {{ {}; }}",
                    call(*lemma, args)
                ),
            }
        };
        let script = |script: &Script| {
            let calls = script.rules.union(&script.offered).map(|at| match &problem.rules[*at] {
                rule if rule.is_guarded
                    || script.offered.contains(at) && script.only != Some(*at) =>
                {
                    guarded(&rule.call)
                }
                rule => call(rule.call.lemma, &rule.call.args) + ";",
            });
            context! {
                reveals => Vec::from_iter(script.reveals.iter().map(|id| printer.function(*id))),
                calls => Serde(&IndexSet::<_>::from_iter(calls)),
            }
        };
        let (proof, used) = match argument {
            None => (Value::from(()), Vec::new()),
            Some(Argument::Lemma(whole)) => {
                let text = if whole.free.is_empty() {
                    call(whole.lemma, &whole.args) + ";"
                } else {
                    guarded(whole)
                };
                (context! { call => text }, vec![whole.lemma])
            }
            Some(Argument::Induction(derivation)) => {
                let rules = derivation
                    .scripts()
                    .into_iter()
                    .flat_map(|script| script.rules.union(&script.offered));
                let proof = context! {
                    invariant => conjuncts(&mut derivation.invariant.iter()),
                    at_first => script(&derivation.at_first),
                    kept => script(&derivation.kept),
                    concluded => script(&derivation.concluded),
                    started => script(&derivation.started),
                    stepped => script(&derivation.stepped),
                };
                (proof, rules.map(|rule| problem.rules[*rule].call.lemma).collect())
            }
        };
        let mut goal = IndexSet::from_iter(problem.well_formed.iter().cloned());
        problem.goal.iter().for_each(|part| problem.add_with_preconditions(part, &mut goal));
        let run = RunTheorem {
            constants: self.constants,
            state: &problem.state,
            next_state: &problem.next_state,
            starts: &problem.starts,
            steps: &program.implies(&problem.required, &problem.steps),
            goal: &program.and(goal.iter().cloned()),
        };
        let names: Vec<_> = (1..=conditions.len())
            .map(|number| name(&format!("NoStepIsLeftOut{number}")))
            .collect();
        let condition = |(condition, name): (&Implication, &String)| {
            let params =
                condition.vars.iter().map(|var| format!("{}: {}", var.name, printer.ty(&var.ty)));
            context! {
                name => name.as_str(),
                params => Vec::from_iter(params),
                premises => conjuncts(&mut condition.premises.iter()),
                conclusion => printer.term(&condition.conclusion),
            }
        };

        let theorem = name(match self.claim {
            Some((_, claim)) if claim.refinement().is_some() => "Refines",
            Some(_) => "ClaimHolds",
            None => "SafetyHolds",
        });
        let includes = self.includes.iter().map(|path| path.to_string_lossy().into_owned());
        let context = context! {
            includes => Vec::from_iter(IndexSet::<_>::from_iter(includes)),
            run => run.context(program, &printer),
            starts => printer.term(&problem.starts),
            steps => conjuncts(&mut problem.steps.conjuncts().iter()),
            choices => Vec::from_iter(problem.choices.iter().map(|choice| printer.declared(choice))),
            chosen => printer.term(&problem.chosen),
            names => context! {
                theorem => theorem.as_str(),
                is_start => name("IsStart"),
                is_step => name("IsStep"),
                inv => name("Invariant"),
                at_first => name("InvariantHoldsAtFirst"),
                kept => name("InvariantIsKept"),
                concluded => name("InvariantImpliesSafety"),
                started => name("StartMeetsClaim"),
                stepped => name("StepMeetsClaim"),
                of_step => name("HoldsOfStep"),
                since => name("HoldsSince"),
                lasts => name("ClaimLasts"),
            },
            proof,
            claim => self.claim.map(|(_, claim)| claim_theorem::context(problem, claim, &printer, matches!(argument, Some(Argument::Lemma(..))))),
            goal => conjuncts(&mut goal.iter()),
            well_formed => conjuncts(&mut problem.well_formed.iter()).join(" && "),
            conditions => Vec::from_iter(conditions.iter().zip(&names).map(condition)),
            assumes_invariant,
            reveals => Vec::from_iter(self.reveals.iter().map(|id| printer.function(*id))),
        };
        let origin = Origin { syntax: self.syntax, ..Origin::default() };
        let text = Renderer::new(&origin)?.render(FILE, "verdict/theorem", context)?.text;
        let used: IndexSet<_> = used.into_iter().filter(|lemma| problem.is_users[*lemma]).collect();
        Ok(Written {
            text,
            lemmas: used.into_iter().map(lemma_name).collect(),
            theorem,
            conditions: names,
        })
    }
}

pub fn has_passed(report: &Report, name: &str) -> bool {
    let is_whole =
        report.stop.is_none() && !matches!(report.status(), Status::Partial | Status::Unchecked);
    is_whole && report.symbols().any(|symbol| symbol.bare_name() == name && !symbol.has_failed())
}

/// The theorem must be in Dafny's log, so that a run which checks nothing cannot pass for one.
pub fn is_proved(written: &Written, report: &Report) -> bool {
    let is_condition = |name: &str| written.conditions.iter().any(|condition| condition == name);
    let mut rest = report.symbols().filter(|symbol| !is_condition(symbol.bare_name()));
    let is_accounted = |message: &dafny::Message| {
        report.symbols().any(|symbol| {
            symbol.has_failed() && message.span.is_some_and(|span| symbol.holds(span))
        })
    };
    has_passed(report, &written.theorem)
        && rest.all(|symbol| !symbol.has_failed())
        && report.messages.iter().all(is_accounted)
}
