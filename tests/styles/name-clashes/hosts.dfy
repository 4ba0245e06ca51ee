// The user's names are the ones that generated code would like to use, and two hosts share step names.
module Types {
  datatype Option<T> = None | Some(value: T)
  datatype Message = Ping(i: nat) | Pong(i: nat)
  datatype MessageOps = MessageOps(recv: Option<Message>, send: Option<Message>)
  datatype Step = Left | Right
  const idx: nat := 3
  ghost predicate SendPingValidity() { true }
  ghost predicate BumpWitnessCondition() { true }
  ghost predicate ValidMessages() { true }
}

module HostSteps {}

module Left {
  import opened Types

  datatype Constants = Constants
  datatype Variables = Variables(j: nat, msgOps: set<nat>, idx: nat)

  ghost predicate Init(c: Constants, v: Variables) { v == Variables(0, {}, idx) }

  ghost predicate Bump(v: Variables, v': Variables, j: nat) {
    v' == v.(j := v.j + j, msgOps := v.msgOps + {j}, idx := idx)
  }

  ghost predicate Next(c: Constants, v: Variables, v': Variables, inMsg: MessageOps) {
    && inMsg.send == Some(Ping(idx))
    && (forall i | i in v.msgOps :: i < idx)
    && exists j :: Bump(v, v', j)
  }
}

module LeftHost {
  import opened Types

  datatype Constants = Constants
  datatype Variables = Variables(j: nat)

  ghost predicate Init(c: Constants, v: Variables) { v.j == 0 }

  ghost predicate Bump(v: Variables, v': Variables, by': nat) { v'.j == v.j + by' }

  ghost predicate Next(c: Constants, v: Variables, v': Variables, io: MessageOps) {
    io.recv.Some? && io.recv.value.Ping? && io.send == Some(Pong(v.j)) && Bump(v, v', io.recv.value.i)
  }
}
