//! Closes a proof: builds the theorem that `Safety` holds in every run from the lemmas that Dafny
//! has verified, and shows that the model leaves out no step of the hosts.

use super::argument::{self, Argument};
use super::claims::Setting;
use super::derivation::Problem as Induction;
use super::left_out::{LeftOut, Role};
use super::theorem::{self, Writer, Written, has_passed, is_proved};
use super::unproved::{self, Explanation};
use super::{Check, Kind, Problem, Theorem, Verdict, contracts, problems};
use crate::base::diagnostic::{Diagnostic, Result, Severity};
use crate::codegen::emit;
use crate::commands::project::{Project, Query, machine_of};
use crate::commands::verdict::tuning::CONDITION_SEARCH_TIME;
use crate::dafny::{self, Report, Status, Stop};
use crate::explore::{self, Options, StepView};
use crate::lang::resolve::{Collection, Contract, FunctionId, Program, Term, Type, Var};
use crate::lang::source::{FileId, paths};
use crate::lang::syntax::Files;
use crate::model::system::{self, Condition, Names, model_call};
use std::collections::BTreeSet;
use std::path::PathBuf;

pub struct Closing<'c, 'a> {
    pub check: &'c mut Check<'a>,
    pub files: &'c mut Files,
    pub project: &'c Project,
    pub verdict: &'c mut Verdict,
}

/// Some files that Dafny can read together, added to the protocol.
pub struct Proofs {
    pub roots: Vec<PathBuf>,
    pub program: Program,
    pub contracts: Vec<Contract>,
}

impl Proofs {
    /// `known` has the declarations of the files that are `added`.
    pub fn read(
        files: &mut Files,
        known: &Program,
        added: &BTreeSet<FileId>,
        roots: Vec<PathBuf>,
        verdict: &Verdict,
    ) -> Result<Self> {
        let (mut program, mut seen, mut new) = (known.clone(), added.clone(), Vec::new());
        for root in &roots {
            new.extend(
                files.parse_with_includes(root)?.into_iter().filter(|file| seen.insert(file.id)),
            );
        }
        program.add_leniently(&new)?;
        let unusable = || verdict.report.iter().flat_map(|report| &report.unusable);
        let mut contracts = program.contracts();
        contracts.retain(|lemma| !unusable().any(|span| span.contains(lemma.name.span)));
        Ok(Self { roots, contracts, program })
    }
}

/// The variables of the theorem.
struct Variables {
    names: Names,
    next_state: Var,
    run: [Var; 2],
}

pub fn property_name(program: &Program) -> Option<String> {
    let safety = &program[*system::safety_predicates(program).first()?];
    let module = (safety.module != Program::ROOT).then(|| program.module_path(safety.module) + ".");
    Some(format!("{}{}", module.unwrap_or_default(), safety.name))
}

impl Variables {
    fn new(project: &Project) -> Self {
        let names = Names::new(&project.program, &project.protocol);
        let run = [
            Var::new("run", Type::collection(Collection::Seq, vec![names.v.ty.clone()])),
            Var::new("i", Type::NAT),
        ];
        Self { next_state: Var::new("v'", names.v.ty.clone()), run, names }
    }
}

/// What one set of proofs offers toward the theorem.
struct Candidate<'p> {
    proofs: &'p Proofs,
    induction: Induction<'p>,
    safety: Option<Result<(FunctionId, Term)>>,
    argument: Option<Argument>,
}

impl Closing<'_, '_> {
    /// The text that [`Self::close`] will try first, if there is any.
    pub fn first_attempt(mut self, roots: &[PathBuf]) -> Result<Option<Written>> {
        let (all, variables) = (self.read(roots)?, Variables::new(self.project));
        let Some(best) = self.best(&all, &variables)? else { return Ok(None) };
        let Project { program, protocol, .. } = self.project;
        let conditions = system::conditions(program, protocol, &variables.names)?;
        if best.argument.is_none() && conditions.is_empty() {
            return Ok(None);
        }
        let writer = self.writer(best.proofs, &best.induction, &variables)?;
        writer
            .write(
                best.argument.as_ref(),
                &Vec::from_iter(conditions.iter().map(Condition::implication)),
                false,
            )
            .map(Some)
    }

    fn read(&mut self, roots: &[PathBuf]) -> Result<Vec<Proofs>> {
        let Project { program, added, .. } = self.project;
        let sets = dafny::compatible_sets(self.files, roots)?.into_iter();
        sets.map(|roots| Proofs::read(self.files, program, added, roots, self.verdict)).collect()
    }

