//! Stable sorting by a score. A sort is a lot of code, and this way it is compiled once.

/// The indices of `scores`, from that of the lowest up.
pub(crate) fn ranks(scores: &[f64]) -> Vec<usize> {
    let mut ranks: Vec<usize> = (0..scores.len()).collect();
    ranks.sort_by(|&a, &b| scores[a].total_cmp(&scores[b]));
    ranks
}

pub(crate) fn lowest_first<T>(items: &mut [T], score: impl Fn(&T) -> f64) {
    let mut sources = ranks(&items.iter().map(score).collect::<Vec<f64>>());
    // Each cycle of the permutation is followed once.
    for start in 0..items.len() {
        let mut place = start;
        loop {
            let source = std::mem::replace(&mut sources[place], place);
            if source == start {
                break;
            }
            items.swap(place, source);
            place = source;
        }
    }
}

pub(crate) fn highest_first<T>(items: &mut [T], score: impl Fn(&T) -> f64) {
    lowest_first(items, |item| -score(item));
}

#[cfg(test)]
#[test]
fn it_agrees_with_the_standard_stable_sort() {
    for length in 0..40 {
        let scores = crate::Random::new(length as u64, "test").normal(length, 1).map(f64::round);
        let mut expected: Vec<(usize, f64)> = scores.iter().copied().enumerate().collect();
        let mut sorted = expected.clone();
        expected.sort_by(|a, b| b.1.total_cmp(&a.1));
        highest_first(&mut sorted, |item| item.1);
        assert_eq!(sorted, expected);
    }
}
