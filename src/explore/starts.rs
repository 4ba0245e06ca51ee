//! Constants and initial states for groups of given sizes.

use super::{Rules, Size};
use crate::eval::{Breadth, Env, Eval, Flow, Goal, Machine, Stuck, Value};
use crate::resolve::{Field, Term};
use crate::source::Span;
use indexmap::IndexSet;

const MOST_STARTS: usize = 256;
/// Where there are more, a few that differ everywhere are worth more than the first of a list.
const SAMPLED_STARTS: usize = 24;
const FUEL: u64 = 50_000;

#[derive(Default)]
pub struct Starts {
    /// Pairs of `c` and `v`.
    pub found: IndexSet<(Value, Value)>,
    /// Whether these are only some of those within the bound.
    pub is_sample: bool,
    /// Where only the smallest of endlessly many values were tried.
    pub guessed: Option<Span>,
    /// The condition that failed when the fewest others were left.
    pub refuted: Option<Span>,
}

pub fn starts(rules: &Rules, machine: &mut Machine, size: &Size, seed: u64) -> Eval<Starts> {
    let for_steps = machine.breadth;
    let mut starts = Starts::default();
    // Ids that must all differ need as many numbers as there are hosts.
    let mut widths = vec![size.bound + 1, for_steps.numbers];
    widths.dedup();
    for numbers in widths {
        machine.breadth = Breadth { numbers, ..for_steps };
        starts.is_sample = !starts.collect(rules, machine, size, MOST_STARTS + 1)?;
        if starts.is_sample {
            let listed = std::mem::take(&mut starts.found);
            machine.shuffle = Some(fastrand::Rng::with_seed(seed));
            for _ in 0..SAMPLED_STARTS {
                let before = starts.found.len();
                if !starts.collect(rules, machine, size, 1)?
                    && starts.found.len() == before
                    && before == 0
                {
                    break;
                }
            }
            machine.shuffle = None;
            starts.found.extend(listed.into_iter().take(2));
        }
        if !starts.found.is_empty() {
            break;
        }
    }
    (starts.guessed, starts.refuted) =
        (machine.guessed.take(), machine.refuted.map(|(_, span)| span));
    machine.breadth = for_steps;
    Ok(starts)
}

impl Starts {
    /// Adds at most `most`, and says whether those were all.
    fn collect(
        &mut self,
        rules: &Rules,
        machine: &mut Machine,
        size: &Size,
        mut most: usize,
    ) -> Eval<bool> {
        let (program, names) = (rules.program, &rules.names);
        let mut conditions = Vec::new();
        for (index, (group, count)) in rules.protocol.groups.iter().zip(&size.groups).enumerate() {
            let states = program.size(&program.field(&names.h.term(), &group.field));
            conditions.extend(
                [rules.count(index), states].map(|n| program.equal(&n, &Term::int(*count))),
            );
        }
        conditions.push(rules.start.clone());
        machine.fuel = FUEL;
        let flow = machine.scoped(|machine| {
            let [c, h] = [&names.c, &names.h].map(|var| machine.unknown(&var.ty, var.span));
            let field = |field: Field| match &*field.name {
                "history" => Value::seq(vec![h.clone()]),
                _ => machine.unknown(&field.ty, field.span),
            };
            let fields = program.fields(&names.v.ty, 0).into_iter().map(field).collect();
            let wanted = [c, Value::data(program.datatype(&names.v.ty), 0, fields)];
            let env =
                Env::default().with(&names.c, wanted[0].clone()).with(&names.v, wanted[1].clone());
            let env = env.with(&names.h, h);
            let goals = conditions.iter().map(|term| Goal::new(term, true, &env)).collect();
            machine.solve(goals, &mut |machine| {
                machine.settle(&wanted, &mut |_, pair| {
                    self.found.insert((pair[0].clone(), pair[1].clone()));
                    most -= 1;
                    Ok(if most == 0 { Flow::Stop } else { Flow::Go })
                })
            })
        });
        match flow {
            Err(Stuck::Spent(_)) => Ok(false),
            other => Ok(other? == Flow::Go),
        }
    }
}
