//! Sizes that are well-formed and yet have no initial state. A proof says nothing about those.

use crate::base::diagnostic::Diagnostic;
use crate::explore::starts::{Initial, starts};
use crate::explore::{Size, size_text};
use crate::lang::resolve::{Op, Term, Var};
use crate::lang::source::Span;
use crate::model::system::TransitionSystem;
use std::time::Instant;

pub struct Unstarted {
    pub size: Size,
    /// The condition that failed when the fewest others were left.
    pub refuted: Option<Span>,
    /// Whether every value was tried.
    pub is_certain: bool,
}

/// Whether `size` is well-formed, so that only what `Init` says about the contents of a state rules
/// it out. A user's own system has no known `WF`, so the conjuncts of `Init` about constants and
/// sizes stand in for it.
pub fn is_well_formed(
    system: &TransitionSystem,
    initial: &Initial,
    size: &Size,
    deadline: Instant,
) -> bool {
    fn reads_contents(term: &Term, state: &Var) -> bool {
        match term.op {
            Op::Size if term.args[0].path_from(state).is_some() => false,
            _ => term.is_var(state) || term.args.iter().any(|arg| reads_contents(arg, state)),
        }
    }
    let (program, mut conditions) = (system.program, initial.formula.conjuncts());
    conditions.retain(|part| !reads_contents(part, &system.state));
    if let Some(hosts) = &system.distributed {
        let call = hosts.call("WF", &[system.state.term(), system.constants.term()]);
        let Ok(well_formed) = call.and_then(|call| program.unfold(&call)) else { return false };
        conditions.push(well_formed);
    } else if size.groups.contains(&0) {
        return false;
    }
    let formula = program.and(conditions);
    let relaxed = Initial { formula: &formula, wants_one: true, ..initial.clone() };
    starts(&relaxed, size, 0, Some(deadline)).is_ok_and(|(_, states)| !states.found.is_empty())
}

impl Unstarted {
    pub fn warning(system: &TransitionSystem, all: &[Self]) -> Option<Box<Diagnostic>> {
        const MOST_NAMED: usize = 8;
        let mut sizes =
            Vec::from_iter(all.iter().map(|unstarted| size_text(system, &unstarted.size)));
        if sizes.len() > MOST_NAMED {
            sizes.splice(MOST_NAMED.., [format!("and {} more", all.len() - MOST_NAMED)]);
        }
        let warning = Diagnostic::warning(format!(
            "some sizes are well-formed but have no initial state{}: {}",
if all.iter().all(|unstarted| unstarted.is_certain) { "" } else { " that was found" },
            sizes.join("; ")
        ))
        .help("no search and no proof says anything about those; if they are not meant, rule them out in `WF`");
        Some(match all.first()?.refuted.filter(|span| *span != Span::default()) {
            Some(span) => warning.label(span, "the nearest attempt failed here"),
            None => warning,
        })
    }
}
