use super::{Code, Printer, Quantifier, Unqualified, WIDTH};
use crate::lang::resolve::Program;
use crate::lang::source::FileId;
use std::sync::Arc;

fn parsed(body: &str) -> Code {
    let text = format!(
        "module M {{ datatype D = D(first: int, second: set<int>)
         predicate Relates(a: int, b: int, c: int)
         predicate P(flag: bool, lowerBound: int, upperBound: int, record: D, numbers: set<int>)
         {{ {body} }} }}"
    );
    let mut program = Program::default();
    program
        .add(&[Arc::new(crate::lang::syntax::parse(FileId::default(), &text).unwrap())])
        .unwrap();
    let function = program.function_in(program.top_module("M").unwrap(), "P").unwrap();
    Printer::new(&program, &Unqualified).code(program[function].body.as_ref().unwrap())
}

#[test]
fn a_broken_term_means_what_the_unbroken_one_does() {
    let call = "Relates(lowerBound + record.first, upperBound - record.first, |record.second|)";
    for body in [
        format!("{call} && (flag || !{call}) && 0 <= lowerBound < upperBound"),
        format!("{call} && flag && !{call} ==> (flag ==> {call}) ==> !{call} || flag"),
        format!(
            "(forall x | x in numbers && {call} :: exists y :: y in numbers && {call}) && flag"
        ),
        format!("if {call} then flag else if !flag then {call} else !{call}"),
        format!("record == record.(first := 1, second := set x | x in numbers && {call})"),
    ] {
        let code = parsed(&body);
        for column in [4, 30, 50] {
            let text = code.lay_out(column, column);
            assert!(text.contains('\n') && text.lines().all(|line| line.len() <= WIDTH), "{text}");
            assert_eq!(parsed(&text).to_string(), code.to_string(), "{text}");
        }
    }
}

#[test]
fn a_conjunction_gets_bullets_only_when_it_is_broken() {
    let code = parsed("flag && 0 <= lowerBound < upperBound");
    assert_eq!(code.lay_out(4, 4), "flag && 0 <= lowerBound < upperBound");
    let bulleted = format!("&& flag\n{}&& 0 <= lowerBound < upperBound", " ".repeat(64));
    assert_eq!(code.lay_out(64, 4), bulleted);
}

#[test]
fn only_the_last_quantifier_of_a_block_goes_without_parentheses() {
    let quantifier = || Quantifier::new("forall", ["x"]).body("P(x)".into());
    let block = Code::all_lines([quantifier(), quantifier()]);
    assert_eq!(block.lay_out(0, 0), "&& (forall x :: P(x))\n&& forall x :: P(x)");
    assert!(block.implies("Q".into()).to_string().ends_with("forall x :: P(x)) ==> Q"));
}
