//! That a collection holds a term, or that a term is an index of it: `m.src in h.hosts[i].votes`,
//! `Vote(i, t) in n.sentMsgs`, `k < |h.hosts[i].log|`.

use super::spellings::spellings;
use super::{AtomSource, Scope};
use crate::infer::lemmas::definedness::in_range;
use crate::lang::resolve::{Binary, Collection, Op, Term};

pub struct Members;

impl AtomSource for Members {
    fn atoms(
        &self,
        Scope { program, classes, terms, classified, fields, .. }: &mut Scope,
    ) -> Vec<Term> {
        let mut atoms = Vec::new();
        for collection in *terms {
            let Some(kind) = program.collection_of(&collection.ty) else { continue };
            let class = classes.of_members(collection);
            let has = |member: &Term| program.relate(member, Binary::In, collection);
            let of_class = |class| classified.get(&class).into_iter().flatten();
            if kind == Collection::Seq {
                atoms.extend(of_class(class).filter(|item| item.op != Op::Index).map(has));
                let indices =
                    of_class(classes.of_keys(collection)).filter(|index| index.op != Op::Size);
                atoms
                    .extend(indices.map(|index| program.and(in_range(program, index, collection))));
                atoms.push(program.relate(&Term::int(0), Binary::Lt, &program.size(collection)));
                continue;
            }
            let members = spellings(
                program,
                classes,
                &program.base(&collection.ty).arg(0),
                class,
                [classified, fields],
            );
            atoms.extend(members.iter().map(has));
            if kind == Collection::Multiset {
                let has_twice = |member| {
                    program.relate(&Term::int(1), Binary::Lt, &program.index(collection, member))
                };
                atoms.extend(members.iter().map(has_twice));
            }
        }
        atoms
    }
}
