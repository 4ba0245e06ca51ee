//! Names for the provenance lemmas that are made of a host and a field, and so survive a new step.
//!
//! They have a module of their own for two reasons. No existing proof sees them unqualified, so
//! none can become ambiguous. And that module sees only the names of the predicates in their
//! contracts, so Dafny checks each for a twentieth of what a second lemma would otherwise cost.

use super::catalogue::{LemmaKind, ShortName};
use super::names::{Names, capitalised, listed};
use super::scope::Scope;
use super::vocabulary::{apply, generated_predicate};
use super::witnesses::{Definition, Provenance, leaf_name};
use super::{Contract, Emitter, Input, names};
use crate::lang::resolve::{Code, Type, Var};
use minijinja::{Value, context};
use std::collections::HashSet;

/// A witness, and the leaves for which one of its short names stands.
struct Wanted {
    group: usize,
    epoch: Option<usize>,
    leaves: Vec<usize>,
    witness: usize,
}

/// Lists the short names to make. A field's name goes to the lemma about that field alone, if there
/// is one, and otherwise to the lemma of the field's shard.
fn wanted(witnesses: &[Provenance]) -> Vec<Wanted> {
    let entries = || witnesses.iter().map(|witness| &witness.entry);
    let alone: HashSet<_> = entries()
        .filter(|entry| entry.kind == LemmaKind::Collection)
        .map(|entry| (entry.group, entry.leaves[0]))
        .collect();
    let mut wanted = Vec::new();
    for (witness, entry) in entries().enumerate() {
        let Some(group) = entry.group.filter(|_| entry.kind != LemmaKind::Hint) else { continue };
        let has_finer =
            |leaf: usize| entry.kind == LemmaKind::Shard && alone.contains(&(entry.group, leaf));
        let mut leaves = entry.leaves.clone();
        leaves.sort_unstable();
        let mut named: Vec<_> =
            leaves.iter().filter(|&&leaf| !has_finer(leaf)).map(|&leaf| vec![leaf]).collect();
        if named.is_empty() {
            named.push(leaves);
        }
        let epoch = witnesses[witness].epoch;
        wanted.extend(named.into_iter().map(|leaves| Wanted { group, epoch, leaves, witness }));
    }
    // Where two names collide, the order of the fields decides, and never that of the steps.
    wanted
        .sort_by_key(|name| (name.group, name.leaves.len(), name.epoch.is_some(), name.leaves[0]));
    wanted
}

impl Emitter<'_> {
    /// Adds the short names to the witnesses' entries, and gives the module, if there are any.
    /// `invariants` are the predicates that the lemmas require besides their conditions.
    pub(super) fn short_names(&self, witnesses: &mut [Provenance], invariants: &[&str]) -> Value {
        let Input { program, protocol, .. } = self.input;
        let scope = Scope::qualifying(program, protocol.model.module);
        let module = self.claim("Provenance");
        let exported_names = |witness: &Provenance| {
            let Definition { condition, result, contract } = witness.definition.as_ref()?;
            let names = [&*condition.as_var()?.name, result, &contract.name];
            (witness.entry.kind != LemmaKind::Hint).then(|| names.map(String::from))
        };
        let mut exports = vec![invariants.iter().copied().map(String::from).collect::<Vec<_>>()];
        exports.extend(witnesses.iter().filter_map(exported_names).map(Vec::from));
        let modules = program.modules().map(|module| &*program[module].name);
        let visible = modules.chain(program.declared_names(protocol.model.module));
        let mut taken = Names::reserving(visible.map(String::from).chain(exports.concat()));

        let wanted = wanted(witnesses);
        let lemma_names: Vec<_> =
            wanted.iter().map(|name| taken.claim(self.short_name(name))).collect();
        let mut views = Vec::new();
        for (wanted, name) in wanted.into_iter().zip(lemma_names) {
            let Provenance { entry, definition, .. } = &mut witnesses[wanted.witness];
            let Some(Definition { condition, result, contract: defined }) = &*definition else {
                continue;
            };
            let short_condition = taken.claim(format!("{name}Witness"));
            let args: Vec<_> = defined.parameters.iter().map(Var::term).collect();
            let renamed = |contract: &Contract, prefix: &str| {
                let short = generated_predicate(&format!("{prefix}{short_condition}"), &args);
                contract.renamed(&format!("{prefix}{name}"), condition, &short, program)
            };
            let group = &protocol.groups[wanted.group];
            let fields = listed(wanted.leaves.iter().map(|&leaf| leaf_name(group, leaf)), "and");
            let within = wanted
                .epoch
                .map(|epoch| format!(", within the current {}", leaf_name(group, epoch)));
            let head = format!("ghost predicate {short_condition}");
            views.push(context! {
                comment => format!("{}.{fields}{}", group.host.name, within.unwrap_or_default()),
                condition => scope.signature(&head, &defined.parameters),
                defined_condition => scope.code(&apply(condition, args.clone(), Type::BOOL)),
                contract => renamed(&defined.ensuring(result), "").code(program, &scope),
                results => names(&defined.results),
                call => defined.call(&scope.printer(), &args[2..]),
            });
            let short = ShortName {
                leaves: wanted.leaves,
                condition: format!("{module}.{short_condition}"),
                contract: renamed(defined, &format!("{module}.")),
            };
            entry.short_names.push(short);
        }
        context! {
            module,
            lemmas => views,
            exports => exports.into_iter().map(|names| Value::from(Code::list(names))).collect::<Vec<_>>(),
            imports => scope.imports(),
        }
    }

    fn short_name(&self, wanted: &Wanted) -> String {
        let group = &self.input.protocol.groups[wanted.group];
        let field = |leaf: &usize| match &group.leaves[*leaf].path[..] {
            [] => "State".into(),
            path => path.iter().map(|name| capitalised(name)).collect::<String>(),
        };
        let fields: Vec<_> = wanted.leaves.iter().map(field).collect();
        let epoch = wanted.epoch.map_or(String::new(), |epoch| format!("In{}", field(&epoch)));
        format!("{}{}{epoch}", group.host.name, fields.join("And"))
    }
}
