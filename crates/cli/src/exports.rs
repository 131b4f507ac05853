//! The flags that write the graph or the report to files.

use crate::{io_error, usage_error};
use statefleet_analysis::{Export, Picture};
use statefleet_diagnostics::Diagnostic;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

#[derive(Default, clap::Args)]
#[command(next_help_heading = "Export")]
pub struct ExportArgs {
    /// Write the report as one page, with plots and traces to step through
    #[arg(long, value_name = "FILE")]
    pub html: Option<PathBuf>,
    /// Write the state space for Graphviz
    #[arg(long, value_name = "FILE")]
    dot: Option<PathBuf>,
    /// Write the graph of its strongly connected components for Graphviz
    #[arg(long, value_name = "FILE")]
    dot_components: Option<PathBuf>,
    /// Refuse a picture of more than N nodes, or 20 times as many arcs
    #[arg(long, value_name = "N", default_value = "1000")]
    dot_limit: u64,
    /// Write the state space in the Aldebaran format
    #[arg(long, value_name = "FILE")]
    aut: Option<PathBuf>,
}

/// DOT, Aldebaran, OpenFst text in two ways, its symbols, and a page.
const EXPORT_STARTS: [&str; 6] = [
    "digraph",
    "des (",
    "0\t",
    "0\n",
    "<eps>\t",
    statefleet_render::page::START,
];

fn holds_other_data(path: &Path) -> bool {
    let mut start = Vec::new();
    let is_read = path.is_file()
        && File::open(path)
            .and_then(|file| file.take(64).read_to_end(&mut start))
            .is_ok();
    let is_export = EXPORT_STARTS
        .iter()
        .any(|own| start.starts_with(own.as_bytes()));
    is_read && !start.is_empty() && !is_export
}

impl ExportArgs {
    /// Fails now for a file that could not be written after a long search.
    pub fn exports(&self) -> Result<Vec<Export>, Diagnostic> {
        let most_nodes = self.dot_limit;
        let all = [
            (&self.dot, Picture::Dot { most_nodes }),
            (
                &self.dot_components,
                Picture::DotOfComponents { most_nodes },
            ),
            (&self.aut, Picture::Aldebaran),
        ];
        let wanted = all.into_iter().filter_map(|(path, picture)| {
            Some(Export {
                picture,
                path: path.clone()?,
            })
        });
        let exports: Vec<Export> = wanted.collect();
        let paths = exports.iter().map(|export| export.path.clone());
        check_targets(&Vec::from_iter(paths.chain(self.html.clone())))?;
        Ok(exports)
    }

    pub fn write_page(&self, page: impl FnOnce() -> String) -> Result<(), Diagnostic> {
        let Some(path) = &self.html else {
            return Ok(());
        };
        let unwritable = |error| io_error(format!("cannot write {}: {error}", path.display()));
        std::fs::write(path, page()).map_err(unwritable)
    }
}

pub fn check_targets(paths: &[PathBuf]) -> Result<(), Diagnostic> {
    for (index, path) in paths.iter().enumerate() {
        let folder = path.parent().filter(|folder| *folder != Path::new(""));
        let fault = match () {
            () if path.is_dir() => "it is a folder",
            () if folder.is_some_and(|folder| !folder.is_dir()) => "its folder does not exist",
            () if holds_other_data(path) => "that file exists, and is no earlier export",
            () if paths[..index].contains(path) => "it is named twice",
            () => continue,
        };
        return Err(usage_error(format!(
            "cannot export to {}: {fault}",
            path.display()
        )));
    }
    Ok(())
}
