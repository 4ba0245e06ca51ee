//! Tokens and syntax errors.

use crate::lang::source::FileId;

#[test]
fn tokens_split_as_in_dafny() {
    for (text, expected) in [
        ("v'.x' == 'x'", &["v'", ".", "x'", "==", "'x'"][..]),
        ("p.0.1 + 0.1", &["p", ".", "0", ".", "1", "+", "0.1"]),
        ("s[0..1]", &["s", "[", "0", "..", "1", "]"]),
        ("a !in b && !inner", &["a", "!in", "b", "&&", "!", "inner"]),
        (r#""//" @"a""b" // c"#, &[r#""//""#, r#"@"a""b""#]),
        ("a<==>b<==c", &["a", "<==>", "b", "<==", "c"]),
    ] {
        let spans = super::token_spans(FileId::default(), text).unwrap();
        assert_eq!(Vec::from_iter(spans.iter().map(|span| &text[span.range()])), expected);
    }
}

#[test]
fn errors_point_at_their_cause() {
    let huge = format!("const N := 9{}", "0".repeat(1_000_000));
    for (text, message, place) in [
        ("const P := true && true || false", "`&&` and `||` are mixed", "||"),
        ("/* a /* b */", "this comment is never closed", "/"),
        ("module M { const N := 1", "this bracket is never closed", "{"),
        (&huge, "this number has more than 10000 digits", "9"),
    ] {
        let error = super::parse(FileId::default(), text).unwrap_err();
        assert!(error.message.ends_with(message), "{}", error.message);
        assert_eq!(&text[error.labels[0].0.range()], place);
    }
}
