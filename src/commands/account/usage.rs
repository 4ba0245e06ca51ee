//! Which declarations the proofs use on their way to the checked claims. This goes by names, since we do not
//! resolve the bodies of lemmas.

use super::context::closure;
use super::survey::Model;
use crate::codegen::emit;
use crate::codegen::output::{Marker, ProofFile};
use crate::commands::project::PROVE;
use crate::lang::resolve::{FunctionId, Program};
use crate::lang::source::{self, paths};
use crate::lang::syntax::ast::{Decl, DeclKind, Expr, ExprKind, RoutineKind};
use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

type Words = FxHashSet<Arc<str>>;

#[derive(Default)]
pub struct Usage {
    /// For each lemma, by name: the names in all of it, and the names in its `ensures`.
    lemmas: FxHashMap<Arc<str>, [Words; 2]>,
    /// What functions, generated files and flags name.
    elsewhere: Words,
    /// What generated files and flags name.
    given: Words,
}

impl Usage {
    /// `helpers` are the predicates that a flag names.
    pub fn new<'d>(
        model: Model,
        decls: impl Iterator<Item = &'d Arc<Decl>>,
        helpers: impl Iterator<Item = &'d str>,
    ) -> Self {
        let mut given = generated_names(model);
        given.extend(helpers.filter_map(|name| name.rsplit('.').next()).map(Arc::from));
        let mut usage = Self { elsewhere: given.clone(), given, ..Self::default() };
        decls.for_each(|decl| usage.add(decl));
        usage
    }

    fn add(&mut self, decl: &Decl) {
        decl.members.iter().for_each(|member| self.add(member));
        let DeclKind::Routine(routine) = &decl.kind else { return };
        let note = |words: &mut Words, expr: &Expr| {
            if let ExprKind::Name(name) | ExprKind::Member(_, name) = &expr.kind {
                words.extend((name.text != decl.name.text).then(|| name.text.clone()));
            }
        };
        if routine.kind != RoutineKind::Procedure {
            return routine.visit(&mut |expr| note(&mut self.elsewhere, expr));
        }
        let [named, ensured] = self.lemmas.entry(decl.name.text.clone()).or_default();
        routine.visit(&mut |expr| note(named, expr));
        for clause in routine.clauses.iter().filter(|clause| &*clause.keyword.text == "ensures") {
            clause.exprs.iter().for_each(|whole| whole.visit(&mut |expr| note(ensured, expr)));
        }
    }

    pub fn is_called(&self, lemma: &str) -> bool {
        self.elsewhere.contains(lemma)
            || self.lemmas.values().any(|[named, _]| named.contains(lemma))
    }

    /// The functions named by the lemmas that lead to one of `goals`. A lemma leads there if it
    /// ensures a goal or a helper, or if such a lemma calls it. `known` holds of the system's
    /// functions and of the checked claims.
    pub fn helpers(
        &self,
        program: &Program,
        goals: &[FunctionId],
        known: &dyn Fn(FunctionId) -> bool,
    ) -> IndexSet<FunctionId> {
        let (mut named, mut used) = (self.given.clone(), FxHashSet::default());
        loop {
            let helpers = closure(
                program,
                program.all_functions().filter(|id| named.contains(&program[*id].name)),
            );
            let wanted = helpers.iter().filter(|id| !known(**id)).chain(goals);
            let wanted = Words::from_iter(wanted.map(|id| program[*id].name.clone()));
            let count = used.len();
            for (lemma, [all, ensured]) in &self.lemmas {
                let leads_there = named.contains(lemma)
                    || self.elsewhere.contains(lemma)
                    || !ensured.is_disjoint(&wanted);
                if leads_there && used.insert(lemma) {
                    named.extend(all.iter().cloned());
                }
            }
            if used.len() == count {
                return helpers;
            }
        }
    }
}

/// The words of the code that `gen` and `prove` have written, which calls the user's labels and lemmas. What
/// a found proof concludes is a claim of the user's, and no helper.
fn generated_names(model: Model) -> Words {
    let (location, mut texts) = (model.location(), Vec::new());
    if let Model::Hosts(project) = model {
        let files = project.generated.iter().filter(|file| file.name != emit::SPEC);
        texts.extend(files.map(|file| file.text.clone()));
    }
    for path in paths::dafny_files_in(&location.out).unwrap_or_default() {
        let is_found_proof = Marker::of_file(&path).is_some_and(|marker| {
            marker.command == PROVE && marker.source_from(&location.out) == location.source
        });
        texts.extend(is_found_proof.then(|| source::read_text(&path).unwrap_or_default()));
    }
    let code =
        || texts.iter().flat_map(|text| text.lines()).filter_map(|line| line.split("//").next());
    fn words(line: &str) -> impl Iterator<Item = &str> {
        line.split(|letter: char| !letter.is_alphanumeric() && !"_'?".contains(letter))
    }
    let concluded = code().filter(|line| line.contains("ensures forall i | 0 <= i < |run|"));
    let claims = texts.iter().flat_map(|text| ProofFile::claims_in(text));
    let concluded = FxHashSet::from_iter(concluded.chain(claims).flat_map(words));
    FxHashSet::from_iter(code().flat_map(words))
        .difference(&concluded)
        .copied()
        .map(Arc::from)
        .collect()
}
