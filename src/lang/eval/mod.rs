//! Runs ghost Dafny on concrete values, and solves formulas for the values that are not known.
//!
//! One backtracking solver handles steps, initial states and quantifiers. An unknown is a *hole*: a
//! logic variable inside a value. Evaluation suspends when it needs a hole. The solver then assigns it
//! from an equation if there is one, and otherwise enumerates what a membership, a pair of bounds or
//! the type allows.

mod binders;
mod bits;
mod calls;
mod choices;
mod domains;
mod escapes;
mod finite;
mod holes;
mod infinite;
mod intervals;
mod members;
mod open;
mod operators;
mod records;
mod solutions;
mod solve;
mod spell;
mod subset_types;
mod terms;
#[cfg(test)]
mod tests;
pub mod tuning;
mod value;

use crate::base::diagnostic::Diagnostic;
use crate::lang::eval::tuning::{TICKS_PER_CLOCK_READING, TICKS_PER_MEMORY_READING};
use crate::lang::resolve::{Field, FunctionId, Program, Term, Type, TypeId, Var};
use crate::lang::source::Span;
pub use open::Interpretation;
use rustc_hash::FxHashMap as HashMap;
pub use solve::{Flow, Goal};
pub use spell::{abstract_name, show, show_term, show_with_names, spell};
use std::cell::Cell;
use std::rc::Rc;
use std::time::Instant;
pub use value::Value;

pub type Eval<T> = Result<T, Stuck>;

const UNSUPPORTED_TYPES: &str = "reals, ordinals and references are not supported";

