//! The part of a system that is first-order, where a number or the like keeps the whole from being so.
//!
//! What cannot be read is left out of `Init` and of each step, so the part can do all that the system can,
//! and perhaps more. An invariant of the part is therefore one of the system:
//!
//! ```text
//! v.tries < 3 && x !in v.sent && v' == v.(sent := v.sent + {x}, tries := v.tries + 1)
//!                x !in v.sent && v'.sent == v.sent + {x}
//! ```

use super::Translator;
use super::signature::components;
use crate::lang::resolve::{Binary, Binder, Op, Term};
use crate::model::system::TransitionSystem;

pub struct RelationalPart<'p> {
    system: &'p TransitionSystem<'p>,
    /// It only tries what can be read. Its signature is of no use.
    scratch: Translator<'p>,
    /// Whether nothing was left out so far.
    pub is_whole: bool,
}

impl<'p> RelationalPart<'p> {
    pub fn of(system: &'p TransitionSystem<'p>) -> Self {
        Self { system, scratch: Translator::new(system), is_whole: true }
    }

    /// The system with only that part of its initial condition and its actions.
    pub fn system(&mut self) -> TransitionSystem<'p> {
        let mut part = self.system.over(self.system.program);
        part.initial = self.weaker(&part.initial);
        part.actions.iter_mut().for_each(|action| action.formula = self.weaker(&action.formula));
        part
    }

    /// `formula` has its calls written out.
    pub fn can_read(&mut self, formula: &Term) -> bool {
        self.scratch.formula(formula, &Vec::from_iter(formula.free_vars())).is_ok()
    }

    /// A first-order formula that follows from `formula`.
    pub fn weaker(&mut self, formula: &Term) -> Term {
        self.bound(formula, true)
    }

    /// One that follows from `formula` if `is_weaker`, and otherwise one that implies it.
    fn bound(&mut self, formula: &Term, is_weaker: bool) -> Term {
        let (program, args) = (self.system.program, &formula.args);
        if self.can_read(formula) {
            return formula.clone();
        }
        match &formula.op {
            Op::Not => program.not(&self.bound(&args[0], !is_weaker)),
            Op::And | Op::Or | Op::Bind(Binder::Exists, _) => program
                .with_args(formula, args.iter().map(|arg| self.bound(arg, is_weaker)).collect()),
            Op::Binary(Binary::Implies) | Op::Bind(Binder::Forall, _) => {
                let sides = vec![self.bound(&args[0], !is_weaker), self.bound(&args[1], is_weaker)];
                program.with_args(formula, sides)
            }
            _ if let Some(split) = self.split(formula) => self.bound(&split, is_weaker),
            _ => {
                self.is_whole &= self.is_frame(formula);
                Term::bool(is_weaker)
            }
        }
    }

    /// The same formula by cases, or an equation of records as one for each field.
    fn split(&self, formula: &Term) -> Option<Term> {
        let program = self.system.program;
        let by_cases = |cases: &Term, claim: &dyn Fn(&Term) -> Term| {
            let (mut passed, mut arms) = (Vec::new(), Vec::new());
            for (test, value) in cases.arms() {
                arms.push(program.and(passed.iter().cloned().chain([test.clone(), claim(value)])));
                passed.push(program.not(test));
            }
            program.or(arms)
        };
        if formula.op == Op::Cases {
            return Some(by_cases(formula, &Term::clone));
        } else if let Some((other, cases)) =
            formula.equation_sides().find(|(_, side)| side.op == Op::Cases)
        {
            return Some(by_cases(cases, &|value| program.equal(other, value)));
        }
        let (left, right) = formula.as_binary(Binary::Eq)?;
        let same =
            |name: &str| program.equal(&program.field(left, name), &program.field(right, name));
        Some(program.and(components(program, &left.ty)?.iter().map(|(name, _)| same(name))))
    }

    /// Whether it says only that a field stays as it is.
    fn is_frame(&self, formula: &Term) -> bool {
        formula.equation_sides().any(|(new, old)| {
            new.path_from(&self.system.next_state)
                .is_some_and(|path| old.path_from(&self.system.state) == Some(path))
        })
    }
}
