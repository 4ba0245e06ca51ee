//! What the user asks about: the property, and what the flags fix.

use crate::diagnostic::{Diagnostic, Result, closest};
use crate::eval::{Breadth, Env, Evaluator, spell};
use crate::project::Project;
use crate::system::{Names, Question, TransitionSystem, about_state, safety_predicates};

use crate::resolve::{Binary, Function, FunctionId, Head, Op, Program, Term, Type, Var};
use crate::source::{Span, paths};
use crate::syntax::Files;
use std::path::PathBuf;

const FLAGS: &str = "BasiliskFlags";

#[derive(Default)]
pub struct Asked {
    /// Predicates to check in place of `Safety`.
    pub invariants: Vec<String>,
    /// A field of `Constants` or a `const`, and a Dafny expression.
    pub constants: Vec<(String, String)>,
}

#[derive(Default)]
pub struct Query {
    /// `None` if there is nothing to check.
    pub name: Option<String>,
    pub properties: Vec<FunctionId>,
    /// The user's files that had to be read for the properties.
    pub files: Vec<PathBuf>,
    fixed: Option<FunctionId>,
    /// A constant without a value, and the function that the flags define for it.
    given: Vec<(FunctionId, FunctionId)>,
}

impl Query {
    pub fn read(files: &mut Files, project: &mut Project, asked: &Asked) -> Result<Self> {
        let mut query = Self::default();
        for name in &asked.invariants {
            let property = query.find(files, project, name)?;
            query.properties.push(property);
            query.name = Some(asked.invariants.join(" && "));
        }
        if asked.invariants.is_empty()
            && let Some(safety) = query.safety(files, project)?
        {
            (query.name, query.properties) = (Some("Safety".into()), vec![safety]);
        }
        if !asked.constants.is_empty() {
            query.read_constants(files, project, &asked.constants)?;
        }
        Ok(query)
    }

    /// `Obligations.Safety`, or else the one predicate of that name in any module.
    fn safety(&mut self, files: &mut Files, project: &mut Project) -> Result<Option<FunctionId>> {
        let others = paths::dafny_files_in(&project.location.out).unwrap_or_default();
        if safety_predicates(&project.program).is_empty()
            && let Some(path) = others.into_iter().find(|path| files.declares(path, "Safety"))
        {
            project.add(files, &path)?;
            self.files.push(path);
        }
        match safety_predicates(&project.program)[..] {
            [] => Ok(None),
            [only] => Ok(Some(only)),
            [first, second, ..] => Err(Diagnostic::error("there is more than one `Safety`")
                .at(project.program[first].span())
                .label(project.program[second].span(), "another")
                .help("put the one that is meant in `module Obligations`")),
        }
    }

    /// A predicate of the hosts, the model or the spec, or else of another file next to the spec.
    pub fn find(
        &mut self,
        files: &mut Files,
        project: &mut Project,
        name: &str,
    ) -> Result<FunctionId> {
        let bare = name.rsplit('.').next().unwrap_or(name);
        let mut others =
            paths::dafny_files_in(&project.location.out).unwrap_or_default().into_iter();
        loop {
            let program = &project.program;
            let is_predicate = |id: &FunctionId| program[*id].result == Type::BOOL;
            match named(program, name).into_iter().filter(is_predicate).collect::<Vec<_>>()[..] {
                [only] => return Ok(only),
                [first, second, ..] => {
                    return Err(Diagnostic::error(format!("there is more than one `{name}`"))
                        .at(program[first].span())
                        .label(program[second].span(), "another")
                        .help("write `Module.Name`"));
                }
                [] => {}
            }
            let Some(path) = others.find(|path| files.declares(path, bare)) else {
                let known = functions(program).filter(is_predicate).map(|id| &*program[id].name);
                let help = match closest(bare, known) {
                    Some(near) => format!("did you mean `{near}`?"),
                    None => "define it in spec.dfy, or in another file in that folder".into(),
                };
                return Err(Diagnostic::error(format!("there is no predicate `{name}`")).help(help));
            };
            project.add(files, &path)?;
            self.files.push(path);
        }
    }

