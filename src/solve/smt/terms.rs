//! The value of each kind of term.

use super::encoder::{Bindings, Encoder, Encoding, Polarity, Unsupported};
use super::exprs::{Expr, UNBOUNDED};
use super::values::{Entry, Symbolic};
use crate::lang::eval::{Breadth, Env, Evaluator, Value};
use crate::lang::resolve::{Binary, Binder, Collection, Fold, FunctionId, Literal, Op, Term, Type};
use crate::solve::smt::tuning::{GROWTH, LARGEST_RANGE};

impl Encoder<'_> {
    pub fn formula(
        &mut self,
        term: &Term,
        bindings: &Bindings,
        polarity: Polarity,
    ) -> Encoding<Expr> {
        let args = &term.args;
        Ok(match &term.op {
            Op::Not => {
                let inner = self.formula(&args[0], bindings, polarity.flipped())?;
                self.exprs.not(inner)
            }
            Op::And | Op::Or => {
                let (decisive, mut parts) = (Expr::of(term.op == Op::Or), Vec::new());
                for arg in args {
                    parts.push(self.formula(arg, bindings, polarity)?);
                    if parts.ends_with(&[decisive]) {
                        return Ok(decisive);
                    }
                }
                if term.op == Op::Or { self.exprs.or(parts) } else { self.exprs.and(parts) }
            }
            Op::Binary(Binary::Implies) => {
                match self.formula(&args[0], bindings, polarity.flipped())? {
                    Expr::FALSE => Expr::TRUE,
                    premise => {
                        let conclusion = self.formula(&args[1], bindings, polarity)?;
                        self.exprs.implies(premise, conclusion)
                    }
                }
            }
            Op::Cases => {
                let mut arm = |encoder: &mut Self, arm: &Term| {
                    encoder.formula(arm, bindings, polarity).map(Symbolic::Scalar)
                };
                self.cases(term, bindings, &mut arm)?.truth()
            }
            Op::Bind(Binder::Forall | Binder::Exists, _) => {
                self.quantifier(term, bindings, polarity)?
            }
            Op::Binary(Binary::Eq) if self.is_unbounded() => {
                self.equation(term, bindings, polarity)?
            }
            _ => self.value(term, bindings)?.truth(),
        })
    }

    pub fn integer(&mut self, term: &Term, bindings: &Bindings) -> Encoding<Expr> {
        let value = self.value(term, bindings)?;
        Ok(self.number(&value))
    }

    pub(super) fn each(&mut self, terms: &[Term], bindings: &Bindings) -> Encoding<Vec<Symbolic>> {
        terms.iter().map(|term| self.value(term, bindings)).collect()
    }

    pub fn value(&mut self, term: &Term, bindings: &Bindings) -> Encoding<Symbolic> {
        use Symbolic::Scalar;
        if self.is_unbounded()
            && let Some(value) = self.unbounded_value(term, bindings)?
        {
            return Ok(value);
        }
        let (program, args) = (self.program, &term.args);
        let unsupported = |why| Unsupported(term.span, why);
        Ok(match &term.op {
            Op::Var(var) => bindings.get(var).ok_or(unsupported("it has no value here"))?.clone(),
            Op::Literal(literal) => self.literal(literal, term)?,
            Op::Not
            | Op::And
            | Op::Or
            | Op::Binary(Binary::Implies)
            | Op::Bind(Binder::Forall | Binder::Exists, _) => {
                Scalar(self.formula(term, bindings, Polarity::Both)?)
            }
            Op::Construct(id, variant) => Symbolic::construct(
                program[*id].constructors.len(),
                *variant,
                self.each(args, bindings)?,
            ),
            Op::Tuple => Symbolic::construct(1, 0, self.each(args, bindings)?),
            Op::Is(_, variant) => Scalar(self.value(&args[0], bindings)?.is(*variant)),
            Op::Field(name) => {
                let whole = self.value(&args[0], bindings)?;
                self.field(&whole, &args[0].ty, name)
            }
            Op::Update(names) => {
                let values = self.each(args, bindings)?;
                let fields = names.iter().zip(&values[1..]);
                fields.fold(values[0].clone(), |whole, (name, value)| {
                    self.updated(&whole, &args[0].ty, name, value)
                })
            }
            Op::Call(id) => {
                let values = self.each(args, bindings)?;
                self.call(*id, term, values)?
            }
            Op::Negate if program.is_integer(&term.ty) => {
                let (zero, number) = (self.exprs.int(0), self.integer(&args[0], bindings)?);
                Scalar(self.exprs.arithmetic("-", zero, number))
            }
            Op::Size => {
                let collection = self.value(&args[0], bindings)?;
                Scalar(self.size(&collection))
            }
            Op::ToMultiset => {
                let entries = match self.value(&args[0], bindings)? {
                    set @ Symbolic::Table(_) => self.distinct_entries(&set),
                    items => self
                        .members(&items)
                        .into_iter()
                        .map(|(present, key)| Entry::member(present, key))
                        .collect(),
                };
                Symbolic::table(entries, true)
            }
            Op::Binary(operator) => self.binary(*operator, term, bindings)?,
            Op::Cases => {
                self.cases(term, bindings, &mut |encoder, arm| encoder.value(arm, bindings))?
            }
            Op::Bind(binder @ (Binder::Comprehension(_) | Binder::SuchThat), _) => {
                self.comprehension(*binder, term, bindings)?
            }
            Op::Display(kind) => {
                let items = self.each(args, bindings)?;
                self.display(*kind, items)
            }
            Op::Index => {
                let values = self.each(args, bindings)?;
                self.index(&values[0], &values[1])
            }
            Op::Store if program.collection_of(&term.ty) != Some(Collection::Multiset) => {
                let values = self.each(args, bindings)?;
                self.store(&values[0], &values[1], &values[2])
            }
            Op::Slice { from, to } => {
                let items = self.value(&args[0], bindings)?;
                let from =
                    if *from { self.integer(&args[1], bindings)? } else { self.exprs.int(0) };
                let to = if *to {
                    self.integer(&args[args.len() - 1], bindings)?
                } else {
                    self.size(&items)
                };
                self.slice(&items, from, to)
            }
            Op::SeqOf => self.tabulate(term, bindings)?,
            Op::Cast if program.is_integer(&term.ty) && program.is_integer(&args[0].ty) => {
                self.value(&args[0], bindings)?
            }
            _ => return Err(unsupported("it uses a function as a value, a real or a bit-vector")),
        })
    }

    pub(super) fn literal(&mut self, literal: &Literal, term: &Term) -> Encoding<Symbolic> {
        let unsupported = Unsupported(term.span, "it is a real or a very large number");
        let mut code = |value: &Value| match value {
            Value::Char(character) => {
                Ok(Symbolic::Scalar(self.exprs.int(u32::from(*character).into())))
            }
            _ => Err(unsupported),
        };
        match literal {
            Literal::Bool(value) => Ok(Symbolic::Scalar(Expr::of(*value))),
            Literal::Int(number) => {
                let number =
                    i128::try_from(number).ok().filter(|number| number.abs() < UNBOUNDED / 4);
                Ok(Symbolic::Scalar(self.exprs.int(number.ok_or(unsupported)?)))
            }
            _ => match Evaluator::new(self.program, Breadth { numbers: 1, others: 1 })
                .value(term, &Env::default())
            {
                Ok(Value::Seq(text)) => {
                    let items = text.iter().map(code).collect::<Encoding<_>>()?;
                    Ok(self.display(Collection::Seq, items))
                }
                character => code(&character.map_err(|_| unsupported)?),
            },
        }
    }

    pub(super) fn updated(
        &self,
        whole: &Symbolic,
        ty: &Type,
        name: &str,
        value: &Symbolic,
    ) -> Symbolic {
        let Symbolic::Data(variants) = whole else { return Symbolic::Undefined };
        let mut variants = variants.to_vec();
        for (variant, at) in self.positions(ty, name) {
            variants[variant].1.get_mut(at).into_iter().for_each(|old| *old = value.clone());
        }
        Symbolic::Data(variants.into())
    }

    /// Each constructor that has the field, with its place there.
    fn positions(&self, ty: &Type, name: &str) -> Vec<(usize, usize)> {
        let Some(id) = self.program.datatype(ty) else {
            return Vec::from_iter(name.parse().map(|at| (0, at)));
        };
        let constructors = self.program[id].constructors.iter().enumerate();
        let position = |fields: &[crate::lang::resolve::Field]| {
            fields.iter().position(|field| &*field.name == name)
        };
        constructors
            .filter_map(|(variant, constructor)| Some((variant, position(&constructor.fields)?)))
            .collect()
    }

    fn field(&mut self, whole: &Symbolic, ty: &Type, name: &str) -> Symbolic {
        if let Symbolic::Table(_) = whole {
            let entries = if name == "Keys" {
                whole.entries().to_vec()
            } else {
                self.distinct_entries(whole)
            };
            let member = |Entry { present, key, value }| match name {
                "Keys" => Entry::member(present, key),
                "Values" => Entry::member(present, value),
                _ => Entry::member(present, Symbolic::construct(1, 0, vec![key, value])),
            };
            return Symbolic::table(entries.into_iter().map(member).collect(), false);
        }
        let cases = self
            .positions(ty, name)
            .into_iter()
            .map(|(variant, at)| (whole.is(variant), whole.part(variant, at)));
        self.first_of(cases.collect())
    }

    fn binary(&mut self, operator: Binary, term: &Term, bindings: &Bindings) -> Encoding<Symbolic> {
        let (left, right) =
            (self.value(&term.args[0], bindings)?, self.value(&term.args[1], bindings)?);
        let unsupported = Unsupported(term.span, "the operator is not supported");
        Ok(Symbolic::Scalar(match (operator, &left, &right) {
            (Binary::Eq, ..) => self.equal(&left, &right),
            (Binary::In, ..) => self.contains(&right, &left),
            (_, Symbolic::Scalar(a), Symbolic::Scalar(b)) => match operator {
                Binary::Lt => self.exprs.less(*a, *b),
                Binary::Le => self.exprs.at_most(*a, *b),
                Binary::Add | Binary::Sub | Binary::Mul => {
                    self.exprs.arithmetic(operator.symbol(), *a, *b)
                }
                Binary::Div | Binary::Mod => {
                    self.divide(if operator == Binary::Div { "div" } else { "mod" }, *a, *b)
                }
                _ => return Err(unsupported),
            },
            (_, Symbolic::Data(_), _) => return Err(unsupported),
            _ => return self.combine(operator, &left, &right).ok_or(unsupported),
        }))
    }

    /// A divisor that is not known has a case for each small value, which keeps the arithmetic linear.
    fn divide(&mut self, name: &'static str, dividend: Expr, divisor: Expr) -> Expr {
        if self.exprs.as_int(divisor).is_some() {
            return self.exprs.arithmetic(name, dividend, divisor);
        }
        let most = self.within_range(divisor);
        let case = |number| {
            let number = self.exprs.int(number);
            (
                self.exprs.equal(divisor, number),
                Symbolic::Scalar(self.exprs.arithmetic(name, dividend, number)),
            )
        };
        let cases = (1..=most).map(case).collect();
        let result = self.first_of(cases);
        self.number(&result)
    }

    /// The greatest value of `number`, which is limited to the instance if nothing else keeps it small.
    fn within_range(&mut self, number: Expr) -> i128 {
        let most = self.exprs.interval(number).1;
        if most <= LARGEST_RANGE {
            return most;
        }
        let most = (self.size + GROWTH) as i128;
        let limit = self.exprs.int(most);
        self.limits.push(self.exprs.at_most(number, limit));
        most
    }

    fn cases(
        &mut self,
        term: &Term,
        bindings: &Bindings,
        arm: &mut dyn FnMut(&mut Self, &Term) -> Encoding<Symbolic>,
    ) -> Encoding<Symbolic> {
        let mut cases = Vec::new();
        for (test, value) in term.arms() {
            let test = self.formula(test, bindings, Polarity::Both)?;
            if test != Expr::FALSE {
                cases.push((test, arm(self, value)?));
            }
            if test == Expr::TRUE {
                break;
            }
        }
        Ok(self.first_of(cases))
    }

    pub(super) fn display(&mut self, kind: Collection, items: Vec<Symbolic>) -> Symbolic {
        let entry = |pair: &[Symbolic]| Entry {
            value: pair[1].clone(),
            ..Entry::member(Expr::TRUE, pair[0].clone())
        };
        match kind {
            Collection::Seq => Symbolic::seq(self.exprs.int(items.len() as i128), items),
            Collection::Map | Collection::IMap => {
                Symbolic::table(items.chunks_exact(2).rev().map(entry).collect(), false)
            }
            _ => Symbolic::table(
                items.into_iter().map(|key| Entry::member(Expr::TRUE, key)).collect(),
                kind == Collection::Multiset,
            ),
        }
    }

    fn tabulate(&mut self, term: &Term, bindings: &Bindings) -> Encoding<Symbolic> {
        let Op::Bind(Binder::Lambda, vars) = &term.args[1].op else {
            return Err(Unsupported(term.span, "its items are not given by a lambda"));
        };
        let length = self.integer(&term.args[0], bindings)?;
        let most = self.within_range(length);
        self.binders += 1;
        let item = |at| {
            let bindings = bindings.clone().with(&vars[0], Symbolic::Scalar(self.exprs.int(at)));
            self.value(&term.args[1].args[1], &bindings)
        };
        let items = (0..most).map(item).collect::<Encoding<_>>();
        self.binders -= 1;
        Ok(Symbolic::seq(length, items?))
    }

    /// A fold of numbers, as the sum of what each possible entry weighs.
    fn sum(
        &mut self,
        fold: &Fold,
        all: &Symbolic,
        weight: &Term,
        bindings: &Bindings,
    ) -> Encoding<Symbolic> {
        let entries = match all {
            Symbolic::Seq(_) => {
                let item = |(present, value)| Entry { present, key: Symbolic::Undefined, value };
                self.members(all).into_iter().map(item).collect()
            }
            _ if all.is_multiset() => all.entries().to_vec(),
            _ => self.distinct_entries(all),
        };
        let zero = self.exprs.int(0);
        let mut sum = zero;
        for Entry { present, key, value } in entries {
            self.binders += 1;
            let added = self
                .integer(weight, &bindings.clone().with(&fold.key, key).with(&fold.item, value));
            self.binders -= 1;
            let added = self.exprs.choose(present, added?, zero);
            sum = self.exprs.arithmetic("+", sum, added);
        }
        Ok(Symbolic::Scalar(sum))
    }

    /// A recursion is written out as deep as the instance is large.
    fn call(&mut self, id: FunctionId, call: &Term, args: Vec<Symbolic>) -> Encoding<Symbolic> {
        let (program, function) = (self.program, &self.program[id]);
        let Some(body) = &function.body else { return self.open_call(id, call, args) };
        if self.exprs.len() > self.most_expressions {
            return Err(Unsupported(call.span, "its recursion has too many cases"));
        }
        if program.is_recursive(id) && self.depth > self.size + GROWTH {
            return Ok(Symbolic::Undefined);
        }
        let values = function.params.iter().zip(&args);
        let bindings =
            values.fold(Bindings::default(), |all, (param, arg)| all.with(param, arg.clone()));
        if let Some(fold) =
            program.fold(id).filter(|_| !self.is_unbounded() && program.is_integer(&call.ty))
        {
            return self.sum(
                fold,
                &args[fold.place],
                &program.instantiate(&fold.weight, call),
                &bindings,
            );
        }
        let deeper = usize::from(program.is_recursive(id));
        let written_out = |encoder: &mut Self| {
            (encoder.depth, encoder.binders) = (encoder.depth + deeper, encoder.binders + 1);
            let result = encoder.value(&program.instantiate(body, call), &bindings);
            (encoder.depth, encoder.binders) = (encoder.depth - deeper, encoder.binders - 1);
            result
        };
        match self.is_unbounded() && program.is_recursive(id) {
            true => self.recursive_call(id, call, &args, written_out),
            false => written_out(self),
        }
    }
}
