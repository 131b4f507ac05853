use statefleet_diagnostics::Diagnostic;
use statefleet_formats::requirements::{CTL, DEADLOCK_FREE, INVARIANT};
use statefleet_sweep::{Grid, GridOptions, Limits};
use statefleet_verify::{Depth, Overrides, QuestionRequest, Requirement};
use std::time::Duration;

fn options() -> GridOptions {
    GridOptions {
        overrides: Overrides::default(),
        limits: Limits::default(),
        max_cells: 10_000,
    }
}

fn read_bytes(bytes: &[u8], options: &GridOptions) -> Result<Grid, Diagnostic> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::create_dir(folder.path().join("nets")).unwrap();
    for (name, content) in [
        ("m.cnet", &b""[..]),
        ("nets/m.cnet", b""),
        ("g.toml", bytes),
    ] {
        std::fs::write(folder.path().join(name), content).unwrap();
    }
    Grid::read(&folder.path().join("g.toml"), options)
}

/// `text` begins on line 2.
fn read(text: &str) -> Result<Grid, Diagnostic> {
    read_bytes(format!("model = 'm.cnet'\n{text}").as_bytes(), &options())
}

fn labels(grid: &Grid) -> Vec<String> {
    let cells = grid.cells.iter();
    cells.map(|cell| cell.parameters.to_string()).collect()
}

pub fn grid(text: &str) -> Grid {
    read(text).unwrap()
}

#[test]
fn axes_rows_and_exclusions_make_cells() {
    #[rustfmt::skip]
    let cases: &[(&str, &[&str])] = &[
        ("", &["the model's own values"]),
        ("[grid]\nB = [1, 2]\nA = [false, true]",
            &["B=1, A=false", "B=1, A=true", "B=2, A=false", "B=2, A=true"]),
        ("grid.N = '-1..1'", &["N=~1", "N=0", "N=1"]),
        ("grid.N = { from = 9, to = 2, step = -3 }", &["N=9", "N=6", "N=3"]),
        ("[grid.N]\nfrom = 4\nto = 4", &["N=4"]),
        ("grid.N = [1, '1', ' 1 ', -2.5e-9, 2.0, '[1, 2]']", &["N=1", "N=~2.5e~9", "N=2.0", "N=[1, 2]"]),
        ("markings.\"A'P\" = ['', '1`3']", &["mark:A'P=empty", "mark:A'P=1`3"]),
        ("grid = { N = '1..3', B = [false, true] }\nexclude = [{ N = [2, 3], B = true }, { N = '1..1' }]",
            &["N=2, B=false", "N=3, B=false"]),
        ("grid.R = [0.5, '1.5', 2.5]\nexclude = [{ R = '0.5' }, { R = [1.5] }]", &["R=2.5"]),
        ("markings.P = [1, 2]\nexclude = [{ markings.P = 2 }]", &["mark:P=1"]),
        ("grid = { N = [1], K = 7 }\n[[rows]]\nM = [2, 3]\n[[rows]]\nN = 1",
            &["N=1, K=7", "K=7, M=2", "K=7, M=3"]),
        ("grid.K = 7\nrows = [{ N = 1, markings.P = '2' }]", &["K=7, N=1, mark:P=2"]),
        ("grid.N = [1, 2]\nexclude = [{ N = 2 }]\nrows = [{ N = 2 }]", &["N=1", "N=2"]),
    ];
    for (text, expected) in cases {
        assert_eq!(labels(&grid(text)), *expected, "{text}");
    }
}

