//! Lemmas as rules about a state and its successor: from these facts, those follow.

use crate::lang::resolve::{Binary, Binder, Contract, Op, Program, Term, Var};
use crate::model::machine::{Arguments, StateMachine};

pub struct Rule {
    pub call: Call,
    pub premises: Vec<Term>,
    pub conclusions: Vec<Term>,
    /// Whether the conclusions are only a hope. The lemma is then called wherever its own premises hold.
    pub is_guarded: bool,
}

/// A call of a lemma for all values of `free`, and its contract there.
#[derive(Clone)]
pub struct Call {
    /// The lemma's index among the contracts.
    pub lemma: usize,
    pub args: Vec<Term>,
    pub free: Vec<Var>,
    pub requires: Vec<Term>,
    pub ensures: Vec<Term>,
}

impl Call {
    pub fn new(
        program: &Program,
        (lemma, contract): (usize, &Contract),
        args: Vec<Term>,
        free: Vec<Var>,
    ) -> Self {
        let put = |terms: &mut dyn Iterator<Item = &Term>| {
            Vec::from_iter(
                terms
                    .flat_map(|term| program.substitute(term, &contract.params, &args).conjuncts()),
            )
        };
        let (requires, ensures) = (
            put(&mut contract.requires.iter()),
            put(&mut contract.ensures.iter().chain(&contract.of_results)),
        );
        Self { lemma, args, free, requires, ensures }
    }

    /// The rule whose premises are those that speak of no free variable.
    fn guarded(&self, more: Option<&Term>, conclusions: Vec<Term>) -> Rule {
        let premises = self
            .requires
            .iter()
            .filter(|premise| self.free.iter().all(|var| !premise.mentions(var)));
        Rule {
            call: self.clone(),
            premises: premises.chain(more).cloned().collect(),
            conclusions,
            is_guarded: true,
        }
    }
}

/// Makes a rule for each way to call a lemma on distinct `values` of the right types. An
/// `ensures A ==> B` gives one more rule, with `A` among its premises.
pub fn rules(program: &Program, contracts: &[Contract], values: &[Term]) -> Vec<Rule> {
    let mut rules = Vec::new();
    for (lemma, contract) in contracts.iter().enumerate() {
        for args in argument_lists(program, contract, values) {
            let call = Call::new(program, (lemma, contract), args, Vec::new());
            let mut pending = vec![(call.requires.clone(), call.ensures.clone())];
            while let Some((premises, conclusions)) = pending.pop() {
                for (premise, conclusion) in
                    conclusions.iter().filter_map(|part| part.as_binary(Binary::Implies))
                {
                    pending.push((
                        [premises.clone(), premise.conjuncts()].concat(),
                        conclusion.conjuncts(),
                    ));
                }
                rules.push(Rule { call: call.clone(), premises, conclusions, is_guarded: false });
            }
        }
    }
    rules
}

