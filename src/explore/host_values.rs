//! Turns the numbers of a searched state back into the model's values.

use super::hosts::{Configuration, HostInstance, LocalState};
use crate::lang::eval::{Env, Value};

impl HostInstance<'_> {
    pub fn configuration_of(&self, state: &[u32]) -> usize {
        self.locals[state[1] as usize].configuration
    }

    /// The model's `Hosts`, from a local state for each host.
    pub fn hosts_value(&self, locals: &[u32]) -> Value {
        let system = self.system;
        let first = &self.configurations[self.locals[locals[0] as usize].configuration].v;
        let mut values = locals.iter().map(|local| self.locals[*local as usize].value.clone());
        let groups = system.protocol.groups.iter().zip(&self.size.groups);
        groups.fold(
            system.program.field_value(first, "history").parts()[0].clone(),
            |h, (group, count)| {
                system.program.with_field_value(
                    &h,
                    &group.field,
                    Value::seq(values.by_ref().take(*count).collect()),
                )
            },
        )
    }

    pub fn network_value(&self, messages: &[u32]) -> Value {
        Value::set(messages.iter().map(|id| self.messages[*id as usize].clone()).collect())
    }

    /// Binds the constants and the present state of one host, as its steps call them.
    pub(super) fn local_env(&self, local: &LocalState) -> Env {
        let (system, (group, index)) = (self.system, self.hosts[local.host]);
        let (group, c) =
            (&system.protocol.groups[group], &self.configurations[local.configuration].c);
        let env = Env::default().with(&group.host.before, local.value.clone());
        match &group.host.constants {
            Some(var) => env.with(
                var,
                system.program.field_value(c, &group.constants_field).parts()[index].clone(),
            ),
            None => env,
        }
    }

    /// Binds `c`, `v`, `h` and `sent`.
    pub fn env(&self, configuration: usize, history: Vec<Value>, sent: Value) -> Env {
        let (system, names, Configuration { c, v }) =
            (self.system, &self.system.names, &self.configurations[configuration]);
        let network = system.program.with_field_value(
            system.program.field_value(v, "network"),
            "sentMsgs",
            sent.clone(),
        );
        let h = history[history.len() - 1].clone();
        let v = system.program.with_field_value(
            &system.program.with_field_value(v, "history", Value::seq(history)),
            "network",
            network,
        );
        Env::default()
            .with(&names.v, v)
            .with(&names.sent, sent)
            .with(&names.c, c.clone())
            .with(&names.h, h)
    }

    /// Binds them for a history of this one state.
    pub fn env_at(&self, state: &[u32]) -> Env {
        let h = self.hosts_value(self.tables.locals_of(state));
        self.env(
            self.configuration_of(state),
            vec![h],
            self.network_value(self.tables.network(state)),
        )
    }

    pub(super) fn observed_env(&self, state: &[u32], mut earlier: Option<u32>) -> Env {
        let mut history = vec![self.hosts_value(self.tables.locals_of(state))];
        while let Some((views, before)) = earlier.map(|id| &self.observer.observations[id as usize])
        {
            let locals: Vec<_> =
                views.iter().map(|view| self.observer.examples[*view as usize]).collect();
            history.insert(0, self.hosts_value(&locals));
            earlier = *before;
        }
        let network = if self.observer.reads_network { self.tables.network(state) } else { &[] };
        self.env(self.configuration_of(state), history, self.network_value(network))
    }
}
