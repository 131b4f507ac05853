use crate::grids::grid;
use serde_json::{Value, json};
use statefleet_sweep::{Baseline, Entry, Manifest, Record, Results, SweepDirectory};
use tempfile::TempDir;

const HOSTILE: &str = "=1+1;@x,\"</pre><script>alert(1)</script>]]>&amp;\u{1b}[2J\u{0}\n-2";

struct Saved {
    folder: TempDir,
    exit_code: u8,
    table: String,
}

impl Saved {
    /// Saves a cell of `grid_text` for each of `verdicts`. Any further ones are pending.
    fn new(grid_text: &str, verdicts: &[(u8, Value)], baseline: Option<&Saved>) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let directory = SweepDirectory::lock(folder.path()).unwrap();
        let cells = grid(grid_text).cells.into_iter().map(|cell| Entry {
            id: cell.parameters.id(),
            parameters: cell.parameters,
            fingerprint: String::new(),
        });
        let manifest = Manifest {
            grid: HOSTILE.into(),
            model: HOSTILE.into(),
            cells: cells.collect(),
        };
        for (cell, (exit_code, result)) in manifest.cells.iter().zip(verdicts) {
            let record = Record {
                parameters: cell.parameters.clone(),
                fingerprint: String::new(),
                time: String::new(),
                exit_code: (*exit_code).try_into().unwrap(),
                result: result.clone(),
                report: HOSTILE.into(),
            };
            directory.store(cell, &record).unwrap();
        }
        let summaries = directory.summaries(&manifest).unwrap();
        let baseline = baseline.map(|saved| Baseline::read(saved.folder.path()).unwrap());
        let results = Results::new(&directory, &manifest, &summaries, baseline.as_ref());
        results.save().unwrap();
        Self {
            exit_code: results.exit_code().into(),
            table: results.table(),
            folder,
        }
    }

    fn file(&self, name: &str) -> String {
        std::fs::read_to_string(self.folder.path().join(name)).unwrap()
    }

    fn json(&self) -> Value {
        serde_json::from_str(&self.file("results.json")).unwrap()
    }
}

fn passed(states: u64) -> (u8, Value) {
    (0, json!({ "status": "complete", "states": states }))
}

fn violated(name: &str) -> (u8, Value) {
    let properties = json!([{ "name": name, "value": false }]);
    (
        1,
        json!({ "status": "complete", "states": 5, "properties": properties }),
    )
}

fn failed(exit_code: u8, message: &str) -> (u8, Value) {
    let error = json!({ "kind": "evaluation", "message": message });
    (exit_code, json!({ "status": "error", "error": error }))
}

fn stopped(states: u64) -> (u8, Value) {
    (
        3,
        json!({ "status": "incomplete", "stop_reason": "time-limit", "states": states }),
    )
}

#[test]
fn the_exit_code_is_the_worst_outcome() {
    let rising = [
        passed(1),
        stopped(1),
        violated("p"),
        failed(2, ""),
        failed(4, ""),
    ];
    for pair in rising.windows(2) {
        for verdicts in [pair.to_vec(), pair.iter().rev().cloned().collect()] {
            let saved = Saved::new("grid.N = '1..2'", &verdicts, None);
            assert_eq!(saved.exit_code, pair[1].0);
            assert_eq!(saved.json()["exit_code"], pair[1].0);
        }
    }
    let half = Saved::new("grid.N = '1..2'", &[passed(1)], None);
    assert_eq!(half.exit_code, 3);
    let pending = &half.json()["cells"][1]["result"];
    assert_eq!(
        (&pending["status"], &pending["states"]),
        (&json!("incomplete"), &Value::Null)
    );
}

#[test]
fn every_format_tells_the_outcomes_apart() {
    let verdicts = [
        passed(1200),
        stopped(40),
        violated("safe"),
        failed(2, "Div"),
    ];
    let saved = Saved::new("grid.N = '-1..3'", &verdicts, None);
    let table = "\
N   Outcome     Markings  Arcs  Depth  Dead  Seconds
~1  passed         1,200
0   incomplete      ≥ 40                              stopped: time-limit
1   violation          5                              violates safe
2   error                                             Div
3   pending

5 cells: 1 error, 1 violation, 1 incomplete, 1 pending, 1 passed";
    assert_eq!(saved.table, table);

    let csv = saved.file("results.csv");
    let lines: Vec<_> = csv
        .lines()
        .map(|line| line.rsplit_once(',').unwrap().0)
        .collect();
    let expected = [
        "N,outcome,status,states,arcs,depth,dead_markings,home_markings,components,property:safe,seconds,note,changes",
        "-1,passed,complete,1200,,,,,,,,,",
        "0,incomplete,incomplete,40,,,,,,,,stopped: time-limit,",
        "1,violation,complete,5,,,,,,false,,violates safe,",
        "2,error,error,,,,,,,,,Div,",
        "3,pending,incomplete,,,,,,,,,,",
    ];
    assert_eq!(lines, expected);

    let xml = saved.file("junit.xml");
    let xml = roxmltree::Document::parse(&xml).unwrap();
    let cases = xml
        .descendants()
        .filter(|node| node.has_tag_name("testcase"));
    let kinds = cases.map(|case| case.first_element_child().unwrap().tag_name().name());
    let kinds: Vec<_> = kinds.collect();
    assert_eq!(
        kinds,
        ["system-out", "skipped", "failure", "error", "skipped"]
    );
    let suite = xml.root_element().first_element_child().unwrap();
    let totals = ["tests", "failures", "errors", "skipped"].map(|name| suite.attribute(name));
    assert_eq!(totals, ["5", "1", "1", "2"].map(Some));
}

