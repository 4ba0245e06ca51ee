//! A phase structure for a person to read, with what a proof has inferred for each phase.

use crate::base::diagnostic::Result;
use crate::commands::explain::escaped;
use crate::infer::IN_SOME_PHASE;
use crate::lang::eval::show_term;
use crate::lang::resolve::{Op, Program, Term, Type, Var};
use crate::lang::source::FileId;
use crate::model::system::{Action, Projection, Structure, TransitionSystem};
use indexmap::{IndexMap, IndexSet};
use serde::Serialize;

#[derive(Serialize)]
pub struct Drawing {
    view: Vec<String>,
    /// Whether a proof with this structure was found to read the invariants from.
    has_proof: bool,
    in_every_phase: Vec<String>,
    /// A run starts in the first.
    phases: Vec<Phase>,
}

#[derive(Serialize)]
struct Phase {
    name: String,
    invariants: Vec<String>,
    edges: Vec<Edge>,
}

#[derive(Serialize)]
struct Edge {
    to: String,
    /// The steps that may take this edge. Empty means any step.
    steps: Vec<String>,
    /// What else must hold of such a step.
    condition: Option<String>,
}

impl Edge {
    fn label(&self) -> String {
        let steps = if self.steps.is_empty() { "any step".into() } else { self.steps.join(", ") };
        self.condition.iter().fold(steps, |steps, condition| format!("{steps} when {condition}"))
    }
}

impl Drawing {
    /// `proof` is a file that `prove` has written with a structure.
    pub fn new(
        system: &TransitionSystem,
        projection: &Projection,
        structure: &Structure,
        proof: Option<FileId>,
    ) -> Result<Self> {
        let (program, all) = (system.program, structure.phases(system.program));
        let view = Vec::from_iter(structure.view(program).iter().map(Var::term));
        let (phase, claims) = proof.and_then(|file| claims(program, structure, file)).unzip();
        let (varying, fixed): (Vec<_>, Vec<_>) = claims
            .iter()
            .flatten()
            .partition(|claim| phase.as_ref().is_some_and(|phase| claim.mentions(phase)));
        let name_of =
            |action: &Action| action.name.rsplit('.').next().unwrap_or_default().to_string();
        let (names, mut phases) =
            (IndexSet::<_>::from_iter(system.actions.iter().map(name_of)), Vec::new());
        for from in &all {
            let mut edges = Vec::new();
            for to in &all {
                let mut steps = IndexMap::<_, IndexSet<_>>::new();
                for action in &system.actions {
                    let takes = structure.takes(
                        system,
                        action,
                        &[&[from.clone(), to.clone()], &view[..]].concat(),
                    )?;
                    let condition = residue(program, &program.unfold(&takes)?, action);
                    if condition.as_bool() != Some(false) {
                        let shown = condition
                            .as_bool()
                            .is_none()
                            .then(|| projection.show(system, &condition));
                        steps.entry(shown).or_default().insert(name_of(action));
                    }
                }
                edges.extend(steps.into_iter().map(|(condition, steps)| Edge {
                    to: show_term(program, to),
                    steps: if steps.len() == names.len() {
                        Vec::new()
                    } else {
                        steps.into_iter().collect()
                    },
                    condition,
                }));
            }
            let here = varying.iter().map(|claim| {
                program.substitute(claim, phase.as_slice(), std::slice::from_ref(from))
            });
            let invariants = here
                .filter(|invariant| invariant.as_bool() != Some(true))
                .map(|invariant| show_term(program, &invariant));
            phases.push(Phase {
                name: show_term(program, from),
                invariants: invariants.collect(),
                edges,
            });
        }
        Ok(Self {
            view: view.iter().map(|term| show_term(program, term)).collect(),
            has_proof: claims.is_some(),
            in_every_phase: fixed.into_iter().map(|claim| show_term(program, claim)).collect(),
            phases,
        })
    }

