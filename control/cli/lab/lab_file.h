// Gives the keys of a lab file their meaning, by the options that the commands declare.
#pragma once

#include <map>
#include <unordered_map>

#include "control/cli/lab/up.h"
#include "control/experiment/experiment.h"

namespace waypost::cli {

enum class Purpose { lab, real_run, simulated_run };

// Whether the argument of `lab up` is a lab file.
bool names_a_lab_file(const std::string& argument);

// From here on the process works in the file's folder, since paths are relative to that.
experiment::Section open_lab_file(const std::string& path);

// Checks all of the file, and throws InputError with the line of a mistake. `arguments` start as
// those of the command line, whose options go before the file's. `changes` go before both.
experiment::Experiment read_experiment(const experiment::Section& file, Purpose purpose,
                                       UpArguments& arguments,
                                       const std::vector<experiment::Setting>& changes = {});

// The rest is for the readers of the file's parts.

// Finds the nodes and links of a lab that is laid out.
class LabIndex {
public:
    LabIndex(const Graph& graph, const lab::State& state);

    std::uint32_t host(const experiment::Section& section, const std::string& key) const;
    // Its place in the lab's list, and the host that is named first.
    std::pair<std::size_t, std::uint32_t> link(const experiment::Section& section,
                                               const std::string& key) const;

private:
    std::uint32_t host_named(const std::string& name) const;

    const Graph& graph_;
    mutable std::unordered_map<std::string, std::uint32_t> hosts_;  // by id, and by what was asked
    std::map<std::pair<std::uint32_t, std::uint32_t>, std::size_t> places_;
};

// Hands each key that is not among `own` to the reader. An unknown one is a mistake.
void read_flags(const experiment::Section& section, OptionReader& reader,
                const std::vector<std::string>& own);
// In nanoseconds; nothing if the key is not there.
std::optional<std::uint64_t> read_time(const experiment::Section& section, const std::string& key);

// The options of `lab link set`, declared once for any number of sections.
class LinkReader {
public:
    LinkReader() {
        Command command = reader_.command();
        declare_impairments(command, values_, true);
    }

    const lab::Impairments& read(const experiment::Section& section,
                                 const std::vector<std::string>& own) {
        values_ = {};
        read_flags(section, reader_, own);
        section.blame("", [&] { values_.require_any(); });
        return values_;
    }

private:
    lab::Impairments values_;
    OptionReader reader_;
};

// A program that `will_run` must be there, and its node have a namespace.
experiment::Program read_program(const experiment::Section& section, const LabIndex& index,
                                 const lab::Lab& lab, bool will_run);
void read_events(const LabIndex& index, const PlanSource& source, Purpose purpose,
                 experiment::Experiment& experiment);
void read_flows(const LabIndex& index, const PlanSource& source,
                experiment::Experiment& experiment);

}  // namespace waypost::cli
