include "regularInvariantsAutogen.dfy"
include "../lib/quorums.dfy"

// Once a proposal is chosen, every proposal from its ballot on has the same value.
module Proof {
  import opened Types
  import opened DistributedSystem
  import opened MessageInvariants
  import opened MonotonicityInvariants
  import opened RegularInvariants
  import opened Obligations
  import Learner
  import Quorums

  ghost predicate ChosenBy(c: Constants, v: Variables, proposal: Proposal, voters: set<nat>) {
    && |voters| > c.f
    && forall acceptor | acceptor in voters :: Vote(acceptor, proposal) in v.network.sentMsgs
  }

  ghost predicate Reaches(report: Option<Proposal>, ballot: Ballot) {
    report.Some? && ballot.AtMost(report.value.ballot)
  }

  lemma SafetyFollows(c: Constants, v: Variables)
    requires RegularInvs(c, v)
    ensures Safety(c, v)
  {
    var learners := v.Last().learners;
    forall a, b | 0 <= a < |learners| && 0 <= b < |learners| && learners[a].learned.Some? && learners[b].learned.Some?
      ensures learners[a].learned == learners[b].learned
    {
      var p, pVoters := LearnedWasChosen(c, v, |v.history| - 1, a);
      var q, qVoters := LearnedWasChosen(c, v, |v.history| - 1, b);
      if p.ballot.AtMost(q.ballot) {
        ChosenWasProposed(c, v, q, qVoters);
        LaterProposalAgrees(c, v, p, pVoters, q);
      } else {
        ChosenWasProposed(c, v, p, pVoters);
        LaterProposalAgrees(c, v, q, qVoters, p);
      }
    }
  }

  // By induction on the later ballot.
  lemma LaterProposalAgrees(c: Constants, v: Variables, chosen: Proposal, voters: set<nat>, later: Proposal)
    requires RegularInvs(c, v)
    requires ChosenBy(c, v, chosen, voters)
    requires Propose(later) in v.network.sentMsgs && chosen.ballot.AtMost(later.ballot)
    ensures later.value == chosen.value
    decreases later.ballot.round, later.ballot.proposer
  {
    if later.ballot == chosen.ballot {
      ChosenWasProposed(c, v, chosen, voters);
      OneProposalPerBallot(c, v, chosen, later);
    } else {
      var adopted := LaterProposalAdopts(c, v, chosen, voters, later);
      LaterProposalAgrees(c, v, chosen, voters, adopted);
    }
  }

  // One of the voters also promised the later ballot, so its proposer had no free choice.
  lemma LaterProposalAdopts(c: Constants, v: Variables, chosen: Proposal, voters: set<nat>, later: Proposal)
    returns (adopted: Proposal)
    requires RegularInvs(c, v)
    requires ChosenBy(c, v, chosen, voters)
    requires Propose(later) in v.network.sentMsgs && chosen.ballot.Below(later.ballot)
    ensures Propose(adopted) in v.network.sentMsgs && adopted.value == later.value
    ensures chosen.ballot.AtMost(adopted.ballot) && adopted.ballot.Below(later.ballot)
  {
    var i := SendProposeSkolemization(c, v, Propose(later));
    var idx := later.ballot.proposer;
    var acceptor := VoterWhoPromised(c, v, i, idx, chosen, voters);
    var promise := PromiseWasHeard(c, v, i, idx, acceptor);
    PromiseReportsVote(c, v, promise, Vote(acceptor, chosen));
    var best := HighestWasReported(c, v, i, idx);
    ReportWasProposed(c, v, best);
    adopted := best.accepted.value;
  }

  // Proposers

  lemma OneProposalPerBallot(c: Constants, v: Variables, p: Proposal, q: Proposal)
    requires v.WF(c) && ValidMessages(c, v) && SendProposeValidity(c, v) && InferredMonotonicity(c, v)
    requires Propose(p) in v.network.sentMsgs && Propose(q) in v.network.sentMsgs
    requires p.ballot == q.ballot
    ensures p == q
  {
    var i := SendProposeSkolemization(c, v, Propose(p));
    var j := SendProposeSkolemization(c, v, Propose(q));
    assert ProposerProposedMonotonic(c, v) by { reveal InferredMonotonicity(); }
    assert i == j;
  }

