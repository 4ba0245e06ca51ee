//! The questions that we put to Z3, and how its answers are read.

use super::exprs::{Declared, Expr, Exprs};
use super::process::{Process, Z3, failed};
use super::tuning::RESOURCE_LIMIT;
use crate::base::deadline::Deadline;
use crate::base::diagnostic::Result;

/// `Unknown` means that the solver ran out of resources or of time. It must never count as `Unsatisfiable`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Answer {
    Satisfiable,
    Unsatisfiable,
    Unknown,
}

pub struct Solver {
    /// The resources for one question.
    pub limit: u64,
    z3: Z3,
    /// It goes back to `z3` when the solver is dropped.
    process: Option<Process>,
    /// Commands that wait for the next question.
    script: String,
    has_preamble: bool,
    declared: Declared,
    /// For each `push`, how many symbols were declared before it.
    scopes: Vec<usize>,
    deadline: Deadline,
}

impl Solver {
    pub fn start(z3: &Z3, seed: u64, deadline: &Deadline) -> Result<Self> {
        let process = Some(z3.process()?);
        let (declared, scopes) = Default::default();
        Ok(Self {
            limit: RESOURCE_LIMIT,
            process,
            z3: z3.clone(),
            script: settings(seed),
            has_preamble: false,
            declared,
            scopes,
            deadline: deadline.clone(),
        })
    }

    /// Makes Z3 fail if it needs more than `bytes` of memory.
    pub fn limit_memory(&mut self, bytes: usize) {
        self.process.iter_mut().for_each(|process| process.is_reusable = false);
        let mib = (bytes >> 20).clamp(1, u32::MAX as usize);
        self.script.insert_str(0, &format!("(set-option :memory_max_size {mib})\n"));
    }

    /// Forgets all that it was told, which is much quicker than to start another.
    pub fn reset(&mut self, seed: u64) {
        self.script = format!("(reset)\n{}", settings(seed));
        (self.has_preamble, self.declared, self.scopes) = Default::default();
    }

    /// The resources that its questions have used so far. `None` if the time ran out.
    pub fn resources_used(&mut self) -> Result<Option<u64>> {
        let answer = self.ask("(get-info :rlimit)")?;
        Ok(answer.as_deref().and_then(read_resources))
    }

    fn declare(&mut self, exprs: &Exprs, formula: Expr) {
        if !std::mem::replace(&mut self.has_preamble, true) {
            self.script += &exprs.preamble;
        }
        exprs.write_declarations(formula, &mut self.declared, &mut self.script);
    }

    pub fn push(&mut self, exprs: &Exprs) {
        self.declare(exprs, Expr::TRUE);
        self.scopes.push(self.declared.len());
        self.script += "(push)\n";
    }

    pub fn pop(&mut self) {
        self.declared.truncate(self.scopes.pop().unwrap_or(0));
        self.script += "(pop)\n";
    }

    fn list(&self, exprs: &Exprs, items: &[Expr]) -> String {
        let mut text = String::new();
        for item in items {
            text.extend((!text.is_empty()).then_some(' '));
            exprs.write(*item, &self.declared, &mut text);
        }
        text
    }

    pub fn assert(&mut self, exprs: &Exprs, formula: Expr) {
        self.declare(exprs, formula);
        if formula != Expr::TRUE {
            self.script += "(assert ";
            exprs.write(formula, &self.declared, &mut self.script);
            self.script += ")\n";
        }
    }

    /// Each of `assumptions` must be a plain Boolean unknown, such as `Encoder::switch` makes.
    pub fn check(&mut self, exprs: &Exprs, assumptions: &[Expr]) -> Result<Answer> {
        assumptions.iter().for_each(|assumption| self.declare(exprs, *assumption));
        let assumptions = self.list(exprs, assumptions);
        let question = format!(
            "(set-option :rlimit {})\n(check-sat-assuming ({assumptions}))\n(set-option :rlimit 0)",
            self.limit
        );
        Ok(match self.ask(&question)?.as_deref().map(str::trim) {
            Some("sat") => Answer::Satisfiable,
            Some("unsat") => Answer::Unsatisfiable,
            _ => Answer::Unknown,
        })
    }

    /// The positions of those `assumptions` that the last answer needed.
    pub fn unsat_core(&mut self, exprs: &Exprs, assumptions: &[Expr]) -> Result<Vec<usize>> {
        let answer = self.ask("(get-unsat-core)")?;
        // Without an answer, all of them count as needed.
        let core = answer.map(|text| read_core(&text).ok_or_else(|| failed(&text))).transpose()?;
        let is_needed = |at: &usize| {
            core.as_ref()
                .is_none_or(|names| names.contains(&self.list(exprs, &assumptions[*at..=*at])))
        };
        Ok((0..assumptions.len()).filter(is_needed).collect())
    }

    /// The values in the last model. Truth is 1, and an element has the solver's own number.
    /// `None` if the time ran out.
    pub fn values(&mut self, exprs: &Exprs, wanted: &[Expr]) -> Result<Option<Vec<i128>>> {
        if wanted.is_empty() {
            return Ok(Some(Vec::new()));
        }
        let Some(answer) = self.ask(&format!("(get-value ({}))", self.list(exprs, wanted)))? else {
            return Ok(None);
        };
        let values = read_values(&answer).filter(|values| values.len() == wanted.len());
        values.map(Some).ok_or_else(|| failed(&answer))
    }

