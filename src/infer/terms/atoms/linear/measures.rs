//! The numbers that a state has or implies: counters, sizes, truth values as 0 or 1, and sums of all these.

use super::counters::Counters;
use super::tuning::DEEPEST_SUM;
use crate::infer::certificate::camel_case;
use crate::infer::flows::classes::{Class, Classes};
use crate::infer::terms::tuning::DEEPEST_TERM;
use crate::lang::resolve::{Binary, Collection, FunctionId, Head, Op, Program, Term, Type, Var};
use crate::model::system::TransitionSystem;
use indexmap::{IndexMap, IndexSet};
use itertools::Itertools;

#[derive(Clone)]
pub struct Measure {
    pub term: Term,
    /// A relation is of use only if it has a counter, or a total that the property speaks of.
    pub is_central: bool,
    /// Whether it is 1 if some condition holds, and else 0.
    pub is_condition: bool,
    /// What a sum of it is called.
    name: String,
}

/// A variable over the indices or the keys of `domain`, and what can be measured at each.
pub struct Keyed {
    pub key: Var,
    pub class: Class,
    pub domain: Term,
    pub measures: Vec<Measure>,
}

pub struct Surveyor<'s, 'a> {
    /// A copy of the system's program, which gets the sums.
    pub program: &'s mut Program,
    pub system: &'a TransitionSystem<'a>,
    pub classes: &'s mut Classes<'a>,
    pub counters: &'s Counters,
    /// Each by the type of its collection, and the weight of `Surveyor::item`.
    pub sums: IndexMap<(Type, Term), FunctionId>,
    /// One for each type, so that equal weights are equal terms.
    pub items: IndexMap<Type, Var>,
}

impl Surveyor<'_, '_> {
    /// The measures that need no key. `property` is written out.
    pub fn plain(&mut self, property: &Term) -> Vec<Measure> {
        let (system, mut all) = (self.system, Vec::new());
        let is_closed = |term: &Term| {
            term.free_vars().iter().all(|var| [&system.constants, &system.state].contains(&var))
        };
        let mut written = self.counters.claimed.clone();
        for formula in system.actions.iter().map(|action| &action.formula).chain([property]) {
            formula.visit(|part| {
                let is_sum = matches!(part.op, Op::Call(id) if system.program.fold(id).is_some())
                    && system.program.is_integer(&part.ty);
                let is_count = part.op == Op::Size && matches!(part.args[0].op, Op::Bind(..));
                let is_product =
                    part.op == Op::Binary(Binary::Mul) && system.program.is_integer(&part.ty);
                written.extend((is_sum || is_count || is_product).then(|| part.clone()));
            });
        }
        for root in [&system.state, &system.constants] {
            all.extend(self.of_value(&root.term(), &root.term(), "", (0, 0)));
        }
        all.extend(written.into_iter().filter(is_closed).map(|term| measure(term, true, "")));
        all.extend(self.agreements(&all));
        all.extend(self.remainders(&all));
        for found in &mut all {
            found.is_central = found.term.mentions(&system.state)
                && (found.is_central || self.counters.claimed.contains(&found.term));
        }
        all.into_iter().unique_by(|found| found.term.clone()).collect()
    }

    /// One for each sequence and each map of the state that has a counter.
    pub fn keyed(&mut self) -> Vec<Keyed> {
        let (program, roots) = (self.system.program, [&self.system.state, &self.system.constants]);
        let collections = Vec::from_iter(
            roots
                .iter()
                .flat_map(|root| leaves(program, root.term(), 0))
                .filter(|leaf| program.collection_of(&leaf.ty).is_some()),
        );
        let (mut found, mut keys) = (Vec::new(), IndexMap::new());
        for domain in collections.iter().filter(|domain| domain.mentions(roots[0])) {
            if !matches!(program.collection_of(&domain.ty), Some(Collection::Seq | Collection::Map))
            {
                continue;
            }
            let (class, ty) = (self.classes.of_keys(domain), program.entry_types(&domain.ty).0);
            let key: Var =
                keys.entry((class, ty.clone())).or_insert_with(|| Var::new("key", ty)).clone();
            self.classes.assign(&key, class);
            let measures =
                Vec::from_iter(collections.iter().flat_map(|all| self.at_key(all, &key, class)));
            if measures.iter().any(|found| found.is_central) {
                let measures = [measures.clone(), self.remainders(&measures)].concat();
                found.push(Keyed { key, class, domain: domain.clone(), measures });
            }
        }
        found
    }

