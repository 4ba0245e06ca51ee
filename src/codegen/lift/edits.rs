//! Collects changes to a text. Every position refers to the text as it was before any of them.

use crate::lang::source::Span;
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

/// Gives the white space that starts the line on which `at` lies.
pub fn indentation(text: &str, at: u32) -> &str {
    let line = &text[text[..at as usize].rfind('\n').map_or(0, |end| end + 1)..];
    &line[..line.len() - line.trim_start_matches([' ', '\t']).len()]
}

#[cfg(test)]
mod tests {
    use super::*;

    fn span(start: u32, end: u32) -> Span {
        Span { start, end, ..Span::default() }
    }

    #[test]
    fn positions_refer_to_the_unedited_text() {
        let mut edits = Edits::default();
        edits.replace(span(2, 3), "v.Last()");
        edits.insert(0, "!");
        edits.insert(7, ", v'");
        assert_eq!(edits.apply("P(v, x1)"), "!P(v.Last(), x1, v')");
    }

    #[test]
    fn a_replacement_overrides_the_edits_inside_it() {
        let mut edits = Edits::default();
        edits.replace(span(2, 3), "v.Last()");
        edits.replace(span(0, 4), "true");
        assert_eq!(edits.apply("P(v) && Q"), "true && Q");
    }
}