  lemma VoterWhoPromised(c: Constants, v: Variables, i: nat, idx: nat, chosen: Proposal, voters: set<nat>)
    returns (acceptor: nat)
    requires v.WF(c) && ValidHistory(c, v) && ValidMessages(c, v)
    requires ProposerReceiveValidity(c, v) && InferredMonotonicity(c, v)
    requires v.ValidHistoryIdx(i) && idx < |c.proposers|
    requires ChosenBy(c, v, chosen, voters) && |v.History(i).proposers[idx].promises| > c.f
    ensures acceptor in voters && acceptor in v.History(i).proposers[idx].promises
  {
    var promises := v.History(i).proposers[idx].promises;
    forall a | a in promises
      ensures a < |c.acceptors|
    {
      var _ := PromiseWasHeard(c, v, i, idx, a);
    }
    acceptor := Quorums.Intersect(voters, promises, |c.acceptors|);
  }

  lemma PromiseWasHeard(c: Constants, v: Variables, i: nat, idx: nat, acceptor: nat)
    returns (promise: Message)
    requires v.WF(c) && ValidHistory(c, v) && ProposerReceiveValidity(c, v) && InferredMonotonicity(c, v)
    requires v.ValidHistoryIdx(i) && idx < |c.proposers|
    requires acceptor in v.History(i).proposers[idx].promises
    ensures promise in v.network.sentMsgs && promise.Promise? && promise.acceptor == acceptor
    ensures promise.ballot == Ballot(v.History(i).proposers[idx].round, idx)
    ensures promise.accepted.Some? ==> Reaches(v.History(i).proposers[idx].highest, promise.accepted.value.ballot)
  {
    var j;
    j, promise := ProposerPromisesInRoundStepSkolemization(c, v, i, idx, v.History(i).proposers[idx].round, acceptor);
    assert ProposerHighestMonotonic(c, v) by { reveal InferredMonotonicity(); }
  }

  lemma HighestWasReported(c: Constants, v: Variables, i: nat, idx: nat)
    returns (promise: Message)
    requires v.WF(c) && ValidHistory(c, v) && ProposerReceiveValidity(c, v)
    requires v.ValidHistoryIdx(i) && idx < |c.proposers|
    requires v.History(i).proposers[idx].highest.Some?
    ensures promise in v.network.sentMsgs && promise.Promise?
    ensures promise.ballot == Ballot(v.History(i).proposers[idx].round, idx)
    ensures promise.accepted == v.History(i).proposers[idx].highest
  {
    var proposer := v.History(i).proposers[idx];
    var j;
    j, promise := ProposerHighestInRoundStepSkolemization(c, v, i, idx, proposer.round, proposer.highest);
  }

  // Acceptors

  lemma ReportWasProposed(c: Constants, v: Variables, promise: Message)
    requires v.WF(c) && ValidHistory(c, v) && ValidMessages(c, v) && SendPromiseValidity(c, v)
    requires AcceptorReceiveValidity(c, v) && InferredMonotonicity(c, v)
    requires promise in v.network.sentMsgs && promise.Promise? && promise.accepted.Some?
    ensures Propose(promise.accepted.value) in v.network.sentMsgs
    ensures promise.accepted.value.ballot.Below(promise.ballot)
  {
    var i, _ := SendPromiseSkolemization(c, v, promise);
    assert v.History(0).acceptors[promise.acceptor].accepted.None? by { reveal ValidHistory(); }
    var j, _, _ := CastVoteStepSkolemization(c, v, i, promise.acceptor, promise.accepted);
    PromisedNeverFalls(c, v, j + 1, i, promise.acceptor);
  }

