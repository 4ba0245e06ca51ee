//! A system with a phase structure run beside it.
//!
//! Its state has three more parts: the view, which never changes, the phase, and whether an edge has covered
//! each step so far. A step takes the first edge that it can. The property is that all steps are covered,
//! and that the system's own property holds for the view.

use super::{Action, Decision, Part, Projection, Structure, TransitionSystem};
use crate::base::diagnostic::Result;
use crate::lang::resolve::{Binder, Head, Op, Program, Term, Type, Var};

/// What a proof must know of the parts that a structure adds to a projection. They come last.
pub struct Phased {
    pub structure: Structure,
    /// How many parts the view has. The phase and the coverage follow them.
    pub view: usize,
    /// For each action, the values of those two after it.
    pub after: Vec<[Term; 2]>,
    /// The `forall`s of the property that are proved one view at a time.
    pub claims: Vec<ViewedClaim>,
    /// The system's own two states, and what they are in the product.
    states: ([Var; 2], [Term; 2]),
}

pub struct ViewedClaim {
    pub vars: Vec<Var>,
    pub body: Term,
    /// For each part of the view, the one of `vars` that it stands for.
    pub view: Vec<Option<Var>>,
}

pub fn product<'a>(
    system: &TransitionSystem<'a>,
    projection: Projection,
    structure: &Structure,
) -> Result<(TransitionSystem<'a>, Projection)> {
    let (program, phases) = (system.program, structure.phases(system.program));
    let (had_parts, mut parts) = (!projection.parts.is_empty(), projection.parts);
    if !had_parts {
        parts.push(Part {
            now: projection.state.clone(),
            later: projection.next_state.clone(),
            value: projection.state.term(),
        });
    }
    let (first, view) = (parts.len(), structure.view(program));
    let added = view.iter().map(|var| (&*var.name, var.ty.clone()));
    for (name, ty) in added.chain([("phase", phases[0].ty.clone()), ("isCovered", Type::BOOL)]) {
        parts.push(Part::free(&unused_name(system, &parts, name), ty));
    }
    let ty =
        Type { head: Head::Tuple, args: parts.iter().map(|part| part.now.ty.clone()).collect() };
    let [state, next_state] = ["state", "state'"].map(|name| Var::new(name, ty.clone()));
    let [now, later] = [&state, &next_state].map(|whole| {
        Vec::from_iter((0..parts.len()).map(|at| program.field(&whole.term(), &at.to_string())))
    });
    let in_product = [&now, &later].map(|all| match had_parts {
        true => Term::new(Op::Tuple, all[..first].into(), system.state.ty.clone(), state.span),
        false => all[0].clone(),
    });
    let states = ([system.state.clone(), system.next_state.clone()], in_product);
    let mut phased = Phased {
        structure: structure.clone(),
        view: view.len(),
        after: Vec::new(),
        claims: Vec::new(),
        states,
    };
    let [phase, covered] = [0, 1].map(|at| first + view.len() + at);

    let mut actions = Vec::new();
    for action in &system.actions {
        let edge = |to: &Term| {
            let rest = [&[now[phase].clone(), to.clone()], &now[first..phase]].concat();
            Ok(phased.lift(program, &structure.takes(system, action, &rest)?))
        };
        let edges = phases.iter().map(edge).collect::<Result<Vec<_>>>()?;
        let arms = edges.iter().zip(&phases).flat_map(|(edge, to)| [edge.clone(), to.clone()]);
        let arms = arms.chain([Term::bool(true), now[phase].clone()]).collect();
        let after = [
            program.make(Op::Cases, arms, phases[0].ty.clone(), action.span),
            program.and([now[covered].clone(), program.or(edges)]),
        ];
        let values = now[first..phase].iter().chain(&after);
        let updates = later[first..]
            .iter()
            .zip(values)
            .map(|(next_part, value)| program.equal(next_part, value));
        let updates = Vec::from_iter(updates);
        let lift = |term: &Term| phased.lift(program, term);
        let decision = |decision: &Decision| match decision {
            Decision::Choose(vars, chosen) => Decision::Choose(vars.clone(), lift(chosen)),
            Decision::Case(number, test) => Decision::Case(*number, lift(test)),
        };
        let formula =
            program.and([lift(&action.formula), program.unfold(&program.and(updates.clone()))?]);
        program.require_typed(&formula)?;
        actions.push(Action {
            decisions: action.decisions.iter().map(decision).collect(),
            conjuncts: action.conjuncts.iter().map(lift).chain(updates).collect(),
            counters: action.counters.iter().map(lift).collect(),
            formula,
            ..action.clone()
        });
        phased.after.push(after);
    }

    let property = phased.lift(program, &system.property);
    let property = for_view(program, &property, view, &now[first..phase], &mut phased.claims);
    let lift = |term: &Term| phased.lift(program, term);
    let starts = |term: &Term| {
        program.and([lift(term), program.equal(&now[phase], &phases[0]), now[covered].clone()])
    };
    let shown = parts
        .iter()
        .zip(&now)
        .take(covered)
        .skip(first)
        .map(|(part, value)| (part.now.name.to_string(), value.clone()));
    let (coverage, edge) = (&now[covered], program[structure.edge].span());
    let is_covered = Term::new(coverage.op.clone(), coverage.args.clone(), Type::BOOL, edge);
    let mut dimensions = system.dimensions.clone();
    dimensions
        .iter_mut()
        .flat_map(|dimension| &mut dimension.sizes)
        .for_each(|size| *size = lift(size));
    let system = TransitionSystem {
        init: starts(&system.init),
        initial: starts(&system.initial),
        next: lift(&system.next),
        property: program.and([property, is_covered]),
        variables: system
            .variables
            .iter()
            .map(|(name, value)| (name.clone(), lift(value)))
            .chain(shown)
            .collect(),
        reduced_state: None,
        state,
        next_state,
        actions,
        dimensions,
        ..system.over(program)
    };
    // The proof's lemmas state their premises without a view. So the preconditions of those
    // premises are added here, for all views at once.
    let stated = projection.next.conjuncts().into_iter().chain(projection.property.conjuncts());
    let mut well_formed = indexmap::IndexSet::<_>::from_iter(projection.well_formed);
    well_formed.extend(
        stated
            .flat_map(|conjunct| program.total_preconditions(&conjunct))
            .filter(|precondition| !precondition.mentions(&projection.next_state)),
    );
    Ok((
        system,
        Projection {
            parts,
            well_formed: well_formed.into_iter().collect(),
            phased: Some(phased),
            ..projection
        },
    ))
}