    /// What `all` holds at `key`, and the sums over those of its items that name the key.
    fn at_key(&mut self, all: &Term, key: &Var, class: Class) -> Vec<Measure> {
        let (program, mut found) = (self.system.program, Vec::new());
        let (kind, (key_type, _)) = (program.collection_of(&all.ty), program.entry_types(&all.ty));
        let fits = |ty: &Type| {
            program.same_type(&program.base(ty), &program.base(&key.ty))
                || program.is_integer(ty) && program.is_integer(&key.ty)
        };
        if fits(&key_type) && self.classes.of_keys(all) == class {
            let entry = program.index(all, &key.term());
            found.extend(match kind {
                Some(Collection::Set | Collection::ISet) => {
                    vec![self.condition(program.relate(&key.term(), Binary::In, all), "")]
                }
                _ => self.of_value(&entry, &entry, "", (0, 0)),
            });
        }
        let Some((item, sample)) = self.item_of(all) else { return found };
        let weights = [
            vec![measure(Term::int(1), false, "Count")],
            self.of_value(&item.term(), &sample, "", (1, 0)),
        ]
        .concat();
        for (test, name) in names_of(program, &item.term()) {
            let is_key = fits(&name.ty)
                && self.classes.is_of(
                    &program.substitute(
                        &name,
                        std::slice::from_ref(&item),
                        std::slice::from_ref(&sample),
                    ),
                    class,
                );
            // A multiset counts its own members, and a set has each once.
            if !is_key
                || name.is_var(&item)
                    && matches!(kind, Some(Collection::Set | Collection::Multiset))
            {
                continue;
            }
            for weight in &weights {
                let applies = program.and([test.clone(), program.equal(&name, &key.term())]);
                let weight = Measure {
                    term: program.if_else(applies, weight.term.clone(), Term::int(0)),
                    name: format!("{}For", weight.name),
                    ..weight.clone()
                };
                found.push(self.sum(all, (&item, weight), Some(key)));
            }
        }
        found
    }

    /// `sample` stands where `value` does in the state, and so has its class. The depths count sums and fields.
    fn of_value(
        &mut self,
        value: &Term,
        sample: &Term,
        name: &str,
        depths @ (sums, fields): (usize, usize),
    ) -> Vec<Measure> {
        let (program, base) = (self.system.program, self.system.program.base(&value.ty));
        let of_fields = |surveyor: &mut Self, names: Vec<String>| {
            let inner = |field: &String| {
                let [value, sample] = [value, sample].map(|whole| program.field(whole, field));
                let word = if field == "value" || base.head == Head::Tuple {
                    name.into()
                } else {
                    camel_case(field)
                };
                surveyor.of_value(&value, &sample, &word, (sums, fields + 1))
            };
            Vec::from_iter(names.iter().flat_map(inner))
        };
        match (&base.head, program.datatype(&base)) {
            _ if fields > DEEPEST_TERM / 2 => Vec::new(),
            (Head::Bool, _) if sums == 0 => vec![self.condition(value.clone(), name)],
            (Head::Bool, _) => vec![
                self.condition(value.clone(), name),
                self.condition(program.not(value), &format!("Not{name}")),
            ],
            (Head::Tuple, _) => {
                of_fields(self, (0..base.args.len()).map(|at| at.to_string()).collect())
            }
            (_, Some(id)) => {
                let (variants, mut found) = (&program[id].constructors, Vec::new());
                for (at, variant) in variants.iter().enumerate() {
                    let (test, own) = (program.is(value, id, at), program.fields(&base, at));
                    let own = own
                        .iter()
                        .filter(|field| field.ty.head != base.head)
                        .map(|field| field.name.to_string());
                    let is_shared = |name: &String| {
                        variants
                            .iter()
                            .all(|other| other.fields.iter().any(|field| *field.name == **name))
                    };
                    // Outside a sum, the variant is a condition under which to look for relations.
                    let (shared, own): (Vec<_>, Vec<_>) =
                        own.partition(|name| sums == 0 && is_shared(name));
                    found.extend(of_fields(self, if at == 0 { shared } else { Vec::new() }));
                    let inner = of_fields(self, own);
                    found.extend(
                        (variants.len() > 1)
                            .then(|| self.condition(test.clone(), &camel_case(&variant.name))),
                    );
                    found.extend(inner.into_iter().map(|part| Measure {
                        term: program.if_else(test.clone(), part.term.clone(), Term::int(0)),
                        ..part
                    }));
                }
                found
            }
            (Head::Collection(Collection::ISet | Collection::IMap), _) => Vec::new(),
            (Head::Collection(_), _) => self.of_collection(value, sample, name, depths),
            _ if program.is_integer(&base) => {
                let class = self.classes.of(sample);
                let is_wanted = sums == 0 || self.counters.is_amount(class, self.classes);
                let name = if name.is_empty() { "Sum".into() } else { format!("SumOf{name}") };
                Vec::from_iter(is_wanted.then(|| {
                    measure(value.clone(), self.counters.is_counter(class, self.classes), &name)
                }))
            }
            _ => Vec::new(),
        }
    }

