include "wire.dfy"

module Ledger {
  import W = Wire

  datatype Book = Book(best: nat, bids: map<nat, nat>, winner: W.Option<nat>) {
    opaque function Record(who: nat, amount: nat): Book {
      var raised := if amount > best then amount else best;
      this.(best := raised).(bids := bids[who := if who in bids && bids[who] > amount then bids[who] else amount])
    }
  }
}
