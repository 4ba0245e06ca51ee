//! The statements in the bodies of a proof's lemmas.

use super::names::camel_case;
use super::notation::Notation;
use crate::infer::instantiation::folds::{Call, Statement};
use crate::infer::instantiation::{Hint, Pigeonhole, Reason};
use crate::infer::lemmas;
use crate::infer::lemmas::definedness::total;
use crate::lang::resolve::{Binary, Binder, Code, Collection, Op, Term, Type, Var};
use crate::model::system::{Action, Decision};
use indexmap::IndexSet;
use itertools::Itertools;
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
    notation: &'s Notation<'s>,
    /// The variables in scope, each with the one that stands for it here.
    declared: Vec<(Var, Var)>,
    /// For each open block, the length of `declared` when it was opened.
    blocks: Vec<usize>,
    /// The witnesses that have a value only in some cases, each with the variable that says so.
    partial: Vec<(Var, Var)>,
    /// A goal may speak of a type of another system, of which this one holds no value.
    pub is_of_goal: bool,
    pub lines: Vec<Line>,
}

impl<'s> Script<'s> {
    pub fn new(notation: &'s Notation<'s>, params: &[Var]) -> Self {
        notation.names.enter(params);
        let declared = params.iter().map(|param| (param.clone(), param.clone())).collect();
        Self {
            notation,
            declared,
            blocks: Vec::new(),
            partial: Vec::new(),
            is_of_goal: false,
            lines: Vec::new(),
        }
    }

    fn line(&mut self, before: &str, code: Option<Code>, after: &'static str) {
        self.lines.push(Line { depth: self.blocks.len(), before: before.into(), code, after });
    }

    pub fn statement(&mut self, keyword: &str, code: Code) {
        self.line(keyword, Some(code), ";");
    }

    pub fn code(&self, term: &Term) -> Code {
        // Where two blocks declare one variable, the inner one counts.
        let (vars, locals): (Vec<_>, Vec<_>) = self
            .declared
            .iter()
            .rev()
            .unique_by(|(var, _)| var)
            .map(|(var, local)| (var.clone(), local.term()))
            .unzip();
        self.notation.code(&self.notation.program().substitute(term, &vars, &locals))
    }

    pub fn assert(&mut self, formula: &Term) {
        self.statement("assert ", self.code(formula));
    }

    /// Brings `vars` into scope under unused names, and returns the renamed variables.
    pub fn declare(&mut self, vars: &[Var]) -> Vec<Var> {
        for var in vars {
            let mut names =
                std::iter::once(var.name.to_string()).chain((2..).map(|number| {
                    format!("{}{number}", var.name.trim_end_matches(char::is_numeric))
                }));
            let name = names
                .find(|name| self.declared.iter().all(|(_, local)| *local.name != **name))
                .unwrap_or_default();
            self.declared.push((var.clone(), var.fresh_copy_named(&name)));
        }
        let all = Vec::from_iter(self.declared.iter().map(|(_, local)| local.clone()));
        self.notation.names.enter(&all);
        all[all.len() - vars.len()..].to_vec()
    }

    /// Until the block closes, `aliases[i]` stands for `vars[i]`, which is in scope already.
    pub fn alias(&mut self, aliases: &[Var], vars: &[Var]) {
        for (alias, var) in aliases.iter().zip(vars) {
            let local = self
                .declared
                .iter()
                .rfind(|(declared, _)| declared == var)
                .map(|(_, local)| local.clone());
            self.declared.extend(local.map(|local| (alias.clone(), local)));
        }
    }

    fn declarations(&self, vars: &[Var]) -> String {
        Vec::from_iter(vars.iter().map(|var| self.notation.printer.declared(var))).join(", ")
    }

    pub fn open_if(&mut self, condition: &Term) {
        self.line("if ", Some(self.code(condition)), " {");
        self.blocks.push(self.declared.len());
    }

