// The leader election of Raft (Ongaro and Ousterhout), without the log. A server has one vote in
// each term, and forgets its vote and its tally when it moves to a later one.
module Types {
  datatype Option<T> = None | Some(value: T)

  datatype Message =
    | RequestVote(term: nat, sender: nat)
    | Vote(term: nat, sender: nat, candidate: nat)
    | Heartbeat(term: nat, sender: nat)
  {
    function Src(): nat {
      sender
    }
  }

  datatype MessageOps = MessageOps(recv: Option<Message>, send: Option<Message>)
}

module Server {
  import opened Types

  datatype Constants = Constants(id: nat, clusterSize: nat)

  datatype Role = Follower | Candidate | Leader
  datatype Variables = Variables(term: nat, role: Role, votedFor: Option<nat>, votes: set<nat>)

  ghost predicate GroupWF(cs: seq<Constants>, vs: seq<Variables>) {
    forall i | 0 <= i < |cs| :: cs[i].id == i && cs[i].clusterSize == |cs|
  }

  ghost predicate Init(c: Constants, v: Variables) {
    v == Variables(term := 0, role := Follower, votedFor := None, votes := {})
  }

  // On a timeout, open the next term and vote for oneself.
  ghost predicate StartElection(c: Constants, v: Variables, v': Variables, io: MessageOps) {
    && !v.role.Leader?
    && io.recv.None?
    && io.send == Some(RequestVote(v.term + 1, c.id))
    && v' == v.(term := v.term + 1, role := Candidate, votedFor := Some(c.id), votes := {c.id})
  }

  // Any message from a later term makes this server a follower in that term. The message stays in
  // the network, for another step to handle.
  ghost predicate CatchUp(c: Constants, v: Variables, v': Variables, io: MessageOps) {
    && io.recv.Some?
    && io.recv.value.term > v.term
    && io.send.None?
    && v' == v.(term := io.recv.value.term, role := Follower, votedFor := None, votes := {})
  }

  // The first candidate to ask in this term gets the vote, and may ask again.
  ghost predicate GrantVote(c: Constants, v: Variables, v': Variables, io: MessageOps) {
    && io.recv.Some?
    && var request := io.recv.value;
    && request.RequestVote?
    && request.term == v.term
    && (v.votedFor.None? || v.votedFor == Some(request.sender))
    && io.send == Some(Vote(v.term, c.id, request.sender))
    && v' == v.(votedFor := Some(request.sender))
  }

  // Only votes for this server in this term count.
  ghost predicate CountVote(c: Constants, v: Variables, v': Variables, io: MessageOps) {
    && v.role.Candidate?
    && io.recv.Some?
    && var vote := io.recv.value;
    && vote.Vote?
    && vote.term == v.term
    && vote.candidate == c.id
    && io.send.None?
    && v' == v.(votes := v.votes + {vote.sender})
  }

  // A candidate with a majority wins the term.
  ghost predicate BecomeLeader(c: Constants, v: Variables, v': Variables, io: MessageOps) {
    && v.role.Candidate?
    && 2 * |v.votes| > c.clusterSize
    && io == MessageOps(None, None)
    && v' == v.(role := Leader)
  }

  // A leader makes itself known.
  ghost predicate SendHeartbeat(c: Constants, v: Variables, v': Variables, io: MessageOps) {
    && v.role.Leader?
    && io == MessageOps(None, Some(Heartbeat(v.term, c.id)))
    && v' == v
  }

  // A candidate that hears from the leader of its term has lost. Its vote stays spent.
  ghost predicate Concede(c: Constants, v: Variables, v': Variables, io: MessageOps) {
    && v.role.Candidate?
    && io.recv.Some?
    && io.recv.value.Heartbeat?
    && io.recv.value.term == v.term
    && io.send.None?
    && v' == v.(role := Follower)
  }

  ghost predicate Next(c: Constants, v: Variables, v': Variables, io: MessageOps) {
    || StartElection(c, v, v', io)
    || CatchUp(c, v, v', io)
    || GrantVote(c, v, v', io)
    || CountVote(c, v, v', io)
    || BecomeLeader(c, v, v', io)
    || SendHeartbeat(c, v, v', io)
    || Concede(c, v, v', io)
  }
}
