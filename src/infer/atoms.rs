//! Lists the atoms of one quantifier prefix: the smallest formulas about its operands.

use crate::infer::mining::Mined;
use crate::infer::prefixes::{
    BoundVariable, Domain, Operand, Vocabulary, is_indexed, mentioned, on_host,
};
use crate::infer::sorts::KEY;
use crate::lang::resolve::{Binary, Collection, Op, Term, Type};
use crate::model::protocol::Host;

/// A valuation has one bit for each atom, so the atoms beyond this many are left out.
pub const MOST_ATOMS: usize = u128::BITS as usize;

pub struct QuantifierPrefix {
    pub variables: Vec<BoundVariable>,
    pub width: usize,
    pub operands: Vec<Operand>,
    pub atoms: Vec<Atom>,
}

pub struct Atom {
    /// The formula includes its guards, so it is defined in every state.
    pub term: Term,
    pub test: Test,
    pub variables: u8,
    /// A rough measure of how unlikely it is to be what a person would write.
    pub cost: u32,
}

/// How to decide an atom from the values of the operands, which are named by their indices.
pub enum Test {
    Compare(Binary, usize, usize),
    Is(usize, usize),
    IsTrue(usize),
    IsEmpty(usize),
    /// That a message of this variant was sent, with these operands as some of its leaves.
    Sent(usize, Vec<Option<usize>>),
    /// The formula, with its calls written out, is evaluated as it stands.
    Evaluate(Term),
}

pub struct AtomBuilder<'s, 'a> {
    pub vocabulary: &'s mut Vocabulary<'a>,
    pub prefix: QuantifierPrefix,
}

/// Only a prefix with at most `entities_with_sent` hosts and messages asks whether another exists.
pub fn prefix(
    vocabulary: &mut Vocabulary,
    mined: &Mined,
    variables: Vec<BoundVariable>,
    entities_with_sent: usize,
) -> QuantifierPrefix {
    let prefix = QuantifierPrefix {
        width: vocabulary.width(&variables),
        variables,
        operands: Vec::new(),
        atoms: Vec::new(),
    };
    let mut builder = AtomBuilder { vocabulary, prefix };
    builder.add_operands(mined);
    let own = builder.prefix.operands.len();
    builder.add_mined(mined);
    (0..own).for_each(|at| builder.add_single(at));
    for a in 0..own {
        (0..own).filter(|b| *b != a).for_each(|b| builder.add_pair(mined, a, b));
    }
    (0..own).for_each(|at| builder.add_limits(at));
    let is_entity = |variable: &&BoundVariable| {
        !matches!(variable.kind, Domain::Member { .. })
            && !builder.vocabulary.is_free(&variable.kind)
    };
    if builder.prefix.variables.iter().filter(is_entity).count() <= entities_with_sent {
        let (program, wire) =
            (builder.vocabulary.system.program, &builder.vocabulary.system.protocol.wire);
        wire.variants(program).for_each(|variant| builder.add_patterns(variant, own));
    }
    builder.prefix.atoms.sort_by_key(|atom| atom.cost);
    builder.prefix.atoms.truncate(MOST_ATOMS);
    builder.prefix
}

impl AtomBuilder<'_, '_> {
    fn hosts(&self) -> Vec<(usize, Term)> {
        let host = |variable: &BoundVariable| match variable.kind {
            Domain::Host(group) => Some((group, variable.var.term())),
            _ => None,
        };
        self.prefix.variables.iter().filter_map(host).collect()
    }

