//! Splits each step into branches, in each of which it receives, sends and writes one way.

use super::conditionals::Conditionals;
use super::effects::{Effect, Layout, Leaf, Outcome};
use super::split::{Path, arms, check_count};
use super::{Host, Step, Wire};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::lang::logic;
use crate::lang::resolve::{Binary, Binder, Op, Program, Term, Var};
use indexmap::IndexMap;

pub struct Branch {
    /// Its index in the group's steps.
    pub step: usize,
    /// With helpers written out, and with what is known of `v'` filled in.
    pub guards: Vec<Term>,
    pub outcome: Outcome,
    pub writes: IndexMap<usize, Effect>,
    /// The leaves inside variants to which it may give a new value.
    pub writes_in_variants: Vec<usize>,
    pub recv: Use,
    pub send: Use,
    /// The variants that it can receive, and those that it can send.
    pub received: Vec<usize>,
    pub sent: Vec<usize>,
}

impl Branch {
    pub fn written(&self) -> impl Iterator<Item = usize> {
        self.writes.keys().chain(&self.writes_in_variants).copied()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Use {
    Never,
    Always,
    /// Not settled by the step, or a collection of messages.
    Maybe,
}

pub fn read(
    program: &Program,
    host: &Host,
    wire: &Wire,
    steps: &[Step],
) -> Result<(Vec<Branch>, Vec<Leaf>)> {
    let mut branches = Vec::new();
    for (index, step) in steps.iter().enumerate() {
        let formula = program.unfold(&program.and(step.conjuncts.iter().cloned()))?;
        reject_unsupported(&formula, step)?;
        let matters = |term: &Term| {
            term.any(|part| match &part.op {
                Op::Var(var) => *var == host.after,
                Op::Is(..) | Op::Binary(Binary::Eq) => {
                    part.args
                        .iter()
                        .any(|arg| arg.path_from(&host.ops).is_some_and(|path| path.len() < 2))
                        || part.op != Op::Binary(Binary::Eq) && part.args[0].ty == wire.message
                        || part
                            .args
                            .iter()
                            .any(|arg| arg.ty == wire.message && arg.mentions(&host.ops))
                }
                _ => false,
            })
        };
        let conditionals = Conditionals { program, host, matters: &matters };
        let paths = conditionals.paths(&expose(program, host, &formula))?;
        check_count(branches.len() + paths.len(), step.span)?;
        let has_alternatives = paths.len() > 1;
        for Path { conjuncts, .. } in paths {
            let (outcome, guards) = Outcome::solve(program, host, &conjuncts);
            if has_alternatives && logic::is_contradictory(program, &guards) {
                continue;
            }
            let traffic = Traffic { program, wire, guards: &guards, ops: host.ops.term() };
            let ((recv, received), (send, sent)) = (traffic.incoming(), traffic.outgoing());
            let writes = IndexMap::new();
            branches.push(Branch {
                step: index,
                guards,
                outcome,
                writes,
                writes_in_variants: Vec::new(),
                recv,
                send,
                received,
                sent,
            });
        }
    }
    let layout = Layout::new(program, host, branches.iter().map(|branch| &branch.outcome));
    for branch in &mut branches {
        branch.writes = branch.outcome.writes(program, host, &layout, &branch.guards);
    }
    Ok((branches, layout.leaves))
}

fn reject_unsupported(formula: &Term, step: &Step) -> Result<()> {
    match formula
        .find(&mut |term| matches!(term.op, Op::Unsupported(_)))
        .map(|term| (&term.op, term.span))
    {
        Some((Op::Unsupported(what), span)) => {
            Err(Diagnostic::error(format!("{what} cannot be handled in a step"))
                .at(span)
                .label(step.span, "used by this step")
                .help("say it with datatypes, collections, integers and quantifiers"))
        }
        _ => Ok(()),
    }
}

/// Rewrites the equations about `v'` and `msgOps` so that `split` can see into them: an `if` around
/// the whole value moves out, and `msgOps == MessageOps(a, b)` becomes one equation a field.
fn expose(program: &Program, host: &Host, formula: &Term) -> Term {
    program.rewrite(formula, &mut |term| {
        term.equation_sides().find_map(|(target, value)| {
            let depth = target.path_from(&host.ops).map(|path| path.len());
            let again = |term: &Term| expose(program, host, term);
            match value.op {
                Op::Cases
                    if depth.is_some_and(|depth| depth <= 2) || target.is_var(&host.after) =>
                {
                    Some(
                        program
                            .or(arms(program, value, |value| again(&program.equal(target, value)))),
                    )
                }
                Op::Update(_) if target.is_var(&host.after) && value.args[0].op == Op::Cases => {
                    let update = |base: &Term| {
                        let args = [std::slice::from_ref(base), &value.args[1..]].concat();
                        Term::new(value.op.clone(), args, value.ty.clone(), value.span)
                    };
                    Some(again(&program.equal(target, &program.map_arms(&value.args[0], update))))
                }
                Op::Construct(id, variant) if depth.is_some_and(|depth| depth < 2) => {
                    let fields = program[id].constructors[variant].fields.iter().zip(&value.args);
                    let parts = fields.map(|(field, arg)| {
                        again(&program.equal(&program.field(target, &field.name), arg))
                    });
                    Some(program.and([program.is(target, id, variant)].into_iter().chain(parts)))
                }
                _ => None,
            }
        })
    })
}

struct Traffic<'a> {
    program: &'a Program,
    wire: &'a Wire,
    guards: &'a [Term],
    ops: Term,
}

impl Traffic<'_> {
    fn settle(&self, happens: &Term, message: &Term) -> (Use, Vec<usize>) {
        if logic::proves(self.program, self.guards, happens) {
            (Use::Always, self.variants(message))
        } else if logic::refutes(self.program, self.guards, happens) {
            (Use::Never, Vec::new())
        } else {
            (Use::Maybe, self.variants(message))
        }
    }

