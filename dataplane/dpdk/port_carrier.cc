#include "dataplane/dpdk/port_carrier.h"

#include <map>

#include "dataplane/burst/descriptor.h"
#include "dataplane/dpdk/clock.h"
#include "dataplane/dpdk/port.h"
#include "dataplane/hosts/neighbors.h"
#include "dataplane/step/neighbors.h"
#include "dataplane/step/transmit.h"

namespace waypost::dpdk {
namespace {

std::uint32_t ipv4_in(const TunnelAddress& address) {
    std::uint32_t ipv4 = 0;
    std::memcpy(&ipv4, &address[12], sizeof ipv4);
    return ipv4;
}

class PortCarrier final : public Carrier {
public:
    PortCarrier(const std::string& device, const TunnelSettings& settings)
        : port_(device, {.workers = 1, .mtu = RTE_ETHER_MTU, .nics = count_nics()}),
          gateway_(ipv4_in(settings.gateway)) {
        link_.flags = WP_LINK_UDP;
        link_.own_ip = ipv4_in(settings.address);
        link_.udp_port = wp_swap16(settings.port != 0 ? settings.port : +WP_ETHERTYPE);
        std::memcpy(link_.own_mac, port_.mac().addr_bytes, sizeof link_.own_mac);
    }
    ~PortCarrier() override { rte_pktmbuf_free_bulk(arrived_, count_); }

    std::uint16_t port() const override { return wp_swap16(link_.udp_port); }
    int descriptor() const override { return -1; }

    void send(const Remote& to, Datagrams datagrams, bool /*is_probe*/) override {
        wp_link link = link_;
        link.peer_ip = ipv4_in(to.address);
        link.udp_port = wp_swap16(to.port);
        if (!resolve(link) || datagrams.each + sizeof(wp_ip_udp) > RTE_ETHER_MTU) {
            return;
        }
        struct [[gnu::packed]] {
            wp_ethernet ethernet;
            wp_ip_udp outer;
        } front{};
        wp_address_ethernet(&front.ethernet, &link, link.peer_mac, WP_ETHERTYPE_IPV4);
        for (auto left = datagrams.bytes; !left.empty();) {
            const auto datagram = left.first(std::min(datagrams.each, left.size()));
            left = left.subspan(datagram.size());
            wp_fill_udp(&front.outer, &link, 0, datagram.size());
            front.outer.source_port = link_.udp_port;
            queue(&front, sizeof front, datagram);
        }
        transmit();
    }

    std::optional<Datagrams> receive(Remote& from) override {
        if (next_ == count_) {
            rte_pktmbuf_free_bulk(arrived_, count_);
            count_ = rte_eth_rx_burst(port_.id(), 0, arrived_, device_burst_size);
            next_ = 0;
        }
        while (next_ < count_) {
            const rte_mbuf* buffer = arrived_[next_++];
            const std::span frame(rte_pktmbuf_mtod(buffer, std::uint8_t*), buffer->data_len);
            auto* ethernet = reinterpret_cast<wp_ethernet*>(frame.data());
            const wp_ip_udp* outer = wp_outer_of(ethernet);
            if (frame.size() < WP_UDP_LENGTH || ethernet->type != wp_swap16(WP_ETHERTYPE_IPV4)) {
                hear_arp(frame);
                continue;
            }
            const std::size_t length = wp_swap16(outer->total_length) - sizeof *outer;
            if (outer->version_and_length == 0x45 && outer->protocol == IPPROTO_UDP &&
                outer->destination == link_.own_ip && outer->destination_port == link_.udp_port &&
                length <= frame.size() - WP_UDP_LENGTH) {
                const std::uint32_t source = outer->source;
                from = {{0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xFF, 0xFF}, wp_swap16(outer->source_port)};
                std::memcpy(&from.address[12], &source, sizeof source);
                return Datagrams{frame.subspan(WP_UDP_LENGTH, length), length};
            }
        }
        return std::nullopt;
    }

private:
    struct Neighbor {
        std::optional<rte_ether_addr> mac;
        std::uint64_t asked_at = 0;
    };

    // Asks once a second until it is answered, and then every five, so that a new MAC is found.
    bool resolve(wp_link& link) {
        constexpr std::uint64_t second = 1'000'000'000;
        constexpr std::uint8_t everyone[6] = {0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF};
        const std::uint32_t next_hop = gateway_ != 0 ? gateway_ : link.peer_ip;
        Neighbor& neighbor = neighbors_[next_hop];
        if (const std::uint64_t now = nanoseconds_now();
            neighbor.asked_at == 0 || now - neighbor.asked_at >= (neighbor.mac ? 5 : 1) * second) {
            neighbor.asked_at = now;
            const wp_arp arp = wp_make_arp(&link, WP_ARP_REQUEST, link.own_ip, everyone, next_hop);
            queue(&arp, sizeof arp, {});
            transmit();
        }
        if (neighbor.mac) {
            std::memcpy(link.peer_mac, neighbor.mac->addr_bytes, sizeof link.peer_mac);
        }
        return neighbor.mac.has_value();
    }

    void hear_arp(std::span<std::uint8_t> frame) {
        wp_arp arp{};
        std::memcpy(&arp, frame.data(), std::min(frame.size(), sizeof arp));
        const std::uint32_t sender = arp.sender_ip;
        if (frame.size() < sizeof arp || arp.ethernet.type != wp_swap16(WP_ETHERTYPE_ARP)) {
            return;
        }
        Packet packet{frame.data(), frame.data() + frame.size(), frame.data(),
                      frame.data() + frame.size()};
        const bool is_for_us = answer_arp(link_, packet);
        if (is_for_us || neighbors_.contains(sender)) {
            std::memcpy(neighbors_[sender].mac.emplace().addr_bytes, arp.sender_mac, 6);
        }
        if (is_for_us) {
            queue(frame.data(), sizeof arp, {});
            transmit();
        }
    }

    void queue(const void* front, std::size_t length, std::span<const std::uint8_t> rest) {
        const std::size_t padded = std::max<std::size_t>(length + rest.size(), WP_MIN_FRAME);
        rte_mbuf* buffer = rte_pktmbuf_alloc(port_.pool(0));
        char* start = buffer != nullptr ? rte_pktmbuf_append(buffer, padded) : nullptr;
        if (start == nullptr) {
            return rte_pktmbuf_free(buffer);
        }
        std::memset(start, 0, WP_MIN_FRAME);
        std::memcpy(start, front, length);
        std::copy(rest.begin(), rest.end(), start + length);
        leaving_.push_back(buffer);
    }

    void transmit() {
        const std::span ready =
            port_.is_hardware() ? port_.prepare(0, leaving_) : std::span(leaving_);
        const std::size_t sent = port_.transmit(0, ready.data(), ready.size());
        rte_pktmbuf_free_bulk(ready.data() + sent, ready.size() - sent);
        leaving_.clear();
    }

    Port port_;
    std::uint32_t gateway_;
    wp_link link_{};
    std::map<std::uint32_t, Neighbor> neighbors_;  // by address
    std::vector<rte_mbuf*> leaving_;
    rte_mbuf* arrived_[device_burst_size] = {};
    std::uint16_t count_ = 0;
    std::uint16_t next_ = 0;
};

}  // namespace

std::unique_ptr<Carrier> port_carrier(const std::string& device, const TunnelSettings& settings) {
    return std::make_unique<PortCarrier>(device, settings);
}

}  // namespace waypost::dpdk
