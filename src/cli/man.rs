//! `basilisk man`

use super::outcome::{Outcome, with_files};
use super::report;
use anyhow::Context;
use clap_mangen::Man;

pub fn run(cli: clap::Command) -> Outcome {
    with_files(|_| {
        let page = page(cli).context("cannot render the man page")?;
        report::print(&page).map(|()| Outcome::Clean)
    })
}

/// One page for all commands, since clap_mangen's list of them refers to pages of their own.
fn page(cli: clap::Command) -> std::io::Result<Vec<u8>> {
    let mut cli = cli.disable_help_subcommand(true);
    cli.build();
    let (top, mut page) = (Man::new(cli.clone()), Vec::new());
    top.render_title(&mut page)?;
    top.render_name_section(&mut page)?;
    top.render_synopsis_section(&mut page)?;
    top.render_options_section(&mut page)?;
    page.extend(b".SH COMMANDS\n");
    for command in cli.get_subcommands().filter(|command| !command.is_hide_set()) {
        let (man, mut part) = (Man::new(command.clone()), Vec::new());
        man.render_synopsis_section(&mut part)?;
        man.render_description_section(&mut part)?;
        man.render_options_section(&mut part)?;
        page.extend(format!(".SS {}\n", command.get_name()).bytes());
        // Within a command, sections become paragraphs.
        for line in part.split_inclusive(|&byte| byte == b'\n') {
            page.extend(if line.starts_with(b".SH ") { b".PP\n" } else { line });
        }
    }
    page.extend(b".SH \"EXIT STATUS\"\n0 clean, 1 findings, 2 could not run.\n");
    Ok(page)
}
