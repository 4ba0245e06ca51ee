// The other hosts of the map stay as they are, which is said with `- {k}`.
module Types { datatype Id = Id(n: nat)
  datatype Option<T> = None | Some(value: T)
  datatype Message = Vote(from: Id, to: Id)
  datatype MessageOps = MessageOps(recv: Option<Message>, send: Option<Message>) }
module Host { import opened Types
  datatype Variables = Variables(me: Id, voted: bool, votes: set<Id>)
  ghost predicate Init(v: Variables, id: Id) { v.me == id && !v.voted && v.votes == {} }
  ghost predicate Cast(v: Variables, v': Variables, m: MessageOps) { !v.voted && m.recv.None? && m.send.Some? && m.send.value.from == v.me && v' == v.(voted := true) }
  ghost predicate Count(v: Variables, v': Variables, m: MessageOps) { m.recv.Some? && m.send.None? && m.recv.value.to == v.me && v' == v.(votes := v.votes + {m.recv.value.from}) }
  ghost predicate Next(v: Variables, v': Variables, m: MessageOps) { Cast(v, v', m) || Count(v, v', m) }
}
module Sys { import opened Types import Host
  datatype State = State(hosts: map<Id, Host.Variables>, net: set<Message>)
  ghost predicate Init(s: State) { s.net == {} && forall k | k in s.hosts :: Host.Init(s.hosts[k], k) }
  ghost predicate HostStep(s: State, s': State, k: Id, m: MessageOps) {
    && k in s.hosts && k in s'.hosts && Host.Next(s.hosts[k], s'.hosts[k], m)
    && s'.hosts - {k} == s.hosts - {k}
    && (m.recv.Some? ==> m.recv.value in s.net)
    && s'.net == s.net + (if m.send.Some? then {m.send.value} else {}) }
  ghost predicate Next(s: State, s': State) { exists k, m :: HostStep(s, s', k, m) }
  ghost predicate Safety(s: State) { forall k, j | k in s.hosts && j in s.hosts && j in s.hosts[k].votes :: s.hosts[j].voted }
}
