// A mailbox in a ring of any size, with a count. No letter is overwritten, and no empty slot is read.
module Mailbox {
  type Letter(==, !new)
  datatype Slot = Vacant | Holding(letter: Letter)
  datatype Constants = Constants(size: nat)
  datatype Variables = Variables(slots: seq<Slot>, front: nat, back: nat, count: nat, isCorrupt: bool)

  ghost predicate Init(c: Constants, v: Variables) {
    c.size > 0 && v == Variables(seq(c.size, _ => Vacant), 0, 0, 0, false)
  }

  ghost predicate Post(c: Constants, v: Variables, v': Variables, letter: Letter) {
    && c.size > 0 && v.count < c.size && v.back < |v.slots|
    && v' == v.(slots := v.slots[v.back := Holding(letter)], back := (v.back + 1) % c.size, count := v.count + 1,
                isCorrupt := v.isCorrupt || v.slots[v.back].Holding?)
  }

  ghost predicate Collect(c: Constants, v: Variables, v': Variables) {
    && c.size > 0 && v.count > 0 && v.front < |v.slots|
    && v' == v.(slots := v.slots[v.front := Vacant], front := (v.front + 1) % c.size, count := v.count - 1,
                isCorrupt := v.isCorrupt || v.slots[v.front].Vacant?)
  }

  ghost predicate Next(c: Constants, v: Variables, v': Variables) {
    Collect(c, v, v') || exists letter :: Post(c, v, v', letter)
  }

  ghost predicate Safety(c: Constants, v: Variables) { !v.isCorrupt }
}
