//! What one scope declares, sorted by who uses it: the system, the checked claims, a proof, or nobody.

use super::reading::Rival;
use super::scope::Scope;
use super::survey::{Candidate, Model, Purpose};
use super::{Entry, Role, Standing};
use crate::diagnostic::{Diagnostic, Result};
use crate::emit;
use crate::machine::{self, Named, StateMachine};
use crate::output::Marker;
use crate::project::{self, Asked};
use crate::protocol::Protocol;
use crate::resolve::{Contract, FunctionId, Item, Program, Term, Type};
use crate::source::{self, FileId, Span, paths};
use crate::syntax::ast::{Decl, DeclKind, ExprKind, RoutineKind};
use crate::syntax::{Files, Mark};
use crate::system::{Names, Structure};
use indexmap::IndexSet;
use rustc_hash::FxHashSet;
use std::sync::Arc;

pub struct Context<'a> {
    pub files: &'a Files,
    pub program: &'a Program,
    pub model: Model<'a>,
    pub asked: &'a Asked,
    pub purpose: &'a Purpose,
    /// For hosts, this is their model.
    pub machine: StateMachine,
    pub properties: Vec<FunctionId>,
    /// `Init`, `Next` and all that they call.
    pub system: IndexSet<FunctionId>,
    /// The properties and all that they call.
    pub checked: IndexSet<FunctionId>,
    /// What a lemma, a generated file or a flag names, and all that that calls.
    pub in_proofs: IndexSet<FunctionId>,
    /// The user's functions that are in neither the system nor a property.
    pub others: Vec<FunctionId>,
    /// The user's lemmas.
    pub lemmas: Vec<Contract>,
    /// The names that a declaration of another name has in it.
    called: FxHashSet<String>,
}

impl<'a> Context<'a> {
    pub fn new(
        files: &'a Files,
        scope: &'a Scope,
        model: Model<'a>,
        properties: &[FunctionId],
        (asked, purpose): (&'a Asked, &'a Purpose),
    ) -> Result<Self> {
        let program = &scope.program;
        let (machine, mut properties) = match model {
            Model::Own(system) => (system.machine.clone(), system.properties.clone()),
            Model::Hosts(project) => (machine_of(program, &project.protocol)?, properties.to_vec()),
        };
        if matches!((model, purpose), (Model::Hosts(_), Purpose::Proof { .. })) {
            properties = crate::system::safety_predicates(program);
        }
        let is_users = |file: FileId| is_users(files, file);
        let (mut mentioned, mut called) = (generated_names(model), FxHashSet::default());
        called.clone_from(&mentioned);
        for file in scope.files.iter().filter(|file| is_users(file.id)) {
            note_names(&file.decls, &mut mentioned, &mut called);
        }
        mentioned.extend(
            asked.helpers().map(|name| name.rsplit('.').next().unwrap_or(name).to_string()),
        );
        let is_phase_structure =
            |file: &FileId| Structure::of_file(program, *file, "".as_ref()).is_ok();
        let phases =
            Vec::from_iter(scope.files.iter().map(|file| file.id).filter(is_phase_structure));
        let home = program[machine.next_function()].span().file;
        let is_in_proof = |id: &FunctionId| {
            let file = program[*id].span().file;
            mentioned.contains(&*program[*id].name) || file != home && phases.contains(&file)
        };
        let system = closure(program, [machine.init_function(), machine.next_function()]);
        let checked = closure(program, properties.iter().copied());
        // A refinement has its own copy of each function that it inherits.
        let mut places =
            FxHashSet::from_iter(system.iter().chain(&checked).map(|id| program[*id].span()));
        // A marked predicate is a claim, whoever calls it.
        for id in project::marked(files, program, &Mark::Invariant) {
            if properties.iter().all(|property| !super::lemmas::implies(program, *property, id)) {
                places.remove(&program[id].span());
            }
        }
        let mut others = Vec::from_iter(program.all_functions());
        others.sort_by_key(|id| !program.is_concrete(program[*id].module));
        let is_concrete = program.is_concrete(program[machine.next_function()].module);
        // For hosts, `module System` only says how the model is put together.
        let synchronous = program.top_module("System").filter(|_| matches!(model, Model::Hosts(_)));
        others.retain(|id| {
            let function = &program[*id];
            is_users(function.span().file)
                && (Some(function.module) != synchronous || machine::says_claim(program, *id))
                && (function.body.is_some() || machine::says_claim(program, *id))
                && (program.is_concrete(function.module) || !is_concrete)
                && places.insert(function.span())
        });
        let mut lemmas = program.contracts();
        lemmas.retain(|lemma| is_users(lemma.name.span.file));
        let in_proofs = closure(program, program.all_functions().filter(is_in_proof));
        Ok(Self {
            files,
            program,
            model,
            asked,
            purpose,
            machine,
            properties,
            system,
            checked,
            in_proofs,
            others,
            lemmas,
            called,
        })
    }

    pub fn predicates(&self) -> impl Iterator<Item = FunctionId> {
        self.others.iter().copied().filter(|id| self.program[*id].result == Type::BOOL)
    }

    /// The variables of the model of hosts, which are those of `machine`.
    pub fn names(&self, protocol: &Protocol) -> Names {
        names_of(self.program, protocol, &self.machine)
    }

    pub fn is_proof(&self) -> bool {
        matches!(self.purpose, Purpose::Proof { .. })
    }

    pub fn is_users(&self, id: FunctionId) -> bool {
        is_users(self.files, self.program[id].span().file)
    }

