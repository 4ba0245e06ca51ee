//! An inductive invariant as a Dafny proof, with one lemma for each conjunct and step.
//!
//! A conjunct with variables is a predicate that is its own trigger, so Dafny uses exactly the
//! instances that a lemma asserts.

use super::induction::Obligation;
use super::instantiation::Instantiation;
use super::lemmas::{CONTEXT, Lemma, Origin};
use super::names::{Names, camel_case, describe};
use super::oracle::Step;
use super::scripts::{Line, Script};
use crate::emit::RunTheorem;
use crate::infer::Proof;
use crate::machine::StateMachine;
use crate::resolve::{Code, Op, Printer, Program, Quantifier, Term, Var};
use crate::system::TransitionSystem;
use indexmap::{IndexMap, IndexSet};
use minijinja::context;
use minijinja::value::Serde;
use serde::Serialize;

/// Why a step keeps a lemma.
#[derive(Default)]
pub struct Argument {
    pub support: Vec<usize>,
    /// Each instance of the lemma says the same after the step as before.
    pub is_unchanged: bool,
    pub instantiation: Option<Instantiation>,
    /// Whether Dafny may instantiate the support by its own triggers too.
    pub uses_triggers: bool,
}

pub struct Certificate {
    pub proof: Proof,
    /// The names of the conjuncts that are not the user's.
    pub invariants: Vec<String>,
    /// The name of the lemma that has each obligation.
    pub obligations: IndexMap<Obligation, String>,
}

#[derive(Serialize)]
struct Predicate {
    comment: String,
    signature: Code,
    requires: Option<Code>,
    body: Code,
}

#[derive(Serialize)]
struct Theorem {
    signature: Code,
    requires: Vec<Code>,
    ensures: Vec<Code>,
    body: Vec<Line>,
}

struct Conjunct {
    name: String,
    /// The name of the predicate for one instance, if it has variables.
    instance: String,
    /// Whether it is a call of the user's, and needs no predicate of ours.
    is_call: bool,
}

struct Writer<'w> {
    system: &'w TransitionSystem<'w>,
    lemmas: &'w [Lemma],
    names: &'w Names<'w>,
    printer: &'w Printer<'w>,
    /// The constants, unless there are none.
    constants: Option<&'w Var>,
    conjuncts: IndexMap<usize, Conjunct>,
    invariant: String,
    reveals: Vec<Code>,
    predicates: Vec<Predicate>,
    theorems: Vec<Theorem>,
    obligations: IndexMap<Obligation, String>,
}

