//! Tells a finite encoding what is known already: values, open constants, and the sizes of abstract types.

use super::encoder::{Encoder, Encoding, Unsupported};
use super::exprs::{Expr, UNBOUNDED};
use super::values::Symbolic;
use crate::lang::eval::Value;
use crate::lang::resolve::{Collection, FunctionId, TypeId};
use crate::lang::source::Span;

impl Encoder<'_> {
    pub fn known(&mut self, value: &Value) -> Encoding<Symbolic> {
        let refused = Unsupported(Span::default(), "it is infinite, very large, or a bit-vector");
        let mut each = |values: &mut dyn Iterator<Item = &Value>| {
            values.map(|value| self.known(value)).collect::<Encoding<Vec<_>>>()
        };
        let parts = match value {
            Value::Map(entries) => each(&mut entries.iter().flat_map(|(key, item)| [key, item]))?,
            _ => each(&mut value.parts().iter())?,
        };
        Ok(match value {
            Value::Bool(value) => Symbolic::Scalar(Expr::of(*value)),
            Value::Int(_) | Value::Big(_) => {
                let number = value.as_big().and_then(|number| i128::try_from(number).ok());
                let number = number.filter(|number| number.abs() < UNBOUNDED / 4).ok_or(refused)?;
                Symbolic::Scalar(self.exprs.int(number))
            }
            Value::Char(character) => {
                Symbolic::Scalar(self.exprs.int(u32::from(*character).into()))
            }
            Value::Abstract(_, which) if (*which as usize) < self.size => {
                Symbolic::Scalar(self.exprs.element(*which as usize))
            }
            Value::Data(data) => {
                let variants = data.id.map_or(1, |id| self.program[id].constructors.len());
                Symbolic::construct(variants, data.variant, parts)
            }
            Value::Seq(_) => self.display(Collection::Seq, parts),
            Value::Set(_) => self.display(Collection::Set, parts),
            Value::Multiset(_) => self.display(Collection::Multiset, parts),
            Value::Map(_) => self.display(Collection::Map, parts),
            _ => return Err(refused),
        })
    }

    /// Gives an open constant its value. No term that reads it may have been encoded yet.
    pub fn fix_constant(&mut self, id: FunctionId, value: &Value) -> Encoding<()> {
        let value = self.known(value)?;
        self.calls.insert(id, vec![(Vec::new(), value)]);
        Ok(())
    }

    /// Gives an abstract type `count` values, which is at most [`Encoder::size`].
    pub fn fix_size(&mut self, id: TypeId, count: usize) {
        for (at, (is_present, _)) in self.elements(id).into_iter().enumerate() {
            let fixed = self.exprs.equal(is_present, Expr::of(at < count));
            self.typing.push(fixed);
        }
    }
}
