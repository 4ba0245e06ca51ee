//! The simpler names that the context gives to parts of the state, as `i` is for `c.hosts[i].id`.

use crate::lang::resolve::{Binary, Binder, Op, Program, Term, Var};
use crate::model::system::TransitionSystem;

/// They only tidy the candidates, so one that holds under a condition does no harm.
pub struct Aliases {
    /// The variables of a pattern, the pattern, and what it equals.
    rules: Vec<(Vec<Var>, Term, Term)>,
    /// The constants, and the lengths of constant sequences, that are the length of another sequence.
    lengths: Vec<Term>,
}

impl Aliases {
    /// `context` is written out.
    pub fn new(system: &TransitionSystem, context: &Term) -> Self {
        let mut aliases = Self { rules: Vec::new(), lengths: Vec::new() };
        aliases.read(system, context, &[]);
        aliases
    }

    fn read(&mut self, system: &TransitionSystem, formula: &Term, bound: &[Var]) {
        let (program, args) = (system.program, &formula.args);
        match &formula.op {
            Op::And => args.iter().for_each(|part| self.read(system, part, bound)),
            Op::Binary(Binary::Implies) if !bound.is_empty() => self.read(system, &args[1], bound),
            Op::Bind(Binder::Forall, vars) => self.read(system, &args[1], &[bound, vars].concat()),
            _ => {}
        }
        for (long, short) in formula.equation_sides() {
            let is_variable = |term: &Term| term.mentions(&system.state);
            if bound.is_empty()
                && short.op == Op::Size
                && !is_variable(long)
                && (long.op == Op::Size && is_variable(short)
                    || long.path_from(&system.constants).is_some())
            {
                self.lengths.push(long.clone());
            }
            let is_whole = bound.iter().all(|var| long.mentions(var) || !short.mentions(var));
            if !is_lookup(long)
                || !is_whole
                || !bound.is_empty() && bound.iter().all(|var| !long.mentions(var))
            {
                continue;
            }
            if matches!(short.op, Op::Construct(..)) && program.record(&short.ty).is_some() {
                for field in program.fields(&short.ty, 0) {
                    let [long, short] =
                        [long, short].map(|whole| program.field(whole, &field.name));
                    self.read(system, &program.equal(&long, &short), bound);
                }
            } else if short.size < long.size && (is_variable(long) || !is_variable(short)) {
                self.rules.push((bound.to_vec(), long.clone(), short.clone()));
            }
        }
    }

    pub fn apply(&self, program: &Program, term: &Term) -> Term {
        let term = program.map_args(term, |arg| self.apply(program, arg));
        for (vars, pattern, simpler) in &self.rules {
            let mut values = Vec::from_iter(vars.iter().map(Var::term));
            if matches(pattern, &term, vars, &mut values) {
                let simpler = program.substitute(simpler, vars, &values);
                return if simpler.size < term.size { self.apply(program, &simpler) } else { term };
            }
        }
        term
    }

    /// Whether `term` always equals a simpler term, so that candidates do not need it.
    pub fn is_redundant(&self, program: &Program, term: &Term) -> bool {
        self.lengths.contains(term) || self.apply(program, term) != *term
    }
}

fn is_lookup(term: &Term) -> bool {
    term.op == Op::Index || matches!(term.op, Op::Field(_)) && is_lookup(&term.args[0])
}

fn matches(pattern: &Term, term: &Term, vars: &[Var], values: &mut [Term]) -> bool {
    if let Some(at) = vars.iter().position(|var| pattern.is_var(var)) {
        let is_free = values[at] == *pattern;
        return std::mem::replace(&mut values[at], term.clone()) == *term || is_free;
    }
    pattern.op == term.op
        && pattern.args.len() == term.args.len()
        && pattern.args.iter().zip(&term.args).all(|(part, arg)| matches(part, arg, vars, values))
}
