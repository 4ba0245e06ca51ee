//! `// basilisk: allow(code)`, which silences a warning where the slip is meant.

use super::Files;
use crate::diagnostic::Diagnostic;

impl Files {
    /// The comment must be on a line that the warning points at, or in the comments right above one.
    pub fn silences(&self, diagnostic: &Diagnostic) -> bool {
        let Some(code) = diagnostic.code else { return false };
        let allows = |line: &str| {
            let comment = line.split_once("//").map_or("", |(_, comment)| comment);
            let codes =
                comment.split_once("basilisk: allow(").and_then(|(_, rest)| rest.split_once(')'));
            codes.is_some_and(|(codes, _)| codes.split(',').any(|allowed| allowed.trim() == code))
        };
        diagnostic.labels.iter().any(|(span, _)| {
            let text = &self.sources.file(span.file).text;
            let start = text[..span.start as usize].rfind('\n').map_or(0, |end| end + 1);
            let above =
                text[..start].lines().rev().take_while(|line| line.trim_start().starts_with("//"));
            text[start..].lines().take(1).chain(above).any(allows)
        })
    }
}
