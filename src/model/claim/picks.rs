//! `var x :| P; E` lets Dafny pick any `x`. An abstraction that is written so means something only if all picks
//! give one value.

use crate::lang::resolve::{Binary, Binder, Op, Program, Term, Var};

/// `term`, which is written out, with each `:|` moved as far out as it can go. So `maps[var h :| P; h][k]` becomes
/// `var h :| P; maps[h][k]`, whose picks may agree although those of `h` do not.
pub fn with_picks_outermost(program: &Program, term: &Term) -> Term {
    let term = program.map_args(term, |arg| with_picks_outermost(program, arg));
    let is_strict = matches!(term.op, Op::Index | Op::Field(_) | Op::Size | Op::Is(..));
    match term
        .args
        .iter()
        .position(|arg| matches!(arg.op, Op::Bind(Binder::SuchThat, _)))
        .filter(|_| is_strict)
    {
        None => term,
        Some(at) => {
            let (pick, mut args) = (&term.args[at], term.args.clone());
            args[at] = pick.args[1].clone();
            let inner = with_picks_outermost(program, &program.with_args(&term, args));
            Term::new(
                pick.op.clone(),
                vec![pick.args[0].clone(), inner],
                term.ty.clone(),
                pick.span,
            )
        }
    }
}

/// That no `:|` which the evaluation of `term` comes to has two values. They are called `one` and `another`.
pub fn picks_agree(program: &Program, term: &Term) -> Term {
    if !term.any(|part| matches!(part.op, Op::Bind(Binder::SuchThat, _))) {
        return Term::bool(true);
    }
    let (args, agree) = (&term.args, |part: &Term| picks_agree(program, part));
    match &term.op {
        Op::Cases => program.map_arms(term, agree),
        Op::And | Op::Or | Op::Binary(Binary::Implies) => {
            args.iter().rev().fold(Term::bool(true), |rest, arg| {
                let goes_on = if term.op == Op::Or { program.not(arg) } else { arg.clone() };
                program.and([agree(arg), program.implies(&goes_on, &rest)])
            })
        }
        Op::Bind(Binder::Lambda, _) => Term::bool(true),
        Op::Bind(binder, vars) => {
            let inner = program.quantify(
                Binder::Forall,
                vars,
                args[0].clone(),
                program.and(args[1..].iter().map(agree)),
            );
            if *binder != Binder::SuchThat {
                return inner;
            }
            let (mut all, mut range) = (Vec::new(), Vec::new());
            let values = [("one", ""), ("another", "'")].map(|(name, prime)| {
                let picked = Vec::from_iter(
                    vars.iter().map(|var| var.fresh_copy_named(&format!("{}{prime}", var.name))),
                );
                let (terms, value) =
                    (Vec::from_iter(picked.iter().map(Var::term)), Var::new(name, term.ty.clone()));
                let [meets, gives] = [0, 1].map(|at| program.substitute(&args[at], vars, &terms));
                range.extend([meets, program.equal(&value.term(), &gives)]);
                all.extend(picked.into_iter().chain([value.clone()]));
                value.term()
            });
            let same = Term::new(
                Op::Binary(Binary::Eq),
                values.into(),
                crate::lang::resolve::Type::BOOL,
                term.span,
            );
            program.and([inner, program.quantify(Binder::Forall, &all, program.and(range), same)])
        }
        _ => program.and(args.iter().map(agree)),
    }
}
