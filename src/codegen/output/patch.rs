//! A plan as a patch in git's format, which both `git apply` and `patch -p1` take.

use super::{Entry, Plan, Status};
use crate::base::diagnostic::Result;
use crate::lang::source::paths;
use anyhow::Context;
use std::path::{Path, PathBuf};

impl Plan {
    /// `here` is the folder in which the patch is to be applied.
    pub fn patch(&self, here: &Path) -> Result<Vec<u8>> {
        let mut patch = Vec::new();
        // git reads these paths from the top of the work tree, and silently skips any others.
        let top = here.ancestors().find(|folder| folder.join(".git").exists()).unwrap_or(here);
        for entry in self.changes() {
            entry
                .patch(top, &mut patch)
                .with_context(|| format!("cannot read {}", paths::display(&entry.path)))?;
        }
        Ok(patch)
    }
}

impl Entry {
    fn patch(&self, top: &Path, patch: &mut Vec<u8>) -> std::io::Result<()> {
        let name = paths::relative(&without_links(&self.path), &without_links(top));
        let (a, b) = (quoted(&format!("a/{name}")), quoted(&format!("b/{name}")));
        let (mode, from, to) = match self.status {
            Status::Missing => ("new file mode 100644\n", "/dev/null", &*b),
            Status::Stale => ("deleted file mode 100644\n", &*a, "/dev/null"),
            Status::Outdated | Status::Current => ("", &*a, &*b),
        };
        // As git does, a tab marks the end of a name that holds a space.
        let end = |name: &str| if name.contains(' ') { "\t\n" } else { "\n" };
        let header =
            format!("diff --git {a} {b}\n{mode}--- {from}{}+++ {to}{}", end(from), end(to));
        patch.extend(header.bytes());
        // The lines must match the bytes on disk, so the old text is not decoded.
        let old = if self.status == Status::Missing { vec![] } else { std::fs::read(&self.path)? };
        let new = self.bytes_to_replace(&old);
        let old_lines: Vec<_> = old.split_inclusive(|&byte| byte == b'\n').collect();
        let new_lines: Vec<_> = new.split_inclusive(|&byte| byte == b'\n').collect();
        // Patience anchors on the lines that are unique, which keeps each lemma in one piece.
        let ops =
            similar::capture_diff_slices(similar::Algorithm::Patience, &old_lines, &new_lines);
        for hunk in similar::group_diff_ops(ops, 3) {
            patch.extend(format!("{}\n", similar::udiff::UnifiedHunkHeader::new(&hunk)).bytes());
            for change in hunk.iter().flat_map(|op| op.iter_changes(&old_lines, &new_lines)) {
                patch.extend(change.tag().to_string().bytes());
                patch.extend(change.value());
                if !change.value().ends_with(b"\n") {
                    patch.extend(b"\n\\ No newline at end of file\n");
                }
            }
        }
        Ok(())
    }
}

/// git does not patch through a symlink. The end of `path` need not exist yet.
fn without_links(path: &Path) -> PathBuf {
    match (path.canonicalize(), path.parent().zip(path.file_name())) {
        (Ok(real), _) => real,
        (Err(_), Some((folder, name))) => without_links(folder).join(name),
        (Err(_), None) => path.into(),
    }
}

/// git's C-style quoting.
fn quoted(name: &str) -> String {
    let escape = |byte: u8| match byte {
        b'"' | b'\\' => format!("\\{}", byte as char),
        b' '..=b'~' => (byte as char).to_string(),
        _ => format!("\\{byte:03o}"),
    };
    let escaped: String = name.bytes().map(escape).collect();
    if escaped == name { escaped } else { format!("\"{escaped}\"") }
}
