//! Chooses the file for a proof. An earlier proof is replaced only by one that proves at least as
//! much.

use super::Request;
use crate::codegen::output::ProofFile;
use crate::commands::project::UserSystem;
use crate::infer::IN_SOME_PHASE;
use crate::lang::resolve::{FunctionId, Op, Program, Term};
use crate::lang::source::{paths, read_text};
use crate::lang::syntax::Files;
use crate::model::claim::Claim;
use std::path::Path;

pub struct Destination {
    pub file: ProofFile,
    /// The text of the proof that the search may start from. Empty if there is none.
    pub last_proof: String,
}

/// How an earlier proof stands to the one that is wanted.
enum Relation {
    Same,
    /// It proves only a part of the wanted property, or it is about a declaration that is gone.
    Weaker,
    /// A failed search left it, and it does not say for which property. The user may be building on it.
    Unfinished,
    /// It proves something else. Holds what sets the wanted proof apart, such as `Small` for
    /// `--invariant Small`.
    Other(String),
}

/// `system` is `None` for hosts, whose proofs are all about one model and `Safety`.
pub fn choose(
    files: &Files,
    request: &Request,
    system: Option<&UserSystem>,
    claims: &[Claim],
) -> Destination {
    let folder = &request.location.out;
    let mut earlier = ProofFile::all_in(folder);
    earlier.sort_by_key(|(file, _)| file.suffix.len());
    let earlier = Vec::from_iter(earlier.into_iter().map(|(file, marker)| {
        let relation = match marker.source_from(folder) {
            source if source == request.location.source => {
                relate(files, &file, request, system, claims)
            }
            source if source.exists() => Relation::Other(stem(&request.location.source)),
            _ => Relation::Weaker,
        };
        (file, relation)
    }));
    let find = |test: &dyn Fn(&ProofFile, &Relation) -> bool| {
        earlier.iter().find(|(file, relation)| test(file, relation)).map(|(file, _)| file.clone())
    };
    let suffix = suffix_of(&match earlier.first() {
        Some((_, Relation::Other(difference))) => difference.clone(),
        _ => names_of(system, claims),
    });
    let is_left_by_this = |file: &ProofFile| {
        file.suffix == suffix || file.suffix.is_empty() && request.asked.invariants.is_empty()
    };
    let unfinished = |file: &ProofFile, relation: &Relation| {
        matches!(relation, Relation::Unfinished) && is_left_by_this(file)
    };
    let replaced = find(&|_, relation| matches!(relation, Relation::Same))
        .or_else(|| find(&unfinished))
        .or_else(|| find(&|_, relation| matches!(relation, Relation::Weaker)));
    let start =
        replaced.clone().or_else(|| find(&|_, relation| matches!(relation, Relation::Unfinished)));
    let file = replaced.unwrap_or_else(|| {
        let numbered = (2..).map(|number| format!("{suffix}{number}"));
        let suffixes = [String::new(), suffix.clone()].into_iter().chain(numbered);
        let mut files = suffixes.map(|suffix| ProofFile { folder: folder.clone(), suffix });
        files.find(|file| !file.path().exists()).expect("there is no last number")
    });
    let last_proof = start.and_then(|file| std::fs::read_to_string(file.path()).ok());
    Destination { file, last_proof: last_proof.unwrap_or_default() }
}

/// The proof in `folder` that has an invariant for each phase of the structure in `phases`.
pub fn proof_of_phases(folder: &Path, phases: &Path) -> Option<ProofFile> {
    let mut all = ProofFile::all_in(folder).into_iter().map(|(file, _)| file);
    all.find(|file| {
        let mut files = Files::default();
        // A generated file may be missing. The structure is named before those.
        let _ = files.parse_with_includes(&file.path());
        files.declares(&file.path(), IN_SOME_PHASE) && files.sources.find(phases).is_some()
    })
}

