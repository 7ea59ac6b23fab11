// `lab pingall`, `trace`, `stats` and `capture`.
#include <unistd.h>

#include <nlohmann/json.hpp>

#include "control/cli/detours.h"
#include "control/cli/lab/lab_command.h"
#include "control/cli/output.h"
#include "control/cli/statistics.h"
#include "control/core/error.h"
#include "control/core/text.h"
#include "control/lab/probe/capture.h"
#include "control/lab/probe/observe.h"
#include "control/lab/probe/pingall.h"
#include "control/lab/probe/trace.h"
#include "control/system/advice.h"

namespace waypost::cli {
namespace {

struct PingArguments : LabArguments {
    std::uint64_t sample = 0;
    std::uint64_t seed = 1;
};

struct TraceArguments : LabArguments {
    std::string from;
    std::string to;
    std::uint32_t flow = 0;
};

struct StatsArguments : LabArguments {
    StatisticsView view;
};

struct CaptureArguments : LabArguments {
    std::string node;
    std::string path;
    lab::CaptureOptions options;
};

int pingall(const PingArguments& arguments) {
    lab::Lab lab = lab::Lab::open(arguments.name, Access::read);
    const lab::Reach reach = lab::ping_all(lab, arguments.sample, arguments.seed);
    const std::vector<std::string> differences = note_differences(lab, lab.members());
    if (arguments.json) {
        print_json({{"sent", reach.sent},
                    {"delivered", reach.delivered},
                    {"some_lost", reach.some_lost},
                    {"differences", differences}});
    } else {
        print_line(fmt::format("delivered {} of {}", reach.delivered, counted(reach.sent, "pair")));
        for (const auto& [from, to] : reach.some_lost) {
            print_line("  lost: " + lab.find_member(from).title() + " -> " +
                       lab.find_member(to).title());
        }
    }
    if (reach.delivered < reach.sent && differences.empty()) {
        note(own_advice("stats") + " shows where frames are dropped, and why");
    }
    return reach.delivered == reach.sent ? 0 : 1;
}

int trace(const TraceArguments& arguments) {
    if (arguments.flow > UINT16_MAX) {
        throw InputError("--flow is a hash of 16 bits; give one from 0 to 65535");
    }
    lab::Lab lab = lab::Lab::open(arguments.name, Access::read);
    const lab::Trace found = lab::trace(lab, lab.find_member(arguments.from),
                                        lab.find_member(arguments.to), arguments.flow);
    std::vector<std::string> ids;
    std::vector<std::string> names;
    for (const lab::Member* member : found.path) {
        ids.push_back(member->id);
        names.push_back(member->title());
    }
    // In memory a trace starts and ends inside the forwarder, and so passes a damaged host.
    const std::vector<std::string> differences =
        note_differences(lab, found.arrived ? found.path : lab.members());
    if (arguments.json) {
        print_json({{"path", ids},
                    {"arrived", found.arrived},
                    {"dropped", found.fault},
                    {"detours", detours_json(ids, found.detoured)},
                    {"differences", differences}});
    } else if (found.arrived) {
        print_line(joined(names, " -> ") + " (" + counted(ids.size() - 1, "hop") +
                   detours_text(names, found.detoured) + ")");
    } else if (!ids.empty()) {
        print_line(joined(names, " -> ") + detours_text(names, found.detoured) +
                   ", and dropped there: " + found.fault);
    } else {
        print_line(differences.empty() ? "the frame vanished; " + own_advice("stats") +
                                             " shows where frames are dropped"
                                       : "the frame vanished");
    }
    return found.arrived ? 0 : 1;
}

int stats(const StatsArguments& arguments) {
    return arguments.view.show(arguments.name, arguments.json,
                               [&](std::chrono::milliseconds metering) {
                                   lab::Lab lab = lab::Lab::open(arguments.name, Access::read);
                                   return lab::statistics(lab, metering);
                               });
}

int capture(const CaptureArguments& arguments) {
    if (!(arguments.options.seconds >= 0) || (arguments.json && arguments.path == "-")) {
        throw InputError("--seconds cannot be negative, and --json needs a file for -w");
    }
    if (arguments.path == "-" && isatty(STDOUT_FILENO) != 0) {
        throw InputError("a capture is binary; give -w a file, or pipe it into `tshark -r -`");
    }
    lab::Lab lab = lab::Lab::open(arguments.name, Access::read);
    const lab::Captured captured =
        lab::capture(lab, lab.find_member(arguments.node), arguments.path, arguments.options,
                     [&] { note("capturing at " + arguments.node + "; Ctrl-C ends it"); });
    if (arguments.json) {
        nlohmann::ordered_json counts = {{"frames", captured.frames}, {"missed", captured.missed}};
        if (arguments.options.plain) {
            counts["without_ip"] = captured.without_ip;
        }
        print_json(counts);
    } else {
        note(fmt::format(
            "captured {}, and missed {}{}", counted(captured.frames, "frame"), captured.missed,
            captured.without_ip == 0
                ? ""
                : fmt::format("; --plain left out {} without an IP packet", captured.without_ip)));
    }
    return 0;
}

}  // namespace

void add_lab_probe_commands(Command& group) {
    auto [pinging, pairs] = add_lab_command(
        group, "pingall", "Send a real packet between all pairs", "pingall", pingall);
    pinging.option("--sample", pairs.sample, "Only between this many random pairs")
        .option("--seed", pairs.seed, "Of that choice");
    auto [tracing, pair] = add_lab_command(group, "trace", "Show the path that a real frame takes",
                                           "trace Seattle Atlanta", trace);
    tracing.required("FROM", pair.from, "The source")
        .required("TO", pair.to, "The destination")
        .option("--flow", pair.flow, "The flow hash, which chooses among equal-cost ports");
    auto [counting, counters] = add_lab_command(
        group, "stats", "Show frames and drops by node and port", "stats --watch", stats);
    counters.view.declare(counting);
    auto [capturing, frames] =
        add_lab_command(group, "capture", "Write a node's frames as pcap",
                        "capture Denver -w denver.pcap --count 100", capture);
    capturing.required("NODE", frames.node, "Where to capture")
        .required("-w,--write", frames.path, "The file, or - for standard output")
        .shown_as("FILE")
        .option("--link", frames.options.neighbor, "Only the link to this neighbor")
        .shown_as("NODE")
        .flag("--plain", frames.options.plain,
              "Without Waypost's header, so that tcpdump decodes IP")
        .option("-c,--count", frames.options.frames, "Stop after this many frames")
        .option("--seconds", frames.options.seconds, "Stop after this long");
}

}  // namespace waypost::cli
