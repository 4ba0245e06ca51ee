//! Substitutes a step's equations for its unknowns. Given `v'.x == v.x + 1`, the next state holds the
//! expression `v.x + 1` and no new unknown. The solver then has far less to choose, and a formula about
//! unchanged fields is the same expression before and after the step.
//!
//! The step is still asserted in full. Any of its solutions meets the equations, so none is lost.

use super::encoder::{Bindings, Encoder, Encoding};
use super::values::Symbolic;
use crate::lang::resolve::{Binary, Binder, Op, Program, Term, Var};
use indexmap::IndexMap;

enum Definition {
    Value(Term),
    Variant(usize),
}

impl Encoder<'_> {
    /// Returns the formula for `step`, and `known` extended with its `parameters` and its `next_state`.
    pub fn step(
        &mut self,
        step: &Term,
        parameters: &[Var],
        next_state: &Var,
        known: &Bindings,
    ) -> Encoding<(super::Expr, Bindings)> {
        let mut bindings = known.clone();
        for parameter in parameters {
            bindings = bindings.with(parameter, self.unknown(parameter)?);
        }
        let bindings = self.successor(step, parameters, next_state, bindings)?;
        Ok((self.claim(step, true, &bindings)?, bindings))
    }

    /// Adds `next_state` to `bindings`, which must bind the `parameters` already.
    pub fn successor(
        &mut self,
        step: &Term,
        parameters: &[Var],
        next_state: &Var,
        bindings: Bindings,
    ) -> Encoding<Bindings> {
        let first_new = self.typing.len();
        let (program, mut bindings) =
            (self.program, bindings.with(next_state, self.grown(next_state)?));
        let conjuncts = step.conjuncts();
        let frames =
            conjuncts.iter().filter_map(|part| frame(program, part, &conjuncts, next_state));
        let (step, mut items) = (program.and(frames.chain(conjuncts.clone())), IndexMap::new());
        // The new state of the host that acts gets a variable of its own.
        let step = program.rewrite(&step, &mut |part| {
            let is_item = part.op == Op::Index
                && part.args[0].path_from(next_state).is_some()
                && part.args[1].free_vars().iter().all(|var| bindings.get(var).is_some());
            let item = || Var::declared("item", part.ty.clone(), part.span, false);
            is_item.then(|| items.entry(part.clone()).or_insert_with(item).term())
        });
        let items = Vec::from_iter(items.into_values());
        for item in &items {
            bindings = bindings.with(item, self.grown(item)?);
        }
        let typing =
            if self.is_unbounded() { Vec::new() } else { self.typing.split_off(first_new) };
        let mut found = definitions(program, &step);
        found.sort_by_key(|(place, definition)| {
            (place.size, matches!(definition, Definition::Value(_)))
        });
        for roots in [parameters, &items, parameters, std::slice::from_ref(next_state)] {
            let is_due = |place: &Term| roots.iter().any(|root| place.path_from(root).is_some());
            for (place, definition) in found.iter().filter(|(place, _)| is_due(place)) {
                let value = match (definition, self.value(place, &bindings)?) {
                    (Definition::Value(value), _) if !value.mentions(next_state) => {
                        self.value(value, &bindings)?
                    }
                    (Definition::Variant(at), Symbolic::Data(all))
                        if all[*at].0 != super::Expr::FALSE =>
                    {
                        Symbolic::construct(all.len(), *at, all[*at].1.clone())
                    }
                    _ => continue,
                };
                if value != Symbolic::Undefined {
                    let fits = self.fits(&value, &place.ty)?;
                    self.limits.push(fits);
                    bindings = self.assign(place, value, bindings)?;
                }
            }
        }
        // Most new unknowns were replaced. Drop their type constraints, or the solver would still solve them.
        let mut used = Vec::new();
        for var in parameters.iter().chain([next_state]) {
            bindings.get(var).inspect(|value| value.add_exprs(&mut used));
        }
        let used = self.exprs.symbols(used);
        let is_needed =
            |constraint: &super::Expr| !self.exprs.symbols(vec![*constraint]).is_disjoint(&used);
        self.limits.extend(typing.into_iter().filter(is_needed));
        Ok(bindings)
    }

    fn assign(&mut self, place: &Term, value: Symbolic, bindings: Bindings) -> Encoding<Bindings> {
        let (Op::Field(name), [whole]) = (&place.op, &place.args[..]) else {
            return Ok(place
                .as_var()
                .into_iter()
                .fold(bindings, |all, var| all.with(var, value.clone())));
        };
        let old = self.value(whole, &bindings)?;
        match self.updated(&old, &whole.ty, name, &value) {
            Symbolic::Undefined => Ok(bindings),
            new => self.assign(whole, new, bindings),
        }
    }
}