    fn of_collection(
        &mut self,
        all: &Term,
        sample: &Term,
        name: &str,
        (sums, _): (usize, usize),
    ) -> Vec<Measure> {
        let mut found = vec![measure(self.program.size(all), false, &format!("SumOf{name}Sizes"))];
        if let Some((item, sample)) = self.item_of(sample).filter(|_| sums < DEEPEST_SUM) {
            for weight in self.of_value(&item.term(), &sample, "", (sums + 1, 0)) {
                found.push(self.sum(all, (&item, weight), None));
            }
        }
        found
    }

    /// A variable for an item, a member or a value of `all`, and a term of the class of those.
    fn item_of(&mut self, all: &Term) -> Option<(Var, Term)> {
        let (program, (key, item)) =
            (self.system.program, self.system.program.entry_types(&all.ty));
        let (ty, class) = match program.collection_of(&all.ty)? {
            Collection::Seq | Collection::Map => {
                (item, self.classes.of(&program.index(all, &Var::new("key", key).term())))
            }
            Collection::Set | Collection::Multiset => (key, self.classes.of_keys(all)),
            _ => return None,
        };
        let sample = Var::new("item", ty.clone());
        self.classes.assign(&sample, class);
        Some((
            self.items.entry(ty.clone()).or_insert_with(|| Var::new("item", ty)).clone(),
            sample.term(),
        ))
    }

    /// The sum of `weight` over `all`, by a function of the user's if there is one.
    fn sum(&mut self, all: &Term, (item, weight): (&Var, Measure), key: Option<&Var>) -> Measure {
        let (program, ty) = (self.system.program, self.system.program.base(&all.ty));
        let is_same = |id: &FunctionId| {
            let function = &program[*id];
            matches!(&function.params[..], [only] if program.same_type(&only.ty, &ty) || !function.type_params.is_empty() && program.base(&only.ty).head == ty.head && weight.term.is_var(item))
                && function.requires.is_empty()
                && program.fold(*id).is_some_and(|fold| {
                    let bound =
                        if matches!(ty.head, Head::Collection(Collection::Seq | Collection::Map)) {
                            &fold.item
                        } else {
                            &fold.key
                        };
                    program.is_integer(&function.result)
                        && program.substitute(
                            &fold.weight,
                            std::slice::from_ref(bound),
                            &[item.term()],
                        ) == weight.term
                })
        };
        let used = program.reachable([&self.system.init, &self.system.next, &self.system.property]);
        let id = used
            .into_iter()
            .chain(program.functions_in(self.system.module))
            .find(is_same)
            .unwrap_or_else(|| {
                *self.sums.entry((ty.clone(), weight.term.clone())).or_insert_with(|| {
                    let params =
                        [Var::new("s", ty.clone())].into_iter().chain(key.cloned()).collect();
                    let result =
                        if is_natural(program, &weight.term) { Type::NAT } else { Type::INT };
                    self.program.define_sum(&weight.name, params, (item, &weight.term), result)
                })
            });
        let call =
            self.program.call(id, [all.clone()].into_iter().chain(key.map(Var::term)).collect());
        measure(call, weight.is_central, &format!("SumOf{}", weight.name))
    }

