//! Recognises the standard model in a hand-written one: any one host takes any step, the others
//! keep their states, and the network keeps every message and delivers only what was sent.
//!
//! Every conjunct of the model must be one that the standard model has, and none may be missing.

use super::model::open_up_to;
use super::split::split;
use super::{Group, Protocol};
use crate::lang::resolve::{
    Binary, Binder, Collection, FunctionId, Item, Op, Program, Term, Type, Var,
};
use crate::lang::source::Span;
use itertools::Itertools;

/// How a model differs from the standard one.
pub struct Difference {
    pub span: Span,
    pub what: &'static str,
    /// Whether the history is more than a record of the run, so that a step may depend on it.
    pub is_about_history: bool,
}

/// Where the model first differs, and how.
struct Mismatch {
    span: Span,
    what: &'static str,
}

type Check<T = ()> = Result<T, Mismatch>;

const EXTRA: &str = "this condition is not in the standard model";

struct Recogniser<'a> {
    program: &'a Program,
    protocol: &'a Protocol,
    /// The calls that stay as they are when the model is written out.
    kept: Vec<Op>,
}

impl Protocol {
    /// `None` for the standard model.
    pub fn difference_from_standard(&self, program: &Program) -> Option<Difference> {
        let differs = |is_about_history| {
            move |Mismatch { span, what }| Difference { span, what, is_about_history }
        };
        let kept = self.groups.iter().map(|group| group.host.next.op.clone()).collect();
        let mut recogniser = Recogniser { program, protocol: self, kept };
        let mut check = || {
            let next_step = recogniser.function("NextStep", 6).map_err(differs(true))?;
            let well_formed = program.member(&program[next_step].params[1].ty, "WF");
            recogniser.kept.extend(well_formed.into_iter().chain([next_step]).map(Op::Call));
            recogniser.check_history(next_step).map_err(differs(true))?;
            recogniser.kept.pop();
            recogniser.check_step(next_step).map_err(differs(false))
        };
        check().err()
    }
}

