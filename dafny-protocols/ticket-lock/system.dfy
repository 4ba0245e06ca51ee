// A ticket lock in shared memory: one state machine, with no hosts and no network.
// A thread draws the next ticket, waits until that is served, and then serves the one after it.
module TicketLock {
  datatype Thread = Idle | Waiting(ticket: nat) | Critical(ticket: nat)
  datatype State = State(threads: seq<Thread>, next: nat, serving: nat)

  ghost predicate Init(s: State) {
    s.next == s.serving && forall t | 0 <= t < |s.threads| :: s.threads[t].Idle?
  }

  ghost predicate Draw(s: State, s': State, t: nat)
    requires t < |s.threads|
  {
    && s.threads[t].Idle?
    && s' == s.(threads := s.threads[t := Waiting(s.next)], next := s.next + 1)
  }

  ghost predicate Enter(s: State, s': State, t: nat)
    requires t < |s.threads|
  {
    && s.threads[t] == Waiting(s.serving)
    && s' == s.(threads := s.threads[t := Critical(s.serving)])
  }

  ghost predicate Leave(s: State, s': State, t: nat)
    requires t < |s.threads|
  {
    && s.threads[t].Critical?
    && s' == s.(threads := s.threads[t := Idle], serving := s.serving + 1)
  }

  ghost predicate Next(s: State, s': State) {
    exists t: nat | t < |s.threads| :: Draw(s, s', t) || Enter(s, s', t) || Leave(s, s', t)
  }

  // At most one thread is in the critical section.
  ghost predicate Safety(s: State) {
    forall a, b | 0 <= a < |s.threads| && 0 <= b < |s.threads| ::
      s.threads[a].Critical? && s.threads[b].Critical? ==> a == b
  }
}
