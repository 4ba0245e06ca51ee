//! Lets a search start from the invariants of the last proof.
//!
//! After an edit, that file may no longer resolve. So it ends with a digest of each invariant, by which
//! a search finds the same candidate among its own, if there still is one.

use sha2::{Digest as _, Sha256};
use std::fmt;

/// It stands before the digests on each line of a proof.
pub const MARK: &str = "// candidates:";

/// Which back end made a candidate, and in which kind of stage. The discriminant is its letter in a
/// digest.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(u8)]
pub enum DigestKind {
    Direct = b'd',
    Indirect = b'i',
    FirstOrder = b'f',
}

#[derive(Clone, PartialEq)]
pub struct Digest {
    pub variables: usize,
    pub kind: DigestKind,
    pub prefix: String,
    pub literals: Vec<String>,
}

impl Digest {
    pub fn hash(text: &str) -> String {
        String::from_iter(Sha256::digest(text)[..3].iter().map(|byte| format!("{byte:02x}")))
    }

    /// What does not look like a digest is passed over.
    pub fn all_in(proof: &str) -> Vec<Self> {
        let read = |word: &str| {
            let mut parts = word.split('.');
            let [variables @ b'0'..=b'6', kind] = *parts.next()?.as_bytes() else { return None };
            Some(Self {
                variables: usize::from(variables - b'0'),
                kind: [DigestKind::Direct, DigestKind::Indirect, DigestKind::FirstOrder]
                    .into_iter()
                    .find(|known| *known as u8 == kind)?,
                prefix: parts.next()?.into(),
                literals: parts.map(String::from).collect(),
            })
        };
        let lines = proof.lines().filter_map(|line| line.strip_prefix(MARK));
        lines.flat_map(str::split_whitespace).filter_map(read).collect()
    }

    /// As few lines as hold them all.
    pub fn lines<'d>(digests: impl Iterator<Item = &'d Self>) -> Vec<String> {
        let mut lines = Vec::<String>::new();
        for word in digests.map(|digest| format!(" {digest}")) {
            match lines.last_mut().filter(|line| line.len() + word.len() <= 100) {
                Some(line) => *line += &word,
                None => lines.push(format!("{MARK}{word}")),
            }
        }
        lines
    }
}

impl fmt::Display for Digest {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let kind = char::from(self.kind as u8);
        write!(out, "{}{kind}.{}", self.variables, self.prefix)?;
        self.literals.iter().try_for_each(|literal| write!(out, ".{literal}"))
    }
}
