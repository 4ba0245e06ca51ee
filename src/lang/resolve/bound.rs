//! Chooses the types of bound variables that the source leaves untyped.
//!
//! Unification finds the base type, and that is the type under `--type-system-refresh`. Dafny's default
//! resolver may take a subset type from a use instead, such as `nat` from `F(x)`. Where every value
//! that counts must pass such a use, the two mean the same. Otherwise the variable gets a [`Dispute`],
//! and evaluation refuses a value on which they differ.

use super::retype::TypeMap;
use super::var::Dispute;
use super::{Binary, Binder, Collection, Op, Program, Term, Type, Var};
use rustc_hash::FxHashMap as HashMap;

/// What a use of a variable, at some type, does to its type under the default resolver.
#[derive(Clone, Copy, PartialEq)]
enum Effect {
    /// It may become that type.
    MayNarrow,
    /// It stays the base type, whatever the other uses are.
    Widens,
    None,
}

#[derive(Default)]
pub(super) struct Choices(HashMap<Var, Var>);

impl TypeMap for Choices {
    const DROPS_ANNOTATIONS: bool = true;

    fn ty(&mut self, _: &Type) -> Option<Type> {
        None
    }

    fn var(&mut self, _: Binder, var: &Var) -> Option<Var> {
        self.0.get(var).cloned()
    }
}

/// `annotated` has each `var x: T := e` in `term`, since an unused one is no longer part of it.
pub(super) fn choose(program: &Program, term: &Term, ty: &Type, annotated: &[Term]) -> Choices {
    let mut uses = Uses { program, by_var: HashMap::default() };
    let mut binders = Vec::new();
    for root in [term].into_iter().chain(annotated) {
        root.visit(|part| {
            uses.collect(part);
            if matches!(part.op, Op::Bind(binder, _) if binder != Binder::Lambda) {
                binders.push(part.clone());
            }
        });
    }
    uses.flow(term, ty);
    let mut choices = Choices::default();
    for binder in &binders {
        let Op::Bind(_, vars) = &binder.op else { continue };
        for var in vars.iter().filter(|var| var.is_inferred && var.ty.is_known()) {
            let (chosen, dispute) = uses.decide(var, binder);
            if chosen != var.ty || dispute.is_some() {
                choices.0.insert(var.clone(), var.retyped(chosen, dispute));
            }
        }
    }
    choices
}

struct Uses<'a> {
    program: &'a Program,
    by_var: HashMap<Var, Vec<(Type, Effect)>>,
}

impl Uses<'_> {
    fn add(&mut self, var: &Var, ty: &Type, effect: Effect) {
        if var.is_inferred && ty.is_known() {
            self.by_var.entry(var.clone()).or_default().push((ty.clone(), effect));
        }
    }

    /// `term` stands where a value of `ty` is expected.
    fn flow(&mut self, term: &Term, ty: &Type) {
        if has_inferred(term) {
            let program = self.program;
            spread(program, term, ty, true, &mut |var, ty| self.add(var, ty, Effect::MayNarrow));
        }
    }

    /// `term` is compared with a value of `ty`. That narrows no integer that stands alone.
    fn beside(&mut self, term: &Term, ty: &Type, on_integers: Effect) {
        match term.as_var() {
            Some(var) if self.program.is_integer(ty) => self.add(var, ty, on_integers),
            _ => self.flow(term, ty),
        }
    }

    /// Records the uses among the arguments of `term`.
    fn collect(&mut self, term: &Term) {
        let (program, args) = (self.program, &term.args);
        for (arg, ty) in formals(program, term) {
            self.flow(arg, &ty);
        }
        match term.op {
            Op::Binary(Binary::Implies) => {}
            Op::Binary(_) | Op::Index | Op::Store if !has_inferred(term) => {}
            Op::Binary(Binary::In) => {
                self.beside(&args[0], &program.base(&args[1].ty).arg(0), Effect::None);
            }
            Op::Binary(Binary::Sub)
                if program.collection_of(&args[0].ty).is_some_and(Collection::is_map) =>
            {
                let keys = vec![program.base(&args[0].ty).arg(0)];
                self.flow(&args[1], &Type::collection(Collection::Set, keys));
            }
            Op::Binary(operator) => {
                use Binary::{Add, Le, Lt, Sub};
                for (operand, other) in [(&args[0], &args[1]), (&args[1], &args[0])] {
                    let widens = matches!(operator, Lt | Le | Add | Sub) && is_declared(other);
                    self.beside(
                        operand,
                        &other.ty,
                        if widens { Effect::Widens } else { Effect::None },
                    );
                }
            }
            Op::Index | Op::Store => {
                let (key, value) = program.entry_types(&args[0].ty);
                let widens = term.op == Op::Index && program.seq_element(&args[0].ty).is_some();
                self.beside(&args[1], &key, if widens { Effect::Widens } else { Effect::None });
                args.iter().skip(2).for_each(|stored| self.beside(stored, &value, Effect::None));
            }
            _ => {}
        }
    }

    fn decide(&self, var: &Var, binder: &Term) -> (Type, Option<Dispute>) {
        let program = self.program;
        let base = program.widen(&var.ty);
        let provisional = (var.ty.clone(), Effect::MayNarrow);
        let uses = self.by_var.get(var).into_iter().flatten().chain([&provisional]);
        let uses: Vec<_> = uses.filter(|(ty, _)| program.widen(ty) == base).collect();
        let is_wide = uses.iter().any(|(_, effect)| *effect == Effect::Widens);
        let mut narrower: Vec<Type> = Vec::new();
        for (ty, _) in uses.iter().filter(|(_, effect)| !is_wide && *effect == Effect::MayNarrow) {
            if !narrower.iter().chain([&base]).any(|known| program.same_type(known, ty)) {
                narrower.push(ty.clone());
            }
        }
        let Some(first) = narrower.first().cloned() else {
            // A synonym keeps the user's name for the type.
            let same = uses.iter().find(|(ty, _)| program.same_type(ty, &base));
            return (same.map_or(base.clone(), |(ty, _)| ty.clone()), None);
        };
        let is_forced = |ty: &&Type| Forcing { program, var, ty }.of_binder(binder);
        let Some(forced) = narrower.iter().find(is_forced).cloned() else {
            return (first, Dispute::new(base, narrower));
        };
        narrower.retain(|other| !program.is_subtype(&forced, other));
        (forced.clone(), Dispute::new(forced, narrower))
    }
}

