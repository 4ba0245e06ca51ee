// Leader election on a ring (Chang and Roberts). Each host starts a probe with its own rank, and
// passes on only probes of a higher rank. A host whose probe comes back is the leader.
module Types {
  datatype Option<T> = None | Some(value: T)

  datatype Message = Probe(sender: nat, rank: nat)
  {
    function Src(): nat {
      sender
    }
  }

  datatype MessageOps = MessageOps(recv: Option<Message>, send: Option<Message>)
}

module Host {
  import opened Types

  datatype Constants = Constants(position: nat, predecessor: nat, rank: nat)
  datatype Variables = Variables(isLeader: bool)

  // The hosts form one ring, and their ranks are distinct but in any order.
  ghost predicate GroupWF(cs: seq<Constants>, vs: seq<Variables>) {
    && (forall i | 0 <= i < |cs| ::
          cs[i].position == i && cs[i].predecessor == (if i == 0 then |cs| else i) - 1)
    && (forall i, j | 0 <= i < j < |cs| :: cs[i].rank != cs[j].rank)
  }

  ghost predicate Init(c: Constants, v: Variables) {
    !v.isLeader
  }

  // A host hears only its predecessor.
  ghost predicate Hears(c: Constants, msgOps: MessageOps) {
    msgOps.recv.Some? && msgOps.recv.value.sender == c.predecessor
  }

  // Any host may stand for election at any time.
  ghost predicate Stand(c: Constants, v: Variables, v': Variables, msgOps: MessageOps) {
    && msgOps == MessageOps(None, Some(Probe(c.position, c.rank)))
    && v' == v
  }

  // Pass on the probe of a better candidate. Lower ranks go no further.
  ghost predicate Forward(c: Constants, v: Variables, v': Variables, msgOps: MessageOps) {
    && Hears(c, msgOps)
    && msgOps.recv.value.rank > c.rank
    && msgOps.send == Some(Probe(c.position, msgOps.recv.value.rank))
    && v' == v
  }

  // This host's own probe has been all the way round.
  ghost predicate Win(c: Constants, v: Variables, v': Variables, msgOps: MessageOps) {
    && Hears(c, msgOps)
    && msgOps.recv.value.rank == c.rank
    && msgOps.send.None?
    && v' == v.(isLeader := true)
  }

  ghost predicate Next(c: Constants, v: Variables, v': Variables, msgOps: MessageOps) {
    || Stand(c, v, v', msgOps)
    || Forward(c, v, v', msgOps)
    || Win(c, v, v', msgOps)
  }
}
