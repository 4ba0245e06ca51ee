//! An adapter is a host module in our style, whose steps are the user's calls on one group's hosts.

use super::carrier::{Carrier, Shape, convert, slots};
use super::{Actor, Embedding, mismatch};
use crate::base::diagnostic::Result;
use crate::lang::resolve::{Binary, Op, Program, Term, Type, Var};
use crate::model::protocol::Wire;
use indexmap::{IndexMap, IndexSet};

/// The parameters of an adapter's `Next`.
pub struct Adapter {
    /// One term for each of the group's constants.
    pub constants: Vec<Term>,
    pub before: Term,
    pub after: Term,
    pub ops: Term,
}

/// One call of the user's, restated about an adapter's parameters.
pub struct Action {
    /// The arguments that the adapter lets be anything, and their values in the user's step.
    pub choices: Vec<(Var, Term)>,
    pub conjuncts: Vec<Term>,
}

impl Embedding {
    /// The arguments of a group's calls that only the constants and the host's index decide.
    pub(super) fn adapter_constants(
        &self,
        program: &Program,
        group: usize,
    ) -> IndexMap<Term, Type> {
        let mut constants = IndexMap::new();
        for actor in self.actors().filter(|actor| actor.group == group) {
            for position in
                (0..actor.call.term.args.len()).filter(|at| !actor.call.states.contains(at))
            {
                for (param, value) in self.parameters(program, &actor.call.term, position) {
                    let is_traffic =
                        is_carrier(&actor.recv, &value) || is_carrier(&actor.send, &value);
                    let fixed = self.as_constant(program, &actor.call, &value);
                    let Some(fixed) =
                        fixed.filter(|constant| !is_traffic && !constant.free_vars().is_empty())
                    else {
                        continue;
                    };
                    let total = total_part(program, &fixed);
                    let ty = if total == fixed { &param.ty } else { &total.ty }.clone();
                    let known = constants.entry(total).or_insert(ty.clone());
                    if program.is_subtype(&ty, known) {
                        *known = ty;
                    }
                }
            }
        }
        constants
    }

    /// The argument at `position`, or each of its slots, with a new variable that could stand for it.
    fn parameters(&self, program: &Program, call: &Term, position: usize) -> Vec<(Var, Term)> {
        let Op::Call(id) = call.op else { return Vec::new() };
        let (param, arg) = (&program[id].params[position], &call.args[position]);
        let values = slots(program, arg, &self.message);
        if values == [arg.clone()] {
            let ty = if program[id].type_params.is_empty() { &param.ty } else { &arg.ty };
            return vec![(Var::new(&param.name, ty.clone()), arg.clone())];
        }
        let fields = program.fields(&arg.ty, 0).into_iter();
        fields.map(|field| Var::new(&field.name, field.ty)).zip(values).collect()
    }

    /// The types of `recv` and `send` for all adapters, where one of the user's will do.
    pub fn carrier_types(&self, program: &Program) -> Result<[Option<Type>; 2]> {
        let carriers = self.actors().flat_map(|actor| actor.recv.iter().chain(&actor.send));
        let option =
            carriers.into_iter().find(|carrier| matches!(carrier.shape, Shape::Optional(_)));
        let is_many = |send: &&Carrier| matches!(send.shape, Shape::Collection(_));
        let mut many =
            self.actors().filter_map(|actor| Some((actor, actor.send.as_ref().filter(is_many)?)));
        let first = many.next().map(|(_, send)| send);
        let differs = |send: &Carrier| {
            first.is_some_and(|first| !program.same_type(&first.value.ty, &send.value.ty))
        };
        if let Some((actor, _)) = many.find(|(_, send)| differs(send)) {
            return Err(mismatch(
                "its steps send different kinds of collection",
                actor.call.term.span,
            )
            .help("use one kind, such as a set, in all of them"));
        }
        Ok([option, first.or(option)].map(|carrier| Some(carrier?.value.ty.clone())))
    }

