//! The outermost quantifiers of a formula, each with the condition under which it is known to hold.

use super::definedness::{guards, total};
use crate::resolve::{Binary, Binder, Collection, Op, Program, Term, Type, Var};

/// Wherever `condition` holds, `matrix` does for all values of `vars`, or for some.
#[derive(Clone, PartialEq)]
pub struct Occurrence {
    pub condition: Term,
    /// What makes the condition well-formed. It holds wherever the quantifier matters.
    pub guards: Vec<Term>,
    pub is_universal: bool,
    pub vars: Vec<Var>,
    pub matrix: Term,
}

/// `formula` holds wherever `condition` does.
pub fn occurrences(program: &Program, formula: &Term, condition: &Term) -> Vec<Occurrence> {
    let mut scanner = Scanner { program, found: Vec::new() };
    let context = Some(condition.conjuncts()).filter(|_| !has_quantifier(condition));
    scanner.scan(
        formula,
        true,
        context.or_else(|| Some(total(program, condition, &[]).conjuncts())),
    );
    scanner.found
}

fn has_quantifier(term: &Term) -> bool {
    term.any(|part| matches!(part.op, Op::Bind(Binder::Forall | Binder::Exists, _)))
}

struct Scanner<'a> {
    program: &'a Program,
    found: Vec<Occurrence>,
}

/// Conjuncts under which a formula is known to have its truth value. `None` where stating that
/// would take other quantifiers, so that the formula is best made its own condition.
type Context = Option<Vec<Term>>;

fn given(context: &Context, more: Term) -> Context {
    context.clone().filter(|_| !has_quantifier(&more)).map(|own| [own, more.conjuncts()].concat())
}

impl Scanner<'_> {
    fn scan(&mut self, formula: &Term, holds: bool, context: Context) {
        let (program, args) = (self.program, &formula.args);
        let signed =
            |term: &Term, holds: bool| if holds { term.clone() } else { program.not(term) };
        match &formula.op {
            Op::Not => self.scan(&args[0], !holds, context),
            Op::And | Op::Or | Op::Binary(Binary::Implies) => {
                let sign =
                    |at: usize| holds != (at == 0 && formula.op == Op::Binary(Binary::Implies));
                for (at, arg) in args.iter().enumerate() {
                    let mut own = context.clone();
                    // One part of a disjunction is known only where all the others fail.
                    for other in (0..args.len())
                        .filter(|other| *other != at && holds != (formula.op == Op::And))
                    {
                        let fails = signed(&args[other], !sign(other));
                        let known = own.clone().unwrap_or_default();
                        own = given(
                            &own,
                            if other < at { fails } else { total(program, &fails, &known) },
                        );
                    }
                    self.scan(arg, sign(at), own);
                }
            }
            Op::Cases if formula.ty == Type::BOOL => {
                let mut passed = context;
                for (test, value) in formula.arms() {
                    self.scan_both(test);
                    self.scan(value, holds, given(&passed, test.clone()));
                    passed = given(&passed, program.not(test));
                }
            }
            Op::Binary(Binary::Eq) if args[0].ty == Type::BOOL => {
                for ((own, other), sign) in
                    formula.equation_sides().flat_map(|sides| [(sides, true), (sides, false)])
                {
                    self.scan(own, sign, given(&context, signed(other, sign == holds)));
                }
            }
            Op::Bind(binder @ (Binder::Forall | Binder::Exists), vars) => {
                let is_universal = holds == (*binder == Binder::Forall);
                let body = signed(&args[1], holds);
                let matrix = if is_universal {
                    program.implies(&args[0], &body)
                } else {
                    program.and([args[0].clone(), body])
                };
                let (guards, condition) = match context {
                    Some(context) => (Vec::new(), program.and(context)),
                    None => (guards(program, formula, &[]), signed(formula, holds)),
                };
                self.found.push(Occurrence {
                    condition,
                    guards,
                    is_universal,
                    vars: vars.to_vec(),
                    matrix,
                });
            }
            _ => {
                self.scan_sets(formula, holds);
                self.scan_inside(formula);
            }
        }
    }

    fn scan_both(&mut self, formula: &Term) {
        [true, false].into_iter().for_each(|holds| self.scan(formula, holds, None));
    }

    /// A formula inside a value, such as the test of an `if`, can go either way.
    fn scan_inside(&mut self, term: &Term) {
        for arg in term.args.iter().filter(|_| !matches!(term.op, Op::Bind(..))) {
            if arg.ty == Type::BOOL { self.scan_both(arg) } else { self.scan_inside(arg) }
        }
    }

    /// A relation between sets that fails has a member to show for it.
    fn scan_sets(&mut self, atom: &Term, holds: bool) {
        let program = self.program;
        let (Op::Binary(operator), false) = (&atom.op, holds) else { return };
        let (left, right) = (&atom.args[0], &atom.args[1]);
        if !matches!(program.collection_of(&left.ty), Some(Collection::Set | Collection::ISet)) {
            return;
        }
        let ways = match operator {
            Binary::Le | Binary::Disjoint => vec![(left, *operator, right)],
            Binary::Eq => vec![(left, Binary::Le, right), (right, Binary::Le, left)],
            _ => return,
        };
        for (own, operator, other) in ways {
            let member = Var::new("member", program.base(&own.ty).arg(0));
            let [here, there] =
                [own, other].map(|set| program.relate(&member.term(), Binary::In, set));
            let matrix = program
                .and([here, if operator == Binary::Le { program.not(&there) } else { there }]);
            let condition = program.not(&program.relate(own, operator, other));
            let guards = guards(program, &condition, &[]);
            self.found.push(Occurrence {
                condition,
                guards,
                is_universal: false,
                vars: vec![member],
                matrix,
            });
        }
    }
}
