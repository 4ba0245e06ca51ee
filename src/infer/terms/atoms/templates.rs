//! Terms and atoms that no rule would build, taken from the system's own text: its guards, its
//! arithmetic, its orders, and the predicates that the user offers.

use super::senders::SenderSet;
use crate::infer::flows::aliases::Aliases;
use crate::infer::flows::classes::{Class, Classes};
use crate::infer::flows::effects::Effect;
use crate::infer::lemmas::definedness::total;
use crate::infer::terms::language::Classified;
use crate::infer::terms::prefixes::is_relational;
use crate::infer::terms::tuning::{LARGEST_TEMPLATE, LARGEST_TERM_TEMPLATE, MOST_HOLES};
use crate::lang::resolve::{
    Binary, Binder, Collection, FunctionId, Op, Program, Term, Type, TypeId, Var,
};
use crate::model::system::TransitionSystem;
use indexmap::{IndexMap, IndexSet};

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Template {
    formula: Term,
    /// What stood for a step's parameters, or for the variables of a quantifier further out.
    holes: Vec<(Var, Class)>,
}

#[derive(Default)]
pub struct Templates {
    pub atoms: IndexSet<Template>,
    /// What a host computes from its own state.
    pub terms: IndexSet<Template>,
    /// The sets of senders, each with the class of its members.
    pub sets: Vec<(Template, Class)>,
    /// The functions among those whose sets also hold the hosts that still may send.
    pub prospects: Vec<FunctionId>,
    /// What is asked of the size of a set, with the variable for that set and the class of its members.
    pub thresholds: IndexSet<(Template, Var, Class)>,
    /// The records that the system has an order of its own for.
    pub ordered: IndexSet<TypeId>,
}

impl Templates {
    /// Whether `term` is a set of the hosts that have sent a message or still may.
    pub fn is_prospect(&self, term: &Term) -> bool {
        matches!(term.op, Op::Call(id) if self.prospects.contains(&id))
    }
}

pub struct Miner<'m, 'a> {
    system: &'a TransitionSystem<'a>,
    classes: &'m mut Classes<'a>,
    aliases: &'m Aliases,
    /// The functions that the context calls. It has said all that they can.
    settled: IndexSet<FunctionId>,
    visited: IndexSet<Term>,
    /// Templates that differ only in their holes' names are one, so holes are reused.
    holes: IndexMap<(Class, Type, usize), Var>,
    found: Templates,
}

impl<'m, 'a> Miner<'m, 'a> {
    pub fn new(
        system: &'a TransitionSystem<'a>,
        classes: &'m mut Classes<'a>,
        aliases: &'m Aliases,
        context: &Term,
    ) -> Self {
        let (visited, holes, found) = Default::default();
        Self {
            system,
            classes,
            aliases,
            settled: system.program.reachable([context]),
            visited,
            holes,
            found,
        }
    }

    pub fn mine(
        mut self,
        formulas: &[&Term],
        predicates: &[Term],
        effects: &[Effect],
        senders: &[SenderSet],
    ) -> Templates {
        let (system, program) = (self.system, self.system.program);
        predicates.iter().for_each(|call| self.add_atom(call));
        program
            .reachable([&system.next, &system.property])
            .into_iter()
            .for_each(|id| self.add_order(id));
        for formula in effects.iter().flat_map(Effect::terms).chain(formulas.iter().copied()) {
            self.scan(formula);
        }
        for (at, action) in system.actions.iter().enumerate() {
            self.classes.enter(at);
            action.conjuncts.iter().for_each(|part| self.scan(part));
        }
        for effect in effects {
            effect.terms().for_each(|term| term.visit(|part| self.add_term(effect, part)));
            self.add_past_guards(effect);
        }
        self.add_prospects(effects);
        for set in senders {
            let params = &program[set.function].params;
            let formula = program.call(set.function, params.iter().map(Var::term).collect());
            let holes = params[2..].iter().cloned().zip(set.fields.iter().copied()).collect();
            self.found.prospects.extend(set.is_prospective.then_some(set.function));
            self.found.sets.push((Template { formula, holes }, set.members));
        }
        // A step that picks a quorum itself leaves no record of it but the messages.
        let is_set = |var: &Var| program.collection_of(&var.ty) == Some(Collection::Set);
        let guards = effects.iter().flat_map(|effect| &effect.guards);
        if guards.flat_map(Term::free_vars).any(|var| is_set(&var)) {
            senders
                .iter()
                .filter(|set| !set.is_prospective)
                .for_each(|set| self.add_past_quorums(set));
        }
        self.found
    }

