//! Functions that add something up over a collection.
//!
//! Such a function is a *fold*. It gives zero or nothing for the empty collection, and otherwise the *weight* of one
//! item plus its result for the others:
//!
//! ```text
//! if s == [] then 0 else s[0].amount + Total(s[1..])
//! if m == map[] then 0 else var k :| k in m; m[k].amount + Total(m - {k})
//! ```

use super::{Binary, Binder, Collection, FunctionId, Op, Program, Term, Type, Var};

/// Which item a fold takes out first.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Taking {
    First,
    Last,
    /// Any member of a set or a multiset, or any key of a map.
    Any,
}

#[derive(Clone)]
pub struct Fold {
    /// The place of the collection among the parameters.
    pub place: usize,
    pub taking: Taking,
    /// The member or the key. A sequence has none.
    pub key: Var,
    /// The item of a sequence, or the value of a map.
    pub item: Var,
    /// In terms of `key`, `item` and the other parameters.
    pub weight: Term,
}

impl Program {
    pub fn fold(&self, id: FunctionId) -> Option<&Fold> {
        self[id].fold.get_or_init(|| self.read_fold(id)).as_ref()
    }

    /// `left + right` or the like, of numbers or of collections.
    pub fn compute(&self, left: &Term, operator: Binary, right: &Term) -> Term {
        let ty = if self.is_integer(&left.ty) { Type::INT } else { left.ty.clone() };
        self.make(Op::Binary(operator), vec![left.clone(), right.clone()], ty, left.span)
    }

    /// The index of the first or the last item of a sequence, and the other items.
    pub fn split(&self, items: &Term, taking: Taking) -> (Term, Term) {
        let (last, is_first) =
            (self.compute(&self.size(items), Binary::Sub, &Term::int(1)), taking == Taking::First);
        let (index, bound) =
            if is_first { (Term::int(0), Term::int(1)) } else { (last.clone(), last) };
        (index, self.slice(items, &bound, is_first))
    }

    /// `items[bound..]`, or else `items[..bound]`.
    pub fn slice(&self, items: &Term, bound: &Term, is_from: bool) -> Term {
        let op = Op::Slice { from: is_from, to: !is_from };
        self.make(op, vec![items.clone(), bound.clone()], items.ty.clone(), items.span)
    }

    /// `all + {key}` or `all - {key}`, for a set, a multiset or a map.
    pub fn with_one(&self, all: &Term, operator: Binary, key: &Term) -> Term {
        let is_multiset = self.collection_of(&all.ty) == Some(Collection::Multiset);
        let kind = if is_multiset { Collection::Multiset } else { Collection::Set };
        let ty = Type::collection(kind, vec![self.base(&all.ty).arg(0)]);
        self.compute(all, operator, &Term::new(Op::Display(kind), vec![key.clone()], ty, key.span))
    }

    /// Adds a fold over `params[0]`, in which each item or member weighs what `weight` says of `item`.
    pub fn define_sum(
        &mut self,
        name: &str,
        params: Vec<Var>,
        (item, weight): (&Var, &Term),
        result: Type,
    ) -> FunctionId {
        let (all, others) = (params[0].term(), Vec::from_iter(params[1..].iter().map(Var::term)));
        let id = self.define(name, params, result.clone(), Vec::new(), None);
        let step = |taken: Term, rest: Term| {
            let weight = self.substitute(weight, std::slice::from_ref(item), &[taken]);
            self.compute(
                &weight,
                Binary::Add,
                &self.call(id, [vec![rest], others.clone()].concat()),
            )
        };
        let step = match self.collection_of(&all.ty) {
            Some(Collection::Seq) => {
                step(self.index(&all, &Term::int(0)), self.split(&all, Taking::First).1)
            }
            kind => {
                let is_map = kind == Some(Collection::Map);
                let key = Var::new(if is_map { "k" } else { "x" }, self.base(&all.ty).arg(0));
                let taken = if is_map { self.index(&all, &key.term()) } else { key.term() };
                let range = self.relate(&key.term(), Binary::In, &all);
                let args = vec![range, step(taken, self.with_one(&all, Binary::Sub, &key.term()))];
                Term::new(Op::Bind(Binder::SuchThat, [key].into()), args, result, all.span)
            }
        };
        // Dafny's axioms about the size of a map are slow.
        let empty = |kind, of: &Term| {
            self.equal(of, &Term::new(Op::Display(kind), Vec::new(), of.ty.clone(), of.span))
        };
        let is_empty = match self.collection_of(&all.ty) {
            Some(Collection::Map) => empty(Collection::Set, &self.field(&all, "Keys")),
            Some(kind @ (Collection::Set | Collection::Multiset)) => empty(kind, &all),
            _ => self.equal(&self.size(&all), &Term::int(0)),
        };
        self.restate(id, self.if_else(is_empty, Term::int(0), step));
        id
    }

