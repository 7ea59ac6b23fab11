#include "control/cli/command.h"

#include <CLI/CLI.hpp>

#include "control/cli/invocation.h"
#include "control/cli/output.h"
#include "control/cli/usage.h"
#include "control/core/error.h"
#include "control/core/text.h"
#include "control/core/version.h"

namespace waypost::cli {
namespace {

std::function<int()> chosen_action;
Invocation parsed;

const Usage& chosen_usage(const CLI::App& program, const Usage& top) {
    const Usage* usage = &top;
    for (const CLI::App* app = &program; !app->get_subcommands().empty();) {
        app = app->get_subcommands().front();
        usage = usage->command(app->get_name());
    }
    return *usage;
}

// CLI11 would only say that it did not expect the word.
void refuse_unknown_words(const CLI::App& program, const Usage& usage) {
    for (const std::string& word : program.remaining(true)) {
        if (word.starts_with("--") && word != "--") {
            const std::string name = word.substr(0, word.find('='));
            throw InputError("`{}` has no option {}{}", usage.path, name,
                             did_you_mean(name, usage.long_options()));
        }
        if (!usage.commands.empty()) {
            throw InputError("`{0}` has no command '{1}' (`{0} --help` lists them){2}", usage.path,
                             word, did_you_mean(word, usage.command_names()));
        }
    }
}

// For the build and for the shell, so help does not list them.
bool answer_for_tools(const Usage& usage, const std::vector<std::string>& words) {
    if (words == std::vector<std::string>{"--manual"}) {
        print_raw(manual_page(usage));
        return true;
    }
    if (words.empty() || words.front() != "--complete") {
        return false;
    }
    for (const std::string& word : completions(usage, std::span(words).subspan(1))) {
        print_line(word);
    }
    return true;
}

}  // namespace

bool Invocation::has(const std::string& name) const {
    return std::ranges::count(options, name, &GivenOption::name) > 0;
}

const Invocation& invocation() {
    return parsed;
}

Command Command::add(const std::string& name, const std::string& summary,
                     const std::string& example) {
    app_->require_subcommand(0, 1);
    usage_->commands.push_back({usage_->path + " " + name, summary, example});
    return {app_->add_subcommand(name), &usage_->commands.back()};
}

Command Command::group(const std::string& heading) const {
    Command grouped = *this;
    grouped.group_ = heading;
    return grouped;
}

template <typename Value>
Command& Command::option(const std::string& names, Value& value, const std::string& help) {
    Parameter parameter{names, help, group_, std::is_arithmetic_v<Value> ? "NUMBER" : "TEXT"};
    parameter.repeats = std::is_same_v<Value, std::vector<std::string>>;
    CLI::Option* added = app_->add_option(names, value);
    if (value != Value()) {
        parameter.fallback = added->capture_default_str()->get_default_str();
    }
    if (std::is_unsigned_v<Value>) {
        added->check([](const std::string& text) {
            return text.starts_with('-') ? "cannot be negative" : "";
        });
    }
    if (parameter.is_option()) {
        added->allow_extra_args(false);
    }
    usage_->parameters.push_back(parameter);
    return *this;
}

template <typename Value>
Command& Command::required(const std::string& names, Value& value, const std::string& help) {
    option(names, value, help);
    app_->get_options().back()->required();
    usage_->parameters.back().required = true;
    return *this;
}

template Command& Command::option(const std::string&, std::string&, const std::string&);
template Command& Command::option(const std::string&, std::uint32_t&, const std::string&);
template Command& Command::option(const std::string&, std::uint64_t&, const std::string&);
template Command& Command::option(const std::string&, double&, const std::string&);
template Command& Command::option(const std::string&, std::vector<std::string>&,
                                  const std::string&);
template Command& Command::required(const std::string&, std::string&, const std::string&);
template Command& Command::required(const std::string&, std::vector<std::string>&,
                                    const std::string&);

Command& Command::choice(const std::string& names, std::string& value,
                         const std::vector<std::string>& choices, const std::string& help) {
    option(names, value, help);
    app_->get_options().back()->check(CLI::IsMember(choices));
    return suggest(choices);
}

Command& Command::suggest(const std::vector<std::string>& values) {
    usage_->parameters.back().choices = values;
    return *this;
}

Command& Command::takes_several() {
    app_->get_options().back()->allow_extra_args(true);
    return *this;
}

Command& Command::shown_as(const std::string& placeholder) {
    usage_->parameters.back().value = placeholder;
    return *this;
}

Command& Command::flag(const std::string& names, bool& value, const std::string& help) {
    app_->add_flag(names, value);
    usage_->parameters.push_back({names, help, group_});
    return *this;
}

void Command::action(std::function<int()> run) {
    app_->callback([run = std::move(run), app = app_, usage = usage_] {
        chosen_action = run;
        for (const Parameter& parameter : usage->parameters) {
            const std::string name = parameter.names.substr(0, parameter.names.find(','));
            if (parameter.is_option() && app->count(name) > 0) {
                parsed.options.push_back({name, parameter.group});
            }
        }
    });
}

OptionReader::OptionReader()
    : app_(std::make_unique<CLI::App>()), usage_(std::make_unique<Usage>()) {}

OptionReader::~OptionReader() = default;

Command OptionReader::command() {
    return {app_.get(), usage_.get()};
}

std::vector<std::string> OptionReader::keys() const {
    std::vector<std::string> keys;
    for (const Parameter& parameter : usage_->parameters) {
        for (const std::string& name : split(parameter.names, ',')) {
            if (name.starts_with("--")) {
                keys.push_back(name.substr(2));
            }
        }
    }
    return keys;
}

void OptionReader::read(const std::string& key, const std::vector<std::string>& values) {
    const Parameter& parameter = *std::ranges::find_if(usage_->parameters, [&](const auto& each) {
        return std::ranges::count(split(each.names, ','), "--" + key) > 0;
    });
    const std::string value = joined(values, ",");
    if (parameter.value.empty() && lowercase(value) != "true" && lowercase(value) != "false") {
        throw InputError("`{}` takes true or false; not '{}'", key, excerpt(value));
    }
    if (value.empty()) {
        throw InputError("`{}` has no value; give it one, or leave it out", key);
    }
    try {
        CLI::Option* option = app_->get_option("--" + key);
        option->clear();
        option->add_result(parameter.repeats ? values : std::vector{value});
        option->run_callback();
    } catch (const CLI::Error&) {
        throw InputError("`{}` takes {}; not '{}'", key,
                         parameter.choices.empty() ? "a number that is not negative"
                                                   : "one of " + joined(parameter.choices),
                         excerpt(value));
    }
}

int run_program(int argc, char** argv, const std::function<void(Command&)>& declare) {
    CLI::App program;
    program.set_version_flag("--version", "");
    Usage usage{"waypost",
                "Compact routing on real packets: label a topology, then forward by it",
                "waypost route torus:4x4 0 10 --scheme shape",
                {{"--version", "Print the version"}}};
    Command top(&program, &usage);
    declare(top);
    std::vector<std::string> words(argv + 1, argv + argc);
    parsed.words = words;
    if (answer_for_tools(usage, words)) {
        return 0;
    }
    if (!words.empty() && words.front() == "help") {
        words.erase(words.begin());
        words.emplace_back("--help");
    }
    try {
        program.parse(std::vector(words.rbegin(), words.rend()));
    } catch (const CLI::CallForVersion&) {
        print_line("waypost " WAYPOST_VERSION);
        return 0;
    } catch (const CLI::CallForHelp&) {
        print_raw(help_text(chosen_usage(program, usage)));
        return 0;
    } catch (const CLI::ParseError& error) {
        const Usage& chosen = chosen_usage(program, usage);
        refuse_unknown_words(program, chosen);
        const std::string example = chosen.example.substr(0, chosen.example.find('\n'));
        throw InputError("{}; write it like `{}`, or see `{} --help`", error.what(), example,
                         chosen.path);
    }
    if (!chosen_action) {
        std::cerr << help_text(chosen_usage(program, usage));
        throw InputError("`{}` needs one of the commands above", chosen_usage(program, usage).path);
    }
    return chosen_action();
}

}  // namespace waypost::cli
