//! The value of a term, from left to right and with Dafny's short circuits.

use super::operators::{Failure, NO_CHARACTER};
use super::value::{Closure, flatten};
use super::{Env, Eval, Evaluator, Stuck, UNSUPPORTED_TYPES, Value, bits, escapes, operators};
use crate::lang::resolve::{Binary, Binder, Collection, Head, Literal, Op, Term};
use crate::lang::source::Span;
use std::rc::Rc;

impl Evaluator<'_> {
    /// The result may be a hole, or have some inside.
    pub(super) fn eval(&mut self, term: &Term, env: &Env) -> Eval<Value> {
        let args = &term.args;
        let undefined = |why| Stuck::Undefined(term.span, why);
        let failed = |failure: Failure| failure.at(term.span);
        Ok(match &term.op {
            Op::Var(var) => env.get(var).ok_or(undefined("it has no value here"))?.clone(),
            Op::Literal(literal) => self::literal(literal, term.span)?,
            Op::Not | Op::And | Op::Or | Op::Is(..) => Value::Bool(self.eval_bool(term, env)?),
            Op::Binary(Binary::Eq | Binary::Implies) => Value::Bool(self.eval_bool(term, env)?),
            Op::Construct(id, variant) => {
                Value::data(Some(*id), *variant, self.eval_all(args, env)?)
            }
            Op::Tuple => Value::data(None, 0, self.eval_all(args, env)?),
            Op::Field(name) => match self.eval_head(&args[0], env)? {
                map @ Value::Map(_) if &**name == "Keys" => Value::set(map.members()),
                map @ Value::Map(_) => {
                    self.require_comparable(&map, term.span)?;
                    operators::map_part(&self.ground(&map)?, name).map_err(failed)?
                }
                record => record.parts()[self.position(&record, name, term.span)?].clone(),
            },
            Op::Update(names) => {
                let record = self.eval_head(&args[0], env)?;
                let mut fields = record.parts().to_vec();
                for (name, value) in names.iter().zip(&args[1..]) {
                    fields[self.position(&record, name, term.span)?] = self.eval(value, env)?;
                }
                let Value::Data(data) = record else { return Err(undefined("it is no datatype")) };
                Value::data(data.id, data.variant, fields)
            }
            Op::Call(function) => {
                let args = self.eval_all(args, env)?;
                self.call(*function, args, term)?
            }
            Op::FunctionValue(_) | Op::Bind(Binder::Lambda, _) => {
                self.has_closures = true;
                Value::Function(Closure(Rc::new((term.clone(), env.clone()))))
            }
            Op::Apply => {
                let (function, args) =
                    (self.eval_head(&args[0], env)?, self.eval_all(&args[1..], env)?);
                self.apply(&function, args, term.span)?
            }
            Op::Negate => match self.eval_head(&args[0], env)? {
                Value::Bits(bits) => Value::wrapped(bits.width, -&bits.number),
                number => {
                    operators::binary(Binary::Sub, &Value::Int(0), &number).map_err(failed)?
                }
            },
            Op::Size => Value::count(self.eval_head(&args[0], env)?.size()),
            Op::ToMultiset => {
                let items = self.ground_eval(&args[0], env)?.parts().to_vec();
                self.collect(Collection::Multiset, items, term.span)?
            }
            Op::Binary(operator) => {
                let left = self.ground_eval(&args[0], env)?;
                let right = self.eval(&args[1], env)?;
                let right = match self.dereference(&right) {
                    &Value::Unknown(hole) if *operator == Binary::In => {
                        return self.membership(hole, &left);
                    }
                    // The keys of a map are known before its values.
                    map @ Value::Map(_) if *operator == Binary::In => map.clone(),
                    other => self.ground(other)?,
                };
                if matches!((operator, &right), (Binary::Lt, Value::Data(_))) {
                    return Err(Stuck::Unable(term.span, "it compares the ranks of datatypes"));
                }
                if matches!(operator, Binary::In | Binary::Le | Binary::Lt) {
                    self.require_comparable(&left, term.span)?;
                }
                operators::binary(*operator, &left, &right).map_err(failed)?
            }
            Op::Cases => {
                let arm = self.arm(term, env)?;
                self.eval(arm, env)?
            }
            Op::Bind(binder, vars) => self.binding(*binder, vars, term, env)?,
            Op::Display(Collection::Seq) => Value::seq(self.eval_all(args, env)?),
            Op::Display(collection) => {
                let items = args.iter().map(|item| self.ground_eval(item, env));
                let items = items.collect::<Eval<_>>()?;
                self.collect(*collection, items, term.span)?
            }
            Op::Index => {
                let (collection, key) =
                    (self.eval_head(&args[0], env)?, self.ground_eval(&args[1], env)?);
                operators::index(&collection, &key).map_err(failed)?
            }
            Op::Store => {
                let (collection, key) =
                    (self.eval_head(&args[0], env)?, self.ground_eval(&args[1], env)?);
                let value = self.ground_eval(&args[2], env)?;
                self.require_comparable(&key, term.span)?;
                operators::store(&collection, key, value).map_err(failed)?
            }
            Op::Slice { from, to } => {
                let items = self.eval_head(&args[0], env)?;
                let mut bound =
                    |at: usize| self.eval_head(&args[at], env).map(|bound| bound.as_index());
                let from = if *from { bound(1)? } else { Some(0) };
                let to = if *to { bound(args.len() - 1)? } else { Some(items.size()) };
                let slice = from.zip(to).and_then(|(from, to)| items.parts().get(from..to));
                Value::seq(slice.ok_or(undefined("the slice is out of range"))?.to_vec())
            }
            Op::SeqOf => {
                let length = operators::length(&self.eval_head(&args[0], env)?).map_err(failed)?;
                // Otherwise sequences of sequences could be as large as the product of their lengths.
                self.fuel = self.fuel.checked_sub(length as u64).ok_or(Stuck::Spent(term.span))?;
                let element = self.eval_head(&args[1], env)?;
                let item = |at| self.apply(&element, vec![Value::count(at)], term.span);
                Value::seq((0..length).map(item).collect::<Eval<_>>()?)
            }
            Op::Cast => self.cast(term, env)?,
            Op::Unsupported(what) => return Err(Stuck::Unable(term.span, what)),
            _ => return Err(undefined("it has no value here")),
        })
    }

    pub(super) fn eval_bool(&mut self, term: &Term, env: &Env) -> Eval<bool> {
        let args = &term.args;
        Ok(match &term.op {
            Op::Not => !self.eval_bool(&args[0], env)?,
            Op::And | Op::Or => {
                let decisive = term.op == Op::Or;
                self.any_is(args.iter().map(|arg| (arg, decisive)), env)? == decisive
            }
            Op::Is(_, variant) => self.eval_head(&args[0], env)?.variant() == *variant,
            Op::Binary(Binary::Implies) => {
                self.any_is([(&args[0], false), (&args[1], true)], env)?
            }
            Op::Binary(Binary::Eq) => {
                let (left, right) = (self.eval(&args[0], env)?, self.eval(&args[1], env)?);
                self.equal(&left, &right, term.span)?
            }
            _ => match self.eval_head(term, env)? {
                Value::Bool(value) => value,
                _ => return Err(Stuck::Undefined(term.span, "it is not true or false")),
            },
        })
    }

    /// The result may have holes inside, but is none itself.
    pub(super) fn eval_head(&mut self, term: &Term, env: &Env) -> Eval<Value> {
        match self.eval(term, env)? {
            Value::Unknown(hole) => self.holes[hole].value.clone().ok_or(Stuck::Waits(hole)),
            value => Ok(value),
        }
    }

    pub(super) fn ground_eval(&mut self, term: &Term, env: &Env) -> Eval<Value> {
        let value = self.eval(term, env)?;
        if self.holes.is_empty() { Ok(value) } else { self.ground(&value) }
    }

    pub(super) fn eval_all(&mut self, terms: &[Term], env: &Env) -> Eval<Vec<Value>> {
        terms.iter().map(|term| self.eval(term, env)).collect()
    }

    fn arm<'t>(&mut self, cases: &'t Term, env: &Env) -> Eval<&'t Term> {
        for (test, value) in cases.arms() {
            if self.eval_bool(test, env)? {
                return Ok(value);
            }
        }
        Err(Stuck::Undefined(cases.span, "no case matches"))
    }

    /// Two values can differ for certain before all their holes are filled.
    fn equal(&self, left: &Value, right: &Value, span: Span) -> Eval<bool> {
        match (self.dereference(left), self.dereference(right)) {
            (Value::Unknown(a), Value::Unknown(b)) if a == b => Ok(true),
            (Value::Unknown(a), Value::Unknown(b)) => Err(Stuck::Waits(*a.min(b))),
            (Value::Unknown(hole), _) | (_, Value::Unknown(hole)) => Err(Stuck::Waits(*hole)),
            (Value::Function(a), Value::Function(b)) if a == b => Ok(true),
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
            (a, b) if a.rest().or(b.rest()).is_some() => {
                self.aligned(a, b).map_or(Ok(false), |[a, b]| self.equal(&a, &b, span))
            }
            (Value::Map(a), Value::Map(b)) if !self.holes.is_empty() || self.has_closures => {
                self.equal(&flatten(a), &flatten(b), span)
            }
            (a, b) => self.require_comparable(a, span).map(|()| a == b),
        }
    }

    /// Two closures that differ may still be the same function.
    pub(super) fn require_comparable(&self, value: &Value, span: Span) -> Eval<()> {
        match self.has_closures && value.any(&mut |part| matches!(part, Value::Function(_))) {
            true => Err(Stuck::Unable(span, "it compares functions")),
            false => Ok(()),
        }
    }

    fn position(&self, record: &Value, name: &str, span: Span) -> Eval<usize> {
        let Value::Data(data) = record else {
            return Err(Stuck::Unable(span, "it is no field of a datatype, a tuple or a map"));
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

    fn cast(&mut self, term: &Term, env: &Env) -> Eval<Value> {
        let value = self.ground_eval(&term.args[0], env)?;
        let number = || match &value {
            Value::Char(character) => Some(u32::from(*character).into()),
            Value::Bits(bits) => Some(bits.number.clone()),
            _ => value.as_big(),
        };
        let converted = match (self.program.base(&term.ty).head, self.program.bit_width(&term.ty)) {
            (_, Some(width)) if width > bits::WIDEST => {
                return Err(Stuck::Unable(term.span, bits::TOO_WIDE));
            }
            (_, Some(width)) => number().and_then(|number| Value::exact_bits(width, number)),
            (Head::Int | Head::Nat, _) => number().map(Value::big),
            (Head::Builtin(name), _) if &*name == "char" => {
                let character = number().and_then(|code| char::from_u32(code.try_into().ok()?));
                Some(Value::Char(character.ok_or(Stuck::Undefined(term.span, NO_CHARACTER))?))
            }
            (Head::Builtin(_), _) => return Err(Stuck::Unable(term.span, UNSUPPORTED_TYPES)),
            _ => Some(value),
        };
        match converted {
            Some(value) if self.fits(&value, &term.ty)? => Ok(value),
            _ => Err(Stuck::Undefined(term.span, "the value is not of that type")),
        }
    }
}

fn literal(literal: &Literal, span: Span) -> Eval<Value> {
    let characters = |text| escapes::read(text).ok_or(Stuck::Undefined(span, NO_CHARACTER));
    Ok(match literal {
        Literal::Bool(value) => Value::Bool(*value),
        Literal::Int(number) => {
            i64::try_from(number).map_or_else(|_| Value::big(number.clone()), Value::Int)
        }
        Literal::Char(text) => Value::Char(characters(text)?.pop().unwrap_or_default()),
        Literal::String(text) => {
            Value::seq(characters(text)?.into_iter().map(Value::Char).collect())
        }
        Literal::Real(_) => return Err(Stuck::Unable(span, UNSUPPORTED_TYPES)),
    })
}
