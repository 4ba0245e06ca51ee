//! Uninterpreted functions: the solver knows only that equal arguments give equal results.

use super::{Axiom, CollectionId, Shape};
use crate::lang::resolve::{Binary, FunctionId, Term, Type};
use crate::lang::source::Span;
use crate::solve::smt::encoder::{Encoder, Encoding, Unsupported};
use crate::solve::smt::exprs::{Expr, Sort};
use crate::solve::smt::tuning::MOST_CASES;
use crate::solve::smt::values::Symbolic;
use std::cell::Cell;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Function {
    Has(Type),
    Item(Type),
    Size,
    Operator(Binary),
    Closure(Term),
    Call(FunctionId, Type),
    /// A fold of numbers. Lemmas say what it gives for a collection that is built, so its contents need no axioms.
    Sum(FunctionId),
}

/// The arguments of a function, for one choice of the variants inside them.
#[derive(Clone)]
struct Case {
    holds: Expr,
    /// The variants and the sorts, which select the solver's symbol.
    path: Vec<usize>,
    scalars: Vec<Expr>,
}

/// A call whose result is being built. Each scalar of the result is a separate symbol, applied to the arguments.
pub(in crate::solve::smt) struct Application {
    function: usize,
    case: Case,
    scalars_made: Cell<usize>,
}

impl Encoder<'_> {
    pub(super) fn apply(
        &mut self,
        function: Function,
        arguments: Vec<Symbolic>,
        result: &Type,
    ) -> Encoding<Symbolic> {
        // Lookups and the user's functions depend on a collection's contents. The others need only its identity.
        let needs_content =
            matches!(function, Function::Has(_) | Function::Item(_) | Function::Call(..));
        let key = (self.unbounded.functions.insert_full(function).0, arguments);
        if let Some(known) = self.unbounded.applications.get(&key) {
            return Ok(known.clone());
        }
        let mut cases = vec![Case { holds: Expr::TRUE, path: Vec::new(), scalars: Vec::new() }];
        for argument in &key.1 {
            cases = self.with_argument(cases, argument, needs_content)?;
        }
        let mut results = Vec::new();
        for case in cases {
            let application = Application { function: key.0, case, scalars_made: Cell::new(0) };
            results.push((application.case.holds, self.result_of(&application, result)?));
        }
        let value = self.first_of(results);
        self.unbounded.applications.insert(key, value.clone());
        Ok(value)
    }

    fn with_argument(
        &mut self,
        mut cases: Vec<Case>,
        argument: &Symbolic,
        needs_content: bool,
    ) -> Encoding<Vec<Case>> {
        let scalar = match argument {
            Symbolic::Scalar(expr) => *expr,
            Symbolic::Unbounded(id) if needs_content => self.handle(*id),
            Symbolic::Unbounded(id) => self.identity(*id),
            Symbolic::Data(variants) => {
                let mut all = Vec::new();
                for (at, (is_it, fields)) in variants.iter().enumerate() {
                    let mut of_variant = cases.clone();
                    of_variant.retain_mut(|case| {
                        case.holds = self.exprs.and([case.holds, *is_it]);
                        case.path.push(at);
                        case.holds != Expr::FALSE
                    });
                    for field in fields {
                        of_variant = self.with_argument(of_variant, field, needs_content)?;
                    }
                    all.extend(of_variant);
                }
                let too_many = Unsupported(Span::default(), "a key has too many variants");
                return if all.len() > MOST_CASES { Err(too_many) } else { Ok(all) };
            }
            _ => {
                cases.iter_mut().for_each(|case| case.path.push(usize::MAX));
                return Ok(cases);
            }
        };
        for case in &mut cases {
            case.path.push(self.exprs.sort(scalar) as usize);
            case.scalars.push(scalar);
        }
        Ok(cases)
    }

    pub(in crate::solve::smt) fn next_scalar(
        &mut self,
        application: &Application,
        sort: Sort,
    ) -> Expr {
        let Application { function, case, scalars_made } = application;
        let key =
            (*function, case.path.clone(), scalars_made.replace(scalars_made.get() + 1), sort);
        let symbol = *self.unbounded.symbols.entry(key).or_insert_with(|| {
            let sorts = Vec::from_iter(case.scalars.iter().map(|scalar| self.exprs.sort(*scalar)));
            self.exprs.declare(&sorts, sort)
        });
        self.exprs.apply(symbol, &case.scalars, sort)
    }

    /// An expression that names the collection. The same operation on equal arguments gives an equal name.
    pub(super) fn identity(&mut self, id: CollectionId) -> Expr {
        match self.shape(id) {
            (_, Shape::Opaque(handle, _)) => handle,
            (_, Shape::Choice(test, then, otherwise)) => {
                let [then, otherwise] = [then, otherwise].map(|branch| self.identity(branch));
                self.exprs.choose(test, then, otherwise)
            }
            (ty, Shape::Built(closure)) => {
                let function = Function::Closure(closure.term.clone());
                match self.apply(function, closure.arguments.clone(), &ty) {
                    Ok(Symbolic::Unbounded(opaque)) => self.identity(opaque),
                    _ => self.exprs.unknown(Sort::Element),
                }
            }
        }
    }

    /// Like `identity`, but also tells the solver what the collection holds.
    pub(in crate::solve::smt) fn handle(&mut self, id: CollectionId) -> Expr {
        match self.shape(id).1 {
            Shape::Opaque(..) => {}
            Shape::Choice(_, then, otherwise) => {
                _ = [then, otherwise].map(|branch| self.handle(branch))
            }
            Shape::Built(_) => self.state(Axiom::Defines(id)),
        }
        self.identity(id)
    }
}
