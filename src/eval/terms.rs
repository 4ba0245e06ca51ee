//! The value of a term, from left to right and with Dafny's short circuits.

use super::operators::NO_CHARACTER;
use super::value::{Closure, flatten};
use super::{Env, Eval, Flow, Goal, Machine, OTHER_NUMBERS, Stuck, Value, letters, operators};
use crate::resolve::{Binary, Binder, Collection, FunctionId, Head, Literal, Op, Term, Var};
use crate::source::Span;
use std::rc::Rc;

const DEEPEST_CALL: usize = 2_000;
const LONGEST_SEQUENCE: usize = 1 << 20;

impl Machine<'_> {
    /// The result may be a hole, or have some inside.
    pub(super) fn eval(&mut self, term: &Term, env: &Env) -> Eval<Value> {
        let args = &term.args;
        let undefined = |why| Stuck::Undefined(term.span, why);
        Ok(match &term.op {
            Op::Var(var) => env.get(var).ok_or(undefined("it has no value here"))?.clone(),
            Op::Literal(literal) => self::literal(literal, term.span)?,
            Op::Not | Op::And | Op::Or | Op::Is(..) => Value::Bool(self.truth(term, env)?),
            Op::Binary(Binary::Eq | Binary::Implies) => Value::Bool(self.truth(term, env)?),
            Op::Construct(id, variant) => Value::data(Some(*id), *variant, self.each(args, env)?),
            Op::Tuple => Value::data(None, 0, self.each(args, env)?),
            Op::Field(name) => match self.head(&args[0], env)? {
                map @ Value::Map(_) if &**name == "Keys" => Value::set(map.members()),
                map @ Value::Map(_) => {
                    operators::map_part(&self.ground(&map)?, name).map_err(undefined)?
                }
                record => record.parts()[self.position(&record, name, term.span)?].clone(),
            },
            Op::Update(names) => {
                let record = self.head(&args[0], env)?;
                let mut fields = record.parts().to_vec();
                for (name, value) in names.iter().zip(&args[1..]) {
                    fields[self.position(&record, name, term.span)?] = self.eval(value, env)?;
                }
                let Value::Data(data) = record else { return Err(undefined("it is no datatype")) };
                Value::data(data.id, data.variant, fields)
            }
            Op::Call(function) => {
                let args = self.each(args, env)?;
                self.call(*function, args, term.span)?
            }
            Op::FunctionValue(_) | Op::Bind(Binder::Lambda, _) => {
                Value::Function(Closure(Rc::new((term.clone(), env.clone()))))
            }
            Op::Apply => {
                let (function, args) = (self.head(&args[0], env)?, self.each(&args[1..], env)?);
                self.apply(&function, args, term.span)?
            }
            Op::Negate => {
                let operand = self.head(&args[0], env)?;
                operators::binary(Binary::Sub, &Value::Int(0), &operand).map_err(undefined)?
            }
            Op::Size => Value::count(self.head(&args[0], env)?.size()),
            Op::ToMultiset => Value::multiset(self.ground_eval(&args[0], env)?.parts().to_vec()),
            Op::Binary(operator) => {
                let left = self.ground_eval(&args[0], env)?;
                let right = match self.head(&args[1], env)? {
                    // The keys of a map are known before its values.
                    map @ Value::Map(_) if *operator == Binary::In => map,
                    other => self.ground(&other)?,
                };
                if matches!((operator, &right), (Binary::Lt, Value::Data(_))) {
                    return Err(Stuck::Unable(term.span, "it compares the ranks of datatypes"));
                }
                operators::binary(*operator, &left, &right).map_err(undefined)?
            }
            Op::Cases => {
                let arm = self.arm(term, env)?;
                self.eval(arm, env)?
            }
            Op::Bind(binder, vars) => self.binding(*binder, vars, term, env)?,
            Op::Display(Collection::Seq) => Value::seq(self.each(args, env)?),
            Op::Display(collection) => {
                let items = args.iter().map(|item| self.ground_eval(item, env));
                collect(*collection, items.collect::<Eval<_>>()?)
            }
            Op::Index => {
                let (collection, key) =
                    (self.head(&args[0], env)?, self.ground_eval(&args[1], env)?);
                operators::index(&collection, &key).map_err(undefined)?
            }
            Op::Store => {
                let (collection, key) =
                    (self.head(&args[0], env)?, self.ground_eval(&args[1], env)?);
                let value = self.ground_eval(&args[2], env)?;
                operators::store(&collection, key, value).map_err(undefined)?
            }
            Op::Slice { from, to } => {
                let items = self.head(&args[0], env)?;
                let mut bound = |at: usize| self.head(&args[at], env).map(|bound| bound.as_index());
                let from = if *from { bound(1)? } else { Some(0) };
                let to = if *to { bound(args.len() - 1)? } else { Some(items.size()) };
                let slice = from.zip(to).and_then(|(from, to)| items.parts().get(from..to));
                Value::seq(slice.ok_or(undefined("the slice is out of range"))?.to_vec())
            }
            Op::SeqOf => {
                let length = self.head(&args[0], env)?.as_index().filter(|n| *n < LONGEST_SEQUENCE);
                let length = length.ok_or(undefined("the length is out of range"))?;
                let element = self.head(&args[1], env)?;
                let item = |at| self.apply(&element, vec![Value::count(at)], term.span);
                Value::seq((0..length).map(item).collect::<Eval<_>>()?)
            }
            Op::Cast => self.cast(term, env)?,
            Op::Text(_) => return Err(undefined("it has no value here")),
            Op::Unsupported(what) => return Err(Stuck::Unable(term.span, what)),
        })
    }

    pub(super) fn truth(&mut self, term: &Term, env: &Env) -> Eval<bool> {
        let args = &term.args;
        Ok(match &term.op {
            Op::Not => !self.truth(&args[0], env)?,
            Op::And | Op::Or => {
                let decisive = term.op == Op::Or;
                for arg in args {
                    if self.truth(arg, env)? == decisive {
                        return Ok(decisive);
                    }
                }
                !decisive
            }
            Op::Is(_, variant) => self.head(&args[0], env)?.variant() == *variant,
            Op::Binary(Binary::Implies) => {
                !self.truth(&args[0], env)? || self.truth(&args[1], env)?
            }
            Op::Binary(Binary::Eq) => {
                let (left, right) = (self.eval(&args[0], env)?, self.eval(&args[1], env)?);
                self.equal(&left, &right, term.span)?
            }
            _ => match self.head(term, env)? {
                Value::Bool(value) => value,
                _ => return Err(Stuck::Undefined(term.span, "it is not true or false")),
            },
        })
    }

    /// The result may have holes inside, but is none itself.
    pub(super) fn head(&mut self, term: &Term, env: &Env) -> Eval<Value> {
        match self.eval(term, env)? {
            Value::Unknown(hole) => self.holes[hole].value.clone().ok_or(Stuck::Waits(hole)),
            value => Ok(value),
        }
    }

    pub(super) fn ground_eval(&mut self, term: &Term, env: &Env) -> Eval<Value> {
        let value = self.eval(term, env)?;
        if self.holes.is_empty() { Ok(value) } else { self.ground(&value) }
    }

    fn each(&mut self, terms: &[Term], env: &Env) -> Eval<Vec<Value>> {
        terms.iter().map(|term| self.eval(term, env)).collect()
    }

    fn arm<'t>(&mut self, cases: &'t Term, env: &Env) -> Eval<&'t Term> {
        for (test, value) in cases.arms() {
            if self.truth(test, env)? {
                return Ok(value);
            }
        }
        Err(Stuck::Undefined(cases.span, "no case matches"))
    }

    /// Two values can differ for certain before all their holes are filled.
    fn equal(&self, left: &Value, right: &Value, span: Span) -> Eval<bool> {
        match (self.follow(left), self.follow(right)) {
            (Value::Unknown(a), Value::Unknown(b)) if a == b => Ok(true),
            (Value::Unknown(a), Value::Unknown(b)) => Err(Stuck::Waits(*a.min(b))),
            (Value::Unknown(hole), _) | (_, Value::Unknown(hole)) => Err(Stuck::Waits(*hole)),
            (Value::Function(a), Value::Function(b)) if a != b => {
                Err(Stuck::Unable(span, "it compares functions"))
            }
            (a @ (Value::Data(_) | Value::Seq(_)), b) => {
                let mut outcome = Ok(true);
                if a.variant() != b.variant() || a.size() != b.size() {
                    return Ok(false);
                }
                for (a, b) in a.parts().iter().zip(b.parts()) {
                    match self.equal(a, b, span) {
                        Ok(false) => return Ok(false),
                        other => outcome = outcome.and(other),
                    }
                }
                outcome
            }
            (Value::Map(a), Value::Map(b)) if !self.holes.is_empty() => {
                self.equal(&flatten(a), &flatten(b), span)
            }
            (a, b) => Ok(a == b),
        }
    }

    fn position(&self, record: &Value, name: &str, span: Span) -> Eval<usize> {
        let Value::Data(data) = record else {
            return Err(Stuck::Unable(span, "its value is no datatype, tuple or map"));
        };
        let found = match data.id {
            None => name.parse().ok().filter(|at| *at < data.fields.len()),
            Some(id) => {
                let fields = &self.program[id].constructors[data.variant].fields;
                fields.iter().position(|field| &*field.name == name)
            }
        };
        found.ok_or(Stuck::Undefined(span, "the value is of a variant without this field"))
    }

    fn call(&mut self, id: FunctionId, args: Vec<Value>, span: Span) -> Eval<Value> {
        let function = &self.program[id];
        let Some(body) = &function.body else {
            let why = match function.is_const {
                true => "the constant has no value; give it one with --const",
                false => "the function has no body",
            };
            return self.given.get(&id).cloned().ok_or(Stuck::Unable(function.span(), why));
        };
        if self.calls >= DEEPEST_CALL {
            return Err(Stuck::Unable(span, "the recursion is over 2,000 calls deep"));
        }
        self.fuel = self.fuel.checked_sub(1).ok_or(Stuck::Spent(span))?;
        self.calls += 1;
        let result = self.eval(body, &bind(&Env::default(), &function.params, args));
        self.calls -= 1;
        result
    }

    fn apply(&mut self, function: &Value, args: Vec<Value>, span: Span) -> Eval<Value> {
        let Value::Function(Closure(closure)) = function else {
            return Err(Stuck::Undefined(span, "it is no function"));
        };
        let (term, env) = &**closure;
        match &term.op {
            Op::Bind(_, vars) => self.eval(&term.args[1], &bind(env, vars, args)),
            Op::FunctionValue(id) => {
                let receiver = self.each(&term.args, env)?;
                self.call(*id, [receiver, args].concat(), span)
            }
            _ => Err(Stuck::Undefined(span, "it is no function")),
        }
    }

    fn cast(&mut self, term: &Term, env: &Env) -> Eval<Value> {
        match (self.head(&term.args[0], env)?, self.program.base(&term.ty).head) {
            (Value::Char(letter), Head::Int | Head::Nat) => Ok(Value::count(letter as usize)),
            (value @ Value::Char(_), Head::Builtin(name)) if &*name == "char" => Ok(value),
            (value, Head::Builtin(name)) if &*name == "char" => {
                let letter =
                    value.as_index().and_then(|code| char::from_u32(code.try_into().ok()?));
                letter.map(Value::Char).ok_or(Stuck::Undefined(term.span, NO_CHARACTER))
            }
            (_, Head::Builtin(_)) => Err(Stuck::Unable(term.span, OTHER_NUMBERS)),
            (value, _) => {
                let value = self.ground(&value)?;
                let fitting = self.fits(&value, &term.ty)?.then_some(value);
                fitting.ok_or(Stuck::Undefined(term.span, "the value is not of that type"))
            }
        }
    }

    fn binding(&mut self, binder: Binder, vars: &[Var], term: &Term, env: &Env) -> Eval<Value> {
        let (range, bodies) = (&term.args[0], &term.args[1..]);
        if let Binder::Forall | Binder::Exists = binder {
            return Ok(Value::Bool(
                self.witness(term, env)?.is_some() == (binder == Binder::Exists),
            ));
        }
        let mut items = Vec::new();
        for env in self.instances(vars, range, env, term.span)? {
            for body in bodies {
                items.push(self.ground_eval(body, &env)?);
            }
        }
        match (binder, items.first()) {
            (Binder::Comprehension(collection), _) => Ok(collect(collection, items)),
            (_, None) => Err(Stuck::Undefined(term.span, "there is no such value")),
            (_, Some(first)) if items.iter().all(|item| item == first) => Ok(first.clone()),
            _ => Err(Stuck::Unable(term.span, "its value depends on which one Dafny picks")),
        }
    }

    /// Values of the bound variables that make an `exists` true, or a `forall` false.
    pub fn witness(&mut self, quantifier: &Term, env: &Env) -> Eval<Option<Env>> {
        let Op::Bind(binder, vars) = &quantifier.op else { return Ok(None) };
        let mut found = None;
        let open = self.inner_search(vars, env, |machine, inner| {
            let goals = vec![
                Goal::new(&quantifier.args[0], true, inner),
                Goal::new(&quantifier.args[1], *binder == Binder::Exists, inner),
            ];
            machine.solve(goals, &mut |machine| {
                machine.settle_vars(vars, inner, env, &mut |env| {
                    found = Some(env);
                    Flow::Stop
                })
            })
        })?;
        open.filter(|_| found.is_none())
            .map_or(Ok(found), |open| Err(endless(open, quantifier.span)))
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
        let open = self.inner_search(vars, env, |machine, inner| {
            machine.solve(vec![Goal::new(range, true, inner)], &mut |machine| {
                machine.settle_vars(vars, inner, env, &mut |env| {
                    found.push(env);
                    Flow::Go
                })
            })
        })?;
        open.map_or(Ok(found), |open| Err(endless(open, span)))
    }

    /// Searches for `vars` alone, and gives a variable of which only some values were tried.
    fn inner_search(
        &mut self,
        vars: &[Var],
        env: &Env,
        search: impl FnOnce(&mut Self, &Env) -> Eval<Flow>,
    ) -> Eval<Option<Span>> {
        let outer = (self.floor, self.guessed.take(), self.is_testing, self.shuffle.take());
        (self.floor, self.is_testing) = (self.holes.len(), true);
        let result = self.scoped(|machine| {
            let inner = machine.with_unknowns(env, vars);
            search(machine, &inner)
        });
        let open = self.guessed;
        (self.floor, self.guessed, self.is_testing, self.shuffle) = outer;
        result.map(|_| open)
    }

    /// Calls `found` with `outer` and each way to fill what is still open of `vars`.
    fn settle_vars(
        &mut self,
        vars: &[Var],
        inner: &Env,
        outer: &Env,
        found: &mut dyn FnMut(Env) -> Flow,
    ) -> Eval<Flow> {
        let values: Vec<_> = vars.iter().filter_map(|var| inner.get(var).cloned()).collect();
        self.settle(&values, &mut |_, values| Ok(found(bind(outer, vars, values))))
    }
}

