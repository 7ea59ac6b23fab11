#include "control/lab/parts/steps.h"

#include <netdb.h>

#include <nlohmann/json.hpp>

#include "control/core/error.h"
#include "control/core/files.h"
#include "control/core/text.h"
#include "control/lab/layout.h"
#include "control/lab/parts/part.h"
#include "control/machines/ansible.h"
#include "control/machines/testbed_json.h"
#include "control/system/advice.h"

namespace waypost::lab {
namespace {

// Written before any part is made: the testbed, and the name of each part that may exist.
constexpr const char* parts_file = "parts.json";

using PartNames = std::map<std::uint32_t, std::string>;

void record_parts(const StateFolder& folder, const Testbed& testbed, const PartNames& names) {
    write_atomically(folder.file(parts_file),
                     nlohmann::json{{"testbed", testbed}, {"parts", names}}.dump());
}

// In numbers, or empty if it is none and cannot be looked up.
std::string numeric_address(const std::string& host) {
    const addrinfo wanted{.ai_socktype = SOCK_DGRAM};
    addrinfo* found = nullptr;
    char text[NI_MAXHOST] = "";
    if (getaddrinfo(host.c_str(), nullptr, &wanted, &found) == 0) {
        getnameinfo(found->ai_addr, found->ai_addrlen, text, sizeof text, nullptr, 0,
                    NI_NUMERICHOST);
        freeaddrinfo(found);
    }
    return text;
}

void choose_address(Machine& machine, const std::string& logged_in_to, const Reply& reply) {
    if (!machine.device.empty() && machine.address.empty()) {
        throw InputError("{} has a waypost_device; give that an IPv4 address in waypost_address",
                         machine.name);
    }
    const std::string named = !machine.address.empty() ? machine.address
                              : !logged_in_to.empty()  ? logged_in_to
                                                       : reply.host;
    machine.address = numeric_address(named);
    if (machine.address.empty()) {
        throw InputError("'{}' is no address for the tunnels of {}; give one in waypost_address",
                         excerpt(named), machine.name);
    }
    if (!machine.gateway.empty()) {
        parse_ipv4(machine.gateway);
    }
}

void require_one_family(const std::vector<Machine>& machines) {
    const auto is_ipv6 = [](const Machine& machine) {
        return machine.address.find(':') != std::string::npos;
    };
    for (const Machine& machine : machines) {
        if (is_ipv6(machine) != is_ipv6(machines[0]) ||
            (is_ipv6(machine) && !machine.device.empty())) {
            throw InputError(
                "{} has the address {}, and tunnels need all to be IPv4, or IPv6 with no "
                "waypost_device; give others in waypost_address",
                machine.name, machine.address);
        }
    }
}

std::string order_for(const Lab& lab, std::uint32_t machine, std::optional<Stage> without) {
    State part{lab.state.token, lab.state.options};
    part.options.planes = {Plane::memory};
    part.options.tunnel_device = part.options.testbed.machines[machine].device;
    part.options.testbed = {};
    part.options.relabel = {};
    part.current.scheme = part.current.running_scheme = "a part of " + lab.name();
    part.tcp_bytes = lab.state.tcp_bytes;
    State others{"", part.options};
    bool has_hosts = false;
    for (const Member& member : lab.state.members) {
        if (member.stage != without) {
            (member.machine == machine ? part : others).members.edit().push_back(member);
            has_hosts |= member.machine == machine && member.has_namespace;
        }
    }
    return part.members.size() == 0
               ? ""
               : part_text(part) + "\n" + (has_hosts ? host_lines(others) : "");
}

// With its inventory gone, a lab is still ended, over the logins that Ansible has found.
std::map<std::uint32_t, Reply> run_without_inventory(const Testbed& testbed,
                                                     const StateFolder& folder,
                                                     const std::map<std::uint32_t, Order>& orders) {
    std::map<std::uint32_t, Reply> replies;
    for (const auto& [number, order] : orders) {
        const Shell shell(testbed.machines[number], folder.path(), number);
        try {
            replies[number].output = shell.ask(order.words);
        } catch (const Failure&) {
            replies[number].failure = shell.complaint();
        }
    }
    return replies;
}

}  // namespace

void survey_testbed(Lab& lab) {
    Testbed& testbed = lab.state.options.testbed;
    testbed.machines = read_inventory(testbed, lab.folder());
    std::map<std::uint32_t, Order> orders;
    for (std::uint32_t number = 0; number < testbed.machines.size(); ++number) {
        orders[number].words = {"check"};
    }
    std::map<std::uint32_t, Reply> replies = run_on_machines(testbed, lab.folder(), orders);
    const std::string version = part_version();
    for (auto& [number, reply] : replies) {
        const auto facts = nlohmann::json::parse(reply.output, nullptr, false);
        Machine& machine = testbed.machines[number];
        if (reply.was_reached && (!facts.is_object() || facts["version"] != version)) {
            reply.failure = fmt::format(
                "{}; install waypost {} there, or name its path in waypost_program",
                facts.is_object() ? "it has waypost " + facts.value("version", "") : reply.failure,
                version);
        } else if (reply.failure.empty()) {
            machine.login = reply.login;
            machine.become = reply.become;
            machine.memory = facts["memory"];
            choose_address(machine, facts["address"], reply);
        }
    }
    require_success(testbed, replies);
    require_one_family(testbed.machines);
    lab.state.options.planes = {Plane::machines};
}

void settle_parts(const Lab& lab, const std::set<std::uint32_t>& machines,
                  std::optional<Stage> without, bool afresh) {
    const Testbed& testbed = lab.state.options.testbed;
    PartNames names;
    for (std::uint32_t number = 0; number < testbed.machines.size(); ++number) {
        names[number] = lab.part_name(number);
    }
    record_parts(lab.folder(), testbed, names);
    std::map<std::uint32_t, Order> orders;
    for (const std::uint32_t number : machines) {
        std::string order = order_for(lab, number, without);
        const char* verb = order.empty() ? "down" : afresh ? "restart" : "settle";
        orders[number] = {{verb, names[number]}, std::move(order)};
    }
    require_success(testbed, run_on_machines(testbed, lab.folder(), orders));
}

std::vector<Survivor> remove_parts(const StateFolder& folder, bool forget_unreachable) {
    const auto record = nlohmann::json::parse(
        folder.has(parts_file) ? read_file(folder.file(parts_file)) : "", nullptr, false);
    if (!record.is_object()) {
        return {};
    }
    const Testbed testbed = record.at("testbed");
    PartNames names = record.at("parts");
    std::map<std::uint32_t, Order> orders;
    for (const auto& [number, name] : names) {
        orders[number].words = {"down", name};
    }
    const std::map<std::uint32_t, Reply> replies =
        std::filesystem::exists(testbed.inventory) ? run_on_machines(testbed, folder, orders)
                                                   : run_without_inventory(testbed, folder, orders);
    std::vector<Survivor> survivors;
    for (const auto& [number, reply] : replies) {
        const Machine& machine = testbed.machines[number];
        Shell(machine, folder.path(), number).log_out();
        if (!reply.failure.empty()) {
            continue;
        }
        names.erase(number);
        for (const auto& each : nlohmann::json::parse(reply.output)) {
            survivors.push_back(
                {each[0], each[1], each[2].get<std::string>() + " on " + machine.name});
        }
    }
    record_parts(folder, testbed, names);
    try {
        require_success(testbed, forget_unreachable ? std::map<std::uint32_t, Reply>() : replies);
    } catch (const Failure& error) {
        throw Failure(
            "the lab may still run {}; when that is mended, run {}, or give it up with {}",
            error.what(), advice_to_end(), own_advice("down --forget"));
    }
    return survivors;
}

}  // namespace waypost::lab