impl Recogniser<'_> {
    fn function(&self, name: &str, arity: usize) -> Check<FunctionId> {
        let (program, module) = (self.program, self.protocol.model.module);
        match program.lookup(module, name) {
            Some(Item::Function(id)) if program[id].params.len() == arity => Ok(id),
            _ => Err(Mismatch { span: program[module].span, what: "it has other parameters" }),
        }
    }

    fn open(&self, term: &Term) -> Term {
        self.program.rewrite(term, &mut |part| {
            let body = self.program.body_of(part).filter(|_| !self.kept.contains(&part.op))?;
            Some(self.open(&body))
        })
    }

    fn body(&self, id: FunctionId) -> Term {
        self.open(self.program[id].body.as_ref().unwrap_or(&Term::bool(true)))
    }

    /// `Init` starts the history, and `Next` adds to it the result of one `NextStep`.
    fn check_history(&self, next_step: FunctionId) -> Check {
        let (program, init, next) =
            (self.program, self.function("Init", 2)?, self.function("Next", 3)?);
        let [c, v, next_v] = [0, 1, 2].map(|at| program[next].params[at].term());
        let history = |state: &Term| program.field(state, "history");
        let network = |state: &Term| program.field(state, "network");
        let length = |state: &Term| program.size(&history(state));
        let sum = |left: &Term, operator, right: &Term| {
            program.make(
                Op::Binary(operator),
                vec![left.clone(), right.clone()],
                Type::INT,
                left.span,
            )
        };
        let one = Term::int(1);
        let last = |state| program.index(&history(state), &sum(&length(state), Binary::Sub, &one));
        let differs = |id: FunctionId, what| Mismatch { span: program[id].span(), what };

        if program.fields(&v.ty, 0).len() != 2 {
            return Err(differs(next, "its state holds more than a history and a network"));
        }
        let starts_alone = [length(&program[init].params[1].term()), one.clone()];
        if !self.body(init).conjuncts().iter().any(|part| equates(part, &starts_alone)) {
            return Err(differs(init, "it does not say that the history has one entry"));
        }

        let is_longer = |part: &Term| {
            equates(part, &[length(&next_v), sum(&length(&v), Binary::Add, &one)])
                || equates(part, &[length(&v), sum(&length(&next_v), Binary::Sub, &one)])
        };
        let is_prefix = |part: &Term| {
            is_for_each(program, part, &[length(&v)], None, |at| {
                [&v, &next_v].map(|state| program.index(&history(state), at))
            })
        };
        let is_appended = |part: &Term| {
            let entry = Term::new(
                Op::Display(Collection::Seq),
                vec![last(&next_v)],
                history(&v).ty.clone(),
                part.span,
            );
            equates(part, &[history(&next_v), sum(&history(&v), Binary::Add, &entry)])
        };
        let takes_step = |part: &Term| {
            let Op::Bind(Binder::Exists, step) = &part.op else { return false };
            let args =
                [c.clone(), last(&v), last(&next_v), network(&v), network(&next_v), step[0].term()];
            program.and(part.args.clone()) == program.call(next_step, args.into())
        };
        let is_well_formed = |part: &Term| {
            let claim =
                if let Op::Bind(Binder::Forall, _) = part.op { &part.args[1] } else { part };
            let is_about_entry = self.kept.contains(&claim.op) && claim.args.len() == 2;
            [&v, &next_v].iter().any(|state| {
                *part == program.relate(&Term::int(0), Binary::Lt, &length(state))
                    || is_about_entry && claim.args[0].args.first() == Some(&history(state))
            })
        };
        let parts = self.body(next).conjuncts();
        let at_first = self.body(init);
        let is_given = |part: &Term| {
            let in_init = program.substitute(
                part,
                &program[next].params[..1],
                &[program[init].params[0].term()],
            );
            part.free_vars().iter().all(|var| c.is_var(var)) && at_first.contains(&in_init)
        };
        let tests: [&dyn Fn(&Term) -> bool; 6] =
            [&is_longer, &is_prefix, &is_appended, &takes_step, &is_well_formed, &is_given];
        only(&parts, &tests)?;
        let has = |test: &dyn Fn(&Term) -> bool| parts.iter().any(test);
        match has(&takes_step) && (has(&is_appended) || has(&is_longer) && has(&is_prefix)) {
            true => Ok(()),
            false => Err(differs(next, "it does not just add one step to the history")),
        }
    }

    fn check_step(&self, next_step: FunctionId) -> Check {
        let (program, protocol) = (self.program, self.protocol);
        let differs = |what| Mismatch { span: program[next_step].span(), what };
        let network = program.fields(&program[next_step].params[3].ty, 0);
        if network.len() != 1 || &*network[0].name != "sentMsgs" {
            return Err(differs("its network holds more than the sent messages"));
        }
        let step = &protocol.model.step;
        let call =
            program.call(next_step, program[next_step].params.iter().map(Var::term).collect());
        let nexts = &self.kept[..protocol.groups.len()];
        let paths = split(program, &open_up_to(program, &call, nexts), &|term| {
            term.any(|part| nexts.contains(&part.op))
        });
        let paths = paths.map_err(|_| differs("it has too many cases"))?;
        if (0..protocol.groups.len())
            .any(|group| protocol.model.turns.iter().all(|t| t.group != group))
        {
            return Err(differs("some group of hosts never acts"));
        }
        for (path, turn) in paths.iter().zip(&protocol.model.turns) {
            let (actor, ops) = (&turn.actor, &turn.ops);
            let is_free = |term: &Term| term.path_from(step).is_some_and(|path| path.len() == 1);
            let selects = |part: &Term| {
                let test = if part.op == Op::Not { &part.args[0] } else { part };
                matches!(test.op, Op::Is(..)) && test.args[0].is_var(step)
            };
            let group = &protocol.groups[turn.group];
            let is_only_host = *actor == Term::int(0) && self.has_one_host(group, next_step);
            if !(is_free(actor) || is_only_host) || !is_free(ops) {
                return Err(differs("a step does not choose its host and its messages freely"));
            }
            let [c, h, next_h, n, next_n] =
                [0, 1, 2, 3, 4].map(|at| &program[next_step].params[at]);
            let parts = self.open(&program.and(path.conjuncts.clone())).conjuncts();
            let (network, hosts): (Vec<_>, Vec<_>) = parts
                .into_iter()
                .filter(|part| !selects(part))
                .partition(|part| part.mentions(n) || part.mentions(next_n));
            self.check_network(&program.and(network), ops, [n, next_n], program[next_step].span())?;
            self.check_hosts(
                &hosts,
                group,
                actor,
                [c, h, next_h].map(Var::term),
                program[next_step].span(),
            )?;
        }
        Ok(())
    }

    /// Whether `WF` says that the group has exactly one host.
    fn has_one_host(&self, group: &Group, next_step: FunctionId) -> bool {
        let program = self.program;
        let [c, h] = [0, 1].map(|at| program[next_step].params[at].term());
        let sizes = [program.field(&c, &group.constants_field), program.field(&h, &group.field)];
        let sizes =
            sizes.map(|all| if program.is_integer(&all.ty) { all } else { program.size(&all) });
        let well_formed = program
            .member(&h.ty, "WF")
            .and_then(|id| program.unfold(&program.call(id, vec![h, c])).ok());
        let parts = well_formed.map_or(Vec::new(), |formula| formula.conjuncts());
        parts
            .iter()
            .any(|part| sizes.iter().any(|size| equates(part, &[size.clone(), Term::int(1)])))
    }

    /// Checks the network's step in each case of receiving or not and sending or not. Once a case
    /// is substituted, different spellings of the step simplify to the same term.
    fn check_network(&self, formula: &Term, ops: &Term, networks: [&Var; 2], whole: Span) -> Check {
        let (program, wire) = (self.program, &self.protocol.wire);
        let [sent, next_sent] = networks.map(|n| program.field(&n.term(), "sentMsgs"));
        let (incoming, outgoing) = (
            Var::new("in", wire.message.clone()).term(),
            Var::new("out", wire.message.clone()).term(),
        );
        let (recv, send) = (program.field(ops, "recv"), program.field(ops, "send"));
        let sends: Vec<_> = match &wire.send {
            Some(optional) => {
                [None, Some(&outgoing)].map(|message| (optional.build(message), message)).into()
            }
            None => vec![(send.clone(), None)],
        };
        for (received, (sending, message)) in
            [None, Some(&incoming)].into_iter().cartesian_product(&sends)
        {
            let case = program.rewrite(formula, &mut |part| {
                (*part == recv)
                    .then(|| wire.recv.build(received))
                    .or((*part == send).then(|| sending.clone()))
            });
            let is_added = |added: &Term| match (&added.op, &wire.send) {
                (Op::Display(Collection::Set), Some(_)) => added.args.iter().eq(*message),
                (Op::Bind(Binder::Comprehension(Collection::Set), vars), None) => {
                    added.args
                        == [program.relate(&vars[0].term(), Binary::In, &send), vars[0].term()]
                }
                (_, optional) => optional.is_none() && *added == send,
            };
            let keeps = |part: &Term| {
                let is_silent = wire.send.is_some() && message.is_none();
                is_silent
                    && (equates(part, &networks.map(Var::term))
                        || equates(part, &[sent.clone(), next_sent.clone()]))
                    || part.equation_sides().any(|(left, right)| {
                        let sum = right.as_binary(Binary::Add);
                        *left == next_sent
                            && sum.is_some_and(|(old, added)| *old == sent && is_added(added))
                    })
            };
            let was_sent = |part: &Term| *part == program.relate(&incoming, Binary::In, &sent);
            let parts = case.conjuncts();
            only(&parts, &[&keeps, &was_sent])?;
            if !parts.iter().any(keeps) {
                return Err(Mismatch {
                    span: whole,
                    what: "its network does not just keep what is sent",
                });
            }
            if received.is_some() && !parts.iter().any(was_sent) {
                return Err(Mismatch {
                    span: whole,
                    what: "its network delivers messages that were not sent",
                });
            }
        }
        Ok(())
    }

    fn check_hosts(
        &self,
        parts: &[Term],
        group: &Group,
        actor: &Term,
        [c, h, next_h]: [Term; 3],
        whole: Span,
    ) -> Check {
        let (program, host) = (self.program, &group.host);
        let states = |hosts: &Term, group: &Group| program.field(hosts, &group.field);
        let constants = program.field(&c, &group.constants_field);
        let count =
            if host.constants.is_some() { program.size(&constants) } else { constants.clone() };
        let counts =
            [count, program.size(&states(&h, group)), program.size(&states(&next_h, group))];
        let is_bound = |part: &Term| {
            *part == program.relate(&Term::int(0), Binary::Le, actor)
                || counts.iter().any(|count| *part == program.relate(actor, Binary::Lt, count))
        };
        let acts = |part: &Term| {
            let host_params = [
                (Some(&host.before), states(&h, group)),
                (Some(&host.after), states(&next_h, group)),
                (host.constants.as_ref(), constants.clone()),
            ];
            let is_passed = |param: &Term, arg: &Term| match host_params
                .iter()
                .find(|(var, _)| *var == param.as_var())
            {
                Some((_, all)) => *arg == program.index(all, actor),
                None => param.is_var(&host.ops) || arg.as_var().is_some(),
            };
            part.op == host.next.op
                && host.next.args.iter().zip(&part.args).all(|(p, a)| is_passed(p, a))
        };
        let required =
            parts.iter().filter(|part| acts(part)).flat_map(|call| program.preconditions(call));
        let required: Vec<_> = required.flat_map(|clause| self.open(&clause).conjuncts()).collect();
        let others_stay = |part: &Term| {
            is_for_each(program, part, &counts, Some(actor), |at| {
                [&h, &next_h].map(|hosts| program.index(&states(hosts, group), at))
            })
        };
        let stays = |part: &Term, other: &Group| {
            equates(part, &[states(&h, other), states(&next_h, other)])
        };
        let others = || self.protocol.groups.iter().filter(|other| other.field != group.field);
        let group_stays = |part: &Term| others().any(|other| stays(part, other));
        only(
            parts,
            &[&is_bound, &acts, &others_stay, &group_stays, &|part| required.contains(part)],
        )?;
        let is_alone = actor.as_int().is_some();
        if !(is_alone || parts.iter().any(others_stay))
            || !others().all(|other| parts.iter().any(|part| stays(part, other)))
        {
            return Err(Mismatch { span: whole, what: "a host that does not act may change" });
        }
        Ok(())
    }
}

