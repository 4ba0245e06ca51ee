//! Turns terms and types back into Dafny text, for use in any module.

mod code;
mod flat;
mod layout;
mod primary;
#[cfg(test)]
mod tests;

use super::{Binary, Binder, FunctionId, Head, ModuleId, Op, Program, Term, Type, Var};
pub use code::{Code, Quantifier};
use code::{Level, Shape};
pub use layout::WIDTH;
use std::cell::RefCell;

/// Knows the module that the text is for.
pub trait Qualifier {
    /// How to write `name`, declared in `module`.
    fn qualify(&self, module: ModuleId, name: &str) -> String;
    /// Whether a bound variable of this name would hide something.
    fn is_taken(&self, name: &str) -> bool;
}

/// Prints names without their modules, for people to read.
pub struct Unqualified;

impl Qualifier for Unqualified {
    fn qualify(&self, _: ModuleId, name: &str) -> String {
        name.into()
    }

    fn is_taken(&self, _: &str) -> bool {
        false
    }
}

pub struct Printer<'a> {
    program: &'a Program,
    qualifier: &'a dyn Qualifier,
    bound: RefCell<Vec<(Var, String)>>,
    memo: Option<&'a Memo>,
    names_sums: bool,
}

/// The terms that have been printed for one module. Generated code repeats the same few very often.
#[derive(Default)]
pub struct Memo(RefCell<rustc_hash::FxHashMap<Term, Code>>);

impl<'a> Printer<'a> {
    pub fn new(program: &'a Program, qualifier: &'a dyn Qualifier) -> Self {
        Self { program, qualifier, bound: RefCell::default(), memo: None, names_sums: false }
    }

    /// Makes the printer bind an index such as `i + 1` to a name outside the quantifier, because
    /// Dafny takes no trigger that has a sum in it.
    pub fn naming_sums(self) -> Self {
        Self { names_sums: true, ..self }
    }

    /// Every printer that shares `memo` must have the same qualifier.
    pub fn with_memo(self, memo: &'a Memo) -> Self {
        Self { memo: Some(memo), ..self }
    }

    /// The term on one line.
    pub fn term(&self, term: &Term) -> String {
        self.code(term).on_one_line()
    }

    /// The term on one line, in a form that can stand next to `&&` or `||`.
    pub fn conjunct(&self, term: &Term) -> String {
        self.operand(term, Level::Relation).on_one_line()
    }

    /// `name: Type`
    pub fn declared(&self, var: &Var) -> String {
        format!("{}: {}", var.name, self.ty(&var.ty))
    }

    pub fn function(&self, id: FunctionId) -> String {
        let function = &self.program[id];
        match function.owner {
            Some(owner) => {
                format!("{}.{}", self.ty(&Type::named(owner, Vec::new())), function.name)
            }
            None => self.qualifier.qualify(function.module, &function.name),
        }
    }

    pub fn ty(&self, ty: &Type) -> String {
        let list =
            |args: &[Type]| args.iter().map(|arg| self.ty(arg)).collect::<Vec<_>>().join(", ");
        let name = match (&ty.head, ty.args.split_last()) {
            (Head::Tuple, _) => return format!("({})", list(&ty.args)),
            (Head::Arrow, Some((result, params))) => {
                return format!("({}) -> {}", list(params), self.ty(result));
            }
            (Head::Bool, _) => "bool".into(),
            (Head::Int, _) => "int".into(),
            (Head::Nat, _) => "nat".into(),
            (Head::Collection(collection), _) => collection.keyword().into(),
            (Head::Named(id), _) => {
                self.qualifier.qualify(self.program[*id].module, &self.program[*id].name)
            }
            (Head::Parameter(name) | Head::Builtin(name), _) => name.to_string(),
            (Head::Unknown | Head::Variable(_) | Head::Arrow, _) => "_".into(),
        };
        if ty.args.is_empty() || !ty.is_known() {
            name
        } else {
            format!("{name}<{}>", list(&ty.args))
        }
    }