    fn best<'p>(&self, all: &'p [Proofs], variables: &Variables) -> Result<Option<Candidate<'p>>> {
        let mut candidates = Vec::new();
        for proofs in all {
            let safety = self.safety(&proofs.program, &variables.names).transpose();
            let goal = safety.iter().flatten().flat_map(|(_, goal)| goal.conjuncts()).collect();
            let induction = self.induction(proofs, variables, goal)?;
            let argument = safety.iter().flatten().find_map(|(id, _)| {
                let constants = Some(&variables.names.c);
                argument::find(&induction, &proofs.contracts, constants, &variables.run, *id)
            });
            candidates.push(Candidate { proofs, induction, safety, argument });
        }
        let rank = |candidate: &Candidate| {
            (argument::rank(candidate.argument.as_ref()), candidate.safety.is_none())
        };
        Ok(candidates.into_iter().min_by_key(rank))
    }

    fn writer<'w>(
        &mut self,
        proofs: &'w Proofs,
        induction: &'w Induction<'w>,
        variables: &'w Variables,
    ) -> Result<Writer<'w>> {
        let Project { program, protocol, .. } = self.project;
        let of_steps = protocol.groups.iter().flat_map(|group| group.opaque.clone());
        let opaque =
            indexmap::IndexSet::<_>::from_iter(of_steps.chain(protocol.model.well_formedness()));
        Ok(Writer {
            problem: induction,
            contracts: &proofs.contracts,
            includes: &proofs.roots,
            syntax: self.check.verifier.function_syntax(self.files, &proofs.roots)?,
            constants: Some(&variables.names.c),
            reveals: opaque.into_iter().filter(|id| program[*id].is_opaque).collect(),
            claim: None,
        })
    }

    pub fn close(mut self, roots: &[PathBuf], left_out: &[LeftOut]) -> Result<()> {
        let (all, variables) = (self.read(roots)?, Variables::new(self.project));
        let Some(Candidate { proofs, induction, safety, argument }) =
            self.best(&all, &variables)?
        else {
            return Ok(());
        };
        let spec = left_out
            .iter()
            .find(|file| file.role == Role::Spec && !self.files.silences(&file.warning()));
        if let Some(aim) = &mut self.verdict.aim {
            aim.property = property_name(&proofs.program).or(spec.map(|_| "Safety".into()));
        }
        if let [only] = system::safety_predicates(&proofs.program)[..] {
            self.verdict.add_invariants(&proofs.program, &[only]);
        }
        if self.verdict.stop().is_some()
            || self.verdict.report.as_ref().map(Report::status) != Some(Status::Verified)
        {
            return Ok(());
        }

        let (program, protocol) = (&self.project.program, &self.project.protocol);
        let writer = self.writer(proofs, &induction, &variables)?;
        let conditions = system::conditions(program, protocol, &variables.names)?;
        let mut open: Vec<_> = conditions.iter().collect();
        let Some((written, report)) = self.attempt(&writer, argument.as_ref(), &mut open, false)?
        else {
            return Ok(());
        };
        match (safety, &argument, spec) {
            (Some(_), Some(_), _) if is_proved(&written, &report) => {
                let theorem = Theorem { lemmas: written.lemmas, text: written.text };
                self.verdict.note_theorem(theorem);
            }
            (Some(Ok((safety, _))), ..) => {
                let explanation = Explanation {
                    problem: &induction,
                    contracts: &proofs.contracts,
                    name: "Safety",
                    span: proofs.program[safety].span(),
                    predicate: Some(safety),
                    advice: super::unproved::FROM_REGULAR_INVARIANTS,
                };
                self.unproved(*argument::explain(&explanation, argument.as_ref(), &report));
            }
            (Some(Err(unusable)), ..) => self.unproved(*unusable),
            (None, _, Some(spec)) => self.unproved(
                *unproved::finding("Safety", "this run leaves out the file that defines it")
                    .at(spec.span),
            ),
            (None, ..) => {}
        }
        if self.verdict.claims.iter().any(|claim| !claim.is_invariant) {
            let (machine, invariants) = (
                &machine_of(&proofs.program, protocol)?,
                &system::safety_predicates(&proofs.program),
            );
            let setting = Setting {
                machine,
                protocol: Some(protocol),
                invariants,
                includes: &[],
                title: &paths::display(&self.project.location.source),
            };
            self.check.close_claims(self.files, &all, &setting, self.verdict)?;
        }
        self.settle_conditions(&writer, open)
    }

    /// The predicate, and what it says of `c` and `v`.
    fn safety(&self, program: &Program, names: &Names) -> Result<Option<(FunctionId, Term)>> {
        match system::safety_predicates(program)[..] {
            [] => Ok(None),
            [only] => match system::about_state(program, &self.project.protocol, names, only) {
                Ok(goal) => Ok(Some((only, goal))),
                Err(error) => {
                    Err(unproved::finding("Safety", "it is not about a state of the model")
                        .at(program[only].span())
                        .help(error.help.unwrap_or_default()))
                }
            },
            [first, second, ..] => {
                Err(unproved::finding("Safety", "two predicates have that name")
                    .at(program[first].span())
                    .label(program[second].span(), "another")
                    .help("put the one that is meant in `module Obligations`"))
            }
        }
    }

    fn induction<'p>(
        &self,
        proofs: &'p Proofs,
        variables: &Variables,
        goal: Vec<Term>,
    ) -> Result<Induction<'p>> {
        let (program, project) = (&proofs.program, self.project);
        let call = |name, args: &[&Var]| {
            model_call(
                program,
                &project.protocol,
                name,
                &Vec::from_iter(args.iter().map(|var| var.term())),
            )
        };
        let (c, v, next) = (&variables.names.c, &variables.names.v, &variables.next_state);
        let values = [c.term(), v.term(), next.term(), call("Last", &[v])?, call("Last", &[next])?];
        let is_users = |contract: &Contract| {
            let path = &self.files.sources.file(contract.name.span.file).path;
            !emit::INVARIANT_FILES
                .iter()
                .chain(&[emit::MODEL])
                .any(|name| *path == project.location.out.join(name))
        };
        let (rules, calls) = (
            contracts::rules(program, &proofs.contracts, &values),
            [call("Init", &[c, v])?, call("Next", &[c, v, next])?],
        );
        let plain = Induction::new(
            program,
            [v, next],
            calls,
            rules,
            proofs.contracts.iter().map(is_users).collect(),
        );
        Ok(Induction { well_formed: vec![call("WF", &[v, c])?], goal, ..plain })
    }

    /// Takes the conditions that Dafny proves out of `open`. `None` if Dafny was stopped.
    fn attempt(
        &mut self,
        writer: &Writer,
        argument: Option<&Argument>,
        open: &mut Vec<&Condition>,
        assumes_invariant: bool,
    ) -> Result<Option<(Written, Report)>> {
        let written = writer.write(
            argument,
            &Vec::from_iter(open.iter().map(|condition| condition.implication())),
            assumes_invariant,
        )?;
        if argument.is_none() && open.is_empty() {
            return Ok(Some((written, Report::default())));
        }
        let title =
            format!("{}, the closing theorem", paths::display(&self.project.location.source));
        let report = self.check.run_scratch(self.files, theorem::FILE, &written.text, &title)?;
        match &report.stop {
            // An export set may hide a lemma, which must not be held against the conditions.
            Some(Stop::Rejected(_)) if argument.is_some() && !assumes_invariant => {
                if self.attempt(writer, None, open, false)?.is_none() {
                    return Ok(None);
                }
            }
            Some(Stop::Rejected(_)) => {}
            Some(stop) => {
                self.verdict.stop_at(stop);
                return Ok(None);
            }
            None if assumes_invariant && !is_proved(&written, &report) => {}
            None => {
                let mut names = written.conditions.iter();
                open.retain(|_| !names.next().is_some_and(|name| has_passed(&report, name)));
            }
        }
        Ok(Some((written, report)))
    }

    /// A condition that does not follow from `WF` alone is false, needs the invariant, or is assumed.
    fn settle_conditions(&mut self, writer: &Writer, mut open: Vec<&Condition>) -> Result<()> {
        if open.is_empty() {
            return Ok(());
        }
        if let Some(violation) = self.violation() {
            self.verdict.aim.iter_mut().for_each(|aim| aim.theorem = None);
            self.verdict.claims.iter_mut().for_each(|claim| claim.theorem = None);
            self.verdict.problems.push(Problem::new(Kind::Wrong, *violation));
            return Ok(());
        }
        let is_safe = self.verdict.aim.as_ref().is_some_and(|aim| aim.theorem.is_some());
        let derivation =
            writer.problem.derive(true).filter(|_| is_safe || writer.problem.goal.is_empty());
        if let Some(argument) = derivation.map(Box::new).map(Argument::Induction)
            && self.attempt(writer, Some(&argument), &mut open, true)?.is_none()
        {
            return Ok(());
        }
        for condition in open {
            let mut problem = problems::of_condition(self.files, &self.project.protocol, condition);
            if !self.verdict.has_claim() {
                problem.diagnostic.severity = Severity::Warning;
            }
            self.verdict.problems.push(problem);
        }
        Ok(())
    }

    fn violation(&self) -> Option<Box<Diagnostic>> {
        let system = Query::default()
            .system(self.project)
            .ok()
            .filter(|system| system.standard_model().is_some())?;
        let options = Options::brief(&system, CONDITION_SEARCH_TIME, 0);
        let trace = explore::explore(&system, &options, &mut |_, _| {}).ok()?.violation?;
        let (mut finding, steps) =
            (trace.finding(""), trace.view.steps.iter().map(StepView::title));
        finding.message += &format!(": {}", Vec::from_iter(steps).join(", "));
        finding
            .help
            .iter_mut()
            .for_each(|help| *help += "; `basilisk explore` shows the whole trace");
        Some(finding)
    }

    fn unproved(&mut self, finding: Diagnostic) {
        self.verdict.problems.push(self.check.unproved(finding));
    }
}
