//! Finds what each step receives and sends, and checks that the user's network delivers no more than
//! ours: only what some host has sent.

use super::carrier::{Carrier, Shape, slots};
use super::state::holds;
use super::{Actor, Embedding, UserTurn, mismatch};
use crate::base::diagnostic::Result;
use crate::lang::logic;
use crate::lang::resolve::{Binary, Binder, Collection, Head, Op, Program, Term, Type, Var};
use crate::model::protocol::split::split;

const AS_A_HOST: &str = "let a host send it, since our network holds only what hosts have sent";

impl Embedding {
    pub(super) fn read_network(&mut self, program: &Program) -> Result<()> {
        for index in 0..self.turns.len() {
            let turn = &self.turns[index];
            let traffic = turn.actor.as_ref().map(|actor| self.traffic(program, turn, actor));
            let traffic = traffic.transpose()?;
            if let Some((actor, [recv, send])) = self.turns[index].actor.as_mut().zip(traffic) {
                (actor.recv, actor.send) = (recv, send);
            }
            self.check_nothing_is_forged(program, &self.turns[index])?;
        }
        self.check_starts_empty(program)?;
        self.log = self.stores.iter().find(|store| self.keeps_all(program, store)).cloned();
        Ok(())
    }

    fn traffic(
        &self,
        program: &Program,
        turn: &UserTurn,
        actor: &Actor,
    ) -> Result<[Option<Carrier>; 2]> {
        let (call, mut received, mut sent) = (&actor.call.term, Vec::new(), Vec::new());
        let error = |problem: &str, help: &str| Err(mismatch(problem, call.span).help(help));
        let host_step = program.unfold(call)?;
        for argument in actor.call.other_arguments() {
            let fields = program.fields(&argument.ty, 0);
            let slots = slots(program, argument, &self.message);
            for (position, slot) in slots.iter().enumerate() {
                let name = fields.get(position).filter(|_| slot != argument).map(|f| &*f.name);
                let is_network =
                    holds(program, &slot.ty, &self.message) && slot.mentions(&self.state.next);
                let Some(carrier) =
                    Carrier::new(program, slot, &self.message).filter(|_| !is_network)
                else {
                    if is_network
                        || holds(program, &slot.ty, &self.message)
                            && slot.free_vars().iter().any(|var| *var != self.constants)
                    {
                        return error(
                            "we cannot tell what this step receives and what it sends",
                            "pass each as a message, or as an option, a set or a sequence of messages",
                        );
                    }
                    continue;
                };
                if name == Some("send") {
                    sent.push(carrier);
                } else if self.is_delivered(program, &turn.facts, &host_step, &carrier)? {
                    received.push((name != Some("recv"), carrier));
                } else if name != Some("recv") && self.is_stored(program, turn, slot) {
                    sent.push(carrier);
                } else if name.is_none_or(|name| name == "recv") {
                    return error(
                        "this step can be handed a message that nobody sent",
                        "require that a received message is in the network; to forge messages, add a \
                         host that sends them",
                    );
                }
            }
        }
        received.sort_by_key(|(is_other, _)| *is_other);
        let has_several = received.iter().skip(1).any(|_| received[0].0);
        let recv = received.into_iter().next().map(|(_, carrier)| carrier);
        let is_single = |carrier: &Carrier| {
            let size = program.size(&carrier.value);
            let facts = [host_step.conjuncts(), turn.facts.clone()].concat();
            !matches!(carrier.shape, Shape::Collection(_))
                || logic::proves(program, &facts, &program.relate(&size, Binary::Le, &Term::int(1)))
        };
        if has_several || !recv.iter().all(is_single) {
            return error(
                "this step may receive several messages at once",
                "receive at most one in each step, and keep the earlier ones in the host's state",
            );
        }
        if sent.len() > 1 {
            return error(
                "this step sends through two parameters",
                "send one set or sequence of messages",
            );
        }
        Ok([recv, sent.pop()])
    }

