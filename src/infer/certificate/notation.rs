//! Terms and signatures as a proof writes them: without constants where the system has none, and with
//! a state of several parts as so many parameters.

use super::names::Names;
use crate::infer::instantiation::folds::{FoldLemma, WrittenLemma};
use crate::lang::resolve::{Code, FunctionId, Op, Printer, Program, Term, Var};
use crate::model::system::{Projection, TransitionSystem};
use indexmap::IndexMap;
use std::cell::{Cell, RefCell};

pub struct Notation<'n> {
    pub system: &'n TransitionSystem<'n>,
    pub projection: &'n Projection,
    pub names: &'n Names<'n>,
    pub printer: &'n Printer<'n>,
    /// The proof's own functions. Most take the constants and the state first.
    pub definitions: &'n IndexMap<FunctionId, String>,
    /// The lemmas by induction that have been called so far, with their names.
    pub called: RefCell<IndexMap<FoldLemma, String>>,
    /// Whether a lemma about two sets that meet has been called.
    pub has_overlap: Cell<bool>,
}

impl Notation<'_> {
    pub fn program(&self) -> &Program {
        self.system.program
    }

    pub fn reads_state(&self, id: FunctionId) -> bool {
        self.definitions.contains_key(&id) && self.program()[id].params[0] == self.system.constants
    }

    pub fn name_of(&self, lemma: &FoldLemma) -> String {
        let name = || {
            self.names.fresh(
                &lemma.written_out(self.program()).map_or(String::new(), |written| written.name),
            )
        };
        self.called.borrow_mut().entry(lemma.clone()).or_insert_with(name).clone()
    }

    pub fn called_lemma(&self, at: usize) -> Option<(String, WrittenLemma)> {
        let called = self.called.borrow();
        let (lemma, name) = called.get_index(at)?;
        Some((name.clone(), lemma.written_out(self.program())?))
    }

    /// `vars` with the constants before them, and each state as its parts.
    pub fn parameters(&self, vars: &[Var]) -> Vec<Var> {
        let (system, parts) = (self.system, &self.projection.parts);
        let spread = |var: &Var| match () {
            () if parts.is_empty() => vec![var.clone()],
            () if *var == system.state => parts.iter().map(|part| part.now.clone()).collect(),
            () if *var == system.next_state => {
                parts.iter().map(|part| part.later.clone()).collect()
            }
            () => vec![var.clone()],
        };
        self.constants().into_iter().chain(vars.iter().flat_map(spread)).collect()
    }

    pub fn constants(&self) -> Option<Var> {
        self.projection.has_constants.then(|| self.system.constants.clone())
    }

    /// It also puts `params` in scope, so that no bound variable hides one.
    pub fn signature(&self, head: &str, name: &str, params: &[Var]) -> Code {
        let head = format!("{}{head} {name}", if self.names.is_at_top { "static " } else { "" });
        self.names.enter(params);
        Code::signature(&head, params.iter().map(|param| self.printer.declared(param)))
    }

    pub fn call(&self, name: &str, args: &[Var]) -> Code {
        Code::call(name, args.iter().map(|arg| self.printer.code(&arg.term())))
    }

    pub fn code(&self, term: &Term) -> Code {
        let (system, program) = (self.system, self.program());
        let states = [system.state.clone(), system.next_state.clone()];
        let tuple = |state: &Var| {
            let parts = self
                .parameters(std::slice::from_ref(state))
                .split_off(usize::from(self.projection.has_constants));
            Term::new(
                Op::Tuple,
                parts.iter().map(Var::term).collect(),
                state.ty.clone(),
                state.span,
            )
        };
        let whole = match self.projection.parts.is_empty() {
            true => term.clone(),
            false => program.substitute(term, &states, &states.each_ref().map(tuple)),
        };
        self.printer.code(&self.spread(&whole))
    }

    fn spread(&self, term: &Term) -> Term {
        let term = self.program().map_args(term, |arg| self.spread(arg));
        if !matches!(term.op, Op::Call(id) if self.reads_state(id)) {
            return term;
        }
        let state =
            if self.projection.parts.is_empty() { &term.args[1..2] } else { &term.args[1].args };
        let args =
            [&term.args[..usize::from(self.projection.has_constants)], state, &term.args[2..]]
                .concat();
        Term::new(term.op.clone(), args, term.ty.clone(), term.span)
    }
}
