//! The variables that a candidate can quantify over. Each has finitely many values in every state.

use super::language::Language;
use super::tuning::{MOST_COPIES, SAMPLES_FOR_SORTS};
use crate::infer::flows::classes::Class;
use crate::infer::flows::is_relational;
use crate::infer::lemmas::definedness::guards;
use crate::infer::lemmas::states::{Evaluators, FieldValues, Interpretation, State};
use crate::lang::eval::{Env, Evaluator, Value};
use crate::lang::resolve::{Binary, Collection, Head, Op, Program, Term, Type, TypeId, Var};
use itertools::Itertools;

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Domain {
    Abstract(TypeId),
    /// Any value of a field's type. A search tries those in this set.
    InUse(Term),
    Indices(Term),
    /// The members of a collection, or only those of the given variant.
    Members(Term, Option<usize>),
}

#[derive(Clone)]
pub struct BoundVariable {
    pub var: Var,
    pub domain: Domain,
}

/// A kind of variable, with the kinds that range over a collection which it selects.
pub struct Sort {
    prototype: BoundVariable,
    class: Class,
    children: Vec<Sort>,
    /// Its values are always among those of another sort. It is needed only for the lemma that says
    /// so.
    is_covered: bool,
}

impl Sort {
    pub fn is_abstract(&self) -> bool {
        matches!(self.prototype.domain, Domain::Abstract(_))
    }
    pub fn is_in_use(&self) -> bool {
        matches!(self.prototype.domain, Domain::InUse(_))
    }

    /// The type and the class of its variables, and of those of the sorts below it.
    pub fn classes(&self) -> Vec<(Type, Class)> {
        let all = std::iter::once(self).chain(&self.children);
        all.map(|sort| (sort.prototype.var.ty.clone(), sort.class)).collect()
    }
}

impl BoundVariable {
    pub fn range(&self, program: &Program, known: &[Term]) -> Vec<Term> {
        let variable = self.var.term();
        let (collection, conjuncts) = match &self.domain {
            Domain::Abstract(_) | Domain::InUse(_) => return Vec::new(),
            Domain::Indices(items) => (
                items,
                vec![
                    program.relate(&Term::int(0), Binary::Le, &variable),
                    program.relate(&variable, Binary::Lt, &program.size(items)),
                ],
            ),
            Domain::Members(all, variant) => {
                let test = program
                    .datatype(&variable.ty)
                    .zip(*variant)
                    .map(|(id, variant)| program.is(&variable, id, variant));
                (
                    all,
                    [program.relate(&variable, Binary::In, all)].into_iter().chain(test).collect(),
                )
            }
        };
        [guards(program, collection, known), conjuncts].concat()
    }

    pub fn values(
        &self,
        evaluator: &mut Evaluator,
        interpretation: &Interpretation,
        env: &Env,
    ) -> Vec<Value> {
        match &self.domain {
            Domain::Abstract(id) => {
                (0..interpretation.size_of(*id) as u32).map(|at| Value::Abstract(*id, at)).collect()
            }
            Domain::InUse(all) => evaluator.value(all, env).map_or(Vec::new(), |all| all.members()),
            Domain::Indices(items) => {
                (0..evaluator.value(items, env).map_or(0, |items| items.size()))
                    .map(Value::count)
                    .collect()
            }
            Domain::Members(all, variant) => {
                let members = evaluator.value(all, env).map_or(Vec::new(), |all| all.members());
                members
                    .into_iter()
                    .filter(|member| variant.is_none_or(|variant| member.variant() == variant))
                    .collect()
            }
        }
    }

    /// Whether it is an index into a sequence that another variable selects, such as a host's log.
    pub fn is_slot(&self) -> bool {
        matches!(&self.domain, Domain::Indices(items) if items.any(|part| part.op == Op::Index && part.args[1].as_var().is_some()))
    }

    /// Whether the two range over the same values.
    pub fn is_like(&self, other: &Self) -> bool {
        self.domain == other.domain
    }

    pub fn collection(&self) -> Option<&Term> {
        match &self.domain {
            Domain::Abstract(_) | Domain::InUse(_) => None,
            Domain::Indices(collection) | Domain::Members(collection, _) => Some(collection),
        }
    }
}

