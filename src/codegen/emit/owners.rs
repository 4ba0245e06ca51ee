//! The ownership labels, as terms about the key `k` and the message `msg`.

use super::Emitter;
use super::hosts::HostTerms;
use super::vocabulary::{Vocabulary, local};
use crate::lang::resolve::Term;

pub struct Owners<'a> {
    /// This is the variable `k`.
    pub key: Term,
    has_destination: bool,
    pub groups: Vec<OwnerTerms<'a>>,
}

/// A group that can own a key.
pub struct OwnerTerms<'a> {
    pub group: usize,
    pub host: HostTerms<'a>,
    /// These call the two labels on the host's own variables.
    pub owns: Term,
    pub accepts: Term,
}

impl<'a> Emitter<'a> {
    pub(super) fn owners(&self) -> Option<Owners<'a>> {
        let ownership = self.input.analysis.ownership.as_ref()?;
        let key = local("k", &ownership.key.ty);
        let groups = ownership.owners.iter().map(|owner| {
            let mut host = self.hosts[owner.group].clone();
            host.rename(&ownership.key, &key);
            host.rename(&ownership.message, &self.words.msg);
            let (owns, accepts) = (owner.owns.clone(), owner.accepts.clone());
            OwnerTerms { group: owner.group, host, owns, accepts }
        });
        let groups = groups.collect();
        Some(Owners { key, has_destination: ownership.destination.is_some(), groups })
    }
}

impl Owners<'_> {
    /// Gives `message.Dst()`, if messages have one.
    pub fn destination(&self, words: &Vocabulary, message: &Term) -> Option<Term> {
        self.has_destination.then(|| words.address(message, "Dst"))
    }
}

impl OwnerTerms<'_> {
    /// Says that host `index` owns `k` in `hosts`, which is a value of `Hosts`.
    pub fn owns_in(&self, index: &Term, hosts: &Term) -> Term {
        self.host.at(&self.owns, &self.host.within(index, hosts))
    }

    /// Says that host `index` would take `k` from `msg`.
    pub fn accepts_in(&self, index: &Term, hosts: &Term) -> Term {
        self.host.at(&self.accepts, &self.host.within(index, hosts))
    }
}
