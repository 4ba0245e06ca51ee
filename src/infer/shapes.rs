//! What a candidate can quantify over: hosts, messages in the network, and members of their
//! collections. A shape is one choice of those.

use super::mining::{below, definedness, has_key};
use super::sorts::{KEY, Sort, Sorts};
use crate::resolve::{Binary, Collection, Op, Term, Type, Var};
use crate::system::Rules;
use indexmap::IndexSet;

const DEEPEST_FIELD: usize = 4;

#[derive(Clone, PartialEq, Eq)]
pub enum Kind {
    Message(usize),
    Host(usize),
    /// An index of a sequence, or a member of a set or a map, that an earlier subject has.
    Member {
        collection: Term,
        parent: usize,
    },
}

#[derive(Clone)]
pub struct Subject {
    pub kind: Kind,
    pub var: Var,
    pub range: Vec<Term>,
}

/// A term that a candidate can mention, wherever its guards hold.
#[derive(Clone)]
pub struct Place {
    pub term: Term,
    pub guards: Vec<Term>,
    pub sort: Sort,
}

pub struct Shaper<'a> {
    pub rules: &'a Rules<'a>,
    pub sorts: Sorts<'a>,
    /// Groups that always have exactly one host, which costs a shape nothing.
    pub is_single: Vec<bool>,
    /// Fields of the constants that only repeat a host's index or a group's size.
    pub structural: IndexSet<(usize, std::sync::Arc<str>)>,
}

impl Shaper<'_> {
    pub fn shapes(&mut self, most: usize) -> Vec<Vec<Subject>> {
        let (program, protocol) = (self.rules.program, self.rules.protocol);
        let messages = protocol.wire.variants(program).map(Kind::Message);
        let kinds: Vec<_> = messages.chain((0..protocol.groups.len()).map(Kind::Host)).collect();
        let mut shapes = vec![Vec::new()];
        for kind in kinds {
            let mut at = 0;
            while let Some(shape) = shapes.get(at) {
                let earlier =
                    shape.iter().filter(|subject: &&Subject| subject.kind == kind).count();
                let longer = self.with(shape, kind.clone());
                if earlier < if self.is_free(&kind) { 1 } else { 2 } && self.width(&longer) <= most
                {
                    shapes.push(longer);
                }
                at += 1;
            }
        }
        // Members come last, each of a collection no earlier than the one before it.
        let mut next: Vec<_> = (0..shapes.len()).map(|_| 0).collect();
        let mut at = 0;
        while let Some(shape) = shapes.get(at).cloned() {
            let collections =
                if self.width(&shape) < most { self.collections(&shape) } else { Vec::new() };
            for (position, kind) in collections.into_iter().enumerate().skip(next[at]) {
                shapes.push(self.with(&shape, kind));
                next.push(position + 1);
            }
            at += 1;
        }
        shapes.retain(|shape| (1..=u8::BITS as usize).contains(&shape.len()));
        shapes
    }

    pub fn is_free(&self, kind: &Kind) -> bool {
        matches!(kind, Kind::Host(group) if self.is_single[*group])
    }

    pub fn width(&self, shape: &[Subject]) -> usize {
        shape.iter().filter(|subject| !self.is_free(&subject.kind)).count()
    }

    fn collections(&mut self, shape: &[Subject]) -> Vec<Kind> {
        let (program, mut found) = (self.rules.program, Vec::new());
        for parent in 0..shape.len() {
            for place in self.own_places(shape, parent) {
                let is_state = place.term.mentions(&self.rules.names.h)
                    || !place.term.mentions(&self.rules.names.c);
                if is_state
                    && program.collection_of(&place.term.ty).is_some()
                    && !is_text(self.rules, &place.term.ty)
                {
                    found.push(Kind::Member { collection: place.term, parent });
                }
            }
        }
        found
    }

    fn with(&mut self, shape: &[Subject], kind: Kind) -> Vec<Subject> {
        let (rules, program) = (self.rules, self.rules.program);
        let wire = &rules.protocol.wire;
        let (name, ty, sort) = match &kind {
            Kind::Message(variant) => {
                (wire.variant_name(program, *variant), wire.message.clone(), self.sorts.message)
            }
            Kind::Host(group) => {
                (&*rules.protocol.groups[*group].host.name, Type::NAT, self.sorts.indices[*group])
            }
            Kind::Member { collection, .. } => {
                let whole = self.sorts.of(collection);
                let (name, ty) = match program.collection_of(&collection.ty) {
                    Some(Collection::Seq) => ("index", Type::NAT),
                    Some(kind) if kind.is_map() => ("key", program.base(&collection.ty).arg(0)),
                    _ => ("member", program.base(&collection.ty).arg(0)),
                };
                (name, ty, self.sorts.part(whole, KEY))
            }
        };
        let name = name.strip_suffix("Host").filter(|rest| !rest.is_empty()).unwrap_or(name);
        let mut name = name[..1].to_lowercase() + &name[1..];
        if matches!(kind, Kind::Message(_)) {
            name += "Msg";
        }
        let namesakes = shape.iter().filter(|subject| subject.var.name.starts_with(&name)).count();
        let var =
            Var::new(&if namesakes > 0 { format!("{name}{}", namesakes + 1) } else { name }, ty);
        self.sorts.declare(&var, sort);
        let range = match &kind {
            Kind::Message(variant) => {
                let is_sent = program.relate(&var.term(), Binary::In, &rules.names.sent.term());
                program
                    .and([is_sent, program.is(&var.term(), wire.message_id, *variant)])
                    .conjuncts()
            }
            Kind::Host(group) => below(program, &var.term(), &rules.count(*group)),
            Kind::Member { collection, .. } => {
                [self.guards(shape, collection), has_key(program, collection, &var.term())].concat()
            }
        };
        [shape, &[Subject { kind, var, range }]].concat()
    }

    /// A host's constants, if it has any, and its state.
    pub fn host_terms(&self, group: usize, index: &Term) -> Vec<Term> {
        host_terms(self.rules, group, index, &self.rules.names.h.term())
    }

    /// What `term` needs, beyond the ranges of the subjects and `WF`.
    pub fn guards(&self, shape: &[Subject], term: &Term) -> Vec<Term> {
        let (program, names) = (self.rules.program, &self.rules.names);
        let mut known: Vec<_> = shape.iter().flat_map(|subject| subject.range.clone()).collect();
        for subject in shape {
            if let Kind::Host(group) = subject.kind {
                known.extend(
                    self.host_terms(group, &subject.var.term())
                        .iter()
                        .flat_map(|own| definedness(program, own)),
                );
            }
        }
        let is_known = |guard: &Term| {
            known.contains(guard)
                || guard.op == Op::Or && guard.args.iter().any(|one| known.contains(one))
                || guard.free_vars().iter().eq([&names.c]) && matches!(guard.op, Op::Call(_))
        };
        definedness(program, term).into_iter().filter(|guard| !is_known(guard)).collect()
    }

    pub fn place(&mut self, shape: &[Subject], term: Term) -> Place {
        Place { guards: self.guards(shape, &term), sort: self.sorts.of(&term), term }
    }

    pub fn own_places(&mut self, shape: &[Subject], at: usize) -> Vec<Place> {
        let (program, var, mut found) = (self.rules.program, shape[at].var.term(), Vec::new());
        match &shape[at].kind {
            Kind::Message(variant) => {
                let fields = program.fields(&var.ty, *variant);
                fields.iter().for_each(|field| {
                    self.expand(shape, program.field(&var, &field.name), 1, &mut found)
                });
            }
            Kind::Host(group) => {
                found.push(self.place(shape, var.clone()));
                let roots = self.host_terms(*group, &var);
                roots.iter().for_each(|root| self.expand(shape, root.clone(), 0, &mut found));
                let repeats = |place: &Place| {
                    self.structural.iter().any(|(of, name)| {
                        of == group && place.term == program.field(&roots[0], name)
                    })
                };
                found.retain(|place| !repeats(place));
            }
            Kind::Member { collection, .. } => {
                self.expand(shape, var.clone(), 1, &mut found);
                if is_indexed(self.rules, &collection.ty) {
                    self.expand(shape, program.index(collection, &var), 1, &mut found);
                }
            }
        }
        found
    }

    /// `term` and the fields below it. A wrapper with one field, and a whole state, are left out.
    pub fn expand(&mut self, shape: &[Subject], term: Term, depth: usize, found: &mut Vec<Place>) {
        let program = self.rules.program;
        let variants = program.datatype(&term.ty).map_or(0, |id| program[id].constructors.len());
        let fields = (0..variants).flat_map(|variant| program.fields(&term.ty, variant));
        let names: IndexSet<_> =
            fields.map(|field| field.name).filter(|name| !name.starts_with('#')).collect();
        if variants != 1 || depth > 0 && names.len() > 1 {
            found.push(self.place(shape, term.clone()));
        }
        if program.seq_element(&term.ty).is_some() && !is_text(self.rules, &term.ty) {
            found.push(self.place(shape, program.size(&term)));
        }
        for name in names.iter().filter(|_| depth < DEEPEST_FIELD) {
            self.expand(shape, program.field(&term, name), depth + 1, found);
        }
    }
}

