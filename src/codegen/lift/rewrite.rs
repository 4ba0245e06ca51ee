//! Rewrites one module's declarations, so that each takes the history or one entry of it.

use super::calls::{Call, all_calls, body_conjuncts, clause_calls, name_of, routine, takes_state};
use super::edits::{Edits, indentation};
use super::levels::{Levels, initial_state, step_taken};
use super::{Source, member};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::lang::resolve::{Item, Op, Program};
use crate::lang::source::Span;
use crate::lang::syntax::ast::{Decl, DeclKind, ExprKind, Routine, RoutineKind};
use crate::lang::syntax::{Files, token_spans};
use std::collections::HashSet;

pub struct Rewriter<'a> {
    pub program: &'a Program,
    pub source: &'a Source,
    pub levels: &'a Levels,
    pub text: &'a str,
    pub tokens: Vec<Span>,
    pub edits: Edits,
    pub gaps: Vec<Diagnostic>,
}

/// The asynchronous model declares these in place of the synchronous system.
const IN_MODEL: [&str; 5] = ["Constants", "Variables", "Init", "Next", "NextStep"];

impl<'a> Rewriter<'a> {
    pub fn new(
        files: &'a Files,
        program: &'a Program,
        source: &'a Source,
        levels: &'a Levels,
    ) -> Result<Self> {
        let text = &files.sources.file(source.file.id).text;
        let tokens = token_spans(source.file.id, text)?;
        Ok(Self {
            program,
            source,
            levels,
            text,
            tokens,
            edits: Edits::default(),
            gaps: Vec::new(),
        })
    }

    pub fn finish(self) -> String {
        self.edits.apply(self.text).trim().into()
    }

