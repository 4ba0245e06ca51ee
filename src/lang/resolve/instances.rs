//! Generic functions without a body, at the types where they are used.
//!
//! `Digest<bool>` and `Digest<nat>` have nothing to do with each other, so each gets a function of its own.
//! A search can then give it a value, as it does for any function without a body.

use super::retype::Instantiation;
use super::types::TypeBindings;
use super::{Function, FunctionId, Head, Op, Program, Term, Type, Var};
use crate::lang::source::STANDARD_LIBRARY;
use indexmap::IndexSet;

/// A function that calls itself at ever larger types has endlessly many uses.
const MOST_USES: usize = 4096;

impl Program {
    /// The function that stands for the callee, if that is generic and has no body.
    pub fn instance_of(&self, call: &Term) -> Option<FunctionId> {
        let Op::Call(id) = call.op else { return None };
        self.is_open_generic(id)
            .then(|| self.instances.get(&(id, self.type_arguments(id, call)?)).copied())?
    }

    /// Adds an instance for each use that `functions` lead to.
    pub(super) fn declare_instances(&mut self, functions: impl Iterator<Item = FunctionId>) {
        if !self.all_functions().any(|id| self.is_open_generic(id)) {
            return;
        }
        let terms_of = |function: &Function| {
            let promise = function.ensures.iter().map(|(_, promise)| promise);
            Vec::from_iter(function.body.iter().chain(&function.requires).chain(promise).cloned())
        };
        let plain = functions.filter(|id| self[*id].type_params.is_empty());
        let (mut pending, mut seen) =
            (Vec::from_iter(plain.flat_map(|id| terms_of(&self[id]))), IndexSet::new());
        while let Some(term) = pending.pop().filter(|_| seen.len() < MOST_USES) {
            let mut calls = Vec::new();
            term.visit(|part| {
                if let Op::Call(id) = part.op
                    && let Some(types) = self.type_arguments(id, part)
                    && seen.insert((id, types.clone()))
                {
                    calls.push((id, types, part.clone()));
                }
            });
            for (id, types, call) in calls {
                pending
                    .extend(terms_of(&self[id]).iter().map(|term| self.instantiate(term, &call)));
                if self.is_open_generic(id) && !self.instances.contains_key(&(id, types.clone())) {
                    let instance = self.instance(id, self.call_bindings(id, &call));
                    self.instances.insert((id, types), FunctionId(self.functions.len()));
                    self.functions.push(instance);
                }
            }
        }
    }

    /// `formula`, which has these type parameters, at the type arguments of each instance that has as many.
    pub(super) fn at_each_instance(
        &self,
        formula: &Term,
        type_params: &[std::sync::Arc<str>],
    ) -> Vec<Term> {
        let uses = self
            .instances
            .keys()
            .map(|(_, types)| types)
            .filter(|types| types.len() == type_params.len());
        let at = |types: &Vec<Type>| {
            self.retype(
                formula,
                Instantiation(self, type_params.iter().cloned().zip(types.clone()).collect()),
            )
        };
        IndexSet::<_>::from_iter(uses).into_iter().map(at).collect()
    }

    fn is_open_generic(&self, id: FunctionId) -> bool {
        let function = &self[id];
        function.body.is_none()
            && !function.type_params.is_empty()
            && function.error.is_none()
            && function.span().file != STANDARD_LIBRARY
    }

    /// `None` unless the function is generic, and the call says what all its type parameters stand for.
    fn type_arguments(&self, id: FunctionId, call: &Term) -> Option<Vec<Type>> {
        let names = Some(&self[id].type_params).filter(|names| !names.is_empty())?;
        let bindings = self.call_bindings(id, call);
        let argument = |name: &std::sync::Arc<str>| {
            let ty = self.widen(&Type::plain(Head::Parameter(name.clone())).instantiate(&bindings));
            (ty.is_known() && !ty.any(&|part| matches!(part.head, Head::Parameter(_))))
                .then_some(ty)
        };
        names.iter().map(argument).collect()
    }

    fn instance(&self, id: FunctionId, bindings: TypeBindings) -> Function {
        let generic = &self[id];
        let old = Vec::from_iter(
            generic.params.iter().chain(generic.ensures.iter().map(|(result, _)| result)).cloned(),
        );
        let retyped =
            |var: &Var| Var::declared(&var.name, var.ty.instantiate(&bindings), var.span, false);
        let mut new = Vec::from_iter(old.iter().map(retyped));
        let values = Vec::from_iter(new.iter().map(Var::term));
        let restated = |term: &Term| {
            self.substitute(
                &self.retype(term, Instantiation(self, bindings.clone())),
                &old,
                &values,
            )
        };
        Function {
            ensures: generic
                .ensures
                .as_ref()
                .and_then(|(_, promise)| Some((new.pop()?, restated(promise)))),
            requires: generic.requires.iter().map(restated).collect(),
            result: generic.result.instantiate(&bindings),
            type_params: Vec::new(),
            params: new,
            ..generic.clone()
        }
    }
}