fn unused_name(system: &TransitionSystem, parts: &[Part], wanted: &str) -> String {
    let chosen = system.actions.iter().flat_map(|action| &action.parameters);
    let taken = Vec::from_iter(
        chosen.chain(parts.iter().map(|part| &part.now)).map(|var| &*var.name).chain(["c", "v"]),
    );
    let mut name = wanted.to_string();
    while taken.contains(&&*name) {
        name.push('_');
    }
    name
}

/// `claim`, with the view's `values` for the variables of its `forall`s that the view stands for.
fn for_view(
    program: &Program,
    claim: &Term,
    view: &[Var],
    values: &[Term],
    found: &mut Vec<ViewedClaim>,
) -> Term {
    match &claim.op {
        Op::And => program.map_args(claim, |part| for_view(program, part, view, values, found)),
        Op::Call(_) => {
            let known = found.len();
            let body =
                program.body_of(claim).map(|body| for_view(program, &body, view, values, found));
            body.filter(|_| found.len() > known).unwrap_or(claim.clone())
        }
        Op::Bind(Binder::Forall, vars) => {
            let mut rest = vars.to_vec();
            let counterpart = |part: &Var| {
                let alike = Vec::from_iter(vars.iter().filter(|var| var.ty == part.ty));
                let is_counterpart = |var: &Var| {
                    var.ty == part.ty
                        && (alike.len() == 1 || var.name.eq_ignore_ascii_case(&part.name))
                };
                rest.iter().position(is_counterpart).map(|at| rest.remove(at))
            };
            let view = Vec::from_iter(view.iter().map(counterpart));
            let (fixed, values): (Vec<_>, Vec<_>) = view
                .iter()
                .zip(values)
                .filter_map(|(var, value)| Some((var.clone()?, value.clone())))
                .unzip();
            if fixed.is_empty() {
                return claim.clone();
            }
            let body = program.implies(&claim.args[0], &claim.args[1]);
            let instance = program.substitute(&body, &fixed, &values);
            found.push(ViewedClaim { vars: vars.to_vec(), body, view });
            if rest.is_empty() {
                instance
            } else {
                program.make(
                    Op::Bind(Binder::Forall, rest.into()),
                    vec![Term::bool(true), instance],
                    Type::BOOL,
                    claim.span,
                )
            }
        }
        _ => claim.clone(),
    }
}

impl Phased {
    /// `term` is about the states of the system without the structure.
    pub fn lift(&self, program: &Program, term: &Term) -> Term {
        program.substitute(term, &self.states.0, &self.states.1)
    }
}
