//! What a pass needs, as a set. Joining two pieces of a shader is then a union, and asking whether
//! they fit is a count, where the papers call a compiler.

/// The kinds of thing that a pass may need.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Class {
    Operation,
    Fetch,
    Texture,
    Sampler,
    Varying,
    Uniform,
    /// A value that an earlier pass has saved.
    Restore,
}

pub const CLASSES: usize = 7;

/// One of a class, by its number there.
pub type Need = (Class, usize);

/// A count for each class.
pub type Counts = [usize; CLASSES];

#[derive(Clone, Debug, Default)]
pub struct Needs {
    words: Vec<u64>,
    /// The word at which each class begins, and the end.
    starts: [usize; CLASSES + 1],
}

impl Needs {
    /// An empty set, with room for so many of each class.
    pub fn new(sizes: Counts) -> Self {
        let mut starts = [0; CLASSES + 1];
        (0..CLASSES).for_each(|at| starts[at + 1] = starts[at] + sizes[at].div_ceil(64));
        Self { words: vec![0; starts[CLASSES]], starts }
    }

    /// What any operation on it costs.
    pub fn words(&self) -> usize {
        self.words.len()
    }

    fn place(&self, (class, number): Need) -> (usize, u64) {
        (self.starts[class as usize] + number / 64, 1 << (number % 64))
    }

    pub fn insert(&mut self, need: Need) {
        let (word, bit) = self.place(need);
        self.words[word] |= bit;
    }

    pub fn remove(&mut self, need: Need) {
        let (word, bit) = self.place(need);
        self.words[word] &= !bit;
    }

    pub fn contains(&self, need: Need) -> bool {
        let (word, bit) = self.place(need);
        self.words[word] & bit != 0
    }

    pub fn join(&mut self, other: &Self) {
        self.words.iter_mut().zip(&other.words).for_each(|(own, other)| *own |= other);
    }

    /// A restore is a fetch from a texture of its own, and all share one operation for their place.
    pub fn counts(&self) -> Counts {
        let count = |class: usize| {
            let words = self.words[self.starts[class]..self.starts[class + 1]].iter();
            words.filter(|&&it| it != 0).map(|it| it.count_ones() as usize).sum()
        };
        let mut counts: Counts = std::array::from_fn(count);
        let restores = counts[Class::Restore as usize];
        counts[Class::Operation as usize] += restores + restores.min(1);
        counts[Class::Fetch as usize] += restores;
        counts[Class::Texture as usize] += restores;
        counts
    }

    /// The values that it restores, in rising order.
    pub fn restores(&self) -> impl Iterator<Item = usize> {
        let words = self.words[self.starts[Class::Restore as usize]..].iter().enumerate();
        words.flat_map(|(at, &word)| {
            let rest = std::iter::successors(Some(word), |it| Some(it & it.wrapping_sub(1)));
            rest.take_while(|&it| it != 0).map(move |it| 64 * at + it.trailing_zeros() as usize)
        })
    }
}
