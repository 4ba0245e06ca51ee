//! The assertions that lead Dafny through an evaluation. It can check a witness, an equation between
//! collections or the size of a set, but it does not go looking for them.

use crate::diagnostic::Result;
use crate::eval::{Env, Machine, Value, spell};
use crate::resolve::{Binary, Binder, FunctionId, Op, Term, Var};
use indexmap::IndexSet;

/// Of a quantifier that holds of all its instances, only so many are spelt out.
const MOST_INSTANCES: usize = 64;

pub struct Evidence<'m, 'a> {
    pub machine: &'m mut Machine<'a>,
    pub env: Env,
    /// In an order in which each can be proved.
    pub facts: IndexSet<Term>,
    pub opaque: IndexSet<FunctionId>,
    seen: IndexSet<Term>,
}

impl<'m, 'a> Evidence<'m, 'a> {
    pub fn new(machine: &'m mut Machine<'a>, env: Env) -> Self {
        Self {
            machine,
            env,
            facts: IndexSet::new(),
            opaque: IndexSet::new(),
            seen: IndexSet::new(),
        }
    }

    /// Adds what Dafny needs to see that `term` has the value that it has, and then that it does.
    pub fn establish(&mut self, term: &Term) -> Result<()> {
        self.follow(term)?;
        self.state(term)
    }

    fn value(&mut self, term: &Term) -> Result<Value> {
        Ok(self.machine.value(&self.machine.program.unfold(term)?, &self.env)?)
    }

    fn is_true(&mut self, term: &Term) -> Result<bool> {
        Ok(self.value(term)? == Value::Bool(true))
    }

    fn state(&mut self, term: &Term) -> Result<()> {
        let (program, value) = (self.machine.program, self.value(term)?);
        let fact = program.equal(term, &spell(program, &value, &term.ty));
        self.facts.extend(fact.as_bool().is_none().then_some(fact));
        Ok(())
    }

    fn follow(&mut self, term: &Term) -> Result<()> {
        let args = &term.args;
        if args.is_empty() && !matches!(term.op, Op::Call(_)) || !self.seen.insert(term.clone()) {
            return Ok(());
        }
        match &term.op {
            Op::And | Op::Or => {
                for arg in args {
                    if self.is_true(arg)? == (term.op == Op::Or) {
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
        let (program, args) = (self.machine.program, &term.args);
        let builds = matches!(
            term.op,
            Op::Binary(_) | Op::Store | Op::Slice { .. } | Op::SeqOf | Op::ToMultiset
        );
        let is_part_of_map =
            matches!(&term.op, Op::Field(name) if ["Keys", "Values", "Items"].contains(&&**name));
        if (builds || is_part_of_map) && program.collection_of(&term.ty).is_some() {
            return self.state(term);
        }
        match (&term.op, args.first().map(|arg| self.value(arg)).transpose()?) {
            (Op::Size, Some(Value::Set(_) | Value::Multiset(_) | Value::Map(_))) => {
                self.state(&args[0])?;
                self.state(term)
            }
            // Two collections differ at some member, which Dafny must be shown.
            (Op::Binary(Binary::Eq | Binary::Le | Binary::Lt | Binary::Disjoint), Some(left))
                if program.collection_of(&args[0].ty).is_some() && !self.is_true(term)? =>
            {
                let right = self.value(&args[1])?;
                let (key, _) = program.entry_types(&args[0].ty);
                for (side, other) in [(&args[0], &left), (&args[1], &right)] {
                    if let Value::Seq(items) = other {
                        (0..items.len())
                            .try_for_each(|at| self.state(&program.index(side, &Term::int(at))))?;
                        continue;
                    }
                    for member in left.members().iter().chain(&right.members()) {
                        self.state(&program.relate(
                            &spell(program, member, &key),
                            Binary::In,
                            side,
                        ))?;
                    }
                }
                Ok(())
            }
            _ => Ok(()),
        }
    }

    fn follow_call(&mut self, call: &Term, id: FunctionId) -> Result<()> {
        let (program, function) = (self.machine.program, &self.machine.program[id]);
        self.opaque.extend(function.is_opaque.then_some(id));
        let Some(body) = &function.body else { return Ok(()) };
        if !program.is_recursive(id) {
            return self.follow(&program.substitute(body, &function.params, &call.args));
        }
        // With values for arguments, the terms do not grow from one call to the next.
        let mut values = Vec::new();
        for arg in &call.args {
            self.follow(arg)?;
            values.push(spell(program, &self.value(arg)?, &arg.ty));
        }
        self.follow(&program.substitute(body, &function.params, &values))?;
        self.state(call)
    }

    fn follow_binding(&mut self, term: &Term, binder: Binder, vars: &[Var]) -> Result<()> {
        let program = self.machine.program;
        let instance = |part: &Term, env: &Env| {
            let values = vars.iter().filter_map(|var| Some(spell(program, env.get(var)?, &var.ty)));
            program.substitute(part, vars, &values.collect::<Vec<_>>())
        };
        let is_quantifier = matches!(binder, Binder::Forall | Binder::Exists);
        if is_quantifier
            && let Some(env) = self.machine.witness(&program.unfold(term)?, &self.env)?
        {
            return term.args.iter().try_for_each(|part| self.establish(&instance(part, &env)));
        }
        let range = program.unfold(&term.args[0])?;
        let envs = self.machine.instances(vars, &range, &self.env, term.span).unwrap_or_default();
        for env in envs.iter().take(MOST_INSTANCES) {
            for part in &term.args {
                let part = instance(part, env);
                if is_quantifier { self.follow(&part)? } else { self.establish(&part)? }
            }
        }
        self.opaque
            .extend(program.reachable([term]).into_iter().filter(|id| program[*id].is_opaque));
        if is_quantifier { Ok(()) } else { self.state(term) }
    }
}
