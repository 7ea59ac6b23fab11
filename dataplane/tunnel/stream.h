// What a tunnel puts into UDP datagrams: the frames for one machine, as records laid end to end and
// cut wherever a datagram is full. So small frames share one, and a frame of any size fits any
// path. A lost datagram costs the frames that have a byte in it. Numbers are in host byte order.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "dataplane/burst/outlets.h"

namespace waypost {

struct DatagramHead {
    enum class Kind : std::uint16_t { records, probe, echo };
    static constexpr std::uint16_t no_record = UINT16_MAX;

    std::uint64_t token = 0;
    std::uint32_t number = 0;  // counts a stream's datagrams; of a probe and its echo, the size
    Kind kind = Kind::records;
    std::uint16_t first_record = no_record;  // where one starts, counted from this head's end
};

class StreamWriter {
public:
    // Gets datagrams that lie end to end. All but the last have the size `each`.
    using Send = std::function<void(std::span<const std::uint8_t> datagrams, std::size_t each)>;

    StreamWriter(std::uint64_t token, std::size_t datagram_size, Send send);

    void add(const TunneledFrame& frame);
    bool empty() const { return filled_ == 0; }
    void flush();
    void resize_datagrams(std::size_t size);

private:
    void make_room();
    void put(std::span<const std::uint8_t> bytes);

    DatagramHead head_;
    std::size_t each_ = 0;
    Send send_;
    std::vector<std::uint8_t> batch_;
    std::size_t filled_ = 0;
    std::size_t last_start_ = 0;  // of the datagram that is being filled
};

class StreamReader {
public:
    using Take = std::function<void(const TunneledFrame&)>;

    // For the bytes behind the head. Returns false if they hold something that is no record.
    bool read(const DatagramHead& head, std::span<const std::uint8_t> bytes, const Take& take);

private:
    std::uint32_t expected_ = 0;
    bool in_step_ = false;
    std::vector<std::uint8_t> begun_;  // a record that goes on in the next datagram
};

}  // namespace waypost
