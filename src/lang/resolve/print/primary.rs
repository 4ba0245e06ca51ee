//! Prints the terms that never need parentheses: names, literals, calls, selections and displays.

use super::code::Level;
use super::{Code, Printer, assignment};
use crate::lang::resolve::{Collection, Literal, Op, Term, TypeId};

impl Printer<'_> {
    pub(super) fn primary(&self, term: &Term) -> Code {
        let args = &term.args;
        let receiver = || self.operand(&args[0], Level::Primary);
        let suffixed = |suffix: String| Code::row([receiver(), suffix.into()]);
        let applied = |name: String| {
            if args.is_empty() { name.into() } else { Code::call(&name, self.list(args)) }
        };
        let indexed = |index: Code| Code::row([receiver(), "[".into(), index, "]".into()]);
        match &term.op {
            Op::Var(var) => {
                let bound = self.bound.borrow();
                bound.iter().rfind(|(v, _)| v == var).map_or(&*var.name, |(_, name)| name).into()
            }
            Op::Literal(Literal::Bool(value)) => value.to_string().into(),
            Op::Literal(Literal::Int(value)) => value.to_string().into(),
            Op::Literal(Literal::Real(text) | Literal::Char(text) | Literal::String(text)) => {
                text.to_string().into()
            }
            Op::Abstract(text) => applied(text.to_string()),
            Op::Construct(id, variant) => applied(self.constructor(*id, *variant)),
            Op::Is(id, variant) => {
                suffixed(format!(".{}?", self.program[*id].constructors[*variant].name))
            }
            Op::Field(name) if name.starts_with('#') => self.unnamed_field(&args[0], name),
            Op::Field(name) => suffixed(format!(".{name}")),
            Op::Update(names) => {
                let fields = names.iter().zip(&args[1..]);
                let fields =
                    fields.map(|(name, value)| assignment((&**name).into(), self.code(value)));
                Code::bracketed(suffixed(".(".into()), fields.collect(), ")")
            }
            Op::Call(id) | Op::FunctionValue(id) => {
                let function = &self.program[*id];
                let is_call = term.op == Op::Call(*id) && !function.is_const;
                let open = if is_call { "(" } else { "" };
                let (head, args) = match function.has_receiver && !args.is_empty() {
                    true => (suffixed(format!(".{}{open}", function.name)), &args[1..]),
                    false => ((self.function(*id) + open).into(), &args[..]),
                };
                if is_call { Code::bracketed(head, self.list(args), ")") } else { head }
            }
            Op::Tuple => Code::call("", self.list(args)),
            Op::Apply => Code::bracketed(suffixed("(".into()), self.list(&args[1..]), ")"),
            Op::Size => Code::row(["|".into(), self.operand(&args[0], Level::Sum), "|".into()]),
            Op::ToMultiset => applied("multiset".into()),
            Op::SeqOf => applied("seq".into()),
            Op::Display(collection) => self.display(*collection, args),
            Op::Index => indexed(self.code(&args[1])),
            Op::Store => indexed(assignment(self.code(&args[1]), self.code(&args[2]))),
            Op::Slice { from, to } => {
                let bound = |present: bool, at: usize| {
                    if present { self.code(&args[at]) } else { "".into() }
                };
                indexed(Code::row([bound(*from, 1), "..".into(), bound(*to, args.len() - 1)]))
            }
            Op::Cast => suffixed(format!(" as {}", self.ty(&term.ty))).parenthesised(),
            Op::Annotation => {
                let declared = format!("typed: {}", self.ty(&term.ty));
                Code::let_in(&[&declared], [self.code(&args[0])], "typed".into()).parenthesised()
            }
            Op::Unsupported(what) => format!("<{what}>").into(),
            _ => self.code(term).parenthesised(),
        }
    }

    fn constructor(&self, id: TypeId, variant: usize) -> String {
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
    fn unnamed_field(&self, record: &Term, name: &str) -> Code {
        let def = self.program.datatype(&record.ty).map(|id| &self.program[id]);
        let Some((def, &(variant, position))) =
            def.and_then(|def| Some((def, def.fields.get(name)?)))
        else {
            return self.code(record);
        };
        let constructor = &def.constructors[variant];
        let parts: Vec<_> = (0..constructor.fields.len())
            .map(|at| if at == position { "part" } else { "_" })
            .collect();
        let pattern = format!("{}({})", constructor.name, parts.join(", "));
        Code::let_in(&[&pattern], [self.operand(record, Level::Relation)], "part".into())
            .parenthesised()
    }

    fn display(&self, collection: Collection, items: &[Term]) -> Code {
        let (keyword, mut items) = (collection.keyword(), self.list(items));
        let (open, close) = match collection {
            Collection::Set => ("{".into(), "}"),
            Collection::Seq => ("[".into(), "]"),
            Collection::ISet | Collection::Multiset => (format!("{keyword}{{"), "}"),
            Collection::Map | Collection::IMap => {
                let entry = |entry: &[Code]| assignment(entry[0].clone(), entry[1].clone());
                items = items.chunks_exact(2).map(entry).collect();
                (format!("{keyword}["), "]")
            }
        };
        Code::bracketed(open.into(), items, close)
    }
}
