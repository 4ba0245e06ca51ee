// A primary pushes its version to replicas, each over a channel that may lose updates but keeps
// their order. A replica applies whatever arrives, and its reads never go back in time.
// Over a network that reorders, they would.
module OrderedUpdates {
  datatype Replica = Replica(channel: seq<nat>, version: nat, lastRead: nat)
  datatype State = State(version: nat, replicas: seq<Replica>)

  ghost predicate Init(s: State) {
    s.version == 0 && forall r | 0 <= r < |s.replicas| :: s.replicas[r] == Replica([], 0, 0)
  }

  ghost predicate Write(s: State, s': State) {
    s' == s.(version := s.version + 1)
  }

  ghost predicate Push(r: Replica, r': Replica, version: nat) {
    r' == r.(channel := r.channel + [version])
  }

  ghost predicate Lose(r: Replica, r': Replica) {
    r.channel != [] && r' == r.(channel := r.channel[1..])
  }

  ghost predicate Apply(r: Replica, r': Replica) {
    r.channel != [] && r' == r.(channel := r.channel[1..], version := r.channel[0])
  }

  ghost predicate Read(r: Replica, r': Replica) {
    r' == r.(lastRead := r.version)
  }

  ghost predicate ReplicaStep(s: State, s': State, at: nat) {
    && at < |s.replicas| == |s'.replicas|
    && var r, r' := s.replicas[at], s'.replicas[at];
    && (Push(r, r', s.version) || Lose(r, r') || Apply(r, r') || Read(r, r'))
    && s' == s.(replicas := s.replicas[at := r'])
  }

  ghost predicate Next(s: State, s': State) {
    Write(s, s') || exists at: nat :: ReplicaStep(s, s', at)
  }

  // The next read of a replica is at least as new as the last.
  ghost predicate Safety(s: State) {
    forall r | 0 <= r < |s.replicas| :: s.replicas[r].lastRead <= s.replicas[r].version
  }
}
