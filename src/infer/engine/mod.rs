//! What all searches share.

pub mod race;
