//! The parts of the user's state: groups of hosts, stores of messages, and the rest.

use crate::lang::resolve::{Head, Op, Program, Term, Type, Var};

pub struct State {
    pub now: Var,
    pub next: Var,
    /// The place of each group, as a term about `now`.
    pub(super) groups: Vec<Term>,
}

impl State {
    /// The same part of the next state.
    pub fn later(&self, program: &Program, part: &Term) -> Term {
        program.substitute(part, std::slice::from_ref(&self.now), &[self.next.term()])
    }

    pub(super) fn earlier(&self, program: &Program, part: &Term) -> Term {
        program.substitute(part, std::slice::from_ref(&self.next), &[self.now.term()])
    }

    /// Whether `term` is a part of the state that has a group inside it.
    pub(super) fn surrounds_group(&self, term: &Term) -> bool {
        self.groups.iter().any(|place| place != term && place.contains(term))
    }

    /// The smallest parts outside the groups that hold a value of type `message`.
    pub(super) fn stores(&self, program: &Program, message: &Type) -> Vec<Term> {
        let (mut pending, mut stores) = (vec![self.now.term()], Vec::new());
        while let Some(part) = pending.pop() {
            if !self.groups.contains(&part) && holds(program, &part.ty, message) {
                match parts(program, &part).filter(|_| !program.same_type(&part.ty, message)) {
                    Some(parts) if part.size < 16 => pending.extend(parts.into_iter().rev()),
                    _ => stores.push(part),
                }
            }
        }
        stores
    }

    /// Writes each equation between records outside the hosts as one equation for each field.
    pub(super) fn by_parts(&self, program: &Program, formula: &Term) -> Term {
        program.rewrite(formula, &mut |term| {
            term.equation_sides().find_map(|(whole, value)| {
                let is_state = [&self.now, &self.next].iter().any(|s| whole.path_from(s).is_some());
                let is_host = self.groups.contains(&self.earlier(program, whole));
                let is_built = matches!(value.op, Op::Construct(..)) && whole.op != value.op;
                let is_divided = if is_state { !is_host && whole.size < 16 } else { is_built };
                let pairs = parts(program, whole).filter(|_| is_divided)?.into_iter();
                let pairs = pairs.zip(parts(program, value)?);
                Some(
                    program.and(pairs.map(|(a, b)| self.by_parts(program, &program.equal(&a, &b)))),
                )
            })
        })
    }
}

/// The fields of a record, or the components of a tuple.
pub(super) fn parts(program: &Program, whole: &Term) -> Option<Vec<Term>> {
    let ty = program.base(&whole.ty);
    let names: Vec<_> = match ty.head {
        Head::Tuple => (0..ty.args.len()).map(|at| at.to_string()).collect(),
        _ => {
            program.record(&ty)?;
            program.fields(&ty, 0).iter().map(|field| field.name.to_string()).collect()
        }
    };
    Some(names.iter().map(|name| program.field(whole, name)).collect())
}

/// Whether a value of type `whole` is, or can have inside it, one of type `part`.
pub(super) fn holds(program: &Program, whole: &Type, part: &Type) -> bool {
    let (part, mut seen) = (program.base(part), vec![program.base(whole)]);
    let mut next = 0;
    // The bound ends the search in a type that nests itself at ever larger arguments.
    while let Some(ty) = seen.get(next).cloned().filter(|_| next < 1000) {
        if program.same_type(&ty, &part) {
            return true;
        }
        let inner = match program.datatype(&ty) {
            Some(id) => (0..program[id].constructors.len())
                .flat_map(|variant| program.fields(&ty, variant))
                .map(|field| field.ty)
                .collect(),
            None => ty.args,
        };
        for ty in inner.iter().map(|ty| program.base(ty)) {
            seen.extend((!seen.contains(&ty)).then_some(ty));
        }
        next += 1;
    }
    false
}
