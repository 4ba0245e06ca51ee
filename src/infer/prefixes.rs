//! Lists the quantifier prefixes of candidates. A variable ranges over hosts, over messages in the
//! network, or over the members of one of their collections.

use crate::infer::mining::{below, definedness, has_key};
use crate::infer::sorts::{KEY, Sort, Sorts};
use crate::lang::resolve::{Binary, Collection, Op, Term, Type, Var};
use crate::model::system::Distributed;
use crate::model::system::tuning::DEEPEST_FIELD;
use indexmap::IndexSet;

#[derive(Clone, PartialEq, Eq)]
pub enum Domain {
    Message(usize),
    Host(usize),
    /// An index of a sequence, or a member of a set or a map, that an earlier variable has.
    Member {
        collection: Term,
        parent: usize,
    },
}

#[derive(Clone)]
pub struct BoundVariable {
    pub kind: Domain,
    pub var: Var,
    pub range: Vec<Term>,
}

/// A term that a candidate can mention, wherever its guards hold.
#[derive(Clone)]
pub struct Operand {
    pub term: Term,
    pub guards: Vec<Term>,
    pub sort: Sort,
}

pub struct Vocabulary<'a> {
    pub system: &'a Distributed<'a>,
    pub sorts: Sorts<'a>,
    /// For each group, whether it always has exactly one host. Such a host does not count as a
    /// variable.
    pub is_single: Vec<bool>,
    /// Fields of the constants that only repeat a host's index or a group's size.
    pub structural: IndexSet<(usize, std::sync::Arc<str>)>,
}

