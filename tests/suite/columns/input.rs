//! Which columns a table gives, and of which types.

use std::sync::Arc;

use hazedb::arrow_array::types::{Int8Type, Int32Type};
use hazedb::arrow_array::*;
use hazedb::{Database, Input, InputReport, Result, Value};

use super::types_of;
use crate::support::{Scratch, assert_fails};

fn build(text: impl AsRef<[u8]>, keep: &[&str]) -> Result<(Database, InputReport)> {
    let scratch = Scratch::new();
    let input = Input::new([scratch.write("in.csv", text)]).keep(keep.iter().copied());
    scratch.builder().build_from(&input)
}

/// An object's values in the order of the columns, between bars.
fn values_of(database: &Database, id: &str) -> String {
    let object = database.get(id).unwrap().unwrap();
    let columns = database.stored_columns().unwrap();
    let values = columns.iter().map(|column| object.value(&column.name));
    Vec::from_iter(values.map(|value| value.map_or("∅".to_owned(), Value::to_string))).join("|")
}

fn topics(report: &InputReport) -> Vec<&str> {
    report.notices.iter().map(|notice| notice.topic).collect()
}

#[test]
fn a_text_files_types_fit_every_cell_however_late_it_comes() {
    let mut text = "id,x,year,depth,code,wild,seen,country\n".to_owned();
    for row in 0..20_000 {
        text += &format!("{row},0,1999,3,12,TRUE,2020-01-01,NZ\n");
    }
    text += "last,0,NA,0.5,007,, 2020-01-01T01:00+02:00,NA\n";
    let (database, report) = build(&text, &["all"]).unwrap();
    assert_eq!(
        types_of(&database),
        "year:int depth:float code:text wild:bool seen:time country:text"
    );
    assert_eq!(values_of(&database, "0"), "1999|3.0|12|true|2020-01-01T00:00:00Z|NZ");
    assert_eq!(values_of(&database, "last"), "∅|0.5|007|∅|2019-12-31T23:00:00Z|NA");
    assert_eq!(topics(&report), ["blanks-kept-as-text"]);

    let (database, report) = build(&text, &["CODE:int", "year:text", "x"]).unwrap();
    assert_eq!(types_of(&database), "code:int year:text x:int");
    assert_eq!(values_of(&database, "last"), "7|NA|0");
    assert_eq!(topics(&report), ["columns-left-out"]);
    assert_fails(build(&text, &["depth:int"]), &["line 20002", "depth", "\"0.5\"", "int"]);
    assert_fails(build(&text, &["depth:real"]), &["real", "int, float, bool, time, text"]);
    assert_fails(build(&text, &["height:int"]), &["\"height\"", "depth"]);
}

#[test]
fn cells_are_read_in_their_files_dialect() {
    let (database, _) = build("id;x;depth;name\na;0,5;1,25;1.5\n", &["all"]).unwrap();
    assert_eq!(types_of(&database), "depth:float name:text");
    assert_eq!(values_of(&database, "a"), "1.25|1.5");
    let (database, _) =
        build("id, x, name, argos:lc\na, 0, otter, 3\n", &["name", "argos:lc"]).unwrap();
    assert_eq!(values_of(&database, "a"), "otter|3");
    let (database, report) = build(b"id,x,name\na,0,\xc5land\n", &["name"]).unwrap();
    assert_eq!(values_of(&database, "a"), "Åland");
    assert_eq!(topics(&report), ["cells-in-windows-1252"]);
    assert_fails(build("id,x,n\na,0.5,\"1,234\"\n", &["n:float"]), &["1,234"]);

    let features = r#"{"type": "Feature", "id": "a", "geometry": {"type": "Point", "coordinates": [1, 2]},
        "properties": {"n": 1, "depth": 2.0, "code": "7", "wild": true, "seen": "2020-01-01", "tags": [1]}}"#;
    let (database, _) = build(features, &["all"]).unwrap();
    assert_eq!(types_of(&database), "n:int depth:float code:text wild:bool seen:time tags:text");
}

#[test]
fn an_objects_rows_may_be_blank_and_must_not_disagree() {
    let rows = "id,x,depth,name\na,0,1,\nb,0,5,seal\na,1,1.0,otter\na,2,,\n";
    let (database, _) = build(rows, &["all"]).unwrap();
    assert_eq!(values_of(&database, "a"), "1.0|otter");
    assert_eq!(database.get("a").unwrap().unwrap().components().len(), 3);
    for more in ["a,3,2,\n", "b,1,5,seal\nb,2,6,seal\n"] {
        assert_fails(
            build(rows.to_owned() + more, &["all"]),
            &[&format!("\"{}\"", &more[..1]), "depth"],
        );
    }
}

#[test]
fn several_files_share_their_columns_and_types() {
    let scratch = Scratch::new();
    let first = scratch.write("1.csv", "id,x,n,own\na,0,1,here\n");
    let second = scratch.write("2.csv", "id,N,x,more\nb,0.5,0,true\n");
    let input = Input::new([first, second]);
    let (database, _) = scratch.builder().build_from(&input.clone().keep(["all"])).unwrap();
    assert_eq!(types_of(&database), "n:float own:text more:bool");
    assert_eq!(
        [values_of(&database, "a"), values_of(&database, "b")],
        ["1.0|here|∅", "0.5|∅|true"]
    );
    drop(database);
    assert_fails(scratch.builder().build_from(&input.keep(["own"])), &["2.csv", "own"]);
}