    fn add_operands(&mut self, mined: &Mined) {
        let (system, variables) = (self.vocabulary.system, self.prefix.variables.clone());
        let (program, h) = (system.program, system.names.h.term());
        let mut operands: Vec<_> = (0..variables.len())
            .flat_map(|at| self.vocabulary.own_operands(&variables, at))
            .collect();
        let mut computed: Vec<_> =
            mined.closed.iter().filter(|term| term.ty != Type::BOOL).cloned().collect();
        for (group, index) in self.hosts() {
            computed.extend(
                mined.groups[group]
                    .values
                    .iter()
                    .map(|term| on_host(system, group, term, &index, &h)),
            );
        }
        operands.extend(computed.into_iter().map(|term| self.vocabulary.operand(&variables, term)));
        let mut entries = Vec::new();
        for collection in operands.iter().filter(|operand| is_indexed(system, &operand.term.ty)) {
            let sort = self.vocabulary.sorts.part(collection.sort, KEY);
            let is_key = |key: &&Operand| {
                key.sort == sort && key.term.op != Op::Size && !key.term.contains(&collection.term)
            };
            for key in operands.iter().filter(is_key) {
                self.vocabulary.expand(
                    &variables,
                    program.index(&collection.term, &key.term),
                    1,
                    &mut entries,
                );
            }
        }
        for operand in operands.into_iter().chain(entries) {
            self.index_of(operand);
        }
    }

    fn index_of(&mut self, operand: Operand) -> usize {
        let operands = &mut self.prefix.operands;
        operands.iter().position(|known| known.term == operand.term).unwrap_or_else(|| {
            operands.push(operand);
            operands.len() - 1
        })
    }

    pub fn constant(&mut self, term: Term) -> usize {
        let sort = self.vocabulary.sorts.message;
        self.index_of(Operand { term, guards: Vec::new(), sort })
    }

    pub fn add(&mut self, operands: &[usize], claim: Term, test: Test, cost: u32) {
        let program = self.vocabulary.system.program;
        let guards = operands.iter().flat_map(|at| self.prefix.operands[*at].guards.clone());
        let guards: indexmap::IndexSet<_> = guards.collect();
        let term = program.and(guards.into_iter().chain([claim]));
        if term.as_bool().is_none() && self.prefix.atoms.iter().all(|atom| atom.term != term) {
            self.prefix.atoms.push(Atom {
                variables: mentioned(&self.prefix.variables, &term),
                term,
                test,
                cost,
            });
        }
    }

    fn add_formula(&mut self, claim: Term, cost: u32) {
        let program = self.vocabulary.system.program;
        let term = program
            .and(self.vocabulary.guards(&self.prefix.variables, &claim).into_iter().chain([claim]));
        if let Ok(unfolded) = program.unfold(&term) {
            self.add(&[], term, Test::Evaluate(unfolded), cost);
        }
    }

    fn compare(&mut self, a: usize, operator: Binary, b: usize, cost: u32) {
        let operands = &self.prefix.operands;
        let claim =
            self.vocabulary.system.program.relate(&operands[a].term, operator, &operands[b].term);
        self.add(&[a, b], claim, Test::Compare(operator, a, b), cost);
    }

    fn add_mined(&mut self, mined: &Mined) {
        let system = self.vocabulary.system;
        let (program, h) = (system.program, system.names.h.term());
        mined
            .closed
            .iter()
            .filter(|term| term.ty == Type::BOOL)
            .for_each(|term| self.add_formula(term.clone(), 2));
        let mut arguments = vec![system.names.c.term()];
        for (group, index) in self.hosts() {
            arguments.extend(self.vocabulary.host_terms(group, &index));
            for (test, outside) in &mined.groups[group].tests {
                let Some(outside) = outside else {
                    self.add_formula(on_host(system, group, test, &index, &h), 2);
                    continue;
                };
                let sort = self.vocabulary.sorts.of(outside);
                for operand in
                    self.prefix.operands.clone().iter().filter(|operand| operand.sort == sort)
                {
                    let filled = program
                        .rewrite(test, &mut |part| (part == outside).then(|| operand.term.clone()));
                    self.add_formula(on_host(system, group, &filled, &index, &h), 2);
                }
            }
        }
        let mut variables: Vec<_> =
            self.prefix.variables.iter().map(|variable| variable.var.term()).collect();
        variables.reverse();
        arguments.extend(variables);
        for predicate in &mined.predicates {
            Host::call_by_type(program, *predicate, &arguments)
                .into_iter()
                .for_each(|call| self.add_formula(call, 1));
        }
    }