pub fn write(
    system: &TransitionSystem,
    machine: &StateMachine,
    lemmas: &[Lemma],
    arguments: &IndexMap<Obligation, Argument>,
) -> Certificate {
    let (program, used) =
        (system.program, system.program.reachable([&system.init, &system.next, &system.property]));
    let names = Names::new(
        program,
        system.module,
        used.iter().any(|id| program[*id].module == Program::ROOT),
    );
    let printer = Printer::new(program, &names);
    let conjunct = |at: usize| {
        let (lemma, wanted) = (&lemmas[at], describe(program, &lemmas[at]));
        let is_call =
            at != CONTEXT && lemma.vars.is_empty() && matches!(lemma.matrix.op, Op::Call(_));
        let name = if at == CONTEXT {
            names.fixed(&wanted)
        } else if is_call {
            wanted
        } else {
            names.fresh(&wanted)
        };
        let instance =
            if lemma.vars.is_empty() { String::new() } else { names.fresh(&format!("{name}At")) };
        (at, Conjunct { name, instance, is_call })
    };
    let mut kept = IndexSet::<_>::from_iter(arguments.keys().map(|(lemma, _)| *lemma));
    kept.sort();
    let reachable =
        used.iter().copied().chain(program.reachable(kept.iter().map(|at| &lemmas[*at].matrix)));
    let opaque: IndexSet<_> =
        reachable.filter(|id| program[*id].is_opaque && program[*id].body.is_some()).collect();
    let mut writer = Writer {
        system,
        lemmas,
        names: &names,
        printer: &printer,
        constants: Some(&system.constants).filter(|_| !machine.constants.parts.is_empty()),
        conjuncts: kept.into_iter().map(conjunct).collect(),
        invariant: names.fixed("Inv"),
        reveals: opaque.into_iter().map(|id| Code::call(&printer.function(id), [])).collect(),
        predicates: Vec::new(),
        theorems: Vec::new(),
        obligations: IndexMap::new(),
    };
    writer.invariants(arguments);
    let [at_first, kept, concluded] =
        ["InitImpliesInv", "InvInductive", "InvImpliesSafety"].map(|name| names.fixed(name));
    writer.induction(arguments, [&at_first, &kept, &concluded]);
    let steps = program.implies(&program.and(machine.preconditions(program).0), &system.next);
    let theorem = RunTheorem {
        constants: writer.constants,
        state: &system.state,
        next_state: &system.next_state,
        starts: &system.init,
        steps: &steps,
        goal: &system.property,
    };
    let context = context! {
        run => theorem.context(program, &printer),
        names => context! { theorem => "SafetyHolds", inv => writer.invariant.as_str(), at_first, kept, concluded },
        predicates => Serde(&writer.predicates),
        theorems => Serde(&writer.theorems),
        is_at_top => names.is_at_top,
        is_abstract => !program.is_concrete(system.module),
        imports => names.imports(),
    };
    let ours = writer.conjuncts.into_iter().filter(|(at, _)| !lemmas[*at].is_required());
    Certificate {
        proof: Proof { template: "prove/general", context },
        invariants: ours.map(|(_, own)| own.name).collect(),
        obligations: writer.obligations,
    }
}

impl<'w> Writer<'w> {
    fn signature(&self, head: &str, name: &str, params: &[Var]) -> Code {
        let head = format!("{}{head} {name}", if self.names.is_at_top { "static " } else { "" });
        Code::signature(
            &head,
            self.constants.into_iter().chain(params).map(|param| self.printer.declared(param)),
        )
    }

    fn call(&self, name: &str, args: &[Term]) -> Code {
        Code::call(
            name,
            self.constants.map(Var::term).iter().chain(args).map(|arg| self.printer.code(arg)),
        )
    }

    fn holds(&self, lemma: usize, state: &Var) -> Code {
        let (own, system) = (&self.conjuncts[&lemma], self.system);
        let call = || {
            system.program.substitute(
                &self.lemmas[lemma].matrix,
                std::slice::from_ref(&system.state),
                &[state.term()],
            )
        };
        if own.is_call { self.printer.code(&call()) } else { self.call(&own.name, &[state.term()]) }
    }

    fn holds_at(&self, lemma: usize, state: &Var, args: &[Term]) -> Code {
        self.call(&self.conjuncts[&lemma].instance, &[&[state.term()], args].concat())
    }

