//! Names, inferred types, the equality of terms, and folding.

use super::{Op, Program, Term, Var};

const DECLARATIONS: &str = "
  type Even = n: int | n % 2 == 0
  type Id = nat
  newtype Byte = n: int | 0 <= n < 256
  datatype Option<T> = None | Some(value: T)
  datatype List<T> = Nil | Cons(head: T, tail: List)
  datatype Point = Point(x: nat, y: int)
  predicate Natural(n: nat)
  predicate Integer(n: int)
  predicate IsEven(n: Even)
  predicate Naturals(s: set<nat>)
  function Same<T>(value: T): T { value }
  function Nothing<T>(): Option<T> { None }
  function First(s: seq): seq { s[..1] }
  predicate All<T(!new)>(s: set<T>) { forall t: T :: t in s }
";

const PARAMS: &str = "n: nat, i: int, b: Byte, w: bv8, s: set<nat>, ps: set<Point>, q: seq<Id>,
    m: map<Id, Point>, o: Option<Id>, l: List<bool>, r: imap<int, int>";

fn program(body: &str) -> Program {
    Program::from_text(&format!("{DECLARATIONS} ghost predicate It({PARAMS}) {{ {body} }}"))
}

fn bound(term: &Term) -> Var {
    let mut vars = Vec::new();
    term.visit(|part| {
        if let Op::Bind(_, bound_vars) = &part.op {
            vars.extend_from_slice(bound_vars);
        }
    });
    vars.into_iter().find(|var| &*var.name == "x").unwrap()
}

/// The types are those that `dafny resolve --rprint` shows. A `?` marks one that the two resolvers
/// dispute.
#[test]
fn bound_variables_get_the_types_that_dafny_infers() {
    for (body, expected) in [
        ("exists x :: n + x == 0 && Integer(x)", "int"),
        ("exists x :: x == n", "int"),
        ("exists x :: x in s", "int"),
        ("exists x :: 0 <= x < n && Natural(x)", "int"),
        ("exists x :: Natural(x) && q[x] == 1", "int"),
        ("exists x :: Natural(x + 1)", "int"),
        ("exists x :: Natural(x) && x < 3", "nat"),
        ("exists x :: Point(x, 0) in ps", "nat"),
        ("exists x :: IsEven(x)", "Even"),
        ("exists x :: x <= s && Naturals(x)", "set<nat>"),
        ("exists x :: x == o", "Option<Id>"),
        ("exists x :: x + b == 3", "Byte"),
        ("exists x :: x + 1 == w", "bv8"),
        ("exists x :: x.y > 0 && x in ps", "Point"),
        ("exists x, y :: x.Some? && y.x > 0 && x == Some(y) && y in ps", "Option<Point>"),
        ("exists x :: m - x == m", "set<Id>?"),
        ("exists x :: x == -1 || Natural(x)", "nat?"),
        ("exists x :: s + {x} == s", "nat"),
        ("exists x :: s + {x} != s", "nat?"),
        ("exists x :: var y: nat := x; x < 3", "nat?"),
        ("Naturals(set x | -1 <= x < 3)", "nat?"),
        ("(x => x.y)(Point(0, 0)) == 0", "Point"),
        ("var x :| x > 'a'; true", "char"),
    ] {
        let program = program(body);
        let var = bound(program.body_named("It"));
        let mark = if var.dispute.is_some() { "?" } else { "" };
        assert_eq!(program.type_text(&var.ty) + mark, expected, "{body}");
    }
}

#[test]
fn every_part_of_a_body_has_a_type() {
    for body in [
        "o == None && s != {} && m == map[] && q + [] == [] && l.tail == Nil",
        "Nothing() == o && Same(None) == o && Some(None) != Some(o)",
        "|Same<seq<int>>([])| == 0 && Option<bool>.None.None?",
        "var e := {}; var f: seq := []; e <= s && f <= q",
        "(if n > 0 then None else Some(w)).value == 0 && multiset([]) == multiset{n}",
        "First(q)[0] == 1 && (var f := Same; f(n) == 1) && 1 in r.Keys",
        "forall x, y :: x.value.y == y[0] && x == Some(m[n]) && y == [i]",
        "match (o, []) case (Some(_), t) => t == q case _ => n is Even",
    ] {
        let program = program(body);
        let term = program.body_named("It");
        for form in [term, &program.unfold(term).unwrap()] {
            program.require_typed(form).unwrap_or_else(|error| panic!("{body}: {error:?}"));
            assert!(!form.any(|part| part.op == Op::Annotation), "{body}");
        }
    }
}

#[test]
fn what_has_no_type_is_reported_at_its_place() {
    for (body, place) in [("n > 0 && {} == {}", "{}"), ("exists thing :: n > 0", "thing")] {
        let text = format!("predicate It(n: nat) {{ {body} }}");
        let program = Program::from_text(&text);
        let error = program.require_typed(program.body_named("It")).unwrap_err();
        assert_eq!(&text[error.labels[0].0.range()], place);
    }
}

#[test]
fn a_type_that_would_contain_itself_is_left_unknown() {
    let program = program("exists x :: x == [x] && x in x");
    assert!(program.require_typed(program.body_named("It")).is_err());
}

