// A counting semaphore. Signals travel to it as messages, and no more threads are inside than it has permits.
module Semaphore {
  type Thread(==, !new)
  datatype Place = Outside | Waiting | Inside
  datatype Constants = Constants(threads: set<Thread>, permits: nat)
  datatype Variables = Variables(place: map<Thread, Place>, free: nat, signals: nat)

  ghost predicate Init(c: Constants, v: Variables) {
    v == Variables(map t | t in c.threads :: Outside, c.permits, 0)
  }

  ghost predicate Moves(v: Variables, v': Variables, t: Thread, from: Place, to: Place) {
    t in v.place && v.place[t] == from && v'.place == v.place[t := to]
  }

  ghost predicate Ask(v: Variables, v': Variables, t: Thread) {
    Moves(v, v', t, Outside, Waiting) && v'.free == v.free && v'.signals == v.signals
  }

  ghost predicate Enter(v: Variables, v': Variables, t: Thread) {
    v.free > 0 && Moves(v, v', t, Waiting, Inside) && v'.free == v.free - 1 && v'.signals == v.signals
  }

  ghost predicate Leave(v: Variables, v': Variables, t: Thread) {
    Moves(v, v', t, Inside, Outside) && v'.free == v.free && v'.signals == v.signals + 1
  }

  ghost predicate Signal(v: Variables, v': Variables) {
    v.signals > 0 && v' == v.(free := v.free + 1, signals := v.signals - 1)
  }

  ghost predicate Next(c: Constants, v: Variables, v': Variables) {
    Signal(v, v') || exists t :: Ask(v, v', t) || Enter(v, v', t) || Leave(v, v', t)
  }

  ghost predicate Safety(c: Constants, v: Variables) {
    |set t | t in v.place && v.place[t].Inside?| <= c.permits
  }
}
