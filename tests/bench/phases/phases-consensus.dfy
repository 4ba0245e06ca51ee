// Nodes vote until one leads, and that one decides once.
include "system.dfy"

module Phases {
  import opened Protocol

  datatype Phase = Voting | Elected | Decided

  ghost predicate Edge(step: Step, from: Phase, to: Phase) {
    if step.DecideStep? then from == Elected && to == Decided
    else if step.BecomeLeaderStep? && from == Voting then to == Elected
    else from == to
  }
}
