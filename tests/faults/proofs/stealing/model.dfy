// Workers run tasks that spawn others, and steal from each other. A shared counter says when all is done.
module WorkStealing {
  type Task(==, !new)
  datatype Worker = Worker(queue: seq<Task>, isBusy: bool)
  datatype State = State(workers: seq<Worker>, outstanding: int, isShutDown: bool)

  ghost predicate Init(s: State) {
    && s.outstanding == 0 && !s.isShutDown
    && forall i | 0 <= i < |s.workers| :: s.workers[i] == Worker([], false)
  }

  ghost predicate Push(s: State, s': State, i: nat, task: Task) {
    && i < |s.workers| && !s.isShutDown
    && var w := s.workers[i];
    && s' == s.(workers := s.workers[i := w.(queue := w.queue + [task])], outstanding := s.outstanding + 1)
  }

  ghost predicate Start(s: State, s': State, i: nat) {
    && i < |s.workers| && !s.workers[i].isBusy && s.workers[i].queue != []
    && s' == s.(workers := s.workers[i := Worker(s.workers[i].queue[1..], true)])
  }

  ghost predicate Steal(s: State, s': State, thief: nat, victim: nat) {
    && thief < |s.workers| && victim < |s.workers| && thief != victim
    && !s.workers[thief].isBusy && s.workers[victim].queue != []
    && var v := s.workers[victim];
    && s' == s.(workers := s.workers[victim := v.(queue := v.queue[..|v.queue| - 1])][thief := s.workers[thief].(isBusy := true)])
  }

  ghost predicate Finish(s: State, s': State, i: nat) {
    && i < |s.workers| && s.workers[i].isBusy
    && s' == s.(workers := s.workers[i := s.workers[i].(isBusy := false)], outstanding := s.outstanding - 1)
  }

  ghost predicate ShutDown(s: State, s': State) {
    s.outstanding == 0 && s' == s.(isShutDown := true)
  }

  ghost predicate Next(s: State, s': State) {
    || (exists i, task :: Push(s, s', i, task))
    || (exists i :: Start(s, s', i))
    || (exists thief, victim :: Steal(s, s', thief, victim))
    || (exists i :: Finish(s, s', i))
    || ShutDown(s, s')
  }

  ghost predicate Safety(s: State) {
    s.isShutDown ==> forall i | 0 <= i < |s.workers| :: s.workers[i] == Worker([], false)
  }
}
