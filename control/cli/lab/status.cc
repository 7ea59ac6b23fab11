// `lab status` and `lab list`.
#include <nlohmann/json.hpp>
#include <set>

#include "control/cli/lab/lab_command.h"
#include "control/cli/output.h"
#include "control/core/error.h"
#include "control/core/text.h"
#include "control/lab/health.h"
#include "control/lab/timing.h"
#include "control/lab/wiring/wiring.h"
#include "control/system/advice.h"

namespace waypost::cli {
namespace {

using Json = nlohmann::ordered_json;

const char* condition_of(const lab::Lab& lab) {
    return lab.state.phase == lab::Phase::running ? "up" : "half changed";
}

Json facts_of(lab::Lab& lab) {
    const std::unique_ptr<lab::Wiring> wiring = lab::wiring_of(lab);
    const lab::Options& options = lab.state.options;
    Json facts = {{"name", lab.name()},
                  {"state", condition_of(lab)},
                  {"scheme", lab.generation().scheme},
                  {"running_scheme", lab.generation().running_scheme},
                  {"dataplane", options.dataplane()},
                  {"simd", options.simd},
                  {"epoch", lab.generation().epoch},
                  {"mtu", options.mtu},
                  {"link", wiring->medium()},
                  {"subnets", {options.subnets.ipv4_network(), options.subnets.ipv6_network()}}};
    facts["outside"] = options.outside.empty() ? Json() : Json(options.outside);
    facts["private"] = options.private_folders;
    facts["relabel"] = options.relabel.words.empty() ? Json() : Json(options.relabel.words);
    if (wiring->has_links_in_memory()) {
        facts.update({{"workers", options.workers},
                      {"busy_poll", options.busy_poll},
                      {"count_hops", options.count_hops}});
    }
    return facts;
}

Json nodes_of(const lab::Lab& lab, const std::vector<lab::Difference>& differences) {
    struct Runner {
        bool alive;
        std::optional<pid_t> process;
    };
    std::vector<Runner> by_host(lab.state.members.back().host + 1);
    for (const auto& members : lab::members_by_backend(lab)) {
        Backend& backend = lab.backend(*members.front());
        const Runner runner{backend.is_alive(), backend.process()};
        for (const lab::Member* member : members) {
            by_host[member->host] = runner;
        }
    }
    const Subnets& subnets = lab.state.options.subnets;
    std::set<const lab::Member*> damaged;
    for (const lab::Difference& difference : differences) {
        damaged.insert(difference.member);
    }
    Json nodes = Json::array();
    for (const lab::Member* member : lab.members()) {
        const Runner& runner = by_host[member->host];
        nodes.push_back(
            {{"id", member->id},
             {"name", member->title()},
             {"hostname", member->hostname},
             {"host", member->host},
             {"netns", member->has_namespace ? Json(lab.host_namespace(*member)) : Json()},
             {"dataplane", lab.traits(*member).name},
             {"state", !runner.alive              ? "dead"
                       : damaged.contains(member) ? "damaged"
                                                  : "up"},
             {"ipv4", subnets.ipv4_of(member->host)},
             {"ipv6", subnets.ipv6_of(member->host)}});
        if (const auto edge = lab.state.options.edges.find(member->id);
            edge != lab.state.options.edges.end()) {
            nodes.back()["edge"] = edge->second.device;
        }
        if (const lab::Attachment* attachment = lab.attachment_of(*member)) {
            nodes.back()["attached"] = attachment->given;
        }
        if (const std::vector<Machine>& machines = lab.state.options.testbed.machines;
            !machines.empty()) {
            nodes.back()["machine"] = machines[member->machine].name;
        }
        if (runner.process) {
            nodes.back()["pid"] = *runner.process;
        }
    }
    return nodes;
}

// Empty for a lab on one machine.
Json machines_of(const lab::Lab& lab) {
    const std::vector<Machine>& all = lab.state.options.testbed.machines;
    Json machines = Json::array();
    for (const auto& members : all.empty() ? lab::Groups() : lab::members_by_backend(lab)) {
        const std::uint32_t number = members.front()->machine;
        Backend& backend = lab.backend(*members.front());
        Json tunnels = Json::array();
        for (const auto& [ends, tunnel] : lab.state.tunnels) {
            if (ends.first == number) {
                tunnels.push_back({{"to", all[ends.second].name},
                                   {"mtu", tunnel.mtu},
                                   {"delay_ms", static_cast<double>(tunnel.delay) / 1e6}});
            }
        }
        std::vector<std::string> ids;
        for (const lab::Member* member : members) {
            ids.push_back(member->id);
        }
        machines.push_back({{"name", all[number].name},
                            {"address", all[number].address},
                            {"state", backend.is_alive() ? "up" : "dead"},
                            {"trouble", backend.is_alive() ? Json() : Json(backend.obituary())},
                            {"nodes", ids},
                            {"tunnels", tunnels}});
    }
    return machines;
}

void print_machines(const Json& machines) {
    for (const Json& machine : machines) {
        const std::vector<std::string> nodes = machine["nodes"];
        std::vector<std::string> parts = {
            fmt::format("machine {} at {} has {}", machine.value("name", ""),
                        machine.value("address", ""), counted(nodes.size(), "node"))};
        for (const Json& tunnel : machine["tunnels"]) {
            parts.push_back(fmt::format("to {} {:.3f} ms and an MTU of {}", tunnel.value("to", ""),
                                        tunnel.value("delay_ms", 0.0), tunnel.value("mtu", 0)));
        }
        print_line(machine["trouble"].is_null()
                       ? joined(parts, "; ")
                       : fmt::format("{}, and with it {}: {}", machine.value("trouble", ""),
                                     counted(nodes.size(), "node"), excerpt(joined(nodes))));
    }
}

Json links_of(lab::Lab& lab) {
    const bool has_interfaces = !lab::wiring_of(lab)->interfaces_by_host().empty();
    const auto interface = [&](const lab::WireEnd& end) {
        return has_interfaces ? Json(end.interface()) : Json();
    };
    Json links = Json::array();
    for (const lab::Wire& wire : lab.state.wires) {
        links.push_back({{"from", lab.member(wire.ends[0].host).id},
                         {"to", lab.member(wire.ends[1].host).id},
                         {"from_interface", interface(wire.ends[0])},
                         {"to_interface", interface(wire.ends[1])},
                         {"state", wire.down ? "down" : "up"}});
        links.back().update(impairments_of(lab, wire));
    }
    return links;
}

void print_links(const lab::Lab& lab) {
    for (const lab::Wire& wire : lab.state.wires) {
        const auto ends = [&] {
            return fmt::format("link {} - {}", lab.member(wire.ends[0].host).title(),
                               lab.member(wire.ends[1].host).title());
        };
        if (wire.down) {
            print_line(ends() + " is down");
        } else if (wire.from[0] != wire.from[1]) {
            for (const int side : {0, 1}) {
                if (!wire.from[side].is_plain()) {
                    print_line(fmt::format("{}, from {}, {}", ends(),
                                           lab.member(wire.ends[side].host).title(),
                                           impairments_text(lab, wire, side)));
                }
            }
        } else if (!wire.from[0].is_plain()) {
            print_line(ends() + " " + impairments_text(lab, wire, 0));
        }
    }
}

std::vector<std::string> sentences_of(const std::vector<lab::Difference>& differences) {
    std::vector<std::string> sentences;
    for (const lab::Difference& difference : differences) {
        sentences.push_back(difference.sentence());
    }
    return sentences;
}

int status(const LabArguments& arguments) {
    lab::Lab lab = lab::Lab::open(arguments.name, Access::read);
    const std::vector<lab::Difference> differences = lab::differences(lab, lab.members());
    const Json facts = arguments.json ? status_of(lab, differences) : nodes_of(lab, differences);
    const Json machines = machines_of(lab);
    // A pager must not hold up other commands.
    lab.folder().unlock();
    if (arguments.json) {
        print_json(facts);
        return 0;
    }
    print_line(summary_of(lab) +
               (differences.empty()
                    ? ""
                    : "; " + counted(differences.size(), "difference") + " from the plan"));
    std::vector<std::string> fields = {"id",   "name",      "hostname", "ipv4",
                                       "ipv6", "dataplane", "state",    "netns"};
    if (!machines.empty()) {
        fields.back() = "machine";
    }
    TextTable table(fields);
    bool whole = lab.state.phase == lab::Phase::running;
    for (const Json& node : facts) {
        std::vector<std::string> row;
        for (const std::string& field : fields) {
            row.push_back(node[field].is_null() ? "-" : node[field]);
        }
        table.add(row);
        whole &= node["state"] == "up";
    }
    table.print();
    print_machines(machines);
    print_links(lab);
    for (const auto& [id, edge] : lab.state.options.edges) {
        print_line(
            fmt::format("the host of {} is behind {}", lab.find_member(id).title(), edge.device));
    }
    for (const auto& [id, attachment] : lab.state.options.attached) {
        print_line(fmt::format("the host of {} is attached: {}", lab.find_member(id).title(),
                               attachment.given));
    }
    for (const std::string& sentence : sentences_of(differences)) {
        print_line(sentence);
    }
    if (!whole) {
        note(advice_to_mend() +
             " mends what differs, restarts dead forwarders and completes a "
             "change");
    }
    return 0;
}

int list(const LabArguments& arguments) {
    Json labs = Json::array();
    TextTable table({"lab", "state", "nodes", "links", "scheme", "dataplane"});
    for (const std::string& name : StateFolder::list("labs")) {
        Json facts = {{"name", name}, {"state", "broken"},    {"nodes", 0},     {"links", 0},
                      {"scheme", ""}, {"running_scheme", ""}, {"dataplane", ""}};
        std::string scheme;
        try {
            lab::Lab lab = lab::Lab::open_from_outside(name, Access::read);
            scheme = lab.generation().scheme_text();
            facts = facts_of(lab);
            facts["nodes"] = lab.members().size();
            facts["links"] = lab.state.wires.size();
        } catch (const Error& error) {
            note(error.what());
        }
        table.add({name, facts["state"], facts["nodes"].dump(), facts["links"].dump(), scheme,
                   facts["dataplane"]});
        labs.push_back(facts);
    }
    if (arguments.json) {
        print_json({{"labs", labs}});
    } else {
        labs.empty() ? print_line("no lab is up" + lab::root_hint()) : table.print();
    }
    return 0;
}

Json values_of(const lab::Direction& direction, std::uint32_t mtu) {
    const Timing timing = lab::with_queue(direction.timing, mtu);
    Json values = {{"loss", direction.loss}};
    if (timing.loss_burst != 0) {
        values["loss_burst"] = timing.loss_burst;
    }
    if (!timing.is_plain()) {
        values.update({{"delay_ms", static_cast<double>(timing.delay) / 1e6},
                       {"jitter_ms", static_cast<double>(timing.jitter) / 1e6},
                       {"rate_bps", timing.rate != 0 ? Json(timing.rate) : Json()},
                       {"queue_bytes", timing.rate != 0 ? Json(timing.queue) : Json()},
                       {"aqm", lab::aqm_name(timing.aqm)},
                       {"ecn", timing.ecn}});
    }
    return values;
}

}  // namespace

Json impairments_of(const lab::Lab& lab, const lab::Wire& wire, int side) {
    Json values = values_of(wire.from[side], lab.state.options.mtu);
    if (wire.from[0] != wire.from[1]) {
        values["back"] = values_of(wire.from[1 - side], lab.state.options.mtu);
    }
    return values;
}

std::string impairments_text(const lab::Lab& lab, const lab::Wire& wire, int side) {
    const auto& [loss, timing] = wire.from[side];
    std::vector<std::string> parts;
    if (!timing.is_plain()) {
        parts.push_back("has " + lab::timing_text(timing, lab.state.options.mtu));
    }
    if (loss > 0) {
        parts.push_back(timing.loss_burst == 0 ? fmt::format("loses {:g}%", 100 * loss)
                                               : fmt::format("loses, in runs of {:g}, {:g}%",
                                                             timing.loss_burst, 100 * loss));
    }
    return joined(parts, ", and ");
}

std::vector<std::string> note_differences(lab::Lab& lab,
                                          const std::vector<const lab::Member*>& at) {
    constexpr std::size_t shown = 10;
    std::vector<std::string> sentences = sentences_of(lab::differences(lab, at));
    for (const auto& members : lab::members_of_dead_backends(lab)) {
        sentences.push_back(lab.backend(*members.front()).obituary());
    }
    std::for_each_n(sentences.begin(), std::min(shown, sentences.size()), note);
    if (!sentences.empty()) {
        note(fmt::format("{} mends {}", advice_to_mend(),
                         sentences.size() == 1 ? "that" : fmt::format("all {}", sentences.size())));
    }
    return sentences;
}

Json status_of(lab::Lab& lab, const std::vector<lab::Difference>& differences) {
    Json status = facts_of(lab);
    status["differences"] = sentences_of(differences);
    if (!differences.empty() && lab.state.phase == lab::Phase::running) {
        status["state"] = "damaged";
    }
    if (Json machines = machines_of(lab); !machines.empty()) {
        for (const Json& machine : machines) {
            if (!machine["trouble"].is_null()) {
                status["differences"].push_back(machine["trouble"]);
                status["state"] = "damaged";
            }
        }
        status["machines"] = std::move(machines);
    }
    // Both keys first: a later one would move the first list by copying it.
    status["nodes"] = nullptr;
    status["links"] = nullptr;
    status["nodes"] = nodes_of(lab, differences);
    status["links"] = links_of(lab);
    return status;
}

std::string summary_of(lab::Lab& lab) {
    return fmt::format("lab {} is {}: {}, {}, scheme {}, {}", lab.name(), condition_of(lab),
                       counted(lab.members().size(), "node"),
                       counted(lab.state.wires.size(), "link"), lab.generation().scheme_text(),
                       lab::wiring_of(lab)->description());
}

void add_lab_status_commands(Command& group) {
    add_lab_command(group, "status", "Show the nodes and their addresses", "status", status);
    add_lab_command(group, "list", "Show all labs", "list", list);
}

}  // namespace waypost::cli
