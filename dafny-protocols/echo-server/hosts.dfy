// Echo server: clients send payloads, and a server returns each one to its sender.
module Types {
  datatype Option<T> = None | Some(value: T)

  type Payload = string

  datatype Message =
    | Request(client: nat, payload: Payload)
    | Reply(server: nat, client: nat, payload: Payload)
  {
    function Src(): nat {
      if Request? then client else server
    }
  }

  datatype MessageOps = MessageOps(recv: Option<Message>, send: Option<Message>)
}

module Client {
  import opened Types

  datatype Constants = Constants(id: nat)
  datatype Variables = Variables(requested: set<Payload>, echoed: set<Payload>)

  ghost predicate GroupWF(cs: seq<Constants>, vs: seq<Variables>) {
    forall i | 0 <= i < |cs| :: cs[i].id == i
  }

  ghost predicate Init(c: Constants, v: Variables) {
    v.requested == {} && v.echoed == {}
  }

  // Send any payload, and remember it.
  ghost predicate Ask(c: Constants, v: Variables, v': Variables, msgOps: MessageOps) {
    && msgOps.recv.None?
    && msgOps.send.Some?
    && var request := msgOps.send.value;
    && request.Request?
    && request.client == c.id
    && v' == v.(requested := v.requested + {request.payload})
  }

  // Keep a reply that is addressed to this client, whatever it carries.
  ghost predicate Collect(c: Constants, v: Variables, v': Variables, msgOps: MessageOps) {
    && msgOps.recv.Some?
    && msgOps.send.None?
    && var reply := msgOps.recv.value;
    && reply.Reply?
    && reply.client == c.id
    && v' == v.(echoed := v.echoed + {reply.payload})
  }

  ghost predicate Next(c: Constants, v: Variables, v': Variables, msgOps: MessageOps) {
    Ask(c, v, v', msgOps) || Collect(c, v, v', msgOps)
  }
}

module Server {
  import opened Types

  datatype Constants = Constants(id: nat)
  datatype Variables = Variables()

  ghost predicate GroupWF(cs: seq<Constants>, vs: seq<Variables>) {
    forall i | 0 <= i < |cs| :: cs[i].id == i
  }

  ghost predicate Init(c: Constants, v: Variables) {
    true
  }

  // Receiving and replying are one step, so a server needs no state.
  ghost predicate Echo(c: Constants, v: Variables, v': Variables, msgOps: MessageOps) {
    && msgOps.recv.Some?
    && var request := msgOps.recv.value;
    && request.Request?
    && msgOps.send == Some(Reply(c.id, request.client, request.payload))
    && v' == v
  }

  ghost predicate Next(c: Constants, v: Variables, v': Variables, msgOps: MessageOps) {
    Echo(c, v, v', msgOps)
  }
}
