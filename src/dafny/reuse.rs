//! The cache by declaration: what has passed before in the files that have changed, and what is left.

use super::assumptions::Assumption;
use super::cache::Cache;
use super::dependencies::{Dependencies, Detail};
use super::graph::Graph;
use super::report::Pass;
use super::{FileReport, Status};
use crate::lang::source::Span;
use std::collections::BTreeMap;

pub struct Reuse<'a> {
    cache: &'a Cache,
    graph: &'a Graph,
    assumptions: &'a [Assumption],
    pub dependencies: Dependencies<'a>,
    /// How the declarations that are left are checked. A pass of either kind is reused.
    pub detail: Detail,
    /// By unit.
    files: BTreeMap<usize, FileEntries>,
}

struct FileEntries {
    /// An entry under this key says that Dafny had nothing to say outside the declarations.
    skeleton_key: String,
    /// Whether the cache has that entry. If not, Dafny is given the whole file, and no pass is
    /// reused.
    has_clean_skeleton: bool,
    declarations: Vec<Entry>,
}

struct Entry {
    node: usize,
    defined_key: String,
    /// Equal to `defined_key`, unless the declaration can see a function that may be left uninterpreted.
    uninterpreted_key: String,
    pass: Option<Pass>,
}

impl<'a> Reuse<'a> {
    pub fn look_up(
        cache: &'a Cache,
        graph: &'a Graph,
        assumptions: &'a [Assumption],
        dependencies: Dependencies<'a>,
        units: &[usize],
        settings: &str,
    ) -> Self {
        let entries = |&unit: &usize| {
            let surroundings = dependencies.surroundings(unit, settings);
            let has_clean_skeleton = cache.get::<()>(&surroundings.digest).is_some();
            let entry = |node| {
                let [defined_key, uninterpreted_key] = [Detail::Defined, Detail::Uninterpreted]
                    .map(|detail| dependencies.key(node, &surroundings, detail));
                let stored = || cache.get(&defined_key).or_else(|| cache.get(&uninterpreted_key));
                let pass = has_clean_skeleton.then(stored).flatten();
                Entry { node, defined_key, uninterpreted_key, pass }
            };
            let declarations = dependencies.of_unit(unit).map(entry).collect();
            (
                unit,
                FileEntries { skeleton_key: surroundings.digest, has_clean_skeleton, declarations },
            )
        };
        let files = units.iter().map(entries).collect();
        Self { cache, graph, assumptions, dependencies, detail: Detail::Defined, files }
    }

    /// The result of a file in which nothing is left to check.
    pub fn whole(&self, unit: usize) -> Option<FileReport> {
        let entries = &self.files[&unit];
        (entries.has_clean_skeleton
            && entries.declarations.iter().all(|entry| entry.pass.is_some()))
        .then(|| {
            let mut file = FileReport::new(&self.graph.units[unit], Status::Verified);
            self.complete(unit, &mut file, &[]);
            FileReport { is_cached: true, ..file }
        })
    }

    /// The declarations of `units` that Dafny must check. `None` if it may as well read the files themselves.
    /// `includes_passed` says that they include other files, which have all passed.
    pub fn left(&self, units: &[usize], includes_passed: bool) -> Option<Vec<usize>> {
        let undivided = self.dependencies.undivided(&self.graph.program(units));
        let (mut left, mut has_gain) = (Vec::new(), includes_passed);
        for unit in units {
            for entry in &self.files[unit].declarations {
                let is_left = entry.pass.is_none() || undivided.contains(unit);
                left.extend(is_left.then_some(entry.node));
                has_gain |= !is_left;
            }
        }
        has_gain.then_some(left)
    }

    /// The declarations of `units` that can see an uninterpreted function, each with its `uninterpreted_key`.
    pub fn seeing_uninterpreted(&self, units: &[usize]) -> Vec<(usize, &str)> {
        if !self.dependencies.undivided(&self.graph.program(units)).is_empty() {
            return Vec::new();
        }
        let entries = units.iter().flat_map(|unit| &self.files[unit].declarations);
        let differing = entries.filter(|entry| entry.uninterpreted_key != entry.defined_key);
        differing.map(|entry| (entry.node, &*entry.uninterpreted_key)).collect()
    }

