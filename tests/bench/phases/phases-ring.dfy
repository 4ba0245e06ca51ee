// A node leads once its own name has come back to it.
include "system.dfy"

module Phases {
  import opened Protocol

  datatype Phase = Candidate | Leader

  ghost predicate Edge(step: Step, from: Phase, to: Phase, l: Node) {
    if step.RecvStep? && step.sender_1 == l && step.n_1 == l then to == Leader else from == to
  }
}
