//! A lane's work on the graph of a finished search: it carries the records of its [`Part`].

use crate::fault::{Fault, Result};
use crate::lane::{Labour, Post, Summary, Task};
use statefleet_graph::distributed::{Part, Setting};

pub struct Surveyor {
    setting: Setting,
    /// Made with the first order, when the length of rows is known.
    part: Option<Part>,
}

impl Surveyor {
    pub fn new(setting: Setting) -> Self {
        Self {
            setting,
            part: None,
        }
    }

    fn part(&mut self) -> Result<&mut Part> {
        self.part
            .as_mut()
            .ok_or_else(|| Fault::protocol("there is no order"))
    }
}

impl Labour for Surveyor {
    async fn work(&mut self, post: &mut Post, task: Task) -> Result<Summary> {
        if let Some(order) = &task.order {
            if self.part.is_none() {
                self.part = Some(Part::new(
                    self.setting.clone(),
                    task.numbering.layout().words(),
                )?);
            }
            self.part()?.begin(order)?;
        } else if self.part.is_none() {
            return Ok(Summary::default());
        }
        for log in &task.blocks {
            let mut entries = &log[..];
            while self.part()?.load(&mut entries, &mut post.outbox.boxes)? {
                post.trade(self).await?;
            }
        }
        let mut slices = task.quota.states;
        loop {
            if !self
                .part()?
                .advance(&task.numbering, &mut post.outbox.boxes)?
            {
                post.flush(self).await?;
            }
            post.trade(self).await?;
            slices -= 1;
            let is_idle = post.outbox.boxes[post.index].is_empty() && !self.part()?.is_busy();
            if is_idle || slices == 0 || task.quota.is_spent() {
                break;
            }
        }
        post.flush(self).await?;
        Ok(Summary {
            totals: Some(self.part()?.totals()),
            begins_order: task.order.is_some(),
            ..Summary::default()
        })
    }

    async fn absorb(&mut self, records: &[u64]) -> Result<()> {
        Ok(self.part()?.absorb(records)?)
    }
}
