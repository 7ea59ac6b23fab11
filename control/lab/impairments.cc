#include "control/lab/impairments.h"

#include <algorithm>
#include <cmath>
#include <map>

#include "control/core/error.h"
#include "control/core/text.h"
#include "control/lab/timing.h"
#include "control/topology/link_values.h"

namespace waypost::lab {
namespace {

// "none" is 0, for no limit.
std::uint64_t parse_bit_rate(const std::string& text) {
    return text == "none" ? 0 : whole(std::ceil(parse_rate(text)));
}

// In bytes, as "64kB" or "100packets" of this size; "default" is 0.
std::uint64_t parse_queue(const std::string& text, std::uint32_t mtu) {
    const std::map<std::string, double> units = {
        {"b", 1},         {"kb", 1e3},      {"mb", 1e6},      {"gb", 1e9},
        {"kib", 1 << 10}, {"mib", 1 << 20}, {"gib", 1 << 30}, {"bytes", 1},
        {"p", mtu},       {"packets", mtu}, {"frames", mtu}};
    const std::size_t digits = std::min(text.find_first_not_of("0123456789."), text.size());
    const auto unit = units.find(lowercase(trimmed(std::string_view(text).substr(digits))));
    const double bytes =
        unit == units.end() ? 0 : unit->second * parse_real(text.substr(0, digits)).value_or(0);
    if (bytes < 1 && text != "default") {
        throw InputError(
            "--queue takes a size above 0 with its unit, such as 64kB, 1MB or 100packets; not '{}'",
            excerpt(text));
    }
    return whole(bytes);
}

double parse_loss(const std::string& text) {
    const bool percent = text.ends_with('%');
    const double loss = parse_real(text.substr(0, text.size() - (percent ? 1 : 0))).value_or(-1) /
                        (percent ? 100 : 1);
    if (!(loss >= 0 && loss <= 1)) {
        throw InputError("--loss is a share from 0 to 1, or a percentage such as 5%; not '{}'",
                         excerpt(text));
    }
    return loss;
}

float parse_loss_burst(const std::string& text) {
    constexpr double longest = 1e6;
    const double length = parse_real(text).value_or(0);
    if (!(length >= 1 && length <= longest) && text != "none") {
        throw InputError(
            "--loss-burst is the mean number of frames in a run of losses, from 1 to {:.0f}, or "
            "none; not '{}'",
            longest, excerpt(text));
    }
    return static_cast<float>(length);
}

// All but the delay and the rate.
void set_rest(Direction& direction, const Impairments& given, bool has_rate, std::uint32_t mtu) {
    Timing& timing = direction.timing;
    direction.loss = given.loss.empty() ? direction.loss : parse_loss(given.loss);
    timing.loss_burst =
        given.loss_burst.empty() ? timing.loss_burst : parse_loss_burst(given.loss_burst);
    timing.jitter = given.jitter.empty() ? std::min(timing.jitter, timing.delay)
                                         : parse_nanoseconds(given.jitter, "--jitter");
    timing.queue = given.queue.empty() ? timing.queue : parse_queue(given.queue, mtu);
    for (const Aqm aqm : {Aqm::none, Aqm::codel, Aqm::pie}) {
        timing.aqm = given.aqm == aqm_name(aqm) ? aqm : timing.aqm;
    }
    timing.ecn = (timing.ecn || given.ecn) && !given.no_ecn && timing.aqm != Aqm::none;
    if (!has_rate && !given.queue.empty() && timing.queue != 0) {
        throw InputError(
            "--queue holds frames that wait for a rate, and there is none; add --rate");
    }
    if (!has_rate && !given.aqm.empty() && timing.aqm != Aqm::none) {
        throw InputError("--aqm manages the queue before a rate, and there is none; add --rate");
    }
    if (given.ecn && !timing.ecn) {
        throw InputError("--ecn marks the packets that a queue's discipline would drop; {}",
                         given.no_ecn ? "leave out --no-ecn" : "add --aqm codel");
    }
}

}  // namespace

std::uint64_t whole(double value) {
    return std::llround(std::min(value, 1e18));
}

std::uint64_t parse_nanoseconds(const std::string& text, const char* option) {
    return whole(1e9 * parse_delay(text, option));
}

std::vector<std::string> Impairments::flags_for_memory() const {
    std::vector<std::string> given;
    for (const auto& [flag, is_given] : {std::pair("--delay", !delay.empty()),
                                         {"--rate", !rate.empty()},
                                         {"--jitter", !jitter.empty()},
                                         {"--queue", !queue.empty()},
                                         {"--aqm", !aqm.empty()},
                                         {"--ecn", ecn},
                                         {"--no-ecn", no_ecn},
                                         {"--loss-burst", !loss_burst.empty()}}) {
        if (is_given) {
            given.emplace_back(flag);
        }
    }
    return given;
}

void Impairments::require_any() const {
    if (loss.empty() && flags_for_memory().empty()) {
        throw InputError(
            "give at least one of --loss, --loss-burst, --delay, --jitter, --rate, --queue, --aqm "
            "and --ecn");
    }
}

void Impairments::apply(Wire& wire, std::uint32_t host, std::uint32_t mtu) const {
    for (const int side : {0, 1}) {
        if (one_way && wire.ends[side].host != host) {
            continue;
        }
        Timing& timing = wire.from[side].timing;
        timing.delay = delay.empty() ? timing.delay : parse_nanoseconds(delay, "--delay");
        timing.rate = rate.empty() ? timing.rate : parse_bit_rate(rate);
        set_rest(wire.from[side], *this, timing.rate != 0, mtu);
        check_direction(wire.from[side], mtu);
    }
}

TimingRule Impairments::as_rule(std::uint32_t mtu) const {
    TimingRule rule{delay, rate};
    set_rest(rule.rest, *this, !rate.empty(), mtu);
    if (rule.rest.timing.jitter != 0 && delay.empty()) {
        throw InputError("--jitter varies a delay, and there is none; add --delay");
    }
    return rule;
}

}  // namespace waypost::lab
