// The groups come from `module System`, and a label from a type of the user's own.
module Types {
  datatype Option<T> = None | Some(value: T)
  datatype Message = Tick(from: nat, time: nat) { function Src(): nat { from } }
  datatype MessageOps = MessageOps(recv: Option<Message>, send: Option<Message>)
  datatype Clock = Clock(time: nat) {
    ghost predicate SatisfiesMonotonic(past: Clock) { past.time <= time }
  }
}

module Node {
  import opened Types

  datatype Constants = Constants(id: nat)
  datatype Variables = Variables(clock: Clock)

  ghost predicate Next(c: Constants, v: Variables, v': Variables, msgOps: MessageOps) {
    && var heard := if msgOps.recv.Some? then msgOps.recv.value.time else 0;
    && v'.clock == Clock(1 + if heard > v.clock.time then heard else v.clock.time)
    && (msgOps.send.Some? ==> msgOps.send.value == Tick(c.id, v'.clock.time))
  }
}

module System {
  import opened Types
  import Node

  datatype Constants = Constants(ring: seq<Node.Constants>) {
    ghost predicate Has(id: int) { 0 <= id < |ring| }
  }

  datatype Variables = Variables(ring: seq<Node.Variables>) {
    ghost predicate WF(c: Constants) {
      |ring| == |c.ring| && forall id | 0 <= id < |c.ring| :: c.ring[id].id == id
    }
    ghost function Time(c: Constants, id: int): nat requires WF(c) && c.Has(id) { ring[id].clock.time }
  }

  ghost predicate Init(c: Constants, v: Variables) {
    v.WF(c) && forall node <- v.ring :: node.clock == Clock(0)
  }
}
