#include "control/fabric/host_frames.h"

#include <poll.h>

#include <random>

namespace waypost {
namespace {

class ForwarderFrames final : public HostFrames {
public:
    ForwarderFrames(std::vector<ForwarderClient> clients,
                    std::function<std::size_t(std::uint32_t)> place_of)
        : clients_(std::move(clients)),
          place_of_(std::move(place_of)),
          unsent_(clients_.size() + 1) {
        // All know the caller by one number, so that a frame finds it on any machine.
        const std::uint32_t number = std::random_device()() | 1;
        for (const ForwarderClient& client : clients_) {
            connections_.push_back(client.begin({Request::listen, number}));
        }
    }

    void send(std::uint32_t host, const std::string& bytes) override {
        const HostFrame head{host, static_cast<std::uint32_t>(bytes.size())};
        unsent_[place_of_(host)] += bytes_of(&head, 1) + bytes;
    }

    std::optional<Delivery> receive(int milliseconds) override {
        std::vector<pollfd> events;
        for (std::size_t place = 0; place < clients_.size(); ++place) {
            if (!unsent_[place].empty()) {
                clients_[place].send(connections_[place],
                                     {Request::frames, 0, std::exchange(unsent_[place], "")});
            }
            events.push_back({connections_[place].get(), POLLIN});
        }
        unsent_.back().clear();
        poll(events.data(), events.size(), milliseconds);
        std::optional<Delivery> delivery;
        for (std::size_t place = 0; place < events.size() && !delivery; ++place) {
            if (events[place].revents != 0) {
                for_each_frame(clients_[place].receive(connections_[place]),
                               [&](std::uint32_t host, std::string_view frame) {
                                   delivery = {host, std::string(frame)};
                               });
            }
        }
        return delivery;
    }

private:
    std::vector<ForwarderClient> clients_;
    std::function<std::size_t(std::uint32_t)> place_of_;
    std::vector<FileDescriptor> connections_;
    std::vector<std::string> unsent_;
};

}  // namespace

std::unique_ptr<HostFrames> forwarder_frames(ForwarderClient client) {
    return forwarder_frames({std::move(client)}, [](std::uint32_t /*host*/) { return 0; });
}

std::unique_ptr<HostFrames> forwarder_frames(std::vector<ForwarderClient> clients,
                                             std::function<std::size_t(std::uint32_t)> place_of) {
    return std::make_unique<ForwarderFrames>(std::move(clients), std::move(place_of));
}

}  // namespace waypost
