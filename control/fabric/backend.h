// One running data plane: an XDP program or a DPDK forwarder. It knows whether it lives, how it is
// started again, and how it gets back an interface. Labs and attached nodes both go through it.
#pragma once

#include "control/fabric/devices.h"
#include "control/fabric/plane.h"
#include "control/fabric/rollout.h"
#include "control/machines/shell.h"

namespace waypost {

// What a backend is started with. Each takes its own part.
struct Provisions {
    ForwarderOptions forwarder;
    xdp::Capacity capacity{};
    std::function<void()> start_elsewhere;
};

struct EpochImages {
    std::uint8_t epoch;
    Images images;
    bool in_use = true;  // by the edges
};

// How a backend runs on a node's interfaces.
struct Hold {
    bool generic = false;        // in XDP's slow mode
    bool traces_losses = false;  // see xdp::Program::count_driver_losses
};

// What turns a time of this machine's monotonic clock into one of day.
std::chrono::nanoseconds local_clock_offset();

// Interfaces are those of the calling thread's network namespace.
class Backend {
public:
    virtual ~Backend() = default;

    virtual bool is_alive() = 0;
    // A sentence for when it is not.
    virtual std::string obituary() = 0;
    // Throws Failure, with the cure, if it is dead.
    virtual Dataplane& dataplane() = 0;
    // Only a forwarder has these.
    virtual const ForwarderClient* client() const { return nullptr; }
    virtual std::optional<Daemon> daemon() const { return std::nullopt; }
    // On its own machine. A forwarder has one from its launch on.
    virtual std::optional<pid_t> process();
    virtual std::chrono::nanoseconds clock_offset() { return local_clock_offset(); }
    // As runs_our_program takes it.
    virtual std::uint32_t program_id() { return 0; }
    // What it can hold, where that is fixed.
    virtual std::optional<xdp::Capacity> capacity() { return std::nullopt; }

    // The steps of a start, apart so that many backends can take them side by side. It is given
    // its links and tables before the last, and counts as dead until then.
    virtual void launch(const Provisions& provisions) = 0;
    virtual void await() {}
    virtual void mark_ready() {}
    virtual void stop() = 0;
    // Ends whatever is left of it, and takes all those steps. `connect` gives it its links.
    void restart(const Provisions& provisions, const Words& hosts,
                 std::span<const EpochImages> tables, const std::function<void()>& connect);

    // A forwarder opens an interface when it is given the link, and needs neither of these.
    virtual void attach(const Device& /*interface*/, xdp::Mode /*mode*/) {}
    // All of a node's, in the best mode that they allow. `host_veth` is 0 if it has none.
    virtual Hold attach_all(std::span<const Device> /*interfaces*/, int /*host_veth*/,
                            Warnings& /*warnings*/) {
        return {};
    }
    bool serves(int interface) { return runs_our_program({.index = interface}, program_id()); }
    // For an interface that it no longer serves. Returns false if it has stopped instead, because
    // only a restart can take that interface again.
    virtual bool take_back(const Device& interface, xdp::Mode mode) = 0;
};

// Where a backend is found again by later commands.
struct BackendPlace {
    std::filesystem::path folder;  // of a forwarder's files
    std::uint32_t number;          // among those in that folder
    std::string title;             // names it in errors
    std::function<std::optional<xdp::Program>()> find_program;
    std::optional<Shell> shell;  // of another machine,
    std::string part;            // and the name of the lab's part there
};

std::unique_ptr<Backend> make_backend(Plane plane, BackendPlace place);
std::unique_ptr<Backend> xdp_backend(BackendPlace place);
std::unique_ptr<Backend> dpdk_backend(const BackendPlace& place);
std::unique_ptr<Backend> remote_backend(BackendPlace place);
// The first word of the line with which a relay on another machine begins.
inline constexpr std::string_view relay_greeting = "waypost-part";

// Faster than one by one.
void stop_together(std::span<Backend* const> backends);

// Of the program on the veth to a node's own host interface, given the node's other interfaces.
xdp::Mode mode_at_host(std::span<const Device> interfaces, bool generic);

}  // namespace waypost
