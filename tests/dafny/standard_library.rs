//! Dafny proves that each declaration of `templates/std.dfy` agrees with the real library.

use crate::support::dafny::Dafny;
use crate::support::{Sandbox, repository};
use crate::{Case, case};

/// Members cannot be restated outside their datatype, so ours are compared through a conversion.
const WRAPPERS: &str = "module Conversions {
  import Ours
  import W = Std.Wrappers
  function O<T>(o: Ours.Option<T>): W.Option<T> { if o.Some? then W.Some(o.value) else W.None }
  function R<T, E>(r: Ours.Result<T, E>): W.Result<T, E> {
    if r.Success? then W.Success(r.value) else W.Failure(r.error)
  }
  function U<E>(u: Ours.Outcome<E>): W.Outcome<E> { if u.Pass? then W.Pass else W.Fail(u.error) }
  lemma Agree<T, E>(o: Ours.Option<T>, r: Ours.Result<T, E>, u: Ours.Outcome<E>, t: T, e: E, b: bool)
    ensures O(o).IsFailure() == o.IsFailure() && R(r).IsFailure() == r.IsFailure()
    ensures O(o).GetOr(t) == o.GetOr(t) && R(r).GetOr(t) == r.GetOr(t)
    ensures o.Some? ==> O(o).Extract() == o.Extract()
    ensures r.Success? ==> R(r).Extract() == r.Extract()
    ensures O(o).ToResult(e) == R(o.ToResult(e)) && R(r).ToOption() == O(r.ToOption())
    ensures o.None? ==> O(o).PropagateFailure<E>() == O(o.PropagateFailure<E>())
    ensures r.Failure? ==> R(r).PropagateFailure<E>() == R(r.PropagateFailure<E>())
    ensures O(o).ToOutcome(e) == U(o.ToOutcome(e)) && R(r).ToOutcome() == U(r.ToOutcome())
    ensures R(r).MapFailure(x => [x]) == R(r.MapFailure(x => [x]))
    ensures U(u).ToOption(t) == O(u.ToOption(t)) && U(u).ToResult(t) == R(u.ToResult(t))
    ensures u.Fail? ==> U(u).PropagateFailure() == U(u.PropagateFailure())
    ensures W.Outcome.Need(b, e) == U(Ours.Outcome.Need(b, e))
    ensures W.Need(b, e).IsFailure() == Ours.Need(b, e).IsFailure()
    ensures !b ==> W.Need(b, e).PropagateFailure<T>() == R(Ours.Need(b, e).PropagateFailure<T>())
    ensures W.Outcome.Fail(e).IsFailure() == Ours.Outcome.Fail(e).IsFailure()
    ensures W.Outcome<E>.Pass.IsFailure() == Ours.Outcome<E>.Pass.IsFailure()
  {}
}";

pub fn cases() -> Vec<Case> {
    vec![case("standard_library", our_declarations_agree_with_the_real_ones)]
}

fn our_declarations_agree_with_the_real_ones(dafny: &Dafny) -> Result<(), String> {
    let ours = std::fs::read_to_string(repository("templates/std.dfy")).unwrap();
    let mut text = WRAPPERS.to_string();
    for module in ours.split("\nmodule ").skip(1) {
        let (name, body) = module.split_once(" {\n").unwrap();
        text += &match name {
            "Std.Wrappers" => format!("\nmodule Ours {{\n{body}"),
            _ => format!(
                "\nmodule {} {{\n  import opened {name}\n{}}}\n",
                name.replace('.', "_"),
                String::from_iter(
                    declarations(body).iter().map(|declaration| claim(declaration) + "\n")
                )
            ),
        };
    }
    let sandbox = Sandbox::new();
    sandbox.write("agreement.dfy", &text);
    let options = ["--standard-libraries", "--allow-warnings"];
    dafny
        .verify(&[sandbox.path("agreement.dfy")], &options)
        .map(drop)
        .map_err(|report| text + &report)
}

/// Each on one line.
fn declarations(body: &str) -> Vec<String> {
    let mut found = Vec::<String>::new();
    for line in body.lines().filter(|line| line.starts_with("  ")) {
        found.extend(line[2..].starts_with(char::is_alphabetic).then(String::new));
        *found.last_mut().unwrap() += line;
    }
    found
}

/// That the real declaration of this name meets our definition. A recursive one has one solution.
fn claim(declaration: &str) -> String {
    let declaration = declaration.trim().trim_start_matches("ghost ");
    let (keyword, rest) = declaration.split_once(' ').unwrap();
    let (name, rest) = rest.split_at(rest.find(['<', '(', ':', ' ']).unwrap_or(rest.len()));
    let after = |mark: &str| rest.split_once(mark).unwrap().1;
    match keyword {
        "import" if name == "opened" => format!("import opened Std.{}", rest.trim()),
        "import" => format!("import Std.{name}"),
        "const" => format!("lemma Of{name}() ensures {name} == {} {{}}", after(":= ")),
        "type" => format!("function Of{name}(own: {name}): {} {{ own }}", after("= ")),
        "newtype" => format!(
            "function To{name}(n: int): {name} requires {range} {{ n as {name} }}
             lemma Of{name}(value: {name}) ensures var n := value as int; {range} {{}}",
            range = after("| ")
        ),
        // Two choices by `:|` need not agree, so we know only that the real one picks a member.
        _ if rest.contains(":|") => {
            let (head, _) = rest.split_once(" {").unwrap();
            let (signature, clauses) = head.split_at(end_of_parameters(head));
            let requires = &clauses[clauses.find("requires").unwrap()..];
            format!(
                "lemma Of{name}{signature} {} ensures {name}(xs) in xs {{ reveal {name}(); }}",
                requires
            )
        }
        // The real ones take a function that may read the heap, of which Dafny proves little.
        _ if ["Map", "Filter"].contains(&name) => format!(
            "lemma Of{name}() {{
               reveal {name}();
               var f, xs := (n: int) => {}, {};
               assert {name}(f, xs) == ({});
             }}",
            if name == "Map" { "n + 1" } else { "n > 1" },
            if rest.contains("xs: set") { "{1, 2}" } else { "[2, 1]" },
            after(" {").strip_suffix('}').unwrap()
        ),
        _ => {
            let (head, body) = rest.split_once(" {").unwrap();
            let (signature, clauses) = head.split_at(end_of_parameters(head));
            let first = ["requires", "decreases"].iter().find_map(|word| clauses.find(word));
            let before_colons = Vec::from_iter(signature.split(": "));
            let arguments = before_colons[..before_colons.len() - 1].iter();
            let arguments = arguments.map(|part| part.rsplit([' ', '(']).next().unwrap());
            let arguments = Vec::from_iter(arguments).join(", ");
            format!(
                "lemma Of{name}{signature} {} requires {name}.requires({arguments})
                   ensures {name}({arguments}) == ({}) {{ reveal {name}(); }}",
                first.map_or("", |at| &clauses[at..]),
                body.strip_suffix('}').unwrap()
            )
        }
    }
}

fn end_of_parameters(head: &str) -> usize {
    let (first, mut depth) = (head.find(": ").unwrap(), 1);
    let is_end = |letter: char| {
        depth += i32::from(letter == '(') - i32::from(letter == ')');
        depth == 0
    };
    first + head[first..].find(is_end).unwrap() + 1
}
