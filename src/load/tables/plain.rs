//! The quick way through the usual text: many lines at once, each a full row without quote marks.

use super::lines::Lines;
use crate::error::Result;
use crate::load::rows::Rows;

/// Text is searched this much at a time, which is also the most that an odd line can waste.
const BLOCK_BYTES: usize = 4096;

/// Adds the rows up to the first line that needs more care, or fewer. Returns how many.
pub(super) fn take_rows(
    lines: &mut Lines,
    delimiter: u8,
    width: usize,
    rows: &mut Rows,
) -> Result<u64> {
    let (terminator, before) = (lines.terminator, lines.number);
    let block = lines.buffered()?;
    let block = &block[..block.len().min(BLOCK_BYTES)];
    let block = &block[..memchr::memchr(b'"', block).unwrap_or(block.len())];
    let marks = places_of([delimiter, terminator], block);
    let (mut start, mut taken) = (0, 0);
    for row in marks.chunks_exact(width) {
        let (inner, end) = (&row[..width - 1], row[width - 1]);
        let is_full = block[end] == terminator && inner.iter().all(|&at| block[at] != terminator);
        // A line that starts otherwise may be blank.
        if !(is_full && block[start] > b' ' && block[start] != delimiter) {
            break;
        }
        let (line, offset) = (&block[start..end], rows.text.len());
        rows.ends.extend(inner.iter().map(|&at| offset + at - start));
        rows.push_cell(line.strip_suffix(b"\r").unwrap_or(line));
        taken += 1;
        rows.lines.push(before + taken);
        start = end + 1;
    }
    lines.skip(taken, start);
    Ok(taken)
}

/// Where either byte stands in a text. Cells are too short for a search from each to the next.
fn places_of([one, other]: [u8; 2], text: &[u8]) -> Vec<usize> {
    /// Multiplying by this gathers the lowest bits of eight bytes in the highest byte.
    const GATHER: u64 = 0x0102_0408_1020_4080;
    let (mut places, (chunks, rest)) = (Vec::with_capacity(text.len() / 4), text.as_chunks::<64>());
    let is_mark = |byte: u8| (byte == one) | (byte == other);
    for (chunk, first) in chunks.iter().zip((0..).step_by(64)) {
        let flags: [u64; 8] = bytemuck::cast(chunk.map(|byte| u8::from(is_mark(byte))));
        let mut bits =
            u64::from_le_bytes(flags.map(|eight| (eight.wrapping_mul(GATHER) >> 56) as u8));
        while bits != 0 {
            places.push(first + bits.trailing_zeros() as usize);
            bits &= bits - 1;
        }
    }
    places.extend((text.len() - rest.len()..text.len()).filter(|&at| is_mark(text[at])));
    places
}

#[cfg(test)]
mod tests {
    use std::io::{BufReader, Cursor};
    use std::path::Path;

    use rand::seq::IndexedRandom;
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::load::rows::{Header, Table};
    use crate::load::tables::delimited::{Delimited, Splitter};

    type Cells = Vec<Vec<u8>>;

    /// Each row's line and cells, or the error. A buffer of one byte never holds a whole row.
    fn read(text: &str, width: usize, buffer: usize) -> Result<Vec<(u64, Cells)>, String> {
        let (path, source) =
            (Path::new("text"), BufReader::with_capacity(buffer, Cursor::new(text.to_owned())));
        let splitter = Splitter::new(Lines::new(path, Box::new(source), b'\n'), b',', None);
        let mut table =
            Delimited { splitter, header: Header::new(path, vec![String::new(); width]) };
        let mut rows = Rows::default();
        table.read(&mut rows).map_err(|error| error.to_string())?;
        let cells =
            |row: usize| (0..width).map(|at| rows.cell(row * width + at).to_vec()).collect();
        Ok(rows.lines.iter().enumerate().map(|(row, &line)| (line, cells(row))).collect())
    }

    #[test]
    fn the_quick_way_reads_what_the_careful_one_does() {
        let (mut rng, mut whole) = (rand_pcg::Pcg64::seed_from_u64(3), 0);
        for round in 0..300 {
            let (width, end, mut text) =
                (1 + round % 4, ["\n", "\r\n"][round / 4 % 2], String::new());
            for _ in 0..rng.random_range(1..600) {
                let mut cells = vec!["12.5"; width];
                if rng.random_ratio(1, 40) {
                    let odd = ["", " ", "é", "#", "\r", "\x1a", "\"a,b\"", "\"a\nb\""];
                    cells.fill_with(|| odd.choose(&mut rng).unwrap());
                }
                if rng.random_ratio(1, 300) {
                    cells.resize(rng.random_range(0..6), ["", "7"][round / 8 % 2]);
                }
                text += &(cells.join(",") + end);
            }
            let careful = read(&text, width, 1);
            assert_eq!(read(&text, width, 5000), careful);
            whole += usize::from(careful.is_ok());
        }
        assert!((100..300).contains(&whole), "{whole}");
    }
}
