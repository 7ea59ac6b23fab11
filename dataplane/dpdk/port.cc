#include "dataplane/dpdk/port.h"

#include <rte_bus.h>
#include <rte_dev.h>
#include <rte_errno.h>
#include <sys/socket.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <filesystem>
#include <set>
#include <stdexcept>

namespace waypost::dpdk {
namespace {

constexpr std::uint16_t descriptors = 1024;
// The af_xdp driver alone keeps 2,048 buffers in the fill ring of each queue.
constexpr unsigned buffers_per_queue = 4096;
// In front of a frame, the kernel takes this much of an af_xdp buffer.
constexpr std::uint32_t xdp_headroom = 256;

bool is_af_xdp(std::string_view device) {
    return device.starts_with("net_af_xdp");
}

// Without huge pages, DPDK starts each buffer that fits a page on a page of its own, where all
// frames fall into the same few sets of the first-level cache. Larger buffers follow one another,
// and so spread over all sets. The af_xdp driver refuses those.
std::uint32_t buffer_room(std::string_view device, std::uint32_t mtu) {
    const bool staggered = rte_eal_has_hugepages() == 0 && !is_af_xdp(device);
    return std::max<std::uint32_t>(staggered ? getpagesize() : RTE_MBUF_DEFAULT_BUF_SIZE,
                                   RTE_PKTMBUF_HEADROOM + xdp_headroom + 64 + mtu);
}

// Takes over the pool that an earlier port of the same number had to leave.
rte_mempool* pool_for(std::uint16_t port, unsigned queues, std::uint32_t room) {
    const std::string name =
        "pool-" + std::to_string(port) + "-" + std::to_string(queues) + "-" + std::to_string(room);
    rte_mempool* pool = rte_mempool_lookup(name.c_str());
    if (pool == nullptr) {
        pool = rte_pktmbuf_pool_create(name.c_str(), queues * buffers_per_queue - 1, 256, 0, room,
                                       rte_eth_dev_socket_id(port));
    }
    checked_call(pool == nullptr ? -rte_errno : 0, "allocate buffers (raise the EAL's -m)");
    return pool;
}

bool is_on_pci(const rte_eth_dev_info& abilities) {
    return std::string_view(rte_bus_name(rte_dev_bus(abilities.device))) == "pci";
}

std::uint16_t usable_queues(std::string_view device, const rte_eth_dev_info& abilities,
                            unsigned workers) {
    // The kernel spreads frames over all the interface's queues, however few the workers.
    if (is_af_xdp(device)) {
        return abilities.max_rx_queues;
    }
    // A NIC without RSS would fill only one, and may lack the others that its driver reports:
    // e1000 claims two, and loses all that is sent on the second. For virtio the host spreads.
    if (is_on_pci(abilities) && abilities.flow_type_rss_offloads == 0 &&
        std::string_view(abilities.driver_name) != "net_virtio") {
        return 1;
    }
    return std::min<unsigned>({workers, abilities.max_rx_queues, abilities.max_tx_queues});
}

// That driver copies the buffers of other pools; any other may still hold one in a queue.
bool all_ports_are_af_xdp() {
    std::uint16_t port = 0;
    RTE_ETH_FOREACH_DEV(port) {
        char name[RTE_ETH_NAME_MAX_LEN];
        if (rte_eth_dev_get_name_by_port(port, name) != 0 || !is_af_xdp(name)) {
            return false;
        }
    }
    return true;
}

// The af_xdp driver does not tell its sockets, so we look at which ones it opens.
std::set<int> open_xdp_sockets() {
    std::set<int> sockets;
    for (const auto& entry : std::filesystem::directory_iterator("/proc/self/fd")) {
        const int number = std::stoi(entry.path().filename());
        int domain = 0;
        socklen_t length = sizeof domain;
        if (getsockopt(number, SOL_SOCKET, SO_DOMAIN, &domain, &length) == 0 && domain == AF_XDP) {
            sockets.insert(number);
        }
    }
    return sockets;
}

}  // namespace

int checked_call(int result, const std::string& purpose) {
    if (result < 0) {
        throw std::runtime_error("cannot " + purpose + ": " + rte_strerror(-result));
    }
    return result;
}

Port::Port(const std::string& device, unsigned workers, std::uint32_t mtu) : device_(device) {
    const std::string name = device.substr(0, device.find(','));
    if (rte_eth_dev_get_port_by_name(name.c_str(), &id_) != 0) {
        checked_call(rte_dev_probe(device.c_str()), "open " + name + " (see `waypost doctor`)");
        checked_call(rte_eth_dev_get_port_by_name(name.c_str(), &id_), "find a port on " + name);
    }
    try {
        const std::set<int> before = open_xdp_sockets();
        start(workers, mtu);
        std::ranges::set_difference(open_xdp_sockets(), before, std::back_inserter(sockets_));
    } catch (...) {
        close();
        throw;
    }
}

Port::~Port() {
    close();
}

void Port::start(unsigned workers, std::uint32_t mtu) {
    rte_eth_dev_info abilities{};
    checked_call(rte_eth_dev_info_get(id_, &abilities), "query " + device_);
    hardware_ = is_on_pci(abilities);
    queues_ = usable_queues(device_, abilities, workers);

    // NICs differ in what they hash, and refuse a request for more.
    rte_eth_conf settings{};
    settings.rxmode.mtu = mtu;
    const std::uint64_t hashes =
        (RTE_ETH_RSS_IP | RTE_ETH_RSS_UDP) & abilities.flow_type_rss_offloads;
    if (queues_ > 1 && hashes != 0) {
        settings.rxmode.mq_mode = RTE_ETH_MQ_RX_RSS;
        settings.rx_adv_conf.rss_conf.rss_hf = hashes;
    }
    if (rte_eth_dev_configure(id_, queues_, queues_, &settings) != 0) {
        queues_ = 1;
        settings = {.rxmode = {.mtu = mtu}};
        checked_call(rte_eth_dev_configure(id_, 1, 1, &settings),
                     "configure " + device_ + " with an MTU of " + std::to_string(mtu));
    }
    if (queues_ < workers) {
        std::fprintf(stderr, "%s has %u queue(s) for %u workers, which will share them\n",
                     device_.c_str(), queues_, workers);
        locks_.resize(queues_);
    }

    pool_ = pool_for(id_, queues_, buffer_room(device_, mtu));
    std::uint16_t receiving = descriptors;
    std::uint16_t sending = descriptors;
    checked_call(rte_eth_dev_adjust_nb_rx_tx_desc(id_, &receiving, &sending), "size " + device_);
    const int socket = rte_eth_dev_socket_id(id_);
    for (std::uint16_t queue = 0; queue < queues_; ++queue) {
        checked_call(rte_eth_rx_queue_setup(id_, queue, receiving, socket, nullptr, pool_),
                     "set up a receive queue on " + device_);
        checked_call(rte_eth_tx_queue_setup(id_, queue, sending, socket, nullptr),
                     "set up a transmit queue on " + device_);
    }
    checked_call(rte_eth_dev_start(id_), "start " + device_);
}

void Port::close() {
    rte_eth_dev_info abilities{};
    rte_eth_dev_info_get(id_, &abilities);
    rte_eth_dev_stop(id_);
    rte_eth_dev_close(id_);
    rte_dev_remove(abilities.device);
    // An af_xdp port never returns the buffers of its fill ring, so its pool is of no further use.
    if (all_ports_are_af_xdp()) {
        rte_mempool_free(pool_);
    }
}

rte_ether_addr Port::mac() const {
    rte_ether_addr address{};
    rte_eth_macaddr_get(id_, &address);
    return address;
}

std::uint64_t Port::missed() const {
    // The kernel's driver counts these, and more fully.
    if (is_af_xdp(device_)) {
        return 0;
    }
    rte_eth_stats statistics{};
    rte_eth_stats_get(id_, &statistics);
    return statistics.imissed;
}

}  // namespace waypost::dpdk
