#include "dataplane/dpdk/server.h"

#include <poll.h>
#include <rte_ring_elem.h>
#include <sys/socket.h>

#include <algorithm>
#include <chrono>

#include "dataplane/descriptor.h"

namespace waypost::dpdk {
namespace {

class Server {
public:
    explicit Server(Controller& controller) : controller_(controller) {}

    bool capturing() const { return static_cast<bool>(capturer_); }
    int capturer() const { return capturer_.get(); }

    void answer(Descriptor caller) {
        // A caller that stalls must not hold up the others for ever.
        const timeval patience{5, 0};
        setsockopt(caller.get(), SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
        setsockopt(caller.get(), SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
        const std::optional<Message> message = receive_message(caller.get());
        if (!message) {
            return;
        }
        try {
            if (message->request == Request::capture) {
                ring_ = controller_.set_capturing(true);
                capturer_ = std::move(caller);
                send_message(capturer_.get(), {});
            } else {
                send_message(caller.get(), {Request::done, 0, controller_.handle(*message)});
            }
        } catch (const std::exception& error) {
            send_message(caller.get(), {Request::failed, 0, error.what()});
        }
    }

    void pass_on_captured(bool hung_up) {
        wp_captured record;
        for (unsigned left = rte_ring_count(ring_); left > 0 && !hung_up; --left) {
            rte_ring_dequeue_elem(ring_, &record, sizeof record);
            const std::size_t length = offsetof(wp_captured, bytes) +
                                       std::min<std::size_t>(record.length, WP_CAPTURE_BYTES);
            hung_up = !send_message(
                capturer_.get(),
                {Request::capture, 0, std::string(reinterpret_cast<char*>(&record), length)});
        }
        if (hung_up) {
            controller_.set_capturing(false);
            rte_ring_reset(ring_);
            capturer_ = {};
        }
    }

private:
    Controller& controller_;
    Descriptor capturer_;
    rte_ring* ring_ = nullptr;
};

}  // namespace

void serve(const std::string& socket_path, int signals, Controller& controller) {
    constexpr std::chrono::milliseconds learning_interval(200);
    constexpr int capture_interval = 5;

    const Descriptor listener = listen_at(socket_path);
    Server server(controller);
    auto learn_at = std::chrono::steady_clock::now();
    while (true) {
        pollfd events[] = {
            {signals, POLLIN}, {listener.get(), POLLIN}, {server.capturer(), POLLIN}};
        poll(events, 3, server.capturing() ? capture_interval : learning_interval.count());
        if (events[0].revents != 0) {
            return;
        }
        if (server.capturing()) {
            server.pass_on_captured(events[2].revents != 0);
        }
        if (events[1].revents != 0) {
            server.answer(Descriptor(accept4(listener.get(), nullptr, nullptr, SOCK_CLOEXEC)));
        }
        if (std::chrono::steady_clock::now() >= learn_at) {
            controller.learn_peers();
            learn_at = std::chrono::steady_clock::now() + learning_interval;
        }
    }
}

}  // namespace waypost::dpdk
