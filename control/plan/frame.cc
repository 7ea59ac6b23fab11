#include "control/plan/frame.h"

#include <arpa/inet.h>

#include <utility>

#include "dataplane/abi/messages.h"
#include "dataplane/step/frame.h"
#include "dataplane/step/platform.h"
#include "dataplane/step/turns.h"

namespace waypost {

std::string encode_frame(const Frame& frame, const Mac& to) {
    wp_ethernet ethernet{{}, htons(WP_ETHERTYPE)};
    std::copy(to.begin(), to.end(), ethernet.macs);
    ethernet.macs[6] = 0x02;
    const wp_header header{WP_VERSION,
                           frame.kind,
                           frame.epoch,
                           static_cast<__u8>(frame.words.size()),
                           htons(frame.hop_limit),
                           htons(frame.payload.size()),
                           frame.protocol,
                           frame.fault,
                           htons(frame.flow),
                           htonl(frame.source),
                           htonl(frame.words.at(0))};
    std::string bytes = bytes_of(&ethernet, 1) + bytes_of(&header, 1);
    for (std::size_t index = 1; index < frame.words.size(); ++index) {
        const std::uint32_t word = htonl(frame.words[index]);
        bytes += bytes_of(&word, 1);
    }
    bytes += frame.payload;
    bytes.resize(std::max<std::size_t>(bytes.size(), WP_MIN_FRAME));
    return bytes;
}

std::optional<Frame> decode_frame(std::string_view bytes) {
    if (bytes.size() < WP_ETHERNET_LENGTH + sizeof(wp_header) ||
        items_of<wp_ethernet>(bytes)[0].type != htons(WP_ETHERTYPE)) {
        return std::nullopt;
    }
    bytes.remove_prefix(WP_ETHERNET_LENGTH);
    wp_header header = items_of<wp_header>(bytes)[0];
    if (wp_header_fault(&header, bytes.size()) != WP_NO_DROP) {
        return std::nullopt;
    }
    if (header.kind == WP_KIND_DETOUR) {
        bytes.remove_prefix(wp_header_length(header.words));
        if (bytes.size() < sizeof header) {
            return std::nullopt;
        }
        const wp_header outer = std::exchange(header, items_of<wp_header>(bytes)[0]);
        if (wp_is_detour_of(&outer, &header) == 0) {
            return std::nullopt;
        }
    }
    Words words = items_of<std::uint32_t>(
        bytes.substr(offsetof(wp_header, destination), sizeof(std::uint32_t) * header.words));
    for (std::uint32_t& word : words) {
        word = ntohl(word);
    }
    return Frame{
        header.kind,
        header.epoch,
        words,
        header.protocol,
        std::string(bytes.substr(wp_header_length(header.words), ntohs(header.payload_length))),
        ntohs(header.hop_limit),
        ntohs(header.flow),
        ntohl(header.source),
        static_cast<std::uint8_t>(header.fault & ~WP_LEFT_DETOUR)};
}

}  // namespace waypost
