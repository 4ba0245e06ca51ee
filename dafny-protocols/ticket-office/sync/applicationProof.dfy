include "spec.dfy"

module TicketOfficeProof {
  import opened System
  import opened Obligations

  // The office's book names the holder of every ticket.
  ghost predicate BookIsTrue(c: Constants, v: Variables)
    requires v.WF(c)
  {
    forall id, number: nat | Holds(c, v, id, number) ::
      number < |v.office[0].buyers| && v.office[0].buyers[number] == id
  }

  ghost predicate ProtocolInv(c: Constants, v: Variables)
    requires v.WF(c)
  {
    BookIsTrue(c, v)
  }

  ghost predicate Inv(c: Constants, v: Variables) {
    && v.WF(c)
    && ProtocolInv(c, v)
    && Safety(c, v)
  }

  lemma InitImpliesInv(c: Constants, v: Variables)
    requires Init(c, v)
    ensures Inv(c, v)
  {}

  lemma InvInductive(c: Constants, v: Variables, v': Variables)
    requires Inv(c, v) && Next(c, v, v')
    ensures Inv(c, v')
  {
    BookStaysTrue(c, v, v');
  }

  lemma InvImpliesSafety(c: Constants, v: Variables)
    requires Inv(c, v)
    ensures Safety(c, v)
  {}

  lemma BookStaysTrue(c: Constants, v: Variables, v': Variables)
    requires Inv(c, v) && Next(c, v, v')
    ensures BookIsTrue(c, v')
  {
    var step :| NextStep(c, v, v', step);
    forall id, number: nat | Holds(c, v', id, number)
      ensures number < |v'.office[0].buyers| && v'.office[0].buyers[number] == id
    {
      if !Holds(c, v, id, number) {
        assert step.Hand? && step.customer == id && step.m.number == number;
      }
    }
  }
}
