//! The protocol as a transition system, ready to be run.

mod conditions;
mod hosts;
mod property;

pub use conditions::{Condition, ConditionKind, conditions};
pub use hosts::{Names, Rule, Rules, model_call};
pub use property::{about_state, safety_predicates};
