//! Formulas from the system's own text, with holes where a candidate's terms go. The guard
//! `msg.term > v.hosts[i].term` gives `_ > v.hosts[_].term`.

use super::{AtomSource, Classified, Scope};
use crate::infer::flows::aliases::Aliases;
use crate::infer::flows::classes::{Class, Classes};
use crate::infer::flows::effects::Effect;
use crate::infer::terms::tuning::{LARGEST_TEMPLATE, LARGEST_TERM_TEMPLATE, MOST_HOLES};
use crate::lang::resolve::{Collection, Op, Program, Term, Type, Var};
use crate::model::system::TransitionSystem;
use indexmap::{IndexMap, IndexSet};
use itertools::Itertools;

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Template {
    pub formula: Term,
    /// What stood for a step's parameters, or for the variables of a quantifier further out.
    pub holes: Vec<(Var, Class)>,
}

/// A family may be no more than some templates.
pub type Templates = IndexSet<Template>;

impl AtomSource for Templates {
    fn atoms(&self, scope: &mut Scope) -> Vec<Term> {
        self.iter()
            .flat_map(|template| template.instances(scope.program, scope.classified))
            .collect()
    }
}

/// Makes templates.
pub struct Miner<'m, 'a> {
    pub system: &'a TransitionSystem<'a>,
    pub classes: &'m mut Classes<'a>,
    aliases: &'m Aliases,
    /// Templates that differ only in their holes' names are one, so holes are reused.
    holes: IndexMap<(Class, Type, usize), Var>,
    /// What the atoms so far ask of the size of a set, with the variable for that set and the class of its members.
    pub thresholds: IndexSet<(Template, Var, Class)>,
}

impl<'m, 'a> Miner<'m, 'a> {
    pub fn new(
        system: &'a TransitionSystem<'a>,
        classes: &'m mut Classes<'a>,
        aliases: &'m Aliases,
    ) -> Self {
        Self { system, classes, aliases, holes: IndexMap::new(), thresholds: IndexSet::new() }
    }

    /// The numbers and the records that the steps compute from the state.
    pub fn computed_terms(&mut self, effects: &[Effect]) -> Templates {
        let mut found = Templates::new();
        for effect in effects {
            effect
                .terms()
                .for_each(|term| term.visit(|part| found.extend(self.computed(effect, part))));
        }
        found
    }

    /// Each path into a variable other than the state becomes a hole.
    fn template(&mut self, formula: &Term, kept: Option<&Var>) -> Option<Template> {
        let (system, program) = (self.system, self.system.program);
        let formula = self.aliases.apply(program, &without_copies(program, formula)?);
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

    pub fn atom(&mut self, formula: &Term) -> Option<Template> {
        let program = self.system.program;
        let template = self.template(formula, None);
        let mut is_size = |part: &Term| {
            part.op == Op::Size && program.collection_of(&part.args[0].ty) == Some(Collection::Set)
        };
        if let Some(size) =
            formula.find(&mut is_size).filter(|_| matches!(formula.op, Op::Binary(_)))
            && let Ok(counted) = program.unfold(&size.args[0])
        {
            let members = self.classes.of_members(&counted);
            let set = self
                .holes
                .entry((members, counted.ty.clone(), MOST_HOLES))
                .or_insert_with(|| Var::new("counted", counted.ty.clone()))
                .clone();
            let over_any_set = program
                .rewrite(formula, &mut |part| (part == size).then(|| program.size(&set.term())));
            let threshold = self.template(&over_any_set, Some(&set));
            self.thresholds.extend(threshold.map(|threshold| (threshold, set, members)));
        }
        template
    }

    fn computed(&mut self, effect: &Effect, term: &Term) -> Option<Template> {
        let program = self.system.program;
        let is_record = matches!(term.op, Op::Construct(..))
            && program.record(&term.ty).is_some()
            && term.args.iter().all(|arg| !matches!(arg.op, Op::Construct(..) | Op::Cases));
        let is_number = program.is_integer(&term.ty)
            && matches!(term.op, Op::Call(_) | Op::Binary(_) | Op::Cases);
        let is_index = |var: &Var| {
            [&self.system.constants, &self.system.state].contains(&var)
                || effect.terms().any(|term| {
                    term.any(|part| {
                        part.op == Op::Index
                            && part.args[1].is_var(var)
                            && program.seq_element(&part.args[0].ty).is_some()
                    })
                })
        };
        // Skip `v.count + 1` if the step writes `v.count`, since it means something else
        // afterwards.
        let counts_up = term.any(|part| matches!(part.op, Op::Binary(_)) && effect.disturbs(part));
        let free = term.free_vars();
        let is_wanted = (is_record || is_number)
            && term.size <= LARGEST_TERM_TEMPLATE
            && !counts_up
            && !free.is_empty()
            && free.iter().all(is_index);
        is_wanted.then(|| self.template(term, None))?
    }
}

/// A step may work on a changed copy of a host, such as `Observe(v, term)`. This reads each field that the copy leaves
/// alone from the host itself. `None` if `formula` reads another, since no state has that copy.
fn without_copies(program: &Program, formula: &Term) -> Option<Term> {
    let is_copy = |call: &Term| {
        matches!(call.op, Op::Call(_))
            && program.record(&call.ty).is_some()
            && call.args.iter().any(|arg| arg.ty == call.ty && arg.op == Op::Index)
    };
    let direct = program.rewrite(formula, &mut |part| {
        let (Op::Field(name), [copy]) = (&part.op, &part.args[..]) else { return None };
        let cases =
            program.unfold(copy).ok().filter(|cases| is_copy(copy) && cases.op == Op::Cases)?;
        cases.arms().map(|(_, value)| program.field(value, name)).all_equal_value().ok()
    });
    (!direct.any(is_copy)).then_some(direct)
}

impl Template {
    /// Whether it works a number out of one other, and looks nothing up.
    pub fn is_arithmetic(&self) -> bool {
        matches!(self.formula.op, Op::Binary(_))
            && self.holes.len() == 1
            && !self.formula.any(|part| part.op == Op::Index)
    }

    /// One for each way to fill the holes with distinct terms of their classes.
    pub fn instances(&self, program: &Program, terms: &Classified) -> Vec<Term> {
        let column = |(hole, class): &(Var, Class)| {
            let fits = |term: &&Term| {
                term.op != Op::Size
                    && (program.is_integer(&hole.ty)
                        || program.same_type(&program.base(&term.ty), &program.base(&hole.ty)))
            };
            Vec::from_iter(terms.get(class).into_iter().flatten().filter(fits).cloned())
        };
        let holes = Vec::from_iter(self.holes.iter().map(|(hole, _)| hole.clone()));
        let rows = self.holes.iter().map(column).multi_cartesian_product();
        rows.filter(|row| row.iter().all_unique())
            .map(|row| program.substitute(&self.formula, &holes, &row))
            .collect()
    }
}
