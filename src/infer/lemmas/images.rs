//! An abstraction with `:|` or a map comprehension, said key by key. Solvers do far better with that form.
//!
//! ```text
//! Store(map k | k in Keys(v) :: var h :| Has(v, h, k); v.tables[h][k])      the abstraction
//!
//! && (forall k | k in spec.table :: k in Keys(v))                           what its image `spec` meets
//! && (forall k | k in Keys(v) :: k in spec.table && exists h :: Has(v, h, k) && spec.table[k] == v.tables[h][k])
//! ```

use crate::base::diagnostic::Result;
use crate::lang::resolve::{Binary, Binder, Collection, FunctionId, Op, Program, Term, Type, Var};
use crate::model::claim::with_picks_outermost;
use crate::model::system::TransitionSystem;

pub struct Image {
    /// It takes the constants, the state and a state of the specification.
    pub predicate: FunctionId,
    /// What it says of one key. Such a call is the only trigger, so Dafny uses just the keys that a proof names.
    pub parts: Vec<FunctionId>,
    pub abstraction: Term,
    /// The specification's states before and after a step.
    pub vars: [Var; 2],
}

fn is_hard(term: &Term) -> bool {
    term.any(|part| matches!(part.op, Op::Bind(Binder::SuchThat | Binder::Comprehension(_), _)))
}

pub fn needs_image(program: &Program, abstraction: &Term) -> bool {
    program.unfold(abstraction).is_ok_and(|body| is_hard(&body))
}

impl Image {
    pub fn define(
        program: &mut Program,
        system: &TransitionSystem,
        abstraction: &Term,
    ) -> Result<Self> {
        let vars = ["spec", "spec'"].map(|name| Var::new(name, abstraction.ty.clone()));
        let body = is_value_of(
            program,
            &vars[0].term(),
            &with_picks_outermost(program, &program.unfold(abstraction)?),
        );
        let params = vec![system.constants.clone(), system.state.clone(), vars[0].clone()];
        let requires = program.total_preconditions(abstraction);
        let (mut conjuncts, mut parts) = (body.conjuncts(), Vec::new());
        let mut known = requires.clone();
        for part in &mut conjuncts {
            let Op::Bind(Binder::Forall, keys) = &part.op else {
                known.push(part.clone());
                continue;
            };
            let (all, matrix) =
                ([&params[..], keys].concat(), program.implies(&part.args[0], &part.args[1]));
            let id =
                program.define("IsImageAt", all.clone(), Type::BOOL, known.clone(), Some(matrix));
            *part = program.quantify(
                Binder::Forall,
                keys,
                Term::bool(true),
                program.call(id, all.iter().map(Var::term).collect()),
            );
            parts.push(id);
        }
        let predicate =
            program.define("IsImage", params, Type::BOOL, requires, Some(program.and(conjuncts)));
        Ok(Self { predicate, parts, abstraction: abstraction.clone(), vars })
    }

    /// That `value` is an image of the present state.
    pub fn of(&self, system: &TransitionSystem, value: Term) -> Term {
        system
            .program
            .call(self.predicate, vec![system.constants.term(), system.state.term(), value])
    }

    /// `formula`, which is about one state or two, for any images of them.
    pub fn restate(
        &self,
        system: &TransitionSystem,
        formula: &Term,
        states: usize,
    ) -> (Vec<Var>, Term) {
        let (program, vars) = (system.program, &self.vars[..states]);
        let calls = [self.abstraction.clone(), system.primed(&self.abstraction)];
        let stated = program.rewrite(formula, &mut |part| {
            Some(vars.get(calls.iter().position(|call| call == part)?)?.term())
        });
        let images = [
            self.of(system, self.vars[0].term()),
            system.primed(&self.of(system, self.vars[1].term())),
        ];
        let required = Vec::from_iter(
            calls[..states].iter().flat_map(|call| program.total_preconditions(call)),
        );
        let stated =
            program.and(stated.conjuncts().into_iter().filter(|part| !required.contains(part)));
        let conditional = program.implies(&program.and(images[..states].to_vec()), &stated);
        (vars.to_vec(), program.and(required.into_iter().chain([conditional])))
    }
}