#[test]
fn a_fault_is_named_with_its_line() {
    #[rustfmt::skip]
    let cases = [
        ("[gird]\nN = [1]", 2, "unknown key `gird`", "did you mean `grid`?"),
        ("[limits]\ntime-limit = '1h'", 3, "unknown key `time-limit`", "`time_limit`?"),
        ("[limits]\ntime_limit = 'soon'", 3, "expected a duration", ""),
        ("[limits]\nmax_states = 0", 3, "`max_states` must be a whole number above 0", ""),
        ("[properties]\ninvariants = 'true'", 3, "unknown key `invariants`", "`invariant`?"),
        ("[properties]\nanalysis = 'all'", 3, "\"basic\" or \"full\"", ""),
        ("[properties]\nfiles = ['none']", 3, "cannot read", "relative to the grid file"),
        ("[grid]\nA = [1]\nN = []", 4, "the axis `N` is empty", ""),
        ("[grid]\nN = '5..1'", 3, "the axis `N` is empty", ""),
        ("[grid]\nN = { from = 1, to = 2, step = 0 }", 3, "the axis `N` is empty", ""),
        ("[grid]\nN = { from = 1, too = 2 }", 3, "unknown key `too`", "`to`?"),
        ("[grid]\nN = { from = 1 }", 3, "needs `from` and `to`", ""),
        ("[grid]\nN = ['1..3']", 3, "holds a range", "without the brackets"),
        ("[grid]\nN = [[1, 2]]", 3, "a value of `N` must be", "in quotes"),
        ("[grid]\nN = [nan]", 3, "a value of `N` must be", ""),
        ("[grid]\nN = 1..3", 3, "", "\"1..5\", with the quotes"),
        ("[grid]\nN = [“a”]", 3, "", "straight quotes"),
        ("[grid]\nN = [1]\nN = [2]", 4, "duplicate key", ""),
        ("grid = [1]", 2, "`grid` must be a table", ""),
        ("grid.SIZE = [1]\n[[exclude]]\nSISE = 1", 4, "unknown axis `SISE`", "`SIZE`?"),
        ("grid.N = [1]\n[[exclude]]", 3, "names no axis", ""),
        ("grid.N = [1]\n[[exclude]]\nN = 1", 3, "leave no cell", ""),
        ("[grid]\nA = '1..100'\nB = '1..10000'", 4, "has 1,000,000 cells", "100 of A × 10,000 of B"),
        ("[grid]\nA = { from = -9223372036854775808, to = 9223372036854775807 }", 3, "over 10^19", ""),
    ];
    for (text, line, message, help) in cases {
        let error = read(text).err().expect(text);
        let is_named = error.message.contains(message)
            && error.help.as_deref().unwrap_or("").contains(help)
            && error.position.as_ref().is_some_and(|at| at.line == line);
        assert!(is_named, "{text}\n{error:?}");
    }
    let misplaced = read_bytes(b"[grid]\nmodel = 'm.cnet'", &options());
    assert!(misplaced.err().unwrap().message.contains("names no model"));
    let idle = grid("grid.N = [1]\nexclude = [{ N = 2 }]").warnings;
    assert!(idle[0].message.contains("matches no cell"));
}

#[test]
fn a_file_from_windows_means_the_same() {
    let text = "# Größe\r\nmodel = 'nets\\m.cnet'\r\n[grid]\r\nN = ['''\"é\"\r\n''', 2]\r\n";
    let marked = format!("\u{feff}{text}");
    let wide =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let forms: [Vec<u8>; 5] = [
        text.into(),
        marked.clone().into(),
        wide(&marked, u16::to_le_bytes),
        wide(&marked, u16::to_be_bytes),
        wide(text, u16::to_le_bytes),
    ];
    for bytes in forms {
        let grid = read_bytes(&bytes, &options()).unwrap();
        assert_eq!(labels(&grid), ["N=\"é\"", "N=2"]);
        assert!(grid.model.ends_with("nets/m.cnet"));
    }
    let legacy = read_bytes(b"model = 'm.cnet'\ngrid.N = '\xe9'", &options());
    let error = legacy.err().unwrap();
    assert_eq!(error.message, "this is not valid UTF-8");
    assert_eq!(error.position.unwrap().line, 2);
}

#[test]
fn a_row_and_then_a_flag_count_for_more_than_the_grid() {
    let text = "model = 'm.cnet'
        grid = { N = [1, 2], B = [false, true] }
        limits = { time_limit = '1h', max_states = 50 }
        rows = [{ N = 2, B = true, limits.time_limit = 90 }, { N = [1, 2], B = true }]";
    let mut options = options();
    options.overrides.set.push(("B".into(), "true".into()));
    options.limits.max_states = Some(7);
    let grid = read_bytes(text.as_bytes(), &options).unwrap();
    assert_eq!(labels(&grid), ["N=1, B=true", "N=2, B=true"]);
    let limits = |seconds| Limits {
        time: Some(Duration::from_secs(seconds)),
        max_states: Some(7),
    };
    let found: Vec<_> = grid.cells.iter().map(|cell| cell.limits).collect();
    assert_eq!(found, [limits(3600), limits(90)]);
}

#[test]
fn properties_take_one_value_or_a_list() {
    let text = "[properties]
        analysis = 'full'
        fairness = false
        deadlock_free = 'done'
        invariant = ['a', 'b']
        ctl = 'c'";
    let given = [
        (&DEADLOCK_FREE, "done"),
        (&INVARIANT, "a"),
        (&INVARIANT, "b"),
        (&CTL, "c"),
    ];
    let expected = QuestionRequest {
        analysis: Some(Depth::Full),
        no_fairness: true,
        requirements: given
            .map(|(kind, body)| Requirement(kind, Some(body.into())))
            .into(),
        ..QuestionRequest::default()
    };
    assert_eq!(grid(text).questions, expected);
}

#[test]
fn a_cell_is_known_by_its_values_alone() {
    let id = |text| grid(text).cells[0].parameters.id();
    assert_eq!(
        id("grid = { A = 1, B = true }"),
        id("rows = [{ B = 'true', A = '1' }]")
    );
    assert_ne!(id("grid.A = 1"), id("markings.A = 1"));
    assert_ne!(id("grid.A1 = 1"), id("grid.A = 11"));
}
