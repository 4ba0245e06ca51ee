//! Which declarations the proof of each one can see. A name is taken to mean all that it could, since one
//! dependency too many costs a recheck, and one too few hides a failure.

use super::cache::digest;
use super::declarations::{self, Audience, Declaration, Mention, Part, SplitFile};
use super::graph::Graph;
use crate::base::diagnostic::Result;
use crate::lang::source::Sources;
use crate::lang::syntax::ast::{Decl, DeclKind};
use fixedbitset::FixedBitSet;
use indexmap::IndexSet;
use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;

pub struct Dependencies<'a> {
    sources: &'a Sources,
    graph: &'a Graph,
    /// By unit, without their declarations.
    pub files: BTreeMap<usize, SplitFile<'a>>,
    pub nodes: Vec<Node<'a>>,
}

pub struct Node<'a> {
    pub unit: usize,
    pub declaration: Declaration<'a>,
    from_interface: Vec<usize>,
    from_body: Vec<usize>,
    /// For a function that can be left uninterpreted, the declarations that its signature and contract name.
    from_signature: Option<Vec<usize>>,
    /// Whether it is on a cycle of calls. If so, even a lemma's body decides whether the other
    /// calls must terminate.
    is_on_cycle: bool,
}

/// Whether a check sees the bodies of the verifier's `uninterpreted` functions. A lemma that is proved
/// without a body holds with any body.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Detail {
    Defined,
    Uninterpreted,
}

/// Some declarations, and those of them whose bodies count too.
pub struct View {
    pub interfaces: FixedBitSet,
    pub bodies: FixedBitSet,
    /// The functions that are seen without their bodies.
    pub signatures: FixedBitSet,
}

/// What all declarations of one file see.
pub struct Surroundings {
    pub digest: String,
    ambient: Vec<usize>,
}

/// Modules go by the last part of their name, so two of one name count as one.
#[derive(Default)]
struct Names<'a> {
    in_module: HashMap<(&'a str, &'a str), Vec<usize>>,
    members: HashMap<&'a str, Vec<usize>>,
    /// From a module to those that it opens, and from an alias to its module, with the unit that says so.
    leads_to: HashMap<&'a str, Vec<(usize, &'a str)>>,
}

fn last_part(module: &str) -> &str {
    module.rsplit('.').next().unwrap_or_default()
}

impl<'a> Dependencies<'a> {
    /// Analyses all that Dafny reads when it checks `units`. `uninterpreted` names functions, with
    /// their modules.
    pub fn new(
        sources: &'a Sources,
        graph: &'a Graph,
        units: &[usize],
        uninterpreted: &HashSet<String>,
    ) -> Result<Self> {
        let (mut files, mut nodes, mut names) = (BTreeMap::new(), Vec::new(), Names::default());
        for unit in graph.program(units) {
            let mut file = declarations::split(sources, &graph.units[unit])?;
            names.add_imports(unit, "", &graph.units[unit].file.decls);
            for declaration in std::mem::take(&mut file.declarations) {
                names.add(nodes.len(), &declaration);
                let (from_interface, from_body) = Default::default();
                nodes.push(Node {
                    unit,
                    declaration,
                    from_interface,
                    from_body,
                    from_signature: None,
                    is_on_cycle: false,
                });
            }
            files.insert(unit, file);
        }
        let closures = HashMap::<_, _>::from_iter(files.keys().map(|&u| (u, graph.closure(u))));
        for at in 0..nodes.len() {
            let Node { unit, declaration, .. } = &nodes[at];
            let meanings = |part: &Part<'a>| {
                let mut found = names.meanings(declaration, part, &closures[unit]);
                found.retain(|&other| other != at && closures[unit].contains(&nodes[other].unit));
                found
            };
            let edges = [&declaration.interface, &declaration.body].map(meanings);
            let signature = declaration
                .signature
                .as_ref()
                .filter(|_| uninterpreted.contains(&declaration.declared.name));
            nodes[at].from_signature = signature.map(|(signature, _)| meanings(signature));
            [nodes[at].from_interface, nodes[at].from_body] = edges;
        }
        let mut all = Self { sources, graph, files, nodes };
        for at in 0..all.nodes.len() {
            all.nodes[at].is_on_cycle =
                all.nodes[at].declaration.audience == Audience::Itself && all.leads_back(at);
        }
        Ok(all)
    }

    /// Whether `start` is on a cycle of calls. Imports form no cycle, so only its own module is
    /// searched.
    fn leads_back(&self, start: usize) -> bool {
        let module = self.nodes[start].declaration.module;
        let (mut seen, mut pending) = (FixedBitSet::with_capacity(self.nodes.len()), vec![start]);
        while let Some(node) = pending.pop().map(|at| &self.nodes[at]) {
            let next = node.from_interface.iter().chain(&node.from_body).copied();
            pending.extend(
                next.filter(|&at| self.nodes[at].declaration.module == module && !seen.put(at)),
            );
        }
        seen[start]
    }

    pub fn of_unit(&self, unit: usize) -> impl Iterator<Item = usize> {
        (0..self.nodes.len()).filter(move |&at| self.nodes[at].unit == unit)
    }

    /// The indivisible files of `units`, and all that those depend on.
    pub fn undivided(&self, units: &IndexSet<usize>) -> IndexSet<usize> {
        let indivisible = units.iter().copied().filter(|unit| self.files[unit].is_indivisible);
        self.graph.program(&Vec::from_iter(indivisible))
    }

    pub fn surroundings(&self, unit: usize, settings: &str) -> Surroundings {
        let closure = self.graph.closure(unit);
        let undivided = self.undivided(&closure);
        let seen = closure.iter().map(|other| match undivided.contains(other) {
            true => &*self.graph.units[*other].digest,
            false => &self.files[other].skeleton,
        });
        Surroundings {
            digest: digest(["skeletons", settings].into_iter().chain(seen)),
            ambient: self.ambient(&closure),
        }
    }

    fn ambient(&self, units: &IndexSet<usize>) -> Vec<usize> {
        let is_ambient = |node: &Node| node.declaration.is_ambient() && units.contains(&node.unit);
        (0..self.nodes.len()).filter(|&at| is_ambient(&self.nodes[at])).collect()
    }

    /// Changes with anything that can change Dafny's answer about the declaration.
    pub fn key(&self, at: usize, surroundings: &Surroundings, detail: Detail) -> String {
        let declaration = &self.nodes[at].declaration;
        let is_inside = |other: &Declaration| other.module == declaration.module;
        let view = self.view(&[at], &surroundings.ambient, detail, is_inside);
        let part = |at: usize| &self.nodes[at].declaration;
        let interfaces = view.interfaces.ones().map(|at| match &part(at).signature {
            Some((signature, _)) if view.signatures[at] => &*signature.digest,
            _ => &*part(at).interface.digest,
        });
        let mut seen =
            Vec::from_iter(interfaces.chain(view.bodies.ones().map(|at| &*part(at).body.digest)));
        seen.sort_unstable();
        let text = self.sources.text(declaration.own_text);
        digest([&surroundings.digest, &declaration.declared.name, text].into_iter().chain(seen))
    }

    /// What Dafny must read of `units` to check `checked`, which includes the bodies that it will hide.
    pub fn needed(
        &self,
        checked: &[usize],
        kept: &[usize],
        units: &IndexSet<usize>,
        detail: Detail,
    ) -> View {
        self.view(checked, &[kept, &self.ambient(units)].concat(), detail, |_| true)
    }

    fn view(
        &self,
        checked: &[usize],
        also: &[usize],
        detail: Detail,
        is_inside: impl Fn(&Declaration) -> bool,
    ) -> View {
        let [mut interfaces, mut bodies, mut signatures] =
            [(); 3].map(|()| FixedBitSet::with_capacity(self.nodes.len()));
        bodies.extend(checked.iter().copied());
        let mut pending = [checked, also].concat();
        while let Some(at) = pending.pop() {
            if interfaces.put(at) {
                continue;
            }
            let node = &self.nodes[at];
            if let Some(named) = &node.from_signature
                && detail == Detail::Uninterpreted
                && !bodies[at]
            {
                signatures.insert(at);
                pending.extend(named);
                continue;
            }
            pending.extend(&node.from_interface);
            let shows_body = match node.declaration.audience {
                Audience::Itself => node.is_on_cycle,
                Audience::Module => is_inside(&node.declaration),
                Audience::Everyone => false,
            };
            if shows_body || bodies[at] {
                bodies.insert(at);
                pending.extend(&node.from_body);
            }
        }
        View { interfaces, bodies, signatures }
    }
}

