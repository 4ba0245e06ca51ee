include "model.dfy"
module Lemmas {
  ghost function Limit(n: int): int { n + 3 }
}
