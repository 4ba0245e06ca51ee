include "system.dfy"

module Obligations {
  import opened System

  ghost predicate Holds(c: Constants, v: Variables, id: int, number: nat)
    requires v.WF(c)
  {
    c.IsCustomer(id) && number in v.customers[id].tickets
  }

  // No ticket is held twice.
  ghost predicate Safety(c: Constants, v: Variables)
    requires v.WF(c)
  {
    forall a, b, number: nat | Holds(c, v, a, number) && Holds(c, v, b, number) :: a == b
  }
}
