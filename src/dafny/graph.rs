//! The files of a run, and what each one's proofs can depend on.

use super::Scope;
use super::cache::digest;
use super::symbols::{self, Declared};
use crate::base::diagnostic::Result;
use crate::lang::source::{self, Sources};
use crate::lang::syntax::Files;
use crate::lang::syntax::ast::{self, Decl, DeclKind};
use indexmap::{IndexMap, IndexSet};
use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::Arc;

/// Part `index` of `count`, counted from 0.
#[derive(Clone, Copy)]
pub struct Shard {
    pub index: usize,
    pub count: usize,
}

impl Shard {
    /// The part to take of the protocol at `position`. Rotating keeps the largest file of every
    /// protocol from landing on the first machine.
    pub fn rotated(self, position: usize) -> Self {
        Self { index: (self.index + position) % self.count, ..self }
    }
}

pub struct Unit {
    pub path: PathBuf,
    pub file: Arc<ast::File>,
    pub declared: Vec<Declared>,
    pub is_root: bool,
    /// See [`Files::is_library`].
    pub is_library: bool,
    pub digest: String,
    /// The digest of what other files can see of it.
    outward: String,
    may_refine: bool,
    size: usize,
    /// The files that it includes, in order, and then those that Dafny is given in every run.
    pub includes: Vec<usize>,
    /// Files that it uses without including them, since Dafny is given both.
    borrows: Vec<usize>,
}

pub struct Graph {
    pub units: Vec<Unit>,
}

impl Graph {
    /// Dafny is given `ambient` in every run, so any file may use what those declare.
    pub fn load(files: &mut Files, roots: &[PathBuf], ambient: &[PathBuf]) -> Result<Self> {
        let mut parsed = IndexMap::new();
        for root in roots.iter().chain(ambient) {
            parsed.extend(files.parse_with_includes(root)?.into_iter().map(|file| (file.id, file)));
        }
        let index_of = |path: &PathBuf| parsed.get_index_of(&files.sources.find(path)?);
        let [roots, ambient] =
            [roots, ambient].map(|paths| Vec::from_iter(paths.iter().filter_map(index_of)));
        let unit = |(index, file): (usize, &Arc<ast::File>)| {
            let source = files.sources.file(file.id);
            let includes = file.includes.iter().filter_map(|i| index_of(&files.included_path(i)));
            Unit {
                path: source.path.clone(),
                file: file.clone(),
                declared: symbols::declared(&file.decls),
                is_root: roots.contains(&index),
                is_library: files.is_library(file.id) && !roots.contains(&index),
                digest: digest(symbols::without_includes(&source.text, file)),
                outward: digest(symbols::without_proofs(&source.text, file)),
                may_refine: symbols::may_refine(&source.text),
                size: source.text.len(),
                includes: includes.chain(ambient.iter().copied()).collect(),
                borrows: Vec::new(),
            }
        };
        let mut graph = Self { units: parsed.values().enumerate().map(unit).collect() };
        graph.find_borrows(&files.sources, &roots);
        for unit in &mut graph.units {
            let borrowed = files.borrowed_by(unit.file.id);
            unit.borrows.extend(borrowed.filter_map(|id| parsed.get_index_of(&id)));
        }
        Ok(graph)
    }

    pub fn roots(&self) -> Vec<PathBuf> {
        self.units.iter().filter(|unit| unit.is_root).map(|unit| unit.path.clone()).collect()
    }

    fn find_borrows(&mut self, sources: &Sources, roots: &[usize]) {
        let closures: Vec<_> = (0..self.units.len()).map(|unit| self.closure(unit)).collect();
        let offered: Vec<_> = self.units.iter().map(|unit| top_names(&unit.file)).collect();
        for index in 0..self.units.len() {
            let file = &self.units[index].file;
            let mut wanted = offered[index].clone();
            imported_names(&file.decls, &mut wanted);
            // Code outside modules can name any module without importing it.
            let sees_all = wanted.contains("");
            let is_named = |name: &str| sees_all && sources.file(file.id).text.contains(name);
            let is_borrowed = |other: &usize| {
                !closures[index].contains(other)
                    && offered[*other].iter().any(|name| wanted.contains(name) || is_named(name))
            };
            let (around, beside): (Vec<_>, Vec<_>) =
                roots.iter().map(|&root| &closures[root]).partition(|all| all.contains(&index));
            let mut borrows: IndexSet<_> =
                around.into_iter().flatten().copied().filter(is_borrowed).collect();
            // Two roots that Dafny reads in one run see each other, even if nothing includes both.
            for other in beside.into_iter().flatten().copied().filter(is_borrowed) {
                let together = borrows.iter().chain([&index, &other]).flat_map(|&at| &closures[at]);
                if !self.has_clash(together.copied().collect()) {
                    borrows.insert(other);
                }
            }
            self.units[index].borrows = borrows.into_iter().collect();
        }
    }