    fn add_single(&mut self, at: usize) {
        let (program, term) =
            (self.vocabulary.system.program, self.prefix.operands[at].term.clone());
        if program.base(&term.ty) == Type::BOOL {
            self.add(&[at], term, Test::IsTrue(at), 2);
        } else if let Some(id) = program.datatype(&term.ty) {
            // With two variants, one test is enough. We keep the variant with fields, which guards
            // other atoms too.
            let variants = &program[id].constructors;
            let spare = (variants.len() == 2).then(|| usize::from(variants[1].fields.is_empty()));
            for variant in (0..variants.len()).filter(|variant| Some(*variant) != spare) {
                self.add(&[at], program.is(&term, id, variant), Test::Is(at, variant), 2);
            }
        } else if let Some(kind @ (Collection::Set | Collection::Map)) =
            program.collection_of(&term.ty)
        {
            let empty = Term::new(Op::Display(kind), Vec::new(), term.ty.clone(), term.span);
            self.add(&[at], program.equal(&term, &empty), Test::IsEmpty(at), 3);
        }
    }

    fn add_pair(&mut self, mined: &Mined, a: usize, b: usize) {
        let program = self.vocabulary.system.program;
        let (left, right) = (self.prefix.operands[a].clone(), self.prefix.operands[b].clone());
        let collection = program.collection_of(&right.term.ty);
        let is_range = |variable: &BoundVariable| {
            variable.var.term() == left.term
                && matches!(&variable.kind, Domain::Member { collection, .. } if *collection == right.term)
        };
        if collection.is_some()
            && self.vocabulary.sorts.member(&right.term) == left.sort
            && left.term.op != Op::Size
            && self.fits(&left.term.ty, &program.base(&right.term.ty).arg(0))
            && !self.prefix.variables.iter().any(is_range)
        {
            self.compare(a, Binary::In, b, 2);
        }
        if left.sort != right.sort || !self.fits(&left.term.ty, &right.term.ty) {
            return;
        }
        if a < b {
            self.compare(a, Binary::Eq, b, if collection.is_some() { 4 } else { 2 });
        }
        if program.is_integer(&left.term.ty)
            && (self.vocabulary.sorts.is_ordered(left.sort) || right.term.op == Op::Size)
        {
            self.compare(a, Binary::Lt, b, 2);
        } else if matches!(collection, Some(Collection::Set | Collection::Seq)) {
            self.compare(a, Binary::Le, b, 3);
        }
        for relation in mined
            .relations
            .iter()
            .filter(|id| program.same_type(&program[**id].params[0].ty, &left.term.ty))
        {
            self.add_formula(
                program.call(*relation, vec![left.term.clone(), right.term.clone()]),
                2,
            );
        }
    }

    pub fn fits(&self, a: &Type, b: &Type) -> bool {
        let program = self.vocabulary.system.program;
        let is_plain_number = |ty| [Type::INT, Type::NAT].contains(&program.unalias(ty));
        program.same_type(&program.base(a), &program.base(b))
            || is_plain_number(a) && is_plain_number(b)
    }

    /// Compares a number with the size of the group that it indexes, and with the protocol's
    /// literals.
    fn add_limits(&mut self, at: usize) {
        let (system, operand) = (self.vocabulary.system, self.prefix.operands[at].clone());
        if !self.fits(&operand.term.ty, &Type::INT) {
            return;
        }
        let is_index = self.hosts().iter().any(|(_, index)| *index == operand.term);
        for group in 0..system.protocol.groups.len() {
            if self.vocabulary.sorts.find(self.vocabulary.sorts.indices[group]) == operand.sort
                && !is_index
                && operand.term.op != Op::Size
            {
                let count = self.constant(system.count(group));
                self.compare(at, Binary::Lt, count, 2);
            }
        }
        if system.program.base(&operand.term.ty) == Type::INT {
            let zero = self.constant(Term::int(0));
            self.compare(zero, Binary::Le, at, 4);
        }
        for literal in self.vocabulary.sorts.literals(operand.sort).to_vec() {
            let literal = self.constant(literal);
            self.compare(at, Binary::Eq, literal, 5);
        }
    }
}