impl Language<'_> {
    pub(super) fn sorts(&mut self, evaluators: &mut Evaluators, samples: &[State]) -> Vec<Sort> {
        let program = self.system.program;
        let mut sorts: Vec<_> = (self.abstract_types().into_iter())
            .map(|id| {
                let var =
                    Var::new(&program[id].name[..1].to_lowercase(), Type::named(id, Vec::new()));
                let class = self.classes.of(&var.term());
                Sort {
                    prototype: BoundVariable { var, domain: Domain::Abstract(id) },
                    class,
                    children: Vec::new(),
                    is_covered: false,
                }
            })
            .collect();
        sorts.extend(self.sorts_below(None));
        let samples = &samples[..samples.len().min(SAMPLES_FOR_SORTS)];
        let mut values = |sort: &Sort| {
            Vec::from_iter(samples.iter().map(|state| {
                let (evaluator, env) = evaluators.enter(state);
                sort.prototype.values(evaluator, &state.interpretation, &env)
            }))
        };
        let values: Vec<_> = sorts.iter().map(&mut values).collect();
        let covers = |a: usize, b: usize| {
            values[b].iter().zip(&values[a]).all(|(b, a)| b.iter().all(|value| a.contains(value)))
        };
        for at in 0..sorts.len() {
            let is_covering = |other: usize| {
                other != at
                    && sorts[other].class == sorts[at].class
                    && covers(other, at)
                    && (other < at || !covers(at, other))
            };
            // A kind of message that no sample has must still be told apart from the others.
            let is_seen = values[at].iter().any(|in_sample| !in_sample.is_empty());
            sorts[at].is_covered = is_seen && (0..sorts.len()).any(is_covering);
        }

        let selects = |class: Class, sorts: &[Sort]| sorts.iter().any(|sort| sort.class == class);
        for at in 0..sorts.len() {
            let mut children = self.sorts_below(Some(&sorts[at].prototype));
            for child in &mut children {
                let is_member = matches!(child.prototype.domain, Domain::Members(..));
                child.is_covered = is_member
                    && program.datatype(&child.prototype.var.ty).is_none()
                    && selects(child.class, &sorts);
            }
            // Sequences that always have one length share their variable.
            let mut lengths = indexmap::IndexSet::new();
            children.retain(|child| {
                let Domain::Indices(items) = &child.prototype.domain else { return true };
                let mut profile = Vec::new();
                for (state, parents) in samples.iter().zip(&values[at]) {
                    let (evaluator, env) = evaluators.enter(state);
                    let length = |parent: &Value| {
                        evaluator
                            .value(items, &env.with(&sorts[at].prototype.var, parent.clone()))
                            .ok()
                            .map(|all| all.size())
                    };
                    profile.extend(parents.iter().map(length));
                }
                profile.iter().all(|length| length.unwrap_or(0) == 0)
                    || lengths.insert((child.class, profile))
            });
            sorts[at].children = children;
        }
        for FieldValues { set, class, number_field } in self.in_use {
            let is_index = |sort: &Sort| {
                sort.class == *class && matches!(sort.prototype.domain, Domain::Indices(_))
            };
            if sorts.iter().any(|sort| is_index(sort) || sort.children.iter().any(is_index)) {
                continue;
            }
            let (all, ty) = (program.call(*set, Vec::new()), program[*set].result.arg(0));
            let name =
                program.record(&ty).map_or("x".into(), |id| program[id].name[..1].to_lowercase());
            let var = Var::new(number_field.as_deref().unwrap_or(&name), ty);
            self.classes.assign(&var, *class);
            let prototype = BoundVariable { var, domain: Domain::InUse(all) };
            sorts.push(Sort { prototype, class: *class, children: Vec::new(), is_covered: false });
        }
        sorts
    }

    /// One for each collection that `parent` selects, or that needs no variable.
    fn sorts_below(&mut self, parent: Option<&BoundVariable>) -> Vec<Sort> {
        let (program, mut sorts) = (self.system.program, Vec::new());
        for term in self.terms(parent.map_or(&[], std::slice::from_ref), false) {
            let Some(kind) = program.collection_of(&term.ty) else { continue };
            // Skip `hosts[m.src].log`: `hosts[i].log` ranges over the same collections.
            let is_indirect =
                term.any(|part| part.op == Op::Index && matches!(part.args[1].op, Op::Field(_)));
            let is_alias =
                kind == Collection::Seq && self.aliases.is_redundant(program, &program.size(&term));
            if is_indirect || is_alias || parent.is_some_and(|parent| !term.mentions(&parent.var)) {
                continue;
            }
            let (class, member) = (self.classes.of_keys(&term), program.base(&term.ty).arg(0));
            let name = if program.datatype(&member).is_some() { "m" } else { "k" };
            let variables = match program.datatype(&member).map(|id| program[id].constructors.len())
            {
                _ if kind == Collection::Seq => {
                    vec![(Var::new("i", Type::INT), Domain::Indices(term.clone()))]
                }
                _ if is_relational(program, &member) => Vec::new(),
                Some(count @ 2..) => (0..count)
                    .map(|at| {
                        (Var::new(name, member.clone()), Domain::Members(term.clone(), Some(at)))
                    })
                    .collect(),
                _ => vec![(Var::new(name, member), Domain::Members(term.clone(), None))],
            };
            for (var, domain) in variables {
                self.classes.assign(&var, class);
                sorts.push(Sort {
                    prototype: BoundVariable { var, domain },
                    class,
                    children: Vec::new(),
                    is_covered: false,
                });
            }
        }
        sorts
    }

    /// Every list of `count` variables, up to their order.
    pub(super) fn prefixes(&mut self, sorts: &[Sort], count: usize) -> Vec<Vec<BoundVariable>> {
        let mut found = Vec::new();
        for roots in (0..=count).rev().flat_map(|roots| multisets(sorts.len(), roots)) {
            let children = roots.iter().enumerate().flat_map(|(slot, root)| {
                sorts[*root].children.iter().map(move |child| (slot, child))
            });
            let children: Vec<_> = children.collect();
            for chosen in multisets(children.len(), count - roots.len()) {
                let is_covered = roots.iter().any(|root| sorts[*root].is_covered) && count > 1
                    || chosen.iter().any(|at| children[*at].1.is_covered) && count > 2;
                let repeats =
                    roots.windows(2).any(|pair| pair[0] == pair[1] && sorts[pair[0]].is_in_use());
                if !is_covered && !repeats {
                    let mut prefix = Vec::new();
                    roots.iter().for_each(|root| self.extend(&mut prefix, &sorts[*root], None));
                    for (slot, child) in chosen.iter().map(|at| children[*at]) {
                        self.extend(
                            &mut prefix,
                            child,
                            Some((&sorts[roots[slot]].prototype.var, slot)),
                        );
                    }
                    found.push(prefix);
                }
            }
        }
        found
    }

    /// `parent` is the prototype of the variable that selects the collection, and that variable's place.
    fn extend(
        &mut self,
        prefix: &mut Vec<BoundVariable>,
        sort: &Sort,
        parent: Option<(&Var, usize)>,
    ) {
        let prototype = &sort.prototype.var;
        let usual: &[_] =
            if &*prototype.name == "i" { &["i", "j", "k"] } else { &[&*prototype.name] };
        let mut names = usual
            .iter()
            .map(|name| name.to_string())
            .chain((2..).map(|number| format!("{}{number}", prototype.name)));
        let is_free = |name: &String| {
            // A proof about hosts calls the network `n`.
            let is_network = name == "n" && self.system.state.ty.head == Head::Tuple;
            !["c", "v", "h"].contains(&name.as_str())
                && !is_network
                && prefix.iter().all(|other| *other.var.name != **name)
        };
        let name = names.find(is_free).unwrap_or_default();
        let selected = |collection: &Term| match parent {
            Some((prototype, slot)) => self.system.program.substitute(
                collection,
                std::slice::from_ref(prototype),
                &[prefix[slot].var.term()],
            ),
            None => collection.clone(),
        };
        let domain = match &sort.prototype.domain {
            domain @ (Domain::Abstract(_) | Domain::InUse(_)) => domain.clone(),
            Domain::Indices(items) => Domain::Indices(selected(items)),
            Domain::Members(all, variant) => Domain::Members(selected(all), *variant),
        };
        let var = self.variables.entry((prototype.clone(), name.clone(), domain.clone()));
        let var = var.or_insert_with(|| Var::new(&name, prototype.ty.clone())).clone();
        self.classes.assign(&var, sort.class);
        prefix.push(BoundVariable { var, domain });
    }
}

/// Whether two of the variables could be the fields of one record that the state does not hold, such as a
/// round and a value. They count as one variable, as that record would.
pub fn spells_a_record(prefix: &[BoundVariable]) -> bool {
    let in_use = prefix.iter().filter(|bound| matches!(bound.domain, Domain::InUse(_)));
    let is_number = |bound: &BoundVariable| matches!(bound.var.ty.head, Head::Int | Head::Nat);
    let is_abstract = |bound: &BoundVariable| matches!(bound.domain, Domain::Abstract(_));
    match in_use.clone().count() {
        0 => false,
        1 => {
            prefix.iter().any(BoundVariable::is_slot)
                || in_use.clone().any(is_number) && prefix.iter().any(is_abstract)
        }
        _ => true,
    }
}

/// The sorted lists of `length` numbers below `kinds`, with few copies of any one.
fn multisets(kinds: usize, length: usize) -> impl Iterator<Item = Vec<usize>> {
    let has_few_copies =
        |list: &Vec<usize>| list.iter().dedup_with_count().all(|(copies, _)| copies <= MOST_COPIES);
    (0..kinds).combinations_with_replacement(length).filter(has_few_copies)
}
