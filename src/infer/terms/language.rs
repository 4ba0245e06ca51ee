//! The terms and the atoms that candidates are made of. They follow from the types of the state, and
//! from how the system uses each part of it.

use super::atoms::senders::FieldValues;
use super::atoms::templates::Templates;
use super::prefixes::{BoundVariable, Domain, is_relational};
use crate::infer::flows::aliases::Aliases;
use crate::infer::flows::classes::{Class, Classes};
use crate::infer::lemmas::definedness::in_range;
use crate::infer::terms::tuning::DEEPEST_TERM;
use crate::lang::resolve::{
    Binary, Binder, Collection, FunctionId, Head, Op, Term, Type, TypeId, Var,
};
use crate::model::system::TransitionSystem;
use indexmap::{IndexMap, IndexSet};

pub struct Language<'a> {
    pub system: &'a TransitionSystem<'a>,
    pub classes: Classes<'a>,
    pub aliases: Aliases,
    pub templates: Templates,
    pub domains: &'a [FieldValues],
    /// The order of three places on a ring.
    pub between: FunctionId,
    /// The variables of the prefixes so far, by their sort's own variable, their name and their range.
    pub variables: rustc_hash::FxHashMap<(Var, String, Domain), Var>,
}

/// The values of `ty` that have no parts.
fn constants_of(program: &crate::lang::resolve::Program, ty: &Type) -> Vec<Term> {
    let Some(id) = program.datatype(ty) else {
        return [false, true].into_iter().filter(|_| *ty == Type::BOOL).map(Term::bool).collect();
    };
    let bare = program[id].constructors.iter().enumerate().filter(|(_, own)| own.fields.is_empty());
    bare.map(|(at, own)| program.make(Op::Construct(id, at), Vec::new(), ty.clone(), own.span))
        .collect()
}

/// Terms by their class.
pub type Classified = IndexMap<Class, Vec<Term>>;