/// The values and variants that `formula` fixes, as `x == e` and `x.Some?` do for `x`.
fn definitions(program: &Program, formula: &Term) -> Vec<(Term, Definition)> {
    let variant = |value: &Term, id, at: usize| {
        let bare = || program.make(Op::Construct(id, at), Vec::new(), value.ty.clone(), value.span);
        let is_bare = program[id].constructors[at].fields.is_empty();
        vec![(
            value.clone(),
            if is_bare { Definition::Value(bare()) } else { Definition::Variant(at) },
        )]
    };
    match (&formula.op, &formula.args[..]) {
        (Op::And, parts) => parts.iter().flat_map(|part| definitions(program, part)).collect(),
        (Op::Is(id, at), [value]) => variant(value, *id, *at),
        (Op::Not, [test]) => match test.op {
            Op::Is(id, at) if program[id].constructors.len() == 2 => {
                variant(&test.args[0], id, 1 - at)
            }
            _ => Vec::new(),
        },
        (Op::Cases, _) => {
            let arms = formula.arms().filter(|(_, arm)| arm.as_bool() != Some(false));
            let arms = Vec::from_iter(arms.map(|(test, arm)| (test, definitions(program, arm))));
            let merged = |(place, _): &(Term, Definition)| {
                let mut cases = Vec::new();
                for (test, defined) in &arms {
                    let Some((_, Definition::Value(value))) =
                        defined.iter().find(|(other, _)| other == place)
                    else {
                        return None;
                    };
                    cases.extend([(*test).clone(), value.clone()]);
                }
                let value = program.make(Op::Cases, cases, place.ty.clone(), formula.span);
                Some((place.clone(), Definition::Value(value)))
            };
            arms.first().map_or(Vec::new(), |(_, first)| first.iter().filter_map(merged).collect())
        }
        _ => (formula.equation_sides())
            .filter(|(place, value)| !value.contains(place))
            .map(|(place, value)| (place.clone(), Definition::Value(value.clone())))
            .collect(),
    }
}

/// Reads `forall i | 0 <= i < n && i != actor :: new[i] == old[i]` as `new == old[actor := new[actor]]`,
/// where `known` says that both have the length `n`.
fn frame(program: &Program, formula: &Term, known: &[Term], next_state: &Var) -> Option<Term> {
    let Op::Bind(Binder::Forall, vars) = &formula.op else { return None };
    let [index] = &vars[..] else { return None };
    let (mut range, mut body) = (formula.args[0].conjuncts(), &formula.args[1]);
    while let Some((premise, conclusion)) = body.as_binary(Binary::Implies) {
        range.extend(premise.conjuncts());
        body = conclusion;
    }
    let whole = |item: &Term| {
        (item.op == Op::Index && item.args[1].is_var(index)).then(|| item.args[0].clone())
    };
    let (new, old) = body.equation_sides().find(|(new, _)| new.mentions(next_state))?;
    let (new, old) = (whole(new)?, whole(old).filter(|sequence| !sequence.mentions(next_state))?);
    program.seq_element(&old.ty)?;
    let mut lengths = vec![program.size(&old)];
    for _ in 0..2 {
        let sides = known.iter().flat_map(Term::equation_sides);
        lengths.extend(Vec::from_iter(
            sides.filter(|(a, _)| lengths.contains(a)).map(|(_, b)| b.clone()),
        ));
    }
    range.retain(|part| {
        let is_below =
            |(lower, length): (&Term, &Term)| lower.is_var(index) && lengths.contains(length);
        *part != program.relate(&Term::int(0), Binary::Le, &index.term())
            && !part.as_binary(Binary::Lt).is_some_and(is_below)
    });
    let [other] = &range[..] else { return None };
    let (_, actor) = other
        .args
        .first()
        .filter(|_| other.op == Op::Not)?
        .equation_sides()
        .find(|(side, _)| side.is_var(index))?;
    let store = vec![old.clone(), actor.clone(), program.index(&new, actor)];
    let value = program.make(Op::Store, store, old.ty.clone(), formula.span);
    (lengths.contains(&program.size(&new)) && !value.mentions(index))
        .then(|| program.equal(&new, &value))
}
