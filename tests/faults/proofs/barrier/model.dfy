// A barrier that counts arrivals, which reach it as messages that may be lost. Nobody passes before all have arrived.
module Barrier {
  datatype Phase = Working | Arrived | Passed
  datatype Message = Arrival | Release
  datatype Constants = Constants(parties: nat)
  datatype Variables = Variables(phase: seq<Phase>, counted: nat, network: multiset<Message>)

  ghost predicate Init(c: Constants, v: Variables) {
    && |v.phase| == c.parties && v.counted == 0 && v.network == multiset{}
    && forall i | 0 <= i < |v.phase| :: v.phase[i].Working?
  }

  ghost predicate Becomes(v: Variables, v': Variables, i: nat, phase: Phase) {
    && i < |v.phase| == |v'.phase| && v'.phase[i] == phase && v'.counted == v.counted
    && forall j | 0 <= j < |v.phase| && j != i :: v'.phase[j] == v.phase[j]
  }

  ghost predicate Arrive(v: Variables, v': Variables, i: nat) {
    Becomes(v, v', i, Arrived) && v.phase[i].Working? && v'.network == v.network + multiset{Arrival}
  }

  ghost predicate Count(v: Variables, v': Variables) {
    Arrival in v.network && v' == v.(counted := v.counted + 1, network := v.network - multiset{Arrival})
  }

  ghost predicate Open(c: Constants, v: Variables, v': Variables) {
    v.counted == c.parties && v' == v.(network := v.network + multiset{Release})
  }

  ghost predicate Pass(v: Variables, v': Variables, i: nat) {
    Becomes(v, v', i, Passed) && v.phase[i].Arrived? && Release in v.network && v'.network == v.network - multiset{Release}
  }

  ghost predicate Lose(v: Variables, v': Variables, m: Message) {
    m in v.network && v' == v.(network := v.network - multiset{m})
  }

  ghost predicate Next(c: Constants, v: Variables, v': Variables) {
    || (exists i :: Arrive(v, v', i)) || (exists i :: Pass(v, v', i))
    || Count(v, v') || Open(c, v, v') || exists m :: Lose(v, v', m)
  }

  ghost predicate Safety(c: Constants, v: Variables) {
    forall i, j | 0 <= i < |v.phase| && 0 <= j < |v.phase| :: v.phase[i].Passed? ==> !v.phase[j].Working?
  }
}
