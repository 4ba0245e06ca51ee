//! Comments that speak to us, such as `// basilisk: next` and `// basilisk: allow(code)`.

use super::Files;
use crate::diagnostic::Diagnostic;
use crate::source::Span;

impl Files {
    /// What follows `basilisk:` in a comment on the line of `span`, or in the comments right above it.
    pub fn directives(&self, span: Span) -> impl Iterator<Item = &str> {
        let text = &self.sources.file(span.file).text;
        let start = text[..span.start as usize].rfind('\n').map_or(0, |end| end + 1);
        let above =
            text[..start].lines().rev().take_while(|line| line.trim_start().starts_with("//"));
        let lines = text[start..].lines().take(1).chain(above);
        lines.filter_map(|line| Some(line.split_once("//")?.1.split_once("basilisk:")?.1.trim()))
    }

    /// Whether an `allow` stands at a place that the warning points at.
    pub fn silences(&self, diagnostic: &Diagnostic) -> bool {
        let Some(code) = diagnostic.code else { return false };
        let allows = |directive: &str| {
            let codes = directive.strip_prefix("allow(").and_then(|rest| rest.split_once(')'));
            codes.is_some_and(|(codes, _)| codes.split(',').any(|allowed| allowed.trim() == code))
        };
        diagnostic.labels.iter().any(|(span, _)| self.directives(*span).any(allows))
    }
}
