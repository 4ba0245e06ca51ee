// One lock travels round a ring. Each handover has a higher epoch than the last, which is how a
// host tells a new handover from a duplicate of an old one.
module Types {
  datatype Option<T> = None | Some(value: T)

  datatype UniqueKey = Lock

  datatype Message = Handover(src: nat, dst: nat, epoch: nat) {
    function Src(): nat { src }
    function Dst(): nat { dst }
  }

  datatype MessageOps = MessageOps(recv: Option<Message>, send: Option<Message>)
}

module Host {
  import opened Types

  datatype Constants = Constants(id: nat, ringSize: nat) {
    function Successor(): nat {
      if id + 1 < ringSize then id + 1 else 0
    }
  }

  // The epoch is the one in which this host last acquired the lock.
  datatype Variables = Variables(locked: bool, epoch: nat)

  ghost predicate GroupWF(cs: seq<Constants>, vs: seq<Variables>) {
    && 0 < |cs| == |vs|
    && forall i | 0 <= i < |cs| :: cs[i].id == i && cs[i].ringSize == |cs|
  }

  ghost predicate Init(c: Constants, v: Variables) {
    && v.locked == (c.id == 0)
    && v.epoch == 0
  }

  // Give the lock up and send it to the next host in the ring.
  ghost predicate Release(c: Constants, v: Variables, v': Variables, msgOps: MessageOps) {
    && msgOps.recv.None?
    && v.locked
    && v' == v.(locked := false)
    && msgOps.send == Some(Handover(c.id, c.Successor(), v.epoch + 1))
  }

  // Take the lock, and move to its epoch so that the same handover cannot be used again.
  ghost predicate Acquire(c: Constants, v: Variables, v': Variables, msgOps: MessageOps) {
    && msgOps.recv.Some?
    && var msg := msgOps.recv.value;
    && msg.dst == c.id
    && v.epoch < msg.epoch
    && v' == Variables(true, msg.epoch)
    && msgOps.send.None?
  }

  datatype Step = ReleaseStep | AcquireStep

  ghost predicate NextStep(c: Constants, v: Variables, v': Variables, step: Step, msgOps: MessageOps) {
    match step
    case ReleaseStep => Release(c, v, v', msgOps)
    case AcquireStep => Acquire(c, v, v', msgOps)
  }

  ghost predicate Next(c: Constants, v: Variables, v': Variables, msgOps: MessageOps) {
    exists step :: NextStep(c, v, v', step, msgOps)
  }

  // Ownership labels

  ghost predicate HostOwnsUniqueKey(c: Constants, v: Variables, key: UniqueKey) {
    v.locked
  }

  ghost predicate UniqueKeyInFlightForHost(c: Constants, v: Variables, key: UniqueKey, msg: Message) {
    msg.dst == c.id && v.epoch < msg.epoch
  }
}
