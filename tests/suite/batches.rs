//! Builds and inserts from Arrow record batches, and from the same columns as Parquet.

use std::collections::HashMap;
use std::sync::Arc;

use hazedb::arrow_array::types::{Float64Type, Int8Type};
use hazedb::arrow_array::*;
use hazedb::arrow_schema::{ArrowError, Field, Schema};
use hazedb::{Component, Database, Input, InputReport, Object, Result, Space};

use crate::support::{Scratch, assert_fails, circle, objects_of, rows};

fn array(array: impl Array + 'static) -> ArrayRef {
    Arc::new(array)
}

fn floats(values: &[f64]) -> ArrayRef {
    array(Float64Array::from(values.to_vec()))
}

fn batch(columns: &[(&str, ArrayRef)]) -> RecordBatch {
    RecordBatch::try_from_iter(columns.iter().cloned()).unwrap()
}

fn input(batches: &[RecordBatch]) -> Input {
    let schema = batches[0].schema();
    let batches: Vec<_> = batches.iter().cloned().map(Ok).collect();
    Input::from_batches(RecordBatchIterator::new(batches, schema))
}

/// Builds from a batch, and checks that the same columns in a Parquet file give the same objects.
fn build(scratch: &Scratch, batch: RecordBatch) -> Result<(Database, InputReport)> {
    let built = scratch.builder().build_from(&input(std::slice::from_ref(&batch)));
    #[cfg(feature = "parquet")]
    if batch.schema().fields().iter().all(|field| field.metadata().is_empty()) {
        let mut writer =
            parquet::arrow::ArrowWriter::try_new(Vec::new(), batch.schema(), None).unwrap();
        writer.write(&batch).unwrap();
        let from_parquet = Scratch::new().load(writer.into_inner().unwrap()).ok();
        let objects = |built: &(Database, InputReport)| objects_of(&built.0);
        assert_eq!(from_parquet.as_ref().map(objects), built.as_ref().ok().map(objects));
    }
    built
}

fn with_extension(batch: RecordBatch, column: usize, name: &str, metadata: &str) -> RecordBatch {
    let mut fields: Vec<Field> = batch.schema().fields().iter().map(|f| (**f).clone()).collect();
    fields[column] = fields[column].clone().with_metadata(HashMap::from([
        ("ARROW:extension:name".to_owned(), name.to_owned()),
        ("ARROW:extension:metadata".to_owned(), metadata.to_owned()),
    ]));
    RecordBatch::try_new(Arc::new(Schema::new(fields)), batch.columns().to_vec()).unwrap()
}

#[test]
fn batches_are_read_as_the_same_rows_in_a_file_are() {
    let scratch = Scratch::new();
    let csv = "gbifID,decimalLongitude,decimalLatitude,coordinateUncertaintyInMeters,other\n\
               5977433116879847681,10.5,50,30,a\n2,,51,5,b\n3,11,52,0,c\n4,12,53,,d\n5,NaN,54,1,e\n";
    let (from_file, file_report) = scratch.load(csv).unwrap();
    let columns = [
        ("gbifID", array(Int64Array::from(vec![5977433116879847681, 2, 3, 4, 5]))),
        (
            "decimalLongitude",
            array(Float64Array::from(vec![Some(10.5), None, Some(11.), Some(12.), Some(f64::NAN)])),
        ),
        ("decimalLatitude", array(UInt8Array::from(vec![50, 51, 52, 53, 54]))),
        (
            "coordinateUncertaintyInMeters",
            array(StringArray::from(vec!["30", "5", "0", "NA", "1"])),
        ),
        ("other", array(ListArray::from_iter_primitive::<Int8Type, _, _>([None::<[_; 0]>; 5]))),
    ];
    let (from_batches, report) = build(&scratch, batch(&columns)).unwrap();
    let disc = Component::Ball { centre: &[10.5, 50.0], radius: 30.0 };
    let expected = [Object::new("5977433116879847681", disc).unwrap().on_sphere().unwrap()];
    assert_eq!(objects_of(&from_batches), expected);
    assert_eq!(objects_of(&from_file), expected);
    assert_eq!(report, file_report);
    assert_eq!((report.rows_without_position, report.rows_without_error), (2, 2));
}

