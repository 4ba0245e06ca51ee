//! Claims that only a lemma states, as in `requires Inv(s) ensures s.north != s.south`.

use super::context::Context;
use super::reading::{Question, Rival};
use super::runs::{is_run, restates};
use super::survey::{Candidate, Model};
use super::{NOT_YET, Role, Standing};
use crate::lang::resolve::{Binary, Contract, FunctionId, Op, Program, Term};
use crate::model::machine::{Arguments, says_claim, says_invariant};

/// The claims of the lemmas that no other lemma calls. A lemma that is called is only a step in a
/// proof.
pub fn candidates(context: &Context) -> Vec<Candidate> {
    let entry = |lemma: &Contract| {
        let (role, question) = claim(context, lemma)?;
        if context.is_allowed(lemma.name.span) || context.are_claims_named() {
            return Some(context.lemma_entry(lemma, role, Standing::SetAside));
        }
        let Some(question) = question else {
            return Some(context.lemma_entry(lemma, role, Standing::Unchecked(NOT_YET.into())));
        };
        let supposing = format!("if what `{}` ensures is a claim", lemma.name.text);
        let rival = Rival { is_lemma: true, ..Rival::new(question, supposing) };
        Some(Candidate { rival: Some(rival), ..context.lemma_entry(lemma, role, Standing::Open) })
    };
    let last = context.lemmas.iter().filter(|lemma| !context.is_called(lemma));
    last.filter_map(entry).collect()
}

/// What the lemma claims. `None` if it says nothing about the system's runs, or only what is
/// checked anyway. The question is `None` if the claim cannot be searched.
fn claim(context: &Context, lemma: &Contract) -> Option<(Role, Option<Question>)> {
    let program = context.program;
    // `ensures Inv(s) && Next(s, s') ==> P(s')` has its premises in the clause.
    let (mut pending, mut found) =
        (vec![(lemma.requires.clone(), lemma.ensures.clone())], Vec::new());
    while let Some((premises, mut conclusions)) = pending.pop() {
        for implication in conclusions.extract_if(.., |part| part.op == Op::Binary(Binary::Implies))
        {
            let [premise, conclusion] = [0, 1].map(|side| implication.args[side].conjuncts());
            pending.push(([premises.clone(), premise].concat(), conclusion));
        }
        found.extend(statement(context, lemma, premises, conclusions));
    }
    let (mut of_states, mut of_steps) = (Vec::new(), Vec::new());
    for (role, claim) in found {
        match role {
            Role::Invariant => of_states.push(claim),
            Role::StepClaim => of_steps.push(claim),
            _ => return Some((role, None)),
        }
    }
    match (of_states.is_empty(), of_steps.is_empty()) {
        (true, true) => None,
        (_, true) => {
            let claim = program.and(of_states);
            Some((
                Role::Invariant,
                Some(Question::Invariant { claim, predicate: None, may_be_goal: false }),
            ))
        }
        _ => Some((
            Role::StepClaim,
            Some(Question::Step(program.and(of_steps.into_iter().chain(of_states)))),
        )),
    }
}

