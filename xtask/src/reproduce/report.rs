//! The results as a table of text, as JSON, and as one HTML page with its figures inside.

use std::fmt::Write as _;
use std::io::Write as _;
use std::path::Path;

use anyhow::Result;
use serde_json::json;

use super::findings::short;
use super::{Findings, Paper};

type Results<'a> = [(&'a Paper, Vec<Findings>)];

pub fn table(results: &Results<'_>) -> String {
    let mut text = String::new();
    for (paper, all) in results {
        text +=
            &format!("\n{}\n        {:>10}  {:<18}claim\n", paper.citation, "measured", "expected");
        for claim in all.iter().flat_map(|findings| &findings.claims) {
            text += &format!(
                "  {}  {:>10}  {:<18}{}\n",
                if claim.pass { "pass" } else { "FAIL" },
                short(claim.measured),
                claim.expected,
                claim.text
            );
        }
        all.iter()
            .flat_map(|findings| &findings.differences)
            .for_each(|difference| text += &format!("  Not as printed: {difference}\n"));
    }
    text
}

pub fn write(folder: &Path, seed: u64, results: &Results<'_>) -> Result<()> {
    let save = |name: &str, bytes: &[u8]| -> Result<()> {
        let mut file = simmatch_io::Output::create(folder.join(name))?;
        file.write_all(bytes)?;
        Ok(file.commit()?)
    };
    let (mut claims, mut body, mut contents) = (Vec::new(), String::new(), String::new());
    for (paper, all) in results {
        writeln!(body, "<h2 id=\"{}\">{}</h2>", paper.key, escape(paper.citation))?;
        for (experiment, findings) in paper.experiments.iter().zip(all) {
            writeln!(
                body,
                "<h3>{}</h3>\n<p>{}</p>",
                escape(experiment.title),
                escape(&findings.setup)
            )?;
            for difference in &findings.differences {
                writeln!(
                    body,
                    "<p class=\"differs\"><b>Not as printed.</b> {}</p>",
                    escape(difference)
                )?;
            }
            for figure in &findings.figures {
                let (name, svg) = (format!("{}-{}", paper.key, figure.name), figure.svg()?);
                save(&format!("{name}.svg"), svg.as_bytes())?;
                save(&format!("{name}.csv"), &figure.csv()?)?;
                writeln!(
                    body,
                    "<figure>{svg}<figcaption>{} <code>{name}.svg</code></figcaption></figure>",
                    escape(&figure.caption)
                )?;
            }
            body += "<table><tr><th>Claim<th>Expected<th>Measured<th>Result\n";
            for claim in &findings.claims {
                let (text, verdict) =
                    (escape(&claim.text), if claim.pass { "pass" } else { "FAIL" });
                writeln!(
                    body,
                    "<tr><td>{text}<td>{}<td>{}<td class=\"{verdict}\">{verdict}",
                    claim.expected,
                    short(claim.measured)
                )?;
                claims.push(json!({
                    "paper": paper.key, "experiment": experiment.title, "claim": claim.text,
                    "expected": claim.expected, "measured": claim.measured, "pass": claim.pass,
                }));
            }
            body += "</table>\n";
        }
        let own = || all.iter().flat_map(|findings| &findings.claims);
        let (held, differences) = (
            own().filter(|claim| claim.pass).count(),
            all.iter().map(|findings| findings.differences.len()).sum::<usize>(),
        );
        let verdict = if held == own().count() { "pass" } else { "FAIL" };
        writeln!(
            contents,
            "<tr><td><a href=\"#{}\">{}</a><td>{differences}<td class=\"{verdict}\">{held} of {}",
            paper.key,
            escape(paper.citation),
            own().count()
        )?;
    }
    save("results.json", &serde_json::to_vec_pretty(&claims)?)?;
    let page = include_str!("report.html")
        .replace("{seed}", &seed.to_string())
        .replace("{contents}", &contents)
        .replace("{body}", &body);
    save("report.html", page.as_bytes())
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}
