//! What a person might call an invariant, from what it is about and what it concludes.

use super::names::camel_case;
use crate::infer::lemmas::Origin;
use crate::infer::lemmas::entailment::is_guard;
use crate::lang::resolve::{Binary, Binder, Collection, Op, Program, Term};

pub fn describe(program: &Program, origin: Origin, matrix: &Term) -> String {
    match (origin, &matrix.op) {
        (Origin::Context, _) => return "WellFormed".into(),
        (Origin::StepGoal | Origin::StartGoal, _) => return "the claim".into(),
        (Origin::Property | Origin::Initial | Origin::Offered, Op::Call(id)) => {
            return camel_case(&program[*id].name);
        }
        (Origin::Property, _) => return "SafetyPart".into(),
        _ => {}
    }
    let (premises, conclusion) = match matrix.as_binary(Binary::Implies) {
        Some((premise, conclusion)) => (premise.conjuncts(), conclusion),
        None => (Vec::new(), matrix),
    };
    let concluded = claim(program, conclusion, true).unwrap_or("Fact".into());
    let is_variant =
        |term: &&Term| matches!(term.op, Op::Is(..)) && term.args[0].as_var().is_some();
    let variants =
        Vec::from_iter(premises.iter().filter(is_variant).filter_map(|term| noun(program, term)));
    let about = match &variants[..] {
        [a, b] if a == b => format!("{a}sImply"),
        [a, b, ..] => format!("{a}And{b}Imply"),
        [only] => format!("{only}Implies"),
        [] => {
            // A premise that only makes a term well-formed says the least.
            let ranked = premises
                .iter()
                .filter(|term| !is_guard(program, term))
                .chain(premises.iter().rev());
            let mut words = ranked.filter_map(|term| premise(program, term));
            words
                .find(|word| !concluded.contains(word))
                .map_or(String::new(), |word| word + "Implies")
        }
    };
    about + &concluded
}

fn premise(program: &Program, term: &Term) -> Option<String> {
    match term.as_binary(Binary::In) {
        Some((member, all)) if !matches!(member.op, Op::Construct(..)) => {
            Some(format!("In{}", noun(program, all)?))
        }
        _ if term.op == Op::Binary(Binary::Lt) || term.op == Op::Binary(Binary::Le) => {
            claim(program, term, true).filter(|_| !is_guard(program, term))
        }
        _ => claim(program, term, true),
    }
}

