//! The quick way through the usual text: many lines at once, each a full row without quote marks.

use super::cells::Cells;
use super::lines::Lines;
use crate::error::Result;

/// Text is searched this much at a time, which is also the most that an odd line can waste.
const BLOCK_BYTES: usize = 4096;

/// Adds the rows up to the first line that needs more care, or fewer. Returns how many.
pub(super) fn take_rows(
    lines: &mut Lines,
    delimiter: u8,
    width: usize,
    cells: &mut Cells,
) -> Result<u64> {
    let lines_before = lines.number;
    let block = lines.buffered()?;
    let block = &block[..block.len().min(BLOCK_BYTES)];
    let block = &block[..memchr::memchr(b'"', block).unwrap_or(block.len())];
    let mut start = 0;
    let mut taken = 0;
    for cell_ends in cell_ends(block, delimiter).chunks_exact(width) {
        let inner_ends = &cell_ends[..width - 1];
        let end = cell_ends[width - 1];
        let is_full = block[end] == b'\n' && inner_ends.iter().all(|&at| block[at] != b'\n');
        let may_be_blank = block[start] <= b' ' || block[start] == delimiter;
        if !is_full || may_be_blank {
            break;
        }
        let line = &block[start..end];
        let offset = cells.text.len();
        cells.ends.extend(inner_ends.iter().map(|&at| offset + at - start));
        cells.push(line.strip_suffix(b"\r").unwrap_or(line));
        taken += 1;
        cells.lines.push(lines_before + taken);
        start = end + 1;
    }
    lines.skip(taken, start);
    Ok(taken)
}

/// Where a delimiter or an LF stands. Cells are too short for a search from each to the next.
fn cell_ends(text: &[u8], delimiter: u8) -> Vec<usize> {
    /// Multiplying by this gathers the lowest bits of eight bytes in the highest byte.
    const GATHER: u64 = 0x0102_0408_1020_4080;
    let is_end = |byte: u8| (byte == delimiter) | (byte == b'\n');
    let mut ends = Vec::with_capacity(text.len() / 4);
    let (chunks, rest) = text.as_chunks::<64>();
    for (chunk, first) in chunks.iter().zip((0..).step_by(64)) {
        let flags: [u64; 8] = bytemuck::cast(chunk.map(|byte| u8::from(is_end(byte))));
        let mut bits =
            u64::from_le_bytes(flags.map(|eight| (eight.wrapping_mul(GATHER) >> 56) as u8));
        while bits != 0 {
            ends.push(first + bits.trailing_zeros() as usize);
            bits &= bits - 1;
        }
    }
    ends.extend((text.len() - rest.len()..text.len()).filter(|&at| is_end(text[at])));
    ends
}

#[cfg(test)]
mod tests {
    use std::io::{BufReader, Cursor};
    use std::path::Path;

    use rand::seq::IndexedRandom;
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::load::header::Header;
    use crate::load::tables::text::{Delimited, Splitter};

    #[derive(Debug, PartialEq)]
    struct SplitLine {
        line: u64,
        cells: Vec<Vec<u8>>,
    }

    /// A buffer of one byte never holds a whole row, so it forces the careful way.
    fn read(text: &str, width: usize, buffer: usize) -> Result<Vec<SplitLine>, String> {
        let path = Path::new("text");
        let source = BufReader::with_capacity(buffer, Cursor::new(text.to_owned()));
        let splitter = Splitter::new(Lines::new(path, Box::new(source)), b',', None);
        let mut table = Delimited::new(splitter, Header::new(path, vec![String::new(); width]));
        let cells = table.read_cells().map_err(|error| error.to_string())?;
        let row = |(row, &line): (usize, &u64)| SplitLine {
            line,
            cells: (0..width).map(|at| cells.get(row * width + at).to_vec()).collect(),
        };
        Ok(cells.lines.iter().enumerate().map(row).collect())
    }

    #[test]
    fn the_quick_way_reads_what_the_careful_one_does() {
        let mut rng = rand_pcg::Pcg64::seed_from_u64(3);
        let mut whole = 0;
        for round in 0..300 {
            let width = 1 + round % 4;
            let end = ["\n", "\r\n"][round / 4 % 2];
            let mut text = String::new();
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
