//! That a collection has some member, of which little is said: `exists y :: (x, y) in v.votes`, or
//! `exists some | some in n.sentMsgs :: some.Vote? && some.term == t`.

use super::{AtomSource, Scope};
use crate::infer::flows::is_relational;
use crate::lang::resolve::{Binary, Binder, Collection, Head, Op, Term, Type, Var};
use itertools::Itertools;

pub struct SomeMember;

impl AtomSource for SomeMember {
    fn atoms(&self, scope: &mut Scope) -> Vec<Term> {
        let (program, mut atoms) = (scope.program, Vec::new());
        for collection in scope.terms {
            let member = || program.base(&collection.ty).arg(0);
            atoms.extend(match program.collection_of(&collection.ty) {
                None | Some(Collection::Seq) => continue,
                _ if !is_relational(program, &member()) => some_value(scope, collection, &member()),
                Some(Collection::IMap) => continue,
                _ => some_row(scope, collection, &member()),
            });
        }
        atoms
    }

    fn guesses(&self) -> bool {
        true
    }
}

/// One for each choice of the columns that stand under the `exists`.
fn some_row(
    Scope { program, classes, classified, .. }: &mut Scope,
    relation: &Term,
    member: &Type,
) -> Vec<Term> {
    let base = program.base(member);
    let columns = if base.head == Head::Tuple { base.args.clone() } else { vec![member.clone()] };
    let cells = |(at, column): (usize, Type)| {
        let hidden = Var::new(["x", "y", "z", "w"][at % 4], column);
        let known = classified.get(&classes.of(&hidden.term())).into_iter().flatten();
        let known = known.filter(|term| term.as_var().is_some()).map(|term| (term.clone(), None));
        Vec::from_iter(known.chain([(hidden.term(), Some(hidden))]))
    };
    let atom = |cells: Vec<(Term, Option<Var>)>| {
        let (mut row, hidden): (Vec<_>, Vec<_>) = cells.into_iter().unzip();
        let hidden = Vec::from_iter(hidden.into_iter().flatten());
        let key = match base.head {
            Head::Tuple => program.make(Op::Tuple, row, base.clone(), relation.span),
            _ => row.remove(0),
        };
        (!hidden.is_empty())
            .then(|| program.exists(&hidden, program.relate(&key, Binary::In, relation)))
    };
    columns.into_iter().enumerate().map(cells).multi_cartesian_product().filter_map(atom).collect()
}

/// That there is a member at all, one of each variant, and one whose field has a given value.
fn some_value(
    Scope { program, classes, classified, .. }: &mut Scope,
    collection: &Term,
    member: &Type,
) -> Vec<Term> {
    let (var, class) = (Var::new("some", member.clone()), classes.of_members(collection));
    classes.assign(&var, class);
    let (some, range) = (var.term(), program.relate(&var.term(), Binary::In, collection));
    let exists =
        |body| program.quantify(Binder::Exists, std::slice::from_ref(&var), range.clone(), body);
    let mut atoms = vec![exists(Term::bool(true))];
    let Some(id) = program.datatype(member) else { return atoms };
    for variant in 0..program[id].constructors.len() {
        let (test, fields) = (program.is(&some, id, variant), program.fields(member, variant));
        atoms.extend((!fields.is_empty()).then(|| exists(test.clone())));
        for field in fields.iter().filter(|_| fields.len() > 1) {
            let field = program.field(&some, &field.name);
            let values = classified.get(&classes.of(&field)).into_iter().flatten();
            let has_value =
                |value| exists(program.and([test.clone(), program.equal(&field, value)]));
            atoms.extend(values.filter(|value| value.op != Op::Size).map(has_value));
        }
    }
    atoms
}