/// Asks whether a formula forces `var` into the subset type `ty`. If `F` takes a `nat`, then `F(x)`
/// can be evaluated only where `x` is a `nat`.
struct Forcing<'a> {
    program: &'a Program,
    var: &'a Var,
    ty: &'a Type,
}

impl Forcing<'_> {
    /// Whether `var` is of type `ty` in every witness, counterexample or member that `binder` can
    /// find.
    fn of_binder(&self, binder: &Term) -> bool {
        let outcome = match binder.op {
            Op::Bind(Binder::Exists, _) => Some(true),
            Op::Bind(Binder::Forall, _) => Some(false),
            _ => None,
        };
        self.of(&binder.args[0], Some(true))
            || binder.args[1..].iter().any(|body| self.of(body, outcome))
    }

    /// Whether evaluating `term` forces the type. `outcome` is its truth value, if that is known.
    fn of(&self, term: &Term, outcome: Option<bool>) -> bool {
        let (program, args) = (self.program, &term.args);
        match (&term.op, outcome) {
            (Op::Not, _) => self.of(&args[0], outcome.map(|value| !value)),
            (Op::And, Some(true)) | (Op::Or, Some(false)) => {
                args.iter().any(|arg| self.of(arg, outcome))
            }
            (Op::And | Op::Or, _) => {
                self.of(&args[0], None) || args.iter().all(|arg| self.of(arg, outcome))
            }
            (Op::Binary(Binary::Implies), Some(false)) => {
                self.of(&args[0], Some(true)) || self.of(&args[1], Some(false))
            }
            (Op::Binary(Binary::Implies), _) => self.of(&args[0], None),
            (Op::Cases, _) => {
                let forces = |(test, value)| self.of(test, Some(true)) || self.of(value, outcome);
                self.of(&args[0], None) || term.arms().all(forces)
            }
            (Op::Bind(Binder::Exists, _), Some(true)) => self.of_binder(term),
            (Op::Bind(Binder::Forall, _), Some(false)) => self.of_binder(term),
            (Op::Bind(..), _) => false,
            (Op::Binary(Binary::In), Some(true))
                if is_declared(&args[1])
                    && self.passes(&args[0], &program.base(&args[1].ty).arg(0)) =>
            {
                true
            }
            (Op::Binary(Binary::Eq), Some(true))
                if term.equation_sides().any(|(a, b)| is_declared(b) && self.passes(a, &b.ty)) =>
            {
                true
            }
            // Dafny accepts an argument only if it has proved it to be of the formal's type.
            _ => {
                term.type_args().is_empty()
                    && formals(program, term).iter().any(|(arg, ty)| self.passes(arg, ty))
                    || args.iter().any(|arg| self.of(arg, None))
            }
        }
    }

    /// Whether passing `term` as a value of type `expected` forces `var` to be of type `ty`.
    fn passes(&self, term: &Term, expected: &Type) -> bool {
        let mut found = false;
        spread(self.program, term, expected, false, &mut |var, ty| {
            found |= var == self.var && self.program.is_subtype(ty, self.ty);
        });
        found
    }
}

