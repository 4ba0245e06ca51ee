// Memory is up to date, except from when a core may write until that core drops its copy.
include "system.dfy"

module Phases {
  import opened Coherence

  datatype Phase = Clean | Dirty

  ghost predicate Edge(step: Step, from: Phase, to: Phase) {
    match step
    case GrantRead => from == Clean && to == Clean
    case GrantWrite => from == Clean && to == Dirty
    case Store(_, _) => from == Dirty && to == Dirty
    case Drop(_) => to == Clean
    case _ => from == to
  }
}
