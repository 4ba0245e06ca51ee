//! Reads Dafny's terms as first-order formulas.
//!
//! First-order logic has no sets, maps or records. So a term is read at a path, such as "has the member
//! x", which is pushed inward until it meets the state: `x in a + b` becomes `a(x) || b(x)`.

use super::formula::Variable;
use super::signature::{Root, Selector, Sort, components, key};
use super::{Formula, Quantifier, Signature, SortId, Symbol};
use crate::lang::resolve::{Binary, Binder, Collection, Head, Op, Program, Term, Type, Var};
use crate::model::system::TransitionSystem;
use crate::solve::first_order::tuning::DEEPEST_PATH;
use indexmap::IndexMap;

/// The error is the term that is not first-order.
type Reading<T = Formula> = Result<T, Term>;

/// Each selector with its key, if it takes one.
type Path = [(Selector, Option<Term>)];

pub struct Translator<'p> {
    program: &'p Program,
    next_state: Var,
    pub signature: Signature,
    bound: Vec<Var>,
    /// One variable for each part of a Dafny variable that is read, such as `m.src` and `m.round` for `m`.
    variables: IndexMap<(Var, Vec<Selector>), Variable>,
}

impl<'p> Translator<'p> {
    pub fn new(system: &TransitionSystem<'p>) -> Self {
        let (constants, state) = (system.constants.clone(), system.state.clone());
        Self {
            program: system.program,
            next_state: system.next_state.clone(),
            signature: Signature {
                constants,
                state,
                sorts: Default::default(),
                symbols: Default::default(),
            },
            bound: Vec::new(),
            variables: IndexMap::new(),
        }
    }

    /// The calls in `term` must be inlined already. It may mention the variables in `free`.
    pub fn formula(&mut self, term: &Term, free: &[Var]) -> Reading {
        self.bound = free.to_vec();
        self.read(term, &[])
    }

    /// The first-order variable for `var`, whose type must be a single sort.
    pub fn variable(&mut self, var: &Var) -> Reading<Variable> {
        let sort = self.sort(&var.ty).ok_or_else(|| var.term())?;
        Ok(self.part_of(var, Vec::new(), sort))
    }

    pub fn variables_so_far(&self) -> usize {
        self.variables.len()
    }

    fn part_of(&mut self, var: &Var, path: Vec<Selector>, sort: SortId) -> Variable {
        let number = self.variables.len();
        *self.variables.entry((var.clone(), path)).or_insert(Variable { number, sort })
    }

    fn sort(&mut self, ty: &Type) -> Option<SortId> {
        let (program, ty) = (self.program, self.program.unalias(ty));
        let size = match program.datatype(&ty) {
            // A subset type has a constraint that no formula here would state.
            _ if ty != program.base(&ty) => return None,
            Some(id) => Some(program[id].constructors.len()),
            None if ty.head == Head::Bool => Some(2),
            None => program.abstract_type(&ty).map(|_| None)?,
        };
        Some(self.signature.sorts.insert_full(Sort { ty, size }).0)
    }

    fn is_bool(&self, ty: &Type) -> bool {
        self.program.unalias(ty).head == Head::Bool
    }

    /// The elements that make up a key.
    fn scalars(&mut self, key: &Term) -> Reading<Vec<(Formula, SortId)>> {
        let program = self.program;
        if let Some(fields) = components(program, &key.ty) {
            let each = fields.iter().map(|(name, _)| self.scalars(&program.field(key, name)));
            return Ok(each.collect::<Reading<Vec<_>>>()?.concat());
        }
        let has_fields = |id: crate::lang::resolve::TypeId| {
            program[id].constructors.iter().any(|constructor| !constructor.fields.is_empty())
        };
        let sort =
            self.sort(&key.ty).filter(|_| !program.datatype(&key.ty).is_some_and(has_fields));
        let (sort, value) = (sort.ok_or_else(|| key.clone())?, self.read(key, &[])?);
        Ok(vec![match self.is_bool(&key.ty) {
            true => (value.if_else(Formula::Element(sort, 1), Formula::Element(sort, 0)), sort),
            false => (value, sort),
        }])
    }

