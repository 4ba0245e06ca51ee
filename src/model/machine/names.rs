//! What a predicate's name suggests. A name decides what is tried first, and `account` tries the rest.

use super::direction::words;
use crate::lang::resolve::{FunctionId, Program};

/// Words that only a claim has in its name.
const CLAIM_WORDS: &str = "safety correct correctness agreement validity integrity consistency \
    coherence conservation durability exclusion mutex uniqueness completeness soundness \
    linearizability property theorem claim guarantee never always";
/// Words of claims that a guard may have too, as in `ValidHost` or `SafeAt`.
const CLAIM_HINTS: &str = "safe valid ok no unique exclusive agree agrees consistent coherent \
    bounded conserved sound durable matching";

pub(super) fn says(program: &Program, predicate: FunctionId, wanted: &str) -> bool {
    let wanted = Vec::from_iter(wanted.split_whitespace());
    words(&program[predicate].name).iter().any(|word| wanted.contains(&word.as_str()))
}

/// `Next`, `HostStep`
pub fn says_step(program: &Program, predicate: FunctionId) -> bool {
    says(program, predicate, "next trans transition step")
}

/// `Next`, `FaultyNext`
pub fn says_next(program: &Program, predicate: FunctionId) -> bool {
    says(program, predicate, "next")
}

pub fn says_init(program: &Program, predicate: FunctionId) -> bool {
    says(program, predicate, "init initial initially start starts begin")
}

pub fn says_safe(program: &Program, predicate: FunctionId) -> bool {
    says(program, predicate, "safety safe")
}

/// `Inv`, `InductiveInvariant`
pub fn says_invariant(program: &Program, predicate: FunctionId) -> bool {
    says(program, predicate, "inv invs invariant invariants inductive")
}

/// `Agreement`, `NeverFull`
pub fn says_claim(program: &Program, predicate: FunctionId) -> bool {
    says(program, predicate, CLAIM_WORDS)
}

/// `Inconsistent`, `SafetyViolated`: a state that is never to be reached.
pub fn says_fault(program: &Program, predicate: FunctionId) -> bool {
    const FAULT_WORDS: &str = "bad unsafe inconsistent inconsistency incorrect violated violates violation \
        disagree disagreement anomaly forbidden brain";
    says(program, predicate, FAULT_WORDS) && !says(program, predicate, "no not never free without")
}

/// `IsLeader`, `CanVote`: a test of a host, which need not always hold.
pub fn says_test(program: &Program, predicate: FunctionId) -> bool {
    says(program, predicate, "is has can should may")
}

/// A claim by its name, and also `Inv`, `TypeOK` or `NoOverdraft`.
pub fn hints_at_claim(program: &Program, predicate: FunctionId) -> bool {
    says_claim(program, predicate)
        || says_invariant(program, predicate)
        || says(program, predicate, CLAIM_HINTS)
        || program[predicate].name.contains("AtMostOne")
}
