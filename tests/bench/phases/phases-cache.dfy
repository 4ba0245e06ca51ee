// The bus is free, or carries one kind of request until that is complete.
include "system.dfy"

module Phases {
  import opened Protocol

  datatype Phase = Free | Reading | Owning | Upgrading

  ghost predicate Edge(step: Step, from: Phase, to: Phase) {
    match (from, to)
    case (Free, Free) =>
      step.ProcWriteExclusiveStep? || step.EvictModifiedStep? || step.EvictExclusiveOrSharedStep?
    case (Free, Reading) => step.IssueProcReadInvalidStep?
    case (Reading, Reading) => step.DoBusReadInvalidStep? || step.DoBusReadValidStep?
    case (Reading, Free) =>
      step.CompleteProcReadInvalidSharedStep? || step.CompleteProcReadInvalidExclusiveStep?
    case (Free, Owning) => step.IssueProcWriteInvalidStep?
    case (Owning, Owning) =>
      step.DoBusReadForOwnershipInvalidStep? || step.DoBusReadForOwnershipValidStep?
    case (Owning, Free) => step.CompleteProcWriteInvalidStep?
    case (Free, Upgrading) => step.IssueProcWriteSharedStep?
    case (Upgrading, Upgrading) => step.DoBusUpgradeStep?
    case (Upgrading, Free) => step.CompleteProcWriteSharedStep?
    case _ => false
  }
}
