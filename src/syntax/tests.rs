//! Precedence, checked by printing what was parsed.

use crate::resolve::{ModuleId, Printer, Program, Qualifier};
use crate::source::FileId;
use std::sync::Arc;

struct Unqualified;

impl Qualifier for Unqualified {
    fn qualify(&self, _: ModuleId, name: &str) -> String {
        name.into()
    }

    fn is_taken(&self, _: &str) -> bool {
        false
    }
}

fn reprint(body: &str) -> String {
    let text = format!(
        "module M {{ datatype D = A(b: bool) | B predicate F(p: bool, q: bool) lemma L()
         predicate P(a: bool, b: bool, x: int, y: int, d: D, s: set<int>) {{ {body} }} }}"
    );
    let mut program = Program::default();
    program.add(&[Arc::new(super::parse(FileId::default(), &text).unwrap())]).unwrap();
    let function = program.function_in(program.top_module("M").unwrap(), "P").unwrap();
    Printer::new(&program, &Unqualified).term(program[function].body.as_ref().unwrap())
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
        ("x as int < y /* a /* nested */ comment */", "(x as int) < y"),
    ] {
        assert_eq!(reprint(written), read, "{written}");
    }
}