    pub fn open_forall(&mut self, vars: &[Var], attribute: &str, ensures: &Term) {
        let outside = self.declared.len();
        let locals = self.declare(vars);
        self.open_forall_of(
            &format!("{}{attribute}", self.declarations(&locals)),
            self.code(ensures),
        );
        self.blocks.pop();
        self.blocks.push(outside);
    }

    /// For variables that already have their names.
    pub fn open_forall_of(&mut self, declarations: &str, ensures: Code) {
        self.line(&format!("forall {declarations}"), None, "");
        self.line("  ensures ", Some(ensures), "");
        self.line("{", None, "");
        self.blocks.push(self.declared.len());
    }

    /// States a lemma with its body written out, so that Dafny chooses triggers of its own.
    pub fn restate(&mut self, lemmas::Statement { vars, instance, .. }: &lemmas::Statement) {
        let body = self.notation.program().body_of(instance).unwrap_or(instance.clone());
        self.open_forall(vars, " {:nowarn}", &body);
        self.assert(instance);
        self.close();
    }

    pub fn close(&mut self) {
        self.declared.truncate(self.blocks.pop().unwrap_or_default());
        self.line("}", None, "");
    }

    fn open_else(&mut self, condition: Option<&Term>) {
        let outside = self.blocks.pop().unwrap_or_default();
        self.declared.truncate(outside);
        match condition {
            None => self.line("} else {", None, ""),
            Some(condition) => self.line("} else if ", Some(self.code(condition)), " {"),
        }
        self.blocks.push(outside);
    }

    fn call(&self, Call { lemma, args }: &Call) -> Code {
        Code::call(&self.notation.name_of(lemma), args.iter().map(|arg| self.code(arg)))
    }

    /// The body of a lemma by induction, which may give a `result`.
    pub fn statements(&mut self, statements: &[Statement], result: Option<&Var>) {
        let target = result.map_or(String::new(), |var| format!("{} := ", var.name));
        for statement in statements {
            match statement {
                Statement::Assert(formula) => self.assert(formula),
                Statement::Call(call) => self
                    .statement(if call.lemma.has_result() { &target } else { "" }, self.call(call)),
                Statement::SetResult(value) => self.statement(&target, self.code(value)),
                Statement::Choose(var, chosen) if Some(var) == result => {
                    self.statement(&format!("{} :| ", var.name), self.code(chosen))
                }
                Statement::Choose(var, chosen) => self.choose(std::slice::from_ref(var), chosen),
                Statement::If(condition, [then, otherwise]) => {
                    self.open_if(condition);
                    self.statements(then, result);
                    if !otherwise.is_empty() {
                        self.open_else(None);
                        self.statements(otherwise, result);
                    }
                    self.close();
                }
            }
        }
    }

    /// To Dafny, our copy of a comprehension that a step counts is another set. This has it compare the two, where `condition`
    /// makes `set` well-formed.
    fn identify(&mut self, set: &Term, condition: &Term) {
        let (program, actions) = (self.notation.program(), &self.notation.system.actions);
        let is_of_a_step = |part: &Term| {
            matches!(part.op, Op::Bind(..))
                && actions
                    .iter()
                    .flat_map(|action| &action.parameters)
                    .any(|param| part.mentions(param))
        };
        if !set.any(is_of_a_step) {
            return;
        }
        let size = program.size(set);
        self.open_if(
            &program.and(condition.conjuncts().into_iter().filter(|part| !part.contains(&size))),
        );
        let [counted, same] = ["counted", "same"].map(|name| Var::new(name, set.ty.clone()));
        let local = self.declare(std::slice::from_ref(&counted));
        self.statement(&format!("var {} := ", local[0].name), self.code(set));
        let has_its_size =
            program.equal(&program.size(&same.term()), &program.size(&counted.term()));
        let is_same = program.equal(&same.term(), &counted.term());
        self.assert(&program.quantify(Binder::Forall, &[same], is_same, has_its_size));
        self.close();
    }