/// That `target` is a value which `term` can have.
fn is_value_of(program: &Program, target: &Term, term: &Term) -> Term {
    let args = &term.args;
    let for_all = |vars: &[Var], range, body| program.quantify(Binder::Forall, vars, range, body);
    match &term.op {
        _ if !is_hard(term) => program.equal(target, term),
        Op::Construct(id, variant) => {
            let fields = program.fields(&term.ty, *variant);
            let parts = fields
                .iter()
                .zip(args)
                .map(|(field, arg)| is_value_of(program, &program.field(target, &field.name), arg));
            let test =
                (program[*id].constructors.len() > 1).then(|| program.is(target, *id, *variant));
            program.and(test.into_iter().chain(parts))
        }
        Op::Cases => {
            let mut arms = Vec::from_iter(term.arms()).into_iter().rev();
            let last = arms
                .next()
                .map_or(Term::bool(true), |(_, value)| is_value_of(program, target, value));
            arms.fold(last, |rest, (test, value)| {
                program.if_else(opened(program, test), is_value_of(program, target, value), rest)
            })
        }
        Op::Bind(Binder::SuchThat, vars) => program.exists(
            vars,
            program.and([opened(program, &args[0]), is_value_of(program, target, &args[1])]),
        ),
        Op::Bind(Binder::Comprehension(kind), vars) if kind.is_map() => {
            let (key, range) =
                (Var::new("key", program.base(&term.ty).arg(0)), opened(program, &args[0]));
            let has = |key: &Term| program.relate(key, Binary::In, target);
            let is_given = gives(program, vars, &range, &args[1], &key.term());
            let entry = program.and([
                has(&args[1]),
                is_value_of(program, &program.index(target, &args[1]), &args[2]),
            ]);
            program.and([
                for_all(std::slice::from_ref(&key), has(&key.term()), is_given),
                for_all(vars, range, entry),
            ])
        }
        _ if matches!(
            program.collection_of(&term.ty),
            Some(Collection::Set | Collection::ISet)
        ) =>
        {
            let member = [Var::new("member", program.base(&term.ty).arg(0))];
            let [is_in, belongs] = [
                program.relate(&member[0].term(), Binary::In, target),
                is_member(program, &member[0].term(), term),
            ];
            program.and([
                for_all(&member, is_in.clone(), belongs.clone()),
                for_all(&member, belongs, is_in),
            ])
        }
        _ => program.equal(target, term),
    }
}

/// `formula` with no test for membership in a comprehension. Each `exists` has one form, so that equal ones match.
fn opened(program: &Program, formula: &Term) -> Term {
    program.rewrite(formula, &mut |part| match &part.op {
        Op::Bind(Binder::Exists, vars) => {
            Some(program.exists(vars, opened(program, &program.and(part.args.clone()))))
        }
        Op::Binary(Binary::In) if is_hard(&part.args[1]) => {
            Some(is_member(program, &part.args[0], &part.args[1]))
        }
        _ => None,
    })
}

fn is_member(program: &Program, member: &Term, set: &Term) -> Term {
    let (args, is_set) = (
        &set.args,
        matches!(program.collection_of(&set.ty), Some(Collection::Set | Collection::ISet)),
    );
    let is_in = |at: usize| is_member(program, member, &args[at]);
    match &set.op {
        Op::Bind(Binder::Comprehension(_), vars) => {
            gives(program, vars, &opened(program, &args[0]), &args[1], member)
        }
        Op::Binary(Binary::Add) if is_set => program.or([is_in(0), is_in(1)]),
        Op::Binary(Binary::Mul) if is_set => program.and([is_in(0), is_in(1)]),
        Op::Binary(Binary::Sub) if is_set => program.and([is_in(0), program.not(&is_in(1))]),
        _ => program.relate(member, Binary::In, set),
    }
}

/// That `item` is `wanted`, for some values of `vars` in `range`.
fn gives(program: &Program, vars: &[Var], range: &Term, item: &Term, wanted: &Term) -> Term {
    match vars.iter().find(|var| item.is_var(var)) {
        Some(var) => {
            let others = Vec::from_iter(vars.iter().filter(|other| *other != var).cloned());
            let fits = super::definedness::membership(program, wanted, &var.ty);
            let range =
                program.substitute(range, std::slice::from_ref(var), std::slice::from_ref(wanted));
            program.and(fits.into_iter().chain([program.exists(&others, range)]))
        }
        None => program.exists(vars, program.and([range.clone(), program.equal(item, wanted)])),
    }
}