/// The rules of the lemmas that have further parameters, such as a key, and of those about an implied `Init` or `Next`.
///
/// `requires P(s, k) && Next(s, s') ensures P(s', k)` is hoped to keep the `goal` that says `forall k :: P(v, k)`.
/// `ensures Inv(Step(s, a))` is hoped to give `Inv(v')`, with the lemmas about the other steps.
pub fn guarded_rules(
    program: &Program,
    contracts: &[Contract],
    machine: &StateMachine,
    goal: &[Term],
) -> Vec<Rule> {
    let (state, later, mut rules) = (&machine.state.var, &machine.next_state, Vec::new());
    let later_parts = machine.state.split(program, &later.term());
    let primed =
        |term: &Term| program.substitute(term, std::slice::from_ref(state), &[later.term()]);
    // The functions that give the first state and the next, and the actions.
    let (mut definitions, actions) = (Vec::new(), machine.step_functions(program));
    for (call, var) in [(&machine.init, state), (&machine.next, later)] {
        let body = program
            .body_of(call)
            .filter(|_| matches!(call.op, Op::Call(id) if program[id].is_implied));
        body.iter().for_each(|body| {
            body.visit(|part| {
                let defined = part.equation_sides().filter(|(side, _)| side.is_var(var));
                definitions.extend(defined.map(|(_, value)| (value.op.clone(), var.term(), call)));
            })
        });
    }
    for (lemma, contract) in contracts.iter().enumerate() {
        let mut states = contract.params.iter().filter(|param| {
            machine.step.state_types().iter().any(|ty| program.same_type(ty, &param.ty))
        });
        let mut known = machine.constants.bindings(program);
        known.extend(machine.choices.iter().map(|choice| (choice.clone(), choice.term())));
        if let [later] = &later_parts[..] {
            known.extend(states.next().map(|param| (param.clone(), state.term())));
            let is_later = |param: &&Var| {
                param.name.ends_with('\'')
                    || contract.requires.iter().any(|premise| premise.op == machine.next.op)
            };
            known.extend(states.find(is_later).map(|param| (param.clone(), later.clone())));
        } else {
            known.extend(machine.state.bindings(program));
            known.extend(machine.state.parts.iter().zip(&later_parts).map(|(part, value)| {
                (part.fresh_copy_named(&format!("{}'", part.name)), value.clone())
            }));
        }
        let Arguments { values, free } = Arguments::new(program, &contract.params, known);
        let renamed =
            Vec::from_iter(free.iter().map(|var| var.fresh_copy_named(&format!("{}_", var.name))));
        let terms = Vec::from_iter(renamed.iter().map(Var::term));
        let args = values.iter().map(|value| program.substitute(value, &free, &terms)).collect();
        let call = Call::new(program, (lemma, contract), args, renamed);

        let is_action = |premise: &Term| {
            matches!(premise.op, Op::Call(id) if actions.contains(&id)) && premise.mentions(later)
        };
        if machine.has_implied_step(program) && call.requires.iter().any(is_action) {
            let mut rule = call.guarded(Some(&machine.next), call.ensures.clone());
            rule.premises.retain(|premise| !is_action(premise));
            rules.push(rule);
        }
        for (op, var, implied) in &definitions {
            let mut of_state = |part: &Term| (part.op == *op).then(|| var.clone());
            let about = call
                .ensures
                .iter()
                .filter(|conclusion| conclusion.args.iter().any(|arg| arg.op == *op));
            let conclusions =
                Vec::from_iter(about.map(|conclusion| program.rewrite(conclusion, &mut of_state)));
            rules.extend(
                (!conclusions.is_empty()).then(|| call.guarded(Some(implied), conclusions)),
            );
        }
        let for_all = |instance: &Term| {
            let is_instance = |goal: &&Term| {
                matches!(goal.op, Op::Bind(Binder::Forall, _)) && goal.args[1].op == instance.op
            };
            let goal =
                goal.iter().find(is_instance).filter(|_| matches!(instance.op, Op::Call(_)))?;
            Some(if instance.mentions(later) { primed(goal) } else { goal.clone() })
        };
        if !call.free.is_empty() {
            let mut rule = call.guarded(None, call.ensures.iter().filter_map(for_all).collect());
            rule.premises.extend(call.requires.iter().filter_map(for_all));
            rules.push(rule);
        }
    }
    rules
}

pub fn argument_lists(program: &Program, contract: &Contract, values: &[Term]) -> Vec<Vec<Term>> {
    contract.params.iter().fold(vec![Vec::new()], |lists, param| {
        let longer = |list: &Vec<Term>| {
            let fitting = values
                .iter()
                .filter(|value| program.same_type(&value.ty, &param.ty) && !list.contains(value));
            Vec::from_iter(fitting.map(|value| [&list[..], std::slice::from_ref(value)].concat()))
        };
        lists.iter().flat_map(longer).collect()
    })
}
