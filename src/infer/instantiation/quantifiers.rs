//! The outermost quantifiers of a formula, each with the condition under which it is known to hold.
//!
//! Calls are opened only on the way to a quantifier. An instance therefore has the terms that the
//! user wrote, among which Dafny has chosen its triggers.

use crate::infer::lemmas::definedness::{guards, in_range, total};
use crate::lang::resolve::{Binary, Binder, Collection, Op, Program, Term, Type, TypeId, Var};

/// Wherever `condition` holds, `matrix` does for all values of `vars`, or for some.
#[derive(Clone, PartialEq)]
pub struct Occurrence {
    pub condition: Term,
    /// What makes the condition well-formed. It holds wherever the quantifier matters.
    pub guards: Vec<Term>,
    pub is_universal: bool,
    pub vars: Vec<Var>,
    pub matrix: Term,
    /// The formula that it was read from, with its truth value.
    pub origin: (Term, bool),
}

/// `formula` holds wherever `condition` does. `known` are conjuncts that need no guard. For a goal, which may be
/// about another system, more is taken apart.
pub fn occurrences(
    program: &Program,
    formula: &Term,
    condition: &Term,
    known: &[Term],
    is_for_goal: bool,
) -> Vec<Occurrence> {
    let mut scanner = Scanner { program, known, is_for_goal, found: Vec::new() };
    scanner.scan(
        formula,
        true,
        Some(Context { guards: Vec::new(), conjuncts: condition.conjuncts() }),
    );
    scanner.found
}

struct Scanner<'a> {
    program: &'a Program,
    known: &'a [Term],
    is_for_goal: bool,
    found: Vec<Occurrence>,
}

/// Conjuncts under which a formula is known to have its truth value. If stating them would take
/// other quantifiers, there is no `Context`, and the formula serves as its own condition.
#[derive(Clone)]
struct Context {
    guards: Vec<Term>,
    conjuncts: Vec<Term>,
}

/// Whether `set` is like `set m | m in sent :: m.src`, so that each member has a witness.
fn is_image(set: &Term) -> bool {
    match (&set.op, &set.args[..]) {
        (Op::Bind(Binder::Comprehension(_), vars), [_, item]) => {
            vars.len() > 1 || !item.is_var(&vars[0])
        }
        _ => false,
    }
}

fn is_quantified(guard: &Term) -> bool {
    guard.any(|part| matches!(part.op, Op::Bind(Binder::Forall, _)))
}

