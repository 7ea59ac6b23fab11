#include "dataplane/dpdk/server.h"

#include <poll.h>
#include <sys/socket.h>

#include <algorithm>
#include <list>
#include <map>

namespace waypost::dpdk {
namespace {

// One whose request lasts for as long as its connection.
struct Caller {
    FileDescriptor socket;
    Request request;
    std::uint32_t number;  // the host that it captures, or its number as a sender of frames
    std::string unsent;    // so that one who does not read holds up no other
    bool gone = false;
};

class Server {
public:
    explicit Server(Controller& controller) : controller_(controller) {}

    void answer(FileDescriptor socket) {
        // A caller that stalls must not hold up the others for ever.
        const timeval patience{5, 0};
        setsockopt(socket.get(), SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
        setsockopt(socket.get(), SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
        const std::optional<Message> message = receive_message(socket.get());
        if (!message) {
            return;
        }
        const int connection = socket.get();
        try {
            const Request request = message->request;
            const bool passive = request == Request::capture || request == Request::listen;
            const std::string body = passive ? "" : controller_.handle(*message);
            if (passive || request == Request::trial || request == Request::play) {
                callers_.push_back({std::move(socket), request, message->number});
                update_captures();
            }
            send_message(connection, {Request::done, 0, body});
        } catch (const std::exception& error) {
            send_message(connection, {Request::failed, 0, error.what()});
        }
    }

    void add_events(std::vector<pollfd>& events) const {
        for (const Caller& caller : callers_) {
            const short writable = caller.unsent.empty() ? 0 : POLLOUT;
            events.push_back({caller.socket.get(), static_cast<short>(POLLIN | writable)});
        }
    }

    void attend(std::span<const pollfd> events) {
        auto caller = callers_.begin();
        for (const pollfd& event : events) {
            if ((event.revents & ~POLLOUT) != 0) {
                caller->gone = !take_frames(*caller);
            }
            if (caller->gone && caller->request == Request::trial) {
                controller_.traffic.stop_trial();
            } else if (caller->gone && caller->request == Request::play) {
                controller_.traffic.end_play();
            }
            send_some(*caller++);
        }
        callers_.remove_if([](const Caller& each) { return each.gone; });
        update_captures();
    }

    void pass_on_notices() {
        constexpr std::size_t most_unsent = 32 << 20;
        std::map<std::uint32_t, std::uint64_t> missed;
        controller_.collect([&](const Notice& notice, std::string_view bytes) {
            const bool captured = notice.kind == Notice::Kind::captured;
            for (Caller& caller : callers_) {
                if (caller.number != notice.number ||
                    caller.request != (captured ? Request::capture : Request::listen)) {
                    continue;
                }
                if (caller.unsent.size() < most_unsent) {
                    caller.unsent += bytes_of(Message{captured ? Request::capture : Request::frames,
                                                      0, std::string(bytes)});
                } else if (captured) {
                    ++missed[item_of<std::uint32_t>(bytes.substr(offsetof(wp_captured, slot)))];
                }
            }
        });
        for (const auto& [slot, frames] : missed) {
            controller_.count_missed_capture(slot, frames);
        }
        std::ranges::for_each(callers_, send_some);
    }

private:
    // Returns false once the caller has hung up, or has sent what it should not.
    bool take_frames(const Caller& caller) {
        const std::optional<Message> message = receive_message(caller.socket.get());
        if (!message || caller.request != Request::listen || message->request != Request::frames) {
            return false;
        }
        try {
            controller_.inject(message->body, caller.number);
        } catch (const std::invalid_argument&) {
            return false;
        }
        return true;
    }

    static void send_some(Caller& caller) {
        if (!caller.unsent.empty()) {
            const ssize_t sent = send(caller.socket.get(), caller.unsent.data(),
                                      caller.unsent.size(), MSG_DONTWAIT | MSG_NOSIGNAL);
            caller.unsent.erase(0, std::max<ssize_t>(sent, 0));
        }
    }

    void update_captures() {
        std::set<std::uint32_t> hosts;
        for (const Caller& caller : callers_) {
            if (caller.request == Request::capture) {
                hosts.insert(caller.number);
            }
        }
        controller_.set_captured(hosts);
    }

    Controller& controller_;
    std::list<Caller> callers_;
};

}  // namespace

void serve(const std::string& socket_path, int signals, int bell, Controller& controller) {
    constexpr int asking_milliseconds = 200;
    const FileDescriptor listener = listen_at(socket_path);
    Server server(controller);
    bool asking = false;
    while (true) {
        std::vector<pollfd> events = {{signals, POLLIN}, {listener.get(), POLLIN}, {bell, POLLIN}};
        server.add_events(events);
        poll(events.data(), events.size(), asking ? asking_milliseconds : -1);
        if (events[0].revents != 0) {
            return;
        }
        server.attend(std::span(events).subspan(3));
        if (eventfd_t rings = 0; events[2].revents != 0 && eventfd_read(bell, &rings) == 0) {
            server.pass_on_notices();
        }
        if (events[1].revents != 0) {
            server.answer(FileDescriptor(accept4(listener.get(), nullptr, nullptr, SOCK_CLOEXEC)));
        }
        asking = controller.ask_for_neighbors();
    }
}

}  // namespace waypost::dpdk