fn only(parts: &[Term], allowed: &[&dyn Fn(&Term) -> bool]) -> Check {
    match parts.iter().find(|part| !allowed.iter().any(|test| test(part))) {
        Some(part) => Err(Mismatch { span: part.span, what: EXTRA }),
        None => Ok(()),
    }
}

fn equates(term: &Term, [a, b]: &[Term; 2]) -> bool {
    term.equation_sides().any(|sides| sides == (a, b))
}

/// Whether `term` equates `sides` at every index below one of `counts`, but for `except`.
fn is_for_each(
    program: &Program,
    term: &Term,
    counts: &[Term],
    except: Option<&Term>,
    sides: impl Fn(&Term) -> [Term; 2],
) -> bool {
    let Op::Bind(Binder::Forall, vars) = &term.op else { return false };
    let (at, mut range, mut claim) = (vars[0].term(), term.args[0].conjuncts(), &term.args[1]);
    if let Some((premise, conclusion)) = claim.as_binary(Binary::Implies) {
        range.extend(premise.conjuncts());
        claim = conclusion;
    }
    let is_exception = |part: &Term| {
        except.is_some_and(|except| {
            part.op == Op::Not && equates(&part.args[0], &[at.clone(), except.clone()])
        })
    };
    let is_bound = |part: &Term| {
        *part == program.relate(&Term::int(0), Binary::Le, &at)
            || counts.iter().any(|count| *part == program.relate(&at, Binary::Lt, count))
    };
    vars.len() == 1
        && [Type::INT, Type::NAT].contains(&program.unalias(&at.ty))
        && range.iter().all(|part| is_bound(part) || is_exception(part))
        && range.iter().any(is_exception) == except.is_some()
        && equates(claim, &sides(&at))
}
