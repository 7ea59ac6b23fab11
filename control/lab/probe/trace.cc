#include "control/lab/probe/trace.h"

#include <arpa/inet.h>

#include <random>

#include "control/core/error.h"
#include "control/lab/wiring/wiring.h"
#include "control/system/advice.h"
#include "dataplane/abi/counters.h"
#include "dataplane/abi/messages.h"

namespace waypost::lab {
namespace {

// Sends from the first listener, as many frames as the route needs, one after the other.
Trace follow_frames(Lab& lab, Frame frame, const std::vector<const Member*>& listeners,
                    int patience) {
    const std::unique_ptr<HostFrames> frames = wiring_of(lab)->frames(listeners);
    Trace found;
    for (bool complete = false; !complete;) {
        // The mark tells our frame from that of another trace.
        const std::string mark = std::to_string(std::random_device()());
        wp_trace record{0, htonl(found.path.size()), {}};
        frame.payload = bytes_of(&record, 1) + mark;
        frames->send(listeners.front()->host, encode_frame(frame));
        std::optional<Frame> arrival;
        while (!arrival || arrival->payload.size() != frame.payload.size() ||
               !arrival->payload.ends_with(mark)) {
            const auto delivery = frames->receive(patience + lab.longest_trip());
            if (!delivery) {
                return {};
            }
            arrival = decode_frame(delivery->bytes);
        }
        record = item_of<wp_trace>(arrival->payload);
        for (int place = 0; place < WP_TRACE_HOSTS && found.path.size() < ntohl(record.seen);
             ++place) {
            const std::uint32_t host = ntohl(record.hosts[place]);
            if ((host & WP_TRACE_DETOURED) != 0) {
                found.detoured.push_back(found.path.size());
            }
            found.path.push_back(&lab.member(host & ~WP_TRACE_DETOURED));
        }
        complete = found.path.size() >= ntohl(record.seen);
        found.fault = arrival->fault == WP_NO_DROP ? "" : drop_name(arrival->fault);
    }
    return found;
}

}  // namespace

Frame frame_between(const Lab& lab, const Member& from, const Member& to) {
    std::optional<Frame> frame = lab.header(from, to);
    if (!frame) {
        fail_as_partitioned(from, to);
    }
    frame->epoch = lab.generation().epoch;
    frame->hop_limit = lab.generation().hop_limit;
    frame->source = from.host;
    return *frame;
}

void fail_as_partitioned(const Member& from, const Member& to) {
    throw Failure("the lab is partitioned between {} and {}; {} lists the links that are down",
                  from.title(), to.title(), own_advice("status"));
}

Trace trace(Lab& lab, const Member& from, const Member& to, std::uint16_t flow) {
    Frame frame = frame_between(lab, from, to);
    frame.protocol = WP_PROTOCOL_TRACE;
    frame.flow = flow;
    Trace found = follow_frames(lab, frame, {&from, &to}, 300);
    if (found.path.empty()) {
        // Listening everywhere takes longer, and shows where a frame ends.
        std::vector<const Member*> everyone = lab.members();
        everyone.insert(everyone.begin(), &from);
        found = follow_frames(lab, frame, everyone, 2000);
    }
    found.arrived = !found.path.empty() && found.path.back() == &to && found.fault.empty();
    return found;
}

}  // namespace waypost::lab
