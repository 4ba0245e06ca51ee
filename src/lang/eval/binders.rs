//! Quantifiers, comprehensions and `:|`, which the solver evaluates by searching for their variables.

use super::choices::{TOO_MANY_NUMBERS, TOO_MANY_SUBSETS};
use super::{Env, Eval, Evaluator, Flow, Goal, Stuck, Value};
use crate::lang::resolve::{Binder, Collection, Op, Term, Var};
use crate::lang::source::Span;

const UNBOUNDED: &str = "nothing limits it to finitely many values";

/// Whether evaluation failed since the values of a bound variable could not all be tried.
pub(super) fn has_no_range(stuck: Stuck) -> bool {
    matches!(stuck, Stuck::Unable(_, UNBOUNDED | TOO_MANY_NUMBERS | TOO_MANY_SUBSETS))
}

impl Evaluator<'_> {
    pub(super) fn binding(
        &mut self,
        binder: Binder,
        vars: &[Var],
        term: &Term,
        env: &Env,
    ) -> Eval<Value> {
        let (range, bodies) = (&term.args[0], &term.args[1..]);
        if let Binder::Forall | Binder::Exists = binder {
            return Ok(Value::Bool(
                self.witness(term, env)?.is_some() == (binder == Binder::Exists),
            ));
        }
        let mut items = Vec::new();
        let rows = match (self.instances(vars, range, env, term.span), binder) {
            (Err(stuck), Binder::Comprehension(Collection::ISet | Collection::IMap))
                if has_no_range(stuck) =>
            {
                return self.infinite_comprehension(vars, term, env).unwrap_or(Err(stuck));
            }
            (rows, _) => rows?,
        };
        for env in rows {
            for body in bodies {
                items.push(self.ground_eval(body, &env)?);
            }
        }
        match (binder, items.first()) {
            (Binder::Comprehension(kind), _) if kind.is_map() && has_colliding_keys(&items) => {
                Err(Stuck::Undefined(term.span, "one key is given two values"))
            }
            (Binder::Comprehension(kind), _) => self.collect(kind, items, term.span),
            (_, None) => Err(Stuck::Undefined(term.span, "there is no such value")),
            (_, Some(first)) if items.iter().all(|item| item == first) => Ok(first.clone()),
            _ => Err(Stuck::Unable(term.span, "its value depends on which one Dafny picks")),
        }
    }

    /// The items of a map alternate between keys and values.
    pub(super) fn collect(&self, kind: Collection, items: Vec<Value>, span: Span) -> Eval<Value> {
        let mut keys = items.iter().step_by(1 + usize::from(kind.is_map()));
        keys.try_for_each(|key| self.require_comparable(key, span))?;
        Ok(match kind {
            Collection::Set | Collection::ISet => Value::set(items),
            Collection::Multiset => Value::multiset(items),
            Collection::Seq => Value::seq(items),
            Collection::Map | Collection::IMap => {
                Value::map(items.chunks_exact(2).map(|e| (e[0].clone(), e[1].clone())).collect())
            }
        })
    }

    /// Values of the bound variables that make an `exists` true, or a `forall` false.
    pub fn witness(&mut self, quantifier: &Term, env: &Env) -> Eval<Option<Env>> {
        let Op::Bind(binder, vars) = &quantifier.op else { return Ok(None) };
        if let Some(columns) = self.columns(vars) {
            return self.witness_among(quantifier, vars, &columns, env);
        }
        if let Some(found) = self.likely_witness(quantifier, vars, env) {
            return Ok(Some(found));
        }
        let mut found = None;
        let open = self.inner_search(vars, env, |evaluator, inner| {
            let goals = vec![
                Goal::new(&quantifier.args[0], true, inner),
                Goal::new(&quantifier.args[1], *binder == Binder::Exists, inner),
            ];
            evaluator.solve(goals, &mut |evaluator| {
                evaluator.settle_vars(vars, inner, env, &mut |env| {
                    found = Some(env);
                    Flow::Stop
                })
            })
        })?;
        match open.filter(|_| found.is_none()) {
            None => Ok(found),
            Some(_) if self.may_be_bounded(vars, quantifier) => {
                let columns = self.bounded_columns(vars, quantifier, env)?;
                self.witness_among(quantifier, vars, &columns, env)
            }
            Some(open) => Err(unbounded(open, quantifier.span)),
        }
    }

    /// A witness among [`Evaluator::likely_witnesses`].
    pub(super) fn likely_witness(
        &mut self,
        quantifier: &Term,
        vars: &[Var],
        env: &Env,
    ) -> Option<Env> {
        let column = |var: &Var| {
            let all = self.likely_witnesses.iter();
            let values = all.filter(|(ty, _)| self.program.same_type(ty, &var.ty));
            let values = Vec::from_iter(values.map(|(_, value)| value.clone()));
            (!values.is_empty() && var.dispute.is_none()).then(|| values.into())
        };
        let columns = vars.iter().map(column).collect::<Option<Vec<_>>>()?;
        self.witness_among(quantifier, vars, &columns, env).ok()?
    }

    /// `env` with each choice of `vars` that is in `range`.
    pub fn instances(
        &mut self,
        vars: &[Var],
        range: &Term,
        env: &Env,
        span: Span,
    ) -> Eval<Vec<Env>> {
        let mut found = Vec::new();
        if let Some(columns) = self.columns(vars) {
            self.each_row(vars, &columns, env, &mut |evaluator, env| {
                found.extend(evaluator.eval_bool(range, env)?.then(|| env.clone()));
                Ok(Flow::Go)
            })?;
            return Ok(found);
        }
        let open = self.inner_search(vars, env, |evaluator, inner| {
            evaluator.solve(vec![Goal::new(range, true, inner)], &mut |evaluator| {
                evaluator.settle_vars(vars, inner, env, &mut |env| {
                    found.push(env);
                    Flow::Go
                })
            })
        })?;
        open.map_or(Ok(found), |open| Err(unbounded(open, span)))
    }

    /// Runs `search` with new holes for `vars`, and lets it fill no others. If it could not try all
    /// the values of some variable, gives the place of that variable and the reason.
    fn inner_search(
        &mut self,
        vars: &[Var],
        env: &Env,
        search: impl FnOnce(&mut Self, &Env) -> Eval<Flow>,
    ) -> Eval<Option<(Span, &'static str)>> {
        let oversized = self.oversized.take();
        let outer =
            (self.first_local, self.guessed.take(), self.in_quantifier, self.shuffle.take());
        (self.first_local, self.in_quantifier) = (self.holes.len(), true);
        let result = self.scoped(|evaluator| {
            let inner = evaluator.with_unknowns(env, vars);
            search(evaluator, &inner)
        });
        let why = std::mem::replace(&mut self.oversized, oversized).unwrap_or(UNBOUNDED);
        let open = self.guessed.map(|span| (span, why));
        (self.first_local, self.guessed, self.in_quantifier, self.shuffle) = outer;
        result.map(|_| open)
    }

    /// Fills the holes that `vars` still have in `inner`, in every way. Each time, it calls `found`
    /// with `outer` plus the values of `vars`.
    fn settle_vars(
        &mut self,
        vars: &[Var],
        inner: &Env,
        outer: &Env,
        found: &mut dyn FnMut(Env) -> Flow,
    ) -> Eval<Flow> {
        let values: Vec<_> = vars.iter().filter_map(|var| inner.get(var).cloned()).collect();
        self.settle(&values, &mut |_, values| Ok(found(outer.with_all(vars, values))))
    }
}

fn has_colliding_keys(items: &[Value]) -> bool {
    let mut entries: Vec<_> = items.chunks_exact(2).collect();
    entries.sort();
    entries.windows(2).any(|pair| pair[0][0] == pair[1][0] && pair[0][1] != pair[1][1])
}

fn unbounded((variable, why): (Span, &'static str), binding: Span) -> Stuck {
    let span = if variable == Span::default() { binding } else { variable };
    Stuck::Unable(span, why)
}
