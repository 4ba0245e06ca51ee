//! Lemmas by induction about the user's functions that add something up over a sequence.
//!
//! Such a function is a fold. It gives zero or nothing for the empty sequence, and otherwise the weight
//! of one item plus its result for the others. Dafny unfolds it only once or twice, so it sees neither
//! what an update does to it, nor that two folds agree where their weights do.

use crate::infer::lemmas::definedness::guards;
use crate::lang::resolve::{Binary, Collection, FunctionId, Op, Program, Term, Type, Var};
use indexmap::IndexSet;

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum FoldLemma {
    Concatenation(FunctionId),
    Update(FunctionId),
    /// If two results differ, the weights differ at some index. Each side is a chain of folds that
    /// are applied to one another, the innermost first.
    Difference([Vec<FunctionId>; 2]),
}

#[derive(Clone, PartialEq)]
pub struct Call {
    pub lemma: FoldLemma,
    pub args: Vec<Term>,
}

pub enum Statement {
    Assert(Term),
    /// Whatever the lemma gives becomes the result.
    Call(Call),
    SetResult(Term),
    If(Term, [Vec<Statement>; 2]),
}

pub struct WrittenLemma {
    pub name: String,
    pub params: Vec<Var>,
    pub result: Option<Var>,
    pub requires: Vec<Term>,
    pub ensures: Term,
    pub body: Vec<Statement>,
}

/// A fold with values for its other parameters.
struct Fold<'p> {
    program: &'p Program,
    function: FunctionId,
    /// The place of the sequence among the parameters.
    place: usize,
    others: Vec<Term>,
    takes_first: bool,
    item: Var,
    /// What one item adds to the result, in terms of `item` and the function's parameters.
    weight: Term,
}

fn sum(program: &Program, a: &Term, operator: Binary, b: &Term) -> Term {
    let ty = if program.is_integer(&a.ty) { Type::INT } else { a.ty.clone() };
    program.make(Op::Binary(operator), vec![a.clone(), b.clone()], ty, a.span)
}

/// The index of the first or the last item, and the other items.
fn split(program: &Program, items: &Term, takes_first: bool) -> (Term, Term) {
    let last = sum(program, &program.size(items), Binary::Sub, &Term::int(1));
    let (index, bound) =
        if takes_first { (Term::int(0), Term::int(1)) } else { (last.clone(), last) };
    let op = Op::Slice { from: takes_first, to: !takes_first };
    (index, program.make(op, vec![items.clone(), bound], items.ty.clone(), items.span))
}

fn is_nothing(term: &Term) -> bool {
    *term == Term::int(0)
        || term.args.is_empty() && matches!(term.op, Op::Display(Collection::Seq | Collection::Set))
}

/// Whether `test` says that `items` is empty, or that it is not.
fn says_empty(program: &Program, test: &Term, items: &Term) -> Option<bool> {
    let size = program.size(items);
    match test.op {
        Op::Not => says_empty(program, &test.args[0], items).map(|is_empty| !is_empty),
        Op::Binary(Binary::Lt) => (test.args == [Term::int(0), size]).then_some(false),
        _ => test
            .equation_sides()
            .any(|(a, b)| [items, &size].contains(&a) && is_nothing(b))
            .then_some(true),
    }
}

impl<'p> Fold<'p> {
    fn of_function(program: &'p Program, function: FunctionId) -> Option<Self> {
        let definition = &program[function];
        let body = definition
            .body
            .as_ref()
            .filter(|body| body.op == Op::Cases && definition.type_params.is_empty())?;
        let body = program.unfold(body).ok()?;
        let recursion = body.find(&mut |part| part.op == Op::Call(function))?;
        let mut changed = (0..definition.params.len())
            .filter(|at| !recursion.args[*at].is_var(&definition.params[*at]));
        let (Some(place), None, Op::Cases) = (changed.next(), changed.next(), &body.op) else {
            return None;
        };
        let items = definition.params[place].term();
        let item = Var::new("item", program.seq_element(&items.ty)?);
        let takes_first = [true, false]
            .into_iter()
            .find(|is_first| split(program, &items, *is_first).1 == recursion.args[place])?;
        let later = program.make(Op::Cases, body.args[2..].to_vec(), body.ty.clone(), body.span);
        let (nothing, step) = match says_empty(program, &body.args[0], &items)? {
            true => (&body.args[1], &later),
            false => (&later, &body.args[1]),
        };
        let others =
            definition.params.iter().map(Var::term).filter(|param| *param != items).collect();
        let mut fold =
            Self { program, function, place, others, takes_first, item, weight: nothing.clone() };
        let taken = program.index(&items, &split(program, &items, takes_first).0);
        let weight = fold.added_by(step, recursion)?;
        fold.weight =
            program.rewrite(&weight, &mut |part| (*part == taken).then(|| fold.item.term()));
        (is_nothing(nothing) && !fold.weight.contains(&items)).then_some(fold)
    }

