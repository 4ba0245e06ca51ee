// Several files, opaque helpers, updates through functions, and parameters in any order.
include "parts/ledger.dfy"
include "parts/wire.dfy"

module AuctioneerHost {
  import opened Wire
  import Ledger

  datatype Constants = Constants
  datatype Variables = Variables(book: Ledger.Book, ticks: nat)
  datatype Action = Listen | Close(who: nat) | Wait

  ghost predicate GroupWF(vs: seq<Variables>, cs: seq<Constants>) { |cs| == |vs| == 1 }

  ghost predicate Init(state: Variables, config: Constants) {
    state == Variables(Ledger.Book(0, map[], None), 0)
  }

  function {:opaque} Ticked(state: Variables): Variables { state.(ticks := state.ticks + 1) }

  opaque ghost predicate OnBid(bid: Packet, post: Variables, pre: Variables)
    requires bid.Bid?
  {
    post == Ticked(pre).(book := pre.book.Record(bid.bidder, bid.amount))
  }

  ghost predicate Sell(who: nat, post: Variables, pre: Variables, out: Packet)
    requires who in pre.book.bids
  {
    && pre.book.winner.None? && pre.book.bids[who] == pre.book.best
    && out == Sold(who)
    && post == pre.(book := pre.book.(winner := Some(who)))
  }

  opaque ghost predicate Act(action: Action, io: Io, post: Variables, pre: Variables) {
    match action
    case Listen => io.recv.Some? && io.recv.value.Bid? && io.send.None? && OnBid(io.recv.value, post, pre)
    case Close(who) => io.recv.None? && io.send.Some? && who in pre.book.bids && Sell(who, post, pre, io.send.value)
    case Wait => io == Io(None, None) && post == Ticked(pre)
  }

  ghost predicate Next(io: Io, post: Variables, pre: Variables, config: Constants) {
    exists action :: Act(action, io, post, pre)
  }
}

module Bidder {
  import opened Wire

  datatype Constants = Constants(me: nat, limit: nat)
  datatype Variables = Variables(offer: nat, won: bool) {
    ghost predicate WF(c: Constants) { offer <= c.limit }
  }

  ghost predicate GroupWF(cs: seq<Constants>, vs: seq<Variables>) {
    |cs| == |vs| && forall i | 0 <= i < |cs| :: cs[i].me == i && vs[i].WF(cs[i])
  }

  ghost predicate Init(c: Constants, v: Variables) { v.offer == 0 && !v.won }

  ghost predicate SameOffer(v: Variables, w: Variables) { w.offer == v.offer }

  ghost predicate Raise(c: Constants, v: Variables, w: Variables, io: Io)
    requires v.WF(c)
  {
    && v.offer < w.offer <= c.limit && w.won == v.won
    && io == Io(None, Some(Bid(c.me, w.offer)))
  }

  ghost predicate Hear(c: Constants, v: Variables, w: Variables, io: Io) {
    && io.send.None? && io.recv == Some(Sold(c.me))
    && SameOffer(v, w) && w.won
  }

  ghost predicate Next(c: Constants, v: Variables, w: Variables, io: Io)
    requires v.WF(c)
  {
    Raise(c, v, w, io) || Hear(c, v, w, io)
  }
}
