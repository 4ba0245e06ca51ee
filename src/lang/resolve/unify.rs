//! Type variables and their unification.
//!
//! Two types unify if they are the same but for synonyms and subset types, which is how Dafny decides
//! on a base type too. A mismatch is no error here, because Dafny reports it with a better message.
//! Where Dafny does not run, `clashes` does.

use super::{Collection, Head, Program, Type};
use ena::unify::{InPlaceUnificationTable, NoError, UnifyKey, UnifyValue};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TypeVar(u32);

#[derive(Clone, Debug)]
pub enum Solution {
    Open,
    /// Some numeric type, which is `int` unless a use says otherwise.
    Numeric,
    /// The join of the types that the variable has been unified with.
    Solved(Type),
}

impl UnifyKey for TypeVar {
    type Value = Solution;

    fn index(&self) -> u32 {
        self.0
    }

    fn from_index(index: u32) -> Self {
        Self(index)
    }

    fn tag() -> &'static str {
        "TypeVar"
    }
}

impl UnifyValue for Solution {
    type Error = NoError;

    /// Of two solved types the newer wins, because the caller has already joined them.
    fn unify_values(old: &Self, new: &Self) -> Result<Self, NoError> {
        Ok(match (old, new) {
            (_, Self::Solved(_)) | (Self::Open, _) => new.clone(),
            _ => old.clone(),
        })
    }
}

/// What an operator asks of its other types. That depends on what kind of collection it is given.
pub(super) enum Overload {
    /// The type of `x` in `x in c` and in `multiset(c)`.
    Member(Type),
    /// The types of `k` and `v` in `c[k] == v` and in `c[k := v]`.
    Entry(Type, Type),
    /// The type of `d` in `c - d`, which is a set if `c` is a map.
    Subtrahend(Type),
}

pub(super) struct Unifier<'a> {
    program: &'a Program,
    table: InPlaceUnificationTable<TypeVar>,
    /// Overloads that wait for the type of their first operand.
    deferred: Vec<(Type, Overload)>,
}

impl<'a> Unifier<'a> {
    pub fn new(program: &'a Program) -> Self {
        Self { program, table: InPlaceUnificationTable::new(), deferred: Vec::new() }
    }

    pub fn is_empty(&self) -> bool {
        self.table.len() == 0
    }

    pub fn fresh(&mut self) -> Type {
        Type::plain(Head::Variable(self.table.new_key(Solution::Open)))
    }

    pub fn fresh_numeric(&mut self) -> Type {
        Type::plain(Head::Variable(self.table.new_key(Solution::Numeric)))
    }

    /// An index or a shift may be of any integer or bit-vector type.
    pub fn expect_numeric(&mut self, ty: &Type) {
        if let Head::Variable(var) = ty.head {
            self.table.union_value(var, Solution::Numeric);
        }
    }

    /// `ty`, or its solution if it is a solved variable.
    pub fn shallow(&mut self, ty: &Type) -> Type {
        match ty.head {
            Head::Variable(var) => self.solution(var).unwrap_or_else(|| ty.clone()),
            _ => ty.clone(),
        }
    }

    /// The base type of `ty`, as far as it is solved.
    pub fn base(&mut self, ty: &Type) -> Type {
        let base = self.program.base(&self.shallow(ty));
        match base.head {
            // A generic synonym may stand for one of its arguments.
            Head::Variable(var) if self.solution(var).is_some() => self.base(&base),
            _ => base,
        }
    }

    /// `ty` without variables. One that nothing constrains becomes the unknown type.
    pub fn solve(&mut self, ty: &Type) -> Type {
        let Head::Variable(var) = ty.head else {
            return ty.map_args(|arg| self.solve(arg));
        };
        match self.table.probe_value(var) {
            Solution::Open => Type::UNKNOWN,
            Solution::Numeric => Type::INT,
            Solution::Solved(ty) => self.solve(&ty),
        }
    }

