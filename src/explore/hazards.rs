//! What Dafny checks of a formula although the formula would have a value without it: that a `match` has
//! a case for its subject, and that a `nat` or a subset type is given one of its values. Otherwise
//! `v' == v.(n := v.n - 1)` would just be a step that cannot be taken where `v.n` is 0.
//!
//! Each place that can fail is a *hazard*, with the conditions under which evaluation comes to it.

use super::pins::{self, Pin};
use crate::explore::tuning::{FUEL, MOST_HAZARDS};
use crate::lang::eval::{Env, Eval, Evaluator, Flow, Goal, Stuck};
use crate::lang::resolve::{Binary, Binder, FunctionId, Head, Op, Program, Term, Type, Var};
use crate::lang::source::Span;
use crate::model::system::TransitionSystem;
use indexmap::IndexSet;
use rustc_hash::FxHashMap;

#[derive(Clone)]
pub struct Hazard {
    span: Span,
    why: &'static str,
    /// What holds on the way to it, outermost first, and then what makes it fail.
    conditions: Vec<Term>,
    /// The disjuncts before it, which are false.
    passed: Vec<Term>,
    /// The variables of both.
    vars: IndexSet<Var>,
}

pub struct Hazards {
    pub of_init: Vec<Hazard>,
    /// The hazards of each group's `Next`, or of the one `Next` of a system that is searched by
    /// whole states.
    pub of_next: Vec<Vec<Hazard>>,
    pub of_property: Vec<Hazard>,
}

impl Hazards {
    pub fn of(system: &TransitionSystem) -> Self {
        let (program, hosts) = (system.program, system.standard_model());
        let mut finder = Finder { program, of_function: FxHashMap::default() };
        let mut written_out = |term: &Term, unfold: &dyn Fn(&Term) -> Option<Term>| {
            let all = |terms: &[Term]| terms.iter().map(unfold).collect::<Option<Vec<_>>>();
            let finish = |hazard: Hazard| {
                let (conditions, passed) = (all(&hazard.conditions)?, all(&hazard.passed)?);
                let vars = conditions.iter().chain(&passed).flat_map(Term::free_vars).collect();
                Some(Hazard { conditions, passed, vars, ..hazard })
            };
            Vec::from_iter(finder.within(term).into_iter().filter_map(finish))
        };
        let unfold = |term: &Term| program.unfold(term).ok();
        let nexts = match hosts {
            Some(hosts) => hosts.protocol.groups.iter().map(|group| &group.host.next).collect(),
            None => vec![&system.next],
        };
        Self {
            of_init: written_out(&system.init, &unfold),
            of_next: nexts.into_iter().map(|next| written_out(next, &unfold)).collect(),
            of_property: written_out(&system.property, &|term| match hosts {
                Some(hosts) => hosts.about_now(term).ok(),
                None => unfold(term),
            }),
        }
    }
}

/// Fails at the first hazard that comes about, for some values of the variables that `known` lacks.
pub fn check(hazards: &[Hazard], evaluator: &mut Evaluator, known: &Env, pins: &[Pin]) -> Eval<()> {
    for hazard in hazards {
        let pinned = pins.iter().flat_map(|(term, _)| term.free_vars());
        let mut open = IndexSet::<_>::from_iter(hazard.vars.iter().cloned().chain(pinned));
        open.retain(|var| known.get(var).is_none());
        let before = (evaluator.guessed, evaluator.approximated.take(), evaluator.shuffle.take());
        evaluator.fuel = FUEL;
        let flow = evaluator.scoped(|evaluator| {
            let env = evaluator.with_unknowns(known, &Vec::from_iter(open));
            let mut goals = pins::goals(evaluator.program, pins, &env);
            goals.extend(hazard.conditions.iter().map(|term| Goal::new(term, true, &env)));
            goals.extend(
                hazard.passed.iter().map(|term| Goal::new(term, false, &env).if_evaluable()),
            );
            evaluator.solve(goals, &mut |_| Ok(Flow::Stop))
        });
        let is_exact = evaluator.approximated.replace(before.1).is_none();
        (evaluator.guessed, evaluator.shuffle) = (before.0, before.2);
        match flow {
            Ok(Flow::Stop) if is_exact => return Err(Stuck::Undefined(hazard.span, hazard.why)),
            Err(Stuck::Late) => return Err(Stuck::Late),
            // What else is wrong with the formula shows when that is solved.
            _ => {}
        }
    }
    Ok(())
}

