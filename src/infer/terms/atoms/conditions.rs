//! The conditions in the system's text that no rule would build: its thresholds, its sums, its orders on
//! records, and the predicates that the user offers. Examples are `2 * |votes| > |c.hosts|` and `Below(a, b)`.

use super::OrderedRecords;
use super::templates::{Miner, Templates};
use crate::infer::flows::effects::Effect;
use crate::infer::lemmas::{CONTEXT, Lemma, Origin};
use crate::lang::resolve::{Binary, Binder, Collection, FunctionId, Op, Term, Type, TypeId, Var};
use indexmap::IndexSet;

struct Reader<'r, 'm, 'a> {
    miner: &'r mut Miner<'m, 'a>,
    /// The functions that the context calls. Their conditions always hold, so they give no atoms.
    settled: IndexSet<FunctionId>,
    visited: IndexSet<Term>,
    found: Templates,
    ordered: IndexSet<TypeId>,
}

/// Gives also the records that the system has an order for.
pub fn read(
    miner: &mut Miner,
    lemmas: &[Lemma],
    predicates: &[Term],
    effects: &[Effect],
) -> (Templates, OrderedRecords) {
    let (system, program) = (miner.system, miner.system.program);
    let found = predicates.iter().filter_map(|call| miner.atom(call)).collect();
    let settled = program.reachable([&lemmas[CONTEXT].matrix]);
    let mut reader =
        Reader { miner, settled, visited: IndexSet::new(), found, ordered: IndexSet::new() };
    program
        .reachable([&system.next, &system.property])
        .into_iter()
        .for_each(|id| reader.add_order(id));
    let stated = lemmas
        .iter()
        .filter(|lemma| lemma.origin == Origin::Property || lemma.origin.is_suggested());
    for formula in effects.iter().flat_map(Effect::terms).chain(stated.map(|lemma| &lemma.matrix)) {
        reader.scan(formula);
    }
    for (at, action) in system.actions.iter().enumerate() {
        reader.miner.classes.enter(at);
        action.conjuncts.iter().for_each(|part| reader.scan(part));
    }
    (reader.found, OrderedRecords(reader.ordered))
}

impl Reader<'_, '_, '_> {
    fn add_order(&mut self, id: FunctionId) {
        let (program, function) = (self.miner.system.program, &self.miner.system.program[id]);
        let [a, b] = &function.params[..] else { return };
        let call = program.call(id, vec![a.term(), b.term()]);
        let compares = |condition: Term| {
            condition.any(|part| matches!(part.op, Op::Binary(Binary::Lt | Binary::Le)))
        };
        let is_state = b.name.ends_with('\'')
            || a.ty == self.miner.system.state.ty
            || !function.requires.is_empty();
        if let Some(record) =
            program.record(&a.ty).filter(|_| a.ty == b.ty && call.ty == Type::BOOL && !is_state)
            && function.type_params.is_empty()
            && program.unfold(&call).is_ok_and(compares)
        {
            self.ordered.insert(record);
            self.found.extend(self.miner.atom(&call));
        }
    }

    fn scan(&mut self, term: &Term) {
        let program = self.miner.system.program;
        let is_settled =
            matches!(term.op, Op::Call(id) if term.ty == Type::BOOL && self.settled.contains(&id));
        let is_order = matches!(term.op, Op::Call(_))
            && term.ty == Type::BOOL
            && term.args.len() == 2
            && term
                .args
                .iter()
                .all(|arg| program.record(&arg.ty).is_some_and(|id| self.ordered.contains(&id)));
        if is_settled || is_order || !self.visited.insert(term.clone()) {
            return;
        }
        let computes = |term: &Term| match &term.op {
            Op::Binary(operator) => operator.is_arithmetic(),
            Op::Size => program.seq_element(&term.args[0].ty).is_none(),
            op => matches!(op, Op::Call(_) | Op::Bind(..) | Op::Slice { .. }),
        };
        let is_connective =
            matches!(term.op, Op::Not | Op::And | Op::Or | Op::Cases | Op::Binary(Binary::Implies))
                || term.equation_sides().any(|(side, _)| side.ty == Type::BOOL);
        if term.ty == Type::BOOL && !is_connective && !term.mentions(&self.miner.system.next_state)
        {
            // Arithmetic inside an index, as in `log[i + 1]`, does not count as a computation.
            let without_indexing = program.rewrite(term, &mut |inner| {
                (inner.op == Op::Index).then(|| Var::new("item", inner.ty.clone()).term())
            });
            // What a step asks of each member of a quorum that it picks belongs to `quorum_steps`.
            let is_of_quorum = matches!(term.op, Op::Bind(Binder::Forall, _))
                && term.args[0]
                    .as_binary(Binary::In)
                    .is_some_and(|(_, set)| set.as_var().is_some());
            if without_indexing.any(computes) && !is_of_quorum {
                self.found.extend(self.miner.atom(term));
            }
        }
        // What is said of every subset, or of some, says little of the sets in the state.
        let is_set = |var: &Var| program.collection_of(&var.ty) == Some(Collection::Set);
        if matches!(&term.op, Op::Bind(Binder::Forall, vars) if vars.iter().any(is_set)) {
            return;
        }
        term.args.iter().for_each(|arg| self.scan(arg));
        program.body_of(term).iter().for_each(|body| self.scan(body));
    }
}
