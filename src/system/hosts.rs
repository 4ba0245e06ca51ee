//! A protocol made ready to run: its formulas written out once, over a few fixed variables.

use super::{Condition, conditions};
use crate::diagnostic::{Diagnostic, Result};
use crate::eval::{Breadth, Machine, Value};
use crate::protocol::{Group, Protocol, Use};
use crate::resolve::{Binary, Binder, Collection, FunctionId, Item, Op, Program, Term, Type, Var};
use rustc_hash::FxHashMap as HashMap;

pub struct Rules<'a> {
    pub program: &'a Program,
    pub protocol: &'a Protocol,
    pub names: Names,
    /// That `v` is an initial state under `c`.
    pub start: Term,
    /// For each group, the part of `WF` that is about one of its hosts at a time.
    pub local_form: Vec<Term>,
    /// The part that relates hosts.
    pub global_form: Term,
    /// For each group, what the `requires` of `Next` ask of a host's constants and present state.
    pub state_preconditions: Vec<Term>,
    pub conditions: Vec<Condition>,
    pub steps: Vec<Rule>,
    /// What is to hold, as the user would write it.
    pub property: Term,
    /// The same written out, over `h` and `sent`, and over `v` only where it reads the history.
    pub checked: Term,
    pub given: HashMap<FunctionId, Value>,
}

/// The model's `c`, `v`, `v.Last()` and `v.network.sentMsgs`.
pub struct Names {
    pub c: Var,
    pub v: Var,
    pub h: Var,
    pub sent: Var,
}

pub struct Rule {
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

impl Names {
    pub fn new(program: &Program, protocol: &Protocol) -> Self {
        let var = |name, ty| match program.lookup(protocol.model.module, ty) {
            Some(Item::Type(id)) => Var::new(name, Type::named(id, Vec::new())),
            _ => Var::new(name, Type::UNKNOWN),
        };
        let messages = Type::collection(Collection::Set, vec![protocol.wire.message.clone()]);
        let sent = Var::new("sent", messages);
        Self { c: var("c", "Constants"), v: var("v", "Variables"), h: var("h", "Hosts"), sent }
    }
}

/// A call of one of the model's functions.
pub fn model_call(
    program: &Program,
    protocol: &Protocol,
    name: &str,
    args: &[Term],
) -> Result<Term> {
    let module = protocol.model.module;
    let found = match program.lookup(module, name) {
        Some(Item::Function(function)) => Some(function),
        _ => None,
    };
    let member = args.first().and_then(|receiver| program.member(&receiver.ty, name));
    match member.or(found).filter(|function| program[*function].params.len() == args.len()) {
        Some(function) => Ok(program.call(function, args.to_vec())),
        None => Err(Diagnostic::error(format!(
            "the model's `{name}` is missing or has other parameters"
        ))
        .at(program[module].span)
        .help("docs/generated.md lists what a model needs")),
    }
}

impl<'a> Rules<'a> {
    /// `property` and `fixed` are about `names.c` and `names.v`.
    pub fn new(
        program: &'a Program,
        protocol: &'a Protocol,
        names: Names,
        property: Term,
        fixed: &Term,
    ) -> Result<Self> {
        let (c, v) = (names.c.term(), names.v.term());
        let init = model_call(program, protocol, "Init", &[c.clone(), v.clone()])?;
        let start = program.and([program.unfold(fixed)?, program.unfold(&init)?]);
        program.require_typed(&start)?;
        let WellFormedness { local, global } = WellFormedness::read(program, protocol, &names)?;
        let of_state = |group: &Group| program.unfold(&program.and(group.preconditions(program).0));
        let state_preconditions = protocol.groups.iter().map(of_state).collect::<Result<_>>()?;
        let mut steps = Vec::new();
        for (index, group) in protocol.groups.iter().enumerate() {
            for step in 0..group.steps.len() {
                steps.push(Rule::new(program, group, index, step)?);
            }
        }
        let mut rules = Self {
            program,
            protocol,
            conditions: conditions(program, protocol, &names)?,
            names,
            start,
            local_form: local,
            global_form: global,
            state_preconditions,
            steps,
            checked: Term::bool(true),
            property,
            given: HashMap::default(),
        };
        rules.checked = rules.about_now(&rules.property)?;
        Ok(rules)
    }

    pub fn machine(&self, breadth: Breadth) -> Machine<'a> {
        let mut machine = Machine::new(self.program, breadth);
        machine.given = self.given.clone();
        machine
    }

    /// The tables of a search stand for the standard model, so they must not run in place of another.
    pub fn require_standard(&self) -> Result<()> {
        self.protocol.difference.as_ref().map_or(Ok(()), |difference| {
        Err(Diagnostic::error(format!("this hand-written model cannot be run: {}", difference.what))
            .at(difference.span)
            .help("only a model in which any one host acts, over a network that keeps every message, can be explored"))
    })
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

    pub fn group(&self, rule: &Rule) -> &'a Group {
        &self.protocol.groups[rule.group]
    }

    /// `Host.Step`
    pub fn step_name(&self, rule: usize) -> String {
        let group = self.group(&self.steps[rule]);
        format!("{}.{}", group.host.name, group.steps[self.steps[rule].step].name)
    }

    /// The number of hosts in a group, as `c` has it.
    pub fn count(&self, group: usize) -> Term {
        let group = &self.protocol.groups[group];
        let field = self.program.field(&self.names.c.term(), &group.constants_field);
        if group.host.constants.is_some() { self.program.size(&field) } else { field }
    }

    pub fn field<'v>(&self, record: &'v Value, name: &str) -> &'v Value {
        self.position(record, name).map_or(record, |at| &record.parts()[at])
    }

    pub fn with_field(&self, record: &Value, name: &str, value: Value) -> Value {
        let (Value::Data(data), Some(at)) = (record, self.position(record, name)) else {
            return record.clone();
        };
        let mut fields = data.fields.clone();
        fields[at] = value;
        Value::data(data.id, data.variant, fields)
    }

    fn position(&self, record: &Value, name: &str) -> Option<usize> {
        let Value::Data(data) = record else { return None };
        let fields = &self.program[data.id?].constructors[data.variant].fields;
        fields.iter().position(|field| &*field.name == name)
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

/// The group of each host whose state a conjunct reads, if it holds of each choice of them apart.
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

impl Rule {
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
        let mut counters = Vec::new();
        collect_counters(&formula, host.constants.as_ref(), &mut counters);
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

fn collect_counters(term: &Term, constants: Option<&Var>, found: &mut Vec<Term>) {
    match term.op {
        // What is only compared, or is wrapped around, does not grow.
        Op::Binary(Binary::Lt | Binary::Le | Binary::Mod) | Op::Size => return,
        Op::Binary(Binary::Add | Binary::Sub | Binary::Mul)
            if term.free_vars().iter().any(|var| Some(var) != constants)
                && !found.contains(term) =>
        {
            found.push(term.clone());
        }
        _ => {}
    }
    term.args.iter().for_each(|arg| collect_counters(arg, constants, found));
}
