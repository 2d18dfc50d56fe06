//! Text as people save it gives the numbers of a clean file, or an error that says why not.

mod common;

use common::*;
use simmatch_io::{Arrival, Decimal, Delimiter, ErrorKind, MAX_LINE_BYTES, Options, Reader};

const NUMBERS: [f64; 6] = [1.5, -2.0, 3000.25, 4.0, 5.5, 0.006];

#[test]
fn every_way_of_saving_gives_the_same_numbers() {
    for text in [
        "1.5,-2,3000.25\n4,5.5,6e-3",
        "a,b,c\r\n1.5,-2,3000.25\r\n4,5.5,0.006\r\n",
        "a,b,c\r1.5,-2,3000.25\r4,5.5,0.006\r\x1a",
        "\u{feff}1.5,-2,3000.25\n4,5.5,0.006\n",
        "\u{feff}\"a\",\"b, c\",\"d\ne\"\n\"1.5\",\"-2\",\"3,000.25\"\n\"4\",\"5.5\",\"0.006\"\n",
        "a\tb\tc\n1.5\t-2\t3000.25\n4\t5.5\t0.006\n",
        "  a   b   c\n 1.5  -2 \t 3000.25 \n   4 5.5   6.0D-03\n",
        "a|b|c\n1.5|-2|3000.25\n4|5.5|.006\n",
        "a;b;c\n1,5;-2;3.000,25\n4;5,5;0,006\n",
        "1,5;−2;3\u{a0}000,25\n4;5,5;6,0E-3\n",
        "1,5\t-2\t3000,25\n4\t5,5\t0,006\n",
        "a,b,c\n\"1,5\",-2,\"3000,25\"\n4,\"5,5\",\"0,006\"\n",
        "a , b , c\n 1.5 , -2 , \"3000.25\" \n+4,\u{a0}5.5,0.6%\n",
        "\n\na,b,c\n,,\n1.5,-2,3000.25\n \n4,5.5,0.006\n,,\n\n",
        "# made by \"x, 1, 2\n#note\na,b,c\n1.5,-2,3000.25 # first\n#9,9,9\n4,5.5,0.006\n",
        "sep=;\na;b;c\n1.5;-2;3000.25\n4;5.5;0.006\n",
        "Report 2026\nExported by someone, somewhere\n\na,b,c\n1.5,-2,3000.25\n4,5.5,0.006\n",
        "Report,,\nYear,2026,\n,,\na,b,c\nkg,m/s,\n1.5,-2,3000.25\n4,5.5,0.006\n",
        "a,b,c\n-,-,-\n1.5,-2,3000.25\n4,5.5,0.006\n",
        "id,a,b,c\nx\0y,1.5,-2,3000.25\nz,4,5.5,0.006\n",
        "a,b,c,\n1.5,-2,3000.25,\n4,5.5,0.006,\n",
        "a,b,c\n1.5,-2,3000.25,\n4,5.5,0.006\n",
        "0,1,2\n1.5,-2,3000.25\n4,5.5,0.006\n",
        ",0,1,2\n0,1.5,-2,3000.25\n1,4,5.5,0.006\n",
        "Unnamed: 0,a,b,c\n7,1.5,-2,3000.25\n3,4,5.5,0.006\n",
        "\"\",\"a\",\"b\",\"c\"\n\"1\",1.5,-2,3000.25\n\"2\",4,5.5,0.006\n",
        "\"a\" \"b\" \"c\"\n\"1\" 1.5 -2 3000.25\n\"2\" 4 5.5 0.006\n",
        "day,a,room,b,c\n2026-01-02 10:00,1.5,Room 1; 5\" wide,-2,3000.25\n2026-01-03 10:00,4,\"x,\"\"y\"\"\",5.5,0.006\n",
        "item,a,b,c\nx,1.5,-2,3000.25\ny,4,5.5,0.006\nTotal,5.5,3.5,3000.256\n",
        "a,b,c\n1.5,-2,3000.25\n\u{feff}a,b,c\n4,5.5,0.006\nTOTAL:,,\n",
    ] {
        assert_reads(text, 3, &NUMBERS);
    }
}

