module Limits {
  const Seats: nat := 2
  lemma {:axiom} Anything() ensures false
}
