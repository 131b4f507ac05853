//! `lint` and `convert`.

use crate::harness::Folder;
use std::fs::{self, Permissions};
use std::os::unix::fs::{PermissionsExt, symlink};

#[test]
fn lint_lists_a_sound_model_and_every_fault_of_another() {
    let folder = Folder::new();
    let listing = folder.run("lint wtp.cnet --set TIDS=8 --json").json(0);
    assert_eq!(listing["parameters"]["LAST_TID"]["value"], "7");
    assert_eq!(listing["places"]["LastTID"]["colour_set"], "TID");
    assert!(listing["transitions"]["I4"]["label"].is_null());
    let text = folder.run("lint wtp.cnet").stdout;
    assert!(text.contains("Transitions (55)"), "{text}");

    let faulty = "place Queue;\ntransition A { in Qeueu; }\ntransition B { guard 1; }";
    folder.write("faulty.cnet", faulty);
    let errors = &folder.run("lint faulty.cnet --json").json(2)["errors"];
    assert_eq!(errors[0]["help"], "did you mean `Queue`?");
    assert_eq!(errors[1]["position"]["line"], 3);
}

#[test]
fn convert_replaces_another_file_only_when_forced() {
    let folder = Folder::new();
    let states = || folder.run("check wtp.CPN --json").json(0)["states"].clone();
    for _ in 0..2 {
        assert_eq!(folder.run("convert wtp.cnet wtp.CPN").code, 0);
    }
    folder.write("small.cnet", "place P = 1; transition T { in P; }");
    assert_eq!(folder.run("convert small.cnet wtp.CPN").code, 2);
    assert_eq!(states(), 1515);
    assert_eq!(folder.run("convert small.cnet wtp.CPN --force").code, 0);
    assert_eq!(states(), 2);
    assert_eq!(folder.run("convert small.cnet absent/small.pnml").code, 4);
}

#[test]
fn convert_never_replaces_its_input() {
    let folder = Folder::new();
    let refusal = folder.run("convert wtp.cnet ./wtp.cnet --force --json");
    assert_eq!(refusal.code, 2);
    assert!(refusal.stdout.contains("both the input and the output"));
}

#[test]
fn convert_writes_through_a_link_and_keeps_permissions() {
    let folder = Folder::new();
    let real = folder.path("real.cpn");
    folder.write("real.cpn", "old");
    fs::set_permissions(&real, Permissions::from_mode(0o600)).unwrap();
    symlink("real.cpn", folder.path("link.cpn")).unwrap();
    assert_eq!(folder.run("convert wtp.cnet link.cpn --force").code, 0);
    assert!(folder.path("link.cpn").is_symlink());
    assert!(folder.read("real.cpn").starts_with("<?xml"));
    assert_eq!(real.metadata().unwrap().permissions().mode() & 0o777, 0o600);
}
