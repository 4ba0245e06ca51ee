// Each key is with an owner, or on its way to one.
include "system.dfy"

module Phases {
  import opened Protocol

  datatype Phase = Settled | Moving

  ghost predicate Edge(step: Step, from: Phase, to: Phase, key: Key) {
    if step.ReshardStep? && step.k_0 == key then from == Settled && to == Moving
    else if step.RecvTransferMsgStep? && step.k_1 == key then from == Moving && to == Settled
    else if step.PutStep? && step.k_2 == key then from == Settled && to == Settled
    else from == to
  }
}