    fn variants(&self, message: &Term) -> Vec<usize> {
        let (program, id) = (self.program, self.wire.message_id);
        let stated = self.guards.iter().find_map(|guard| match guard.op {
            Op::Is(_, variant) if guard.args[0] == *message => Some(variant),
            _ => guard.equation_sides().find_map(|(left, right)| match right.op {
                Op::Construct(_, variant) if left == message => Some(variant),
                _ => None,
            }),
        });
        let is_possible = |&variant: &usize| {
            !logic::refutes(program, self.guards, &program.is(message, id, variant))
        };
        stated.map_or_else(
            || self.wire.variants(program).filter(is_possible).collect(),
            |variant| vec![variant],
        )
    }

    fn incoming(&self) -> (Use, Vec<usize>) {
        self.settle(
            &self.wire.receives(self.program, &self.ops),
            &self.wire.received(self.program, &self.ops),
        )
    }

    fn outgoing(&self) -> (Use, Vec<usize>) {
        let program = self.program;
        let send = program.field(&self.ops, "send");
        if let Some(optional) = &self.wire.send {
            return self.settle(&optional.is_some(program, &send), &optional.value(program, &send));
        }
        let is_empty = logic::proves(
            program,
            self.guards,
            &program.equal(&program.size(&send), &Term::int(0)),
        );
        let sent = self
            .wire
            .variants(program)
            .filter(|&variant| !is_empty && self.may_hold(&send, variant));
        let sent: Vec<_> = sent.collect();
        (if sent.is_empty() { Use::Never } else { Use::Maybe }, sent)
    }

    /// Whether a collection of messages can hold one of this variant.
    fn may_hold(&self, messages: &Term, variant: usize) -> bool {
        let program = self.program;
        let is_variant = |message: &Term| program.is(message, self.wire.message_id, variant);
        let may_be = |message: &Term| !logic::refutes(program, self.guards, &is_variant(message));
        let some_part = |parts: &[Term]| parts.iter().any(|part| self.may_hold(part, variant));
        let mut equations = self.guards.iter().flat_map(Term::equation_sides);
        match (&messages.op, &messages.args[..]) {
            (Op::Display(_), items) => items.iter().any(may_be),
            (Op::Bind(Binder::Comprehension(_), _), [_, element]) => may_be(element),
            (Op::SeqOf, [_, lambda]) if matches!(lambda.op, Op::Bind(..)) => {
                may_be(&lambda.args[1])
            }
            (Op::Binary(Binary::Add), parts) => some_part(parts),
            (Op::Binary(Binary::Sub) | Op::ToMultiset, parts) => some_part(&parts[..1]),
            (Op::Cases, _) => messages.arms().any(|(_, value)| self.may_hold(value, variant)),
            _ => match equations
                .find(|(left, right)| *left == messages && !right.contains(messages))
            {
                Some((_, value)) if !matches!(value.op, Op::Var(_) | Op::Field(_)) => {
                    self.may_hold(value, variant)
                }
                _ => {
                    let message = Var::new("message", self.wire.message.clone());
                    let held = program.relate(&message.term(), Binary::In, messages);
                    let body = is_variant(&message.term());
                    !logic::refutes(
                        program,
                        self.guards,
                        &program.quantify(Binder::Exists, &[message], held, body),
                    )
                }
            },
        }
    }
}
