//! The one search for an inductive invariant. `search.rs` is the algorithm, and `backend.rs` says
//! what it needs from a back end. It knows nothing of terms, solvers or protocols.

mod backend;
mod checkpoint;
mod graph;
mod limits;
mod policy;
mod pruning;
mod race;
mod search;
#[cfg(test)]
mod tests;
mod tuning;

pub use backend::{Backend, Candidate, Cti, Form, Induction, Oracle, Query, Samples, Separator};
pub use checkpoint::{Check, Checkpoint, GraphLemma, Role, Status};
pub use graph::{ALL_SIZES, Node, Obligation, Support};
pub use limits::{Activity, Limits, Report, StopReason};
pub use policy::Policy;
pub use race::{Clock, Race};
pub use search::{Judgement, Progress, Search};
