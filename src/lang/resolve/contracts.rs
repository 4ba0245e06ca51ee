//! The contracts of lemmas, as terms.

use super::definition::Resolver;
use super::{Head, ModuleId, Program, Term, TypeId, Var};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::lang::syntax::ast::{Decl, DeclKind, Formal, Name};
use std::sync::Arc;

pub struct Contract {
    pub module: ModuleId,
    pub name: Name,
    pub params: Vec<Var>,
    pub results: usize,
    pub has_body: bool,
    /// The conjuncts of the clauses. `ensures` leaves out those that mention a result, or that we
    /// cannot read.
    pub requires: Vec<Term>,
    pub ensures: Vec<Term>,
    /// That there are results which meet the other clauses.
    pub of_results: Option<Term>,
}

impl Program {
    /// The contract of each lemma that can be called from outside its module, if we can read its
    /// `requires`.
    pub fn contracts(&self) -> Vec<Contract> {
        let modules = std::iter::once(Self::ROOT).chain(self.modules());

        let decls = modules
            .filter(|module| self.is_concrete(*module))
            .flat_map(|m| self[m].decls.iter().map(move |decl| (m, decl)));
        let of_class = |(module, class): (ModuleId, &Arc<Decl>)| {
            let is_static = |decl: &&Arc<Decl>| matches!(&decl.kind, DeclKind::Routine(routine) if routine.is_static);
            let owner = self.type_in(module, &class.name.text).and_then(|ty| match ty.head {
                Head::Named(id) => Some(id),
                _ => None,
            });
            let found = class
                .members
                .iter()
                .filter(is_static)
                .filter_map(|decl| self.contract(module, owner, decl));
            Vec::from_iter(found.map(|mut contract| {
                contract.name.text = format!("{}.{}", class.name.text, contract.name.text).into();
                contract
            }))
        };
        let of_modules =
            decls.clone().filter_map(|(module, decl)| self.contract(module, None, decl));
        of_modules.chain(decls.flat_map(of_class)).collect()
    }

    fn contract(
        &self,
        module: ModuleId,
        owner: Option<TypeId>,
        decl: &Arc<Decl>,
    ) -> Option<Contract> {
        // A refinement that gives a lemma its body does not repeat the contract.
        let routine = self
            .routines(decl)
            .last()
            .filter(|routine| routine.is_lemma && decl.type_params.is_empty())?;
        if self.lineage(decl).any(|decl| decl.unreadable.as_ref().is_some_and(|part| !part.is_body))
        {
            return None;
        }
        let param = |formal: &Formal| {
            let ty = self.resolve_type(module, &[], &formal.ty).ok()?;
            Some(Var::declared(&formal.name.text, ty, formal.name.span, false))
        };
        let params: Vec<_> = routine.params.iter().map(param).collect::<Option<_>>()?;
        let results = Vec::from_iter(routine.returns.iter().filter_map(param));
        let scope = &[&params[..], &results].concat();
        let clauses = |keyword: &'static str| {
            let matching =
                routine.clauses.iter().filter(move |clause| &*clause.keyword.text == keyword);
            matching.flat_map(|clause| &clause.exprs).map(|expr| {
                let mut resolver = Resolver::new(self, module, Vec::new(), scope);
                resolver.scope.owner = owner;
                resolver.definition(expr).ok()
            })
        };
        let requires: Vec<_> = clauses("requires").collect::<Option<_>>()?;
        let ensures = clauses("ensures").flatten().flat_map(|clause| clause.conjuncts());
        let (of_results, ensures): (Vec<_>, Vec<_>) =
            ensures.partition(|part| results.iter().any(|result| part.mentions(result)));
        Some(Contract {
            of_results: (!of_results.is_empty())
                .then(|| self.exists(&results, self.and(of_results))),
            module,
            name: decl.name.clone(),
            results: routine.returns.len(),
            has_body: self.routines(decl).any(|routine| routine.body.is_some()),
            requires: requires.iter().flat_map(Term::conjuncts).collect(),
            ensures,
            params,
        })
    }

    /// The lemmas whose contracts we cannot read in full, each with its module and the reason. Any other
    /// declaration whose head does not parse counts too, since a misspelt keyword may hide a claim in it.
    pub fn unreadable_contracts(
        &self,
        is_wanted: impl Fn(&Decl) -> bool,
    ) -> Vec<(ModuleId, &Arc<Decl>, Box<Diagnostic>)> {
        let modules = std::iter::once(Self::ROOT)
            .chain(self.modules())
            .filter(|module| self.is_concrete(*module));
        let decls =
            modules.flat_map(|module| self[module].decls.iter().map(move |decl| (module, decl)));
        decls
            .filter(|(_, decl)| is_wanted(decl))
            .filter_map(|(module, decl)| {
                Some((module, decl, self.check_contract(module, decl).err()?))
            })
            .collect()
    }

    fn check_contract(&self, module: ModuleId, decl: &Decl) -> Result<()> {
        let routine = match (&decl.kind, &decl.unreadable) {
            (_, Some(part)) if !part.is_body => return Err(part.error.clone()),
            (DeclKind::Routine(routine), _) if routine.is_lemma && decl.type_params.is_empty() => {
                routine
            }
            _ => return Ok(()),
        };
        let param = |formal: &Formal| {
            let ty = self.resolve_type(module, &[], &formal.ty)?;
            Ok(Var::declared(&formal.name.text, ty, formal.name.span, false))
        };
        let params =
            routine.params.iter().chain(&routine.returns).map(param).collect::<Result<Vec<_>>>()?;
        let claims = routine
            .clauses
            .iter()
            .filter(|clause| matches!(&*clause.keyword.text, "requires" | "ensures"));
        for expr in claims.flat_map(|clause| &clause.exprs) {
            Resolver::new(self, module, Vec::new(), &params).definition(expr)?;
        }
        Ok(())
    }
}
