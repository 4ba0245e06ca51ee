//! Refutes a set of formulas with a semantic tableau, which splits until each branch is contradictory.

use super::{Verdict, arithmetic, evaluate_collections};
use crate::lang::resolve::{Binary, Binder, Collection, Op, Program, Term, Type, TypeId, Var};
use std::rc::Rc;

pub(super) fn refute(program: &Program, formulas: Vec<Term>, mut budget: usize) -> Verdict {
    let branch = Branch {
        program,
        pending: formulas,
        disjunctions: Vec::new(),
        literals: Vec::new(),
        rewrites: Vec::new(),
        universals: Vec::new(),
        skolems: Vec::new(),
        has_new_bounds: false,
    };
    branch.refute(&mut budget)
}

#[derive(Clone)]
struct Branch<'a> {
    program: &'a Program,
    pending: Vec<Term>,
    /// Disjunctions, put off until nothing else is left.
    disjunctions: Vec<Rc<[Term]>>,
    literals: Vec<Term>,
    /// Equations in use as rewrite rules, which gives congruence.
    rewrites: Vec<(Term, Term)>,
    /// Universal facts, which are instantiated only with the Skolem constants.
    universals: Vec<(Var, Term)>,
    skolems: Vec<Term>,
    has_new_bounds: bool,
}

struct Contradiction;
type Outcome = Result<(), Contradiction>;

