//! meshoptimizer's vertex codec, whose binding takes the size of a vertex as a type.

#[derive(Clone, Copy)]
struct Vertex<const N: usize>([u32; N]);

impl<const N: usize> Default for Vertex<N> {
    fn default() -> Self {
        Self([0; N])
    }
}

fn decode_as<const N: usize>(bytes: &[u8], count: usize) -> Option<Vec<u32>> {
    let vertices: Vec<Vertex<N>> = meshopt::decode_vertex_buffer(bytes, count).ok()?;
    Some(vertices.iter().flat_map(|it| it.0).collect())
}

/// In version 0, which is the one that `EXT_meshopt_compression` has.
fn encode_as<const N: usize>(words: &[u32]) -> Option<Vec<u8>> {
    meshopt::encode_vertex_buffer_level(words.as_chunks::<N>().0, 2, Some(0)).ok()
}

macro_rules! by_width {
    ($function:ident $arguments:tt, $width:expr, $($each:literal)*) => {
        match $width {
            $($each => $function::<$each> $arguments,)*
            _ => None,
        }
    };
}

/// `count` vertices of `width` words each.
pub fn decode(bytes: &[u8], count: usize, width: usize) -> Option<Vec<u32>> {
    by_width!(decode_as(bytes, count), width,
        1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31 32
        33 34 35 36 37 38 39 40 41 42 43 44 45 46 47 48 49 50 51 52 53 54 55 56 57 58 59 60 61 62 63 64)
}

pub fn encode(words: &[u32], width: usize) -> Option<Vec<u8>> {
    by_width!(encode_as(words), width, 1 2 3 4)
}