    /// `None` if the time ran out.
    fn ask(&mut self, question: &str) -> Result<Option<String>> {
        let script = std::mem::take(&mut self.script) + question;
        let process = self.process.as_mut().filter(|_| !self.deadline.has_passed());
        process.map_or(Ok(None), |process| process.ask(&script, &self.deadline))
    }
}

impl Drop for Solver {
    fn drop(&mut self) {
        self.process.take().into_iter().for_each(|process| self.z3.take_back(process));
    }
}

/// The older solver for arithmetic, which Dafny uses too, is twice as quick on these queries.
fn settings(seed: u64) -> String {
    format!(
        "(set-option :produce-unsat-cores true)\n(set-option :smt.random_seed {})\n(set-option :smt.arith.solver 2)\n",
        seed as u32 >> 1
    )
}

/// Reads `(:rlimit 452)`.
fn read_resources(answer: &str) -> Option<u64> {
    lexpr::from_str(answer).ok()?.get(1)?.as_u64()
}

/// Reads the names in `(x2 x3)`.
fn read_core(answer: &str) -> Option<Vec<String>> {
    let core = lexpr::from_str(answer).ok()?;
    Some(core.list_iter()?.map(lexpr::Value::to_string).collect())
}

/// Reads the values in `((expr value) ...)`, where each `expr` only repeats the question.
///
/// `lexpr` cannot read this answer. It rounds an integer above 2^64 to a float, and it refuses more than
/// 128 levels of nesting, while `expr` has a nested `let` for each shared part.
fn read_values(answer: &str) -> Option<Vec<i128>> {
    let (mut depth, mut values) = (0, Vec::new());
    for (at, character) in answer.char_indices() {
        depth += i32::from(character == '(') - i32::from(character == ')');
        if character == ')' && depth == 1 {
            let pair = answer[..at].trim_end();
            let last = pair.trim_end_matches(')').rsplit(' ').next()?;
            values.push(match last {
                "true" => 1,
                "false" => 0,
                _ if let Some((_, number)) = last.split_once("!val!") => number.parse().ok()?,
                digits => digits.parse::<i128>().ok()? * if pair.ends_with(')') { -1 } else { 1 },
            });
        }
    }
    Some(values)
}

#[cfg(test)]
#[test]
fn a_model_is_read_by_the_end_of_each_pair() {
    let answer = "((x1 true) ((ite (= x2 e0) 0 1) 1)\n ((+ x3 (- 1)) (- 12)))";
    assert_eq!(read_values(answer), Some(vec![1, 1, -12]));
    assert_eq!(read_values("(((x1 e0) Element!val!7))"), Some(vec![7]));
    assert_eq!(read_values("((x1 x2))"), None);
}

#[cfg(test)]
#[test]
fn a_model_may_have_huge_numbers_and_deep_expressions() {
    let huge = (1 << 100) + 1;
    assert_eq!(read_values(&format!("((x1 {huge}) (x2 (- {huge})))")), Some(vec![huge, -huge]));
    let deep = format!("{}s1{}", "(let ((s1 (+ x1 1))) ".repeat(200), ")".repeat(200));
    assert_eq!(read_values(&format!("(({deep} 3))")), Some(vec![3]));
}

#[cfg(test)]
#[test]
fn cores_and_resources_are_read() {
    assert_eq!(read_core("(x2\n x31) "), Some(vec!["x2".into(), "x31".into()]));
    assert_eq!(read_core("() "), Some(Vec::new()));
    assert_eq!(read_core("(x2"), None);
    assert_eq!(read_resources("(:rlimit 5000000000) "), Some(5_000_000_000));
    assert_eq!(read_resources("unsupported "), None);
}

#[cfg(all(test, unix))]
#[test]
fn a_solver_that_reads_nothing_does_not_outlast_the_deadline() {
    use std::os::unix::fs::PermissionsExt;
    let folder = tempfile::tempdir().unwrap();
    let program = folder.path().join("z3");
    std::fs::write(&program, "#!/bin/sh\nexec sleep 60\n").unwrap();
    std::fs::set_permissions(&program, std::fs::Permissions::from_mode(0o755)).unwrap();
    let deadline = Deadline::new(std::time::Instant::now() + 4 * super::process::PATIENCE);
    let mut solver = Solver::start(&Z3::at(program), 0, &deadline).unwrap();
    // This is more than a pipe holds.
    solver.script = " ".repeat(1 << 22);
    assert_eq!(solver.check(&Exprs::new(1), &[]).ok(), Some(Answer::Unknown));
}

#[cfg(test)]
impl Z3 {
    /// A test that calls this is marked as ignored, so that it runs in the long tier.
    pub fn for_tests() -> Self {
        let found =
            Self::find(std::env::var_os("Z3").as_deref().map(std::path::Path::new), Vec::new());
        found.unwrap().expect("no Z3 was found; set the variable Z3")
    }
}
