//! Random walks, which reach depths that the breadth-first search does not.

use super::FiniteInstance;
use super::growth::TOO_LARGE;
use super::tables::Move;
use crate::eval::Eval;
use fastrand::Rng;
use fixedbitset::FixedBitSet;

/// A start, and the moves from it with their hosts.
#[derive(Clone)]
pub struct Run {
    pub start: Vec<u32>,
    pub moves: Vec<(usize, Move)>,
}

/// Each walk draws its own weights for the hosts and the actions. If all moves were equally likely,
/// hosts would time out for ever and no message would ever be late.
pub struct Walker {
    pub state: Vec<u32>,
    /// There is one for each host and each action.
    weights: Vec<f32>,
    highest_peak: u32,
    bits: FixedBitSet,
}

impl Walker {
    pub fn new(
        instance: &dyn FiniteInstance,
        start: Vec<u32>,
        highest_peak: u32,
        random: &mut Rng,
    ) -> Self {
        let system = instance.shared().steps;
        let spread = [0, 3, 6][random.usize(..3)];
        let mut weight = || 0.5f32.powi(random.i32(0..=spread));
        let of_action: Vec<_> = (0..system).map(|_| weight()).collect();
        let weights =
            (0..instance.shared().hosts * system).map(|at| of_action[at % system] * weight());
        let highest_peak = highest_peak.min(TOO_LARGE as u32 - 1);
        Self { state: start, weights: weights.collect(), highest_peak, bits: FixedBitSet::new() }
    }

    /// Takes a random step. Gives `None` if there is none to take.
    pub fn step(
        &mut self,
        instance: &mut dyn FiniteInstance,
        random: &mut Rng,
    ) -> Eval<Option<(usize, Move)>> {
        instance.learn(&self.state, &mut self.bits)?;
        let (mut total, mut chosen) = (0.0, None);
        for (host, step) in instance.shared().enabled(&self.state, &self.bits) {
            if step.peak <= self.highest_peak {
                let weight = self.weights[host * instance.shared().steps + step.action as usize];
                total += weight;
                if random.f32() * total <= weight {
                    chosen = Some((host, step));
                }
            }
        }
        let Some((host, step)) = chosen.map(|(host, step)| (host, step.clone())) else {
            return Ok(None);
        };
        let Some(next) = instance.after(&self.state, host, &step)? else { return Ok(None) };
        self.state = next;
        Ok(Some((host, step)))
    }
}

/// A walk of at most `length` steps, and whether it ended at a violation.
pub fn walk(
    instance: &mut dyn FiniteInstance,
    length: usize,
    highest_peak: u32,
    random: &mut Rng,
) -> Eval<(Run, bool)> {
    let (starts, _) = instance.starts();
    let start = starts[random.usize(..starts.len())].clone();
    let mut walker = Walker::new(instance, start.clone(), highest_peak, random);
    let mut run = Run { start, moves: Vec::new() };
    while run.moves.len() < length
        && let Some(step) = walker.step(instance, random)?
    {
        run.moves.push(step);
        if instance.is_goal(&walker.state)? {
            return Ok((run, true));
        }
    }
    Ok((run, false))
}

/// Leaves out steps for as long as the rest still ends at a violation.
pub fn shrink(instance: &mut dyn FiniteInstance, mut run: Run) -> Eval<Run> {
    remove_loops(instance, &mut run)?;
    let mut skipped = run.moves.len();
    while let Some(at) = skipped.checked_sub(1) {
        skipped = match replay_without(instance, &run, at)? {
            Some(moves) => {
                run.moves = moves;
                run.moves.len()
            }
            None => at,
        };
    }
    Ok(run)
}

/// Steps that undo each other cannot be left out one at a time.
fn remove_loops(instance: &mut dyn FiniteInstance, run: &mut Run) -> Eval<()> {
    let (mut states, mut moves) = (indexmap::IndexSet::from([run.start.clone()]), Vec::new());
    for (host, step) in &run.moves {
        let Some(next) = instance.after(&states[moves.len()], *host, step)? else { return Ok(()) };
        moves.push((*host, step.clone()));
        let (at, _) = states.insert_full(next);
        states.truncate(at + 1);
        moves.truncate(at);
    }
    run.moves = moves;
    Ok(())
}

/// Replays the run without one step. A later step that is no longer possible is replaced by the
/// most similar one, or is left out too.
fn replay_without(
    instance: &mut dyn FiniteInstance,
    run: &Run,
    skipped: usize,
) -> Eval<Option<Vec<(usize, Move)>>> {
    let (mut state, mut moves) = (run.start.clone(), Vec::new());
    for (_, (host, was)) in run.moves.iter().enumerate().filter(|(at, _)| *at != skipped) {
        let similar = instance
            .moves(&state)?
            .into_iter()
            .filter(|(h, m)| h == host && m.action == was.action);
        let distance = |(_, m): &(usize, Move)| {
            (m.receives != was.receives, m.sends != was.sends, m.to != was.to)
        };
        let Some((host, step)) = similar.min_by_key(distance) else { continue };
        let Some(next) = instance.after(&state, host, &step)? else { continue };
        state = next;
        moves.push((host, step));
        if instance.is_goal(&state)? {
            return Ok(Some(moves));
        }
    }
    Ok(None)
}

impl Run {
    /// The run through `states`, each of which follows from the one before.
    pub fn through(instance: &mut dyn FiniteInstance, states: &[&[u32]]) -> Eval<Self> {
        let mut moves = Vec::new();
        for pair in states.windows(2) {
            for (host, step) in instance.moves(pair[0])? {
                if instance.after(pair[0], host, &step)?.as_deref() == Some(pair[1]) {
                    moves.push((host, step));
                    break;
                }
            }
        }
        Ok(Self { start: states[0].to_vec(), moves })
    }
}
