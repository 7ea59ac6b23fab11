#include "control/fabric/forwarder.h"

#include <fcntl.h>

#include <algorithm>
#include <csignal>
#include <thread>

#include "control/core/error.h"
#include "control/core/files.h"
#include "control/core/parallel.h"
#include "control/core/text.h"
#include "control/system/process.h"
#include "dataplane/messages.h"
#include "dataplane/search/search.h"

namespace waypost {
namespace {

namespace fs = std::filesystem;

// The control lcore floats over all permitted CPUs. So do workers that back off, since many
// forwarders share those; workers that poll are pinned, from the last CPU down.
std::string lcores_for(const ForwarderOptions& options) {
    std::vector<std::string> cpus;
    for (const int cpu : permitted_cpus()) {
        cpus.insert(cpus.begin(), std::to_string(cpu));
    }
    const std::string anywhere = "(" + joined(cpus, ",") + ")";
    std::string lcores = "--lcores=0@" + anywhere;
    for (std::uint32_t worker = 0; worker < options.workers; ++worker) {
        lcores += fmt::format(",{}@{}", worker + 1,
                              options.busy_poll ? cpus[worker % cpus.size()] : anywhere);
    }
    return lcores;
}

std::vector<std::string> eal_arguments(const ForwarderOptions& options) {
    const auto given = [&](std::initializer_list<const char*> names) {
        return std::any_of(options.eal.begin(), options.eal.end(), [&](const std::string& word) {
            return std::any_of(names.begin(), names.end(),
                               [&](const char* name) { return word.starts_with(name); });
        });
    };
    // Without a shared configuration there is no runtime lock for forwarders to contend for.
    std::vector<std::string> words = {"--no-telemetry", "--no-shconf"};
    if (!given({"-l", "-c", "--lcores"})) {
        words.push_back(lcores_for(options));
    }
    for (const std::string& device : options.pci_devices) {
        words.insert(words.end(), {"-a", device});
    }
    if (options.pci_devices.empty() && !given({"-a", "--allow", "--no-pci"})) {
        words.emplace_back("--no-pci");
    }
    // --no-huge and --in-memory exclude each other.
    if (!given({"--no-huge", "--in-memory", "--huge", "--socket-mem", "--legacy-mem"})) {
        words.emplace_back(options.pci_devices.empty() ? "--no-huge" : "--in-memory");
    }
    if ((words.back() == "--no-huge" || given({"--no-huge"})) && !given({"-m"})) {
        // Only what the ports use of this is ever touched.
        words.insert(words.end(), {"-m", std::to_string(512 + 512 * options.workers)});
    }
    words.insert(words.end(), options.eal.begin(), options.eal.end());
    return words;
}

struct flock whole_file() {
    return {.l_type = F_WRLCK, .l_whence = SEEK_SET};
}

// Runs in the child. It still shares its parent's lock on the state folder, so no other command
// can look for forwarders until this one holds its own lock and can be found.
[[noreturn]] void become_forwarder(const std::string& stem, char** arguments) {
    const int lock = open((stem + ".lock").c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    const int log = open((stem + ".log").c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
    const int nothing = open("/dev/null", O_RDONLY | O_CLOEXEC);
    dup2(nothing, STDIN_FILENO);
    dup2(log, STDOUT_FILENO);
    dup2(log, STDERR_FILENO);
    close_range(STDERR_FILENO + 1, ~0U, CLOSE_RANGE_CLOEXEC);
    struct flock range = whole_file();
    if (fcntl(lock, F_SETFD, 0) == 0 && fcntl(lock, F_SETLK, &range) == 0 && chdir("/") == 0) {
        setsid();
        setenv("RUNTIME_DIRECTORY", fs::path(stem).parent_path().c_str(), 1);
        // libxdp's dispatcher would pin itself in a bpffs, which `ip netns exec` hides.
        setenv("LIBXDP_SKIP_DISPATCHER", "1", 1);
        execv(arguments[0], arguments);
    }
    perror(arguments[0]);
    _exit(1);
}

}  // namespace

std::string checked_simd(const std::string& name) {
    try {
        return simd_name(choose_simd(name));
    } catch (const std::invalid_argument& error) {
        throw InputError("{}", error.what());
    }
}

fs::path forwarder_program() {
    const fs::path folder = fs::read_symlink("/proc/self/exe").parent_path();
    for (const fs::path& place :
         {folder, folder / "..", folder / ".." / WAYPOST_FORWARDER_FOLDER}) {
        if (fs::exists(place / "waypost-dpdk")) {
            return place / "waypost-dpdk";
        }
    }
    throw Failure(
        "this waypost has no DPDK forwarder; use --dataplane xdp, or build with -Ddpdk=true");
}

Forwarder::Forwarder(const fs::path& folder, std::uint32_t host)
    : stem_(folder / fmt::format("forwarder-{}", host)) {}

std::vector<Forwarder> Forwarder::all_in(const fs::path& folder) {
    std::vector<Forwarder> found;
    for (const fs::directory_entry& entry : fs::directory_iterator(folder)) {
        if (entry.path().extension() == ".lock") {
            found.push_back(Forwarder(fs::path(entry.path()).replace_extension().string()));
        }
    }
    return found;
}

std::optional<pid_t> Forwarder::process() const {
    const int opened = open((stem_ + ".lock").c_str(), O_RDWR | O_CLOEXEC);
    if (opened < 0 && errno == ENOENT) {
        return std::nullopt;
    }
    const Descriptor lock(checked(opened, "look for a forwarder"));
    struct flock range = whole_file();
    checked(fcntl(lock.get(), F_GETLK, &range), "look for a forwarder");
    return range.l_type == F_UNLCK ? std::nullopt : std::optional(range.l_pid);
}

bool Forwarder::is_ready() const {
    return fs::exists(stem_ + ".ready") && process();
}

void Forwarder::mark_ready() const {
    write_atomically(stem_ + ".ready", "");
}

void Forwarder::start(const ForwarderOptions& options, const fs::path& program) const {
    std::vector<std::string> words = eal_arguments(options);
    words.insert(words.begin(), program);
    words.insert(words.end(), {"--", socket_path(), checked_simd(options.simd),
                               options.busy_poll ? "busy-poll" : "back-off"});
    std::vector<char*> arguments = argument_list(words);

    // The pipe closes when the child has its lock and runs the program, or has given up.
    int ends[2];
    checked(pipe2(ends, O_CLOEXEC), "make a pipe");
    const Descriptor started(ends[0]);
    Descriptor starting(ends[1]);
    if (checked(fork(), "start a DPDK forwarder") == 0) {
        become_forwarder(stem_, arguments.data());
    }
    starting = {};
    char ignored = 0;
    checked(read(started.get(), &ignored, 1), "wait for a DPDK forwarder");
}

void Forwarder::await() const {
    const auto deadline = std::chrono::steady_clock::now() + std::chrono::minutes(2);
    while (!connect_to(socket_path())) {
        throw_if_interrupted();
        if (!process() || std::chrono::steady_clock::now() > deadline) {
            constexpr std::size_t shown = 600;
            std::string log = read_file(stem_ + ".log");
            log = log.substr(log.size() > shown ? log.size() - shown : 0);
            std::replace(log.begin(), log.end(), '\n', ' ');
            throw Failure("a DPDK forwarder did not start (see `waypost doctor`); its log ends: {}",
                          trimmed(log));
        }
        std::this_thread::sleep_for(std::chrono::milliseconds(5));
    }
}

void Forwarder::stop(const std::vector<Forwarder>& forwarders) {
    // One descriptor at a time, so that this works when few are left.
    const auto signal_and_wait = [](const Forwarder& forwarder, int number, int patience) {
        const std::optional<pid_t> id = forwarder.process();
        if (!id) {
            return true;
        }
        const Process process(*id);
        if (forwarder.process() == id) {
            process.signal(number);
        }
        return process.wait(patience);
    };
    for (const Forwarder& forwarder : forwarders) {
        signal_and_wait(forwarder, SIGTERM, 0);
    }
    for (const Forwarder& forwarder : forwarders) {
        if (!signal_and_wait(forwarder, SIGCONT, 10000) &&
            !signal_and_wait(forwarder, SIGKILL, 30000)) {
            throw Failure("the forwarder of {}.lock does not end; try again", forwarder.stem_);
        }
        for (const char* ending : {".ready", ".socket", ".log", ".lock"}) {
            fs::remove(forwarder.stem_ + ending);
        }
    }
}

}  // namespace waypost
