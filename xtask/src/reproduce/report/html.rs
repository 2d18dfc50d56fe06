//! The report as one page.

use std::fmt::Write as _;

use anyhow::Result;

use super::{Chapter, Tally, are_later_networks, summary_line, verdict};
use crate::reproduce::claim::short;
use crate::reproduce::{Claim, Section};

pub fn page(seed: u64, chapters: &[Chapter<'_>]) -> Result<String> {
    let mut summary = String::new();
    let mut differences = String::new();
    let mut body = String::new();

    for chapter in chapters {
        let key = chapter.paper.key;
        let citation = escape(chapter.paper.citation);
        let link = format!("<a href=\"#{key}\">{citation}</a>");
        summary += &tally_row(&link, &Tally::of(chapter.claims()));
        differences += &difference_rows(chapter)?;

        writeln!(body, "<h2 id=\"{key}\">{citation}</h2>")?;
        for (number, section) in chapter.sections.iter().enumerate() {
            writeln!(body, "<h3 id=\"{key}-{number}\">{}</h3>", escape(section.title))?;
            body += &section_body(chapter, section)?;
        }
    }
    summary += &tally_row("<b>In all</b>", &Tally::of(chapters.iter().flat_map(Chapter::claims)));

    let (title, opening) = match are_later_networks(chapters) {
        true => ("five later networks", include_str!("later.html")),
        false => ("the five papers, reproduced", include_str!("papers.html")),
    };
    Ok(include_str!("page.html")
        .replace("{title}", title)
        .replace("{opening}", opening)
        .replace("{tally}", &summary_line(chapters))
        .replace("{seed}", &seed.to_string())
        .replace("{summary}", &summary)
        .replace("{differences}", &differences)
        .replace("{body}", &body))
}

fn tally_row(label: &str, tally: &Tally) -> String {
    let Tally { reproduced, differences, failed } = tally;
    let class = if *failed > 0 { " class=\"FAIL\"" } else { "" };
    format!("<tr><td>{label}<td>{reproduced}<td>{differences}<td{class}>{failed}\n")
}

fn difference_rows(chapter: &Chapter<'_>) -> Result<String> {
    let mut rows = String::new();
    for (number, section) in chapter.sections.iter().enumerate() {
        for claim in section.claims.iter().filter(|claim| claim.passes()) {
            let Some(printed) = claim.printed else { continue };
            writeln!(
                rows,
                "<tr><td><a href=\"#{}-{number}\">{}</a><td>{}<td>{}<td>{}",
                chapter.paper.key,
                escape(chapter.paper.citation.split(':').next().unwrap_or_default()),
                escape(printed),
                escape(&claim.text),
                short(claim.measured)
            )?;
        }
    }
    Ok(rows)
}

fn section_body(chapter: &Chapter<'_>, section: &Section) -> Result<String> {
    let mut html = format!("<p>{}</p>\n", escape(&section.setup));
    for figure in &section.figures {
        writeln!(
            html,
            "<figure>{}<figcaption>{} <code>{}.svg</code></figcaption></figure>",
            figure.svg()?,
            escape(&figure.caption),
            chapter.file_stem(figure)
        )?;
    }

    html += "<table class=\"numbers\"><tr><th>Claim<th>Expected<th>Measured<th>Result\n";
    for claim in &section.claims {
        html += &claim_row(claim)?;
    }
    Ok(html + "</table>\n")
}

fn claim_row(claim: &Claim) -> Result<String> {
    let verdict = verdict(claim);
    let mut row = format!("<tr><td>{}", escape(&claim.text));
    if let Some(printed) = claim.printed {
        write!(row, "<small class=\"printed\">The paper: {}</small>", escape(printed))?;
    }
    for wrong in &claim.wrong_answers {
        let outcome =
            if claim.bound.refuses(wrong.measured) { "Refuses" } else { "Fails to refuse" };
        write!(row, "<small>{outcome} {}: {}</small>", escape(&wrong.name), short(wrong.measured))?;
    }

    let measured = short(claim.measured);
    writeln!(row, "<td>{}<td>{measured}<td class=\"{verdict}\">{verdict}", claim.bound)?;
    Ok(row)
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}
