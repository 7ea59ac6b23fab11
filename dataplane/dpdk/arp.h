// ARP for UDP links. A port that DPDK owns has no kernel behind it to ask or to answer.
#pragma once

#include <rte_mbuf.h>

#include "dataplane/platform.h"

namespace waypost::dpdk {

// Reports the sender if it is the gateway of a link on this device. Turns a request for our own
// address into its reply, and then returns true.
bool answer_arp(World& world, std::uint32_t slot, rte_mbuf* frame);

// Fills an empty buffer with the request for the link's gateway.
void write_arp_request(const wp_link& link, rte_mbuf* frame);

}  // namespace waypost::dpdk
