//! The assertions that lead Dafny through an evaluation. It can check a witness, an equation between
//! collections or the size of a set, but it does not go looking for them.

use crate::base::diagnostic::Result;
use crate::explore::tuning::MOST_SPELT_INSTANCES;
use crate::lang::eval::{Env, Evaluator, Value, abstract_name, spell};
use crate::lang::resolve::{
    Binary, Binder, Collection, FunctionId, Head, Op, Term, Type, TypeId, Var,
};
use indexmap::IndexSet;
use std::collections::BTreeMap;

pub struct ProofHints<'m, 'a> {
    pub evaluator: &'m mut Evaluator<'a>,
    pub env: Env,
    /// They are in an order in which each can be proved.
    pub facts: IndexSet<Term>,
    pub opaque: IndexSet<FunctionId>,
    /// Values of abstract types have no literals, so the facts name them by variables.
    pub abstracts: BTreeMap<(TypeId, u32), Var>,
    seen: IndexSet<Term>,
}

impl<'m, 'a> ProofHints<'m, 'a> {
    pub fn new(evaluator: &'m mut Evaluator<'a>, env: Env) -> Self {
        Self {
            evaluator,
            env,
            facts: IndexSet::new(),
            opaque: IndexSet::new(),
            abstracts: BTreeMap::new(),
            seen: IndexSet::new(),
        }
    }

    /// Adds the assertions that Dafny needs to see the value of `term`, and then asserts that
    /// value.
    pub fn establish(&mut self, term: &Term) -> Result<()> {
        self.follow(term)?;
        self.state(term)
    }

    fn value(&mut self, term: &Term) -> Result<Value> {
        Ok(self.evaluator.value(&self.evaluator.program.unfold(term)?, &self.env)?)
    }

    fn spell(&mut self, value: &Value, ty: &Type) -> Term {
        let program = self.evaluator.program;
        value.any(&mut |part| {
            if let Value::Abstract(id, which) = *part {
                self.abstracts.entry((id, which)).or_insert_with(|| {
                    let var = Var::new(&abstract_name(program, id, which), Type::named(id, vec![]));
                    self.env = self.env.with(&var, part.clone());
                    var
                });
            }
            false
        });
        program.rewrite(&spell(program, value, ty), &mut |part| {
            let Op::Abstract(name) = &part.op else { return None };
            self.abstracts.values().find(|var| var.name == *name).map(Var::term)
        })
    }

    fn is_true(&mut self, term: &Term) -> Result<bool> {
        Ok(self.value(term)? == Value::Bool(true))
    }

    fn state(&mut self, term: &Term) -> Result<()> {
        let (program, value) = (self.evaluator.program, self.value(term)?);
        let fact = program.equal(term, &self.spell(&value, &term.ty));
        self.facts.extend(fact.as_bool().is_none().then_some(fact));
        Ok(())
    }

    /// Says of each of `values` whether it is in `collection`.
    fn state_members(&mut self, collection: &Term, values: &[Value]) -> Result<()> {
        let program = self.evaluator.program;
        values.iter().try_for_each(|value| {
            let member = self.spell(value, &program.base(&collection.ty).arg(0));
            self.state(&program.relate(&member, Binary::In, collection))
        })
    }

    fn follow(&mut self, term: &Term) -> Result<()> {
        let args = &term.args;
        if args.is_empty() && !matches!(term.op, Op::Call(_)) || !self.seen.insert(term.clone()) {
            return Ok(());
        }
        match &term.op {
            Op::And | Op::Or => {
                for arg in args {
                    // One that we cannot evaluate does no harm if another decides.
                    if self.is_true(arg).is_ok_and(|value| value == (term.op == Op::Or)) {
                        return self.follow(arg);
                    }
                }
                args.iter().try_for_each(|arg| self.follow(arg))
            }
            Op::Binary(Binary::Implies) if !self.is_true(&args[0])? => self.follow(&args[0]),
            Op::Cases => {
                for (test, value) in term.arms() {
                    self.follow(test)?;
                    if self.is_true(test)? {
                        return self.follow(value);
                    }
                }
                Ok(())
            }
            Op::Call(id) => self.follow_call(term, *id),
            Op::Bind(Binder::Lambda, _) => Ok(()),
            Op::Bind(binder, vars) => self.follow_binding(term, *binder, vars),
            _ => {
                args.iter().try_for_each(|arg| self.follow(arg))?;
                self.follow_operator(term)
            }
        }
    }

