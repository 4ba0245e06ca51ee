//! The statements in the bodies of a proof's lemmas.

use super::instantiation::{Hint, HintKind};
use crate::resolve::{Code, Printer, Program, Term, Var};
use crate::system::{Action, Decision};
use serde::Serialize;

/// `before`, `code` and `after`, at a depth of blocks.
#[derive(Serialize)]
pub struct Line {
    depth: usize,
    before: String,
    code: Option<Code>,
    after: &'static str,
}

pub struct Script<'s> {
    program: &'s Program,
    printer: &'s Printer<'s>,
    depth: usize,
    /// The variables in scope, which can give a witness its first value.
    pub declared: Vec<Var>,
    pub lines: Vec<Line>,
}

impl<'s> Script<'s> {
    pub fn new(program: &'s Program, printer: &'s Printer<'s>) -> Self {
        Self { program, printer, depth: 0, declared: Vec::new(), lines: Vec::new() }
    }

    fn line(&mut self, before: &str, code: Option<Code>, after: &'static str) {
        self.lines.push(Line { depth: self.depth, before: before.into(), code, after });
    }

    pub fn statement(&mut self, keyword: &str, code: Code) {
        self.line(keyword, Some(code), ";");
    }

    pub fn open_if(&mut self, condition: Code) {
        self.line("if ", Some(condition), " {");
        self.depth += 1;
    }

    pub fn open_forall(&mut self, vars: &[Var], attribute: &str, ensures: Code) {
        self.line(&format!("forall {}{attribute}", self.declarations(vars)), None, "");
        self.line("  ensures ", Some(ensures), "");
        self.line("{", None, "");
        self.depth += 1;
    }

    pub fn close(&mut self) {
        self.depth -= 1;
        self.line("}", None, "");
    }

    fn declarations(&self, vars: &[Var]) -> String {
        Vec::from_iter(vars.iter().map(|var| self.printer.declared(var))).join(", ")
    }

    /// `of_lemma` gives the call of a lemma's predicate at some terms.
    pub fn hint(
        &mut self,
        Hint { condition, kind, .. }: &Hint,
        of_lemma: &dyn Fn(usize, &[Term]) -> Code,
    ) {
        let (program, printer, is_sure) =
            (self.program, self.printer, condition.as_bool() == Some(true));
        match kind {
            HintKind::OfLemma(lemma, terms) if is_sure => {
                self.statement("assert ", of_lemma(*lemma, terms))
            }
            HintKind::OfLemma(lemma, terms) => {
                self.statement("assert ", printer.code(condition).implies(of_lemma(*lemma, terms)))
            }
            HintKind::Instance(instance) => {
                self.statement("assert ", printer.code(&program.implies(condition, instance)))
            }
            HintKind::Witness(vars, chosen) => {
                if is_sure {
                    self.choose(vars, chosen);
                } else {
                    for var in vars {
                        // Dafny has no arbitrary value of a type that may be empty.
                        let like = self.declared.iter().find(|own| own.ty == var.ty);
                        let first = like.map_or("*".into(), |own| own.name.to_string());
                        self.statement(&format!("var {} := ", printer.declared(var)), first.into());
                    }
                    self.open_if(printer.code(condition));
                    let names = Vec::from_iter(vars.iter().map(|var| &*var.name)).join(", ");
                    self.statement(&format!("{names} :| "), printer.code(chosen));
                    self.close();
                }
                self.declared.extend(vars.iter().cloned());
            }
        }
    }

    fn choose(&mut self, vars: &[Var], chosen: &Term) {
        self.statement(&format!("var {} :| ", self.declarations(vars)), self.printer.code(chosen));
    }

    /// Takes `Next` apart as its actions were. They share their first `depth` decisions.
    pub fn dispatch(
        &mut self,
        actions: &[(usize, &Action)],
        depth: usize,
        leaf: &dyn Fn(&mut Self, usize),
    ) {
        let Some((first, action)) = actions.first() else { return };
        match action.decisions.get(depth) {
            None => leaf(self, *first),
            Some(Decision::Choose(vars, chosen)) => {
                self.choose(vars, chosen);
                self.dispatch(actions, depth + 1, leaf);
            }
            Some(Decision::Case(..)) => {
                let cases: Vec<_> = actions
                    .chunk_by(|(_, a), (_, b)| a.decisions[depth] == b.decisions[depth])
                    .collect();
                for (at, case) in cases.iter().enumerate() {
                    let Decision::Case(_, condition) = &case[0].1.decisions[depth] else {
                        continue;
                    };
                    self.depth -= usize::from(at > 0);
                    match at {
                        0 => self.line("if ", Some(self.printer.code(condition)), " {"),
                        _ if at + 1 == cases.len() => self.line("} else {", None, ""),
                        _ => self.line("} else if ", Some(self.printer.code(condition)), " {"),
                    }
                    self.depth += 1;
                    self.dispatch(case, depth + 1, leaf);
                }
                self.close();
            }
        }
    }
}
