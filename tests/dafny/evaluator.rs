//! Dafny confirms the values that `explore` gives to random expressions.
//!
//! `EXPRESSIONS` sets how many there are, and `FIRST_SEED` which.

use crate::support::dafny::Dafny;
use crate::support::oddities::{EXPLORE, Oddity, PLAIN};
use crate::support::random_expression::{DECLARATIONS, Expression, expression};
use crate::support::{Run, Sandbox};
use crate::{Case, case};
use std::collections::BTreeSet;

const BATCH: usize = 70;
const RESOLVERS: [&str; 2] = ["--type-system-refresh=false", "--type-system-refresh=true"];

/// Gives the solver every instance that a quantifier of these expressions ranges over.
const INSTANCES: &str = "
  ghost predicate Instances() {
    && Seen<int>(-2) && Seen<int>(-1) && Seen<int>(0) && Seen<int>(1) && Seen<int>(2) && Seen<int>(3)
    && Seen<nat>(0) && Seen<nat>(1) && Seen<nat>(2) && Seen<nat>(3)
    && Seen<Even>(-2) && Seen<Even>(0) && Seen<Even>(2) && Seen<Tiny>(3) && Seen<bv3>(6) && Seen<bv3>(7)
  }
";

pub fn cases() -> Vec<Case> {
    vec![case("evaluator::dafny_confirms_random_expressions", dafny_confirms_random_expressions)]
}

struct Claim {
    seed: u64,
    expression: Expression,
    value: String,
}

impl std::fmt::Display for Claim {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "seed {}: {} is {}", self.seed, self.expression.text, self.value)
    }
}

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |value| value.parse().expect("a number"))
}

fn dafny_confirms_random_expressions(dafny: &Dafny) -> Result<(), String> {
    let (first, count) = (setting("FIRST_SEED", 0), setting("EXPRESSIONS", BATCH as u64));
    let seeds: Vec<_> = (first..first + count).collect();
    // Dafny's time grows faster than the size of a file.
    seeds.chunks(BATCH).try_for_each(|batch| confirm(dafny, batch))
}

fn confirm(dafny: &Dafny, seeds: &[u64]) -> Result<(), String> {
    let count = seeds.len();
    let claims = seeds.iter().copied().filter_map(|seed| evaluate(seed).transpose());
    let claims = claims.collect::<Result<Vec<_>, _>>()?;
    // This shows that a wrong value would be caught.
    let text = "var n: bv8 := 255; n + 1 == 0".into();
    let wrong =
        Claim { seed: 0, expression: Expression { ty: "bool", text }, value: "false".into() };
    let all: Vec<_> = [&wrong].into_iter().chain(&claims).collect();
    let mut confirmed = BTreeSet::new();
    for resolver in RESOLVERS {
        let proved = prove(dafny, resolver, &all, "==")?;
        let open = (0..all.len()).filter(|at| !proved.contains(at));
        let open: Vec<_> = open.map(|at| all[at]).collect();
        let mut refuted = prove(dafny, resolver, &open, "!=")?;
        if proved.contains(&0) || !refuted.remove(&0) {
            return Err(format!("Dafny does not refute a wrong value, with {resolver}"));
        }
        if !refuted.is_empty() {
            let lines: Vec<_> = refuted.iter().map(|at| open[*at].to_string()).collect();
            return Err(format!("with {resolver}, Dafny refutes:\n{}", lines.join("\n")));
        }
        confirmed.extend(proved);
    }
    // Dafny is incomplete, and a few expressions are refused or are not well defined.
    let open = (1..all.len()).filter(|at| !confirmed.contains(at));
    let open: String = open.map(|at| format!("\n{}", all[at])).collect();
    let report = format!("Dafny confirms {} of {count} values; not these:{open}", confirmed.len());
    if std::env::var_os("EXPRESSIONS").is_some() {
        eprintln!("{report}");
    }
    if confirmed.len() * 100 < count * 85 { Err(report) } else { Ok(()) }
}

/// Reads the value from the first state of a host. `None` if it depends on Dafny's resolver.
fn evaluate(seed: u64) -> Result<Option<Claim>, String> {
    let expression = expression(seed);
    let Expression { ty, text } = &expression;
    let (declarations, fields) = ("DECLARATIONS", "it: TYPE");
    let host = Oddity {
        declarations,
        fields,
        init: "v.it == It()",
        step: "v' == v",
        good: "false",
        ..PLAIN
    };
    let sandbox = host.sandbox();
    sandbox.edit("hosts.dfy", "TYPE", ty);
    let declarations = format!("{DECLARATIONS}  ghost function It(): {ty} {{ {text} }}");
    sandbox.edit("hosts.dfy", "DECLARATIONS", &declarations);
    let run = sandbox.run(&[&EXPLORE[..], &["--format", "json", "--size", "1"]].concat());
    if run.stderr.contains("depends on which type Dafny infers") {
        return Ok(None);
    }
    let value = serde_json::from_str(&run.stdout).ok().and_then(|json: serde_json::Value| {
        let state = json["violation"]["initial"]["hosts[0]"].as_str()?;
        Some(state.strip_prefix("Variables(it := ")?.strip_suffix(')')?.to_string())
    });
    let value =
        value.ok_or_else(|| format!("seed {seed}: {text}\n{}{}", run.stdout, run.stderr))?;
    Ok(Some(Claim { seed, expression, value }))
}

/// The positions of the claims whose expression Dafny proves to stand in `relation` to their value.
fn prove(
    dafny: &Dafny,
    resolver: &str,
    claims: &[&Claim],
    relation: &str,
) -> Result<BTreeSet<usize>, String> {
    let mut text = String::new();
    // Each claim has one line, so that the line of an error names the claim.
    for (at, Claim { expression: Expression { ty, text: body }, value, .. }) in
        claims.iter().enumerate()
    {
        text += &format!("ghost function It{at}(): {ty} {{ assert Instances(); {body} }} ");
        text += &format!(
            "lemma Is{at}() ensures It{at}() {relation} {value} {{ assert Instances(); }}\n"
        );
    }
    let sandbox = Sandbox::new();
    sandbox.write("claims.dfy", text + DECLARATIONS + INSTANCES);
    let mut command = dafny.command("verify");
    command.args([resolver, "--allow-warnings", "--resource-limit", "2000000", "--cores", "2"]);
    let run = Run::of(command.args(["--show-snippets=false"]).arg(sandbox.path("claims.dfy")));
    let errors = run.stdout.lines().filter(|line| line.contains("): Error"));
    let line_of = |error: &str| error.split_once("claims.dfy(")?.1.split_once(',')?.0.parse().ok();
    let failed: BTreeSet<usize> = errors.filter_map(line_of).collect();
    let is_clean = run.code == Some(0);
    if !run.stdout.contains("verifier finished") || is_clean != failed.is_empty() {
        let first = failed.first().and_then(|line| claims.get(line - 1));
        let first = first.map_or(String::new(), ToString::to_string);
        return Err(format!("{first}\n{}{}", run.stdout, run.stderr));
    }
    Ok((0..claims.len()).filter(|at| !failed.contains(&(at + 1))).collect())
}
