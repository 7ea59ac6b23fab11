#include "control/lab/guests/guests.h"

#include <fcntl.h>
#include <poll.h>
#include <sched.h>
#include <sys/wait.h>

#include <algorithm>
#include <csignal>
#include <cstring>
#include <list>

#include "control/core/error.h"
#include "control/lab/guests/mounts.h"
#include "control/system/namespaces.h"
#include "control/system/process.h"

namespace waypost::lab {
namespace {

class Guest {
public:
    Guest(const Lab& lab, const Member& member, const std::vector<std::string>& command)
        : member_(member) {
        FileDescriptor written[2];
        for (const int stream : {0, 1}) {
            int ends[2];
            checked(pipe2(ends, O_CLOEXEC), "make a pipe");
            outputs_[stream] = FileDescriptor(ends[0]);
            written[stream] = FileDescriptor(ends[1]);
            fcntl(ends[0], F_SETFL, O_NONBLOCK);
        }
        id_ = checked(fork(), "start a command");
        if (id_ == 0) {
            dup2(open("/dev/null", O_RDONLY | O_CLOEXEC), STDIN_FILENO);
            dup2(written[0].get(), STDOUT_FILENO);
            dup2(written[1].get(), STDERR_FILENO);
            become(lab, command);
        }
        process_.emplace(id_);
    }

    std::optional<int> status;

    void add_events(std::vector<pollfd>& events) const {
        events.insert(events.end(), {{outputs_[0].get(), POLLIN},
                                     {outputs_[1].get(), POLLIN},
                                     {process_->descriptor(), POLLIN}});
    }

    // A daemon that it started may keep the pipes, so its own end is what counts.
    void attend(const Line& print) {
        if (int state = 0; waitpid(id_, &state, WNOHANG) == id_) {
            status = WIFEXITED(state) ? WEXITSTATUS(state) : 128 + WTERMSIG(state);
        }
        for (const int stream : {0, 1}) {
            std::string& text = unfinished_[stream];
            char bytes[1 << 16];
            const ssize_t length =
                outputs_[stream] ? read(outputs_[stream].get(), bytes, sizeof bytes) : 0;
            text.append(bytes, std::max<ssize_t>(length, 0));
            if (length == 0 || status) {
                outputs_[stream] = {};
            }
            if (!text.empty() && text.back() != '\n' &&
                (!outputs_[stream] || text.size() > 16 * sizeof bytes)) {
                text += '\n';
            }
            std::size_t start = 0;
            for (std::size_t end = 0; (end = text.find('\n', start)) != std::string::npos;
                 start = end + 1) {
                print(member_, stream == 1, std::string_view(text).substr(start, end - start));
            }
            text.erase(0, start);
        }
    }

    void ask_to_end() const { process_->signal(SIGTERM); }

private:
    [[noreturn]] void become(const Lab& lab, const std::vector<std::string>& command) const {
        try {
            const int error = become_guest(lab, member_, command);
            fmt::print(stderr, "cannot run {}: {}\n", command[0], std::strerror(error));
            _exit(status_for(error));
        } catch (const std::exception& error) {
            fmt::print(stderr, "{}\n", error.what());
            _exit(1);
        }
    }

    const Member& member_;
    pid_t id_ = 0;
    std::optional<Process> process_;
    FileDescriptor outputs_[2];
    std::string unfinished_[2];
};

}  // namespace

int become_guest(const Lab& lab, const Member& member, std::vector<std::string> command,
                 const std::function<void()>& when_ready) {
    const std::string name = lab.require_namespace(member);
    checked(setns(open_namespace(name).get(), CLONE_NEWNET), "enter the node's namespace");
    checked(unshare(CLONE_NEWUTS), "give the command its own host name");
    checked(sethostname(member.hostname.data(), member.hostname.size()), "set its host name");
    // By this mark vacate_namespaces knows the command and all that it starts. One in the
    // environment would not do: daemons write over theirs.
    checked(setdomainname(name.data(), name.size()), "mark it as the lab's");
    mount_for_guest(lab, member);
    std::signal(SIGXFSZ, SIG_DFL);
    restore_descriptor_limit();

    const std::vector<char*> arguments = argument_list(command);
    when_ready();
    execvp(arguments[0], arguments.data());
    return errno;
}

int status_for(int error) {
    return error == ENOENT ? 127 : 126;
}

std::vector<int> run_guests(Lab& lab, Members members, const std::vector<std::string>& command,
                            const Line& print) {
    const std::uint64_t needed = 3 * members.size() + 32;
    if (const std::uint64_t limit = raise_descriptor_limit(); needed > limit) {
        throw Failure(
            "a command at {} nodes needs {} open files, and the limit is {}; have root raise "
            "`nofile` in /etc/security/limits.conf, or name fewer with --nodes",
            members.size(), needed, limit);
    }
    for (const Member* member : members) {
        lab.require_namespace(*member);
    }
    std::fflush(stdout);
    catch_interruptions();
    std::list<Guest> guests;
    for (const Member* member : members) {
        guests.emplace_back(lab, *member, command);
    }
    lab.folder().unlock();
    for (bool asked_to_end = false;;) {
        std::vector<pollfd> events;
        std::vector<Guest*> running;
        for (Guest& guest : guests) {
            if (!guest.status) {
                running.emplace_back(&guest)->add_events(events);
            }
        }
        if (running.empty()) {
            break;
        }
        if (interrupted() && !std::exchange(asked_to_end, true)) {
            std::ranges::for_each(running, &Guest::ask_to_end);
        }
        poll(events.data(), events.size(), 200);
        for (std::size_t index = 0; index < running.size(); ++index) {
            if ((events[3 * index].revents | events[3 * index + 1].revents |
                 events[3 * index + 2].revents) != 0) {
                running[index]->attend(print);
            }
        }
    }
    std::vector<int> statuses;
    for (const Guest& guest : guests) {
        statuses.push_back(guest.status.value_or(1));
    }
    return statuses;
}

}  // namespace waypost::lab
