// A key-value store whose keys move between shards. Each move of a key has a higher version than
// the last, which is how a shard tells a new transfer from a duplicate of an old one.
module Types {
  datatype Option<T> = None | Some(value: T)

  type UniqueKey = nat
  type Value = nat

  datatype Message = Transfer(src: nat, dst: nat, key: UniqueKey, value: Value, version: nat) {
    function Src(): nat { src }
    function Dst(): nat { dst }
  }

  datatype MessageOps = MessageOps(recv: Option<Message>, send: Option<Message>)
}

module Shard {
  import opened Types

  datatype Constants = Constants(id: nat, numShards: nat, initialKeys: set<UniqueKey>)

  datatype Variables = Variables(
    // The keys that this shard owns.
    table: map<UniqueKey, Value>,
    // The version at which each key last arrived. It stays behind when the key leaves.
    versions: map<UniqueKey, nat>
  ) {
    ghost function Version(key: UniqueKey): nat {
      if key in versions then versions[key] else 0
    }
  }

  ghost predicate GroupWF(cs: seq<Constants>, vs: seq<Variables>) {
    && 0 < |cs| == |vs|
    && (forall i | 0 <= i < |cs| :: cs[i].id == i && cs[i].numShards == |cs|)
    && (forall i, j | 0 <= i < j < |cs| :: cs[i].initialKeys !! cs[j].initialKeys)
  }

  ghost predicate Init(c: Constants, v: Variables) {
    v == Variables(map key | key in c.initialKeys :: 0, map[])
  }

  // Only the owner of a key may write it.
  ghost predicate Put(c: Constants, v: Variables, v': Variables, msgOps: MessageOps, key: UniqueKey, value: Value) {
    && msgOps == MessageOps(None, None)
    && key in v.table
    && v' == v.(table := v.table[key := value])
  }

  // Give a key up and send it, with its value, to any shard.
  ghost predicate Delegate(c: Constants, v: Variables, v': Variables, msgOps: MessageOps, key: UniqueKey, dst: nat) {
    && msgOps.recv.None?
    && key in v.table
    && dst < c.numShards
    && v' == v.(table := v.table - {key})
    && msgOps.send == Some(Transfer(c.id, dst, key, v.table[key], v.Version(key) + 1))
  }

  // Take a key over, and record its version so that the same transfer cannot be used again.
  ghost predicate Adopt(c: Constants, v: Variables, v': Variables, msgOps: MessageOps) {
    && msgOps.recv.Some?
    && var msg := msgOps.recv.value;
    && msg.dst == c.id
    && v.Version(msg.key) < msg.version
    && v' == Variables(v.table[msg.key := msg.value], v.versions[msg.key := msg.version])
    && msgOps.send.None?
  }

  datatype Step =
    | PutStep(key: UniqueKey, value: Value)
    | DelegateStep(key: UniqueKey, dst: nat)
    | AdoptStep

  ghost predicate NextStep(c: Constants, v: Variables, v': Variables, step: Step, msgOps: MessageOps) {
    match step
    case PutStep(key, value) => Put(c, v, v', msgOps, key, value)
    case DelegateStep(key, dst) => Delegate(c, v, v', msgOps, key, dst)
    case AdoptStep => Adopt(c, v, v', msgOps)
  }

  ghost predicate Next(c: Constants, v: Variables, v': Variables, msgOps: MessageOps) {
    exists step :: NextStep(c, v, v', step, msgOps)
  }

  // Ownership labels

  ghost predicate HostOwnsUniqueKey(c: Constants, v: Variables, key: UniqueKey) {
    key in v.table
  }

  ghost predicate UniqueKeyInFlightForHost(c: Constants, v: Variables, key: UniqueKey, msg: Message) {
    msg.dst == c.id && msg.key == key && v.Version(key) < msg.version
  }
}
