//! Constants without a value and functions without a body. The value of such a function is a table.

use super::finite::Column;
use super::{Env, Eval, Evaluator, Flow, Goal, Stuck, Value, operators};
use crate::lang::eval::tuning::MOST_TABLE_ROWS;
use crate::lang::resolve::{FunctionId, Term};
use crate::lang::source::Span;

/// A value for each open constant, and a map from tuples of arguments for each open function.
pub type Interpretation = Vec<(FunctionId, Value)>;

impl Evaluator<'_> {
    /// Gives `id` a value of holes, and returns what its `ensures` ask of those.
    pub fn leave_open(&mut self, id: FunctionId) -> Eval<Vec<Goal>> {
        let (program, function) = (self.program, &self.program[id]);
        let windows = function.params.iter().map(|param| self.window(&param.ty, param.span));
        let columns: Vec<Column> = windows.collect::<Eval<_>>()?;
        let (defined, mut rows) = (program.and(function.requires.clone()), Vec::new());
        let flow =
            self.each_row(&function.params, &columns, &Env::default(), &mut |evaluator, env| {
                rows.extend(
                    (!matches!(evaluator.eval_bool(&defined, env), Ok(false))).then(|| env.clone()),
                );
                Ok(if rows.len() < MOST_TABLE_ROWS { Flow::Go } else { Flow::Stop })
            })?;
        if flow == Flow::Stop || self.columns(&function.params).is_none() && !columns.is_empty() {
            self.guessed = Some(function.span());
        }
        let (mut table, mut goals) = (Vec::new(), Vec::new());
        for env in rows {
            let value = self.unknown(&function.result, function.span());
            if let Some((result, promise)) = &function.ensures {
                let (promise, env) =
                    (program.implies(&defined, promise), env.with(result, value.clone()));
                goals.push(
                    Goal::new(&program.unfold(&promise).unwrap_or(promise), true, &env)
                        .within_bound(),
                );
            }
            let args = function.params.iter().filter_map(|param| env.get(param).cloned());
            table.push((Value::data(None, 0, args.collect()), value));
        }
        let value = match table.pop() {
            Some((_, value)) if function.params.is_empty() => value,
            last => Value::map(table.into_iter().chain(last).collect()),
        };
        self.given.insert(id, value);
        self.is_interpreting = true;
        Ok(goals)
    }

    pub(super) fn call_open(
        &mut self,
        id: FunctionId,
        args: Vec<Value>,
        span: Span,
    ) -> Eval<Value> {
        let function = &self.program[id];
        let why = match function.type_params.is_empty() {
            _ if function.is_const => "the constant has no value; give it one with --const",
            true => "the function has no body",
            false => {
                "the function has no body, and it is not known at which types it is used; give it a body"
            }
        };
        let given = self.given.get(&id).cloned().ok_or(Stuck::Unable(function.span(), why))?;
        let table = match &given {
            _ if function.params.is_empty() => return Ok(given),
            Value::Map(table) => table,
            lambda => return self.apply(lambda, args, span),
        };
        let key = self.ground(&Value::data(None, 0, args))?;
        if let Some(value) = operators::lookup(table, &key) {
            return Ok(value.clone());
        }
        if self.tied.contains(&id) || self.is_interpreting {
            return Err(Stuck::Beyond(function.span()));
        }
        let value = self.least_result(id, &key)?.ok_or(Stuck::Beyond(function.span()))?;
        let longer = table.iter().cloned().chain([(key, value.clone())]);
        self.given.insert(id, Value::map(longer.collect()));
        Ok(value)
    }

    /// Some result for the arguments `key` that meets the function's `ensures`. Any will do, as
    /// long as no axiom relates one result to another.
    fn least_result(&mut self, id: FunctionId, key: &Value) -> Eval<Option<Value>> {
        let function = &self.program[id];
        let Some((result, promise)) = &function.ensures else { return Ok(None) };
        let env = Env::default().with_all(&function.params, key.parts().to_vec());
        let question: Term = self.program.exists(std::slice::from_ref(result), promise.clone());
        Ok(self.witness(&question, &env)?.and_then(|env| env.get(result).cloned()))
    }
}
