#include "control/node/doctor.h"

#include <sched.h>
#include <sys/socket.h>

#include <fstream>
#include <thread>

#include <sys/prctl.h>
#include <algorithm>
#include "control/core/child.h"
#include "control/core/error.h"
#include "control/core/text.h"
#include "control/core/this_machine.h"
#include "control/fabric/forwarder.h"
#include "control/fabric/host.h"
#include "control/system/advice.h"
#include "control/system/machine.h"
#include "control/system/process.h"
#include "control/system/user_namespace.h"
#include "dataplane/search/search.h"

namespace waypost::node {
namespace {

namespace fs = std::filesystem;
using Findings = std::vector<Finding>;

// `attempt` returns what it found, or throws what is wrong.
bool try_out(Findings& findings, const char* subject, Need need, const char* cure,
             const std::function<std::string()>& attempt) {
    try {
        findings.push_back({subject, need, true, attempt()});
    } catch (const std::exception& error) {
        findings.push_back({subject, need, false, error.what(), {cure}});
    }
    return findings.back().good;
}

std::vector<fs::path> entries_of(const fs::path& folder) {
    std::error_code missing;
    std::vector<fs::path> entries(fs::directory_iterator(folder, missing),
                                  fs::directory_iterator());
    std::sort(entries.begin(), entries.end());
    return entries;
}

// Takes its thread into a new namespace for good.
void try_kernel(Findings& findings) {
    constexpr int edge_index = 100;
    if (!try_out(findings, "namespaces", Need::labs,
                 "use a kernel with CONFIG_NET_NS; give a container --privileged",
                 [] {
                     checked(unshare(CLONE_NEWNET), "make a network namespace");
                     return "can be made";
                 }) ||
        !try_out(findings, "veth", Need::labs, "modprobe veth", [] {
            Netlink netlink;
            create_host_interface(netlink, {0, least_host_mtu}, edge_index);
            return "can be made";
        })) {
        return;
    }
    try_out(findings, "XDP", Need::labs, "use Linux 6.1 or later, with CONFIG_BPF_SYSCALL", [] {
        xdp::attach(edge_index, xdp::Program::load({1, 1, 1}).descriptor(), xdp::Mode::native);
        return "the program loads, and attaches natively";
    });
    try_out(findings, "AF_XDP", Need::dpdk_labs, "use a kernel with CONFIG_XDP_SOCKETS", [] {
        const FileDescriptor made(checked(socket(AF_XDP, SOCK_RAW, 0), "open an AF_XDP socket"));
        return "sockets can be made";
    });
}

// In a process of its own, since there is no way back out of a user namespace.
void try_without_root(Findings& findings) {
    const std::optional<std::string> refusal = run_in_child([] {
        constexpr uid_t nobody = 65534;
        if (acts_as_root() && setresgid(nobody, nobody, nobody) == 0 &&
            setresuid(nobody, nobody, nobody) == 0) {
            prctl(PR_SET_DUMPABLE, 1);
        }
        try {
            enter_new_user_namespace();
            return std::string();
        } catch (const std::exception&) {
            return std::string("are refused to ordinary users, whose labs then have no hosts");
        }
    });
    findings.push_back({"user namespaces",
                        Need::labs_without_root,
                        refusal == "",
                        refusal == "" ? "ordinary users can make them" : refusal.value_or("fail"),
                        {cure_for_user_namespaces()}});
}

void examine_memory(Findings& findings) {
    const std::vector<fs::path> nodes = entries_of("/sys/devices/system/node");
    std::int64_t free_mebibytes = 0;
    std::vector<std::string> shares;
    for (const fs::path& node : nodes) {
        std::int64_t here = 0;
        for (const fs::path& size : entries_of(node / "hugepages")) {
            const std::int64_t kibibytes = std::atoll(size.filename().c_str() + sizeof "hugepages");
            here +=
                kibibytes * parse_integer(system_value(size / "free_hugepages")).value_or(0) / 1024;
        }
        if (fs::exists(node / "cpulist")) {
            shares.push_back(fmt::format("{}: CPUs {}, {} MiB of huge pages",
                                         node.filename().string(), system_value(node / "cpulist"),
                                         here));
        }
        free_mebibytes += here;
    }
    findings.push_back({"huge pages",
                        Need::nics,
                        free_mebibytes >= 256,
                        fmt::format("{} MiB free; PCI devices need about 256", free_mebibytes),
                        {"echo 512 > /sys/kernel/mm/hugepages/hugepages-2048kB/nr_hugepages"}});
    findings.push_back({"NUMA", Need::nics, true, shares.empty() ? "none" : joined(shares, "; ")});
}

void examine_pci(Findings& findings) {
    const bool has_iommu = !entries_of("/sys/kernel/iommu_groups").empty();
    findings.push_back(
        {"IOMMU",
         Need::nics,
         has_iommu,
         has_iommu ? "on" : "off, so DPDK reaches devices without its protection",
         {"enable VT-d or AMD-Vi in the firmware, and boot with intel_iommu=on iommu=pt"}});
    for (const fs::path& device : entries_of("/sys/bus/pci/devices")) {
        if (!system_value(device / "class").starts_with("0x0200")) {
            continue;
        }
        std::error_code unbound;
        const std::string driver = fs::read_symlink(device / "driver", unbound).filename();
        const std::string address = device.filename();
        const std::vector<fs::path> interfaces = entries_of(device / "net");
        // Mellanox's driver serves DPDK and the kernel at once.
        const bool ready = driver == "vfio-pci" || driver == "uio_pci_generic" ||
                           driver == "igb_uio" || driver == "mlx5_core" || driver == "mlx4_core";
        findings.push_back(
            {"NIC " + address, Need::nics, ready,
             fmt::format("driver {}{}, NUMA node {}; {}", driver.empty() ? "none" : driver,
                         interfaces.empty() ? "" : " as " + interfaces[0].filename().string(),
                         system_value(device / "numa_node"),
                         ready ? "ready for DPDK"
                         : driver.empty()
                             ? "DPDK needs one"
                             : "XDP needs no change; for DPDK the kernel must give it up, "
                               "which cuts all connections over it"),
             commands_to_bind(device, has_iommu)});
    }
}

// Where the step is a command that needs root, and the user's shell is not root's.
void add_sudo(std::string& step) {
    if (!advice_needing_root("").starts_with("`sudo")) {
        return;
    }
    if (const std::size_t sign = step.find(" > "); sign != std::string::npos) {
        step.replace(sign, 3, " | sudo tee ");
    }
    for (const char* program : {"modprobe ", "chmod ", "apt ", "dpdk-devbind.py "}) {
        step.insert(0, step.starts_with(program) ? "sudo " : "");
    }
}

}  // namespace

std::vector<std::string> commands_to_bind(const fs::path& device, bool has_iommu) {
    // uio_pci_generic needs a legacy interrupt, which no virtual function has. Its pin is this byte
    // of the configuration space.
    constexpr int interrupt_pin = 0x3D;
    std::ifstream configuration(device / "config", std::ios::binary);
    const bool takes_uio =
        !fs::exists(device / "physfn") && configuration.seekg(interrupt_pin).get() > 0;
    const std::string driver = has_iommu || !takes_uio ? "vfio-pci" : "uio_pci_generic";
    std::vector<std::string> commands = {"modprobe " + driver};
    if (!has_iommu && !takes_uio) {
        commands.emplace_back("echo 1 > /sys/module/vfio/parameters/enable_unsafe_noiommu_mode");
    }
    // Unlike a write to sysfs, this tool refuses to take away an interface that has routes.
    if (!is_installed("dpdk-devbind.py")) {
        commands.emplace_back("apt install --no-install-recommends dpdk");
    }
    commands.push_back(
        fmt::format("dpdk-devbind.py --bind={} {}", driver, device.filename().string()));
    return commands;
}

std::vector<Finding> examine() {
    Findings findings = {{"machine", Need::labs, true, describe_machine()}};
    if (try_out(findings, "root", Need::labs, "sudo waypost doctor", [] {
            require_root("a lab on veths");
            return "yes";
        })) {
        std::thread(try_kernel, std::ref(findings)).join();
    }
    try_without_root(findings);
    const bool has_tun = fs::exists("/dev/net/tun");
    findings.push_back({"TAP devices",
                        Need::dpdk_labs,
                        has_tun && access("/dev/net/tun", R_OK | W_OK) == 0,
                        "/dev/net/tun serves the hosts of a lab in memory",
                        {has_tun ? "chmod 666 /dev/net/tun" : "modprobe tun"}});
    findings.push_back(
        {"open files", Need::labs, true,
         fmt::format("{}; a lab needs one for each node", raise_descriptor_limit())});
    try_out(findings, "DPDK forwarder", Need::dpdk_labs, "build with -Ddpdk=true",
            [] { return fs::canonical(forwarder_program()).string(); });
    try_out(findings, "SIMD", Need::dpdk_labs, "unset WAYPOST_SIMD",
            [] { return simd_name(choose_simd()); });
    examine_memory(findings);
    examine_pci(findings);
    for (Finding& finding : findings) {
        finding.cure.resize(finding.good ? 0 : finding.cure.size());
        std::ranges::for_each(finding.cure, add_sudo);
    }
    return findings;
}

}  // namespace waypost::node
