#include "control/cli/bench/options.h"

#include <algorithm>

#include "control/cli/invocation.h"
#include "control/core/error.h"
#include "control/core/text.h"
#include "control/fabric/devices.h"
#include "control/topology/units.h"

namespace waypost::cli {
namespace {

const char* const between_ports = "Between two ports";
const char* const of_the_search = "The search";

// Each of `names` is an option, or the heading of a group of them.
void refuse(std::initializer_list<std::string_view> names, const std::string& reason) {
    for (const GivenOption& option : invocation().options) {
        // The seed also draws the destinations.
        if (option.name != "--seed" && std::ranges::any_of(names, [&](std::string_view name) {
                return name == option.name || name == option.group;
            })) {
            throw InputError("{} {}; leave it out", option.name, reason);
        }
    }
}

// `fallback` unless the option was given.
double seconds_of(const char* option, const std::string& text, double least, double most,
                  double fallback) {
    const double seconds = invocation().has(option) ? parse_real(text).value_or(-1) : fallback;
    if (!(seconds >= least && seconds <= most)) {
        throw InputError("give {} in seconds, from {:g} to {:g}; not '{}'", option, least, most,
                         excerpt(text));
    }
    return seconds;
}

double share_of(const char* option, const std::string& text, double least, double most) {
    const bool percent = text.ends_with('%');
    const double share = parse_real(text.substr(0, text.size() - (percent ? 1 : 0))).value_or(-1) /
                         (percent ? 100 : 1);
    if (!(share >= least && share <= most)) {
        throw InputError("give {} from {:g} to {:g}, or from {:g}% to {:g}%; not '{}'", option,
                         least, most, 100 * least, 100 * most, excerpt(text));
    }
    return share + 0.0;  // -0 is 0
}

void check_ends(const BenchOptions& options) {
    const traffic::Bench& bench = options.bench;
    if (options.demands.given()) {
        if (options.all_pairs || !options.nodes.empty() || options.on_interfaces() ||
            invocation().has("--destinations")) {
            throw InputError(
                "--demands says who sends to whom; leave out nodes, --all-pairs, --destinations "
                "and --tx");
        }
        return;
    }
    const bool complete =
        !bench.receive.empty() && !bench.through.empty() && !options.plan.argument().empty();
    if (int{options.on_interfaces()} + int{!options.nodes.empty()} + int{options.all_pairs} != 1 ||
        (options.on_interfaces() && !complete)) {
        throw InputError(
            "name nodes of a lab, or give --all-pairs or --demands, or all of --tx, --rx, --plan "
            "and --through; see `waypost bench --help`");
    }
}

void check_ports(const BenchOptions& options) {
    const traffic::Bench& bench = options.bench;
    refuse({"--name"}, "names a lab, and --tx measures between two ports");
    if (bench.peer.empty()) {
        refuse({"--local", "--udp-port"}, "is for frames in UDP, which need --peer");
    }
    if (!bench.needs_dpdk()) {
        refuse({"--workers", "--eal", "--mtu"}, "is DPDK's, and needs --dataplane dpdk");
    } else if (!bench.on_dpdk) {
        refuse({"--dataplane"}, "xdp cannot drive a DPDK device");
    }
    if (!names_dpdk_device(bench.transmit) && !names_dpdk_device(bench.receive)) {
        refuse({"--mtu"}, "is for DPDK's own devices, and these interfaces have theirs");
    }
}

}  // namespace

void BenchOptions::check() const {
    if (json && csv) {
        throw InputError("give either --json or --csv");
    }
    if (!(scale >= 1e-15 && scale <= 1e15) || (invocation().has("--scale") && !demands.given())) {
        throw InputError("--scale goes with --demands, and is a factor from 1e-15 to 1e15");
    }
    if (invocation().has("--line-rate") && !(gigabits > 0 && gigabits <= 10000)) {
        throw InputError("give a --line-rate above 0, and up to 10000 Gbit/s");
    }
    if (repeat < 1 || repeat > 1000 || ring < 1 || ring > 1 << 24 || steps > 20) {
        throw InputError(
            "give --repeat from 1 to 1000, --ring from 1 to 16777216, and --steps up to 20");
    }
    check_ends(*this);
    if (on_interfaces()) {
        check_ports(*this);
    } else {
        refuse({between_ports}, "is for a measurement between two ports, and not in a lab");
        refuse({"Scheme options"}, "cannot change a running lab, as `waypost lab apply` does");
        if (!demands.given()) {
            refuse({"--plan", "Topology options"}, "does not apply, since a lab has its own plan");
        }
    }
    if (!measures_sizes()) {
        refuse({of_the_search}, "is for a search, which --demands makes only with --html");
        if (sizes.size() > 1) {
            throw InputError("--demands are played in frames of one size; give --size once");
        }
    }
    if (invocation().has("--steps") && steps == 0) {
        refuse(
            {"--preset", "--loss-ratio", "--duration-sum", "--exceed-ratio", "--width", "--hold"},
            "is for a search, and --steps 0 makes none");
    }
    std::ranges::for_each(sizes, traffic::parse_size);
    require_page_destination(html, {demands.path(), plan.argument()});
}

void BenchOptions::check_against(const traffic::Rig& rig) const {
    if (rig.rate_is_set) {
        refuse({"--line-rate"},
               fmt::format("does not apply, since the slowest link on the way has {}",
                           rate_text(rig.line_rate)));
    }
    if (rig.pairs == 1 && destinations == "skewed") {
        refuse({"--destinations"}, "skewed needs several destinations, and here is one");
    }
    if (rig.line_rate == 0 && gigabits == 0) {
        throw InputError("the driver does not know its link's speed; give it with --line-rate");
    }
}

traffic::Method BenchOptions::method() const {
    const Invocation& given = invocation();
    traffic::Method method = preset == "csit" ? traffic::csit_method() : traffic::Method();
    const double trials = method.duration_sum / method.seconds;
    method.seconds = seconds_of("--seconds", seconds, 0.01, 3600, method.seconds);
    method.longest_seconds = given.has("--seconds") ? method.seconds : method.longest_seconds;
    method.duration_sum = seconds_of("--duration-sum", duration_sum, method.seconds,
                                     1000 * method.seconds, trials * method.seconds);
    method.hold = seconds_of("--hold", hold, 0, 3600, 0);
    if (given.has("--exceed-ratio")) {
        method.exceed_ratio = share_of("--exceed-ratio", exceed_ratio, 0, 0.9);
    }
    if (given.has("--width")) {
        method.width = share_of("--width", width, 0.0001, 0.5);
    }
    if (!loss_ratios.empty()) {
        std::vector<double>& ratios = method.loss_ratios;
        ratios.clear();
        for (const std::string& text : loss_ratios) {
            ratios.push_back(share_of("--loss-ratio", text, 0, 0.5));
        }
        std::ranges::sort(ratios, std::greater());
        ratios.erase(std::unique(ratios.begin(), ratios.end()), ratios.end());
    }
    if (method.loss_ratios.back() > 0) {
        refuse({"--hold"}, "is for the rate without loss, which needs --loss-ratio 0");
    }
    if (given.has("--steps")) {
        method.steps = steps;
    }
    // Whoever says how exact the result must be has the time for it.
    if (given.has("--duration-sum") || given.has("--exceed-ratio") || given.has("--width")) {
        method.time_limit.reset();
    } else if (method.time_limit) {
        *method.time_limit *= std::max(1.0, method.seconds / traffic::Method().seconds);
    }
    method.ring = ring;
    method.skewed = destinations == "skewed";
    method.seed = plan.seed();
    return method;
}

void BenchOptions::declare(Command& command) {
    command.option("NODES", nodes, "In a lab: the sender, then its destinations (default: all)")
        .flag("--all-pairs", all_pairs, "In a lab in memory: every node sends to every other")
        .option("--name,--lab", lab, "The lab")
        .shown_as("LAB")
        .option("--size", sizes, "Bytes, or imix; may be repeated (default: RFC 2544's and imix)")
        .choice("--destinations", destinations, {"uniform", "skewed"}, "Skewed is Zipf's law")
        .option("--seconds", seconds, "Of each trial (default: 0.5)")
        .shown_as("X")
        .option("--ring", ring, "Frames that may wait to be sent; any more are lost")
        .option("--repeat", repeat, "Whole measurements, for the median, least and greatest")
        .option("--line-rate", gigabits,
                "In Gbit/s (default: what the driver says, or 10 in memory)")
        .option("--scale", scale, "Multiplies the rates of --demands")
        .option("--html", html, "Also save a page with charts here")
        .shown_as("FILE")
        .flag("--json", json, "Print JSON")
        .flag("--csv", csv, "Print CSV");
    demands.declare(command, "In a lab in memory, play this traffic matrix");
    command.group(of_the_search)
        .choice("--preset", preset, {"first-look", "csit"},
                "The defaults of the search; csit takes minutes for each size")
        .option("--loss-ratio", loss_ratios,
                "To find a rate for; may be repeated (default: 0.5% and 0)")
        .shown_as("SHARE")
        .option("--duration-sum", duration_sum,
                "For which a load is tried (default: three trials, or with csit 21)")
        .shown_as("SECONDS")
        .option("--exceed-ratio", exceed_ratio,
                "Of that sum, how much may lose more than the ratio (default: 50%)")
        .shown_as("SHARE")
        .option("--width", width,
                "Between the loads that pass and fail (default: 1%, or with csit 0.5%)")
        .shown_as("SHARE")
        .option("--steps", steps, "The most loads to try for each ratio; 0 makes no search")
        .option("--hold", hold,
                "For which the rate without loss must last (default: 60 on a NIC, unless --seconds "
                "is given)")
        .shown_as("SECONDS");
    command.group(between_ports)
        .option("--tx", bench.transmit, "The interface or DPDK device to send on")
        .shown_as("DEVICE")
        .option("--rx", bench.receive, "The one to receive on")
        .shown_as("DEVICE")
        .choice("--dataplane", dataplane, {"xdp", "dpdk"},
                "What drives them, if both are interfaces")
        .option("--workers", bench.forwarder.workers, "DPDK: cores that send and receive")
        .option("--mtu", bench.device_mtu, "DPDK: of its own devices")
        .option("--eal", eal, "DPDK: EAL options")
        .option("--through", bench.through, "The node that the device between them runs")
        .shown_as("NODE")
        .option("--exit", bench.exit, "Its port towards --rx; frames go to all that lies behind it")
        .option("--epoch", bench.epoch, "Its epoch")
        .option("--mac", bench.mac, "Its MAC address (default: broadcast)")
        .option("--peer", bench.peer, "Its IPv4 address, to send in UDP")
        .option("--local", bench.local, "The address to send UDP from (default: that of --tx)")
        .option("--udp-port", bench.udp_port, "Its UDP port");
    plan.declare(command, "--plan");
}

}  // namespace waypost::cli
