//! Connects the printer to the templates: it follows the output, so that code knows its column.

use crate::lang::resolve::Code;
use minijinja::value::{Object, ObjectRepr, Value};
use minijinja::{Error, Output, State, escape_formatter};
use serde::{Serialize, Serializer};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::{fmt, io};

/// The text that one template has written so far.
#[derive(Clone, Debug, Default)]
pub struct Cursor(Arc<Mutex<Vec<u8>>>);

impl Cursor {
    fn text(&self) -> MutexGuard<'_, Vec<u8>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn take(&self) -> String {
        String::from_utf8(std::mem::take(&mut self.text())).expect("templates write only text")
    }

    /// Gives the column, and the indentation of the current line.
    fn position(&self) -> (usize, usize) {
        let text = self.text();
        let line = text.rsplit(|byte| *byte == b'\n').next().unwrap_or_default();
        (line.len(), line.iter().take_while(|byte| **byte == b' ').count())
    }
}

impl io::Write for Cursor {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.text().extend_from_slice(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Object for Cursor {}

impl Object for Code {
    fn repr(self: &Arc<Self>) -> ObjectRepr {
        ObjectRepr::Plain
    }

    /// Filters and `~` see the code on one line.
    fn render(self: &Arc<Self>, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&**self, out)
    }
}

impl From<Code> for Value {
    fn from(code: Code) -> Self {
        Self::from_object(code)
    }
}

/// Lets a view hold code. This is only for templates, to which it passes the code intact.
impl Serialize for Code {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Value::from(self.clone()).serialize(serializer)
    }
}

/// Writes the value of a `{{ ... }}`.
pub fn format(out: &mut Output, state: &mut State, value: &Value) -> Result<(), Error> {
    let Some(code) = value.downcast_object_ref::<Code>() else {
        return escape_formatter(out, state, value);
    };
    let cursor = state.lookup("cursor");
    let cursor = cursor.as_ref().and_then(Value::downcast_object_ref::<Cursor>);
    let (column, indent) = cursor.map_or((0, 0), Cursor::position);
    Ok(out.write_str(&code.lay_out(column, indent))?)
}

/// The filter `code | wrap(indent, column)`, where `column` defaults to `indent`. A macro needs it,
/// because the cursor does not see a macro's output until the macro returns.
pub fn wrap(value: &Value, indent: usize, column: Option<usize>) -> String {
    match value.downcast_object_ref::<Code>() {
        Some(code) => code.lay_out(column.unwrap_or(indent), indent),
        None => value.to_string(),
    }
}