    pub fn action(&self, program: &Program, actor: &Actor, adapter: &Adapter) -> Action {
        let (call, message) = (&actor.call, &self.message);
        let mut action = Action { choices: Vec::new(), conjuncts: Vec::new() };
        let mut traffic = |name: &str, theirs: &Option<Carrier>| {
            let field = program.field(&adapter.ops, name);
            let ours = Carrier::new(program, &field, message)?;
            let Some(theirs) = theirs else {
                action.conjuncts.push(program.equal(&field, &ours.shape.build(&field.ty, None)?));
                return None;
            };
            if matches!(ours.shape, Shape::Collection(_))
                && !matches!(theirs.shape, Shape::Collection(_))
            {
                let sent = Var::new("sent", theirs.value.ty.clone());
                let chosen = Carrier { value: sent.term(), ..theirs.clone() };
                let all = convert(program, Some(&chosen), &field.ty, message)?;
                action.conjuncts.push(program.equal(&field, &all));
                action.choices.push((sent, theirs.value.clone()));
                return Some(chosen.value);
            }
            action
                .conjuncts
                .extend(matches!(theirs.shape, Shape::Plain).then(|| ours.first(program).0));
            convert(program, Some(&ours), &theirs.value.ty, message)
        };
        let (mut recv, mut send) = (traffic("recv", &actor.recv), traffic("send", &actor.send));

        let constants = &self.groups[actor.group].constants;
        let mut args = Vec::new();
        for (position, arg) in call.term.args.iter().enumerate() {
            if let Some(which) = call.states.iter().position(|at| *at == position) {
                args.push(program.project([&adapter.before, &adapter.after][which], &call.path));
                continue;
            }
            let slots = self.parameters(program, &call.term, position);
            let is_whole = slots[0].1 == *arg;
            let restate = |(param, value): (Var, Term)| {
                let received = recv.take_if(|_| is_carrier(&actor.recv, &value));
                let carried =
                    received.or_else(|| send.take_if(|_| is_carrier(&actor.send, &value)));
                let mut adapter_constant =
                    |part: &Term| Some(adapter.constants[constants.get_index_of(part)?].clone());
                let fixed = self.as_constant(program, call, &value);
                carried
                    .or(fixed.map(|fixed| program.rewrite(&fixed, &mut adapter_constant)))
                    .unwrap_or_else(|| {
                        action.choices.push((param.clone(), value));
                        param.term()
                    })
            };
            let mut parts: Vec<_> = slots.into_iter().map(restate).collect();
            args.push(match program.record(&arg.ty).filter(|_| !is_whole) {
                Some(record) => {
                    Term::new(Op::Construct(record, 0), parts, arg.ty.clone(), arg.span)
                }
                None => parts.remove(0),
            });
        }
        let restated = program.with_args(&call.term, args);
        let tests = restated.args.iter().flat_map(|arg| variant_tests(program, arg));
        let needed = tests.chain(program.total_preconditions(&restated));
        let all = action.conjuncts.into_iter().chain(needed).chain([restated.clone()]);
        let conjuncts =
            Vec::from_iter(IndexSet::<_>::from_iter(all.flat_map(|part| part.conjuncts())));
        Action { conjuncts, ..action }
    }

    /// The `MessageOps` of a step, and what a proof must assert for its carriers to agree with that.
    pub fn adapted_ops(
        &self,
        program: &Program,
        wire: &Wire,
        actor: &Actor,
        ops: &Term,
    ) -> (Vec<Term>, Vec<Term>) {
        let field = |(name, carrier): (&str, &Option<Carrier>)| {
            convert(program, carrier.as_ref(), &program.field(ops, name).ty, &wire.message)
        };
        let fields = [("recv", &actor.recv), ("send", &actor.send)].into_iter().filter_map(field);
        let mut hints = Vec::new();
        if let Some(carrier @ Carrier { shape: Shape::Collection(kind), value }) = &actor.recv {
            let received = wire.received(program, ops);
            if let Some(one) = carrier
                .shape
                .build(&value.ty, Some(&received))
                .filter(|_| *kind != crate::lang::resolve::Collection::Seq)
            {
                let rest = program.make(
                    Op::Binary(Binary::Sub),
                    vec![value.clone(), one],
                    value.ty.clone(),
                    value.span,
                );
                let is_all = program.equal(&program.size(&rest), &Term::int(0));
                hints.push(program.implies(&wire.receives(program, ops), &is_all));
            }
            let ours = Carrier::new(program, &program.field(ops, "recv"), &wire.message);
            hints.extend(
                convert(program, ours.as_ref(), &value.ty, &wire.message)
                    .map(|all| program.equal(value, &all)),
            );
        }
        (fields.collect(), hints)
    }
}

fn is_carrier(carrier: &Option<Carrier>, value: &Term) -> bool {
    carrier.as_ref().is_some_and(|carrier| carrier.value == *value)
}

/// Leaves off the fields of variants, which only some hosts have.
fn total_part(program: &Program, value: &Term) -> Term {
    match variant_tests(program, value).is_empty() {
        true => value.clone(),
        false => total_part(program, &value.args[0]),
    }
}

/// What makes a chain of fields well-formed.
fn variant_tests(program: &Program, value: &Term) -> Vec<Term> {
    let Op::Field(name) = &value.op else { return Vec::new() };
    let (owner, mut tests) = (&value.args[0], variant_tests(program, &value.args[0]));
    if let Some(id) = program.datatype(&owner.ty).filter(|_| program.record(&owner.ty).is_none()) {
        let variants = program[id].constructors.iter().enumerate();
        let having =
            variants.filter(|(_, variant)| variant.fields.iter().any(|field| field.name == *name));
        tests.push(program.or(having.map(|(variant, _)| program.is(owner, id, variant))));
    }
    tests
}
