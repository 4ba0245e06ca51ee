//! Text to tokens. Comments, which nest in Dafny, are dropped.

use crate::base::diagnostic::{Diagnostic, Result};
use crate::lang::source::{FileId, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// An identifier or a keyword.
    Word,
    Integer,
    Real,
    Char,
    String,
    Symbol,
}

#[derive(Clone, Copy, Debug)]
pub struct Token {
    pub kind: Kind,
    pub span: Span,
}

/// Longest first. `<<`, `>>` and `<-` are left as two tokens, since only the parser can tell.
const LONG_SYMBOLS: [&str; 21] = [
    "<==>", "==>", "<==", "-->", "...", "==", "!=", "<=", ">=", "&&", "||", "::", ":=", ":|", ":-",
    "=>", "->", "~>", "..", "!!", "{:",
];
const SHORT_SYMBOLS: &[u8] = b"()[]{}<>,.;:|&^+-*/%!=#`@~";

pub fn lex(file: FileId, text: &str) -> Result<Vec<Token>> {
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
        let (kind, length) = match rest {
            [b'/', b'/', ..] => (None, run(rest, |byte| byte != b'\n')),
            [b'/', b'*', ..] => {
                let length = block_comment(rest);
                (None, length.ok_or_else(|| unclosed("comment", "`*/`; comments nest in Dafny"))?)
            }
            [b'"', ..] | [b'@', b'"', ..] => {
                (Some(Kind::String), string(rest).ok_or_else(|| unclosed("string", "`\"`"))?)
            }
            [b'0'..=b'9', ..] => number(rest, after_dot),
            [b'\'', ..] if character(&text[at..]) > 0 => (Some(Kind::Char), character(&text[at..])),
            [first, ..] if is_word_byte(*first) => (Some(Kind::Word), run(rest, is_word_byte)),
            _ => (Some(Kind::Symbol), symbol(rest).ok_or_else(|| stray(file, text, at))?),
        };
        let span = Span::new(file, at, at + length);
        tokens.extend(kind.map(|kind| Token { kind, span }));
        at += length;
    }
    Ok(tokens)
}

fn stray(file: FileId, text: &str, at: usize) -> Box<Diagnostic> {
    let found = text[at..].chars().next().unwrap_or_default();
    let help = match found {
        '\0' => "if this file is UTF-16, save it with a byte-order mark, or as UTF-8",
        _ => "Dafny allows this character only in comments and strings",
    };
    Diagnostic::error(format!("syntax error: unexpected character {found:?}"))
        .at(Span::new(file, at, at + found.len_utf8()))
        .help(help)
}

fn is_word_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'\'' | b'?')
}

fn run(bytes: &[u8], accept: impl Fn(u8) -> bool) -> usize {
    bytes.iter().position(|&byte| !accept(byte)).unwrap_or(bytes.len())
}

fn symbol(rest: &[u8]) -> Option<usize> {
    if rest.starts_with(b"!in") && !rest.get(3).is_some_and(|&byte| is_word_byte(byte)) {
        return Some(3);
    }
    let may_be_long = !matches!(rest[0], b'(' | b')' | b',' | b'[' | b']' | b'}' | b';');
    let long = LONG_SYMBOLS
        .iter()
        .take_while(|_| may_be_long)
        .find(|symbol| rest.starts_with(symbol.as_bytes()));
    long.map(|symbol| symbol.len()).or(SHORT_SYMBOLS.contains(&rest[0]).then_some(1))
}

/// After a dot, digits name a tuple's component: `pair.0.1` holds no real number.
fn number(rest: &[u8], after_dot: bool) -> (Option<Kind>, usize) {
    let digits = |bytes| run(bytes, |byte| byte.is_ascii_digit() || byte == b'_');
    if let [b'0', b'x', first, ..] = rest
        && first.is_ascii_hexdigit()
    {
        let length = run(&rest[2..], |byte| byte.is_ascii_hexdigit() || byte == b'_');
        return (Some(Kind::Integer), 2 + length);
    }
    let whole = digits(rest);
    match &rest[whole..] {
        [b'.', b'0'..=b'9', ..] if !after_dot => {
            (Some(Kind::Real), whole + 1 + digits(&rest[whole + 1..]))
        }
        _ => (Some(Kind::Integer), whole),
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
