//! Dafny's command line.

use super::cache::digest;
use super::install::Install;

const RESOURCE_LIMIT: u64 = 50_000_000;
/// The resource limit gives the same result on every machine, so it should be reached first.
const SECONDS_LIMIT: u64 = 300;

fn name_of(option: &str) -> &str {
    option.split(['=', ':']).next().unwrap_or_default()
}

pub fn arguments(install: &Install, chosen: &[String], seed: Option<u32>) -> Vec<String> {
    let features = &install.features;
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let unit = if features.counts_in_thousands { 1000 } else { 1 };
    let mut arguments = vec![
        format!("--cores={cores}"),
        format!("--resource-limit={}", RESOURCE_LIMIT / unit),
        format!("--verification-time-limit={SECONDS_LIMIT}"),
        "--show-snippets=false".into(),
    ];
    arguments.extend(features.fails_on_warnings.then(|| "--allow-warnings".into()));
    arguments.extend(features.progress_option.clone());
    arguments.retain(|ours| chosen.iter().all(|theirs| name_of(theirs) != name_of(ours)));
    arguments.extend_from_slice(chosen);
    arguments.extend(seed.into_iter().flat_map(seed_options));
    arguments
}

/// Dafny 4.8 ignores Boogie's seed, so the solver is given it as well.
pub fn seed_options(seed: u32) -> [String; 2] {
    [format!("--boogie=/randomSeed:{seed}"), format!("--solver-option=O:smt.random_seed={seed}")]
}

/// All but the files that a result depends on. Our count of cores is left out, so that machines
/// can share a cache.
pub fn fingerprint(install: &Install, arguments: &[String]) -> String {
    let relevant = arguments.iter().filter(|argument| !argument.starts_with("--cores="));
    digest(std::iter::once(&install.version).chain(relevant))
}

/// Whether Dafny may report success under these without having checked everything.
pub fn may_skip(arguments: &[String]) -> bool {
    const OF_DAFNY: [&str; 5] = ["--filter", "--no-verify", "--library", "--boogie-filter", "@"];
    const OF_BOOGIE: [&str; 3] = ["proc", "noProc", "noVerify"];
    let is_of_boogie = |word: &str| {
        let word = word.trim_start_matches("--boogie").trim_start_matches(['=', ':']);
        word.strip_prefix(['/', '-']).is_some_and(|option| OF_BOOGIE.contains(&name_of(option)))
    };
    arguments.iter().any(|argument| {
        OF_DAFNY.iter().any(|start| argument.starts_with(start))
            || argument.split_whitespace().any(is_of_boogie)
    })
}
