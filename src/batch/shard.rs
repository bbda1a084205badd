//! Splits a list into parts of about equal size: Graham's rule, largest first into the lightest part.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// At most `count` parts, none empty, each in the list's order. The same list and sizes give the same parts.
pub fn split<T>(list: Vec<T>, count: usize, size: impl Fn(&T) -> u64) -> Vec<Vec<T>> {
    let sizes = Vec::from_iter(list.iter().map(|it| size(it).max(1)));
    let (mut order, mut owners) = (Vec::from_iter(0..list.len()), vec![0; list.len()]);
    order.sort_by_key(|&at| Reverse(sizes[at]));
    let mut loads =
        BinaryHeap::from_iter((0..count.min(list.len())).map(|part| Reverse((0u64, part))));
    for at in order {
        let Some(mut lightest) = loads.peek_mut() else { break };
        let Reverse((load, part)) = &mut *lightest;
        (*load, owners[at]) = (load.saturating_add(sizes[at]), *part);
    }
    let mut parts = Vec::from_iter(loads.iter().map(|_| Vec::new()));
    list.into_iter().zip(owners).for_each(|(item, part)| parts[part].push(item));
    parts
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    #[test]
    fn parts_hold_each_item_once_and_differ_by_no_more_than_their_smallest() {
        let mut random = rand_pcg::Pcg64::seed_from_u64(0);
        for _ in 0..200 {
            let (length, count) = (random.random_range(1..40), random.random_range(1..9));
            let list =
                Vec::from_iter((0..length).map(|at| (at, random.random_range(1..1000u64).pow(2))));
            let parts = super::split(list.clone(), count, |it| it.1);
            let mut all = parts.concat();
            all.sort();
            assert_eq!((all, parts.len()), (list, count.min(length)));
            let sizes = |part: &Vec<(usize, u64)>| Vec::from_iter(part.iter().map(|it| it.1));
            let lightest = parts.iter().map(|it| sizes(it).iter().sum::<u64>()).min().unwrap();
            for sizes in parts.iter().map(sizes) {
                assert!(sizes.iter().sum::<u64>() - sizes.iter().min().unwrap() <= lightest);
            }
        }
    }
}
