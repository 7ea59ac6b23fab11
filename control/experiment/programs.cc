#include "control/experiment/programs.h"

#include <fcntl.h>
#include <sys/wait.h>

#include <chrono>
#include <csignal>
#include <cstring>
#include <thread>

#include "control/core/error.h"
#include "control/core/files.h"
#include "control/core/text.h"
#include "control/lab/guests/guests.h"

namespace waypost::experiment {
namespace {

// Writes the time of its start, and then once more if that has failed.
[[noreturn]] void become_program(const lab::Lab& lab, const Program& program, int output, int news,
                                 std::uint64_t time) {
    // Ctrl-C is for the run, which ends its programs in good order.
    setsid();
    for (const int signal : {SIGINT, SIGTERM, SIGHUP}) {
        std::signal(signal, SIG_DFL);
    }
    dup2(open("/dev/null", O_RDONLY | O_CLOEXEC), STDIN_FILENO);
    dup2(output, STDOUT_FILENO);
    dup2(output, STDERR_FILENO);
    const auto tell = [&] {
        const std::uint64_t now = monotonic_nanoseconds();
        checked(write(news, &now, sizeof now), "tell of a program's start");
    };
    int status = 1;
    try {
        const int error = lab::become_guest(lab, lab.member(program.host), program.words, [&] {
            std::this_thread::sleep_until(
                std::chrono::steady_clock::time_point(std::chrono::nanoseconds(time)));
            tell();
        });
        fmt::print(stderr, "cannot run {}: {}\n", program.words[0], std::strerror(error));
        status = lab::status_for(error);
        tell();
    } catch (const std::exception& error) {
        fmt::print(stderr, "{}\n", error.what());
    }
    _exit(status);
}

}  // namespace

std::uint64_t monotonic_nanoseconds() {
    return std::chrono::steady_clock::now().time_since_epoch().count();
}

Launched::Launched(const lab::Lab& lab, const Program& program, const std::string& output,
                   std::uint64_t time) {
    const FileDescriptor file(checked(
        open(output.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666), "write " + output));
    int ends[2];
    checked(pipe2(ends, O_CLOEXEC), "make a pipe");
    news_ = FileDescriptor(ends[0]);
    const FileDescriptor written(ends[1]);
    std::fflush(nullptr);
    id_ = checked(fork(), "start a command");
    if (id_ == 0) {
        become_program(lab, program, file.get(), written.get(), time);
    }
}

std::optional<std::uint64_t> Launched::await_start() {
    for (int told = 0; news_;) {
        std::uint64_t time = 0;
        if (const ssize_t length = read(news_.get(), &time, sizeof time); length > 0) {
            started_ = told++ == 0 ? std::optional(time) : std::nullopt;
        } else if (length == 0 || errno != EINTR) {
            news_ = {};
        }
    }
    return started_;
}

std::optional<int> Launched::status() {
    status_ = status_ ? status_ : reap(id_);
    return status_;
}

std::string output_name(const lab::Lab& lab, const Program& program, const char* kind,
                        std::size_t number) {
    constexpr std::size_t longest = 32;
    std::string name = std::filesystem::path(program.words[0]).filename();
    std::erase_if(name, [](unsigned char letter) { return std::isalnum(letter) == 0; });
    return fmt::format("{}-{}-{}-{}.log", kind, number + 1, lab.member(program.host).hostname,
                       name.substr(0, longest));
}

std::vector<Launched> start_programs(const lab::Lab& lab, std::span<const Program> programs,
                                     const std::filesystem::path& folder) {
    std::vector<Launched> launched;
    for (const Program& program : programs) {
        const std::string output = folder / output_name(lab, program, "start", launched.size());
        if (!launched.emplace_back(lab, program, output, 0).await_start()) {
            throw Failure("at node {}: {}", lab.member(program.host).title(),
                          split(read_file(output) + "it ended at once", '\n').front());
        }
    }
    return launched;
}

}  // namespace waypost::experiment
