// Hosts in a map by their names, beside a single one, with constants for each.
module Poll {
  datatype Option<T> = None | Some(value: T)
  datatype Message = Ask(round: nat) | Answer(who: string, round: nat)
  datatype Voter = Voter(answered: nat)
  datatype Chair = Chair(round: nat, heard: set<string>)
  datatype Config = Config(members: set<string>, patience: map<string, nat>)
  datatype Meeting = Meeting(chair: Chair, voters: map<string, Voter>, said: set<Message>)

  ghost predicate Valid(c: Config, s: Meeting) { s.voters.Keys == c.members == c.patience.Keys }
  ghost predicate AllFresh(voters: map<string, Voter>) { forall voter | voter in voters.Values :: voter.answered == 0 }
  ghost predicate Init(c: Config, s: Meeting) {
    Valid(c, s) && 0 < |s.voters| && AllFresh(s.voters) && s.chair == Chair(0, {}) && s.said == {}
  }
  ghost predicate VoterNext(name: string, patience: nat, x: Voter, x': Voter, got: Message, out: Message) {
    got.Ask? && x.answered < got.round <= patience && x' == Voter(got.round) && out == Answer(name, got.round)
  }
  ghost predicate ChairNext(x: Chair, x': Chair, got: Option<Message>, out: Option<Message>) {
    || (got == None && x' == Chair(x.round + 1, {}) && out == Some(Ask(x'.round)))
    || (got.Some? && got.value.Answer? && got.value.round == x.round && x' == x.(heard := x.heard + {got.value.who}) && out == None)
  }
  ghost predicate Next(c: Config, s: Meeting, s': Meeting) {
    && Valid(c, s) && Valid(c, s')
    && (|| (exists name, got, out | name in c.members && got in s.said ::
              && VoterNext(name, c.patience[name], s.voters[name], s'.voters[name], got, out)
              && (forall other | other in c.members && other != name :: s'.voters[other] == s.voters[other])
              && s'.chair == s.chair && s'.said == s.said + {out})
        || (exists got, out :: && ChairNext(s.chair, s'.chair, got, out) && (got.Some? ==> got.value in s.said)
              && s'.voters == s.voters && s'.said == s.said + (if out.Some? then {out.value} else {})))
  }
}
