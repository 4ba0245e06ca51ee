//! The hosts that have sent a counted message, and those that have sent it or still may:
//! `h.hosts[i].votes <= VoteSenders(c, h, n, t)`, or `c.f < |PossibleVoteSenders(c, h, n, t)|`.
//!
//! The second set only shrinks, so a fact about its size speaks of every quorum that can still form.

use super::templates::{Miner, Template, Templates};
use super::{AtomSource, Rating, Scope};
use crate::infer::certificate::camel_case;
use crate::infer::flows::classes::{Class, Classes};
use crate::infer::flows::effects::Effect;
use crate::infer::lemmas::definedness::total;
use crate::infer::lemmas::states::FieldValues;
use crate::lang::resolve::{Binary, Binder, Collection, FunctionId, Op, Program, Term, Type, Var};
use crate::model::system::TransitionSystem;
use indexmap::{IndexMap, IndexSet};

pub struct Senders {
    /// Each with its call.
    sets: Vec<(SenderSet, Template)>,
    thresholds: IndexSet<(Template, Var, Class)>,
    past_quorums: Templates,
}

impl Senders {
    pub fn read(miner: &mut Miner, effects: &[Effect], sets: Vec<SenderSet>) -> Self {
        let (program, mut quorums) = (miner.system.program, Templates::new());
        // A step that picks a quorum as a parameter does not store it, so only the messages show
        // that there was one.
        let is_set = |var: Var| program.collection_of(&var.ty) == Some(Collection::Set);
        if effects.iter().flat_map(|effect| &effect.guards).flat_map(Term::free_vars).any(is_set) {
            sets.iter()
                .filter(|set| !set.is_prospective)
                .for_each(|set| past_quorums(miner, set, &mut quorums));
        }
        let with_call = |set: SenderSet| {
            let params = &program[set.function].params;
            let formula = program.call(set.function, params.iter().map(Var::term).collect());
            let holes = params[2..].iter().cloned().zip(set.fields.iter().copied()).collect();
            (set, Template { formula, holes })
        };
        Self {
            sets: sets.into_iter().map(with_call).collect(),
            thresholds: miner.thresholds.clone(),
            past_quorums: quorums,
        }
    }
}

impl AtomSource for Senders {
    /// That a set of senders holds a set of the state, and that it passes a threshold.
    fn atoms(&self, scope: &mut Scope) -> Vec<Term> {
        let mut atoms = self.past_quorums.atoms(scope);
        let Scope { program, classes, terms, classified, .. } = scope;
        for (set, call) in &self.sets {
            let is_alike = |term: &&Term| {
                program.collection_of(&term.ty) == Some(Collection::Set)
                    && classes.of_members(term) == set.members
            };
            let alike =
                Vec::from_iter(terms.iter().filter(is_alike).filter(|_| !set.is_prospective));
            for senders in call.instances(program, classified) {
                atoms.extend(
                    alike.iter().map(|recorded| program.relate(recorded, Binary::Le, &senders)),
                );
                for (threshold, counted, _) in
                    self.thresholds.iter().filter(|(.., class)| *class == set.members)
                {
                    let of_senders = |atom: Term| {
                        program.substitute(
                            &atom,
                            std::slice::from_ref(counted),
                            std::slice::from_ref(&senders),
                        )
                    };
                    atoms.extend(
                        threshold.instances(program, classified).into_iter().map(of_senders),
                    );
                }
            }
        }
        atoms
    }

    /// "A quorum may still form" is only ever a premise. It says more there than "a quorum has formed", so it is lighter.
    fn rate(&self, _: &Program, atom: &Term, rating: &mut Rating) {
        if matches!(atom.op, Op::Binary(Binary::Lt | Binary::Le)) {
            let [are_few, are_many] =
                [0, 1].map(|side| atom.args[side].any(|part| self.speaks_of_unused_values(part)));
            rating.weight -= u32::from(are_few || are_many);
            rating.is_premise &= !are_few;
            rating.is_conclusion &= !are_many;
        }
    }

    fn speaks_of_unused_values(&self, call: &Term) -> bool {
        self.sets.iter().any(|(set, _)| set.is_prospective && call.op == Op::Call(set.function))
    }