fn has_inferred(term: &Term) -> bool {
    term.any(|part| part.as_var().is_some_and(|var| var.is_inferred))
}

/// Whether declarations alone give the type of `term`, so that it does not depend on inference.
fn is_declared(term: &Term) -> bool {
    match &term.op {
        Op::Var(var) => !var.is_inferred,
        Op::Field(_) | Op::Index => is_declared(&term.args[0]),
        Op::Binary(Binary::Add | Binary::Sub) => {
            term.args.iter().any(is_declared)
                && term.args.iter().all(|arg| is_declared(arg) || arg.as_int().is_some())
        }
        Op::Call(_) => term.type_args().is_empty(),
        Op::Size | Op::Cast | Op::Annotation => true,
        _ => false,
    }
}

/// The arguments of `term` that mention an untyped variable, with the types that are declared for them.
fn formals<'t>(program: &Program, term: &'t Term) -> Vec<(&'t Term, Type)> {
    let takes_arguments = matches!(
        term.op,
        Op::Call(_) | Op::Construct(..) | Op::Update(_) | Op::Apply | Op::Annotation
    );
    if !takes_arguments || !has_inferred(term) {
        return Vec::new();
    }
    let (skipped, types): (usize, Vec<Type>) = match &term.op {
        Op::Call(id) => {
            let bindings = program.call_bindings(*id, term);
            (0, program[*id].params.iter().map(|param| param.ty.instantiate(&bindings)).collect())
        }
        Op::Construct(id, variant) => {
            let fields = program.fields(&Type::named(*id, Vec::new()), *variant);
            (0, fields.into_iter().map(|field| field.ty).collect())
        }
        Op::Update(names) => {
            let field = |name| program.field_type(&term.args[0].ty, name).unwrap_or(Type::UNKNOWN);
            (1, names.iter().map(|name| field(name)).collect())
        }
        Op::Apply => (1, program.base(&term.args[0].ty).args),
        _ => (0, vec![term.ty.clone()]),
    };
    term.args[skipped..].iter().zip(types).collect()
}

/// Reports each variable that is a component of `term`, with its part of `ty`. With `loosely`, it also
/// reports those to which Dafny may carry the type, though their values need not be components.
fn spread(
    program: &Program,
    term: &Term,
    ty: &Type,
    loosely: bool,
    found: &mut dyn FnMut(&Var, &Type),
) {
    let (base, args) = (program.base(ty), &term.args[..]);
    let (parts, types) = match &term.op {
        Op::Var(var) => return found(var, ty),
        // A later entry of a map may replace an earlier one.
        Op::Display(kind) if loosely || !kind.is_map() => (args, base.args),
        Op::Tuple => (args, base.args),
        Op::Construct(id, variant) if program.datatype(ty) == Some(*id) => {
            (args, program.fields(ty, *variant).into_iter().map(|field| field.ty).collect())
        }
        Op::Binary(Binary::Add) if matches!(program.collection_of(ty), Some(kind) if !kind.is_map()) => {
            (args, vec![base])
        }
        _ if !loosely => return,
        Op::Cases => (args, vec![Type::BOOL, ty.clone()]),
        Op::Bind(Binder::Comprehension(_), _) => (&args[1..], base.args),
        Op::Bind(Binder::SuchThat, _) => (&args[1..], vec![ty.clone()]),
        Op::Negate => (args, vec![ty.clone()]),
        Op::Binary(_) if program.collection_of(ty).is_some() => (args, vec![base]),
        Op::Store | Op::Slice { .. } | Op::Update(_) => (&args[..1], vec![ty.clone()]),
        Op::ToMultiset => (args, vec![Type { head: args[0].ty.head.clone(), args: base.args }]),
        Op::Call(id) if !term.type_args().is_empty() => {
            let mut bindings = Vec::new();
            program.bind(&program[*id].result, ty, &mut bindings);
            (args, program[*id].params.iter().map(|p| p.ty.instantiate(&bindings)).collect())
        }
        _ => return,
    };
    for (part, ty) in parts.iter().zip(types.iter().cycle()) {
        spread(program, part, ty, loosely, found);
    }
}
