// A key-value store that moves keys between nodes over a network that loses and repeats messages.
// A sender keeps each handover until it is acknowledged, and a receiver applies each at most once.
module Store {
  type Node(==, 00, !new)
  type Key(==, 00, !new)
  type Value(==, 00, !new)
  type Ticket(==, 00, !new)

  // Its ticket tells it from every other handover.
  datatype Handover = Handover(ticket: Ticket, dest: Node, key: Key, value: Value)

  datatype Variables = Variables(
    stored: map<(Node, Key), Value>,
    issued: set<Ticket>,
    unacknowledged: set<Handover>,
    inFlight: set<Handover>,
    applied: set<Ticket>,
    acknowledgements: set<Ticket>
  )

  datatype Step =
    | Write(node: Node, key: Key, value: Value)
    | HandOver(node: Node, handover: Handover)
    | Transmit(handover: Handover)
    | Lose(handover: Handover)
    | Apply(handover: Handover)
    | Acknowledge(handover: Handover)
    | Forget(handover: Handover)

  ghost predicate Safety(v: Variables) {
    forall a: Node, b: Node, key: Key | (a, key) in v.stored && (b, key) in v.stored :: a == b
  }

  ghost predicate Init(v: Variables) {
    && Safety(v)
    && v.issued == {}
    && v.unacknowledged == {}
    && v.inFlight == {}
    && v.applied == {}
    && v.acknowledgements == {}
  }

  ghost predicate NextStep(v: Variables, v': Variables, step: Step) {
    match step
    case Write(node, key, value) =>
      && (node, key) in v.stored
      && v' == v.(stored := v.stored[(node, key) := value])
    case HandOver(node, h) =>
      && (node, h.key) in v.stored
      && v.stored[(node, h.key)] == h.value
      && h.ticket !in v.issued
      && v' == v.(stored := v.stored - {(node, h.key)},
                  issued := v.issued + {h.ticket},
                  unacknowledged := v.unacknowledged + {h})
    case Transmit(h) =>
      && h in v.unacknowledged
      && v' == v.(inFlight := v.inFlight + {h})
    case Lose(h) =>
      && h in v.inFlight
      && v' == v.(inFlight := v.inFlight - {h})
    case Apply(h) =>
      && h in v.inFlight
      && h.ticket !in v.applied
      && v' == v.(stored := v.stored[(h.dest, h.key) := h.value], applied := v.applied + {h.ticket})
    case Acknowledge(h) =>
      && h in v.inFlight
      && h.ticket in v.applied
      && v' == v.(acknowledgements := v.acknowledgements + {h.ticket})
    case Forget(h) =>
      && h.ticket in v.acknowledgements
      && v' == v.(unacknowledged := v.unacknowledged - {h})
  }

  ghost predicate Next(v: Variables, v': Variables) {
    exists step :: NextStep(v, v', step)
  }
}