    fn follow_operator(&mut self, term: &Term) -> Result<()> {
        let (program, args) = (self.evaluator.program, &term.args);
        let builds = matches!(
            term.op,
            Op::Binary(_) | Op::Store | Op::Slice { .. } | Op::SeqOf | Op::ToMultiset
        );
        if program.collection_of(&term.ty).is_some() {
            return match &term.op {
                // Dafny knows too little of these to prove an equation.
                Op::Field(name) if &**name == "Items" => {
                    let items = self.value(term)?.members();
                    self.state_members(term, &items)
                }
                Op::Field(name) if ["Keys", "Values"].contains(&&**name) => self.state(term),
                Op::Display(kind) if *kind != Collection::Seq && args.len() > 1 => self.state(term),
                _ if builds => self.state(term),
                _ => Ok(()),
            };
        }
        match (&term.op, args.first().map(|arg| self.value(arg)).transpose()?) {
            (Op::Size, Some(Value::Set(_) | Value::Multiset(_) | Value::Map(_))) => {
                self.state(&args[0])?;
                self.state(term)
            }
            // Two collections differ at some member, which Dafny must be shown.
            (Op::Binary(Binary::Eq | Binary::Le | Binary::Lt | Binary::Disjoint), Some(left))
                if program.collection_of(&args[0].ty).is_some()
                    && (term.op == Op::Binary(Binary::Lt) || !self.is_true(term)?) =>
            {
                let right = self.value(&args[1])?;
                for (side, other) in [(&args[0], &left), (&args[1], &right)] {
                    if let Value::Seq(items) = other {
                        (0..items.len())
                            .try_for_each(|at| self.state(&program.index(side, &Term::int(at))))?;
                        continue;
                    }
                    self.state_members(side, &[left.members(), right.members()].concat())?;
                }
                Ok(())
            }
            _ => Ok(()),
        }
    }

    fn follow_call(&mut self, call: &Term, id: FunctionId) -> Result<()> {
        let (program, function) = (self.evaluator.program, &self.evaluator.program[id]);
        self.opaque.extend(function.is_opaque.then_some(id));
        let Some(body) = &function.body else { return Ok(()) };
        let body = &program.instantiate(body, call);
        if !program.is_recursive(id) {
            return self.follow(&program.substitute(body, &function.params, &call.args));
        }
        // With values for arguments, the terms do not grow from one call to the next.
        let mut values = Vec::new();
        for arg in &call.args {
            self.follow(arg)?;
            let value = self.value(arg)?;
            values.push(self.spell(&value, &arg.ty));
        }
        self.follow(&program.substitute(body, &function.params, &values))?;
        self.state(call)
    }

    /// `term` with the values of `vars` written in their places.
    pub fn closed(&mut self, term: &Term, vars: &[Var]) -> Term {
        let (whole, env) = (Term::formula(Op::And, vec![term.clone()]), self.env.clone());
        self.instance(&whole, vars, &env).remove(0)
    }

    /// The range and the bodies of a binding, with the values that `env` gives its variables.
    fn instance(&mut self, binding: &Term, vars: &[Var], env: &Env) -> Vec<Term> {
        let program = self.evaluator.program;
        let spelt = |var: &Var| {
            let value = self.spell(env.get(var)?, &var.ty);
            // A bare number would be an `int`, which a newtype's is not.
            let is_named = matches!(program.unalias(&var.ty).head, Head::Named(_));
            Some(match is_named && program.is_integer(&var.ty) {
                true => Term::new(Op::Cast, vec![value], var.ty.clone(), var.span),
                false => value,
            })
        };
        let values: Vec<_> = vars.iter().filter_map(spelt).collect();
        binding.args.iter().map(|part| program.substitute(part, vars, &values)).collect()
    }

    fn follow_binding(&mut self, term: &Term, binder: Binder, vars: &[Var]) -> Result<()> {
        let program = self.evaluator.program;
        let is_quantifier = matches!(binder, Binder::Forall | Binder::Exists);
        if is_quantifier
            && let Some(env) = self.evaluator.witness(&program.unfold(term)?, &self.env)?
        {
            return self
                .instance(term, vars, &env)
                .iter()
                .try_for_each(|part| self.establish(part));
        }
        for env in self.candidates(term, binder, vars)? {
            let parts = self.instance(term, vars, &env);
            let count = if self.is_true(&parts[0])? { parts.len() } else { 1 };
            for part in &parts[..count] {
                if is_quantifier { self.follow(part)? } else { self.establish(part)? }
            }
        }
        self.opaque
            .extend(program.reachable([term]).into_iter().filter(|id| program[*id].is_opaque));
        if is_quantifier { Ok(()) } else { self.state(term) }
    }

    /// The values that pass the first conditions on `vars`. Dafny must also be shown why those fail
    /// that fail a later one.
    fn candidates(&mut self, term: &Term, binder: Binder, vars: &[Var]) -> Result<Vec<Env>> {
        let program = self.evaluator.program;
        let (range, body) = (program.unfold(&term.args[0])?, program.unfold(&term.args[1])?);
        let premise = match binder {
            Binder::Exists => Some(&body),
            Binder::Forall => body.as_binary(Binary::Implies).map(|(premise, _)| premise),
            _ => None,
        };
        let conditions = program.and([range].into_iter().chain(premise.cloned())).conjuncts();
        let mut found = Vec::new();
        for count in 0..=conditions.len() {
            let first = program.and(conditions[..count].iter().cloned());
            self.evaluator.fuel = Evaluator::FUEL;
            if let Ok(envs) = self.evaluator.instances(vars, &first, &self.env, term.span) {
                found = envs;
                if found.len() <= MOST_SPELT_INSTANCES {
                    break;
                }
            }
        }
        found.truncate(MOST_SPELT_INSTANCES);
        Ok(found)
    }
}
