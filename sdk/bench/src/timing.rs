use std::hint::black_box;
use std::time::Instant;

/// The nanoseconds that `work` takes. Its result is dropped after the clock has stopped.
pub fn time<T>(work: impl FnOnce() -> T) -> u64 {
    let start = Instant::now();
    let result = black_box(work());
    let elapsed = start.elapsed();
    drop(result);
    elapsed.as_nanos() as u64
}

/// Returns the median time of each contestant. A contestant is a function that takes the round's
/// number and returns a time. The contestants run in a new order in each round, so that a busy
/// machine or the state of the heap affects them all equally. The first tenth of the rounds is a
/// warm-up, and is not counted.
pub fn medians<const N: usize>(rounds: usize, contestants: [&dyn Fn(usize) -> u64; N]) -> [u64; N] {
    let mut random = fastrand::Rng::with_seed(1);
    let mut order: [usize; N] = std::array::from_fn(|index| index);
    let mut times: [Vec<u64>; N] = std::array::from_fn(|_| Vec::with_capacity(rounds));
    for round in 0..rounds {
        random.shuffle(&mut order);
        for index in order {
            times[index].push(contestants[index](round));
        }
    }
    times.map(|mut times| {
        let warm = &mut times[rounds / 10..];
        warm.sort_unstable();
        warm[warm.len() / 2]
    })
}
