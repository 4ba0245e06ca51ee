// Counting arguments about finite sets, as quorum proofs need them.
module Quorums {
  // The indices of a group of n hosts.
  ghost function Range(n: nat): (r: set<nat>)
    ensures forall i: nat :: i in r <==> i < n
    ensures |r| == n
  {
    if n == 0 then {} else Range(n - 1) + {n - 1}
  }

  lemma SubsetSize<T>(a: set<T>, b: set<T>)
    requires a <= b
    ensures |a| <= |b|
    ensures |a| == |b| ==> a == b
  {
    assert b == a + (b - a);
  }

  lemma BoundedSize(s: set<nat>, n: nat)
    requires forall i | i in s :: i < n
    ensures |s| <= n
    ensures |s| == n ==> forall i: nat | i < n :: i in s
  {
    SubsetSize(s, Range(n));
  }

  // Two sets too large to fit side by side in their universe share a member.
  lemma IntersectIn<T>(a: set<T>, b: set<T>, universe: set<T>) returns (member: T)
    requires a <= universe && b <= universe
    requires |a| + |b| > |universe|
    ensures member in a && member in b
  {
    SubsetSize(a + b, universe);
    assert |a * b| > 0;
    member :| member in a * b;
  }

  lemma Intersect(a: set<nat>, b: set<nat>, n: nat) returns (member: nat)
    requires forall i | i in a :: i < n
    requires forall i | i in b :: i < n
    requires |a| + |b| > n
    ensures member in a && member in b
  {
    member := IntersectIn(a, b, Range(n));
  }

  // A set that outnumbers another has a member outside it: an honest host in a quorum, say.
  lemma MemberOutside<T>(a: set<T>, b: set<T>) returns (member: T)
    requires |a| > |b|
    ensures member in a && member !in b
  {
    if a <= b {
      SubsetSize(a, b);
    }
    member :| member in a && member !in b;
  }
}
