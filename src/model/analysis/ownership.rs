//! Finds the ownership labels, which say who holds a unique key and which messages carry one.

use crate::base::diagnostic::{Diagnostic, Result};
use crate::lang::resolve::{FunctionId, Item, Program, Term, Type, Var};
use crate::model::protocol::{Host, Protocol};

pub struct Ownership {
    pub key: Var,
    pub message: Var,
    /// This is `Dst()`. Without it, a message is in flight for every host that would accept it.
    pub destination: Option<FunctionId>,
    pub owners: Vec<Owner>,
}

pub struct Owner {
    pub group: usize,
    /// These are terms over the host's `c` and `v`, the key and the message.
    pub owns: Term,
    pub accepts: Term,
}

const OWNS: &str = "HostOwnsUniqueKey";
const ACCEPTS: &str = "UniqueKeyInFlightForHost";

pub fn find(program: &Program, protocol: &Protocol) -> Result<Option<Ownership>> {
    let mut ownership: Option<Ownership> = None;
    for (index, group) in protocol.groups.iter().enumerate() {
        let host = &group.host;
        let (owns, accepts) = match [OWNS, ACCEPTS]
            .map(|name| program.function_in(host.module, name))
        {
            [None, None] => continue,
            [Some(owns), Some(accepts)] => (owns, accepts),
            [Some(only), None] | [None, Some(only)] => {
                return Err(Diagnostic::error(format!("`{}` has only one of the two ownership labels", host.name))
                    .at(program[only].span())
                    .help(format!("define both `{OWNS}(c, v, key)` and `{ACCEPTS}(c, v, key, msg)`; one may be `false`")));
            }
        };
        let is_state =
            |param: &&Var| host.state().iter().any(|known| program.same_type(&known.ty, &param.ty));
        let key = match program.lookup(host.module, "UniqueKey") {
            Some(Item::Type(id)) => Type::named(id, Vec::new()),
            _ => program[owns]
                .params
                .iter()
                .find(|param| !is_state(param))
                .map_or(Type::UNKNOWN, |key| key.ty.clone()),
        };
        let known = ownership.get_or_insert_with(|| Ownership {
            key: Var::new("k", key),
            message: Var::new("msg", protocol.wire.message.clone()),
            destination: protocol.wire.address(program, "Dst"),
            owners: Vec::new(),
        });
        let call = |function: FunctionId, more: &[&Var]| {
            let values: Vec<_> =
                host.state().into_iter().chain(more.iter().map(|var| var.term())).collect();
            let call = Host::call_by_type(program, function, &values);
            call.filter(|call| more.iter().all(|var| call.mentions(var))).ok_or_else(|| {
                Diagnostic::error(format!("the ownership label `{}` has the wrong parameters", program[function].name))
                    .at(program[function].span())
                    .help(format!("write `{OWNS}(c, v, key)` and `{ACCEPTS}(c, v, key, msg)`, with one type of key in all hosts"))
            })
        };
        let owner = Owner {
            group: index,
            owns: call(owns, &[&known.key])?,
            accepts: call(accepts, &[&known.key, &known.message])?,
        };
        known.owners.push(owner);
    }
    Ok(ownership)
}
