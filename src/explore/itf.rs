//! A trace in the Informal Trace Format, which the viewers of Apalache and Quint read.

use super::Trace;
use crate::diagnostic::Result;
use crate::eval::{Evaluator, Value, abstract_name, show};
use crate::resolve::{Program, Type};
use crate::system::TransitionSystem;
use serde_json::{Map, Value as Json, json};

pub fn itf(system: &TransitionSystem, trace: &Trace, source: &str) -> Result<Json> {
    let (program, names) =
        (system.program, Vec::from_iter(system.variables.iter().map(|(name, _)| name.clone())));
    let (mut evaluator, mut states) = (Evaluator::new(program, trace.size.breadth()), Vec::new());
    let actions =
        std::iter::once("Init".into()).chain(trace.view.steps.iter().map(|step| step.title()));
    for (index, (action, value)) in actions.zip(&trace.states).enumerate() {
        let mut state = Map::new();
        state.insert("#meta".into(), json!({ "index": index, "action": action }));
        state.insert("constants".into(), encode(program, &trace.constants));
        let values = super::variables(system, &mut evaluator, value)?;
        state.extend(names.iter().cloned().zip(values.iter().map(|value| encode(program, value))));
        states.push(state);
    }
    Ok(json!({
        "#meta": { "format": "ITF", "source": source, "status": "violation" },
        "params": ["constants"],
        "vars": names,
        "states": states,
    }))
}

fn encode(program: &Program, value: &Value) -> Json {
    let parts = || value.parts().iter().map(|part| encode(program, part)).collect::<Vec<_>>();
    match value {
        Value::Bool(value) => json!(value),
        Value::Int(_) | Value::Big(_) | Value::Bits(_) => {
            json!({ "#bigint": show(program, value, &Type::INT) })
        }
        Value::Char(letter) => json!(letter),
        Value::Abstract(id, which) => json!(abstract_name(program, *id, *which)),
        Value::Seq(items) if matches!(items.first(), Some(Value::Char(_))) => {
            json!(parts().iter().filter_map(Json::as_str).collect::<String>())
        }
        Value::Seq(_) => json!(parts()),
        Value::Set(_) => json!({ "#set": parts() }),
        Value::Multiset(items) => {
            let counted = items
                .chunk_by(|a, b| a == b)
                .map(|same| (same[0].clone(), Value::count(same.len())));
            encode(program, &Value::map(counted.collect()))
        }
        Value::Map(entries) => {
            let entries =
                entries.iter().map(|(key, value)| [encode(program, key), encode(program, value)]);
            json!({ "#map": entries.collect::<Vec<_>>() })
        }
        Value::Data(data) => {
            let Some(id) = data.id else { return json!({ "#tup": parts() }) };
            let constructor = &program[id].constructors[data.variant];
            let names = constructor.fields.iter().map(|field| field.name.replace('#', "_"));
            let record = Json::Object(names.zip(parts()).collect());
            match (program[id].constructors.len(), data.fields.len()) {
                (1, _) => record,
                (_, 0) => json!({ "tag": &*constructor.name, "value": { "#tup": [] } }),
                _ => json!({ "tag": &*constructor.name, "value": record }),
            }
        }
        Value::Rest(_) => json!({ "#unserializable": "every other key" }),
        Value::Function(_) | Value::Unknown(_) => json!({ "#unserializable": "function" }),
    }
}
