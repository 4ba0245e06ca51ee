//! The variables and phrases that all generated statements share, as terms.

use super::scope::Scope;
use crate::lang::resolve::{
    Binary, Collection, Head, Item, ModuleId, Op, Program, Term, Type, Var,
};
use crate::lang::source::Span;
use crate::model::protocol::{Optional, Wire};

/// Each field that is a term is a variable, with the name that generated code gives it.
pub struct Vocabulary<'a> {
    pub program: &'a Program,
    pub wire: &'a Wire,
    /// The model's module. It is absent while the model itself is being generated.
    model: Option<ModuleId>,
    pub c: Term,
    pub v: Term,
    /// This is `v'`.
    pub next: Term,
    pub i: Term,
    pub j: Term,
    pub idx: Term,
    pub actor: Term,
    pub msg: Term,
    pub in_msg: Term,
    pub out_msg: Term,
    pub msg_ops: Term,
}

/// A new variable, as a term.
pub fn local(name: &str, ty: &Type) -> Term {
    Var::new(name, ty.clone()).term()
}

/// The variables among these terms.
pub fn variables<'t>(terms: impl IntoIterator<Item = &'t Term>) -> Vec<Var> {
    terms.into_iter().filter_map(Term::as_var).cloned().collect()
}

/// Applies a predicate that we generate. It is not in the program, so a variable of arrow type
/// stands for it.
pub fn generated_predicate(name: &str, args: &[Term]) -> Term {
    local(name, &arrow(args, Type::BOOL))
}

/// A call of the generated predicate `name`.
pub fn holds<'t>(name: &str, args: impl IntoIterator<Item = &'t Term>) -> Term {
    let args: Vec<_> = args.into_iter().cloned().collect();
    apply(&generated_predicate(name, &args), args, Type::BOOL)
}

pub fn apply(function: &Term, args: Vec<Term>, result: Type) -> Term {
    let args = std::iter::once(function.clone()).chain(args).collect();
    Term::new(Op::Apply, args, result, Span::default())
}

fn arrow(args: &[Term], result: Type) -> Type {
    let args = args.iter().map(|arg| arg.ty.clone()).chain([result]).collect();
    Type { head: Head::Arrow, args }
}

/// A field whose type the caller knows, even if the program does not hold the record's type yet.
pub fn typed_field(record: &Term, name: &str, ty: Type) -> Term {
    Term::new(Op::Field(name.into()), vec![record.clone()], ty, Span::default())
}

/// Adds a number, which may be negative, to an index.
pub fn offset(index: &Term, by: i64) -> Term {
    let operator = if by < 0 { Binary::Sub } else { Binary::Add };
    let args = vec![index.clone(), Term::int(by.abs())];
    Term::new(Op::Binary(operator), args, Type::INT, Span::default())
}

impl<'a> Vocabulary<'a> {
    pub fn new(program: &'a Program, wire: &'a Wire, model: Option<ModuleId>) -> Self {
        let variables = model_type(program, model, "Variables");
        Self {
            program,
            wire,
            model,
            c: local("c", &model_type(program, model, "Constants")),
            v: local("v", &variables),
            next: local("v'", &variables),
            i: local("i", &Type::INT),
            j: local("j", &Type::NAT),
            idx: local("idx", &Type::INT),
            actor: local("actor", &Type::NAT),
            msg: local("msg", &wire.message),
            in_msg: local("inMsg", &wire.message),
            out_msg: local("outMsg", &wire.message),
            msg_ops: local("msgOps", &wire.ops),
        }
    }

    pub fn hosts_type(&self) -> Type {
        model_type(self.program, self.model, "Hosts")
    }

    /// Calls a member. If a hand-written model lacks it, Dafny reports that at the call.
    fn member(&self, receiver: &Term, name: &str, args: &[&Term], result: Type) -> Term {
        let args = args.iter().copied().cloned();
        match self.program.member(&receiver.ty, name) {
            Some(id) => self.program.call(id, [receiver.clone()].into_iter().chain(args).collect()),
            None => {
                let args: Vec<_> = args.collect();
                apply(&typed_field(receiver, name, arrow(&args, result.clone())), args, result)
            }
        }
    }

