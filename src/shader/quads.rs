//! Packs short vectors into vectors of four.

/// For each width, the vector that it goes into and its first component there.
pub fn first_fit(widths: &[u8]) -> Vec<(usize, u8)> {
    let (mut filled, mut places) = (Vec::<u8>::new(), vec![(0, 0); widths.len()]);
    for width in (1..=4).rev() {
        for (place, _) in places.iter_mut().zip(widths).filter(|&(_, &own)| own == width) {
            let quad = filled.iter().position(|used| used + width <= 4).unwrap_or(filled.len());
            filled.resize(filled.len().max(quad + 1), 0);
            *place = (quad, filled[quad]);
            filled[quad] += width;
        }
    }
    places
}

/// How many vectors hold these widths.
pub fn count(widths: &[u8]) -> usize {
    first_fit(widths).iter().map(|&(quad, _)| quad + 1).max().unwrap_or(0)
}
