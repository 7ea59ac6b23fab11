// The XDP program and its maps. An attached program keeps its maps alive, and later commands find
// it through an interface, so nothing is pinned and nothing outlives the last interface.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <stdexcept>
#include <vector>

#include "dataplane/abi/file_descriptor.h"
#include "dataplane/abi/node_image.h"
#include "dataplane/abi/state.h"

namespace waypost::xdp {

// The verifier allows offsets below 512 MiB into a map, and two epochs share those.
inline constexpr std::uint32_t max_table_words = 1 << 25;

struct Capacity {
    std::uint32_t slots;  // above the greatest interface index
    std::uint32_t nodes;
    std::uint32_t table_words;  // for all the images and directories of one epoch
};

// Of Capacity::table_words.
std::size_t words_needed(std::span<const NodeImage> images);

enum class Mode { native, generic };

struct Attachment {
    std::uint32_t program_id;
    Mode mode;
};

// Interface indexes are those of the calling thread's network namespace.
std::optional<Attachment> attachment_of(int interface);
// Empty if there is no program of that id.
std::string name_of(std::uint32_t program_id);
// Throws std::system_error; EOPNOTSUPP says that the driver lacks the mode. It replaces no program.
void attach(int interface, int program, Mode mode);
void detach(int interface, Mode mode);

struct OtherVersion : std::runtime_error {
    using std::runtime_error::runtime_error;
};

class Program {
public:
    static Program load(const Capacity& capacity);
    // Nothing, unless the program of that id is one of ours. Throws OtherVersion.
    static std::optional<Program> find(std::uint32_t program_id);

    int descriptor() const { return program_.get(); }
    std::uint32_t id() const;
    Capacity capacity() const;

    wp_link link(std::uint32_t slot) const;
    // Frames for the slot leave on `interface`.
    void set_link(std::uint32_t slot, const wp_link& link, int interface);
    void remove_link(std::uint32_t slot);
    void set_failed(std::uint32_t slot, bool failed);

    // Replaces whatever the epochs of the same parity left.
    void install(std::uint8_t epoch, std::span<const NodeImage> images);
    void activate(std::uint8_t epoch);
    void retire(std::uint8_t epoch);

    wp_counters counters(std::uint32_t slot) const;
    // From now on, and for as long as the program lives, counts what drivers lose after a redirect.
    // Throws std::system_error if the kernel lacks the tracepoints.
    void count_driver_losses();
    // Copies the node's frames to a ring buffer of wp_captured; -1 ends that.
    void set_capture(std::uint32_t node, int ring);

private:
    struct Map {
        FileDescriptor descriptor;
        std::shared_ptr<void> memory;  // if it can be mapped
        std::size_t bytes = 0;
        std::uint32_t id = 0;

        template <typename Item>
        std::span<Item> as() const {
            return {static_cast<Item*>(memory.get()), bytes / sizeof(Item)};
        }
    };

    explicit Program(FileDescriptor program);
    wp_link& link_at(std::uint32_t slot) const;

    FileDescriptor program_;
    Map arena_, links_, nodes_, counts_, devices_, rings_;
};

}  // namespace waypost::xdp