    /// The type of what `path` leads to.
    fn type_at(&self, term: &Term, path: &Path) -> Reading<Type> {
        let ty = path.iter().try_fold(term.ty.clone(), |ty, (selector, _)| {
            let kind = self.program.collection_of(&ty);
            let is_plain = self.program.unalias(&ty) == self.program.base(&ty);
            match selector {
                _ if !is_plain => None,
                Selector::Field(name) if kind.is_none() => self.program.field_type(&ty, name),
                Selector::At if kind?.is_map() => Some(self.program.entry_types(&ty).1),
                Selector::Has if kind?.is_map() || is_set(kind?) => Some(Type::BOOL),
                _ => None,
            }
        });
        ty.ok_or_else(|| term.clone())
    }

    fn symbol(&mut self, term: &Term, root: Root, path: &Path) -> Reading {
        let keys = term.args.iter().chain(path.iter().filter_map(|(_, key)| key.as_ref()));
        let scalars = keys.map(|key| self.scalars(key)).collect::<Reading<Vec<_>>>()?;
        let ((arguments, sorts), ty) =
            (scalars.concat().into_iter().unzip(), self.type_at(term, path)?);
        let result = match self.is_bool(&ty) {
            true => None,
            false => Some(self.sort(&ty).ok_or_else(|| term.clone())?),
        };
        let path = path.iter().map(|(selector, _)| selector.clone()).collect();
        let declared = Symbol { root, path, arguments: sorts, result };
        let symbol = self.signature.symbols.insert_full(declared).0;
        Ok(Formula::Apply { symbol, is_later: term.is_var(&self.next_state), arguments })
    }

    fn bound_variable(&mut self, term: &Term, var: &Var, path: &Path) -> Reading {
        let ty = self.type_at(term, path)?;
        let is_scalar = self.bound.contains(var) && path.iter().all(|(_, key)| key.is_none());
        let sort = self.sort(&ty).filter(|_| is_scalar).ok_or_else(|| term.clone())?;
        let path = path.iter().map(|(selector, _)| selector.clone()).collect();
        let element = Formula::Variable(self.part_of(var, path, sort));
        Ok(if self.is_bool(&ty) { element.equals(Formula::Element(sort, 1)) } else { element })
    }

    fn quantify(
        &mut self,
        quantifier: Quantifier,
        vars: &[Var],
        body: impl FnOnce(&mut Self) -> Reading,
    ) -> Reading {
        self.bound.extend_from_slice(vars);
        let body = body(self);
        self.bound.truncate(self.bound.len() - vars.len());
        let (body, is_quantified) = (body?, |(var, _): &(Var, _)| vars.contains(var));
        let free = body.free_variables();
        let parts = self
            .variables
            .iter()
            .filter(|(key, variable)| is_quantified(key) && free.contains(*variable));
        Ok(body.quantified(quantifier, &Vec::from_iter(parts.map(|(_, variable)| *variable))))
    }

    /// That `claim` holds of every key of `collection`'s type.
    fn for_every_key(
        &mut self,
        collection: &Term,
        claim: impl FnOnce(&mut Self, &Term) -> Reading,
    ) -> Reading {
        let var = Var::new("key", self.program.entry_types(&collection.ty).0);
        self.quantify(Quantifier::Forall, std::slice::from_ref(&var), |translator| {
            claim(translator, &var.term())
        })
    }

    fn has(&mut self, collection: &Term, key: &Term) -> Reading {
        self.read(collection, &[(Selector::Has, Some(key.clone()))])
    }

    fn equal(&mut self, left: &Term, right: &Term, depth: usize) -> Reading {
        let (program, ty) = (self.program, &left.ty);
        let inside =
            |translator: &mut Self, part: &dyn Fn(&Term) -> Term| match depth < DEEPEST_PATH {
                true => translator.equal(&part(left), &part(right), depth + 1),
                false => Err(left.clone()),
            };
        if let Some(kind) = program.collection_of(ty) {
            return self.for_every_key(left, |translator, key| {
                let has_it = translator.has(left, key)?;
                let values = match kind.is_map() {
                    true => {
                        has_it.clone().implies(inside(translator, &|map| program.index(map, key))?)
                    }
                    false => Formula::constant(true),
                };
                Ok(Formula::all([has_it.equals(translator.has(right, key)?), values]))
            });
        }
        if let Some(fields) = components(program, ty) {
            let each =
                fields.iter().map(|(name, _)| inside(self, &|record| program.field(record, name)));
            return Ok(Formula::all(each.collect::<Reading<Vec<_>>>()?));
        }
        let mut parts = vec![self.read(left, &[])?.equals(self.read(right, &[])?)];
        let Some(id) = program.datatype(ty) else { return Ok(Formula::all(parts)) };
        for variant in 0..program[id].constructors.len() {
            let tests = [left, right].map(|side| program.is(side, id, variant));
            if tests.iter().all(|test| test.as_bool() != Some(false)) {
                for field in program.fields(ty, variant) {
                    let same = inside(self, &|side| program.field(side, &field.name))?;
                    parts.push(self.read(&tests[0], &[])?.implies(same));
                }
            }
        }
        Ok(Formula::all(parts))
    }

