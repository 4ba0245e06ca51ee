//! Cuts the lemmas of a search down to those that a proof states.

use super::backend::{Backend, Candidate, Induction, Oracle, Query, Samples};
use super::graph::Support;
use super::search::Search;
use crate::base::diagnostic::Result;
use crate::infer::lemmas::Origin;
use itertools::Itertools;

impl<B: Backend> Search<'_, B> {
    /// Does without each lemma that the others can replace, the largest first.
    pub(super) fn prune(&mut self) -> Result<()> {
        self.graph.live = self.graph.needed();
        let optional = self.graph.live_where(|origin| !origin.is_required());
        'lemmas: for lemma in self.graph.largest_first(optional) {
            let mut rest = self.graph.assumable();
            rest.retain(|other| *other != lemma);
            let (mut likely, mut supports) = (Vec::new(), Vec::new());
            for user in self.graph.users(lemma, &self.graph.live) {
                let Induction::Holds(Support::Lemmas(used), _) =
                    self.ask(user, 0, &rest, &[], None)?
                else {
                    continue 'lemmas;
                };
                let all = used.into_iter().chain(self.graph.support_of(user).unwrap_or_default());
                likely.push((user, all.unique().filter(|at| rest.contains(at)).collect_vec()));
            }
            for (obligation, likely) in likely {
                let query = Query {
                    lemmas: &self.graph.lemmas,
                    obligation,
                    level: self.sizes - 1,
                    assumed: &rest,
                    dispensable: &[],
                    earlier: Some(&likely),
                };
                let Induction::Holds(support, sizes) = self.oracle.confirm(&query)? else {
                    continue 'lemmas;
                };
                supports.push((obligation, (support, sizes)));
            }
            self.graph.supports.extend(supports);
            self.graph.live = self.graph.needed();
        }
        Ok(())
    }

    /// Gives up a lemma that is hard to keep, if the smallest instances can do without it by now, and
    /// says whether it did. Many a true lemma takes more to prove than the property does.
    pub fn replace(&mut self, lemma: usize) -> Result<bool> {
        let (graph, needed) = (&self.graph, self.graph.needed());
        let Some(ruled_out) = &graph.lemmas[lemma].ruled_out else { return Ok(false) };
        // An existential can keep a lemma on a small instance just by filling it.
        let mut rest = graph.assumable();
        rest.retain(|at| {
            *at != lemma && (needed.contains(at) || !graph.candidate(*at).is_existential())
        });
        let mut others = rest.iter().filter(|at| graph.origin(**at) != Origin::Given);
        if self.replaced.contains(graph.candidate(lemma))
            || !others.any(|at| self.samples.breaks(ruled_out, graph.candidate(*at)))
        {
            return Ok(false);
        }
        let (unused, mut supports) = (graph.unused(), Vec::new());
        for user in graph.users(lemma, &needed) {
            let Induction::Holds(support, sizes) = self.ask(user, 0, &rest, &unused, None)? else {
                return Ok(false);
            };
            supports.push((user, (support, sizes)));
        }
        log::debug!("{}: replaced [{lemma}]", self.policy());
        self.replaced.push(self.graph.candidate(lemma).clone());
        self.graph.supports.extend(supports);
        self.graph.withdraw(&[lemma]);
        Ok(true)
    }
}