    pub fn text(&self) -> String {
        let mut lines = Vec::from_iter(
            (!self.view.is_empty()).then(|| format!("For each {}\n", self.view.join(", "))),
        );
        let indented = |all: &[String]| Vec::from_iter(all.iter().map(|line| format!("  {line}")));
        for (at, Phase { name, invariants, edges }) in self.phases.iter().enumerate() {
            lines.push(format!("{name}{}", if at == 0 { ", where a run starts" } else { "" }));
            lines.extend(indented(invariants));
            lines.extend(edges.iter().map(|edge| format!("  -> {} by {}", edge.to, edge.label())));
            lines.push(String::new());
        }
        match self.has_proof {
            true => lines
                .extend([vec!["In every phase".into()], indented(&self.in_every_phase)].concat()),
            false => lines.push(
                "No invariants are shown. They come from a proof by `prove --phases` of a system in a module.".into(),
            ),
        }
        lines.join("\n") + "\n"
    }

    pub fn mermaid(&self) -> String {
        let label =
            |lines: &[String]| Vec::from_iter(lines.iter().map(|line| escaped(line))).join("<br>");
        let mut lines = vec!["flowchart LR".to_string(), "  start(( )) --> phase0".into()];
        for (at, Phase { name, invariants, edges }) in self.phases.iter().enumerate() {
            lines.push(format!(
                "  phase{at}[\"{}\"]",
                label(&[std::slice::from_ref(name), invariants].concat())
            ));
            for edge @ Edge { to, .. } in edges {
                let to = self.phases.iter().position(|phase| phase.name == *to).unwrap_or(at);
                lines.push(format!("  phase{at} -->|\"{}\"| phase{to}", escaped(&edge.label())));
            }
        }
        if !self.in_every_phase.is_empty() {
            lines.push(format!("  always[\"In every phase<br>{}\"]", label(&self.in_every_phase)));
        }
        lines.join("\n") + "\n"
    }
}

/// Reads a proof's invariants. Gives their phase parameter, and the unfolded invariants without the
/// context and without "every step was covered".
fn claims(program: &Program, structure: &Structure, proof: FileId) -> Option<(Var, Vec<Term>)> {
    let outer = program
        .functions_named(IN_SOME_PHASE)
        .into_iter()
        .find(|id| program[*id].span().file == proof)?;
    let Op::Call(invariants) = program[outer].body.as_ref()?.args.last()?.op else { return None };
    let [.., phase, is_covered] = &program[invariants].params[..] else { return None };
    (program.datatype(&phase.ty) == Some(structure.phase)).then_some(())?;
    let calls = program[invariants].body.as_ref()?.conjuncts().into_iter().skip(1);
    let mut claims = calls.map(|call| program.unfold(&call).ok()).collect::<Option<Vec<_>>>()?;
    claims.retain(|claim| !claim.is_var(is_covered));
    Some((phase.clone(), claims))
}

/// Simplifies `condition` for `action`, whose variant decides tests such as `step.Vote?`.
fn residue(program: &Program, condition: &Term, action: &Action) -> Term {
    let settled = program.rewrite(condition, &mut |test| {
        let tests_same_value = |conjunct: &&Term| {
            matches!((&conjunct.op, &test.op), (Op::Is(..), Op::Is(..)))
                && conjunct.args == test.args
        };
        action.conjuncts.iter().find(tests_same_value).map(|conjunct| Term::bool(conjunct == test))
    });
    without_constant_arms(program, &settled)
}

/// `if a then false else b` reads better as `!a && b`.
fn without_constant_arms(program: &Program, term: &Term) -> Term {
    let term = program.map_args(term, |arg| without_constant_arms(program, arg));
    if term.op != Op::Cases || term.ty != Type::BOOL {
        return term;
    }
    let mut arms = Vec::from_iter(term.arms());
    let last = arms.pop().map_or(term.clone(), |(_, value)| value.clone());
    arms.into_iter().rev().fold(last, |later, (test, value)| {
        match (value.as_bool(), later.as_bool()) {
            (Some(true), _) => program.or([test.clone(), later]),
            (Some(false), _) => program.and([program.not(test), later]),
            (_, Some(true)) => program.implies(test, value),
            (_, Some(false)) => program.and([test.clone(), value.clone()]),
            _ => program.if_else(test.clone(), value.clone(), later),
        }
    })
}
