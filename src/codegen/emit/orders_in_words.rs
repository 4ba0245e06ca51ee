//! Says in English how a field may change, for comments and for `explain`.

use super::names::listed;
use crate::lang::resolve::{Program, TypeId};
use crate::model::analysis::{Order, Stage, Trend};
use crate::model::protocol::Group;

pub fn in_words(program: &Program, group: &Group, trend: &Trend) -> String {
    let leaf = &group.leaves[trend.leaf];
    let is_flag = !program.is_integer(&leaf.ty);
    let movement = match &trend.order {
        Order::Same => "never changes",
        Order::Rises if is_flag => "stays true once it is true",
        Order::Falls if is_flag => "stays false once it is false",
        Order::Rises => "never falls",
        Order::Falls => "never rises",
        Order::Grows if program.seq_element(&leaf.ty).is_some() => "is only appended to",
        Order::Grows => "only grows",
        Order::Shrinks => "only shrinks",
        Order::Keys(None) => "keeps its keys",
        Order::Keys(Some(values)) if **values == Order::Same => "keeps its entries",
        Order::Keys(_) => "keeps its keys, whose values only move forward",
        Order::Slots(_, None) => "keeps its slots",
        Order::Slots(..) => "keeps its slots, whose values only move forward",
        Order::Fields(_) => "only moves forward",
        Order::Variants(id, stages) => &variants_in_words(program, *id, stages),
    };
    let name = |leaf: usize| {
        Some(group.leaves[leaf].path.join("."))
            .filter(|path| !path.is_empty())
            .unwrap_or("the state".into())
    };
    let condition =
        trend.epoch.map_or(String::new(), |epoch| format!(" while {} stays the same", name(epoch)));
    format!("{} {movement}{condition}", name(trend.leaf))
}

fn variants_in_words(program: &Program, id: TypeId, stages: &[Stage]) -> String {
    let name = |variant: usize| &*program[id].constructors[variant].name;
    let limit = |(variant, stage): (usize, &Stage)| match (&stage.reaches[..], &stage.fields) {
        ([_], Some(Order::Same)) => Some(format!("never changes once it is {}", name(variant))),
        ([_], Some(_)) => Some(format!("only moves forward once it is {}", name(variant))),
        ([_], None) => Some(format!("stays {} once it is", name(variant))),
        (later, _) => (later.len() < stages.len()).then(|| {
            let onward = later.iter().filter(|&&later| later != variant).map(|&later| name(later));
            format!("goes from {} only to {}", name(variant), listed(onward, "or"))
        }),
    };
    listed(stages.iter().enumerate().filter_map(limit), "and")
}
