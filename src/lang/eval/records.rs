//! The fields of a value, by name.

use super::Value;
use crate::lang::resolve::Program;

impl Program {
    /// The field `name` of `record`, or `record` itself if it has no such field.
    pub fn field_value<'v>(&self, record: &'v Value, name: &str) -> &'v Value {
        self.field_position(record, name).map_or(record, |at| &record.parts()[at])
    }

    pub fn with_field_value(&self, record: &Value, name: &str, value: Value) -> Value {
        let (Value::Data(data), Some(at)) = (record, self.field_position(record, name)) else {
            return record.clone();
        };
        let mut fields = data.fields.clone();
        fields[at] = value;
        Value::data(data.id, data.variant, fields)
    }

    fn field_position(&self, record: &Value, name: &str) -> Option<usize> {
        let Value::Data(data) = record else { return None };
        let fields = &self[data.id?].constructors[data.variant].fields;
        fields.iter().position(|field| &*field.name == name)
    }
}
