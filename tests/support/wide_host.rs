//! Hosts with many fields, steps or `if`s.

fn list(size: usize, separator: &str, item: impl Fn(usize) -> String) -> String {
    Vec::from_iter((0..size).map(item)).join(separator)
}

/// A host with `size` counters. `rest` declares its `Next`.
fn host(size: usize, rest: &str) -> String {
    format!(
        "module Host {{
  datatype Option<T> = None | Some(value: T)
  datatype Message = Tick(n: nat)
  datatype MessageOps = MessageOps(recv: Option<Message>, send: Option<Message>)
  datatype Variables = Variables({})
  ghost predicate Init(v: Variables) {{ {} }}
  {rest}\n}}\n",
        list(size, ", ", |field| format!("f{field}: nat")),
        list(size, " && ", |field| format!("v.f{field} == 0")),
    )
}

fn next(body: &str) -> String {
    format!("ghost predicate Next(v: Variables, v': Variables, io: MessageOps) {{\n{body}\n  }}")
}

/// Step `i` sends `Tick(i)`, increments field `i` and zeroes the next.
pub fn inline_host(size: usize, has_match: bool) -> String {
    let step = |i: usize| {
        let update = format!("v.(f{i} := v.f{i} + 1, f{} := 0)", (i + 1) % size);
        format!("io.recv.None? && io.send == Some(Tick({i})) && v' == {update}")
    };
    if !has_match {
        return host(size, &next(&list(size, "\n", |i| format!("    || ({})", step(i)))));
    }
    let rest = format!(
        "datatype Step = {}
  ghost predicate NextStep(v: Variables, v': Variables, step: Step, io: MessageOps) {{
    match step\n{}\n  }}\n  {}",
        list(size, " | ", |i| format!("Do{i}")),
        list(size, "\n", |i| format!("    case Do{i} => {}", step(i))),
        next("    exists step :: NextStep(v, v', step, io)"),
    );
    host(size, &rest)
}

/// Its one step decides about each field on its own. Every third field is written either way.
pub fn host_with_ifs(count: usize) -> String {
    let conditional = |i: usize| {
        let otherwise = if i % 3 == 2 { "0".into() } else { format!("v.f{i}") };
        format!("    && (if v.f{i} < 5 then v'.f{i} == v.f{i} + 1 else v'.f{i} == {otherwise})")
    };
    let traffic = "    && io.recv.None? && io.send == Some(Tick(0))";
    host(count, &next(&format!("{traffic}\n{}", list(count, "\n", conditional))))
}
