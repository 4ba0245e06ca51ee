//! A formula as a list of alternatives, each a list of conjuncts.

use crate::base::diagnostic::{Diagnostic, Result};
use crate::lang::resolve::{Binary, Binder, Op, Program, Term, Var};
use crate::lang::source::{Span, limits};
use itertools::Itertools;

#[derive(Clone, Default)]
pub struct Path {
    /// The variables of each `exists` that was opened on the way.
    pub binders: Vec<Var>,
    /// In source order, so that each is well-formed given the earlier ones.
    pub conjuncts: Vec<Term>,
}

/// Splits only at the `||`, `if`, `match`, `==>` and `exists` for which `matters` says so, which
/// keeps a long guard from multiplying the paths.
pub fn split(
    program: &Program,
    formula: &Term,
    matters: &dyn Fn(&Term) -> bool,
) -> Result<Vec<Path>> {
    let args = &formula.args;
    let alternatives = match &formula.op {
        Op::And => return product(program, formula, matters),
        Op::Literal(_) => {
            return Ok(Vec::from_iter((formula.as_bool() == Some(true)).then(Path::default)));
        }
        _ if !matters(formula) => None,
        Op::Or => Some(args.clone()),
        Op::Cases => Some(arms(program, formula, Term::clone)),
        Op::Binary(Binary::Implies) => Some(vec![program.and(args.clone()), program.not(&args[0])]),
        Op::Not => push_negation(program, &args[0]).map(|pushed| vec![pushed]),
        Op::Bind(Binder::Exists | Binder::SuchThat, vars) => {
            let binders: Vec<_> = vars.iter().map(Var::fresh_copy).collect();
            let values: Vec<_> = binders.iter().map(Var::term).collect();
            let body = program.substitute(&program.and(args.clone()), vars, &values);
            let mut paths = split(program, &body, matters)?;
            paths
                .iter_mut()
                .for_each(|path| drop(path.binders.splice(0..0, binders.iter().cloned())));
            return Ok(paths);
        }
        _ => None,
    };
    let Some(alternatives) = alternatives else {
        return Ok(vec![Path { binders: Vec::new(), conjuncts: vec![formula.clone()] }]);
    };
    let mut paths = Vec::new();
    for alternative in &alternatives {
        paths.extend(split(program, alternative, matters)?);
        check_count(paths.len(), formula.span)?;
    }
    Ok(paths)
}

fn product(
    program: &Program,
    conjunction: &Term,
    matters: &dyn Fn(&Term) -> bool,
) -> Result<Vec<Path>> {
    let factors = conjunction.args.iter().map(|conjunct| split(program, conjunct, matters));
    let factors = factors.collect::<Result<Vec<_>>>()?;
    let count = factors.iter().fold(1usize, |count, factor| count.saturating_mul(factor.len()));
    check_count(count, conjunction.span)?;
    Ok(factors.iter().multi_cartesian_product().map(|parts| Path::joined(&parts)).collect())
}

impl Path {
    fn joined(parts: &[&Path]) -> Path {
        Path {
            binders: parts.iter().flat_map(|part| &part.binders).cloned().collect(),
            conjuncts: parts.iter().flat_map(|part| &part.conjuncts).cloned().collect(),
        }
    }
}

pub fn check_count(count: usize, span: Span) -> Result<()> {
    if count <= limits::BRANCHES {
        return Ok(());
    }
    Err(Diagnostic::error(format!("this has more than the limit of {} branches", limits::BRANCHES))
        .at(span)
        .help("each `if` or `||` around an update doubles them; move the `if` into the field's new value"))
}

/// For each case: that the earlier ones do not apply, that it does, and `conclude` of its value.
pub fn arms(program: &Program, cases: &Term, conclude: impl Fn(&Term) -> Term) -> Vec<Term> {
    let arm = |(position, (test, value)): (usize, (&Term, &Term))| {
        let earlier = cases.arms().take(position).map(|(earlier, _)| earlier);
        let passed_over =
            earlier.filter(|earlier| !exclusive(earlier, test)).map(|earlier| program.not(earlier));
        program.and(passed_over.chain([test.clone(), conclude(value)]))
    };
    cases.arms().enumerate().map(arm).collect()
}

fn exclusive(a: &Term, b: &Term) -> bool {
    let (a, b) = (
        if a.op == Op::And { &a.args[0] } else { a },
        if b.op == Op::And { &b.args[0] } else { b },
    );
    matches!((&a.op, &b.op), (Op::Is(_, x), Op::Is(_, y)) if x != y) && a.args == b.args
}

fn push_negation(program: &Program, negated: &Term) -> Option<Term> {
    let opposites = || negated.args.iter().map(|arg| program.not(arg));
    match negated.op {
        Op::Or => Some(program.and(opposites())),
        Op::And => {
            let first_failure =
                |at| program.and(negated.args[..at].iter().cloned().chain(opposites().nth(at)));
            Some(program.or((0..negated.args.len()).map(first_failure)))
        }
        Op::Binary(Binary::Implies) => {
            Some(program.and([negated.args[0].clone(), program.not(&negated.args[1])]))
        }
        _ => None,
    }
}