    /// That enough hosts have sent some message, of which one field is given.
    fn add_past_quorums(&mut self, set: &SenderSet) {
        let (program, params) = (self.system.program, &self.system.program[set.function].params);
        let (Op::Construct(id, variant), some) =
            (&set.message.op, Var::new("some", set.message.ty.clone()))
        else {
            return;
        };
        let class = self.classes.of_members(&set.network);
        self.classes.assign(&some, class);
        let declared = program.fields(&some.ty, *variant).into_iter().zip(&set.message.args);
        let fields = Vec::from_iter(
            declared
                .filter(|(_, arg)| params.iter().any(|own| arg.is_var(own)))
                .map(|(field, _)| program.field(&some.term(), &field.name)),
        );
        let states = params[..2].iter().map(Var::term);
        let senders = program.call(set.function, states.chain(fields.iter().cloned()).collect());
        let parts = |field: &Term| match program.record(&field.ty) {
            Some(_) => Vec::from_iter(
                program.fields(&field.ty, 0).iter().map(|own| program.field(field, &own.name)),
            ),
            None => vec![field.clone()],
        };
        for (threshold, counted, members) in self.found.thresholds.clone() {
            let is_enough =
                program.substitute(&threshold.formula, &[counted], std::slice::from_ref(&senders));
            for part in fields.iter().flat_map(parts).filter(|_| members == set.members) {
                let (given, class) = (Var::new("given", part.ty.clone()), self.classes.of(&part));
                self.classes.assign(&given, class);
                let is_like =
                    [program.is(&some.term(), *id, *variant), program.equal(&part, &given.term())];
                self.add_atom(&program.quantify(
                    Binder::Exists,
                    std::slice::from_ref(&some),
                    program.relate(&some.term(), Binary::In, &set.network),
                    program.and(is_like.into_iter().chain([is_enough.clone()])),
                ));
            }
        }
    }

    fn add_order(&mut self, id: FunctionId) {
        let (program, function) = (self.system.program, &self.system.program[id]);
        let [a, b] = &function.params[..] else { return };
        let call = program.call(id, vec![a.term(), b.term()]);
        let compares =
            |own: Term| own.any(|part| matches!(part.op, Op::Binary(Binary::Lt | Binary::Le)));
        let is_state =
            b.name.ends_with('\'') || a.ty == self.system.state.ty || !function.requires.is_empty();
        if let Some(record) =
            program.record(&a.ty).filter(|_| a.ty == b.ty && call.ty == Type::BOOL && !is_state)
            && function.type_params.is_empty()
            && program.unfold(&call).is_ok_and(compares)
        {
            self.found.ordered.insert(record);
            self.add_atom(&call);
        }
    }

    fn scan(&mut self, term: &Term) {
        let program = self.system.program;
        let is_settled =
            matches!(term.op, Op::Call(id) if term.ty == Type::BOOL && self.settled.contains(&id));
        let is_order = matches!(term.op, Op::Call(_))
            && term.ty == Type::BOOL
            && term.args.len() == 2
            && term.args.iter().all(|arg| {
                program.record(&arg.ty).is_some_and(|id| self.found.ordered.contains(&id))
            });
        if is_settled || is_order || !self.visited.insert(term.clone()) {
            return;
        }
        let computes = |term: &Term| match &term.op {
            Op::Binary(operator) => operator.is_arithmetic(),
            Op::Size => program.seq_element(&term.args[0].ty).is_none(),
            op => matches!(op, Op::Call(_) | Op::Bind(..) | Op::Slice { .. }),
        };
        let is_connective =
            matches!(term.op, Op::Not | Op::And | Op::Or | Op::Cases | Op::Binary(Binary::Implies))
                || term.equation_sides().any(|(side, _)| side.ty == Type::BOOL);
        if term.ty == Type::BOOL && !is_connective && !term.mentions(&self.system.next_state) {
            // An index is no computation of the formula's own.
            let own = program.rewrite(term, &mut |inner| {
                (inner.op == Op::Index).then(|| Var::new("item", inner.ty.clone()).term())
            });
            if own.any(computes) {
                self.add_atom(term);
            }
        }
        term.args.iter().for_each(|arg| self.scan(arg));
        program.body_of(term).iter().for_each(|body| self.scan(body));
    }