    fn script(&self) -> Script<'w> {
        Script::new(self.system.program, self.printer)
    }

    fn revealing(&self, own: Option<&str>) -> Script<'w> {
        let (mut script, own) = (self.script(), own.map(|name| Code::call(name, [])));
        let all: Vec<_> = own.into_iter().chain(self.reveals.iter().cloned()).collect();
        if !all.is_empty() {
            script.statement("reveal ", Code::list(all));
        }
        script
    }

    fn invariants(&mut self, arguments: &IndexMap<Obligation, Argument>) {
        let (state, head) = (&self.system.state, "ghost predicate");
        let signature = self.signature(head, &self.invariant, std::slice::from_ref(state));
        let body = Code::all_lines(self.conjuncts.keys().map(|lemma| self.holds(*lemma, state)));
        self.predicates.push(Predicate { comment: String::new(), signature, requires: None, body });
        for (&at, own) in self.conjuncts.iter().filter(|(_, own)| !own.is_call) {
            let users = arguments
                .iter()
                .filter(|((user, _), argument)| *user != at && argument.support.contains(&at));
            let users: IndexSet<_> =
                users.map(|((user, _), _)| &*self.conjuncts[user].name).collect();
            let comment = match self.lemmas[at].origin {
                Origin::Context => {
                    "What Next and the property require, and what Init says of the constants."
                        .into()
                }
                Origin::Property => "A part of the property.".into(),
                _ if users.is_empty() => String::new(),
                _ => format!("Needed to keep {}.", Vec::from_iter(users).join(", ")),
            };
            let Lemma { vars, matrix, .. } = &self.lemmas[at];
            let (requires, matrix) =
                ((at != CONTEXT).then(|| self.holds(CONTEXT, state)), self.printer.code(matrix));
            let signature = self.signature(head, &own.name, std::slice::from_ref(state));
            if vars.is_empty() {
                self.predicates.push(Predicate { comment, signature, requires, body: matrix });
                continue;
            }
            let instance = self.holds_at(at, state, &terms(vars));
            let body = Quantifier::new("forall", vars.iter().map(|var| self.printer.declared(var)))
                .body(instance);
            self.predicates.push(Predicate {
                comment,
                signature,
                requires: requires.clone(),
                body,
            });
            let signature =
                self.signature(head, &own.instance, &[std::slice::from_ref(state), vars].concat());
            self.predicates.push(Predicate {
                comment: String::new(),
                signature,
                requires,
                body: matrix,
            });
        }
    }

    fn induction(
        &mut self,
        arguments: &IndexMap<Obligation, Argument>,
        [at_first, kept, concluded]: [&str; 3],
    ) {
        let (system, printer) = (self.system, self.printer);
        let (before, both) =
            ([system.state.clone()], [system.state.clone(), system.next_state.clone()]);
        let (holds, still_holds) = (
            self.call(&self.invariant, &terms(&before)),
            self.call(&self.invariant, &terms(&both[1..])),
        );
        let add =
            |own: &mut Self, name: &str, params: &[Var], requires, ensures, script: Script| {
                let signature = own.signature("lemma", name, params);
                own.theorems.push(Theorem {
                    signature,
                    requires,
                    ensures: vec![ensures],
                    body: script.lines,
                });
            };
        add(
            self,
            concluded,
            &before,
            vec![holds.clone()],
            printer.code(&system.property),
            self.revealing(None),
        );
        let script = self.obligations_of(Step::Init, "Init", &before, None, arguments);
        add(self, at_first, &before, vec![printer.code(&system.init)], holds.clone(), script);
        let mut leaves = Vec::new();
        for (at, action) in system.actions.iter().enumerate() {
            let own = action.name.rsplit('.').next().unwrap_or_default();
            let is_unique = system
                .actions
                .iter()
                .filter(|other| other.name.rsplit('.').next() == Some(own))
                .count()
                == 1;
            let (stem, params) = (
                camel_case(if is_unique { own } else { &action.name }),
                [&both[..], &action.parameters].concat(),
            );
            let (takes, keeps) = (
                self.names.fresh(&format!("Takes{stem}")),
                self.names.fresh(&format!("{stem}KeepsInv")),
            );
            self.predicates.push(Predicate {
                comment: String::new(),
                signature: self.signature("ghost predicate {:opaque}", &takes, &params),
                requires: Some(self.holds(CONTEXT, &system.state)),
                body: Code::all_lines(action.conjuncts.iter().map(|part| printer.code(part))),
            });
            let script =
                self.obligations_of(Step::Action(at), &stem, &params, Some(&takes), arguments);
            let taken = self.call(&takes, &terms(&params));
            add(
                self,
                &keeps,
                &params,
                vec![holds.clone(), taken.clone()],
                still_holds.clone(),
                script,
            );
            leaves.push((takes, self.call(&keeps, &terms(&params))));
        }
        let mut script = self.revealing(None);
        script.dispatch(
            &Vec::from_iter(system.actions.iter().enumerate()),
            0,
            &|script, action| {
                script.statement("reveal ", Code::call(&leaves[action].0, []));
                script.statement("", leaves[action].1.clone());
            },
        );
        add(self, kept, &both, vec![holds, printer.code(&system.next)], still_holds, script);
    }

    /// Writes the lemmas of one step, and gives the calls of them all.
    fn obligations_of(
        &mut self,
        step: Step,
        stem: &str,
        params: &[Var],
        takes: Option<&str>,
        arguments: &IndexMap<Obligation, Argument>,
    ) -> Script<'w> {
        let (system, mut calls) = (self.system, self.script());
        let end = if step == Step::Init { &system.state } else { &system.next_state };
        let is_plain = |lemma: &usize| {
            arguments[&(*lemma, step)].is_unchanged
                && !arguments[&(*lemma, step)].uses_triggers
                && *lemma != CONTEXT
        };
        let (unchanged, others): (Vec<usize>, Vec<_>) =
            self.conjuncts.keys().copied().partition(is_plain);
        let named =
            others.into_iter().map(|lemma| (self.conjuncts[&lemma].name.clone(), vec![lemma]));
        for (subject, goals) in Vec::from_iter(named.chain([("TheRest".into(), unchanged)])) {
            let Some(&first) = goals.first() else { continue };
            let name = self.names.fresh(&format!(
                "{stem}{}{subject}",
                if takes.is_some() { "Keeps" } else { "Implies" }
            ));
            let support = goals.iter().flat_map(|goal| &arguments[&(*goal, step)].support).copied();
            let support: IndexSet<_> =
                [CONTEXT].into_iter().chain(support).filter(|_| takes.is_some()).collect();
            let mut requires: Vec<_> =
                support.iter().map(|lemma| self.holds(*lemma, &system.state)).collect();
            requires.push(takes.map_or_else(
                || self.printer.code(&system.init),
                |takes| self.call(takes, &terms(params)),
            ));
            requires.extend((first != CONTEXT).then(|| self.holds(CONTEXT, end)));
            let mut script = self.revealing(takes);
            script.declared = params.to_vec();
            for &goal in &goals {
                self.argue(&mut script, goal, end, &arguments[&(goal, step)]);
                self.obligations.insert((goal, step), name.clone());
            }
            calls.statement("", self.call(&name, &terms(params)));
            let ensures = goals.iter().map(|goal| self.holds(*goal, end)).collect();
            self.theorems.push(Theorem {
                signature: self.signature("lemma", &name, params),
                requires,
                ensures,
                body: script.lines,
            });
        }
        calls
    }

    fn argue(&self, script: &mut Script, goal: usize, end: &Var, argument: &Argument) {
        let (state, lemma) = (&self.system.state, &self.lemmas[goal]);
        for &used in argument
            .support
            .iter()
            .filter(|used| argument.uses_triggers && !self.lemmas[**used].vars.is_empty())
        {
            let Lemma { vars, matrix, .. } = &self.lemmas[used];
            script.open_forall(vars, " {:nowarn}", self.printer.code(matrix));
            script.statement("assert ", self.holds_at(used, state, &terms(vars)));
            script.close();
        }
        let (vars, hints) = match &argument.instantiation {
            Some(Instantiation { goal_vars, hints }) if !hints.is_empty() => {
                (goal_vars, &hints[..])
            }
            _ if argument.is_unchanged && !lemma.vars.is_empty() => (&lemma.vars, &[][..]),
            _ => return,
        };
        let wanted = if vars.is_empty() {
            self.holds(goal, end)
        } else {
            self.holds_at(goal, end, &terms(vars))
        };
        if !vars.is_empty() {
            script.open_forall(vars, "", wanted.clone());
            script.declared.extend(vars.iter().cloned());
        }
        if argument.is_unchanged {
            script.statement("assert ", self.holds_at(goal, state, &terms(vars)));
        }
        // The hints about a quantifier of the goal hold only where the goal fails.
        if !lemma.is_plain() {
            script.open_if(wanted.negated());
        }
        hints
            .iter()
            .for_each(|hint| script.hint(hint, &|used, args| self.holds_at(used, state, args)));
        (0..usize::from(!lemma.is_plain()) + usize::from(!vars.is_empty()))
            .for_each(|_| script.close());
    }
}

fn terms(vars: &[Var]) -> Vec<Term> {
    vars.iter().map(Var::term).collect()
}
