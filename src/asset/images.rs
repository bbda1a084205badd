//! Image files: PNG, JPEG, WebP and KTX2. Their bytes say which they are, whatever a file claims.

use std::io::Cursor;

use basisu::{DecodeFlags, TargetFormat, Transcoder};
use image::{ImageReader, RgbaImage};

use super::limits::IMAGE_SIDE;

const KTX2: &[u8] = b"\xABKTX 20\xBB\r\n\x1A\n";

pub fn mime_type(bytes: &[u8]) -> Option<&'static str> {
    match bytes.starts_with(KTX2) {
        true => Some("image/ktx2"),
        false => image::guess_format(bytes).ok().map(|format| format.to_mime_type()),
    }
}

fn reader(bytes: &[u8]) -> image::ImageResult<ImageReader<Cursor<&[u8]>>> {
    Ok(ImageReader::with_format(Cursor::new(bytes), image::guess_format(bytes)?))
}

/// One of the numbers that follow a KTX2 file's identifier.
fn ktx2_field(bytes: &[u8], number: usize) -> Option<u32> {
    bytes.strip_prefix(KTX2)?.as_chunks().0.get(number).copied().map(u32::from_le_bytes)
}

/// From the header alone.
pub fn size(bytes: &[u8]) -> Option<[u32; 2]> {
    match bytes.starts_with(KTX2) {
        true => Some([ktx2_field(bytes, 2)?, ktx2_field(bytes, 3)?]),
        false => reader(bytes).ok()?.into_dimensions().ok().map(Into::into),
    }
}

/// The error says what was wanted, beginning with "as".
pub fn decode_image(bytes: &[u8]) -> Result<RgbaImage, String> {
    let decoded = match size(bytes) {
        Some([width, height]) if width.max(height) > IMAGE_SIDE || width.min(height) == 0 => Err(
            format!("it is {width} by {height} pixels, and a side must be from 1 to {IMAGE_SIDE}"),
        ),
        _ if bytes.starts_with(KTX2) => transcode(bytes),
        _ => reader(bytes)
            .and_then(|mut reader| {
                reader.no_limits();
                reader.decode()
            })
            .map(image::DynamicImage::into_rgba8)
            .map_err(|error| error.to_string()),
    };
    decoded.map_err(|why| format!("as PNG, JPEG, WebP or KTX2: {why}"))
}

/// The largest level of a Basis Universal texture.
fn transcode(bytes: &[u8]) -> Result<RgbaImage, String> {
    let [depth, layers, faces, levels] = [4, 5, 6, 7].map(|at| ktx2_field(bytes, at).unwrap_or(0));
    if depth.max(layers).max(faces) > 1 || levels > 15 {
        return Err("it is no plain 2D texture".to_owned());
    }
    let texels = || {
        let transcoder = Transcoder::new(bytes).ok()?;
        let (width, height) = transcoder.base_dimensions();
        RgbaImage::from_raw(
            width,
            height,
            transcoder.transcode(0, TargetFormat::Rgba32, DecodeFlags::NONE).ok()?,
        )
    };
    // The transcoder is young, and the bytes are anyone's.
    std::panic::catch_unwind(texels)
        .ok()
        .flatten()
        .ok_or("it is damaged, or holds no Basis Universal colours".to_owned())
}
