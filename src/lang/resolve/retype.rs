//! Gives a term new types: the solutions of its type variables, the types chosen for its bound
//! variables, or the type arguments of a call.

use super::term::Node;
use super::types::TypeBindings;
use super::var::Dispute;
use super::{Binary, Binder, Collection, FunctionId, Head, Literal, Op, Program, Term, Type, Var};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::lang::source::Span;
use rustc_hash::FxHashMap as HashMap;

/// A smaller term is quicker to visit again than to look up.
const SMALLEST_CACHED: u32 = 32;

/// One way to change the types in a term.
pub(super) trait TypeMap {
    const DROPS_ANNOTATIONS: bool = false;

    /// The new type, if it is not `ty`.
    fn ty(&mut self, ty: &Type) -> Option<Type>;

    /// The variable that replaces one that `binder` binds, if any does.
    fn var(&mut self, binder: Binder, var: &Var) -> Option<Var>;
}

struct Retyping<'a, M> {
    program: &'a Program,
    map: M,
    vars: HashMap<Var, Var>,
    /// The results so far, by node. The uses of a `var` share one node, and this keeps them shared.
    done: HashMap<*const Node, Term>,
}

impl<M: TypeMap> Retyping<'_, M> {
    fn term(&mut self, term: &Term) -> Term {
        if term.size < SMALLEST_CACHED {
            return self.rebuild(term);
        }
        let key: *const Node = &**term;
        if let Some(done) = self.done.get(&key) {
            return done.clone();
        }
        let new = self.rebuild(term);
        self.done.insert(key, new.clone());
        new
    }

    fn rebuild(&mut self, term: &Term) -> Term {
        let op = match &term.op {
            Op::Var(var) if !self.vars.is_empty() && self.vars.contains_key(var) => {
                return self.vars[var].term();
            }
            Op::Annotation if M::DROPS_ANNOTATIONS => return self.term(&term.args[0]),
            Op::Bind(binder, vars) => self.binder(*binder, vars),
            _ => None,
        };
        let (args, ty) = (term.changed_args(|arg| self.term(arg)), self.map.ty(&term.ty));
        let type_args = self.type_args(term.type_args());
        if op.is_none() && args.is_none() && ty.is_none() && type_args.is_none() {
            return term.clone();
        }
        let op = op.unwrap_or_else(|| term.op.clone());
        let args = args.unwrap_or_else(|| term.args.clone());
        let ty = ty.unwrap_or_else(|| term.ty.clone());
        if let Op::Literal(Literal::Int(_)) = op {
            return self.program.integer_literal(op, &ty, term);
        }
        let ty = self.program.type_of(&op, &args, ty);
        let type_args = type_args.unwrap_or_else(|| term.type_args().to_vec());
        let new = self.program.typed(op, args, ty, type_args, term.span);
        self.program.complement(&new).unwrap_or(new)
    }

    fn binder(&mut self, binder: Binder, vars: &[Var]) -> Option<Op> {
        let mut is_changed = false;
        let vars = vars.iter().map(|var| {
            let Some(new) = self.map.var(binder, var) else { return var.clone() };
            self.vars.insert(var.clone(), new.clone());
            is_changed = true;
            new
        });
        let vars = vars.collect();
        is_changed.then_some(Op::Bind(binder, vars))
    }

    fn type_args(&mut self, old: &[Type]) -> Option<Vec<Type>> {
        if old.is_empty() {
            return None;
        }
        let new: Vec<_> = old.iter().map(|ty| self.map.ty(ty).unwrap_or(ty.clone())).collect();
        (new != old).then_some(new)
    }
}

/// Replaces the type parameters of a function.
pub(super) struct Instantiation<'a>(pub &'a Program, pub TypeBindings);

impl TypeMap for Instantiation<'_> {
    fn ty(&mut self, ty: &Type) -> Option<Type> {
        ty.any(&|part| matches!(part.head, Head::Parameter(_))).then(|| ty.instantiate(&self.1))
    }

    /// Dafny's resolvers differ on whether a type argument keeps its subset types.
    fn var(&mut self, binder: Binder, var: &Var) -> Option<Var> {
        let Self(program, bindings) = self;
        let widened = bindings.iter().map(|(name, ty)| (name.clone(), program.widen(ty))).collect();
        let widest = var.widest_type().instantiate(&widened);
        let narrower = var.disputed_types().iter().chain([&var.ty]);
        let narrower = narrower.map(|ty| ty.instantiate(bindings));
        let narrower = narrower.filter(|ty| !program.is_subtype(&widest, ty)).collect();
        let dispute = Dispute::new(widest, narrower).filter(|_| binder != Binder::Lambda);
        self.ty(&var.ty).map(|ty| var.retyped(ty, dispute))
    }
}

impl Program {
    /// Rebuilds what `map` changes, and works out the types above it again. It folds nothing.
    pub(super) fn retype(&self, term: &Term, map: impl TypeMap) -> Term {
        let (vars, done) = Default::default();
        Retyping { program: self, map, vars, done }.term(term)
    }

    /// What the type parameters of the function stand for at a call, or where it is named as a value.
    pub(super) fn call_bindings(&self, function: FunctionId, call: &Term) -> TypeBindings {
        let names = self[function].type_params.iter().cloned();
        if !call.type_args().is_empty() {
            return names.zip(call.type_args().iter().cloned()).collect();
        }
        let mut bindings = self.passed(self[function].params.iter().map(|p| &p.ty), &call.args);
        self.bind(&self[function].result, &call.ty, &mut bindings);
        bindings
    }

    /// `term`, a part of the function that `call` names, with that call's type arguments.
    pub fn instantiate(&self, term: &Term, call: &Term) -> Term {
        match call.op {
            Op::Call(id) | Op::FunctionValue(id) if !self[id].type_params.is_empty() => {
                self.retype(term, Instantiation(self, self.call_bindings(id, call)))
            }
            _ => term.clone(),
        }
    }

