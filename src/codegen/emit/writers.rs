//! The lemma that only certain steps write certain fields. A witness lemma that calls it sees those steps and
//! no others, so an edit to any other step leaves it as it was.

use super::contract::Contract;
use super::names::listed;
use super::statements::Form;
use super::stems::step_names;
use super::vocabulary::variables;
use super::witnesses::{Witnesses, leaf_name};
use crate::lang::resolve::{Code, Term};
use crate::model::protocol::{Branch, Group, Use};
use indexmap::{IndexMap, IndexSet};
use minijinja::{Value, context};

/// A writer lemma is one more proof for Dafny, so it is written only if it hides at least this many
/// steps.
const LEAST_HIDDEN: usize = 3;

/// The lemmas of one group, by the steps that they name. Witnesses with the same writers share one.
pub struct WriterLemmas {
    /// For each leaf, the branches that write it.
    writers: Vec<Vec<usize>>,
    lemmas: IndexMap<Vec<usize>, (String, IndexSet<usize>)>,
}

impl WriterLemmas {
    pub fn new(group: &Group) -> Self {
        Self { writers: crate::model::analysis::writers(group), lemmas: IndexMap::new() }
    }

    pub fn names(&self) -> impl Iterator<Item = String> {
        self.lemmas.values().map(|(name, _)| name.clone())
    }
}

impl Witnesses<'_, '_> {
    /// Names the lemma about `leaves`, unless it would hide too little.
    pub fn writer_lemma(&mut self, leaves: &[usize]) -> Option<String> {
        let (emitter, group, known) = (self.emitter, self.host_group(), &mut self.writer_lemmas);
        let mut branches =
            Vec::from_iter(leaves.iter().flat_map(|&leaf| &known.writers[leaf]).copied());
        branches.sort_unstable();
        branches.dedup();
        let steps =
            IndexSet::<_>::from_iter(branches.iter().map(|&branch| group.branches[branch].step));
        if leaves.is_empty()
            || leaves.iter().any(|&leaf| group.leaves[leaf].within.is_some())
            || group.steps.len() < steps.len() + LEAST_HIDDEN
        {
            return None;
        }
        let (name, covered) = known.lemmas.entry(branches).or_insert_with(|| {
            let field = super::names::capitalised(
                group.leaves[leaves[0]].path.last().map_or("state", |name| name),
            );
            (emitter.claim(format!("WritersOf{}{field}", group.host.name)), IndexSet::new())
        });
        covered.extend(leaves);
        Some(name.clone())
    }

    pub fn writer_lemma_views(&mut self) -> Vec<Value> {
        let (emitter, scope, group) = (self.emitter, self.scope, self.host_group());
        let (words, program, host) =
            (&emitter.words, emitter.input.program, &emitter.hosts[self.group]);
        let binding = host.parameter_binding();
        let mut views = Vec::new();
        for (branches, (name, leaves)) in std::mem::take(&mut self.writer_lemmas.lemmas) {
            let is_kept = |&leaf: &usize| {
                let [before, after] = [&binding.before, &binding.after]
                    .map(|state| program.project(state, &group.leaves[leaf].path));
                program.equal(&after, &before)
            };
            let mut cases = IndexSet::from([program.and(leaves.iter().map(is_kept))]);
            for &branch in &branches {
                cases.insert(host.at(&self.taken(&group.branches[branch]), &binding));
            }
            let contract = Contract {
                name,
                parameters: variables(binding.terms().chain([&words.msg_ops])),
                requires: vec![self.steps.takes_step(&binding, &words.msg_ops)],
                ensures_one_of: cases.into_iter().collect(),
                ..Contract::default()
            };
            let fields = listed(leaves.iter().map(|&leaf| leaf_name(group, leaf)), "or");
            views.push(context! {
                comment => format!("Only {} can write {fields}.", listed(step_names(group, &branches), "or")),
                contract => contract.code(program, scope),
                reveals => emitter.reveals(scope, group.opaque.iter().copied()),
            });
        }
        views
    }

    /// Says that the branch's step is taken with the messages of `msgOps`, after all that this presumes.
    fn taken(&mut self, branch: &Branch) -> Term {
        let (words, group) = (&self.emitter.words, self.host_group());
        let (program, &Branch { step, recv, send, .. }) = (words.program, branch);
        let sent = words.sends_one().filter(|_| send == Use::Always);
        let outgoing = sent.as_ref().map_or(&words.out_msg, |[_, message]| message);
        let form = Form { group: self.group, step, recv, send };
        let statement = self.statements.with_messages(form, &words.received(), outgoing);
        let extras = &group.host.extras;
        let presumed = program.preconditions(&group.host.next).into_iter();
        let presumed = presumed
            .filter(|precondition| !extras.iter().any(|extra| precondition.mentions(extra)));
        let traffic =
            [(recv == Use::Always).then(|| words.receives()), sent.map(|[is_sent, _]| is_sent)];
        let presumed = IndexSet::<_>::from_iter(presumed.chain(group.steps[step].presumes.clone()));
        program.and(presumed.into_iter().chain(traffic.into_iter().flatten()).chain([statement]))
    }

    /// Chooses the `msgOps` of the step from entry `j`, and calls the lemma on it.
    pub fn call_of_writer_lemma(&self, name: &str) -> Value {
        let (scope, words, step) = (self.scope, &self.emitter.words, &self.steps.step);
        let acted = [self.steps.takes_step(step, &words.msg_ops), words.receives_from_network()];
        context! {
            acted => Code::all(scope.codes(&acted)),
            call => Code::call(name, scope.codes(step.terms().chain([&words.msg_ops]))),
        }
    }
}
