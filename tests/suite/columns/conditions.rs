//! The language of conditions.

use hazedb::{Condition, Database, Error, Object};

use super::model::{Test, with_columns, with_values};
use super::{condition, passing};
use crate::support::{Scratch, assert_fails, circle, seeded, sorted};

fn animals() -> Database {
    let rows = "id,x,y,species,order,year,depth,wild,date,\"size [cm]\",big,empty\n\
                a,0,0,Lutra lutra,Carnivora,1999,0.5,true,2020-01-01T01:00:00+02:00,90,9007199254740993,\n\
                b,0,0,\"O'Hare's 100%\",,2000,-2,false,2020-01-01,,9007199254740992,\n\
                c,0,0,Åland vole,Rodentia,,2000,,2021-06-01,9,,\n";
    let scratch = Scratch::new();
    let input = hazedb::Input::new([scratch.write("in.csv", rows)]).keep(["all"]);
    scratch.builder().build_from(&input).unwrap().0
}

#[test]
fn conditions_follow_sql() {
    let database = animals();
    for (text, expected) in [
        ("year != 2000", "a"),
        ("NOT year == 2000", "a"),
        ("2000 <= YEAR", "b"),
        ("year > 1999.5 or depth < -1e3", "b"),
        ("year = 1999 OR year = 2000 AND NOT wild", "a b"),
        ("year NOT IN (1999, NULL)", ""),
        ("year NOT BETWEEN 0 AND 1999", "b"),
        ("year = NULL OR year IS NULL", "c"),
        ("depth BETWEEN -2 AND +0.5", "a b"),
        ("depth > year OR depth IN (2000, 0.5)", "a c"),
        ("big > 9007199254740992.0", "a"),
        ("wild IS NOT TRUE", "b c"),
        ("wild IS FALSE", "b"),
        ("(year > 1999) IS NOT FALSE", "b c"),
        ("order = 'Carnivora'", "a"),
        ("date < '2020-01-01'", "a"),
        ("date IN (DATE '2021-06-01', '2019-12-31 23:00')", "a c"),
        ("\"size [cm]\" < 10 -- a comment", "c"),
        ("species = 'O''Hare''s 100%'", "b"),
        ("species LIKE '_land%'", "c"),
        ("species LIKE 'lutra%'", ""),
        ("species ILIKE '%LUTRA' OR species ILIKE 'å%'", "a c"),
        ("species LIKE '%!%' ESCAPE '!'", "b"),
        ("order NOT LIKE 'C%'", "c"),
        ("id >= 'b' AND id <> species", "b c"),
        ("empty = 1 OR empty LIKE 'x' OR empty IS NOT NULL", ""),
        ("1 = 1", "a b c"),
    ] {
        assert_eq!(passing(&database, text), expected, "{text}");
    }
}

#[test]
fn random_conditions_agree_with_a_plain_evaluation() {
    let rng = &mut seeded(3);
    let point = |index: u32| Object::point(format!("o{index}"), [f64::from(index % 97)]).unwrap();
    let objects: Vec<Object> = (0..2300).map(|index| with_values(rng, point(index))).collect();
    let database = with_columns(Scratch::new().builder()).build(objects.clone()).unwrap();
    let mut partial = 0;
    for _ in 0..150 {
        let test = Test::random(rng, 3);
        let kept = test.keeps(&objects);
        assert_eq!(
            passing(&database, &test.sql()),
            sorted(kept.iter().map(Object::id)).join(" "),
            "{}",
            test.sql()
        );
        partial += usize::from((1..objects.len()).contains(&kept.len()));
    }
    assert!(partial > 100, "{partial}");
}

#[test]
fn wrong_names_and_types_say_what_would_be_right() {
    let database = animals();
    let ask = |text: &str| database.range(&circle(99.0, 99.0, 1.0).filter(condition(text)));
    assert!(matches!(ask("yaer > 3"), Err(Error::UnknownColumn { .. })));
    assert!(matches!(ask("year > '3'"), Err(Error::WrongType { .. })));
    for (text, words) in [
        ("yaer > 3", &["yaer", "species, order, year"][..]),
        ("species = \"Lutra lutra\"", &["Lutra lutra", "single quotes"]),
        ("year = '2000'", &["\"year\" is int", "'2000' is text", "without quotes"]),
        ("id IN (1, 2)", &["\"id\" is text", "single quotes"]),
        ("date > 2020", &["is time", "'2020-01-31'"]),
        ("date > '2020-13-01'", &["is time", "2020-13-01"]),
        ("wild = 1", &["is bool", "true or false"]),
        ("year", &["is int"]),
        ("year LIKE '19%'", &["is int", "LIKE"]),
        ("year < species", &["\"year\" is int", "\"species\" is text"]),
    ] {
        assert_fails(ask(text), words);
    }
    let (bare, _) = Scratch::new().load("id,x,y\na,0,0\n").unwrap();
    assert_fails(bare.objects_where(&condition("year > 3")).map(drop), &["year", "--keep"]);
    assert_eq!(passing(&bare, "id = 'a'"), "a");
}

#[test]
fn what_is_no_condition_or_too_large_is_refused() {
    let nested = |depth: usize| format!("{}wild{}", "(".repeat(depth), ")".repeat(depth));
    for (text, words) in [
        (" ".to_owned(), "empty"),
        ("year >".to_owned(), "the end"),
        ("species = 'open".to_owned(), "Unterminated"),
        ("species = Lutra lutra".to_owned(), "single quotes"),
        ("year > 3; DROP TABLE x".to_owned(), "\";\" has no meaning"),
        ("lower(species) = 'x'".to_owned(), "no functions"),
        ("year - 1 > 3".to_owned(), "\"-\" has no meaning"),
        ("1 < year < 3".to_owned(), "must compare"),
        ("year IN (1, 'a')".to_owned(), "one type"),
        ("year IN (SELECT 1)".to_owned(), "cannot be read"),
        (nested(33), "32 levels"),
        (nested(400_000), "32 levels"),
        ("NOT ".repeat(1500) + "wild", "32 levels"),
        ("NOT (".repeat(32) + "year >", "the end"),
        ("- ".repeat(200_000) + "1 = 1", "32 levels"),
        ("wild".to_owned() + &" IS TRUE".repeat(1900), "must compare"),
        ("wild OR ".repeat(2001) + "wild", "2000 operators"),
        (format!("species LIKE '{}'", "%a".repeat(501)), "1000 characters"),
        (format!("species = '{}'", "a".repeat(1 << 20)), "1 MiB"),
    ] {
        let message = text.parse::<Condition>().expect_err(words).to_string();
        assert!(message.contains(words) && message.len() < 400, "{message}");
    }
    let database = animals();
    let years = Vec::from_iter((2000..90_000).map(|year| year.to_string())).join(",");
    assert_eq!(passing(&database, &format!("year IN ({years})")), "b");
    assert_eq!(passing(&database, &nested(32)), "a");
    assert_eq!(passing(&database, &("wild OR ".repeat(1999) + "wild")), "a");
}
