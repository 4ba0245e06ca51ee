// An office sells numbered tickets to whoever asks, and remembers who got which.
module Types {
  datatype Option<T> = None | Some(value: T)

  datatype Message = Order(customer: nat) | Ticket(customer: nat, number: nat) {
    function Src(): nat { if Order? then customer else 0 }
  }

  datatype MessageOps = MessageOps(recv: Option<Message>, send: Option<Message>)
}

module Office {
  import opened Types

  datatype Constants = Constants
  // Ticket n was sold to buyers[n].
  datatype Variables = Variables(buyers: seq<nat>)

  ghost predicate Init(c: Constants, v: Variables) {
    v.buyers == []
  }

  // A duplicated order buys another ticket, which is wasteful but safe.
  ghost predicate Sell(c: Constants, v: Variables, v': Variables, m: Message) {
    m.Order? && v' == v.(buyers := v.buyers + [m.customer])
  }

  ghost predicate Deliver(c: Constants, v: Variables, v': Variables, m: Message) {
    m.Ticket? && m.number < |v.buyers| && m.customer == v.buyers[m.number] && v' == v
  }

  ghost predicate Next(c: Constants, v: Variables, v': Variables, io: MessageOps) {
    || (io.recv.Some? && io.send.None? && Sell(c, v, v', io.recv.value))
    || (io.recv.None? && io.send.Some? && Deliver(c, v, v', io.send.value))
  }
}

module Customer {
  import opened Types

  datatype Constants = Constants(id: nat)
  datatype Variables = Variables(tickets: set<nat>)

  ghost predicate Init(c: Constants, v: Variables) {
    v.tickets == {}
  }

  ghost predicate Ask(c: Constants, v: Variables, v': Variables, m: Message) {
    m == Order(c.id) && v' == v
  }

  ghost predicate Collect(c: Constants, v: Variables, v': Variables, m: Message) {
    m.Ticket? && m.customer == c.id && v' == v.(tickets := v.tickets + {m.number})
  }

  // Only Collect can make this true.
  ghost predicate CollectTrigger(c: Constants, v: Variables, number: nat) {
    number in v.tickets
  }

  ghost predicate Next(c: Constants, v: Variables, v': Variables, io: MessageOps) {
    || (io.recv.None? && io.send.Some? && Ask(c, v, v', io.send.value))
    || (io.recv.Some? && io.send.None? && Collect(c, v, v', io.recv.value))
  }
}
