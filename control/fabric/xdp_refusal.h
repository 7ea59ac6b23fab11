// Why a driver will not run XDP natively, and what to do about it.
#pragma once

#include <cstdint>
#include <string>

namespace waypost {

struct XdpRefusal {
    std::string interface;
    std::string driver;
    std::uint32_t mtu;
    std::uint32_t channels;
    std::string error;  // with the kernel's own words, if it had any
};

// The words that follow the error, from "; " on, or nothing where no cure is known.
std::string cure_for(const XdpRefusal& refusal);

}  // namespace waypost
