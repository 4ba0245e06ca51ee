//! An inductive invariant as a Dafny proof, with one lemma for each conjunct and step that need one.

use super::induction::Obligation;
use super::instantiation::Instantiation;
use super::lemmas::{CONTEXT, Origin};
use super::names::{Names, camel_case};
use super::notation::Notation;
use super::oracle::Step;
use super::scripts::{Line, Script};
use super::statements::{Statement, Statements};
use crate::emit::RunTheorem;
use crate::infer::Proof;
use crate::resolve::{Code, Contract, Op, Printer, Program, Qualifier, Type, Var};
use crate::system::{Frame, TransitionSystem};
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
struct Definition {
    comment: String,
    signature: Code,
    result: Option<String>,
    requires: Vec<Code>,
    body: Code,
}

#[derive(Serialize)]
struct Theorem {
    signature: Code,
    requires: Vec<Code>,
    ensures: Vec<Code>,
    body: Vec<Line>,
}

struct Writer<'w> {
    system: &'w TransitionSystem<'w>,
    notation: &'w Notation<'w>,
    lemmas: &'w IndexMap<usize, Statement>,
    arguments: &'w IndexMap<Obligation, Argument>,
    /// The conjunction of the lemmas.
    invariant: String,
    reveals: Vec<Code>,
    definitions: Vec<Definition>,
    theorems: Vec<Theorem>,
    obligations: IndexMap<Obligation, String>,
}

/// `system` is over the program of `statements`. Unless `is_whole`, the lemmas do not give the property.
pub fn write(
    system: &TransitionSystem,
    frame: &Frame,
    statements: &Statements,
    axioms: &[Contract],
    arguments: &IndexMap<Obligation, Argument>,
    is_whole: bool,
) -> Certificate {
    let (program, Statements { of_lemmas: lemmas, definitions, .. }) = (system.program, statements);
    let mut used = program.reachable(
        [&frame.init, &frame.next, &frame.property]
            .into_iter()
            .chain(lemmas.values().map(|own| &own.claim)),
    );
    used.retain(|id| !definitions.contains_key(id));
    let names = Names::new(
        program,
        system.module,
        used.iter().any(|id| program[*id].module == Program::ROOT),
    );
    definitions.keys().for_each(|id| _ = names.fresh(&program[*id].name));
    let printer = Printer::new(program, &names).naming_sums();
    let notation = Notation { system, frame, names: &names, printer: &printer, definitions };
    let opaque = used.iter().filter(|id| program[**id].is_opaque && program[**id].body.is_some());
    let [whole, at_first, kept, concluded] =
        ["Inv", "InitImpliesInv", "InvInductive", "InvImpliesSafety"].map(|name| names.fixed(name));
    let is_step = names.fresh("IsStep");
    let mut writer = Writer {
        system,
        notation: &notation,
        lemmas,
        arguments,
        invariant: if frame.parts.is_empty() { whole.clone() } else { names.fresh("Invariants") },
        reveals: opaque.map(|id| Code::call(&printer.function(*id), [])).collect(),
        definitions: Vec::new(),
        theorems: Vec::new(),
        obligations: IndexMap::new(),
    };
    writer.invariants(&whole);
    writer.induction(axioms, [&whole, &at_first, &kept], Some(&concluded).filter(|_| is_whole));
    let constants = notation.constants();
    let theorem = RunTheorem {
        constants: constants.as_ref(),
        state: &frame.state,
        next_state: &frame.next_state,
        starts: &frame.init,
        steps: &frame.steps,
        goal: &frame.property,
    };
    names.enter(&[Var::new("i", Type::INT), frame.state.clone(), frame.next_state.clone()]);
    let context = context! {
        run => theorem.context(program, &printer),
        names => context! { theorem => "SafetyHolds", is_step, inv => whole, at_first, kept, concluded },
        definitions => Serde(&writer.definitions),
        theorems => Serde(&writer.theorems),
        counting => names.counting_if_used(),
        is_whole,
        is_of_model => frame.is_of_model,
        is_at_top => names.is_at_top,

        is_abstract => !program.is_concrete(system.module),
        imports => names.imports(),
    };
    let ours =
        lemmas.values().filter(|own| matches!(own.origin, Origin::Suggested | Origin::Inferred));
    Certificate {
        proof: Proof { template: "prove/general", context },
        invariants: ours.map(|own| own.name.clone()).collect(),
        obligations: writer.obligations,
    }
}