fn relate(
    files: &Files,
    file: &ProofFile,
    request: &Request,
    system: Option<&UserSystem>,
    claims: &[Claim],
) -> Relation {
    // The earlier proof may be replaced, so it must not count as read.
    let (mut files, path, phases) = (files.clone(), file.path(), request.asked.phases.as_deref());
    let Ok(mut parsed) = files.parse_with_includes(&path) else { return Relation::Weaker };
    let has_phases = files.declares(&path, IN_SOME_PHASE);
    let structure = phases.and_then(|path| files.sources.find(path));
    if has_phases && parsed.iter().all(|file| Some(file.id) != structure) {
        return Relation::Other(phases.map_or("Safety".into(), stem));
    }
    let text = read_text(&path).unwrap_or_default();
    let proved = Vec::from_iter(ProofFile::claims_in(&text));
    let is_declared = |name: &str| {
        parsed.iter().any(|file| {
            files.sources.file(file.id).path != path
                && files
                    .sources
                    .file(file.id)
                    .text
                    .contains(name.rsplit('.').next().unwrap_or(name))
        })
    };
    if proved.iter().any(|name| claims.iter().all(|claim| claim.name != *name) && is_declared(name))
    {
        return Relation::Other(names_of(system, claims));
    }
    let has_all = claims.iter().all(|claim| proved.contains(&&*claim.name));
    let same =
        if has_phases == phases.is_some() && has_all { Relation::Same } else { Relation::Weaker };
    let Some(system) = system else { return same };
    let (mut program, proof) = (system.program().clone(), files.sources.find(&path));
    parsed.retain(|file| !system.inputs.added.contains(&file.id));
    if program.add_leniently(&parsed).is_err() {
        return Relation::Weaker;
    }
    let contracts = program.contracts();
    let lemma = |name: &str| {
        let mut lemmas = contracts.iter().filter(|lemma| Some(lemma.name.span.file) == proof);
        lemmas.find(|lemma| lemma.name.text.contains(name))
    };
    let (Some(start), Some(step)) = (lemma("InitImpliesInv"), lemma("InvInductive")) else {
        return Relation::Weaker;
    };
    let machine = &system.machine;
    for (lemma, wanted) in [(step, machine.next_function()), (start, machine.init_function())] {
        let written = if program[wanted].is_implied {
            called_in(program[wanted].body.as_slice())
        } else {
            vec![wanted]
        };
        if !written.iter().all(|id| called_in(&lemma.requires).contains(id)) {
            return Relation::Other(program[wanted].name.to_string());
        }
    }
    match lemma("InvImpliesSafety") {
        None if proved.is_empty() => Relation::Unfinished,
        conclusion => relate_properties(
            &program,
            conclusion.map_or(&[], |lemma| &lemma.ensures),
            system,
            claims,
        )
        .unwrap_or(same),
    }
}

/// `None` if `conclusion` has exactly the properties of `system`.
fn relate_properties(
    program: &Program,
    conclusion: &[Term],
    system: &UserSystem,
    claims: &[Claim],
) -> Option<Relation> {
    let machine = &system.machine;
    let goals = system
        .properties
        .iter()
        .filter_map(|id| machine.claim(program, *id).ok())
        .chain(claims.iter().map(|claim| claim.formulas.always.clone()));
    let wanted = goals.flat_map(|goal| [program.total_preconditions(&goal), vec![goal]].concat());
    let wanted = called_in(&Vec::from_iter(wanted.chain(machine.preconditions(program).0)));
    let proved = called_in(conclusion);
    if proved.iter().any(|function| !wanted.contains(function)) {
        return Some(Relation::Other(names_of(Some(system), claims)));
    }
    system.properties.iter().any(|id| !proved.contains(id)).then_some(Relation::Weaker)
}

fn called_in(terms: &[Term]) -> Vec<FunctionId> {
    let mut called = Vec::new();
    for term in terms {
        term.visit(|part| {
            if let Op::Call(function) = part.op {
                called.push(function);
            }
        });
    }
    called
}

/// The names of all that is to be proved.
fn names_of(system: Option<&UserSystem>, claims: &[Claim]) -> String {
    let invariants = system.map_or(vec!["Safety"], |system| {
        system.properties.iter().map(|id| &*system.program()[*id].name).collect()
    });
    Vec::from_iter(invariants.into_iter().chain(claims.iter().map(Claim::short_name))).join(" and ")
}

fn stem(path: &Path) -> String {
    paths::absolute(path).file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

/// `OfTicketLock` for `ticket-lock`. It is short enough for the name of a file.
fn suffix_of(words: &str) -> String {
    let words = words.split(|letter: char| !letter.is_ascii_alphanumeric());
    let capitalised = words.filter_map(|word| word.split_at_checked(1));
    let letters = String::from_iter(capitalised.map(|(first, rest)| first.to_uppercase() + rest));
    format!("Of{letters:.60}")
}