    pub fn hint(&mut self, hint @ Hint { condition, formula, witnesses, reason, .. }: &Hint) {
        let program = self.notation.program();
        let is_used = |(witness, _): &&(Var, Var)| {
            !witnesses.contains(witness)
                && (condition.mentions(witness) || formula.mentions(witness))
        };
        let flags = self.partial.iter().filter(is_used).map(|(_, flag)| flag.term());
        let mut condition = program.and(flags.chain([condition.clone()]));
        match reason {
            Reason::Quantifier | Reason::Extensionality if witnesses.is_empty() => {
                self.mention_rows(formula);
                return self.assert(&program.implies(&condition, formula));
            }
            Reason::Quantifier if condition.as_bool() == Some(true) => {
                return self.choose(witnesses, formula);
            }
            Reason::Counting(pigeonhole) => {
                pigeonhole.args().iter().for_each(|set| self.identify(set, &condition))
            }
            _ => {}
        }
        let mut names = Vec::new();
        for var in witnesses {
            // Dafny has no arbitrary value of a type that may be empty.
            let is_whole = |known: &Var| self.partial.iter().all(|(witness, _)| witness != known);
            let like = self.declared.iter().find(|(known, local)| {
                local.ty == var.ty && !program.is_integer(&var.ty) && is_whole(known)
            });
            let first = match like {
                Some((_, local)) => Some(format!(":= {}", local.name)),
                None if [Type::INT, Type::NAT].contains(&program.unalias(&var.ty)) => {
                    Some(":= 0".into())
                }
                None => (!self.is_of_goal && !matches!(reason, Reason::Induction(_))
                    || condition.as_bool() == Some(true))
                .then(|| ":| true".into()),
            };
            if first.is_none() {
                let flag = Var::new(&format!("has{}", camel_case(&var.name)), Type::BOOL);
                let local = self.declare(std::slice::from_ref(&flag));
                self.statement(&format!("var {} := ", local[0].name), self.code(&condition));
                condition = flag.term();
                self.partial.push((var.clone(), flag));
            }
            let locals = self.declare(std::slice::from_ref(var));
            let declaration = format!(
                "var {}{}",
                self.declarations(&locals),
                if first.is_some() { " " } else { "" }
            );
            self.line(&declaration, first.map(Code::from), ";");
            names.push(locals[0].name.to_string());
        }
        let is_guarded = condition.as_bool() != Some(true);
        if is_guarded {
            self.open_if(&condition);
        }
        match reason {
            Reason::Quantifier => {
                self.statement(&format!("{} :| ", names.join(", ")), self.code(formula))
            }
            _ => self
                .call_for(hint, &names.first().map_or(String::new(), |name| format!("{name} := "))),
        }
        if is_guarded {
            self.close();
        }
    }

    /// A call that gives a value to which nothing else refers, and that takes no other call's.
    pub fn bare_call(&mut self, hint: &Hint) {
        self.open_if(&hint.condition);
        self.call_for(hint, "var _ := ");
        self.close();
    }

    /// Calls the lemma of `hint`, with `target` before it.
    fn call_for(&mut self, Hint { reason, witnesses, .. }: &Hint, target: &str) {
        let pigeonhole = match reason {
            Reason::Counting(pigeonhole) => pigeonhole,
            Reason::Induction(call) => return self.statement(target, self.call(call)),
            Reason::Quantifier | Reason::Extensionality => return,
        };
        let member = self.notation.printer.ty(&witnesses[0].ty);
        let lemma = match pigeonhole {
            Pigeonhole::Larger(_) => format!("MemberOfLarger<{member}>"),
            Pigeonhole::Overlap([.., all]) if self.notation.program().is_integer(&all.ty) => {
                "MemberOfBothBelow".into()
            }
            Pigeonhole::Overlap(_) => format!("MemberOfBoth<{member}>"),
        };
        let name = format!("{}.{lemma}", self.notation.names.counting());
        self.notation
            .has_overlap
            .update(|has_it| has_it || matches!(pigeonhole, Pigeonhole::Overlap(_)));
        self.statement(
            target,
            Code::call(&name, pigeonhole.args().iter().map(|arg| self.code(arg))),
        );
    }

