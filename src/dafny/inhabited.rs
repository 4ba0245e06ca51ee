//! Whether a type is sure to have a value. A function without a body that returns an empty type
//! proves `false`, and Dafny says nothing of it.
//!
//! Names are not resolved here: a name counts only if every type that has it is inhabited.

use super::graph::Graph;
use crate::lang::source::Sources;
use crate::lang::syntax::ast::{Collection, Decl, DeclKind, Routine, Type, TypeKind};

pub struct Types<'a> {
    sources: &'a Sources,
    graph: &'a Graph,
}

/// The type parameters in scope, and whether each is known to be inhabited.
type Parameters<'a> = [(&'a str, bool)];

impl<'a> Types<'a> {
    pub fn new(sources: &'a Sources, graph: &'a Graph) -> Self {
        Self { sources, graph }
    }

    /// Whether, for any arguments, there is a value that the routine could give.
    pub fn has_result(&self, decl: &Decl, routine: &Routine) -> bool {
        let is_passed = |result: &Type| {
            routine
                .params
                .iter()
                .any(|param| self.sources.text(param.ty.span) == self.sources.text(result.span))
        };
        let parameters = self.parameters(decl, |_| false);
        let mut results =
            routine.result.iter().chain(routine.returns.iter().map(|result| &result.ty));
        results.all(|result| {
            is_passed(result) || self.is_inhabited(result, &parameters, &mut Vec::new())
        })
    }

    /// A parameter marked `(0)` or `(00)` takes only inhabited types.
    fn parameters<'d>(
        &self,
        decl: &'d Decl,
        mut is_given: impl FnMut(usize) -> bool,
    ) -> Vec<(&'d str, bool)> {
        let text = &self.sources.file(decl.span.file).text;
        let parameter = |(at, name): (usize, &'d crate::lang::syntax::ast::Name)| {
            let marks = text[name.span.range().end..].trim_start().strip_prefix('(');
            let marks = marks.and_then(|marks| marks.split(')').next());
            (&*name.text, marks.is_some_and(|marks| marks.contains('0')) || is_given(at))
        };
        decl.type_params.iter().enumerate().map(parameter).collect()
    }

    fn is_inhabited(&self, ty: &Type, parameters: &Parameters, open: &mut Vec<&'a Decl>) -> bool {
        let name = match &ty.kind {
            TypeKind::Tuple => {
                return ty.args.iter().all(|part| self.is_inhabited(part, parameters, open));
            }
            TypeKind::Arrow => {
                return ty
                    .args
                    .last()
                    .is_some_and(|result| self.is_inhabited(result, parameters, open));
            }
            TypeKind::Named(path) => path.last().map_or("", |name| &*name.text),
        };
        if let Some((_, is_inhabited)) = parameters.iter().find(|(parameter, _)| *parameter == name)
        {
            return *is_inhabited;
        }
        let is_bit_vector =
            name.strip_prefix("bv").is_some_and(|width| width.parse::<u64>().is_ok());
        if ["bool", "int", "nat", "real", "char", "string", "ORDINAL"].contains(&name)
            || is_bit_vector
            || name.ends_with('?')
            || Collection::from_keyword(name).is_some()
        {
            return true;
        }
        let declared =
            self.graph.units.iter().flat_map(|unit| &unit.declared).map(|found| &*found.decl);
        let is_type =
            |decl: &&Decl| !matches!(decl.kind, DeclKind::Routine(_) | DeclKind::Module { .. });
        let namesakes: Vec<_> =
            declared.filter(|decl| &*decl.name.text == name).filter(is_type).collect();
        !namesakes.is_empty()
            && namesakes.into_iter().all(|decl| {
                let is_given = |at: usize| {
                    ty.args.get(at).is_some_and(|arg| self.is_inhabited(arg, parameters, open))
                };
                let inner_parameters = self.parameters(decl, is_given);
                // A synonym such as `type Key = Types.Key` leads back to its own name.
                if open.iter().any(|outer| std::ptr::eq(*outer, decl)) {
                    return matches!(decl.kind, DeclKind::Alias { .. });
                }
                open.push(decl);
                let is_inhabited = self.defines_value(decl, &inner_parameters, open);
                open.pop();
                is_inhabited
            })
    }

    fn defines_value(
        &self,
        decl: &Decl,
        parameters: &Parameters,
        open: &mut Vec<&'a Decl>,
    ) -> bool {
        let text = self.sources.text(decl.span);
        match &decl.kind {
            DeclKind::Datatype(constructors) => constructors.iter().any(|constructor| {
                constructor
                    .fields
                    .iter()
                    .all(|field| self.is_inhabited(&field.ty, parameters, open))
            }),
            // Dafny checks a witness for each constraint, unless it is told `witness *`.
            DeclKind::Alias { constraint: Some(_), .. } => {
                let tokens =
                    crate::lang::syntax::token_spans(decl.span.file, text).unwrap_or_default();
                !tokens.windows(2).any(|pair| {
                    [&text[pair[0].range()], &text[pair[1].range()]] == ["witness", "*"]
                })
            }
            DeclKind::Alias { base, .. } => {
                base.as_ref().is_none_or(|base| self.is_inhabited(base, parameters, open))
            }
            // Any set will do for an abstract type, but a class or a trait may have no instance.
            _ => text[..decl.name.span.range().start - decl.span.range().start]
                .split_whitespace()
                .any(|word| word == "type"),
        }
    }
}