    /// What `step` adds to `recursion`: `w` for `w + F(rest)`. At this point `self.weight` is still
    /// the result for the empty sequence.
    fn added_by(&self, step: &Term, recursion: &Term) -> Option<Term> {
        let program = self.program;
        if step.op == Op::Cases {
            let arms = step
                .arms()
                .map(|(test, value)| Some([test.clone(), self.added_by(value, recursion)?]));
            let arms = arms.collect::<Option<Vec<_>>>()?.concat();
            return Some(program.make(Op::Cases, arms, step.ty.clone(), step.span));
        }
        let Some((a, b)) = step.as_binary(Binary::Add) else {
            return (step == recursion).then(|| self.weight.clone());
        };
        let (near, far) = if self.takes_first { (a, b) } else { (b, a) };
        let commutes = program.seq_element(&step.ty).is_none();
        (far == recursion)
            .then(|| near.clone())
            .or((commutes && near == recursion).then(|| far.clone()))
    }

    /// The fold that `call` calls, and the sequence that it is called on.
    fn of_call(program: &'p Program, call: &Term) -> Option<(Self, Term)> {
        let Op::Call(function) = call.op else { return None };
        let (fold, mut others) = (Self::of_function(program, function)?, call.args.clone());
        let items = others.remove(fold.place);
        Some((Self { others, ..fold }, items))
    }

    /// The fold with a new variable for each parameter but the sequence. The variables are added to
    /// `params`.
    fn with_variables(
        program: &'p Program,
        function: FunctionId,
        params: &mut Vec<Var>,
    ) -> Option<Self> {
        let mut fold = Self::of_function(program, function)?;
        for other in &mut fold.others {
            let mut name = other.as_var()?.name.replace("this", "self");
            while params.iter().any(|param| *param.name == name) || ["i", "item"].contains(&&*name)
            {
                name.push('\'');
            }
            params.push(Var::new(&name, other.ty.clone()));
            *other = params[params.len() - 1].term();
        }
        Some(fold)
    }

    fn arguments(&self, items: &Term) -> Vec<Term> {
        let mut args = self.others.clone();
        args.insert(self.place, items.clone());
        args
    }

    fn of(&self, items: &Term) -> Term {
        self.program.call(self.function, self.arguments(items))
    }

    fn weight_of(&self, item: &Term) -> Term {
        let mut vars = self.program[self.function].params.clone();
        vars[self.place] = self.item.clone();
        self.program.substitute(&self.weight, &vars, &self.arguments(item))
    }

    fn call(&self, lemma: fn(FunctionId) -> FoldLemma, args: &[Term]) -> Call {
        Call { lemma: lemma(self.function), args: [args, &self.others].concat() }
    }
}

