//! Lemmas by induction about [folds](crate::lang::resolve::Fold), the user's and those that the search defines.
//!
//! Dafny unfolds such a function only once or twice. So it sees neither what an update does to a sum, nor that a sum is
//! at least one of its parts, nor that two sums agree where their weights do.

mod calls;
mod entries;
mod sequences;

use crate::infer::lemmas::definedness::guards;
use crate::lang::resolve::{
    Binary, Collection, Fold, FunctionId, Op, Program, Taking, Term, Type, Var,
};
pub use calls::calls;

/// A fold, and the types of its parameters where it is used.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Instance {
    function: FunctionId,
    types: Vec<Type>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum FoldLemma {
    /// Of `s + t`, for sequences.
    Concatenation(Instance),
    /// Of `s[..k]` and `s[k..]`.
    Cut(Instance),
    /// Of `s[k := x]`.
    Update(Instance),
    /// Of `s + {x}`.
    Insertion(Instance),
    /// The result is the weight at `k`, and that of the rest.
    Removal(Instance),
    /// If two results differ by more than the weights at `k` do, the collections differ somewhere else.
    Change(Instance),
    /// If the first folds add up to more than the second, their weights do at some key. `None` stands for the size.
    Excess([Vec<Option<Instance>>; 2]),
    /// If two results differ, the weights differ at some index. Each side is a chain of folds that
    /// are applied to one another, the innermost first.
    Difference([Vec<Instance>; 2]),
    /// Not of a fold: what `a % n` is when `a` is at most one turn off the ring. Dafny seldom sees that for an unknown `n`.
    Remainder,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Call {
    pub lemma: FoldLemma,
    pub args: Vec<Term>,
}

pub enum Statement {
    Assert(Term),
    /// Whatever the lemma gives becomes the result.
    Call(Call),
    SetResult(Term),
    /// The variable may be the result.
    Choose(Var, Term),
    If(Term, [Vec<Statement>; 2]),
}

pub struct WrittenLemma {
    pub name: String,
    pub params: Vec<Var>,
    pub result: Option<Var>,
    pub requires: Vec<Term>,
    pub ensures: Term,
    pub body: Vec<Statement>,
}

/// A fold with values for the parameters beside its collection.
#[derive(Clone)]
struct Applied<'p> {
    program: &'p Program,
    instance: Instance,
    fold: &'p Fold,
    others: Vec<Term>,
}

impl<'p> Applied<'p> {
    /// The fold that `call` calls, and the collection that it is called on.
    fn of_call(program: &'p Program, call: &Term) -> Option<(Self, Term)> {
        let Op::Call(function) = call.op else { return None };
        let (fold, mut others) = (program.fold(function)?, call.args.clone());
        let types = match program[function].type_params.is_empty() {
            true => program[function].params.iter().map(|param| param.ty.clone()).collect(),
            false => others.iter().map(|arg| arg.ty.clone()).collect(),
        };
        let all = others.remove(fold.place);
        Some((Self { program, instance: Instance { function, types }, fold, others }, all))
    }

    /// The fold with a new variable for each parameter but the collection.
    fn general(program: &'p Program, instance: &Instance, taken: &[Var]) -> Option<Self> {
        let (fold, mut others) = (program.fold(instance.function)?, Vec::<Var>::new());
        let params = program[instance.function].params.iter().zip(&instance.types).enumerate();
        for (_, (param, ty)) in params.filter(|(at, _)| *at != fold.place) {
            let mut name = param.name.replace("this", "self");
            while taken.iter().chain(&others).any(|other| *other.name == name)
                || ["s", "t", "i", "j", "k", "x"].contains(&&*name)
            {
                name.push('\'');
            }
            others.push(Var::new(&name, ty.clone()));
        }
        Some(Self {
            program,
            instance: instance.clone(),
            fold,
            others: others.iter().map(Var::term).collect(),
        })
    }

    fn collection(&self, name: &str) -> Var {
        Var::new(name, self.instance.types[self.fold.place].clone())
    }

    /// A variable for an index, a key or a member.
    fn key(&self, name: &str) -> Var {
        let ty = self.program.base(&self.collection("").ty);
        Var::new(name, if self.is_over(Collection::Seq) { Type::INT } else { ty.arg(0) })
    }

    fn is_over(&self, kind: Collection) -> bool {
        self.program.collection_of(&self.instance.types[self.fold.place]) == Some(kind)
    }

    fn other_parameters(&self) -> impl Iterator<Item = Var> {
        self.others.iter().filter_map(Term::as_var).cloned()
    }

    fn arguments(&self, all: &Term) -> Vec<Term> {
        let mut args = self.others.clone();
        args.insert(self.fold.place, all.clone());
        args
    }

    fn of(&self, all: &Term) -> Term {
        self.program.call(self.instance.function, self.arguments(all))
    }

