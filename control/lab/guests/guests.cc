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
#include "control/core/text.h"
#include "control/lab/guests/mounts.h"
#include "control/system/namespaces.h"
#include "control/system/process.h"

namespace waypost::lab {
namespace {

class Guest {
public:
    using Print = std::function<void(bool is_error, std::string_view line)>;

    // `become` runs in the child, and returns an errno if it cannot run the program.
    Guest(const std::string& program, const std::function<int()>& become, Print print)
        : print_(std::move(print)) {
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
            run_child(program, become);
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
    void attend() {
        status = status ? status : reap(id_);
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
                print_(stream == 1, std::string_view(text).substr(start, end - start));
            }
            text.erase(0, start);
        }
    }

    void ask_to_end() const { process_->signal(SIGTERM); }

private:
    [[noreturn]] static void run_child(const std::string& program,
                                       const std::function<int()>& become) {
        try {
            const int error = become();
            fmt::print(stderr, "cannot run {}: {}\n", program, std::strerror(error));
            _exit(status_for(error));
        } catch (const std::exception& error) {
            fmt::print(stderr, "{}\n", error.what());
            _exit(1);
        }
    }

    Print print_;
    pid_t id_ = 0;
    std::optional<Process> process_;
    FileDescriptor outputs_[2];
    std::string unfinished_[2];
};

// Becomes the login that runs the command at these hosts of one machine. Returns an errno.
int become_login(const Lab& lab, const char* verb, Members members,
                 const std::vector<std::string>& command, bool with_terminal) {
    std::vector<std::string> hosts;
    for (const Member* member : members) {
        hosts.push_back(std::to_string(member->host));
    }
    const std::uint32_t machine = members.front()->machine;
    std::vector<std::string> words = {verb, lab.part_name(machine), joined(hosts, ",")};
    words.insert(words.end(), command.begin(), command.end());
    words = lab.shell(machine).command(words, with_terminal);
    const std::vector<char*> arguments = argument_list(words);
    execvp(arguments[0], arguments.data());
    return errno;
}

// One login serves all nodes of a machine, since sshd allows few at once. It prints lines of a
// host's number, then o for output, e for an error or s for the exit status, and then the text.
void start_on_machines(const Lab& lab, Members members, const std::vector<std::string>& command,
                       const Line& print, std::list<Guest>& guests,
                       std::map<const Member*, int>& statuses) {
    std::map<std::uint32_t, std::vector<const Member*>> by_machine;
    for (const Member* member : members) {
        by_machine[member->machine].push_back(member);
    }
    for (const auto& each : by_machine) {
        const std::vector<const Member*>& there = each.second;
        const auto read_line = [&, first = there.front()](bool is_error, std::string_view line) {
            const std::size_t gap = std::min(line.find(' '), line.size());
            const std::optional<std::int64_t> host = parse_integer(line.substr(0, gap));
            const Member* member = !is_error && host ? lab.member_if_any(*host) : nullptr;
            if (member == nullptr || line.size() < gap + 3) {
                print(*first, true, line);
            } else if (line[gap + 1] == 's') {
                statuses[member] =
                    static_cast<int>(parse_integer(line.substr(gap + 3)).value_or(1));
            } else {
                print(*member, line[gap + 1] == 'e', line.substr(gap + 3));
            }
        };
        guests.emplace_back(
            "ssh", [&] { return become_login(lab, "exec-many", there, command, false); },
            read_line);
    }
}

}  // namespace

int become_guest(const Lab& lab, const Member& member, std::vector<std::string> command,
                 const std::function<void()>& when_ready) {
    const std::string name = lab.require_namespace(member);
    if (lab.traits(member).elsewhere) {
        when_ready();
        return become_login(lab, "exec", std::array{&member}, command,
                            isatty(STDIN_FILENO) != 0 && isatty(STDOUT_FILENO) != 0);
    }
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
    std::map<const Member*, int> told;
    const bool elsewhere = lab.traits(*members.front()).elsewhere;
    if (elsewhere) {
        start_on_machines(lab, members, command, print, guests, told);
    }
    for (const Member* member : elsewhere ? Members() : members) {
        guests.emplace_back(
            command[0], [&] { return become_guest(lab, *member, command); },
            [&print, member](bool is_error, std::string_view line) {
                print(*member, is_error, line);
            });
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
                running[index]->attend();
            }
        }
    }
    std::vector<int> statuses;
    for (auto guest = guests.begin(); const Member* member : members) {
        statuses.push_back(elsewhere ? told.try_emplace(member, 1).first->second
                                     : (guest++)->status.value_or(1));
    }
    return statuses;
}

void run_guests_for_caller(Lab& lab, Members members, const std::vector<std::string>& command) {
    const auto tell = [](const Member& member, char kind, std::string_view text) {
        fmt::print("{} {} {}\n", member.host, kind, text);
        std::fflush(stdout);
    };
    const std::vector<int> statuses = run_guests(
        lab, members, command, [&](const Member& member, bool is_error, std::string_view line) {
            tell(member, is_error ? 'e' : 'o', line);
        });
    for (std::size_t place = 0; place < members.size(); ++place) {
        tell(*members[place], 's', std::to_string(statuses[place]));
    }
}

}  // namespace waypost::lab
