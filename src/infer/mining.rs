//! Takes further atoms from the protocol's own text: its thresholds, sums and orders.

use crate::infer::regular::parts::Statement;
use crate::lang::resolve::{Binary, Collection, FunctionId, Op, Program, Term, Type, Var};
use crate::model::system::Distributed;
use indexmap::IndexSet;

/// Terms over a host's `c` and `v`.
#[derive(Default)]
pub struct OfGroup {
    /// Each test comes with its one part that is from a message or a parameter, if it has one.
    pub tests: IndexSet<(Term, Option<Term>)>,
    pub values: IndexSet<Term>,
    /// Sets whose size a step compares.
    pub counted: IndexSet<Term>,
}

#[derive(Default)]
pub struct Mined {
    pub groups: Vec<OfGroup>,
    /// Formulas and numbers that the property makes of the constants alone.
    pub closed: IndexSet<Term>,
    /// Predicates on two values of one datatype.
    pub relations: IndexSet<FunctionId>,
    /// These are the predicates that the user named with `--predicate`.
    pub predicates: Vec<FunctionId>,
}

pub fn mine(system: &Distributed, parts: &[Statement], predicates: Vec<FunctionId>) -> Mined {
    let program = system.program;
    let mut mined = Mined { predicates, ..Mined::default() };
    for (index, group) in system.protocol.groups.iter().enumerate() {
        let (host, mut own) = (&group.host, OfGroup::default());
        let state: Vec<_> = host.constants.iter().chain([&host.before]).cloned().collect();
        let is_own = |term: &Term| term.free_vars().iter().all(|var| state.contains(var));
        for action in system.steps.iter().filter(|action| action.group == index) {
            action.formula.visit(|term| match &term.op {
                Op::Call(_) if is_own(term) && program.is_integer(&term.ty) => {
                    own.values.insert(term.clone());
                }
                Op::Binary(Binary::Lt | Binary::Le | Binary::Eq)
                    if is_threshold(program, term, &host.before) =>
                {
                    own.add_test(program, term, &state);
                }
                _ => {}
            });
        }
        mined.groups.push(own);
        let relates = |id: &FunctionId| match &program[*id].params[..] {
            [a, b] => a.ty == b.ty && a.ty != host.before.ty && program.datatype(&a.ty).is_some(),
            _ => false,
        };
        let called = program.reachable([&host.next]).into_iter();
        mined
            .relations
            .extend(called.filter(|id| program[*id].result == Type::BOOL).filter(relates));
    }
    for part in parts {
        part.premises
            .iter()
            .chain([&part.conclusion])
            .for_each(|term| mined.add_closed(system, term));
    }
    mined
}

fn is_counted(program: &Program, term: &Term) -> bool {
    term.op == Op::Size && program.seq_element(&term.args[0].ty).is_none()
}

/// Whether a comparison of numbers involves a size, a sum, a call or a limit other than zero.
fn is_threshold(program: &Program, term: &Term, state: &Var) -> bool {
    let computes = |side: &Term| {
        is_counted(program, side)
            || matches!(side.op, Op::Binary(_) | Op::Call(_)) && side.mentions(state)
    };
    let is_limit = term.op != Op::Binary(Binary::Eq)
        && term.args.iter().any(|side| side.as_int().is_some_and(|n| n.bits() > 0));
    program.is_integer(&term.args[0].ty)
        && term.mentions(state)
        && (is_limit || term.args.iter().any(computes))
}

impl OfGroup {
    fn add_test(&mut self, program: &Program, term: &Term, state: &[Var]) {
        // In `|votes + {voter}| > f`, the set is the one that the step leaves behind.
        let term = program.rewrite(term, &mut |part| {
            let (set, _) =
                part.args.first().filter(|_| is_counted(program, part))?.as_binary(Binary::Add)?;
            Some(program.size(set))
        });
        let mut outside = IndexSet::new();
        program.rewrite(&term, &mut |part| {
            let mut root = part;
            while let Op::Field(_) = root.op {
                root = &root.args[0];
            }
            root.as_var()
                .filter(|var| !state.contains(var))
                .map(|_| outside.insert(part.clone()))
                .map(|_| part.clone())
        });
        if outside.len() > 1 || term.any(|part| matches!(part.op, Op::Bind(..))) {
            return;
        }
        term.visit(|part| {
            if is_counted(program, part)
                && outside.is_empty()
                && program.collection_of(&part.args[0].ty) == Some(Collection::Set)
            {
                self.counted.insert(part.args[0].clone());
            }
        });
        // Whether a collection is empty is an atom anyway.
        if !(term.args.contains(&Term::int(0))
            && term.args.iter().any(|side| is_counted(program, side)))
        {
            self.tests.insert((term, outside.pop()));
        }
    }
}

impl Mined {
    fn add_closed(&mut self, system: &Distributed, term: &Term) {
        let is_closed = term.free_vars().iter().eq([&system.names.c]);
        let is_useful = term.ty == Type::BOOL || system.program.is_integer(&term.ty);
        if is_closed && is_useful && matches!(term.op, Op::Call(_) | Op::Bind(..)) {
            self.closed.insert(term.clone());
        } else {
            term.args.iter().for_each(|arg| self.add_closed(system, arg));
        }
    }
}

/// Lists what must hold for `term` to be defined. Parts under a condition are skipped, since the
/// user has guarded those.
pub fn definedness(program: &Program, term: &Term) -> Vec<Term> {
    if matches!(term.op, Op::Cases | Op::Bind(..) | Op::And | Op::Or) {
        return Vec::new();
    }
    let args = &term.args;
    let mut needs: IndexSet<_> = args.iter().flat_map(|arg| definedness(program, arg)).collect();
    match &term.op {
        Op::Field(name) => {
            if let Some(id) = program.datatype(&args[0].ty) {
                let variants = program[id].constructors.iter().enumerate();
                let having: Vec<_> =
                    variants.filter(|(_, c)| c.fields.iter().any(|f| f.name == *name)).collect();
                if having.len() < program[id].constructors.len() {
                    needs.insert(
                        program.or(having
                            .iter()
                            .map(|(variant, _)| program.is(&args[0], id, *variant))),
                    );
                }
            }
        }
        Op::Index => needs.extend(has_key(program, &args[0], &args[1])),
        Op::Call(_) => needs.extend(program.preconditions(term)),
        _ => {}
    }
    needs.into_iter().collect()
}

/// That `key` is an index of a sequence, or a member of another collection.
pub fn has_key(program: &Program, collection: &Term, key: &Term) -> Vec<Term> {
    match program.seq_element(&collection.ty) {
        Some(_) => below(program, key, &program.size(collection)),
        None => vec![program.relate(key, Binary::In, collection)],
    }
}

/// Gives `0 <= index < limit`, without the lower bound if `index` is a `nat`.
pub fn below(program: &Program, index: &Term, limit: &Term) -> Vec<Term> {
    let lower = (program.base(&index.ty) != Type::NAT)
        .then(|| program.relate(&Term::int(0), Binary::Le, index));
    lower.into_iter().chain([program.relate(index, Binary::Lt, limit)]).collect()
}
