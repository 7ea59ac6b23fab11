#include "control/cli/command.h"

#include <CLI/CLI.hpp>

#include "control/core/error.h"

namespace waypost::cli {
namespace {

std::function<int()> chosen_action;

std::string chosen_words(const CLI::App& program) {
    std::string words = program.get_name();
    for (const CLI::App* app = &program; !app->get_subcommands().empty();) {
        app = app->get_subcommands().front();
        words += " " + app->get_name();
    }
    return words;
}

}  // namespace

Command Command::add(const std::string& name, const std::string& summary,
                     const std::string& example) {
    app_->require_subcommand(0, 1);
    return Command(app_->add_subcommand(name, summary)->footer("Example:\n  " + example));
}

template <typename Value>
Command& Command::option(const std::string& names, Value& value, const std::string& help) {
    CLI::Option* added = app_->add_option(names, value, help);
    if (value != Value()) {
        added->capture_default_str();
    }
    if (names.front() == '-') {
        added->allow_extra_args(false);
    }
    return *this;
}

template <typename Value>
Command& Command::required(const std::string& names, Value& value, const std::string& help) {
    option(names, value, help);
    app_->get_options().back()->required();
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
    return *this;
}

Command& Command::flag(const std::string& names, bool& value, const std::string& help) {
    app_->add_flag(names, value, help);
    return *this;
}

void Command::action(std::function<int()> run) {
    app_->callback([run = std::move(run)] { chosen_action = run; });
}

int run_program(int argc, char** argv, const std::function<void(Command&)>& declare) {
    CLI::App program("Compact routing on real packets: label a topology, then forward by it.",
                     "waypost");
    program.set_version_flag("--version", "waypost " WAYPOST_VERSION);
    program.footer("Example:\n  waypost route torus:4x4 0 10 --scheme shape");
    Command top(&program);
    declare(top);
    try {
        program.parse(argc, argv);
    } catch (const CLI::Success& request) {
        return program.exit(request);
    } catch (const CLI::ParseError& error) {
        throw InputError("{}; see `{} --help`", error.what(), chosen_words(program));
    }
    if (!chosen_action) {
        std::cerr << program.help();
        throw InputError("`{}` needs one of the commands above", chosen_words(program));
    }
    return chosen_action();
}

}  // namespace waypost::cli
