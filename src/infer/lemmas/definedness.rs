//! What Dafny asks for before it accepts a term: indices in range, the right variants, preconditions.

use crate::lang::resolve::{Binary, Binder, Collection, Head, Op, Program, Term, Type};
use indexmap::IndexSet;

/// Conjuncts under which `term` is well-formed, each after those that it needs. Those that are
/// `known` are left out.
pub fn guards(program: &Program, term: &Term, known: &[Term]) -> Vec<Term> {
    let mut found = IndexSet::from_iter(known.iter().cloned());
    let first = found.len();
    collect(program, term, &mut found);
    found.into_iter().skip(first).collect()
}

/// `formula`, and false where it is not well-formed.
pub fn total(program: &Program, formula: &Term, known: &[Term]) -> Term {
    let mut all = known.to_vec();
    for part in formula.conjuncts() {
        all.extend(guards(program, &part, &all));
        all.extend((!all.contains(&part)).then_some(part));
    }
    program.and(all.split_off(known.len()))
}

/// That `value`, which has the base type of `ty`, is of `ty` itself.
pub fn membership(program: &Program, value: &Term, ty: &Type) -> Vec<Term> {
    match ty.head {
        _ if program.is_subtype(&value.ty, ty) => Vec::new(),
        Head::Nat => program.relate(&Term::int(0), Binary::Le, value).conjuncts(),
        Head::Named(id) if program[id].is_alias() => {
            let constraints = program[id].constraint.iter().map(|(var, test)| {
                program.substitute(test, std::slice::from_ref(var), std::slice::from_ref(value))
            });
            membership(program, value, &program.one_base(ty))
                .into_iter()
                .chain(constraints)
                .collect()
        }
        _ => Vec::new(),
    }
}

fn collect(program: &Program, term: &Term, found: &mut IndexSet<Term>) {
    let args = &term.args;
    match &term.op {
        Op::And | Op::Or | Op::Binary(Binary::Implies) => {
            let mut reached = Vec::new();
            for arg in args {
                collect_if(program, &reached, arg, found);
                reached.push(if term.op == Op::Or { program.not(arg) } else { arg.clone() });
            }
            return;
        }
        Op::Cases => {
            let mut passed = Vec::new();
            for (test, value) in term.arms() {
                collect_if(program, &passed, test, found);
                collect_if(
                    program,
                    &[&passed[..], std::slice::from_ref(test)].concat(),
                    value,
                    found,
                );
                passed.push(program.not(test));
            }
            return;
        }
        Op::Bind(_, vars) => {
            let mut inner = found.clone();
            collect(program, &args[0], &mut inner);
            args[1..].iter().for_each(|body| collect_if(program, &args[..1], body, &mut inner));
            for guard in inner.split_off(found.len()) {
                let used: Vec<_> = vars.iter().filter(|var| guard.mentions(var)).cloned().collect();
                let closed =
                    || program.quantify(Binder::Forall, &used, Term::bool(true), guard.clone());
                found.insert(if used.is_empty() { guard.clone() } else { closed() });
            }
            return;
        }
        _ => args.iter().for_each(|arg| collect(program, arg, found)),
    }
    let at_least = |least: &Term, value: &Term| match least.as_int() {
        Some(zero) if *zero == 0.into() && value.as_int().is_none() => {
            membership(program, value, &Type::NAT)
        }
        _ => vec![program.relate(least, Binary::Le, value)],
    };
    let conditions = match &term.op {
        Op::Index | Op::Store => match program.collection_of(&args[0].ty) {
            Some(Collection::Seq) => in_range(program, &args[1], &args[0]),
            Some(kind) if kind.is_map() && term.op == Op::Index => {
                vec![program.relate(&args[1], Binary::In, &args[0])]
            }
            _ => Vec::new(),
        },
        Op::Slice { .. } => {
            let bounds = [&[Term::int(0)], &args[1..], &[program.size(&args[0])]].concat();
            bounds.windows(2).flat_map(|pair| at_least(&pair[0], &pair[1])).collect()
        }
        Op::Field(name) => {
            let test = has_field(program, &args[0], name);
            let is_known =
                test.op == Op::Or && test.args.iter().any(|disjunct| found.contains(disjunct));
            Vec::from_iter((!is_known).then_some(test))
        }
        Op::Update(names) => names.iter().map(|name| has_field(program, &args[0], name)).collect(),
        Op::Binary(Binary::Div | Binary::Mod) => {
            vec![program.not(&program.equal(&args[1], &Term::int(0)))]
        }
        Op::Cast if program.is_integer(&term.ty) => Vec::new(),
        Op::Construct(_, variant) => {
            let fields = program.fields(&term.ty, *variant);
            args.iter()
                .zip(fields)
                .flat_map(|(arg, field)| membership(program, arg, &field.ty))
                .collect()
        }
        Op::Call(id) => {
            let types = args
                .iter()
                .zip(&program[*id].params)
                .flat_map(|(arg, param)| membership(program, arg, &param.ty));
            types.chain(program.total_preconditions(term)).collect()
        }
        _ => Vec::new(),
    };
    found.extend(conditions.iter().flat_map(Term::conjuncts));
}

pub fn in_range(program: &Program, index: &Term, items: &Term) -> Vec<Term> {
    let size = program.size(items);
    let is_last = index
        .as_binary(Binary::Sub)
        .is_some_and(|(whole, less)| *whole == size && *less == Term::int(1));
    if is_last {
        return vec![program.relate(&Term::int(0), Binary::Lt, &size)];
    }
    [membership(program, index, &Type::NAT), vec![program.relate(index, Binary::Lt, &size)]]
        .concat()
}

fn collect_if(program: &Program, premises: &[Term], term: &Term, found: &mut IndexSet<Term>) {
    let premise = program.and(premises.to_vec());
    let known = Vec::from_iter(found.iter().cloned().chain(premise.conjuncts()));
    let condition = program.and(guards(program, term, &known));
    found.extend(program.implies(&premise, &condition).conjuncts());
}

fn has_field(program: &Program, record: &Term, name: &str) -> Term {
    let Some(id) = program.datatype(&record.ty) else { return Term::bool(true) };
    let variants = &program[id].constructors;
    let having = (0..variants.len())
        .filter(|at| variants[*at].fields.iter().any(|field| &*field.name == name));
    match Vec::from_iter(having) {
        all if all.len() == variants.len() => Term::bool(true),
        some => program.or(some.into_iter().map(|variant| program.is(record, id, variant))),
    }
}
