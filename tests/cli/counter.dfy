module Types {
  datatype Option<T> = None | Some(value: T)
  datatype Message = Ping(from: nat) | Pong(from: nat) { function Src(): nat { from } }
  datatype MessageOps = MessageOps(recv: Option<Message>, send: Option<Message>)
}

module Host {
  import opened Types

  datatype Constants = Constants(id: nat)
  datatype Variables = Variables(pings: nat, peers: set<nat>)
  datatype Step = PingStep | HearStep

  ghost predicate GroupWF(cs: seq<Constants>, vs: seq<Variables>) {
    |cs| == |vs| && forall i | 0 <= i < |cs| :: cs[i].id == i
  }

  ghost predicate Init(c: Constants, v: Variables) {
    v == Variables(0, {})
  }

  ghost predicate SendPing(c: Constants, v: Variables, v': Variables, out: Message) {
    out == Ping(c.id) && v' == v.(pings := v.pings + 1)
  }

  ghost predicate Hear(c: Constants, v: Variables, v': Variables, m: Message) {
    m.Ping? && v' == v.(peers := v.peers + {m.from})
  }

  ghost predicate NextStep(c: Constants, v: Variables, v': Variables, step: Step, io: MessageOps) {
    match step
    case PingStep => io.recv.None? && io.send.Some? && SendPing(c, v, v', io.send.value)
    case HearStep => io.recv.Some? && io.send.None? && Hear(c, v, v', io.recv.value)
  }

  ghost predicate Next(c: Constants, v: Variables, v': Variables, io: MessageOps) {
    exists step :: NextStep(c, v, v', step, io)
  }
}
