//! Constants without a value, and functions without a body.

use super::encoder::{Bindings, Encoder, Encoding, Polarity};
use super::exprs::{Expr, Sort};
use super::values::{Entry, Symbolic};
use crate::lang::resolve::{FunctionId, Head, Term, Type};

impl Encoder<'_> {
    /// Any result that meets the `ensures`, and the same one for equal arguments.
    pub(super) fn open_call(
        &mut self,
        id: FunctionId,
        call: &Term,
        args: Vec<Symbolic>,
    ) -> Encoding<Symbolic> {
        let (program, function) = (self.program, &self.program[id]);
        let earlier = self.calls.get(&id).cloned().unwrap_or_default();
        if let Some((_, result)) = earlier.iter().find(|(earlier_args, _)| *earlier_args == args) {
            return Ok(result.clone());
        }
        let tuple = Symbolic::construct(1, 0, args.clone());
        let result = match tuple
            .scalars()
            .filter(|_| call.ty == Type::BOOL && function.type_params.is_empty())
        {
            _ if self.is_unbounded() => self.result_of_call(id, call, &args)?,
            Some(scalars) => {
                let sorts = Vec::from_iter(scalars.iter().map(|scalar| self.exprs.sort(*scalar)));
                let relation = *self
                    .relations
                    .entry(id)
                    .or_insert_with(|| self.exprs.declare(&sorts, Sort::Bool));
                Symbolic::Scalar(self.exprs.holds(relation, &scalars))
            }
            None => {
                let case = |(earlier_args, result)| {
                    (self.equal(&Symbolic::construct(1, 0, earlier_args), &tuple), result)
                };
                let mut cases: Vec<_> = earlier.into_iter().map(case).collect();
                cases.push((Expr::TRUE, self.unknown_of(&call.ty, call.span)?));
                self.first_of(cases)
            }
        };
        self.calls.entry(id).or_default().push((args.clone(), result.clone()));
        // An `ensures` that calls the function again would unfold for ever, so only the outermost call gets it.
        if let Some((var, promise)) = function.ensures.as_ref().filter(|_| self.depth == 0) {
            let bindings = function
                .params
                .iter()
                .zip(args)
                .fold(Bindings::default(), |all, (param, arg)| all.with(param, arg));
            let promise = program.implies(&program.and(function.requires.clone()), promise);
            (self.depth, self.binders) = (self.depth + 1, self.binders + 1);
            let holds = self.formula(&promise, &bindings.with(var, result.clone()), Polarity::Both);
            (self.depth, self.binders) = (self.depth - 1, self.binders - 1);
            self.typing.push(holds?);
        }
        Ok(result)
    }

    /// Defines the open constant `id` as a set: one unknown value, and each value of its member type that
    /// occurs in `whole`. With a `field`, it takes only the integers in fields of that name.
    pub fn collect_into(
        &mut self,
        id: FunctionId,
        field: Option<&str>,
        whole: &Symbolic,
        ty: &Type,
    ) -> Encoding<()> {
        let wanted = self.program[id].result.arg(0);
        let mut entries =
            vec![Entry::member(Expr::TRUE, self.unknown_of(&wanted, Default::default())?)];
        self.add_parts(whole, ty, Expr::TRUE, (&wanted, field), &mut entries);
        self.calls.insert(id, vec![(Vec::new(), Symbolic::table(entries, false))]);
        Ok(())
    }

    /// Runs `work` with each of `domains` cut down to the one unknown value that `collect_into` gave it.
    pub fn with_any_value<T>(
        &mut self,
        domains: &[FunctionId],
        work: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let mut whole = Vec::new();
        for id in domains {
            let first = Symbolic::table(self.calls[id][0].1.entries()[..1].to_vec(), false);
            whole.push(std::mem::replace(&mut self.calls[id][0].1, first));
        }
        let result = work(self);
        domains.iter().zip(whole).for_each(|(id, set)| self.calls[id][0].1 = set);
        result
    }

    fn add_parts(
        &mut self,
        value: &Symbolic,
        ty: &Type,
        present: Expr,
        wanted @ (wanted_type, field): (&Type, Option<&str>),
        found: &mut Vec<Entry>,
    ) {
        let base = self.program.base(ty);
        let parts: Vec<(Expr, Symbolic, Type)> = match (value, &base.head) {
            (Symbolic::Undefined, _) => return,
            _ if field.is_none() && self.program.same_type(&base, wanted_type) => {
                return found.push(Entry::member(present, value.clone()));
            }
            (Symbolic::Data(variants), _) => {
                for (at, (is_it, values)) in
                    variants.iter().enumerate().filter(|_| base.head != Head::Tuple)
                {
                    let fields = self.program.fields(&base, at).into_iter().zip(values);
                    for (_, value) in fields.filter(|(declared, _)| {
                        field == Some(&*declared.name) && self.program.is_integer(&declared.ty)
                    }) {
                        found.push(Entry::member(self.exprs.and([present, *is_it]), value.clone()));
                    }
                }
                let typed_variants = variants.iter().zip(self.variants(&base));
                typed_variants
                    .flat_map(|((is_it, fields), types)| {
                        fields.iter().zip(types).map(|(field, ty)| (*is_it, field.clone(), ty))
                    })
                    .collect()
            }
            (_, Head::Collection(_)) => {
                let members = self
                    .members(value)
                    .into_iter()
                    .map(|(is_in, member)| (is_in, member, base.arg(0)));
                members
                    .chain(
                        value
                            .entries()
                            .iter()
                            .map(|entry| (entry.present, entry.value.clone(), base.arg(1))),
                    )
                    .collect()
            }
            _ => return,
        };
        for (is_there, part, ty) in parts {
            let present = self.exprs.and([present, is_there]);
            self.add_parts(&part, &ty, present, wanted, found);
        }
    }
}
