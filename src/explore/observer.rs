//! What the property can see. It is evaluated once for each observation: the fields that it reads of
//! every host and, if it reads the history, the observations before that one.

use super::Rules;
use crate::eval::{Machine, Value};
use crate::resolve::{Binary, Binder, Op, Term, Type};
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

pub struct Watch {
    pub reads_history: bool,
    pub reads_network: bool,
    /// For each group, the fields that are read, unless its states are used whole.
    fields: Vec<Option<Vec<String>>>,
    views: IndexSet<(usize, usize, Vec<Value>), FxBuildHasher>,
    /// For each view, a local state that has it.
    pub examples: Vec<u32>,
    /// Each host's view, and the observation before if the history is read.
    pub observations: IndexSet<(Box<[u32]>, Option<u32>), FxBuildHasher>,
    pub violates: Vec<bool>,
}

impl Watch {
    pub fn new(rules: &Rules, machine: &Machine) -> Self {
        let (program, names) = (rules.program, &rules.names);
        let roots = [&rules.checked, &rules.global_form];
        let called =
            program.reachable(roots).into_iter().filter_map(|id| program[id].body.as_ref());
        let (mut read, mut whole) = (IndexSet::new(), IndexSet::new());
        for root in roots.into_iter().chain(called) {
            root.visit(|term| match &term.op {
                Op::Field(name) => drop(read.insert(name.to_string())),
                Op::Binary(Binary::Implies) | Op::Bind(Binder::Forall | Binder::Exists, _) => {}
                Op::Binary(_)
                | Op::Display(_)
                | Op::Bind(..)
                | Op::ToMultiset
                | Op::Store
                | Op::Call(_) => {
                    whole.extend(term.args.iter().map(|arg| arg.ty.clone()));
                }
                _ => {}
            });
        }
        let fields = |group: &crate::protocol::Group| {
            let state = &group.host.before.ty;
            let may_be = |ty: &Type| !ty.is_known() || program.same_type(ty, state);
            let is_whole = whole.iter().any(|ty| may_be(ty) || machine.type_holds(ty, may_be));
            let fields = program.fields(state, 0).into_iter().map(|field| field.name.to_string());
            let is_seen = read.contains(&*group.field);
            match program.record(state) {
                _ if is_whole => None,
                Some(_) => Some(fields.filter(|name| is_seen && read.contains(name)).collect()),
                None => None,
            }
        };
        let reads_history = rules.checked.mentions(&names.v);
        let has_network = |term: &Term| matches!(&term.op, Op::Field(name) if &**name == "network");
        Self {
            reads_history,
            reads_network: rules.checked.mentions(&names.sent)
                || rules.checked.any(has_network)
                || reads_history && read.contains("network"),
            fields: rules.protocol.groups.iter().map(fields).collect(),
            views: IndexSet::default(),
            examples: Vec::new(),
            observations: IndexSet::default(),
            violates: Vec::new(),
        }
    }

    pub fn view(
        &mut self,
        rules: &Rules,
        place: (usize, usize),
        group: usize,
        local: u32,
        state: &Value,
    ) -> u32 {
        let seen = match &self.fields[group] {
            Some(names) => {
                names.iter().map(|name| rules.program.field_value(state, name).clone()).collect()
            }
            None => vec![state.clone()],
        };
        let (view, is_new) = self.views.insert_full((place.0, place.1, seen));
        self.examples.extend(is_new.then_some(local));
        view as u32
    }
}
