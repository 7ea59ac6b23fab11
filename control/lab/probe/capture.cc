#include "control/lab/probe/capture.h"

#include <arpa/inet.h>
#include <fcntl.h>
#include <sys/file.h>

#include <chrono>
#include <csignal>
#include <cstring>

#include "control/core/error.h"
#include "control/core/text.h"
#include "control/fabric/pcap_file.h"
#include "control/system/process.h"
#include "dataplane/step/frame.h"
#include "dataplane/step/platform.h"

namespace waypost::lab {
namespace {

// With the host's number, the file whose lock a capture holds.
constexpr std::string_view capture_stem = "capture-";

FileDescriptor open_turn(const std::string& path) {
    return FileDescriptor(
        checked(open(path.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0600), "capture"));
}

std::uint64_t missed_by_capture(Lab& lab, const Member& member) {
    Words slots = {lab.edge_slot(member)};
    auto ends = lab.ends_by_host();
    for (const auto& [wire, side] : ends[member.host]) {
        slots.push_back(lab.slot(wire->ends[side]));
    }
    std::uint64_t missed = 0;
    for (const wp_counters& counters : lab.dataplane(member).counters(slots)) {
        missed += counters.capture_missed;
    }
    return missed;
}

// Those bytes of the record that come before the IP packet become a plain Ethernet header. Returns
// false if the frame holds no IP packet.
bool strip_header(wp_captured& record) {
    wp_ethernet ethernet{};
    std::memcpy(&ethernet, record.bytes, sizeof ethernet);
    if (ntohs(ethernet.type) != WP_ETHERTYPE) {
        return true;
    }
    const std::size_t kept = std::min<std::size_t>(record.length, WP_CAPTURE_BYTES);
    const std::optional<Frame> frame =
        decode_frame({reinterpret_cast<const char*>(record.bytes), kept});
    if (!frame || (frame->protocol != WP_PROTOCOL_IPV4 && frame->protocol != WP_PROTOCOL_IPV6)) {
        return false;
    }
    ethernet.type =
        htons(frame->protocol == WP_PROTOCOL_IPV4 ? WP_ETHERTYPE_IPV4 : WP_ETHERTYPE_IPV6);
    std::memcpy(record.bytes, &ethernet, sizeof ethernet);
    frame->payload.copy(reinterpret_cast<char*>(record.bytes) + sizeof ethernet, kept);
    record.length = sizeof ethernet + frame->payload.size();
    return true;
}

std::optional<std::uint32_t> slot_towards(const Lab& lab, const Member& member,
                                          const std::string& neighbor) {
    if (neighbor.empty()) {
        return std::nullopt;
    }
    const Wire& wire = lab.state.wires[lab.find_wire(member.id, neighbor)];
    return lab.slot(wire.ends[wire.ends[0].host == member.host ? 0 : 1]);
}

}  // namespace

Captured capture(Lab& lab, const Member& member, const std::string& path,
                 const CaptureOptions& options, const std::function<void()>& started) {
    const std::optional<std::uint32_t> only_slot = slot_towards(lab, member, options.neighbor);
    const std::string turn_path = lab.folder().file(fmt::format("{}{}", capture_stem, member.host));
    const FileDescriptor turn = open_turn(turn_path);
    if (flock(turn.get(), LOCK_EX | LOCK_NB) != 0) {
        throw Failure("another command is capturing node {}; end that one first", member.id);
    }
    const std::uint64_t missed_before = missed_by_capture(lab, member);
    PcapFile file(path, lab.backend(member).clock_offset());
    catch_interruptions();
    // A reader that leaves must end the capture in good order, or the node would go on copying.
    std::signal(SIGPIPE, SIG_IGN);

    Captured captured;
    int write_error = 0;
    std::optional<std::chrono::steady_clock::time_point> start;
    const auto full = [&] { return options.frames != 0 && captured.frames >= options.frames; };
    const auto keep = [&](const wp_captured& record) {
        if (full() || record.slot != only_slot.value_or(record.slot)) {
            return;
        }
        if (!options.plain) {
            file.write(record);
        } else if (wp_captured stripped = record; strip_header(stripped)) {
            file.write(stripped);
        } else {
            ++captured.without_ip;
            return;
        }
        ++captured.frames;
    };
    const auto go_on = [&] {
        if (!start) {
            start = std::chrono::steady_clock::now();
            lab.folder().unlock();
            started();
        }
        const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - *start;
        write_error = file.flush();
        return write_error == 0 && !full() && !interrupted() &&
               access(turn_path.c_str(), F_OK) == 0 &&
               (options.seconds == 0 || taken.count() < options.seconds);
    };
    lab.dataplane(member).capture(member.host, keep, go_on);
    if (write_error != 0 && write_error != EPIPE) {
        throw Failure("cannot write {}: {}", path, std::strerror(write_error));
    }
    captured.missed = lab.is_alive(member) ? missed_by_capture(lab, member) - missed_before : 0;
    return captured;
}

std::set<std::uint32_t> abandoned_captures(const Lab& lab) {
    std::set<std::uint32_t> hosts;
    for (const auto& entry : std::filesystem::directory_iterator(lab.folder().path())) {
        const std::string name = entry.path().filename();
        const auto host = name.starts_with(capture_stem)
                              ? parse_integer(name.substr(capture_stem.size()))
                              : std::nullopt;
        const Member* member = host ? lab.member_if_any(*host) : nullptr;
        const auto is_copied = [&] {
            return (lab.dataplane(*member).link(lab.edge_slot(*member)).flags & WP_LINK_CAPTURE) !=
                   0;
        };
        if (member == nullptr || !lab.is_alive(*member) || !is_copied()) {
            continue;
        }
        // Asked again, since the capture may have ended in good order meanwhile.
        if (flock(open_turn(entry.path()).get(), LOCK_SH | LOCK_NB) == 0 && is_copied()) {
            hosts.insert(member->host);
        }
    }
    return hosts;
}

}  // namespace waypost::lab
