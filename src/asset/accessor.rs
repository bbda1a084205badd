//! Checked reading of accessors: strided, sparse, normalised or none of these.

use gltf::json::accessor::{ComponentType, Type, sparse::Sparse};

use super::document::Document;
use super::fault::{Checked, Fault, finite, follow, known};

/// In bytes; `None` if its type is none that glTF has.
pub fn element_size(accessor: &gltf::json::Accessor) -> Option<usize> {
    Some(
        known(&accessor.component_type, "").ok()?.0.size()
            * known(&accessor.type_, "").ok()?.multiplicity(),
    )
}

/// An accessor's elements, tightly packed.
pub struct Elements {
    pub count: usize,
    /// Bytes in one element.
    pub size: usize,
    bytes: Vec<u8>,
    component: ComponentType,
    shape: Type,
    normalized: bool,
    at: String,
}

impl Elements {
    /// Reads the accessor that JSON path `from` refers to.
    pub fn read(document: &Document, index: usize, from: &str) -> Checked<Self> {
        let accessor = follow(&document.accessors, "accessors", index, from)?;
        let at = format!("accessors[{index}]");
        let component = known(&accessor.component_type, &format!("{at}.componentType"))?.0;
        let shape = known(&accessor.type_, &format!("{at}.type"))?;
        let (count, size) = (accessor.count.0 as usize, component.size() * shape.multiplicity());
        let bytes = match accessor.buffer_view {
            Some(view) => {
                let offset = accessor.byte_offset.map_or(0, |offset| offset.0);
                gather(document, view.value(), offset, count, size, &at)?
            }
            None => vec![0; count * size],
        };
        let at = format!("{from} ({at})");
        let mut elements =
            Self { count, size, bytes, component, shape, normalized: accessor.normalized, at };
        if let Some(sparse) = &accessor.sparse {
            elements.substitute(document, sparse, &format!("accessors[{index}].sparse"))?;
        }
        Ok(elements)
    }

    fn substitute(&mut self, document: &Document, sparse: &Sparse, at: &str) -> Checked<()> {
        if sparse.count.0 > self.count as u64 {
            return Err(Fault::new(at, "has more elements than its accessor"));
        }
        let (count, size) = (sparse.count.0 as usize, self.size);
        let (indices, values) = (&sparse.indices, &sparse.values);
        let width =
            known(&indices.component_type, &format!("{at}.indices.componentType"))?.0.size();
        let indices =
            gather(document, indices.buffer_view.value(), indices.byte_offset.0, count, width, at)?;
        let values =
            gather(document, values.buffer_view.value(), values.byte_offset.0, count, size, at)?;
        for (index, value) in indices.chunks(width).map(unsigned).zip(values.chunks(size)) {
            if index as usize >= self.count {
                return Err(Fault::new(at, format!("replaces element {index} of {}", self.count)));
            }
            self.bytes[index as usize * size..][..size].copy_from_slice(value);
        }
        Ok(())
    }

    pub fn element(&self, index: usize) -> &[u8] {
        &self.bytes[index * self.size..][..self.size]
    }

    pub fn components(&self) -> usize {
        self.shape.multiplicity()
    }

    /// The elements as finite floats, if each has `N` components.
    pub fn floats<const N: usize>(&self) -> Checked<Vec<[f32; N]>> {
        if self.components() != N {
            let message = format!("has {} components, where {N} are needed", self.components());
            return Err(Fault::new(&self.at, message));
        }
        Ok(self.scalars()?.as_chunks().0.to_vec())
    }

    /// Every component of every element, as finite floats.
    pub fn scalars(&self) -> Checked<Vec<f32>> {
        let floats: Vec<f32> =
            self.bytes.chunks(self.component.size()).map(|it| self.float(it)).collect();
        finite(&floats, &self.at).map(|()| floats)
    }

    /// The components as they are stored, which is how bounds give them. `None` unless there are some,
    /// `N` to an element, and all finite.
    pub fn stored<const N: usize>(self) -> Option<Vec<f32>> {
        let elements = Self { normalized: false, ..self }.floats::<N>().ok()?;
        Some(elements.into_flattened()).filter(|it| !it.is_empty())
    }

    fn float(&self, bytes: &[u8]) -> f32 {
        let bits = unsigned(bytes);
        let (value, largest) = match self.component {
            ComponentType::F32 => return f32::from_bits(bits),
            ComponentType::I8 => (f32::from(bits as i8), 127.0),
            ComponentType::U8 => (bits as f32, 255.0),
            ComponentType::I16 => (f32::from(bits as i16), 32767.0),
            ComponentType::U16 => (bits as f32, 65535.0),
            ComponentType::U32 => (bits as f32, u32::MAX as f32),
        };
        if self.normalized { (value / largest).max(-1.0) } else { value }
    }

    /// The elements as indices into `vertices` vertices.
    pub fn indices(&self, vertices: usize) -> Checked<Vec<u32>> {
        use ComponentType::{U8, U16, U32};
        if self.shape != Type::Scalar || !matches!(self.component, U8 | U16 | U32) {
            return Err(Fault::new(&self.at, "must hold unsigned scalars"));
        }
        let indices: Vec<u32> = self.bytes.chunks(self.size).map(unsigned).collect();
        match indices.iter().find(|&&index| index as usize >= vertices) {
            Some(index) => Err(Fault::new(
                &self.at,
                format!("holds index {index}, but the primitive has {vertices} vertices"),
            )),
            None => Ok(indices),
        }
    }
}

fn unsigned(little_endian: &[u8]) -> u32 {
    little_endian.iter().rev().fold(0, |value, &byte| value << 8 | u32::from(byte))
}

/// Copies `count` elements of `size` bytes out of a buffer view.
fn gather(
    document: &Document,
    view: usize,
    offset: u64,
    count: usize,
    size: usize,
    at: &str,
) -> Checked<Vec<u8>> {
    let data = document.view(view, &format!("{at}.bufferView"))?;
    let stride = document.views[view].byte_stride.map_or(size, |stride| stride.0);
    if stride < size {
        let message = format!("has elements of {size} bytes in a buffer view of stride {stride}");
        return Err(Fault::new(at, message));
    }
    let Some(last) = count.checked_sub(1) else { return Ok(Vec::new()) };
    let end = u128::from(offset) + last as u128 * stride as u128 + size as u128;
    if end > data.len() as u128 {
        let message = format!("needs {end} bytes, but bufferViews[{view}] has {}", data.len());
        return Err(Fault::new(at, message));
    }
    let elements = data[offset as usize..].chunks(stride).take(count);
    Ok(elements.flat_map(|element| &element[..size]).copied().collect())
}