/// The words for `term` if it `holds`, or else for its negation.
fn claim(program: &Program, term: &Term, holds: bool) -> Option<String> {
    let (args, not) = (&term.args, if holds { "" } else { "Not" });
    let nouns = || [0, 1].map(|at| noun(program, &args[at]));
    let between = |link: &str| match nouns() {
        [Some(a), Some(b)] if a == b => Some(format!("{a}Ordered")),
        [Some(a), Some(b)] => Some(format!("{a}{link}{b}")),
        [a, b] => Some(format!("{}Bounded", a.or(b)?)),
    };
    let counted = |at: usize| {
        let is_count =
            |part: &Term| part.op == Op::Size && program.seq_element(&part.args[0].ty).is_none();
        noun(program, &args[at].find(&mut |part| is_count(part))?.args[0])
    };
    let is_sum = |side: &Term| side.op == Op::Binary(Binary::Add) && program.is_integer(&side.ty);
    match &term.op {
        Op::Binary(operator @ (Binary::Le | Binary::Eq)) if holds && args.iter().any(is_sum) => {
            let link = if *operator == Binary::Le { "AtMost" } else { "Is" };
            Some(format!("{}{link}{}", summands(program, &args[0]), summands(program, &args[1])))
        }
        Op::Not => claim(program, &args[0], !holds),
        Op::And => claim(program, args.last()?, holds),
        Op::Or => Some(
            Vec::from_iter(args.iter().filter_map(|arg| claim(program, arg, holds))).join("Or"),
        ),
        Op::Bind(Binder::Exists, _) if holds => {
            let parts = args.iter().flat_map(Term::conjuncts);
            let telling = parts.min_by_key(|part| {
                (
                    !matches!(part.op, Op::Is(..) | Op::Binary(Binary::Lt)),
                    part.op == Op::Binary(Binary::Eq),
                    is_guard(program, part) && part.op == Op::Binary(Binary::Lt),
                )
            })?;
            Some(format!(
                "Some{}",
                if telling.op == Op::Binary(Binary::Lt) {
                    claim(program, &telling, true)
                } else {
                    noun(program, &telling)
                }?
            ))
        }
        Op::Is(id, variant) if !program[*id].params.is_empty() => {
            let is_full = program[*id].constructors[*variant].fields.is_empty() != holds;
            Some(format!("{}{}", if is_full { "Has" } else { "No" }, noun(program, &args[0])?))
        }
        Op::Binary(Binary::In) if matches!(args[0].op, Op::Construct(..)) => {
            Some(format!("{}{not}Sent", noun(program, &args[0])?))
        }
        Op::Binary(Binary::In) => Some(format!("{not}In{}", noun(program, &args[1])?)),
        Op::Binary(Binary::Eq) => match nouns() {
            [None, None] => Some(if holds { "Unique" } else { "Distinct" }.into()),
            [Some(a), Some(b)] if a != b => Some(format!("{a}Is{not}{b}")),
            [Some(a), None] if args[1] == Term::int(0) => Some(format!("{a}Is{not}Zero")),
            [a, b] => Some(format!("{}{}", if holds { "Same" } else { "Other" }, a.or(b)?)),
        },
        Op::Binary(Binary::Le) if let Some(kind) = program.collection_of(&args[0].ty) => between(
            &format!("{not}{}", if kind == Collection::Seq { "PrefixOf" } else { "Within" }),
        ),
        Op::Binary(Binary::Lt) if holds && is_guard(program, term) => {
            Some(format!("Valid{}", noun(program, &args[0]).unwrap_or("Index".into())))
        }
        Op::Binary(Binary::Lt) if args[0] == Term::int(0) => Some(format!(
            "{}{}",
            noun(program, &args[1])?,
            if holds { "Positive" } else { "IsZero" }
        )),
        Op::Binary(Binary::Lt | Binary::Le)
            if let Some((at, set)) = (0..2).find_map(|at| Some((at, counted(at)?))) =>
        {
            Some(format!("{}{set}", if holds == (at == 1) { "Enough" } else { "Few" }))
        }
        Op::Binary(Binary::Lt) => between(if holds { "Below" } else { "AtLeast" }),
        Op::Binary(Binary::Le) => between(if holds { "AtMost" } else { "Above" }),
        Op::Call(id) if args.len() == 2 && args[0].ty == args[1].ty => {
            between(&format!("{not}{}", camel_case(&program[*id].name)))
        }
        _ => Some(format!("{not}{}", noun(program, term)?)),
    }
}

/// `HoldersAndReleases`, or `Total` for more than two.
fn summands(program: &Program, sum: &Term) -> String {
    let mut parts = vec![sum];
    while let Some((rest, last)) = parts[0].as_binary(Binary::Add) {
        parts.splice(..1, [rest, last]);
    }
    let of_part = |part: &Term| match part.op {
        // `SumOfSeats(v.post)` is about the post, and `CountIdle(v.mode)` about those that are idle.
        Op::Call(id) => {
            match program[id].name.strip_prefix("Count").filter(|rest| !rest.is_empty()) {
                Some(counted) => Some(counted.into()),
                None => noun(program, part.args.first()?),
            }
        }
        Op::Cases => None,
        _ => noun(program, part),
    };
    match Vec::from_iter(parts.into_iter().filter_map(of_part)) {
        words if words.len() > 2 => "Total".into(),
        words if words.is_empty() => "Limit".into(),
        words => words.join("And"),
    }
}

fn noun(program: &Program, term: &Term) -> Option<String> {
    let args = &term.args;
    match &term.op {
        Op::Is(id, variant) | Op::Construct(id, variant) if program[*id].params.is_empty() => {
            Some(camel_case(&program[*id].constructors[*variant].name))
        }
        // A field of a generic wrapper makes a poor name: `h.vote.value` is called `Vote`, not
        // `Value`.
        Op::Field(name)
            if program.datatype(&args[0].ty).is_some_and(|id| program[id].params.is_empty()) =>
        {
            Some(camel_case(name))
        }
        Op::Call(id) => Some(camel_case(&program[*id].name)),
        Op::Index => noun(program, &args[0]),
        _ => args.iter().rev().find_map(|arg| noun(program, arg)),
    }
}
