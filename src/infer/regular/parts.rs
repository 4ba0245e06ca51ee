//! Splits `Safety` into statements with their variables in front, so that a proof can name them.

use super::tuning::MOST_TRIGGERS;
use crate::base::diagnostic::Result;
use crate::lang::resolve::{Binary, Binder, Collection, Op, Program, Term, Type, Var};
use crate::model::system::Distributed;
use indexmap::IndexSet;

/// `forall vars | premises :: conclusion`, over `c`, `h` and `sent`.
#[derive(Clone)]
pub struct Statement {
    pub vars: Vec<Var>,
    pub premises: Vec<Term>,
    pub conclusion: Term,
}

impl Statement {
    pub fn substitute(&self, program: &Program, vars: &[Var], values: &[Term]) -> Self {
        let put = |term| program.substitute(term, vars, values);
        Self {
            vars: self.vars.clone(),
            premises: self.premises.iter().map(put).collect(),
            conclusion: put(&self.conclusion),
        }
    }

    pub fn terms(&self) -> impl Iterator<Item = &Term> {
        self.premises.iter().chain([&self.conclusion])
    }

    /// The group and the index of each host that it speaks of.
    pub fn hosts(&self, system: &Distributed) -> indexmap::IndexSet<(usize, Term)> {
        let (names, mut found) = (&system.names, indexmap::IndexSet::new());
        let mut note = |term: &Term| {
            let (Op::Index, [states, index]) = (&term.op, &term.args[..]) else { return };
            let path = states.path_from(&names.h).unwrap_or_default();
            let group =
                system.protocol.groups.iter().position(|group| path == [group.field.clone()]);
            let is_known =
                |var: &Var| self.vars.contains(var) || [&names.c, &names.h].contains(&var);
            found.extend(
                group
                    .filter(|_| index.free_vars().iter().all(is_known))
                    .map(|g| (g, index.clone())),
            );
        };
        self.terms().for_each(|term| term.visit(&mut note));
        found
    }
}

pub fn parts(system: &Distributed) -> Result<Vec<Statement>> {
    let (program, names) = (system.program, &system.names);
    let last = system.call("Last", &[names.v.term()])?;
    let mut found = Vec::new();
    let whole = Statement {
        vars: Vec::new(),
        premises: Vec::new(),
        conclusion: open(system, &last, &system.property),
    };
    split(program, whole, &mut found);
    found.iter_mut().for_each(|part| part.index_hosts(system));
    Ok(found)
}

/// Writes out the calls that are about the state. Those about the constants keep their names.
fn open(system: &Distributed, last: &Term, term: &Term) -> Term {
    let (program, names) = (system.program, &system.names);
    let network = program.project(&names.v.term(), &["network", "sentMsgs"]);
    program.rewrite(term, &mut |part| match part.op {
        _ if part == last => Some(names.h.term()),
        _ if *part == network => Some(names.sent.term()),
        Op::Call(_) if part.mentions(&names.v) => Some(open(system, last, &program.body_of(part)?)),
        _ => None,
    })
}

fn split(program: &Program, mut statement: Statement, found: &mut Vec<Statement>) {
    let whole = statement.conclusion.clone();
    let args = &whole.args;
    match &whole.op {
        Op::And => {
            return args.iter().for_each(|conjunct| {
                split(
                    program,
                    Statement { conclusion: conjunct.clone(), ..statement.clone() },
                    found,
                )
            });
        }
        Op::Binary(Binary::Implies) => {
            statement.premises.extend(args[0].conjuncts());
            statement.conclusion = args[1].clone();
        }
        Op::Bind(Binder::Forall, vars) if vars.iter().all(|var| var.ty.is_known()) => {
            let copies: Vec<_> =
                vars.iter().map(|var| statement.declare(&var.name, &var.ty)).collect();
            statement.premises.extend(program.substitute(&args[0], vars, &copies).conjuncts());
            statement.conclusion = program.substitute(&args[1], vars, &copies);
        }
        Op::Binary(Binary::Le)
            if program.collection_of(&args[0].ty) == Some(Collection::Set)
                && args[0].ty.is_known() =>
        {
            let member = statement.declare("member", &program.base(&args[0].ty).arg(0));
            statement.premises.push(program.relate(&member, Binary::In, &args[0]));
            statement.conclusion = program.relate(&member, Binary::In, &args[1]);
        }
        _ => return found.push(statement),
    }
    split(program, statement, found);
}

impl Statement {
    /// Turns `host in h.hosts` into an index, since the lemmas identify a host by its index.
    fn index_hosts(&mut self, system: &Distributed) {
        let program = system.program;
        for at in 0..self.premises.len() {
            let Some((host, group)) = self.premises[at].as_binary(Binary::In) else { continue };
            let is_group = group.path_from(&system.names.h).is_some_and(|path| path.len() == 1);
            let Some(var) = self.vars.iter().position(|var| is_group && host.is_var(var)) else {
                continue;
            };
            if self.premises[..at].iter().all(|earlier| !earlier.mentions(&self.vars[var])) {
                let (index, group) = (Var::new(&self.vars[var].name, Type::NAT), group.clone());
                self.premises[at] =
                    program.relate(&index.term(), Binary::Lt, &program.size(&group));
                *self = self.substitute(
                    program,
                    &self.vars[var..=var],
                    &[program.index(&group, &index.term())],
                );
                self.vars[var] = index;
            }
        }
    }

    /// The type is written out, since the call from which Dafny inferred it may be gone.
    fn declare(&mut self, name: &str, ty: &Type) -> Term {
        let var = Var::new(name, ty.clone());
        self.vars.push(var.clone());
        var.term()
    }
}

impl Statement {
    /// Lists the ways to cover the variables with the statement's memberships and lookups. If there
    /// is none, the choice is left to Dafny.
    pub fn triggers(&self) -> Vec<Vec<Term>> {
        let mut triggers = vec![Vec::<Term>::new()];
        for var in self.vars.iter().rev() {
            let mut options = IndexSet::new();
            self.terms().for_each(|term| collect_triggers(term, var, &mut options));
            let longer = |trigger: &Vec<Term>| match trigger.iter().any(|term| term.mentions(var)) {
                true => vec![trigger.clone()],
                false => options
                    .iter()
                    .map(|option| [std::slice::from_ref(option), trigger].concat())
                    .collect(),
            };
            triggers = triggers.iter().flat_map(longer).take(MOST_TRIGGERS).collect();
        }
        triggers.retain(|trigger| !trigger.is_empty());
        triggers
    }
}

fn collect_triggers(term: &Term, var: &Var, found: &mut IndexSet<Term>) {
    let is_plain = |term: &Term| {
        !term.any(|part| !matches!(part.op, Op::Var(_) | Op::Field(_) | Op::Index | Op::Literal(_)))
    };
    let is_about = match &term.op {
        Op::Bind(Binder::Forall | Binder::Exists | Binder::Comprehension(_), _) => return,
        Op::Binary(Binary::In) => term.args[0].is_var(var),
        Op::Index => term.args[1].is_var(var),
        _ => false,
    };
    if is_about && term.args.iter().all(is_plain) {
        found.insert(term.clone());
    }
    term.args.iter().for_each(|arg| collect_triggers(arg, var, found));
}
