//! The flags that write the graph or the report to files.

use statefleet_diagnostics::Diagnostic;
use statefleet_render::files::check_targets;
use statefleet_verify::{Export, ExportFormat};
use std::path::PathBuf;

#[derive(clap::Args)]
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

impl ExportArgs {
    /// Fails now for a file that could not be written after a long search.
    pub fn exports(&self) -> Result<Vec<Export>, Diagnostic> {
        let most_nodes = self.dot_limit;
        let all = [
            (&self.dot, ExportFormat::Dot { most_nodes }),
            (
                &self.dot_components,
                ExportFormat::DotOfComponents { most_nodes },
            ),
            (&self.aut, ExportFormat::Aldebaran),
        ];
        let wanted = all.into_iter().filter_map(|(path, format)| {
            Some(Export {
                format,
                path: path.clone()?,
            })
        });
        let exports: Vec<Export> = wanted.collect();
        let paths = exports.iter().map(|export| export.path.clone());
        check_targets(&Vec::from_iter(paths.chain(self.html.clone())))?;
        Ok(exports)
    }
}