#[test]
fn arrow_and_parquet_state_their_types() {
    let names: DictionaryArray<Int8Type> = [Some("007"), None].into_iter().collect();
    let tags = ListArray::from_iter_primitive::<Int32Type, _, _>([Some([Some(1), Some(2)]), None]);
    let price =
        Decimal128Array::from(vec![Some(150), None]).with_precision_and_scale(5, 2).unwrap();
    let batch = RecordBatch::try_from_iter([
        ("id", Arc::new(StringArray::from(vec!["a", "b"])) as ArrayRef),
        ("x", Arc::new(Float64Array::from(vec![0.0, 1.0]))),
        ("count", Arc::new(UInt8Array::from(vec![Some(3), None]))),
        ("huge", Arc::new(UInt64Array::from(vec![u64::MAX, 1]))),
        ("depth", Arc::new(Float32Array::from(vec![0.1, f32::NAN]))),
        ("whole", Arc::new(Float64Array::from(vec![2.0, 3.0]))),
        ("price", Arc::new(price)),
        ("name", Arc::new(names)),
        ("digits", Arc::new(StringArray::from(vec!["12", ""]))),
        ("wild", Arc::new(BooleanArray::from(vec![None, None]))),
        ("day", Arc::new(Date32Array::from(vec![Some(-1), None]))),
        ("at", Arc::new(TimestampNanosecondArray::from(vec![Some(1_000_001_001), None]))),
        ("tags", Arc::new(tags)),
    ])
    .unwrap();
    let scratch = Scratch::new();
    let mut inputs =
        vec![Input::from_batches(RecordBatchIterator::new([Ok(batch.clone())], batch.schema()))];
    #[cfg(feature = "parquet")]
    {
        let mut writer =
            parquet::arrow::ArrowWriter::try_new(Vec::new(), batch.schema(), None).unwrap();
        writer.write(&batch).unwrap();
        inputs.push(Input::new([scratch.write("in.parquet", writer.into_inner().unwrap())]));
    }
    for input in inputs {
        let (database, report) = scratch.builder().build_from(&input.keep(["all"])).unwrap();
        assert_eq!(
            types_of(&database),
            "count:int huge:text depth:float whole:float price:float name:text digits:text \
             wild:bool day:time at:time tags:text"
        );
        assert_eq!(
            values_of(&database, "a"),
            "3|18446744073709551615|0.1|2.0|1.5|007|12|∅|1969-12-31T00:00:00Z|1970-01-01T00:00:01.000001Z|1;2"
        );
        assert_eq!(values_of(&database, "b"), "∅|1|∅|3.0|∅|∅|∅|∅|∅|∅|∅");
        assert_eq!(topics(&report), ["times-rounded"]);
    }
}

#[test]
fn an_insert_keeps_the_same_columns_and_may_add_more() {
    let scratch = Scratch::new();
    let first = scratch.write("1.csv", "id,x,year,code,remarks\na,0,1999,007,\n");
    drop(scratch.builder().build_from(&Input::new([first]).keep(["all"])).unwrap());
    let database = Database::open_writable(scratch.path("db.haze")).unwrap();
    let insert = |text: &str, keep: &[&str]| -> Result<InputReport> {
        let input = Input::new([scratch.write("2.csv", text)]).keep(keep.iter().copied());
        let mut transaction = database.transaction()?;
        let report = transaction.replace_from(&input)?;
        transaction.commit()?;
        Ok(report)
    };
    let report = insert("id,x,Year,code,remarks,other\nb,0,2000.0,12,2.5,z\n", &[]).unwrap();
    assert_eq!(topics(&report), [] as [&str; 0]);
    assert_eq!(types_of(&database), "year:int code:text remarks:float");
    assert_eq!(values_of(&database, "b"), "2000|12|2.5");

    let report = insert("id,x,code,other\na,0,9,z\n", &["other"]).unwrap();
    assert_eq!(topics(&report), ["absent-column"]);
    assert_eq!(
        [values_of(&database, "a"), values_of(&database, "b")],
        ["∅|9|∅|z", "2000|12|2.5|∅"]
    );
    assert_fails(insert("id,x,year\nc,0,soon\n", &[]), &["line 2", "year", "soon", "int"]);
    assert_fails(insert("id,x,year\nc,0,1\n", &["year:text"]), &["year", "stored as int"]);
    assert_eq!(database.check().unwrap().damage, []);
}

#[test]
fn a_wide_table_with_long_remarks_fits_and_a_wider_one_is_refused() {
    let table = |columns: usize, remark: &str| {
        let names = Vec::from_iter((0..columns).map(|column| format!("c{column}"))).join(",");
        let row = |row: usize| format!("{row},0,{remark}{row}{}\n", ",7".repeat(columns - 1));
        format!("id,x,{names}\n{}", String::from_iter((0..30).map(row)))
    };
    let remark = "a long remark ".repeat(5000);
    let (database, _) = build(table(1024, &remark), &["all"]).unwrap();
    let object = database.get("29").unwrap().unwrap();
    assert_eq!((object.values().len(), object.value("c0")), (1024, Some(&(remark + "29").into())));
    assert_eq!(database.check().unwrap().damage, []);
    assert_fails(build(table(1025, ""), &["all"]), &["c1024", "1024 columns"]);
    assert_fails(build(format!("x,{}\n0,0\n", "n".repeat(1025)), &["all"]), &["1024 bytes"]);
}
