// A DPDK forwarder as a Dataplane, through its control socket.
#include <poll.h>
#include <sys/socket.h>

#include "control/core/error.h"
#include "control/fabric/dataplane.h"
#include "dataplane/messages.h"

namespace waypost {
namespace {

class DpdkDataplane final : public Dataplane {
public:
    DpdkDataplane(std::string socket_path, std::string title)
        : socket_path_(std::move(socket_path)), title_(std::move(title)) {}

    void set_link(const LinkSetup& setup) override {
        ask({Request::set_link, setup.slot, bytes_of(&setup.link, 1) + setup.device});
    }
    void remove_link(std::uint32_t slot) override { ask({Request::remove_link, slot}); }
    wp_link link(std::uint32_t slot) override {
        return items_of<wp_link>(ask({Request::links})).at(slot);
    }

    void install(std::uint8_t epoch, std::span<const NodeImage> images) override {
        for (const NodeImage& each : images) {
            const auto length = static_cast<std::uint32_t>(each.image.size());
            ask({Request::install, epoch,
                 bytes_of(&length, 1) + bytes_of(each.image.data(), length) +
                     bytes_of(each.directory->data(), each.directory->size())});
        }
    }
    void activate(std::uint8_t epoch) override { ask({Request::activate, epoch}); }
    void retire(std::uint8_t epoch) override { ask({Request::retire, epoch}); }

    std::vector<wp_counters> counters(std::span<const std::uint32_t> slots) override {
        const auto all = items_of<wp_counters>(ask({Request::counters}));
        std::vector<wp_counters> wanted;
        for (const std::uint32_t slot : slots) {
            wanted.push_back(all.at(slot));
        }
        return wanted;
    }

    void capture(std::uint32_t /*host*/, const Sink& sink,
                 const std::function<bool()>& go_on) override {
        const Descriptor connection = call({Request::capture});
        answer(connection);
        while (go_on()) {
            pollfd readable{connection.get(), POLLIN};
            if (poll(&readable, 1, 100) > 0) {
                wp_captured record{};
                answer(connection).copy(reinterpret_cast<char*>(&record), sizeof record);
                sink(record);
            }
        }
    }

private:
    Descriptor call(const Message& message) const {
        Descriptor connection = connect_to(socket_path_);
        const timeval patience{60, 0};
        for (const int option : {SO_RCVTIMEO, SO_SNDTIMEO}) {
            setsockopt(connection.get(), SOL_SOCKET, option, &patience, sizeof patience);
        }
        if (!connection || !send_message(connection.get(), message)) {
            fail_as_dead();
        }
        return connection;
    }

    std::string answer(const Descriptor& connection) const {
        std::optional<Message> message = receive_message(connection.get());
        if (!message) {
            fail_as_dead();
        }
        if (message->request == Request::failed) {
            throw Failure("the DPDK forwarder of {}: {}", title_, message->body);
        }
        return std::move(message->body);
    }

    std::string ask(const Message& message) const { return answer(call(message)); }

    [[noreturn]] void fail_as_dead() const {
        throw Failure("the DPDK forwarder of {} does not answer; `apply` restarts one that died",
                      title_);
    }

    std::string socket_path_;
    std::string title_;
};

}  // namespace

std::unique_ptr<Dataplane> dpdk_dataplane(std::string socket_path, std::string title) {
    return std::make_unique<DpdkDataplane>(std::move(socket_path), std::move(title));
}

}  // namespace waypost
