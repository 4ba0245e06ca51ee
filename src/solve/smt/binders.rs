//! Quantifiers and comprehensions, written out over the values that their variables can take.

use super::encoder::{Bindings, Encoder, Encoding, Polarity, Unsupported};
use super::exprs::Expr;
use super::unknowns::Universe;
use super::values::{Entry, Symbolic};
use crate::lang::resolve::{Binary, Binder, Collection, Op, Term, Var};
use crate::solve::smt::tuning::{GROWTH, LARGEST_RANGE, MOST_MEMBERS_OF_SUBSETS};
use itertools::Itertools;

/// A binder whose variables are being given values.
struct Expansion<'t> {
    term: &'t Term,
    /// What every value that matters must meet.
    conditions: Vec<Term>,
    /// Whether one witness is enough.
    is_witnessed: bool,
    found: Vec<(Expr, Bindings)>,
}

impl Encoder<'_> {
    pub(super) fn quantifier(
        &mut self,
        term: &Term,
        bindings: &Bindings,
        polarity: Polarity,
    ) -> Encoding<Expr> {
        if self.is_unbounded() {
            return Ok(self.name_of_quantifier(term, bindings));
        }
        let is_universal = matches!(term.op, Op::Bind(Binder::Forall, _));
        let (mut conditions, mut body) = (term.args[0].conjuncts(), term.args[1].clone());
        while let Some((premise, conclusion)) =
            body.as_binary(Binary::Implies).filter(|_| is_universal)
        {
            conditions.extend(premise.conjuncts());
            body = conclusion.clone();
        }
        // A universal formula says that there is no counterexample.
        let (counts, polarity) = match is_universal {
            true => (self.program.not(&body), polarity.flipped()),
            false => (body, polarity),
        };
        conditions.extend(counts.conjuncts());
        let found = self.expand(term, conditions, bindings, polarity)?;
        let exists = self.exprs.or(found.into_iter().map(|(holds, _)| holds));
        Ok(self.exprs.equal(exists, Expr::of(!is_universal)))
    }

    pub(super) fn comprehension(
        &mut self,
        binder: Binder,
        term: &Term,
        bindings: &Bindings,
    ) -> Encoding<Symbolic> {
        let mut entries = Vec::new();
        for (present, bindings) in
            self.expand(term, term.args[0].conjuncts(), bindings, Polarity::Both)?
        {
            self.binders += 1;
            let parts = term.args[1..]
                .iter()
                .map(|part| self.value(part, &bindings))
                .collect::<Encoding<Vec<_>>>();
            self.binders -= 1;
            let mut parts = parts?.into_iter();
            let [key, value] = [(); 2].map(|()| parts.next().unwrap_or(Symbolic::Undefined));
            entries.push(Entry { present, key, value });
        }
        Ok(match binder {
            Binder::SuchThat => {
                self.first_of(entries.into_iter().map(|entry| (entry.present, entry.key)).collect())
            }
            _ => Symbolic::table(entries, false),
        })
    }

    /// Each choice of the variables of `term`, with the test that it meets `conditions`.
    fn expand(
        &mut self,
        term: &Term,
        conditions: Vec<Term>,
        bindings: &Bindings,
        polarity: Polarity,
    ) -> Encoding<Vec<(Expr, Bindings)>> {
        let Op::Bind(_, vars) = &term.op else { return Ok(Vec::new()) };
        let is_witnessed = polarity == Polarity::Positive;
        let mut expansion = Expansion { term, conditions, is_witnessed, found: Vec::new() };
        self.binders += 1;
        let done = self.bind(&mut expansion, vars, 0, Expr::TRUE, bindings, polarity);
        self.binders -= 1;
        done.map(|()| expansion.found)
    }

    /// `holds` already includes the first `met` conditions. They are encoded in order, since each may guard the
    /// next, as in `i < |s| && s[i] > 0`.
    fn bind(
        &mut self,
        expansion: &mut Expansion,
        open: &[Var],
        mut met: usize,
        mut holds: Expr,
        bindings: &Bindings,
        polarity: Polarity,
    ) -> Encoding<()> {
        if self.exprs.len() > self.most_expressions {
            return Err(Unsupported(expansion.term.span, "it has too many instances"));
        }
        let is_closed = |term: &&Term| open.iter().all(|var| !term.mentions(var));
        while let Some(condition) =
            expansion.conditions.get(met).filter(is_closed).filter(|_| holds != Expr::FALSE)
        {
            let part = self.formula(condition, bindings, polarity)?;
            (holds, met) = (self.exprs.and([holds, part]), met + 1);
        }
        if holds == Expr::FALSE || open.is_empty() {
            expansion.found.extend((holds != Expr::FALSE).then(|| (holds, bindings.clone())));
            return Ok(());
        }
        let mut chosen = None;
        for (at, var) in open.iter().enumerate() {
            if chosen.is_none() {
                chosen = self
                    .exact_range(var, open, &expansion.conditions, bindings)?
                    .map(|range| (at, range));
            }
        }
        let (at, range) = match chosen {
            Some(found) => found,
            None => (0, self.small_range(expansion, open, bindings)?),
        };
        let rest = [&open[..at], &open[at + 1..]].concat();
        for (exists, value) in range {
            let fits = self.fits(&value, &open[at].ty)?;
            let holds = self.exprs.and([holds, exists, fits]);
            self.bind(
                expansion,
                &rest,
                met,
                holds,
                &bindings.clone().with(&open[at], value),
                polarity,
            )?;
        }
        Ok(())
    }

    /// All values of `var` that can meet the conditions, by its type, a membership, an equation or two bounds.
    fn exact_range(
        &mut self,
        var: &Var,
        open: &[Var],
        conditions: &[Term],
        bindings: &Bindings,
    ) -> Encoding<Option<Universe>> {
        if let Some(all) = self.universe(&var.ty, false) {
            return Ok(Some(all));
        }
        let is_closed = |term: &Term| open.iter().all(|var| !term.mentions(var));
        for condition in conditions {
            if let Some((_, value)) = condition
                .equation_sides()
                .find(|(side, value)| side.is_var(var) && is_closed(value))
            {
                return Ok(Some(vec![(Expr::TRUE, self.value(value, bindings)?)]));
            }
            if let Some(members) = self.members_as(var, condition, open, bindings)? {
                return Ok(Some(members));
            }
        }
        let bound = |is_upper: bool| {
            conditions.iter().find_map(|condition| {
                let is_strict = condition.op == Op::Binary(Binary::Lt);
                let (low, high) =
                    condition.as_binary(Binary::Lt).or(condition.as_binary(Binary::Le))?;
                let (bounded, other) = if is_upper { (low, high) } else { (high, low) };
                (bounded.is_var(var) && is_closed(other)).then_some((other, i128::from(is_strict)))
            })
        };
        let Some((upper, gap)) = bound(true).filter(|_| self.program.is_integer(&var.ty)) else {
            return Ok(None);
        };
        let upper = self.integer(upper, bindings)?;
        let least = match bound(false) {
            Some((lower, gap)) => {
                let lower = self.integer(lower, bindings)?;
                Some(self.exprs.interval(lower).0 + gap)
                    .filter(|least| least.abs() <= LARGEST_RANGE)
            }
            None => None,
        };
        let mut most = self.exprs.interval(upper).1 - gap;
        if most > LARGEST_RANGE {
            most = (self.size + GROWTH) as i128 - 1;
            let limit = self.exprs.int(most + gap);
            self.limits.push(self.exprs.at_most(upper, limit));
        }
        let numbers = (least.unwrap_or(0)..=most)
            .map(|number| (Expr::TRUE, Symbolic::Scalar(self.exprs.int(number))));
        Ok(Some(numbers.collect()))
    }

    /// The values that `condition` leaves for `var`, if it says that `var` is, or is inside, a member of a collection.
    fn members_as(
        &mut self,
        var: &Var,
        condition: &Term,
        open: &[Var],
        bindings: &Bindings,
    ) -> Encoding<Option<Universe>> {
        fn path(pattern: &Term, var: &Var) -> Option<Vec<(usize, usize)>> {
            let variant = match pattern.op {
                Op::Tuple => 0,
                Op::Construct(_, variant) => variant,
                _ => return pattern.is_var(var).then(Vec::new),
            };
            let mut args = pattern.args.iter().enumerate();
            args.find_map(|(at, arg)| Some([vec![(variant, at)], path(arg, var)?].concat()))
        }
        let Some((pattern, collection)) = condition.as_binary(Binary::In) else { return Ok(None) };
        let is_closed = open.iter().all(|var| !collection.mentions(var))
            && collection.free_vars().iter().all(|var| bindings.get(var).is_some());
        let Some(path) = path(pattern, var).filter(|_| is_closed) else { return Ok(None) };
        let collection = self.value(collection, bindings)?;
        let part = |(present, member): (Expr, Symbolic)| {
            (present, path.iter().fold(member, |whole, (variant, at)| whole.part(*variant, *at)))
        };
        Ok(Some(self.members(&collection).into_iter().map(part).collect()))
    }

    /// Values to try for `open[0]`, which has no exact range: the smallest numbers, and the members of the
    /// collections in which the formula looks it up.
    fn small_range(
        &mut self,
        expansion: &Expansion,
        open: &[Var],
        bindings: &Bindings,
    ) -> Encoding<Universe> {
        let var = &open[0];
        if expansion.is_witnessed {
            return Ok(vec![(Expr::TRUE, self.unknown(var)?)]);
        }
        if self.program.collection_of(&var.ty) == Some(Collection::Set) {
            return self.subsets(expansion, open, bindings);
        }
        let (mut range, mut memberships) =
            (self.universe(&var.ty, true).unwrap_or_default(), Vec::new());
        expansion
            .term
            .visit(|part| memberships.extend(part.as_binary(Binary::In).map(|_| part.clone())));
        for membership in indexmap::IndexSet::<_>::from_iter(memberships) {
            range.extend(self.members_as(var, &membership, open, bindings)?.unwrap_or_default());
        }
        match range.is_empty() && !expansion.term.any(|part| part.as_binary(Binary::In).is_some()) {
            true => Err(Unsupported(var.span, "nothing limits it to finitely many values")),
            false => Ok(range),
        }
    }

    /// The values of a variable over sets, such as the `q` in `forall q | q <= members :: ...`. They are made of the
    /// first few numbers or elements, and the instance is limited so that `members` has no others.
    fn subsets(
        &mut self,
        expansion: &Expansion,
        open: &[Var],
        bindings: &Bindings,
    ) -> Encoding<Universe> {
        let (var, member) = (&open[0], self.program.base(&open[0].ty).arg(0));
        let number = |at| (Expr::TRUE, Symbolic::Scalar(self.exprs.int(at)));
        let members = match self.program.is_integer(&member) {
            true => Some((0..self.size as i128).map(number).collect()),
            false => self.universe(&member, false),
        };
        let Some(members) = members.filter(|all| all.len() <= MOST_MEMBERS_OF_SUBSETS) else {
            return Err(Unsupported(var.span, "it ranges over too many sets"));
        };
        let set_of = |members: &[&(Expr, Symbolic)]| {
            let entries = members.iter().map(|(_, key)| Entry::member(Expr::TRUE, key.clone()));
            Symbolic::table(entries.collect(), false)
        };
        let all = set_of(&Vec::from_iter(&members));
        for (part, whole) in expansion.conditions.iter().filter_map(|it| it.as_binary(Binary::Le)) {
            if part.is_var(var) && open.iter().all(|var| !whole.mentions(var)) {
                let whole = self.value(whole, bindings)?;
                let fits = self.is_within(&whole, &all);
                self.limits.push(fits);
            }
        }
        let subset = |chosen: Vec<&(Expr, Symbolic)>| {
            (self.exprs.and(chosen.iter().map(|(exists, _)| *exists)), set_of(&chosen))
        };
        Ok(members.iter().powerset().map(subset).collect())
    }
}
