// Single-decree Paxos with 2f + 1 acceptors. A proposer may give up its ballot at any time and
// try again with a higher one.
module Types {
  datatype Option<T> = None | Some(value: T)

  type Value = nat

  // The proposer's id breaks ties, so no two proposers ever share a ballot.
  datatype Ballot = Ballot(round: nat, proposer: nat) {
    ghost predicate Below(other: Ballot) {
      round < other.round || (round == other.round && proposer < other.proposer)
    }

    ghost predicate AtMost(other: Ballot) {
      this == other || Below(other)
    }
  }

  datatype Proposal = Proposal(ballot: Ballot, value: Value)

  datatype Message =
    | Prepare(ballot: Ballot)
    | Promise(acceptor: nat, ballot: Ballot, accepted: Option<Proposal>)
    | Propose(proposal: Proposal)
    | Vote(acceptor: nat, proposal: Proposal)
  {
    function Src(): nat {
      match this
      case Prepare(ballot) => ballot.proposer
      case Promise(acceptor, _, _) => acceptor
      case Propose(proposal) => proposal.ballot.proposer
      case Vote(acceptor, _) => acceptor
    }
  }

  datatype MessageOps = MessageOps(recv: Option<Message>, send: Option<Message>)
}

module Proposer {
  import opened Types

  datatype Constants = Constants(id: nat, f: nat, preferred: Value)

  datatype Variables = Variables(
    round: nat,
    // The rest is about the current round only.
    promises: set<nat>,
    highest: Option<Proposal>,
    proposed: bool
  )

  ghost predicate GroupWF(cs: seq<Constants>, vs: seq<Variables>, f: nat) {
    && 0 < |cs| == |vs|
    && forall i | 0 <= i < |cs| :: cs[i].id == i && cs[i].f == f
  }

  // Nobody prepares round 0, so a proposer is idle until it starts a ballot.
  ghost predicate Init(c: Constants, v: Variables) {
    v == Variables(0, {}, None, false)
  }

  // Phase 1a. What was promised to the old ballot says nothing about the new one.
  ghost predicate StartBallot(c: Constants, v: Variables, v': Variables, msgOps: MessageOps) {
    && msgOps.recv.None?
    && v' == Variables(v.round + 1, {}, None, false)
    && msgOps.send == Some(Prepare(Ballot(v'.round, c.id)))
  }

  ghost function Higher(a: Option<Proposal>, b: Option<Proposal>): Option<Proposal> {
    if a.None? || (b.Some? && a.value.ballot.Below(b.value.ballot)) then b else a
  }

  // Count a promise for the current ballot, and remember the highest proposal reported so far.
  ghost predicate CountPromise(c: Constants, v: Variables, v': Variables, msgOps: MessageOps) {
    && msgOps.recv.Some?
    && var msg := msgOps.recv.value;
    && msg.Promise?
    && msg.ballot == Ballot(v.round, c.id)
    && v' == v.(promises := v.promises + {msg.acceptor}, highest := Higher(v.highest, msg.accepted))
    && msgOps.send.None?
  }

  // Phase 2a. Only once per ballot, because a late promise could change the value.
  ghost predicate MakeProposal(c: Constants, v: Variables, v': Variables, msgOps: MessageOps) {
    && msgOps.recv.None?
    && !v.proposed
    && |v.promises| > c.f
    && v' == v.(proposed := true)
    && var value := if v.highest.Some? then v.highest.value.value else c.preferred;
    && msgOps.send == Some(Propose(Proposal(Ballot(v.round, c.id), value)))
  }

  ghost predicate Next(c: Constants, v: Variables, v': Variables, msgOps: MessageOps) {
    || StartBallot(c, v, v', msgOps)
    || CountPromise(c, v, v', msgOps)
    || MakeProposal(c, v, v', msgOps)
  }
}

module Acceptor {
  import opened Types

  datatype Constants = Constants(id: nat)
  datatype Variables = Variables(promised: Ballot, accepted: Option<Proposal>)

  ghost predicate GroupWF(cs: seq<Constants>, vs: seq<Variables>, f: nat) {
    && |cs| == |vs| == 2 * f + 1
    && forall i | 0 <= i < |cs| :: cs[i].id == i
  }

  // The least ballot rules nothing out.
  ghost predicate Init(c: Constants, v: Variables) {
    v == Variables(Ballot(0, 0), None)
  }

  // Phase 1b. Refuse lower ballots from now on, and report the last vote.
  ghost predicate MakePromise(c: Constants, v: Variables, v': Variables, msgOps: MessageOps) {
    && msgOps.recv.Some?
    && var msg := msgOps.recv.value;
    && msg.Prepare?
    && v.promised.Below(msg.ballot)
    && v' == v.(promised := msg.ballot)
    && msgOps.send == Some(Promise(c.id, msg.ballot, v.accepted))
  }

  // Phase 2b. A vote is also a promise, or an older proposal could overwrite it.
  ghost predicate CastVote(c: Constants, v: Variables, v': Variables, msgOps: MessageOps) {
    && msgOps.recv.Some?
    && var msg := msgOps.recv.value;
    && msg.Propose?
    && v.promised.AtMost(msg.proposal.ballot)
    && v' == Variables(msg.proposal.ballot, Some(msg.proposal))
    && msgOps.send == Some(Vote(c.id, msg.proposal))
  }

  ghost predicate Next(c: Constants, v: Variables, v': Variables, msgOps: MessageOps) {
    || MakePromise(c, v, v', msgOps)
    || CastVote(c, v, v', msgOps)
  }
}

module Learner {
  import opened Types

  datatype Constants = Constants(f: nat)
  datatype Variables = Variables(votes: map<Proposal, set<nat>>, learned: Option<Value>)

  ghost predicate GroupWF(cs: seq<Constants>, vs: seq<Variables>, f: nat) {
    && 0 < |cs| == |vs|
    && forall i | 0 <= i < |cs| :: cs[i].f == f
  }

  ghost predicate Init(c: Constants, v: Variables) {
    v == Variables(map[], None)
  }

  ghost function Voters(v: Variables, proposal: Proposal): set<nat> {
    if proposal in v.votes then v.votes[proposal] else {}
  }

  // Tally by proposal: votes for one value in different ballots do not add up.
  ghost predicate CountVote(c: Constants, v: Variables, v': Variables, msgOps: MessageOps) {
    && msgOps.recv.Some?
    && var msg := msgOps.recv.value;
    && msg.Vote?
    && v' == v.(votes := v.votes[msg.proposal := Voters(v, msg.proposal) + {msg.acceptor}])
    && msgOps.send.None?
  }

  // A proposal with the votes of a majority is chosen.
  ghost predicate Learn(c: Constants, v: Variables, v': Variables, msgOps: MessageOps, proposal: Proposal) {
    && msgOps == MessageOps(None, None)
    && |Voters(v, proposal)| > c.f
    && v' == v.(learned := Some(proposal.value))
  }

  ghost predicate Next(c: Constants, v: Variables, v': Variables, msgOps: MessageOps) {
    || CountVote(c, v, v', msgOps)
    || exists proposal | proposal in v.votes :: Learn(c, v, v', msgOps, proposal)
  }
}
