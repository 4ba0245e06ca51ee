//! When a generated lemma fails, probes find out whose fault it is: each asks one part of that lemma
//! about one step or one label, and comes with what to tell the user if Dafny cannot prove it.

use super::groups::{HostPrinter, HostView, declared};
use super::names::Names;
use super::render::Origin;
use super::scope::Scope;
use super::{Emitter, Input, Renderer};
use crate::diagnostic::{Diagnostic, Result};
use crate::protocol::{Branch, Step};
use crate::resolve::{Op, Term, Var};
use crate::source::Span;
use minijinja::context;
use minijinja::value::Serde;
use serde::Serialize;
use std::cell::RefCell;
use std::path::Path;

pub struct Probes {
    /// A Dafny file that can be verified from any folder.
    pub text: String,
    /// Each lemma in it, and what its failure means.
    pub blame: Vec<(String, Diagnostic)>,
}

#[derive(Serialize)]
struct Probe {
    name: String,
    /// The macro of the template that states the claim.
    claim: &'static str,
    group: usize,
    /// The step's own variables and conditions; empty in a probe about no step.
    params: String,
    step: Vec<String>,
    /// The label or the hint in question.
    subject: String,
    subject_params: String,
}

struct Search<'a> {
    emitter: &'a Emitter<'a>,
    scope: &'a Scope<'a>,
    found: Vec<(Probe, Diagnostic)>,
}

/// `failed` holds the bare names of generated lemmas, and `out` is their folder.
pub fn probes(input: &Input, out: &Path, failed: &[&str]) -> Result<Option<Probes>> {
    let renderer = Renderer::new(&Origin::default())?;
    let emitter = Emitter { input, renderer: &renderer, names: RefCell::new(Names::default()) };
    let scope = emitter.scope();
    let mut search = Search { emitter: &emitter, scope: &scope, found: Vec::new() };
    let has_failed = |stem: &str| failed.iter().any(|name| name.starts_with(stem));
    if has_failed("AccountForLastStep") {
        search.senders();
    }
    search.labels(&has_failed);
    search.hints(&has_failed);
    let owners = search.ownership(&has_failed);
    if search.found.is_empty() {
        return Ok(None);
    }
    let (probes, blame): (Vec<_>, Vec<_>) = search.found.into_iter().unzip();
    let (program, protocol) = (input.program, input.protocol);
    let groups: Vec<HostView> =
        (0..protocol.groups.len()).map(|group| emitter.host_view(&scope, group)).collect();
    let labels =
        input.analysis.groups.iter().flat_map(|facts| &facts.labels).map(|label| label.relation);
    let asked: Vec<_> = labels
        .chain(input.hints.iter().map(|hint| hint.function))
        .map(|f| program.call(f, Vec::new()))
        .collect();
    let keys = input
        .analysis
        .ownership
        .iter()
        .flat_map(|o| &o.owners)
        .flat_map(|owner| [&owner.owns, &owner.accepts]);
    let everything =
        program.reachable(asked.iter().chain(keys)).into_iter().chain(protocol.model.conditions());
    let context = context! {
        file => out.join(super::REGULAR).to_string_lossy().as_ref(),
        probes => Serde(&probes),
        groups => Serde(&groups),
        owners => Serde(&owners),
        key => input.analysis.ownership.as_ref().map(|ownership| scope.printer().ty(&ownership.key.ty)),
        has_destination => input.analysis.ownership.as_ref().is_some_and(|o| o.destination.is_some()),
        wire => Serde(&super::groups::WireView::new(program, &scope, &protocol.wire)),
        reveals => emitter.reveals(&scope, everything.chain(protocol.groups.iter().flat_map(|g| g.opaque.clone()))),
        imports => scope.imports(),
    };
    let text = renderer.render("probes.dfy", "probes", context)?.text;
    Ok(Some(Probes {
        text,
        blame: probes.into_iter().map(|probe| probe.name).zip(blame).collect(),
    }))
}

#[derive(Serialize)]
struct OwnerView {
    group: usize,
    owns: String,
    accepts: String,
}

