//! What Dafny takes on trust. `dafny audit` would cost a process, and skips included files.

use super::graph::Graph;
use super::inhabited::Types;
use super::symbols::Declared;
use crate::base::diagnostic::Result;
use crate::lang::source::{Sources, Span};
use crate::lang::syntax::ast::{Decl, DeclKind};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Assume,
    Axiom,
    Unverified,
    Only,
    Extern,
    NoBody,
    /// Something without a body gives a value of a type that may have none.
    EmptyResult,
    Termination,
    /// Text that does not parse, in which a claim may lack its body.
    Unreadable,
}

pub struct Assumption {
    pub kind: Kind,
    pub span: Span,
}

impl Kind {
    pub fn description(self) -> &'static str {
        match self {
            Self::Assume => "an `assume`",
            Self::Axiom => "an axiom",
            Self::Unverified => "code whose verification is turned off",
            Self::Only => "code that `{:only}` hides from Dafny",
            Self::Extern => "external code",
            Self::NoBody => "a claim without a body",
            Self::EmptyResult => "a declaration without a body, whose result type may be empty",
            Self::Termination => "code whose termination is not checked",
            Self::Unreadable => {
                "text that basilisk cannot parse, in which a claim may lack its proof"
            }
        }
    }
}

pub fn find(sources: &Sources, graph: &Graph, units: &[usize]) -> Result<Vec<Assumption>> {
    let (mut found, types) = (Vec::new(), Types::new(sources, graph));
    for unit in units.iter().map(|&unit| &graph.units[unit]) {
        let spans =
            crate::lang::syntax::token_spans(unit.file.id, &sources.file(unit.file.id).text)?;
        let words: Vec<_> = spans.iter().map(|&span| sources.text(span)).collect();
        let marked: Vec<_> = (0..words.len())
            .filter_map(|at| {
                let (kind, length) = marker(&words[at..], at > 0 && words[at - 1] == "assume")?;
                Some(Assumption { kind, span: spans[at].to(spans[at + length - 1]) })
            })
            .collect();
        found
            .extend(unit.file.bodiless.iter().map(|&span| Assumption { kind: Kind::NoBody, span }));
        for declared in &unit.declared {
            let (decl, span) = (&declared.decl, declared.decl.name.span);
            if let Some(part) = &decl.unreadable {
                let within =
                    spans.iter().zip(&words).filter(|(token, _)| part.span.contains(**token));
                let may_lack_body = |word: &str| matches!(word, "ensures" | "while" | "for");
                let is_doubtful =
                    !part.is_body || within.into_iter().any(|(_, word)| may_lack_body(word));
                found.extend(is_doubtful.then_some(Assumption { kind: Kind::Unreadable, span }));
            } else if let DeclKind::Routine(routine) = &decl.kind
                && routine.body.is_none()
                && !marked.iter().any(|mark| decl.span.contains(mark.span))
                && !is_proved_by_refinements(graph, declared)
            {
                let claims =
                    routine.clauses.iter().any(|clause| &*clause.keyword.text == "ensures");
                let kind = if claims { Kind::NoBody } else { Kind::EmptyResult };
                found.extend(
                    (claims || !types.has_result(decl, routine))
                        .then_some(Assumption { kind, span }),
                );
            }
        }
        found.extend(marked);
    }
    found.sort_by_key(|assumption| assumption.span);
    Ok(found)
}

/// The kind of assumption that starts with these tokens, and how many of them to point at.
fn marker(words: &[&str], follows_assume: bool) -> Option<(Kind, usize)> {
    let kind = match words {
        ["assume", ..] => return Some((Kind::Assume, 1)),
        // Dafny specifies the members of an iterator by axioms.
        ["iterator", ..] => return Some((Kind::Axiom, 1)),
        ["{:", "axiom", ..] | ["@", "Axiom", ..] if !follows_assume => Kind::Axiom,
        ["{:", "assume_concurrent" | "assumption", ..] => Kind::Assume,
        ["{:", "verify", "true", "}", ..] | ["@", "Verify", "(", "true", ")", ..] => return None,
        ["{:", "verify" | "selective_checking" | "ignore", ..] => Kind::Unverified,
        ["@", "Verify", "(", ..] => Kind::Unverified,
        ["{:", "options", rest @ ..] | ["@", "Options", "(", rest @ ..]
            if !sets_only_syntax(rest) =>
        {
            Kind::Unverified
        }
        ["{:", "only", ..] | ["@", "VerifyOnly", ..] => Kind::Only,
        ["{:", "extern", ..] | ["@", "Extern", ..] => Kind::Extern,
        ["{:", "termination", "false", ..] | ["@", "AssumeCrossModuleTermination", ..] => {
            Kind::Termination
        }
        ["decreases", "*", ..] => Kind::Termination,
        _ => return None,
    };
    Some((kind, 2))
}

/// A module's own options could otherwise tell Dafny to skip it.
fn sets_only_syntax(arguments: &[&str]) -> bool {
    let mut options = arguments.iter().take_while(|word| !matches!(**word, "}" | ")"));
    options.all(|word| *word == "," || word.to_lowercase().contains("syntax"))
}

/// An abstract module may leave a proof to those that refine it.
fn is_proved_by_refinements(graph: &Graph, declared: &Declared) -> bool {
    let name = &declared.decl.name.text;
    declared
        .parent
        .as_ref()
        .is_some_and(|module| refinements_prove(graph, module, name, &mut Vec::new()))
}

fn refinements_prove(graph: &Graph, module: &Decl, name: &str, seen: &mut Vec<Span>) -> bool {
    if !matches!(module.kind, DeclKind::Module { is_abstract: true, .. })
        || seen.contains(&module.span)
    {
        return false;
    }
    seen.push(module.span);
    let refines = |other: &&Declared| {
        matches!(&other.decl.kind, DeclKind::Module { refines: Some(path), .. }
            if path.last().is_some_and(|last| last.text == module.name.text))
    };
    let proves = |member: &Decl| {
        &*member.name.text == name
            && matches!(&member.kind, DeclKind::Routine(routine) if routine.body.is_some())
    };
    let all = graph.units.iter().flat_map(|unit| &unit.declared);
    let refinements: Vec<_> = all.filter(refines).map(|other| &other.decl).collect();
    !refinements.is_empty()
        && refinements.iter().all(|other| {
            other.members.iter().any(|member| proves(member))
                || refinements_prove(graph, other, name, seen)
        })
}
