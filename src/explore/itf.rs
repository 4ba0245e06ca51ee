//! A trace in the Informal Trace Format, which the viewers of Apalache and Quint read.

use super::{Rules, StoryStep, Trace};
use crate::eval::{Value, abstract_name, show};
use crate::resolve::{Program, Type};
use serde_json::{Map, Value as Json, json};

pub fn itf(rules: &Rules, trace: &Trace, source: &str) -> Json {
    let (program, first) = (rules.program, &trace.first);
    let start =
        (&rules.field(first, "history").parts()[0], rules.field(first, "network"), "Init".into());
    let later = trace.steps.iter().map(|step| {
        let story = StoryStep::new(rules, step);
        (&step.hosts, &step.network, format!("{} {}", story.host, story.step))
    });
    let state = |(index, (hosts, network, action)): (usize, (&Value, &Value, String))| {
        let mut state = Map::new();
        state.insert("#meta".into(), json!({ "index": index, "action": action }));
        state.insert("constants".into(), encode(program, &trace.c));
        state.insert("hosts".into(), encode(program, hosts));
        state.insert("network".into(), encode(program, rules.field(network, "sentMsgs")));
        Json::Object(state)
    };
    let states: Vec<_> = [start].into_iter().chain(later).enumerate().map(state).collect();
    json!({
        "#meta": { "format": "ITF", "source": source, "status": "violation" },
        "params": ["constants"],
        "vars": ["hosts", "network"],
        "states": states,
    })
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
        Value::Function(_) | Value::Unknown(_) => json!({ "#unserializable": "function" }),
    }
}