    fn read(&mut self, term: &Term, path: &Path) -> Reading {
        let (program, args) = (self.program, &term.args);
        let longer = |selector, key: Option<&Term>| [&[(selector, key.cloned())], path].concat();
        match (&term.op, path) {
            _ if path.len() > DEEPEST_PATH => Err(term.clone()),
            (Op::Var(var), _) if *var == self.signature.constants => {
                self.symbol(term, Root::Constants, path)
            }
            (Op::Var(var), _) if *var == self.signature.state || *var == self.next_state => {
                self.symbol(term, Root::State, path)
            }
            (Op::Var(var), _) => self.bound_variable(term, var, path),
            (Op::Call(id), _) if program[*id].body.is_none() && program[*id].ensures.is_none() => {
                self.symbol(term, Root::Open(*id), path)
            }
            (Op::Field(name), [(Selector::Has, _)])
                if &**name == "Keys" && program.collection_of(&args[0].ty).is_some() =>
            {
                self.read(&args[0], path)
            }
            (Op::Field(name), _) => {
                self.read(&args[0], &longer(Selector::Field(name.clone()), None))
            }
            (Op::Index, _) => self.read(&args[0], &longer(Selector::At, Some(&args[1]))),
            (Op::Cases, _) => {
                let mut arms = Vec::from_iter(term.arms());
                let last = self.read(arms.pop().ok_or_else(|| term.clone())?.1, path)?;
                arms.into_iter().rev().try_fold(last, |otherwise, (test, value)| {
                    Ok(self.read(test, &[])?.if_else(self.read(value, path)?, otherwise))
                })
            }
            (_, []) => self.read_whole(term),
            (Op::Construct(_, variant), [(Selector::Field(name), _), ..])
                if program.fields(&term.ty, *variant).iter().all(|field| field.name != *name) =>
            {
                self.arbitrary(term, path)
            }
            (_, [(Selector::Field(name), _), rest @ ..]) => match program.field(term, name) {
                field if field.args.first() == Some(term) => Err(term.clone()),
                field => self.read(&field, rest),
            },
            (_, [(selector, Some(key)), rest @ ..]) => self.read_entry(term, selector, key, rest),
            _ => Err(term.clone()),
        }
    }

    /// Any value will do for a field that the variant lacks, or for a key that the map lacks. Dafny lets no
    /// formula depend on those.
    fn arbitrary(&mut self, term: &Term, path: &Path) -> Reading {
        match self.type_at(term, path)? {
            ty if self.is_bool(&ty) => Ok(Formula::constant(false)),
            ty => Ok(Formula::Element(self.sort(&ty).ok_or_else(|| term.clone())?, 0)),
        }
    }