    /// Each path into a variable other than the state becomes a hole.
    fn template(&mut self, formula: &Term, kept: Option<&Var>) -> Option<Template> {
        let (system, program) = (self.system, self.system.program);
        let formula = self.aliases.apply(program, formula);
        let (mut open, mut holes) = (formula.free_vars(), IndexMap::<Term, (Var, Class)>::new());
        open.retain(|var| *var != system.state && *var != system.constants && Some(var) != kept);
        let formula = program.rewrite(&formula, &mut |part| {
            open.iter().find(|var| part.path_from(var).is_some())?;
            let (class, place) = (self.classes.of(part), holes.len());
            let (hole, _) = holes.entry(part.clone()).or_insert_with(|| {
                let name = if let Op::Field(name) = &part.op {
                    name
                } else {
                    part.as_var().map_or("x", |var| &*var.name)
                };
                let hole = self
                    .holes
                    .entry((class, part.ty.clone(), place))
                    .or_insert_with(|| Var::new(name, part.ty.clone()));
                self.classes.assign(hole, class);
                (hole.clone(), class)
            });
            Some(hole.term())
        });
        let is_small = holes.len() <= MOST_HOLES && formula.size <= LARGEST_TEMPLATE;
        is_small.then(|| Template { formula, holes: holes.into_values().collect() })
    }

    fn add_atom(&mut self, formula: &Term) {
        let program = self.system.program;
        let template = self.template(formula, None);
        self.found.atoms.extend(template);
        let mut is_size = |part: &Term| {
            part.op == Op::Size && program.collection_of(&part.args[0].ty) == Some(Collection::Set)
        };
        if let Some(size) =
            formula.find(&mut is_size).filter(|_| matches!(formula.op, Op::Binary(_)))
        {
            let Ok(counted) = program.unfold(&size.args[0]) else { return };
            let members = self.classes.of_members(&counted);
            let set = self
                .holes
                .entry((members, counted.ty.clone(), MOST_HOLES))
                .or_insert_with(|| Var::new("counted", counted.ty.clone()))
                .clone();
            let general = program
                .rewrite(formula, &mut |part| (part == size).then(|| program.size(&set.term())));
            let template = self.template(&general, Some(&set));
            self.found.thresholds.extend(template.map(|own| (own, set, members)));
        }
    }

    fn add_term(&mut self, effect: &Effect, term: &Term) {
        let program = self.system.program;
        let is_record = matches!(term.op, Op::Construct(..))
            && program.record(&term.ty).is_some()
            && term.args.iter().all(|arg| !matches!(arg.op, Op::Construct(..) | Op::Cases));
        let is_number = program.is_integer(&term.ty)
            && matches!(term.op, Op::Call(_) | Op::Binary(_) | Op::Cases);
        let is_index = |var: &Var| {
            [&self.system.constants, &self.system.state].contains(&var)
                || effect.terms().any(|own| {
                    own.any(|part| {
                        part.op == Op::Index
                            && part.args[1].is_var(var)
                            && program.seq_element(&part.args[0].ty).is_some()
                    })
                })
        };
        // A count that has just gone up is not what the host's state says afterwards.
        let counts_up = term.any(|part| matches!(part.op, Op::Binary(_)) && effect.disturbs(part));
        let free = term.free_vars();
        if (is_record || is_number)
            && term.size <= LARGEST_TERM_TEMPLATE
            && !counts_up
            && !free.is_empty()
            && free.iter().all(is_index)
        {
            let template = self.template(term, None);
            self.found.terms.extend(template);
        }
    }

