#include "control/system/process.h"

#include <poll.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>

#include <atomic>
#include <csignal>
#include <optional>

#include <sys/stat.h>
#include <fstream>
#include "control/core/error.h"
#include "control/system/machine.h"

namespace waypost {
namespace {

std::atomic<bool> interruption = false;
std::optional<rlimit> given_descriptor_limit;

}  // namespace

uid_t real_user() {
    static const uid_t user = [] {
        std::ifstream map("/proc/self/uid_map");
        for (std::uint64_t inside = 0, outside = 0, count = 0; map >> inside >> outside >> count;) {
            if (geteuid() >= inside && geteuid() - inside < count) {
                return static_cast<uid_t>(outside + geteuid() - inside);
            }
        }
        return geteuid();
    }();
    return user;
}

bool acts_as_root() {
    static const bool is_root = [] {
        struct stat run {};
        const bool owns_run = stat("/run", &run) == 0 && run.st_uid == 0;
        // Read now, before any user namespace is entered.
        real_user();
        const bool is_outermost = system_value("/proc/self/uid_map").ends_with(" 4294967295");
        return geteuid() == 0 && (owns_run || is_outermost);
    }();
    return is_root;
}

void require_root(const std::string& work) {
    if (!acts_as_root()) {
        throw Failure("{} needs root, to manage interfaces and BPF programs; run it with sudo",
                      work);
    }
}

std::uint64_t raise_descriptor_limit() {
    rlimit limit{};
    getrlimit(RLIMIT_NOFILE, &limit);
    given_descriptor_limit = given_descriptor_limit.value_or(limit);
    limit.rlim_cur = limit.rlim_max;
    setrlimit(RLIMIT_NOFILE, &limit);
    return limit.rlim_cur;
}

void restore_descriptor_limit() {
    if (given_descriptor_limit) {
        setrlimit(RLIMIT_NOFILE, &*given_descriptor_limit);
    }
}

std::vector<char*> argument_list(std::span<std::string> words) {
    std::vector<char*> arguments;
    for (std::string& word : words) {
        arguments.push_back(word.data());
    }
    arguments.push_back(nullptr);
    return arguments;
}

std::optional<int> reap(pid_t child) {
    int state = 0;
    if (waitpid(child, &state, WNOHANG) != child) {
        return std::nullopt;
    }
    return WIFEXITED(state) ? WEXITSTATUS(state) : 128 + WTERMSIG(state);
}

void catch_interruptions() {
    for (const int number : {SIGINT, SIGTERM, SIGHUP}) {
        std::signal(number, [](int) { interruption = true; });
    }
}

bool interrupted() {
    return interruption;
}

void throw_if_interrupted() {
    if (interrupted()) {
        throw Failure("interrupted");
    }
}

Process::Process(pid_t id) : handle_(static_cast<int>(syscall(SYS_pidfd_open, id, 0))) {
    if (!handle_ && errno != ESRCH) {
        checked(handle_.get(), "follow a process");
    }
}

void Process::signal(int number) const {
    syscall(SYS_pidfd_send_signal, handle_.get(), number, nullptr, 0);
}

bool Process::wait(int milliseconds) const {
    pollfd ended{handle_.get(), POLLIN};
    return !handle_ || poll(&ended, 1, milliseconds) > 0;
}

}  // namespace waypost
