// A leader picks a value once and announces it. Followers learn it from the announcement.
// The network may delay, drop, reorder and repeat messages.
module Types {
  datatype Option<T> = None | Some(value: T)

  datatype Message =
    | Announce(sender: nat, value: int)
  {
    // The index of the sender in its group.
    function Src(): nat {
      sender
    }
  }

  // In one step, a host receives at most one message and sends at most one.
  datatype MessageOps = MessageOps(recv: Option<Message>, send: Option<Message>)
}

module Leader {
  import opened Types

  datatype Constants = Constants(id: nat)
  datatype Variables = Variables(picked: Option<int>)

  // There is exactly one leader.
  ghost predicate GroupWF(cs: seq<Constants>, vs: seq<Variables>) {
    |cs| == 1 && cs[0].id == 0
  }

  ghost predicate Init(c: Constants, v: Variables) {
    v.picked.None?
  }

  // Pick any value, and announce it.
  ghost predicate Pick(c: Constants, v: Variables, v': Variables, msgOps: MessageOps) {
    && v.picked.None?
    && msgOps.recv.None?
    && msgOps.send.Some?
    && var announcement := msgOps.send.value;
    && announcement.Announce?
    && announcement.sender == c.id
    && v' == v.(picked := Some(announcement.value))
  }

  ghost predicate Next(c: Constants, v: Variables, v': Variables, msgOps: MessageOps) {
    Pick(c, v, v', msgOps)
  }
}

module Follower {
  import opened Types

  datatype Constants = Constants(id: nat)
  datatype Variables = Variables(learned: Option<int>)

  // There are any number of followers, and each knows its index.
  ghost predicate GroupWF(cs: seq<Constants>, vs: seq<Variables>) {
    forall i | 0 <= i < |cs| :: cs[i].id == i
  }

  ghost predicate Init(c: Constants, v: Variables) {
    v.learned.None?
  }

  // Keep the first value that arrives.
  ghost predicate Learn(c: Constants, v: Variables, v': Variables, msgOps: MessageOps) {
    && v.learned.None?
    && msgOps.recv.Some?
    && msgOps.recv.value.Announce?
    && msgOps.send.None?
    && v' == v.(learned := Some(msgOps.recv.value.value))
  }

  ghost predicate Next(c: Constants, v: Variables, v': Variables, msgOps: MessageOps) {
    Learn(c, v, v', msgOps)
  }
}
