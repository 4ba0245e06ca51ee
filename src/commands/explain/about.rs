//! Narrows an explanation to the part that concerns one name, for `--about`.

use super::{Explanation, Lemma};
use crate::base::diagnostic::{Diagnostic, Result, closest};
use crate::codegen::emit::catalogue::LemmaKind;
use indexmap::IndexSet;

type Ids = IndexSet<String>;

impl Explanation {
    /// A name that means several things, such as a field of two hosts, selects them all.
    pub fn narrow_to(&mut self, name: &str) -> Result<()> {
        if !self.names().contains(&name) {
            return Err(self.unknown(name));
        }
        let named = |id: &&String| spellings(id).contains(&name);
        let all_fields = self.hosts.iter().flat_map(|host| &host.fields);
        let mut fields: Ids = all_fields.map(|field| &field.id).filter(named).cloned().collect();
        let all_steps = || self.hosts.iter().flat_map(|host| &host.steps);
        let asked: Ids = all_steps().map(|step| &step.id).filter(named).cloned().collect();
        let writers = all_steps().filter(|step| overlap(&step.writes, &fields));
        let writers: Ids = writers.map(|step| step.id.clone()).collect();

        self.lemmas.retain(|lemma| {
            let concerns = match lemma.kind {
                LemmaKind::Host => false,
                // We do not know which fields a hint reads, so its steps serve as a guess.
                LemmaKind::Hint => overlap(&lemma.steps, &writers) || overlap(&lemma.steps, &asked),
                _ => overlap(&lemma.fields, &fields) || overlap(&lemma.steps, &asked),
            };
            concerns
                || lemma.is_called(name)
                || lemma.host.iter().chain(&lemma.message).any(|subject| subject == name)
        });
        for lemma in &mut self.lemmas {
            // Show first the short name that was asked for, or else the one for the field that was
            // asked for.
            lemma.short_names.sort_by_key(|short| {
                !spellings(&short.name).contains(&name) && !overlap(&short.fields, &fields)
            });
        }
        let mut steps = &asked | &writers;
        for message in self.messages.iter().filter(|message| message.name == name) {
            steps.extend(message.sent_by.iter().chain(&message.received_by).cloned());
        }
        for lemma in self.lemmas.iter().filter(|lemma| lemma.is_called(name)) {
            steps.extend(lemma.steps.iter().cloned());
            fields.extend(lemma.fields.iter().cloned());
        }
        let asked_steps = all_steps().filter(|step| asked.contains(&step.id));
        fields.extend(asked_steps.flat_map(|step| step.writes.clone()));

        self.invariants
            .retain(|invariant| invariant.name == name || overlap(&invariant.fields, &fields));
        for invariant in self.invariants.iter().filter(|invariant| invariant.name == name) {
            fields.extend(invariant.fields.iter().cloned());
        }
        self.messages.retain(|message| {
            message.name == name
                || overlap(&message.sent_by, &steps)
                || overlap(&message.received_by, &steps)
        });
        for host in &mut self.hosts {
            host.fields.retain(|field| fields.contains(&field.id));
            host.steps.retain(|step| steps.contains(&step.id));
            host.shards.retain(|shard| overlap(&shard.fields, &fields));
        }
        self.hosts.retain(|host| !host.fields.is_empty() || !host.steps.is_empty());
        self.about = Some(name.into());
        Ok(())
    }

    fn names(&self) -> Vec<&str> {
        let fields = self.hosts.iter().flat_map(|host| &host.fields).map(|field| &field.id);
        let steps = self.hosts.iter().flat_map(|host| &host.steps).map(|step| &step.id);
        let messages = self.messages.iter().map(|message| &message.name);
        let lemmas = self.lemmas.iter().flat_map(Lemma::names);
        let invariants = self.invariants.iter().map(|invariant| &invariant.name);
        let all = fields.chain(steps).chain(messages).chain(lemmas).chain(invariants);
        all.flat_map(|id| spellings(id)).collect()
    }

    fn unknown(&self, name: &str) -> Box<Diagnostic> {
        let (names, lower) = (self.names(), name.to_lowercase());
        let like = |test: &dyn Fn(&str) -> bool| {
            names.iter().copied().find(|known| test(&known.to_lowercase()))
        };
        let suggestion = like(&|known| known == lower)
            .or_else(|| closest(name, names.iter().copied()))
            .or_else(|| like(&|known| lower.len() > 2 && known.contains(&lower)));
        Diagnostic::error(format!("no field, message, step, host or lemma is called `{name}`"))
            .help(match suggestion {
                Some(known) => format!("did you mean `{known}`?"),
                None => "leave out `--about` to see them all".into(),
            })
    }
}

impl Lemma {
    fn is_called(&self, name: &str) -> bool {
        self.names().any(|id| spellings(id).contains(&name))
    }
}

/// Gives each run of an id's parts: `H.round.phase` also goes by `phase`, `H.round`, `H` and so on.
pub(super) fn spellings(id: &str) -> Vec<&str> {
    let dots = || id.match_indices('.').map(|(at, _)| at);
    let starts = [0].into_iter().chain(dots().map(|at| at + 1));
    let runs = |start| {
        dots().chain([id.len()]).filter(move |&end| start < end).map(move |end| &id[start..end])
    };
    starts.flat_map(runs).collect()
}

fn overlap(ids: &[String], others: &Ids) -> bool {
    ids.iter().any(|id| others.contains(id))
}
