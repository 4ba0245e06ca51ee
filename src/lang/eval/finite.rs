//! Quantifiers whose variables are tried value by value: exactly where the instance makes their types
//! finite, and up to the bound where they range over an infinite collection or an open function.

use super::domains::{all_rows, subsets};
use super::{Breadth, Env, Eval, Evaluator, Flow, Goal, Stuck, Value};
use crate::lang::eval::tuning::{LARGEST_UNIVERSE, MOST_NEARBY_NUMBERS};
use crate::lang::resolve::{Binary, Binder, Collection, Head, Op, Term, Type, Var};
use std::collections::BTreeSet;
use std::rc::Rc;

/// The values of one variable, sorted.
pub(super) type Column = Rc<Vec<Value>>;

impl Evaluator<'_> {
    /// Every value of a small type, on an instance that gives sizes to abstract types.
    pub(super) fn universe(&mut self, ty: &Type) -> Option<Column> {
        if self.sizes.is_empty() {
            return None;
        }
        if let Some(known) = self.universes.get(ty) {
            return known.clone();
        }
        let found = self.list(ty).filter(|all| all.len() <= LARGEST_UNIVERSE).map(|mut all| {
            all.sort();
            Rc::new(all)
        });
        self.universes.entry(ty.clone()).or_insert(found).clone()
    }

    fn list(&mut self, ty: &Type) -> Option<Vec<Value>> {
        let (program, ty) = (self.program, self.program.unalias(ty));
        if let Some(id) = program.abstract_type(&ty) {
            return Some((0..*self.sizes.get(&id)?).map(|at| Value::Abstract(id, at)).collect());
        }
        let variants: Vec<Vec<Type>> = match ty.head {
            Head::Bool => return Some([false, true].map(Value::Bool).into()),
            Head::Collection(Collection::Set | Collection::ISet) => {
                let items = self.universe(&ty.arg(0))?;
                let sets = subsets(&items, items.len(), LARGEST_UNIVERSE + 1);
                return Some(sets.into_iter().map(Value::set).collect());
            }
            Head::Tuple => vec![ty.args.clone()],
            Head::Named(id) if !program[id].is_alias() && !self.is_recursive(&ty) => {
                let types = |at| program.fields(&ty, at).into_iter().map(|f| f.ty).collect();
                (0..program[id].constructors.len()).map(types).collect()
            }
            _ => return None,
        };
        let mut all = Vec::new();
        for (variant, types) in variants.iter().enumerate() {
            let columns = self.columns_of(types)?;
            let rows = all_rows(columns.iter().map(|column| &column[..]));
            all.extend(rows.map(|row| Value::data(program.datatype(&ty), variant, row)));
        }
        Some(all)
    }

    fn columns_of<'t>(&mut self, types: impl IntoIterator<Item = &'t Type>) -> Option<Vec<Column>> {
        let columns: Vec<_> =
            types.into_iter().map(|ty| self.universe(ty)).collect::<Option<_>>()?;
        (row_count(&columns) <= LARGEST_UNIVERSE).then_some(columns)
    }

    /// All the values of each of `vars`, if they are few.
    pub(super) fn columns(&mut self, vars: &[Var]) -> Option<Vec<Column>> {
        if self.sizes.is_empty() || vars.iter().any(|var| var.dispute.is_some()) {
            return None;
        }
        self.columns_of(vars.iter().map(|var| &var.ty))
    }

    /// The values of `ty` at which infinite collections and open functions are worked out.
    pub(super) fn window(&mut self, ty: &Type, span: crate::lang::source::Span) -> Eval<Column> {
        if let Some(all) = self.universe(ty) {
            return Ok(all);
        }
        let breadth = Breadth { numbers: self.breadth.numbers + 1, ..self.breadth };
        let mut values = BTreeSet::from_iter(self.domain(ty, breadth, span)?.values.clone());
        if self.program.is_integer(ty) && self.fits(&Value::Int(-1), ty)? {
            values.insert(Value::Int(-1));
        }
        Ok(Rc::new(values.into_iter().collect()))
    }

    /// The window of each of `vars`, and the numbers that `binding` names or sees.
    pub(super) fn bounded_columns(
        &mut self,
        vars: &[Var],
        binding: &Term,
        env: &Env,
    ) -> Eval<Vec<Column>> {
        let mut nearby = indexmap::IndexSet::new();
        binding.visit(|part| nearby.extend(part.as_int().cloned().map(Value::big)));
        for var in binding.free_vars() {
            env.get(&var).into_iter().for_each(|value| self.add_numbers(value, &mut nearby));
        }
        let mut columns = Vec::new();
        for var in vars {
            let mut values = BTreeSet::from_iter(self.window(&var.ty, var.span)?.iter().cloned());
            for number in nearby.iter().take(MOST_NEARBY_NUMBERS) {
                if self.program.is_integer(&var.ty) && self.fits(number, &var.ty)? {
                    values.insert(number.clone());
                }
            }
            columns.push(Rc::new(values.into_iter().collect()));
        }
        self.approximated.set(Some(binding.span));
        Ok(columns)
    }

    fn add_numbers(&self, value: &Value, found: &mut indexmap::IndexSet<Value>) {
        value.any(&mut |part| {
            match (part, self.dereference(part)) {
                (_, number @ Value::Int(_)) => drop(found.insert(number.clone())),
                (_, Value::Rest(rest)) => {
                    rest.absent.iter().for_each(|key| self.add_numbers(key, found));
                }
                (_, Value::Unknown(_)) => {}
                (Value::Unknown(_), filled) => self.add_numbers(filled, found),
                _ => {}
            }
            false
        });
    }

    /// Whether a quantifier with no finite range may be checked only up to the bound. That is
    /// allowed where nothing exact is possible: for abstract types, an `iset`, an `imap` or an open
    /// function.
    pub(super) fn may_be_bounded(&self, vars: &[Var], binding: &Term) -> bool {
        let program = self.program;
        self.is_interpreting
            || vars.iter().all(|var| program.abstract_type(&var.ty).is_some())
            || binding.any(|part| {
                matches!(program.collection_of(&part.ty), Some(Collection::ISet | Collection::IMap))
                    || matches!(part.op, Op::Call(id) if self.given.contains_key(&id))
                        && !part.args.is_empty()
            })
    }

    /// Calls `visit` with `env` and each row of `columns` as the values of `vars`.
    pub(super) fn each_row(
        &mut self,
        vars: &[Var],
        columns: &[Column],
        env: &Env,
        visit: &mut impl FnMut(&mut Self, &Env) -> Eval<Flow>,
    ) -> Eval<Flow> {
        let Some((var, others)) = vars.split_first() else { return visit(self, env) };
        self.tick()?;
        for value in columns[0].iter() {
            let env = env.with(var, value.clone());
            if self.each_row(others, &columns[1..], &env, visit)? == Flow::Stop {
                return Ok(Flow::Stop);
            }
        }
        Ok(Flow::Go)
    }

    /// Whether the values in `env` make an `exists` true, or a `forall` false.
    fn is_witness(&mut self, quantifier: &Term, env: &Env) -> Eval<bool> {
        let is_exists = matches!(quantifier.op, Op::Bind(Binder::Exists, _));
        let [range, body] = [&quantifier.args[0], &quantifier.args[1]];
        Ok(!self.any_is([(range, false), (body, !is_exists)], env)?)
    }

    /// One witness decides a quantifier, even while other rows wait for holes.
    pub(super) fn witness_among(
        &mut self,
        quantifier: &Term,
        vars: &[Var],
        columns: &[Column],
        env: &Env,
    ) -> Eval<Option<Env>> {
        let mut outcome = Ok(None);
        self.each_row(vars, columns, env, &mut |evaluator, env| {
            match evaluator.is_witness(quantifier, env) {
                Ok(true) => outcome = Ok(Some(env.clone())),
                Ok(false) => {}
                Err(Stuck::Beyond(span)) => evaluator.approximated.set(Some(span)),
                Err(Stuck::Waits(_)) if outcome.is_err() => {}
                Err(waits @ Stuck::Waits(_)) => outcome = Err(waits),
                Err(stuck) => return Err(stuck),
            }
            Ok(if matches!(outcome, Ok(Some(_))) { Flow::Stop } else { Flow::Go })
        })?;
        outcome
    }

    /// Makes a goal of each row that is not decided yet, for a quantifier that is to have no witness.
    pub(super) fn propagate_rows(
        &mut self,
        goal: &Goal,
        vars: &[Var],
        columns: &[Column],
        stack: &mut Vec<Goal>,
    ) -> Eval<bool> {
        let (args, first) = (&goal.term.args, stack.len());
        let instance = match args[0].as_bool() {
            Some(true) => args[1].clone(),
            _ => {
                let op = if goal.holds { Op::Binary(Binary::Implies) } else { Op::And };
                Term::new(op, args.clone(), Type::BOOL, goal.term.span)
            }
        };
        let flow = self.each_row(vars, columns, &goal.env, &mut |evaluator, env| {
            match evaluator.is_witness(&goal.term, env) {
                Ok(true) => return Ok(Flow::Stop),
                Ok(false) => {}
                Err(_) => stack.push(Goal::new(&instance, goal.holds, env).within_bound()),
            }
            Ok(Flow::Go)
        })?;
        stack[first..].reverse();
        Ok(flow == Flow::Go)
    }

    /// Whether some term has the truth value that it is paired with. On a finite instance, a later
    /// term can settle this while an earlier one still waits for a hole. That lets axioms prune a
    /// search.
    pub(super) fn any_is<'t>(
        &mut self,
        parts: impl IntoIterator<Item = (&'t Term, bool)>,
        env: &Env,
    ) -> Eval<bool> {
        let mut outcome = Ok(false);
        for (term, wanted) in parts {
            match self.eval_bool(term, env) {
                Ok(value) if value == wanted => return Ok(true),
                Ok(_) => {}
                Err(waits @ Stuck::Waits(_)) if !self.sizes.is_empty() => {
                    outcome = outcome.and(Err(waits));
                }
                // It has a value, though we cannot compute it, so a later term may still decide.
                Err(unable @ Stuck::Unable(..)) if outcome.is_ok() => outcome = Err(unable),
                // An earlier term that is still undecided may guard this one, as `i < |s|` guards
                // `s[i]`. So its reason comes first.
                Err(stuck) => return outcome.and(Err(stuck)),
            }
        }
        outcome
    }
}

pub(super) fn row_count(columns: &[Column]) -> usize {
    columns.iter().fold(1, |count, column| count.saturating_mul(column.len()))
}