impl Vocabulary<'_> {
    pub fn prefixes(&mut self, most: usize) -> Vec<Vec<BoundVariable>> {
        let (program, protocol) = (self.system.program, self.system.protocol);
        let messages = protocol.wire.variants(program).map(Domain::Message);
        let kinds: Vec<_> = messages.chain((0..protocol.groups.len()).map(Domain::Host)).collect();
        let mut prefixes = vec![Vec::new()];
        for kind in kinds {
            let mut at = 0;
            while let Some(prefix) = prefixes.get(at) {
                let earlier =
                    prefix.iter().filter(|variable: &&BoundVariable| variable.kind == kind).count();
                let longer = self.with(prefix, kind.clone());
                if earlier < if self.is_free(&kind) { 1 } else { 2 } && self.width(&longer) <= most
                {
                    prefixes.push(longer);
                }
                at += 1;
            }
        }
        // Members come last and in the order of their collections, so that no prefix is listed
        // twice.
        let mut next: Vec<_> = (0..prefixes.len()).map(|_| 0).collect();
        let mut at = 0;
        while let Some(prefix) = prefixes.get(at).cloned() {
            let collections =
                if self.width(&prefix) < most { self.collections(&prefix) } else { Vec::new() };
            for (position, kind) in collections.into_iter().enumerate().skip(next[at]) {
                prefixes.push(self.with(&prefix, kind));
                next.push(position + 1);
            }
            at += 1;
        }
        prefixes.retain(|prefix| (1..=u8::BITS as usize).contains(&prefix.len()));
        prefixes
    }

    pub fn is_free(&self, kind: &Domain) -> bool {
        matches!(kind, Domain::Host(group) if self.is_single[*group])
    }

    pub fn width(&self, prefix: &[BoundVariable]) -> usize {
        prefix.iter().filter(|variable| !self.is_free(&variable.kind)).count()
    }

    fn collections(&mut self, prefix: &[BoundVariable]) -> Vec<Domain> {
        let (program, mut found) = (self.system.program, Vec::new());
        for parent in 0..prefix.len() {
            for operand in self.own_operands(prefix, parent) {
                let is_state = operand.term.mentions(&self.system.names.h)
                    || !operand.term.mentions(&self.system.names.c);
                if is_state
                    && program.collection_of(&operand.term.ty).is_some()
                    && !is_text(self.system, &operand.term.ty)
                {
                    found.push(Domain::Member { collection: operand.term, parent });
                }
            }
        }
        found
    }

    fn with(&mut self, prefix: &[BoundVariable], kind: Domain) -> Vec<BoundVariable> {
        let (system, program) = (self.system, self.system.program);
        let wire = &system.protocol.wire;
        let (name, ty, sort) = match &kind {
            Domain::Message(variant) => {
                (wire.variant_name(program, *variant), wire.message.clone(), self.sorts.message)
            }
            Domain::Host(group) => {
                (&*system.protocol.groups[*group].host.name, Type::NAT, self.sorts.indices[*group])
            }
            Domain::Member { collection, .. } => {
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
        if matches!(kind, Domain::Message(_)) {
            name += "Msg";
        }
        let namesakes =
            prefix.iter().filter(|variable| variable.var.name.starts_with(&name)).count();
        let var =
            Var::new(&if namesakes > 0 { format!("{name}{}", namesakes + 1) } else { name }, ty);
        self.sorts.declare(&var, sort);
        let range = match &kind {
            Domain::Message(variant) => {
                let is_sent = program.relate(&var.term(), Binary::In, &system.names.sent.term());
                program
                    .and([is_sent, program.is(&var.term(), wire.message_id, *variant)])
                    .conjuncts()
            }
            Domain::Host(group) => below(program, &var.term(), &system.count(*group)),
            Domain::Member { collection, .. } => {
                [self.guards(prefix, collection), has_key(program, collection, &var.term())]
                    .concat()
            }
        };
        [prefix, &[BoundVariable { kind, var, range }]].concat()
    }

    /// A host's constants, if it has any, and its state.
    pub fn host_terms(&self, group: usize, index: &Term) -> Vec<Term> {
        host_terms(self.system, group, index, &self.system.names.h.term())
    }

    /// Lists what must hold for `term` to be defined, beyond `WF` and the ranges of the variables.
    pub fn guards(&self, prefix: &[BoundVariable], term: &Term) -> Vec<Term> {
        let (program, names) = (self.system.program, &self.system.names);
        let mut known: Vec<_> = prefix.iter().flat_map(|variable| variable.range.clone()).collect();
        for variable in prefix {
            if let Domain::Host(group) = variable.kind {
                known.extend(
                    self.host_terms(group, &variable.var.term())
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

    pub fn operand(&mut self, prefix: &[BoundVariable], term: Term) -> Operand {
        Operand { guards: self.guards(prefix, &term), sort: self.sorts.of(&term), term }
    }

    pub fn own_operands(&mut self, prefix: &[BoundVariable], at: usize) -> Vec<Operand> {
        let (program, var, mut found) = (self.system.program, prefix[at].var.term(), Vec::new());
        match &prefix[at].kind {
            Domain::Message(variant) => {
                let fields = program.fields(&var.ty, *variant);
                fields.iter().for_each(|field| {
                    self.expand(prefix, program.field(&var, &field.name), 1, &mut found)
                });
            }
            Domain::Host(group) => {
                found.push(self.operand(prefix, var.clone()));
                let roots = self.host_terms(*group, &var);
                roots.iter().for_each(|root| self.expand(prefix, root.clone(), 0, &mut found));
                let repeats = |operand: &Operand| {
                    self.structural.iter().any(|(of, name)| {
                        of == group && operand.term == program.field(&roots[0], name)
                    })
                };
                found.retain(|operand| !repeats(operand));
            }
            Domain::Member { collection, .. } => {
                self.expand(prefix, var.clone(), 1, &mut found);
                if is_indexed(self.system, &collection.ty) {
                    self.expand(prefix, program.index(collection, &var), 1, &mut found);
                }
            }
        }
        found
    }

    /// Adds `term` and the fields below it. A whole state, or a wrapper with one field, is not
    /// added itself.
    pub fn expand(
        &mut self,
        prefix: &[BoundVariable],
        term: Term,
        depth: usize,
        found: &mut Vec<Operand>,
    ) {
        let program = self.system.program;
        let variants = program.datatype(&term.ty).map_or(0, |id| program[id].constructors.len());
        let fields = (0..variants).flat_map(|variant| program.fields(&term.ty, variant));
        let names: IndexSet<_> =
            fields.map(|field| field.name).filter(|name| !name.starts_with('#')).collect();
        if variants != 1 || depth > 0 && names.len() > 1 {
            found.push(self.operand(prefix, term.clone()));
        }
        if program.seq_element(&term.ty).is_some() && !is_text(self.system, &term.ty) {
            found.push(self.operand(prefix, program.size(&term)));
        }
        for name in names.iter().filter(|_| depth < DEEPEST_FIELD) {
            self.expand(prefix, program.field(&term, name), depth + 1, found);
        }
    }
}

pub fn host_terms(system: &Distributed, group: usize, index: &Term, hosts: &Term) -> Vec<Term> {
    let (program, group) = (system.program, &system.protocol.groups[group]);
    let constants = group
        .host
        .constants
        .as_ref()
        .map(|_| program.field(&system.names.c.term(), &group.constants_field));
    let all = constants.into_iter().chain([program.field(hosts, &group.field)]);
    all.map(|all| program.index(&all, index)).collect()
}

/// Makes a term over a host's own `c` and `v` speak of the host `index` in `hosts`.
pub fn on_host(
    system: &Distributed,
    group: usize,
    term: &Term,
    index: &Term,
    hosts: &Term,
) -> Term {
    let host = &system.protocol.groups[group].host;
    let own: Vec<_> = host.constants.iter().chain([&host.before]).cloned().collect();
    system.program.substitute(term, &own, &host_terms(system, group, index, hosts))
}

pub fn mentioned(prefix: &[BoundVariable], term: &Term) -> u8 {
    prefix
        .iter()
        .enumerate()
        .filter(|(_, variable)| term.mentions(&variable.var))
        .map(|(at, _)| 1 << at)
        .sum()
}

pub fn is_indexed(system: &Distributed, ty: &Type) -> bool {
    system.program.collection_of(ty).is_some_and(|kind| kind.is_map() || kind == Collection::Seq)
        && !is_text(system, ty)
}

fn is_text(system: &Distributed, ty: &Type) -> bool {
    system
        .program
        .seq_element(ty)
        .is_some_and(|item| matches!(item.head, crate::lang::resolve::Head::Builtin(_)))
}
