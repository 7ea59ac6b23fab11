// Sends stamped frames through an AF_XDP socket, without a copy where the driver allows it.
#pragma once

#include <memory>

#include "control/traffic/workload.h"

namespace waypost::traffic {

struct Sent {
    std::uint64_t frames = 0;
    double seconds = 0;
};

class Generator {
public:
    // On queue 0 of an interface of the calling thread's namespace.
    explicit Generator(const std::string& interface);
    ~Generator();

    void load(const std::vector<Sample>& samples);
    // At `rate` frames a second, or as near to that as this core gets.
    Sent send(std::uint32_t trial, double rate, double seconds);
    bool copies() const;

private:
    struct Socket;

    void flush();

    std::unique_ptr<Socket> socket_;
    std::vector<std::pair<std::uint32_t, std::uint32_t>> frames_;  // length, offset of the stamp
    std::uint32_t outstanding_ = 0;
};

}  // namespace waypost::traffic
