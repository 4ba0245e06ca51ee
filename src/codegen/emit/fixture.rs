//! What `gen` makes of a text of hosts, for tests that need no files.

use super::{Catalogue, Generated, Input, Origin, Renderer};
use crate::lang::resolve::Program;
use crate::lang::source::{FileId, Span};
use crate::model::analysis::analyse;
use crate::model::protocol::{Protocol, System};
use std::sync::Arc;

pub struct Fixture {
    pub program: Program,
    pub protocol: Protocol,
    pub generated: Vec<Generated>,
    pub catalogue: Catalogue,
}

impl Fixture {
    pub fn new(hosts: &str) -> Self {
        let mut program = Program::from_text(hosts);
        let renderer = Renderer::new(&Origin {
            syntax: crate::lang::syntax::FunctionSyntax::Four,
            ..Origin::default()
        })
        .unwrap();
        let system = System::read(&program, &Default::default(), Span::default()).unwrap();
        let (model, module) = super::model(&renderer, &program, &system, None).unwrap();
        let parsed = crate::lang::syntax::parse(FileId::default(), &model.text).unwrap();
        program.add(&[Arc::new(parsed)]).unwrap();
        let protocol =
            Protocol::read(&program, program.top_module(&module).unwrap(), true).unwrap();
        let analysis = analyse(&program, &protocol, false).unwrap();
        let input = Input {
            program: &program,
            protocol: &protocol,
            analysis: &analysis,
            has_spec: false,
            has_hints_file: false,
            hints: &[],
            proof: None,
        };
        let (generated, catalogue) = super::invariants(&renderer, &input).unwrap();
        Self { program, protocol, generated, catalogue }
    }
}
