// A link's values as users write them, in a command or in a lab file.
#pragma once

#include "control/lab/state/state.h"

namespace waypost::lab {

// Each is empty, or false, if it is not given. All functions here throw InputError.
struct Impairments {
    std::string loss, loss_burst, delay, jitter, rate, queue, aqm;
    bool ecn = false;
    bool no_ecn = false;
    bool one_way = false;

    // Those of the given options that only links in memory have.
    std::vector<std::string> flags_for_memory() const;
    void require_any() const;

    // Changes the direction that leaves this host, and unless `one_way` the other too. What is not
    // given stays as it is.
    void apply(Wire& wire, std::uint32_t host, std::uint32_t mtu) const;
    // For all links of a lab, where the delay and the rate may name attributes.
    TimingRule as_rule(std::uint32_t mtu) const;
};

// For a value with its unit. `option` is named in the message.
std::uint64_t parse_nanoseconds(const std::string& text, const char* option);

// The nearest integer, up to 10^18.
std::uint64_t whole(double value);

}  // namespace waypost::lab
