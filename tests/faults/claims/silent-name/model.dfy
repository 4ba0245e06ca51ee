// The specification lets no event stutter, so the name of `NoOp` excuses nothing.
module Events { datatype Event = Tick | NoOp }
module Clock {
  import opened Events
  datatype Time = Time(now: nat)
  ghost predicate Init(t: Time) { t.now == 0 }
  ghost predicate Next(t: Time, t': Time, event: Event) { event.Tick? && t'.now == t.now + 1 }
}
module Pendulum {
  import opened Events
  import Clock
  datatype Swing = Swing(beats: nat, left: bool)
  ghost predicate Init(s: Swing) { s == Swing(0, true) }
  ghost predicate Next(s: Swing, s': Swing, event: Event) {
    if s.left then event == NoOp && s' == s.(left := false) else event == Tick && s' == Swing(s.beats + 1, true)
  }
  ghost function Abstraction(s: Swing): Clock.Time { Clock.Time(s.beats) }
}