    /// The values go through the ordinary parser, as the text of a module.
    fn read_constants(
        &mut self,
        files: &mut Files,
        project: &mut Project,
        constants: &[(String, String)],
    ) -> Result<()> {
        let (program, model) = (&project.program, project.protocol.model.module);
        let c = Names::new(program, &project.protocol).c;
        let opened = program[model].opened.iter().map(|module| program.module_path(*module));
        let mut text =
            format!("module {FLAGS} {{\n  import opened {}\n", program.module_path(model));
        text.extend(opened.map(|module| format!("  import opened {module}\n")));
        let (mut equations, mut open) = (String::new(), Vec::new());
        for (name, value) in constants {
            let field = name.split(['.', '[']).next().unwrap_or(name);
            let is_open = |id: &FunctionId| program[*id].is_const && program[*id].body.is_none();
            if program.field_type(&c.ty, field).is_some() {
                equations += &format!("    && c.{name} == ({value})\n");
            } else if let Some(constant) = named(program, name).into_iter().find(is_open) {
                text += &format!("  const Given{} := {value}\n", open.len());
                open.push(constant);
            } else {
                let fields: Vec<_> = program.fields(&c.ty, 0).into_iter().map(|f| f.name).collect();
                return Err(Diagnostic::error(format!("there is no constant `{name}`")).help(format!(
                    "name a `const` that has no value, or start with a field of `Constants`: {}",
                    fields.join(", ")
                )));
            }
        }
        text += &format!(
            "  ghost predicate Fixed(c: Constants) {{\n    && true\n{equations}  }}\n}}\n"
        );
        let path = paths::absolute("--const".as_ref());
        files.sources.add(&path, text)?;
        project.add(files, &path)?;
        let defined =
            |name: &str| project.program.function_in(project.program.top_module(FLAGS)?, name);
        self.fixed = defined("Fixed");
        let pair = |(at, constant)| Some((constant, defined(&format!("Given{at}"))?));
        self.given = open.into_iter().enumerate().filter_map(pair).collect();
        Ok(())
    }

    pub fn system<'a>(&self, project: &'a Project) -> Result<TransitionSystem<'a>> {
        let (program, protocol) = (&project.program, &project.protocol);
        let names = Names::new(program, protocol);
        let calls = self
            .properties
            .iter()
            .map(|property| about_state(program, protocol, &names, *property));
        let property = program.and(calls.collect::<Result<Vec<_>>>()?);
        let fixed = self.fixed.map(|fixed| guarded_equations(program, &program[fixed], &names.c));
        let fixed = program.and(fixed.transpose()?);
        let mut question = Question { property, fixed, given: Vec::new() };
        let mut evaluator = Evaluator::new(program, Breadth { numbers: 1, others: 1 });
        for &(constant, definition) in &self.given {
            let value = evaluator.value(&program.call(definition, Vec::new()), &Env::default())?;
            let (ty, given) = (&program[constant].result, program[definition].body.as_ref());
            if !given.is_some_and(|given| is_alike(program, ty, &given.ty))
                || !evaluator.fits(&value, ty)?
            {
                return Err(mistyped(program[constant].span()));
            }
            question.given.push((constant, spell(program, &value, ty)));
        }
        TransitionSystem::of_model(program, protocol, names, question)
    }
}

/// An index that is out of range rules an instance out, as `voters[2].id=2` does a smaller one.
fn guarded_equations(program: &Program, fixed: &Function, c: &Var) -> Result<Term> {
    let mut conditions = Vec::new();
    for equation in fixed.body.iter().flat_map(Term::conjuncts) {
        let Some((constant, value)) = equation.as_binary(Binary::Eq) else {
            conditions.push(equation);
            continue;
        };
        if !is_alike(program, &constant.ty, &value.ty) {
            return Err(mistyped(constant.span));
        }
        let path = std::iter::successors(Some(constant), |part| part.args.first());
        let guard = |part: &Term| match (&part.args[0], &part.args[1]) {
            (items, at) if program.seq_element(&items.ty).is_some() => {
                program.relate(at, Binary::Lt, &program.size(items))
            }
            (entries, key) => program.relate(key, Binary::In, entries),
        };
        let guards: Vec<_> = path.filter(|part| part.op == Op::Index).map(guard).collect();
        conditions.extend(guards.into_iter().rev().chain([equation.clone()]));
    }
    Ok(program.substitute(&program.and(conditions), &fixed.params, &[c.term()]))
}

/// Dafny never sees the flags, so their types are checked here, as far as they are known.
fn is_alike(program: &Program, a: &Type, b: &Type) -> bool {
    let (a, b) = (program.base(a), program.base(b));
    [&a, &b].iter().any(|ty| ty.head == Head::Unknown)
        || program.is_integer(&a) && program.is_integer(&b)
        || a.head == b.head && a.args.iter().zip(&b.args).all(|(a, b)| is_alike(program, a, b))
}

fn mistyped(constant: Span) -> Box<Diagnostic> {
    Diagnostic::error("the value given by --const is not of this type").at(constant)
}

fn functions(program: &Program) -> impl Iterator<Item = FunctionId> {
    [Program::ROOT]
        .into_iter()
        .chain(program.modules())
        .flat_map(|module| program.functions_in(module))
}

fn named(program: &Program, name: &str) -> Vec<FunctionId> {
    let is_it = |id: &FunctionId| {
        let function = &program[*id];
        name == &*function.name
            || name == format!("{}.{}", program.module_path(function.module), function.name)
    };
    functions(program).filter(is_it).collect()
}
