//! The imports of `src` keep to docs/architecture.md.

use crate::support::{entries, repository};
use fancy_regex::Regex;
use std::collections::{BTreeMap, BTreeSet};

/// A module's path from the crate's root, such as `["lang", "eval"]`.
type Module = Vec<String>;
type Imports = BTreeMap<Module, BTreeSet<Module>>;

/// For each file, the paths that it names after `crate::` or `super::`.
fn imports() -> Imports {
    let (root, mut found) = (repository("src"), Imports::new());
    let path = Regex::new(r"\b((?:crate|super)(?:::\w+)*)(?:::\{([^;]*)\};)?").unwrap();
    for file in walkdir::WalkDir::new(&root).into_iter().flatten() {
        if file.path().extension().is_none_or(|end| end != "rs") {
            continue;
        }
        let text = std::fs::read_to_string(file.path()).unwrap();
        let name = file.path().strip_prefix(&root).unwrap().with_extension("");
        let parts = name.iter().map(|part| part.to_str().unwrap().to_string());
        let module = Module::from_iter(parts.filter(|part| part != "mod"));
        for named in path.captures_iter(&text).flatten() {
            for item in named.get(2).map_or("", |list| list.as_str()).split(',') {
                let mut target = module.clone();
                for part in
                    named.get(1).unwrap().as_str().split("::").chain(item.trim().split("::"))
                {
                    match part {
                        "crate" => target.clear(),
                        "super" => drop(target.pop()),
                        _ => target.push(part.into()),
                    }
                }
                found.entry(module.clone()).or_default().insert(target);
            }
        }
    }
    found
}

/// The imports between modules of one parent, for those that `is_wanted`.
fn between_siblings(is_wanted: impl Fn(&[String]) -> bool) -> Imports {
    let mut found = Imports::new();
    for (user, targets) in imports() {
        for target in targets {
            if let Some(fork) = user.iter().zip(&target).position(|(left, right)| left != right)
                && is_wanted(&user[..=fork])
                && is_wanted(&target[..=fork])
            {
                found.entry(user[..=fork].into()).or_default().insert(target[..=fork].into());
            }
        }
    }
    found
}

/// What is left once everything that imports only earlier things is taken away.
fn in_a_circle(mut imports: Imports) -> Imports {
    while let Some((leaf, _)) =
        imports.iter().find(|(_, used)| used.iter().all(|module| !imports.contains_key(module)))
    {
        imports.remove(&leaf.clone());
    }
    imports
}

fn is_folder(module: &[String]) -> bool {
    repository("src").join(module.join("/")).is_dir()
}

#[test]
fn no_folders_import_each_other_in_a_circle_at_any_depth() {
    let found = between_siblings(is_folder);
    assert!(found.keys().any(|folder| folder.len() > 2), "{found:?}");
    assert_eq!(in_a_circle(found), Imports::new());
}

#[test]
fn no_commands_import_each_other_in_a_circle() {
    let found = between_siblings(|module| module.len() == 2 && module[0] == "cli");
    assert!(found.values().flatten().count() > 20, "{found:?}");
    assert_eq!(in_a_circle(found), Imports::new());
}

#[test]
fn src_has_at_most_ten_folders() {
    assert!(entries(&repository("src")).iter().filter(|entry| entry.is_dir()).count() <= 10);
}

#[test]
fn the_searches_know_nothing_of_files() {
    for (user, targets) in imports() {
        if ["model", "solve", "explore", "infer"].contains(&&*user[0]) {
            for target in targets.iter().map(|target| target.join("::")) {
                let about_files = ["commands", "dafny", "codegen::lift", "codegen::output"];
                assert!(!about_files.iter().any(|name| target.starts_with(name)), "{user:?}");
            }
        }
    }
}
