//! The standard frame of a safety proof, around the one lemma that the user writes.

use super::{Emitter, Generated};
use crate::base::diagnostic::{Diagnostic, Result};
use crate::lang::syntax::ast::{self, DeclKind};
use minijinja::context;
use minijinja::value::Serde;
use serde::Serialize;

/// The lemma in `proof.dfy` that the frame calls.
#[derive(Serialize)]
pub struct UserProof {
    module: String,
    /// `SafetyStep(c, v, v')` may lean on `Safety(c, v)`; `SafetyFollows(c, v)` does not.
    is_inductive: bool,
    /// Whether there is a `SafetyInit(c, v)` to help with the first state.
    has_init: bool,
}

impl UserProof {
    /// `None` for a `proof.dfy` that has a frame of its own.
    pub fn find(file: &ast::File) -> Result<Option<Self>> {
        for module in file.decls.iter().filter(|decl| matches!(decl.kind, DeclKind::Module { .. }))
        {
            let has = |name: &str, params: &str| {
                let lemma = module.members.iter().find(|member| &*member.name.text == name);
                match lemma.map(|lemma| (lemma, &lemma.kind)) {
                    Some((lemma, DeclKind::Routine(routine)))
                        if routine.params.len() != params.split(',').count() =>
                    {
                        Err(Diagnostic::error(format!("`{name}` has the wrong parameters"))
                            .at(lemma.name.span)
                            .help(format!("the frame calls `{name}({params})`")))
                    }
                    _ => Ok(lemma.is_some()),
                }
            };
            let follows = has("SafetyFollows", "c, v")?;
            if follows || has("SafetyStep", "c, v, v'")? {
                let (module, has_init) = (module.name.text.to_string(), has("SafetyInit", "c, v")?);
                return Ok(Some(Self { module, is_inductive: !follows, has_init }));
            }
        }
        Ok(None)
    }
}

impl Emitter<'_> {
    pub(super) fn frame(&self) -> Result<Vec<Generated>> {
        let context = context! {
            bundles => self.input.analysis.bundles(),
            imports => self.scope().imports(),
            proof => Serde(&self.input.proof),
        };
        let mut files =
            vec![self.renderer.render(super::REGULAR, "frame/regular", context.clone())?];
        if self.input.proof.is_some() {
            files.push(self.renderer.render(super::FRAME, "frame/safety", context)?);
        }
        Ok(files)
    }
}
