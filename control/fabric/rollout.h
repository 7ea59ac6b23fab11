// Moves running data planes from one plan's tables to the next, for labs and attached nodes alike.
//
// Tables carry an epoch, a number that each frame's header repeats, and a node holds one even and
// one odd epoch. A change is three steps, each on every node before the next on any: install the
// new epoch, switch the edges so that new frames carry it, and retire the old one once its last
// frame has arrived. So a frame meets the tables of one plan all along its way. Each step may be
// repeated.
#pragma once

#include <chrono>
#include <map>

#include "control/fabric/dataplane.h"

namespace waypost {

// By host number.
using Images = std::map<std::uint32_t, NodeImage>;

class Rollout {
public:
    struct Site {
        Dataplane* dataplane;
        Words hosts;
        Words link_slots;  // of links whose far end is at a site too, and that are not in memory
    };

    explicit Rollout(std::vector<Site> sites) : sites_(std::move(sites)) {}

    // Replaces whatever an epoch of the same parity left.
    void install(std::uint8_t epoch, const Images& images) const;
    void switch_to(std::uint8_t epoch) const;
    // Waits until no frame of the epoch is under way, given the longest that links can hold one.
    // A program that keeps sending that epoch is not waited for.
    void drain(std::uint8_t epoch, std::chrono::milliseconds longest_trip) const;
    void retire(std::uint8_t epoch) const;

private:
    std::vector<Site> sites_;
};

}  // namespace waypost
