// Each proof needs the lemmas about the sizes of sets, and Dafny must be able to read both together.
module Election {
  datatype Config = Config(voters: set<nat>)
  datatype S = S(yes: set<nat>, no: set<nat>, passed: bool, failed: bool)
  ghost predicate Init(c: Config, s: S) { s == S({}, {}, false, false) }
  ghost predicate Next(c: Config, s: S, s': S) {
    || (exists voter | voter in c.voters && voter !in s.no :: s' == s.(yes := s.yes + {voter}))
    || (exists voter | voter in c.voters && voter !in s.yes :: s' == s.(no := s.no + {voter}))
    || (2 * |s.yes| > |c.voters| && s' == s.(passed := true))
    || (2 * |s.no| > |c.voters| && s' == s.(failed := true))
  }
  ghost predicate Safety(c: Config, s: S) { !(s.passed && s.failed) }
  ghost predicate NoLateMajority(c: Config, s: S) { s.passed ==> 2 * |s.no| <= |c.voters| }
}
