//! The premises of the property, such as `A` in `A ==> B`. If one never holds, its implication is
//! vacuously true.

use crate::base::diagnostic::{Diagnostic, Result};
use crate::lang::eval::{Env, Eval, Evaluator, Stuck};
use crate::lang::resolve::{Binary, Binder, Op, Program, Term, Var};
use crate::lang::source::Span;
use crate::model::system::TransitionSystem;
use indexmap::IndexSet;

pub struct Premise {
    /// The predicate that has it.
    pub owner: String,
    pub span: Span,
    /// The formula that it and the premises around it hold, for some values of the bound variables.
    can_hold: Term,
    outer: Option<usize>,
}

#[derive(Default)]
pub struct Premises(pub Vec<Premise>);

#[derive(Clone, Default)]
struct Context {
    owner: String,
    /// The bound variables and the conditions of each binder or implication, outermost first.
    levels: Vec<(Vec<Var>, Term)>,
    outer: Option<usize>,
}

impl Premises {
    pub fn of(system: &TransitionSystem) -> Result<Self> {
        let (program, mut premises) = (system.program, Self::default());
        let parts = system.property.conjuncts();
        // A premise that only makes the rest well-formed is not reported.
        let needed =
            parts.iter().chain([&system.next]).flat_map(|part| program.total_preconditions(part));
        let needed = Vec::from_iter(needed);
        for part in
            parts.iter().filter(|part| !needed.contains(part) && system.checks.goal.is_none())
        {
            premises.read(program, part, &Context::default())?;
        }
        Ok(premises)
    }

    fn read(&mut self, program: &Program, claim: &Term, context: &Context) -> Result<()> {
        let (vars, mut premise, mut conclusion) = match &claim.op {
            Op::And => {
                return claim.args.iter().try_for_each(|part| self.read(program, part, context));
            }
            Op::Call(id) => {
                let context = Context { owner: program[*id].name.to_string(), ..context.clone() };
                return program
                    .body_of(claim)
                    .map_or(Ok(()), |body| self.read(program, &body, &context));
            }
            Op::Bind(Binder::Forall, vars) => {
                (vars.to_vec(), claim.args[0].clone(), &claim.args[1])
            }
            Op::Binary(Binary::Implies) => (Vec::new(), claim.args[0].clone(), &claim.args[1]),
            _ => return Ok(()),
        };
        let mut span = premise.span;
        while let Some((more, rest)) = conclusion.as_binary(Binary::Implies) {
            (premise, span, conclusion) = (program.and([premise, more.clone()]), more.span, rest);
        }
        let mut inner = context.clone();
        inner.levels.push((vars, premise.clone()));
        // `A ==> false` says that `A` never holds.
        if premise.as_bool() != Some(true) && conclusion.as_bool().is_none() {
            let close = |body, (vars, range): &(Vec<Var>, Term)| {
                program.exists(vars, program.and([range.clone(), body]))
            };
            let can_hold =
                program.unfold(&inner.levels.iter().rev().fold(Term::bool(true), close))?;
            let span = if span == Span::default() { claim.span } else { span };
            self.0.push(Premise {
                owner: context.owner.clone(),
                span,
                can_hold,
                outer: context.outer,
            });
            inner.outer = Some(self.0.len() - 1);
        }
        self.read(program, conclusion, &inner)
    }

    /// Records the premises that hold in `env`. One that cannot be evaluated on its own counts as
    /// holding.
    pub fn note(
        &self,
        evaluator: &mut Evaluator,
        env: &Env,
        held: &mut IndexSet<usize>,
    ) -> Eval<()> {
        let approximated = evaluator.approximated.get();
        for (at, premise) in self.0.iter().enumerate() {
            if !held.contains(&at) {
                match evaluator.holds(&premise.can_hold, env) {
                    Ok(false) => {}
                    Err(Stuck::Late) => return Err(Stuck::Late),
                    _ => drop(held.insert(at)),
                }
            }
        }
        evaluator.approximated.set(approximated);
        Ok(())
    }

    /// The outermost of those that are not among `held`.
    pub fn never_held(&self, held: &IndexSet<usize>) -> Vec<&Premise> {
        let is_outermost = |(at, premise): &(usize, &Premise)| {
            !held.contains(at) && premise.outer.is_none_or(|outer| held.contains(&outer))
        };
        self.0.iter().enumerate().filter(is_outermost).map(|(_, premise)| premise).collect()
    }
}

impl Premise {
    pub fn warning(&self) -> Box<Diagnostic> {
        Diagnostic::warning(format!("the premise of {} never held", self.owner))
            .label(self.span, "this was false in every state that was searched")
            .help("nothing was learnt about what follows from it; it may be wrong, or need a longer search")
    }
}
