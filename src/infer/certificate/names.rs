//! Keeps the names in a proof apart from each other, and from the user's declarations.

use crate::lang::resolve::{ModuleId, Program, Qualifier, Var};
use std::cell::{OnceCell, RefCell};
use std::collections::{BTreeSet, HashSet};

/// What every proof declares.
const FIXED: [&str; 6] =
    ["SafetyProof", "SafetyHolds", "Inv", "InitImpliesInv", "InvInductive", "InvImpliesSafety"];

pub struct Names<'a> {
    program: &'a Program,
    /// Declarations outside any module can be seen only from outside any module.
    pub is_at_top: bool,
    /// The system's module, unless opening it would make one of our names ambiguous.
    opened: Option<ModuleId>,
    imported: RefCell<BTreeSet<ModuleId>>,
    taken: RefCell<HashSet<String>>,
    /// The variables of the declaration that is being written.
    in_scope: RefCell<Vec<Var>>,
    counting: OnceCell<String>,
}

impl<'a> Names<'a> {
    pub fn new(program: &'a Program, home: ModuleId, is_at_top: bool) -> Self {
        let can_open =
            !is_at_top && program.declared_names(home).all(|name| !FIXED.contains(&name));
        let opened = Some(home).filter(|_| can_open);
        let seen = opened
            .into_iter()
            .chain(is_at_top.then_some(Program::ROOT))
            .flat_map(|module| program.declared_names(module));
        let modules = program.modules().map(|module| &*program[module].name);
        let taken = seen.chain(modules).chain(FIXED).map(String::from).collect();
        Self {
            program,
            is_at_top,
            opened,
            imported: RefCell::default(),
            taken: RefCell::new(taken),
            in_scope: RefCell::default(),
            counting: OnceCell::new(),
        }
    }

    pub fn enter(&self, vars: &[Var]) {
        self.in_scope.replace(vars.to_vec());
    }

    /// The module of the lemmas about the sizes of sets.
    pub fn counting(&self) -> &str {
        self.counting.get_or_init(|| self.fresh("ProofCounting"))
    }

    pub fn counting_if_used(&self) -> Option<&str> {
        self.counting.get().map(String::as_str)
    }

    /// `wanted`, or that with a number if it is taken.
    pub fn fresh(&self, wanted: &str) -> String {
        let mut names = std::iter::once(wanted.to_string())
            .chain((2..).map(|number| format!("{wanted}{number}")));
        names.find(|name| self.taken.borrow_mut().insert(name.clone())).unwrap_or_default()
    }

    /// The name to use for one of `FIXED`. Outside any module, it must not clash with a name of the
    /// user's.
    pub fn fixed(&self, name: &str) -> String {
        let is_users = self.is_at_top
            && self.program.declared_names(Program::ROOT).any(|declared| declared == name);
        if is_users { self.fresh(&format!("Proof{name}")) } else { name.into() }
    }

    /// What follows `import` on each line.
    pub fn imports(&self) -> Vec<String> {
        let line = |module: &ModuleId| match self.program.module_path(*module) {
            path if path.contains('.') => format!("{} = {path}", path.replace('.', "_")),
            path => path,
        };
        let opened = self.opened.iter().map(|module| format!("opened {}", line(module)));
        opened.chain(self.imported.borrow().iter().map(line)).collect()
    }
}

impl Qualifier for Names<'_> {
    fn qualify(&self, module: ModuleId, name: &str) -> String {
        if module == Program::ROOT || Some(module) == self.opened {
            return name.into();
        }
        if self.is_at_top {
            return format!("{}.{name}", self.program.module_path(module));
        }
        self.imported.borrow_mut().insert(module);
        format!("{}.{name}", self.program.module_path(module).replace('.', "_"))
    }

    fn is_taken(&self, name: &str) -> bool {
        ["c", "v", "v'", "run"].contains(&name)
            || self.in_scope.borrow().iter().any(|var| *var.name == *name)
    }
}

/// `left_round` and `Host.leftRound` give `LeftRound` and `HostLeftRound`.
pub fn camel_case(name: &str) -> String {
    let words =
        name.split(|letter: char| !letter.is_alphanumeric()).filter(|word| !word.is_empty());
    words
        .flat_map(|word| {
            word.chars()
                .enumerate()
                .map(|(at, letter)| if at == 0 { letter.to_ascii_uppercase() } else { letter })
        })
        .collect()
}