impl Branch<'_> {
    fn refute(mut self, budget: &mut usize) -> Verdict {
        let earlier = self.disjunctions.len();
        while let Some(formula) = self.pending.pop() {
            let Some(left) = budget.checked_sub(1 + formula.size as usize / 200) else {
                return Verdict::GaveUp;
            };
            *budget = left;
            if self.assume(&self.normalise(&formula)).is_err() {
                return Verdict::Proved;
            }
        }
        // The newest disjunctions are the most likely to close the branch.
        self.disjunctions.rotate_left(earlier);
        if std::mem::take(&mut self.has_new_bounds)
            && arithmetic::is_infeasible(self.program, &self.literals)
        {
            return Verdict::Proved;
        }
        if self.disjunctions.is_empty() {
            let equations = self.rewrites.iter().map(|(from, to)| self.program.equal(from, to));
            return Verdict::Open(self.literals.iter().cloned().chain(equations).collect());
        }
        for alternative in self.disjunctions.remove(0).iter() {
            let mut branch = self.clone();
            branch.pending.push(alternative.clone());
            match branch.refute(budget) {
                Verdict::Proved => {}
                unsettled => return unsettled,
            }
        }
        Verdict::Proved
    }

    /// Connectives are left as they are: each part is normalised when it is assumed.
    fn normalise(&self, formula: &Term) -> Term {
        let atom = if formula.op == Op::Not { &formula.args[0] } else { formula };
        if matches!(
            atom.op,
            Op::And | Op::Or | Op::Cases | Op::Binary(Binary::Implies) | Op::Bind(..)
        ) {
            return formula.clone();
        }
        let rewrite =
            |term: Term, (from, to): &(Term, Term)| replace(self.program, &term, from, to);
        evaluate_collections(self.program, &self.rewrites.iter().fold(formula.clone(), rewrite))
    }

    fn assume(&mut self, formula: &Term) -> Outcome {
        let program = self.program;
        let (atom, holds) =
            if formula.op == Op::Not { (&formula.args[0], false) } else { (formula, true) };
        let signed = |term: &Term| if holds { term.clone() } else { program.not(term) };
        if let Some(value) = atom.as_bool() {
            return if value == holds { Ok(()) } else { Err(Contradiction) };
        }
        match (&atom.op, &atom.args[..]) {
            (Op::And | Op::Or, parts) if (atom.op == Op::And) == holds => {
                self.pending.extend(parts.iter().map(signed));
            }
            (Op::And | Op::Or, parts) => self.disjunctions.push(parts.iter().map(signed).collect()),
            (Op::Binary(Binary::Implies), [a, b]) => {
                self.pending.push(signed(&program.or([program.not(a), b.clone()])));
            }
            (Op::Cases, _) => self.split(atom, signed),
            (Op::Bind(binder @ (Binder::Forall | Binder::Exists), vars), [range, body]) => {
                let matrix = match binder {
                    Binder::Forall => program.implies(range, body),
                    _ => program.and([range.clone(), body.clone()]),
                };
                if (*binder == Binder::Exists) == holds {
                    self.skolemise(vars, &signed(&matrix));
                } else {
                    self.assume_for_all(vars, signed(&matrix));
                    return self.record(formula);
                }
            }
            _ => match first_cases(atom) {
                Some(cases) => self.split(cases, |value| replace(program, formula, cases, value)),
                None => return self.assume_atom(formula, atom, holds),
            },
        }
        Ok(())
    }

    fn split(&mut self, cases: &Term, consequence: impl Fn(&Term) -> Term) {
        let program = self.program;
        let mut failed = Vec::new();
        let alternatives = cases.arms().map(|(test, value)| {
            let alternative =
                program.and(failed.iter().cloned().chain([test.clone(), consequence(value)]));
            failed.push(program.not(test));
            alternative
        });
        self.disjunctions.push(alternatives.collect());
    }

    fn skolemise(&mut self, vars: &[Var], matrix: &Term) {
        let skolems: Vec<_> = vars.iter().map(|var| var.fresh_copy().term()).collect();
        self.pending.push(self.program.substitute(matrix, vars, &skolems));
        for skolem in skolems.into_iter().filter(|_| self.skolems.len() < 8).collect::<Vec<_>>() {
            let instances =
                self.universals.iter().filter_map(|fact| instance(self.program, fact, &skolem));
            self.pending.extend(instances);
            self.skolems.push(skolem);
        }
    }

    fn assume_for_all(&mut self, vars: &[Var], matrix: Term) {
        if let [var] = vars {
            let fact = (var.clone(), matrix);
            let instances =
                self.skolems.iter().filter_map(|skolem| instance(self.program, &fact, skolem));
            self.pending.extend(instances);
            self.universals.push(fact);
        }
    }

    fn assume_atom(&mut self, formula: &Term, atom: &Term, holds: bool) -> Outcome {
        let program = self.program;
        match (&atom.op, &atom.args[..]) {
            (Op::Binary(Binary::Eq), [a, b]) if a.ty == Type::BOOL && b.ty == Type::BOOL => {
                let b = if holds { b.clone() } else { program.not(b) };
                self.pending.push(program.if_else(a.clone(), b.clone(), program.not(&b)));
            }
            (Op::Binary(Binary::Eq), [a, b]) if holds => return self.equate(formula, a, b),
            (Op::Binary(Binary::Eq), [a, b]) => self.distinguish(a, b),
            (Op::Binary(order @ (Binary::Lt | Binary::Le)), [a, b]) => {
                self.compare(a, *order, b, holds)
            }
            (Op::Is(id, variant), [value]) => self.test_variant(value, *id, *variant, holds),
            _ => {}
        }
        self.record(formula)
    }

    fn record(&mut self, literal: &Term) -> Outcome {
        let denies = |a: &Term, b: &Term| a.op == Op::Not && a.args[0] == *b;
        if self.literals.iter().any(|known| denies(known, literal) || denies(literal, known)) {
            return Err(Contradiction);
        }
        if !self.literals.contains(literal) {
            self.has_new_bounds |=
                matches!(literal.op, Op::Binary(Binary::Lt | Binary::Le | Binary::Eq));
            self.literals.push(literal.clone());
        }
        Ok(())
    }

    fn equate(&mut self, equation: &Term, a: &Term, b: &Term) -> Outcome {
        let is_opaque =
            |term: &Term| matches!(term.op, Op::Var(_) | Op::Field(_) | Op::Index | Op::Call(_));
        let mut directions = [(a, b), (b, a)];
        directions.sort_by_key(|(from, _)| std::cmp::Reverse(from.size));
        let Some((from, to)) =
            directions.into_iter().find(|(from, to)| is_opaque(from) && !to.contains(from))
        else {
            return self.record(equation);
        };
        if arithmetic::is_natural(self.program, from) {
            self.pending.push(self.program.relate(&Term::int(0), Binary::Le, to));
        }
        self.pending.extend(self.literals.extract_if(.., |literal| literal.contains(from)));
        let stale = self.rewrites.extract_if(.., |(a, b)| a.contains(from) || b.contains(from));
        self.pending.extend(stale.map(|(a, b)| Term::formula(Op::Binary(Binary::Eq), vec![a, b])));
        self.rewrites.push((from.clone(), to.clone()));
        Ok(())
    }

    fn distinguish(&mut self, a: &Term, b: &Term) {
        let program = self.program;
        if program.is_integer(&a.ty) && program.is_integer(&b.ty) {
            self.disjunctions
                .push([program.relate(a, Binary::Lt, b), program.relate(b, Binary::Lt, a)].into());
            return;
        }
        let built = [a, b].into_iter().find_map(|side| match side.op {
            Op::Construct(id, variant) => Some((id, variant)),
            Op::Update(_) => program.record(&side.ty).map(|id| (id, 0)),
            _ => None,
        });
        if let Some((id, variant)) = built {
            let tests = [a, b].map(|side| program.is(side, id, variant));
            let fields = program[id].constructors[variant].fields.iter();
            let agree = fields
                .map(|f| program.equal(&program.field(a, &f.name), &program.field(b, &f.name)));
            self.pending.push(program.not(&program.and(tests.into_iter().chain(agree))));
        }
    }

    fn compare(&mut self, a: &Term, order: Binary, b: &Term, holds: bool) {
        let program = self.program;
        if program.is_integer(&a.ty) && program.is_integer(&b.ty) {
            let converse = if order == Binary::Lt { Binary::Le } else { Binary::Lt };
            self.pending.extend((!holds).then(|| program.relate(b, converse, a)));
            return;
        }
        let inclusion = match program.collection_of(&a.ty) {
            Some(Collection::Set | Collection::ISet) => {
                let element = Var::new("element", program.base(&a.ty).arg(0));
                let [in_a, in_b] =
                    [a, b].map(|set| program.relate(&element.term(), Binary::In, set));
                program.quantify(Binder::Forall, &[element], in_a, in_b)
            }
            Some(Collection::Seq) => {
                let at = Var::new("at", Type::NAT);
                let inside = program.relate(&at.term(), Binary::Lt, &program.size(a));
                let agree =
                    program.equal(&program.index(a, &at.term()), &program.index(b, &at.term()));
                let shorter = program.relate(&program.size(a), Binary::Le, &program.size(b));
                program.and([shorter, program.quantify(Binder::Forall, &[at], inside, agree)])
            }
            _ => return,
        };
        match (holds, order) {
            (true, _) => self.pending.push(inclusion),
            (false, Binary::Le) => self.pending.push(program.not(&inclusion)),
            _ => {}
        }
    }

    fn test_variant(&mut self, value: &Term, id: TypeId, variant: usize, holds: bool) {
        let program = self.program;
        if self.literals.contains(&program.is(value, id, variant)) {
            return;
        }
        let others = (0..program[id].constructors.len()).filter(|other| *other != variant);
        let others = others.map(|other| program.is(value, id, other));
        if !holds {
            let open: Vec<_> =
                others.filter(|test| !self.literals.contains(&program.not(test))).take(2).collect();
            self.pending.extend((open.len() < 2).then(|| program.or(open)));
        } else if self
            .literals
            .iter()
            .any(|known| matches!(known.op, Op::Is(..)) && known.args[0] == *value)
        {
            self.pending.push(Term::bool(false));
        } else if program[id].constructors[variant].fields.is_empty() {
            let constant =
                program.make(Op::Construct(id, variant), Vec::new(), value.ty.clone(), value.span);
            let equation =
                Term::formula(Op::Binary(Binary::Eq), vec![value.clone(), constant.clone()]);
            if self.equate(&equation, value, &constant).is_err() {
                self.pending.push(Term::bool(false));
            }
        }
    }
}

fn instance(program: &Program, (var, matrix): &(Var, Term), skolem: &Term) -> Option<Term> {
    let fits = program.is_subtype(&skolem.ty, &var.ty)
        || var.ty == Type::INT && program.is_integer(&skolem.ty);
    fits.then(|| {
        program.substitute(matrix, std::slice::from_ref(var), std::slice::from_ref(skolem))
    })
}

fn replace(program: &Program, term: &Term, from: &Term, to: &Term) -> Term {
    match term == from {
        true => to.clone(),
        false if term.size <= from.size => term.clone(),
        false => program.map_args(term, |arg| replace(program, arg, from, to)),
    }
}

/// An `if` or a `match` inside an atom, outside any binder.
fn first_cases(term: &Term) -> Option<&Term> {
    match term.op {
        Op::Cases => Some(term),
        Op::Bind(..) => None,
        _ => term.args.iter().find_map(first_cases),
    }
}
