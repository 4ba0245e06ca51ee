// State that is no record, nested modules, refinement, recursion, and an equation written backwards.
module Base {
  module Wire {
    datatype Option<T> = None | Some(value: T)
    datatype Message = Load(nat, seq<int>) | Done(total: int)
    datatype MessageOps = MessageOps(recv: Option<Message>, send: Option<Message>)
  }
}

abstract module Sender {
  import opened Base.Wire

  datatype Constants = Constants(data: seq<int>)
  datatype Variables = Waiting | Sent | Finished(total: int)

  ghost predicate Init(c: Constants, v: Variables) { v.Waiting? }
}

module Client refines Sender {
  ghost predicate Next(c: Constants, v: Variables, v': Variables, io: MessageOps) {
    match (v, io.recv)
    case (Waiting, None) => v' == Sent && io.send == Some(Load(|c.data|, c.data))
    case (Sent, Some(Done(total))) => v' == Finished(total) && io.send.None?
    case _ => false
  }
}

module Adder {
  import opened Base.Wire

  newtype Small = n: int | 0 <= n < 100
  datatype Constants = Constants
  datatype Variables = Variables(busy: bool, jobs: Small, last: (int, bool))

  function Sum(xs: seq<int>): int { if xs == [] then 0 else xs[0] + Sum(xs[1..]) }
  predicate Both(a: bool, b: bool) { a && b }

  ghost predicate Init(c: Constants, v: Variables) { !v.busy && v.jobs == 0 }

  ghost predicate Add(v: Variables, v': Variables, io: MessageOps) {
    match io.recv
    case Some(Load(size, xs)) =>
      && Both(0 < size, size > 1) && v.jobs as int < 99
      && io.send == Some(Done(Sum(xs)))
      && v' == v.(busy := true, jobs := v.jobs + 1, last := (Sum(xs), true))
    case _ => false
  }

  ghost predicate Rest(v: Variables, v': Variables) { v == v'.(busy := true) && !v'.busy }

  ghost predicate Next(c: Constants, v: Variables, v': Variables, io: MessageOps) {
    Add(v, v', io) || (io.send.None? && Rest(v, v'))
  }
}
