//! What the parsers and printers by hand share. Each `take` moves `bytes` past what it reads.

pub fn take<const N: usize>(bytes: &mut &[u8]) -> Option<[u8; N]> {
    let (front, rest) = bytes.split_first_chunk()?;
    *bytes = rest;
    Some(*front)
}

pub fn take_byte(bytes: &mut &[u8]) -> Option<u8> {
    bytes.split_off_first().copied()
}

pub fn take_text(bytes: &mut &[u8], len: usize) -> Option<String> {
    str::from_utf8(bytes.split_off(..len)?).ok().map(Into::into)
}

/// Text after a byte with its size.
pub fn take_prefixed(bytes: &mut &[u8]) -> Option<String> {
    let len = take_byte(bytes)?;
    take_text(bytes, len.into())
}

pub fn put_prefixed(text: &str, out: &mut Vec<u8>) -> Option<()> {
    out.push(text.len().try_into().ok()?);
    out.extend_from_slice(text.as_bytes());
    Some(())
}

/// Text up to a NUL.
pub fn take_ended(bytes: &mut &[u8]) -> Option<String> {
    let text = std::ffi::CStr::from_bytes_until_nul(bytes).ok()?.to_str().ok()?;
    *bytes = &bytes[text.len() + 1..];
    Some(text.into())
}

pub fn put_ended(text: &str, out: &mut Vec<u8>) -> Option<()> {
    out.extend_from_slice(text.as_bytes());
    out.push(0);
    (!text.contains('\0')).then_some(())
}

/// The ASCII text before the first NUL.
pub fn unpad<const N: usize>(field: [u8; N]) -> Result<String, &'static str> {
    let text = field.split(|&byte| byte == 0).next().filter(|text| text.is_ascii());
    text.and_then(|text| str::from_utf8(text).ok()).map(Into::into).ok_or("not ASCII")
}

pub fn pad<const N: usize>(text: &str) -> Result<[u8; N], &'static str> {
    let mut field = [0; N];
    let room = field.get_mut(..text.len()).filter(|_| text.is_ascii() && !text.contains('\0'));
    room.ok_or("not a short ASCII text")?.copy_from_slice(text.as_bytes());
    Ok(field)
}

pub fn take_varint(bytes: &mut &[u8]) -> Option<u64> {
    let mut number = 0;
    for shift in (0..64).step_by(7) {
        let byte = take_byte(bytes)?;
        number |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return Some(number);
        }
    }
    None
}

pub fn put_varint(mut number: u64, out: &mut Vec<u8>) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}

pub fn take_list<'a, T>(
    bytes: &mut &'a [u8],
    count: usize,
    mut item: impl FnMut(&mut &'a [u8]) -> Option<T>,
) -> Option<Vec<T>> {
    let mut items = Vec::with_capacity(count.min(bytes.len()));
    for _ in 0..count {
        items.push(item(bytes)?);
    }
    Some(items)
}

/// A `u32le`, so many records, and nothing else.
pub fn counted_file<T>(
    mut file: &[u8],
    record: impl Fn(&mut &[u8]) -> Option<T>,
) -> Option<Vec<T>> {
    let count = u32::from_le_bytes(take(&mut file)?);
    take_list(&mut file, count as usize, record).filter(|_| file.is_empty())
}