    pub fn word(&self, token: usize) -> &'a str {
        self.tokens.get(token).map_or("", |span| &self.text[span.range()])
    }

    pub fn tokens_in(&self, span: Span) -> std::ops::Range<usize> {
        let before = |at: u32| self.tokens.partition_point(|token| token.start < at);
        before(span.start)..before(span.end)
    }

    /// Gives a name that the user's text does not hold.
    pub fn fresh(&self, wanted: &str) -> String {
        let is_used = |name: &String| (0..self.tokens.len()).any(|token| self.word(token) == name);
        let numbered = (2..).map(|number| format!("{wanted}_{number}"));
        std::iter::once(wanted.into())
            .chain(numbered)
            .find(|name| !is_used(name))
            .unwrap_or_default()
    }

    pub fn gap(&mut self, span: Span, problem: String) {
        let help = "Dafny will not take it on trust; rewrite the lemma in a file of your own that includes the draft";
        self.gaps.push(*Diagnostic::warning(problem).code("not-lifted").at(span).help(help));
    }

    /// `opened` are the modules to open besides the model.
    pub fn module(&mut self, opened: &[String]) {
        for include in &self.source.file.includes {
            let keyword = self.tokens[self.tokens_in(include.span).start - 1];
            self.edits.replace(keyword.to(include.span), "");
        }
        let members = &self.source.module.members;
        let is_system = |decl: &&std::sync::Arc<Decl>| {
            matches!(decl.kind, DeclKind::Import { .. }) && &*decl.name.text == "System"
        };
        if let Some(place) = members.iter().find(is_system).or(members.first()) {
            let separator = format!("\n{}", indentation(self.text, place.span.start));
            let opened = ["DistributedSystem"].into_iter().chain(opened.iter().map(String::as_str));
            let imports: String =
                opened.map(|module| format!("import opened {module}{separator}")).collect();
            self.edits.insert(place.span.start, &imports);
            if is_system(&place) {
                self.edits.replace(place.span, "import System");
            }
        }
        for decl in members.iter().filter(|decl| !matches!(decl.kind, DeclKind::Import { .. })) {
            self.declaration(decl);
        }
    }

    fn declaration(&mut self, decl: &'a Decl) {
        let name = &*decl.name.text;
        let routine = routine(decl);
        let whole = self.levels.whole_params(name);
        let states = routine
            .into_iter()
            .flat_map(|routine| &routine.params)
            .zip(whole)
            .filter(|(_, is_whole)| **is_whole);
        let (states, mut kept): (Vec<&str>, HashSet<u32>) =
            states.map(|(param, _)| (&*param.name.text, param.ty.span.end)).unzip();
        if let Some(routine) = routine {
            kept.extend(self.kept_whole(decl, routine, &states));
        }
        let mut first_is_entry = HashSet::new();
        let mut seen = HashSet::new();
        for token in self.tokens_in(decl.span) {
            let (word, span) = (self.word(token), self.tokens[token]);
            let is_qualified = self.word(token - 1) == ".";
            let is_from_system = is_qualified && self.word(token - 2) == "System";
            let is_declared = matches!(self.word(token + 1), ":" | ":=") && !self.is_key(token);
            let span = if is_from_system { self.tokens[token - 2].to(span) } else { span };
            match word {
                _ if is_qualified && !is_from_system || span == decl.name.span => {}
                "Variables" => {
                    self.edits.replace(span, if kept.contains(&span.end) { word } else { "Hosts" })
                }
                "NextStep" => self.edits.replace(span, self.fresh("SyncNextStep")),
                _ if IN_MODEL.contains(&word) => self.edits.replace(span, word),
                _ if is_from_system || is_declared => {}
                _ if states.contains(&word) => {
                    let is_entry = !kept.contains(&span.end)
                        && (self.word(token + 1), self.word(token + 2)) != (".", "WF");
                    if is_entry {
                        self.edits.replace(span, format!("{word}.Last()"));
                    }
                    first_is_entry.extend((seen.insert(word) && is_entry).then_some(word));
                }
                _ if self.levels.invariants.contains(word) && !kept.contains(&span.end) => {
                    self.edits.replace(span, self.fresh(&format!("{word}At")));
                }
                _ if self.is_only_in_system(word) && self.word(token - 1) != "case" => {
                    self.edits.replace(span, format!("System.{word}"));
                    self.check_system_name(word, span);
                }
                _ => {}
            }
        }
        for state in states.iter().filter(|state| first_is_entry.contains(*state)) {
            routine
                .into_iter()
                .for_each(|routine| self.require(decl, routine, &format!("0 < |{state}.history|")));
        }
        if let Some(routine) = routine.filter(|_| self.levels.invariants.contains(name)) {
            self.state_for_history(decl, routine);
        }
    }

    /// In `m[v := x]` the name is used, not declared.
    fn is_key(&self, token: usize) -> bool {
        self.word(token - 1) == "[" && self.word(token + 1) == ":="
    }

    /// Gives the end position of each name that goes on meaning the whole history.
    fn kept_whole(&mut self, decl: &Decl, routine: &'a Routine, states: &[&str]) -> Vec<u32> {
        let mut over_history = Vec::new();
        if &*decl.name.text == "Inv" {
            over_history.extend(body_conjuncts(routine).into_iter().filter_map(Call::of));
        } else if routine.kind == RoutineKind::Procedure
            && (step_taken(routine).is_some() || initial_state(routine).is_some())
        {
            over_history.extend(
                ["requires", "ensures"]
                    .into_iter()
                    .flat_map(|keyword| clause_calls(routine, keyword)),
            );
        }
        over_history.retain(|call| {
            self.levels.invariants.contains(call.name())
                && call.names::<2>().is_some_and(|[_, v]| states.contains(&v))
        });
        let mut kept: Vec<_> = over_history
            .iter()
            .flat_map(|call| [call.callee.span.end, call.args[1].value.span.end])
            .collect();
        for call in all_calls(routine) {
            for (arg, _) in call
                .args
                .iter()
                .zip(self.levels.whole_params(call.name()))
                .filter(|(_, is_whole)| **is_whole)
            {
                if name_of(&arg.value).is_some_and(|name| states.contains(&name)) {
                    kept.push(arg.value.span.end);
                } else {
                    self.gap(
                        arg.value.span,
                        format!("`{}` now takes a history, and this is only a state", call.name()),
                    );
                }
            }
        }
        routine.visit(&mut |expr| {
            let ExprKind::Binding(binding) = &expr.kind else { return };
            for variable in
                binding.variables.iter().filter(|variable| states.contains(&&*variable.name.text))
            {
                let hidden = self
                    .tokens_in(expr.span)
                    .filter(|&token| self.word(token) == &*variable.name.text);
                kept.extend(hidden.map(|token| self.tokens[token].end));
            }
        });
        kept
    }

    fn is_only_in_system(&self, name: &str) -> bool {
        let Some(system) = self.program.top_module("System") else { return false };
        let is_import = matches!(self.program[system].items.get(name), Some(Item::Module(_)));
        !is_import
            && self.program.declared_names(system).any(|declared| declared == name)
            && member(&self.source.module, name).is_none()
    }

    /// A predicate that moves two hosts at once is true of no asynchronous step.
    fn check_system_name(&mut self, name: &str, span: Span) {
        let program = self.program;
        let Some(function) =
            program.top_module("System").and_then(|system| program.function_in(system, name))
        else {
            return;
        };
        let call = crate::lang::resolve::Term::formula(Op::Call(function), Vec::new());
        if program.reachable([&call]).iter().any(|&callee| &*program[callee].name == "Next") {
            self.gap(
                span,
                format!("`{name}` is a synchronous step, which has no counterpart here"),
            );
        }
    }

    /// Adds a precondition before the routine's own.
    pub fn require(&mut self, decl: &Decl, routine: &Routine, condition: &str) {
        let body = routine.body.as_ref().map(|body| self.opening_brace(body));
        match routine.clauses.first().map(|clause| clause.keyword.span.start) {
            Some(at) => self
                .edits
                .insert(at, &format!("requires {condition}\n{}", indentation(self.text, at))),
            None => self.edits.insert(
                body.map_or(decl.span.end, |brace| brace.start),
                &format!("requires {condition} "),
            ),
        }
    }

    pub fn opening_brace(&self, body: &crate::lang::syntax::ast::Body) -> Span {
        match body {
            crate::lang::syntax::ast::Body::Block(block) => {
                self.tokens[self.tokens_in(block.span).start]
            }
            crate::lang::syntax::ast::Body::Expr(expr) => {
                self.tokens[self.tokens_in(expr.span).start - 1]
            }
        }
    }

    /// Lifts an invariant `P` to the history. The user's predicate is renamed `PAt` and speaks of
    /// one entry. A new `P` above it says that `PAt` holds of every entry.
    fn state_for_history(&mut self, decl: &Decl, predicate: &Routine) {
        let (name, twin) = (&decl.name.text, self.fresh(&format!("{}At", decl.name.text)));
        let (c, v) = (&predicate.params[0].name.text, &predicate.params[1].name.text);
        let is_invariant = |call: &Call| self.levels.invariants.contains(call.name());
        let whole = |call: Call| format!("{}({c}, {v})", call.name());
        let requires = clause_calls(predicate, "requires")
            .into_iter()
            .filter(is_invariant)
            .map(|call| format!("  requires {}", whole(call)));
        let parts =
            body_conjuncts(predicate).into_iter().map(|part| Call::of(part).filter(is_invariant));
        let i = self.fresh("i");
        let body = match parts
            .collect::<Option<Vec<_>>>()
            .filter(|_| takes_state(predicate).len() == 2)
        {
            Some(parts) => parts.into_iter().map(|call| format!("  && {}", whole(call))).collect(),
            None => vec![
                format!(
                    "  forall {i} {{:trigger {v}.History({i})}} {{:trigger {v}.ValidHistoryIdx({i})}} | {v}.ValidHistoryIdx({i}) ::"
                ),
                format!("    {twin}({c}, {v}.History({i}))"),
            ],
        };
        let head = [
            format!("ghost predicate {name}({c}: Constants, {v}: Variables)"),
            format!("  requires {v}.WF({c})"),
        ];
        let lines = head.into_iter().chain(requires).chain(["{".into()]).chain(body);
        let separator = format!("\n{}", indentation(self.text, decl.span.start));
        let text = lines.collect::<Vec<_>>().join(&separator);
        self.edits.insert(decl.span.start, &format!("{text}{separator}}}\n{separator}"));
        self.edits.replace(decl.name.span, twin);
    }
}
