//! Calls of functions, of lambdas and of functions that are passed as values.

use super::value::Closure;
use super::{Env, Eval, Evaluator, Stuck, Value, operators};
use crate::lang::resolve::{Binary, Fold, FunctionId, Op, Taking, Term, Var};
use crate::lang::source::Span;

const DEEPEST_CALL: usize = 2_000;

impl Evaluator<'_> {
    pub(super) fn call(&mut self, id: FunctionId, args: Vec<Value>, call: &Term) -> Eval<Value> {
        let (function, span) = (&self.program[id], call.span);
        let Some(body) = &function.body else {
            return self.call_open(self.program.instance_of(call).unwrap_or(id), args, span);
        };
        if self.calls >= DEEPEST_CALL {
            return Err(Stuck::Unable(span, "the recursion is over 2,000 calls deep"));
        }
        self.fuel = self.fuel.checked_sub(1).ok_or(Stuck::Spent(span))?;
        self.tick()?;
        if let Some(fold) = self.program.fold(id).filter(|fold| fold.taking == Taking::Any) {
            return self.add_up(fold, (&function.params, args), call);
        }
        self.calls += 1;
        let instance = (!function.type_params.is_empty()).then(|| self.instance(id, body, call));
        let env = Env::default().with_all(&function.params, args);
        let result = self.eval(instance.as_ref().unwrap_or(body), &env);
        self.calls -= 1;
        result.map_err(|stuck| stuck.outside_library(span))
    }

    /// A sum is the same in any order, so there is no need to try each pick of its `:|`.
    fn add_up(
        &mut self,
        fold: &Fold,
        (params, args): (&[Var], Vec<Value>),
        call: &Term,
    ) -> Eval<Value> {
        let (all, weight) =
            (self.ground(&args[fold.place])?, self.program.instantiate(&fold.weight, call));
        let (env, mut sum) = (Env::default().with_all(params, args), Value::Int(0));
        let entries = match &all {
            Value::Map(entries) => Vec::from_iter(entries.iter().map(|(key, item)| {
                env.with(&fold.key, key.clone()).with(&fold.item, item.clone())
            })),
            members => members.parts().iter().map(|key| env.with(&fold.key, key.clone())).collect(),
        };
        for env in entries {
            sum = operators::binary(Binary::Add, &sum, &self.ground_eval(&weight, &env)?)
                .map_err(|why| why.at(call.span))?;
        }
        Ok(sum)
    }

    pub(super) fn apply(&mut self, function: &Value, args: Vec<Value>, span: Span) -> Eval<Value> {
        let Value::Function(Closure(closure)) = function else {
            return Err(Stuck::Undefined(span, "it is no function"));
        };
        let (term, env) = &**closure;
        match &term.op {
            Op::Bind(_, vars) => self.eval(&term.args[1], &env.with_all(vars, args)),
            Op::FunctionValue(id) => {
                let receiver = self.eval_all(&term.args, env)?;
                self.call(*id, [receiver, args].concat(), term)
            }
            _ => Err(Stuck::Undefined(span, "it is no function")),
        }
    }

    /// A quantifier over a type parameter needs to know what that stands for.
    fn instance(&mut self, id: FunctionId, body: &Term, call: &Term) -> Term {
        let (program, types) = (self.program, call.type_args());
        if types.is_empty() {
            return program.instantiate(body, call);
        }
        let known = self.generic_bodies.entry(id).or_default();
        if let Some((_, body)) = known.iter().find(|(others, _)| others == types) {
            return body.clone();
        }
        let body = program.instantiate(body, call);
        known.push((types.to_vec(), body.clone()));
        body
    }
}
