// The frames that a measurement sends, over and over.
#pragma once

#include "control/plan/frame.h"
#include "dataplane/state.h"

namespace waypost::traffic {

// Sizes count the Ethernet checksum, as in RFC 2544.
inline constexpr std::uint32_t checksum_bytes = 4;

struct Sample {
    std::string bytes;
    std::uint32_t stamp_offset;
};

// "64" or "imix" as the sizes to cycle through. Throws InputError.
std::vector<std::uint32_t> parse_size(const std::string& size);

// A frame for each of WP_TRAFFIC_FLOWS flows, as they leave on `link`. One that cannot hold its
// header and stamp grows. Skewed, the k-th destination gets a share of 1 / k.
std::vector<Sample> make_workload(const std::vector<Frame>& destinations, const wp_link& link,
                                  const std::vector<std::uint32_t>& sizes, bool skewed,
                                  std::uint64_t seed);

}  // namespace waypost::traffic
