// Two-phase commit: a coordinator collects votes, and commits only if every vote is Yes.
module Types {
  datatype Option<T> = None | Some(value: T)

  datatype Preference = Yes | No
  datatype Decision = Commit | Abort

  datatype Message =
    | Prepare
    | Vote(voter: nat, preference: Preference)
    | Outcome(decision: Decision)
  {
    // The coordinator is alone in its group, so its index is 0.
    function Src(): nat {
      if Vote? then voter else 0
    }
  }

  datatype MessageOps = MessageOps(recv: Option<Message>, send: Option<Message>)
}

module Coordinator {
  import opened Types

  datatype Constants = Constants(participantCount: nat)
  datatype Variables = Variables(yesVoters: set<nat>, noVoters: set<nat>, decision: Option<Decision>)

  ghost predicate GroupWF(cs: seq<Constants>, vs: seq<Variables>, participantCount: nat) {
    |cs| == 1 && cs[0].participantCount == participantCount
  }

  ghost predicate Init(c: Constants, v: Variables) {
    v == Variables({}, {}, None)
  }

  // Ask for votes. Asking again does no harm.
  ghost predicate CallVote(c: Constants, v: Variables, v': Variables, msgOps: MessageOps) {
    && msgOps == MessageOps(None, Some(Prepare))
    && v' == v
  }

  // Sets, not counters, because the network may deliver a vote twice.
  ghost predicate CountVote(c: Constants, v: Variables, v': Variables, msgOps: MessageOps) {
    && msgOps.recv.Some?
    && msgOps.send.None?
    && var vote := msgOps.recv.value;
    && vote.Vote?
    && if vote.preference == Yes
       then v' == v.(yesVoters := v.yesVoters + {vote.voter})
       else v' == v.(noVoters := v.noVoters + {vote.voter})
  }

  // Commit takes every participant's Yes.
  ghost predicate DecideCommit(c: Constants, v: Variables, v': Variables, msgOps: MessageOps) {
    && v.decision.None?
    && |v.yesVoters| == c.participantCount
    && msgOps == MessageOps(None, Some(Outcome(Commit)))
    && v' == v.(decision := Some(Commit))
  }

  // One No is enough to abort.
  ghost predicate DecideAbort(c: Constants, v: Variables, v': Variables, msgOps: MessageOps) {
    && v.decision.None?
    && v.noVoters != {}
    && msgOps == MessageOps(None, Some(Outcome(Abort)))
    && v' == v.(decision := Some(Abort))
  }

  datatype Step = CallVoteStep | CountVoteStep | DecideCommitStep | DecideAbortStep

  ghost predicate NextStep(c: Constants, v: Variables, v': Variables, step: Step, msgOps: MessageOps) {
    match step
    case CallVoteStep => CallVote(c, v, v', msgOps)
    case CountVoteStep => CountVote(c, v, v', msgOps)
    case DecideCommitStep => DecideCommit(c, v, v', msgOps)
    case DecideAbortStep => DecideAbort(c, v, v', msgOps)
  }

  ghost predicate Next(c: Constants, v: Variables, v': Variables, msgOps: MessageOps) {
    exists step :: NextStep(c, v, v', step, msgOps)
  }
}

module Participant {
  import opened Types

  datatype Constants = Constants(id: nat, preference: Preference)
  datatype Variables = Variables(decision: Option<Decision>)

  ghost predicate GroupWF(cs: seq<Constants>, vs: seq<Variables>, participantCount: nat) {
    && |cs| == participantCount
    && forall i | 0 <= i < |cs| :: cs[i].id == i
  }

  ghost predicate Init(c: Constants, v: Variables) {
    v.decision.None?
  }

  // The preference is a constant, so a repeated Prepare gets the same answer.
  ghost predicate CastVote(c: Constants, v: Variables, v': Variables, msgOps: MessageOps) {
    && msgOps == MessageOps(Some(Prepare), Some(Vote(c.id, c.preference)))
    && v' == v
  }

  // Adopt the coordinator's decision.
  ghost predicate Learn(c: Constants, v: Variables, v': Variables, msgOps: MessageOps) {
    && msgOps.recv.Some?
    && msgOps.recv.value.Outcome?
    && msgOps.send.None?
    && v' == v.(decision := Some(msgOps.recv.value.decision))
  }

  datatype Step = CastVoteStep | LearnStep

  ghost predicate NextStep(c: Constants, v: Variables, v': Variables, step: Step, msgOps: MessageOps) {
    match step
    case CastVoteStep => CastVote(c, v, v', msgOps)
    case LearnStep => Learn(c, v, v', msgOps)
  }

  ghost predicate Next(c: Constants, v: Variables, v': Variables, msgOps: MessageOps) {
    exists step :: NextStep(c, v, v', step, msgOps)
  }
}
