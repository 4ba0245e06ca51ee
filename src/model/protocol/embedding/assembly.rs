//! The groups and conditions of the model that stands beside the user's system.

use super::{Embedding, UserGroup};
use crate::base::diagnostic::Result;
use crate::lang::resolve::{Binary, Binder, Op, Program, Term, Var};
use crate::model::protocol::system::{Assembly, C, H, count_field, field_of, seq_of};
use crate::model::protocol::{Host, Member, System, SystemSource, Wire};

impl Embedding {
    /// `hosts` has the user's host or its adapter for each group.
    pub fn system(&self, program: &Program, hosts: Vec<Host>) -> Result<System> {
        let member = |(group, host): (&UserGroup, Host)| {
            let counts = host.constants.is_none();
            let constants_field =
                if counts { count_field(&group.field) } else { group.field.clone() };
            Member {
                host,
                field: group.field.as_str().into(),
                constants_field: constants_field.into(),
            }
        };
        let members: Vec<_> = self.groups.iter().zip(hosts).map(member).collect();
        let wire = Wire::shared_by(program, members.iter().map(|member| &member.host))?;
        let states_of =
            |member: &Member| Var::new(&member.field, seq_of(&member.host.before.ty)).term();
        let inside: Vec<_> = members.iter().map(states_of).collect();
        let outside: Vec<_> = members
            .iter()
            .zip(&inside)
            .map(|(m, states)| field_of(&H, &m.field, &states.ty))
            .collect();
        let shared = self.shared_constants();
        let restated = |term: &Term, states: &[Term]| {
            program.rewrite(term, &mut |part| {
                if let Some(constant) = shared.iter().find(|constant| part.is_var(constant)) {
                    return Some(field_of(&C, &constant.name, &part.ty));
                }
                let is_group = |group: &UserGroup| {
                    group.place == *part || group.keys.iter().any(|keys| part.is_var(&keys.states))
                };
                let group = self.groups.iter().position(is_group)?;
                let all = &states[group];
                Some(if self.groups[group].is_single {
                    program.index(all, &Term::int(0))
                } else {
                    all.clone()
                })
            })
        };

        let (conditions, mut well_formed) = (self.conditions(program), Vec::new());
        for ((group, member), states) in self.groups.iter().zip(&members).zip(&inside) {
            well_formed.push(program.equal(&program.size(states), &member.count(program)));
            well_formed.extend(
                group.is_single.then(|| program.equal(&program.size(states), &Term::int(1))),
            );
        }
        for keys in self.keyed() {
            let has_one_each =
                program.equal(&program.size(&keys.all.term()), &program.size(&keys.states.term()));
            well_formed.extend(
                [has_one_each, keys.are_distinct(program)].map(|part| restated(&part, &inside)),
            );
        }
        well_formed.extend(conditions.well_formed.iter().map(|part| restated(part, &inside)));
        for (group, member) in self.groups.iter().zip(&members) {
            let Some((all, host_constants)) =
                member.constants().zip(self.constants_of(program, group, &member.host))
            else {
                continue;
            };
            let link = match self.sequence_behind(&host_constants) {
                Some(theirs) => program.equal(&all, theirs),
                None => {
                    let claim =
                        program.equal(&program.index(&all, &self.index.term()), &host_constants);
                    let range = self.index_below(program, &member.count(program));
                    program.quantify(
                        Binder::Forall,
                        std::slice::from_ref(&self.index),
                        range,
                        claim,
                    )
                }
            };
            well_formed.push(restated(&link, &inside));
        }
        let assembly = Assembly {
            shared: shared.clone(),
            well_formed,
            initial: conditions.initial.iter().map(|part| restated(part, &outside)).collect(),
        };
        Ok(System { wire, members, source: SystemSource::Hosts(assembly) })
    }

    /// The fields of the model's `Constants` that come after those of the groups.
    pub fn shared_constants(&self) -> Vec<Var> {
        let system = self.has_constants().then_some(&self.constants);
        system.into_iter().chain(self.keyed().map(|keys| &keys.all)).cloned().collect()
    }

    /// The group's field of the model's `Constants`, made from the user's constants and first state.
    pub fn group_constants(&self, program: &Program, group: &UserGroup, host: &Host) -> Term {
        let all = group.keys.as_ref().map_or(group.place.clone(), |keys| keys.all.term());
        let count = if group.is_single { Term::int(1) } else { program.size(&all) };
        let Some(constants) = self.constants_of(program, group, host) else { return count };
        self.sequence_behind(&constants).cloned().unwrap_or_else(|| {
            let (ty, span) = (seq_of(&constants.ty), constants.span);
            let binder = Op::Bind(Binder::Lambda, [self.index.clone()].into());
            let element = Term::new(
                binder,
                vec![self.index_below(program, &count), constants],
                ty.arg(0),
                span,
            );
            Term::new(Op::SeqOf, vec![count, element], ty, span)
        })
    }

    /// The constants of the host at [`Self::index`].
    fn constants_of(&self, program: &Program, group: &UserGroup, host: &Host) -> Option<Term> {
        let ty = &host.constants.as_ref()?.ty;
        if group.host.is_some() {
            return group.constants.keys().next().cloned();
        }
        let constructor = Op::Construct(program.record(ty)?, 0);
        Some(Term::new(
            constructor,
            group.constants.keys().cloned().collect(),
            ty.clone(),
            Default::default(),
        ))
    }

    fn sequence_behind<'t>(&self, entry: &'t Term) -> Option<&'t Term> {
        let is_entry = entry.op == Op::Index && entry.args[1].is_var(&self.index);
        entry
            .args
            .first()
            .filter(|all| is_entry && !all.mentions(&self.index) && all.ty == seq_of(&entry.ty))
    }

    fn index_below(&self, program: &Program, count: &Term) -> Term {
        let index = self.index.term();
        program.and([
            program.relate(&Term::int(0), Binary::Le, &index),
            program.relate(&index, Binary::Lt, count),
        ])
    }
}
