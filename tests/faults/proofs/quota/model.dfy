// A generic sum by `:|`, and an entry that is taken out by a comprehension.
type Name(==, !new)
datatype C = C(limit: nat)
datatype V = V(files: map<Name, nat>, used: int)
ghost function Sum<K>(m: map<K, nat>): nat { if |m| == 0 then 0 else var k :| k in m; m[k] + Sum(m - {k}) }
ghost predicate Init(c: C, v: V) { v.files == map[] && v.used == 0 }
ghost predicate Write(c: C, v: V, v': V, f: Name, size: nat) {
  var before := if f in v.files then v.files[f] else 0;
  && v.used - before + size <= c.limit
  && v' == v.(files := v.files[f := size], used := v.used - before + size)
}
ghost predicate Delete(c: C, v: V, v': V, f: Name) {
  f in v.files && v' == v.(files := map k | k in v.files && k != f :: v.files[k], used := v.used - v.files[f])
}
ghost predicate Next(c: C, v: V, v': V) {
  (exists f, n: nat :: Write(c, v, v', f, n)) || (exists f :: Delete(c, v, v', f))
}
ghost predicate Safety(c: C, v: V) { Sum(v.files) <= c.limit }