    /// The declaration of this name, if Dafny can be given it alone.
    pub fn alone(&self, unit: usize, name: &str) -> Option<usize> {
        let is_divided = !self.dependencies.undivided(&self.graph.closure(unit)).contains(&unit);
        let is_named = |at: &usize| self.dependencies.nodes[*at].declaration.declared.name == name;
        self.dependencies.of_unit(unit).find(is_named).filter(|_| is_divided)
    }

    /// Turns the result of checking `checked` in an excerpt into that of the file.
    pub fn complete(&self, unit: usize, file: &mut FileReport, checked: &[usize]) {
        let entries = &self.files[&unit];
        for entry in entries.declarations.iter().filter(|entry| !checked.contains(&entry.node)) {
            let declaration = &self.dependencies.nodes[entry.node].declaration;
            let whole = declaration.declared.decl.span;
            let is_its = |span| self.entry_at(unit, span).is_some_and(|at| at.node == entry.node);
            file.warnings.retain(|(span, _)| !is_its(*span));
            let is_checked = file.symbols.iter().any(|symbol| symbol.is_declared_at(whole));
            if let Some(pass) = &entry.pass {
                let (symbols, warnings) =
                    pass.results(&self.graph.units[unit], whole.range().start);
                file.symbols.extend(symbols.into_iter().filter(|_| !is_checked));
                file.warnings.extend(warnings);
            }
        }
        if entries.has_clean_skeleton {
            // These come from our cuts, as when an export set is left empty.
            file.warnings.retain(|(span, _)| self.entry_at(unit, *span).is_some());
        }
        file.symbols.sort_by(|a, b| a.name.cmp(&b.name));
        file.warnings.sort();
    }

    /// The innermost declaration around `span`. Members are listed before their type, so the first
    /// match is that one.
    fn entry_at(&self, unit: usize, span: Span) -> Option<&Entry> {
        let holds = |entry: &&Entry| {
            self.dependencies.nodes[entry.node].declaration.declared.decl.span.contains(span)
        };
        self.files[&unit].declarations.iter().find(holds)
    }

    /// Whether the declaration claims something, and yet Dafny's log has nothing on it.
    pub fn is_missing(&self, node: usize, file: &FileReport) -> bool {
        let decl = &self.dependencies.nodes[node].declaration.declared.decl;
        decl.span.file == file.id
            && super::batch::has_claim(decl)
            && !file.symbols.iter().any(|symbol| symbol.is_declared_at(decl.span))
            && !self.assumptions.iter().any(|found| decl.span.contains(found.span))
    }

    /// Stores those of `checked` that have passed, or of the whole file. Dafny's log must account for
    /// each of its errors.
    pub fn store(&self, unit: usize, file: &FileReport, checked: Option<&[usize]>) {
        let entries = &self.files[&unit];
        let is_checked = |entry: &&Entry| checked.is_none_or(|nodes| nodes.contains(&entry.node));
        let (mut symbols, mut warnings) = (BTreeMap::new(), BTreeMap::new());
        let node_at = |span| Some(self.entry_at(unit, span)?.node);
        for symbol in &file.symbols {
            let node = symbol.place.and_then(|place| node_at(place.whole));
            symbols.entry(node).or_insert(Vec::new()).push(symbol);
        }
        for warning in &file.warnings {
            warnings.entry(node_at(warning.0)).or_insert(Vec::new()).push(warning);
        }
        let is_whole = entries.declarations.iter().all(|entry| is_checked(&entry));
        if is_whole && !symbols.contains_key(&None) && !warnings.contains_key(&None) {
            self.cache.put(&entries.skeleton_key, &());
        }
        for entry in entries.declarations.iter().filter(is_checked) {
            let text = self.dependencies.nodes[entry.node].declaration.own_text;
            let symbols = symbols.remove(&Some(entry.node)).unwrap_or_default();
            let warnings = warnings.remove(&Some(entry.node)).unwrap_or_default();
            if symbols.iter().all(|symbol| !symbol.has_failed())
                && warnings.iter().all(|(span, _)| text.contains(*span))
                && !self.is_missing(entry.node, file)
            {
                let key = match self.detail {
                    Detail::Defined => &entry.defined_key,
                    Detail::Uninterpreted => &entry.uninterpreted_key,
                };
                self.cache.put(key, &Pass::new(symbols, warnings, text.range().start));
            }
        }
    }
}
