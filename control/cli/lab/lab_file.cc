#include "control/cli/lab/lab_file.h"

#include <unistd.h>

#include <filesystem>
#include <fstream>

#include "control/cli/invocation.h"
#include "control/cli/output.h"
#include "control/core/error.h"
#include "control/core/files.h"
#include "control/core/text.h"
#include "control/lab/layout.h"
#include "control/lab/lifecycle.h"
#include "control/lab/timing.h"
#include "control/system/machine.h"
#include "control/topology/load.h"
#include "control/topology/lookup.h"
#include "control/topology/units.h"

namespace waypost::cli {
namespace {

using experiment::Experiment;
using experiment::Program;
using experiment::Section;
using experiment::Setting;

// The section `lab` with the topology, under the changes and without what the command line gives.
Section lab_section(const Section& file, const std::vector<Setting>& changes) {
    const std::vector<Section>& given = file.sections("lab");
    if (given.size() > 1) {
        file.fail("lab", "`lab` takes one set of options, as in `lab: {scheme: tree, delay: 5ms}`");
    }
    if (file.required("topology", "ring:8") == "-") {
        file.fail("topology", "a lab file cannot take its topology from standard input");
    }
    Section section = given.empty() ? Section{file.source, file.find("topology")->line} : given[0];
    if (section.find("topology") != nullptr) {
        section.fail("topology", "`topology` stands by itself, and not under `lab`");
    }
    section.settings.push_back(*file.find("topology"));
    std::erase_if(section.settings, [&](const Setting& setting) {
        return invocation().has("--" + setting.key) ||
               std::ranges::count(changes, setting.key, &Setting::key) > 0;
    });
    section.settings.insert(section.settings.end(), changes.begin(), changes.end());
    return section;
}

// Those of the sections that have a program.
std::vector<const Section*> sections_with_programs(const Section& file, Purpose purpose) {
    std::vector<const Section*> found;
    for (const Section& section : file.sections("start")) {
        found.push_back(&section);
    }
    for (const Section& section : file.sections("events")) {
        if (section.find("exec") != nullptr && purpose != Purpose::lab) {
            found.push_back(&section);
        }
    }
    return found;
}

void fit_to_a_run(const Section& file, const Section& section, Purpose purpose,
                  UpArguments& arguments) {
    if (!arguments.dataplane.empty() && arguments.dataplane != "memory") {
        section.fail("dataplane", "only a lab in memory keeps a run's time; leave out `dataplane`");
    }
    if (!arguments.machines.empty()) {
        section.fail("machines",
                     "a run keeps all frames on one clock, and so on one machine; leave out "
                     "`machines`, or start this file with `waypost lab up`");
    }
    arguments.dataplane = "memory";
    // A program may talk to any node, and so gets the hosts that `lab up` would make.
    if (arguments.hosts.empty() && sections_with_programs(file, purpose).empty()) {
        arguments.hosts = "none";
    }
    if (parse_integer(arguments.workers).value_or(1) > 1) {
        note("a run keeps all frames in one order of time, and so has one worker");
        arguments.workers.clear();
    }
    if (purpose == Purpose::real_run) {
        return;
    }
    const std::string cure =
        "need the real clock, since they cannot be made to follow a simulated "
        "one; leave out --clock simulated, or send `flows` in their place";
    for (const Section* each : sections_with_programs(file, purpose)) {
        each->fail("exec", "real programs " + cure);
    }
    for (const char* key : {"edge", "attach", "outside"}) {
        if (section.find(key) != nullptr) {
            section.fail(key, "real hosts " + cure);
        }
    }
}

// Each node with a program gets a namespace, unless the file lists those that do.
void provide_hosts(const Section& file, const Section& section, Purpose purpose, const Graph& graph,
                   lab::Options& options) {
    const LabIndex index(graph, {});
    const bool listed = section.find("hosts") != nullptr || invocation().has("--hosts");
    for (const Section* each : sections_with_programs(file, purpose)) {
        const std::string& id = graph.id(Node(index.host(*each, "exec")));
        if (!listed && !options.all_hosts && std::ranges::count(options.hosts, id) == 0) {
            options.hosts.push_back(id);
        }
    }
}

void read_times(Experiment& experiment, Purpose purpose) {
    constexpr std::uint64_t usual_sample = 10'000'000;
    constexpr std::uint64_t finest_sample = 1000;
    const Section& file = experiment.written;
    if (purpose != Purpose::lab) {
        file.required("duration", "8s");
    }
    experiment.duration = read_time(file, "duration").value_or(0);
    if (experiment.duration == 0 && file.find("duration") != nullptr) {
        file.fail("duration", "give a `duration` above 0, such as 8s");
    }
    experiment.sample = read_time(file, "sample").value_or(usual_sample);
    if (experiment.sample < finest_sample) {
        file.fail("sample",
                  "with a `sample` so fine the records would not fit a disk; give at least 1us");
    }
}

}  // namespace

bool names_a_lab_file(const std::string& argument) {
    std::string start(1 << 16, '\0');
    if (std::error_code missing; std::filesystem::is_regular_file(argument, missing)) {
        std::ifstream(argument).read(start.data(), std::ssize(start));
    }
    // As much as its first key needs, of a file in UTF-16.
    std::erase_if(start, [](char byte) { return byte == 0 || byte == '\xFE' || byte == '\xFF'; });
    return experiment::is_lab_file(start);
}

Section open_lab_file(const std::string& path) {
    constexpr std::size_t longest = 64 << 20;
    skip_repeated_notes();
    Section file = experiment::parse_lab_file(read_file(path, longest), file_title(path));
    file.allow_only({"waypost", "topology", "lab", "links", "start", "flows", "demands", "events",
                     "duration", "sample"});
    if (const std::filesystem::path folder = std::filesystem::path(path).parent_path();
        !folder.empty()) {
        std::filesystem::current_path(folder);
    }
    return file;
}

LabIndex::LabIndex(const Graph& graph, const lab::State& state) : graph_(graph) {
    // A lab's first hosts are its plan's nodes, in their order.
    for (const Node node : graph.nodes()) {
        hosts_[graph.id(node)] = node.value;
    }
    for (const lab::Wire& wire : state.wires) {
        places_.emplace(std::pair(wire.ends[0].host, wire.ends[1].host), places_.size());
    }
}

std::uint32_t LabIndex::host_named(const std::string& name) const {
    const auto [known, fresh] = hosts_.try_emplace(name);
    return fresh ? known->second = find_node(graph_, name).value : known->second;
}

std::uint32_t LabIndex::host(const Section& section, const std::string& key) const {
    const std::string name = section.required(key, "NODE");
    std::uint32_t found = 0;
    section.blame(key, [&] { found = host_named(name); });
    return found;
}

std::pair<std::size_t, std::uint32_t> LabIndex::link(const Section& section,
                                                     const std::string& key) const {
    const Setting* setting = section.find(key);
    if (setting == nullptr || setting->values.size() != 2) {
        section.fail(key, fmt::format("name a link by its two nodes, as in `{}: [A, B]`", key));
    }
    std::uint32_t ends[2] = {};
    section.blame(key, [&] {
        std::ranges::transform(setting->values, ends, [&](auto& name) { return host_named(name); });
    });
    const auto found = places_.find(std::minmax(ends[0], ends[1]));
    if (found == places_.end()) {
        std::vector<std::string> neighbors;
        for (const Link& each : graph_.links(Node(ends[0]))) {
            neighbors.push_back(graph_.name(each.to));
        }
        section.fail(
            key, fmt::format("no link joins {0} and {1}; {0} has links to {2}", setting->values[0],
                             setting->values[1], excerpt(joined(neighbors))));
    }
    return {found->second, ends[0]};
}

void read_flags(const Section& section, OptionReader& reader, const std::vector<std::string>& own) {
    std::vector<std::string> keys = reader.keys();
    keys.insert(keys.begin(), own.begin(), own.end());
    section.allow_only(keys);
    for (const Setting& setting : section.settings) {
        if (std::ranges::count(own, setting.key) > 0) {
            continue;
        }
        // Such as `attach: {oslo: 4242}`.
        std::vector<std::string> values = setting.values;
        for (const Section& pairs : setting.sections) {
            for (const Setting& pair : pairs.settings) {
                values.push_back(pair.key + "=" + *pairs.text(pair.key));
            }
        }
        section.blame(setting.key, [&] { reader.read(setting.key, values); });
    }
}

std::optional<std::uint64_t> read_time(const Section& section, const std::string& key) {
    constexpr double longest = 1e6;
    const std::optional<std::string> text = section.text(key);
    double seconds = 0;
    section.blame(key, [&] { seconds = text ? parse_delay(*text, "`" + key + "`") : 0; });
    if (seconds > longest) {
        section.fail(key, fmt::format("`{}` is at most {:.0f}s", key, longest));
    }
    return text ? std::optional(lab::whole(1e9 * seconds)) : std::nullopt;
}

Program read_program(const Section& section, const LabIndex& index, const lab::Lab& lab,
                     bool will_run) {
    const Setting* run = section.find("run");
    if (run == nullptr || run->values.empty() || run->values[0].empty()) {
        section.fail("run", "`run` takes a program and its arguments, as in `run: [iperf3, -s]`");
    }
    Program program{index.host(section, "exec"), run->values};
    if (!run->is_list) {
        program.words.insert(program.words.begin(), {"sh", "-c"});
    }
    const lab::Member& member = lab.member(program.host);
    if (will_run && !member.has_namespace) {
        section.fail("exec",
                     fmt::format("node {} has no namespace to run programs in; {}", member.title(),
                                 lab.state.options.edges.contains(member.id)
                                     ? "its host is the machine behind its edge"
                                     : "add it to `hosts`, or leave that key out"));
    }
    // An attached node and an earlier program may bring files that are not here now.
    if (const std::string& name = program.words[0];
        will_run && name.find('/') == std::string::npos && !is_installed(name)) {
        section.fail("run", fmt::format("there is no program '{}' on the PATH; install it, or give "
                                        "its path",
                                        excerpt(name)));
    }
    return program;
}

Experiment read_experiment(const Section& file, Purpose purpose, UpArguments& arguments,
                           const std::vector<Setting>& changes) {
    const Section section = lab_section(file, changes);
    OptionReader reader;
    Command command = reader.command();
    declare_lab_name(command, arguments);
    arguments.declare(command);
    read_flags(section, reader, {"topology"});
    arguments.source.set_argument(*section.text("topology"));
    if (purpose != Purpose::lab) {
        fit_to_a_run(file, section, purpose, arguments);
    }
    LinkReader links;
    std::vector<std::string> for_memory;
    for (const Section& each : file.sections("links")) {
        if (const auto flags = links.read(each, {"link"}).flags_for_memory();
            for_memory.empty() && !flags.empty()) {
            for_memory = flags;
        }
    }

    Experiment experiment{file, {arguments.source.argument()}, nullptr, {"", {}, {}}};
    experiment.seed = arguments.source.seed();
    read_times(experiment, purpose);
    lab::State& state = experiment.lab.state;
    section.blame("", [&] {
        state.options = arguments.first_options(for_memory);
        experiment.plan = std::make_shared<Plan>(arguments.source.load());
        arguments.add_options_of_nodes(state.options, experiment.plan->graph);
        lab::check_options(state.options);
    });
    const Graph& graph = experiment.plan->graph;
    provide_hosts(file, section, purpose, graph, state.options);
    lab::lay_out(state, graph);
    Warnings warnings;
    section.blame("", [&] { lab::time_new_wires(state, graph, warnings); });
    std::ranges::for_each(warnings, note);

    const LabIndex index(graph, state);
    for (const Section& each : file.sections("links")) {
        const auto [place, first] = index.link(each, "link");
        const lab::Impairments& values = links.read(each, {"link"});
        each.blame("", [&, wire = &state.wires.edit()[place], host = first] {
            values.apply(*wire, host, state.options.mtu);
        });
    }
    for (const Section& each : file.sections("start")) {
        each.allow_only({"exec", "run"});
        experiment.programs.push_back(read_program(each, index, experiment.lab, true));
    }
    read_flows(index, arguments.source, experiment);
    read_events(index, arguments.source, purpose, experiment);
    return experiment;
}

}  // namespace waypost::cli