#[test]
fn encodings() {
    let text = "größe,b,c,où\n1.5,-2,3000.25,é\n4,5.5,0.006,ü\n";
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
    };
    let (marked, latin) = (format!("\u{feff}{text}"), text.chars().map(|c| c as u8).collect());
    for bytes in [
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(text, u16::to_le_bytes),
        latin,
    ] {
        assert_reads(&bytes, 3, &NUMBERS);
        let table = read(&bytes);
        assert_eq!(
            [&table.schema.names.unwrap()[0], &table.schema.labels[0], &table.labels[1]],
            ["größe", "où", "ü"]
        );
    }
    let cyrillic = read_with(b"\xe4\xe0,b\n1,2\n", Arrival::Whole, |options| {
        options.encoding = Some("windows-1251".into())
    });
    assert_eq!(cyrillic.unwrap().schema.names.unwrap(), ["да", "b"]);
}

#[test]
fn small_tables() {
    assert_reads("7\n8\n", 1, &[7.0, 8.0]);
    assert_reads("level\n0\n1.5", 1, &[0.0, 1.5]);
    assert_reads("0,0\n0,1\n", 2, &[0.0, 0.0, 0.0, 1.0]);
    assert_reads("1;2\n1,5;2\n", 2, &[1.0, 2.0, 1.5, 2.0]);
    assert_reads("x,1\ny,2\n", 1, &[1.0, 2.0]);
    assert_reads("PAR1,PAR2\n1,2\n", 2, &[1.0, 2.0]);
    assert_eq!(read("0,1\n0,-1\n2,0\n").values.len(), 6);
}

#[test]
fn labels_are_named_and_carried() {
    let table =
        read(",name,x,y\nkg,,m,s\n0,\"a,\"\"b\"\"\",1,2\n1,7,3,4\n2,#3,5,6\n3,Total,9,12\n");
    assert_eq!(table.labels, ["0", "a,\"b\"", "1", "7", "2", "#3"]);
    assert_eq!(
        (table.schema.labels, table.schema.names.unwrap()),
        (vec!["".into(), "name".into()], vec!["x".into(), "y".into()])
    );
    assert!(
        ["column 1, 2 (\"name\")", "line 6 is skipped", "units: line 2"]
            .iter()
            .all(|note| table.notes.contains(note)),
        "{}",
        table.notes
    );
    assert_eq!(read("id,x\n#1,5\n#2,6\n").labels, ["#1", "#2"]);
}

#[test]
fn columns_are_chosen_by_name_number_or_range() {
    let chosen = |set: fn(&mut Options)| {
        read_with("a,b,c,d\n1,2,3,4\n", Arrival::Whole, set)
            .map(|table| (table.values, table.labels.concat()))
    };
    assert_eq!(
        chosen(|o| o.columns = vec!["d".into(), "1-2".into()]).unwrap(),
        (vec![4.0, 1.0, 2.0], "".into())
    );
    assert_eq!(
        chosen(|o| o.exclude = vec!["b".into(), "4".into()]).unwrap(),
        (vec![1.0, 3.0], "24".into())
    );
    assert_eq!(
        chosen(|o| o.match_names = Some(vec!["c".into(), "a".into()])).unwrap(),
        (vec![3.0, 1.0], "24".into())
    );
    assert!(
        chosen(|o| o.match_names = Some(vec!["e".into()]))
            .unwrap_err()
            .to_string()
            .contains("\"e\"")
    );
    assert!(
        chosen(|o| o.columns = vec!["5".into()]).is_err()
            && chosen(|o| o.exclude = vec!["1-4".into()]).is_err()
    );
}