    /// Reads the entry with the key `at` from `term`, which builds a set or a map.
    fn read_entry(&mut self, term: &Term, selector: &Selector, at: &Term, rest: &Path) -> Reading {
        let (program, args, asks_key) = (self.program, &term.args, *selector == Selector::Has);
        let kind = program.collection_of(&term.ty).filter(|kind| kind.is_map() || is_set(*kind));
        let is_map = kind.ok_or_else(|| term.clone())?.is_map();
        let path = [&[(selector.clone(), Some(at.clone()))], rest].concat();
        match &term.op {
            Op::Store if asks_key => {
                Ok(Formula::any([self.equal(at, &args[1], 0)?, self.has(&args[0], at)?]))
            }
            Op::Store => Ok(self
                .equal(at, &args[1], 0)?
                .if_else(self.read(&args[2], rest)?, self.read(&args[0], &path)?)),
            Op::Binary(operator @ (Binary::Add | Binary::Sub | Binary::Mul)) => {
                let (left, in_right) = (self.read(&args[0], &path)?, self.has(&args[1], at)?);
                Ok(match (operator, asks_key) {
                    (Binary::Add, true) => Formula::any([left, in_right]),
                    (Binary::Sub, true) => Formula::all([left, in_right.negated()]),
                    (Binary::Mul, true) => Formula::all([left, in_right]),
                    (Binary::Add, false) => in_right.if_else(self.read(&args[1], &path)?, left),
                    _ => left,
                })
            }
            Op::Display(_) if asks_key => {
                let keys = args.iter().step_by(1 + usize::from(is_map));
                Ok(Formula::any(
                    keys.map(|listed| self.equal(at, listed, 0)).collect::<Reading<Vec<_>>>()?,
                ))
            }
            Op::Display(_) if args.is_empty() => self.arbitrary(term, &path),
            Op::Display(_) => {
                args[2..].chunks(2).try_fold(self.read(&args[1], rest)?, |earlier, entry| {
                    Ok(self.equal(at, &entry[0], 0)?.if_else(self.read(&entry[1], rest)?, earlier))
                })
            }
            Op::Bind(Binder::Comprehension(_), vars) if asks_key => {
                let fresh = Vec::from_iter(vars.iter().map(Var::fresh_copy));
                let values = Vec::from_iter(fresh.iter().map(Var::term));
                let [range, member] = [0, 1].map(|at| program.substitute(&args[at], vars, &values));
                self.quantify(Quantifier::Exists, &fresh, |translator| {
                    Ok(Formula::all([
                        translator.equal(at, &member, 0)?,
                        translator.read(&range, &[])?,
                    ]))
                })
            }
            Op::Bind(Binder::Comprehension(_), vars) => {
                let variables = &mut vars.iter().map(Var::term);
                if vars.len() > 1 && args[1] != key(program, &at.ty, variables)
                    || vars.len() == 1 && !args[1].is_var(&vars[0])
                {
                    return Err(term.clone());
                }
                let values = match (&vars[..], components(program, &at.ty)) {
                    ([_], _) => vec![at.clone()],
                    (_, Some(fields)) if fields.len() == vars.len() => {
                        fields.iter().map(|(name, _)| program.field(at, name)).collect()
                    }
                    _ => return Err(term.clone()),
                };
                self.read(&program.substitute(&args[2], vars, &values), rest)
            }
            _ => Err(term.clone()),
        }
    }

    /// A truth value, or the variant of a datatype's value.
    fn read_whole(&mut self, term: &Term) -> Reading {
        let (program, args) = (self.program, &term.args);
        let sort =
            |translator: &mut Self, of: &Term| translator.sort(&of.ty).ok_or_else(|| term.clone());
        let are_sets = || program.collection_of(&args[0].ty).is_some_and(is_set);
        Ok(match &term.op {
            _ if let Some(truth) = term.as_bool() => Formula::constant(truth),
            Op::Construct(_, variant) => Formula::Element(sort(self, term)?, *variant),
            Op::Update(_) => self.read(&args[0], &[])?,
            Op::Is(_, variant) => {
                self.read(&args[0], &[])?.equals(Formula::Element(sort(self, &args[0])?, *variant))
            }
            Op::Not => self.read(&args[0], &[])?.negated(),
            Op::And | Op::Or => {
                let parts = args
                    .iter()
                    .map(|operand| self.read(operand, &[]))
                    .collect::<Reading<Vec<_>>>()?;
                if term.op == Op::And { Formula::all(parts) } else { Formula::any(parts) }
            }
            Op::Binary(Binary::Implies) => {
                self.read(&args[0], &[])?.implies(self.read(&args[1], &[])?)
            }
            Op::Binary(Binary::Eq) => self.equal(&args[0], &args[1], 0)?,
            Op::Binary(Binary::In) => self.has(&args[1], &args[0])?,
            Op::Binary(operator @ (Binary::Le | Binary::Disjoint)) if are_sets() => self
                .for_every_key(&args[0], |translator, key| {
                    let (left, right) =
                        (translator.has(&args[0], key)?, translator.has(&args[1], key)?);
                    Ok(left.implies(if *operator == Binary::Le { right } else { right.negated() }))
                })?,
            Op::Bind(Binder::Forall, vars) => {
                self.quantify(Quantifier::Forall, vars, |translator| {
                    Ok(translator.read(&args[0], &[])?.implies(translator.read(&args[1], &[])?))
                })?
            }
            Op::Bind(Binder::Exists, vars) => {
                self.quantify(Quantifier::Exists, vars, |translator| {
                    Ok(Formula::all([
                        translator.read(&args[0], &[])?,
                        translator.read(&args[1], &[])?,
                    ]))
                })?
            }
            _ => return Err(term.clone()),
        })
    }
}

pub(super) fn is_set(kind: Collection) -> bool {
    matches!(kind, Collection::Set | Collection::ISet)
}
