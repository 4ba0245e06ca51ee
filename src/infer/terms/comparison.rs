//! Measures a search against a known proof. That tells a conjunct which no candidate can state from one that the
//! search has not found.

use super::small_instances::Refutation;
use super::tuning::{MOST_CLAUSES_OF_A_CONJUNCT, STAGES};
use super::{Clause, TermSearch};
use crate::base::deadline::Deadline;
use crate::base::diagnostic::Result;
use crate::infer::instantiation::tuning::FEW_INSTANCES;
use crate::infer::lemmas::transition::Settings;
use crate::infer::lemmas::{CONTEXT, Origin, Step};
use crate::infer::{KnownConjunct, Standing};
use crate::lang::resolve::{Term, Var};

impl<'a> TermSearch<'_, 'a> {
    /// `deadlines` has one for each of `known`.
    pub(super) fn compare(
        &mut self,
        known: &[Clause],
        deadlines: &'a [Deadline],
    ) -> Result<Vec<KnownConjunct>> {
        let (program, mut all) = (self.oracle.system.program, Vec::new());
        let formulas = |lemmas: Vec<usize>| {
            Vec::from_iter(lemmas.iter().map(|at| self.graph.candidate(*at).lemma.formula.clone()))
        };
        let found = formulas(
            self.graph.live_where(|origin| origin.is_about_a_state() && origin != Origin::Property),
        );
        let given = formulas(
            self.graph.live_where(|origin| matches!(origin, Origin::Context | Origin::Given)),
        );
        self.separator.stage = STAGES[2];
        for (conjunct, deadline) in known.iter().zip(deadlines) {
            self.oracle.start_afresh(Settings { deadline, ..self.oracle.settings });
            self.separator.deadline = deadline;
            let others = known
                .iter()
                .filter(|other| *other != conjunct)
                .map(|other| other.lemma.formula.clone());
            let standing = match self.clauses_for(conjunct, found.clone(), 0)? {
                Some(_) => Standing::Found,
                None => match self.clauses_for(
                    conjunct,
                    given.iter().cloned().chain(others).collect(),
                    MOST_CLAUSES_OF_A_CONJUNCT,
                )? {
                    Some(0) => Standing::Redundant,
                    Some(_) => Standing::Stated,
                    None => Standing::Unstated,
                },
            };
            let name =
                conjunct.lemma.stated_by.map_or(String::new(), |id| program[id].name.to_string());
            all.push(KnownConjunct { name, standing });
        }
        Ok(all)
    }

    /// How many candidates it takes beside `premises` to imply `conjunct` on small instances, if `most` are enough.
    fn clauses_for(
        &mut self,
        conjunct: &Clause,
        mut premises: Vec<Term>,
        most: usize,
    ) -> Result<Option<usize>> {
        let (program, goal) =
            (self.oracle.system.program, self.graph.register(Origin::Offered, conjunct.clone()));
        let mut own =
            self.oracle.unbegun(Step::Init)?.for_an_implication().with_at_most(FEW_INSTANCES);
        own.begin(
            &self.oracle.statement(self.graph.candidate(CONTEXT)),
            &self.oracle.statement(conjunct),
        )?;
        let vars = own.goal_vars.clone();
        let values = Vec::from_iter(vars.iter().map(Var::term));
        let broken =
            program.not(&program.substitute(&conjunct.lemma.matrix, &conjunct.lemma.vars, &values));
        for count in 0..=most {
            let (state, env) =
                match self.oracle.instances_of(1)?.refute(None, (&vars, &broken), &premises)? {
                    Refutation::None(_) => return Ok(Some(count)),
                    Refutation::Found(state, env) if count < most => (state, env),
                    _ => break,
                };
            let Some(clause) =
                self.false_at_own_terms((goal, Step::Init), (&state, &env), &mut own)?
            else {
                break;
            };
            premises.push(clause.lemma.formula);
        }
        Ok(None)
    }
}