    fn definitions(&self) -> Vec<(FunctionId, String)> {
        self.sets.iter().map(|(set, _)| (set.function, set.comment.clone())).collect()
    }
}

/// That enough hosts have sent some message, of which one field is given.
fn past_quorums(miner: &mut Miner, set: &SenderSet, found: &mut Templates) {
    let (program, params) = (miner.system.program, &miner.system.program[set.function].params);
    let (Op::Construct(id, variant), some) =
        (&set.message.op, Var::new("some", set.message.ty.clone()))
    else {
        return;
    };
    let class = miner.classes.of_members(&set.network);
    miner.classes.assign(&some, class);
    let declared = program.fields(&some.ty, *variant).into_iter().zip(&set.message.args);
    let fields = Vec::from_iter(
        declared
            .filter(|(_, arg)| params.iter().any(|param| arg.is_var(param)))
            .map(|(field, _)| program.field(&some.term(), &field.name)),
    );
    let states = params[..2].iter().map(Var::term);
    let senders = program.call(set.function, states.chain(fields.iter().cloned()).collect());
    let parts = |field: &Term| match program.record(&field.ty) {
        Some(_) => Vec::from_iter(
            program.fields(&field.ty, 0).iter().map(|inner| program.field(field, &inner.name)),
        ),
        None => vec![field.clone()],
    };
    for (threshold, counted, members) in miner.thresholds.clone() {
        let is_enough =
            program.substitute(&threshold.formula, &[counted], std::slice::from_ref(&senders));
        for part in fields.iter().flat_map(parts).filter(|_| members == set.members) {
            let (given, class) = (Var::new("given", part.ty.clone()), miner.classes.of(&part));
            miner.classes.assign(&given, class);
            let is_like =
                [program.is(&some.term(), *id, *variant), program.equal(&part, &given.term())];
            found.extend(miner.atom(&program.quantify(
                Binder::Exists,
                std::slice::from_ref(&some),
                program.relate(&some.term(), Binary::In, &set.network),
                program.and(is_like.into_iter().chain([is_enough.clone()])),
            )));
        }
    }
}

pub struct SenderSet {
    /// It takes the constants, the state and the message's other fields.
    pub function: FunctionId,
    pub comment: String,
    pub members: Class,
    pub fields: Vec<Class>,
    pub is_prospective: bool,
    pub network: Term,
    /// With variables as its fields.
    pub message: Term,
}

pub fn define_field_values(program: &mut Program, senders: &[SenderSet]) -> Vec<FieldValues> {
    let mut fields = IndexMap::new();
    for set in senders.iter().filter(|set| set.is_prospective) {
        for (field, class) in program[set.function].params[2..].iter().zip(&set.fields) {
            let ty = program.base(&field.ty);
            let name = program.is_integer(&ty).then(|| field.name.clone());
            fields.extend(
                (name.is_some() || program.record(&ty).is_some()).then_some(((ty, name), *class)),
            );
        }
    }
    let define = |((ty, number_field), class)| {
        let all = Type::collection(Collection::Set, vec![ty]);
        FieldValues {
            set: program.define("Known", Vec::new(), all, Vec::new(), None),
            class,
            number_field,
        }
    };
    fields.into_iter().map(define).collect()
}

/// One way in which a host comes to send a message.
struct Sending {
    network: Term,
    /// With `sender` and `fields` as its fields.
    message: Term,
    sender: Var,
    fields: Vec<Var>,
    /// The sequence that `sender` is an index of.
    hosts: Term,
    /// The parts of the guard that are about the sender's state and the message alone.
    guard: Term,
}

