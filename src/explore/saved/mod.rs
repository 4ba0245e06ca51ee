//! Traces in the Informal Trace Format, which the viewers of Apalache and Quint read, and so do we.

mod decode;
mod itf;
mod replay;
mod types;

pub use itf::itf;
pub use replay::{Replayed, Saved, replay};