fn endless(variable: Span, binding: Span) -> Stuck {
    let span = if variable == Span::default() { binding } else { variable };
    Stuck::Unable(span, "nothing limits it to finitely many values")
}

fn bind(env: &Env, vars: &[Var], values: Vec<Value>) -> Env {
    vars.iter().zip(values).fold(env.clone(), |env, (var, value)| env.with(var, value))
}

/// The items of a map alternate between keys and values.
fn collect(collection: Collection, items: Vec<Value>) -> Value {
    match collection {
        Collection::Set | Collection::ISet => Value::set(items),
        Collection::Multiset => Value::multiset(items),
        Collection::Seq => Value::seq(items),
        Collection::Map | Collection::IMap => {
            Value::map(items.chunks_exact(2).map(|e| (e[0].clone(), e[1].clone())).collect())
        }
    }
}

fn literal(literal: &Literal, span: Span) -> Eval<Value> {
    let letters = |text| letters::read(text).ok_or(Stuck::Undefined(span, NO_CHARACTER));
    Ok(match literal {
        Literal::Bool(value) => Value::Bool(*value),
        Literal::Int(number) => {
            i64::try_from(number).map_or_else(|_| Value::big(number.clone()), Value::Int)
        }
        Literal::Char(text) => Value::Char(letters(text)?.pop().unwrap_or_default()),
        Literal::String(text) => Value::seq(letters(text)?.into_iter().map(Value::Char).collect()),
        Literal::Real(_) => return Err(Stuck::Unable(span, OTHER_NUMBERS)),
    })
}
