//! Grows the buffer of a body that arrives in chunks.
//!
//! Left to itself, a `Vec` doubles: up to twice the body's size, with as much again left behind in outgrown copies.
//! Here the steps are counted down from the most that the body can be, so the last one ends exactly there.

/// The outgrown copies come to a third of the last. A sender gets at most this many times the room that it has filled.
const STEP: usize = 4;

/// Returns how many bytes of capacity `append` would add, so that the caller can account for the memory first.
pub fn growth(buffer: &Vec<u8>, chunk: &[u8], most: usize) -> usize {
    let needed = buffer.len() + chunk.len();
    if needed <= buffer.capacity() {
        return 0;
    }
    let mut room = most.max(needed);
    while room / STEP >= needed {
        room /= STEP;
    }
    room - buffer.capacity()
}

/// Appends a chunk, growing the buffer in steps that end at `most`, which is the body's announced length or else its
/// limit. Refusing a longer body is the caller's job.
pub fn append(buffer: &mut Vec<u8>, chunk: &[u8], most: usize) {
    let room = buffer.capacity() + growth(buffer, chunk, most);
    buffer.reserve_exact(room - buffer.len());
    buffer.extend_from_slice(chunk);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_buffer_grows_as_foretold_and_ends_at_the_size_of_its_body() {
        let body: Vec<u8> = (0..=u8::MAX).cycle().take(100_003).collect();
        for chunk_size in [1, 7, 4096, 49_000, body.len()] {
            let (mut buffer, mut allocated) = (Vec::new(), 0);
            for chunk in body.chunks(chunk_size) {
                let (before, more) = (buffer.capacity(), growth(&buffer, chunk, body.len()));
                append(&mut buffer, chunk, body.len());
                assert_eq!(buffer.capacity(), before + more);
                assert!(buffer.capacity() < STEP * buffer.len());
                allocated += if more > 0 { buffer.capacity() } else { 0 };
            }
            assert_eq!((&buffer, buffer.capacity()), (&body, body.len()));
            assert!(allocated <= body.len() * 4 / 3, "{allocated} bytes for chunks of {chunk_size}");
        }
    }

    #[test]
    fn an_empty_chunk_takes_no_room_and_a_body_past_its_most_is_kept_whole() {
        let mut buffer = Vec::new();
        append(&mut buffer, b"", 100);
        assert_eq!(buffer.capacity(), 0);
        append(&mut buffer, b"longer", 2);
        assert_eq!(buffer, b"longer");
    }
}