impl<'w> Writer<'w> {
    /// The claims of those lemmas that say anything.
    fn claims(&self, lemmas: impl IntoIterator<Item = usize>, is_later: bool) -> Vec<Code> {
        let claims = lemmas
            .into_iter()
            .map(|at| &self.lemmas[&at].claim)
            .filter(|claim| claim.as_bool() != Some(true));
        claims
            .map(|claim| {
                self.notation.code(&if is_later {
                    self.system.primed(claim)
                } else {
                    claim.clone()
                })
            })
            .collect()
    }

    fn script(&self, params: &[Var], revealed: Option<&str>) -> Script<'w> {
        let mut script = Script::new(self.notation, params);
        let all: Vec<_> = revealed
            .map(|name| Code::call(name, []))
            .into_iter()
            .chain(self.reveals.iter().cloned())
            .collect();
        if !all.is_empty() {
            script.statement("reveal ", Code::list(all));
        }
        script
    }

    fn predicate(
        &mut self,
        head: &str,
        name: &str,
        params: &[Var],
        requires: Vec<Code>,
        conjuncts: Vec<Code>,
    ) {
        let signature = self.notation.signature(head, name, params);
        let body = if conjuncts.is_empty() { "true".into() } else { Code::all_lines(conjuncts) };
        self.definitions.push(Definition {
            comment: String::new(),
            signature,
            result: None,
            requires,
            body,
        });
    }

    fn theorem(
        &mut self,
        name: &str,
        params: &[Var],
        requires: Vec<Code>,
        ensures: Vec<Code>,
        script: Script,
    ) {
        let signature = self.notation.signature("lemma", name, params);
        self.theorems.push(Theorem { signature, requires, ensures, body: script.lines });
    }

    fn invariants(&mut self, whole: &str) {
        let (notation, program) = (self.notation, self.system.program);
        let (frame, printer, invariant) =
            (notation.frame, notation.printer, self.invariant.clone());
        if !frame.parts.is_empty() {
            let values = notation
                .constants()
                .map(|own| own.term())
                .into_iter()
                .chain(frame.parts.iter().map(|part| part.value.clone()));
            let inner = Code::call(&invariant, values.map(|value| printer.code(&value)));
            let conjuncts =
                frame.well_formed.iter().map(|own| printer.code(own)).chain([inner]).collect();
            let params =
                Vec::from_iter(notation.constants().into_iter().chain([frame.state.clone()]));
            self.predicate("ghost predicate", whole, &params, Vec::new(), conjuncts);
        }
        let params = notation.parameters(std::slice::from_ref(&self.system.state));
        self.predicate(
            "ghost predicate",
            &invariant,
            &params,
            Vec::new(),
            self.claims(self.lemmas.keys().copied(), false),
        );
        for (id, comment) in notation.definitions {
            let (function, lemma) =
                (&program[*id], self.lemmas.iter().find(|(_, own)| own.claim.op == Op::Call(*id)));
            let is_predicate = function.result == Type::BOOL;
            let head = if is_predicate { "ghost predicate" } else { "ghost function" };
            let signature = notation.signature(
                head,
                &function.name,
                &notation.parameters(&function.params[1..]),
            );
            let mut requires =
                self.claims(lemma.is_none_or(|(at, _)| *at != CONTEXT).then_some(CONTEXT), false);
            requires.extend(
                (!function.requires.is_empty())
                    .then(|| notation.code(&program.and(function.requires.clone()))),
            );
            self.definitions.push(Definition {
                comment: lemma.map_or(comment.clone(), |(at, _)| self.purpose(*at)),
                result: (!is_predicate).then(|| printer.ty(&function.result)),
                body: function.body.as_ref().map_or("true".into(), |body| notation.code(body)),
                signature,
                requires,
            });
        }
    }

    fn purpose(&self, lemma: usize) -> String {
        let users = self
            .arguments
            .iter()
            .filter(|((user, _), argument)| *user != lemma && argument.support.contains(&lemma));
        let users: IndexSet<_> = users.map(|((user, _), _)| &*self.lemmas[user].name).collect();
        match self.lemmas[&lemma].origin {
            Origin::Context => {
                "What Next and the property require, and what Init says of the constants.".into()
            }
            Origin::Property => "A part of the property.".into(),
            _ if users.is_empty() => String::new(),
            _ => format!("Needed to keep {}.", Vec::from_iter(users).join(", ")),
        }
    }

    /// The start of a lemma about the theorem's own `states`, which gives their parts their names.
    fn framed(&self, states: &[Var]) -> (Vec<Var>, Script<'w>) {
        let (notation, program) = (self.notation, self.system.program);
        let (frame, params) = (
            notation.frame,
            Vec::from_iter(notation.constants().into_iter().chain(states.iter().cloned())),
        );
        let inner = [self.system.state.clone(), self.system.next_state.clone()];
        let mut script = self
            .script(&[&params[..], &notation.parameters(&inner[..states.len()])].concat(), None);
        for (at, state) in states.iter().enumerate().filter(|_| !frame.parts.is_empty()) {
            let names =
                Vec::from_iter(frame.parts.iter().map(|part| &*[&part.now, &part.later][at].name))
                    .join(", ");
            let value = |part: &crate::system::Part| {
                notation.printer.code(&program.substitute(
                    &part.value,
                    std::slice::from_ref(&frame.state),
                    &[state.term()],
                ))
            };
            script
                .statement(&format!("var {names} := "), Code::list(frame.parts.iter().map(value)));
        }
        (params, script)
    }

    fn induction(
        &mut self,
        axioms: &[Contract],
        [whole, at_first, kept]: [&str; 3],
        concluded: Option<&String>,
    ) {
        let (system, notation) = (self.system, self.notation);
        let (frame, printer, names) = (notation.frame, notation.printer, notation.names);
        let states = [frame.state.clone(), frame.next_state.clone()];
        let [holds, still_holds] = states.clone().map(|state| {
            notation.call(whole, &Vec::from_iter(notation.constants().into_iter().chain([state])))
        });
        if let Some(concluded) = concluded {
            let params =
                Vec::from_iter(notation.constants().into_iter().chain([frame.state.clone()]));
            let script = self.script(&params, None);
            self.theorem(
                concluded,
                &params,
                vec![holds.clone()],
                vec![printer.code(&frame.property)],
                script,
            );
        }
        let place = self.theorems.len();
        let calls = self.obligations_of(
            Step::Init,
            "Init",
            &notation.parameters(std::slice::from_ref(&system.state)),
            None,
        );
        let (params, mut script) = self.framed(&states[..1]);
        for axiom in axioms {
            let (program, name) = (system.program, names.qualify(axiom.module, &axiom.name.text));
            let premise = program.and(axiom.requires.clone());
            if !axiom.params.is_empty() {
                script.open_forall(
                    &axiom.params,
                    "",
                    &program.implies(&premise, &program.and(axiom.ensures.clone())),
                );
            }
            axiom.requires.iter().take(1).for_each(|_| script.open_if(&premise));
            script.statement(
                "",
                Code::call(&name, axiom.params.iter().map(|param| script.code(&param.term()))),
            );
            (0..usize::from(!axiom.params.is_empty()) + usize::from(!axiom.requires.is_empty()))
                .for_each(|_| script.close());
        }
        calls.into_iter().for_each(|call| script.statement("", call));
        self.theorem(
            at_first,
            &params,
            vec![printer.code(&frame.init)],
            vec![holds.clone()],
            script,
        );
        self.theorems[place..].rotate_right(1);

        let leaves = Vec::from_iter((0..system.actions.len()).map(|at| self.action(at)));
        let (params, mut script) = self.framed(&states);
        script.dispatch(&Vec::from_iter(system.actions.iter().enumerate()), 0, &|script, at| {
            let (takes, keeps, params) = &leaves[at];
            script.statement("reveal ", Code::call(takes, []));
            script.statement(
                "",
                Code::call(keeps, params.iter().map(|param| script.code(&param.term()))),
            );
        });
        self.theorem(
            kept,
            &params,
            vec![holds, printer.code(&frame.next)],
            vec![still_holds],
            script,
        );
        self.theorems[place + 1..].rotate_right(1);
    }

    /// Writes the lemmas of one action. Gives the name of its predicate, that of its lemma, and their parameters.
    fn action(&mut self, at: usize) -> (String, String, Vec<Var>) {
        let (system, notation, action) = (self.system, self.notation, &self.system.actions[at]);
        let own = action.name.rsplit('.').next().unwrap_or_default();
        let is_unique = system
            .actions
            .iter()
            .filter(|other| other.name.rsplit('.').next() == Some(own))
            .count()
            == 1;
        let (stem, both) = (
            camel_case(if is_unique { own } else { &action.name }),
            [system.state.clone(), system.next_state.clone()],
        );
        let params = notation.parameters(&[&both[..], &action.parameters].concat());
        let [takes, keeps] = [format!("Takes{stem}"), format!("{stem}KeepsInv")]
            .map(|name| notation.names.fresh(&name));
        notation.names.enter(&params);
        let conjuncts = action.conjuncts.iter().map(|part| notation.code(part)).collect();
        self.predicate(
            "ghost predicate {:opaque}",
            &takes,
            &params,
            self.claims([CONTEXT], false),
            conjuncts,
        );
        let place = self.theorems.len();
        let calls = self.obligations_of(Step::Action(at), &stem, &params, Some(&takes));
        let mut script = Script::new(notation, &params);
        calls.into_iter().for_each(|call| script.statement("", call));
        let [holds, still_holds] =
            both.map(|state| notation.call(&self.invariant, &notation.parameters(&[state])));
        self.theorem(
            &keeps,
            &params,
            vec![holds, notation.call(&takes, &params)],
            vec![still_holds],
            script,
        );
        self.theorems[place..].rotate_right(1);
        (takes, keeps, params)
    }

    /// Writes the lemmas of one step, and gives the calls of them all.
    fn obligations_of(
        &mut self,
        step: Step,
        stem: &str,
        params: &[Var],
        takes: Option<&str>,
    ) -> Vec<Code> {
        let (notation, arguments, is_step) = (self.notation, self.arguments, takes.is_some());
        let is_easy = |lemma: &usize| {
            let Argument { support, instantiation, uses_triggers, .. } =
                &arguments[&(*lemma, step)];
            *lemma != CONTEXT
                && !uses_triggers
                && support.iter().all(|own| [CONTEXT, *lemma].contains(own))
                && instantiation.as_ref().is_none_or(|own| own.hints.len() <= 1)
        };
        let stated = self.lemmas.iter().filter(|(_, own)| own.claim.as_bool() != Some(true));
        let (easy, others): (Vec<usize>, Vec<_>) = stated.map(|(at, _)| *at).partition(is_easy);
        let named = others.into_iter().map(|lemma| (self.lemmas[&lemma].name.clone(), vec![lemma]));
        let mut calls = Vec::new();
        for (subject, goals) in Vec::from_iter(named.chain([("TheRest".into(), easy)])) {
            let Some(&first) = goals.first() else { continue };
            let name = notation
                .names
                .fresh(&format!("{stem}{}{subject}", if is_step { "Keeps" } else { "Implies" }));
            let support = goals.iter().flat_map(|goal| &arguments[&(*goal, step)].support).copied();
            let support: IndexSet<_> =
                [CONTEXT].into_iter().chain(support).filter(|_| is_step).collect();
            let mut script = self.script(params, takes);
            let mut requires = self.claims(support, false);
            requires.push(takes.map_or_else(
                || notation.code(&self.system.init),
                |takes| notation.call(takes, params),
            ));
            requires.extend(self.claims((first != CONTEXT).then_some(CONTEXT), is_step));
            for &goal in &goals {
                self.argue(&mut script, goal, step);
                self.obligations.insert((goal, step), name.clone());
            }
            calls.push(notation.call(&name, params));
            self.theorem(&name, params, requires, self.claims(goals, is_step), script);
        }
        calls
    }

    fn argue(&self, script: &mut Script, goal: usize, step: Step) {
        let (program, lemma, argument) =
            (self.system.program, &self.lemmas[&goal], &self.arguments[&(goal, step)]);
        let support = argument.support.iter().map(|used| &self.lemmas[used]);
        for Statement { vars, instance, .. } in
            support.filter(|used| argument.uses_triggers && !used.vars.is_empty())
        {
            script.open_forall(
                vars,
                " {:nowarn}",
                &program.body_of(instance).unwrap_or(instance.clone()),
            );
            script.assert(instance);
            script.close();
        }
        let (vars, hints) = match &argument.instantiation {
            Some(Instantiation { goal_vars, hints, .. }) if !hints.is_empty() => {
                (goal_vars, &hints[..])
            }
            _ if argument.is_unchanged && !lemma.vars.is_empty() => (&lemma.vars, &[][..]),
            _ => return,
        };
        let before = program.substitute(
            &lemma.instance,
            &lemma.vars,
            &Vec::from_iter(vars.iter().map(Var::term)),
        );
        let wanted = if step == Step::Init { before.clone() } else { self.system.primed(&before) };
        if !vars.is_empty() {
            script.open_forall(vars, "", &wanted);
        }
        if argument.is_unchanged {
            script.assert(&before);
        }
        // The hints about a quantifier of the goal hold only where the goal fails.
        if !lemma.is_plain {
            script.open_if(&program.not(&wanted));
        }
        hints.iter().for_each(|hint| script.hint(hint));
        (0..usize::from(!lemma.is_plain) + usize::from(!vars.is_empty()))
            .for_each(|_| script.close());
    }
}
