//! Reads what Dafny prints. Versions reword their messages, so only the frame is relied on:
//! `file(line,column): Kind: text`.

use super::{Message, Progress};
use crate::lang::source::{Sources, Span};
use std::path::Path;

/// `Verified 3/10 symbols. Waiting for M.Lemma to verify.`
pub fn progress(line: &str) -> Option<Progress<'_>> {
    let (count, rest) = line.strip_prefix("Verified ")?.split_once(" symbols")?;
    let (done, total) = count.split_once('/')?;
    let name = rest.split_once("Waiting for ").and_then(|(_, rest)| rest.split(' ').next());
    let name = name.unwrap_or_default();
    Some(Progress::Symbol { done: done.parse().ok()?, total: total.parse().ok()?, name })
}

/// The messages, and the other lines that are not about progress.
pub fn read(sources: &Sources, output: &str) -> (Vec<Message>, String) {
    let (mut messages, mut rest) = (Vec::<Message>::new(), Vec::new());
    for line in output.lines() {
        let Some((span, said)) = located(sources, line) else {
            let is_routine = ["Verified ", "Results File"].iter().any(|s| line.starts_with(s));
            rest.extend((!is_routine && !line.is_empty()).then(|| without_first_file(line)));
            continue;
        };
        let (kind, text) = said.split_once(": ").unwrap_or((said, ""));
        if kind.starts_with("Related") {
            if let Some((last, span)) = messages.last_mut().zip(span) {
                last.related.push((span, text.into()));
            }
        } else if kind != "Info" {
            let is_error = !kind.starts_with("Warning");
            let text = if !is_error || kind.starts_with("Error") { text } else { said };
            let text = if span.is_some() { text } else { line };
            messages.push(Message { is_error, text: text.into(), span, related: Vec::new() });
        }
    }
    (messages, rest.join("\n"))
}

/// Dafny's count of type errors names the first file that it was given, wherever the errors are.
fn without_first_file(line: &str) -> &str {
    const COUNT: &str = " resolution/type errors detected";
    line.find(COUNT).map_or(line, |at| &line[..at + COUNT.len()])
}

/// A path may itself hold brackets, so each `): ` is tried in turn.
fn located<'a>(sources: &Sources, line: &'a str) -> Option<(Option<Span>, &'a str)> {
    line.match_indices("): ").find_map(|(at, separator)| {
        let (path, position) = line[..at].rsplit_once('(')?;
        let (row, column) = position.split_once(',')?;
        let (row, column) = (row.parse().ok()?, column.parse::<i64>().ok()?);
        Some((span(sources, path, row, column.max(0) as usize), &line[at + separator.len()..]))
    })
}

/// The word at a position. Lines count from 1 and columns from 0.
fn span(sources: &Sources, path: &str, row: usize, column: usize) -> Option<Span> {
    // What a refining module inherits is printed as `file.dfy[Module]`.
    let path = path.strip_suffix(']').and_then(|p| p.rsplit_once('[')).map_or(path, |(p, _)| p);
    let file = sources.find(Path::new(path))?;
    let text = &sources.file(file).text;
    let above: usize = text.split_inclusive('\n').take(row.checked_sub(1)?).map(str::len).sum();
    let line = text[above..].lines().next().unwrap_or_default();
    let indent = line.char_indices().nth(column).map_or(line.len(), |(at, _)| at);
    let rest = &line[indent..];
    let word = rest.find(|c: char| !c.is_alphanumeric() && !"_'?".contains(c));
    let length = word.unwrap_or(rest.len()).max(rest.chars().next().map_or(0, char::len_utf8));
    Some(Span::new(file, above + indent, above + indent + length))
}
