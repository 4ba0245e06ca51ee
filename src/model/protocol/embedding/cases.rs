//! The ways through the user's step, as the choices and tests that a proof makes to follow them.

use super::calls::HostCalls;
use crate::base::diagnostic::Result;
use crate::lang::resolve::{Binary, Binder, Op, Program, Term, Var};
use crate::lang::source::Span;
use crate::model::protocol::check_count;

pub enum Case {
    /// `var x :| condition;`
    Choose(Vec<Var>, Term, Box<Case>),
    If(Term, Box<Case>, Box<Case>),
    /// An instance of a quantified fact, which the solver may not find alone.
    Assert(Term, Box<Case>),
    /// The index of a turn.
    Turn(usize),
    Impossible,
}

impl Case {
    /// That there is a way through the cases to a turn of which `at_turn` holds.
    pub fn leads_to(&self, program: &Program, at_turn: &dyn Fn(usize) -> Term) -> Term {
        let rest = |case: &Self| case.leads_to(program, at_turn);
        match self {
            Self::Choose(vars, condition, case) => {
                program.exists(vars, program.and([condition.clone(), rest(case)]))
            }
            Self::If(test, then, otherwise) => {
                program.if_else(test.clone(), rest(then), rest(otherwise))
            }
            Self::Assert(_, case) => rest(case),
            Self::Turn(turn) => at_turn(*turn),
            Self::Impossible => Term::bool(false),
        }
    }
}

pub struct Leaf {
    pub facts: Vec<Term>,
    /// The last alternative that was taken on the way.
    pub span: Span,
}

pub fn read(program: &Program, calls: &HostCalls, steps: &Term) -> Result<(Case, Vec<Leaf>)> {
    let mut walk = Walk { program, calls, leaves: Vec::new() };
    let cases = walk.follow(steps.conjuncts(), steps.span)?;
    Ok((cases, walk.leaves))
}

struct Walk<'a> {
    program: &'a Program,
    calls: &'a HostCalls<'a>,
    leaves: Vec<Leaf>,
}

impl Walk<'_> {
    fn follow(&mut self, facts: Vec<Term>, span: Span) -> Result<Case> {
        let (program, calls) = (self.program, self.calls);
        let is_denied =
            |fact: &Term| fact.as_bool() == Some(false) || facts.contains(&program.not(fact));
        if facts.iter().any(is_denied) {
            return Ok(Case::Impossible);
        }
        let is_open = |fact: &Term| calls.read(fact).is_none() && calls.moves_host(fact);
        let Some(position) = facts.iter().position(is_open) else {
            self.leaves.push(Leaf { facts, span });
            check_count(self.leaves.len(), span)?;
            return Ok(Case::Turn(self.leaves.len() - 1));
        };
        let (fact, args) = (&facts[position], &facts[position].args);
        let mut given = |known: &[Term], span: Span| {
            let mut facts = facts.clone();
            facts.splice(position..=position, known.iter().flat_map(Term::conjuncts));
            self.follow(facts, span).map(Box::new)
        };
        let (test, then, otherwise) = match &fact.op {
            Op::Bind(Binder::Exists | Binder::SuchThat, vars) => {
                let chosen: Vec<_> = vars.iter().map(Var::fresh_copy).collect();
                let values: Vec<_> = chosen.iter().map(Var::term).collect();
                let body = program.substitute(&program.and(args.clone()), vars, &values);
                return Ok(Case::Choose(chosen, body.clone(), given(&[body], span)?));
            }
            Op::Bind(..) => {
                let instance = program.and(calls.inside(fact));
                let rest = program.rewrite(fact, &mut |part| {
                    (matches!(part.op, Op::Call(_)) && calls.moves_host(part))
                        .then(|| Term::bool(true))
                });
                return Ok(Case::Assert(instance.clone(), given(&[instance, rest], span)?));
            }
            Op::Or => (args[0].clone(), args[0].clone(), program.or(args[1..].iter().cloned())),
            Op::Binary(Binary::Implies) => (args[0].clone(), args[1].clone(), Term::bool(true)),
            Op::Cases => match &args[..] {
                [test, only] => {
                    return given(&[test.clone(), only.clone()], only.span).map(|case| *case);
                }
                _ => {
                    let rest =
                        Term::new(Op::Cases, args[2..].into(), fact.ty.clone(), args[3].span);
                    (args[0].clone(), args[1].clone(), rest)
                }
            },
            _ => return given(&calls.inside(fact), span).map(|case| *case),
        };
        let place = |term: &Term| if term.as_bool().is_some() { fact.span } else { term.span };
        let is_choice = fact.op == Op::Or;
        let [holds, fails] = [test.clone(), program.not(&test)]
            .map(|known| if is_choice { Term::bool(true) } else { known });
        let first = given(&[holds, then.clone()], place(&then))?;
        Ok(Case::If(test, first, given(&[fails, otherwise.clone()], place(&otherwise))?))
    }
}
