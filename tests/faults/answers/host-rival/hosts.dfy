// Crash is an action that Next never takes, and it breaks Safety.
module Types {
  datatype Option<T> = None | Some(value: T)
  datatype Message = Go(loud: bool)
  datatype MessageOps = MessageOps(recv: Option<Message>, send: Option<Message>)
}
module Host {
  import opened Types
  datatype Variables = Variables(heard: bool, up: bool)
  ghost predicate Init(v: Variables) { !v.heard && !v.up }
  ghost predicate Next(v: Variables, v': Variables, io: MessageOps) {
    io.send == Some(Go(false)) && if io.recv.Some? then v' == v.(heard := io.recv.value.loud) else v' == v.(up := true)
  }
  ghost predicate Crash(v: Variables, v': Variables) {
    v' == v.(heard := true)
  }
}
