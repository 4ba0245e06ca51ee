use super::{Named, find};
use crate::lang::eval::show_term;
use crate::lang::resolve::Program;

/// The calls of what was chosen, or the error.
fn chosen(text: &str) -> String {
    let program = Program::from_text(text);
    let read = || {
        let Some(machine) = find(&program, &Named::default(), &[])? else {
            return Ok("none".into());
        };
        let property = machine
            .properties(&program, &|_| true)
            .into_iter()
            .map(|id| machine.claim(&program, id));
        let calls = [machine.starts(&program), machine.steps(&program)];
        let calls = calls.into_iter().chain(property.collect::<Result<Vec<_>, _>>()?);
        Ok(Vec::from_iter(calls.map(|call| show_term(&program, &call))).join("; "))
    };
    read().unwrap_or_else(|error: Box<crate::base::diagnostic::Diagnostic>| error.message)
}

const JAR: &str = "datatype Jar = Jar(beans: nat)
    predicate Empty(j: Jar) { j.beans == 0 }
    predicate Add(j: Jar, k: Jar) { k == j.(beans := j.beans + 1) }
    predicate Moves(j: Jar, k: Jar) { Add(j, k) || k == j }
    predicate Fewer(j: Jar, k: Jar) { j.beans < k.beans }
    predicate Small(j: Jar) { j.beans < 9 }";

#[test]
fn a_machine_is_found_under_any_names() {
    assert_eq!(chosen(JAR), "Empty(v); Moves(v, v'); Small(v)");
    assert_eq!(chosen("datatype D = D(n: int) predicate Less(a: D, b: D) { a.n < b.n }"), "none");
}

#[test]
fn a_tie_is_an_error_only_where_no_reading_can_go_first() {
    let with = |more: &str| chosen(&format!("{JAR} {more}"));
    assert_eq!(
        with("predicate Even(j: Jar) { j.beans % 2 == 0 }"),
        "Empty(v); Moves(v, v'); Small(v); Even(v)"
    );
    assert_eq!(
        with("predicate Full(j: Jar) { j.beans == 8 }"),
        "the initial condition could be any of: Empty, Full"
    );
    assert_eq!(
        with(
            "predicate Next(j: Jar, j': Jar) { Moves(j, j') }
             predicate Leaky(j: Jar, j': Jar) { Next(j, j') || j'.beans == 0 }"
        ),
        "Empty(v); Next(v, v'); Small(v)"
    );
}

#[test]
fn two_parameters_of_like_names_are_a_part_of_the_state() {
    let text = "predicate Init(x: int, log: seq<int>) { x == 0 && log == [] }
        predicate Next(x: int, x': int, log: seq<int>, newLog: seq<int>) { x' == x + 1 && newLog == log + [x] }";
    assert_eq!(chosen(text), "Init(v.0, v.1); Next(v.0, v'.0, v.1, v'.1)");
}

#[test]
fn a_lemma_tells_the_property_from_the_invariant() {
    let proof = "predicate Strong(j: Jar) { Small(j) && j.beans < 5 }
        lemma First(j: Jar) requires Empty(j) ensures Strong(j) {}
        lemma Last(j: Jar) requires Strong(j) ensures Small(j) {}";
    assert_eq!(chosen(&format!("{JAR} {proof}")), "Empty(v); Moves(v, v'); Small(v)");
}

#[test]
fn a_specification_and_a_part_are_not_the_system() {
    let whole = "datatype Shelf = Shelf(left: Jar, right: Jar)
        datatype Total = Total(sum: nat)
        predicate TotalInit(t: Total) { t.sum == 0 }
        predicate TotalNext(t: Total, t': Total) { t'.sum >= t.sum }
        function View(s: Shelf): Total { Total(s.left.beans + s.right.beans) }
        predicate ShelfInit(s: Shelf) { Empty(s.left) && Empty(s.right) }
        predicate ShelfNext(s: Shelf, s': Shelf) { Moves(s.left, s'.left) && s'.right == s.right }";
    assert_eq!(chosen(&format!("{JAR} {whole}")), "ShelfInit(v); ShelfNext(v, v')");
}

#[test]
fn parameters_are_constants_states_or_choices() {
    let text = "predicate Init(limit: nat, x: int, y: int) { x == 0 && y == 0 }
        predicate Next(limit: nat, x: int, y: int, x': int, y': int, amount: nat)
          requires x <= y && amount > 0 { x' == x + amount && y' == y + limit }
        predicate Safety(y: int, x: int) { x <= y }";
    assert_eq!(
        chosen(text),
        "Init(c, v.0, v.1); \
         exists amount: nat :: 0 < amount && Next(c, v.0, v.1, v'.0, v'.1, amount); Safety(v.1, v.0)"
    );
}

#[test]
fn a_remark_on_the_steps_of_a_part_is_not_a_system() {
    let text = "datatype Jar = Jar(beans: nat)
        datatype Log = Log(jar: Jar, turns: nat)
        predicate JarInit(j: Jar) { j.beans == 0 }
        predicate JarNext(j: Jar, j': Jar) { j'.beans == j.beans + 1 }
        predicate Fills(j: Jar, j': Jar) { j.beans < 9 <= j'.beans }
        predicate LogInit(g: Log) { JarInit(g.jar) && g.turns == 0 }
        predicate LogNext(g: Log, g': Log) { JarNext(g.jar, g'.jar) && g'.turns == g.turns + 1 }";
    assert_eq!(chosen(text), "LogInit(v); LogNext(v, v')");
}

#[test]
fn an_action_of_a_host_is_not_a_system() {
    let host = "datatype Ops = Ops(recv: seq<int>, send: seq<int>)
        predicate Turn(j: Jar, k: Jar, io: Ops) { io.recv == [] && Moves(j, k) }";
    assert_eq!(chosen(&format!("{JAR} {host}")), "none");
}
