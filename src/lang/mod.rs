//! Dafny as a language: its text, syntax, names and types, and the values of its terms.

pub mod eval;
pub mod logic;
pub mod resolve;
pub mod source;
pub mod syntax;
