#include "control/lab/shapes.h"

#include "control/core/error.h"
#include "control/core/memory.h"

namespace waypost::lab {
namespace {

constexpr double nanoseconds = 1e9;

// With both directions full. A buffer is larger than its frame.
double bytes_to_fill(const Shape& given, std::uint32_t mtu) {
    constexpr double overhead = 1.5;
    const Shape shape = with_queue(given, mtu);
    const double seconds = static_cast<double>(shape.delay + shape.jitter) / nanoseconds;
    return 2 * overhead *
           (static_cast<double>(shape.rate) / 8 * seconds + static_cast<double>(shape.queue));
}

}  // namespace

// TCP fills a link whose queue holds about half of the path's round trip. The path is not known
// here, so this allows for a transcontinental one, or for two links like this one.
Shape with_queue(Shape shape, std::uint32_t mtu) {
    constexpr double least_seconds = 0.05;
    constexpr std::uint64_t least_frames = 16;
    if (shape.queue == 0 && shape.rate != 0) {
        const double seconds =
            std::max(least_seconds, 2.0 * static_cast<double>(shape.delay) / nanoseconds);
        shape.queue =
            std::max(least_frames * mtu,
                     static_cast<std::uint64_t>(static_cast<double>(shape.rate) / 8 * seconds));
    }
    return shape;
}

// Buffers are made only as frames need them, so this is a ceiling and not a cost.
std::uint64_t buffer_bytes(const State& state) {
    constexpr double without_delay = 256 << 20;
    constexpr double for_unlimited_rate = 1 << 30;
    double bytes = without_delay;
    for (const Wire& wire : state.wires) {
        if (!wire.shape.is_plain()) {
            bytes += wire.shape.rate == 0 ? for_unlimited_rate
                                          : bytes_to_fill(wire.shape, state.options.mtu);
        }
    }
    return static_cast<std::uint64_t>(std::min(bytes, memory_limit() / 2 / state.options.workers));
}

std::uint64_t longest_stay(const State& state) {
    std::uint64_t longest = 0;
    for (const Wire& wire : state.wires) {
        const Shape shape = with_queue(wire.shape, state.options.mtu);
        const double waiting = shape.rate == 0
                                   ? 0
                                   : 8 * nanoseconds *
                                         static_cast<double>(shape.queue + state.options.mtu) /
                                         static_cast<double>(shape.rate);
        longest =
            std::max(longest, shape.delay + shape.jitter + static_cast<std::uint64_t>(waiting));
    }
    return longest;
}

std::size_t longest_window(const State& state) {
    constexpr std::uint64_t small_frame = 128;
    // A veth's queue holds twice this.
    std::uint64_t window = 128;
    for (const Wire& wire : state.wires) {
        if (wire.shape.rate != 0) {
            window =
                std::min(window, 1 + with_queue(wire.shape, state.options.mtu).queue / small_frame);
        }
    }
    return window;
}

void require_buffer_room(const Shape& shape, std::uint32_t mtu) {
    // A lab's frames get half of the memory.
    const std::string shortage = memory_shortage(1.6 * bytes_to_fill(shape, mtu));
    if (!shortage.empty()) {
        throw InputError(
            "to hold the frames that fill a link of this delay, rate and queue, the lab {}; lower "
            "one of them",
            shortage);
    }
}

}  // namespace waypost::lab
