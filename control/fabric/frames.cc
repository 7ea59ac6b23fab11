#include "control/fabric/frames.h"

#include <arpa/inet.h>
#include <linux/if_packet.h>
#include <net/if.h>
#include <sys/epoll.h>
#include <sys/socket.h>

#include <thread>

#include "dataplane/messages.h"
#include "dataplane/platform.h"
#include "dataplane/step/frame.h"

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
    const wp_header header = items_of<wp_header>(bytes)[0];
    if (wp_header_fault(&header, bytes.size()) != WP_NO_DROP) {
        return std::nullopt;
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
        header.fault};
}

FrameSockets::FrameSockets() : events_(checked(epoll_create1(EPOLL_CLOEXEC), "wait for frames")) {}

// Closing a packet socket waits for the kernel's readers to pass, so close many at a time.
FrameSockets::~FrameSockets() {
    constexpr std::size_t closers = 64;
    std::vector<std::jthread> threads;
    for (std::size_t first = 0; first < std::min(closers, sockets_.size()); ++first) {
        threads.emplace_back([this, first] {
            for (std::size_t index = first; index < sockets_.size(); index += closers) {
                sockets_[index] = {};
            }
        });
    }
}

std::size_t FrameSockets::add(const std::string& interface) {
    Descriptor made(checked(socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0),
                            "open a packet socket, which needs CONFIG_PACKET"));
    const int room = 1 << 22;
    setsockopt(made.get(), SOL_SOCKET, SO_RCVBUFFORCE, &room, sizeof room);
    const sockaddr_ll address{AF_PACKET, htons(WP_ETHERTYPE),
                              static_cast<int>(if_nametoindex(interface.c_str()))};
    checked(address.sll_ifindex == 0
                ? -1
                : bind(made.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address),
            "listen on " + interface);
    epoll_event event{EPOLLIN, {.u64 = sockets_.size()}};
    checked(epoll_ctl(events_.get(), EPOLL_CTL_ADD, made.get(), &event), "wait for frames");
    sockets_.push_back(std::move(made));
    return sockets_.size() - 1;
}

void FrameSockets::send(std::size_t socket, const std::string& bytes) const {
    // A full queue is a loss like any other, which whoever waits for the frame will report.
    if (::send(sockets_[socket].get(), bytes.data(), bytes.size(), 0) < 0 && errno != ENOBUFS) {
        checked(-1, "send a frame");
    }
}

std::optional<FrameSockets::Arrival> FrameSockets::receive(int milliseconds) const {
    epoll_event event{};
    while (epoll_wait(events_.get(), &event, 1, milliseconds) > 0) {
        char bytes[WP_CAPTURE_BYTES];
        const ssize_t length =
            recv(sockets_[event.data.u64].get(), bytes, sizeof bytes, MSG_DONTWAIT);
        if (auto frame = decode_frame({bytes, static_cast<std::size_t>(std::max(length, 0L))})) {
            return Arrival{event.data.u64, std::move(*frame)};
        }
    }
    return std::nullopt;
}

}  // namespace waypost
