// Each key is at rest on a node, or on its way to one. Only two steps change that.
include "system.dfy"

module Phases {
  import opened Store

  datatype Phase = AtRest | Moving

  ghost predicate Edge(step: Step, from: Phase, to: Phase, key: Key) {
    if step.HandOver? && step.handover.key == key then from == AtRest && to == Moving
    else if step.Apply? && step.handover.key == key then from == Moving && to == AtRest
    else from == to
  }
}