    /// Whether two of these files declare one name.
    fn has_clash(&self, units: BTreeSet<usize>) -> bool {
        let mut declared = units.into_iter().flat_map(|unit| {
            self.units[unit].declared.iter().map(move |declared| (&*declared.name, unit))
        });
        let mut owners = BTreeMap::new();
        declared.any(|(name, unit)| *owners.entry(name).or_insert(unit) != unit)
    }

    /// The unit, then all that it depends on.
    pub fn closure(&self, unit: usize) -> IndexSet<usize> {
        let (mut found, mut next) = (IndexSet::from([unit]), 0);
        while let Some(unit) = found.get_index(next).map(|&index| &self.units[index]) {
            found.extend(unit.includes.iter().chain(&unit.borrows));
            next += 1;
        }
        found
    }

    /// All that Dafny reads when it checks `units`.
    pub fn program(&self, units: &[usize]) -> IndexSet<usize> {
        units.iter().flat_map(|&unit| self.closure(unit)).collect()
    }

    /// What must be on the command line to check `units`.
    pub fn named(&self, units: &[usize]) -> BTreeSet<usize> {
        let borrowed = self.program(units).into_iter().flat_map(|unit| &self.units[unit].borrows);
        // A built library that the project lists among its files has no option to bring it in.
        let is_named = |unit: &usize| {
            !self.units[*unit].is_library || source::is_built_library(&self.units[*unit].path)
        };
        units.iter().chain(borrowed).copied().filter(is_named).collect()
    }

    /// The cache key of a whole file. No path is part of it, so a copy of a project finds the
    /// results of the original.
    pub fn key(&self, unit: usize, settings: &str) -> String {
        let file = &self.units[unit];
        // A refinement takes over the bodies of the lemmas that it refines.
        let seen = self.closure(unit).into_iter().skip(1).map(|other| &self.units[other]);
        let seen = seen.map(|other| if file.may_refine { &other.digest } else { &other.outward });
        digest(seen.chain([&file.digest]).map(String::as_str).chain([settings]))
    }

    pub fn edited_since(&self, sources: &Sources) -> IndexSet<usize> {
        let mut now = Sources::default();
        let mut is_same = |unit: &Unit| {
            now.read(&unit.path)
                .is_ok_and(|id| now.file(id).text == sources.file(unit.file.id).text)
        };
        (0..self.units.len()).filter(|&unit| !is_same(&self.units[unit])).collect()
    }

    pub fn select(&self, scope: Scope) -> Vec<usize> {
        let mut all =
            Vec::from_iter((0..self.units.len()).filter(|unit| !self.units[*unit].is_library));
        match scope {
            Scope::Everything => {}
            Scope::Roots => all.retain(|&unit| self.units[unit].is_root),
            // By size, largest first, and never by the cache: every machine must split alike.
            Scope::Shard(Shard { index, count }) => {
                all.sort_by_key(|&unit| std::cmp::Reverse(self.units[unit].size));
                let mut loads = vec![0; count.min(all.len())];
                all.retain(|&unit| {
                    let lightest = (0..loads.len()).min_by_key(|&at| loads[at]).unwrap_or(0);
                    loads[lightest] += self.units[unit].size;
                    lightest == index
                });
            }
        }
        all
    }

    pub fn libraries(&self) -> impl Iterator<Item = usize> {
        (0..self.units.len()).filter(|unit| self.units[*unit].is_library)
    }

    /// One batch, unless files declare the same name, as two versions of a proof do.
    pub fn batches(&self, pending: &[usize]) -> Vec<Vec<usize>> {
        let mut batches: Vec<(Vec<usize>, BTreeMap<&str, usize>)> = Vec::new();
        for &unit in pending {
            let names: Vec<_> = (self.closure(unit).into_iter())
                .flat_map(|file| self.units[file].declared.iter().map(move |d| (&*d.name, file)))
                .collect();
            let fitting = batches.iter_mut().find(|(_, taken)| {
                names.iter().all(|(name, file)| taken.get(name).is_none_or(|owner| owner == file))
            });
            match fitting {
                Some((units, taken)) => {
                    units.push(unit);
                    taken.extend(names);
                }
                None => batches.push((vec![unit], names.into_iter().collect())),
            }
        }
        batches.into_iter().map(|(units, _)| units).collect()
    }
}

/// The top modules that a file adds to. The empty name stands for code outside all modules.
fn top_names(file: &ast::File) -> BTreeSet<Arc<str>> {
    let name = |decl: &Arc<Decl>| match &decl.kind {
        DeclKind::Module { parents, .. } => parents.first().unwrap_or(&decl.name).text.clone(),
        _ => "".into(),
    };
    file.decls.iter().map(name).collect()
}

fn imported_names(decls: &[Arc<Decl>], names: &mut BTreeSet<Arc<str>>) {
    for decl in decls {
        if let DeclKind::Import { path, .. } | DeclKind::Module { refines: Some(path), .. } =
            &decl.kind
        {
            names.extend(path.first().map(|name| name.text.clone()));
        }
        imported_names(&decl.members, names);
    }
}
