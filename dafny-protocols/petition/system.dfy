// A clerk collects signatures from members, who are kept in a map by their names.
module Petition {
  type Name(==, !new)

  datatype Letter = Signature(from: Name)
  datatype Member = Member(signed: bool)
  datatype Clerk = Clerk(roll: set<Name>)
  datatype State = State(members: map<Name, Member>, clerk: Clerk, post: set<Letter>)

  ghost predicate Init(s: State) {
    && (forall name | name in s.members :: !s.members[name].signed)
    && s.clerk.roll == {}
    && s.post == {}
  }

  ghost predicate Sign(name: Name, m: Member, m': Member, letter: Letter) {
    m' == m.(signed := true) && letter == Signature(name)
  }

  ghost predicate Enrol(k: Clerk, k': Clerk, letter: Letter) {
    k' == k.(roll := k.roll + {letter.from})
  }

  ghost predicate Next(s: State, s': State) {
    || (exists name, m', letter | name in s.members ::
          && Sign(name, s.members[name], m', letter)
          && s' == s.(members := s.members[name := m'], post := s.post + {letter}))
    || (exists k', letter | letter in s.post ::
          Enrol(s.clerk, k', letter) && s' == s.(clerk := k'))
  }

  // Everyone on the roll is a member who has signed.
  ghost predicate Safety(s: State) {
    forall name | name in s.clerk.roll :: name in s.members && s.members[name].signed
  }
}
