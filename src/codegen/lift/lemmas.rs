//! Adds what a proof needs once its states are rewritten: the regular invariants, in `Inv` and in
//! each lemma about a step, and the lemmas that the user has finished.

use super::calls::{Call, all_calls, body_conjuncts, clause_calls, routine};
use super::edits::indentation;
use super::finishing::Finished;
use super::levels::{initial_state, step_taken};
use super::member;
use super::rewrite::Rewriter;
use crate::codegen::emit::catalogue::InvariantKind;
use crate::codegen::emit::{Bundle, Catalogue, Input, Support, counted_sets};
use crate::lang::syntax::ast::{Body, Decl, DeclKind, Routine, RoutineKind, Stmt};
use indexmap::IndexSet;

fn has_empty_proof(lemma: &Routine) -> bool {
    matches!(&lemma.body, Some(Body::Block(block)) if block.children.is_empty())
}

impl Rewriter<'_> {
    pub fn proof(&mut self, input: &Input, catalogue: &Catalogue, finished: &Finished) -> Support {
        let module = &self.source.module;
        let mut lemmas = module.members.iter().filter_map(|decl| routine(decl));
        let needs_sizes = !counted_sets(input).is_empty()
            && lemmas.any(|lemma| step_taken(lemma).is_some() && has_empty_proof(lemma));
        let support = Support {
            sizes: needs_sizes.then(|| self.fresh("SubsetsAreNoLarger")),
            module: self.fresh("DraftSupport"),
            owners: self.fresh("OwnersAreUnique"),
            step_of: self.fresh("SyncStepOf"),
            next_step: self.fresh("SyncNextStep"),
            some_step: self.fresh("SomeSyncStepIsTaken"),
            none_owns: catalogue.none_owns.clone(),
            splits_on_steps: (0..self.tokens.len()).any(|token| self.word(token) == "NextStep"),
        };
        let bundles = Bundle::all(input.analysis);
        let mut opened: Vec<_> = bundles.iter().map(|bundle| bundle.module()).collect();
        opened.push(support.module.clone());
        let is_imported = |name: &String| {
            member(module, name).is_some_and(|decl| matches!(decl.kind, DeclKind::Import { .. }))
        };
        let also_opened =
            finished.opened.iter().filter(|name| !opened.contains(name) && !is_imported(name));
        opened.extend(also_opened.cloned().collect::<Vec<_>>());
        let inferred = catalogue
            .invariants
            .iter()
            .filter(|found| found.kind == InvariantKind::Inferred)
            .find_map(|found| found.reveal.as_ref());
        self.module(&opened);
        self.edits.replace(module.name.span, "ProofDraft");
        let mut extended = IndexSet::new();
        for decl in &module.members {
            if let Some(text) = finished.replacements.get(&*decl.name.text) {
                self.edits.replace(decl.span, text);
                self.gaps.retain(|gap| !decl.span.contains(gap.labels[0].0));
                // The user's version may keep the drafted ending.
                extended.extend(routine(decl).into_iter().flat_map(|lemma| self.promised(lemma)));
                continue;
            }
            self.distrust(decl);
            match routine(decl) {
                Some(inv) if &*decl.name.text == "Inv" => self.strengthen(inv, &bundles),
                Some(lemma) if lemma.kind == RoutineKind::Procedure => {
                    self.lemma(input, inferred, &support, decl, lemma);
                    if let (Some(step), Some(Body::Block(body))) = (step_taken(lemma), &lemma.body)
                    {
                        extended.extend(self.extend_history(lemma, body, step));
                    }
                }
                _ => {}
            }
        }
        let helpers: String = self
            .extension_lemmas(&extended, finished)
            .into_iter()
            .chain(finished.helpers.iter().cloned())
            .map(|helper| format!("\n{helper}\n"))
            .collect();
        self.edits.insert(module.span.end - 1, &helpers);
        support
    }

    fn strengthen(&mut self, inv: &Routine, bundles: &[Bundle]) {
        let (Some(Body::Expr(body)), [c, v, ..]) = (&inv.body, &inv.params[..]) else { return };
        let separator = format!("\n{}", indentation(self.text, body.span.start));
        let added: String = bundles
            .iter()
            .map(|bundle| {
                format!("&& {}({}, {}){separator}", bundle.predicate(), c.name.text, v.name.text)
            })
            .collect();
        let is_bulleted = self.word(self.tokens_in(body.span).start) == "&&";
        self.edits
            .insert(body.span.start, &format!("{added}{}", if is_bulleted { "" } else { "&& (" }));
        self.edits.insert(body.span.end, if is_bulleted { "" } else { ")" });
    }

    fn lemma(
        &mut self,
        input: &Input,
        inferred: Option<&String>,
        support: &Support,
        decl: &Decl,
        lemma: &Routine,
    ) {
        let bundles = Bundle::all(input.analysis);
        let has_ownership = input.analysis.ownership.is_some();
        let mut prelude = Vec::new();
        if let Some([c, v]) = initial_state(lemma) {
            prelude
                .extend(bundles.iter().map(|bundle| format!("{}({c}, {v});", bundle.base_case())));
        }
        if let Some([c, v, next]) = step_taken(lemma) {
            let names_inv =
                |keyword| clause_calls(lemma, keyword).iter().any(|call| call.name() == "Inv");
            if !names_inv("requires") {
                let regular =
                    bundles.iter().map(|bundle| format!("{}({c}, {v})", bundle.predicate()));
                self.require(decl, lemma, &regular.collect::<Vec<_>>().join(" && "));
            }
            if self.levels.needs_history.contains(&*decl.name.text) {
                for part in self.parts_of_inv() {
                    self.require(decl, lemma, &format!("{part}({c}, {v})"));
                }
            }
            prelude.push(format!("VariableNextProperties({c}, {v}, {next});"));
            let carried = bundles
                .iter()
                .filter(|bundle| names_inv("ensures") || **bundle == Bundle::OWNERSHIP);
            prelude.extend(
                carried.map(|bundle| format!("{}({c}, {v}, {next});", bundle.inductive_step())),
            );
            prelude.extend(
                [v, next]
                    .iter()
                    .filter(|_| has_ownership)
                    .map(|state| format!("{}({c}, {state});", support.owners)),
            );
            prelude.extend(inferred.map(|name| format!("reveal {name}();")));
            if all_calls(lemma).iter().any(|call| {
                call.name() == "NextStep"
                    && !clause_calls(lemma, "requires")
                        .iter()
                        .any(|required| required.span == call.span)
            }) {
                prelude.push(format!("{}({c}, {v}, {next});", support.some_step));
            }
            // With no proof to steer it, the solver must be told to settle the new entry first.
            let is_empty = has_empty_proof(lemma);
            let sizes = support.sizes.iter().filter(|_| is_empty);
            prelude.extend(sizes.map(|name| format!("{name}({c}, {v}, {next});")));
            if is_empty && names_inv("ensures") {
                let twins =
                    self.parts_of_inv().into_iter().map(|part| self.fresh(&format!("{part}At")));
                prelude.extend(twins.map(|twin| format!("assert {twin}({c}, {next}.Last());")));
            }
            if is_empty {
                prelude.extend(self.ending(lemma, &[], [c, v, next]));
            }
        }
        let outer = indentation(self.text, decl.span.start);
        let lines: String = prelude.iter().map(|line| format!("\n{outer}  {line}")).collect();
        let Some(Body::Block(block)) = &lemma.body else {
            self.gap(decl.name.span, format!("`{}` has no proof", decl.name.text));
            return self.edits.insert(decl.span.end, &format!("\n{outer}{{{lines}\n{outer}}}"));
        };
        let is_one_line = !self.text[block.span.range()].contains('\n') && !lines.is_empty();
        self.edits.insert(
            block.span.start + 1,
            &format!("{lines}{}", if is_one_line { format!("\n{outer}") } else { String::new() }),
        );
        self.restate_chosen_steps(block, support);
    }

    /// Gives the conjuncts of `Inv` that are stated for every entry of the history.
    fn parts_of_inv(&self) -> Vec<String> {
        let inv = member(&self.source.module, "Inv").and_then(|inv| routine(inv));
        let parts = inv.map_or(Vec::new(), body_conjuncts).into_iter().filter_map(Call::of);
        let names = parts.map(|part| part.name().to_string());
        names.filter(|name| self.levels.invariants.contains(name)).collect()
    }

    /// Dafny does not reliably unfold the condition of a `:|` until it is asserted.
    fn restate_chosen_steps(&mut self, stmt: &Stmt, support: &Support) {
        if let Some(args) = self.chosen_step(stmt) {
            let indent = indentation(self.text, stmt.span.start);
            self.edits.insert(
                stmt.span.end,
                &format!("\n{indent}assert {}({});", support.next_step, args.join(", ")),
            );
        }
        stmt.children.iter().for_each(|child| self.restate_chosen_steps(child, support));
    }

    /// Turns `assume` into `assert`, and drops `{:axiom}`, `{:verify}` and `{:only}`. So the draft
    /// must prove what the synchronous proof took on trust.
    fn distrust(&mut self, decl: &Decl) {
        for token in self.tokens_in(decl.span) {
            let span = self.tokens[token];
            match (self.word(token), self.word(token + 1)) {
                ("assume", _) => {
                    self.edits
                        .replace(span, if self.word(token - 1) == ":|" { "" } else { "assert" });
                    self.gap(span, "an `assume` is not carried over".into());
                }
                ("{:", "axiom" | "verify" | "only") => {
                    let close = (token..self.tokens.len())
                        .find(|&later| self.word(later) == "}")
                        .unwrap_or(token);
                    self.edits.replace(span.to(self.tokens[close]), "");
                }
                _ => {}
            }
        }
    }
}
