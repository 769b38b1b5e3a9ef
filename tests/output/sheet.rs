use pnode::prelude::*;
use pnode::{Error, ErrorKind, Sheet};
use proptest::prelude::*;

use crate::{Spring, scratch, solve, swing};

const CLEAN: &str = "subject,time,µg\nZoë,0.5,1.234\nZoë,12,-0.03\nBo,1.125,1500\n";

fn column(file: impl AsRef<[u8]>, name: &str) -> Result<Vec<f64>, Error> {
    Sheet::parse(file.as_ref())?.column(name)
}

#[track_caller]
fn assert_reads_as_clean(file: impl AsRef<[u8]>) {
    let shown = String::from_utf8_lossy(file.as_ref());
    let read = || {
        let sheet = Sheet::parse(file.as_ref())?;
        Ok::<_, Error>([sheet.column("time")?, sheet.column("µg")?, sheet.rows_where("subject", "Zoë")?.column("µg")?])
    };
    let columns = read().unwrap_or_else(|error| panic!("{error} for {shown:?}"));
    assert_eq!(columns, [vec![0.5, 12.0, 1.125], vec![1.234, -0.03, 1500.0], vec![1.234, -0.03]], "{shown:?}");
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(outcome: Result<T, Error>, words: &str) {
    let error = outcome.expect_err(words);
    assert!(error.kind() == ErrorKind::InvalidInput && error.to_string().contains(words), "{error:?} lacks {words}");
}

/// The clean file with each separator and decimal mark.
fn dialects() -> Vec<(String, &'static str)> {
    let mut files = vec![(CLEAN.to_string(), ",")];
    for separator in [";", "\t"] {
        let file = CLEAN.replace(',', separator);
        files.extend([(file.replace('.', ","), separator), (file, separator)]);
    }
    files
}

#[test]
fn any_dialect_reads_the_same_however_it_is_laid_out() {
    for (file, s) in dialects() {
        let quoted = format!("\"{}\"", file.trim_end().replace(s, &format!("\"{s}\"")).replace('\n', "\"\n\""));
        let (header, body) = file.split_once('\n').unwrap();
        for file in [
            file.replace('\n', "\r\n"),
            file.replace('\n', "\r"),
            file.replace('\n', "\n\n  \n"),
            file.replace('\n', &format!("{s}\n")),
            format!("{header}\n{}", body.replace('\n', &format!("{s}\n"))),
            format!("{file}{s}{s}\n{s}{s}\n\u{1a}"),
            file.replace(s, &format!(" {s} ")),
            file.replace("time", " TI ME\u{a0}").replace('µ', "μ").replacen('ë', "e\u{308}", 1),
            quoted.replace(s, &format!("{s} ")),
            quoted,
        ] {
            assert_reads_as_clean(file);
        }
    }
}

#[test]
fn titles_are_passed_over() {
    for (file, s) in dialects() {
        for title in [
            "Trial 7",
            "2024",
            "sep=|",
            "Trial 7||\n||",
            "Trial 7, site B, fasted",
            "Trial 7, site B, fasted, oral; second run",
            "Exported|2024-03-01\nSamples|3\nBy|Ann|Lee\n",
            "Time|12:30|\nSamples|3|",
            "# dose|route|site",
            "|Sampling|Assay",
        ] {
            assert_reads_as_clean(format!("{}\n{file}", title.replace('|', s)));
        }
    }
}

#[test]
fn any_encoding_reads_the_same() {
    for mark in ["", "\u{feff}"] {
        let file = format!("{mark}{CLEAN}");
        assert_reads_as_clean(&file);
        assert_reads_as_clean(file.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
        assert_reads_as_clean(file.encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<_>>());
    }
    assert_reads_as_clean(CLEAN.chars().map(|letter| letter as u8).collect::<Vec<_>>());
    let cyrillic = b"t;\xe4\xee\xe7\xe0\n0,5;2\n";
    assert_eq!(column(cyrillic, "t").unwrap(), [0.5]);
    assert_refused(column(cyrillic, "доза"), "save it as UTF-8");
}

#[test]
fn unusual_tables_keep_their_header() {
    for (file, name, values) in [
        ("y\n0,5\n1,25", "y", &[0.5, 1.25][..]),
        ("Trial\n\ny\n1.234", "y", &[1.234]),
        ("t,y\n1,234\n2,345", "y", &[234.0, 345.0]),
        ("time, h;y, mg\n0,5;1,5", "y, mg", &[1.5]),
        ("t,y\n\"0,5\",\"1,234\"", "y", &[1.234]),
        ("y;tags\n1;a,10,20,30", "y", &[1.0]),
        (",y\na,1\nb,2", "y", &[1.0, 2.0]),
        ("Plate 1\ntime,0.1,10\n0,1,2", "10", &[2.0]),
        ("y,note\n1,\"late,\nby an hour\"\n2,5\" tube", "y", &[1.0, 2.0]),
        ("kind,y\nmean,1\nmean,2", "y", &[1.0, 2.0]),
        ("s,S\n1,2", "S", &[2.0]),
    ] {
        assert_eq!(column(file, name).unwrap(), values, "{file:?}");
    }
}

#[test]
fn missing_cells_are_nan() {
    for mark in ["", " ", "NA", "n/a", "NaN", "nan", "#N/A", "."] {
        let values = column(format!("id,y\na,{mark}\nb,2"), "y").unwrap();
        assert!(values.len() == 2 && values[0].is_nan() && values[1] == 2.0, "{mark}");
    }
}

#[test]
fn thousands_are_read_only_where_they_are_beyond_doubt() {
    let y = |separator: &str, cells: &[&str]| {
        column(cells.iter().fold(format!("t{separator}y"), |file, cell| format!("{file}\n1{separator}\"{cell}\"")), "y")
    };
    assert_eq!(y(",", &["1,234.5", "2,000", "1.125"]).unwrap(), [1234.5, 2000.0, 1.125]);
    assert_eq!(y(";", &["1.234,5", "2.000", "1,125"]).unwrap(), [1234.5, 2000.0, 1.125]);
    assert_eq!(
        y(";", &["1\u{a0}234,5", "−1,5E−3", "+12'000", "-inf"]).unwrap(),
        [1234.5, -1.5e-3, 12e3, f64::NEG_INFINITY]
    );
    assert_eq!(y(";", &["1,234"]).unwrap(), [1.234]);
    assert_refused(y(",", &["1,234"]), "`1,234` could be 1.234 or 1234");
    assert_refused(y("\t", &["1,234"]), "could be");
    assert_refused(y(";", &["1.234"]), "could be");
    assert_refused(y(";", &["0,5", "1.234"]), "could be");
    assert_refused(y(";", &["0,5", "2.5"]), "row 3, column 2 (`y`), `2.5` does not have the decimal comma of row 2");
}

#[test]
fn what_is_no_number_is_refused_with_its_place() {
    let texts = [
        "<0.1",
        "2024-03-01",
        "1.3.2024",
        "1/2",
        "12:30",
        "5 mg",
        "5%",
        "1 2",
        "(3)",
        "3-",
        "-",
        "#DIV/0!",
        "1e999",
        "10²",
    ];
    for (text, line_end) in texts.into_iter().zip(["\n", "\r\n", "\r"].into_iter().cycle()) {
        let file = format!("Title\n\nt,y\n\n\n1,{text}\n2,3\n").replace('\n', line_end);
        assert_refused(column(&file, "y"), &format!("row 6, column 2 (`y`), `{text}` is no number"));
        assert_eq!(column(&file, "t").unwrap(), [1.0, 2.0]);
    }
}

#[test]
fn no_row_is_dropped_or_shifted() {
    for (file, words) in [
        ("t,y\nh,mg\n1,2", "row 2, column 2 (`y`), `mg` is no number"),
        ("id,y\na,BLQ\nb,2", "row 2, column 2 (`y`), `BLQ` is no number"),
        ("t,y\n1,2\nT,Y\n3,4", "row 3, column 2 (`y`), `Y` repeats the header"),
        ("id,y\na,1\n\nid,y,z\nb,1,2\nc,3,4", "row 4, `id,y,z`, has 3 cells"),
        ("t,y,y\n1,2,3", "row 1 has the name `y` in columns 2 and 3"),
        ("t,y\n0,5,1,5", "row 2, `0,5,1,5`, has 4 cells"),
        ("t,y,note\n1,2,\n2,1,500,", "row 3, `2,1,500,`, has 4 cells"),
        ("t,x,y\n1,2,3\n4,5", "row 3, `4,5`, has 2 cells"),
        ("t,y,note\n1,2,\"late\n3,4,ok\n", "row 2, column 3 (`note`)"),
        ("t,y,note\n1,2,\"\n3,4,\"\n5,6,ok", "runs on into the next rows"),
        ("id,y\na,1\nb,2\nTotal:,3", "row 4, column 1 (`id`), `Total:` seems to sum up"),
        ("Trial,7b\nt,y\n1,2", "If that row is a title"),
        ("1,2\n3,4", "no header"),
        ("1,2\nt,y\n3,4", "no header"),
        ("t,conc\n1,2", "no column is named `y`; the header, in row 1, has `t`, `conc`"),
        (" \n", "empty"),
        ("PK\u{3}\u{4}\u{14}\0\u{6}\0", "workbook"),
    ] {
        assert_refused(column(file, "y"), words);
    }
}

#[test]
fn rows_are_chosen_by_what_a_cell_means() {
    let sheet = Sheet::parse(b"id;arm;y\n3,0;Low;1\n3,0;high;2\n30;Low;<1\n4;HIGH;4").unwrap();
    let third = sheet.rows_where("ID", "3").unwrap();
    assert_eq!(third.column("y").unwrap(), [1.0, 2.0]);
    assert_eq!(third.rows_where("arm", "low").unwrap().column("y").unwrap(), [1.0]);
    assert_refused(sheet.rows_where("id", "30").unwrap().column("y"), "row 4");
    assert_refused(sheet.rows_where("id", "5"), "no row has `5` in the column `id`, which holds `3,0`, `30`, `4`");
    assert_refused(sheet.rows_where("arm", "high"), "`HIGH` may or may not mean the `high` of row 3");
    assert_refused(Sheet::parse(b"id,t,y\n1,2,3\nid,y,t\n1,3,2").unwrap().rows_where("id", "1"), "repeats the header");
}

#[test]
fn what_to_csv_writes_reads_back() {
    let spring = |scale: f64| Spring { stiffness: 1.0 }.ivp([scale, 0.0], 0.1..=-1.0).atol(1e-9 * scale);
    for ivp in [spring(1.125), spring(1e-120), spring(1e120), swing(0.0, 1.0).save_at([])] {
        let solution = solve(ivp);
        solution.save_csv(scratch("sheet.csv")).unwrap();
        let sheet = Sheet::read(scratch("sheet.csv")).unwrap();
        let (means, stds): (Vec<_>, Vec<_>) = solution.iter().map(|(_, y)| (y.mean()[0], y.std()[1])).unzip();
        assert_eq!(sheet.column("t").unwrap(), solution.times());
        assert_eq!((sheet.column("position_mean").unwrap(), sheet.column("speed_std").unwrap()), (means, stds));
    }
}

#[test]
fn errors_name_the_file() {
    let error = Sheet::read(scratch("absent.csv")).unwrap_err();
    assert!(error.kind() == ErrorKind::Io && error.to_string().contains("absent.csv"), "{error}");
    std::fs::File::create(scratch("huge.csv")).unwrap().set_len(64_000_001).unwrap();
    assert_refused(Sheet::read(scratch("huge.csv")), "huge.csv is larger than the limit of 64 MB");
    std::fs::write(scratch("censored.csv"), "y\n<1").unwrap();
    assert_refused(Sheet::read(scratch("censored.csv")).unwrap().column("y"), "censored.csv: in row 2");
}

proptest! {
    #[test]
    fn any_numbers_read_back(rows in prop::collection::vec(any::<(f64, i16)>(), 1..9), dialect in 0..4_usize) {
        let (separator, mark) = [(",", "."), ("\t", "."), (";", "."), (";", ",")][dialect];
        let lines: String = rows.iter().map(|(y, t)| format!("\n{t}{separator}{y:?}").replace('.', mark)).collect();
        let values: Vec<f64> = rows.iter().map(|row| row.0).collect();
        prop_assert_eq!(column(format!("t{separator}y{lines}"), "y").unwrap(), values);
    }

    #[test]
    fn any_text_gives_at_most_a_number_a_line(file in "(y|y\n|[01,;.\t\" \r\n\0é−e\u{feff}]){0,24}") {
        match Sheet::parse(file.as_bytes()).and_then(|sheet| sheet.rows_where("y", "1").unwrap_or(sheet).column("y")) {
            Ok(values) => prop_assert!(values.len() < file.split(['\r', '\n']).count()),
            Err(error) => prop_assert!(error.to_string().starts_with("the sheet")),
        }
    }
}
