//! The constants that tune the searches. None can make a result wrong: they decide only what is found
//! in a given time.

pub mod account;
pub mod eval;
pub mod explore;
pub mod falsification;
pub mod general;
pub mod guided;
pub mod infer;
pub mod phases;
pub mod prove;
pub mod relational;
pub mod symbolic;
pub mod verify;
