// A lamp that counts its presses is related to one that is only on or off.
module Lamp {
  datatype Light = Light(on: bool)
  ghost predicate Init(l: Light) { !l.on }
  ghost predicate Next(l: Light, l': Light) { l'.on == !l.on }
}
module Button {
  import Lamp
  datatype Presses = Presses(count: nat, held: bool)
  ghost predicate Init(p: Presses) { p == Presses(0, false) }
  ghost predicate Press(p: Presses, p': Presses) { !p.held && p' == Presses(p.count + 1, true) }
  ghost predicate Release(p: Presses, p': Presses) { p' == p.(held := false) }
  ghost predicate Next(p: Presses, p': Presses) { Press(p, p') || Release(p, p') }
  ghost predicate Shows(p: Presses, l: Lamp.Light) { l.on == (p.count % 2 == 1) }
}
