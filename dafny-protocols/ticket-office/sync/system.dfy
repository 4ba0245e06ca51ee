include "../hosts.dfy"

// A message arrives in the step that sends it.
module System {
  import opened Types
  import Office
  import Customer

  datatype Constants = Constants(office: seq<Office.Constants>, customers: seq<Customer.Constants>) {
    ghost predicate IsCustomer(id: int) {
      0 <= id < |customers|
    }
  }

  datatype Variables = Variables(office: seq<Office.Variables>, customers: seq<Customer.Variables>) {
    ghost predicate WF(c: Constants) {
      && |office| == |c.office| == 1
      && |customers| == |c.customers|
      && forall id | 0 <= id < |c.customers| :: c.customers[id].id == id
    }
  }

  ghost predicate Init(c: Constants, v: Variables) {
    && v.WF(c)
    && Office.Init(c.office[0], v.office[0])
    && forall id | c.IsCustomer(id) :: Customer.Init(c.customers[id], v.customers[id])
  }

  datatype Step = Buy(customer: nat, m: Message) | Hand(customer: nat, m: Message)

  ghost predicate Meet(c: Constants, v: Variables, v': Variables, id: nat, office: MessageOps, customer: MessageOps)
    requires v.WF(c) && v'.WF(c)
  {
    && c.IsCustomer(id)
    && Office.Next(c.office[0], v.office[0], v'.office[0], office)
    && Customer.Next(c.customers[id], v.customers[id], v'.customers[id], customer)
    && forall other | c.IsCustomer(other) && other != id :: v'.customers[other] == v.customers[other]
  }

  ghost predicate NextStep(c: Constants, v: Variables, v': Variables, step: Step)
    requires v.WF(c) && v'.WF(c)
  {
    match step
    case Buy(id, m) => Meet(c, v, v', id, MessageOps(Some(m), None), MessageOps(None, Some(m)))
    case Hand(id, m) => Meet(c, v, v', id, MessageOps(None, Some(m)), MessageOps(Some(m), None))
  }

  ghost predicate Next(c: Constants, v: Variables, v': Variables) {
    v.WF(c) && v'.WF(c) && exists step :: NextStep(c, v, v', step)
  }
}
