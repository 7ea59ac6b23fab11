// `lab up`, `down`, `list`, `status` and `exec`.
#include <cstring>
#include <nlohmann/json.hpp>

#include "control/cli/commands.h"
#include "control/cli/lab_command.h"
#include "control/cli/output.h"
#include "control/cli/sources.h"
#include "control/core/error.h"
#include "control/core/text.h"
#include "control/fabric/host.h"
#include "control/lab/guests.h"
#include "control/lab/lifecycle.h"
#include "control/system/process.h"

namespace waypost::cli {
namespace {

using Json = nlohmann::ordered_json;

struct UpArguments : LabArguments {
    PlanSource source;
    lab::Options options;
};

struct ExecArguments : LabArguments {
    std::string node;
    std::vector<std::string> command;
};

Json status_of(const lab::Lab& lab) {
    const lab::State& state = lab.state;
    Json status = {{"name", lab.name()},
                   {"state", state.phase == lab::Phase::running ? "up" : "half changed"},
                   {"scheme", lab.plans(lab.generation()).whole.scheme},
                   {"dataplane", state.options.dataplane},
                   {"simd", state.options.simd},
                   {"epoch", lab.generation().epoch},
                   {"mtu", state.options.mtu},
                   {"nodes", Json::array()},
                   {"links", Json::array()}};
    for (const lab::Member* member : lab.members()) {
        Json node = {{"id", member->id},
                     {"name", member->title()},
                     {"hostname", member->hostname},
                     {"host", member->host},
                     {"netns", lab.namespace_of(member->host)},
                     {"dataplane", member->on_dpdk ? "dpdk" : "xdp"},
                     {"state", lab.is_alive(*member) ? "up" : "dead"},
                     {"ipv4", ipv4_text(host_ipv4(member->host))},
                     {"ipv6", host_ipv6(member->host)}};
        if (const auto process = lab.forwarder(member->host).process()) {
            node["pid"] = *process;
        }
        status["nodes"].push_back(node);
    }
    for (const lab::Wire& wire : state.wires) {
        status["links"].push_back({{"from", lab.member(wire.ends[0].host).id},
                                   {"to", lab.member(wire.ends[1].host).id},
                                   {"from_interface", wire.ends[0].interface()},
                                   {"to_interface", wire.ends[1].interface()},
                                   {"state", wire.down ? "down" : "up"},
                                   {"loss", wire.loss}});
    }
    return status;
}

std::string text_of(const Json& facts, const char* field) {
    return facts.at(field).get<std::string>();
}

std::string summary_of(const Json& status) {
    const std::string dataplane = text_of(status, "dataplane");
    return fmt::format("lab {} is {}: {}, {}, scheme {}, on {}{}", text_of(status, "name"),
                       text_of(status, "state"), counted(status["nodes"].size(), "node"),
                       counted(status["links"].size(), "link"), text_of(status, "scheme"),
                       dataplane,
                       dataplane == "xdp" ? "" : " (SIMD path " + text_of(status, "simd") + ")");
}

int up(const UpArguments& arguments) {
    require_root("a lab");
    const Json status =
        status_of(lab::bring_up(arguments.name, arguments.source.load(), arguments.options));
    arguments.json ? print_json(status) : print_line(summary_of(status));
    return 0;
}

int down(const LabArguments& arguments) {
    const bool removed = lab::take_down(arguments.name);
    if (arguments.json) {
        print_json({{"name", arguments.name}, {"removed", removed}});
    } else {
        print_line(fmt::format("lab {} {}", arguments.name, removed ? "is down" : "was not up"));
    }
    if (const std::vector<std::string> others = StateFolder::list("labs");
        !removed && !others.empty()) {
        note("--name chooses among those that are: " + joined(others));
    }
    return 0;
}

int status(const LabArguments& arguments) {
    lab::Lab lab = lab::Lab::open(arguments.name, Access::read);
    const Json facts = status_of(lab);
    // A pager must not hold up other commands.
    lab.folder().unlock();
    if (arguments.json) {
        print_json(facts);
        return 0;
    }
    print_line(summary_of(facts));
    const std::vector<std::string> fields = {"id",   "name",      "hostname", "ipv4",
                                             "ipv6", "dataplane", "state",    "netns"};
    TextTable table(fields);
    bool whole = facts["state"] == "up";
    for (const Json& node : facts["nodes"]) {
        std::vector<std::string> row;
        for (const std::string& field : fields) {
            row.push_back(node[field]);
        }
        table.add(row);
        whole &= node["state"] == "up";
    }
    table.print();
    for (const lab::Wire& wire : lab.state.wires) {
        const std::string ends = fmt::format("link {} - {}", lab.member(wire.ends[0].host).title(),
                                             lab.member(wire.ends[1].host).title());
        if (wire.down) {
            print_line(ends + " is down");
        } else if (wire.loss > 0) {
            print_line(fmt::format("{} loses {:g}%", ends, 100 * wire.loss));
        }
    }
    if (!whole) {
        note("`waypost lab apply PLAN` restarts dead forwarders and completes a change");
    }
    return 0;
}

int list(const LabArguments& arguments) {
    require_root("a lab");
    Json labs = Json::array();
    TextTable table({"lab", "state", "nodes", "links", "scheme", "dataplane"});
    for (const std::string& name : StateFolder::list("labs")) {
        Json facts = {{"name", name}, {"state", "broken"}, {"nodes", 0},
                      {"links", 0},   {"scheme", ""},      {"dataplane", ""}};
        try {
            facts = status_of(lab::Lab::open(name, Access::read));
            facts["nodes"] = facts["nodes"].size();
            facts["links"] = facts["links"].size();
        } catch (const Error& error) {
            note(error.what());
        }
        table.add({name, facts["state"], facts["nodes"].dump(), facts["links"].dump(),
                   facts["scheme"], facts["dataplane"]});
        labs.push_back(facts);
    }
    if (arguments.json) {
        print_json({{"labs", labs}});
    } else {
        labs.empty() ? print_line("no lab is up") : table.print();
    }
    return 0;
}

int exec(const ExecArguments& arguments) {
    lab::Lab lab = lab::Lab::open(arguments.name, Access::read);
    const int error = lab::become_guest(lab, lab.find_member(arguments.node), arguments.command);
    note(fmt::format("cannot run {}: {}", arguments.command[0], std::strerror(error)));
    return error == ENOENT ? 127 : 126;  // as a shell has it
}

}  // namespace

void add_lab_commands(Command& program) {
    Command group = program.add("lab", "Run a plan on real packets, in network namespaces",
                                "sudo waypost lab up ring:8 && sudo waypost lab pingall");
    auto [starting, start] =
        add_lab_command(group, "up", "Make the namespaces, links and forwarders",
                        "up torus:3x3 --dataplane mixed", up);
    start.source.declare(starting);
    starting
        .choice("--dataplane", start.options.dataplane, {"xdp", "dpdk", "mixed"},
                "mixed alternates the two")
        .option("--simd", start.options.simd, "The path of DPDK's search (default: the fastest)")
        .suggest({"avx512", "avx2", "portable"})
        .option("--mtu", start.options.mtu, "Of the host interfaces");
    add_lab_command(group, "status", "Show the nodes and their addresses", "status", status);
    add_lab_command(group, "list", "Show all labs", "list", list);
    auto [running, guest] = add_lab_command(group, "exec", "Run a command at a node",
                                            "exec Seattle -- ping -c 3 houston", exec);
    running.required("NODE", guest.node, "Where to run it")
        .required("COMMAND", guest.command, "The command, after --");
    add_lab_probe_commands(group);
    add_lab_change_commands(group);
    add_lab_command(group, "down", "Remove all that the lab owns", "down", down);
}

}  // namespace waypost::cli
