//! Ends a lemma about a step by extending its invariant from the new entry to the whole history.
//!
//! If this is left to the solver, it searches for it together with the protocol's argument, which
//! can cost more than ten times as much.

use super::calls::{Call, body_conjuncts, clause_calls, routine};
use super::edits::indentation;
use super::finishing::Finished;
use super::levels::step_taken;
use super::member;
use super::rewrite::Rewriter;
use crate::lang::syntax::ast::{Routine, Stmt};
use indexmap::IndexSet;

const GROWS: &str = "HistoryGrowsByOne";

impl Rewriter<'_> {
    /// Gives the invariants that a lemma about a step ensures of the next state.
    pub fn promised(&self, lemma: &Routine) -> Vec<String> {
        let Some([.., next]) = step_taken(lemma) else { return Vec::new() };
        clause_calls(lemma, "ensures")
            .iter()
            .filter(|call| call.names::<2>().is_some_and(|[_, state]| state == next))
            .map(|call| call.name().to_string())
            .filter(|name| self.plain_invariant(name).is_some())
            .collect()
    }

    /// Ends the body with a call for each promised invariant, and returns those invariants.
    pub fn extend_history(
        &mut self,
        lemma: &Routine,
        body: &Stmt,
        [c, v, next]: [&str; 3],
    ) -> Vec<String> {
        let promised = self.promised(lemma);
        // `Rewriter::lemma` writes the whole of an empty body.
        let Some(last) = body.children.last() else { return promised };
        let indent = indentation(self.text, last.span.start);
        let closing = body.span.end - 1;
        let end = self.text[..closing as usize].trim_end().len() as u32;
        for line in self.ending(lemma, &self.cases_of_chosen_step(body), [c, v, next]) {
            self.edits.insert(end, &format!("\n{indent}{line}"));
        }
        promised
    }

    /// The statements that extend each promised invariant, after proving it of the new entry in each case.
    pub fn ending(
        &self,
        lemma: &Routine,
        cases: &[String],
        [c, v, next]: [&str; 3],
    ) -> Vec<String> {
        let mut lines = Vec::new();
        for (index, name) in self.promised(lemma).iter().enumerate() {
            let [extends, twin] =
                ["Extends", "At"].map(|suffix| self.fresh(&format!("{name}{suffix}")));
            let claim = format!("assert {{:isolate}} {twin}({c}, {next}.Last());");
            lines.extend(cases.iter().map(|case| format!("if {case} {{ {claim} }}")));
            lines.extend((index == 0).then(|| format!("{}({c}, {v}, {next});", self.fresh(GROWS))));
            lines.push(format!("{extends}({c}, {v}, {next});"));
        }
        lines
    }

    /// Where the body chooses the step, each variant is far easier for the solver on its own.
    fn cases_of_chosen_step(&self, body: &Stmt) -> Vec<String> {
        let program = self.program;
        let chosen = body.children.iter().find_map(|stmt| self.chosen_step(stmt));
        let next_step =
            program.top_module("System").and_then(|system| program.function_in(system, "NextStep"));
        let step = next_step.and_then(|f| program.datatype(&program[f].params.last()?.ty));
        let (Some([.., chosen]), Some(step)) = (chosen, step) else { return Vec::new() };
        program[step]
            .constructors
            .iter()
            .map(|variant| format!("{chosen}.{}?", variant.name))
            .collect()
    }

    /// Gives the arguments in `var step :| NextStep(c, v, v', step);`.
    pub fn chosen_step<'s>(&self, stmt: &'s Stmt) -> Option<[&'s str; 4]> {
        let call = Call::of(stmt.exprs.last()?)?;
        let is_choice = &*stmt.keyword == "var" && self.text[stmt.span.range()].contains(":|");
        call.names().filter(|_| is_choice && call.name() == "NextStep")
    }

    /// Writes the lemmas that `extend_history` calls for these invariants, unless the user has.
    pub fn extension_lemmas(
        &self,
        invariants: &IndexSet<String>,
        finished: &Finished,
    ) -> Vec<String> {
        let is_missing = |lemma: &str| !finished.declares(&self.fresh(lemma));
        let growth = invariants
            .first()
            .filter(|_| is_missing(GROWS))
            .map(|first| self.indented_like(first, &self.growth_lemma()));
        let extensions = invariants
            .iter()
            .filter(|name| is_missing(&format!("{name}Extends")))
            .map(|name| self.indented_like(name, &self.extension_lemma(name)));
        growth.into_iter().chain(extensions).collect()
    }

    /// The lemma that a step appends one entry to the history. To prove two sequences equal, the
    /// solver picks an arbitrary entry, and would apply every invariant in scope to it. A separate
    /// lemma has no invariant in scope.
    fn growth_lemma(&self) -> String {
        format!(
            "lemma {}(c: Constants, v: Variables, v': Variables)
  requires Next(c, v, v')
  ensures v'.history == v.history + [v'.Last()]
{{}}",
            self.fresh(GROWS)
        )
    }

    fn extension_lemma(&self, name: &str) -> String {
        let [extends, twin] =
            ["Extends", "At"].map(|suffix| self.fresh(&format!("{name}{suffix}")));
        let needed = self.plain_invariant(name).map_or(Vec::new(), |p| clause_calls(p, "requires"));
        let needed: String = needed
            .iter()
            .filter(|call| self.levels.invariants.contains(call.name()))
            .map(|call| format!("\n  requires {0}(c, v) && {0}(c, v')", call.name()))
            .collect();
        format!(
            "lemma {extends}(c: Constants, v: Variables, v': Variables)
  requires v.WF(c) && v'.WF(c) && v'.history == v.history + [v'.Last()]{needed}
  requires {name}(c, v) && {twin}(c, v'.Last())
  ensures {name}(c, v')
{{
  forall i | v'.ValidHistoryIdx(i) ensures {twin}(c, v'.History(i)) {{
    assert v.ValidHistoryIdx(i) ==> v'.History(i) == v.History(i);
  }}
}}"
        )
    }

    fn indented_like(&self, name: &str, text: &str) -> String {
        let place = member(&self.source.module, name).map_or(0, |decl| decl.span.start);
        let indent = indentation(self.text, place);
        text.lines().map(|line| format!("{indent}{line}")).collect::<Vec<_>>().join("\n")
    }

    /// Finds an invariant, unless it is only a conjunction of others.
    fn plain_invariant(&self, name: &str) -> Option<&Routine> {
        let is_invariant = |name: &str| self.levels.invariants.contains(name);
        let predicate = routine(member(&self.source.module, name).filter(|_| is_invariant(name))?)?;
        let is_part = |part| Call::of(part).is_some_and(|call| is_invariant(call.name()));
        (!body_conjuncts(predicate).into_iter().all(is_part)).then_some(predicate)
    }
}
