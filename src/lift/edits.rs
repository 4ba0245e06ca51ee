//! Changes to a text, by the places that it had before any of them.

use crate::source::Span;
use std::collections::BTreeMap;

#[derive(Default)]
pub struct Edits(BTreeMap<(u32, u32), String>);

impl Edits {
    /// A replacement overrides the edits inside it.
    pub fn replace(&mut self, span: Span, text: impl Into<String>) {
        self.0.retain(|&(start, end), _| {
            end <= span.start || span.end <= start || start < span.start
        });
        self.0.insert((span.start, span.end), text.into());
    }

    pub fn insert(&mut self, at: u32, text: &str) {
        self.0.entry((at, at)).or_default().push_str(text);
    }

    pub fn apply(&self, text: &str) -> String {
        let (mut edited, mut copied) = (String::new(), 0);
        for (&(start, end), replacement) in self.0.iter() {
            if start as usize >= copied {
                edited.extend([&text[copied..start as usize], replacement]);
                copied = end as usize;
            }
        }
        edited + &text[copied..]
    }
}

/// The white space that starts the line on which `at` lies.
pub fn indentation(text: &str, at: u32) -> &str {
    let line = &text[text[..at as usize].rfind('\n').map_or(0, |end| end + 1)..];
    &line[..line.len() - line.trim_start_matches([' ', '\t']).len()]
}
