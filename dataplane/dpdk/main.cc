// The DPDK forwarder: one node on real ports, or a whole network in memory. `waypost lab` and
// `waypost node` start it, and then tell it its links and tables over its socket. The main lcore
// serves that socket; every other lcore forwards.
#include <malloc.h>
#include <rte_eal.h>
#include <rte_errno.h>
#include <rte_launch.h>
#include <sys/signalfd.h>

#include <csignal>
#include <cstdio>

#include "dataplane/abi/file_descriptor.h"
#include "dataplane/dpdk/server.h"

namespace waypost::dpdk {
namespace {

constexpr const char* usage =
    "usage: waypost-dpdk EAL-OPTIONS -- SOCKET SIMD-PATH (busy-poll|back-off)";

// Blocked before the EAL starts its threads, so that they all inherit the mask.
FileDescriptor take_over_signals() {
    // The virtio_user and memif drivers write to their peers without asking if those are still
    // there.
    std::signal(SIGPIPE, SIG_IGN);
    sigset_t ending;
    sigemptyset(&ending);
    sigaddset(&ending, SIGTERM);
    sigaddset(&ending, SIGINT);
    sigprocmask(SIG_BLOCK, &ending, nullptr);
    return FileDescriptor(checked(signalfd(-1, &ending, SFD_CLOEXEC), "wait for signals"));
}

// Runs a worker on each worker lcore, until the controller stops them.
class Crew {
public:
    Crew(bool busy_poll, int bell) {
        const unsigned count = rte_lcore_count() - 1;
        while (workers.size() < count) {
            workers.emplace_back(workers.size(), count, busy_poll, bell);
        }
        const auto run = [](void* worker) {
            static_cast<Worker*>(worker)->run();
            return 0;
        };
        auto worker = workers.begin();
        unsigned lcore = 0;
        RTE_LCORE_FOREACH_WORKER(lcore) {
            rte_eal_remote_launch(run, &*worker++, lcore);
        }
    }

    ~Crew() { rte_eal_mp_wait_lcore(); }

    std::deque<Worker> workers;
};

void run(int argc, char** argv) {
    if (argc < 5 || std::string(argv[argc - 4]) != "--") {
        throw std::invalid_argument(usage);
    }
    const std::string socket_path = argv[argc - 3];
    const Simd simd = choose_simd(argv[argc - 2]);
    const bool busy_poll = std::string(argv[argc - 1]) == "busy-poll";

    const FileDescriptor signals = take_over_signals();
    checked_call(rte_eal_init(argc - 4, argv) < 0 ? -rte_errno : 0, "start DPDK");
    if (rte_lcore_count() < 2) {
        throw std::invalid_argument(
            "the EAL options must name two or more lcores: one for "
            "control, and the workers");
    }
    const FileDescriptor bell(
        checked(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK), "wait for the workers"));
    Crew crew(busy_poll, bell.get());
    Controller controller(crew.workers, simd);
    serve(socket_path, signals.get(), bell.get(), controller);
}

}  // namespace
}  // namespace waypost::dpdk

int main(int argc, char** argv) {
    // What a large change has needed then goes back to the system, and does not stay in the heap.
    mallopt(M_MMAP_THRESHOLD, 1 << 18);
    try {
        waypost::dpdk::run(argc, argv);
    } catch (const std::exception& error) {
        std::fprintf(stderr, "waypost-dpdk: %s\n", error.what());
        return 1;
    }
    return rte_eal_cleanup() == 0 ? 0 : 1;
}
