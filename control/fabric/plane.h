// The data planes, and the few facts by which other code tells what one can do.
#pragma once

#include <cstdint>
#include <string>

namespace waypost {

enum class Plane : std::uint8_t {
    xdp,       // a program in the kernel
    dpdk,      // a forwarder for one node, on devices
    memory,    // a forwarder for all nodes of a lab, with the links in its memory
    machines,  // such a forwarder on each of several machines
};

struct PlaneTraits {
    const char* name;
    // The kernel keeps its interfaces, and so resolves their neighbors. It takes no DPDK device.
    bool in_kernel;
    // Each node has a backend of its own. Otherwise all those of a lab share one.
    bool alone;
    // It runs on another machine, and so do its nodes' hosts. Each machine has one.
    bool elsewhere = false;
};

const PlaneTraits& traits_of(Plane plane);
// Throws InputError.
Plane plane_named(const std::string& name);

// The slot of a node's link. `port` counts the node's links from 1, with 0 for its host. `index`
// is unique among the nodes that share a backend, and that of the interface where there is one.
inline std::uint32_t slot_on(Plane plane, std::uint32_t port, std::uint32_t index) {
    return traits_of(plane).alone ? port + 1 : index;
}

}  // namespace waypost
