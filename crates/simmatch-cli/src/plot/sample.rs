//! A few thousand points that stand for any number, in flat memory.

use std::collections::{BTreeMap, HashMap};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

const RANDOM_POINTS: usize = 12_000;
/// So many more are kept of each label, lest a rare one vanish.
const POINTS_PER_LABEL: usize = 20;
const MAX_LABELS: usize = 1000;

#[derive(Clone, Debug)]
pub struct Point {
    pub scores: [f64; 2],
    pub label: String,
}

/// Each row draws a lot, and those with the lowest lots are kept.
type ByLot = BTreeMap<u64, Point>;

#[derive(Default)]
pub struct Sample {
    pub rows: u64,
    random: ByLot,
    /// The first labels, each with its count of rows.
    labels: HashMap<String, (u64, ByLot)>,
    /// The least and the greatest of each score, so that the axes span every row.
    extremes: [Option<(u64, Point)>; 4],
}

impl Sample {
    pub fn add(&mut self, scores: [f64; 2], label: &str) {
        self.rows += 1;
        let lot = BuildHasherDefault::<DefaultHasher>::default().hash_one(self.rows);
        let point = || Point { scores, label: label.to_owned() };
        keep_lowest(&mut self.random, RANDOM_POINTS, lot, point);

        if self.labels.len() < MAX_LABELS && !self.labels.contains_key(label) {
            self.labels.insert(label.to_owned(), Default::default());
        }
        if let Some((count, points)) = self.labels.get_mut(label) {
            *count += 1;
            keep_lowest(points, POINTS_PER_LABEL, lot, point);
        }

        for (side, extreme) in self.extremes.iter_mut().enumerate() {
            let reach =
                |scores: [f64; 2]| scores[side / 2] * if side % 2 == 0 { -1.0 } else { 1.0 };
            if extreme.as_ref().is_none_or(|(_, held)| reach(scores) > reach(held.scores)) {
                *extreme = Some((lot, point()));
            }
        }
    }

    /// The labels that are not empty, from the commonest down, with their counts.
    pub fn labels(&self) -> Vec<(&str, u64)> {
        let all = self.labels.iter().map(|(label, (count, _))| (label.as_str(), *count));
        let mut labels: Vec<_> = all.filter(|(label, _)| !label.is_empty()).collect();
        labels.sort_by_key(|&(label, count)| (std::cmp::Reverse(count), label));
        labels
    }

    /// The points to draw, with some of each of the `featured` labels. The rare ones come last.
    pub fn points(&self, featured: &[&str]) -> Vec<&Point> {
        let of_labels = featured.iter().filter_map(|&label| self.labels.get(label));
        let mut points: BTreeMap<u64, &Point> = BTreeMap::new();
        points.extend(self.random.iter().map(|(&lot, point)| (lot, point)));
        points.extend(of_labels.flat_map(|(_, own)| own).map(|(&lot, point)| (lot, point)));
        points.extend(self.extremes.iter().flatten().map(|(lot, point)| (*lot, point)));
        points.into_values().collect()
    }
}

fn keep_lowest(points: &mut ByLot, most: usize, lot: u64, point: impl Fn() -> Point) {
    if points.len() < most || points.last_key_value().is_some_and(|(&highest, _)| lot < highest) {
        points.insert(lot, point());
    }
    if points.len() > most {
        points.pop_last();
    }
}
