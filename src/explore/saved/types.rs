//! Types as Apalache writes them.

use super::itf::{field_name, is_text};
use crate::lang::resolve::{Collection, Head, Program, Type, TypeId};

pub fn type_text(program: &Program, ty: &Type) -> String {
    within(program, ty, &mut Vec::new())
}

fn within(program: &Program, ty: &Type, enclosing: &mut Vec<TypeId>) -> String {
    let ty = program.base(ty);
    let mut args = |at: usize| within(program, &ty.arg(at), enclosing);
    match &ty.head {
        Head::Bool => "Bool".into(),
        _ if program.is_integer(&ty) || program.bit_width(&ty).is_some() => "Int".into(),
        Head::Collection(Collection::Seq) if !is_text(program, &ty) => format!("Seq({})", args(0)),
        Head::Collection(Collection::Set | Collection::ISet) => format!("Set({})", args(0)),
        Head::Collection(Collection::Multiset) => format!("({} -> Int)", args(0)),
        Head::Collection(Collection::Map | Collection::IMap) => {
            format!("({} -> {})", args(0), args(1))
        }
        Head::Tuple => format!("<<{}>>", Vec::from_iter((0..ty.args.len()).map(args)).join(", ")),
        _ => match program.datatype(&ty) {
            // Apalache has no recursive types, but one in capitals stands for any.
            Some(id) if enclosing.contains(&id) && ty.args.is_empty() || enclosing.len() > 16 => {
                program[id].name.to_uppercase()
            }
            Some(id) => {
                enclosing.push(id);
                let text = datatype(program, id, &ty, enclosing);
                enclosing.pop();
                text
            }
            None => "Str".into(),
        },
    }
}

fn datatype(program: &Program, id: TypeId, ty: &Type, enclosing: &mut Vec<TypeId>) -> String {
    let mut record = |variant: usize| {
        let fields = program.fields(ty, variant).into_iter().map(|field| {
            let field_type = match program.same_type(&field.ty, ty) {
                true => program[id].name.to_uppercase(),
                false => within(program, &field.ty, enclosing),
            };
            format!(" {}: {field_type}", field_name(&field.name))
        });
        format!("{{{} }}", Vec::from_iter(fields).join(","))
    };
    if let [_] = program[id].constructors[..] {
        return record(0);
    }
    let variants = program[id].constructors.iter().enumerate().map(|(at, variant)| {
        format!(
            "{}({})",
            variant.name,
            if variant.fields.is_empty() { "<<>>".into() } else { record(at) }
        )
    });
    Vec::from_iter(variants).join(" | ")
}