#[test]
fn an_object_may_span_batches_and_a_batch_may_be_long() {
    let count = 40_000;
    let long = batch(&[
        ("id", array(Int32Array::from_iter_values((0..count).map(|row| row % 7000)))),
        ("x", array(Int32Array::from_iter_values(0..count))),
    ]);
    let batches = [long.slice(0, 3), long.slice(3, 0), long.slice(3, count as usize - 3)];
    let (database, _) = Scratch::new().builder().build_from(&input(&batches)).unwrap();
    assert_eq!((database.info().objects, database.info().instances), (7000, count as u64));
    let places = (2..count).step_by(7000).map(|x| [f64::from(x)]);
    assert_eq!(database.get("2").unwrap(), Some(Object::from_points("2", places).unwrap()));
}

#[test]
fn inserts_take_batches_with_the_remembered_columns() {
    let scratch = Scratch::new();
    let fixes = |id: &str, east: f64| {
        let name = array(StringViewArray::from(vec![id]));
        input(&[batch(&[("fix", name), ("east", floats(&[east])), ("north", floats(&[0.0]))])])
    };
    let first = fixes("a", 1.0).id("fix").coordinates(["east", "north"]);
    scratch.builder().build_from(&first).unwrap();
    assert_fails(scratch.builder().build_from(&first), &["read already"]);

    let database = Database::open_writable(scratch.path("db.haze")).unwrap();
    let mut transaction = database.transaction().unwrap();
    transaction.insert_from(&fixes("b", 2.0)).unwrap();
    transaction.replace_from(&fixes("a", 3.0)).unwrap();
    transaction.commit().unwrap();
    let point = |id, x| Object::point(id, [x, 0.0]).unwrap();
    assert_eq!(objects_of(&database), [point("a", 3.0), point("b", 2.0)]);
}

#[test]
fn narrow_weights_and_errors_mean_what_is_printed_and_positions_keep_their_bits() {
    let narrow = |value: f32| array(Float32Array::from(vec![value]));
    let scratch = Scratch::new();
    for column in ["p", "confidence"] {
        let columns = [("x", narrow(0.1)), ("y", narrow(0.0)), (column, narrow(0.9))];
        let (database, _) = build(&scratch, batch(&columns)).unwrap();
        assert_eq!(rows(&database, &circle(0.0, 0.0, 1.0).threshold(0.9)), [("1".into(), 0.9)]);
    }
    let (database, _) =
        build(&scratch, batch(&[("x", narrow(0.1)), ("radius", narrow(0.3))])).unwrap();
    let ball = Component::Ball { centre: &[0.1f32.into()], radius: 0.3 };
    assert_eq!(objects_of(&database), [Object::new("1", ball).unwrap()]);
}

