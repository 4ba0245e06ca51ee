//! An encoding that knows no more than Dafny does unaided. Quantifiers, inclusions and the sizes of
//! sets are mere names in it, and it is the caller's to say what follows from them.

use super::encoder::{Bindings, Encoder, Encoding, Polarity};
use super::exprs::{Expr, Sort, UNBOUNDED};
use super::values::{Entry, Symbolic};
use crate::resolve::{Binary, Collection, Op, Term};
use rustc_hash::FxHashMap;

#[derive(Default)]
pub struct Abstraction {
    names: FxHashMap<Term, Expr>,
    /// The sizes of the sets that the state holds. Equal sets have equal sizes.
    sizes: Vec<(Symbolic, Expr)>,
}

impl Encoder<'_> {
    /// It applies to what is encoded from now on, outside any comprehension or recursion.
    pub fn abstract_from_quantifiers(&mut self) {
        self.abstraction = Some(Abstraction::default());
    }

    pub(super) fn named(&mut self, formula: &Term) -> Option<Expr> {
        let names = &mut self.abstraction.as_mut().filter(|_| self.binders == 0)?.names;
        Some(*names.entry(formula.clone()).or_insert_with(|| self.exprs.unknown(Sort::Bool)))
    }

    pub(super) fn is_abstracted(&self, collection: &Term) -> bool {
        self.abstraction.is_some()
            && self.binders == 0
            && matches!(
                self.program.collection_of(&collection.ty),
                Some(Collection::Set | Collection::ISet)
            )
    }

    /// Whether two sets are one by the way that they are stored. Dafny does not compare their members either.
    fn is_same_table(&mut self, a: &Symbolic, b: &Symbolic) -> Expr {
        let (absent, mut parts) = (Entry::member(Expr::FALSE, Symbolic::Undefined), Vec::new());
        for at in 0..a.entries().len().max(b.entries().len()) {
            let [a, b] = [a, b].map(|table| table.entries().get(at).unwrap_or(&absent));
            let is_same = self.equal(&a.key, &b.key);
            parts.extend([
                self.exprs.equal(a.present, b.present),
                self.exprs.implies(a.present, is_same),
            ]);
        }
        self.exprs.and(parts)
    }

    pub(super) fn abstract_size(&mut self, set: &Term, bindings: &Bindings) -> Encoding<Expr> {
        let (program, args) = (self.program, &set.args);
        match &set.op {
            Op::Display(_) => {
                let value = self.value(set, bindings)?;
                return Ok(self.size(&value));
            }
            Op::Cases => {
                return self.integer(&program.map_arms(set, |arm| program.size(arm)), bindings);
            }
            Op::Binary(operator @ (Binary::Add | Binary::Sub)) => {
                if let (Op::Display(_), [only]) = (&args[1].op, &args[1].args[..]) {
                    let is_in = self.formula(
                        &program.relate(only, Binary::In, &args[0]),
                        bindings,
                        Polarity::Both,
                    )?;
                    let changes = self.exprs.equal(is_in, Expr::of(*operator == Binary::Sub));
                    let (before, change) =
                        (self.abstract_size(&args[0], bindings)?, self.exprs.count([changes]));
                    return Ok(self.exprs.arithmetic(operator.symbol(), before, change));
                }
            }
            _ => {}
        }
        if let Some(known) = self.abstraction.as_ref().and_then(|own| own.names.get(set)) {
            return Ok(*known);
        }
        let (size, mut abstraction) =
            (self.exprs.unknown_within((0, UNBOUNDED)), Abstraction::default());
        let value = match set.any(|part| matches!(part.op, Op::Bind(..))) {
            true => None,
            false => Some(self.value(set, bindings)?),
        };
        abstraction = self.abstraction.take().unwrap_or(abstraction);
        abstraction.names.insert(set.clone(), size);
        if let Some(value) = value {
            for (other, its_size) in &abstraction.sizes {
                let (is_same, is_as_large) =
                    (self.is_same_table(&value, other), self.exprs.equal(size, *its_size));
                self.typing.push(self.exprs.implies(is_same, is_as_large));
            }
            abstraction.sizes.push((value, size));
        }
        self.abstraction = Some(abstraction);
        Ok(size)
    }
}
