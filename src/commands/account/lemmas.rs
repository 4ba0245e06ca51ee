//! Claims that only a lemma states, as in `requires Inv(s) ensures s.north != s.south`.

use super::context::Context;
use super::reading::{Question, Rival};
use super::runs::{is_run, restates};
use super::survey::{Candidate, Model};
use super::{Role, Standing};
use crate::lang::resolve::{Contract, FunctionId, Op, Program, Term};
use crate::model::claim::{Scope, Statement};
use crate::model::machine::{says_claim, says_invariant};

/// The claims of the lemmas that no other lemma calls. A lemma that is called is only a step in a
/// proof.
pub fn candidates(context: &Context) -> Vec<Candidate> {
    let entry = |lemma: &Contract| {
        let (role, question) = claim(context, lemma)?;
        if context.is_allowed(lemma.name.span) || context.are_claims_named() {
            return Some(context.lemma_entry(lemma, role, Standing::SetAside));
        }
        let (candidate, supposing) = (
            context.lemma_entry(lemma, role, Standing::Open),
            format!("if what `{}` ensures is a claim", lemma.name.text),
        );
        let Some(question) = question else {
            let claim = super::runs::read_as_run(context.reader().of_lemma(lemma));
            return Some(context.claimed(candidate, claim, supposing, true));
        };
        let rival =
            Rival { is_lemma: true, provable: Some(false), ..Rival::new(question, supposing) };
        Some(Candidate { rival: Some(rival), ..candidate })
    };
    let last = context.lemmas.iter().filter(|lemma| !context.is_called(lemma));
    last.filter_map(entry).collect()
}

/// What the lemma claims. `None` if it says nothing about the system's runs, or only what is
/// checked anyway. There is no question for a claim about a whole run.
fn claim(context: &Context, lemma: &Contract) -> Option<(Role, Option<Question>)> {
    let program = context.program;
    if lemma.params.iter().any(|param| is_run(context, &param.ty)) {
        return says_more_of_runs(context, lemma).then_some((Role::RunClaim, None));
    }
    let claims = context
        .reader()
        .statements(lemma)
        .into_iter()
        .filter_map(|statement| what_is_new(context, statement));
    let (of_steps, of_states): (Vec<_>, Vec<_>) =
        claims.partition(|(scope, _)| *scope == Scope::Step);
    let all = program.and(of_steps.iter().chain(&of_states).map(|(_, claim)| claim.clone()));
    match (of_states.is_empty(), of_steps.is_empty()) {
        (true, true) => None,
        (_, true) => Some((
            Role::Invariant,
            Some(Question::Invariant { claim: all, predicate: None, may_be_goal: false }),
        )),
        _ => Some((Role::StepClaim, Some(Question::of_each_step(all)))),
    }
}

fn says_more_of_runs(context: &Context, lemma: &Contract) -> bool {
    let (program, next) = (context.program, context.machine.next_function());
    let (mut premises, mut conclusions) = (lemma.requires.clone(), Vec::new());
    let mut pending = lemma.ensures.clone();
    while let Some(part) = pending.pop() {
        match part.as_binary(crate::lang::resolve::Binary::Implies) {
            Some((premise, conclusion)) => {
                premises.push(premise.clone());
                pending.extend(conclusion.conjuncts());
            }
            None => conclusions.push(part),
        }
    }
    // A proof by induction over a run concludes its invariant too.
    let is_proof = program.reachable(&conclusions).iter().any(|id| context.properties.contains(id));
    let is_invariant = |part: &Term| {
        let calls = program.reachable([part]);
        is_proof && !calls.is_empty() && calls.iter().all(|id| !says_claim(program, *id))
    };
    let is_new = |part: &Term| {
        // A predicate about a run has an entry of its own.
        let is_named =
            matches!(part.op, Op::Call(_)) && part.args.iter().any(|arg| is_run(context, &arg.ty));
        !(is_named || is_invariant(part) || restates(context, part))
    };
    premises.iter().any(|premise| context.reaches(premise, next)) && conclusions.iter().any(is_new)
}

/// What the statement claims of each state or each step, beyond the checked claims and their proof.
fn what_is_new(context: &Context, statement: Statement) -> Option<(Scope, Term)> {
    let (program, Statement { scope, arguments, has_invariant, premises, mut conclusions }) =
        (context.program, statement);
    // A step must keep each part of an invariant. To draw one part from the whole is to claim it.
    let is_known = |id| {
        if scope == Scope::Step {
            context.is_part_of_proof(id)
        } else {
            context.is_checked_or_invariant(id)
        }
    };
    conclusions.retain(|part| !matches!(part.op, Op::Call(id) if is_known(id)));
    let is_refinement = |part: &Term| {
        super::refinements::specifications(context).any(|step| context.reaches(part, step))
    };
    let is_claim = match scope {
        Scope::Start => false,
        Scope::State => has_invariant,
        Scope::Step => matches!(context.model, Model::User(_)),
    };
    (is_claim && !conclusions.is_empty() && !conclusions.iter().any(is_refinement))
        .then(|| (scope, arguments.for_all(program, premises, program.and(conclusions))))
}

impl Context<'_> {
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