pub fn host_terms(rules: &Rules, group: usize, index: &Term, hosts: &Term) -> Vec<Term> {
    let (program, group) = (rules.program, &rules.protocol.groups[group]);
    let constants = group
        .host
        .constants
        .as_ref()
        .map(|_| program.field(&rules.names.c.term(), &group.constants_field));
    let all = constants.into_iter().chain([program.field(hosts, &group.field)]);
    all.map(|all| program.index(&all, index)).collect()
}

/// Makes a term over a host's own `c` and `v` speak of the host `index` in `hosts`.
pub fn on_host(rules: &Rules, group: usize, term: &Term, index: &Term, hosts: &Term) -> Term {
    let host = &rules.protocol.groups[group].host;
    let own: Vec<_> = host.constants.iter().chain([&host.before]).cloned().collect();
    rules.program.substitute(term, &own, &host_terms(rules, group, index, hosts))
}

pub fn mentioned(shape: &[Subject], term: &Term) -> u8 {
    shape
        .iter()
        .enumerate()
        .filter(|(_, subject)| term.mentions(&subject.var))
        .map(|(at, _)| 1 << at)
        .sum()
}

pub fn is_indexed(rules: &Rules, ty: &Type) -> bool {
    rules.program.collection_of(ty).is_some_and(|kind| kind.is_map() || kind == Collection::Seq)
        && !is_text(rules, ty)
}

fn is_text(rules: &Rules, ty: &Type) -> bool {
    rules
        .program
        .seq_element(ty)
        .is_some_and(|item| matches!(item.head, crate::resolve::Head::Builtin(_)))
}