/// The calls that bear on these terms: those about one fold, and those that compare two.
pub fn calls(
    program: &Program,
    recursive: &IndexSet<Term>,
    built: &IndexSet<Term>,
) -> [Vec<Call>; 2] {
    let (mut about_one, mut chains) = (Vec::new(), Vec::new());
    for (call, (fold, mut items)) in
        recursive.iter().filter_map(|call| Some((call, Fold::of_call(program, call)?)))
    {
        for sequence in built.iter().filter(|sequence| program.same_type(&sequence.ty, &items.ty)) {
            let fact = match sequence.op {
                Op::Store if program.is_integer(&call.ty) => {
                    fold.call(FoldLemma::Update, &sequence.args)
                }
                Op::Store => continue,
                _ => fold.call(FoldLemma::Concatenation, &sequence.args),
            };
            about_one.extend((!about_one.contains(&fact)).then_some(fact));
        }
        let mut chain = vec![fold];
        while let Some((inner, rest)) = Fold::of_call(program, &items) {
            chain.insert(0, inner);
            items = rest;
        }
        chains.push((call, chain, items));
    }
    let mut about_two = Vec::new();
    for (at, (b, second, t)) in chains.iter().enumerate() {
        for (_, first, s) in chains[..at].iter().filter(|(a, ..)| program.same_type(&a.ty, &b.ty)) {
            let others = first.iter().chain(second).flat_map(|fold| fold.others.clone());
            let functions =
                [first, second].map(|chain| chain.iter().map(|fold| fold.function).collect());
            let args = [s.clone(), t.clone()].into_iter().chain(others).collect();
            about_two.push(Call { lemma: FoldLemma::Difference(functions), args });
        }
    }
    [about_one, about_two]
}

impl FoldLemma {
    pub fn has_result(&self) -> bool {
        matches!(self, Self::Difference(_))
    }
    pub fn written_out(&self, program: &Program) -> Option<WrittenLemma> {
        let sequence = |name: &str, function: FunctionId| {
            let place = Fold::of_function(program, function)?.place;
            Some(Var::new(name, program[function].params[place].ty.clone()))
        };
        match self {
            Self::Concatenation(id) => {
                concatenation(program, *id, vec![sequence("s", *id)?, sequence("t", *id)?])
            }
            Self::Update(id) => {
                let items = sequence("s", *id)?;
                let item = Var::new("x", program.seq_element(&items.ty)?);
                update(program, *id, vec![items, Var::new("k", Type::INT), item])
            }
            Self::Difference(chains) => difference(
                program,
                chains,
                vec![sequence("s", chains[0][0])?, sequence("t", chains[1][0])?],
            ),
        }
    }
}

fn preconditions(program: &Program, terms: &[Term]) -> Vec<Term> {
    terms
        .iter()
        .fold(Vec::new(), |known, term| [&known[..], &guards(program, term, &known)].concat())
}

fn concatenation(program: &Program, id: FunctionId, mut params: Vec<Var>) -> Option<WrittenLemma> {
    let (s, t) = (params[0].term(), params[1].term());
    let fold = Fold::with_variables(program, id, &mut params)?;
    let (whole, parts) = (sum(program, &s, Binary::Add, &t), [fold.of(&s), fold.of(&t)]);
    let rest = |items: &Term| split(program, items, fold.takes_first).1;
    let (shrinking, other, smaller) = if fold.takes_first {
        (&s, &t, [rest(&s), t.clone()])
    } else {
        (&t, &s, [s.clone(), rest(&t)])
    };
    let step = vec![
        Statement::Assert(
            program.equal(&rest(&whole), &sum(program, &smaller[0], Binary::Add, &smaller[1])),
        ),
        Statement::Call(fold.call(FoldLemma::Concatenation, &smaller)),
    ];
    let is_empty = program.equal(&program.size(shrinking), &Term::int(0));
    Some(WrittenLemma {
        name: format!("{}OfConcatenation", program[id].name),
        params,
        result: None,
        requires: preconditions(program, &parts),
        ensures: program.equal(&fold.of(&whole), &sum(program, &parts[0], Binary::Add, &parts[1])),
        body: vec![Statement::If(
            is_empty,
            [vec![Statement::Assert(program.equal(&whole, other))], step],
        )],
    })
}

