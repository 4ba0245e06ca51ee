//! The hosts and the network that were recognised in a system. Each host's steps are written out
//! once, over its own constants and states, so that they can be solved apart from the other hosts.

use super::{Condition, Dimension, Names, Question, Theory, actions, conditions, model_call};
use crate::base::diagnostic::Result;
use crate::lang::resolve::{Binder, FunctionId, Op, Program, Term, Var};
use crate::model::protocol::{Group, Protocol, Use};

pub struct Distributed<'a> {
    pub program: &'a Program,
    pub protocol: &'a Protocol,
    pub names: Names,
    /// That `v` is an initial state under `c`.
    pub start: Term,
    /// For each group, the part of `WF` that is about one of its hosts at a time.
    pub local_wf: Vec<Term>,
    /// The part that relates hosts.
    pub global_wf: Term,
    /// For each group, what the `requires` of `Next` ask of a host's constants and present state.
    pub state_preconditions: Vec<Term>,
    pub conditions: Vec<Condition>,
    pub steps: Vec<HostAction>,
    /// What is to hold, as the user would write it.
    pub property: Term,
    /// The same written out, over `h` and `sent`, and over `v` only where it reads the history.
    pub checked: Term,
    pub checks: super::Checks,
    pub given: Vec<(FunctionId, Term)>,
    pub theory: Theory,
    pub dimensions: Vec<Dimension>,
}

pub struct HostAction {
    pub group: usize,
    /// Its index in the group's steps.
    pub step: usize,
    pub formula: Term,
    /// The step taken where a `requires` of `Next` is false, if one speaks of more than the state.
    pub outside_precondition: Option<Term>,
    pub parameters: Vec<Var>,
    pub is_spontaneous: bool,
    pub receives: Vec<usize>,
    /// Sums and products through which a number or a sequence can grow for ever.
    pub counters: Vec<Term>,
}

impl<'a> Distributed<'a> {
    pub(super) fn new(
        program: &'a Program,
        protocol: &'a Protocol,
        names: Names,
        start: Term,
        question: &Question,
    ) -> Result<Self> {
        let WellFormedness { local, global } = WellFormedness::read(program, protocol, &names)?;
        let of_state = |group: &Group| program.unfold(&program.and(group.preconditions(program).0));
        let state_preconditions = protocol.groups.iter().map(of_state).collect::<Result<_>>()?;
        let mut steps = Vec::new();
        for (index, group) in protocol.groups.iter().enumerate() {
            for step in 0..group.steps.len() {
                steps.push(HostAction::new(program, group, index, step)?);
            }
        }
        let mut system = Self {
            program,
            protocol,
            conditions: conditions(program, protocol, &names)?,
            names,
            start,
            local_wf: local,
            global_wf: global,
            state_preconditions,
            steps,
            checked: Term::bool(true),
            checks: Default::default(),
            property: question.property.clone(),
            given: question.given.clone(),
            theory: Theory::default(),
            dimensions: Vec::new(),
        };
        system.checked = system.about_now(&system.property)?;
        let first = program.index(&program.field(&system.names.v.term(), "history"), &Term::int(0));
        let dimension = |(index, group): (usize, &Group)| Dimension {
            name: group.field.to_string(),
            alias: group.host.name.to_string(),
            sizes: vec![system.count(index), program.size(&program.field(&first, &group.field))],
            abstract_type: None,
            least: 1,
        };
        system.dimensions = protocol.groups.iter().enumerate().map(dimension).collect();
        Ok(system)
    }

    pub fn call(&self, name: &str, args: &[Term]) -> Result<Term> {
        model_call(self.program, self.protocol, name, args)
    }

    /// Writes a term out, with `h` and `sent` for the parts of `v` that they stand for.
    pub fn about_now(&self, term: &Term) -> Result<Term> {
        let (program, Names { v, h, sent, .. }) = (self.program, &self.names);
        let last = program.unfold(&self.call("Last", &[v.term()])?)?;
        let network = program.project(&v.term(), &["network", "sentMsgs"]);
        Ok(program.rewrite(&program.unfold(term)?, &mut |part| {
            (*part == last).then(|| h.term()).or_else(|| (*part == network).then(|| sent.term()))
        }))
    }