    /// The step that a guard let pass is over, and it is known only that some parameters passed.
    fn add_past_guards(&mut self, effect: &Effect) {
        let (system, program) = (self.system, self.system.program);
        let parameters = |term: &Term| {
            let mut free = term.free_vars();
            free.retain(|var| *var != system.state && *var != system.constants);
            free
        };
        let written = effect.updates.iter().filter(|(_, value)| !effect.disturbs(value));
        let written =
            written.map(|(place, value)| (parameters(place), program.equal(place, value)));
        let added = effect.additions.iter().filter(|(_, row)| is_relational(program, &row.ty));
        let added = added.map(|(place, row)| {
            (parameters(&program.relate(row, Binary::In, place)), Term::bool(true))
        });
        let single = effect.guards.iter().flat_map(|guard| {
            let all = parameters(guard);
            let hidden = all.clone().into_iter().filter(|var| {
                is_relational(program, &var.ty) && guard.any(|part| matches!(part.op, Op::Bind(..)))
            });
            hidden.map(move |var| program.exists(&[var], guard.clone()))
        });
        let mut formulas = Vec::from_iter(single);
        for (kept, result) in written.chain(added) {
            let is_hidden = |term: &&Term| !parameters(term).is_subset(&kept);
            let guards = Vec::from_iter(
                effect
                    .guards
                    .iter()
                    .filter(|guard| is_hidden(guard) && !effect.disturbs(guard))
                    .cloned(),
            );
            let body = program.and(guards.iter().cloned().chain([result]));
            let hidden = Vec::from_iter(parameters(&body).difference(&kept).cloned());
            let is_finite = |var: &Var| {
                is_relational(program, &var.ty)
                    || guards.iter().any(|guard| {
                        guard.as_binary(Binary::In).is_some_and(|(own, _)| own.is_var(var))
                    })
            };
            if !guards.is_empty() && hidden.iter().all(is_finite) {
                formulas.push(program.exists(&hidden, total(program, &body, &[])));
            }
        }
        formulas.iter().for_each(|formula| self.add_atom(formula));
    }

    /// Where a guard asks that all of some kind are in a relation, it is also asked whether each is, or still may be.
    fn add_prospects(&mut self, effects: &[Effect]) {
        let (system, program) = (self.system, self.system.program);
        let prospect = |row: &Term, relation: &Term| {
            let mut ways = Vec::new();
            for effect in effects {
                for (_, added) in effect.additions.iter().filter(|(own, _)| own == relation) {
                    let cells = |row: &Term| {
                        if row.op == Op::Tuple { row.args.clone() } else { vec![row.clone()] }
                    };
                    let vars = cells(added)
                        .iter()
                        .map(|cell| cell.as_var().cloned())
                        .collect::<Option<Vec<_>>>()?;
                    let is_known = |var: &Var| {
                        vars.contains(var) || [&system.constants, &system.state].contains(&var)
                    };
                    // What is not yet so can only become so, and then the guard has closed for good.
                    let closes = |guard: &&Term| {
                        guard.op == Op::Not
                            && guard.mentions(&system.state)
                            && guard.free_vars().iter().all(is_known)
                    };
                    let guard = program.and(effect.guards.iter().filter(closes).cloned());
                    ways.extend(
                        (vars.len() == cells(row).len())
                            .then(|| program.substitute(&guard, &vars, &cells(row))),
                    );
                }
            }
            Some(program.or(ways)).filter(|own| own.as_bool().is_none())
        };
        for Template { formula, holes } in self.found.atoms.clone() {
            let weaker = program.rewrite(&formula, &mut |part| {
                let Op::Bind(Binder::Forall, _) = part.op else { return None };
                let (premise, member) = part.args[1]
                    .as_binary(Binary::Implies)
                    .unwrap_or((&part.args[0], &part.args[1]));
                let (row, relation) = member.as_binary(Binary::In)?;
                let body = program.or([member.clone(), prospect(row, relation)?]);
                Some(program.with_args(
                    part,
                    vec![
                        program.and(indexmap::indexset! {part.args[0].clone(), premise.clone()}),
                        body,
                    ],
                ))
            });
            self.found.atoms.insert(Template { formula: weaker, holes });
        }
    }
}

impl Template {
    /// Whether it works a number out of one other, and looks nothing up.
    pub fn is_arithmetic(&self) -> bool {
        matches!(self.formula.op, Op::Binary(_))
            && self.holes.len() == 1
            && !self.formula.any(|part| part.op == Op::Index)
    }
    pub fn instances(&self, program: &Program, terms: &Classified) -> Vec<Term> {
        let mut rows = vec![Vec::new()];
        for (hole, class) in &self.holes {
            let fits = |term: &&Term| {
                term.op != Op::Size
                    && (program.is_integer(&hole.ty)
                        || program.same_type(&program.base(&term.ty), &program.base(&hole.ty)))
            };
            let column = terms.get(class).into_iter().flatten().filter(fits);
            let longer = |cell: &Term| {
                Vec::from_iter(
                    rows.iter()
                        .filter(|row| !row.contains(cell))
                        .map(|row| [row, std::slice::from_ref(cell)].concat()),
                )
            };
            rows = column.flat_map(longer).collect();
        }
        let holes: Vec<_> = self.holes.iter().map(|(hole, _)| hole.clone()).collect();
        rows.iter().map(|row| program.substitute(&self.formula, &holes, row)).collect()
    }
}
