//! Writes a Mermaid flowchart. Nodes have ids of our own, so the user's names are only ever labels.

use super::Explanation;
use std::collections::HashMap;

pub fn mermaid(explanation: &Explanation) -> String {
    let mut lines = vec!["flowchart LR".to_string()];
    let mut nodes = HashMap::new();
    for (h, host) in explanation.hosts.iter().enumerate() {
        lines.push(format!("  subgraph host{h}[\"{}\"]", escaped(&host.name)));
        for (s, step) in host.steps.iter().enumerate() {
            lines.push(format!("    step{h}_{s}[\"{}\"]", escaped(&step.name)));
            nodes.insert(&step.id, format!("step{h}_{s}"));
        }
        for (s, shard) in host.shards.iter().enumerate() {
            let fields: Vec<_> = host.locals(&shard.fields).into_iter().map(escaped).collect();
            lines.push(format!("    shard{h}_{s}[(\"{}\")]", fields.join("<br>")));
            let writers = shard.written_by.iter().filter_map(|id| nodes.get(id));
            lines.extend(writers.map(|step| format!("    {step} -.-> shard{h}_{s}")));
        }
        lines.push("  end".into());
    }
    for (m, message) in explanation.messages.iter().enumerate() {
        lines.push(format!("  message{m}([\"{}\"])", escaped(&message.name)));
        let [senders, receivers] = [&message.sent_by, &message.received_by]
            .map(|ids| ids.iter().filter_map(|id| nodes.get(id)));
        lines.extend(senders.map(|step| format!("  {step} --> message{m}")));
        lines.extend(receivers.map(|step| format!("  message{m} --> {step}")));
    }
    lines.join("\n") + "\n"
}

/// Even a quoted label is read as Markdown and HTML, where `_a_` is not text.
pub fn escaped(text: &str) -> String {
    let escape = |letter: char| match letter.is_alphanumeric() || letter == '.' {
        true => letter.to_string(),
        false => format!("#{};", u32::from(letter)),
    };
    text.chars().map(escape).collect()
}
