//! Bit-vectors, whose arithmetic is modulo a power of two.

use super::Value;
use super::operators::{Failure, ILL_TYPED, Outcome, ZERO_DIVISOR};
use crate::lang::resolve::Binary;
use num_bigint::BigInt;
use num_traits::{One, Signed, Zero};
use std::rc::Rc;

/// Wider ones are refused. Hashes and keys, the widest in real use, have a few thousand bits.
pub const WIDEST: u64 = 1 << 14;
pub const TOO_WIDE: &str = "the bit-vector has over 16,384 bits";

#[derive(Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Bits {
    pub width: u64,
    /// At least 0, and below 2 to the power of `width`.
    pub number: BigInt,
}

impl Value {
    /// The lowest `width` bits of a number in two's complement.
    pub fn wrapped(width: u64, number: BigInt) -> Self {
        let mask = (BigInt::one() << width) - 1;
        Self::Bits(Rc::new(Bits { width, number: number & mask }))
    }

    /// The bit-vector with this value, if there is one.
    pub(super) fn exact_bits(width: u64, number: BigInt) -> Option<Self> {
        (!number.is_negative() && number.bits() <= width).then(|| Self::wrapped(width, number))
    }
}

pub fn binary(operator: Binary, left: &Bits, right: &Value) -> Outcome {
    use Binary::*;
    let (width, a) = (left.width, &left.number);
    let shift = || {
        let amount = right.as_index().filter(|amount| *amount as u64 <= width);
        amount.ok_or("the shift is negative or beyond the width")
    };
    let number = match (operator, right) {
        (ShiftLeft, _) => a << shift()?,
        (ShiftRight, _) => a >> shift()?,
        (_, Value::Bits(right)) => match (operator, &right.number) {
            (Lt, b) => return Ok(Value::Bool(a < b)),
            (Le, b) => return Ok(Value::Bool(a <= b)),
            (Div | Mod, b) if b.is_zero() => return Err(ZERO_DIVISOR.into()),
            (Add, b) => a + b,
            (Sub, b) => a - b,
            (Mul, b) => a * b,
            (Div, b) => a / b,
            (Mod, b) => a % b,
            (BitAnd, b) => a & b,
            (BitOr, b) => a | b,
            (BitXor, b) => a ^ b,
            _ => return Err(ILL_TYPED.into()),
        },
        _ => return Err(Failure::Undefined(ILL_TYPED)),
    };
    Ok(Value::wrapped(width, number))
}
