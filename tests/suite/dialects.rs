//! Text files as people save them.

use std::io::Write;

use hazedb::{Input, Object};

use crate::support::{Scratch, assert_fails, objects_of};

const CLEAN: &str = "id,x,y,note\nÅre,1.5,-2.25,a\n€2,1000,0.5,b\n";

fn read(
    bytes: impl AsRef<[u8]>,
    options: impl FnOnce(Input) -> Input,
) -> hazedb::Result<Vec<Object>> {
    let scratch = Scratch::new();
    Ok(objects_of(
        &scratch.builder().build_from(&options(Input::new([scratch.write("in.txt", bytes)])))?.0,
    ))
}

fn clean() -> Vec<Object> {
    vec![Object::point("Åre", [1.5, -2.25]).unwrap(), Object::point("€2", [1000.0, 0.5]).unwrap()]
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn layouts_give_the_same_objects() {
    let tabs = CLEAN.replace(',', "\t");
    for text in [
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.trim_end().to_owned(),
        CLEAN.replace('\n', "\n\n,,,\n  \n"),
        CLEAN.replace(',', ", "),
        CLEAN.replace(',', "|"),
        CLEAN.replace(",a\n", ",x\n"),
        CLEAN.replace(',', ";"),
        CLEAN.replace(',', ";").replace('.', ","),
        CLEAN.replace("id,x,y", " ID ,X,\"Y \""),
        CLEAN.replace('\n', ",,note\n"),
        CLEAN.replace("note", "\"a long\nnote\""),
        CLEAN.replace("1.5", "\"1,5\"").replace("-2.25", "\"-2,25\"").replace("0.5", "\"0,5\""),
        format!("\u{feff}{CLEAN}"),
        format!("sep=,\nPositions, x, y\n\n{CLEAN}"),
        format!("# columns: id,x,y,note\n# 5\" disks\n{CLEAN}# the end\n"),
        format!("\"A title;,,\n{CLEAN}"),
        format!("# {CLEAN}"),
        tabs.replace('.', ","),
        tabs.replace("\ta\n", "\t\"unclosed\n").replace("\tb\n", "\t12\"\n"),
        tabs.replace("\ta\n", "\t\"Big\" fish\n"),
        tabs.replace("\ta\n", "\t\"two\n\nlines\"\n")
            .replace("\tb\n", "\t\"a\ttab\"\n")
            .replace("Åre", "\"Åre\""),
    ] {
        assert_eq!(
            read(&text, |input| input).unwrap_or_else(|error| panic!("{text:?}: {error}")),
            clean(),
            "{text:?}"
        );
    }
}

#[test]
fn encodings_give_the_same_objects() {
    let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(order).collect::<Vec<u8>>()
    };
    let marked = format!("\u{feff}{CLEAN}");
    for bytes in [
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(CLEAN, u16::to_le_bytes),
        encoding_rs::WINDOWS_1252.encode(CLEAN).0.into(),
        gzip(&utf16(&marked, u16::to_le_bytes)),
        [gzip(&CLEAN.as_bytes()[..20]), gzip(&CLEAN.as_bytes()[20..])].concat(),
    ] {
        assert_eq!(read(bytes, |input| input).unwrap(), clean());
    }
    let cyrillic = encoding_rs::WINDOWS_1251.encode("id,x\nЁж,1").0;
    assert_eq!(read(cyrillic, |input| input.encoding("windows-1251")).unwrap()[0].id(), "Ёж");
    assert_eq!(read("id,x\r\n\"a\r\n\r\nb\",1\r\n", |input| input).unwrap()[0].id(), "a\r\n\r\nb");
}

#[test]
fn columns_name_a_file_without_a_header() {
    let rows = CLEAN.split_once('\n').unwrap().1;
    assert_fails(read(rows, |input| input), &["--columns"]);
    for text in [rows, &rows.replace(',', ";"), &CLEAN.replace("id,x,y", "what,east,north")] {
        assert_eq!(read(text, |input| input.columns(["id", "x", "y", ""])).unwrap(), clean());
    }
}

#[test]
fn what_is_ambiguous_names_the_flag_that_settles_it() {
    let grouped = "x\ty\n1,234\t5\n";
    assert_fails(read(grouped, |input| input), &["line 2", "--decimal comma"]);
    assert_eq!(
        read(grouped, |input| input.decimal_comma(true)).unwrap(),
        [Object::point("1", [1.234, 5.0]).unwrap()]
    );
    assert_fails(read("x;y\n1,5;1.234\n", |input| input), &["column 2", "--decimal"]);
    let swallowing = "x,note\n1,\"big\n2,small\n3,12\"\n";
    assert_fails(read(swallowing, |input| input), &["line 2", "--quoting none"]);
    assert_eq!(
        [false, true].map(|csv| read(swallowing, |input| input.quoting(csv)).unwrap().len()),
        [3, 1]
    );
}

#[test]
fn what_is_no_table_is_refused() {
    let zipped = gzip(CLEAN.repeat(50).as_bytes());
    assert_fails(read(&zipped[..zipped.len() - 9], |input| input), &["in.txt"]);
    assert_fails(read(b"PK\x03\x04", |input| input), &["ZIP"]);
    assert_fails(read([0; 99], |input| input), &["not text"]);
    assert_fails(read(gzip(&vec![b'a'; 40 << 20]), |input| input), &["16 MiB"]);
    assert_fails(
        read(format!("x{}", ",".repeat(30_000)), |input| input.delimiter(',')),
        &["20000 cells"],
    );
}