struct Finder<'a> {
    program: &'a Program,
    /// The hazards of each function, in terms of its parameters.
    of_function: FxHashMap<FunctionId, Vec<Hazard>>,
}

impl Finder<'_> {
    fn within(&mut self, term: &Term) -> Vec<Hazard> {
        let (program, args, mut found) = (self.program, &term.args, Vec::new());
        for (at, arg) in args.iter().enumerate() {
            if matches!(term.op, Op::Bind(Binder::Lambda, _)) || found.len() > MOST_HAZARDS {
                break;
            }
            for mut hazard in self.within(arg) {
                let earlier = args[..at].iter().cloned();
                let guards = match term.op {
                    Op::And | Op::Binary(Binary::Implies) => earlier.collect(),
                    Op::Bind(..) => earlier.take(1).collect(),
                    Op::Cases => {
                        let test = |(place, test): (usize, Term)| match place + 1 == at {
                            true => test,
                            false => program.not(&test),
                        };
                        earlier.enumerate().step_by(2).map(test).collect()
                    }
                    Op::Or => {
                        hazard.passed.extend(earlier);
                        Vec::new()
                    }
                    _ => Vec::new(),
                };
                hazard.conditions.splice(0..0, guards);
                found.push(hazard);
            }
        }
        let mut give = |values: &[Term], types: &mut dyn Iterator<Item = Type>| {
            found.extend(values.iter().zip(types).filter_map(|(arg, ty)| misfit(program, arg, &ty)))
        };
        match &term.op {
            Op::Construct(id, variant) => {
                let fields = program[*id].constructors[*variant].fields.iter();
                give(args, &mut fields.map(|field| field.ty.clone()));
            }
            Op::Update(names) => {
                // The type arguments of a generic record may be wider after the update than before.
                let declared = Type { args: Vec::new(), ..program.base(&args[0].ty) };
                let field =
                    |name: &str| program.field_type(&declared, name).unwrap_or(Type::UNKNOWN);
                give(&args[1..], &mut names.iter().map(|name| field(name)));
            }
            Op::Call(id) => {
                give(args, &mut program[*id].params.iter().map(|param| param.ty.clone()));
                found.extend(self.within_call(*id, term));
            }
            Op::Cases if !is_exhaustive(program, term) => {
                let none = program.and(term.arms().map(|(test, _)| program.not(test)));
                found.push(Hazard::new(term.span, "no case matches", none));
            }
            // Arithmetic in a newtype must stay inside it.
            Op::Binary(Binary::Add | Binary::Sub | Binary::Mul) if matches!(term.ty.head, Head::Named(id) if program[id].is_newtype()) =>
            {
                let fails = breaks_constraint(program, term, &term.ty);
                found.push(Hazard::new(term.span, OUTSIDE_ITS_TYPE, fails));
            }
            _ => {}
        }
        found
    }

    fn within_call(&mut self, id: FunctionId, call: &Term) -> Vec<Hazard> {
        let (program, function) = (self.program, &self.program[id]);
        if !self.of_function.contains_key(&id) {
            // A recursive call adds none.
            self.of_function.insert(id, Vec::new());
            let body = function.body.iter();
            let mut found = Vec::from_iter(body.clone().flat_map(|body| self.within(body)));
            found.extend(body.filter_map(|body| misfit(program, body, &function.result)));
            for hazard in &mut found {
                hazard.conditions.splice(0..0, function.requires.iter().cloned());
            }
            self.of_function.insert(id, found);
        }
        let passed = |terms: &[Term]| {
            let instances = terms.iter().map(|term| program.instantiate(term, call));
            instances.map(|term| program.substitute(&term, &function.params, &call.args)).collect()
        };
        let at_call = |hazard: &Hazard| Hazard {
            conditions: passed(&hazard.conditions),
            passed: passed(&hazard.passed),
            ..hazard.clone()
        };
        self.of_function[&id].iter().map(at_call).collect()
    }
}