    /// Mentions each `(a, b) in r` of a formula with cases. Dafny proves each case separately, and
    /// a trigger in one case may need a row that only another case mentions.
    fn mention_rows(&mut self, formula: &Term) {
        let (program, mut rows) = (self.notation.program(), IndexSet::new());
        if formula.op == Op::Cases {
            let free = formula.free_vars();
            formula.visit(|part| {
                let is_row = part.as_binary(Binary::In).is_some_and(|(row, _)| row.op == Op::Tuple);
                rows.extend(
                    (is_row && part.free_vars().is_subset(&free))
                        .then(|| total(program, part, &[])),
                );
            });
        }
        if !rows.is_empty() {
            let ty = Type::collection(Collection::Seq, vec![Type::BOOL]);
            let all = program.make(
                Op::Display(Collection::Seq),
                rows.into_iter().collect(),
                ty,
                formula.span,
            );
            self.statement("var _ := ", self.code(&all));
        }
    }

    fn choose(&mut self, vars: &[Var], chosen: &Term) {
        let locals = self.declare(vars);
        self.statement(&format!("var {} :| ", self.declarations(&locals)), self.code(chosen));
    }

    /// Writes the case split of `Next` that leads to each `wanted` action. `leaf` writes the body
    /// of each case.
    pub fn dispatch(&mut self, wanted: &dyn Fn(usize) -> bool, leaf: &dyn Fn(&mut Self, usize)) {
        self.descend(
            &Vec::from_iter(self.notation.system.actions.iter().enumerate()),
            0,
            wanted,
            leaf,
        );
    }

    /// The actions share their first `depth` decisions.
    fn descend(
        &mut self,
        actions: &[(usize, &Action)],
        depth: usize,
        wanted: &dyn Fn(usize) -> bool,
        leaf: &dyn Fn(&mut Self, usize),
    ) {
        let Some((first, action)) = actions.iter().find(|(at, _)| wanted(*at)) else { return };
        match action.decisions.get(depth) {
            None => leaf(self, *first),
            Some(Decision::Choose(vars, chosen)) => {
                // A lemma about one event has it as a parameter.
                if !vars.iter().all(|var| self.declared.iter().any(|(known, _)| known == var)) {
                    self.choose(vars, chosen);
                }
                self.descend(actions, depth + 1, wanted, leaf);
            }
            Some(Decision::Case(..)) => {
                let cases: Vec<_> = actions
                    .chunk_by(|(_, a), (_, b)| a.decisions[depth] == b.decisions[depth])
                    .collect();
                let (program, mut skipped) = (self.notation.program(), Vec::new());
                for (at, case) in cases.iter().enumerate() {
                    let Decision::Case(_, test) = &case[0].1.decisions[depth] else { continue };
                    if !case.iter().any(|(action, _)| wanted(*action)) {
                        skipped.push(program.not(test));
                        continue;
                    }
                    // A test may count on the failure of an earlier one, as an `else` does.
                    let known = &case[0].1.conjuncts;
                    let relied_on = skipped.iter().filter(|failed| {
                        failed.conjuncts().iter().all(|part| known.contains(part))
                    });
                    let test = program.and(relied_on.chain([test]).cloned());
                    if at == skipped.len() {
                        self.open_if(&test);
                    } else {
                        self.open_else(
                            Some(&test).filter(|_| at + 1 < cases.len() || !skipped.is_empty()),
                        );
                    }
                    self.descend(case, depth + 1, wanted, leaf);
                }
                self.close();
            }
        }
    }
}
