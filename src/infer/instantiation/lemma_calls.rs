//! The hints that call a lemma of the proof's own: one about counting, or one by induction.

use super::Instantiator;
use super::counting::Pigeonhole;
use super::folds::{self, Call, FoldLemma};
use super::hints::{Hint, Reason};
use super::tuning::{CALLS_IN_A_ROUND, INSTANCES_IN_A_ROUND, ROUNDS_OF_INDUCTION};
use crate::base::diagnostic::Result;
use crate::infer::flows::classes::Class;
use crate::infer::lemmas::Step;
use crate::infer::lemmas::definedness::guards;
use crate::lang::resolve::{Binary, Collection, Op, Term, Type, Var};
use indexmap::IndexSet;
use itertools::Itertools;

impl Instantiator<'_> {
    /// Asks the solver for sizes to which these pigeonholes do not apply.
    pub(super) fn avoid(&mut self, pigeonholes: Vec<(Pigeonhole, Class)>) -> Result<()> {
        let program = self.system.program;
        for (pigeonhole, class) in pigeonholes {
            let applies = program.unfold(&self.condition_of(&pigeonhole))?;
            let is_avoided = self.encoder.claim(&applies, false, &self.transition.bindings)?;
            self.avoided
                .insert(pigeonhole, (class, self.encoder.switch(&mut self.solver, is_avoided)));
        }
        Ok(())
    }

    fn condition_of(&self, pigeonhole: &Pigeonhole) -> Term {
        let (program, mut conditions) = (self.system.program, Vec::new());
        pigeonhole.args().iter().for_each(|arg| self.guard(arg, &mut conditions));
        let (applies, _) = pigeonhole.contract(program, &Var::new("member", Type::INT));
        program.and(conditions.into_iter().chain([applies]))
    }

    /// Uses the pigeonholes at these places of `avoided`, since the solver has no model without one of them.
    pub(super) fn give_members(&mut self, needed: &[usize]) -> Result<()> {
        let program = self.system.program;
        for at in needed.iter().take(INSTANCES_IN_A_ROUND).rev() {
            let Some((pigeonhole, (class, _))) = self.avoided.shift_remove_index(*at) else {
                continue;
            };
            let ty = program.base(&pigeonhole.args()[0].ty).arg(0);
            let like = Var::new(
                "member",
                if ty == Type::NAT || program.unalias(&ty) == Type::NAT { Type::INT } else { ty },
            );
            self.pool.generation =
                pigeonhole.args().iter().map(|set| self.pool.generation_of(set)).max().unwrap_or(0);
            self.pool.classes.assign(&like, class);
            let witnesses = self.introduce(&[like])?;
            let (condition, (_, formula)) =
                (self.condition_of(&pigeonhole), pigeonhole.contract(program, &witnesses[0]));
            self.add(
                Hint {
                    condition,
                    formula,
                    witnesses,
                    reason: Reason::Counting(pigeonhole),
                    parent: None,
                    lemma: None,
                },
                &[],
            )?;
        }
        Ok(())
    }

    /// Says that a counted set stays the same when one of its members is added, and whether there was such a set.
    pub(super) fn equate_unions(&mut self) -> Result<bool> {
        let (program, mut is_added) = (self.system.program, false);
        for union in self.pool.built.clone() {
            let Some((set, one)) = union.as_binary(Binary::Add) else { continue };
            let (Op::Display(Collection::Set), [member]) = (&one.op, &one.args[..]) else {
                continue;
            };
            let (formula, class) =
                (program.equal(&union, set), self.pool.classes.of_members(&program.unfold(set)?));
            if self.pool.classes.is_counted(class)
                && self.hints.iter().all(|hint| hint.formula != formula)
            {
                let mut conditions = Vec::new();
                self.guard(&union, &mut conditions);
                let condition = program.and(conditions.into_iter().chain([program.relate(
                    member,
                    Binary::In,
                    set,
                )]));
                let (witnesses, reason) = (Vec::new(), Reason::Extensionality);
                self.add(
                    Hint { condition, formula, witnesses, reason, parent: None, lemma: None },
                    &[],
                )?;
                is_added = true;
            }
        }
        Ok(is_added)
    }

    /// A call for each `a % n` of the step whose `n` is not known. Our encoding has that lemma built in, and Dafny's has not.
    pub(super) fn remainders(&self) -> Vec<Hint> {
        let (program, Step::Action(at)) = (self.system.program, self.step) else {
            return Vec::new();
        };
        let (formula, mut found) = (&self.system.actions[at].formula, IndexSet::new());
        let free = formula.free_vars();
        formula.visit(|part| {
            let is_open =
                part.as_binary(Binary::Mod).is_some_and(|(_, size)| size.as_int().is_none());
            found.extend((is_open && part.free_vars().is_subset(&free)).then(|| part.args.clone()));
        });
        let hint = |args: Vec<Term>| {
            let mut conditions = Vec::new();
            args.iter().for_each(|arg| self.guard(arg, &mut conditions));
            let lemma = FoldLemma::Remainder.written_out(program)?;
            let formula = program.substitute(&lemma.ensures, &lemma.params, &args);
            let reason = Reason::Induction(Call { lemma: FoldLemma::Remainder, args });
            Some(Hint {
                condition: program.and(conditions),
                formula,
                witnesses: Vec::new(),
                reason,
                parent: None,
                lemma: None,
            })
        };
        found.into_iter().filter_map(hint).collect()
    }

    /// Says whether there was any call to make.
    pub(super) fn call_lemmas_by_induction(&mut self) -> Result<bool> {
        let program = self.system.program;
        let hints = &self.hints;
        let is_new = |call: &Call| {
            hints
                .iter()
                .all(|hint| !matches!(&hint.reason, Reason::Induction(used) if used == call))
        };
        let kinds = folds::calls(self.system, &mut self.pool, self.step == Step::Init);
        let mut new = kinds.into_iter().map(|kind| {
            Vec::from_iter(kind.into_iter().filter(is_new).unique().take(CALLS_IN_A_ROUND))
        });
        let calls = new.find(|kind| !kind.is_empty());
        let Some(calls) = calls.filter(|_| self.rounds_of_induction < ROUNDS_OF_INDUCTION) else {
            return Ok(false);
        };
        self.rounds_of_induction += 1;
        for call in calls {
            let Some(lemma) = call.lemma.written_out(program) else { continue };
            if let Some(index) = &lemma.result {
                let class = self.pool.classes.of_keys(&program.unfold(&call.args[0])?);
                self.pool.classes.assign(index, class);
            }
            let witnesses = self.introduce(lemma.result.as_slice())?;
            let vars = [&lemma.params[..], lemma.result.as_slice()].concat();
            let values =
                Vec::from_iter(call.args.iter().cloned().chain(witnesses.iter().map(Var::term)));
            let mut all = Vec::new();
            call.args.iter().for_each(|arg| {
                all.extend(guards(program, arg, &[&self.known[..], &all].concat()))
            });
            all.extend(
                program.substitute(&program.and(lemma.requires), &vars, &values).conjuncts(),
            );
            // Dafny has seen that a quantified precondition holds where the user calls the function.
            let condition = program.and(
                all.iter()
                    .filter(|term| !term.any(|part| matches!(part.op, Op::Bind(..))))
                    .cloned(),
            );
            let (formula, reason) =
                (program.substitute(&lemma.ensures, &vars, &values), Reason::Induction(call));
            self.pool.is_of_a_lemma =
                formula.args.first().is_some_and(|side| program.is_integer(&side.ty));
            self.add(
                Hint { condition, formula, witnesses, reason, parent: None, lemma: None },
                &all,
            )?;
            self.pool.is_of_a_lemma = false;
        }
        Ok(true)
    }
}
