//! Why the user's invariant is not inductive: a small step that breaks it, and the conjuncts that would rule that out.

use super::TermSearch;
use crate::base::deadline::Deadline;
use crate::base::diagnostic::Result;
use crate::infer::engine::{Judgement, StopReason};
use crate::infer::lemmas::Origin;
use crate::infer::{Diagnosis, Obstacle};
use crate::lang::eval::show_term;
use crate::lang::resolve::{FunctionId, Op, Printer, Program, Term, Unqualified};
use indexmap::IndexMap;

impl<'a> TermSearch<'_, 'a> {
    /// `call` is of the user's predicate, whose parameters the conjuncts are to speak of. `derived` are our own functions.
    pub(super) fn diagnose(
        &mut self,
        deadline: &'a Deadline,
        derived: &IndexMap<FunctionId, String>,
        call: &Term,
    ) -> Result<Option<Diagnosis>> {
        let Some((goal, cti)) = self.open_counterexample(deadline)? else {
            return Ok((!deadline.has_passed()).then(Diagnosis::default));
        };
        let Obstacle::Step(counterexample) = self.shown(goal, cti, deadline)? else {
            return Ok(None);
        };
        let (program, mut found) = (self.oracle.system.program, Vec::new());
        let mut accept = |search: &Self| {
            let inferred = search.graph.live_where(Origin::is_in_doubt).into_iter();
            found = inferred.map(|at| search.graph.candidate(at).lemma.claim(program)).collect();
            Ok(Judgement::Stop(StopReason::Accepted))
        };
        self.run(&mut accept, &|_| {})?;
        let Op::Call(predicate) = call.op else { return Ok(None) };
        let parameter = |part: &Term| {
            Some(program[predicate].params[call.args.iter().position(|arg| arg == part)?].term())
        };
        let conjuncts = found.iter().map(|claim| {
            format!(
                "&& ({})",
                show_term(program, &program.rewrite(claim, &mut |part| parameter(part)))
            )
        });
        let called = program.reachable(&found).into_iter().filter(|id| derived.contains_key(id));
        let functions = called.map(|id| declaration(program, id)).collect();
        Ok(Some(Diagnosis {
            counterexample: Some(counterexample),
            missing: conjuncts.collect(),
            functions,
        }))
    }
}

fn declaration(program: &Program, id: FunctionId) -> String {
    let (printer, function) = (Printer::new(program, &Unqualified), &program[id]);
    let params =
        Vec::from_iter(function.params.iter().map(|param| printer.declared(param))).join(", ");
    let body = function.body.as_ref().map(|body| printer.term(body)).unwrap_or_default();
    format!(
        "ghost function {}({params}): {} {{ {body} }}",
        function.name,
        printer.ty(&function.result)
    )
}