/// That `conclusions` follow from `premises`, said of the system's own variables.
fn statement(
    context: &Context,
    lemma: &Contract,
    mut premises: Vec<Term>,
    conclusions: Vec<Term>,
) -> Option<(Role, Term)> {
    let (program, machine) = (context.program, &context.machine);
    if lemma.params.iter().any(|param| is_run(context, &param.ty)) {
        let is_of_runs =
            premises.iter().any(|premise| context.reaches(premise, machine.next_function()));
        // A proof by induction over a run concludes its invariant too.
        let is_proof =
            program.reachable(&conclusions).iter().any(|id| context.properties.contains(id));
        let is_invariant = |part: &Term| {
            let calls = program.reachable([part]);
            is_proof && !calls.is_empty() && calls.iter().all(|id| !says_claim(program, *id))
        };
        let is_new = |part: &Term| {
            // A predicate about a run has an entry of its own.
            let is_named = matches!(part.op, Op::Call(_))
                && part.args.iter().any(|arg| is_run(context, &arg.ty));
            !(is_named || is_invariant(part) || restates(context, part))
        };
        return (is_of_runs && conclusions.iter().any(is_new))
            .then(|| (Role::RunClaim, program.and(conclusions)));
    }
    let step = premises
        .iter()
        .position(|premise| premise.op == machine.next.op)
        .map(|at| premises.remove(at));
    let known = match &step {
        Some(_) if matches!(context.model, Model::Hosts(_)) => return None,
        Some(step) => {
            let pairs = step.args.iter().zip(&machine.next.args);
            pairs
                .map(|(param, value)| Some((param.as_var()?.clone(), value.clone())))
                .collect::<Option<_>>()?
        }
        None => machine.bindings(program),
    };
    let arguments = Arguments::new(program, &lemma.params, known);
    let put = |terms: &[Term]| {
        Vec::from_iter(
            terms.iter().map(|term| program.substitute(term, &lemma.params, &arguments.values)),
        )
    };
    // An invariant among the premises stands for "in every reachable state".
    let (invariants, premises): (Vec<_>, Vec<_>) =
        put(&premises).into_iter().partition(|premise| {
            matches!(premise.op, Op::Call(id) if context.holds_always(id))
                && premise.mentions(&machine.state.var)
                && !premise.mentions(&machine.next_state)
        });
    // A step must keep each part of an invariant. To draw one part from the whole is to claim it.
    let is_known = |id| {
        if step.is_some() {
            context.is_part_of_proof(id)
        } else {
            context.is_checked_or_invariant(id)
        }
    };
    let mut conclusions = put(&conclusions);
    conclusions.retain(|part| {
        (part.mentions(&machine.state.var) || part.mentions(&machine.next_state))
            && !matches!(part.op, Op::Call(id) if is_known(id))
    });
    let is_refinement = |part: &Term| {
        super::refinements::specifications(context).any(|step| context.reaches(part, step))
    };
    let has_other_state = arguments.free.iter().any(|var| machine.step.is_state(program, &var.ty));
    if conclusions.is_empty()
        || has_other_state
        || conclusions.iter().any(is_refinement)
        || step.is_none() && invariants.is_empty()
    {
        return None;
    }
    let claim = arguments.for_all(program, premises, program.and(conclusions));
    Some((if step.is_some() { Role::StepClaim } else { Role::Invariant }, claim))
}

impl Context<'_> {
    /// Whether the text takes the predicate to hold in every reachable state.
    fn holds_always(&self, id: FunctionId) -> bool {
        let (program, machine) = (self.program, &self.machine);
        let has = |terms: &[Term], id| terms.iter().any(|term| term.op == Op::Call(id));
        let is_concluded_from = |premise| {
            self.lemmas.iter().any(|lemma| {
                has(&lemma.ensures, id)
                    && lemma.requires.iter().any(|term| self.reaches(term, premise))
            })
        };
        self.properties.contains(&id)
            || says_invariant(program, id)
            || self.calls(id, machine.next_function()) && self.calls(id, machine.init_function())
            || is_concluded_from(machine.init_function())
                && is_concluded_from(machine.next_function())
    }

    /// Whether the predicate is a checked claim, or is a proof's invariant by its name or by what it holds.
    fn is_checked_or_invariant(&self, id: FunctionId) -> bool {
        let program = self.program;
        self.properties.iter().any(|property| implies(program, *property, id))
            || &*program[id].name == "WF"
            || !self.is_users(id)
            || !says_claim(program, id)
                && (says_invariant(program, id)
                    || self.properties.iter().any(|property| implies(program, id, *property)))
    }

    /// Whether the predicate is a checked claim, a proof's invariant, or a premise that leads to a
    /// checked claim.
    pub fn is_part_of_proof(&self, id: FunctionId) -> bool {
        let (program, is_goal) = (self.program, |id: &FunctionId| self.properties.contains(id));
        let leads_to_goal = |lemma: &Contract| {
            lemma
                .requires
                .iter()
                .any(|premise| matches!(premise.op, Op::Call(outer) if implies(program, outer, id)))
                && (self.is_called(lemma) || program.reachable(&lemma.ensures).iter().any(is_goal))
        };
        self.is_checked_or_invariant(id)
            || !says_claim(program, id) && self.lemmas.iter().any(leads_to_goal)
    }
}

/// Whether `inner` is `outer`, or one of its conjuncts at any depth.
pub fn implies(program: &Program, outer: FunctionId, inner: FunctionId) -> bool {
    let mut conjuncts = program[outer]
        .body
        .iter()
        .filter(|_| !program.is_recursive(outer))
        .flat_map(Term::conjuncts);
    outer == inner
        || conjuncts.any(|part| matches!(part.op, Op::Call(id) if implies(program, id, inner)))
}