    fn list(&self, terms: &[Term]) -> Vec<Code> {
        let item = |term: &Term| match term.op {
            // Its `;` would look like the end of the list.
            Op::Bind(Binder::SuchThat, _) => self.code(term).parenthesised(),
            _ => self.code(term),
        };
        terms.iter().map(item).collect()
    }

    fn operand(&self, term: &Term, at_least: Level) -> Code {
        self.code(term).at_least(at_least)
    }

    /// The term in a form that can be broken into lines.
    pub fn code(&self, term: &Term) -> Code {
        // Under a binder, the text also depends on the names of the bound variables.
        let Some(Memo(memo)) = self.memo.filter(|_| self.bound.borrow().is_empty()) else {
            return self.print(term);
        };
        if let Some(known) = memo.borrow().get(term) {
            return known.clone();
        }
        let code = self.print(term);
        memo.borrow_mut().insert(term.clone(), code.clone());
        code
    }

    fn print(&self, term: &Term) -> Code {
        let args = &term.args;
        let prefixed = |operator: &str| {
            let parts = vec![operator.into(), self.operand(&args[0], Level::Primary)];
            Code::new(Shape::Row(parts), Level::Unary)
        };
        match &term.op {
            Op::Not => match args[0].op {
                Op::Binary(Binary::Eq) => self.binary(Binary::Ne, &args[0].args),
                Op::Binary(Binary::In) => self.binary(Binary::NotIn, &args[0].args),
                _ => prefixed("!"),
            },
            Op::Negate => prefixed("-"),
            Op::Binary(operator) => self.binary(*operator, args),
            Op::And => Code::all(self.chained(args)),
            Op::Or => Code::any(args.iter().map(|arg| self.operand(arg, Level::Relation))),
            Op::Cases => self.cases(term),
            // Without a `::`, a comma after it would start another variable.
            Op::Bind(binder, vars) if collects_itself(*binder, vars, args) => {
                self.binding(*binder, vars, args).parenthesised()
            }
            Op::Bind(binder, vars) => match self.sum_in(term) {
                Some(sum) => self.with_name_for(&sum, term),
                None => self.binding(*binder, vars, args),
            },
            _ => self.primary(term),
        }
    }

    fn sum_in(&self, quantifier: &Term) -> Option<Term> {
        (self.names_sums && quantifier.ty == Type::BOOL).then_some(())?;
        let (free, program) = (quantifier.free_vars(), self.program);
        let is_total = |part: &Term| match part.op {
            Op::Field(_) => program.record(&part.args[0].ty).is_some(),
            _ => matches!(
                part.op,
                Op::Var(_) | Op::Literal(_) | Op::Size | Op::Binary(Binary::Add | Binary::Sub)
            ),
        };
        let is_sum = |index: &Term| {
            matches!(index.op, Op::Binary(_))
                && !index.any(|part| !is_total(part))
                && index.free_vars().is_subset(&free)
        };
        Some(
            quantifier.find(&mut |part| part.op == Op::Index && is_sum(&part.args[1]))?.args[1]
                .clone(),
        )
    }

    fn with_name_for(&self, sum: &Term, term: &Term) -> Code {
        let (value, outer, var) =
            (self.code(sum), self.bound.borrow().len(), Var::new("place", sum.ty.clone()));
        self.bind(&var);
        let body =
            self.code(&self.program.rewrite(term, &mut |part| (part == sum).then(|| var.term())));
        let (_, name) = self.bound.borrow_mut().split_off(outer).remove(0);
        Code::let_in(&[&name], [value], body)
    }

    fn binary(&self, operator: Binary, args: &[Term]) -> Code {
        let (level, left, right) = match operator {
            Binary::Implies => (Level::Implication, Level::Junction, Level::Implication),
            Binary::Add | Binary::Sub => (Level::Sum, Level::Sum, Level::Product),
            Binary::Mul | Binary::Div | Binary::Mod => {
                (Level::Product, Level::Product, Level::Unary)
            }
            _ if operator.is_bitwise() => (Level::Relation, Level::Unary, Level::Unary),
            _ => (Level::Relation, Level::Sum, Level::Sum),
        };
        let (left, right) = (self.operand(&args[0], left), self.operand(&args[1], right));
        Code::new(Shape::Binary(left, operator.symbol(), right), level)
    }

