// A single round of leader election: each host has one vote, and a majority makes a leader.
module Types {
  datatype Option<T> = None | Some(value: T)

  datatype Message =
    | Nomination(nominee: nat)
    | Vote(voter: nat, nominee: nat)
  {
    function Src(): nat {
      match this
      case Nomination(nominee) => nominee
      case Vote(voter, _) => voter
    }
  }

  datatype MessageOps = MessageOps(recv: Option<Message>, send: Option<Message>)
}

module Host {
  import opened Types

  datatype Constants = Constants(id: nat, hostCount: nat)
  datatype Variables = Variables(choice: Option<nat>, supporters: set<nat>, isLeader: bool)

  ghost predicate GroupWF(cs: seq<Constants>, vs: seq<Variables>) {
    forall i | 0 <= i < |cs| :: cs[i].id == i && cs[i].hostCount == |cs|
  }

  ghost predicate Init(c: Constants, v: Variables) {
    && v.choice.None?
    && v.supporters == {}
    && !v.isLeader
  }

  // Ask every host for its vote, this one included.
  ghost predicate Nominate(c: Constants, v: Variables, v': Variables, msgOps: MessageOps) {
    && msgOps.recv.None?
    && msgOps.send == Some(Nomination(c.id))
    && v' == v
  }

  // The first nominee to ask gets the vote.
  ghost predicate CastVote(c: Constants, v: Variables, v': Variables, msgOps: MessageOps, nominee: nat) {
    && v.choice.None?
    && msgOps.recv == Some(Nomination(nominee))
    && msgOps.send == Some(Vote(c.id, nominee))
    && v' == v.(choice := Some(nominee))
  }

  // Count a vote for this host.
  ghost predicate CountVote(c: Constants, v: Variables, v': Variables, msgOps: MessageOps, voter: nat) {
    && msgOps.recv == Some(Vote(voter, c.id))
    && msgOps.send.None?
    && v' == v.(supporters := v.supporters + {voter})
  }

  // Half is not enough: the other half could elect someone else.
  ghost predicate ClaimVictory(c: Constants, v: Variables, v': Variables, msgOps: MessageOps) {
    && |v.supporters| > c.hostCount / 2
    && msgOps == MessageOps(None, None)
    && v' == v.(isLeader := true)
  }

  datatype Step =
    | NominateStep
    | CastVoteStep(nominee: nat)
    | CountVoteStep(voter: nat)
    | ClaimVictoryStep

  ghost predicate NextStep(c: Constants, v: Variables, v': Variables, step: Step, msgOps: MessageOps) {
    match step
    case NominateStep => Nominate(c, v, v', msgOps)
    case CastVoteStep(nominee) => CastVote(c, v, v', msgOps, nominee)
    case CountVoteStep(voter) => CountVote(c, v, v', msgOps, voter)
    case ClaimVictoryStep => ClaimVictory(c, v, v', msgOps)
  }

  ghost predicate Next(c: Constants, v: Variables, v': Variables, msgOps: MessageOps) {
    exists step :: NextStep(c, v, v', step, msgOps)
  }
}
