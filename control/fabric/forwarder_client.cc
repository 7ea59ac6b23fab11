#include "control/fabric/forwarder_client.h"

#include <poll.h>
#include <sys/socket.h>

#include <filesystem>

#include "control/core/error.h"
#include "control/core/files.h"
#include "control/system/advice.h"
#include "dataplane/abi/version.h"

namespace waypost {

FileDescriptor ForwarderClient::open() const {
    FileDescriptor connection = connect_ ? connect_() : connect_to(socket_path_);
    const timeval patience{60, 0};
    for (const int option : {SO_RCVTIMEO, SO_SNDTIMEO}) {
        setsockopt(connection.get(), SOL_SOCKET, option, &patience, sizeof patience);
    }
    return connection;
}

FileDescriptor ForwarderClient::call(const Message& message) const {
    FileDescriptor connection = open();
    send(connection, message);
    return connection;
}

FileDescriptor ForwarderClient::begin(const Message& message) const {
    FileDescriptor connection = call(message);
    receive(connection);
    return connection;
}

void ForwarderClient::send(const FileDescriptor& connection, const Message& message) const {
    if (!connection || !send_message(connection.get(), message)) {
        fail_as_dead();
    }
}

std::string ForwarderClient::receive(const FileDescriptor& connection) const {
    std::optional<Message> message = receive_message(connection.get());
    if (!message) {
        fail_as_dead();
    }
    if (message->request == Request::failed) {
        throw Failure("the DPDK forwarder of {}: {}", title_, message->body);
    }
    return std::move(message->body);
}

std::optional<std::string> ForwarderClient::receive(const FileDescriptor& connection,
                                                    int milliseconds) const {
    pollfd readable{connection.get(), POLLIN};
    return poll(&readable, 1, milliseconds) > 0 ? std::optional(receive(connection)) : std::nullopt;
}

// A forwarder hangs up on a message of another version, and its file tells which it has.
void ForwarderClient::fail_as_dead() const {
    const auto ready = std::filesystem::path(socket_path_).replace_extension(".ready");
    if (!connect_ && connect_to(socket_path_) && std::filesystem::exists(ready) &&
        read_file(ready) != std::to_string(WP_ABI_VERSION)) {
        throw Failure(
            "another version of waypost started the DPDK forwarder of {}; end it with {}, and "
            "start it again",
            title_, advice_to_end());
    }
    throw Failure("the DPDK forwarder of {} does not answer; {} restarts one that died", title_,
                  advice_to_mend());
}

}  // namespace waypost
