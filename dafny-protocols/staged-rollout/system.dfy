// The system is written by hand. Its network delivers each message at most once, in any order.
// dfyconfig.toml lists the files and turns the standard library on, so there is no `include`.
module Fleet {
  import opened Std.Wrappers
  import opened Types
  import Controller
  import Agent

  datatype Constants = Constants(controller: Controller.Constants, agents: seq<Agent.Constants>)

  datatype Variables = Variables(
    controller: Controller.Variables,
    agents: seq<Agent.Variables>,
    inFlight: set<Message>
  ) {
    ghost predicate WF(c: Constants) {
      && |agents| == |c.agents| == c.controller.agents
      && forall i | 0 <= i < |c.agents| :: c.agents[i].id == i
    }
  }

  ghost predicate Init(c: Constants, v: Variables) {
    && v.WF(c)
    && Controller.Init(c.controller, v.controller)
    && (forall i | 0 <= i < |v.agents| :: Agent.Init(c.agents[i], v.agents[i]))
    && v.inFlight == {}
  }

  ghost function AsSet(message: Option<Message>): set<Message> {
    if message.Some? then {message.value} else {}
  }

  ghost predicate Carries(v: Variables, v': Variables, io: MessageOps) {
    && (io.recv.Some? ==> io.recv.value in v.inFlight)
    && v'.inFlight == v.inFlight - AsSet(io.recv) + AsSet(io.send)
  }

  ghost predicate ControllerStep(c: Constants, v: Variables, v': Variables, io: MessageOps) {
    && Controller.Next(c.controller, v.controller, v'.controller, io)
    && v'.agents == v.agents
    && Carries(v, v', io)
  }

  ghost predicate AgentStep(c: Constants, v: Variables, v': Variables, i: nat, io: MessageOps) {
    && i < |v.agents| == |v'.agents| == |c.agents|
    && Agent.Next(c.agents[i], v.agents[i], v'.agents[i], io)
    && v'.agents == v.agents[i := v'.agents[i]]
    && v'.controller == v.controller
    && Carries(v, v', io)
  }

  ghost predicate Next(c: Constants, v: Variables, v': Variables) {
    || (exists io :: ControllerStep(c, v, v', io))
    || exists i: nat, io :: AgentStep(c, v, v', i, io)
  }

  // Whatever one agent runs, every agent has staged.
  ghost predicate Safety(c: Constants, v: Variables)
    requires v.WF(c)
  {
    forall a, b | 0 <= a < |v.agents| && 0 <= b < |v.agents| ::
      v.agents[a].running.Some? ==> v.agents[b].staged == v.agents[a].running
  }
}