    /// The conjuncts, with `a <= b && b < c` joined into `a <= b < c`.
    fn chained(&self, conjuncts: &[Term]) -> Vec<Code> {
        let is_order = |term: &Term| matches!(term.op, Op::Binary(Binary::Lt | Binary::Le));
        let chains = |a: &Term, b: &Term| is_order(a) && is_order(b) && a.args[1] == b.args[0];
        let link = |chain: Code, next: &Term| {
            let Op::Binary(operator) = next.op else { return chain };
            let bound = self.operand(&next.args[1], Level::Sum);
            Code::new(Shape::Binary(chain, operator.symbol(), bound), Level::Relation)
        };
        let chain =
            |run: &[Term]| run[1..].iter().fold(self.operand(&run[0], Level::Relation), link);
        conjuncts.chunk_by(chains).map(chain).collect()
    }

    fn cases(&self, term: &Term) -> Code {
        let (earlier, last) = term.args.split_at(term.args.len() - 2);
        let arms = earlier.chunks_exact(2).map(|arm| (self.code(&arm[0]), self.code(&arm[1])));
        match earlier {
            [] => self.code(&last[1]),
            _ => Code::new(Shape::Conditional(arms.collect(), self.code(&last[1])), Level::Endless),
        }
    }

    fn binding(&self, binder: Binder, vars: &[Var], args: &[Term]) -> Code {
        let outer = self.bound.borrow().len();
        let names: Vec<_> = vars.iter().map(|var| self.bind(var)).collect();
        let range = self.operand(&args[0], Level::Implication);
        let is_implied = collects_itself(binder, vars, args);
        let bodies = self.list(&args[1 + usize::from(is_implied)..]);
        self.bound.borrow_mut().truncate(outer);
        let body = bodies.into_iter().reduce(assignment);
        let is_total = args[0].as_bool() == Some(true);
        let (keyword, range) = match (binder, &body) {
            (Binder::Lambda, Some(body)) => {
                let mut head = vec![Code::signature("", names)];
                head.extend(
                    (!is_total).then(|| [" requires ".into(), range]).into_iter().flatten(),
                );
                let lambda = Shape::Binary(Code::row(head), "=>", body.clone());
                return Code::new(lambda, Level::Endless);
            }
            (Binder::SuchThat, Some(body)) => {
                let head = format!("var {} :|", names.join(", "));
                return Code::new(Shape::Let(head, range, body.clone()), Level::Endless);
            }
            (Binder::Comprehension(collection), _) => (collection.keyword(), Some(range)),
            (Binder::Exists, _) => ("exists", (!is_total).then_some(range)),
            _ => ("forall", (!is_total).then_some(range)),
        };
        let quantifier = Quantifier { range, ..Quantifier::new(keyword, names) };
        Code::new(Shape::Quantified(quantifier, body), Level::Endless)
    }

    fn bind(&self, var: &Var) -> String {
        let mut name =
            if var.name.starts_with('_') { "unused".into() } else { var.name.to_string() };
        while self.qualifier.is_taken(&name) || self.bound.borrow().iter().any(|(_, n)| *n == name)
        {
            name.push('_');
        }
        self.bound.borrow_mut().push((var.clone(), name.clone()));
        let is_sure = !var.is_inferred || self.program.datatype(&var.ty).is_some();
        if is_sure && var.ty.is_known() { format!("{name}: {}", self.ty(&var.ty)) } else { name }
    }
}

/// `key := value`, as it stands in an update, a map display or a map comprehension.
fn assignment(key: Code, value: Code) -> Code {
    Code::new(Shape::Binary(key, ":=", value), Level::Primary)
}

/// Whether a comprehension collects its own variable, as `set x | P :: x` does. Dafny proves far
/// more about the short form `set x | P`.
fn collects_itself(binder: Binder, vars: &[Var], args: &[Term]) -> bool {
    matches!((binder, vars), (Binder::Comprehension(_), [only]) if args[1].is_var(only))
}
