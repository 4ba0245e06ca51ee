// Ownership of many keys, with choices made by `exists` inside a step and no Dst().
module Types {
  datatype Maybe<T> = Just(it: T) | Nothing
  type UniqueKey = nat
  datatype Message = Pass(from: nat, to: nat, token: UniqueKey, serial: nat) {
    function Src(): nat { from }
  }
  datatype MessageOps = MessageOps(send: Maybe<Message>, recv: Maybe<Message>)
}

module Holder {
  import opened Types

  datatype Constants = Constants(id: nat)
  datatype Variables = Variables(held: set<UniqueKey>, spent: set<Message>)

  ghost predicate GroupWF(cs: seq<Constants>, vs: seq<Variables>) {
    |cs| == |vs| && forall i | 0 <= i < |cs| :: cs[i].id == i
  }

  ghost predicate Init(c: Constants, v: Variables) {
    v.spent == {} && (c.id != 0 ==> v.held == {})
  }

  ghost predicate HostOwnsUniqueKey(c: Constants, v: Variables, key: UniqueKey) {
    key in v.held
  }

  ghost predicate UniqueKeyInFlightForHost(c: Constants, v: Variables, key: UniqueKey, msg: Message) {
    msg.to == c.id && msg.token == key && msg !in v.spent
  }

  ghost predicate Give(c: Constants, v: Variables, v': Variables, io: MessageOps, token: UniqueKey) {
    && token in v.held
    && io.recv.Nothing? && io.send.Just? && io.send.it.from == c.id && io.send.it.token == token
    && v' == v.(held := v.held - {token})
  }

  ghost predicate Take(c: Constants, v: Variables, v': Variables, m: Message) {
    && UniqueKeyInFlightForHost(c, v, m.token, m)
    && v' == Variables(v.held + {m.token}, v.spent + {m})
  }

  ghost predicate Next(c: Constants, v: Variables, v': Variables, io: MessageOps) {
    || (exists token :: Give(c, v, v', io, token))
    || (io.recv.Just? && io.send == Nothing && Take(c, v, v', io.recv.it))
  }
}