impl<'a> Search<'a> {
    fn add(
        &mut self,
        claim: &'static str,
        group: usize,
        step: Option<&Step>,
        subject: [String; 2],
        blame: Diagnostic,
    ) {
        let own = &self.emitter.input.protocol.groups[group];
        let mut printer = self.emitter.printer(self.scope, group);
        let binders = step.map_or(&[][..], |step| &step.binders);
        binders.iter().for_each(|binder| printer.introduce(binder));
        let variables =
            own.choices.iter().chain([&own.host.ops]).chain(&own.host.extras).chain(binders);
        let conditions =
            step.into_iter().flat_map(|step| step.presumes.iter().chain(&step.conjuncts));
        let [subject, subject_params] = subject;
        let (name, params) =
            (format!("Probe{}", self.found.len()), declared(&printer.params(variables)));
        let step = printer.conjuncts(conditions);
        self.found
            .push((Probe { name, claim, group, params, step, subject, subject_params }, blame));
    }

    /// The steps of a group that have a branch which passes `test`.
    fn steps(&self, group: usize, test: impl Fn(&Branch) -> bool) -> Vec<&'a Step> {
        let group = &self.emitter.input.protocol.groups[group];
        let has_one =
            |index: usize| group.branches.iter().any(|branch| branch.step == index && test(branch));
        group
            .steps
            .iter()
            .enumerate()
            .filter(|(index, _)| has_one(*index))
            .map(|(_, step)| step)
            .collect()
    }

    fn printer(&self, group: usize) -> HostPrinter<'a> {
        self.emitter.printer(self.scope, group)
    }

    fn senders(&mut self) {
        let Input { program, protocol, analysis, .. } = self.emitter.input;
        let Some(source) = protocol.wire.address(program, "Src") else { return };
        for (variant, senders) in
            analysis.senders.iter().enumerate().filter(|(_, s)| s.names_sender)
        {
            let name = protocol.wire.variant_name(program, variant);
            for &group in senders
                .branches
                .iter()
                .map(|(group, _)| group)
                .collect::<std::collections::BTreeSet<_>>()
            {
                for step in self.steps(group, |branch| branch.sent.contains(&variant)) {
                    let blame = at_step(step, format!("may send a `{name}` whose `Src()` is not its own index"))
                        .label(program[source].span(), "this must give the sender's index in its group")
                        .help("put the host's id in the message, and have `GroupWF` say that each host's id is its index");
                    self.add("signs", group, Some(step), [name.into(), String::new()], *blame);
                }
            }
        }
    }

    fn labels(&mut self, has_failed: &dyn Fn(&str) -> bool) {
        let Input { program, protocol, analysis, .. } = self.emitter.input;
        for (index, (group, facts)) in protocol.groups.iter().zip(&analysis.groups).enumerate() {
            for label in &facts.labels {
                let (field, order) = (&label.field, program[label.relation].span());
                let states = [&group.host.after, &group.host.before]
                    .map(|state| program.field(&state.term(), &field.name));
                let subject = [
                    self.printer(index).term(&program.call(label.relation, states.into())),
                    String::new(),
                ];
                let at_label = |problem: &str| {
                    Diagnostic::finding(format!("the order of `{}` {problem}", field.name))
                        .label(order, "this order")
                        .label(field.span, "labels this field")
                };
                if has_failed("InitImpliesMonotonicityInv") {
                    let blame = at_label("may not hold between its first value and itself")
                        .help("a value must satisfy the order with itself; weaken the order, or change `Init`");
                    self.add("reflexive", index, None, subject.clone(), *blame);
                }
                if has_failed("CarryMonotonicityInv") {
                    let blame = at_label("may not be transitive")
                        .help("what holds from a to b and from b to c must hold from a to c");
                    self.add("transitive", index, None, subject.clone(), *blame);
                }
                let writes = |branch: &Branch| {
                    branch.writes.keys().any(|&leaf| group.leaves[leaf].path[0] == field.name)
                };
                for step in self
                    .steps(index, writes)
                    .into_iter()
                    .filter(|_| has_failed("MonotonicityInvInductive"))
                {
                    let blame = at_step(step, format!("may move `{}` backwards", field.name))
                        .label(field.span, "labelled monotonic by its type")
                        .label(order, "which promises this of every step")
                        .help("guard the step so that it keeps the order, or give the field a plain type");
                    self.add("monotonic", index, Some(step), subject.clone(), *blame);
                }
            }
        }
    }

    fn hints(&mut self, has_failed: &dyn Fn(&str) -> bool) {
        let Input { program, hints, .. } = self.emitter.input;
        for hint in
            hints.iter().filter(|hint| has_failed(&format!("{}StepSkolemization", hint.stem)))
        {
            let function = &program[hint.function];
            let args: Vec<_> = function.params[4..]
                .iter()
                .enumerate()
                .map(|(at, arg)| Var::new(&format!("hinted{at}"), arg.ty.clone()))
                .collect();
            let fixed = ["c", "v", super::render::BEFORE, "actor"]
                .map(|text| Term::text(text, &crate::resolve::Type::UNKNOWN));
            let call = program
                .call(hint.function, fixed.into_iter().chain(args.iter().map(Var::term)).collect());
            let printer = self.printer(hint.group);
            let params: String = printer
                .params(&args)
                .iter()
                .map(|arg| format!(", {}: {}", arg.name, arg.ty))
                .collect();
            let subject = [printer.term(&call), params];
            let blame = Diagnostic::finding(format!(
                "the hint `{}` may hold before any step is taken",
                function.name
            ))
            .at(function.span())
            .help("add a condition that rules out the initial state");
            self.add("hint_starts_false", hint.group, None, subject.clone(), *blame);
            for step in self.steps(hint.group, |branch| {
                !hint.steps.contains(&branch.step) && !branch.writes.is_empty()
            }) {
                let blame = at_step(step, format!("may make the hint `{}` true", function.name))
                    .label(function.span(), "whose name does not list that step")
                    .help("add the step to the hint's name, or narrow the hint");
                self.add("hint_stays_false", hint.group, Some(step), subject.clone(), *blame);
            }
        }
    }

    fn ownership(&mut self, has_failed: &dyn Fn(&str) -> bool) -> Vec<OwnerView> {
        let Input { program, analysis, .. } = self.emitter.input;
        let Some(ownership) = &analysis.ownership else { return Vec::new() };
        let place = |call: &Term| {
            if let Op::Call(label) = call.op { program[label].span() } else { Span::default() }
        };
        let mut views = Vec::new();
        for (position, owner) in ownership.owners.iter().enumerate() {
            let mut printer = self.printer(owner.group);
            printer.spell(&ownership.key, "k");
            printer.spell(&ownership.message, "msg");
            views.push(OwnerView {
                group: owner.group,
                owns: printer.term(&owner.owns),
                accepts: printer.term(&owner.accepts),
            });
            let subject = [position.to_string(), String::new()];
            if has_failed("InitImpliesOwnershipInv") {
                let blame = Diagnostic::finding("two hosts may own the same key at the start")
                    .label(place(&owner.owns), "this must hold of at most one host")
                    .help("say in `Init` or `GroupInit` which single host starts with each key");
                self.add("starts_unique", owner.group, None, subject.clone(), *blame);
            }
            let claims = [
                (
                    "gains",
                    "may come to own a key without using up a message that carries it",
                    &owner.owns,
                ),
                ("revives", "may make a message carry a key again", &owner.accepts),
                ("gives", "may send a key that it keeps, or never had", &owner.owns),
            ];
            for step in self.steps(owner.group, |_| has_failed("OwnershipInvInductive")) {
                for (claim, problem, label) in claims {
                    let blame = at_step(step, problem.into())
                        .label(place(label), "by this label")
                        .help("a key moves from its owner into one message, and from there to one host, which then refuses that message");
                    self.add(claim, owner.group, Some(step), subject.clone(), *blame);
                }
            }
        }
        views
    }
}

fn at_step(step: &Step, problem: String) -> Box<Diagnostic> {
    Diagnostic::finding(format!("`{}` {problem}", step.name)).label(step.span, "this step")
}
