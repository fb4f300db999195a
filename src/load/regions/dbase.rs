//! One field of a shapefile's dBASE table, in its stated encoding.
//!
//! The other fields are not parsed, so the odd dates and overflowing numbers of real files do no harm.

use std::io::{BufReader, Read};

use encoding_rs::Encoding;

use super::LabelProperty;
use super::shapefile::{Part, unreadable};
use crate::error::{Error, Result, excerpt};
use crate::load::batch::decode;
use crate::message::message;
use crate::notice::Notice;

/// The format's own limit.
const MAX_BYTES: u64 = 2 << 30;
/// The table's header, and likewise each field's.
const DESCRIPTOR_BYTES: usize = 32;
const END_OF_FIELDS: u8 = 0x0d;
const DELETED: u8 = b'*';

/// The characters from 128 up in the code pages of DOS that encoding_rs lacks.
const DOS_437: &str = "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒáíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐\
    └┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■\u{a0}";
const DOS_850: &str = "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜø£Ø×ƒáíóúñÑªº¿®¬½¼¡«»░▒▓│┤ÁÂÀ©╣║╗╝¢¥┐\
    └┴┬├─┼ãÃ╚╔╩╦╠═╬¤ðÐÊËÈıÍÎÏ┘┌█▄¦Ì▀ÓßÔÒõÕµþÞÚÛÙýÝ¯´\u{ad}±‗¾¶§÷¸°¨·¹³²■\u{a0}";
const DOS_852: &str = "ÇüéâäůćçłëŐőîŹÄĆÉĹĺôöĽľŚśÖÜŤťŁ×čáíóúĄąŽžĘę¬źČş«»░▒▓│┤ÁÂĚŞ╣║╗╝Żż┐\
    └┴┬├─┼Ăă╚╔╩╦╠═╬¤đĐĎËďŇÍÎě┘┌█▄ŢŮ▀ÓßÔŃńňŠšŔÚŕŰýÝţ´\u{ad}˝˛ˇ˘§÷¸°¨˙űŘř■\u{a0}";

pub(super) struct Table {
    pub names: Vec<String>,
    pub rows: Vec<Row>,
    pub notice: Option<Notice>,
}

pub(super) enum Row {
    Labelled(Option<String>),
    Deleted,
}

struct Field {
    name: String,
    is_number: bool,
    offset: usize,
    bytes: usize,
}

#[derive(Clone, Copy)]
enum CodePage {
    Standard(&'static Encoding),
    Dos(&'static str),
    /// UTF-8 where that is valid, and otherwise Windows-1252.
    Unstated,
}

/// `code_page` is the text of the `.cpg`. The table must have a row for each of the `shapes`.
pub(super) fn read(
    dbf: Part,
    code_page: Option<&str>,
    label: LabelProperty<'_>,
    shapes: usize,
) -> Result<Table> {
    if dbf.bytes > MAX_BYTES {
        return Err(Error::argument("its .dbf is longer than the limit of 2 GiB"));
    }
    let damaged = || Error::argument("its .dbf is cut short or damaged");
    let mut stream = BufReader::new(dbf.stream);
    let mut header = [0; DESCRIPTOR_BYTES];
    stream.read_exact(&mut header).map_err(|_| damaged())?;
    let row_count = u32::from_le_bytes([header[4], header[5], header[6], header[7]]) as usize;
    let header_bytes = usize::from(u16::from_le_bytes([header[8], header[9]]));
    let row_bytes = usize::from(u16::from_le_bytes([header[10], header[11]]));
    let language_driver = header[29];
    if row_count != shapes {
        return Err(Error::argument(format!(
            "its .dbf has {row_count} rows for {shapes} shapes, so the two do not belong together"
        )));
    }
    if (header_bytes + row_count * row_bytes) as u64 > dbf.bytes || row_bytes == 0 {
        return Err(damaged());
    }
    let code_page = code_page.map(str::trim).filter(|name| !name.is_empty());
    let stated = code_page.and_then(CodePage::named);
    let encoding = stated.unwrap_or(CodePage::of_language_driver(language_driver));
    let mut descriptors = vec![0; header_bytes.saturating_sub(DESCRIPTOR_BYTES)];
    stream.read_exact(&mut descriptors).map_err(unreadable)?;
    let fields = fields(&descriptors, encoding);
    let field = label.find(fields.iter().map(|field| field.name.as_str())).map(|at| &fields[at]);

    let mut rows = Vec::new();
    let mut row = vec![0; row_bytes];
    let mut is_in_doubt = false;
    for _ in 0..row_count {
        stream.read_exact(&mut row).map_err(unreadable)?;
        let cell = match field {
            Some(field) => field.cell(&row).ok_or_else(damaged)?,
            None => &[],
        };
        let text = encoding.decode(cell);
        let is_guessed = matches!(encoding, CodePage::Unstated) && text.as_bytes() != cell;
        is_in_doubt |= is_guessed || text.contains(char::REPLACEMENT_CHARACTER);
        let label = (!text.is_empty()).then_some(text);
        rows.push(if row[0] == DELETED { Row::Deleted } else { Row::Labelled(label) });
    }
    // An archive's checksum is verified at the end.
    std::io::copy(&mut stream, &mut std::io::sink()).map_err(unreadable)?;
    let notice = is_in_doubt.then(|| doubt(code_page, stated.is_some()));
    Ok(Table { names: fields.into_iter().map(|field| field.name).collect(), rows, notice })
}

fn doubt(code_page: Option<&str>, is_known: bool) -> Notice {
    let finding = match code_page.map(excerpt) {
        Some(name) if is_known => message!("some labels are not valid {name}"),
        Some(name) => message!("the encoding {name:?} is not known, so labels may be misread"),
        None => "some labels are not UTF-8, and are read as Windows-1252".into(),
    };
    Notice::warning(
        "label-encoding",
        finding.then("; a .cpg file beside the .shp names the encoding"),
    )
}

fn fields(descriptors: &[u8], encoding: CodePage) -> Vec<Field> {
    const NAME_BYTES: usize = 11;
    const LENGTH_OFFSET: usize = 16;
    let descriptors = descriptors.as_chunks::<DESCRIPTOR_BYTES>().0.iter();
    let mut fields = Vec::new();
    // A row starts with the mark of deletion.
    let mut offset = 1;
    for descriptor in descriptors.take_while(|descriptor| descriptor[0] != END_OF_FIELDS) {
        let name = encoding.decode(before_zero(&descriptor[..NAME_BYTES]));
        let is_number = matches!(descriptor[NAME_BYTES], b'N' | b'F');
        let bytes = usize::from(descriptor[LENGTH_OFFSET]);
        fields.push(Field { name, is_number, offset, bytes });
        offset += bytes;
    }
    fields
}

fn before_zero(bytes: &[u8]) -> &[u8] {
    bytes[..memchr::memchr(0, bytes).unwrap_or(bytes.len())].trim_ascii()
}

impl Field {
    /// Without its padding, and empty for a null.
    fn cell<'a>(&self, row: &'a [u8]) -> Option<&'a [u8]> {
        let mut cell = before_zero(row.get(self.offset..self.offset + self.bytes)?);
        if self.is_number && cell.starts_with(b"*") {
            return Some(&[]);
        }
        let is_decimal = cell.contains(&b'.') && !cell.iter().any(u8::is_ascii_alphabetic);
        if self.is_number && is_decimal {
            while let Some(shorter) = cell.strip_suffix(b"0") {
                cell = shorter;
            }
            cell = cell.strip_suffix(b".").unwrap_or(cell);
        }
        Some(cell)
    }
}

