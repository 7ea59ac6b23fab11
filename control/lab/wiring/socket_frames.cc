#include "control/lab/wiring/socket_frames.h"

#include "control/fabric/frame_sockets.h"
#include "control/system/namespaces.h"

namespace waypost::lab {
namespace {

class SocketFrames final : public HostFrames {
public:
    SocketFrames(const Lab& lab, Members members) {
        for (const Member* member : members) {
            if (!numbers_.contains(member->host) &&
                std::filesystem::exists(namespace_path(lab.host_namespace(*member)))) {
                const InNamespace there(lab.host_namespace(*member));
                if (const auto interface = Netlink().find(host_interface);
                    interface && interface->up) {
                    numbers_[member->host] = sockets_.add(host_interface);
                    hosts_.push_back(member->host);
                }
            }
        }
    }

    void send(std::uint32_t host, const std::string& bytes) override {
        if (numbers_.contains(host)) {
            sockets_.send(numbers_.at(host), bytes);
        }
    }

    std::optional<Delivery> receive(int milliseconds) override {
        std::optional<FrameSockets::Arrival> arrival = sockets_.receive(milliseconds);
        if (!arrival) {
            return std::nullopt;
        }
        return Delivery{hosts_[arrival->socket], std::move(arrival->bytes)};
    }

private:
    FrameSockets sockets_;
    std::map<std::uint32_t, std::size_t> numbers_;
    Words hosts_;
};

}  // namespace

std::unique_ptr<HostFrames> socket_frames(const Lab& lab, Members members) {
    return std::make_unique<SocketFrames>(lab, members);
}

}  // namespace waypost::lab
