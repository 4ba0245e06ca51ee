// A server lends one lock to its clients, one at a time. Every loan has a number of its own, so a
// duplicate of an old grant or return has no effect.
module Types {
  datatype Option<T> = None | Some(value: T)

  datatype UniqueKey = Lock

  // The server is host 0 of its group.
  datatype Message =
    | Grant(client: nat, loan: nat)
    | Return(client: nat, loan: nat)
  {
    function Src(): nat { if Grant? then 0 else client }
    function Dst(): nat { if Grant? then client else 0 }
  }

  datatype MessageOps = MessageOps(recv: Option<Message>, send: Option<Message>)
}

module Server {
  import opened Types

  datatype Constants = Constants(numClients: nat)

  // Loans count from 1; repaid is the last one that came back.
  datatype Variables = Variables(available: bool, repaid: nat)

  ghost predicate GroupWF(cs: seq<Constants>, vs: seq<Variables>, numClients: nat) {
    && |cs| == |vs| == 1
    && cs[0].numClients == numClients
  }

  ghost predicate Init(c: Constants, v: Variables) {
    v == Variables(true, 0)
  }

  // Lend the lock to any client. Requests are left out: they only narrow this choice.
  ghost predicate Lend(c: Constants, v: Variables, v': Variables, msgOps: MessageOps, client: nat) {
    && msgOps.recv.None?
    && v.available
    && client < c.numClients
    && v' == v.(available := false)
    && msgOps.send == Some(Grant(client, v.repaid + 1))
  }

  // Take the lock back, unless this loan has come back before.
  ghost predicate Reclaim(c: Constants, v: Variables, v': Variables, msgOps: MessageOps) {
    && msgOps.recv.Some?
    && var msg := msgOps.recv.value;
    && msg.Return?
    && v.repaid < msg.loan
    && v' == Variables(true, msg.loan)
    && msgOps.send.None?
  }

  datatype Step = LendStep(client: nat) | ReclaimStep

  ghost predicate NextStep(c: Constants, v: Variables, v': Variables, step: Step, msgOps: MessageOps) {
    match step
    case LendStep(client) => Lend(c, v, v', msgOps, client)
    case ReclaimStep => Reclaim(c, v, v', msgOps)
  }

  ghost predicate Next(c: Constants, v: Variables, v': Variables, msgOps: MessageOps) {
    exists step :: NextStep(c, v, v', step, msgOps)
  }

  // Ownership labels

  ghost predicate HostOwnsUniqueKey(c: Constants, v: Variables, key: UniqueKey) {
    v.available
  }

  ghost predicate UniqueKeyInFlightForHost(c: Constants, v: Variables, key: UniqueKey, msg: Message) {
    msg.Return? && v.repaid < msg.loan
  }
}

module Client {
  import opened Types

  datatype Constants = Constants(id: nat)

  // The loan is the last one that this client took.
  datatype Variables = Variables(locked: bool, loan: nat)

  ghost predicate GroupWF(cs: seq<Constants>, vs: seq<Variables>, numClients: nat) {
    && 0 < |cs| == |vs| == numClients
    && forall i | 0 <= i < |cs| :: cs[i].id == i
  }

  ghost predicate Init(c: Constants, v: Variables) {
    v == Variables(false, 0)
  }

  // Take the lock, unless this loan has been taken before.
  ghost predicate Acquire(c: Constants, v: Variables, v': Variables, msgOps: MessageOps) {
    && msgOps.recv.Some?
    && var msg := msgOps.recv.value;
    && msg.Grant?
    && msg.client == c.id
    && v.loan < msg.loan
    && v' == Variables(true, msg.loan)
    && msgOps.send.None?
  }

  // Give the lock up and send it back.
  ghost predicate Release(c: Constants, v: Variables, v': Variables, msgOps: MessageOps) {
    && msgOps.recv.None?
    && v.locked
    && v' == v.(locked := false)
    && msgOps.send == Some(Return(c.id, v.loan))
  }

  ghost predicate Next(c: Constants, v: Variables, v': Variables, msgOps: MessageOps) {
    || Acquire(c, v, v', msgOps)
    || Release(c, v, v', msgOps)
  }

  // Ownership labels

  ghost predicate HostOwnsUniqueKey(c: Constants, v: Variables, key: UniqueKey) {
    v.locked
  }

  ghost predicate UniqueKeyInFlightForHost(c: Constants, v: Variables, key: UniqueKey, msg: Message) {
    msg.Grant? && msg.client == c.id && v.loan < msg.loan
  }
}
