// A warehouse reserves stock for orders of any item, and ships or cancels them later. It never ships what it does not have.
module Warehouse {
  type Item(==, !new)
  datatype Order = Order(id: nat, item: Item, quantity: nat)
  datatype Shelf = Shelf(stock: int, reserved: int)
  datatype State = State(shelves: map<Item, Shelf>, open: set<Order>, nextId: nat)

  ghost predicate Init(s: State) { s == State(map[], {}, 0) }

  ghost predicate Restock(s: State, s': State, item: Item, quantity: nat) {
    var shelf := if item in s.shelves then s.shelves[item] else Shelf(0, 0);
    s' == s.(shelves := s.shelves[item := shelf.(stock := shelf.stock + quantity)])
  }

  ghost predicate Reserve(s: State, s': State, item: Item, quantity: nat) {
    && item in s.shelves
    && var shelf := s.shelves[item];
    && 0 < quantity <= shelf.stock - shelf.reserved
    && s' == State(s.shelves[item := shelf.(reserved := shelf.reserved + quantity)],
                   s.open + {Order(s.nextId, item, quantity)}, s.nextId + 1)
  }

  ghost predicate Close(s: State, s': State, order: Order, ships: bool) {
    && order in s.open && order.item in s.shelves
    && var shelf := s.shelves[order.item];
    && var stock := if ships then shelf.stock - order.quantity else shelf.stock;
    && s' == s.(shelves := s.shelves[order.item := Shelf(stock, shelf.reserved - order.quantity)], open := s.open - {order})
  }

  ghost predicate Next(s: State, s': State) {
    || (exists item, quantity :: Restock(s, s', item, quantity))
    || (exists item, quantity :: Reserve(s, s', item, quantity))
    || (exists order, ships :: Close(s, s', order, ships))
  }

  ghost predicate Safety(s: State) { forall item | item in s.shelves :: s.shelves[item].stock >= 0 }
}
