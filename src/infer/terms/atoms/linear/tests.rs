use super::equations::{dot, equations};
use super::inequalities::inequalities;

/// Rows of 1, `parts` random numbers, and their sum under `factors` plus what `extra` gives.
fn table(seed: u64, factors: &[i64], extra: impl Fn(&mut fastrand::Rng) -> i64) -> Vec<Vec<i64>> {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut row = || {
        let parts = Vec::from_iter(factors.iter().map(|_| random.i64(0..5)));
        let total = dot(factors, &parts) as i64 + extra(&mut random);
        [vec![1], parts, vec![total]].concat()
    };
    (0..200).map(|_| row()).collect()
}

#[test]
fn a_planted_equation_is_the_only_one_found() {
    for seed in 0..50 {
        let mut random = fastrand::Rng::with_seed(seed);
        let (factors, constant) = (
            Vec::from_iter([1].into_iter().chain((0..5).map(|_| random.i64(-3..=3)))),
            random.i64(-100..100),
        );
        let rows = table(seed, &factors, |_| constant);
        let found = equations(
            &Vec::from_iter(rows.iter().map(Vec::as_slice)),
            &Vec::from_iter(0..8),
            &|_| false,
        );
        assert_eq!(found, [[vec![constant], factors, vec![-1]].concat()], "seed {seed}");
    }
}

#[test]
fn a_planted_inequality_is_found_and_all_that_are_found_hold() {
    for seed in 0..50 {
        let mut random = fastrand::Rng::with_seed(seed);
        let factors = Vec::from_iter([1, 1].into_iter().chain((0..4).map(|_| random.i64(0..=1))));
        let rows = table(seed, &factors, |random| random.i64(0..3));
        let found = inequalities(
            &Vec::from_iter(rows.iter().map(Vec::as_slice)),
            &Vec::from_iter(0..8),
            &[1],
            &|_| true,
        );
        assert!(found.contains(&[vec![0], factors, vec![-1]].concat()), "seed {seed}: {found:?}");
        assert!(
            found.iter().all(|factors| rows.iter().all(|row| dot(factors, row) <= 0)),
            "seed {seed}"
        );
    }
}
