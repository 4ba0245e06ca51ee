//! The files of `lift`. Their proofs are the user's text; this adds the module that supports them.

use super::groups::WireView;
use super::names::Names;
use super::scope::Scope;
use super::{DRAFT, Emitter, Generated, Input, Renderer, SPEC};
use crate::diagnostic::Result;
use crate::protocol::synchronous::{Half, Meaning, Role, Synchronous};
use crate::resolve::{Op, Term, Type};
use minijinja::value::Serde;
use minijinja::{Value, context};
use serde::Serialize;
use std::cell::RefCell;

/// The names in the supporting module, which the lifted proof calls.
#[derive(Serialize)]
pub struct Support {
    pub module: String,
    pub owners: String,
    pub step_of: String,
    pub next_step: String,
    pub some_step: String,
    /// Whether the proof ever asks which synchronous step was taken.
    pub splits_on_steps: bool,
}

pub fn lifted_spec(renderer: &Renderer, text: &str, includes: &[String]) -> Result<Generated> {
    renderer.render(SPEC, "lift/spec", context! { text, includes => Serde(includes) })
}

pub fn draft(
    renderer: &Renderer,
    input: &Input,
    text: &str,
    includes: &[String],
    support: &Support,
) -> Result<Generated> {
    let emitter = Emitter { input, renderer, names: RefCell::new(Names::default()) };
    let Input { program, protocol, analysis, .. } = input;
    let scope = emitter.scope();
    let owners = analysis
        .ownership
        .iter()
        .flat_map(|ownership| ownership.owners.iter().map(move |owner| (ownership, owner)));
    let owner_views = owners.clone().map(|(ownership, owner)| {
        let mut printer = emitter.printer(&scope, owner.group);
        printer.spell(&ownership.key, "k");
        let meaning = program.body_of(&owner.owns).unwrap_or(owner.owns.clone());
        context! {
            group => owner.group,
            owns => printer.term(&owner.owns),
            meaning => printer.conjunct(&meaning),
            has_key => meaning.mentions(&ownership.key),
        }
    });
    let sync = Synchronous::read(program, protocol)?.filter(|_| support.splits_on_steps);
    let groups: Vec<_> =
        (0..protocol.groups.len()).map(|group| emitter.host_view(&scope, group)).collect();
    let context = context! {
        text,
        includes => Serde(includes),
        support => Serde(support),
        bundles => input.analysis.bundles(),
        groups => Serde(&groups),
        owners => owner_views.collect::<Vec<_>>(),
        key => analysis.ownership.as_ref().map(|ownership| scope.printer().ty(&ownership.key.ty)),
        reveals => emitter.reveals(&scope, program.reachable(owners.map(|(_, owner)| &owner.owns))),
        sync => sync.map(|sync| emitter.sync_view(&scope, &sync)),
        turn => Serde(&emitter.turn(&scope)),
        imports => scope.imports(),
    };
    renderer.render(DRAFT, "lift/draft", context)
}

impl Emitter<'_> {
    fn sync_view(&self, scope: &Scope, sync: &Synchronous) -> Value {
        let program = self.input.program;
        let wire = WireView::new(program, scope, &self.input.protocol.wire);
        let ty = Type::named(sync.step, Vec::new());
        let view = |half: &Half| {
            let sends = wire.sends_one.clone().unwrap_or_default();
            let (mut when, message) = match half.role {
                Role::Receives => (wire.receives.clone(), wire.received.as_str()),
                Role::Sends => (sends[0].clone(), sends[1].as_str()),
                Role::Local if wire.sends_one.is_some() => {
                    (format!("!{} && !{}", wire.receives, sends[0]), "")
                }
                Role::Local => (format!("!{}", wire.receives), ""),
            };
            if let Some(variant) = half.message {
                when += &format!(
                    " && {message}.{}?",
                    self.input.protocol.wire.variant_name(program, variant)
                );
            }
            let fields = program.fields(&ty, half.variant).into_iter().zip(&half.fields);
            let fields = fields.map(|(field, meaning)| {
                self.field_value(scope, half.role, *meaning, &field.ty, message)
            });
            let value = Term::new(
                Op::Construct(sync.step, half.variant),
                fields.collect(),
                ty.clone(),
                Default::default(),
            );
            context! { group => half.group, when, value => scope.printer().term(&value) }
        };
        let stutter = sync.stutter(program);
        let idle = stutter.or_else(|| {
            program[sync.step].constructors.iter().position(|variant| variant.fields.is_empty())
        });
        let idle = idle.map(|variant| {
            Term::new(Op::Construct(sync.step, variant), Vec::new(), ty.clone(), Default::default())
        });
        context! {
            type => scope.printer().ty(&ty),
            halves => sync.halves.iter().map(view).collect::<Vec<_>>(),
            otherwise_stutters => stutter.is_some() && sync.covers_every_write(self.input.protocol),
            otherwise => scope.printer().term(&idle.unwrap_or_else(|| arbitrary(scope, &ty))),
        }
    }

    fn field_value(
        &self,
        scope: &Scope,
        role: Role,
        meaning: Meaning,
        ty: &Type,
        message: &str,
    ) -> Term {
        let (program, wire) = (self.input.program, &self.input.protocol.wire);
        let message = Term::text(message, &wire.message);
        let peer = wire.address(program, if role == Role::Sends { "Dst" } else { "Src" });
        match (meaning, peer, program.record(ty)) {
            (Meaning::Actor, ..) => Term::text("actor", ty),
            (Meaning::Peer, Some(peer), _) => program.call(peer, vec![message]),
            (Meaning::Message, ..) if program.same_type(ty, &wire.message) => message,
            (Meaning::Message, _, Some(wrapper)) if program.fields(ty, 0).len() == 1 => {
                Term::new(Op::Construct(wrapper, 0), vec![message], ty.clone(), Default::default())
            }
            _ => arbitrary(scope, ty),
        }
    }
}

fn arbitrary(scope: &Scope, ty: &Type) -> Term {
    Term::text(&format!("(var any: {} :| true; any)", scope.printer().ty(ty)), ty)
}
