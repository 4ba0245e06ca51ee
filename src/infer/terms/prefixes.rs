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

    fn is_member(&self) -> bool {
        matches!(self.prototype.domain, Domain::Members(..))
    }

    /// The type and the class of its variables, and of those of the sorts below it.
    pub fn classes(&self) -> Vec<(Type, Class)> {
        let own = (self.prototype.var.ty.clone(), self.class);
        std::iter::once(own).chain(self.children.iter().flat_map(Self::classes)).collect()
    }

    /// Whether it selects a log whose slots hold collections.
    pub fn has_entries(&self) -> bool {
        self.children.iter().any(|child| !child.children.is_empty())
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
        sorts.extend(self.sorts_below(&[]));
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
            let mut children = self.sorts_below(std::slice::from_ref(&sorts[at].prototype));
            let cover = |child: &mut Sort| {
                child.is_covered = child.is_member()
                    && program.datatype(&child.prototype.var.ty).is_none()
                    && selects(child.class, &sorts);
            };
            children.iter_mut().for_each(cover);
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
            for slot in children.iter_mut().filter(|child| !child.is_member()) {
                slot.children =
                    self.sorts_below(&[sorts[at].prototype.clone(), slot.prototype.clone()]);
                slot.children.retain(Sort::is_member);
                slot.children.iter_mut().for_each(cover);
            }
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

    /// One for each collection that all of `ancestors` select together.
    fn sorts_below(&mut self, ancestors: &[BoundVariable]) -> Vec<Sort> {
        let (program, mut sorts) = (self.system.program, Vec::new());
        for term in self.terms(ancestors, false) {
            let Some(kind) = program.collection_of(&term.ty) else { continue };
            // Skip `hosts[m.src].log`: `hosts[i].log` ranges over the same collections.
            let is_indirect =
                term.any(|part| part.op == Op::Index && matches!(part.args[1].op, Op::Field(_)));
            let is_alias =
                kind == Collection::Seq && self.aliases.is_redundant(program, &program.size(&term));
            if is_indirect || is_alias || ancestors.iter().any(|bound| !term.mentions(&bound.var)) {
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
            let repeats =
                roots.windows(2).any(|pair| pair[0] == pair[1] && sorts[pair[0]].is_in_use());
            let roots = Vec::from_iter(
                roots.iter().map(|root| Placed { sort: &sorts[*root], parent: None }),
            );
            for chosen in completions(roots, 0, count).into_iter().filter(|_| !repeats) {
                let is_covered =
                    |at: usize| chosen[at].sort.is_covered && count > lineage(&chosen, at).count();
                if !(0..count).any(is_covered) {
                    let mut prefix = Vec::new();
                    (0..count).for_each(|_| self.extend(&mut prefix, &chosen));
                    found.push(prefix);
                }
            }
        }
        found
    }

    /// Adds a variable for the next of `chosen`.
    fn extend(&mut self, prefix: &mut Vec<BoundVariable>, chosen: &[Placed]) {
        let sort = chosen[prefix.len()].sort;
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
        let (prototypes, values): (Vec<_>, Vec<_>) = lineage(chosen, prefix.len())
            .skip(1)
            .map(|at| (chosen[at].sort.prototype.var.clone(), prefix[at].var.term()))
            .unzip();
        let selected =
            |collection: &Term| self.system.program.substitute(collection, &prototypes, &values);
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

/// A sort in a prefix, with the place of the variable that selects its collection.
#[derive(Clone)]
struct Placed<'s> {
    sort: &'s Sort,
    parent: Option<usize>,
}

/// The place `at`, that of its parent, and so on.
fn lineage<'c>(chosen: &'c [Placed], at: usize) -> impl Iterator<Item = usize> + 'c {
    std::iter::successors(Some(at), |at| chosen[*at].parent)
}

/// The ways to make `count` variables, by adding ones below those from `first` on.
fn completions(chosen: Vec<Placed>, first: usize, count: usize) -> Vec<Vec<Placed>> {
    if chosen.len() == count {
        return vec![chosen];
    }
    let below = Vec::from_iter((first..chosen.len()).flat_map(|at| {
        chosen[at].sort.children.iter().map(move |sort| Placed { sort, parent: Some(at) })
    }));
    let lists = (1..=count - chosen.len()).rev().flat_map(|more| multisets(below.len(), more));
    lists
        .flat_map(|list| {
            let added = list.into_iter().map(|at| below[at].clone());
            completions(chosen.iter().cloned().chain(added).collect(), chosen.len(), count)
        })
        .collect()
}

/// Whether two of the variables count as one. They could be the fields of a record that the state does not hold, such as a
/// round and a value. Or they are a slot of a host's log, and a key of what that slot holds.
pub fn has_a_pair(prefix: &[BoundVariable]) -> bool {
    let in_use = prefix.iter().filter(|bound| matches!(bound.domain, Domain::InUse(_)));
    let is_number = |bound: &BoundVariable| matches!(bound.var.ty.head, Head::Int | Head::Nat);
    let is_abstract = |bound: &BoundVariable| matches!(bound.domain, Domain::Abstract(_));
    let is_entry = |all: &Term| prefix.iter().filter(|bound| all.mentions(&bound.var)).count() > 1;
    match in_use.clone().count() {
        0 => prefix.iter().filter_map(BoundVariable::collection).any(is_entry),
        1 => in_use.clone().any(is_number) && prefix.iter().any(is_abstract),
        _ => true,
    }
}

/// The sorted lists of `length` numbers below `kinds`, with few copies of any one.
fn multisets(kinds: usize, length: usize) -> impl Iterator<Item = Vec<usize>> {
    let has_few_copies =
        |list: &Vec<usize>| list.iter().dedup_with_count().all(|(copies, _)| copies <= MOST_COPIES);
    (0..kinds).combinations_with_replacement(length).filter(has_few_copies)
}
