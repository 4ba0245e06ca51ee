// Three-phase commit (Skeen): between the vote and the commit, every participant acknowledges a
// precommit. So no one commits while another is still unsure how the vote went. Crashes, and the
// termination protocol that relies on this, are not modelled.
module Types {
  datatype Option<T> = None | Some(value: T)

  datatype Preference = Yes | No
  datatype Decision = Commit | Abort

  datatype Message =
    | CanCommit
    | Vote(participant: nat, preference: Preference)
    | Precommit
    | Ack(participant: nat)
    | Outcome(decision: Decision)
  {
    // The coordinator is alone in its group, so its index is 0.
    function Src(): nat {
      if Vote? || Ack? then participant else 0
    }
  }

  datatype MessageOps = MessageOps(recv: Option<Message>, send: Option<Message>)
}

module Coordinator {
  import opened Types

  datatype Constants = Constants(participantCount: nat)

  datatype Phase = Idle | Polling | Precommitting | Done(decision: Decision)
  datatype Variables = Variables(phase: Phase, yesVoters: set<nat>, acks: set<nat>)

  ghost predicate GroupWF(cs: seq<Constants>, vs: seq<Variables>, participantCount: nat) {
    |cs| == 1 && cs[0].participantCount == participantCount
  }

  ghost predicate Init(c: Constants, v: Variables) {
    v == Variables(Idle, {}, {})
  }

  // Phase one: ask for votes.
  ghost predicate Poll(c: Constants, v: Variables, v': Variables, io: MessageOps) {
    && v.phase.Idle?
    && io == MessageOps(None, Some(CanCommit))
    && v' == v.(phase := Polling)
  }

  // Count a Yes.
  ghost predicate OnYes(c: Constants, v: Variables, v': Variables, io: MessageOps) {
    && v.phase.Polling?
    && io.recv.Some? && io.recv.value.Vote? && io.recv.value.preference == Yes
    && io.send.None?
    && v' == v.(yesVoters := v.yesVoters + {io.recv.value.participant})
  }

  // The first No aborts at once.
  ghost predicate OnNo(c: Constants, v: Variables, v': Variables, io: MessageOps) {
    && v.phase.Polling?
    && io.recv.Some? && io.recv.value.Vote? && io.recv.value.preference == No
    && io.send == Some(Outcome(Abort))
    && v' == v.(phase := Done(Abort))
  }

  // Phase two: announce that the vote was unanimous.
  ghost predicate StartPrecommit(c: Constants, v: Variables, v': Variables, io: MessageOps) {
    && v.phase.Polling?
    && |v.yesVoters| == c.participantCount
    && io == MessageOps(None, Some(Precommit))
    && v' == v.(phase := Precommitting)
  }

  // Count an acknowledgement.
  ghost predicate OnAck(c: Constants, v: Variables, v': Variables, io: MessageOps) {
    && v.phase.Precommitting?
    && io.recv.Some? && io.recv.value.Ack?
    && io.send.None?
    && v' == v.(acks := v.acks + {io.recv.value.participant})
  }

  // Phase three: commit, now that everyone knows how the vote went.
  ghost predicate Finish(c: Constants, v: Variables, v': Variables, io: MessageOps) {
    && v.phase.Precommitting?
    && |v.acks| == c.participantCount
    && io == MessageOps(None, Some(Outcome(Commit)))
    && v' == v.(phase := Done(Commit))
  }

  ghost predicate Next(c: Constants, v: Variables, v': Variables, io: MessageOps) {
    || Poll(c, v, v', io)
    || OnYes(c, v, v', io)
    || OnNo(c, v, v', io)
    || StartPrecommit(c, v, v', io)
    || OnAck(c, v, v', io)
    || Finish(c, v, v', io)
  }
}

module Participant {
  import opened Types

  datatype Constants = Constants(id: nat, preference: Preference)
  datatype Variables = Variables(precommitted: bool, decision: Option<Decision>)

  ghost predicate GroupWF(cs: seq<Constants>, vs: seq<Variables>, participantCount: nat) {
    && |cs| == participantCount
    && forall i | 0 <= i < |cs| :: cs[i].id == i
  }

  ghost predicate Init(c: Constants, v: Variables) {
    v == Variables(false, None)
  }

  // The preference is a constant, so a repeated question gets the same answer.
  ghost predicate OnCanCommit(c: Constants, v: Variables, v': Variables, io: MessageOps) {
    && io == MessageOps(Some(CanCommit), Some(Vote(c.id, c.preference)))
    && v' == v
  }

  // Record the precommit along with acknowledging it.
  ghost predicate OnPrecommit(c: Constants, v: Variables, v': Variables, io: MessageOps) {
    && io == MessageOps(Some(Precommit), Some(Ack(c.id)))
    && v' == v.(precommitted := true)
  }

  // Adopt the coordinator's decision.
  ghost predicate OnOutcome(c: Constants, v: Variables, v': Variables, io: MessageOps) {
    && io.recv.Some? && io.recv.value.Outcome?
    && io.send.None?
    && v' == v.(decision := Some(io.recv.value.decision))
  }

  ghost predicate Next(c: Constants, v: Variables, v': Variables, io: MessageOps) {
    || OnCanCommit(c, v, v', io)
    || OnPrecommit(c, v, v', io)
    || OnOutcome(c, v, v', io)
  }
}
