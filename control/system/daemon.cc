#include "control/system/daemon.h"

#include <fcntl.h>

#include <algorithm>
#include <csignal>
#include <sstream>
#include <thread>

#include "control/core/error.h"
#include "control/core/files.h"
#include "control/core/text.h"
#include "control/system/advice.h"
#include "control/system/process.h"

namespace waypost {
namespace {

namespace fs = std::filesystem;

struct flock whole_file() {
    return {.l_type = F_WRLCK, .l_whence = SEEK_SET};
}

// Runs in the child. It still shares its parent's lock on the state folder, so no other command
// can look for daemons until this one holds its own lock and can be found.
[[noreturn]] void become(const Daemon& daemon, char** arguments,
                         const std::function<void()>& prepare) {
    const int lock = open(daemon.file(".lock").c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    const int log =
        open(daemon.file(".log").c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
    const int nothing = open("/dev/null", O_RDONLY | O_CLOEXEC);
    dup2(nothing, STDIN_FILENO);
    dup2(log, STDOUT_FILENO);
    dup2(log, STDERR_FILENO);
    close_range(STDERR_FILENO + 1, ~0U, CLOSE_RANGE_CLOEXEC);
    struct flock range = whole_file();
    if (fcntl(lock, F_SETFD, 0) == 0 && fcntl(lock, F_SETLK, &range) == 0 && chdir("/") == 0) {
        setsid();
        prepare();
        execvp(arguments[0], arguments);
    }
    perror(arguments[0]);
    _exit(1);
}

}  // namespace

// DPDK says what is wrong, and then prints pages of help.
std::string reason_in(const std::string& log) {
    constexpr std::size_t most_lines = 6;
    constexpr std::size_t longest = 200;
    std::vector<std::string> kept;
    std::istringstream lines(log);
    bool in_help = false;
    for (std::string line; std::getline(lines, line);) {
        in_help = line.starts_with("Usage:") ||
                  (in_help && !line.starts_with("EAL:") && !line.starts_with("waypost"));
        const bool routine = line.starts_with("EAL: Detected") || line.starts_with("EAL: Selected");
        if (!in_help && !routine && !trimmed(line).empty()) {
            kept.push_back(line.substr(0, longest));
        }
    }
    if (kept.size() > most_lines) {
        kept.erase(kept.begin() + most_lines / 2, kept.end() - most_lines / 2);
    }
    return joined(kept, "; ");
}

std::vector<Daemon> Daemon::all_in(const fs::path& folder) {
    std::vector<Daemon> found;
    for (const fs::directory_entry& entry : fs::directory_iterator(folder)) {
        if (entry.path().extension() == ".lock") {
            found.emplace_back(fs::path(entry.path()).replace_extension().string());
        }
    }
    return found;
}

std::optional<pid_t> Daemon::process() const {
    const int opened = open((stem_ + ".lock").c_str(), O_RDWR | O_CLOEXEC);
    if (opened < 0 && errno == ENOENT) {
        return std::nullopt;
    }
    const FileDescriptor lock(checked(opened, "look for a running process"));
    struct flock range = whole_file();
    checked(fcntl(lock.get(), F_GETLK, &range), "look for a running process");
    return range.l_type == F_UNLCK ? std::nullopt : std::optional(range.l_pid);
}

void Daemon::launch(std::vector<std::string> words, const std::function<void()>& prepare) const {
    std::vector<char*> arguments = argument_list(words);
    // The pipe closes when the child has its lock and runs the program, or has given up.
    int ends[2];
    checked(pipe2(ends, O_CLOEXEC), "make a pipe");
    const FileDescriptor started(ends[0]);
    FileDescriptor starting(ends[1]);
    if (checked(fork(), "start " + words[0]) == 0) {
        become(*this, arguments.data(), prepare);
    }
    starting = {};
    char ignored = 0;
    checked(read(started.get(), &ignored, 1), "wait for " + words[0]);
}

void Daemon::await(const std::string& title, const std::function<bool()>& is_serving) const {
    const auto deadline = std::chrono::steady_clock::now() + std::chrono::minutes(2);
    while (!is_serving()) {
        throw_if_interrupted();
        if (!process() || std::chrono::steady_clock::now() > deadline) {
            throw Failure("{} did not start (see {}); its log says: {}", title,
                          advice("waypost doctor"), reason_in(read_file(file(".log"))));
        }
        std::this_thread::sleep_for(std::chrono::milliseconds(5));
    }
}

void Daemon::stop(const std::vector<Daemon>& daemons) {
    // One descriptor at a time, so that this works when few are left.
    const auto signal_and_wait = [](const Daemon& daemon, int number, int patience) {
        const std::optional<pid_t> id = daemon.process();
        if (!id) {
            return true;
        }
        const Process process(*id);
        if (daemon.process() == id) {
            process.signal(number);
        }
        return process.wait(patience);
    };
    for (const Daemon& daemon : daemons) {
        signal_and_wait(daemon, SIGTERM, 0);
    }
    for (const Daemon& daemon : daemons) {
        if (!signal_and_wait(daemon, SIGCONT, 10000) && !signal_and_wait(daemon, SIGKILL, 30000)) {
            throw Failure("the process of {}.lock does not end; try again", daemon.stem_);
        }
        for (const char* ending : {".ready", ".socket", ".log", ".lock"}) {
            fs::remove(daemon.stem_ + ending);
        }
    }
}

}  // namespace waypost