    pub fn is_called(&self, lemma: &Contract) -> bool {
        self.called.contains(lemma.name.text.rsplit('.').next().unwrap_or_default())
    }

    pub fn is_marked(&self, id: FunctionId, mark: &Mark) -> bool {
        self.files.marks(self.program[id].span()).any(|found| found == mark)
    }

    pub fn is_set_aside(&self, id: FunctionId) -> bool {
        project::is_set_aside(self.files, self.program, id, &self.machine)
    }

    /// Whether a flag says which claims this run is about.
    pub fn are_claims_named(&self) -> bool {
        !self.asked.invariants.is_empty()
    }

    /// Whether `term` leads to a call of `function`.
    pub fn reaches(&self, term: &Term, function: FunctionId) -> bool {
        self.program.reachable([term]).contains(&function)
    }

    /// Whether `caller` is another function, whose body leads to `function`.
    pub fn calls(&self, caller: FunctionId, function: FunctionId) -> bool {
        caller != function
            && self.program[caller].body.iter().any(|body| self.reaches(body, function))
    }

    pub fn entry(&self, id: FunctionId, role: Role, standing: Standing) -> Candidate {
        let (name, span) = (self.program.function_path(id), self.program[id].span());
        Candidate { entry: Entry { name, span, role, standing }, rival: None }
    }

    pub fn lemma_entry(&self, lemma: &Contract, role: Role, standing: Standing) -> Candidate {
        let module = Some(self.program.module_path(lemma.module)).filter(|path| !path.is_empty());
        let name =
            Vec::from_iter(module.into_iter().chain([lemma.name.text.to_string()])).join(".");
        Candidate { entry: Entry { name, span: lemma.name.span, role, standing }, rival: None }
    }

    /// One that is to be searched, unless the user has set it aside.
    pub fn rival(&self, id: FunctionId, role: Role, rival: Rival) -> Candidate {
        match self.is_set_aside(id) {
            true => self.entry(id, role, Standing::SetAside),
            false => Candidate { rival: Some(rival), ..self.entry(id, role, Standing::Open) },
        }
    }

    pub fn is_allowed(&self, span: Span) -> bool {
        self.files.allows(crate::diagnostic::LEFT_OUT, span)
    }
}

/// The spec that `lift` writes is a copy of the user's.
fn is_users(files: &Files, file: FileId) -> bool {
    let source = files.sources.file(file);
    file != source::STANDARD_LIBRARY
        && (Marker::parse(&source.text).is_none() || source.path.ends_with(emit::SPEC))
}

pub fn names_of(program: &Program, protocol: &Protocol, machine: &StateMachine) -> Names {
    let (c, v) = (machine.constants.var.clone(), machine.state.var.clone());
    Names { c, v, ..Names::new(program, protocol) }
}

/// `roots`, and the functions that their bodies and preconditions lead to.
pub fn closure(
    program: &Program,
    roots: impl IntoIterator<Item = FunctionId>,
) -> IndexSet<FunctionId> {
    let (mut found, mut next) = (IndexSet::<_>::from_iter(roots), 0);
    while let Some(&id) = found.get_index(next) {
        let function = &program[id];
        function
            .body
            .iter()
            .chain(&function.requires)
            .for_each(|term| term.collect_calls(&mut found));
        next += 1;
    }
    found
}

fn machine_of(program: &Program, protocol: &Protocol) -> Result<StateMachine> {
    let [init, next] =
        ["Init", "Next"].map(|name| match program.lookup(protocol.model.module, name) {
            Some(Item::Function(id)) => Some(id),
            _ => None,
        });
    machine::find(program, &Named { init, next, ..Named::default() }, &[])?.ok_or_else(|| {
        Diagnostic::error("the model lacks `Init` or `Next`")
            .at(program[protocol.model.module].span)
    })
}

/// The words of the code that `gen` and `prove` have written, which calls the user's labels and lemmas.
fn generated_names(model: Model) -> FxHashSet<String> {
    let (location, mut texts) = (model.location(), Vec::new());
    if let Model::Hosts(project) = model {
        let files = project.generated.iter().filter(|file| file.name != emit::SPEC);
        texts.extend(files.map(|file| file.text.clone()));
    }
    for path in paths::dafny_files_in(&location.out).unwrap_or_default() {
        let is_found_proof = Marker::of_file(&path).is_some_and(|marker| {
            marker.command == project::PROVE && marker.source_from(&location.out) == location.source
        });
        texts.extend(is_found_proof.then(|| source::read_text(&path).unwrap_or_default()));
    }
    let code =
        texts.iter().flat_map(|text| text.lines()).filter_map(|line| line.split("//").next());
    let words = code.flat_map(|line| {
        line.split(|letter: char| !letter.is_alphanumeric() && !"_'?".contains(letter))
    });
    FxHashSet::from_iter(words).into_iter().map(String::from).collect()
}

fn note_names(
    decls: &[Arc<Decl>],
    mentioned: &mut FxHashSet<String>,
    called: &mut FxHashSet<String>,
) {
    for decl in decls {
        note_names(&decl.members, mentioned, called);
        let DeclKind::Routine(routine) = &decl.kind else { continue };
        routine.visit(&mut |expr| {
            let (ExprKind::Name(name) | ExprKind::Member(_, name)) = &expr.kind else { return };
            called.extend((name.text != decl.name.text).then(|| name.text.to_string()));
            mentioned
                .extend((routine.kind == RoutineKind::Procedure).then(|| name.text.to_string()));
        });
    }
}