impl CodePage {
    /// Takes a name like `UTF-8`, `ANSI 1251`, `CP936`, `88592` or `OEM 850`.
    fn named(name: &str) -> Option<CodePage> {
        let digits: String = name.chars().filter(char::is_ascii_digit).collect();
        let label = match digits.strip_prefix("8859") {
            Some(part) => format!("iso-8859-{part}"),
            None => name.replace(' ', "-"),
        };
        let standard = Encoding::for_label_no_replacement(label.as_bytes());
        standard.map(CodePage::Standard).or_else(|| CodePage::numbered(digits.parse().ok()?))
    }

    fn numbered(number: u32) -> Option<CodePage> {
        let label = match number {
            437 => return Some(CodePage::Dos(DOS_437)),
            850 => return Some(CodePage::Dos(DOS_850)),
            852 => return Some(CodePage::Dos(DOS_852)),
            866 => "ibm866".to_owned(),
            932 => "shift_jis".to_owned(),
            936 => "gbk".to_owned(),
            949 => "euc-kr".to_owned(),
            950 => "big5".to_owned(),
            65001 => "utf-8".to_owned(),
            28591..=28606 => format!("iso-8859-{}", number - 28590),
            _ => format!("windows-{number}"),
        };
        Encoding::for_label_no_replacement(label.as_bytes()).map(CodePage::Standard)
    }

    /// Writers put the mark of Windows-1252 on UTF-8 too, so that one counts as none.
    fn of_language_driver(mark: u8) -> CodePage {
        let number = match mark {
            0x01 | 0x09 | 0x0b | 0x0d | 0x0f | 0x11 | 0x15 | 0x18 | 0x19 | 0x1b => 437,
            0x02 | 0x0a | 0x0e | 0x10 | 0x12 | 0x14 | 0x16 | 0x1a | 0x1d | 0x25 | 0x37 => 850,
            0x1f | 0x22 | 0x23 | 0x40 | 0x64 | 0x87 => 852,
            0x26 | 0x65 => 866,
            0x13 | 0x7b => 932,
            0x4d | 0x7a => 936,
            0x4e | 0x79 => 949,
            0x4f | 0x78 => 950,
            0x50 | 0x7c => 874,
            0x7d => 1255,
            0x7e => 1256,
            0xc8 => 1250,
            0xc9 => 1251,
            0xca => 1254,
            0xcb => 1253,
            0xcc => 1257,
            _ => return CodePage::Unstated,
        };
        CodePage::numbered(number).unwrap_or(CodePage::Unstated)
    }

    fn decode(self, bytes: &[u8]) -> String {
        match self {
            CodePage::Standard(encoding) => {
                encoding.decode_without_bom_handling(bytes).0.into_owned()
            }
            CodePage::Dos(upper_half) => {
                let letter = |&byte: &u8| match byte.checked_sub(128) {
                    Some(place) => upper_half.chars().nth(place.into()),
                    None => Some(char::from(byte)),
                };
                bytes.iter().filter_map(letter).collect()
            }
            CodePage::Unstated => decode(bytes).into_owned(),
        }
    }
}
