#include "dataplane/node_state.h"

#include <algorithm>

#include "dataplane/image.h"

namespace waypost {

EpochTables::EpochTables(Words image, const Words& directory, Simd simd)
    : words_(std::move(image)),
      directory_offset_(words_.size()),
      offsets_(check_image(words_, max_slots)) {
    check_directory(directory);
    std::sort(offsets_.begin(), offsets_.end());
    if (offsets_.front() != WP_IMAGE_ROOT) {
        throw BadImage("the table image is damaged: a table lies in its head");
    }
    for (const std::uint32_t offset : offsets_) {
        const std::span keys = std::span(words_).subspan(offset + 1, words_[offset]);
        searches_.emplace_back(keys, std::span(keys.data() + keys.size(), keys.size()), simd);
    }
    words_.insert(words_.end(), directory.begin(), directory.end());
}

const IntervalSearch& EpochTables::table(std::uint32_t offset) const {
    return searches_[std::lower_bound(offsets_.begin(), offsets_.end(), offset) - offsets_.begin()];
}

void NodeState::install(std::uint8_t epoch, std::shared_ptr<const EpochTables> installed) {
    node.tables[epoch & 1] = {static_cast<__u32>(WP_EPOCH_PRESENT | epoch), 0,
                              installed->directory_offset()};
    tables[epoch & 1] = std::move(installed);
}

void NodeState::retire(std::uint8_t epoch) {
    node.tables[epoch & 1] = {};
    tables[epoch & 1].reset();
}

void NodeState::show_to(World& world) const {
    for (const int parity : {0, 1}) {
        world.words[parity] = tables[parity] ? tables[parity]->words().data() : nullptr;
    }
    world.links = links.data();
    world.node = &node;
}

}  // namespace waypost