#[test]
fn faults_say_where() {
    for (text, expected) in [
        ("a,b\n1,2\n2,NaN\n3,6\n", "line 3, column 2 (\"b\"): \"NaN\" is not a finite number"),
        ("a,b\n1,oops\n2,4\n3,6\n", "line 2, column 2 (\"b\"): \"oops\""),
        ("a,b\n\"x\ny\",1\nz,\n", "line 4, column 2 (\"b\"): the cell is empty"),
        ("a\tb\nabout 1\t2\n3\t4\n", "line 2, column 1 (\"a\"): \"about 1\""),
        ("1,2\n3,1e999\n", "line 2, column 2"),
        ("1,2\n#N/A,4\n", "line 2, column 1"),
        ("1,2\n3,\x1b[2J\n", "\"\\u{1b}[2J\""),
        ("1,2\n3,4,5\n6,7\n", "line 2 has 3 fields, but the other rows have 2"),
        ("1,2\n3,4,5\n6,7,8\n", "line 1 has 2 fields"),
        ("a,b\n1,2\n3", "line 3 has 1 fields"),
        ("a,b\n1,2\n3,\"4\n", "line 3: a quote is never closed"),
        ("a,n\n1,\"x\n3,y\n5,\"z\"\n8,w\n", "line 2: a quote is not closed"),
        ("", "no rows"),
        ("a,b\n# nothing\n", "no rows"),
        ("PK\x03\x04", "zip archive"),
    ] {
        assert!(message(text).contains(expected), "{text:?}: {}", message(text));
    }
    let late = read_with("a,b\n1,oops\n2,4\n3,6\n4,8\n", Arrival::Live, |_| ()).unwrap_err();
    assert!(late.to_string().contains("column 2 (\"b\"): the first row has text"));
}

#[test]
fn missing_cells_and_ragged_rows_can_be_kept_as_nan() {
    let table =
        read_with("a,b\n1,\nNA,2\n3\n4,5\n", Arrival::Whole, |options| options.keep_missing = true)
            .unwrap();
    assert_eq!(format!("{:?}", table.values), "[1.0, NaN, NaN, 2.0, NaN, NaN, 4.0, 5.0]");
}

#[test]
fn what_is_ambiguous_names_the_flag_that_settles_it() {
    let check = |text: &str, flag: &str, set: fn(&mut Options), first: f64| {
        assert!(message(text).contains(flag), "{}", message(text));
        assert_eq!(read_with(text, Arrival::Whole, set).unwrap().values[0], first);
    };
    check("a\tb\n1,234\t2\n", "--decimal", |o| o.decimal = Some(Decimal::Point), 1234.0);
    check("x\n1,5\n2,25\n", "--decimal", |o| o.decimal = Some(Decimal::Comma), 1.5);
    check(
        "x\n1,5\n2,25\n",
        "--skip-lines",
        |o| (o.skip_lines, o.delimiter) = (1, Some(Delimiter::Byte(b','))),
        1.0,
    );
    check("1,mass,3\n4,5,6\n7,8,9\n", "--header", |o| o.header = Some(true), 4.0);
    check(
        "land,2019,2020,2021\nx,4,9,5\ny,1,2,2\n",
        "--no-header",
        |o| o.header = Some(false),
        2019.0,
    );
    check("400.5,410.5,420.5\n1,5,2\n", "--header", |o| o.header = Some(true), 1.0);
    assert!(
        read_with("400,410,420\n1,5,2\n", Arrival::Live, |_| ())
            .unwrap_err()
            .to_string()
            .contains("--header")
    );
    assert_eq!(read(format!("0,1,3\n{}", "0.5,1.5,2.0\n".repeat(3))).values.len(), 9);
    assert!(read("a,b\n1,2\n,\n3,4\n").notes.contains("line 3 has only separators"));
    assert!(message("1,5;2\n3,5;4\n5.5;6\n").contains("another decimal mark"));
}

#[test]
fn limits_hold_on_endless_input() {
    for byte in [b'1', b'"'] {
        let error =
            Reader::from_read("input", std::io::repeat(byte), Arrival::Live, &Options::default())
                .err()
                .unwrap();
        assert!(matches!(error.kind, ErrorKind::Limit { limit: MAX_LINE_BYTES, .. }));
    }
    assert!(message("1,".repeat(simmatch_io::MAX_WIDTH + 1)).contains("over the limit"));
}