    fn read_fold(&self, id: FunctionId) -> Option<Fold> {
        let function = &self[id];
        let body =
            function.body.as_ref().filter(|body| body.op == Op::Cases && self.is_recursive(id))?;
        let body = self.unfold(body).ok().filter(|body| body.op == Op::Cases)?;
        let recursion = body.find(&mut |part| part.op == Op::Call(id))?;
        let mut changed = (0..function.params.len())
            .filter(|at| !recursion.args[*at].is_var(&function.params[*at]));
        let (Some(place), None) = (changed.next(), changed.next()) else { return None };
        let (all, rest) = (function.params[place].term(), &recursion.args[place]);
        let later = self.make(Op::Cases, body.args[2..].to_vec(), body.ty.clone(), body.span);
        let (nothing, step) = match self.says_empty(&body.args[0], &all)? {
            true => (&body.args[1], &later),
            false => (&later, &body.args[1]),
        };
        let (kind, (key_type, item_type)) =
            (self.collection_of(&all.ty)?, self.entry_types(&all.ty));
        let (key, taking, taken, step) = match (kind, &step.op) {
            (Collection::Seq, _) => {
                let taking = [Taking::First, Taking::Last]
                    .into_iter()
                    .find(|end| self.split(&all, *end).1 == *rest)?;
                (Var::new("key", key_type), taking, self.split(&all, taking).0, step)
            }
            (
                Collection::Set | Collection::Multiset | Collection::Map,
                Op::Bind(Binder::SuchThat, vars),
            ) => {
                let ([key], (whole, one)) = (&vars[..], rest.as_binary(Binary::Sub)?) else {
                    return None;
                };
                let is_plain = is_member_of(&step.args[0], key, &all)
                    && *whole == all
                    && matches!((&one.op, &one.args[..]), (Op::Display(_), [only]) if only.is_var(key));
                (is_plain && self.is_integer(&function.result)).then_some(())?;
                (key.clone(), Taking::Any, key.term(), &step.args[1])
            }
            _ => return None,
        };
        let (item, taken) = (Var::new("item", item_type), self.index(&all, &taken));
        let weight = self.added_by(step, (recursion, nothing), taking)?;
        // `ms[x]` counts the copies of a member, which is no weight of one.
        let weight = self.rewrite(&weight, &mut |part| {
            (*part == taken && kind != Collection::Multiset).then(|| item.term())
        });
        let is_fold = is_nothing(nothing)
            && !weight.contains(&all)
            && !weight.any(|part| part.op == Op::Call(id));
        is_fold.then_some(Fold { place, taking, key, item, weight })
    }

    /// What `step` adds to `recursion`: `w` for `w + F(rest)`.
    fn added_by(
        &self,
        step: &Term,
        ends @ (recursion, nothing): (&Term, &Term),
        taking: Taking,
    ) -> Option<Term> {
        if step.op == Op::Cases {
            let arms = step
                .arms()
                .map(|(test, value)| Some([test.clone(), self.added_by(value, ends, taking)?]));
            let arms = arms.collect::<Option<Vec<_>>>()?.concat();
            return Some(self.make(Op::Cases, arms, step.ty.clone(), step.span));
        }
        let Some((a, b)) = step.as_binary(Binary::Add) else {
            return (step == recursion).then(|| nothing.clone());
        };
        let (near, far) = if taking == Taking::Last { (b, a) } else { (a, b) };
        let commutes = self.seq_element(&step.ty).is_none();
        (far == recursion)
            .then(|| near.clone())
            .or((commutes && near == recursion).then(|| far.clone()))
    }

    /// Whether `test` says that `all` is empty, or that it is not.
    fn says_empty(&self, test: &Term, all: &Term) -> Option<bool> {
        let is_size = |term: &Term| term.op == Op::Size && is_domain(&term.args[0], all);
        match &test.op {
            Op::Not => self.says_empty(&test.args[0], all).map(|is_empty| !is_empty),
            Op::Binary(Binary::Lt) => {
                (test.args[0] == Term::int(0) && is_size(&test.args[1])).then_some(false)
            }
            Op::Bind(Binder::Exists, vars) => {
                is_member_of(&self.and(test.args.clone()), &vars[0], all).then_some(false)
            }
            _ => test
                .equation_sides()
                .any(|(a, b)| (is_domain(a, all) || is_size(a)) && is_nothing(b))
                .then_some(true),
        }
    }
}

fn is_domain(term: &Term, all: &Term) -> bool {
    term == all || matches!(&term.op, Op::Field(name) if &**name == "Keys") && term.args[0] == *all
}

fn is_member_of(test: &Term, key: &Var, all: &Term) -> bool {
    test.as_binary(Binary::In).is_some_and(|(member, of)| member.is_var(key) && is_domain(of, all))
}

fn is_nothing(term: &Term) -> bool {
    *term == Term::int(0) || term.args.is_empty() && matches!(term.op, Op::Display(_))
}
