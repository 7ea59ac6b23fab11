#include "control/fabric/backend.h"

#include <array>

#include "control/core/error.h"
#include "control/core/text.h"

namespace waypost {
namespace {

constexpr std::array<PlaneTraits, 4> all_planes = {{
    {.name = "xdp", .in_kernel = true, .alone = false},
    {.name = "dpdk", .in_kernel = false, .alone = true},
    {.name = "memory", .in_kernel = false, .alone = false},
    {.name = "memory", .in_kernel = false, .alone = false, .elsewhere = true},
}};

}  // namespace

const PlaneTraits& traits_of(Plane plane) {
    return all_planes.at(static_cast<std::size_t>(plane));
}

Plane plane_named(const std::string& name) {
    for (std::size_t place = 0; place < all_planes.size(); ++place) {
        if (name == all_planes[place].name) {
            return static_cast<Plane>(place);
        }
    }
    throw InputError("'{}' is no data plane; give xdp, dpdk or memory", excerpt(name));
}

std::unique_ptr<Backend> make_backend(Plane plane, BackendPlace place) {
    if (traits_of(plane).elsewhere) {
        return remote_backend(std::move(place));
    }
    return traits_of(plane).in_kernel ? xdp_backend(std::move(place)) : dpdk_backend(place);
}

std::chrono::nanoseconds local_clock_offset() {
    return std::chrono::system_clock::now().time_since_epoch() -
           std::chrono::steady_clock::now().time_since_epoch();
}

std::optional<pid_t> Backend::process() {
    const std::optional<Daemon> own = daemon();
    return own ? own->process() : std::nullopt;
}

void Backend::restart(const Provisions& provisions, const Words& hosts,
                      std::span<const EpochImages> tables, const std::function<void()>& connect) {
    stop();
    launch(provisions);
    await();
    const Rollout rollout({{&dataplane(), hosts}});
    for (const EpochImages& each : tables) {
        rollout.install(each.epoch, each.images);
        if (each.in_use) {
            rollout.switch_to(each.epoch);
        }
    }
    connect();
    mark_ready();
}

void stop_together(std::span<Backend* const> backends) {
    std::vector<Daemon> daemons;
    for (Backend* backend : backends) {
        if (const std::optional<Daemon> daemon = backend->daemon()) {
            daemons.push_back(*daemon);
        } else {
            backend->stop();
        }
    }
    Daemon::stop(daemons);
}

}  // namespace waypost
