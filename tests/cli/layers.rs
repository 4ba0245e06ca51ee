//! The imports of `src` keep to docs/architecture.md.

use crate::support::{entries, name_of, repository};
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

type Imports = BTreeMap<String, BTreeSet<String>>;

/// For each entry of `folder`, the other entries that it names after `prefix`.
fn imports(folder: &str, prefix: &str) -> Imports {
    let parts = entries(&repository(folder));
    let names: BTreeSet<_> = parts.iter().map(|part| name_of(part)).collect();
    let of_part = |part: &Path| {
        let files = walkdir::WalkDir::new(part)
            .into_iter()
            .flatten()
            .filter(|file| file.file_type().is_file());
        let text =
            String::from_iter(files.map(|file| std::fs::read_to_string(file.path()).unwrap()));
        let words = |path: &str| -> Vec<String> {
            let list =
                path.strip_prefix('{').map_or(path.split(['\n', ';']).next().unwrap(), |list| {
                    list.split(';').next().unwrap()
                });
            let heads = list.split(',').take(if path.starts_with('{') { usize::MAX } else { 1 });
            heads
                .map(|head| {
                    head.trim().chars().take_while(|c| c.is_alphanumeric() || *c == '_').collect()
                })
                .collect()
        };
        let named = text.split(prefix).skip(1).flat_map(words);
        named.filter(|name| names.contains(name) && *name != name_of(part)).collect()
    };
    parts.iter().map(|part| (name_of(part), of_part(part))).collect()
}

/// What is left once everything that imports only earlier things is taken away.
fn in_a_circle(mut imports: Imports) -> Imports {
    while let Some(leaf) =
        imports.iter().find(|(_, used)| used.iter().all(|name| !imports.contains_key(name)))
    {
        imports.remove(&leaf.0.clone());
    }
    imports
}

#[test]
fn nothing_imports_itself_in_a_circle() {
    for (folder, prefix) in [("src", "crate::"), ("src/cli", "super::")] {
        let found = imports(folder, prefix);
        assert!(found.values().flatten().count() > 20, "{found:?}");
        assert_eq!(in_a_circle(found), Imports::new());
    }
}

#[test]
fn the_searches_know_nothing_of_files() {
    let found = imports("src", "crate::");
    for layer in ["machine", "system", "eval", "explore", "smt", "first_order", "infer"] {
        assert!(
            ["project", "lift", "output", "dafny"].iter().all(|name| !found[layer].contains(*name)),
            "{found:?}"
        );
    }
}
