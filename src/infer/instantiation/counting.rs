//! What the sizes of sets say about their members, which Dafny does not work out unaided.

use super::term_pool::Restriction;
use crate::infer::flows::classes::Class;
use crate::lang::eval::Value;
use crate::lang::resolve::{Binary, Collection, Op, Program, Term, Type, Var};
use indexmap::IndexMap;
use itertools::Itertools;

/// A call of a counting lemma, which returns a member of a set. `templates/prove/counting.j2`
/// proves these lemmas.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Pigeonhole {
    /// The larger of two sets has a member that the other lacks.
    Larger([Term; 2]),
    /// `[a, b, spared, all]`: if `a` and `b` are too large to fit into `all` otherwise, they share
    /// a member outside `spared`, or one has a member outside `all`. `all` is a set, or a number
    /// `n` for `0..n`.
    Overlap([Term; 4]),
}

/// A set in one model: the size that the solver has given it, and its members that some term names.
pub struct CountedSet {
    pub term: Term,
    pub size: i128,
    pub class: Class,
    pub is_constant: bool,
    /// The quorums that may be picked from it, as `q` is from `members` in `exists q | q <= members`.
    pub quorums: Vec<Term>,
}

impl Pigeonhole {
    pub fn args(&self) -> &[Term] {
        match self {
            Self::Larger(args) => args,
            Self::Overlap(args) => args,
        }
    }

    /// Dafny sees by itself that a set with a size has a member.
    pub fn is_known_to_dafny(&self) -> bool {
        matches!(self, Self::Larger([_, smaller]) if is_empty(smaller))
    }

    /// Its precondition, and what it says of `member`.
    pub fn contract(&self, program: &Program, member: &Var) -> (Term, Term) {
        let size =
            |set: &Term| if program.is_integer(&set.ty) { set.clone() } else { program.size(set) };
        let has = |set: &Term| match program.is_integer(&set.ty) {
            true => program.and([
                program.relate(&Term::int(0), Binary::Le, &member.term()),
                program.relate(&member.term(), Binary::Lt, set),
            ]),
            false => program.relate(&member.term(), Binary::In, set),
        };
        let sum = |a, b| {
            program.make(
                Op::Binary(Binary::Add),
                vec![size(a), size(b)],
                Type::INT,
                Default::default(),
            )
        };
        match self {
            Self::Larger([a, b]) if is_empty(b) => {
                (program.relate(&Term::int(0), Binary::Lt, &size(a)), has(a))
            }
            Self::Larger([a, b]) => (
                program.relate(&size(b), Binary::Lt, &size(a)),
                program.and([has(a), program.not(&has(b))]),
            ),
            Self::Overlap([a, b, spared, all]) => {
                let (room, is_spared) = if is_empty(spared) {
                    (size(all), Term::bool(false))
                } else {
                    (sum(all, spared), has(spared))
                };
                let (taken, in_b) =
                    if is_empty(b) { (size(a), Term::bool(false)) } else { (sum(a, b), has(b)) };
                let meets = program.and([has(a), in_b.clone(), program.not(&is_spared)]);
                let strays = program.and([program.or([has(a), in_b]), program.not(&has(all))]);
                (program.relate(&room, Binary::Lt, &taken), program.or([meets, strays]))
            }
        }
    }
}

fn is_empty(set: &Term) -> bool {
    matches!(set.op, Op::Display(_)) && set.args.is_empty()
}

struct Extent {
    term: Term,
    size: i128,
    members: Vec<Value>,
    is_constant: bool,
    quorums: Vec<Term>,
}

