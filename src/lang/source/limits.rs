//! Bounds on the input, far above real use. docs/input.md states them.

pub const FILE_BYTES: u64 = 16 << 20;
/// Included files, which a symlink to its own folder could otherwise make endless.
pub const FILES: usize = 1_000;
/// Nesting of expressions, types, statements and modules.
pub const NESTING: usize = 1_000;
/// Branches of one host's `Next`.
pub const BRANCHES: usize = 20_000;
/// Nodes of one expression once its `var`s and helper calls are written out.
pub const TERM_NODES: u32 = 500_000;
/// Digits of a number. Reading and printing one takes time that grows with their square.
pub const LITERAL_DIGITS: usize = 10_000;