    fn solution(&mut self, var: TypeVar) -> Option<Type> {
        match self.table.probe_value(var) {
            Solution::Solved(ty) => Some(ty),
            _ => None,
        }
    }

    /// Makes the two types agree, and gives their join.
    pub fn unify(&mut self, a: &Type, b: &Type) -> Type {
        match (&a.head, &b.head) {
            _ if a == b => a.clone(),
            (_, Head::Unknown) => a.clone(),
            (Head::Unknown, _) => b.clone(),
            (Head::Variable(var), _) => self.bind(*var, b),
            (_, Head::Variable(var)) => self.bind(*var, a),
            (left, right) if left == right => {
                let count = a.args.len().max(b.args.len());
                let args = (0..count).map(|at| self.unify(&a.arg(at), &b.arg(at)));
                Type { head: a.head.clone(), args: args.collect() }
            }
            _ => match self.program.with_common_head(a, b) {
                Some((a, b)) => self.unify(&a, &b),
                None => a.clone(),
            },
        }
    }

    fn bind(&mut self, var: TypeVar, ty: &Type) -> Type {
        let (other, new) = match ty.head {
            Head::Variable(other) => (other, self.solution(other)),
            _ => (var, Some(ty.clone())),
        };
        let joined = match (self.solution(var), new) {
            (Some(old), Some(new)) => Some(self.unify(&old, &new)),
            (old, new) => old.or(new),
        };
        match joined {
            // No type contains itself, so this is a mismatch.
            Some(ty) if self.occurs(var, &ty) || self.occurs(other, &ty) => {}
            _ => {
                self.table.union(var, other);
                self.table.union_value(var, joined.map_or(Solution::Open, Solution::Solved));
            }
        }
        Type::plain(Head::Variable(var))
    }

    fn occurs(&mut self, var: TypeVar, ty: &Type) -> bool {
        match ty.head {
            Head::Variable(other) if self.table.unioned(var, other) => true,
            Head::Variable(other) => self.solution(other).is_some_and(|ty| self.occurs(var, &ty)),
            _ => ty.args.iter().any(|arg| self.occurs(var, arg)),
        }
    }

    /// Applies an overload now if the type of its first operand is known, and otherwise later.
    pub fn overload(&mut self, operand: &Type, overload: Overload) {
        let base = self.base(operand);
        match (&base.head, overload) {
            (Head::Variable(_), overload) => self.deferred.push((operand.clone(), overload)),
            (_, Overload::Member(member)) => drop(self.unify(&member, &base.arg(0))),
            (head, Overload::Entry(key, value)) => {
                let (keys, values) = self.program.entry_types(&base);
                match head {
                    Head::Collection(Collection::Seq) => self.expect_numeric(&key),
                    _ => drop(self.unify(&key, &keys)),
                }
                self.unify(&value, &values);
            }
            (Head::Collection(kind), Overload::Subtrahend(keys)) if kind.is_map() => {
                self.unify(&keys, &Type::collection(Collection::Set, vec![base.arg(0)]));
            }
            (_, Overload::Subtrahend(other)) => drop(self.unify(operand, &other)),
        }
    }

    /// Applies the deferred overloads, for as long as that makes progress.
    pub fn apply_deferred(&mut self) {
        while !self.deferred.is_empty() {
            let waiting = std::mem::take(&mut self.deferred);
            let count = waiting.len();
            waiting.into_iter().for_each(|(operand, overload)| self.overload(&operand, overload));
            if self.deferred.len() < count {
                continue;
            }
            // Nothing has shown the left side of these subtractions to be a map.
            for (operand, overload) in std::mem::take(&mut self.deferred) {
                match overload {
                    Overload::Subtrahend(other) => drop(self.unify(&operand, &other)),
                    _ => self.deferred.push((operand, overload)),
                }
            }
            if self.deferred.len() == count {
                return;
            }
        }
    }
}
