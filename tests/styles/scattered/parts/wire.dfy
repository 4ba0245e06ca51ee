module Wire {
  datatype Option<T> = None | Some(value: T)
  datatype Packet = Bid(bidder: nat, amount: nat) | Sold(to: nat)
  {
    function Src(): nat { match this case Bid(who, _) => who case Sold(_) => 0 }
  }
  datatype Io = Io(recv: Option<Packet>, send: Option<Packet>)
}