#[test]
fn ids_of_every_type_are_spelled_as_people_know_them() {
    let decimals = Decimal128Array::from(vec![-1205]).with_precision_and_scale(9, 2).unwrap();
    let cases = [
        (array(UInt64Array::from(vec![u64::MAX])), "18446744073709551615"),
        (array(LargeStringArray::from(vec!["007"])), "007"),
        (array(DictionaryArray::<Int8Type>::from_iter(["otter"])), "otter"),
        (array(Float64Array::from(vec![12.0])), "12.0"),
        (array(decimals), "-12.05"),
        (array(BinaryArray::from(vec![&b"\x00\xff"[..]])), "00ff"),
        (array(BooleanArray::from(vec![true])), "true"),
        (array(Date32Array::from(vec![365])), "1971-01-01"),
        (array(TimestampMicrosecondArray::from(vec![1])), "1970-01-01 00:00:00.000001 +00:00"),
        (array(TimestampNanosecondArray::from(vec![5])), "5"),
    ];
    let scratch = Scratch::new();
    for (ids, expected) in cases {
        let (database, _) = build(&scratch, batch(&[("id", ids), ("x", floats(&[0.0]))])).unwrap();
        assert_eq!(objects_of(&database)[0].id(), expected);
    }
    let bytes = FixedSizeBinaryArray::try_from_iter([b"0123456789abcdef"].into_iter()).unwrap();
    let uuids = batch(&[("id", array(bytes)), ("x", floats(&[0.0]))]);
    let (database, _) = build(&scratch, with_extension(uuids, 0, "arrow.uuid", "")).unwrap();
    assert_eq!(objects_of(&database)[0].id(), "30313233-3435-3637-3839-616263646566");
}

#[test]
fn decimals_are_read_to_the_last_bit() {
    let digits = vec![1_234_567, -10i128.pow(25) - 1];
    let decimals = Decimal128Array::from(digits).with_precision_and_scale(38, 13).unwrap();
    let (database, _) = build(&Scratch::new(), batch(&[("x", array(decimals))])).unwrap();
    let expected = [Object::point("1", [1.234567e-7]), Object::point("2", [-1e12])];
    assert_eq!(objects_of(&database), expected.map(Result::unwrap));
}

#[test]
fn geoarrow_points_give_positions() {
    let pairs = [Some([Some(10.0), Some(50.0)]), None];
    let lists = FixedSizeListArray::from_iter_primitive::<Float64Type, _, _>(pairs, 2);
    let points = batch(&[("geometry", array(lists))]);
    let scratch = Scratch::new();
    let geographic = with_extension(points.clone(), 0, "geoarrow.point", r#"{"crs": "OGC:CRS84"}"#);
    let (database, report) = build(&scratch, geographic).unwrap();
    let point = Object::point("1", [10.0, 50.0]).unwrap();
    assert_eq!(objects_of(&database), [point.on_sphere().unwrap()]);
    assert_eq!(report.rows_without_position, 1);

    let (database, report) =
        build(&scratch, with_extension(points, 0, "geoarrow.point", "")).unwrap();
    assert_eq!(database.info().space, Space::Flat(2));
    assert!(report.notices.iter().any(|notice| notice.topic == "flat-geometry"));
}

#[test]
fn bad_batches_are_refused_with_their_place() {
    let scratch = Scratch::new();
    let with_x = |x: ArrayRef| build(&scratch, batch(&[("x", x)]));
    assert_fails(with_x(floats(&[1.0, f64::INFINITY])), &["the table, line 2, column 1", "inf"]);
    assert_fails(with_x(array(StringArray::from(vec!["1", "2", "far"]))), &["line 3", "\"far\""]);
    let lists = ListArray::from_iter_primitive::<Int8Type, _, _>([Some([Some(1)])]);
    assert_fails(with_x(array(lists)), &["column 1", "List", "cast it"]);
    let no_id = batch(&[("id", floats(&[f64::NAN])), ("x", floats(&[1.0]))]);
    assert_fails(build(&scratch, no_id), &["line 1", "the id is empty"]);

    let good = batch(&[("x", floats(&[1.0])), ("y", floats(&[2.0]))]);
    let swapped = good.project(&[1, 0]).unwrap();
    assert_fails(
        scratch.builder().build_from(&input(&[good.clone(), swapped])),
        &["other columns"],
    );
    let failing = [Ok(good.clone()), Err(ArrowError::ComputeError("out of luck".into()))];
    let failing = Input::from_batches(RecordBatchIterator::new(failing, good.schema()));
    assert_fails(scratch.builder().build_from(&failing), &["the table", "out of luck"]);
    assert!(!scratch.path("db.haze").exists());
}
