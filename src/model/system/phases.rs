//! Phase structures: a user's account of the phases that a protocol goes through, as seen from one view.
//!
//! A structure is run beside the system, as a part of its state. So whatever can explore or prove a system
//! can do so with a structure, and an invariant can say something else in each phase.

use super::{Action, TransitionSystem};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::lang::resolve::{FunctionId, Head, Op, Program, Term, Type, TypeId, Var};
use crate::lang::source::FileId;

const EDGE: &str = "Edge";
const SHAPE: &str = "write `predicate Edge(c: Constants, v: Variables, step: Step, from: Phase, to: Phase)`, \
                     with the variables of the view last, as docs/phases.md shows";

#[derive(Clone)]
pub struct Structure {
    pub edge: FunctionId,
    /// Its variants are the phases, and a run starts in the first.
    pub phase: TypeId,
    /// The place of `from` among the parameters of `edge`. Then come `to` and the view.
    from: usize,
}

impl Structure {
    /// The one that `file` declares.
    pub fn of_file(program: &Program, file: FileId, path: &std::path::Path) -> Result<Self> {
        let mut edges = program.functions_named(EDGE);
        edges.retain(|id| program[*id].span().file == file && program[*id].result == Type::BOOL);
        let edge = match edges[..] {
            [only] if program[only].body.is_some() => only,
            [] => {
                let name = crate::lang::source::paths::display(path);
                return Err(
                    Diagnostic::error(format!("{name} has no predicate `{EDGE}`")).help(SHAPE)
                );
            }
            [.., last] => {
                return Err(Diagnostic::error(format!(
                    "a phase structure has one `{EDGE}`, with a body"
                ))
                .at(program[last].span())
                .help(SHAPE));
            }
        };
        let phases = |pair: &[Var]| {
            let id = program.datatype(&pair[0].ty).filter(|_| pair[0].ty == pair[1].ty)?;
            program[id].constructors.iter().all(|variant| variant.fields.is_empty()).then_some(id)
        };
        let found = program[edge]
            .params
            .windows(2)
            .enumerate()
            .find_map(|(at, pair)| Some((at, phases(pair)?)));
        let (from, phase) = found.ok_or_else(|| {
            Diagnostic::error(format!("`{EDGE}` does not take two phases"))
                .label(
                    program[edge].span(),
                    "no two parameters in a row are of a datatype without fields",
                )
                .help(SHAPE)
        })?;
        Ok(Self { edge, phase, from })
    }

    pub fn view<'p>(&self, program: &'p Program) -> &'p [Var] {
        &program[self.edge].params[self.from + 2..]
    }

    pub fn phases(&self, program: &Program) -> Vec<Term> {
        let ty = &program[self.edge].params[self.from].ty;
        let phase = |at| {
            program.make(
                Op::Construct(self.phase, at),
                Vec::new(),
                ty.clone(),
                program[self.edge].span(),
            )
        };
        (0..program[self.phase].constructors.len()).map(phase).collect()
    }

    /// That `action` of `system` takes an edge. `rest` are its two phases and the view.
    pub fn takes(&self, system: &TransitionSystem, action: &Action, rest: &[Term]) -> Result<Term> {
        let program = system.program;
        let parts = |whole: &Var| match whole.ty.head {
            Head::Tuple => Vec::from_iter(
                (0..whole.ty.args.len()).map(|at| program.field(&whole.term(), &at.to_string())),
            ),
            _ => vec![whole.term()],
        };
        let mut present = [parts(&system.constants), parts(&system.state)].concat();
        let (mut later, mut arguments) = (parts(&system.next_state), Vec::new());
        for param in &program[self.edge].params[..self.from] {
            let take = |values: &mut Vec<Term>| {
                let at = values.iter().position(|value| program.same_type(&value.ty, &param.ty))?;
                Some(values.remove(at))
            };
            let mut chosen = Vec::from_iter(
                action.parameters.iter().filter(|choice| program.same_type(&choice.ty, &param.ty)),
            );
            if chosen.len() > 1 {
                chosen.retain(|choice| choice.name == param.name);
            }
            let value =
                if param.name.ends_with('\'') { take(&mut later) } else { take(&mut present) };
            arguments.push(value.or(chosen.first().map(|choice| choice.term())).ok_or_else(|| {
                Diagnostic::error(format!("the step `{}` has no value for `{}`", action.name, param.name))
                    .label(param.span, "this is not a part of the constants or the state, nor what that step chooses")
                    .help("a parameter for the next state ends in `'`, and the variables of the view come after the two phases")
            })?);
        }
        Ok(program.call(self.edge, [&arguments[..], rest].concat()))
    }
}
