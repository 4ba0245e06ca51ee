//! Sets aside the declarations that do not parse, so that the rest of a file can be read.
//!
//! A keyword such as `lemma` never stands inside an expression or a statement, so tokens alone show where a
//! declaration starts and ends. One that does not parse is overwritten by the grammar's token `unreadable`:
//! only its body if that is enough, and else all after its name.

use super::ast::Unreadable;
use super::errors::syntax_error;
use super::token_spans;
use super::tree::{Tree, first_error};
use crate::base::diagnostic::Result;
use crate::lang::source::Span;
use std::ops::Range;

const FILLER: &str = "\x01";
/// A file with more is no Dafny that we can help with.
const MOST_UNREADABLE: usize = 20;

const ROUTINES: [&str; 6] = ["function", "predicate", "copredicate", "lemma", "colemma", "method"];
const OTHERS: [&str; 5] = ["const", "datatype", "codatatype", "newtype", "type"];
/// These start declarations that are never set aside.
const FRAMES: [&str; 8] =
    ["module", "import", "export", "include", "class", "trait", "iterator", "constructor"];
const MODIFIERS: [&str; 9] = [
    "ghost",
    "static",
    "opaque",
    "abstract",
    "replaceable",
    "twostate",
    "least",
    "greatest",
    "inductive",
];

/// The text with fillers, which keeps every offset, and what each stands for.
pub fn set_aside(text: &str, tokens: &[Span]) -> Result<(String, Vec<Unreadable>)> {
    let words = Words(tokens.iter().map(|token| &text[token.range()]).collect());
    let (mut mended, mut found) = (text.to_string(), Vec::<Unreadable>::new());
    for start in (0..tokens.len())
        .filter(|at| words.starts_declaration(*at) && !FRAMES.contains(&words.0[*at]))
    {
        let Some((end, last_group)) = words.extent(start) else { continue };
        let span = |part: Range<usize>| tokens[part.start].to(tokens[part.end - 1]);
        let (whole, after_name) = (span(start..end), words.name(start) + 1);
        if after_name >= end || Tree::parse(whole.file, &text[whole.range()]).is_some() {
            continue;
        }
        if is_followed_by_a_stray_word(text, whole) {
            continue;
        }
        let parses_without = |part: &Span| {
            let (before, after) =
                (whole.range().start..part.range().start, part.range().end..whole.range().end);
            Tree::parse(whole.file, &[&text[before], FILLER, &text[after]].concat()).is_some()
        };
        let body = last_group
            .filter(|group| group.end == end && words.0[group.start + 1] != "case")
            .map(span);
        let body = body.filter(|body| ROUTINES.contains(&words.0[start]) && parses_without(body));
        let Some(part) = body.or(Some(span(after_name..end)).filter(parses_without)) else {
            continue;
        };
        if found.len() == MOST_UNREADABLE {
            return Err(found.swap_remove(0).error);
        }
        mended.replace_range(part.range(), &FILLER.repeat(part.range().len()));
        found.push(Unreadable {
            error: syntax_error(text, tokens, whole),
            span: part,
            is_body: body.is_some(),
        });
    }
    Ok((mended, found))
}

/// Whether the declaration is whole, and what fails is a word after it. That is likely a misspelt keyword, as in
/// `functon F()`, and to set it aside would hide the declaration that it starts.
fn is_followed_by_a_stray_word(text: &str, declaration: Span) -> bool {
    let source = &text[declaration.range()];
    let (taken, rest) = source.split_at(first_error(source).unwrap_or_default());
    let next = token_spans(declaration.file, rest)
        .unwrap_or_default()
        .first()
        .map_or(0, |token| token.range().start);
    (taken.ends_with('}') || rest[..next].contains('\n'))
        && rest[next..].starts_with(char::is_alphabetic)
        && Tree::parse(declaration.file, taken).is_some()
}

struct Words<'t>(Vec<&'t str>);

impl Words<'_> {
    fn before(&self, at: usize) -> &str {
        at.checked_sub(1).map_or("", |last| self.0[last])
    }

    /// Not the `method` of `function method` or `by method`, nor the name of an attribute.
    fn starts_declaration(&self, at: usize) -> bool {
        let (word, before) = (self.0[at], self.before(at));
        [&ROUTINES[..], &OTHERS, &FRAMES].iter().any(|keywords| keywords.contains(&word))
            && before != "{:"
            && !(word == "method" && matches!(before, "function" | "predicate" | "by"))
    }

    /// The token after the keywords and attributes of a declaration.
    fn name(&self, start: usize) -> usize {
        let mut depth = 0;
        let is_name = |at: &usize| {
            let is_outside = depth == 0;
            match self.0[*at] {
                "{:" | "{" => depth += 1,
                "}" => depth -= 1,
                word => return is_outside && word != "method",
            }
            false
        };
        (start + 1..self.0.len()).find(is_name).unwrap_or(self.0.len())
    }

    /// The index after the declaration's last token, and its last group in braces. `None` if its braces do not
    /// match, or hold another declaration.
    fn extent(&self, start: usize) -> Option<(usize, Option<Range<usize>>)> {
        let (mut open, mut last_group, mut end) = (Vec::new(), None, start + 1);
        while let Some(&word) = self.0.get(end) {
            match word {
                "{" | "{:" => open.push(end),
                "}" if open.is_empty() => break,
                "}" => last_group = open.pop().map(|first| first..end + 1),
                _ if self.starts_declaration(end)
                    || open.is_empty() && self.starts_prefix_or_field(end) =>
                {
                    break;
                }
                _ => {}
            }
            end += 1;
        }
        while end > start + 1
            && MODIFIERS.contains(&self.0[end - 1])
            && end < self.0.len()
            && self.0[end] != "}"
        {
            end -= 1;
        }
        open.is_empty().then_some((end, last_group))
    }

    /// As `@Axiom` and `var size: nat` do after a body.
    fn starts_prefix_or_field(&self, at: usize) -> bool {
        let is_call = self.0.get(at + 2) == Some(&"(")
            && self.0.get(at + 1).is_some_and(|label| !label.starts_with(char::is_uppercase));
        match self.0[at] {
            "@" => !is_call && !matches!(self.before(at), "old" | "fresh" | "unchanged"),
            "var" => {
                self.before(at) == "}" || self.before(at) == "ghost" && self.before(at - 1) == "}"
            }
            _ => false,
        }
    }
}
