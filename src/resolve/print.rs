//! Terms and types back to Dafny text, on one line, for use in any module.

use super::{
    Binary, Binder, Collection, FunctionId, Head, Literal, ModuleId, Op, Program, Term, Type, Var,
};
use std::cell::RefCell;

/// Knows the module that the text is for.
pub trait Qualifier {
    /// How to write `name`, declared in `module`.
    fn qualify(&self, module: ModuleId, name: &str) -> String;
    /// Whether a bound variable of this name would hide something.
    fn is_taken(&self, name: &str) -> bool;
}

pub struct Printer<'a> {
    program: &'a Program,
    qualifier: &'a dyn Qualifier,
    bound: RefCell<Vec<(Var, String)>>,
}

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Level {
    /// `if`, `forall` and others that reach as far right as they can.
    Endless,
    Implication,
    Junction,
    Relation,
    Sum,
    Product,
    Unary,
    Primary,
}

impl<'a> Printer<'a> {
    pub fn new(program: &'a Program, qualifier: &'a dyn Qualifier) -> Self {
        Self { program, qualifier, bound: RefCell::default() }
    }

    pub fn term(&self, term: &Term) -> String {
        self.operand(term, Level::Endless)
    }

    /// Text that can stand next to `&&` or `||`.
    pub fn conjunct(&self, term: &Term) -> String {
        self.operand(term, Level::Relation)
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

    fn list(&self, terms: &[Term]) -> String {
        terms.iter().map(|term| self.operand(term, Level::Endless)).collect::<Vec<_>>().join(", ")
    }

    fn operand(&self, term: &Term, at_least: Level) -> String {
        let (text, level) = self.leveled(term);
        if level < at_least { format!("({text})") } else { text }
    }

    fn leveled(&self, term: &Term) -> (String, Level) {
        let args = &term.args;
        match &term.op {
            Op::Not => match args[0].op {
                Op::Binary(Binary::Eq) => self.binary(Binary::Ne, &args[0].args),
                Op::Binary(Binary::In) => self.binary(Binary::NotIn, &args[0].args),
                _ => (format!("!{}", self.operand(&args[0], Level::Primary)), Level::Unary),
            },
            Op::Negate => (format!("-{}", self.operand(&args[0], Level::Primary)), Level::Unary),
            Op::Binary(operator) => self.binary(*operator, args),
            Op::And | Op::Or => (self.junction(term), Level::Junction),
            Op::Cases => (self.cases(term), Level::Endless),
            // Without a `::`, a comma after it would start another variable.
            Op::Bind(binder, vars) if collects_itself(*binder, vars, args) => {
                (format!("({})", self.binding(*binder, vars, args)), Level::Primary)
            }
            Op::Bind(binder, vars) => (self.binding(*binder, vars, args), Level::Endless),
            _ => (self.primary(term), Level::Primary),
        }
    }

    fn binary(&self, operator: Binary, args: &[Term]) -> (String, Level) {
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
        (format!("{left} {} {right}", operator.symbol()), level)
    }

    /// Joins `a <= b && b < c` into `a <= b < c`.
    fn junction(&self, term: &Term) -> String {
        let is_order = |term: &Term| matches!(term.op, Op::Binary(Binary::Lt | Binary::Le));
        let mut text = self.conjunct(&term.args[0]);
        for pair in term.args.windows(2) {
            let chains = term.op == Op::And
                && pair.iter().all(is_order)
                && pair[0].args[1] == pair[1].args[0];
            text += &match pair[1].op {
                Op::Binary(operator) if chains => {
                    format!(" {} {}", operator.symbol(), self.operand(&pair[1].args[1], Level::Sum))
                }
                _ => format!(
                    " {} {}",
                    if term.op == Op::And { "&&" } else { "||" },
                    self.conjunct(&pair[1])
                ),
            };
        }
        text
    }

    fn cases(&self, term: &Term) -> String {
        let (earlier, last) = term.args.split_at(term.args.len() - 2);
        let arm =
            |arm: &[Term]| format!("if {} then {} else ", self.term(&arm[0]), self.term(&arm[1]));
        earlier.chunks_exact(2).map(arm).collect::<String>() + &self.term(&last[1])
    }

    fn binding(&self, binder: Binder, vars: &[Var], args: &[Term]) -> String {
        let outer = self.bound.borrow().len();
        let names = vars.iter().map(|var| self.bind(var)).collect::<Vec<_>>().join(", ");
        let range = self.operand(&args[0], Level::Implication);
        let is_implied = collects_itself(binder, vars, args);
        let bodies = args[1 + usize::from(is_implied)..].iter().map(|body| self.term(body));
        let bodies = bodies.collect::<Vec<_>>().join(" := ");
        self.bound.borrow_mut().truncate(outer);
        let with = |separator: &str| match args[0].as_bool() {
            Some(true) => String::new(),
            _ => format!(" {separator} {range}"),
        };
        match binder {
            Binder::Forall => format!("forall {names}{} :: {bodies}", with("|")),
            Binder::Exists => format!("exists {names}{} :: {bodies}", with("|")),
            Binder::Comprehension(collection) => {
                let separator = if bodies.is_empty() { "" } else { " :: " };
                format!("{} {names} | {range}{separator}{bodies}", collection.keyword())
            }
            Binder::Lambda => format!("({names}){} => {bodies}", with("requires")),
            Binder::SuchThat => format!("var {names} :| {range}; {bodies}"),
        }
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

    fn primary(&self, term: &Term) -> String {
        let args = &term.args;
        let receiver = || self.operand(&args[0], Level::Primary);
        let applied = |name: String| {
            if args.is_empty() { name } else { format!("{name}({})", self.list(args)) }
        };
        match &term.op {
            Op::Var(var) => {
                let bound = self.bound.borrow();
                bound
                    .iter()
                    .rfind(|(v, _)| v == var)
                    .map_or(var.name.to_string(), |(_, name)| name.clone())
            }
            Op::Literal(Literal::Bool(value)) => value.to_string(),
            Op::Literal(Literal::Int(value)) => value.to_string(),
            Op::Literal(Literal::Real(text) | Literal::Char(text) | Literal::String(text)) => {
                text.to_string()
            }
            Op::Text(text) | Op::Abstract(text) => applied(text.to_string()),
            Op::Construct(id, variant) => applied(self.constructor(*id, *variant)),
            Op::Is(id, variant) => {
                format!("{}.{}?", receiver(), self.program[*id].constructors[*variant].name)
            }
            Op::Field(name) if name.starts_with('#') => self.unnamed_field(&args[0], name),
            Op::Field(name) => format!("{}.{name}", receiver()),
            Op::Update(names) => {
                let fields = names
                    .iter()
                    .zip(&args[1..])
                    .map(|(name, value)| format!("{name} := {}", self.term(value)));
                format!("{}.({})", receiver(), fields.collect::<Vec<_>>().join(", "))
            }
            Op::Call(id) | Op::FunctionValue(id) => {
                let function = &self.program[*id];
                let (name, args) = match function.has_receiver && !args.is_empty() {
                    true => (format!("{}.{}", receiver(), function.name), &args[1..]),
                    false => (self.function(*id), &args[..]),
                };
                let is_call = term.op == Op::Call(*id) && !function.is_const;
                if is_call { format!("{name}({})", self.list(args)) } else { name }
            }
            Op::Tuple => format!("({})", self.list(args)),
            Op::Apply => format!("{}({})", receiver(), self.list(&args[1..])),
            Op::Size => format!("|{}|", self.operand(&args[0], Level::Sum)),
            Op::ToMultiset => applied("multiset".into()),
            Op::SeqOf => applied("seq".into()),
            Op::Display(collection) => self.display(*collection, args),
            Op::Index => format!("{}[{}]", receiver(), self.term(&args[1])),
            Op::Store => {
                format!("{}[{} := {}]", receiver(), self.term(&args[1]), self.term(&args[2]))
            }
            Op::Slice { from, to } => {
                let bound = |present: bool, at: usize| {
                    if present { self.term(&args[at]) } else { String::new() }
                };
                format!("{}[{}..{}]", receiver(), bound(*from, 1), bound(*to, args.len() - 1))
            }
            Op::Cast => format!("({} as {})", receiver(), self.ty(&term.ty)),
            Op::Unsupported(what) => format!("<{what}>"),
            _ => format!("({})", self.term(term)),
        }
    }

    fn constructor(&self, id: super::TypeId, variant: usize) -> String {
        let def = &self.program[id];
        let name = &def.constructors[variant].name;
        let namesakes = self.program.types.iter().filter(|other| {
            other.module == def.module && other.constructors.iter().any(|other| other.name == *name)
        });
        match namesakes.count() {
            1 => self.qualifier.qualify(def.module, name),
            _ => format!("{}.{name}", self.qualifier.qualify(def.module, &def.name)),
        }
    }

    /// A field without a name has no destructor, so a pattern takes it out.
    fn unnamed_field(&self, record: &Term, name: &str) -> String {
        let def = self.program.datatype(&record.ty).map(|id| &self.program[id]);
        let Some((def, &(variant, position))) =
            def.and_then(|def| Some((def, def.fields.get(name)?)))
        else {
            return self.term(record);
        };
        let constructor = &def.constructors[variant];
        let parts: Vec<_> = (0..constructor.fields.len())
            .map(|at| if at == position { "part" } else { "_" })
            .collect();
        format!(
            "(var {}({}) := {}; part)",
            constructor.name,
            parts.join(", "),
            self.conjunct(record)
        )
    }

    fn display(&self, collection: Collection, items: &[Term]) -> String {
        match collection {
            Collection::Set => format!("{{{}}}", self.list(items)),
            Collection::Seq => format!("[{}]", self.list(items)),
            Collection::ISet | Collection::Multiset => {
                format!("{}{{{}}}", collection.keyword(), self.list(items))
            }
            Collection::Map | Collection::IMap => {
                let entry = |entry: &[Term]| {
                    format!("{} := {}", self.term(&entry[0]), self.term(&entry[1]))
                };
                let entries: Vec<_> = items.chunks_exact(2).map(entry).collect();
                format!("{}[{}]", collection.keyword(), entries.join(", "))
            }
        }
    }
}

/// `set x | P :: x` and its like for a map, of which Dafny proves far less than of `set x | P`.
fn collects_itself(binder: Binder, vars: &[Var], args: &[Term]) -> bool {
    matches!((binder, vars), (Binder::Comprehension(_), [only]) if args[1].is_var(only))
}
