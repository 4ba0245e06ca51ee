//! The long names of witnesses, which start with the names of the steps that write their fields.

use super::names::capitalised;
use super::{Emitter, Input};
use crate::model::analysis::{Witness, WitnessKind};
use crate::model::protocol::Group;
use indexmap::IndexSet;
use std::collections::HashMap;

impl Emitter<'_> {
    /// Gives each witness of each group a stem. The fields are added where one group would use a stem
    /// twice, and the host where two groups would.
    pub(super) fn stems(&self) -> Vec<Vec<String>> {
        let Input { protocol, analysis, .. } = self.input;
        let stems = protocol.groups.iter().zip(&analysis.groups).map(|(group, facts)| {
            let steps = |witness: &Witness| {
                let whole = |&branch: &usize| &*group.steps[group.branches[branch].step].whole.name;
                String::from_iter(witness.writers.iter().map(whole).collect::<IndexSet<_>>())
            };
            let is_inner = |witness: &Witness| {
                witness.leaves.iter().any(|&leaf| group.leaves[leaf].within.is_some())
            };
            let shards = facts
                .witnesses
                .iter()
                .filter(|witness| matches!(witness.kind, WitnessKind::Shard) && !is_inner(witness));
            let uses = tally(shards.map(steps));
            let name = |leaf: &usize| {
                group.leaves[*leaf].path.last().map_or("State".into(), |name| capitalised(name))
            };
            let stem = |witness: &Witness| {
                let fields: String = witness.leaves.iter().map(name).collect();
                match &witness.kind {
                    WitnessKind::Trigger { name, .. } => name.clone(),
                    _ if is_inner(witness) => {
                        let path = &group.leaves[witness.leaves[0]].path;
                        let around = path[..path.len() - 1].iter().map(|name| capitalised(name));
                        format!("{}{}{fields}", group.host.name, String::from_iter(around))
                    }
                    WitnessKind::Shard if uses[&steps(witness)] == 1 => steps(witness),
                    WitnessKind::Epoch { epoch, .. } => {
                        format!("{}{fields}In{}", group.host.name, name(epoch))
                    }
                    _ => steps(witness) + &fields,
                }
            };
            facts.witnesses.iter().map(stem).collect::<Vec<_>>()
        });
        let mut stems: Vec<_> = stems.collect();
        let uses = tally(
            stems
                .iter()
                .flat_map(|group_stems| group_stems.iter().cloned().collect::<IndexSet<_>>()),
        );
        for (group, group_stems) in protocol.groups.iter().zip(&mut stems) {
            group_stems
                .iter_mut()
                .filter(|stem| uses[&**stem] > 1)
                .for_each(|stem| stem.insert_str(0, &group.host.name));
        }
        stems
    }
}

/// For a witness whose long names list steps, the names of its condition, its lemma and its result. They are
/// made of the host and a field, so a new step leaves them as they are.
pub fn lasting_names(group: &Group, witness: &Witness) -> Option<[String; 3]> {
    let part = match witness.kind {
        WitnessKind::Shard => "",
        WitnessKind::Refined => "Member",
        WitnessKind::Trigger { .. } | WitnessKind::Epoch { .. } => return None,
    };
    let path = &group.leaves[*witness.leaves.iter().min()?].path;
    let field = if path.is_empty() {
        "State".into()
    } else {
        String::from_iter(path.iter().map(|name| capitalised(name)))
    };
    let subject = format!("{}{field}{part}", group.host.name);
    Some([
        format!("Changed{subject}"),
        format!("FindWriteOf{subject}"),
        format!("IsWriteOf{subject}"),
    ])
}

pub fn step_names<'a>(group: &'a Group, branches: &[usize]) -> IndexSet<&'a str> {
    branches.iter().map(|&branch| group.steps[group.branches[branch].step].name.as_str()).collect()
}

fn tally(names: impl Iterator<Item = String>) -> HashMap<String, usize> {
    let mut uses = HashMap::new();
    names.for_each(|name| *uses.entry(name).or_default() += 1);
    uses
}
