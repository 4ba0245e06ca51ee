//! Gives each lemma the form in which a proof states it.
//!
//! The body of each quantifier of ours is one call. That call is its trigger, so Dafny uses exactly
//! the instances that a proof asserts. Only a plain proof leaves the triggers to Dafny.

use super::names::camel_case;
use super::wording::describe;
use crate::infer::lemmas::definedness::{guards, total};
use crate::infer::lemmas::entailment::{Entailment, is_guard};
use crate::infer::lemmas::{CONTEXT, Lemma, Origin, Statement};
use crate::lang::resolve::{Binary, Binder, FunctionId, Op, Program, Term, Type, Var};
use crate::model::system::TransitionSystem;
use indexmap::IndexMap;

pub struct Statements {
    /// The system's program, and the functions that the proof declares.
    pub program: Program,
    pub of_lemmas: IndexMap<usize, Statement>,
    /// Those functions, in the order in which they are written, with a comment on some.
    pub definitions: IndexMap<FunctionId, String>,
}

struct Writer<'w, 'a> {
    system: &'w TransitionSystem<'w>,
    entailment: Option<&'w mut Entailment<'a>>,
    context: Vec<Term>,
    is_plain: bool,
    all: Statements,
}

/// `derived` are the functions that the search has defined.
pub fn state(
    system: &TransitionSystem,
    lemmas: &[Lemma],
    kept: &[usize],
    derived: &IndexMap<FunctionId, String>,
    entailment: Option<&mut Entailment>,
    is_plain: bool,
) -> Statements {
    let all = Statements {
        program: system.program.clone(),
        of_lemmas: IndexMap::new(),
        definitions: IndexMap::new(),
    };
    let mut writer =
        Writer { system, entailment, context: lemmas[CONTEXT].conjuncts(), is_plain, all };
    kept.iter().for_each(|at| writer.add(*at, &lemmas[*at]));
    let used =
        writer.all.program.reachable(writer.all.of_lemmas.values().map(|lemma| &lemma.claim));
    // Each comes after the invariants that call it.
    for (id, comment) in derived.iter().filter(|(id, _)| used.contains(*id)) {
        let body = system.program[*id].body.as_ref().map(|body| writer.simplified(body));
        body.into_iter().for_each(|body| writer.all.program.restate(*id, body));
        writer.all.definitions.insert(*id, comment.clone());
    }
    writer.all
}

impl Writer<'_, '_> {
    fn simplified(&mut self, term: &Term) -> Term {
        self.entailment.as_mut().map_or(term.clone(), |solver| solver.simplified(term, &[]))
    }

    fn define(&mut self, name: &str, vars: &[Var], requires: Vec<Term>, body: Term) -> Term {
        let params = [&[self.system.constants.clone(), self.system.state.clone()], vars].concat();
        let args = params.iter().map(Var::term).collect();
        let id = self.all.program.define(name, params, Type::BOOL, requires, Some(body));
        self.all.definitions.insert(id, String::new());
        self.all.program.call(id, args)
    }

    fn add(&mut self, at: usize, lemma: &Lemma) {
        let (program, first) = (self.system.program, self.all.definitions.len());
        let mut matrix = lemma.matrix.clone();
        if lemma.origin == Origin::Inferred {
            matrix = self.simplified(&matrix);
        }
        if lemma.origin == Origin::Inferred && self.is_plain {
            matrix = program.rewrite(&matrix, &mut |part| {
                let (a, b) =
                    part.args.first().filter(|_| part.op == Op::Not)?.as_binary(Binary::Lt)?;
                program.is_integer(&a.ty).then(|| program.relate(b, Binary::Le, a))
            });
        }
        let mut name = match lemma
            .stated_by
            .filter(|_| lemma.origin == Origin::Given || !matches!(matrix.op, Op::Call(_)))
        {
            Some(id) => format!("{}Holds", camel_case(&program[id].name)),
            None => describe(program, lemma.origin, &matrix),
        };
        let formula = Lemma { matrix: matrix.clone(), ..lemma.clone() }.claim(program);
        let has_plain_quantifier = self.is_plain && !lemma.vars.is_empty();
        let is_ours = lemma.origin == Origin::Inferred
            || matches!(lemma.origin, Origin::Offered | Origin::Given) && !lemma.vars.is_empty();
        if is_ours && !self.is_plain {
            matrix = self.with_named_bodies(&matrix, &[], &name, lemma.origin);
        }
        let is_users = !lemma.origin.is_about_a_state()
            || at != CONTEXT && lemma.vars.is_empty() && matches!(matrix.op, Op::Call(_));
        let (mut claim, mut instance) = (matrix.clone(), matrix);
        if has_plain_quantifier && !is_users {
            claim = self.define(&name, &[], Vec::new(), formula.clone());
            let Op::Call(id) = claim.op else { return };
            name = self.all.program[id].name.to_string();
        } else if !is_users && claim.as_bool() != Some(true) {
            // The claim takes its name first, and gets its body once that has a name too.
            claim = self.define(&name, &[], Vec::new(), instance.clone());
            let Op::Call(id) = claim.op else { return };
            name = self.all.program[id].name.to_string();
            instance = match lemma.vars.is_empty() {
                true => claim.clone(),
                false => self.define(&format!("{name}At"), &lemma.vars, Vec::new(), instance),
            };
            if !lemma.vars.is_empty() {
                self.all.program.restate(
                    id,
                    program.quantify(
                        Binder::Forall,
                        &lemma.vars,
                        Term::bool(true),
                        instance.clone(),
                    ),
                );
            }
            let inner =
                self.all.definitions.len() - first - 1 - usize::from(!lemma.vars.is_empty());
            (0..inner).for_each(|_| {
                self.all
                    .definitions
                    .move_index(first, first + inner + usize::from(!lemma.vars.is_empty()))
            });
        }
        let statement = Statement {
            name,
            origin: lemma.origin,
            claim,
            vars: lemma.vars.clone(),
            instance,
            is_plain: lemma.is_plain,
            formula,
            digest: lemma.digest.clone(),
            source: lemma.source.clone(),
        };
        self.all.of_lemmas.insert(at, statement);
    }

