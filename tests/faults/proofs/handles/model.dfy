// A count for each object of the handles that name it. Two handles must be seen to count twice.
type Handle(==, !new)
type Obj(==, !new)
datatype V = V(handles: map<Handle, Obj>, rc: map<Obj, nat>)
ghost predicate Init(v: V) { v.handles == map[] && v.rc == map[] }
ghost predicate New(v: V, v': V, h: Handle, o: Obj) {
  h !in v.handles && o !in v.rc && v' == V(v.handles[h := o], v.rc[o := 1]) }
ghost predicate Clone(v: V, v': V, h: Handle, g: Handle) {
  && h in v.handles && g !in v.handles && v.handles[h] in v.rc
  && var o := v.handles[h];
  v' == V(v.handles[g := o], v.rc[o := v.rc[o] + 1]) }
ghost predicate Drop(v: V, v': V, h: Handle) {
  && h in v.handles && v.handles[h] in v.rc
  && var o := v.handles[h];
  && v'.handles == v.handles - {h}
  && v'.rc == if v.rc[o] <= 1 then v.rc - {o} else v.rc[o := v.rc[o] - 1] }
ghost predicate Next(v: V, v': V) {
  (exists h, o :: New(v, v', h, o)) || (exists h, g :: Clone(v, v', h, g)) || (exists h :: Drop(v, v', h)) }
ghost predicate Safety(v: V) { forall h | h in v.handles :: v.handles[h] in v.rc }