impl Language<'_> {
    pub(super) fn abstract_types(&self) -> IndexSet<TypeId> {
        let (program, mut found) = (self.system.program, IndexSet::new());
        let mut types = IndexSet::<_>::from_iter(
            [&self.system.constants, &self.system.state].map(|var| (program.base(&var.ty), 0)),
        );
        let mut next = 0;
        while let Some((ty, depth)) = types.get_index(next).cloned() {
            let variants = program.datatype(&ty).map_or(0, |id| program[id].constructors.len());
            let fields = (0..variants)
                .flat_map(|variant| program.fields(&ty, variant))
                .map(|field| field.ty);
            types.extend(
                fields
                    .chain(ty.args.clone())
                    .filter(|_| depth < DEEPEST_TERM)
                    .map(|inner| (program.base(&inner), depth + 1)),
            );
            found.extend(if let (Head::Named(id), 0) = (ty.head, variants) {
                Some(id)
            } else {
                None
            });
            next += 1;
        }
        found
    }

    /// Every path into the constants, the state and the variables. With `is_indirect`, what one
    /// lookup gives may be the key of another.
    pub(super) fn terms(&mut self, prefix: &[BoundVariable], is_indirect: bool) -> IndexSet<Term> {
        let mut found = IndexSet::new();
        for _ in 0..2 + usize::from(is_indirect) {
            let keys = self.classify(std::mem::take(&mut found));
            for bound in prefix {
                let variant =
                    if let Domain::Members(_, variant) = bound.domain { variant } else { None };
                self.paths(bound.var.term(), variant, &keys, 0, &mut found);
            }
            for root in [&self.system.state, &self.system.constants] {
                self.paths(root.term(), None, &keys, 0, &mut found);
            }
        }
        let indices = prefix.iter().filter(|bound| matches!(bound.domain, Domain::Indices(_)));
        let indices = self.classify(indices.map(|bound| bound.var.term()));
        found.extend(
            self.templates
                .terms
                .iter()
                .flat_map(|own| own.instances(self.system.program, &indices)),
        );
        let is_field = |term: &&Term| {
            prefix.iter().any(|own| term.path_from(&own.var).is_some_and(|path| !path.is_empty()))
        };
        let fields = self.classify(found.iter().filter(is_field).cloned());
        let sums = self.templates.terms.iter().filter(|own| own.is_arithmetic());
        found.extend(sums.flat_map(|own| own.instances(self.system.program, &fields)));
        found.retain(|term| {
            !term.is_var(&self.system.state) && !term.is_var(&self.system.constants)
                || term.ty.head != Head::Tuple && self.system.program.record(&term.ty).is_none()
        });
        found
    }

    fn classify(&mut self, terms: impl IntoIterator<Item = Term>) -> Classified {
        let mut classified = Classified::new();
        for term in terms {
            let is_folded = term.any(|part| matches!(part.op, Op::Call(_)));
            let unfolded = is_folded.then(|| self.system.program.unfold(&term).ok()).flatten();
            classified
                .entry(self.classes.of(unfolded.as_ref().unwrap_or(&term)))
                .or_default()
                .push(term);
        }
        classified
    }

    fn paths(
        &mut self,
        term: Term,
        variant: Option<usize>,
        keys: &Classified,
        depth: usize,
        found: &mut IndexSet<Term>,
    ) {
        let (program, base) = (self.system.program, self.system.program.base(&term.ty));
        if depth > DEEPEST_TERM
            || self.aliases.is_redundant(program, &term)
            || !found.insert(term.clone())
        {
            return;
        }
        let inner: Vec<_> = match (&base.head, program.datatype(&base)) {
            (_, Some(id)) => {
                let variants =
                    variant.map_or(0..program[id].constructors.len(), |only| only..only + 1);
                let fields = variants.flat_map(|variant| program.fields(&base, variant));
                fields
                    .filter(|field| field.ty.head != base.head || !field.ty.args.is_empty())
                    .map(|field| program.field(&term, &field.name))
                    .collect()
            }
            (Head::Tuple, _) => {
                (0..base.args.len()).map(|at| program.field(&term, &at.to_string())).collect()
            }
            (Head::Collection(Collection::Seq), _) => {
                let (class, size) = (self.classes.of_keys(&term), program.size(&term));
                let mut indices = Vec::from_iter(
                    keys.get(&class)
                        .into_iter()
                        .flatten()
                        .filter(|key| {
                            !key.any(|part| part.op == Op::Size) || matches!(key.op, Op::Field(_))
                        })
                        .cloned(),
                );
                indices.extend(self.classes.is_read_at_start(&term).then(|| Term::int(0)));
                if self.classes.is_read_at_end(&term) {
                    let last = program.make(
                        Op::Binary(Binary::Sub),
                        vec![size.clone(), Term::int(1)],
                        Type::INT,
                        term.span,
                    );
                    found.extend((depth <= 2).then(|| last.clone()));
                    indices.push(last);
                }
                indices.iter().map(|index| program.index(&term, index)).chain([size]).collect()
            }
            (Head::Collection(kind), _) if kind.is_map() => {
                let class = self.classes.of_keys(&term);
                self.spellings(&base.arg(0), class, keys)
                    .iter()
                    .map(|key| program.index(&term, key))
                    .collect()
            }
            _ => Vec::new(),
        };
        inner.into_iter().for_each(|part| self.paths(part, None, keys, depth + 1, found));
    }

    /// The terms of a class, and for a tuple or an enumeration also those that can be built.
    fn spellings(&mut self, ty: &Type, class: Class, terms: &Classified) -> Vec<Term> {
        let (program, base) = (self.system.program, self.system.program.base(ty));
        let mut found = terms.get(&class).cloned().unwrap_or_default();
        let whole = Var::new("whole", ty.clone());
        self.classes.assign(&whole, class);
        let shapes: Vec<(Op, Vec<String>)> = match (program.datatype(&base), &base.head) {
            (Some(id), _) => {
                let names = |variant| {
                    program
                        .fields(&base, variant)
                        .into_iter()
                        .map(|field| field.name.to_string())
                        .collect()
                };
                (0..program[id].constructors.len())
                    .map(|variant| (Op::Construct(id, variant), names(variant)))
                    .collect()
            }
            (_, Head::Tuple) => {
                vec![(Op::Tuple, (0..base.args.len()).map(|at| at.to_string()).collect())]
            }
            _ => {
                found.retain(|own| own.op != Op::Size);
                return found.into_iter().chain(self.classes.literals(class)).collect();
            }
        };
        for (op, names) in shapes {
            let mut rows = vec![Vec::new()];
            for part in names.iter().map(|name| program.field(&whole.term(), name)) {
                let class = self.classes.of(&part);
                let known =
                    terms.get(&class).into_iter().flatten().filter(|own| own.op != Op::Size);
                let column = Vec::from_iter(known.cloned().chain(constants_of(program, &part.ty)));
                rows = column
                    .iter()
                    .flat_map(|cell| {
                        rows.iter().map(move |row| [row, std::slice::from_ref(cell)].concat())
                    })
                    .collect();
            }
            found.extend(
                rows.into_iter()
                    .map(|row| program.make(op.clone(), row, ty.clone(), Default::default())),
            );
        }
        found
    }

    /// Each with whether it is an existential that the system's text does not have.
    pub(super) fn atoms(
        &mut self,
        prefix: &[BoundVariable],
        is_indirect: bool,
    ) -> IndexMap<Term, bool> {
        let (program, terms) = (self.system.program, self.terms(prefix, is_indirect));
        let (classified, mut atoms) = (self.classify(terms.iter().cloned()), IndexSet::new());
        let is_fixed_variant = |term: &Term| {
            prefix.iter().any(|own| {
                term.is_var(&own.var) && matches!(own.domain, Domain::Members(_, Some(_)))
            })
        };
        for term in &terms {
            let base = program.base(&term.ty);
            match (&base.head, program.datatype(&base)) {
                (Head::Bool, _) => drop(atoms.insert(term.clone())),
                (_, Some(id)) if !is_fixed_variant(term) => {
                    let variants = program[id].constructors.len();
                    atoms.extend(
                        (usize::from(variants == 2)..variants)
                            .map(|variant| program.is(term, id, variant)),
                    );
                }
                (Head::Collection(kind), _) => {
                    self.atoms_of_collection(term, *kind, &classified, &mut atoms)
                }
                _ => {}
            }
        }
        for (class, terms) in &classified {
            self.comparisons(*class, terms, &mut atoms);
            if self.classes.is_cyclic(*class) {
                self.arcs(terms, &mut atoms);
            }
        }
        let built = atoms.len();
        for template in &self.templates.atoms {
            atoms.extend(template.instances(program, &classified));
        }
        self.atoms_of_senders(&terms, &classified, &mut atoms);
        let atoms = atoms.into_iter().enumerate().filter(|(_, atom)| atom.as_bool().is_none());
        atoms
            .map(|(at, atom)| (atom.clone(), at < built && matches!(atom.op, Op::Bind(..))))
            .collect()
    }

    /// That a set of senders passes a threshold, and that it holds a set of the state.
    fn atoms_of_senders(
        &mut self,
        terms: &IndexSet<Term>,
        classified: &Classified,
        atoms: &mut IndexSet<Term>,
    ) {
        let program = self.system.program;
        for (template, members) in &self.templates.sets {
            let is_alike = |term: &&Term| {
                program.collection_of(&term.ty) == Some(Collection::Set)
                    && self.classes.of_members(term) == *members
            };
            let alike = Vec::from_iter(terms.iter().filter(is_alike));
            for senders in template.instances(program, classified) {
                let has_sent = alike.iter().filter(|_| !self.templates.is_prospect(&senders));
                atoms.extend(has_sent.map(|own| program.relate(own, Binary::Le, &senders)));
                for (threshold, set, _) in
                    self.templates.thresholds.iter().filter(|(.., own)| own == members)
                {
                    let of_senders = |own: Term| {
                        program.substitute(
                            &own,
                            std::slice::from_ref(set),
                            std::slice::from_ref(&senders),
                        )
                    };
                    atoms.extend(
                        threshold.instances(program, classified).into_iter().map(of_senders),
                    );
                }
            }
        }
    }

    /// The other orders of three places are rotations of these two.
    fn arcs(&self, terms: &[Term], atoms: &mut IndexSet<Term>) {
        let is_place = |term: &&Term| !term.any(|part| matches!(part.op, Op::Index | Op::Size));
        let places = Vec::from_iter(terms.iter().filter(is_place));
        for (at, first) in places.iter().enumerate() {
            for middle in &places[at + 1..] {
                let arc = |last: &&Term| {
                    self.system
                        .program
                        .call(self.between, [*first, *middle, *last].map(Term::clone).into())
                };
                atoms.extend(places[at + 1..].iter().filter(|last| *last != middle).map(arc));
            }
        }
    }

    fn comparisons(&mut self, class: Class, terms: &[Term], atoms: &mut IndexSet<Term>) {
        let (program, ty) = (self.system.program, &terms[0].ty);
        let is_ordered = self.classes.is_ordered(class);
        let literals = Vec::from_iter(
            self.classes.literals(class).into_iter().filter(|literal| literal.ty != Type::BOOL),
        );
        let order = match program.collection_of(ty) {
            Some(Collection::Seq | Collection::Set | Collection::Multiset) => Some(Binary::Le),
            Some(_) => return,
            None => (is_ordered && program.is_integer(ty)).then_some(Binary::Lt),
        };
        for (at, term) in terms.iter().enumerate() {
            let others = terms[at + 1..].iter().chain(&literals);
            for other in others.filter(|other| {
                program.is_integer(ty)
                    || program.same_type(&program.base(&other.ty), &program.base(&term.ty))
            }) {
                atoms.insert(program.equal(term, other));
                // Two records that the system orders are not compared field by field.
                let is_ordered = |own: &Term| {
                    matches!(own.op, Op::Field(_))
                        && program
                            .record(&own.args[0].ty)
                            .is_some_and(|id| self.templates.ordered.contains(&id))
                };
                atoms.extend(
                    order.into_iter().filter(|_| !is_ordered(term) || !is_ordered(other)).flat_map(
                        |order| {
                            [program.relate(term, order, other), program.relate(other, order, term)]
                        },
                    ),
                );
            }
        }
    }

    fn atoms_of_collection(
        &mut self,
        collection: &Term,
        kind: Collection,
        terms: &Classified,
        atoms: &mut IndexSet<Term>,
    ) {
        let (program, member) =
            (self.system.program, self.system.program.base(&collection.ty).arg(0));
        let class = self.classes.of_members(collection);
        let members = match kind {
            Collection::Seq => {
                let known = terms.get(&class).into_iter().flatten();
                Vec::from_iter(known.filter(|own| own.op != Op::Index).cloned())
            }
            _ => self.spellings(&member, class, terms),
        };
        atoms.extend(members.iter().map(|own| program.relate(own, Binary::In, collection)));
        if kind == Collection::Seq {
            let indices = terms
                .get(&self.classes.of_keys(collection))
                .into_iter()
                .flatten()
                .filter(|index| index.op != Op::Size);
            atoms.extend(indices.map(|index| program.and(in_range(program, index, collection))));
            atoms.insert(program.relate(&Term::int(0), Binary::Lt, &program.size(collection)));
            return;
        }
        if kind == Collection::Multiset {
            atoms.extend(members.iter().map(|own| {
                program.relate(&Term::int(1), Binary::Lt, &program.index(collection, own))
            }));
        }
        match is_relational(program, &member) {
            true => self.projections(collection, &member, terms, atoms),
            false => self.some_member(collection, &member, class, terms, atoms),
        }
    }

    /// `exists y :: (x, y) in r`, for each choice of the columns that are hidden.
    fn projections(
        &mut self,
        relation: &Term,
        member: &Type,
        terms: &Classified,
        atoms: &mut IndexSet<Term>,
    ) {
        let (program, base) = (self.system.program, self.system.program.base(member));
        let columns =
            if base.head == Head::Tuple { base.args.clone() } else { vec![member.clone()] };
        let mut rows = vec![(Vec::new(), Vec::new())];
        for (at, column) in columns.iter().enumerate() {
            let hidden = Var::new(["x", "y", "z", "w"][at % 4], column.clone());
            let class = self.classes.of(&hidden.term());
            let known =
                terms.get(&class).into_iter().flatten().filter(|term| term.as_var().is_some());
            let cells: Vec<_> = known
                .map(|term| (term.clone(), None))
                .chain([(hidden.term(), Some(hidden))])
                .collect();
            let longer = |(row, vars): &(Vec<Term>, Vec<Var>)| {
                Vec::from_iter(cells.iter().map(|(cell, var)| {
                    ([row, std::slice::from_ref(cell)].concat(), [vars, var.as_slice()].concat())
                }))
            };
            rows = rows.iter().flat_map(longer).collect();
        }
        for (mut row, hidden) in rows.into_iter().filter(|(_, hidden)| !hidden.is_empty()) {
            let key = if base.head == Head::Tuple {
                program.make(Op::Tuple, row, base.clone(), relation.span)
            } else {
                row.remove(0)
            };
            if program.collection_of(&relation.ty) != Some(Collection::IMap) {
                atoms.insert(program.exists(&hidden, program.relate(&key, Binary::In, relation)));
            }
        }
    }

    /// That the collection has a member of some variant, and one whose field has a given value.
    fn some_member(
        &mut self,
        collection: &Term,
        member: &Type,
        class: Class,
        terms: &Classified,
        atoms: &mut IndexSet<Term>,
    ) {
        let (program, var) = (self.system.program, Var::new("some", member.clone()));
        self.classes.assign(&var, class);
        let (some, range) = (var.term(), program.relate(&var.term(), Binary::In, collection));
        let exists = |body| {
            program.quantify(Binder::Exists, std::slice::from_ref(&var), range.clone(), body)
        };
        atoms.insert(exists(Term::bool(true)));
        let Some(id) = program.datatype(member) else { return };
        for variant in 0..program[id].constructors.len() {
            let (test, fields) = (program.is(&some, id, variant), program.fields(member, variant));
            atoms.extend((!fields.is_empty()).then(|| exists(test.clone())));
            for field in fields
                .iter()
                .filter(|_| fields.len() > 1)
                .map(|field| program.field(&some, &field.name))
            {
                let values = terms
                    .get(&self.classes.of(&field))
                    .into_iter()
                    .flatten()
                    .filter(|value| value.op != Op::Size);
                atoms.extend(values.map(|value| {
                    exists(program.and([test.clone(), program.equal(&field, value)]))
                }));
            }
        }
    }
}
