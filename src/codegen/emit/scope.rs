//! Collects the imports of one generated module while its text is printed.

use super::names::{LOCALS, Names};
use crate::lang::resolve::{
    Code, Item, Memo, ModuleId, Printer, Program, Qualifier, Term, Type, Var,
};
use crate::model::protocol::Protocol;
use rustc_hash::FxHashMap;
use std::cell::RefCell;
use std::collections::{BTreeSet, HashSet};

/// Generated modules declare or use these names as they stand.
const FIXED: [&str; 14] = [
    "Constants",
    "Variables",
    "Hosts",
    "Step",
    "Init",
    "InitHosts",
    "Next",
    "NextStep",
    "ValidHistory",
    "ValidVariables",
    "ValidMessages",
    "ExistingMessage",
    "Inv",
    "Safety",
];

pub struct Scope<'a> {
    program: &'a Program,
    /// Every file of invariants opens the model.
    model: Option<ModuleId>,
    /// These modules can be opened without making any name ambiguous.
    openable: HashSet<ModuleId>,
    used: RefCell<BTreeSet<ModuleId>>,
    /// The module's own variables beyond `LOCALS`, which no bound variable may hide.
    locals: RefCell<HashSet<String>>,
    memo: Memo,
    /// The text of each parameter, as many signatures share the same few.
    parameters: RefCell<FxHashMap<Var, Code>>,
}

impl<'a> Scope<'a> {
    pub fn new(program: &'a Program, model: Option<ModuleId>, hosts: &[ModuleId]) -> Self {
        let declared_in = |module: ModuleId| {
            let is_import = move |name: &&str| {
                matches!(program[module].items.get(*name), Some(Item::Module(_)))
            };
            program.declared_names(module).filter(move |name| !is_import(name))
        };
        let mut taken: HashSet<&str> = FIXED.into_iter().chain(LOCALS).collect();
        taken.extend(program.modules().map(|module| &*program[module].name));
        taken.extend(model.into_iter().flat_map(declared_in));
        let mut openable = HashSet::new();
        for module in
            program.modules().filter(|module| !hosts.contains(module) && model != Some(*module))
        {
            if declared_in(module).all(|name| !taken.contains(name)) {
                taken.extend(declared_in(module));
                openable.insert(module);
            }
        }
        Self {
            program,
            model,
            openable,
            used: RefCell::default(),
            locals: RefCell::default(),
            memo: Memo::default(),
            parameters: RefCell::default(),
        }
    }

    /// Gives the scope of a module of invariants.
    pub fn of(program: &'a Program, protocol: &Protocol) -> Self {
        let hosts: Vec<_> = protocol.groups.iter().map(|group| group.host.module).collect();
        Self::new(program, Some(protocol.model.module), &hosts)
    }

    /// Opens only the model, for a module that declares names which the user may have used too.
    pub fn qualifying(program: &'a Program, model: ModuleId) -> Self {
        Self {
            program,
            model: Some(model),
            openable: HashSet::new(),
            used: RefCell::default(),
            locals: RefCell::default(),
            memo: Memo::default(),
            parameters: RefCell::default(),
        }
    }

    pub fn without_model(self) -> Self {
        Self { model: None, memo: Memo::default(), parameters: RefCell::default(), ..self }
    }

    /// Gives the names by which the imported modules go.
    pub fn aliases(&self) -> Vec<String> {
        let used: Vec<_> = self.used.borrow().iter().copied().collect();
        used.into_iter().map(|module| self.import(module)).collect()
    }

    /// Gives a variable a name near `wanted` that hides nothing, and that nothing will hide.
    pub fn claim_local(&self, names: &mut Names, wanted: &str) -> String {
        let wanted = if wanted.starts_with(char::is_alphabetic) { wanted } else { "choice" };
        let is_free =
            |name: &String| !self.is_taken(name) && self.program.top_module(name).is_none();
        let name = std::iter::repeat_with(|| names.claim(wanted.into())).find(is_free);
        self.locals.borrow_mut().extend(name.clone());
        name.unwrap_or_default()
    }

    pub fn printer(&self) -> Printer<'_> {
        Printer::new(self.program, self).with_memo(&self.memo)
    }

    pub fn code(&self, term: &Term) -> Code {
        self.printer().code(term)
    }

    pub fn codes<'t>(&self, terms: impl IntoIterator<Item = &'t Term>) -> Vec<Code> {
        terms.into_iter().map(|term| self.code(term)).collect()
    }

    pub fn ty(&self, ty: &Type) -> String {
        self.printer().ty(ty)
    }

    /// Gives `name: Type` for each variable.
    pub fn declared<'v>(&self, vars: impl IntoIterator<Item = &'v Var>) -> Vec<Code> {
        let mut known = self.parameters.borrow_mut();
        let declare = |var: &Var| self.printer().declared(var).into();
        vars.into_iter()
            .map(|var| known.entry(var.clone()).or_insert_with_key(declare).clone())
            .collect()
    }

    /// Gives `head(a: A, b: B)`, where `head` is a name with any keywords before it.
    pub fn signature<'v>(&self, head: &str, params: impl IntoIterator<Item = &'v Var>) -> Code {
        Code::signature(head, self.declared(params))
    }

    pub fn import(&self, module: ModuleId) -> String {
        self.used.borrow_mut().insert(module);
        self.program.module_path(module).replace('.', "_")
    }

    /// Gives what follows `import` on each line, with the opened modules first.
    pub fn imports(&self) -> Vec<String> {
        let used = self.used.borrow();
        let (opened, named): (Vec<_>, Vec<_>) =
            used.iter().partition(|module| self.openable.contains(module));
        let line = |module: &ModuleId| {
            let path = self.program.module_path(*module);
            if path.contains('.') { format!("{} = {path}", path.replace('.', "_")) } else { path }
        };
        let opened =
            opened.into_iter().chain(&self.model).map(|module| format!("opened {}", line(module)));
        opened.chain(named.into_iter().map(line)).collect()
    }
}

impl Qualifier for Scope<'_> {
    fn qualify(&self, module: ModuleId, name: &str) -> String {
        if Some(module) == self.model {
            return name.into();
        }
        let alias = self.import(module);
        if self.openable.contains(&module) { name.into() } else { format!("{alias}.{name}") }
    }

    fn is_taken(&self, name: &str) -> bool {
        LOCALS.contains(&name)
            || self.locals.borrow().contains(name)
            || self.openable.iter().any(|&module| self.program[module].items.contains_key(name))
    }
}
