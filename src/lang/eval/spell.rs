//! Values as Dafny expressions.

use super::{Value, escapes};
use crate::lang::resolve::{
    Collection, Head, Literal, Op, Printer, Program, Term, Type, TypeId, Unqualified,
};
use crate::lang::source::Span;

pub fn show(program: &Program, value: &Value, ty: &Type) -> String {
    show_term(program, &without_casts(program, &spell(program, value, ty)))
}

/// `Vote(src := 1, term := 2)`, since nobody remembers the order of many fields.
pub fn show_with_names(program: &Program, value: &Value, ty: &Type) -> String {
    show_term(program, &with_names(program, &without_casts(program, &spell(program, value, ty))))
}

fn with_names(program: &Program, term: &Term) -> Term {
    let term = program.map_args(term, |arg| with_names(program, arg));
    let Op::Construct(id, variant) = term.op else { return term };
    let fields = &program[id].constructors[variant].fields;
    // The one field of a `Some` needs no name.
    if fields.len() == 1 && !program[id].params.is_empty()
        || fields.iter().any(|field| field.name.starts_with('#'))
    {
        return term;
    }
    let named = fields.iter().zip(&term.args).map(|(field, arg)| {
        let text = format!("{} := {}", field.name, show_term(program, arg));
        Term::new(Op::Abstract(text.into()), Vec::new(), arg.ty.clone(), arg.span)
    });
    Term::new(term.op.clone(), named.collect(), term.ty.clone(), term.span)
}

/// Shows `5 as bv8` as `5`. The reader knows the type from the field that holds the value.
fn without_casts(program: &Program, term: &Term) -> Term {
    match term.op {
        Op::Cast if term.args[0].as_int().is_some() => term.args[0].clone(),
        _ => program.map_args(term, |arg| without_casts(program, arg)),
    }
}

pub fn show_term(program: &Program, term: &Term) -> String {
    Printer::new(program, &Unqualified).term(term)
}

/// `value_0` for the first of the type `Value`.
pub fn abstract_name(program: &Program, id: TypeId, which: u32) -> String {
    format!("{}_{which}", program[id].name.to_lowercase())
}

pub fn spell(program: &Program, value: &Value, ty: &Type) -> Term {
    let base = program.base(ty);
    let term = |op, args| program.typed(op, args, ty.clone(), Vec::new(), Span::default());
    let kind = |usual| program.collection_of(ty).unwrap_or(usual);
    let items = || value.parts().iter().map(|item| spell(program, item, &base.arg(0))).collect();
    let is_string =
        matches!(&program.base(&base.arg(0)).head, Head::Builtin(name) if &**name == "char");
    match value {
        Value::Bool(value) => Term::bool(*value),
        Value::Int(_) | Value::Big(_) => Term::int(value.as_big().unwrap_or_default()),
        Value::Bits(bits) => {
            let bit_vector = Type::plain(Head::Builtin(format!("bv{}", bits.width).into()));
            let ty = if program.bit_width(ty).is_some() { ty.clone() } else { bit_vector };
            program.make(Op::Cast, vec![Term::int(bits.number.clone())], ty, Span::default())
        }
        Value::Char(character) => {
            term(Op::Literal(Literal::Char(escapes::write([*character], '\'').into())), vec![])
        }
        Value::Abstract(id, which) => {
            term(Op::Abstract(abstract_name(program, *id, *which).into()), vec![])
        }
        Value::Data(data) => {
            let (op, types) = match data.id {
                None => (Op::Tuple, base.args),
                Some(id) => {
                    let known = if program.datatype(ty) == Some(id) {
                        base
                    } else {
                        Type::named(id, vec![])
                    };
                    let fields = program.fields(&known, data.variant);
                    (Op::Construct(id, data.variant), fields.into_iter().map(|f| f.ty).collect())
                }
            };
            let field =
                |(at, field)| spell(program, field, types.get(at).unwrap_or(&Type::UNKNOWN));
            term(op, data.fields.iter().enumerate().map(field).collect())
        }
        Value::Seq(items) if is_string => {
            let character =
                |item: &Value| if let Value::Char(character) = item { *character } else { '?' };
            let text = escapes::write(items.iter().map(character), '"');
            term(Op::Literal(Literal::String(text.into())), vec![])
        }
        Value::Seq(_) => term(Op::Display(Collection::Seq), items()),
        Value::Set(_) => term(Op::Display(kind(Collection::Set)), items()),
        Value::Multiset(_) => term(Op::Display(Collection::Multiset), items()),
        Value::Map(entries) => {
            let entry = |(key, value): &(Value, Value)| {
                let is_unknown = matches!(key, Value::Rest(rest) if !rest.is_member);
                let value = if is_unknown { key } else { value };
                [spell(program, key, &base.arg(0)), spell(program, value, &base.arg(1))]
            };
            term(Op::Display(kind(Collection::Map)), entries.iter().flat_map(entry).collect())
        }
        Value::Function(closure) => closure.0.0.clone(),
        Value::Rest(rest) => {
            let absent = rest.absent.iter().map(|key| show(program, key, ty));
            let name = match (rest.is_member, Vec::from_iter(absent).join(", ")) {
                (false, _) => "...".into(),
                (true, absent) if absent.is_empty() => "_".into(),
                (true, absent) => format!("_ but {absent}"),
            };
            term(Op::Abstract(name.into()), vec![])
        }
        Value::Unknown(_) => term(Op::Unsupported("unknown"), vec![]),
    }
}