  // The vote came first, or the promise would have ruled it out.
  lemma PromiseReportsVote(c: Constants, v: Variables, promise: Message, vote: Message)
    requires v.WF(c) && ValidHistory(c, v) && ValidMessages(c, v)
    requires SendPromiseValidity(c, v) && SendVoteValidity(c, v)
    requires AcceptorReceiveValidity(c, v) && InferredMonotonicity(c, v)
    requires promise in v.network.sentMsgs && promise.Promise?
    requires vote in v.network.sentMsgs && vote.Vote?
    requires vote.acceptor == promise.acceptor && vote.proposal.ballot.Below(promise.ballot)
    ensures Reaches(promise.accepted, vote.proposal.ballot)
  {
    var votedAt, _ := SendVoteSkolemization(c, v, vote);
    var promisedAt, _ := SendPromiseSkolemization(c, v, promise);
    if promisedAt <= votedAt {
      PromisedNeverFalls(c, v, promisedAt + 1, votedAt + 1, vote.acceptor);
      assert false;
    }
    VoteIsRemembered(c, v, votedAt + 1, promisedAt, vote.acceptor, vote.proposal.ballot);
  }

  // No single step shows that accepted never falls: it takes promised to hold it up.
  lemma VoteIsRemembered(c: Constants, v: Variables, i: nat, j: nat, idx: nat, ballot: Ballot)
    requires v.WF(c) && ValidHistory(c, v) && AcceptorReceiveValidity(c, v) && InferredMonotonicity(c, v)
    requires i <= j && v.ValidHistoryIdx(j) && idx < |c.acceptors|
    requires v.History(i).acceptors[idx].promised == ballot
    requires Reaches(v.History(i).acceptors[idx].accepted, ballot)
    ensures Reaches(v.History(j).acceptors[idx].accepted, ballot)
    decreases j
  {
    if i < j {
      VoteIsRemembered(c, v, i, j - 1, idx, ballot);
      if v.History(j).acceptors[idx].accepted != v.History(j - 1).acceptors[idx].accepted {
        assert v.History(0).acceptors[idx].accepted.None? by { reveal ValidHistory(); }
        assert v.History(j).acceptors[idx].accepted.Some? by { reveal InferredMonotonicity(); }
        var _, _ := AcceptorReceiveSkolemization(c, v, j, idx);
        PromisedNeverFalls(c, v, i, j - 1, idx);
      }
    }
  }

  lemma PromisedNeverFalls(c: Constants, v: Variables, i: nat, j: nat, idx: nat)
    requires v.WF(c) && InferredMonotonicity(c, v)
    requires i <= j && v.ValidHistoryIdx(j) && idx < |c.acceptors|
    ensures v.History(i).acceptors[idx].promised.AtMost(v.History(j).acceptors[idx].promised)
  {
    reveal InferredMonotonicity();
  }

  lemma ChosenWasProposed(c: Constants, v: Variables, proposal: Proposal, voters: set<nat>)
    requires v.WF(c) && ValidMessages(c, v) && SendVoteValidity(c, v)
    requires ChosenBy(c, v, proposal, voters)
    ensures Propose(proposal) in v.network.sentMsgs
  {
    var acceptor :| acceptor in voters;
    var _, _ := SendVoteSkolemization(c, v, Vote(acceptor, proposal));
  }

  // Learners

  lemma LearnedWasChosen(c: Constants, v: Variables, i: nat, idx: nat)
    returns (proposal: Proposal, voters: set<nat>)
    requires v.WF(c) && ValidHistory(c, v) && LearnerReceiveValidity(c, v)
    requires v.ValidHistoryIdx(i) && idx < |c.learners|
    requires v.History(i).learners[idx].learned.Some?
    ensures v.History(i).learners[idx].learned == Some(proposal.value)
    ensures ChosenBy(c, v, proposal, voters)
  {
    assert Learner.Init(c.learners[idx], v.History(0).learners[idx]) by { reveal ValidHistory(); }
    var j, msgOps := LearnStepSkolemization(c, v, i, idx, v.History(i).learners[idx].learned);
    var before, after := v.History(j).learners[idx], v.History(j + 1).learners[idx];
    proposal :| proposal in before.votes && Learner.Learn(c.learners[idx], before, after, msgOps, proposal);
    voters := before.votes[proposal];
    forall acceptor | acceptor in voters
      ensures Vote(acceptor, proposal) in v.network.sentMsgs
    {
      var _, _ := CountVoteStepSkolemization(c, v, j, idx, proposal, acceptor);
    }
  }
}