impl Scanner<'_> {
    fn is_set(&self, term: &Term) -> bool {
        matches!(self.program.collection_of(&term.ty), Some(Collection::Set | Collection::ISet))
    }

    fn has_quantifier(&self, term: &Term) -> bool {
        let is_one = |part: &Term| match part.op {
            Op::Binary(Binary::Le) => self.is_set(&part.args[0]),
            Op::Binary(Binary::In) => part.args[1].any(is_image),
            _ => matches!(part.op, Op::Bind(Binder::Forall | Binder::Exists, _)),
        };
        self.program.unfold(term).is_ok_and(|body| body.any(is_one))
    }

    fn has_quantified_guard(&self, formula: &Term) -> bool {
        matches!(formula.op, Op::Bind(..))
            && guards(self.program, formula, self.known).iter().any(is_quantified)
    }

    fn given(&self, context: &Option<Context>, more: Term) -> Option<Context> {
        let mut context = context.clone().filter(|_| !self.has_quantifier(&more))?;
        context.conjuncts.extend(more.conjuncts());
        Some(context)
    }

    fn signed(&self, term: &Term, holds: bool) -> Term {
        if holds { term.clone() } else { self.program.not(term) }
    }

    fn or_itself(&self, context: Option<Context>, formula: &Term, holds: bool) -> Context {
        context.unwrap_or_else(|| {
            // Quantified guards are dropped: Dafny has already proved them from the `requires` of
            // the user's function.
            let mut guards = guards(self.program, formula, self.known);
            guards.retain(|guard| !is_quantified(guard));
            Context { guards, conjuncts: vec![self.signed(formula, holds)] }
        })
    }

    fn scan(&mut self, formula: &Term, holds: bool, context: Option<Context>) {
        let (program, args) = (self.program, &formula.args);
        match &formula.op {
            Op::Not => self.scan(&args[0], !holds, context),
            Op::And | Op::Or | Op::Binary(Binary::Implies) => {
                let sign =
                    |at: usize| holds != (at == 0 && formula.op == Op::Binary(Binary::Implies));
                for (at, arg) in args.iter().enumerate() {
                    let mut arg_context = context.clone();
                    // One part of a disjunction is known only where all the others fail.
                    for other in (0..args.len())
                        .filter(|other| *other != at && holds != (formula.op == Op::And))
                    {
                        let fails = self.signed(&args[other], !sign(other));
                        let known = Vec::from_iter(
                            arg_context
                                .iter()
                                .flat_map(|given| &given.conjuncts)
                                .chain(self.known)
                                .cloned(),
                        );
                        arg_context = self.given(
                            &arg_context,
                            if other < at { fails } else { total(program, &fails, &known) },
                        );
                    }
                    // In `(forall i :: i in m) && (forall i :: 0 < m[i])`, the second part is well-formed only after the first.
                    if arg_context.is_none()
                        && at > 0
                        && holds != (formula.op == Op::And)
                        && self.has_quantified_guard(arg)
                    {
                        let mut own = context
                            .clone()
                            .unwrap_or(Context { guards: Vec::new(), conjuncts: Vec::new() });
                        own.conjuncts
                            .extend((0..at).map(|other| self.signed(&args[other], !sign(other))));
                        own.conjuncts.push(self.signed(arg, sign(at)));
                        arg_context = Some(own);
                    }
                    self.scan(arg, sign(at), arg_context);
                }
            }
            Op::Cases if formula.ty == Type::BOOL => {
                let mut passed = context;
                for (test, value) in formula.arms() {
                    self.scan_both(test);
                    self.scan(value, holds, self.given(&passed, test.clone()));
                    passed = self.given(&passed, program.not(test));
                }
            }
            Op::Binary(Binary::Eq) if args[0].ty == Type::BOOL => {
                for ((side, other), sign) in
                    formula.equation_sides().flat_map(|sides| [(sides, true), (sides, false)])
                {
                    self.scan(side, sign, self.given(&context, self.signed(other, sign == holds)));
                }
            }
            Op::Bind(binder @ (Binder::Forall | Binder::Exists), vars) => {
                let (is_universal, body) =
                    (holds == (*binder == Binder::Forall), self.signed(&args[1], holds));
                let matrix = if is_universal {
                    program.implies(&args[0], &body)
                } else {
                    program.and([args[0].clone(), body])
                };
                let is_of_steps = self.is_for_goal && is_universal && *binder == Binder::Exists;
                let cases = if is_of_steps {
                    by_variant(program, vars, matrix)
                } else {
                    vec![(vars.to_vec(), matrix)]
                };
                for (vars, matrix) in cases {
                    self.add(formula, holds, context.clone(), is_universal, vars, matrix);
                }
            }
            Op::Binary(Binary::Eq)
                if self.is_for_goal && !holds && has_collection(program, &args[0].ty) =>
            {
                self.scan_difference(&args[0], &args[1], &context);
                self.scan_inside(formula);
            }
            Op::Binary(Binary::Lt) if program.collection_of(&args[0].ty).is_some() => {
                let within = program.relate(&args[0], Binary::Le, &args[1]);
                let differ = program.not(&program.equal(&args[0], &args[1]));
                self.scan(&program.and([within, differ]), holds, context);
            }
            Op::Binary(Binary::In) if let Some(meaning) = self.membership(&args[0], &args[1]) => {
                let context = self.or_itself(context, formula, holds);
                self.scan(&meaning, holds, Some(context));
            }
            Op::Call(_) if let Some(body) = program.body_of(formula) => {
                let context = self.or_itself(context, formula, holds);
                self.scan(&body, holds, Some(context));
            }
            _ => {
                self.scan_collections(formula, holds, context);
                self.scan_inside(formula);
            }
        }
    }

    /// Extensionality: two collections inside these values are equal unless they differ at some key.
    fn scan_difference(&mut self, left: &Term, right: &Term, context: &Option<Context>) {
        let (program, equation) = (self.program, self.program.equal(left, right));
        let outer = self.or_itself(context.clone(), &equation, false);
        let Some(kind) = program.collection_of(&left.ty) else {
            let Some(id) = program.datatype(&left.ty) else { return };
            for variant in 0..program[id].constructors.len() {
                let mut inner = outer.clone();
                inner.conjuncts.extend(
                    [left, right]
                        .into_iter()
                        .filter(|_| program[id].constructors.len() > 1)
                        .map(|side| program.is(side, id, variant)),
                );
                let fields = program.fields(&left.ty, variant);
                for field in fields.iter().filter(|field| has_collection(program, &field.ty)) {
                    self.scan_difference(
                        &program.field(left, &field.name),
                        &program.field(right, &field.name),
                        &Some(inner.clone()),
                    );
                }
            }
            return;
        };
        if equation.op != Op::Binary(Binary::Eq) {
            return;
        }
        let mut context = outer;
        context.conjuncts.extend(
            Some(program.not(&equation)).filter(|differ| !context.conjuncts.contains(differ)),
        );
        let key = Var::new("key", program.base(&left.ty).arg(0));
        let has = |side: &Term| program.relate(&key.term(), Binary::In, side);
        let differ =
            |part: &dyn Fn(&Term) -> Term| program.not(&program.equal(&part(left), &part(right)));
        let items_differ = || differ(&|side| program.index(side, &key.term()));
        let is_empty = |side: &Term| matches!(side.op, Op::Display(_)) && side.args.is_empty();
        let other =
            equation.equation_sides().find(|(side, _)| is_empty(side)).map(|(_, other)| other);
        let matrix = match kind {
            Collection::Seq if let Some(other) = other => {
                let index = Var::new("index", Type::INT);
                let within = program.and(in_range(program, &index.term(), other));
                return self.add(&equation, false, Some(context), false, vec![index], within);
            }
            _ if let Some(other) = other => has(other),
            Collection::Multiset => items_differ(),
            _ if kind.is_map() => {
                program.or([differ(&has), program.and([has(left), items_differ()])])
            }
            _ => return self.scan_collections(&equation, false, Some(context)),
        };
        self.add(&equation, false, Some(context), false, vec![key], matrix);
    }

    /// What it takes to be in a set comprehension, if that has a quantifier.
    fn membership(&self, member: &Term, set: &Term) -> Option<Term> {
        let program = self.program;
        let set = std::iter::successors(Some(set.clone()), |call| program.body_of(call)).last()?;
        if let Op::Binary(operator @ (Binary::Add | Binary::Sub | Binary::Mul)) = set.op {
            let [left, right] = [0, 1].map(|at| program.relate(member, Binary::In, &set.args[at]));
            let meaning = match operator {
                Binary::Add => program.or([left, right]),
                Binary::Sub => program.and([left, program.not(&right)]),
                _ => program.and([left, right]),
            };
            return (self.is_set(&set) && self.has_quantifier(&meaning)).then_some(meaning);
        }
        let (Op::Bind(Binder::Comprehension(_), vars), [range, item]) = (&set.op, &set.args[..])
        else {
            return None;
        };
        if is_image(&set) {
            return Some(program.quantify(
                Binder::Exists,
                vars,
                range.clone(),
                program.equal(item, member),
            ));
        }
        let mut parts = crate::infer::lemmas::definedness::membership(program, member, &vars[0].ty);
        parts.push(program.substitute(range, vars, std::slice::from_ref(member)));
        self.has_quantifier(range).then(|| program.and(parts))
    }

    fn add(
        &mut self,
        formula: &Term,
        holds: bool,
        context: Option<Context>,
        is_universal: bool,
        vars: Vec<Var>,
        matrix: Term,
    ) {
        let Context { guards, conjuncts } = self.or_itself(context, formula, holds);
        let (condition, origin) = (self.program.and(conjuncts), (formula.clone(), holds));
        self.found.push(Occurrence { condition, guards, is_universal, vars, matrix, origin });
    }

    fn scan_both(&mut self, formula: &Term) {
        if self.has_quantifier(formula) {
            [true, false].into_iter().for_each(|holds| self.scan(formula, holds, None));
        }
    }

    /// A formula inside a value, such as the test of an `if`, can go either way.
    fn scan_inside(&mut self, term: &Term) {
        let body = self.program.body_of(term).filter(|_| self.has_quantifier(term));
        for arg in term.args.iter().chain(&body).filter(|_| !matches!(term.op, Op::Bind(..))) {
            if arg.ty == Type::BOOL { self.scan_both(arg) } else { self.scan_inside(arg) }
        }
    }

    /// The quantifiers that Dafny's own operators on collections stand for.
    fn scan_collections(&mut self, atom: &Term, holds: bool, context: Option<Context>) {
        let (program, Op::Binary(operator)) = (self.program, &atom.op) else { return };
        let (left, right) = (&atom.args[0], &atom.args[1]);
        let (index, member) =
            (Var::new("index", Type::INT), Var::new("member", program.base(&right.ty).arg(0)));
        let has = |set: &Term| program.relate(&member.term(), Binary::In, set);
        let within = |items: &Term| program.and(in_range(program, &index.term(), items));
        let item = |items: &Term| program.index(items, &index.term());
        let is_seq = program.seq_element(&right.ty).is_some();
        match (operator, holds) {
            (Binary::Le, true) if self.is_set(left) => self.add(
                atom,
                holds,
                context,
                true,
                vec![member.clone()],
                program.implies(&has(left), &has(right)),
            ),
            (Binary::Le, false) if self.is_set(left) => self.add(
                atom,
                holds,
                context,
                false,
                vec![member.clone()],
                program.and([has(left), program.not(&has(right))]),
            ),
            (Binary::Disjoint, false) if self.is_set(left) => self.add(
                atom,
                holds,
                context,
                false,
                vec![member.clone()],
                program.and([has(left), has(right)]),
            ),
            (Binary::Eq, false) if self.is_set(left) => self.add(
                atom,
                holds,
                context,
                false,
                vec![member.clone()],
                program.not(&program.equal(&has(left), &has(right))),
            ),
            (Binary::In, true) if is_seq => self.add(
                atom,
                holds,
                context,
                false,
                vec![index.clone()],
                program.and([within(right), program.equal(&item(right), left)]),
            ),
            (Binary::In, true)
                if matches!(&right.op, Op::Field(name) if &**name == "Values")
                    && program.collection_of(&right.args[0].ty).is_some() =>
            {
                let (map, key) =
                    (&right.args[0], Var::new("key", program.base(&right.args[0].ty).arg(0)));
                let matrix = program.and([
                    program.relate(&key.term(), Binary::In, map),
                    program.equal(&program.index(map, &key.term()), left),
                ]);
                self.add(atom, holds, context, false, vec![key], matrix);
            }
            (Binary::Le | Binary::Eq, false) if is_seq => {
                let fits = program.relate(&program.size(left), *operator, &program.size(right));
                let context = self.given(&Some(self.or_itself(context, atom, holds)), fits);
                let matrix = program
                    .and([within(left), program.not(&program.equal(&item(left), &item(right)))]);
                self.add(atom, holds, context, false, vec![index.clone()], matrix);
            }
            _ => {}
        }
    }
}

