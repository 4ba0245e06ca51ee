// A host sends any number, and only one that the model does not name sets off the alarm.
module Types {
  datatype Option<T> = None | Some(value: T)
  datatype Message = Note(src: nat, n: nat)
  datatype MessageOps = MessageOps(recv: Option<Message>, send: Option<Message>)
}
module Host {
  import opened Types
  datatype Constants = Constants(id: nat)
  datatype Variables = Variables(sent: bool, alarm: bool)
  ghost predicate GroupWF(cs: seq<Constants>, vs: seq<Variables>) {
    0 < |cs| == |vs| && forall i | 0 <= i < |cs| :: cs[i].id == i
  }
  ghost predicate Init(c: Constants, v: Variables) { v == Variables(false, false) }
  ghost predicate Send(c: Constants, v: Variables, v': Variables, io: MessageOps) {
    !v.sent && io.recv.None? && io.send.Some? && io.send.value.src == c.id && v' == v.(sent := true)
  }
  ghost predicate Hear(c: Constants, v: Variables, v': Variables, io: MessageOps) {
    && io.recv.Some? && io.send.None?
    && io.recv.value.src != c.id && 7 * io.recv.value.n == 86415
    && v' == v.(alarm := true)
  }
  ghost predicate Next(c: Constants, v: Variables, v': Variables, io: MessageOps) {
    Send(c, v, v', io) || Hear(c, v, v', io)
  }
}
