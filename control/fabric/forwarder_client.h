// The control plane's end of a DPDK forwarder's socket.
#pragma once

#include "dataplane/abi/messages.h"

namespace waypost {

// All of these throw Failure if the forwarder is dead, or refuses.
class ForwarderClient {
public:
    // `title` names the forwarder in errors.
    ForwarderClient(std::string socket_path, std::string title)
        : socket_path_(std::move(socket_path)), title_(std::move(title)) {}
    // For one on another machine. `connect` returns nothing if it is dead.
    ForwarderClient(std::function<FileDescriptor()> connect, std::string title)
        : title_(std::move(title)), connect_(std::move(connect)) {}

    const std::string& title() const { return title_; }
    // For one request, which must follow soon.
    FileDescriptor open() const;

    // Returns the body of the answer.
    std::string ask(const Message& message) const { return receive(call(message)); }
    // For a request that lasts as long as the connection.
    FileDescriptor begin(const Message& message) const;
    // Likewise, but its answer is still to be received.
    FileDescriptor call(const Message& message) const;
    void send(const FileDescriptor& connection, const Message& message) const;
    std::string receive(const FileDescriptor& connection) const;
    // Nothing if no message starts within that time.
    std::optional<std::string> receive(const FileDescriptor& connection, int milliseconds) const;

private:
    [[noreturn]] void fail_as_dead() const;

    std::string socket_path_;
    std::string title_;
    std::function<FileDescriptor()> connect_;
};

}  // namespace waypost