impl<'a> Names<'a> {
    fn add(&mut self, at: usize, declaration: &Declaration<'a>) {
        let decl = &*declaration.declared.decl;
        if declaration.owner.is_some() {
            return self.members.entry(&decl.name.text).or_default().push(at);
        }
        let constructors = match &decl.kind {
            DeclKind::Datatype(constructors) => &constructors[..],
            _ => &[],
        };
        for name in constructors.iter().map(|constructor| &constructor.name).chain([&decl.name]) {
            self.in_module.entry((last_part(declaration.module), &name.text)).or_default().push(at);
        }
    }

    fn add_imports(&mut self, unit: usize, module: &'a str, decls: &'a [Arc<Decl>]) {
        for decl in decls {
            match &decl.kind {
                DeclKind::Module { .. } => self.add_imports(unit, &decl.name.text, &decl.members),
                DeclKind::Import { opened, path, .. } => {
                    let target = (unit, path.last().map_or("", |last| &last.text));
                    for from in [&*decl.name.text].into_iter().chain(opened.then_some(module)) {
                        self.leads_to.entry(from).or_default().push(target);
                    }
                }
                _ => {}
            }
        }
    }

    fn modules_from(&self, start: &'a str, units: &IndexSet<usize>) -> IndexSet<&'a str> {
        let (mut found, mut next) = (IndexSet::from([start]), 0);
        while let Some(module) = found.get_index(next) {
            let targets = self.leads_to.get(module).into_iter().flatten();
            found.extend(targets.filter(|(unit, _)| units.contains(unit)).map(|(_, name)| *name));
            next += 1;
        }
        found
    }

    /// The declarations that the names in `part` could mean. Fields are not looked up, since a
    /// value's type is named wherever the value came from.
    fn meanings(
        &self,
        of: &Declaration<'a>,
        part: &Part<'a>,
        units: &IndexSet<usize>,
    ) -> Vec<usize> {
        let (home_module, mut modules, mut found) =
            (last_part(of.module), HashMap::new(), Vec::new());
        let owner = of.owner.map(|owner| Mention { name: &owner.name.text, qualifier: None });
        let has_this = of.owner.is_some() || of.routine().is_none();
        for &Mention { name, qualifier } in part.mentions.iter().chain(&owner) {
            let start = qualifier.unwrap_or(home_module);
            for module in &*modules.entry(start).or_insert_with(|| self.modules_from(start, units))
            {
                found.extend(self.in_module.get(&(*module, name)).into_iter().flatten());
            }
            if qualifier.is_some() || has_this {
                found.extend(self.members.get(name).into_iter().flatten());
            }
        }
        found.sort_unstable();
        found.dedup();
        found
    }
}