/// The pigeonholes that the model breaks, the simplest kind only. `counts_exactly` asks also for those that a counter
/// needs, and that a quorum does not.
pub fn broken(
    program: &Program,
    model: &mut Restriction,
    sets: Vec<CountedSet>,
    is_new: &dyn Fn(&Pigeonhole) -> bool,
    counts_exactly: bool,
) -> Vec<(Pigeonhole, Class)> {
    let mut by_class = IndexMap::<_, Vec<_>>::new();
    sets.into_iter().for_each(|set| by_class.entry(set.class).or_default().push(set));
    let mut found: [Vec<(Pigeonhole, Class)>; 4] = Default::default();
    for (class, sets) in by_class {
        let (ty, member) = (sets[0].term.ty.clone(), program.base(&sets[0].term.ty).arg(0));
        let named =
            model.values_of(&if program.is_integer(&member) { Type::INT } else { member }, class);
        let extent = |set: CountedSet| {
            let members = model
                .value(&program.unfold(&set.term).ok()?)?
                .members()
                .into_iter()
                .filter(|member| named.contains_key(member));
            Some(Extent {
                term: set.term,
                size: set.size,
                members: members.collect(),
                is_constant: set.is_constant,
                quorums: set.quorums,
            })
        };
        let sets: Vec<_> = sets.into_iter().filter_map(extent).collect();
        let display = |elements: &[(&Value, &Term)]| Extent {
            term: program.make(
                Op::Display(Collection::Set),
                elements.iter().map(|(_, term)| (*term).clone()).collect(),
                ty.clone(),
                Default::default(),
            ),
            size: elements.len() as i128,
            members: elements.iter().map(|(value, _)| (*value).clone()).collect(),
            is_constant: true,
            quorums: Vec::new(),
        };
        let (empty, singles) =
            (display(&[]), Vec::from_iter(named.iter().map(|element| display(&[element]))));
        let lengths =
            model.pool.terms_like(&Type::INT, class).into_iter().filter(|term| {
                term.op == Op::Size && program.seq_element(&term.args[0].ty).is_some()
            });
        let range = |term: Term| {
            let size = model.value(&term)?.as_index()?;
            Some(Extent {
                term,
                size: size as i128,
                members: (0..size).map(Value::count).collect(),
                is_constant: true,
                quorums: Vec::new(),
            })
        };
        let range = Vec::from_iter(lengths).into_iter().find_map(range);
        let constants = || sets.iter().filter(|set| set.is_constant);
        let is_within =
            |a: &Extent, b: &Extent| a.members.iter().all(|member| b.members.contains(member));
        let is_comprehension = |set: &Extent| {
            counts_exactly
                && program.unfold(&set.term).is_ok_and(|set| matches!(set.op, Op::Bind(..)))
        };
        let is_of_a_vote = |set: &Extent| {
            let mut electorates = sets.iter().filter(|set| !set.is_constant);
            electorates.any(|all| {
                all.quorums.contains(&set.term) || all.term == set.term && !all.quorums.is_empty()
            })
        };
        for (at, a) in sets.iter().enumerate() {
            for (rank, b) in
                sets.iter().chain([&empty]).map(|b| (0, b)).chain(singles.iter().map(|b| (3, b)))
            {
                // Of two quorums it matters only whether they meet.
                if is_of_a_vote(a) && is_of_a_vote(b) && !is_empty(&b.term) {
                    continue;
                }
                let both_ways = [(a, b), (b, a)].into_iter().take(1 + usize::from(rank > 0));
                for (a, b) in both_ways.filter(|(a, b)| a.size > b.size && is_within(a, b)) {
                    found[rank].push((Pigeonhole::Larger([a.term.clone(), b.term.clone()]), class));
                }
            }
            // Dafny knows how large `a - {x}` is, so two comprehensions that differ in one member differ in size by one.
            for b in sets.iter().filter(|b| is_comprehension(a) && is_comprehension(b)) {
                let Ok(extra) =
                    a.members.iter().filter(|member| !b.members.contains(member)).exactly_one()
                else {
                    continue;
                };
                let rest = program.with_one(&a.term, Binary::Sub, &named[extra]);
                if a.size - 1 > b.size {
                    found[0].push((Pigeonhole::Larger([rest, b.term.clone()]), class));
                } else if a.size - 1 < b.size && is_within(b, a) {
                    found[0].push((Pigeonhole::Larger([b.term.clone(), rest]), class));
                }
            }
            for (rank, b) in sets[at + 1..]
                .iter()
                .chain([&empty])
                .map(|b| (1, b))
                .chain(singles.iter().map(|b| (3, b)))
            {
                let is_electorate = |all: &&Extent| {
                    let is_alike =
                        |other: &&Extent| (other.size, &other.members) == (all.size, &all.members);
                    let has_both = all.quorums.contains(&a.term)
                        && sets
                            .iter()
                            .filter(is_alike)
                            .any(|other| other.quorums.contains(&b.term));
                    has_both && !all.is_constant
                };
                let electorates = sets.iter().filter(is_electorate);
                for all in range
                    .iter()
                    .filter(|_| !(is_of_a_vote(a) && is_of_a_vote(b)))
                    .chain(constants())
                    .chain(electorates)
                    .filter(|all| is_within(a, all) && is_within(b, all))
                {
                    let mut spared = [&empty].into_iter().chain(constants()).filter(|spared| {
                        a.size + b.size > all.size + spared.size
                            && a.members.iter().all(|member| {
                                !b.members.contains(member) || spared.members.contains(member)
                            })
                    });
                    if let Some(spared) = spared.next() {
                        let args = [a, b, spared, all].map(|extent| extent.term.clone());
                        found[rank.max(1 + usize::from(!is_empty(&spared.term)))]
                            .push((Pigeonhole::Overlap(args), class));
                    }
                }
            }
        }
    }
    // Sets of one member are a last resort, since each leads to the next member.
    let kinds = found.into_iter().take(3 + usize::from(model.pool.has_all_numbers));
    let new = kinds
        .map(|kind| Vec::from_iter(kind.into_iter().filter(|(pigeonhole, _)| is_new(pigeonhole))));
    new.into_iter().find(|kind| !kind.is_empty()).unwrap_or_default()
}
