// The XDP program as a Backend. It lives for as long as an interface runs it, or a command holds
// it.
#include <algorithm>

#include "control/core/error.h"
#include "control/fabric/backend.h"
#include "control/system/advice.h"
#include "control/system/ethtool.h"

namespace waypost {
namespace {

bool is_veth(const Device& device) {
    return driver_of(device.device) == "veth";
}

class XdpBackend final : public Backend {
public:
    explicit XdpBackend(BackendPlace place) : place_(std::move(place)) {}

    bool is_alive() override {
        if (!dataplane_ && !stopped_) {
            try {
                hold(place_.find_program());
            } catch (const xdp::OtherVersion& error) {
                throw Failure("{}; end it with {}, and start it again", error.what(),
                              advice_to_end());
            }
        }
        return dataplane_ != nullptr;
    }

    std::string obituary() override { return "the XDP program of " + place_.title + " is gone"; }

    Dataplane& dataplane() override {
        program();
        return *dataplane_;
    }
    std::uint32_t program_id() override { return program().id(); }
    std::optional<xdp::Capacity> capacity() override {
        return is_alive() ? std::optional(program_->capacity()) : std::nullopt;
    }

    void launch(const Provisions& provisions) override {
        hold(xdp::Program::load(provisions.capacity));
    }
    void stop() override {
        hold(std::nullopt);
        stopped_ = true;
    }

    void attach(const Device& interface, xdp::Mode mode) override {
        if (const Refusal refusal = try_xdp(interface, program().descriptor(), mode);
            !refusal.reason.empty()) {
            throw Failure("{}", refusal.reason);
        }
    }

    Hold attach_all(std::span<const Device> interfaces, int host_veth,
                    Warnings& warnings) override {
        const auto lacking = try_all(interfaces, host_veth, xdp::Mode::native);
        if (!lacking) {
            // A veth counts its losses itself.
            return {.traces_losses =
                        !std::ranges::all_of(interfaces, is_veth) && trace_losses(warnings)};
        }
        // A native program cannot redirect to such a driver, so all interfaces go generic.
        const auto& [name, reason] = *lacking;
        if (const auto veth = std::ranges::find_if(interfaces, is_veth); veth != interfaces.end()) {
            throw Failure(
                "{} has no native XDP, and in generic mode the veth {} would get nothing from a "
                "native sender; use --dataplane dpdk, or interfaces of one kind",
                name, veth->device);
        }
        for (const Device& interface : interfaces) {
            release_device({.index = interface.index}, program_id());
        }
        if (const auto refusing = try_all(interfaces, host_veth, xdp::Mode::generic)) {
            throw Failure("{} takes no XDP program; use --dataplane dpdk", refusing->first);
        }
        warnings.push_back(fmt::format(
            "warning: the driver {} refuses native XDP, so this node runs in generic mode, "
            "which is much slower ({})",
            driver_of(name), reason));
        return {.generic = true};
    }

    bool take_back(const Device& interface, xdp::Mode mode) override {
        attach(interface, mode);
        return true;
    }

private:
    void hold(std::optional<xdp::Program> found) {
        program_ = found ? std::make_shared<xdp::Program>(std::move(*found)) : nullptr;
        dataplane_ = program_ ? xdp_dataplane(program_) : nullptr;
    }

    xdp::Program& program() {
        if (!is_alive()) {
            throw Failure("{}; {} starts it again", obituary(), advice_to_mend());
        }
        return *program_;
    }

    // Returns the interface whose driver lacks the mode, if there is one, and what the kernel said.
    std::optional<std::pair<std::string, std::string>> try_all(std::span<const Device> interfaces,
                                                               int host_veth, xdp::Mode mode) {
        for (const Device& interface : interfaces) {
            const Refusal refusal = try_xdp(interface, program().descriptor(), mode);
            if (refusal.unsupported) {
                return std::pair(interface.device, refusal.reason);
            }
            if (!refusal.reason.empty()) {
                throw Failure("{}", refusal.reason);
            }
        }
        if (host_veth != 0) {
            xdp::attach(host_veth, program().descriptor(),
                        mode_at_host(interfaces, mode == xdp::Mode::generic));
        }
        return std::nullopt;
    }

    bool trace_losses(Warnings& warnings) {
        try {
            program().count_driver_losses();
            return true;
        } catch (const std::system_error& error) {
            warnings.push_back(
                fmt::format("warning: frames that a driver fails to send will not be counted: {}",
                            error.what()));
            return false;
        }
    }

    BackendPlace place_;
    bool stopped_ = false;  // the kernel may still show the program for a moment
    std::shared_ptr<xdp::Program> program_;
    std::unique_ptr<Dataplane> dataplane_;
};

}  // namespace

// A veth refuses a native redirect unless its far end ran XDP or GRO when it came up, or took those
// up while that end was up. The host's packets are the kernel's own, so generic mode costs them
// nothing, and reaches any far end.
xdp::Mode mode_at_host(std::span<const Device> interfaces, bool generic) {
    return generic || std::ranges::all_of(interfaces, is_veth) ? xdp::Mode::generic
                                                               : xdp::Mode::native;
}

std::unique_ptr<Backend> xdp_backend(BackendPlace place) {
    return std::make_unique<XdpBackend>(std::move(place));
}

}  // namespace waypost