    fn weight_of(&self, key: &Term, item: &Term) -> Term {
        let (program, Fold { place, weight, .. }) = (self.program, self.fold);
        let mut vars = program[self.instance.function].params.clone();
        vars[*place] = self.fold.item.clone();
        vars.push(self.fold.key.clone());
        let weight = program.instantiate(weight, &self.of(&self.collection("s").term()));
        program.substitute(&weight, &vars, &[self.arguments(item), vec![key.clone()]].concat())
    }

    fn weight_at(&self, all: &Term, key: &Term) -> Term {
        self.weight_of(key, &self.program.index(all, key))
    }

    /// The weight at `key`, or 0 if `all` lacks it.
    fn weight_if_in(&self, all: &Term, key: &Term) -> Term {
        let (program, weight, zero) = (self.program, self.weight_at(all, key), Term::int(0));
        let is_in = program.relate(key, Binary::In, all);
        match &weight.args[..] {
            [test, then, _, otherwise] if weight.op == Op::Cases && *otherwise == zero => {
                program.if_else(program.and([is_in, test.clone()]), then.clone(), zero)
            }
            _ => program.if_else(is_in, weight, zero),
        }
    }

    fn call(&self, lemma: impl Fn(Instance) -> FoldLemma, args: &[&Term]) -> Call {
        Call {
            lemma: lemma(self.instance.clone()),
            args: args.iter().copied().chain(&self.others).cloned().collect(),
        }
    }

    /// A lemma that requires no more than it takes to state it.
    fn lemma(
        &self,
        suffix: &str,
        params: &[&Var],
        ensures: Term,
        body: Vec<Statement>,
    ) -> WrittenLemma {
        WrittenLemma {
            name: format!("{}{suffix}", self.program[self.instance.function].name),
            params: params.iter().copied().cloned().chain(self.other_parameters()).collect(),
            result: None,
            requires: guards(self.program, &ensures, &[]),
            ensures,
            body,
        }
    }

    /// A lemma that gives a `key` of which `ensures` holds.
    fn search(
        &self,
        suffix: &str,
        params: &[&Var],
        premise: Term,
        (key, ensures): (Var, Term),
        body: Vec<Statement>,
    ) -> WrittenLemma {
        let requires = crate::infer::total(self.program, &premise, &[]).conjuncts();
        WrittenLemma { result: Some(key), requires, ..self.lemma(suffix, params, ensures, body) }
    }

    /// That `key` is an index, a key or a member of `all`.
    fn has(&self, all: &Term, key: &Term) -> Term {
        match self.fold.taking {
            Taking::Any => self.program.relate(key, Binary::In, all),
            _ => self.program.and(crate::infer::lemmas::definedness::in_range(
                self.program,
                key,
                all,
            )),
        }
    }
}

impl FoldLemma {
    pub fn has_result(&self) -> bool {
        matches!(self, Self::Change(_) | Self::Excess(_) | Self::Difference(_))
    }

    pub fn written_out(&self, program: &Program) -> Option<WrittenLemma> {
        let general = |instance| Applied::general(program, instance, &[]);
        let is_seq = |fold: &Applied| fold.is_over(Collection::Seq);
        Some(match self {
            Self::Concatenation(fold) => sequences::concatenation(&general(fold)?),
            Self::Cut(fold) => sequences::cut(&general(fold)?),
            Self::Update(fold) => general(fold).map(|fold| {
                if is_seq(&fold) { sequences::update(&fold) } else { entries::update(&fold) }
            })?,
            Self::Removal(fold) => general(fold).map(|fold| {
                if is_seq(&fold) { sequences::removal(&fold) } else { entries::removal(&fold) }
            })?,
            Self::Insertion(fold) => entries::insertion(&general(fold)?),
            Self::Change(fold) => entries::change(&general(fold)?),
            Self::Excess(sides) => entries::excess(program, sides)?,
            Self::Remainder => remainder(program),
            Self::Difference(chains) => sequences::difference(program, chains)?,
        })
    }
}

fn remainder(program: &Program) -> WrittenLemma {
    let params = ["a", "n"].map(|name| Var::new(name, Type::INT));
    let [a, n] = params.each_ref().map(Var::term);
    let is_remainder = |value: Term| {
        let fits = program.and([
            program.relate(&Term::int(0), Binary::Le, &value),
            program.relate(&value, Binary::Lt, &n),
        ]);
        program.implies(&fits, &program.equal(&program.compute(&a, Binary::Mod, &n), &value))
    };
    let values =
        [a.clone(), program.compute(&a, Binary::Sub, &n), program.compute(&a, Binary::Add, &n)];
    WrittenLemma {
        name: "RemainderWithinOneTurn".into(),
        params: params.into(),
        result: None,
        requires: Vec::new(),
        ensures: program.and(values.map(is_remainder)),
        body: Vec::new(),
    }
}

fn store(program: &Program, args: [&Term; 3]) -> Term {
    program.make(Op::Store, args.map(Term::clone).into(), args[0].ty.clone(), args[0].span)
}

/// `whole - old + new`
fn replaced(program: &Program, whole: &Term, old: &Term, new: &Term) -> Term {
    program.compute(&program.compute(whole, Binary::Sub, old), Binary::Add, new)
}
