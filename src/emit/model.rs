//! `distributedSystem.dfy`, the history-preserving asynchronous model.

use super::groups::{HostPrinter, HostView, WireView};
use super::names::Names;
use super::scope::Scope;
use super::{Generated, MODEL, Renderer};
use crate::diagnostic::Result;
use crate::protocol::{System, SystemSource};
use crate::resolve::{Program, Term};
use minijinja::context;
use minijinja::value::Serde;

/// Gives the file, and the name of its main module.
pub fn model(
    renderer: &Renderer,
    program: &Program,
    system: &System,
) -> Result<(Generated, String)> {
    let hosts: Vec<_> = system.members.iter().map(|member| member.host.module).collect();
    let (network_scope, scope) =
        (Scope::new(program, None, &hosts), Scope::new(program, None, &hosts));
    let view = |member: &crate::protocol::Member| {
        let printer = HostPrinter::new(program, &scope, &member.host, &[]);
        HostView::new(&printer, &member.host, &member.field, &member.constants_field)
    };
    let groups: Vec<_> = system.members.iter().map(view).collect();
    let printer = scope.printer();
    let conjuncts =
        |terms: &[Term]| terms.iter().map(|term| printer.conjunct(term)).collect::<Vec<_>>();
    let source = match &system.source {
        SystemSource::Module(module) => context! { system => scope.import(*module) },
        SystemSource::Hosts(assembly) => context! {
            system => (),
            shared => assembly.shared.iter().map(|var| format!("{}: {}", var.name, printer.ty(&var.ty))).collect::<Vec<_>>(),
            well_formed => conjuncts(&assembly.well_formed),
            initial => conjuncts(&assembly.initial),
        },
    };
    let mut names = Names::modules(program);
    let module = names.claim("DistributedSystem".into());
    let context = context! {
        module => module.clone(),
        network => names.claim("Network".into()),
        groups => Serde(&groups),
        wire => Serde(&WireView::new(program, &scope, &system.wire)),
        network_wire => Serde(&WireView::new(program, &network_scope, &system.wire)),
        network_imports => network_scope.imports(),
        imports => scope.imports(),
        ..source
    };
    Ok((renderer.render(MODEL, "model", context)?, module))
}
