//! Drops the points of a line that cannot be seen, so that long solutions give small files.

use std::prelude::rust_2024::*;

use super::figure::Point;

/// In pixels.
const TOLERANCE: f64 = 0.1;

/// A line that looks the same. Its points are in pixels.
pub fn thin(line: &[Point]) -> Vec<Point> {
    let mut outline = Vec::new();
    // Within half a pixel's width, only the ends and the extremes show.
    for column in line.chunk_by(|a, b| (2.0 * a.0).floor() == (2.0 * b.0).floor()) {
        let by_height = |&a: &usize, &b: &usize| column[a].1.total_cmp(&column[b].1);
        let (lowest, highest) = ((0..column.len()).min_by(by_height), (0..column.len()).max_by(by_height));
        let mut kept = [0, lowest.unwrap_or(0), highest.unwrap_or(0), column.len() - 1];
        kept.sort_unstable();
        outline.extend(kept.map(|k| column[k]));
    }
    outline.dedup();
    let mut kept = Vec::new();
    // Pieces bound the recursion's depth and its quadratic worst case.
    for piece in outline.chunks(256) {
        kept.push(piece[0]);
        keep_corners(piece, &mut kept);
    }
    kept.dedup();
    kept
}

/// Douglas and Peucker's algorithm. It leaves the first point to the caller.
fn keep_corners(line: &[Point], kept: &mut Vec<Point>) {
    let (from, to) = (line[0], line[line.len() - 1]);
    let distances = (1..line.len() - 1).map(|k| (k, distance_to_segment(line[k], from, to)));
    match distances.max_by(|a, b| a.1.total_cmp(&b.1)) {
        Some((k, distance)) if distance > TOLERANCE => {
            keep_corners(&line[..=k], kept);
            keep_corners(&line[k..], kept);
        }
        _ => kept.push(to),
    }
}

fn distance_to_segment((x, y): Point, from: Point, to: Point) -> f64 {
    let (x, y, dx, dy) = (x - from.0, y - from.1, to.0 - from.0, to.1 - from.1);
    let along = ((x * dx + y * dy) / (dx * dx + dy * dy).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
    f64::hypot(x - along * dx, y - along * dy)
}