fn update(program: &Program, id: FunctionId, mut params: Vec<Var>) -> Option<WrittenLemma> {
    let [s, k, x] = [0, 1, 2].map(|at| params[at].term());
    let fold = Fold::with_variables(program, id, &mut params)?;
    let store = |args: &[Term; 3]| program.make(Op::Store, args.to_vec(), s.ty.clone(), s.span);
    let (new, (end, rest)) =
        (store(&[s.clone(), k.clone(), x.clone()]), split(program, &s, fold.takes_first));
    let new_rest = split(program, &new, fold.takes_first).1;
    let inner =
        if fold.takes_first { sum(program, &k, Binary::Sub, &Term::int(1)) } else { k.clone() };
    let smaller = [rest.clone(), inner, x.clone()];
    let step = vec![
        Statement::Assert(program.equal(&new_rest, &store(&smaller))),
        Statement::Call(fold.call(FoldLemma::Update, &smaller)),
    ];
    let without = sum(program, &fold.of(&s), Binary::Sub, &fold.weight_of(&program.index(&s, &k)));
    Some(WrittenLemma {
        name: format!("{}OfUpdate", program[id].name),
        params,
        result: None,
        requires: preconditions(program, &[fold.of(&s), fold.of(&new)]),
        ensures: program
            .equal(&fold.of(&new), &sum(program, &without, Binary::Add, &fold.weight_of(&x))),
        body: vec![Statement::If(
            program.equal(&k, &end),
            [vec![Statement::Assert(program.equal(&new_rest, &rest))], step],
        )],
    })
}

fn difference(
    program: &Program,
    functions: &[Vec<FunctionId>; 2],
    mut params: Vec<Var>,
) -> Option<WrittenLemma> {
    let (sequences, index) = ([params[0].term(), params[1].term()], Var::new("i", Type::INT));
    let mut chain_of = |all: &[FunctionId]| {
        all.iter()
            .map(|id| Fold::with_variables(program, *id, &mut params))
            .collect::<Option<Vec<_>>>()
    };
    let chains = [chain_of(&functions[0])?, chain_of(&functions[1])?];
    let through =
        |folds: &[Fold], items: Term| folds.iter().fold(items, |inner, fold| fold.of(&inner));
    let results = [0, 1].map(|at| through(&chains[at], sequences[at].clone()));
    let differ_at = |index: &Term| {
        let weight = |at: usize| chains[at][0].weight_of(&program.index(&sequences[at], index));
        let [a, b] = [0, 1].map(|at| through(&chains[at][1..], weight(at)));
        program.not(&program.equal(&a, &b))
    };
    let (sizes, zero) = (sequences.each_ref().map(|sequence| program.size(sequence)), Term::int(0));
    let mut body = vec![Statement::Assert(program.relate(&zero, Binary::Lt, &sizes[0]))];
    let rests = sequences.each_ref().map(|sequence| split(program, sequence, true).1);
    for ((chain, items), rest) in chains.iter().zip(&sequences).zip(&rests) {
        let first = program.index(items, &zero);
        let single = program.make(
            Op::Display(Collection::Seq),
            vec![first.clone()],
            items.ty.clone(),
            items.span,
        );
        let weight = chain[0].weight_of(&first);
        body.extend([
            Statement::Assert(program.equal(items, &sum(program, &single, Binary::Add, rest))),
            Statement::Assert(program.equal(&chain[0].of(&single), &weight)),
            Statement::Call(chain[0].call(FoldLemma::Concatenation, &[single, rest.clone()])),
        ]);
        let mut parts = [weight, chain[0].of(rest)];
        for fold in &chain[1..] {
            body.push(Statement::Call(fold.call(FoldLemma::Concatenation, &parts)));
            parts = parts.map(|part| fold.of(&part));
        }
    }
    let args = rests.into_iter().chain(params[2..].iter().map(Var::term)).collect();
    let later = vec![
        Statement::Call(Call { lemma: FoldLemma::Difference(functions.clone()), args }),
        Statement::SetResult(sum(program, &index.term(), Binary::Add, &Term::int(1))),
    ];
    body.push(Statement::If(differ_at(&zero), [vec![Statement::SetResult(zero)], later]));
    let mut requires = preconditions(program, &results);
    requires.extend([
        program.equal(&sizes[0], &sizes[1]),
        program.not(&program.equal(&results[0], &results[1])),
    ]);
    let in_range =
        crate::infer::lemmas::definedness::in_range(program, &index.term(), &sequences[0]);
    let names = IndexSet::<_>::from_iter(functions.iter().map(|chain| &*program[chain[0]].name));
    Some(WrittenLemma {
        name: format!("DifferenceOf{}", Vec::from_iter(names).join("And")),
        params,
        requires,
        ensures: program.and(in_range.into_iter().chain([differ_at(&index.term())])),
        result: Some(index),
        body,
    })
}
