// A DPDK forwarder as a Backend, whether it serves one node or a whole network in memory.
#include "control/fabric/backend.h"
#include "control/system/user_namespace.h"

namespace waypost {
namespace {

class DpdkBackend final : public Backend {
public:
    explicit DpdkBackend(const BackendPlace& place)
        : forwarder_(place.folder, place.number),
          client_(forwarder_.socket_path(), place.title),
          dataplane_(dpdk_dataplane(client_)) {}

    bool is_alive() override { return forwarder_.is_ready(); }
    std::string obituary() override { return "the forwarder of " + client_.title() + " is dead"; }
    Dataplane& dataplane() override { return *dataplane_; }
    const ForwarderClient* client() const override { return &client_; }
    std::optional<Daemon> daemon() const override { return forwarder_; }

    // Its devices, such as memif's sockets, belong to the caller's network.
    void launch(const Provisions& provisions) override {
        in_callers_network([&] { forwarder_.start(provisions.forwarder); });
    }
    void await() override { forwarder_.await(); }
    void mark_ready() override { forwarder_.mark_ready(); }
    void stop() override { Daemon::stop({forwarder_}); }

    // Its sockets went with the program.
    bool take_back(const Device& /*interface*/, xdp::Mode /*mode*/) override {
        stop();
        return false;
    }

private:
    Forwarder forwarder_;
    ForwarderClient client_;
    std::unique_ptr<Dataplane> dataplane_;
};

}  // namespace

std::unique_ptr<Backend> dpdk_backend(const BackendPlace& place) {
    return std::make_unique<DpdkBackend>(place);
}

}  // namespace waypost
