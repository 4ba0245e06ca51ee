//! The fields inside the variants of a host's state, and the branches that may write each.

use super::effects::FieldPath;
use super::{Group, Leaf};
use crate::lang::logic;
use crate::lang::resolve::{Program, Term, Type};
use indexmap::IndexMap;

/// Fields are sought this deep below a leaf, which also ends the search in recursive types.
const DEPTH: usize = 4;
/// At most this many are sought in one leaf, since each costs a question about every writer.
const MOST: usize = 64;

impl Group {
    /// Adds them after the other leaves, which keep their places and their lemmas.
    pub(super) fn add_leaves_in_variants(&mut self, program: &Program) {
        for outer in 0..self.leaves.len() {
            let Leaf { path, ty, .. } = &self.leaves[outer];
            if !is_union(program, ty) && (!path.is_empty() || program.datatype(ty).is_none()) {
                continue;
            }
            let mut found = Vec::new();
            let value = self.before(program, outer);
            collect(program, &value, path, &Term::bool(true), DEPTH, &mut found);
            for leaf in found.into_iter().take(MOST) {
                self.leaves.push(leaf);
                let inner = self.leaves.len() - 1;
                for index in 0..self.branches.len() {
                    if self.branches[index].writes.contains_key(&outer)
                        && self.may_write(program, index, inner)
                    {
                        self.branches[index].writes_in_variants.push(inner);
                    }
                }
            }
        }
    }

    /// A branch that enters the variant writes its fields, and one that leaves it does not.
    fn may_write(&self, program: &Program, branch: usize, leaf: usize) -> bool {
        let branch = &self.branches[branch];
        let exists = self.advance(program, branch, &self.leaves[leaf].exists());
        let writes = program.and([exists, self.changes(program, branch, leaf)]);
        !logic::refutes(program, &self.facts(branch), &writes)
    }
}

/// Whether `ty` has variants whose fields are traced one by one. An option or a labelled type does
/// not count: the lemma of the whole field describes it.
fn is_union(program: &Program, ty: &Type) -> bool {
    program.datatype(ty).is_some_and(|id| {
        let variants = &program[id].constructors;
        let arities: Vec<_> = variants.iter().map(|variant| variant.fields.len()).collect();
        let is_option = [[0, 1], [1, 0]].iter().any(|shape| *shape == arities[..])
            && (!program[id].params.is_empty()
                || variants.iter().any(|variant| ["None", "Some"].contains(&&*variant.name)));
        variants.len() > 1
            && arities.iter().any(|arity| *arity > 0)
            && !is_option
            && program.member(ty, "SatisfiesMonotonic").is_none()
    })
}

fn collect(
    program: &Program,
    value: &Term,
    path: &FieldPath,
    exists: &Term,
    depth: usize,
    found: &mut Vec<Leaf>,
) {
    let Some(id) = program.datatype(&value.ty).filter(|_| depth > 0 && found.len() < MOST) else {
        return;
    };
    let count = program[id].constructors.len();
    let mut fields = IndexMap::<_, Vec<Term>>::new();
    for variant in 0..count {
        for field in program.fields(&value.ty, variant) {
            fields.entry(field.name).or_default().push(program.is(value, id, variant));
        }
    }
    for (name, tests) in fields {
        let (part, path) = (program.field(value, &name), [&path[..], &[name]].concat());
        let is_alone = tests.len() == 1 && count > 1;
        let is_role = is_alone && program.record(&part.ty).is_some() && {
            let mut variants = program[id].constructors.iter();
            variants.any(|variant| {
                variant.fields.len() == 1 && Some(&variant.fields[0].name) == path.last()
            })
        };
        let tests = (tests.len() < count).then(|| program.or(tests));
        let exists = program.and([exists.clone()].into_iter().chain(tests));
        if !is_role {
            found.push(Leaf {
                path: path.clone(),
                ty: part.ty.clone(),
                within: Some(exists.clone()),
            });
        }
        if is_role || is_union(program, &part.ty) && !program.same_type(&part.ty, &value.ty) {
            collect(program, &part, &path, &exists, depth - 1, found);
        }
    }
}
