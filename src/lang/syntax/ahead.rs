//! Parses a file and its includes side by side, which is much of the time that `gen` takes.

use super::lower::string_value;
use super::{Files, token_spans};
use crate::base::cores::side_by_side;
use crate::lang::source::{FileId, limits, paths, read_text};
use std::cmp::Reverse;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

impl Files {
    /// Parses `root` with its includes, and `beside` without. It reports nothing: what fails here is read again in
    /// its turn, and gives its error then.
    pub fn parse_ahead(&mut self, root: &Path, beside: Option<&Path>) {
        let mut found = Vec::new();
        self.read_ahead(root, &mut found);
        let beside = beside.filter(|path| self.sources.find(path).is_none());
        found.extend(beside.and_then(|path| self.sources.add(path, plain_text(path)?).ok()));
        if found.len() < 2 {
            return;
        }
        let (text, taken) = (|id: &FileId| &self.sources.file(*id).text, AtomicUsize::new(0));
        found.sort_by_key(|id| Reverse(text(id).len()));
        let work = || {
            let mine = std::iter::from_fn(|| found.get(taken.fetch_add(1, Ordering::Relaxed)));
            Vec::from_iter(mine.flat_map(|id| super::parse(*id, text(id))))
        };
        let (first, second) = side_by_side(work, work);
        self.parsed.extend(first.into_iter().chain(second).map(|file| (file.id, Arc::new(file))));
    }

    /// Reads the files in the order in which they are included, up to the first that has a problem.
    fn read_ahead(&mut self, path: &Path, found: &mut Vec<FileId>) -> Option<()> {
        if self.sources.find(path).is_some() || found.len() == limits::FILES {
            return Some(());
        }
        let text = plain_text(path)?;
        let before_declarations =
            text.rfind("include").map_or(0, |last| last + text[last..].find('\n').unwrap_or(0));
        let tokens =
            token_spans(FileId::default(), &text[..before_declarations]).unwrap_or_default();
        let words = Vec::from_iter(tokens.iter().map(|token| &text[token.range()]));
        let included =
            words.chunks_exact(2).take_while(|pair| pair[0] == "include" && pair[1].ends_with('"'));
        let included =
            Vec::from_iter(included.map(|pair| paths::folder_of(path).join(string_value(pair[1]))));
        found.push(self.sources.add(path, text).ok()?);
        included.iter().try_for_each(|other| self.read_ahead(&paths::absolute(other), found))
    }
}

/// The text, unless it may have a directive such as `#if`, which can be an error.
fn plain_text(path: &Path) -> Option<String> {
    read_text(path).ok().filter(|text| !text.contains("#if") && !text.contains("#e"))
}
