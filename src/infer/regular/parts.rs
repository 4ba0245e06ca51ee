//! Splits `Safety` into statements with their variables in front, so that a proof can name them.

use crate::base::diagnostic::Result;
use crate::lang::resolve::{Binary, Binder, Collection, Op, Program, Term, Type, Var};
use crate::model::system::Distributed;

/// `forall vars | premises :: conclusion`, over `c`, `h` and `sent`.
#[derive(Clone)]
pub struct Statement {
    pub vars: Vec<Var>,
    pub premises: Vec<Term>,
    pub conclusion: Term,
}

impl Statement {
    pub fn term(&self, program: &Program) -> Term {
        let range = program.and(self.premises.clone());
        match self.vars.is_empty() {
            true => program.implies(&range, &self.conclusion),
            false => program.quantify(Binder::Forall, &self.vars, range, self.conclusion.clone()),
        }
    }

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
            let own: Vec<_> =
                vars.iter().map(|var| statement.declare(&var.name, &var.ty)).collect();
            statement.premises.extend(program.substitute(&args[0], vars, &own).conjuncts());
            statement.conclusion = program.substitute(&args[1], vars, &own);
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