/// Whether values of the type hold a collection outside any recursion.
fn has_collection(program: &Program, ty: &Type) -> bool {
    fn within(program: &Program, ty: &Type, outer: &[TypeId]) -> Option<bool> {
        let Some(id) = program.datatype(ty) else {
            return Some(program.collection_of(ty).is_some());
        };
        (!outer.contains(&id)).then_some(())?;
        let fields =
            (0..program[id].constructors.len()).flat_map(|variant| program.fields(ty, variant));
        fields
            .map(|field| within(program, &field.ty, &[outer, &[id]].concat()))
            .try_fold(false, |found, has| Some(found | has?))
    }
    within(program, ty, &[]) == Some(true)
}

/// A specification's `exists step :: NextStep(s, s', step)` has a type of its own for `step`, of which the system
/// has no term. So it is also said of each variant, with the fields as variables.
fn by_variant(program: &Program, vars: &[Var], matrix: Term) -> Vec<(Vec<Var>, Term)> {
    let mut cases = vec![(vars.to_vec(), matrix.clone())];
    let Some((at, id)) =
        vars.iter().enumerate().find_map(|(at, var)| Some((at, program.datatype(&var.ty)?)))
    else {
        return cases;
    };
    for variant in 0..program[id].constructors.len() {
        let (fields, value) = program.any_of_variant(&vars[at], id, variant);
        cases.push((
            [&vars[..at], &fields, &vars[at + 1..]].concat(),
            program.substitute(&matrix, &vars[at..=at], &[value]),
        ));
    }
    cases
}