/// Why evaluation has no answer.
#[derive(Clone, Copy, Debug)]
pub enum Stuck {
    /// It needs the value of this hole.
    Waits(usize),
    /// Dafny would not have accepted the expression, as with an index out of range.
    Undefined(Span, &'static str),
    /// Dafny gives the expression a value, but we cannot compute it.
    Unable(Span, &'static str),
    /// The solver has used up [`Evaluator::fuel`].
    Spent(Span),
    /// It reads an infinite collection or an open function beyond what the bound has worked out.
    Beyond(Span),
    /// [`Evaluator::deadline`] has passed, or the process holds more than [`Evaluator::memory`].
    Late,
    /// A search by symmetry has met a state that cannot be renamed, and must start again without it.
    Asymmetric,
}

impl Stuck {
    /// Users have no text of our standard library, so what goes wrong there is said to be at its call.
    fn outside_library(mut self, call: Span) -> Self {
        if let Self::Undefined(span, _)
        | Self::Unable(span, _)
        | Self::Spent(span)
        | Self::Beyond(span) = &mut self
            && span.file == crate::lang::source::STANDARD_LIBRARY
        {
            *span = call;
        }
        self
    }
}

impl From<Stuck> for Box<Diagnostic> {
    fn from(stuck: Stuck) -> Self {
        match stuck {
            Stuck::Asymmetric => Diagnostic::error("a state could not be renamed")
                .help("give --no-reduction; this is a bug in basilisk, so please report it"),
            Stuck::Waits(_) => Diagnostic::error("a value was needed before it was chosen")
                .help("this is a bug in basilisk; please report it"),
            Stuck::Undefined(span, why) => Diagnostic::error(format!("this is undefined: {why}"))
                .at(span)
                .help("guard it; `basilisk verify` shows what Dafny asks for here"),
            Stuck::Unable(span, why) => {
                Diagnostic::error(format!("this cannot be evaluated: {why}"))
                    .at(span)
                    .help("docs/explore.md lists what can be")
            }
            Stuck::Spent(span) => Diagnostic::error("this has too many cases to try")
                .at(span)
                .help("give its unknowns by equations, or lower --bound"),
            Stuck::Beyond(span) => {
                Diagnostic::error("this is read beyond the bound").at(span).help("raise --bound")
            }
            Stuck::Late => Diagnostic::error("the time ran out").help("raise --time"),
        }
    }
}

/// The bytes that the process holds.
pub fn memory_in_use() -> usize {
    memory_stats::memory_stats().map_or(0, |stats| stats.physical_mem)
}

/// The values of variables.
#[derive(Clone, Default)]
pub struct Env(Option<Rc<(Var, Value, Env)>>);

impl Env {
    pub fn with(&self, var: &Var, value: Value) -> Env {
        Env(Some(Rc::new((var.clone(), value, self.clone()))))
    }

    pub fn with_all(&self, vars: &[Var], values: Vec<Value>) -> Env {
        vars.iter().zip(values).fold(self.clone(), |env, (var, value)| env.with(var, value))
    }

    pub fn get(&self, var: &Var) -> Option<&Value> {
        let mut env = self;
        while let Some(entry) = &env.0 {
            if entry.0 == *var {
                return Some(&entry.1);
            }
            env = &entry.2;
        }
        None
    }
}

struct Hole {
    ty: Type,
    span: Span,
    /// How many values of recursive datatypes enclose the hole.
    depth: usize,
    value: Option<Value>,
    /// For a collection that is being solved member by member.
    candidates: Option<members::Candidates>,
    /// Whether a goal has asked if something is `in` it.
    is_tested: bool,
    /// Whether it is one of several open numbers of one type. Their ranges would multiply, so only
    /// a few values of each are tried.
    is_one_of_many: bool,
}

/// How many values are tried where infinitely many would do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Breadth {
    /// How many integers are tried, counting from 0.
    pub numbers: usize,
    /// The limit on values of an abstract type, members of a set, and levels of a recursive datatype.
    pub others: usize,
}

pub struct Evaluator<'a> {
    pub program: &'a Program,
    pub breadth: Breadth,
    /// Values to try besides the smallest ones, where a type has infinitely many.
    pub literals: Vec<Value>,
    /// Bounds that hold in place of the general one, each for the type or the field of that name.
    pub bounds: Vec<(String, usize)>,
    /// Values for the constants that are declared without one.
    pub given: HashMap<FunctionId, Value>,
    /// The open functions whose results an axiom relates, so that no row can be added to their tables.
    pub tied: Vec<FunctionId>,
    /// How many values the abstract types have, where the instance fixes that.
    pub sizes: HashMap<TypeId, u32>,
    /// Set once something infinite was checked only up to the bound, and says where. From then on,
    /// a result may differ from Dafny's.
    pub approximated: Cell<Option<Span>>,
    pub deadline: Option<Instant>,
    /// The most bytes that the process may hold while there is a deadline.
    pub memory: usize,
    /// The number of choices and calls so far. Unlike time, it is the same on every machine.
    pub ticks: usize,
    /// Values, with their types, that are tried first as the witnesses of a quantifier.
    pub likely_witnesses: Vec<(Type, Value)>,
    /// The place of an unknown whose values were not all tried, which makes the search incomplete.
    pub guessed: Option<Span>,
    /// With this, the solver tries its choices in a random order.
    pub shuffle: Option<fastrand::Rng>,
    /// How many more choices the solver may try.
    pub fuel: u64,
    /// The failed goal that came closest to a solution, with the number of goals still open then.
    pub refuted: Option<(usize, Span)>,
    /// The most holes that were filled when a goal failed, which tells how far a search came.
    pub progress: usize,
    holes: Vec<Hole>,
    /// The holes that were filled, in order, for backtracking.
    trail: Vec<usize>,
    /// What a solution must still be checked for, by hole.
    obligations: Vec<(usize, solutions::Obligation)>,
    /// Holes below this one belong to a solver further out, and only that one may fill them.
    first_local: usize,
    calls: usize,
    /// The holes whose constraint has become a goal, each with the subset type that it had.
    relaxed: Vec<(usize, Type)>,
    /// Why the last guess was needed, if its range is finite and only too large.
    oversized: Option<&'static str>,
    /// Whether we are still solving for the values in `given`. A subset type may depend on those,
    /// so its values can still change.
    is_interpreting: bool,
    /// Whether we are looking for the witness of a quantifier.
    in_quantifier: bool,
    /// Whether any value may hold a function. Most protocols have none, and so skip the search for one.
    has_closures: bool,
    /// The bodies of generic functions, by their type arguments.
    generic_bodies: HashMap<FunctionId, Vec<(Vec<Type>, Term)>>,
    domains: HashMap<(Type, Breadth), Rc<domains::Domain>>,
    recursive: HashMap<Type, bool>,
    /// The fields of each variant of a datatype, as its type instantiates them.
    instantiated: HashMap<Type, Rc<[Vec<Field>]>>,
    universes: HashMap<Type, Option<finite::Column>>,
}

impl<'a> Evaluator<'a> {
    pub const FUEL: u64 = 2_000_000;

    pub fn new(program: &'a Program, breadth: Breadth) -> Self {
        Self {
            program,
            breadth,
            literals: Vec::new(),
            bounds: Vec::new(),
            given: HashMap::default(),
            tied: Vec::new(),
            sizes: HashMap::default(),
            approximated: Cell::new(None),
            deadline: None,
            memory: usize::MAX,
            ticks: 0,
            likely_witnesses: Vec::new(),
            relaxed: Vec::new(),
            oversized: None,
            is_interpreting: false,
            universes: HashMap::default(),
            guessed: None,
            shuffle: None,
            fuel: Self::FUEL,
            refuted: None,
            progress: 0,
            holes: Vec::new(),
            trail: Vec::new(),
            obligations: Vec::new(),
            first_local: 0,
            calls: 0,
            in_quantifier: false,
            has_closures: false,
            generic_bodies: HashMap::default(),
            domains: HashMap::default(),
            recursive: HashMap::default(),
            instantiated: HashMap::default(),
        }
    }

