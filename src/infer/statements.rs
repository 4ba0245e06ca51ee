//! Turns a clause into a statement as a person would write it, with premises, a conclusion, a name
//! and triggers.

use crate::infer::candidates::Clause;
use crate::infer::mining::below;
use crate::infer::prefixes::Domain;
use crate::infer::regular::parts::Statement;
use crate::infer::tuning::MOST_TRIGGERS;
use crate::infer::valuations::Language;
use crate::lang::resolve::{Binary, Binder, Op, Program, Term, Var};
use crate::model::system::Distributed;
use indexmap::IndexSet;

pub fn statement(
    system: &Distributed,
    language: &Language,
    is_single: &[bool],
    clause: Clause,
) -> Statement {
    let (program, prefix) = (system.program, &language.prefixes[clause.prefix]);
    let with_sign = |sign| {
        clause
            .literals
            .atoms()
            .filter(move |atom| atom.1 == sign)
            .map(|(atom, _)| prefix.atoms[atom].term.clone())
    };
    let (mut premises, mut options): (Vec<_>, Vec<_>) =
        (with_sign(false).collect(), with_sign(true).collect());
    if options.is_empty() {
        let is_order = |term: &Term| term.op == Op::Binary(Binary::Lt);
        let last = premises
            .iter()
            .rposition(is_order)
            .or(premises.iter().rposition(|term| term.op != Op::Binary(Binary::Eq)));
        options.extend(
            last.or(premises.len().checked_sub(1)).map(|at| negated(program, &premises.remove(at))),
        );
    }
    let ranges = prefix.variables.iter().flat_map(|variable| variable.range.clone());
    let premises: IndexSet<_> = ranges.chain(premises.iter().flat_map(Term::conjuncts)).collect();
    let is_new = |term: &Term| !premises.contains(term);
    let conclusion = program.or(options
        .iter()
        .map(|option| program.and(option.conjuncts().into_iter().filter(is_new))));
    let vars = prefix.variables.iter().map(|variable| variable.var.clone()).collect();
    let mut statement = Statement { vars, premises: premises.into_iter().collect(), conclusion };
    for variable in &prefix.variables {
        if let Domain::Host(group) = variable.kind {
            statement.name_host(system, &variable.var, &variable.range, group, is_single[group]);
        }
    }
    statement
}

fn negated(program: &Program, term: &Term) -> Term {
    match (&term.op, &term.args[..]) {
        (Op::Binary(Binary::Lt), [a, b]) if program.is_integer(&a.ty) => {
            program.relate(b, Binary::Le, a)
        }
        (Op::Binary(Binary::Le), [a, b]) if program.is_integer(&a.ty) => {
            program.relate(b, Binary::Lt, a)
        }
        _ => program.not(term),
    }
}

impl Statement {
    /// Puts `msg.src` for a host that the premises equate with it, and 0 for the only one of a group.
    /// The solver then has no host to guess.
    fn name_host(
        &mut self,
        system: &Distributed,
        host: &Var,
        range: &[Term],
        group: usize,
        is_single: bool,
    ) {
        let program = system.program;
        // A host that is named by another's state would make a matching loop.
        let is_plain = |term: &Term| {
            !term.mentions(&system.names.h)
                && !term.mentions(&system.names.c)
                && !term.mentions(host)
        };
        let equal = self
            .premises
            .iter()
            .flat_map(Term::equation_sides)
            .find(|(own, other)| own.is_var(host) && is_plain(other))
            .map(|(_, other)| other.clone());
        let (index, bounds) = match equal {
            _ if is_single => (Term::int(0), Vec::new()),
            Some(index) => (index.clone(), below(program, &index, &system.count(group))),
            None => return,
        };
        let put = |term: &Term| {
            program.substitute(term, std::slice::from_ref(host), std::slice::from_ref(&index))
        };
        let others = self.premises.iter().filter(|premise| !range.contains(premise));
        let mut late_vars = vec![host.clone()];
        let (late, early): (Vec<_>, Vec<_>) = others.cloned().partition(|premise| {
            let is_late = !is_single && late_vars.iter().any(|var| premise.mentions(var));
            late_vars.extend(
                premise
                    .as_binary(Binary::In)
                    .filter(|_| is_late)
                    .and_then(|(member, _)| member.as_var().cloned()),
            );
            is_late
        });
        let premises =
            early.iter().chain(&bounds).chain(&late).flat_map(|premise| put(premise).conjuncts());
        self.premises = premises.collect::<IndexSet<_>>().into_iter().collect();
        self.conclusion = put(&self.conclusion);
        self.vars.retain(|var| var != host);
    }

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

/// Names a clause after its variables, and then the fields in its conclusion, as in `VoteHostTerm`.
pub fn name(
    system: &Distributed,
    language: &Language,
    clause: Clause,
    conclusion: &Term,
) -> String {
    let (program, protocol) = (system.program, system.protocol);
    let mut words = Vec::new();
    for variable in &language.prefixes[clause.prefix].variables {
        words.extend(match &variable.kind {
            Domain::Message(variant) => {
                Some(protocol.wire.variant_name(program, *variant).to_string())
            }
            Domain::Host(_) => {
                Some(variable.var.name.trim_end_matches(char::is_numeric).to_string())
            }
            Domain::Member { collection, .. } => {
                telling_names(system, collection).into_iter().next()
            }
        });
    }
    match conclusion.as_binary(Binary::Lt) {
        _ if conclusion.mentions(&system.names.sent) => words.push("WasSent".into()),
        _ if conclusion.as_bool() == Some(false) => words.push("Never".into()),
        Some((_, limit)) if limit.op == Op::Size => words.push("InRange".into()),
        _ => words.extend(telling_names(system, conclusion).into_iter().take(2)),
    }
    let capital = |word: &String| word[..1].to_uppercase() + &word[1..];
    let words: IndexSet<_> = words.iter().map(capital).collect();
    words.into_iter().collect::<String>().replace(['\'', '?', '#'], "")
}

/// The outermost fields and functions of a term, less those of wrappers, such as `value`.
fn telling_names(system: &Distributed, term: &Term) -> IndexSet<String> {
    let is_group = |name: &str| system.protocol.groups.iter().any(|group| *group.field == *name);
    match &term.op {
        Op::Call(id) => [system.program[*id].name.to_string()].into(),
        Op::Field(name) if name.len() > 1 && &**name != "value" && !is_group(name) => {
            [name.to_string()].into()
        }
        Op::Index => telling_names(system, &term.args[0]),
        _ => term.args.iter().flat_map(|arg| telling_names(system, arg)).collect(),
    }
}
