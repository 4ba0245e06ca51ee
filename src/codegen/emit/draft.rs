//! The files of `lift`. Their proofs are the user's text; this adds the module that supports them.

use super::owners::{OwnerTerms, Owners};
use super::scope::Scope;
use super::vocabulary::{holds, local};
use super::{DRAFT, Emitter, Generated, Input, Renderer, SPEC};
use crate::base::diagnostic::Result;
use crate::lang::resolve::{Binder, Code, Op, Quantifier, Term, Type, Var};
use crate::model::protocol::synchronous::{Half, Meaning, Role, Synchronous};
use itertools::Itertools;
use minijinja::value::Serde;
use minijinja::{Value, context};
use serde::Serialize;

/// The names in the supporting module, which the lifted proof calls.
#[derive(Serialize)]
pub struct Support {
    pub module: String,
    pub owners: String,
    pub step_of: String,
    pub next_step: String,
    pub some_step: String,
    /// The lemma about the sizes of sets, if the hosts count any and some proof calls it.
    pub sizes: Option<String>,
    /// For each group that can own a key, the predicate that says that none of its hosts does.
    pub none_owns: Vec<String>,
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
    let emitter = Emitter::new(input, renderer);
    let Input { program, protocol, analysis, .. } = input;
    let scope = emitter.scope_with_messages();
    let sync = Synchronous::read(program, protocol)?.filter(|_| support.splits_on_steps);
    let sets = if support.sizes.is_some() { super::counted_sets(input) } else { Vec::new() };
    let context = context! {
        text,
        includes => Serde(includes),
        support => Serde(support),
        bundles => analysis.bundles(),
        owners => emitter.owners().map(|owners| emitter.owners_view(&scope, &owners, support)),
        sets => Vec::from_iter(sets.iter().map(|set| emitter.set_size_view(&scope, set))),
        size_reveals => emitter.reveals(&scope, []),
        sync => sync.map(|sync| emitter.sync_view(&scope, &sync)),
        imports => scope.imports(),
    };
    renderer.render(DRAFT, "lift/draft", context)
}

impl Emitter<'_> {
    /// States for each pair of groups that no two of their hosts own one key.
    fn owners_view(&self, scope: &Scope, owners: &Owners, support: &Support) -> Value {
        let (words, program) = (&self.words, self.input.program);
        let (key, last) = (scope.ty(&owners.key.ty), words.last(&words.v));
        let indices = ["idx1", "idx2"].map(|name| local(name, &Type::INT));
        let pair = |both: [(&OwnerTerms, &String); 2]| {
            let (mut range, mut facts) = (Vec::new(), Vec::new());
            for ((owner, none_owns), index) in both.into_iter().zip(&indices) {
                let owns = owner.owns_in(index, &last);
                range.extend([
                    owner.host.in_range(index),
                    program.body_of(&owns).unwrap_or(owns.clone()),
                ]);
                let some_owns = program.not(&holds(none_owns, [&words.c, &words.v, &owners.key]));
                facts.push(Value::from(scope.code(&program.and([owns, some_owns]))));
            }
            let has_key = range.iter().any(|part| part.contains(&owners.key));
            let variables = ["idx1".into(), "idx2".into()].into_iter();
            let forall =
                Quantifier::new("forall", variables.chain(has_key.then(|| format!("k: {key}"))))
                    .range(Code::all(scope.codes(&range)));
            let claim = scope.code(&match both[0].0.group == both[1].0.group {
                true => program.equal(&indices[0], &indices[1]),
                false => Term::bool(false),
            });
            context! {
                claim => forall.clone().body(claim.clone()),
                proof => forall.head().clauses([("ensures", claim)]),
                has_key,
                facts,
            }
        };
        let named: Vec<_> = owners.groups.iter().zip(&support.none_owns).collect();
        let pairs = named.into_iter().array_combinations_with_replacement();
        let labels = program.reachable(owners.groups.iter().map(|owner| &owner.owns));
        context! {
            pairs => pairs.map(pair).collect::<Vec<_>>(),
            reveals => self.reveals(scope, labels),
            key => key.as_str(),
        }
    }

    fn sync_view(&self, scope: &Scope, sync: &Synchronous) -> Value {
        let (words, program) = (&self.words, self.input.program);
        let ty = Type::named(sync.step, Vec::new());
        let construct = |variant, fields| {
            Term::new(Op::Construct(sync.step, variant), fields, ty.clone(), Default::default())
        };
        let view = |half: &Half| {
            let (when, message) = match (half.role, words.sends_one()) {
                (Role::Receives, _) => (words.receives(), Some(words.received())),
                (Role::Sends, Some([sends, sent])) => (sends, Some(sent)),
                (_, one) => {
                    let traffic = [words.receives()].into_iter().chain(one.map(|[sends, _]| sends));
                    (program.and(traffic.map(|test| program.not(&test))), None)
                }
            };
            let variant = message.as_ref().zip(half.message);
            let variant = variant.map(|(message, variant)| words.is_variant(message, variant));
            let when = program.and([self.acted(half.group), when].into_iter().chain(variant));
            let fields = program.fields(&ty, half.variant).into_iter().zip(&half.fields);
            let fields = fields.map(|(field, meaning)| {
                self.field_value(half.role, *meaning, &field.ty, message.as_ref())
                    .unwrap_or_else(|| arbitrary(&field.ty))
            });
            context! { when => scope.code(&when), value => scope.code(&construct(half.variant, fields.collect())) }
        };
        let stutter = sync.stutter(program);
        let idle = stutter.or_else(|| {
            program[sync.step].constructors.iter().position(|variant| variant.fields.is_empty())
        });
        let idle = idle.map_or_else(|| arbitrary(&ty), |variant| construct(variant, Vec::new()));
        context! {
            type => scope.ty(&ty),
            actor => Code::list(scope.codes(&[self.actor(), self.actor_ops()])),
            halves => sync.halves.iter().map(view).collect::<Vec<_>>(),
            otherwise_stutters => stutter.is_some() && sync.covers_every_write(self.input.protocol),
            otherwise => scope.code(&idle),
        }
    }

    /// Gives a field of the synchronous step, if the host that acts can know it.
    fn field_value(
        &self,
        role: Role,
        meaning: Meaning,
        ty: &Type,
        message: Option<&Term>,
    ) -> Option<Term> {
        let (program, wire) = (self.input.program, &self.input.protocol.wire);
        let peer = wire.address(program, if role == Role::Sends { "Dst" } else { "Src" });
        match meaning {
            Meaning::Actor => Some(self.words.actor.clone()),
            Meaning::Peer => Some(program.call(peer?, vec![message?.clone()])),
            Meaning::Message if program.same_type(ty, &wire.message) => message.cloned(),
            Meaning::Message if program.fields(ty, 0).len() == 1 => {
                let wrapper = Op::Construct(program.record(ty)?, 0);
                Some(Term::new(wrapper, vec![message?.clone()], ty.clone(), Default::default()))
            }
            _ => None,
        }
    }
}

/// Gives `var any: T :| true; any`.
fn arbitrary(ty: &Type) -> Term {
    let any = Var::new("any", ty.clone());
    let args = vec![Term::bool(true), any.term()];
    Term::new(Op::Bind(Binder::SuchThat, [any].into()), args, ty.clone(), Default::default())
}
