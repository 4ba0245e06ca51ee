//! What the user's `Init` says of the constants and the hosts, which our model says too.

use super::Embedding;
use crate::lang::resolve::{Binary, Binder, FunctionId, Op, Program, Term};
use indexmap::IndexSet;

/// Terms about the user's constants and the places of the groups.
#[derive(Default)]
pub struct Conditions {
    /// What holds in every state.
    pub well_formed: IndexSet<Term>,
    pub initial: IndexSet<Term>,
}

impl Embedding {
    pub fn conditions(&self, program: &Program) -> Conditions {
        let (used, mut parts) = (program.reachable([&self.steps]), Vec::new());
        for part in self.starts.conjuncts() {
            self.gather(program, &part, &used, false, &mut parts);
        }
        // Given `|channels| == |hosts|`, writes `|hosts|` for `|channels|`. The model has the hosts
        // but not the channels.
        let sizes = parts.iter().flat_map(|(part, _)| part.equation_sides());
        let sizes = sizes.filter(|(size, known)| {
            size.op == Op::Size && self.reads_more(size) && !self.reads_more(known)
        });
        let sizes: Vec<_> = sizes.collect();
        let mut known = |term: &Term| Some(sizes.iter().find(|(size, _)| *size == term)?.1.clone());
        let is_count =
            |term: &Term| term.op == Op::Size && self.state.groups.contains(&term.args[0]);
        let mut found = Conditions::default();
        for (part, is_well_formed) in &parts {
            let listed = self
                .keyed()
                .fold(program.rewrite(part, &mut known), |fact, keys| keys.restate(program, &fact));
            for part in self.about_hosts(program, &listed).conjuncts() {
                let lasts = *is_well_formed
                    || !self.reads_state(&part, &is_count)
                        && !self.keyed().any(|keys| part.mentions(&keys.states));
                if lasts { &mut found.well_formed } else { &mut found.initial }.insert(part);
            }
        }
        found.initial.retain(|part| !found.well_formed.contains(part));
        found
    }

    /// Adds the conjuncts of `part` to `found`, each with whether it holds in every state. We
    /// assume that only of a `WF` that the steps call too, as nothing else says that they keep it.
    fn gather(
        &self,
        program: &Program,
        part: &Term,
        used: &IndexSet<FunctionId>,
        in_well_formed: bool,
        found: &mut Vec<(Term, bool)>,
    ) {
        let is_well_formed = in_well_formed
            || matches!(part.op, Op::Call(id) if used.contains(&id) && {
                let name = &program[id].name;
                name.contains("WF") || name.to_lowercase().replace('_', "").contains("wellformed")
            });
        if let Some(body) = self.opened(program, part) {
            for part in program.preconditions(part).into_iter().chain(body.conjuncts()) {
                self.gather(program, &part, used, is_well_formed, found);
            }
            return;
        }
        let opened = self.state.by_parts(program, &self.open(program, part));
        found.extend(opened.conjuncts().into_iter().map(|part| (part, is_well_formed)));
    }

    /// The body of a call on a map of hosts, or on more of the state than one group, which `Hosts` could not pass.
    fn opened(&self, program: &Program, call: &Term) -> Option<Term> {
        let takes_state =
            call.args.iter().any(|arg| self.state.surrounds_group(arg) || self.is_map(arg));
        takes_state.then(|| program.body_of(call))?
    }

    fn open(&self, program: &Program, term: &Term) -> Term {
        program.rewrite(term, &mut |part| Some(self.open(program, &self.opened(program, part)?)))
    }

    /// Weakens a formula until it reads nothing of the state but the groups.
    fn about_hosts(&self, program: &Program, formula: &Term) -> Term {
        let weakened = |term: &Term| self.about_hosts(program, term);
        match &formula.op {
            _ if !self.reads_more(formula) => formula.clone(),
            Op::And | Op::Or => program.map_args(formula, weakened),
            Op::Bind(Binder::Forall, _) | Op::Binary(Binary::Implies)
                if !self.reads_more(&formula.args[0]) =>
            {
                program.map_args(formula, weakened)
            }
            _ => Term::bool(true),
        }
    }

    fn reads_more(&self, term: &Term) -> bool {
        self.reads_state(term, &|part| self.state.groups.contains(part) && !self.is_map(part))
    }

    fn is_map(&self, term: &Term) -> bool {
        self.keyed().any(|keys| keys.place == *term)
    }

    fn reads_state(&self, term: &Term, is_allowed: &dyn Fn(&Term) -> bool) -> bool {
        !is_allowed(term)
            && (term.is_var(&self.state.now)
                || term.args.iter().any(|arg| self.reads_state(arg, is_allowed)))
    }
}
