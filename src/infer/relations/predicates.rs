//! The atoms that candidates are made of. Each is a predicate of variables alone: one with a constant or a
//! function among its arguments counts as another predicate.

use super::tuning::{
    MOST_ARGUMENTS, MOST_COMPOUND_ARGUMENTS, WEIGHT_OF_A_FIXED_LITERAL, WEIGHT_OF_A_LITERAL,
    WEIGHT_OF_A_TERM, WEIGHT_OF_AN_EQUALITY,
};
use crate::infer::lemmas::definedness::total;
use crate::lang::resolve::{Op, Program, Term, Var};
use crate::solve::first_order::{
    FirstOrderSystem, Formula, SortId, Symbol, Translator, Variable, tuples,
};

pub struct Predicate {
    pub sorts: Vec<SortId>,
    pub weight: u32,
    /// Whether it says that its two variables are equal.
    pub is_equality: bool,
    pub is_mutable: bool,
    pub vars: Vec<Var>,
    pub term: Term,
    pub variables: Vec<Variable>,
    pub formula: Formula,
}

impl Predicate {
    /// A whole lemma as one predicate. Its weight is so high that no other candidate uses it.
    pub fn of_lemma(term: Term, formula: Formula) -> Self {
        let (sorts, vars, variables) = Default::default();
        Self {
            sorts,
            weight: u32::from(u16::MAX),
            is_equality: false,
            is_mutable: true,
            vars,
            term,
            variables,
            formula,
        }
    }
}

/// A term about variables of its own.
#[derive(Clone)]
struct Open {
    vars: Vec<Var>,
    term: Term,
    /// The constants and functions in it.
    compounds: u32,
    /// How many of those are the view of a phase structure, which stands for a variable.
    views: u32,
}

struct Builder<'b, 'p> {
    program: &'p Program,
    translator: &'b mut Translator<'p>,
    first_order: &'b FirstOrderSystem,
    context: &'b [Term],
    found: Vec<Predicate>,
}

/// `context` is known wherever they are used. `offered` are the user's, each with its variables. One
/// that is not first-order is left to the other back end.
pub fn all<'p>(
    program: &'p Program,
    translator: &mut Translator<'p>,
    first_order: &FirstOrderSystem,
    context: &[Term],
    offered: &[(Vec<Var>, Term)],
) -> Vec<Predicate> {
    let signature = translator.signature.clone();
    let mut builder = Builder { program, translator, first_order, context, found: Vec::new() };
    let is_abstract = |sort: &SortId| signature.sorts[*sort].size.is_none();
    for symbol in signature.symbols.iter().filter(|symbol| symbol.result.is_none()) {
        let choices =
            Vec::from_iter(symbol.arguments.iter().map(|sort| builder.terms(*sort).len()));
        for choice in tuples(&choices) {
            let chosen = symbol.arguments.iter().zip(choice);
            let arguments = chosen.map(|(sort, at)| builder.terms(*sort).swap_remove(at)).collect();
            builder.add(builder.applied(symbol, arguments));
        }
    }
    for sort in 0..signature.sorts.len() {
        let is_key = signature.symbols.iter().any(|symbol| symbol.arguments.contains(&sort));
        for (at, left) in builder.terms(sort).into_iter().enumerate() {
            if is_abstract(&sort) {
                for right in builder.terms(sort).into_iter().skip(at) {
                    let term = program.equal(&right.term, &left.term);
                    builder.add(joined(vec![left.clone(), right], term));
                }
            } else if is_key || left.compounds > 0 {
                let tests = match program.datatype(&left.term.ty) {
                    Some(id) => (0..program[id].constructors.len())
                        .map(|variant| program.is(&left.term, id, variant))
                        .collect(),
                    None => vec![left.term.clone()],
                };
                let plain = Open { compounds: 0, views: 0, ..left };
                tests.into_iter().for_each(|term| builder.add(Open { term, ..plain.clone() }));
            }
        }
    }
    for (vars, term) in offered {
        let predicate = builder.predicate(Open {
            vars: vars.clone(),
            term: term.clone(),
            compounds: 0,
            views: 0,
        });
        builder.found.extend(predicate);
    }
    builder.found
}

fn joined(parts: Vec<Open>, term: Term) -> Open {
    let (compounds, views) =
        parts.iter().fold((0, 0), |sum, part| (sum.0 + part.compounds, sum.1 + part.views));
    Open { vars: parts.into_iter().flat_map(|part| part.vars).collect(), term, compounds, views }
}

impl Builder<'_, '_> {
    fn variable(&self, sort: SortId) -> Open {
        let var = Var::new("x", self.translator.signature.sorts[sort].ty.clone());
        Open { term: var.term(), vars: vec![var], compounds: 0, views: 0 }
    }

    fn applied(&self, symbol: &Symbol, arguments: Vec<Open>) -> Open {
        let terms = Vec::from_iter(arguments.iter().map(|argument| argument.term.clone()));
        joined(arguments, self.translator.signature.term(self.program, symbol, &terms))
    }

    /// A variable, and each constant and function of the sort. All their variables are new.
    fn terms(&self, sort: SortId) -> Vec<Open> {
        let symbols = self.translator.signature.symbols.iter();
        let compound = symbols.filter(|symbol| symbol.result == Some(sort)).map(|symbol| {
            let arguments = symbol.arguments.iter().map(|sort| self.variable(*sort)).collect();
            let is_fixed = self.first_order.actions.iter().all(|action| !action.may_change(symbol));
            let views = u32::from(symbol.is_mutable() && is_fixed && symbol.arguments.is_empty());
            Open { compounds: 1, views, ..self.applied(symbol, arguments) }
        });
        std::iter::once(self.variable(sort)).chain(compound).collect()
    }

    fn add(&mut self, open: Open) {
        let is_large = open.compounds > MOST_COMPOUND_ARGUMENTS || open.vars.len() > MOST_ARGUMENTS;
        if !(open.compounds > 0 && is_large)
            && open.term.as_bool().is_none()
            && let Ok(predicate) = self.predicate(open)
        {
            self.found.push(predicate);
        }
    }

    fn predicate(
        &mut self,
        Open { vars, term, compounds, views }: Open,
    ) -> Result<Predicate, Term> {
        let is_equation = term.equation_sides().next().is_some()
            || matches!(term.op, Op::Is(..)) && vars.is_empty();
        let term = total(self.program, &term, self.context);
        let unfolded = self.program.unfold(&term).map_err(|_| term.clone())?;
        let variables = vars.iter().map(|var| self.translator.variable(var));
        let variables = variables.collect::<Result<Vec<_>, _>>()?;
        let formula = self.translator.formula(&unfolded, &vars)?;
        let is_mutable =
            formula.reads(&|symbol| self.translator.signature.symbols[symbol].is_mutable());
        let base = match () {
            _ if is_equation => WEIGHT_OF_AN_EQUALITY,
            _ if is_mutable => WEIGHT_OF_A_LITERAL,
            _ => WEIGHT_OF_A_FIXED_LITERAL,
        };
        Ok(Predicate {
            sorts: variables.iter().map(|variable| variable.sort).collect(),
            weight: base + (compounds - views) * WEIGHT_OF_A_TERM,
            is_equality: is_equation && compounds == 0 && vars.len() == 2,
            is_mutable,
            vars,
            term,
            variables,
            formula,
        })
    }
}