    /// A literal of a bit-vector type is a cast, so that nothing takes it for an integer.
    fn integer_literal(&self, op: Op, solved: &Type, old: &Term) -> Term {
        let ty = self.widen_head(solved);
        let literal = |ty| Term::new(op, Vec::new(), ty, old.span);
        match self.base(&ty).head {
            Head::Int | Head::Nat => literal(ty),
            Head::Builtin(name) if name.starts_with("bv") || &*name == "ORDINAL" => {
                self.typed(Op::Cast, vec![literal(Type::INT)], ty, Vec::new(), old.span)
            }
            _ => literal(Type::INT),
        }
    }

    /// On a bit-vector, `!x` is written as `-x - 1`, so that [`Op::Not`] is always about booleans.
    pub(super) fn complement(&self, term: &Term) -> Option<Term> {
        let operand = term.args.first().filter(|_| term.op == Op::Not)?;
        let width = self.bit_width(&operand.ty)?;
        let build =
            |op, args| self.typed(op, args, self.widen_head(&operand.ty), vec![], term.span);
        let one = build(Op::Cast, vec![Term::int(width.min(1))]);
        Some(build(Op::Binary(Binary::Sub), vec![build(Op::Negate, vec![operand.clone()]), one]))
    }

    /// The type that an operator gives its arguments. `given` fills in what they leave open.
    pub(super) fn type_of(&self, op: &Op, args: &[Term], given: Type) -> Type {
        let column = |first, stride| {
            self.join_all(args.iter().skip(first).step_by(stride).map(|arg| &arg.ty))
        };
        let types = |terms: &[Term]| terms.iter().map(|term| term.ty.clone()).collect();
        let last_arg = |term: &Term| self.base(&term.ty).args.pop().unwrap_or(Type::UNKNOWN);
        let derived = match op {
            Op::Field(name) => self.field_type(&args[0].ty, name).unwrap_or(Type::UNKNOWN),
            Op::Index => self.entry_types(&args[0].ty).1,
            Op::Store | Op::Update(_) | Op::Slice { .. } => self.base(&args[0].ty),
            Op::Negate | Op::Binary(Binary::ShiftLeft | Binary::ShiftRight) => {
                self.widen_head(&args[0].ty)
            }
            Op::Binary(operator) if operator.is_arithmetic() => {
                self.arithmetic_type(&args[0].ty, &args[1].ty)
            }
            Op::Cases => column(1, 2),
            Op::Tuple => Type { head: Head::Tuple, args: types(args) },
            Op::Display(kind) if kind.is_map() => {
                Type::collection(*kind, vec![column(0, 2), column(1, 2)])
            }
            Op::Display(kind) => Type::collection(*kind, vec![column(0, 1)]),
            Op::ToMultiset => {
                Type::collection(Collection::Multiset, vec![self.base(&args[0].ty).arg(0)])
            }
            Op::SeqOf => Type::collection(Collection::Seq, vec![last_arg(&args[1])]),
            Op::Apply => last_arg(&args[0]),
            Op::Bind(Binder::SuchThat, _) => args[1].ty.clone(),
            Op::Bind(Binder::Comprehension(kind), _) => Type::collection(*kind, types(&args[1..])),
            Op::Bind(Binder::Lambda, vars) => {
                let types = vars.iter().map(|var| &var.ty).chain([&args[1].ty]);
                Type { head: Head::Arrow, args: types.cloned().collect() }
            }
            Op::Construct(id, variant) if !self[*id].params.is_empty() => {
                let fields = self[*id].constructors[*variant].fields.iter();
                self.generic_type(*id).instantiate(&self.passed(fields.map(|f| &f.ty), args))
            }
            Op::Call(id) if !self[*id].type_params.is_empty() => {
                let params = self[*id].params.iter().map(|param| &param.ty);
                self[*id].result.instantiate(&self.passed(params, args))
            }
            _ => return given,
        };
        if derived.is_known() { derived } else { derived.or(&given) }
    }

    /// What arguments say about the type parameters in the types of their formals.
    fn passed<'t>(&self, formals: impl Iterator<Item = &'t Type>, args: &[Term]) -> TypeBindings {
        let mut bindings = TypeBindings::new();
        formals.zip(args).for_each(|(formal, arg)| self.bind(formal, &arg.ty, &mut bindings));
        bindings
    }

    /// Arithmetic leaves `nat` and every other subset type.
    fn arithmetic_type(&self, left: &Type, right: &Type) -> Type {
        self.join(&self.widen_head(left), &self.widen_head(right))
    }

    /// Fails at the first part of `term`, innermost first, whose type is not fully known.
    pub fn require_typed(&self, term: &Term) -> Result<()> {
        self.require_typed_within(term, term.span)
    }

    /// A term that was built rather than read has no place, so the one around it is shown.
    fn require_typed_within(&self, term: &Term, around: Span) -> Result<()> {
        let place = |span| if span == Default::default() { around } else { span };
        if let Op::Bind(_, vars) = &term.op
            && let Some(var) = vars.iter().find(|var| !var.ty.is_known())
        {
            return Err(Diagnostic::error(format!("the type of `{}` is not known", var.name))
                .at(place(var.span))
                .help(format!("write it out, as in `{}: int`", var.name)));
        }
        term.args.iter().try_for_each(|arg| self.require_typed_within(arg, place(term.span)))?;
        if term.ty.is_known() {
            return Ok(());
        }
        Err(Diagnostic::error("the type of this expression is not known")
            .at(place(term.span))
            .help("give it one, as in `var empty: set<int> := {}; ...`"))
    }
}