/// Defines the sets in `program`, which extends the system's own.
pub fn define(
    program: &mut Program,
    system: &TransitionSystem,
    context: &[Term],
    effects: &[Effect],
    classes: &mut Classes,
) -> Vec<SenderSet> {
    let mut by_message = IndexMap::<_, Vec<Sending>>::new();
    for effect in effects {
        for (network, message) in &effect.additions {
            let sending = sending(system, effect, network, message, classes);
            by_message.entry((network.clone(), message.op.clone())).or_default().extend(sending);
        }
    }
    let mut sets = Vec::new();
    for ((_, op), all) in by_message {
        let (Op::Construct(id, variant), Some(first)) = (op, all.first()) else { continue };
        if has_report(system.program, effects, first, variant) {
            continue;
        }
        let (old, name) =
            (system.program, camel_case(&system.program[id].constructors[variant].name));
        let variables =
            |sending: &Sending| [std::slice::from_ref(&sending.sender), &sending.fields].concat();
        let values = Vec::from_iter(variables(first).iter().map(Var::term));
        let may = old.or(all
            .iter()
            .map(|sending| old.substitute(&sending.guard, &variables(sending), &values)));
        let sent = old.relate(&first.message, Binary::In, &first.network);
        let mut known = context.to_vec();
        let range = old.relate(&first.sender.term(), Binary::Lt, &old.size(&first.hosts));
        known.push(range.clone());
        let mut kinds = vec![(format!("{name}Senders"), "", sent.clone())];
        if may.as_bool().is_none() && !may_be_forged(effects, &first.network, variant) {
            kinds.push((
                format!("Possible{name}Senders"),
                ", or whose state still lets them",
                old.or([sent, total(old, &may, &known)]),
            ));
        }
        for (name, more, test) in kinds {
            let ty = Type::collection(Collection::Set, vec![Type::NAT]);
            let op =
                Op::Bind(Binder::Comprehension(Collection::Set), [first.sender.clone()].into());
            let test = old.and([range.clone(), total(old, &test, &known)]);
            let body =
                old.make(op, vec![test, first.sender.term()], ty.clone(), Default::default());
            let params =
                [&[system.constants.clone(), system.state.clone()], &first.fields[..]].concat();
            sets.push(SenderSet {
                function: program.define(&name, params, ty, Vec::new(), Some(body)),
                comment: format!("The hosts that have sent this message{more}."),
                members: classes.of(&first.sender.term()),
                fields: first.fields.iter().map(|field| classes.of(&field.term())).collect(),
                is_prospective: !more.is_empty(),
                network: first.network.clone(),
                message: first.message.clone(),
            });
        }
    }
    sets
}

/// Whether the hosts that count these messages ignore some field, so that messages which differ in
/// it count together.
fn has_report(program: &Program, effects: &[Effect], sending: &Sending, variant: usize) -> bool {
    let message = &sending.message;
    let fields =
        Vec::from_iter(program.fields(&message.ty, variant).into_iter().zip(&message.args));
    let reads = |term: &Term, name: &str| {
        matches!(&term.op, Op::Field(field) if &**field == name)
            && program.same_type(&term.args[0].ty, &message.ty)
    };
    let Some((sender, _)) = fields.iter().find(|(_, arg)| arg.is_var(&sending.sender)) else {
        return false;
    };
    let (Op::Construct(id, _), mut heeded) = (&message.op, Vec::new()) else { return false };
    for effect in effects {
        for (place, member) in
            effect.additions.iter().filter(|(_, member)| reads(member, &sender.name))
        {
            if effect.guards.contains(&program.is(&member.args[0], *id, variant)) {
                heeded.extend(effect.guards.iter().chain([place, member]));
            }
        }
    }
    let is_heeded = |name: &str| heeded.iter().any(|term| term.any(|part| reads(part, name)));
    // A choice of a few, such as yes or no, may select the set in an `if`.
    let is_choice = |ty: &Type| {
        *ty == Type::BOOL || program.datatype(ty).is_some() && program.record(ty).is_none()
    };
    !heeded.is_empty()
        && fields.iter().any(|(field, _)| !is_heeded(&field.name) && !is_choice(&field.ty))
}

/// Whether some step adds a message to `network` that its text does not spell out, and that may be of this
/// variant. A faulty host's step does. No guard then says who still may send it.
fn may_be_forged(effects: &[Effect], network: &Term, variant: usize) -> bool {
    effects.iter().any(|effect| {
        effect.additions.iter().any(|(place, message)| {
            let is_another = |guard: &Term| {
                matches!(guard.op, Op::Is(_, other) if other != variant)
                    && guard.args[0] == *message
            };
            place == network
                && matches!(message.op, Op::Field(_) | Op::Var(_))
                && !effect.guards.iter().any(is_another)
        })
    })
}

