//! Tokens and syntax errors.

use crate::base::diagnostic::Diagnostic;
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
        let error = error_in(text);
        assert!(error.message.ends_with(message), "{}", error.message);
        assert_eq!(&text[error.labels[0].0.range()], place);
    }
}

fn error_in(text: &str) -> Box<Diagnostic> {
    match super::parse(FileId::default(), text) {
        Ok(file) => file.decls.iter().find_map(|decl| decl.first_syntax_error()).expect(text),
        Err(error) => error,
    }
}

#[test]
fn an_error_says_what_was_expected() {
    for (text, expected) in [
        ("lemma L() { assert true }", "`;`, found `}`"),
        ("lemma L() { ) }", "a statement, found `)`"),
        ("const N := F(1, )", "an expression, found `)`"),
        ("const N := F(1 2)", "`)`, found `2`"),
        ("const N := s[1 2]", "`]`, found `2`"),
        ("const N: := 1", "a type, found `:=`"),
        ("const N: seq<int := 1", "`>`, found `:=`"),
        ("const N := if a then b const M := 1", "`else`, found `const`"),
        ("const N := if a else b", "`then`, found `else`"),
        ("const N := forall x | x > 0 x > 1", "`::`, found `x`"),
        ("const N := match x case A 1", "`=>`, found `1`"),
        ("const N := match x case => 1", "a pattern, found `=>`"),
        ("const N := var x := 1 x", "`;`, found `x`"),
        ("function F(): int { 1 2 }", "`}`, found `2`"),
        ("function F() int { 1 }", "`:`, found `int`"),
        ("function F(x int): int { 1 }", "`:`, found `int`"),
        ("function (x: int): int { 1 }", "a name, found `(`"),
        ("datatype D A | B", "`=`, found `A`"),
        ("module M { predicat P() { true } }", "a declaration, found `predicat`"),
    ] {
        assert_eq!(error_in(text).message, format!("syntax error: expected {expected}"), "{text}");
    }
}

#[test]
fn only_the_part_that_does_not_parse_is_set_aside() {
    let text = "module M {
      @Axiom lemma A() ensures true
      lemma B() ensures s == {1} { assert ; }
      @Axiom ghost function C(x int): int { 1 }
      class D { function E(): int { + } var f: int }
      least predicate G() { true }
    }";
    let file = super::parse(FileId::default(), text).unwrap();
    let members = &file.decls[0].members;
    let parts = members.iter().chain(&members[3].members).map(|decl| {
        (
            &*decl.name.text,
            decl.unreadable.as_ref().map(|part| (&text[part.span.range()], part.is_body)),
        )
    });
    let expected = [
        ("A", None),
        ("B", Some(("{ assert ; }", true))),
        ("C", Some(("(x int): int { 1 }", false))),
        ("D", None),
        ("G", None),
        ("E", Some(("{ + }", true))),
    ];
    assert_eq!(Vec::from_iter(parts), expected);
}
