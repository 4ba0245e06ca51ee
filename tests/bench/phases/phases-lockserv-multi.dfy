// Where each lock is.
include "system.dfy"

module Phases {
  import opened Protocol

  datatype Phase = AtServer | Granted | Held | Released

  ghost function LockOf(step: Step): Lock {
    match step
    case SendLockStep(_, lock) => lock
    case RecvLockStep(_, lock) => lock
    case RecvGrantStep(_, lock) => lock
    case UnlockStep(_, lock) => lock
    case RecvUnlockStep(_, lock) => lock
  }

  ghost predicate Edge(step: Step, from: Phase, to: Phase, lock: Lock) {
    if LockOf(step) != lock || step.SendLockStep? then from == to
    else match (from, to)
      case (AtServer, Granted) => step.RecvLockStep?
      case (Granted, Held) => step.RecvGrantStep?
      case (Held, Released) => step.UnlockStep?
      case (Released, AtServer) => step.RecvUnlockStep?
      case _ => false
  }
}
