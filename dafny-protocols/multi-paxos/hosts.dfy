// Multi-Paxos with 2f + 1 acceptors, and a log with no limit on its length. One round of promises serves
// every slot, so a leader can then fill the slots in any order.
module Types {
  datatype Option<T> = None | Some(value: T)

  type Command(==, !new)
  type Slot = nat

  // The leader's id breaks ties, so no two leaders ever share a ballot.
  datatype Ballot = Ballot(round: nat, leader: nat) {
    ghost predicate Below(other: Ballot) {
      round < other.round || (round == other.round && leader < other.leader)
    }
  }

  datatype Entry = Entry(ballot: Ballot, command: Command)

  datatype Message =
    | Prepare(ballot: Ballot)
    | Promise(acceptor: nat, ballot: Ballot, log: map<Slot, Entry>)
    | Propose(slot: Slot, entry: Entry)
    | Vote(acceptor: nat, slot: Slot, entry: Entry)
  {
    function Src(): nat {
      match this
      case Prepare(ballot) => ballot.leader
      case Promise(acceptor, _, _) => acceptor
      case Propose(_, entry) => entry.ballot.leader
      case Vote(acceptor, _, _) => acceptor
    }
  }

  datatype MessageOps = MessageOps(recv: Option<Message>, send: Option<Message>)
}

module Leader {
  import opened Types

  datatype Constants = Constants(id: nat, f: nat)

  datatype Variables = Variables(
    round: nat,
    // The rest is about the current round only.
    promises: set<nat>,
    // For each slot, the latest entry that a promise has reported.
    reported: map<Slot, Entry>,
    filled: set<Slot>
  )

  ghost predicate GroupWF(cs: seq<Constants>, vs: seq<Variables>, f: nat) {
    && 0 < |cs| == |vs|
    && forall i | 0 <= i < |cs| :: cs[i].id == i && cs[i].f == f
  }

  ghost predicate Init(c: Constants, v: Variables) {
    v == Variables(0, {}, map[], {})
  }

  ghost predicate Campaign(c: Constants, v: Variables, v': Variables, msgOps: MessageOps) {
    && v' == Variables(v.round + 1, {}, map[], {})
    && msgOps == MessageOps(None, Some(Prepare(Ballot(v'.round, c.id))))
  }

  // Where both logs have a slot, the entry of the later ballot stays.
  ghost function Merge(known: map<Slot, Entry>, log: map<Slot, Entry>): map<Slot, Entry> {
    known + map slot | slot in log && (slot in known ==> known[slot].ballot.Below(log[slot].ballot)) :: log[slot]
  }

  ghost predicate CountPromise(c: Constants, v: Variables, v': Variables, msgOps: MessageOps) {
    && msgOps.recv.Some?
    && var msg := msgOps.recv.value;
    && msg.Promise?
    && msg.ballot == Ballot(v.round, c.id)
    && v' == v.(promises := v.promises + {msg.acceptor}, reported := Merge(v.reported, msg.log))
    && msgOps.send.None?
  }

  // A slot that no promise has reported is free for any command.
  ghost predicate Fill(c: Constants, v: Variables, v': Variables, msgOps: MessageOps, slot: Slot, command: Command) {
    && |v.promises| > c.f
    && slot !in v.filled
    && (slot in v.reported ==> command == v.reported[slot].command)
    && v' == v.(filled := v.filled + {slot})
    && msgOps == MessageOps(None, Some(Propose(slot, Entry(Ballot(v.round, c.id), command))))
  }

  ghost predicate Next(c: Constants, v: Variables, v': Variables, msgOps: MessageOps) {
    || Campaign(c, v, v', msgOps)
    || CountPromise(c, v, v', msgOps)
    || exists slot, command :: Fill(c, v, v', msgOps, slot, command)
  }
}

module Acceptor {
  import opened Types

  datatype Constants = Constants(id: nat)
  datatype Variables = Variables(promised: Ballot, log: map<Slot, Entry>)

  ghost predicate GroupWF(cs: seq<Constants>, vs: seq<Variables>, f: nat) {
    && |cs| == |vs| == 2 * f + 1
    && forall i | 0 <= i < |cs| :: cs[i].id == i
  }

  ghost predicate Init(c: Constants, v: Variables) {
    v == Variables(Ballot(0, 0), map[])
  }

  // One promise covers all slots, and reports the last vote in each.
  ghost predicate MakePromise(c: Constants, v: Variables, v': Variables, msgOps: MessageOps) {
    && msgOps.recv.Some?
    && var msg := msgOps.recv.value;
    && msg.Prepare?
    && v.promised.Below(msg.ballot)
    && v' == v.(promised := msg.ballot)
    && msgOps.send == Some(Promise(c.id, msg.ballot, v.log))
  }

  ghost predicate CastVote(c: Constants, v: Variables, v': Variables, msgOps: MessageOps) {
    && msgOps.recv.Some?
    && var msg := msgOps.recv.value;
    && msg.Propose?
    && !msg.entry.ballot.Below(v.promised)
    && v' == Variables(msg.entry.ballot, v.log[msg.slot := msg.entry])
    && msgOps.send == Some(Vote(c.id, msg.slot, msg.entry))
  }

  ghost predicate Next(c: Constants, v: Variables, v': Variables, msgOps: MessageOps) {
    || MakePromise(c, v, v', msgOps)
    || CastVote(c, v, v', msgOps)
  }
}

module Replica {
  import opened Types

  datatype Constants = Constants(f: nat)

  // Votes add up only within one slot and one ballot.
  datatype Poll = Poll(slot: Slot, entry: Entry)
  datatype Variables = Variables(votes: map<Poll, set<nat>>, chosen: map<Slot, Command>)

  ghost predicate GroupWF(cs: seq<Constants>, vs: seq<Variables>, f: nat) {
    && 0 < |cs| == |vs|
    && forall i | 0 <= i < |cs| :: cs[i].f == f
  }

  ghost predicate Init(c: Constants, v: Variables) {
    v == Variables(map[], map[])
  }

  ghost predicate CountVote(c: Constants, v: Variables, v': Variables, msgOps: MessageOps) {
    && msgOps.recv.Some?
    && var msg := msgOps.recv.value;
    && msg.Vote?
    && var poll := Poll(msg.slot, msg.entry);
    && var earlier := if poll in v.votes then v.votes[poll] else {};
    && v' == v.(votes := v.votes[poll := earlier + {msg.acceptor}])
    && msgOps.send.None?
  }

  ghost predicate Learn(c: Constants, v: Variables, v': Variables, msgOps: MessageOps, poll: Poll) {
    && poll in v.votes
    && |v.votes[poll]| > c.f
    && v' == v.(chosen := v.chosen[poll.slot := poll.entry.command])
    && msgOps == MessageOps(None, None)
  }

  ghost predicate Next(c: Constants, v: Variables, v': Variables, msgOps: MessageOps) {
    || CountVote(c, v, v', msgOps)
    || exists poll :: Learn(c, v, v', msgOps, poll)
  }
}