    /// Calls a generated predicate, or one of the model, on `c` and `state`.
    pub fn invariant(&self, name: &str, state: &Term) -> Term {
        holds(name, [&self.c, state])
    }

    pub fn well_formed(&self, state: &Term) -> Term {
        self.member(state, "WF", &[&self.c], Type::BOOL)
    }

    /// Gives `state.History(index)`.
    pub fn entry_of(&self, state: &Term, index: &Term) -> Term {
        self.member(state, "History", &[index], self.hosts_type())
    }

    /// Gives `v.History(index)`.
    pub fn entry(&self, index: &Term) -> Term {
        self.entry_of(&self.v, index)
    }

    pub fn last(&self, state: &Term) -> Term {
        self.member(state, "Last", &[], self.hosts_type())
    }

    /// Gives `|v.history| - 1`.
    pub fn last_index(&self) -> Term {
        offset(&self.program.size(&self.program.field(&self.v, "history")), -1)
    }

    pub fn is_entry(&self, state: &Term, index: &Term) -> Term {
        self.member(state, "ValidHistoryIdx", &[index], Type::BOOL)
    }

    /// Says that `index` is an entry of `v` other than the last.
    pub fn has_successor(&self, index: &Term) -> Term {
        self.member(&self.v, "ValidHistoryIdxStrict", &[index], Type::BOOL)
    }

    /// Says that `j` is an entry before `i`.
    pub fn is_earlier(&self) -> Term {
        let program = self.program;
        program.and([program.relate(&self.j, Binary::Lt, &self.i), self.has_successor(&self.j)])
    }

    pub fn sent_messages(&self, state: &Term) -> Term {
        let messages = Type::collection(Collection::Set, vec![self.wire.message.clone()]);
        typed_field(&self.program.field(state, "network"), "sentMsgs", messages)
    }

    pub fn is_sent(&self, state: &Term, message: &Term) -> Term {
        self.program.relate(message, Binary::In, &self.sent_messages(state))
    }

    pub fn is_variant(&self, message: &Term, variant: usize) -> Term {
        Term::formula(Op::Is(self.wire.message_id, variant), vec![message.clone()])
    }

    /// Gives `message.Src()` or `message.Dst()`.
    pub fn address(&self, message: &Term, name: &str) -> Term {
        self.member(message, name, &[], Type::INT)
    }

    pub fn receives(&self) -> Term {
        self.wire.receives(self.program, &self.msg_ops)
    }

    pub fn received(&self) -> Term {
        self.wire.received(self.program, &self.msg_ops)
    }

    /// Says that what `msgOps` receives, if anything, is in the network of `v`.
    pub fn receives_from_network(&self) -> Term {
        self.program.implies(&self.receives(), &self.is_sent(&self.v, &self.received()))
    }

    /// Says that `msgOps` sends `msg`.
    pub fn sends(&self) -> Term {
        self.wire.sends(self.program, &self.msg_ops, &self.msg)
    }

    /// Where a step sends at most one message, gives whether `msgOps` sends one, and that message.
    pub fn sends_one(&self) -> Option<[Term; 2]> {
        let (program, send) = (self.program, self.program.field(&self.msg_ops, "send"));
        let optional: &Optional = self.wire.send.as_ref()?;
        Some([optional.is_some(program, &send), optional.value(program, &send)])
    }

    /// Imports the modules of the messages, which a proof that opens our module may rely on.
    pub fn import_messages(&self, scope: &Scope) {
        scope.ty(&self.wire.message);
        scope.ty(&self.wire.ops);
        scope.code(&self.sends());
    }

    pub fn differ(&self, left: &Term, right: &Term) -> Term {
        self.program.not(&self.program.equal(left, right))
    }
}

fn model_type(program: &Program, model: Option<ModuleId>, name: &str) -> Type {
    match model.and_then(|model| program.lookup(model, name)) {
        Some(Item::Type(id)) => Type::named(id, Vec::new()),
        _ => Type::plain(Head::Parameter(name.into())),
    }
}
