#include "dataplane/dpdk/tunnel_requests.h"

#include <algorithm>
#include <thread>

#include "dataplane/dpdk/clock.h"
#include "dataplane/dpdk/port_carrier.h"

namespace waypost::dpdk {
namespace {

// Searches for the largest packet that arrives whole, without waiting for any router to report
// one that does not.
class PathFinder {
public:
    PathFinder(Worker& worker, const Words& machines) : worker_(worker) {
        for (const std::uint32_t machine : machines) {
            paths_.push_back({machine});
        }
        look();
    }

    std::vector<TunnelPath> run() {
        constexpr std::uint32_t smallest = 500;
        constexpr std::uint32_t largest = 9216;
        constexpr std::uint32_t sizes_at_once = 10;
        // The first answer may wait for ARP.
        for (int attempt = 0; attempt < 150 && std::ranges::count(paths_, 0U, &TunnelPath::mtu) > 0;
             ++attempt) {
            round([](const TunnelPath& /*path*/) { return Words{smallest}; });
        }
        // Each step is tried twice, since a probe may be lost for another reason than its size.
        for (const std::uint32_t step : {1000, 1000, 100, 100, 10, 10, 1, 1}) {
            round([&](const TunnelPath& path) {
                Words sizes = {smallest};
                for (std::uint32_t more = 1; more <= sizes_at_once; ++more) {
                    sizes.push_back(std::min(std::max(path.mtu, smallest) + more * step, largest));
                }
                return sizes;
            });
        }
        return paths_;
    }

private:
    void look() {
        worker_.call([&](Station& station) {
            for (TunnelPath& path : paths_) {
                path = station.tunnels.value().path_to(path.machine);
            }
        });
    }

    void round(const std::function<Words(const TunnelPath&)>& sizes_for) {
        std::uint64_t longest = 0;
        for (const TunnelPath& path : paths_) {
            worker_.call([&](Station& station) {
                for (const std::uint32_t size : sizes_for(path)) {
                    station.tunnels.value().probe(path.machine, size, nanoseconds_now());
                }
            });
            longest = std::max(longest, path.round_trip);
        }
        std::this_thread::sleep_for(std::chrono::milliseconds(20) +
                                    std::chrono::nanoseconds(2 * longest));
        look();
    }

    Worker& worker_;
    std::vector<TunnelPath> paths_;
};

}  // namespace

std::string open_tunnels(std::deque<Worker>& workers, std::string_view request) {
    const auto settings = take_item<TunnelSettings>(request);
    TunnelPeer own{.address = settings.address, .is_device = request.empty() ? 0U : 1U};
    if (!request.empty() && workers.size() > 1) {
        throw std::invalid_argument("a tunnel on a DPDK device takes one worker; give --workers 1");
    }
    for (unsigned number = 0; number < workers.size(); ++number) {
        const auto find_port = [&](Station& station) {
            own.ports.at(number) = station.tunnels ? station.tunnels->carrier().port() : 0;
        };
        if (workers[number].call(find_port); own.ports[number] == 0) {
            workers[number].open_tunnels(
                settings, request.empty()
                              ? socket_carrier(settings.address,
                                               settings.port == 0 ? 0 : settings.port + number)
                              : port_carrier(std::string(request), settings));
            workers[number].call(find_port);
        }
    }
    return bytes_of(&own, 1);
}

std::string probe_peers(std::deque<Worker>& workers, const Words& machines) {
    const std::vector<TunnelPath> paths = PathFinder(workers.front(), machines).run();
    for (Worker& worker : workers) {
        worker.call([&](Station& station) {
            for (const TunnelPath& path : paths) {
                station.tunnels.value().adopt(path);
            }
        });
    }
    return bytes_of(paths.data(), paths.size());
}

}  // namespace waypost::dpdk
