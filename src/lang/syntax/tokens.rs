//! Splits text into tokens, with no regard to grammar. That serves to find what the syntax tree drops, such as
//! attributes and comments, and what a declaration holds that does not parse.

use crate::base::diagnostic::{Diagnostic, Result};
use crate::lang::source::{FileId, Span};

/// Longest first. `<<`, `>>` and `<-` are left as two tokens, since only the parser can tell.
const LONG_SYMBOLS: [&str; 21] = [
    "<==>", "==>", "<==", "-->", "...", "==", "!=", "<=", ">=", "&&", "||", "::", ":=", ":|", ":-",
    "=>", "->", "~>", "..", "!!", "{:",
];

/// Comments, which nest in Dafny, are left out.
pub fn token_spans(file: FileId, text: &str) -> Result<Vec<Span>> {
    let mut tokens = Vec::with_capacity(text.len() / 4);
    let mut at = 0;
    while at < text.len() {
        let rest = &text.as_bytes()[at..];
        if rest[0].is_ascii_whitespace() {
            at += 1;
            continue;
        }
        let unclosed = |what: &str, closer: &str| {
            Diagnostic::error(format!("this {what} is never closed"))
                .at(Span::new(file, at, at + 1))
                .help(format!("end it with {closer}"))
        };
        let after_dot =
            at > 1 && text.as_bytes()[at - 1] == b'.' && text.as_bytes()[at - 2] != b'.';
        let length = match rest {
            [b'/', b'/', ..] => run(rest, |byte| byte != b'\n'),
            [b'/', b'*', ..] => block_comment(rest)
                .ok_or_else(|| unclosed("comment", "`*/`; comments nest in Dafny"))?,
            [b'"', ..] | [b'@', b'"', ..] => {
                string(rest).ok_or_else(|| unclosed("string", "`\"`"))?
            }
            [b'0'..=b'9', ..] => number(rest, after_dot),
            [b'\'', ..] if character(&text[at..]) > 0 => character(&text[at..]),
            [first, ..] if is_word_byte(*first) => run(rest, is_word_byte),
            _ => symbol(&text[at..]),
        };
        let is_comment = matches!(rest, [b'/', b'/' | b'*', ..]);
        tokens.extend((!is_comment).then(|| Span::new(file, at, at + length)));
        at += length;
    }
    Ok(tokens)
}

fn is_word_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'\'' | b'?')
}

fn run(bytes: &[u8], accept: impl Fn(u8) -> bool) -> usize {
    bytes.iter().position(|&byte| !accept(byte)).unwrap_or(bytes.len())
}

/// A character that Dafny does not allow counts as a symbol too.
fn symbol(rest: &str) -> usize {
    let bytes = rest.as_bytes();
    if rest.starts_with("!in") && !bytes.get(3).is_some_and(|&byte| is_word_byte(byte)) {
        return 3;
    }
    let may_be_long = !matches!(bytes[0], b'(' | b')' | b',' | b'[' | b']' | b'}' | b';');
    let long =
        LONG_SYMBOLS.iter().take_while(|_| may_be_long).find(|symbol| rest.starts_with(**symbol));
    long.map_or_else(|| rest.chars().next().map_or(1, char::len_utf8), |symbol| symbol.len())
}

/// After a dot, digits name a tuple's component: `pair.0.1` holds no real number.
fn number(rest: &[u8], after_dot: bool) -> usize {
    let digits = |bytes| run(bytes, |byte| byte.is_ascii_digit() || byte == b'_');
    if let [b'0', b'x', first, ..] = rest
        && first.is_ascii_hexdigit()
    {
        return 2 + run(&rest[2..], |byte| byte.is_ascii_hexdigit() || byte == b'_');
    }
    let whole = digits(rest);
    match &rest[whole..] {
        [b'.', b'0'..=b'9', ..] if !after_dot => whole + 1 + digits(&rest[whole + 1..]),
        _ => whole,
    }
}

/// The length of the character literal that starts here, or 0 if the quote starts an identifier.
fn character(rest: &str) -> usize {
    let mut chars = rest.char_indices().skip(1);
    match (chars.next(), chars.next()) {
        (Some((_, '\\')), Some(_)) => {
            chars.take(12).find(|(_, c)| *c == '\'').map_or(0, |(at, _)| at + 1)
        }
        (Some((_, first)), Some((at, '\''))) if first != '\'' => at + 1,
        _ => 0,
    }
}

fn string(rest: &[u8]) -> Option<usize> {
    let verbatim = rest[0] == b'@';
    let mut at = if verbatim { 2 } else { 1 };
    loop {
        match rest.get(at..)? {
            [b'"', b'"', ..] if verbatim => at += 2,
            [b'"', ..] => return Some(at + 1),
            [b'\\', _, ..] if !verbatim => at += 2,
            [b'\n', ..] if !verbatim => return None,
            _ => at += 1,
        }
    }
}

fn block_comment(rest: &[u8]) -> Option<usize> {
    let (mut at, mut depth) = (2, 1);
    while depth > 0 {
        match rest.get(at..at + 2)? {
            b"/*" => (at, depth) = (at + 2, depth + 1),
            b"*/" => (at, depth) = (at + 2, depth - 1),
            _ => at += 1,
        }
    }
    Some(at)
}
