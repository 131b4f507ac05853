//! Reading from disk, `use`, and the stored form.

use crate::support::*;
use statefleet_diagnostics::ErrorKind;
use statefleet_formats::{Overrides, Source};
use statefleet_model::codec;
use std::fs;
use std::path::{Path, PathBuf};
use tempfile::TempDir;

/// A model in a folder with a space in its name, which gets `SIZE` from the file at `path`.
fn using(path: &str) -> (TempDir, PathBuf) {
    let root = tempfile::tempdir().unwrap();
    let folder = root.path().join("my models");
    fs::create_dir_all(folder.join("lib")).unwrap();
    fs::write(root.path().join("outside.sml"), "val SIZE = 1;").unwrap();
    fs::write(folder.join("size.sml"), b"(* gr\xf6\xdfe *) val SIZE = 2;").unwrap();
    fs::write(folder.join("lib/size.sml"), "val SIZE = 3;").unwrap();
    fs::write(
        folder.join("nested.sml"),
        "use \"size.sml\"; val SIZE = 2 * SIZE;",
    )
    .unwrap();
    let path = path.replace("ROOT", root.path().to_str().unwrap());
    let model = format!(
        "val dir = \"C:\\\\work\\\\\"; use {path}; place P = SIZE`(); transition T {{ in P; }}"
    );
    fs::write(folder.join("model.cnet"), model).unwrap();
    (root, folder.join("model.cnet"))
}

fn read(path: &Path) -> Source {
    Source::read(path, Overrides::default(), &[]).unwrap()
}

#[test]
fn used_files_are_found_beside_the_model_and_travel_with_it() {
    for (path, size) in [
        (r#""size.sml""#, 2),
        (r#"(dir ^ "SIZE" ^ ".sml")"#, 2),
        (r#""/home/someone/lib/size.sml""#, 3),
        (r#""nested.sml""#, 4),
    ] {
        let (root, model) = using(path);
        let stored = codec::encode(&read(&model));
        drop(root);
        assert_eq!(
            explore(&codec::decode(&stored).unwrap()).states,
            size + 1,
            "{path}"
        );
    }
}

#[test]
#[cfg(unix)]
fn a_file_outside_the_folder_is_read_only_if_its_folder_is_named() {
    for path in [
        r#""../outside.sml""#,
        r#""ROOT/outside.sml""#,
        r#""link.sml""#,
        r#""up/outside.sml""#,
    ] {
        let (root, model) = using(path);
        std::os::unix::fs::symlink("../outside.sml", model.with_file_name("link.sml")).unwrap();
        std::os::unix::fs::symlink("..", model.with_file_name("up")).unwrap();
        assert!(
            errors(&read(&model))
                .iter()
                .any(|error| error.message.contains("not in the model's folder")),
            "{path}"
        );
        let allowed = Source::read(&model, Overrides::default(), &[root.path().into()]);
        assert_eq!(explore(&allowed.unwrap()).states, 2, "{path}");
    }
}

#[test]
fn a_path_that_is_no_model_is_a_usage_error() {
    let (root, model) = using("\"size.sml\"");
    for path in [
        root.path().into(),
        model.with_file_name("gone.cpn"),
        model.with_file_name("size.sml"),
    ] {
        assert_eq!(
            Source::read(&path, Overrides::default(), &[])
                .unwrap_err()
                .kind,
            ErrorKind::Usage
        );
    }
}

#[test]
fn differences_are_put_in_words() {
    let (_root, model) = using("\"size.sml\"");
    let with = |pairs| Source::read(&model, setting(pairs), &[]).unwrap();
    let old = with(&[("A", "1"), ("B", "2")]);
    assert!(old.differences(&with(&[("B", "2"), ("A", "1")])).is_empty());
    fs::write(model.with_file_name("size.sml"), "val SIZE = 9;").unwrap();
    assert_eq!(
        old.differences(&with(&[("A", "3")])),
        [
            "the used file size.sml differs",
            "--set A was `1` and is now `3`",
            "--set B was `2` and is now not given"
        ]
    );
    assert_eq!(
        source(RELAY).differences(&edited(RELAY, "N = 2", "N = 3")),
        ["the model differs from relay.cnet at line 2"]
    );
}

#[test]
fn the_first_stored_form_still_opens() {
    let stored = b"\0\x06a.cnet\0\x15use \"u\"; place P = n;\x01\x01u\x01u\x0dval n = 1`();\x01\x01n\x042`()\0";
    let source: Source = codec::decode(stored).unwrap();
    assert_eq!(source.file_name(), "a.cnet");
    assert_eq!(explore(&source).initial["P"], "2`()");
}
