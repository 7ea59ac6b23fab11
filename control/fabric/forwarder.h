// The process of a DPDK forwarder.
#pragma once

#include "control/system/daemon.h"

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
    bool ends_with_caller = false;
};

// The words of all --eal options.
std::vector<std::string> eal_words(const std::vector<std::string>& options);

// What the kernel knows of the device, which is named as a port is.
std::filesystem::path pci_folder(const std::string& device);

// The order in which workers are pinned: CPUs on the NICs' own NUMA node first, and from the last
// down. `near` lists a CPU once for each NIC that it is near.
std::vector<int> cpus_for_workers(std::vector<int> permitted, const std::vector<int>& near);

// The name of the SIMD path that choose_simd takes. Throws InputError.
std::string checked_simd(const std::string& name);

// Throws Failure if this build has none.
std::filesystem::path forwarder_program();

class Forwarder : public Daemon {
public:
    Forwarder(const std::filesystem::path& folder, std::uint32_t host);

    std::string socket_path() const { return file(".socket"); }
    // One that a killed command started, and never gave its links and tables, is as good as dead.
    bool is_ready() const;
    void mark_ready() const;

    // In the calling thread's network namespace. It outlives this process.
    void start(const ForwarderOptions& options,
               const std::filesystem::path& program = forwarder_program()) const;
    // Throws Failure, with the reason, if it dies instead.
    void await() const;
};

}  // namespace waypost
