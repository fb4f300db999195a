//! Small writers of the binary formats.

use std::io::Write;

pub type Ring = Vec<[f64; 2]>;

/// A square that runs clockwise, as a shapefile's shells do.
pub fn square([x, y]: [f64; 2], side: f64) -> Ring {
    vec![[x, y], [x, y + side], [x + side, y + side], [x + side, y], [x, y]]
}

pub fn reversed(mut ring: Ring) -> Ring {
    ring.reverse();
    ring
}

pub fn zip(members: &[(&str, &[u8])]) -> Vec<u8> {
    zip_stating(members, |bytes| bytes.len() as u32)
}

/// An archive whose members have the lengths that `stated` gives.
pub fn zip_stating(members: &[(&str, &[u8])], stated: impl Fn(&[u8]) -> u32) -> Vec<u8> {
    let mut archive = Vec::new();
    let mut directory = Vec::new();
    for (name, bytes) in members {
        let mut encoder = flate2::write::DeflateEncoder::new(Vec::new(), Default::default());
        encoder.write_all(bytes).unwrap();
        let packed = encoder.finish().unwrap();
        let mut entry = vec![20, 0, 0, 0, 8, 0, 0, 0, 0x21, 0];
        for number in
            [crc32fast::hash(bytes), packed.len() as u32, stated(bytes), name.len() as u32]
        {
            entry.extend(number.to_le_bytes());
        }
        let offset = (archive.len() as u32).to_le_bytes();
        directory
            .extend([b"PK\x01\x02\x14\0", &entry[..], &[0; 10], &offset, name.as_bytes()].concat());
        archive.extend([b"PK\x03\x04", &entry[..], name.as_bytes(), &packed].concat());
    }
    let count = (members.len() as u16).to_le_bytes();
    let [length, offset] =
        [directory.len(), archive.len()].map(|bytes| (bytes as u32).to_le_bytes());
    [&archive, &directory, &b"PK\x05\x06\0\0\0\0"[..], &count, &count, &length, &offset, &[0; 2]]
        .concat()
}

pub struct Shapefile {
    pub shp: Vec<u8>,
    pub shx: Vec<u8>,
}

/// `kind` is 3 for lines and 5 for polygons. A feature without parts is null.
pub fn shapefile(kind: u32, features: &[Vec<Ring>]) -> Shapefile {
    let mut header = vec![0; 100];
    header[..4].copy_from_slice(&9994u32.to_be_bytes());
    header[32..36].copy_from_slice(&kind.to_le_bytes());
    let mut file = Shapefile { shp: header.clone(), shx: header };
    for (parts, number) in features.iter().zip(1u32..) {
        let mut record = vec![0; 4];
        if !parts.is_empty() {
            record =
                [&kind.to_le_bytes()[..], &[0; 32], &(parts.len() as u32).to_le_bytes()].concat();
            record.extend((parts.concat().len() as u32).to_le_bytes());
            for part in 0..parts.len() {
                record.extend((parts[..part].concat().len() as u32).to_le_bytes());
            }
            record.extend(coordinates(&parts.concat()));
        }
        let [offset, length] =
            [file.shp.len(), record.len()].map(|bytes| (bytes as u32 / 2).to_be_bytes());
        file.shx.extend([offset, length].concat());
        file.shp.extend([&number.to_be_bytes(), &length, &record[..]].concat());
    }
    file
}

/// A table with the fields `NAME` and `CODE`. A row whose name starts with `*` is deleted.
pub fn dbase(language_driver: u8, names: &[&[u8]]) -> Vec<u8> {
    const WIDTH: u8 = 20;
    let mut table = vec![3, 126, 1, 1, names.len() as u8, 0, 0, 0, 97, 0, 1 + 2 * WIDTH];
    table.resize(29, 0);
    table.extend([language_driver, 0, 0]);
    for field in [b"NAME\0\0\0\0\0\0\0C", b"CODE\0\0\0\0\0\0\0N"] {
        table.extend([&field[..], &[0; 4], &[WIDTH], &[0; 15]].concat());
    }
    table.push(0x0d);
    for (name, number) in names.iter().zip(1..) {
        table.push(if name.starts_with(b"*") { b'*' } else { b' ' });
        table.extend(name.iter().chain(&[b' '; WIDTH as usize]).take(WIDTH.into()));
        table.extend(format!("{:20.6}", f64::from(10 * number)).bytes());
    }
    table
}

fn coordinates(vertices: &[[f64; 2]]) -> Vec<u8> {
    vertices.as_flattened().iter().flat_map(|value| value.to_le_bytes()).collect()
}

/// A geometry of WKB with these members or rings.
pub fn wkb(kind: u32, members: &[Vec<u8>]) -> Vec<u8> {
    [&[1], &kind.to_le_bytes()[..], &(members.len() as u32).to_le_bytes(), &members.concat()]
        .concat()
}

pub fn wkb_line(vertices: &[[f64; 2]]) -> Vec<u8> {
    wkb(2, &Vec::from_iter(vertices.iter().map(|vertex| coordinates(&[*vertex]))))
}

pub fn wkb_polygon(ring: &[[f64; 2]]) -> Vec<u8> {
    wkb(3, &[wkb_line(ring)[5..].to_vec()])
}

pub fn wkb_point(point: [f64; 2]) -> Vec<u8> {
    [&[1, 1, 0, 0, 0][..], &coordinates(&[point])].concat()
}

/// A table of names and geometries, whose column has a logical type or GeoParquet's metadata.
#[cfg(feature = "parquet")]
pub fn geometry_table(
    logical_type: Option<parquet::basic::LogicalType>,
    metadata: &[(&str, &str)],
    rows: &[(&str, Vec<u8>)],
) -> Vec<u8> {
    use parquet::basic::{LogicalType, Repetition, Type as PhysicalType};
    use parquet::data_type::{ByteArray, ByteArrayType};
    use parquet::file::metadata::KeyValue;
    use parquet::file::writer::SerializedFileWriter;
    use parquet::schema::types::Type;

    let field = |name, logical_type| {
        let field = Type::primitive_type_builder(name, PhysicalType::BYTE_ARRAY);
        field
            .with_repetition(Repetition::REQUIRED)
            .with_logical_type(logical_type)
            .build()
            .unwrap()
            .into()
    };
    let fields = vec![field("name", Some(LogicalType::String)), field("geom", logical_type)];
    let schema = Type::group_type_builder("rows").with_fields(fields).build().unwrap();
    let mut writer =
        SerializedFileWriter::new(Vec::new(), schema.into(), Default::default()).unwrap();
    let mut group = writer.next_row_group().unwrap();
    let names: Vec<ByteArray> = rows.iter().map(|row| row.0.into()).collect();
    for values in [names, rows.iter().map(|row| row.1.clone().into()).collect()] {
        let mut column = group.next_column().unwrap().unwrap();
        column.typed::<ByteArrayType>().write_batch(&values, None, None).unwrap();
        column.close().unwrap();
    }
    group.close().unwrap();
    for (key, value) in metadata {
        writer.append_key_value_metadata(KeyValue::new((*key).to_owned(), (*value).to_owned()));
    }
    writer.into_inner().unwrap()
}
