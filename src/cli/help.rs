//! Help in Chinese. The English is in the doc comments of the arguments, and `help.zh.toml` translates each text.

use std::collections::BTreeMap;

use clap::builder::{PossibleValue, StyledStr};
use clap::{Arg, Command};

/// The Chinese for each English text.
pub(super) struct Translations(BTreeMap<String, String>);

impl Translations {
    pub(super) fn load() -> Self {
        Self(toml::from_str(include_str!("help.zh.toml")).expect("a test reads this file"))
    }

    pub(super) fn apply(&self, mut program: Command) -> Command {
        // This adds clap's own `help`, `--help` and `--version`, and hands the global options down.
        program.build();
        self.command(program)
    }

    fn command(&self, mut command: Command) -> Command {
        if let Some(about) = command.get_about().map(|about| self.of(about)) {
            command = command.about(about);
        }
        if let Some(about) = command.get_long_about().map(|about| self.of(about)) {
            command = command.long_about(about);
        }
        let heading = *command.get_styles().get_usage();
        command
            .help_template(format!("{{about-with-newline}}\n{heading}用法:{heading:#} {{usage}}\n\n{{all-args}}"))
            .subcommand_help_heading("命令")
            .mut_args(|argument| self.argument(argument))
            .mut_subcommands(|command| self.command(command))
    }

    /// clap's own notes after a text have fixed English labels, so they are hidden and written here.
    fn argument(&self, mut argument: Arg) -> Arg {
        let mut notes = String::new();
        if let Some(variable) = argument.get_env() {
            notes += &format!(" [环境变量：{}]", variable.display());
        }
        if argument.get_action().takes_values() {
            if let [default] = argument.get_default_values()
                && !argument.is_hide_default_value_set()
            {
                notes += &format!(" [默认：{}]", default.display());
            }
            let values: Vec<String> = argument.get_possible_values().iter().map(|value| self.value(value)).collect();
            if !values.is_empty() {
                notes += &format!(" [可选值：{}]", values.join("、"));
            }
            argument = argument.hide_default_value(true).hide_possible_values(true);
        }
        if let Some(help) = argument.get_help().map(|help| self.of(help)) {
            argument = argument.help(help + &notes);
        }
        if let Some(help) = argument.get_long_help().map(|help| self.of(help)) {
            argument = argument.long_help(help + &notes);
        }
        let heading = match argument.get_help_heading() {
            Some(_) => "客户端选项",
            None if argument.is_positional() => "参数",
            None => "选项",
        };
        argument.hide_env(true).help_heading(heading)
    }

    fn value(&self, value: &PossibleValue) -> String {
        format!("{}（{}）", value.get_name(), self.of(&meaning(value)))
    }

    fn of(&self, english: &StyledStr) -> String {
        let english = english.to_string();
        self.0.get(&english).cloned().unwrap_or(english)
    }
}

/// A value without help is translated by its name.
fn meaning(value: &PossibleValue) -> StyledStr {
    value.get_help().cloned().unwrap_or_else(|| value.get_name().to_owned().into())
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use clap::CommandFactory;

    use super::*;
    use crate::cli::Cli;

    fn gather(command: &Command, texts: &mut BTreeSet<String>) {
        let name = command.get_name();
        assert!(command.get_about().is_some(), "{name} has no help");
        texts.extend(command.get_about().into_iter().chain(command.get_long_about()).map(ToString::to_string));
        for argument in command.get_arguments() {
            assert!(argument.get_help().is_some(), "{} of {name} has no help", argument.get_id());
            assert!(matches!(argument.get_help_heading(), None | Some("Client options")), "a new heading in {name}");
            texts.extend(argument.get_help().into_iter().chain(argument.get_long_help()).map(ToString::to_string));
            texts.extend(argument.get_possible_values().iter().map(|value| meaning(value).to_string()));
        }
        for command in command.get_subcommands() {
            gather(command, texts);
        }
    }

    #[test]
    fn every_text_has_its_chinese_and_no_chinese_is_left_over() {
        let (mut program, mut texts) = (Cli::command(), BTreeSet::new());
        program.build();
        gather(&program, &mut texts);
        let Translations(chinese) = Translations::load();
        let lacking: Vec<_> = texts.iter().filter(|text| !chinese.contains_key(*text)).collect();
        let unused: Vec<_> = chinese.keys().filter(|text| !texts.contains(*text)).collect();
        assert!(lacking.is_empty() && unused.is_empty(), "without Chinese: {lacking:#?}, unused: {unused:#?}");
        for (english, chinese) in &chinese {
            assert!(chinese.contains(|it| ('\u{4E00}'..='\u{9FFF}').contains(&it)), "{english}");
            for flag in english.split([' ', ',', ';', ']', '`', '\'']).filter(|word| word.starts_with("--")) {
                assert!(chinese.contains(flag), "{chinese} lacks {flag}");
            }
        }
    }
}
