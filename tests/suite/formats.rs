//! GeoJSON and Parquet.

use hazedb::{Component, Object, Space};

use crate::support::{Scratch, assert_fails, objects_of};

const FEATURES: [&str; 3] = [
    r#"{"type": "Feature", "id": 5977433116879847681, "properties": null, "geometry": {"type": "Point", "coordinates": [10, 50, 300]}}"#,
    r#"{"type": "Feature", "properties": {"id": "nowhere"}, "geometry": null}"#,
    r#"{"geometry": {"coordinates": [0.1, -2], "type": "Point"}, "properties": {"id": "late", "radius": "30", "more": {"a": []}}, "type": "Feature"}"#,
];

fn late() -> Object {
    Object::new("late", Component::Ball { centre: &[0.1, -2.0], radius: 30.0 }).unwrap()
}

#[test]
fn geojson_points_with_properties() {
    let scratch = Scratch::new();
    for text in [
        format!(r#"{{"features": [{}], "type": "FeatureCollection"}}"#, FEATURES.join(",")),
        FEATURES.join("\n"),
    ] {
        let (database, report) = scratch.load(text).unwrap();
        assert_eq!(objects_of(&database), [late().on_sphere().unwrap()]);
        assert_eq!((report.rows_without_error, report.rows_without_position), (1, 1));
    }
    assert_eq!(objects_of(&scratch.load(FEATURES[0]).unwrap().0)[0].id(), "5977433116879847681");
    let projected = format!(
        r#"{{"features": [{}], "crs": {{"properties": {{"name": "EPSG:27700"}}}}}}"#,
        FEATURES[2]
    );
    assert_eq!(scratch.load(projected).unwrap().0.info().space, Space::Flat(2));
}

#[test]
fn bad_geojson_is_refused_with_its_line() {
    let scratch = Scratch::new();
    let second = |text: &str| scratch.load(format!("{}\n{text}", FEATURES[0]));
    assert_fails(second(&FEATURES[0].replace("Point", "LineString")), &["line 2", "only points"]);
    assert_fails(second(&FEATURES[0].replace("50", "95")), &["line 2", "swapped"]);
    assert_fails(second(&FEATURES[0][..50]), &["line 2", "EOF"]);
    assert_fails(second("]"), &["line 2"]);
    assert_fails(second(&format!(r#"{{"a": {}"#, "[".repeat(100_000))), &["128 levels"]);
    assert_fails(second(&format!(r#"{{"a": "{}"}}"#, "a".repeat(17 << 20))), &["16 MiB"]);
}

#[cfg(feature = "parquet")]
mod parquet_files {
    use std::sync::Arc;

    use parquet::data_type::{
        ByteArray, ByteArrayType, DataType, DoubleType, FixedLenByteArrayType, FloatType,
        Int64Type, Int96, Int96Type,
    };
    use parquet::file::metadata::KeyValue;
    use parquet::file::properties::WriterProperties;
    use parquet::file::writer::{SerializedFileWriter, SerializedRowGroupWriter};
    use parquet::schema::parser::parse_message_type;

    use super::*;

    type Group<'a, 'b> = SerializedRowGroupWriter<'a, &'b mut Vec<u8>>;

    fn file(columns: &str, geo: Option<&str>, fill: impl FnOnce(&mut Group<'_, '_>)) -> Vec<u8> {
        let schema = parse_message_type(&format!("message rows {{ {columns} }}")).unwrap();
        let metadata = geo.map(|geo| vec![KeyValue::new("geo".to_owned(), geo.to_owned())]);
        let properties = WriterProperties::builder().set_key_value_metadata(metadata).build();
        let mut bytes = Vec::new();
        let mut writer =
            SerializedFileWriter::new(&mut bytes, Arc::new(schema), Arc::new(properties)).unwrap();
        let mut group = writer.next_row_group().unwrap();
        fill(&mut group);
        group.close().unwrap();
        writer.close().unwrap();
        bytes
    }

    fn column<T: DataType>(group: &mut Group<'_, '_>, values: &[T::T], present: Option<&[i16]>) {
        let mut column = group.next_column().unwrap().unwrap();
        column.typed::<T>().write_batch(values, present, None).unwrap();
        column.close().unwrap();
    }

    fn plain() -> Vec<u8> {
        file("required int64 id; required float x; optional double y;", None, |group| {
            column::<Int64Type>(group, &[5977433116879847681, 2], None);
            column::<FloatType>(group, &[0.1, 0.2], None);
            column::<DoubleType>(group, &[0.1], Some(&[1, 0]));
        })
    }

    #[test]
    fn plain_columns() {
        for bytes in [plain(), crate::dialects::gzip(&plain())] {
            let (database, report) = Scratch::new().load(bytes).unwrap();
            assert_eq!(
                objects_of(&database),
                [Object::point("5977433116879847681", [0.1f32.into(), 0.1]).unwrap()]
            );
            assert_eq!(report.rows_without_position, 1);
        }
    }

    fn ids<T: DataType>(declaration: &str, values: &[T::T]) -> Vec<String> {
        let bytes = file(&format!("required {declaration}; required double x;"), None, |group| {
            column::<T>(group, values, None);
            column::<DoubleType>(group, &vec![0.0; values.len()], None);
        });
        let (database, _) = Scratch::new().load(bytes).unwrap();
        objects_of(&database).iter().map(|object| object.id().to_owned()).collect()
    }

    #[test]
    fn uuids_keep_their_dashes_and_old_timestamps_their_nanoseconds() {
        let uuid = Vec::from_iter(0..16u8).into();
        assert_eq!(
            ids::<FixedLenByteArrayType>("fixed_len_byte_array(16) id (UUID)", &[uuid]),
            ["00010203-0405-0607-0809-0a0b0c0d0e0f"]
        );
        let julian_day_of_1970 = 2_440_588;
        let instants =
            [0, 1].map(|nanoseconds| Int96::from(vec![nanoseconds, 0, julian_day_of_1970]));
        assert_eq!(
            ids::<Int96Type>("int96 id", &instants),
            ["1970-01-01 00:00:00.000 +00:00", "1970-01-01 00:00:00.000000001 +00:00"]
        );
    }

    #[test]
    fn geoparquet_points_in_both_encodings() {
        let with = |place: &str, crs: &str, fill: &dyn Fn(&mut Group<'_, '_>)| {
            let geo = format!(r#"{{"primary_column": "geom", "columns": {{"geom": {{{crs}}}}}}}"#);
            let bytes = file(
                &format!("required binary id (UTF8); required double radius; {place}"),
                Some(&geo),
                |group| {
                    column::<ByteArrayType>(group, &["late".into()], None);
                    column::<DoubleType>(group, &[30.0], None);
                    fill(group);
                },
            );
            Scratch::new().load(bytes).map(|(database, _)| objects_of(&database))
        };
        let wkb = |kind: u8| {
            let bytes =
                [&[1, kind, 0, 0, 0][..], &0.1f64.to_le_bytes(), &(-2f64).to_le_bytes()].concat();
            move |group: &mut Group<'_, '_>| {
                column::<ByteArrayType>(group, &[ByteArray::from(bytes.clone())], None)
            }
        };
        assert_eq!(
            with("required binary geom;", "", &wkb(1)).unwrap(),
            [late().on_sphere().unwrap()]
        );
        assert_fails(with("required binary geom;", "", &wkb(2)), &["line 1", "only points"]);
        let pair = |group: &mut Group<'_, '_>| {
            [0.1, -2.0].into_iter().for_each(|value| column::<DoubleType>(group, &[value], None))
        };
        let native = "required group geom { required double x; required double y; }";
        assert_eq!(with(native, r#""crs": {"type": "ProjectedCRS"}"#, &pair).unwrap(), [late()]);
    }

    #[test]
    fn damaged_parquet_is_an_error_and_no_panic() {
        let (scratch, whole) = (Scratch::new(), plain());
        assert_fails(scratch.load(&whole[..whole.len() - 1]), &["Parquet"]);
        let spoil = |at: usize| [&whole[..at], &[!whole[at]], &whole[at + 1..]].concat();
        assert!(
            (4..whole.len()).filter(|&at| scratch.load(spoil(at)).is_err()).count()
                > whole.len() / 4
        );
    }
}