const OUTSIDE_ITS_TYPE: &str = "the value breaks the constraint of the type that is needed here";

impl Hazard {
    fn new(span: Span, why: &'static str, fails: Term) -> Self {
        Self { span, why, conditions: vec![fails], passed: Vec::new(), vars: IndexSet::new() }
    }
}

/// Whether it is plain that some case is taken.
fn is_exhaustive(program: &Program, cases: &Term) -> bool {
    let has = |test: &Term| cases.arms().any(|(other, _)| other == test);
    let first = &cases.args[0];
    has(&Term::bool(true))
        || matches!(first.op, Op::Is(id, _) if (0..program[id].constructors.len())
            .all(|variant| has(&program.is(&first.args[0], id, variant))))
}

/// The hazard of giving `value` where a `ty` is needed, unless it plainly is one.
fn misfit(program: &Program, value: &Term, ty: &Type) -> Option<Hazard> {
    let fails = is_outside(program, value, ty);
    let is_subset = |ty: &Type| program.unalias(ty) != program.base(ty);
    let why = match program.unalias(ty).any(&is_subset) {
        true => OUTSIDE_ITS_TYPE,
        false => "a number is below zero, where a `nat` is needed",
    };
    (fails.as_bool() != Some(false)).then(|| Hazard::new(value.span, why, fails))
}

/// That `value` is not of the type `ty`. It follows the parts from which a value is built.
fn is_outside(program: &Program, value: &Term, ty: &Type) -> Term {
    let (ty, args) = (program.unalias(ty), &value.args);
    let any = |values: &[Term], types: &[Type]| {
        let pairs = values.iter().zip(types.iter().cycle());
        program.or(pairs.map(|(value, ty)| is_outside(program, value, ty)))
    };
    match (&ty.head, &value.op) {
        // Dafny gives a variable with no written type the one that its uses need.
        (_, Op::Var(var)) if var.is_inferred => Term::bool(false),
        (_, Op::Cases) => program.map_arms(value, |arm| is_outside(program, arm, &ty)),
        (Head::Nat, _) if !is_natural(program, value) => {
            program.relate(value, Binary::Lt, &Term::int(0))
        }
        (Head::Named(id), _) if program[*id].is_alias() => {
            let is_known = program.is_subtype(&value.ty, &ty) && value.as_int().is_none();
            if is_known { Term::bool(false) } else { breaks_constraint(program, value, &ty) }
        }
        (Head::Named(_), Op::Construct(_, variant)) if !ty.args.is_empty() => {
            any(args, &Vec::from_iter(program.fields(&ty, *variant).into_iter().map(|f| f.ty)))
        }
        (Head::Tuple, Op::Tuple) | (Head::Collection(_), Op::Display(_)) => any(args, &ty.args),
        (Head::Collection(_), Op::Binary(Binary::Add)) => any(args, std::slice::from_ref(&ty)),
        (Head::Collection(_), Op::Store) => {
            let (key, item) = program.entry_types(&ty);
            any(args, &[ty.clone(), key, item])
        }
        _ => Term::bool(false),
    }
}

/// That `value` breaks the constraint of a subset type or a newtype, or is not of its base type.
fn breaks_constraint(program: &Program, value: &Term, ty: &Type) -> Term {
    let Head::Named(id) = ty.head else { return Term::bool(false) };
    let broken = program[id].constraint.iter().map(|(var, test)| {
        program.not(&program.substitute(
            test,
            std::slice::from_ref(var),
            std::slice::from_ref(value),
        ))
    });
    program.or([is_outside(program, value, &program.one_base(ty))].into_iter().chain(broken))
}

/// Whether its form shows that a number is not negative.
fn is_natural(program: &Program, number: &Term) -> bool {
    match number.op {
        Op::Binary(Binary::Mod) | Op::Literal(_) => true,
        Op::Binary(Binary::Add | Binary::Mul | Binary::Div) => {
            number.args.iter().all(|operand| is_natural(program, operand))
        }
        _ => program.is_subtype(&number.ty, &Type::NAT),
    }
}
