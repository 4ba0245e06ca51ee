//! All the functions and types that some terms depend on.

use crate::lang::resolve::{FunctionId, Head, Op, Program, Term, Type};
use indexmap::IndexSet;

/// A datatype that recurs at ever larger type arguments has infinitely many inner types.
const MOST_TYPES: usize = 4096;

#[derive(Default)]
pub struct Uses {
    pub functions: IndexSet<FunctionId>,
    pub types: IndexSet<Type>,
}

impl Uses {
    pub fn of<'t>(program: &Program, roots: impl IntoIterator<Item = &'t Term>) -> Self {
        let mut uses = Self::default();
        roots.into_iter().for_each(|root| uses.add(program, root));
        uses
    }

    pub fn add(&mut self, program: &Program, root: &Term) {
        root.visit(|part| {
            self.add_type(program, &part.ty);
            // A generic function may call one without a body, at the types of this call.
            if !part.type_args().is_empty()
                && let Some(body) = program.body_of(part)
            {
                body.visit(|inner| self.functions.extend(program.instance_of(inner)));
            }
            match &program.instance_of(part).map_or(part.op.clone(), Op::Call) {
                Op::Bind(_, vars) => vars.iter().for_each(|var| self.add_type(program, &var.ty)),
                Op::Call(id) | Op::FunctionValue(id) if self.functions.insert(*id) => {
                    let function = &program[*id];
                    let promised = function.ensures.iter().map(|(_, promise)| promise);
                    let required = function.requires.iter().filter(|_| function.body.is_none());
                    for term in function.body.iter().chain(promised).chain(required) {
                        self.add(program, term);
                    }
                }
                _ => {}
            }
        });
    }

    pub fn add_type(&mut self, program: &Program, ty: &Type) {
        if self.types.contains(ty) || self.types.len() >= MOST_TYPES {
            return;
        }
        self.types.insert(ty.clone());
        ty.args.iter().for_each(|arg| self.add_type(program, arg));
        let Head::Named(id) = ty.head else { return };
        self.add_type(program, &program.one_base(ty));
        program[id].constraint.iter().for_each(|(_, test)| self.add(program, test));
        for variant in 0..program[id].constructors.len() {
            program.fields(ty, variant).iter().for_each(|field| self.add_type(program, &field.ty));
        }
    }

    /// The constants without a value and the functions without a body.
    pub fn open_functions<'s>(&'s self, program: &'s Program) -> impl Iterator<Item = FunctionId> {
        let is_open = |id: &FunctionId| program[*id].body.is_none();
        self.functions.iter().copied().filter(is_open)
    }
}
