// A directory keeps the caches of one memory cell coherent. It serves one request at a time:
// it recalls a dirty copy, has the other copies dropped if the request is to write, and then grants.
module Coherence {
  type Core(==, 00, !new)
  type Value(==, 00, !new)

  datatype Request = Idle | Read(core: Core) | Write(core: Core)

  datatype Variables = Variables(
    memory: Value,
    copies: map<Core, Value>,
    // The cores that may write to their copy.
    writers: set<Core>,
    request: Request,
    // The cores that the directory believes to have a copy, and those that it has asked to drop it.
    sharers: set<Core>,
    recalled: set<Core>,
    isDirty: bool,
    // What the latest store wrote. Only Safety reads it.
    latest: Value
  )

  datatype Step =
    | AskToRead(core: Core)
    | AskToWrite(core: Core)
    | Recall(core: Core)
    | Drop(core: Core)
    | GrantRead
    | GrantWrite
    | Store(core: Core, value: Value)

  ghost predicate Init(v: Variables) {
    v == Variables(v.memory, map[], {}, Idle, {}, {}, false, v.memory)
  }

  ghost predicate NextStep(v: Variables, v': Variables, step: Step) {
    match step
    case AskToRead(core) => v.request.Idle? && v' == v.(request := Read(core))
    case AskToWrite(core) => v.request.Idle? && v' == v.(request := Write(core))
    case Recall(core) =>
      && (v.request.Write? || (v.request.Read? && v.isDirty))
      && core in v.sharers
      && v' == v.(recalled := v.recalled + {core})
    case Drop(core) =>
      && core in v.recalled
      && core in v.copies
      && v' == v.(memory := if core in v.writers then v.copies[core] else v.memory,
                  isDirty := v.isDirty && core !in v.writers,
                  copies := v.copies - {core},
                  writers := v.writers - {core},
                  sharers := v.sharers - {core},
                  recalled := v.recalled - {core})
    case GrantRead =>
      && v.request.Read?
      && !v.isDirty
      && v' == v.(copies := v.copies[v.request.core := v.memory],
                  sharers := v.sharers + {v.request.core},
                  request := Idle)
    case GrantWrite =>
      && v.request.Write?
      && v.sharers == {}
      && v' == v.(copies := v.copies[v.request.core := v.memory],
                  sharers := {v.request.core},
                  writers := v.writers + {v.request.core},
                  isDirty := true,
                  request := Idle)
    case Store(core, value) =>
      && core in v.writers
      && v' == v.(copies := v.copies[core := value], latest := value)
  }

  ghost predicate Next(v: Variables, v': Variables) {
    exists step :: NextStep(v, v', step)
  }

  // No core can read a stale value.
  ghost predicate Safety(v: Variables) {
    forall core | core in v.copies :: v.copies[core] == v.latest
  }
}
