include "../hosts.dfy"

// An entry reaches a backup in the step that sends it.
module System {
  import opened Types
  import Primary
  import Backup

  datatype Constants = Constants(primary: seq<Primary.Constants>, backups: seq<Backup.Constants>)

  datatype Variables = Variables(primary: seq<Primary.Variables>, backups: seq<Backup.Variables>) {
    ghost predicate WF(c: Constants) {
      |primary| == |c.primary| == 1 && |backups| == |c.backups|
    }
  }

  ghost predicate Init(c: Constants, v: Variables) {
    && v.WF(c)
    && Primary.Init(c.primary[0], v.primary[0])
    && forall b | 0 <= b < |c.backups| :: Backup.Init(c.backups[b], v.backups[b])
  }

  datatype Step = Accept | Replicate(backup: nat, entry: Message)

  ghost predicate NextStep(c: Constants, v: Variables, v': Variables, step: Step)
    requires v.WF(c) && v'.WF(c)
  {
    match step
    case Accept =>
      && Primary.Next(c.primary[0], v.primary[0], v'.primary[0], MessageOps(None, None))
      && v'.backups == v.backups
    case Replicate(b, entry) =>
      && b < |c.backups|
      && Primary.Next(c.primary[0], v.primary[0], v'.primary[0], MessageOps(None, Some(entry)))
      && Backup.Next(c.backups[b], v.backups[b], v'.backups[b], MessageOps(Some(entry), None))
      && forall other | 0 <= other < |c.backups| && other != b :: v'.backups[other] == v.backups[other]
  }

  ghost predicate Next(c: Constants, v: Variables, v': Variables) {
    v.WF(c) && v'.WF(c) && exists step :: NextStep(c, v, v', step)
  }
}
