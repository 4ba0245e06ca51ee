// Where the one lock is.
include "system.dfy"

module Phases {
  import opened Protocol

  datatype Phase = AtServer | Granted | Held | Released

  ghost predicate Edge(step: Step, from: Phase, to: Phase) {
    match (from, to)
    case (AtServer, Granted) => step.RecvLockStep?
    case (Granted, Held) => step.RecvGrantStep?
    case (Held, Released) => step.UnlockStep?
    case (Released, AtServer) => step.RecvUnlockStep?
    case _ => from == to && step.SendLockStep?
  }
}
