//! The parts of a state that a predicate may be about, such as one node, and claims about their steps.

use super::Reader;
use crate::lang::resolve::{Binary, Collection, FunctionId, Op, Program, Term, Type, Var};
use crate::model::machine::{Arguments, Relation};

/// How many fields deep a part of the state is looked for.
const DEEPEST_PART: usize = 3;

/// The keys that lead to a value, their ranges, and the value: `i`, `i < |s.nodes|`, `s.nodes[i]`.
type Part = (Vec<Var>, Vec<Term>, Term);

/// `whole`, and each value within it.
pub fn parts_of(program: &Program, whole: Term) -> Vec<Part> {
    parts(program, whole, DEEPEST_PART)
}

fn parts(program: &Program, whole: Term, depth: usize) -> Vec<Part> {
    let mut inner = Vec::new();
    match program.collection_of(&whole.ty) {
        _ if depth == 0 => {}
        Some(Collection::Seq) => {
            let key = Var::new("i", Type::NAT);
            let range = program.relate(&key.term(), Binary::Lt, &program.size(&whole));
            inner.push((vec![key.clone()], vec![range], program.index(&whole, &key.term())));
        }
        Some(Collection::Map) => {
            let key = Var::new("key", program.entry_types(&whole.ty).0);
            let range = program.relate(&key.term(), Binary::In, &whole);
            inner.push((vec![key.clone()], vec![range], program.index(&whole, &key.term())));
        }
        _ if program.record(&whole.ty).is_some() => {
            let fields = program.fields(&whole.ty, 0).into_iter();
            inner.extend(
                fields.map(|field| (Vec::new(), Vec::new(), program.field(&whole, &field.name))),
            );
        }
        _ => {}
    }
    let mut found = vec![(Vec::new(), Vec::new(), whole)];
    for (keys, range, part) in inner {
        let deeper = parts(program, part, depth - 1).into_iter();
        found.extend(deeper.map(|(more, within, part)| {
            ([&keys[..], &more].concat(), [&range[..], &within].concat(), part)
        }));
    }
    found
}

impl Reader<'_> {
    /// The whole state, and for hosts also the last entry of its history.
    pub(super) fn whole_states(&self) -> Vec<Term> {
        let (program, state) = (self.program, self.machine.state.var.term());
        let last = self
            .protocol
            .and(program.member(&state.ty, "Last"))
            .map(|last| program.call(last, vec![state.clone()]));
        [state].into_iter().chain(last).collect()
    }

    /// That a predicate about two states holds of a step. One about a part of the state is said of each such part.
    pub(super) fn of_step(&self, id: FunctionId) -> Option<Term> {
        let (program, machine) = (self.program, self.machine);
        let is_step = |step: &Relation| {
            step.state_types().iter().all(|ty| program.datatype(ty).is_some())
                || step.updates(program)
                || program[id].params.len() == 2 && machine.claim(program, id).is_err()
        };
        let of_reading = |step: Relation| {
            let pairs = step.ordered(program).ok()?;
            let state = machine.state.split(program, &machine.state.var.term());
            if step.has_state_of(program, &machine.step) {
                return Some(self.between(id, &pairs, (Vec::new(), Vec::new()), &state));
            }
            let [[now, _]] = pairs[..] else { return None };
            let is_meant = |(_, _, part): &Part| {
                let is_named = matches!(&part.op, Op::Field(name) if *name == now.name);
                program.same_type(&part.ty, &now.ty)
                    && (program.datatype(&part.ty).is_some() || is_named)
            };
            let parts = parts_of(program, self.whole_states().pop()?).into_iter().filter(is_meant);
            let claims = Vec::from_iter(
                parts.map(|(keys, range, part)| self.between(id, &pairs, (keys, range), &[part])),
            );
            (!claims.is_empty()).then(|| program.and(claims))
        };
        Relation::readings(program, id).into_iter().filter(is_step).find_map(of_reading)
    }

    /// The call of `id` on `parts` before and after a step, for all `keys` in their range.
    fn between(
        &self,
        id: FunctionId,
        pairs: &[[&Var; 2]],
        (keys, range): (Vec<Var>, Vec<Term>),
        parts: &[Term],
    ) -> Term {
        let (program, machine) = (self.program, self.machine);
        let states = pairs.iter().zip(parts).flat_map(|([now, later], part)| {
            [((*now).clone(), part.clone()), ((*later).clone(), self.primed(part))]
        });
        let choices = machine.choices.iter().map(|choice| (choice.clone(), choice.term()));
        let known = states
            .chain(machine.constants.bindings(program))
            .chain(choices)
            .chain(self.constants_of_host(&parts[0]));
        let mut arguments = Arguments::new(program, &program[id].params, known.collect());
        let call = program.call(id, arguments.values.clone());
        // A predicate such as `WF` among its preconditions must hold. Any other says where the claim applies.
        let is_needed = |part: &Term| {
            matches!(part.op, Op::Call(_)) && arguments.free.iter().all(|var| !part.mentions(var))
        };
        let (mut needed, mut guards) = (program.total_preconditions(&call), Vec::new());
        if let Some(last) = needed.iter().rposition(|part| !is_needed(part)) {
            guards = needed.drain(..=last).collect();
        }
        let later_range = Vec::from_iter(range.iter().map(|part| self.primed(part)));
        arguments.free.splice(0..0, keys);
        arguments.for_all(
            program,
            [range, later_range, guards].concat(),
            program.and(needed.into_iter().chain([call])),
        )
    }

    /// `c.voters[i]`, if `part` is the state of that host.
    fn constants_of_host(&self, part: &Term) -> Option<(Var, Term)> {
        let (program, [all, index]) = (self.program, &part.args[..]) else { return None };
        let group =
            self.protocol?.groups.iter().find(|group| all.op == Op::Field(group.field.clone()))?;
        let constants = program.field(&self.machine.constants.var.term(), &group.constants_field);
        Some((group.host.constants.clone()?, program.index(&constants, index)))
    }
}
