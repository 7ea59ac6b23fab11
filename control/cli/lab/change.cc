// `lab apply` and `lab link`.
#include <chrono>
#include <nlohmann/json.hpp>

#include "control/cli/lab/lab_command.h"
#include "control/cli/output.h"
#include "control/cli/sources.h"
#include "control/core/error.h"
#include "control/core/text.h"
#include "control/lab/change.h"
#include "control/lab/impairments.h"
#include "control/lab/plans.h"
#include "control/lab/source.h"
#include "control/lab/wiring/wiring.h"
#include "control/schemes/registry.h"

namespace waypost::cli {
namespace {

struct ApplyArguments : LabArguments {
    PlanSource source;
    RelabelArguments relabel;
};

struct LinkArguments : LabArguments {
    std::string a;
    std::string b;
    CutArguments cut;
    lab::Impairments values;
};

void note_remarks(const lab::Change& change) {
    for (const std::string& difference : change.mended) {
        note("mended: " + difference);
    }
    std::ranges::for_each(change.warnings, note);
}

void print_change(const lab::Change& change, const std::string& done, double milliseconds) {
    std::vector<std::string> facts = {counted(change.changed_tables, "table") + " changed"};
    const auto mention = [&](std::size_t count, const char* noun, const char* verb) {
        if (count > 0) {
            facts.push_back(counted(count, noun) + " " + verb);
        }
    };
    mention(change.added_nodes, "node", "added");
    mention(change.removed_nodes, "node", "removed");
    mention(change.added_links, "link", "added");
    mention(change.removed_links, "link", "removed");
    mention(change.restarted_forwarders, "forwarder", "restarted");
    mention(change.mended.size(), "difference", "mended");
    print_line(fmt::format("{}: {} in {:.0f} ms", done, joined(facts), milliseconds));
    if (change.parts.size() > 1) {
        print_line(fmt::format("the lab is partitioned; each of its {} parts keeps working:",
                               change.parts.size()));
        for (const std::vector<std::string>& part : change.parts) {
            print_line("  " + counted(part.size(), "node") + ": " + excerpt(joined(part)));
        }
    }
}

int change_lab(const LabArguments& arguments, const std::string& done,
               const std::function<lab::Change(lab::Lab&)>& action) {
    lab::Lab lab = lab::Lab::open(arguments.name, Access::change);
    const auto start = std::chrono::steady_clock::now();
    const lab::Change change = action(lab);
    const std::chrono::duration<double, std::milli> taken =
        std::chrono::steady_clock::now() - start;
    note_remarks(change);
    if (!change.stand_in.empty()) {
        note("the lab's own scheme cannot route what is left, so `" + change.stand_in + "` does" +
             (known_scheme(lab.generation().scheme) == nullptr
                  ? "; with --relabel, your own program makes those tables"
                  : ""));
    }
    if (!arguments.json) {
        print_change(change, done, taken.count());
        return 0;
    }
    print_json({{"changed_tables", change.changed_tables},
                {"added_nodes", change.added_nodes},
                {"removed_nodes", change.removed_nodes},
                {"added_links", change.added_links},
                {"removed_links", change.removed_links},
                {"restarted_forwarders", change.restarted_forwarders},
                {"mended", change.mended},
                {"partitioned", change.parts.size() > 1},
                {"parts", change.parts},
                {"running_scheme", lab.generation().running_scheme},
                {"epoch", lab.generation().epoch},
                {"milliseconds", taken.count()}});
    return 0;
}

int apply(const ApplyArguments& arguments) {
    const Filter relabel =
        lab::relabel_program(arguments.relabel.command, arguments.relabel.time_limit);
    std::optional<Plan> plan = arguments.source.load_if_given();
    const std::string done =
        "lab " + arguments.name + (plan ? " runs " + plan->scheme : " keeps its plan");
    return change_lab(arguments, done, [&](lab::Lab& lab) {
        const bool is_new = plan.has_value();
        lab::Change change = lab::apply(lab, std::move(plan), relabel);
        if (is_new) {
            lab::record_source(lab, arguments.source.argument());
        }
        return change;
    });
}

template <bool down>
int set_down(const LinkArguments& arguments) {
    const std::chrono::nanoseconds detect(arguments.cut.detect_nanoseconds());
    const std::string done =
        fmt::format("link {} - {} is {}", arguments.a, arguments.b, down ? "down" : "up");
    return change_lab(arguments, done, [&](lab::Lab& lab) {
        return lab::set_link_down(lab, arguments.a, arguments.b, down, !arguments.cut.no_reroute,
                                  detect);
    });
}

int set_impairments(const LinkArguments& arguments) {
    const lab::Impairments& values = arguments.values;
    values.require_any();
    lab::Lab lab = lab::Lab::open(arguments.name, Access::change);
    if (!values.flags_for_memory().empty() && !lab::wiring_of(lab)->has_links_in_memory()) {
        throw InputError(
            "only links in memory have {}, and tc has no effect on this lab's veths; bring it up "
            "with `--dataplane memory`",
            joined(values.flags_for_memory(), " and "));
    }
    const std::uint32_t host = lab.find_member(arguments.a).host;
    lab::Change change;
    const lab::Wire wire = lab::impair_link(
        lab, arguments.a, arguments.b,
        [&](lab::Wire& each) { values.apply(each, host, lab.state.options.mtu); }, change);
    note_remarks(change);
    const int first = wire.ends[0].host == host ? 0 : 1;
    if (arguments.json) {
        print_json(impairments_of(lab, wire, first));
        return 0;
    }
    const auto print_direction = [&](int side, const std::string& which) {
        const std::string text = impairments_text(lab, wire, side);
        print_line(fmt::format("link {} - {} {}, {}", arguments.a, arguments.b,
                               text.empty()
                                   ? "is unimpaired"
                                   : text + (wire.from[side].loss > 0 ? " of its frames" : ""),
                               which));
    };
    if (wire.from[0] == wire.from[1]) {
        print_direction(first, "in each direction");
    } else {
        print_direction(first, "from " + arguments.a);
        print_direction(1 - first, "from " + arguments.b);
    }
    return 0;
}

}  // namespace

void CutArguments::declare(Command& to, bool down) {
    to.flag("--no-reroute", no_reroute, "Leave the tables as they are");
    if (down) {
        to.option("--detect", detect, "Its ends notice after this long (default: at once)")
            .shown_as("50ms");
    }
}

std::uint64_t CutArguments::detect_nanoseconds() const {
    constexpr std::uint64_t an_hour = 3'600'000'000'000;
    const std::uint64_t time = detect.empty() ? 0 : lab::parse_nanoseconds(detect, "--detect");
    if (time > an_hour) {
        throw InputError("--detect is at most 3600s; not '{}'", excerpt(detect));
    }
    return time;
}

void declare_impairments(Command& command, lab::Impairments& values, bool of_one_link) {
    command.option("--loss", values.loss, "The share of frames that a link drops: 0.05 or 5%");
    if (of_one_link) {
        command.flag("--one-way", values.one_way, "Change only the direction from A to B");
    }
    Command in_memory = command.group("In memory");
    in_memory
        .option(
            "--delay", values.delay,
            of_one_link ? "Each way" : "Of each link, each way; geo goes by the nodes' positions")
        .shown_as(of_one_link ? "5ms" : "5ms|ATTRIBUTE|geo")
        .option("--jitter", values.jitter,
                "The delay varies by up to this much either way, and keeps its mean")
        .shown_as("1ms")
        .option("--rate", values.rate, of_one_link ? "Each way" : "Of each link, each way")
        .shown_as(of_one_link ? "100Mbit|none" : "1Gbit|ATTRIBUTE")
        .option("--queue", values.queue, "What may wait for the rate (default: enough for TCP)")
        .shown_as(of_one_link ? "64kB|100packets|default" : "64kB|100packets")
        .choice("--aqm", values.aqm, {"none", "codel", "pie"},
                "Keep the queue short by dropping early (default: none)")
        .flag("--ecn", values.ecn, "Mark the packets that allow it, where --aqm would drop them");
    if (of_one_link) {
        in_memory.flag("--no-ecn", values.no_ecn, "Drop them again");
    }
    in_memory
        .option("--loss-burst", values.loss_burst,
                "The mean length of a run of losses (default: each frame has its own luck)")
        .shown_as(of_one_link ? "N|none" : "N");
}

void add_lab_change_commands(Command& group) {
    auto [applying, next] =
        add_lab_command(group, "apply", "Mend the lab, and move to another plan without loss",
                        "apply torus:3x3 --scheme landmark", apply);
    next.source.declare(applying, "PLAN", false);
    next.relabel.declare(applying);

    Command link =
        group.add("link", "Cut, restore or impair a link", "sudo waypost lab link down 0 1");
    const auto declare = [&](const char* name, const char* summary,
                             int (*run)(const LinkArguments&)) {
        const bool impairs = run == set_impairments;
        auto [command, arguments] =
            add_lab_command(link, name, summary,
                            fmt::format("link {} 0 1{}", name, impairs ? " --loss 5%" : ""), run);
        command.required("A", arguments.a, "The node at one end")
            .required("B", arguments.b, "The node at the other");
        if (impairs) {
            declare_impairments(command, arguments.values, true);
        } else {
            arguments.cut.declare(command, run == set_down<true>);
        }
    };
    declare("down", "Cut a link, and route around it", set_down<true>);
    declare("up", "Restore a link, and route over it again", set_down<false>);
    declare("set", "Give a link loss, delay or a rate; tc has no effect on a lab's links",
            set_impairments);
}

}  // namespace waypost::cli