    fn condition(&self, test: Term, name: &str) -> Measure {
        let term = self.program.if_else(test, Term::int(1), Term::int(0));
        Measure { is_condition: true, ..measure(term, false, &format!("Count{name}")) }
    }

    /// Whether two truth values that the system compares are equal.
    fn agreements(&mut self, all: &[Measure]) -> Vec<Measure> {
        let flags = all.iter().filter(|found| found.is_condition).map(|found| &found.term.args[0]);
        let mut pairs = Vec::from_iter(
            flags.filter(|flag| matches!(flag.op, Op::Field(_))).array_combinations(),
        );
        pairs.retain(|[a, b]| self.classes.of(a) == self.classes.of(b));
        pairs.into_iter().map(|[a, b]| self.condition(self.program.equal(a, b), "")).collect()
    }

    /// Each counter modulo what the text divides or steps by, and its parity.
    fn remainders(&self, all: &[Measure]) -> Vec<Measure> {
        let moduli = IndexSet::<_>::from_iter(
            self.counters
                .moduli
                .iter()
                .map(|(_, modulus)| modulus.clone())
                .chain(self.counters.strides.clone())
                .chain([Term::int(2)]),
        );
        let counters = all.iter().filter(|found| {
            found.is_central
                && found.term.mentions(&self.system.state)
                && !matches!(found.term.op, Op::Call(_))
        });
        let remainder = |(found, modulus): (&Measure, &Term)| {
            measure(self.program.compute(&found.term, Binary::Mod, modulus), true, "")
        };
        counters.cartesian_product(&moduli).map(remainder).collect()
    }
}

fn measure(term: Term, is_central: bool, name: &str) -> Measure {
    Measure { term, is_central, is_condition: false, name: name.into() }
}

fn is_natural(program: &Program, number: &Term) -> bool {
    match number.op {
        Op::Cases => number.arms().all(|(_, value)| is_natural(program, value)),
        _ => number.as_int().is_some() || program.is_subtype(&number.ty, &Type::NAT),
    }
}

/// The parts of a record or a tuple that are neither.
fn leaves(program: &Program, whole: Term, depth: usize) -> Vec<Term> {
    let base = program.base(&whole.ty);
    let names = match (&base.head, program.record(&base)) {
        _ if depth == DEEPEST_TERM => Vec::new(),
        (Head::Tuple, _) => (0..base.args.len()).map(|at| at.to_string()).collect(),
        (_, Some(_)) => {
            program.fields(&base, 0).iter().map(|field| field.name.to_string()).collect()
        }
        _ => return vec![whole],
    };
    names.iter().flat_map(|name| leaves(program, program.field(&whole, name), depth + 1)).collect()
}

/// The parts of `item` that could name a key, each with the test that it has that part.
fn names_of(program: &Program, item: &Term) -> Vec<(Term, Term)> {
    let Some(id) = program.datatype(&item.ty) else {
        return leaves(program, item.clone(), 0)
            .into_iter()
            .map(|leaf| (Term::bool(true), leaf))
            .collect();
    };
    let of_variant = |at: usize| {
        let fields = program.fields(&program.base(&item.ty), at).into_iter();
        fields
            .flat_map(move |field| leaves(program, program.field(item, &field.name), 0))
            .map(move |leaf| (program.is(item, id, at), leaf))
    };
    (0..program[id].constructors.len())
        .flat_map(of_variant)
        .chain([(Term::bool(true), item.clone())])
        .collect()
}