#[test]
fn unfolding_substitutes_type_parameters() {
    let program = program("All({true}) && Nothing() == Some(w)");
    let unfolded = program.body_of(&program.body_named("It").args[0]).unwrap();
    let Op::Bind(_, vars) = &unfolded.op else { panic!("{unfolded:?}") };
    assert_eq!(program.type_text(&vars[0].ty), "bool");
    let none = program.unfold(&program.body_named("It").args[1].args[0]).unwrap();
    assert_eq!(program.type_text(&none.ty), "Option<bv8>");
}

#[test]
fn terms_are_equal_only_if_their_types_agree() {
    for (left, right, are_equal) in [
        ("Option<int>.None", "Option<bool>.None", false),
        ("Option<int>.None", "Option<Id>.None", true),
        ("var e: set<int> := {}; e", "var e: set<bool> := {}; e", false),
        ("var e: set<int> := {}; e", "var e: set<Even> := {}; e", true),
        ("var k: bv8 := 1; k", "1", false),
        ("var k: nat := 1; k", "1", true),
        ("n as bv8", "n as bv16", false),
        ("Nothing<int>()", "Nothing<bool>()", false),
        ("Same<int>(n)", "Same(n)", true),
    ] {
        let program = program(&format!("({left}, {right}).0 == ({left})"));
        let pair = &program.body_named("It").args[0].args[0].args;
        assert_eq!(pair[0] == pair[1], are_equal, "{left} and {right}");
    }
}

#[test]
fn folding_keeps_the_meaning() {
    for (body, folded) in [
        ("Same(Point(n, i)).y == i", "true"),
        ("Some(n) == None", "false"),
        ("Some(n) == Some(i) && !(!(o != None))", "n == i && !o.None?"),
        ("(if i > 0 then Some(n) else None).Some?", "if 0 < i then true else false"),
        ("var k: bv8 := 255; k + 1 == 0", "(255 as bv8) + (1 as bv8) == (0 as bv8)"),
        ("!w == w", "-w - (1 as bv8) == w"),
        (
            "Same(2) < 1 || All<bool>({}) == All<char>({})",
            "(forall t: bool :: t in {}) == (forall t: char :: t in {})",
        ),
    ] {
        let program = program(body);
        let unfolded = program.unfold(program.body_named("It")).unwrap();
        assert_eq!(program.term_text(&unfolded), folded);
    }
}

#[test]
fn names_mean_what_they_mean_to_dafny() {
    let modules = "
      module A { export provides G  export Whole reveals *  function F(): int { 1 }  function G(): int { 1 } }
      module B { function F(): int { 2 }  datatype E = M | N }
      abstract module Base {
        const K: bv8
        function H(x: int): int requires x > 0 { x }
        datatype D = D1 | D2 { function Size(): int }
      }
    ";
    for (module, expected) in [
        ("{ import opened A  import opened B  function It(): int { F() } }", "2"),
        ("{ import opened A`Whole  function It(): int { F() } }", "1"),
        ("{ import opened B  function M(): int { 7 }  function It(): int { M() } }", "7"),
        ("{ const Z := 3  function It(Z: int): int { match 0 case Z => 1 case _ => 0 } }", "1"),
        ("{ const Z := 3  function It(): int { match 0 case Z => 1 case _ => 0 } }", "0"),
        ("{ const X := Y + 1  const Y := Z  const Z := 4  function It(): int { X } }", "4 + 1"),
        ("{ const X: bv8 := Y + 1  const Y := 4  function It(): bv8 { Y } }", "(4 as bv8)"),
        ("refines Base { const K := 255  function It(): bv8 { K } }", "(255 as bv8)"),
        (
            "refines Base { function H(x: int): int ensures H(x) > 0  function It(): int { H(4) } }",
            "4",
        ),
        (
            "refines Base { datatype D ... { function Size(): int { 5 } }  function It(): int { D2.Size() } }",
            "5",
        ),
    ] {
        let program = Program::from_text(&format!("{modules} module C {module}"));
        let unfolded = program.unfold(program.body_named("It")).unwrap();
        assert_eq!(program.term_text(&unfolded), expected, "{module}");
    }
}

#[test]
fn a_refinement_inherits_preconditions() {
    let program = Program::from_text(
        "abstract module A { predicate P(x: int) requires x > 0 }
         module B refines A { predicate P(x: int) { 1 / x == 1 } }",
    );
    let requires = &program.function_named("P").requires;
    assert_eq!(Vec::from_iter(requires.iter().map(|term| program.term_text(term))), ["0 < x"]);
}

#[test]
fn mistakes_are_explained() {
    for (text, message) in [
        ("predicate P(count: int) { cuont > 0 }", "unknown name `cuont`"),
        (
            "datatype D = D(a: int) predicate P(s: set<D>) { exists d :: d.b && d in s }",
            "unknown member `b`",
        ),
        ("type A = seq<A>", "the type `A` stands for itself"),
        ("predicate P(a: int) { P() }", "the arguments do not fit the 1 parameters of `P`"),
    ] {
        assert_eq!(Program::try_from_text(text).err().expect(text).message, message);
    }
}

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
fn a_predicate_does_not_hide_a_type_of_its_name() {
    let program = Program::from_text(
        "module Mail { datatype Tone = High | Low }
         module Bell {
           import opened Mail
           predicate Tone(pitch: Tone) { pitch.High? }
           predicate Rings(pitch: Tone) { Tone(pitch) }
         }",
    );
    let rings = program.function_named("Rings");
    assert!(program.datatype(&rings.params[0].ty).is_some());
    assert!(matches!(program.body_named("Rings").op, Op::Call(_)));
}
