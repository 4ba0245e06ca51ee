include "runHistoryAutogen.dfy"

// A name on the roll came in a letter, which that member sent as it signed.
module PetitionProof {
  import Petition
  import HistoryModel
  import opened MessageInvariants
  import opened MonotonicityInvariants
  import opened RegularInvariants
  import opened RunHistory

  lemma SafetyHolds(run: seq<Petition.State>, last: nat)
    requires IsRun(run) && last < |run|
    ensures Petition.Safety(run[last])
  {
    var c, states := RunHasHistory(run);
    var s, v := run[last], states[last];
    forall name | name in s.clerk.roll
      ensures name in s.members && s.members[name].signed
    {
      reveal HistoryModel.ValidHistory(), InferredMonotonicity();
      var _, letter := Provenance.ClerkHostRoll(c, v, |v.history| - 1, 0, name);
      var sent, idx := SendSignatureSkolemization(c, v, letter);
      // The model lists the members, and keeps their names as a constant.
      assert c.membersKeys[idx] == name;
      assert v.History(sent + 1).members[idx].signed;
      assert v.Last().members[idx].signed;
    }
  }
}
