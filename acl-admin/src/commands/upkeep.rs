//! `acl sweep` and `acl verify`.

use acl_orm::{Connection, Result};
use serde_json::json;

use super::context::spinner;
use super::report::Report;

pub async fn sweep(db: &Connection) -> Result<Report> {
    let _spinner = spinner("sweeping");
    let swept = db.sweep().await?;
    Ok(Report::new(
        format!("removed {} item keys and {} project keys", swept.item_keys, swept.project_keys),
        json!(swept),
    ))
}

pub async fn verify(db: &Connection, repairs: bool) -> Result<Report> {
    let spinner = spinner("verifying");
    let progress = |step: &str| spinner.set_message(format!("verifying {step}"));
    let findings = if repairs { db.repair(progress).await? } else { db.verify(progress).await? };
    let left = findings.iter().filter(|finding| !finding.is_repaired).count();
    let summary = match findings.len() {
        0 => "nothing is wrong".to_owned(),
        found => format!("{found} found, {} repaired", found - left),
    };
    let lines: Vec<_> = findings.iter().map(ToString::to_string).chain([summary]).collect();
    Ok(Report::new(lines.join("\n"), json!(findings)).succeeding_if(left == 0))
}
