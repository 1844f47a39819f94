//! Joins items into clusters, given points for each pair of them.

/// The points of all pairs that have one item in each of two clusters.
#[derive(Clone, Copy)]
struct Link {
    best: i32,
    sum: i32,
    pairs: i32,
}

impl Link {
    /// The best pair alone would chain unrelated items together. The mean alone would split a cause that has many
    /// different effects.
    fn strength(self) -> f64 {
        f64::from(self.best) + f64::from(self.sum) / f64::from(self.pairs)
    }

    fn with(self, other: Self) -> Self {
        Self { best: self.best.max(other.best), sum: self.sum + other.sum, pairs: self.pairs + other.pairs }
    }
}

/// Joins the two clusters with the strongest link, for as long as its strength is above zero. The items are the numbers
/// below `count`, and `points` must not depend on the order of its arguments.
pub(super) fn join(count: usize, points: impl Fn(usize, usize) -> i32) -> Vec<Vec<usize>> {
    let link = |points: i32| Link { best: points, sum: points, pairs: 1 };
    // `links[later][earlier]`
    let mut links: Vec<Vec<Link>> =
        (0..count).map(|later| (0..later).map(|earlier| link(points(earlier, later))).collect()).collect();
    let mut clusters: Vec<Vec<usize>> = (0..count).map(|item| vec![item]).collect();
    while let Some((earlier, later)) = strongest(&links) {
        for third in (0..clusters.len()).filter(|third| ![earlier, later].contains(third)) {
            let added = links[third.max(later)][third.min(later)];
            let kept = &mut links[third.max(earlier)][third.min(earlier)];
            *kept = kept.with(added);
        }
        links.remove(later);
        for row in &mut links[later..] {
            row.remove(later);
        }
        let joined = clusters.remove(later);
        clusters[earlier].extend(joined);
    }
    clusters
}

fn strongest(links: &[Vec<Link>]) -> Option<(usize, usize)> {
    let (mut found, mut strength) = (None, 0.0);
    for (later, row) in links.iter().enumerate() {
        for (earlier, link) in row.iter().enumerate() {
            if link.strength() > strength {
                (found, strength) = (Some((earlier, later)), link.strength());
            }
        }
    }
    found
}

#[cfg(test)]
mod tests {
    use super::join;

    #[test]
    fn one_weak_pair_does_not_chain_two_clusters_together() {
        let points = |bridge: i32| {
            move |one: usize, other: usize| match (one.min(other), one.max(other)) {
                (0, 2) | (1, 3) => 9,
                (2, 3) => bridge,
                _ => -5,
            }
        };
        assert_eq!(join(4, points(2)), [[0, 2], [1, 3]]);
        assert_eq!(join(4, points(8)), [[0, 2, 1, 3]]);
        assert!(join(0, points(0)).is_empty());
    }
}
