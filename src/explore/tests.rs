//! The breadth-first search, on a space that is small enough to work out by hand.

use super::search::{Scratch, Search, Space, Successors};

/// A number below the limit can be doubled or raised by one.
struct Doubling {
    limit: u32,
    goal: u32,
}

impl Successors for Doubling {
    fn successors(&self, state: &[u32], _: &mut Scratch, emit: &mut impl FnMut(&[u32])) -> bool {
        [state[0] + 1, state[0] * 2]
            .into_iter()
            .filter(|next| *next < self.limit)
            .for_each(|next| emit(&[next]));
        true
    }
}

impl Space for Doubling {
    type Shared = Self;
    type Error = ();

    fn shared(&self) -> &Self {
        self
    }

    fn prepare(&mut self, _: &[u32]) -> Result<(), ()> {
        Err(())
    }

    fn is_goal(&mut self, state: &[u32]) -> Result<bool, ()> {
        Ok(state[0] == self.goal)
    }
}

fn search(mut space: Doubling, block: usize) -> Search {
    let mut search = Search::new(&mut space, &[vec![1]]).unwrap();
    while !search.is_complete() && search.found.is_none() {
        search.advance(&mut space, block).unwrap();
    }
    search
}

#[test]
fn each_state_is_met_once_whatever_the_size_of_a_block() {
    for block in [1, 7, 10_000] {
        assert_eq!(search(Doubling { limit: 20_000, goal: 0 }, block).len(), 19_999);
    }
}

#[test]
fn the_path_to_a_goal_is_the_shortest() {
    let search = search(Doubling { limit: 1000, goal: 100 }, 3);
    assert_eq!(search.path(search.found.unwrap()).concat(), [1, 2, 3, 6, 12, 24, 25, 50, 100]);
}
