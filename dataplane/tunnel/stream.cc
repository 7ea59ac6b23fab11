#include "dataplane/tunnel/stream.h"

#include <algorithm>
#include <cstring>
#include <utility>

namespace waypost {
namespace {

// Then a Fold if the frame is folded, and then its bytes.
struct RecordHead {
    std::uint32_t slot;
    std::uint32_t caller;
    std::uint32_t rest;  // the bytes that follow
    Origin origin;
    std::uint8_t is_folded;
    std::uint16_t length;
};

constexpr std::size_t longest_record = 1 << 17;

template <typename Item>
std::span<const std::uint8_t> raw_bytes(const Item& item) {
    return {reinterpret_cast<const std::uint8_t*>(&item), sizeof item};
}

// Of the record that starts there, as far as that can be told yet.
std::size_t record_size(std::span<const std::uint8_t> start) {
    RecordHead head{};
    if (start.size() >= sizeof head) {
        std::memcpy(&head, start.data(), sizeof head);
    }
    return sizeof head + head.rest;
}

bool hand_on_record(std::span<const std::uint8_t> record, const StreamReader::Take& take) {
    RecordHead head{};
    std::memcpy(&head, record.data(), sizeof head);
    TunneledFrame frame{head.slot, head.caller, head.origin};
    const std::size_t fold_size = head.is_folded != 0 ? sizeof frame.fold : 0;
    if (head.rest < fold_size || head.origin > Origin::caller) {
        return false;
    }
    std::memcpy(static_cast<void*>(&frame.fold), record.data() + sizeof head, fold_size);
    frame.bytes = record.subspan(sizeof head + fold_size);
    if (frame.bytes.size() != std::size_t{head.length} + frame.fold.hidden) {
        return false;
    }
    take(frame);
    return true;
}

}  // namespace

StreamWriter::StreamWriter(std::uint64_t token, std::size_t datagram_size, Send send)
    : head_{token}, send_(std::move(send)) {
    resize_datagrams(datagram_size);
}

void StreamWriter::resize_datagrams(std::size_t size) {
    // As much as the kernel takes in one call.
    constexpr std::size_t most_bytes = 65000;
    constexpr std::size_t most_datagrams = 64;
    flush();
    each_ = std::min(size, most_bytes);
    batch_.resize(each_ * std::min(most_bytes / each_, most_datagrams));
}

void StreamWriter::flush() {
    if (filled_ > 0) {
        send_({batch_.data(), std::exchange(filled_, 0)}, each_);
    }
}

void StreamWriter::make_room() {
    if (filled_ == batch_.size()) {
        flush();
    }
    if (filled_ == 0 || filled_ == last_start_ + each_) {
        last_start_ = filled_;
        std::memcpy(&batch_[filled_], &head_, sizeof head_);
        filled_ += sizeof head_;
        ++head_.number;
    }
}

void StreamWriter::put(std::span<const std::uint8_t> bytes) {
    while (!bytes.empty()) {
        make_room();
        const std::size_t count = std::min(bytes.size(), last_start_ + each_ - filled_);
        std::memcpy(&batch_[filled_], bytes.data(), count);
        filled_ += count;
        bytes = bytes.subspan(count);
    }
}

void StreamWriter::add(const TunneledFrame& frame) {
    make_room();
    std::uint8_t* const field = &batch_[last_start_ + offsetof(DatagramHead, first_record)];
    std::uint16_t first = 0;
    std::memcpy(&first, field, sizeof first);
    first = std::min<std::size_t>(first, filled_ - last_start_ - sizeof head_);
    std::memcpy(field, &first, sizeof first);

    const bool is_folded = frame.fold.frames > 1;
    const auto fold = raw_bytes(frame.fold).first(is_folded ? sizeof frame.fold : 0);
    put(raw_bytes(RecordHead{frame.slot, frame.caller,
                             static_cast<std::uint32_t>(fold.size() + frame.bytes.size()),
                             frame.origin, static_cast<std::uint8_t>(is_folded),
                             static_cast<std::uint16_t>(frame.length())}));
    put(fold);
    put(frame.bytes);
}

bool StreamReader::read(const DatagramHead& head, std::span<const std::uint8_t> bytes,
                        const Take& take) {
    if (std::exchange(expected_, head.number + 1) != head.number || !in_step_) {
        begun_.clear();
        in_step_ = head.first_record < bytes.size();
        bytes = bytes.subspan(std::min<std::size_t>(head.first_record, bytes.size()));
    }
    while (!bytes.empty() && in_step_) {
        if (const std::size_t size = record_size(bytes); begun_.empty() && size <= bytes.size()) {
            in_step_ = hand_on_record(bytes.first(size), take);
            bytes = bytes.subspan(size);
        } else {
            const std::size_t count = std::min(record_size(begun_) - begun_.size(), bytes.size());
            begun_.insert(begun_.end(), bytes.data(), bytes.data() + count);
            bytes = bytes.subspan(count);
            in_step_ = record_size(begun_) <= longest_record;
            if (begun_.size() == record_size(begun_)) {
                in_step_ = hand_on_record(begun_, take);
                begun_.clear();
            }
        }
        if (!in_step_) {
            return false;
        }
    }
    return true;
}

}  // namespace waypost