#[test]
fn users_text_stays_text() {
    let quoted = json!(HOSTILE);
    let text = format!("[grid]\n{quoted} = [{quoted}, '+1+1', ' @A1']\noutcome = [1]");
    let earlier = Saved::new(&text, &[passed(1), passed(2), passed(3)], None);
    let verdicts = [violated(HOSTILE), failed(2, HOSTILE), stopped(9)];
    let saved = Saved::new(&text, &verdicts, Some(&earlier));
    assert_eq!(saved.json()["cells"][0]["parameters"][HOSTILE], HOSTILE);
    for text in ["index.html", "junit.xml", "results.csv"].map(|name| saved.file(name)) {
        assert!(!text.contains(['\u{1b}', '\u{0}']));
    }
    assert!(!saved.table.contains(['\u{1b}', '\u{0}']));

    let page = saved.file("index.html");
    assert!(!page.contains("<script") && page.contains("&lt;script&gt;alert(1)"));
    let xml = saved.file("junit.xml");
    let xml = roxmltree::Document::parse(&xml).unwrap();
    let failure = xml.descendants().find(|node| node.has_tag_name("failure"));
    let expected = HOSTILE.replace(['\u{1b}', '\u{0}'], "\u{fffd}");
    assert_eq!(failure.unwrap().text(), Some(&*expected));

    let csv = saved.file("results.csv");
    assert!(csv.contains(",set:outcome,outcome,"));
    for delimiter in [b',', b';'] {
        let mut reader = csv::ReaderBuilder::new();
        reader
            .delimiter(delimiter)
            .has_headers(false)
            .flexible(true);
        let records: Vec<_> = reader.from_reader(csv.as_bytes()).into_records().collect();
        assert_eq!(records.len(), 4);
        for field in records.iter().flat_map(|record| record.as_ref().unwrap()) {
            assert!(!field.trim().starts_with(['=', '+', '-', '@']), "{field}");
        }
    }
}

#[test]
fn a_baseline_shows_what_changed_and_nothing_else() {
    let net = |upper: u64, arcs: u64, holds: bool, seconds: f64| {
        let result = json!({
            "status": "complete",
            "states": 7,
            "places": { "P": { "lower": 0, "upper": upper } },
            "transitions": { "T": { "arcs": arcs } },
            "properties": [{ "name": "safe", "value": holds }],
            "run": { "total_seconds": seconds },
        });
        (u8::from(!holds), result)
    };
    let same = |seconds| net(1, 1, true, seconds);
    let before = [
        passed(1),
        same(1.0),
        same(1.0),
        passed(10),
        stopped(5),
        stopped(5),
    ];
    let after = [
        same(9.0),
        net(2, 0, false, 1.0),
        passed(12),
        stopped(8),
        passed(9),
        passed(1),
    ];
    let earlier = Saved::new("grid.N = '0..5'", &before, None);
    let saved = Saved::new("grid.N = '1..6'", &after, Some(&earlier));
    let lines = saved.table.lines().filter(|line| line.starts_with("  N="));
    let expected = [
        "  N=2: passed → violation; safe: true → false; now dead: T; bounds differ",
        "  N=3: markings 10 → 12",
        "  N=5: incomplete → passed",
        "  N=6: new cell",
        "  N=0: no longer in the grid",
    ];
    assert_eq!(lines.collect::<Vec<_>>(), expected);
    let json = saved.json();
    let change = json!([{ "what": "figure", "name": "states", "before": 10, "after": 12 }]);
    assert_eq!(json["cells"][2]["changes"], change);
    assert_eq!(json["baseline"]["removed"], json!([{ "N": 0 }]));
}

#[test]
fn the_order_of_places_is_no_change() {
    let saved = |places: Value, baseline| {
        let result = json!({ "status": "complete", "places": places });
        Saved::new("", &[(0, result)], baseline)
    };
    let earlier = saved(json!({ "P": { "upper": 1 }, "Q": { "upper": 2 } }), None);
    let moved = saved(
        json!({ "Q": { "upper": 2 }, "P": { "upper": 1 } }),
        Some(&earlier),
    );
    assert_eq!(moved.json()["cells"][0]["changes"], json!([]));
}

#[test]
fn the_page_grows_with_the_cells_and_not_with_their_square() {
    let page_bytes = |cells: usize| {
        let rows = (0..cells).map(|n| format!("[[rows]]\nA = {n}\nB = {n}\n"));
        let page = Saved::new(&String::from_iter(rows), &[], None).file("index.html");
        assert_eq!(page.matches("class=\"tile pending").count(), cells);
        page.len()
    };
    assert!(page_bytes(400) < 2 * page_bytes(200));
}
