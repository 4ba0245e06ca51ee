// A primary appends to a log, and backups copy it one entry at a time.
module Types {
  datatype Option<T> = None | Some(value: T)

  datatype Message = Entry(slot: nat, command: int) {
    function Src(): nat { 0 }
  }

  datatype MessageOps = MessageOps(recv: Option<Message>, send: Option<Message>)
}

module Primary {
  import opened Types

  datatype Constants = Constants
  datatype Variables = Variables(log: seq<int>)

  ghost predicate Init(c: Constants, v: Variables) {
    v.log == []
  }

  // Takes any command from a client.
  ghost predicate Append(c: Constants, v: Variables, v': Variables, command: int) {
    v' == v.(log := v.log + [command])
  }

  // Offers any entry, since it cannot know which ones were lost.
  ghost predicate Offer(c: Constants, v: Variables, v': Variables, m: Message) {
    m.slot < |v.log| && m.command == v.log[m.slot] && v' == v
  }

  ghost predicate Next(c: Constants, v: Variables, v': Variables, io: MessageOps) {
    || (io == MessageOps(None, None) && exists command :: Append(c, v, v', command))
    || (io.recv.None? && io.send.Some? && Offer(c, v, v', io.send.value))
  }
}

module Backup {
  import opened Types

  datatype Constants = Constants
  datatype Variables = Variables(log: seq<int>)

  ghost predicate Init(c: Constants, v: Variables) {
    v.log == []
  }

  // Takes only the next entry, so the copy has no holes.
  ghost predicate Copy(c: Constants, v: Variables, v': Variables, m: Message) {
    m.slot == |v.log| && v' == v.(log := v.log + [m.command])
  }

  ghost predicate Next(c: Constants, v: Variables, v': Variables, io: MessageOps) {
    io.recv.Some? && io.send.None? && Copy(c, v, v', io.recv.value)
  }
}
