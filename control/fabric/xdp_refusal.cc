#include "control/fabric/xdp_refusal.h"

#include <fmt/core.h>

#include <algorithm>

#include "control/core/text.h"
#include "control/fabric/host.h"

namespace waypost {
namespace {

// Native XDP keeps a frame in one buffer, and drivers size those differently.
std::uint32_t greatest_xdp_mtu(const std::string& driver) {
    for (const char* intel : {"i40e", "ice", "igb", "ixgbe", "ixgbevf"}) {
        if (driver == intel) {
            return 3046;
        }
    }
    return driver == "igc" ? 1500 : greatest_host_mtu + header_allowance;
}

}  // namespace

std::string cure_for(const XdpRefusal& refusal) {
    const std::string said = lowercase(refusal.error);
    const auto mentions = [&](std::initializer_list<const char*> words) {
        return std::ranges::any_of(
            words, [&](const char* word) { return said.find(word) != std::string::npos; });
    };
    if (mentions({"does not support xdp in native mode"})) {
        return "";
    }
    if (mentions({"peer tx queues"})) {
        return "; at the far end of this veth, run `ethtool -L PEER tx 1`";
    }
    const std::uint32_t greatest = greatest_xdp_mtu(refusal.driver);
    // Some drivers refuse a long MTU without a word.
    if (refusal.mtu > greatest || mentions({"mtu", "jumbo"})) {
        return fmt::format("; native XDP keeps a frame in one buffer, so lower its MTU to {}{}",
                           refusal.mtu > greatest ? greatest : std::min(refusal.mtu, 1500U),
                           refusal.driver == "veth" ? " at both ends" : "");
    }
    if (mentions({"channel", "queues", "rings"})) {
        return fmt::format(
            "; XDP needs queues of its own, so free half with `ethtool -L {} combined {}`",
            refusal.interface, std::max(refusal.channels / 2, 1U));
    }
    if (mentions({"lro", "gro_hw"})) {
        return fmt::format("; run `ethtool -K {} lro off rx-gro-hw off`", refusal.interface);
    }
    return "";
}

}  // namespace waypost