    /// Whether each way of taking the step finds the carrier's message in a store.
    fn is_delivered(
        &self,
        program: &Program,
        facts: &[Term],
        host_step: &Term,
        carrier: &Carrier,
    ) -> Result<bool> {
        let value = match (&carrier.shape, &carrier.value.op, &carrier.value.args[..]) {
            (Shape::Plain, ..) => &carrier.value,
            (_, Op::Construct(..) | Op::Display(_), [only]) => only,
            _ => &carrier.value,
        };
        let unfolded = program.unfold(value)?;
        if self.stores.iter().any(|store| unfolded.contains(store)) {
            return Ok(true);
        }
        let message = Var::new("message", self.message.clone());
        let is_plain = program.same_type(&value.ty, &self.message);
        let filled = carrier.shape.build(&value.ty, Some(&message.term())).filter(|_| !is_plain);
        let fill = |term: &Term| {
            program.rewrite(term, &mut |part| filled.clone().filter(|_| part == value))
        };
        let holds_message = |var: &Var| {
            holds(program, &var.ty, &self.message)
                && *var != self.state.now
                && *var != self.state.next
        };
        let roots = if is_plain { value.free_vars() } else { [message].into() };
        let is_built = matches!(value.op, Op::Construct(..)) && is_plain;
        let is_about = |term: &Term| {
            term.contains(value) || roots.iter().any(|var| holds_message(var) && term.mentions(var))
        };
        let formula = fill(&program.and(facts.iter().cloned()));
        for path in split(program, &formula, &is_about)? {
            let mut aliases: Vec<_> =
                roots.iter().filter(|var| holds_message(var)).map(Var::term).collect();
            aliases.extend(is_built.then(|| value.clone()));
            for fact in path
                .conjuncts
                .iter()
                .filter(|fact| is_about(fact) && fact.op == Op::Binary(Binary::Eq))
            {
                let is_local = !fact.mentions(&self.state.now) && !fact.mentions(&self.state.next);
                aliases.extend(
                    fact.free_vars()
                        .iter()
                        .filter(|var| is_local && holds_message(var))
                        .map(Var::term),
                );
            }
            let supplies = |fact: &Term| aliases.iter().any(|alias| self.supplies(fact, alias));
            let never_happens = || {
                logic::is_contradictory(
                    program,
                    &[&path.conjuncts[..], &[fill(host_step)]].concat(),
                )
            };
            if !path.conjuncts.iter().any(supplies) && !never_happens() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Whether `fact` reads like `message in store`, or like `store == [message] + store'`.
    fn supplies(&self, fact: &Term, message: &Term) -> bool {
        let is_stored = |term: &Term| self.stores.iter().any(|store| term.contains(store));
        let is_old = |term: &Term| is_stored(term) && !term.mentions(&self.state.next);
        match &fact.op {
            Op::Not => false,
            Op::Binary(Binary::Eq) => fact.equation_sides().any(|(old, other)| {
                is_old(old) && !old.contains(message) && other.contains(message)
            }),
            Op::Bind(Binder::Forall, _) => {
                let claim = &fact.args[1];
                let claim =
                    claim.as_binary(Binary::Implies).map_or(claim, |(_, conclusion)| conclusion);
                fact.contains(message)
                    && claim.conjuncts().iter().any(|part| part.op != Op::Not && is_old(part))
            }
            _ => is_old(fact) && fact.contains(message),
        }
    }

    /// Whether the next state's stores are made from `value`, other than by taking it away.
    fn is_stored(&self, program: &Program, turn: &UserTurn, value: &Term) -> bool {
        fn adds(term: &Term, value: &Term) -> bool {
            let kept = if term.op == Op::Binary(Binary::Sub) { 1 } else { term.args.len() };
            term == value || term.args[..kept].iter().any(|arg| adds(arg, value))
        }
        let later: Vec<_> =
            self.stores.iter().map(|store| self.state.later(program, store)).collect();
        let parts = [value].into_iter().chain(
            value.args.iter().filter(|_| matches!(value.op, Op::Construct(..) | Op::Display(_))),
        );
        let parts: Vec<_> = parts.collect();
        turn.facts.iter().any(|fact| {
            later.iter().any(|store| fact.contains(store))
                && parts.iter().any(|part| adds(fact, part))
        })
    }

    /// Each store of the next state must be made of old messages and of those that the host sends.
    fn check_nothing_is_forged(&self, program: &Program, turn: &UserTurn) -> Result<()> {
        let call = turn.actor.as_ref().map(|actor| &actor.call.term);
        for path in self.paths(program, turn)? {
            for store in &self.stores {
                let later = self.state.later(program, store);
                let updates: Vec<_> = path.iter().filter(|fact| fact.contains(&later)).collect();
                let mut forged = None;
                for update in &updates {
                    let removed =
                        |part: &Term| part.as_binary(Binary::Sub).map(|(kept, _)| kept.clone());
                    let added = program.rewrite(update, &mut { removed });
                    let mut messages = Vec::new();
                    added.visit(|part| {
                        let is_new = matches!(part.op, Op::Construct(..))
                            || part.as_var().is_some_and(|var| update.free_vars().contains(var));
                        let is_hosts = call.is_some_and(|call| call.contains(part));
                        messages.extend(
                            (is_new && !is_hosts && program.same_type(&part.ty, &self.message))
                                .then(|| part.clone()),
                        );
                    });
                    let is_known = |message: &Term| {
                        let is_passed = |fact: &Term| {
                            fact.equation_sides().any(|(side, other)| {
                                other.contains(message)
                                    && call.is_some_and(|call| {
                                        side.free_vars().iter().all(|var| call.mentions(var))
                                            && !side.mentions(&self.state.next)
                                    })
                            })
                        };
                        path.iter().any(|fact| self.supplies(fact, message) || is_passed(fact))
                    };
                    let is_copy = |message: &Term| {
                        message
                            .args
                            .iter()
                            .any(|arg| self.stores.iter().any(|old| arg.contains(old)))
                    };
                    // An equation that we have split by fields has no place of its own.
                    let place = |message: &Term| {
                        let mut places = [update.span, message.span].into_iter();
                        places.find(|span| *span != Default::default()).unwrap_or(turn.span)
                    };
                    let made =
                        messages.iter().find(|message| is_copy(message) || !is_known(message));
                    forged = forged.or(made.map(place));
                }
                let error = match forged {
                    Some(span) => {
                        mismatch("here the system itself puts a message into the network", span)
                            .help(AS_A_HOST)
                    }
                    None if updates.is_empty() => {
                        let name = store.path_from(&self.state.now).unwrap_or_default().join(".");
                        mismatch(
                            &format!("this step lets `{name}` hold any message"),
                            call.map_or(turn.span, |call| call.span),
                        )
                        .help("say what it holds after the step")
                    }
                    None => continue,
                };
                if !logic::is_contradictory(program, &path) {
                    return Err(error);
                }
            }
        }
        Ok(())
    }

    fn check_starts_empty(&self, program: &Program) -> Result<()> {
        let facts = self.state.by_parts(program, &program.unfold(&self.starts)?).conjuncts();
        for store in &self.stores {
            let about: Vec<_> = facts.iter().filter(|fact| fact.contains(store)).collect();
            let is_message = |part: &Term| {
                matches!(part.op, Op::Construct(..)) && program.same_type(&part.ty, &self.message)
            };
            let filled = about.iter().find(|fact| fact.op != Op::Not && fact.any(is_message));
            if filled.is_some() || about.is_empty() {
                let span =
                    filled.map_or(program[self.machine.init_function()].span(), |fact| fact.span);
                return Err(mismatch("its network may start with a message in it", span)
                    .help(format!("say that it starts empty, and {AS_A_HOST}")));
            }
        }
        Ok(())
    }

    /// Whether `store` is a set that no step takes from, and that each adds all its messages to.
    fn keeps_all(&self, program: &Program, store: &Term) -> bool {
        let message = Var::new("message", self.message.clone()).term();
        let within = |store: &Term| program.relate(&message, Binary::In, store);
        let keeps = |turn: &UserTurn| {
            let send = turn.actor.as_ref().and_then(|actor| actor.send.as_ref());
            let known =
                [within(store)].into_iter().chain(send.map(|send| send.carries(program, &message)));
            let goal =
                program.implies(&program.or(known), &within(&self.state.later(program, store)));
            logic::proves(program, &turn.facts, &goal)
        };
        matches!(
            Shape::of(program, &store.ty, &self.message),
            Some(Shape::Collection(Collection::Set))
        ) && self.turns.iter().all(keeps)
    }

    /// That every message in the user's network is in `sent`, and the reverse for a log of them all.
    pub fn covered_by(&self, program: &Program, sent: &Term) -> Result<Vec<Term>> {
        let covered = |store: &Term| match self.log.as_ref() == Some(store) {
            true => Ok(program.equal(store, sent)),
            false => self.all_in(program, store, sent, 0).ok_or_else(|| {
                let name = store.path_from(&self.state.now).unwrap_or_default().join(".");
                let span = program[self.machine.next_function()].span();
                mismatch(&format!("we cannot list the messages in `{name}`"), span)
                    .help("keep them in sets, sequences, maps or datatypes that are not recursive")
            }),
        };
        self.stores.iter().map(covered).collect()
    }

    fn all_in(&self, program: &Program, value: &Term, sent: &Term, depth: usize) -> Option<Term> {
        let (ty, message) = (program.base(&value.ty), &self.message);
        let inside =
            |part: &Term| self.all_in(program, part, sent, depth + 1).filter(|_| depth < 8);
        match Shape::of(program, &ty, message) {
            _ if !holds(program, &ty, message) => return Some(Term::bool(true)),
            Some(Shape::Plain) => return Some(program.relate(value, Binary::In, sent)),
            Some(Shape::Collection(Collection::Set)) => {
                return Some(program.relate(value, Binary::Le, sent));
            }
            _ if depth == 8 => return None,
            _ => {}
        }
        if let Head::Collection(kind) = ty.head {
            let is_seq = kind == Collection::Seq;
            let (name, key) = if is_seq {
                ("slot", Type::INT)
            } else {
                (if kind.is_map() { "key" } else { "item" }, ty.arg(0))
            };
            let var = Var::declared(name, key, value.span, is_seq);
            let key = var.term();
            let range = match is_seq {
                true => program.and([
                    program.relate(&Term::int(0), Binary::Le, &key),
                    program.relate(&key, Binary::Lt, &program.size(value)),
                ]),
                false => program.relate(&key, Binary::In, value),
            };
            let entry = (is_seq || kind.is_map()).then(|| program.index(value, &key));
            let body = [key].iter().chain(&entry).map(inside).collect::<Option<Vec<_>>>()?;
            return Some(program.quantify(Binder::Forall, &[var], range, program.and(body)));
        }
        if let Some(parts) = super::state::parts(program, value) {
            return Some(program.and(parts.iter().map(inside).collect::<Option<Vec<_>>>()?));
        }
        let id = program.datatype(&ty)?;
        let variant = |variant: usize| {
            let fields = program.fields(&ty, variant);
            let fields = fields.iter().map(|field| inside(&program.field(value, &field.name)));
            let all = program.and(fields.collect::<Option<Vec<_>>>()?);
            Some(program.implies(&program.is(value, id, variant), &all))
        };
        Some(
            program
                .and((0..program[id].constructors.len()).map(variant).collect::<Option<Vec<_>>>()?),
        )
    }
}