    /// `known` are the guards that stand before `term`.
    fn with_named_bodies(
        &mut self,
        term: &Term,
        known: &[Term],
        stem: &str,
        origin: Origin,
    ) -> Term {
        let (program, mut known) = (self.system.program, known.to_vec());
        match &term.op {
            Op::And | Op::Or | Op::Not | Op::Binary(Binary::Implies) => {
                let mut args = Vec::new();
                for arg in &term.args {
                    args.push(self.with_named_bodies(arg, &known, stem, origin));
                    let passed = if term.op == Op::Or { program.not(arg) } else { arg.clone() };
                    let is_kept = |part: &Term| {
                        is_guard(program, part)
                            && !part.any(|inner| matches!(inner.op, Op::Bind(..)))
                    };
                    for guard in passed.conjuncts().into_iter().filter(is_kept) {
                        // The user may bound an index by something other than the length.
                        if origin == Origin::Offered {
                            let given = [&self.context[..], &known].concat();
                            known.extend(guards(program, &guard, &given));
                        }
                        known.push(guard);
                    }
                }
                self.all.program.with_args(term, args)
            }
            // A quantifier that does not read the state stays as it is. A named body would take the
            // state as an argument, and Dafny would not see that it still holds in the next state.
            Op::Bind(..) if origin == Origin::Inferred && !term.mentions(&self.system.state) => {
                term.clone()
            }
            Op::Bind(binder @ (Binder::Forall | Binder::Exists), bound) => {
                let mut free = term.free_vars();
                free.extend([self.system.constants.clone(), self.system.state.clone()]);
                known.retain(|guard| guard.free_vars().is_subset(&free));
                free.retain(|var| *var != self.system.constants && *var != self.system.state);
                // All of these become parameters, so no two can have one name.
                let distinct = |var: &Var| {
                    let mut name = var.name.to_string();
                    while free.iter().any(|taken| *taken.name == name)
                        || ["c", "v", "h", "n"].contains(&&*name)
                    {
                        name.push('_');
                    }
                    var.fresh_copy_named(&name)
                };
                let renamed = Vec::from_iter(bound.iter().map(distinct));
                let values = Vec::from_iter(renamed.iter().map(Var::term));
                let args = Vec::from_iter(
                    term.args.iter().map(|arg| program.substitute(arg, bound, &values)),
                );
                let (bound, given) = (&renamed, [&self.context[..], &known].concat());
                let body = match binder {
                    Binder::Exists => total(program, &program.and(args), &given),
                    _ => {
                        let implication = program.implies(&args[0], &args[1]);
                        program.implies(
                            &program.and(guards(program, &implication, &given)),
                            &implication,
                        )
                    }
                };
                let body = self
                    .entailment
                    .as_mut()
                    .map_or(body.clone(), |solver| solver.simplified(&body, &known));
                let body = self.with_named_bodies(&body, &known, stem, origin);
                let name =
                    format!("{stem}{}", if *binder == Binder::Exists { "Witness" } else { "Each" });
                let call =
                    self.define(&name, &[&Vec::from_iter(free), &bound[..]].concat(), known, body);
                program.quantify(*binder, bound, Term::bool(true), call)
            }
            _ => term.clone(),
        }
    }
}
