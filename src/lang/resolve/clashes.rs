//! Finds operands of unlike types, as in `Some(n) != 2`. Dafny refuses them, but a search runs without
//! Dafny, and would take such a test to be always true or always false.

use super::{Binary, Collection, Head, Op, Printer, Program, Term, Type, Unqualified};
use crate::base::diagnostic::{Diagnostic, Result};

impl Program {
    /// Fails at the first clash in `roots`, or in a function that they call.
    pub fn refuse_type_clashes(&self, roots: &[&Term]) -> Result<()> {
        for id in self.reachable(roots.iter().copied()) {
            let function = &self[id];
            let mut clash = None;
            for term in function.requires.iter().chain(&function.body) {
                term.visit(|part| clash = clash.take().or_else(|| self.clash_in(part)));
            }
            let of_result = || self.clash(function.body.as_ref()?, &function.result);
            if let Some(error) = clash.or_else(of_result) {
                return Err(error);
            }
        }
        Ok(())
    }

    /// Looks at the operands of `term` itself, and not inside them.
    fn clash_in(&self, term: &Term) -> Option<Box<Diagnostic>> {
        let args = &term.args;
        let among = |args: &[Term], types: &mut dyn Iterator<Item = Type>| {
            args.iter().zip(types).find_map(|(arg, ty)| self.clash(arg, &ty))
        };
        let is_map = || self.collection_of(&args[0].ty).is_some_and(Collection::is_map);
        match &term.op {
            Op::And | Op::Or | Op::Not | Op::Binary(Binary::Implies) => {
                among(args, &mut std::iter::repeat(Type::BOOL))
            }
            Op::Binary(Binary::In) => {
                self.collection_of(&args[1].ty)?;
                self.clash(&args[0], &self.base(&args[1].ty).arg(0))
            }
            Op::Binary(Binary::Sub) if is_map() => None,
            // Between datatypes, `<` compares ranks.
            Op::Binary(Binary::Lt) if args.iter().all(|arg| self.datatype(&arg.ty).is_some()) => {
                None
            }
            Op::Binary(Binary::ShiftLeft | Binary::ShiftRight) => None,
            Op::Binary(_) => self.clash(&args[1], &args[0].ty),
            Op::Index | Op::Store => {
                self.collection_of(&args[0].ty)?;
                let (key, value) = self.entry_types(&args[0].ty);
                // A bit-vector can index a sequence.
                let is_bits = !is_map() && self.bit_width(&args[1].ty).is_some();
                among(
                    &args[1..],
                    &mut [if is_bits { Type::UNKNOWN } else { key }, value].into_iter(),
                )
            }
            Op::Call(id) => among(args, &mut self[*id].params.iter().map(|param| param.ty.clone())),
            Op::Construct(id, variant) => {
                let fields = self[*id].constructors[*variant].fields.iter();
                among(args, &mut fields.map(|field| field.ty.clone()))
            }
            Op::Update(names) => {
                let field = |name| self.field_type(&args[0].ty, name).unwrap_or(Type::UNKNOWN);
                among(&args[1..], &mut names.iter().map(|name| field(name)))
            }
            Op::Cases => term.arms().find_map(|(test, value)| {
                self.clash(test, &Type::BOOL).or_else(|| self.clash(value, &args[1].ty))
            }),
            Op::Display(kind) => {
                let first = args.iter().take(1 + usize::from(kind.is_map()));
                among(args, &mut first.map(|arg| arg.ty.clone()).cycle())
            }
            _ => None,
        }
    }

    fn clash(&self, term: &Term, wanted: &Type) -> Option<Box<Diagnostic>> {
        self.are_unlike(&term.ty, wanted).then(|| {
            let [found, wanted] =
                [&term.ty, wanted].map(|ty| Printer::new(self, &Unqualified).ty(ty));
            Diagnostic::error(format!("the type of this is `{found}`, where `{wanted}` is needed"))
                .at(term.span)
                .help("Dafny refuses this too; `dafny resolve` lists every such place")
        })
    }

    /// Whether no value is of both types. In doubt, as with a type parameter or a trait, it is false.
    fn are_unlike(&self, a: &Type, b: &Type) -> bool {
        if a == b {
            return false;
        }
        let head = |ty: &Type| match &ty.head {
            Head::Parameter(_) | Head::Variable(_) | Head::Unknown => None,
            Head::Nat => Some(Head::Int),
            head => Some(head.clone()),
        };
        let (a, b) = (self.base(a), self.base(b));
        // A trait is read as an abstract type, and a datatype may extend one.
        let extends = |a, b| self.datatype(a).is_some() && self.abstract_type(b).is_some();
        if extends(&a, &b) || extends(&b, &a) {
            return false;
        }
        head(&a).zip(head(&b)).is_some_and(|(first, second)| {
            first != second || a.args.iter().zip(&b.args).any(|(a, b)| self.are_unlike(a, b))
        })
    }
}