    pub fn group(&self, action: &HostAction) -> &'a Group {
        &self.protocol.groups[action.group]
    }

    /// `Host.Step`
    pub fn step_name(&self, action: usize) -> String {
        let group = self.group(&self.steps[action]);
        format!("{}.{}", group.host.name, group.steps[self.steps[action].step].name)
    }

    /// The number of hosts in a group, as `c` has it.
    pub fn count(&self, group: usize) -> Term {
        let group = &self.protocol.groups[group];
        let field = self.program.field(&self.names.c.term(), &group.constants_field);
        if group.host.constants.is_some() { self.program.size(&field) } else { field }
    }
}

/// The conjuncts of `Hosts.WF` that read the state of some host.
pub(super) struct WellFormedness {
    /// For each group, those that are about one of its hosts at a time.
    local: Vec<Term>,
    global: Term,
}

impl WellFormedness {
    pub fn read(program: &Program, protocol: &Protocol, names: &Names) -> Result<Self> {
        let call = model_call(program, protocol, "WF", &[names.h.term(), names.c.term()])?;
        let (mut local, mut global) = (vec![Vec::new(); protocol.groups.len()], Vec::new());
        for conjunct in program.unfold(&call)?.conjuncts() {
            match hosts_read(program, protocol, &names.h, &conjunct).as_deref() {
                Some([]) => {}
                Some([group]) => local[*group].push(conjunct),
                _ => global.push(conjunct),
            }
        }
        let local = local.into_iter().map(|conjuncts| program.and(conjuncts)).collect();
        Ok(Self { local, global: program.and(global) })
    }

    pub fn reads_states_of(&self, group: usize) -> bool {
        [&self.local[group], &self.global].iter().any(|part| part.as_bool() != Some(true))
    }
}

/// For each host whose state `conjunct` reads, the group of that host. `None` unless the conjunct
/// can be checked separately for each choice of those hosts.
fn hosts_read(
    program: &Program,
    protocol: &Protocol,
    h: &Var,
    conjunct: &Term,
) -> Option<Vec<usize>> {
    let outer = match &conjunct.op {
        Op::Bind(Binder::Forall, vars) => &vars[..],
        _ => &[],
    };
    let group_of = |term: &Term| {
        protocol
            .groups
            .iter()
            .position(|group| term.path_from(h) == Some(vec![group.field.clone()]))
    };
    let mut hosts = indexmap::IndexMap::new();
    let rest = program.rewrite(conjunct, &mut |part| {
        let group = group_of(part.args.first()?)?;
        match part.op {
            Op::Size => {}
            Op::Index if part.args[1].free_vars().iter().all(|var| outer.contains(var)) => {
                hosts.insert(part.clone(), group);
            }
            _ => return None,
        }
        Some(Var::new("read", part.ty.clone()).term())
    });
    (!rest.mentions(h)).then(|| hosts.into_values().collect())
}

impl HostAction {
    fn new(program: &Program, group: &Group, index: usize, step: usize) -> Result<Self> {
        let (host, source) = (&group.host, &group.steps[step]);
        let formula = program.unfold(&program.and(source.conjuncts.iter().cloned()))?;
        let (required, mut body) = (group.preconditions(program).1, source.conjuncts.clone());
        for clause in &required {
            body.iter().position(|part| part == clause).map(|first| body.remove(first));
        }
        body.push(program.not(&program.and(required.clone())));
        let outside_precondition =
            (!required.is_empty()).then(|| program.unfold(&program.and(body)));
        let known =
            [Some(&host.before), Some(&host.after), Some(&host.ops), host.constants.as_ref()];
        let free = formula.free_vars().into_iter().filter(|var| !known.contains(&Some(var)));
        let branches = || group.branches.iter().filter(|branch| branch.step == step);
        let counters = actions::counters(&formula, host.constants.as_ref());
        Ok(Self {
            group: index,
            step,
            parameters: free.collect(),
            is_spontaneous: branches().any(|branch| branch.recv != Use::Always),
            receives: branches().flat_map(|branch| branch.received.iter().copied()).collect(),
            counters,
            formula,
            outside_precondition: outside_precondition.transpose()?,
        })
    }
}
