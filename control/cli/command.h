// Declares commands and their options. CLI11 does the work; it stays behind this class because
// each file that includes it takes a quarter of a minute to compile.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

namespace CLI {
class App;
}

namespace waypost::cli {

struct Usage;

// Parsed values are written through the references given here, so those must outlive the parse:
// keep them in a shared_ptr that the action captures.
class Command {
public:
    Command(CLI::App* app, Usage* usage) : app_(app), usage_(usage) {}

    // `example` is a whole command line, shown at the end of --help.
    Command add(const std::string& name, const std::string& summary, const std::string& example);
    // The same command, for options that it shares with others and that help lists apart.
    Command group(const std::string& heading) const;

    // A name without dashes declares a positional argument, which is optional too. Value is
    // std::string, std::vector<std::string>, std::uint32_t, std::uint64_t or double.
    template <typename Value>
    Command& option(const std::string& names, Value& value, const std::string& help);
    template <typename Value>
    Command& required(const std::string& names, Value& value, const std::string& help);
    Command& choice(const std::string& names, std::string& value,
                    const std::vector<std::string>& choices, const std::string& help);
    Command& flag(const std::string& names, bool& value, const std::string& help);
    // For the option declared last: values that help and completion offer, but do not enforce,
    Command& suggest(const std::vector<std::string>& values);
    // that one mention of a repeatable option takes all the values that follow it,
    Command& takes_several();
    // and the word that stands for its value.
    Command& shown_as(const std::string& placeholder);

    // Runs when this command was chosen, and returns the exit status.
    void action(std::function<int()> run);

private:
    CLI::App* app_;
    Usage* usage_;
    std::string group_;
};

// Takes the values of declared options from elsewhere than a command line, such as a lab file.
class OptionReader {
public:
    OptionReader();
    ~OptionReader();

    Command command();
    // Their long names, without the dashes.
    std::vector<std::string> keys() const;
    // A flag takes true or false. An option that does not repeat takes a list as one value with
    // commas. Throws InputError.
    void read(const std::string& key, const std::vector<std::string>& values);

private:
    std::unique_ptr<CLI::App> app_;
    std::unique_ptr<Usage> usage_;
};

// Parses the command line and runs the chosen action. Usage errors are thrown as InputError.
int run_program(int argc, char** argv, const std::function<void(Command&)>& declare);

}  // namespace waypost::cli
