// The process of a DPDK forwarder. It holds a lock on a file for as long as it lives, and the
// kernel names the holder: so it is never found by name, nor by an id that has gone stale.
#pragma once

#include <sys/types.h>

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

namespace waypost {

// As Debian builds DPDK.
inline constexpr std::size_t max_forwarder_ports = 32;

inline constexpr std::uint32_t max_workers = 64;

struct ForwarderOptions {
    std::string simd;  // empty for the fastest
    std::uint32_t workers = 1;
    bool busy_poll = false;
    std::vector<std::string> pci_devices;  // without any, no huge pages are needed
    std::vector<std::string> eal;          // these win over the defaults
};

// The name of the SIMD path that choose_simd takes. Throws InputError.
std::string checked_simd(const std::string& name);

// Throws Failure if this build has none.
std::filesystem::path forwarder_program();

class Forwarder {
public:
    Forwarder(const std::filesystem::path& folder, std::uint32_t host);
    static std::vector<Forwarder> all_in(const std::filesystem::path& folder);

    std::string socket_path() const { return stem_ + ".socket"; }
    std::optional<pid_t> process() const;
    // One that a killed command started, and never gave its links and tables, is as good as dead.
    bool is_ready() const;
    void mark_ready() const;

    // In the calling thread's network namespace. It outlives this process.
    void start(const ForwarderOptions& options,
               const std::filesystem::path& program = forwarder_program()) const;
    // Throws Failure, with the end of its log, if it dies instead.
    void await() const;
    // Asks it to end, insists after a while, and removes its files.
    static void stop(const std::vector<Forwarder>& forwarders);

private:
    explicit Forwarder(std::string stem) : stem_(std::move(stem)) {}

    std::string stem_;  // of its socket, lock and log
};

}  // namespace waypost
