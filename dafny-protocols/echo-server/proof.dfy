include "regularInvariantsAutogen.dfy"

module Proof {
  import opened Types
  import opened DistributedSystem
  import opened MessageInvariants
  import opened MonotonicityInvariants
  import opened RegularInvariants
  import opened Obligations

  lemma SafetyFollows(c: Constants, v: Variables)
    requires RegularInvs(c, v)
    ensures Safety(c, v)
  {
    forall idx, payload | 0 <= idx < |c.clients| && payload in v.Last().clients[idx].echoed
      ensures payload in v.Last().clients[idx].requested
    {
      // Follow the payload back: from the client's state to a reply, a request, and its sending.
      reveal ValidHistory();
      var _, reply := CollectStepSkolemization(c, v, |v.history| - 1, idx, payload);
      var _, request := SendReplySkolemization(c, v, reply);
      var asked := SendRequestSkolemization(c, v, request);
      assert payload in v.History(asked + 1).clients[idx].requested;
      reveal InferredMonotonicity();
    }
  }
}
