// This uses lemmas.dfy without including it, which works since Dafny is given both.
include "model.dfy"
module Proof {
  import opened M
  import Lemmas
  lemma IsThree() ensures Lemmas.Limit(0) == 3 {}
  lemma Step(s: S, s': S) requires Safety(s) && Next(s, s') ensures Safety(s') {}
}
