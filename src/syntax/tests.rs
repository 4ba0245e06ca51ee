//! Tokens, precedence and syntax errors. Precedence is checked by printing what was parsed.

use crate::resolve::Program;
use crate::source::FileId;

fn reprint(body: &str) -> String {
    let text = format!(
        "module M {{ datatype D = A(b: bool) | B predicate F(p: bool, q: bool) lemma L()
         predicate P(a: bool, b: bool, x: int, y: int, d: D, s: set<int>, w: bv8) {{ {body} }} }}"
    );
    let program = Program::from_text(&text);
    program.term_text(program.body_named("P"))
}

#[test]
fn expressions_group_as_in_dafny() {
    for (written, read) in [
        ("a ==> !d.b", "a ==> !d.b"),
        ("a && b ==> a ==> b", "a && b ==> a ==> b"),
        ("(a ==> b) ==> a", "(a ==> b) ==> a"),
        ("a <== b", "b ==> a"),
        ("a <==> b ==> a", "a == (b ==> a)"),
        ("F(x < y, y > x)", "F(x < y, x < y)"),
        ("x - y - 1 == x - (y - 1) * 2", "x - y - 1 == x - (y - 1) * 2"),
        ("0 <= x < y != 3", "0 <= x < y && y != 3"),
        ("&& a && if b then a else b && a", "a && (if b then a else b && a)"),
        ("a && var z := x + 1; && z > 0 && b", "a && (0 < x + 1 && b)"),
        ("a && forall z | z in s :: z > 0 ==> b", "a && (forall z | z in s :: 0 < z ==> b)"),
        ("exists z: int <- s | z > 0 :: b", "exists z: int | z in s && 0 < z :: b"),
        ("|set z | z in s && z < |s| | > 0", "0 < |(set z | z in s && z < |s|)|"),
        ("match d case A(true) => a case _ => b || a", "if d.A? && d.b then a else b || a"),
        ("L(); assert a by { L(); } x !in s", "x !in s"),
        ("w + w & w << x == w", "((w + (w & w)) << x) == w"),
        ("|{w | w}| == (w ^ w) as int", "|{w | w}| == ((w ^ w) as int)"),
        ("w >> x > w << x >> y", "((w << x) >> y) < (w >> x)"),
        ("x as int < y /* a /* nested */ comment */", "(x as int) < y"),
    ] {
        assert_eq!(reprint(written), read, "{written}");
    }
}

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