    /// With the values of `given` for constants that are declared without one.
    pub fn with_constants(
        program: &'a Program,
        breadth: Breadth,
        given: &[(FunctionId, Term)],
    ) -> Eval<Self> {
        let mut evaluator = Self::new(program, breadth);
        for (constant, term) in given {
            let value = evaluator.value(term, &Env::default())?;
            evaluator.given.insert(*constant, value);
        }
        Ok(evaluator)
    }

    /// The values of `vars` at a solution. One that is still open has no effect, so any value will do.
    pub fn any_values(&mut self, vars: &[Var], env: &Env) -> Eval<Vec<Value>> {
        let open: Vec<_> = vars.iter().filter_map(|var| env.get(var).cloned()).collect();
        let (guessed, mut found) = (self.guessed, Vec::new());
        self.settle(&open, &mut |_, values| {
            found = values;
            Ok(Flow::Stop)
        })?;
        self.guessed = guessed;
        Ok(found)
    }

    /// A value to be solved for. It lasts until the innermost [`Evaluator::scoped`] ends.
    pub fn unknown(&mut self, ty: &Type, span: Span) -> Value {
        self.holes.push(Hole {
            ty: ty.clone(),
            span,
            depth: 0,
            value: None,
            candidates: None,
            is_tested: false,
            is_one_of_many: false,
        });
        Value::Unknown(self.holes.len() - 1)
    }

    /// Counts one piece of work. Once a limit has been reached, every further call fails too.
    pub fn tick(&mut self) -> Eval<()> {
        let is_due = |period: usize| self.ticks % period == period - 1;
        if is_due(TICKS_PER_CLOCK_READING)
            && let Some(deadline) = self.deadline
            && (Instant::now() >= deadline
                || is_due(TICKS_PER_MEMORY_READING) && memory_in_use() >= self.memory)
        {
            return Err(Stuck::Late);
        }
        self.ticks += 1;
        Ok(())
    }

    /// `env` with a new unknown for each of `vars`.
    pub fn with_unknowns(&mut self, env: &Env, vars: &[Var]) -> Env {
        vars.iter().fold(env.clone(), |env, var| {
            if var.dispute.is_some() {
                let obligation = solutions::Obligation::Undisputed(var.clone());
                self.obligations.push((self.holes.len(), obligation));
            }
            env.with(var, self.unknown(var.widest_type(), var.span))
        })
    }

    /// Runs `work`, then takes back the unknowns that it made and the holes that it filled.
    pub fn scoped<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let (holes, trail, relaxed) = (self.holes.len(), self.trail.len(), self.relaxed.len());
        let result = work(self);
        for (hole, ty) in self.relaxed.drain(relaxed..).rev() {
            self.holes[hole].ty = ty;
        }
        for hole in self.trail.drain(trail..) {
            // A hole that is on the trail twice got its candidates before its value.
            if self.holes[hole].value.take().is_none() {
                self.holes[hole].candidates = None;
            }
        }
        self.holes.truncate(holes);
        self.obligations.retain(|(hole, _)| *hole < holes);
        result
    }

    /// The value of a term whose variables all have values.
    pub fn value(&mut self, term: &Term, env: &Env) -> Eval<Value> {
        self.fuel = Self::FUEL;
        self.ground_eval(term, env)
    }

    /// What depends on values beyond the bound is taken to hold, and noted as approximated.
    pub fn holds(&mut self, term: &Term, env: &Env) -> Eval<bool> {
        self.fuel = Self::FUEL;
        self.tick()?;
        match self.eval_bool(term, env) {
            Err(Stuck::Beyond(span)) => {
                self.approximated.set(Some(span));
                match term.op {
                    crate::lang::resolve::Op::And => (term.args.iter())
                        .try_fold(true, |all, part| Ok(all && self.holds(part, env)?)),
                    _ => Ok(true),
                }
            }
            decided => decided,
        }
    }

    /// The value that a filled hole holds, or else `value` itself.
    fn dereference<'v>(&'v self, value: &'v Value) -> &'v Value {
        match value {
            Value::Unknown(hole) => self.holes[*hole].value.as_ref().unwrap_or(value),
            _ => value,
        }
    }

    /// Replaces each hole in `value` by its value, and suspends at the first one that has none.
    pub fn ground(&self, value: &Value) -> Eval<Value> {
        let all = |parts: &[Value]| parts.iter().map(|part| self.ground(part)).collect::<Eval<_>>();
        match self.dereference(value) {
            Value::Unknown(hole) => Err(Stuck::Waits(*hole)),
            known if self.holes.is_empty() || !known.has_holes() => Ok(known.clone()),
            Value::Data(data) => Ok(Value::data(data.id, data.variant, all(&data.fields)?)),
            Value::Seq(items) => Ok(Value::seq(all(items)?)),
            Value::Map(entries) => {
                let entry = |(key, value): &(Value, Value)| Ok((key.clone(), self.ground(value)?));
                Ok(Value::map(entries.iter().map(entry).collect::<Eval<_>>()?))
            }
            known => Ok(known.clone()),
        }
    }
}
