//! Restates terms about a host's own `c`, `v` and `v'` as terms about one host of the whole system.

use super::names::LOCALS;
use super::scope::Scope;
use super::vocabulary::{Vocabulary, local, offset, typed_field};
use crate::lang::resolve::{
    Binary, Code, Collection, Program, Qualifier, Quantifier, Term, Type, Var,
};
use crate::model::protocol::Host;
use std::sync::Arc;

/// What stands for a host's `c`, `v` and `v'`.
#[derive(Clone)]
pub struct Binding {
    /// It is absent for a host that has no constants.
    pub constants: Option<Term>,
    pub before: Term,
    pub after: Term,
}

/// One group of hosts, with the names that generated code gives to the variables of its steps.
#[derive(Clone)]
pub struct HostTerms<'a> {
    program: &'a Program,
    pub host: &'a Host,
    /// The field of `Hosts` that holds the group.
    field: Arc<str>,
    /// The constants of all the hosts, or their number if they have none.
    constants: Term,
    /// The host's `c`, `v` and `v'`, then the variables that `values` renames.
    vars: Vec<Var>,
    values: Vec<Term>,
}

fn seq_of(var: &Var) -> Type {
    Type::collection(Collection::Seq, vec![var.ty.clone()])
}

impl<'a> HostTerms<'a> {
    /// `fields` names the group in `Hosts` and in `Constants`.
    pub fn new(
        words: &Vocabulary<'a>,
        scope: &Scope,
        host: &'a Host,
        fields: [&Arc<str>; 2],
        choices: &[Var],
    ) -> Self {
        let all = host.constants.as_ref().map_or(Type::NAT, seq_of);
        let mut terms = Self {
            program: words.program,
            host,
            field: fields[0].clone(),
            constants: typed_field(&words.c, fields[1], all),
            vars: host.constants.iter().chain([&host.before, &host.after]).cloned().collect(),
            values: Vec::new(),
        };
        terms.rename(&host.ops, &words.msg_ops);
        match choices {
            [only] => terms.rename(only, &local("step", &only.ty)),
            _ => drop(terms.introduce(scope, choices)),
        }
        terms.introduce(scope, &host.extras);
        terms
    }

    pub fn rename(&mut self, var: &Var, value: &Term) {
        self.vars.push(var.clone());
        self.values.push(value.clone());
    }

    /// Renames each variable so that it hides no other name. The new name stays close to the old
    /// one.
    pub fn introduce(&mut self, scope: &Scope, vars: &[Var]) -> Vec<Term> {
        let introduce = |var: &Var| {
            let wanted =
                format!("{}{}", var.name, if scope.is_taken(&var.name) { "_" } else { "" });
            let is_free = |name: &String| {
                let mut taken = self.values.iter().filter_map(Term::as_var);
                !LOCALS.contains(&&**name) && taken.all(|other| *other.name != *name)
            };
            let numbered = (2..).map(|number| format!("{wanted}_{number}"));
            let name = std::iter::once(wanted.clone()).chain(numbered).find(is_free);
            let renamed = local(&name.unwrap_or_default(), &var.ty);
            self.rename(var, &renamed);
            renamed
        };
        vars.iter().map(introduce).collect()
    }

    /// The variables under their new names.
    pub fn renamed<'v>(&self, vars: impl IntoIterator<Item = &'v Var>) -> Vec<Term> {
        let binding = self.parameter_binding();
        vars.into_iter().map(|var| self.at(&var.term(), &binding)).collect()
    }

    pub fn count(&self) -> Term {
        match self.host.constants {
            Some(_) => self.program.size(&self.constants),
            None => self.constants.clone(),
        }
    }

    pub fn in_range(&self, index: &Term) -> Term {
        let program = self.program;
        program.and([
            program.relate(&Term::int(0), Binary::Le, index),
            program.relate(index, Binary::Lt, &self.count()),
        ])
    }

    /// The states of all the group's hosts in `hosts`, which is a value of `Hosts`.
    pub fn states(&self, hosts: &Term) -> Term {
        typed_field(hosts, &self.field, seq_of(&self.host.before))
    }

    pub fn state(&self, hosts: &Term, index: &Term) -> Term {
        self.program.index(&self.states(hosts), index)
    }

    /// Binds host `index` as it is in two values of `Hosts`.
    pub fn between(&self, index: &Term, before: &Term, after: &Term) -> Binding {
        let constants = self.host.constants.as_ref();
        Binding {
            constants: constants.map(|_| self.program.index(&self.constants, index)),
            before: self.state(before, index),
            after: self.state(after, index),
        }
    }

    /// Binds host `index` as it is in one value of `Hosts`.
    pub fn within(&self, index: &Term, hosts: &Term) -> Binding {
        self.between(index, hosts, hosts)
    }

    /// Binds host `index` at a history entry and at the next one.
    pub fn step_from(&self, words: &Vocabulary, index: &Term, entry: &Term) -> Binding {
        self.between(index, &words.entry(entry), &words.entry(&offset(entry, 1)))
    }

    /// Binds host `index` in the step from `v` to `v'`.
    pub fn last_step(&self, words: &Vocabulary, index: &Term) -> Binding {
        self.between(index, &words.last(&words.v), &words.last(&words.next))
    }

    /// Binds the parameters `c`, `v` and `v'` of a predicate about one host.
    pub fn parameter_binding(&self) -> Binding {
        Binding {
            constants: self.host.constants.as_ref().map(|constants| local("c", &constants.ty)),
            before: local("v", &self.host.before.ty),
            after: local("v'", &self.host.after.ty),
        }
    }

    pub fn at(&self, term: &Term, binding: &Binding) -> Term {
        let values: Vec<_> = binding.terms().chain(&self.values).cloned().collect();
        self.program.substitute(term, &self.vars, &values)
    }

    pub fn all_at<'t>(&self, terms: impl IntoIterator<Item = &'t Term>, at: &Binding) -> Term {
        self.program.and(terms.into_iter().map(|term| self.at(term, at)))
    }

    /// Calls the host's `Next`, after its preconditions. Any extra parameters are left free.
    pub fn next(&self, binding: &Binding) -> Term {
        let next = &self.host.next;
        self.all_at(self.program.preconditions(next).iter().chain([next]), binding)
    }

    /// Says that the host takes some step that performs `msgOps`.
    pub fn acts(&self, scope: &Scope, binding: &Binding) -> Code {
        let (next, extras) = (scope.code(&self.next(binding)), self.renamed(&self.host.extras));
        match &extras[..] {
            [] => next,
            _ => Quantifier::new("exists", scope.declared(extras.iter().filter_map(Term::as_var)))
                .body(next),
        }
    }

    /// Imports the host and the types of its parameters, which a proof that opens our module may rely on.
    pub fn import(&self, scope: &Scope) {
        scope.import(self.host.module);
        scope.declared(self.host.constants.iter().chain(&self.host.extras));
    }
}

impl Binding {
    pub fn terms(&self) -> impl Iterator<Item = &Term> {
        self.constants.iter().chain([&self.before, &self.after])
    }
}
