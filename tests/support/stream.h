// A numbered stream of UDP datagrams between two network namespaces.
#pragma once

#include <cstdint>
#include <string>
#include <thread>

namespace waypost::test {

class Stream {
public:
    // Sends a few thousand a second, for five minutes at most.
    Stream(const std::string& from_namespace, const std::string& to_namespace,
           const std::string& to_ipv4);

    struct Tally {
        std::uint64_t sent = 0;
        std::uint64_t lost = 0;
        std::uint64_t repeated = 0;
    };
    Tally finish();

private:
    Tally tally_;
    std::jthread thread_;
};

}  // namespace waypost::test
