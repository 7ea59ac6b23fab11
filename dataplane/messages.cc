#include "dataplane/messages.h"

#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>

#include <cerrno>

namespace waypost {
namespace {

constexpr std::uint32_t protocol_version = 0x57504D01;
constexpr std::uint32_t longest_body = 1 << 28;

struct Head {
    std::uint32_t version;
    Request request;
    std::uint32_t number;
    std::uint32_t length;
};

template <typename Call>
bool transfer(std::size_t length, Call call) {
    for (std::size_t done = 0; done < length;) {
        const ssize_t moved = call(done);
        if (moved == 0 || (moved < 0 && errno != EINTR)) {
            return false;
        }
        done += moved > 0 ? moved : 0;
    }
    return true;
}

bool receive_all(int socket, char* bytes, std::size_t length) {
    return transfer(length,
                    [&](std::size_t done) { return recv(socket, bytes + done, length - done, 0); });
}

// Makes a socket, and binds or connects it. Empty if that fails.
Descriptor socket_at(const std::string& path, int (*attach)(int, const sockaddr*, socklen_t)) {
    sockaddr_un address{AF_UNIX, {}};
    path.copy(address.sun_path, sizeof address.sun_path - 1);
    Descriptor made(checked(socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0), "make a socket"));
    const bool attached =
        attach(made.get(), reinterpret_cast<sockaddr*>(&address), sizeof address) == 0;
    return attached ? std::move(made) : Descriptor();
}

}  // namespace

Descriptor listen_at(const std::string& path) {
    unlink(path.c_str());
    Descriptor listener = socket_at(path, bind);
    checked(listener.get(), "listen at " + path);
    checked(chmod(path.c_str(), S_IRUSR | S_IWUSR), "protect " + path);
    checked(listen(listener.get(), SOMAXCONN), "listen at " + path);
    return listener;
}

Descriptor connect_to(const std::string& path) {
    return socket_at(path, connect);
}

bool send_message(int socket, const Message& message) {
    const Head head{protocol_version, message.request, message.number,
                    static_cast<std::uint32_t>(message.body.size())};
    const std::string bytes = bytes_of(&head, 1) + message.body;
    return transfer(bytes.size(), [&](std::size_t done) {
        return send(socket, bytes.data() + done, bytes.size() - done, MSG_NOSIGNAL);
    });
}

std::optional<Message> receive_message(int socket) {
    Head head{};
    if (!receive_all(socket, reinterpret_cast<char*>(&head), sizeof head) ||
        head.version != protocol_version || head.length > longest_body) {
        return std::nullopt;
    }
    Message message{head.request, head.number, std::string(head.length, '\0')};
    if (!receive_all(socket, message.body.data(), head.length)) {
        return std::nullopt;
    }
    return message;
}

}  // namespace waypost
