// Types for host fields that only move one way. `now.SatisfiesMonotonic(past)` says that `now`
// may follow `past`; a field of such a type gets a monotonicity invariant.
module Monotonic {
  // Never changes once it is written.
  datatype WriteOnce<T> = Unwritten | Written(value: T)
  {
    ghost predicate SatisfiesMonotonic(past: WriteOnce<T>) {
      past.Written? ==> this == past
    }
  }

  // Never falls.
  datatype MonotonicNat = MonotonicNat(value: nat)
  {
    ghost predicate SatisfiesMonotonic(past: MonotonicNat) {
      past.value <= value
    }
  }

  // Never falls, where NoNat lies below every number.
  datatype MonotonicNatOption = NoNat | SomeNat(value: nat)
  {
    ghost predicate SatisfiesMonotonic(past: MonotonicNatOption) {
      past.SomeNat? ==> SomeNat? && past.value <= value
    }

    predicate Below(n: nat) {
      NoNat? || value < n
    }

    predicate AtMost(n: nat) {
      NoNat? || value <= n
    }
  }

  // Stays true once it is true.
  datatype MonotonicBool = MonotonicBool(value: bool)
  {
    ghost predicate SatisfiesMonotonic(past: MonotonicBool) {
      past.value ==> value
    }
  }

  // Never loses an element.
  datatype MonotonicSet<T(==)> = MonotonicSet(s: set<T>)
  {
    ghost predicate SatisfiesMonotonic(past: MonotonicSet<T>) {
      // The size follows from the inclusion, but the solver does not find that unaided.
      past.s <= s && |past.s| <= |s|
    }

    function Add(x: T): MonotonicSet<T> {
      MonotonicSet(s + {x})
    }
  }

  // Only grows at its end.
  datatype MonotonicSeq<T> = MonotonicSeq(s: seq<T>)
  {
    ghost predicate SatisfiesMonotonic(past: MonotonicSeq<T>) {
      past.s <= s
    }

    function Append(x: T): MonotonicSeq<T> {
      MonotonicSeq(s + [x])
    }
  }

  // Only gains keys, and a key keeps its value.
  datatype MonotonicMap<K(==), V> = MonotonicMap(m: map<K, V>)
  {
    ghost predicate SatisfiesMonotonic(past: MonotonicMap<K, V>) {
      forall k | k in past.m :: k in m && m[k] == past.m[k]
    }

    // Leaves a key that is already there alone.
    function Insert(k: K, v: V): MonotonicMap<K, V> {
      if k in m then this else MonotonicMap(m[k := v])
    }
  }

  // Each order is reflexive and transitive, so what holds of single steps holds of whole runs.

  lemma WriteOnceReflexive<T>(a: WriteOnce<T>)
    ensures a.SatisfiesMonotonic(a)
  {}

  lemma WriteOnceTransitive<T>(a: WriteOnce<T>, b: WriteOnce<T>, c: WriteOnce<T>)
    requires b.SatisfiesMonotonic(a) && c.SatisfiesMonotonic(b)
    ensures c.SatisfiesMonotonic(a)
  {}

  lemma MonotonicNatReflexive(a: MonotonicNat)
    ensures a.SatisfiesMonotonic(a)
  {}

  lemma MonotonicNatTransitive(a: MonotonicNat, b: MonotonicNat, c: MonotonicNat)
    requires b.SatisfiesMonotonic(a) && c.SatisfiesMonotonic(b)
    ensures c.SatisfiesMonotonic(a)
  {}

  lemma MonotonicNatOptionReflexive(a: MonotonicNatOption)
    ensures a.SatisfiesMonotonic(a)
  {}

  lemma MonotonicNatOptionTransitive(
    a: MonotonicNatOption, b: MonotonicNatOption, c: MonotonicNatOption)
    requires b.SatisfiesMonotonic(a) && c.SatisfiesMonotonic(b)
    ensures c.SatisfiesMonotonic(a)
  {}

  lemma MonotonicBoolReflexive(a: MonotonicBool)
    ensures a.SatisfiesMonotonic(a)
  {}

  lemma MonotonicBoolTransitive(a: MonotonicBool, b: MonotonicBool, c: MonotonicBool)
    requires b.SatisfiesMonotonic(a) && c.SatisfiesMonotonic(b)
    ensures c.SatisfiesMonotonic(a)
  {}

  lemma MonotonicSetReflexive<T>(a: MonotonicSet<T>)
    ensures a.SatisfiesMonotonic(a)
  {}

  lemma MonotonicSetTransitive<T>(a: MonotonicSet<T>, b: MonotonicSet<T>, c: MonotonicSet<T>)
    requires b.SatisfiesMonotonic(a) && c.SatisfiesMonotonic(b)
    ensures c.SatisfiesMonotonic(a)
  {}

  lemma MonotonicSeqReflexive<T>(a: MonotonicSeq<T>)
    ensures a.SatisfiesMonotonic(a)
  {}

  lemma MonotonicSeqTransitive<T>(a: MonotonicSeq<T>, b: MonotonicSeq<T>, c: MonotonicSeq<T>)
    requires b.SatisfiesMonotonic(a) && c.SatisfiesMonotonic(b)
    ensures c.SatisfiesMonotonic(a)
  {}

  lemma MonotonicMapReflexive<K, V>(a: MonotonicMap<K, V>)
    ensures a.SatisfiesMonotonic(a)
  {}

  lemma MonotonicMapTransitive<K, V>(
    a: MonotonicMap<K, V>, b: MonotonicMap<K, V>, c: MonotonicMap<K, V>)
    requires b.SatisfiesMonotonic(a) && c.SatisfiesMonotonic(b)
    ensures c.SatisfiesMonotonic(a)
  {}
}
