// Sequences of messages without Src(), one variant from two groups, and steps written inside `Next`.
module Types {
  datatype Option<T> = None | Some(value: T)
  datatype Message = Rumour(to: nat, text: int) | Receipt(text: int) | Unused
  datatype MessageOps = MessageOps(recv: Option<Message>, send: seq<Message>)
}

module Origin {
  import opened Types

  datatype Constants = Constants(audience: nat)
  datatype Variables = Variables(told: seq<int>, receipts: multiset<int>)

  ghost predicate Init(c: Constants, v: Variables) { v.told == [] && v.receipts == multiset{} }

  ghost predicate Tell(c: Constants, v: Variables, v': Variables, msgOps: MessageOps, text: int) {
    && msgOps.recv.None?
    && msgOps.send == seq(c.audience, to requires 0 <= to => Rumour(to, text))
    && v' == v.(told := v.told + [text])
  }

  ghost predicate Next(c: Constants, v: Variables, v': Variables, msgOps: MessageOps) {
    || (exists text :: Tell(c, v, v', msgOps, text))
    || (&& msgOps.recv.Some? && msgOps.recv.value.Receipt? && |msgOps.send| == 0
        && v' == v.(receipts := v.receipts + multiset{msgOps.recv.value.text}))
  }
}

module Gossip {
  import opened Types

  datatype Constants = Constants(id: nat, friend: nat)
  datatype Variables = Variables(known: set<int>)

  ghost predicate Init(c: Constants, v: Variables) { v.known == {} }

  ghost predicate Hear(c: Constants, v: Variables, v': Variables, msgOps: MessageOps) {
    match msgOps.recv
    case Some(Rumour(to, text)) =>
      && to == c.id
      && if text in v.known then v' == v && msgOps.send == []
         else v'.known == v.known + {text} && msgOps.send == [Receipt(text), Rumour(c.friend, text)]
    case _ => false
  }

  ghost predicate Invent(c: Constants, v: Variables, v': Variables, msgOps: MessageOps) {
    && msgOps.recv.None?
    && v.known <= v'.known
    && forall m | m in msgOps.send :: m.Rumour? && m.text in v'.known
  }

  ghost predicate Next(c: Constants, v: Variables, v': Variables, msgOps: MessageOps) {
    Hear(c, v, v', msgOps) || Invent(c, v, v', msgOps)
  }
}
