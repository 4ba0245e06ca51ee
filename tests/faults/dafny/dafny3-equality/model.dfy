// Only Dafny can tell that this is Dafny 3: it cannot compile an equality of functions. The comma is Dafny 3's too.
datatype State = State(n: nat, seen: set<nat>)
predicate Same(f: int -> int, g: int -> int) { f == g }
function Both(a: set<nat>, b: set<nat>): set<nat> { a + b }
predicate Init(s: State) { s == State(0, {}) }
predicate Next(s: State, s': State) { s.n < 3 && s' == State(s.n + 1, Both(set x | x in s.seen, s.seen)) }
predicate Safety(s: State) { s.n <= 3 }