fn sending(
    system: &TransitionSystem,
    effect: &Effect,
    network: &Term,
    message: &Term,
    classes: &mut Classes,
) -> Option<Sending> {
    let (program, Op::Construct(_, variant)) = (system.program, &message.op) else { return None };
    network.path_from(&system.state)?;
    let hosts_of = |index: &Term| {
        let mut is_lookup = |part: &Term| {
            part.op == Op::Index
                && part.args[1] == *index
                && part.args[0].path_from(&system.state).is_some()
        };
        let lookup = effect.terms().find_map(|term| term.find(&mut is_lookup))?;
        Some(lookup.args[0].clone()).filter(|all| program.seq_element(&all.ty).is_some())
    };
    let (whole, declared) =
        (Var::new("message", message.ty.clone()).term(), program.fields(&message.ty, *variant));
    let mut class = |at: usize| classes.of(&program.field(&whole, &declared[at].name));
    let field_classes = Vec::from_iter((0..declared.len()).map(&mut class));
    let mut candidates = message
        .args
        .iter()
        .enumerate()
        .filter(|(at, arg)| arg.as_var().is_some() && classes.is_counted(field_classes[*at]));
    let (place, hosts) = candidates.find_map(|(at, arg)| Some((at, hosts_of(arg)?)))?;
    let mut fields = Vec::new();
    for (at, field) in declared.iter().enumerate() {
        let var = if at == place {
            Var::new("host", Type::NAT)
        } else {
            Var::new(&field.name, field.ty.clone())
        };
        (!is_report(program, &field.ty)).then_some(())?;
        classes.assign(&var, field_classes[at]);
        fields.push(var);
    }
    let mut known = Vec::new();
    message
        .args
        .iter()
        .zip(&fields)
        .for_each(|(value, field)| read_off(program, value, field.term(), &mut known));
    let in_fields = |guard: &Term| {
        program.rewrite(guard, &mut |part| {
            known.iter().find(|(value, _)| value == part).map(|(_, field)| field.clone())
        })
    };
    let is_local = |guard: &Term| {
        let is_known =
            |var: &Var| fields.contains(var) || [&system.constants, &system.state].contains(&var);
        guard.contains(&hosts) && !guard.contains(network) && guard.free_vars().iter().all(is_known)
    };
    let is_range = |guard: &Term| guard.args.contains(&program.size(&hosts));
    let guard = program.and(
        effect.guards.iter().map(in_fields).filter(|guard| is_local(guard) && !is_range(guard)),
    );
    let message = program.with_args(message, fields.iter().map(Var::term).collect());
    Some(Sending {
        network: network.clone(),
        message,
        sender: fields.remove(place),
        fields,
        hosts,
        guard,
    })
}

/// Whether a field of this type, such as an option or a log, reports the sender's state and does
/// not say what is counted.
fn is_report(program: &Program, ty: &Type) -> bool {
    let variants = program.datatype(ty).map_or(&[][..], |id| &program[id].constructors);
    let has_log =
        |ty: &Type| program.seq_element(ty).is_some_and(|item| program.datatype(&item).is_some());
    match variants {
        [only] => only.fields.iter().any(|field| has_log(&field.ty)),
        _ => has_log(ty) || variants.iter().any(|variant| !variant.fields.is_empty()),
    }
}

/// Notes which part of `field` each of the step's parameters inside `value` is.
fn read_off(program: &Program, value: &Term, field: Term, known: &mut Vec<(Term, Term)>) {
    match value.op {
        Op::Construct(_, 0) if program.record(&value.ty).is_some() => {
            for (part, declared) in value.args.iter().zip(program.fields(&value.ty, 0)) {
                read_off(program, part, program.field(&field, &declared.name), known);
            }
        }
        _ if !value.any(|part| part.op == Op::Index) && !value.free_vars().is_empty() => {
            known.push((value.clone(), field))
        }
        _ => {}
    }
}
