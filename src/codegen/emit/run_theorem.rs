//! The statement that a property holds in every state of every run.

use crate::lang::resolve::{Binary, Collection, Op, Printer, Program, Term, Type, Var};
use minijinja::{Value, context};

/// The parts of the theorem. Its terms are about `constants`, `state` and `next_state`.
pub struct RunTheorem<'t> {
    /// `None` if the system has none.
    pub constants: Option<&'t Var>,
    pub state: &'t Var,
    pub next_state: &'t Var,
    pub starts: &'t Term,
    pub steps: &'t Term,
    pub goal: &'t Term,
}

impl RunTheorem<'_> {
    /// What `templates/verdict/run.j2` calls `run`.
    pub fn context(&self, program: &Program, printer: &Printer) -> Value {
        let run =
            Var::new("run", Type::collection(Collection::Seq, vec![self.state.ty.clone()])).term();
        let index = Var::new("i", Type::INT).term();
        let later = program.make(
            Op::Binary(Binary::Add),
            vec![index.clone(), Term::int(1)],
            Type::INT,
            index.span,
        );
        let at = |term: &Term, index: &Term| {
            let states = [self.state.clone(), self.next_state.clone()];
            program.substitute(
                term,
                &states,
                &[index, &later].map(|index| program.index(&run, index)),
            )
        };
        let conjuncts = |term: Term| {
            Vec::from_iter(term.conjuncts().iter().map(|part| printer.conjunct(part))).join(" && ")
        };
        context! {
            constants => self.constants.map_or(String::new(), |constants| printer.declared(constants) + ", "),
            c => if self.constants.is_some() { "c, " } else { "" },
            state => printer.ty(&self.state.ty),
            starts => conjuncts(at(self.starts, &Term::int(0))),
            states => [self.state, self.next_state].map(|state| printer.declared(state)).join(", "),
            step => self.steps.any(|part| matches!(part.op, Op::Bind(..))).then(|| printer.term(self.steps)),
            steps => printer.term(&at(self.steps, &index)),
            goal => printer.term(&at(self.goal, &index)),
        }
    }
}
