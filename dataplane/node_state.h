// All that a user-space forwarder knows of its node. Workers only read it: a change is a new copy.
#pragma once

#include <array>
#include <memory>

#include "dataplane/image_check.h"
#include "dataplane/platform.h"
#include "dataplane/search/search.h"

namespace waypost {

// One epoch's image and directory, checked, with a burst search for each table.
class EpochTables {
public:
    EpochTables(Words image, const Words& directory, Simd simd);

    const Words& words() const { return words_; }
    std::uint32_t directory_offset() const { return directory_offset_; }
    const IntervalSearch& root() const { return searches_.front(); }
    const IntervalSearch& table(std::uint32_t offset) const;

private:
    Words words_;
    std::uint32_t directory_offset_;
    std::vector<std::uint32_t> offsets_;  // ascending
    std::vector<IntervalSearch> searches_;
};

struct NodeState {
    wp_node node{};
    std::array<wp_link, max_slots> links{};
    std::array<std::shared_ptr<const EpochTables>, 2> tables;

    void install(std::uint8_t epoch, std::shared_ptr<const EpochTables> installed);
    void retire(std::uint8_t epoch);
    // Points the step at this state, and leaves the rest of the world as it is.
    void show_to(World& world) const;
};

}  // namespace waypost
